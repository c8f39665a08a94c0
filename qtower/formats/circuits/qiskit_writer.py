"""Circuits as Qiskit objects, OpenQASM and QPY. Each has the true gates, and no noise."""

import io
import re
from functools import lru_cache
from math import pi
from typing import TYPE_CHECKING

from qtower.algebra import gf2
from qtower.circuit.model import (
    ARG,
    FEEDBACK,
    IDEAL,
    MEASUREMENTS,
    PREPARATIONS,
    ROTATIONS,
    SCRATCH,
    Circuit,
    Op,
    is_final,
)
from qtower.circuit.schedule import compound_units, has_simple_test, start_of_test
from qtower.formats.circuits.lowering import EIGHTH
from qtower.formats.circuits.raising import half_turns
from qtower.formats.circuits.stim_writer import EIGHTHS, describe
from qtower.support.errors import InputError

if TYPE_CHECKING:
    from qiskit.circuit import ClassicalRegister, Clbit, Gate, QuantumCircuit, Qubit

SCRATCH_REGISTER = "qtower_scratch"  # its qubits only keep accounts, and take no noise when they are read back
IDEAL_LABEL = "ideal"  # of the barrier before a perfect test; in OpenQASM, a comment takes its place


@lru_cache(maxsize=4096)
def qiskit_gates(kind: int, arg: float) -> "tuple[Gate, ...]":
    """The Qiskit gates of one unitary operation. The `arg` of a rotation is its angle: see `Circuit.angle_of`."""
    from qiskit.circuit import library

    if kind == Op.II:
        return ()
    if kind == Op.RY:
        return (library.RYGate(pi * half_turns(arg)),)
    if kind == Op.PHASE and arg % EIGHTH:
        return (library.U1Gate(pi * half_turns(arg)),)  # `p` is missing from OpenQASM 2's own library
    names = EIGHTHS[int(arg) // EIGHTH] if kind == Op.PHASE else (Op(kind).name,)
    return tuple(getattr(library, name.replace("_DAG", "dg") + "Gate")() for name in names)


class _Layout:
    """The registers of a Qiskit circuit.

    A result that is a check or output by itself, and has no other use, goes straight to its bit. Any other has a
    register of one bit, since OpenQASM 2 can test only whole registers. The remaining checks and outputs are
    `parities`, which are summed on a scratch qubit at the end.
    """

    def __init__(self, circuit: Circuit) -> None:
        from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

        supports, uses = gf2.supports(circuit.detectors), gf2.weights(gf2.transpose(circuit.detectors))
        uses[circuit.table[circuit.where(*FEEDBACK), ARG]] += 1
        sizes = {"checks": circuit.checks.shape[0], "outputs": circuit.outputs.shape[0]}
        registers = [ClassicalRegister(size, name) for name, size in sizes.items() if size]
        self.bits: dict[int, Clbit] = {}
        self.parities: list[tuple[Clbit, list[int]]] = []
        for bit, support in zip((bit for register in registers for bit in register), supports, strict=True):
            if len(support) == 1 and uses[support[0]] == 1:
                self.bits[support[0]] = bit
            else:
                self.parities.append((bit, support))
        self.results = {m: ClassicalRegister(1, f"result{m}") for m in range(len(uses)) if m not in self.bits}
        self.bits |= {m: register[0] for m, register in self.results.items()}

        spare = circuit.labels.count(SCRATCH)  # a reader puts them last
        quantum = [QuantumRegister(circuit.qubits - spare, "q")]
        scratch = spare + 1 if self.parities else spare
        if scratch:
            quantum.append(QuantumRegister(scratch, SCRATCH_REGISTER))
        metadata = {"qtower": {"inputs": list(circuit.inputs), "outputs": list(circuit.output_qubits)}}
        classical = [*registers, *self.results.values()]
        self.empty = QuantumCircuit(*filter(len, quantum), *classical, name="qtower", metadata=metadata)


def _feed_back(result: "QuantumCircuit", kind: int, register: "ClassicalRegister", qubit: "int | Qubit") -> None:
    with result.if_test((register, 1)):
        if kind == Op.FEEDBACK_X:
            result.x(qubit)
        else:
            result.z(qubit)


def to_qiskit(circuit: Circuit, *, protect: bool = False) -> "QuantumCircuit":
    """With `protect`, each T gate sits between barriers, of which the first is labelled with the gate's LINE."""
    if circuit.channels:
        raise InputError("QASM, QPY and Qiskit circuits cannot hold noise: leave it out, or use stim-t or stim")
    layout = _Layout(circuit)
    result, final, measured = layout.empty, is_final(circuit), 0
    is_evident = protect or (has_simple_test(circuit) and not layout.parities)  # a reader finds such a test unaided
    test = None if is_evident else start_of_test(circuit, compound_units(circuit))
    used: set[int] = set()
    for row, (kind, a, b, arg, tag, line) in enumerate(circuit.table.tolist()):
        if row == test:
            result.barrier(label=IDEAL_LABEL)
        if kind in PREPARATIONS:
            if a in used:  # a reset at the start would make Aer run shot by shot
                result.reset(a)
            if kind == Op.PREP_X:
                result.h(a)
        elif kind in MEASUREMENTS:
            if kind == Op.MEASURE_X:
                result.h(a)
            result.measure(a, layout.bits[measured])
            measured += 1
            if kind == Op.MEASURE_X and not final[row]:
                result.h(a)
        elif kind in FEEDBACK:
            _feed_back(result, kind, layout.results[arg], a)
        else:
            guarded = protect and kind in ROTATIONS and (tag >= 0 or tag == IDEAL)
            if guarded:
                result.barrier(a, label=str(line))
            for gate in qiskit_gates(kind, circuit.angle_of(arg)):
                result.append(gate, [a] if b < 0 else [a, b], copy=False)
            if guarded:
                result.barrier(a)
        used.update((a, b))
    for bit, support in layout.parities:
        result.reset(result.qubits[-1])
        for record in support:
            _feed_back(result, Op.FEEDBACK_X, layout.results[record], result.qubits[-1])
        result.measure(result.qubits[-1], bit)
    return result


def qasm_text(circuit: Circuit, version: int) -> str:
    from qiskit import qasm2, qasm3

    head, _, body = (qasm2 if version == 2 else qasm3).dumps(to_qiskit(circuit)).partition("\n")
    body = re.sub(r"^barrier .*;$", f"// {IDEAL_LABEL}", body.rstrip(), flags=re.MULTILINE)
    return "\n".join([head, *(f"// {line}" for line in describe(circuit)), body, ""])


def qpy_bytes(circuit: Circuit) -> bytes:
    from qiskit import qpy

    buffer = io.BytesIO()
    qpy.dump(to_qiskit(circuit), buffer)
    return buffer.getvalue()
