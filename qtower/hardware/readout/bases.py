"""Reading an encoded magic state on a device, and the perfect tests that stand in for that readout in the engine.

Measuring X on every qubit gives the X stabilizers and each logical X. Every code with a T_ν has a transversal S, so
S† before that gives each logical Y. On a self-dual code the second is a measurement of Y on every qubit.
"""

from dataclasses import dataclass, replace
from math import cos, sin, tau

import numpy as np
import scipy.sparse

from qtower.algebra import gf2
from qtower.circuit.model import (
    ARG,
    IDEAL,
    KIND,
    MEASUREMENTS,
    TAG,
    TURN,
    A,
    Channel,
    Circuit,
    Op,
    angle,
    cnots,
    on_wires,
    ops,
)
from qtower.circuit.propagation import numbered
from qtower.codes.code import DiagonalCode, TransversalCode
from qtower.hardware.devices.native import Native
from qtower.support.errors import InputError
from qtower.synthesis.encoder import encoder_for

BASES = ("X", "Y")
DATA_REGISTERS = {"X": "readout_x", "Y": "readout_y"}
_S_LEVEL = 2


@dataclass(frozen=True, eq=False)
class Readout:
    """How a run ends that should leave T_level|+> in each logical qubit of `code`.

    The register `checks` has the results of the preparation, which must all read 0. The last has the code's qubits.
    """

    code: TransversalCode
    level: int

    def __post_init__(self) -> None:
        if isinstance(self.code, DiagonalCode):
            raise InputError(
                f"{self.code.name} gives a magic state other than one T state on each logical qubit. Its fidelity "
                "needs a different basis on each, and qtower has no transversal readout for that"
            )

    def registers(self, preparation: Circuit, basis: str) -> dict[str, int]:
        """The size of each register, in the order of their bits."""
        sizes = {"checks": preparation.checks.shape[0], DATA_REGISTERS[basis]: self.code.n}
        return {name: size for name, size in sizes.items() if size}

    @property
    def weights(self) -> dict[str, float]:
        """The right state's X and Y. Its projector is (1 + the sum of these times the logical operators)/2."""
        return {"X": cos(tau / 2**self.level), "Y": sin(tau / 2**self.level)}

    def measured(self, preparation: Circuit, basis: str) -> Circuit:
        """A preparation, routed or not, with its readout. It has a check for each bit of the registers."""
        checks = preparation.checks
        if (gf2.weights(checks) != 1).any() or (gf2.weights(gf2.transpose(checks)) != 1).any():
            raise InputError(f"{preparation.name} has a result that is not simply one check, so it has no readout")
        data, n = np.array(preparation.output_qubits), self.code.n
        parts = [preparation.table]
        if basis == "Y":
            powers = self.code.t.copy()
            for qubits, exponent in self.code.correction:  # an even power of T on a parity, whose square is Pauli
                powers[list(qubits)] += exponent
            parts.append(ops(Op.PHASE, data, arg=angle(-powers, _S_LEVEL)))
        bits = gf2.sparse(scipy.sparse.block_diag([checks, numbered(n)]))
        table = np.concatenate([*parts, ops(Op.MEASURE_X, data)])
        return replace(preparation, table=table, checks=bits, outputs=bits[:0], output_qubits=())

    def runs_of(self, preparation: Circuit) -> dict[str, Native]:
        """Its run in each basis on a device that had qtower's own gates. The rows keep their lines."""
        runs, count, n = {}, preparation.checks.shape[0], self.code.n
        for basis in BASES:
            circuit = self.measured(preparation, basis)
            data = circuit.table[-n:, A]
            table = np.concatenate([circuit.table[:-n], ops(Op.H, data), ops(Op.MEASURE_Z, data)])
            records = {"checks": list(range(count)), DATA_REGISTERS[basis]: list(range(count, count + n))}
            runs[basis] = Native(replace(circuit, table=table), records)
        return runs

    def _tested(self, run: Native, basis: str, outputs: list[int], *, as_read: bool) -> Circuit:
        """The run, but its code's qubits are decoded perfectly in place of being measured."""
        circuit, encoder = run.circuit, encoder_for(self.code, "none")
        earlier, final = run.records.get("checks", []), run.records[DATA_REGISTERS[basis]]
        measurements = np.flatnonzero(circuit.where(*MEASUREMENTS))
        rows, table, channels = measurements[final], circuit.table.copy(), list(circuit.channels)
        kept = np.ones(len(table), np.bool_)
        for row in rows:
            if as_read and table[row, ARG] >= 0:  # a flipped result is an X just before it
                channels.append(Channel("measurement", (channels[table[row, ARG]].total, 0.0, 0.0)))
                table[row, [KIND, ARG]] = Op.NOISE_1, len(channels) - 1
            else:
                kept[row] = False

        phase = angle(1, self.level) - (angle(1, _S_LEVEL) if basis == "Y" else 0)
        zeros = encoder.zeros[:0] if as_read else encoder.zeros
        parts = [
            ops(Op.H, np.arange(self.code.n)),
            cnots(encoder.pairs[::-1]),
            ops(Op.MEASURE_X, encoder.plus),
            ops(Op.MEASURE_Z, zeros),
            ops(Op.PHASE, encoder.inputs[outputs], arg=-phase % TURN),
            ops(Op.MEASURE_X, encoder.inputs[outputs]),
        ]
        test = on_wires(np.concatenate(parts), table[rows, A])
        test[:, TAG] = IDEAL

        detectors = numbered(len(earlier) + len(encoder.plus) + len(zeros) + len(outputs))
        return replace(
            circuit,
            table=np.concatenate([table[kept], test]),
            checks=detectors[: -len(outputs)],
            outputs=detectors[-len(outputs) :],
            channels=tuple(channels),
            test_last=True,
        )

    def with_perfect_test(self, run: Native, basis: str = "X") -> Circuit:
        """The gates of a run, then a perfect round of every stabilizer and a perfect test of every output."""
        return self._tested(run, basis, list(range(self.code.k)), as_read=False)

    def as_read(self, run: Native, basis: str, output: int) -> Circuit:
        """A run with the readout's own flips and checks, and then a perfect test of one output.

        It is accepted just as the run is. See `with_logical_fault` for how it gives the logical result.
        """
        return self._tested(run, basis, [output], as_read=True)


def with_logical_fault(as_read: Circuit, *, x: float = 0.0, z: float = 0.0) -> Circuit:
    """A circuit from `Readout.as_read`, with a fault on its output just before the test.

    The engine cannot draw a random result, but an X with chance 1/2 leaves only the part of the state that the
    readout sees. The mean of the test, as ±1, is then the mean of the logical result times that basis's weight.
    """
    row = np.flatnonzero(as_read.where(Op.PHASE) & (as_read.table[:, TAG] == IDEAL))[-1]
    fault = ops(Op.NOISE_1, as_read.table[row, A], arg=len(as_read.channels))
    channels = (*as_read.channels, Channel("readout", (x, 0.0, z)))
    return replace(as_read, table=np.insert(as_read.table, row, fault, axis=0), channels=channels, ticks=())
