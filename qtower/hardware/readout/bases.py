"""Reading an encoded magic state on a device, and the perfect tests that stand in for that readout in the engine.

Measuring X on every qubit gives the X stabilizers and each logical X. Every code with a T_ν has a transversal S, so
S† before that gives each logical Y. On a self-dual code the second is a measurement of Y on every qubit.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import cos, sin, tau

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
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
from qtower.hardware.readout.counts import DATA_REGISTERS, X_BASIS, Y_BASIS
from qtower.hardware.readout.decoding import CHECKS
from qtower.support.errors import InputError
from qtower.synthesis.encoder import encoder_for

BASES = (X_BASIS, Y_BASIS)
_S_LEVEL = 2


class Ending(ABC):
    """How a run ends that leaves encoded states on its `output_qubits`, which are measured in each of some `bases`.

    The register `checks` has the results of the preparation, which must all read 0. The last has the code's qubits.
    """

    code: TransversalCode
    bases: tuple[str, ...]

    @abstractmethod
    def turning(self, data: Array, basis: str) -> list[Array]:
        """The gates after which Z is measured on each of these qubits."""

    @abstractmethod
    def with_perfect_test(self, run: Native) -> Circuit:
        """The gates of a run in the first basis, then a perfect round of every stabilizer and a perfect test."""

    def registers(self, preparation: Circuit, basis: str) -> dict[str, int]:
        """The size of each register, in the order of their bits."""
        sizes = {CHECKS: preparation.checks.shape[0], DATA_REGISTERS[basis]: len(preparation.output_qubits)}
        return {name: size for name, size in sizes.items() if size}

    def measured(self, preparation: Circuit, basis: str) -> Circuit:
        """A preparation, routed or not, with its readout. It has a check for each bit of the registers."""
        data = np.array(preparation.output_qubits)
        table = np.concatenate([preparation.table, *self.turning(data, basis), ops(Op.MEASURE_Z, data)])
        order = np.r_[preparation.checks.indices, preparation.checks.shape[1] + np.arange(len(data))]
        bits = gf2.take(numbered(len(order)), order)
        return replace(preparation, table=table, checks=bits, outputs=bits[:0], output_qubits=(), ticks=())

    def runs_of(self, preparation: Circuit) -> dict[str, Native]:
        """Its run in each basis on a device that had qtower's own gates. The rows keep their lines."""
        count = preparation.checks.shape[0]
        data = list(range(count, count + len(preparation.output_qubits)))
        return {
            basis: Native(self.measured(preparation, basis), {CHECKS: list(range(count)), DATA_REGISTERS[basis]: data})
            for basis in self.bases
        }


def unmeasured(run: Native, register: str, *, as_read: bool) -> tuple[Circuit, Array]:
    """The run without the measurements of a register, and their qubits. `as_read` keeps the flips of their results."""
    circuit = run.circuit
    rows = np.flatnonzero(circuit.where(*MEASUREMENTS))[run.records[register]]
    table, channels, kept = circuit.table.copy(), list(circuit.channels), np.ones(len(circuit.table), np.bool_)
    for row in rows:
        if as_read and table[row, ARG] >= 0:  # a flipped result is an X just before it
            channels.append(Channel("measurement", (channels[table[row, ARG]].total, 0.0, 0.0)))
            table[row, [KIND, ARG]] = Op.NOISE_1, len(channels) - 1
        else:
            kept[row] = False
    none = numbered(int(circuit.where(*MEASUREMENTS).sum()) - len(rows))[:0]
    shorter = replace(circuit, table=table[kept], channels=tuple(channels), checks=none, outputs=none, ticks=())
    return shorter, table[rows, A]


@dataclass(frozen=True, eq=False)
class Readout(Ending):
    """The X and Y readouts of a run that should leave T_level|+> in each logical qubit of `code`."""

    code: TransversalCode
    level: int
    bases = BASES

    def __post_init__(self) -> None:
        if isinstance(self.code, DiagonalCode):
            raise InputError(
                f"{self.code.name} gives a state other than one T state on each logical qubit, so the X and Y bases "
                "are no transversal readout of it: use --basis bell"
            )

    @property
    def weights(self) -> dict[str, float]:
        """The right state's X and Y. Its projector is (1 + the sum of these times the logical operators)/2."""
        return {X_BASIS: cos(tau / 2**self.level), Y_BASIS: sin(tau / 2**self.level)}

    def turning(self, data: Array, basis: str) -> list[Array]:
        if basis == X_BASIS:
            return [ops(Op.H, data)]
        powers = self.code.t.copy()
        for qubits, exponent in self.code.correction:  # an even power of T on a parity, whose square is Pauli
            powers[list(qubits)] += exponent
        return [ops(Op.PHASE, data, arg=angle(-powers, _S_LEVEL)), ops(Op.H, data)]

    def _tested(self, run: Native, basis: str, outputs: list[int], *, as_read: bool) -> Circuit:
        """The run, but its code's qubits are decoded perfectly in place of being measured."""
        circuit, data = unmeasured(run, DATA_REGISTERS[basis], as_read=as_read)
        encoder = encoder_for(self.code, "none")
        phase = angle(1, self.level) - (angle(1, _S_LEVEL) if basis == Y_BASIS else 0)
        zeros = encoder.zeros[:0] if as_read else encoder.zeros
        parts = [
            ops(Op.H, np.arange(self.code.n)),
            cnots(encoder.pairs[::-1]),
            ops(Op.MEASURE_X, encoder.plus),
            ops(Op.MEASURE_Z, zeros),
            ops(Op.PHASE, encoder.inputs[outputs], arg=-phase % TURN),
            ops(Op.MEASURE_X, encoder.inputs[outputs]),
        ]
        test = on_wires(np.concatenate(parts), data)
        test[:, TAG] = IDEAL
        detectors = numbered(circuit.checks.shape[1] + len(encoder.plus) + len(zeros) + len(outputs))
        return replace(
            circuit,
            table=np.concatenate([circuit.table, test]),
            checks=detectors[: -len(outputs)],
            outputs=detectors[-len(outputs) :],
            test_last=True,
        )

    def with_perfect_test(self, run: Native) -> Circuit:
        return self._tested(run, X_BASIS, list(range(self.code.k)), as_read=False)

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
