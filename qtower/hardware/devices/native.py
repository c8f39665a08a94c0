"""A routed Qiskit circuit as the Circuit that will run: its own gates, with the noise of a device if given one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import TAG, Channel, Circuit, Op, is_magic
from qtower.formats.circuits.assembly import Rows
from qtower.formats.circuits.lowering import Piece, on_qubits
from qtower.formats.circuits.unitaries import one_qubit_pieces
from qtower.hardware.devices.noise import DeviceNoise, Use, uses_in

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_FULLY_MIXED = 3 / 4  # the chance of a fault at which one qubit is fully depolarized


@dataclass
class _Run:
    """One-qubit gates in a row. Depolarizing commutes with them all, so they take one channel together."""

    matrix: Array = field(default_factory=lambda: np.eye(2))
    unmixed: float = 1.0


@dataclass
class _Rows:
    pieces: list[Piece] = field(default_factory=list)
    channels: dict[Channel, int] = field(default_factory=dict)
    runs: dict[int, _Run] = field(default_factory=dict)
    known: dict[bytes, list[Piece]] = field(default_factory=dict)  # the rows of each one-qubit matrix so far

    def channel(self, source: str, probabilities: tuple[float, ...]) -> int:
        """Its index, or -1 if it never acts."""
        if not any(probabilities):
            return -1
        return self.channels.setdefault(Channel(source, probabilities), len(self.channels))

    def add_noise(self, source: str, probabilities: tuple[float, ...], a: int, b: int = -1) -> None:
        if (channel := self.channel(source, probabilities)) >= 0:
            self.pieces.append(Piece(Op.NOISE_1 if b < 0 else Op.NOISE_2, a, b, channel))

    def end_run(self, qubit: int) -> None:
        if (run := self.runs.pop(qubit, None)) is None:
            return
        if (key := (run.matrix + 0j).tobytes()) not in self.known:
            self.known[key] = one_qubit_pieces(run.matrix, "a gate of the routed circuit", free=True)
        self.pieces += on_qubits(self.known[key], [qubit])
        self.add_noise("gate", (_FULLY_MIXED * (1 - run.unmixed) / 3,) * 3, qubit)


@dataclass(frozen=True, eq=False)
class Native:
    """`circuit` has no checks or outputs yet. `records` has, by register, the measurement that each bit holds."""

    circuit: Circuit
    records: dict[str, list[int]]


def read_native(
    routed: "QuantumCircuit", name: str, noise: DeviceNoise | None = None, also: Sequence[int] = ()
) -> Native:
    """The qubits in use, and `also` these, are renumbered from 0, and `labels` has the device's numbers."""
    from qiskit.circuit import Barrier, Measure, Reset

    from qtower.formats.circuits.gate_lowering import Lowerer
    from qtower.formats.circuits.named_gates import Gates

    uses = uses_in(routed)
    labels = sorted({qubit for use in uses for qubit in use.qubits} | set(also))
    index = {qubit: i for i, qubit in enumerate(labels)}
    rows, lowerer, measured = _Rows([Piece(Op.PREP_Z, i) for i in index.values()]), Lowerer(), []
    gates = Gates()
    waits = noise.waits(uses) if noise else [{} for _ in uses]

    def flip(use: Use) -> float:
        return noise.error(use) if noise else 0.0

    def fault(use: Use) -> float:
        return noise.depolarizing(use) if noise else 0.0

    for instruction, use, after in zip(routed.data, uses, waits, strict=True):
        operation, wires = instruction.operation, [index[qubit] for qubit in use.qubits]
        if len(wires) == 1 and not isinstance(operation, Barrier | Measure | Reset):
            run = rows.runs.setdefault(wires[0], _Run())
            run.matrix = gates.of(operation).matrix @ run.matrix
            run.unmixed *= 1 - fault(use) / _FULLY_MIXED
            continue
        for wire in wires:
            rows.end_run(wire)
        if isinstance(operation, Measure):
            rows.pieces.append(Piece(Op.MEASURE_Z, wires[0], arg=rows.channel("measurement", (flip(use),))))
            measured.append(instruction.clbits[0])
        elif isinstance(operation, Reset):
            rows.pieces.append(Piece(Op.PREP_Z, wires[0]))
            rows.add_noise("preparation", (flip(use), 0.0, 0.0), wires[0])
        elif not isinstance(operation, Barrier):
            rows.pieces += on_qubits(lowerer.pieces(gates.of(operation)), wires)
            rows.add_noise("gate", (fault(use) / 15,) * 15, *wires)
        for qubit, paulis in after.items():  # a one-qubit gate that runs as late as it can is followed by no wait
            rows.add_noise("idle", paulis, index[qubit])
    for wire in list(rows.runs):
        rows.end_run(wire)

    whole = Rows()
    whole.add(rows.pieces, 0)
    table = whole.table()
    none = gf2.from_supports([], len(measured))
    magic = is_magic(Circuit(len(labels), table.copy(), none, none))
    table[magic, TAG] = np.arange(magic.sum())
    circuit = Circuit(
        len(labels),
        table,
        none,
        none,
        channels=tuple(rows.channels),
        name=name,
        labels=tuple(labels),
        free_angles=tuple(whole.free_angles),
    )
    record = {bit: number for number, bit in enumerate(measured)}
    return Native(circuit, {register.name: [record[bit] for bit in register] for register in routed.cregs})
