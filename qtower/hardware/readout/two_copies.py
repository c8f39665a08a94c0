"""The two-copy readout, and the perfect tests that stand in for it in the engine.

CNOTs go from each qubit of one block to its twin in a second. The first is then measured in X and the second in Z.
That shows both syndromes, and for each logical qubit a result x of XX and a result z of ZZ. The sum of the products
x·z is the outcome of swapping the copies. It is odd with chance (1 − tr ρ²)/2, and never for a pure state.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import (
    IDEAL,
    KIND,
    MEASUREMENTS,
    TAG,
    Channel,
    Circuit,
    Op,
    angle,
    assemble,
    cnots,
    on_wires,
    ops,
)
from qtower.circuit.noise import Noise, add_noise
from qtower.circuit.propagation import numbered
from qtower.codes.code import TransversalCode
from qtower.hardware.devices.native import Native
from qtower.hardware.readout.bases import Ending, unmeasured
from qtower.hardware.readout.counts import BELL_BASIS, DATA_REGISTERS
from qtower.support.limits import require_at_most
from qtower.synthesis.encoder import encoder_for
from qtower.tolerance.finishing import perfect_end

MAX_TWO_COPY_OUTPUTS = 6  # each value of the z results is a circuit of its own to certify and to forecast
_T_LEVEL = 3


def side_by_side(preparation: Circuit, first: Array, second: Array) -> Circuit:
    """Two copies of a preparation. Its qubit q is first[q] in one, and second[q] in the other."""
    tables = [on_wires(preparation.table, first), on_wires(preparation.table, second)]
    tables[1][tables[1][:, TAG] >= 0, TAG] += preparation.t_count
    block = list(preparation.output_qubits)
    blocks = (*first[block].tolist(), *second[block].tolist())
    return assemble(int(max(first.max(), second.max())) + 1, tables, output_qubits=blocks, name=preparation.name)


def _quarter_turn(qubit: int, sign: int, certain_x: int) -> list[Array]:
    """Nothing without noise, and S or S† once the channel `certain_x` acts: X T† X T is S, up to a phase."""
    flip = ops(Op.NOISE_1, qubit, arg=certain_x)
    rotations = [ops(Op.PHASE, qubit, arg=angle(turn, _T_LEVEL)) for turn in (sign, -sign)]
    return [rotations[0], flip, rotations[1], flip]


@dataclass(frozen=True, eq=False)
class TwoCopies(Ending):
    """Bit j of the data register is qubit j of the first block, and bit n + j that of the second."""

    code: TransversalCode
    is_cultivated: bool
    bases = (BELL_BASIS,)

    def __post_init__(self) -> None:
        require_at_most("logical qubits in the two-copy readout", self.code.k, MAX_TWO_COPY_OUTPUTS)

    def joining(self, order: Array) -> Circuit:
        """The CNOTs between the blocks, for their columns in this order."""
        n = self.code.n
        blocks = tuple(range(2 * n))
        return assemble(2 * n, [ops(Op.CX, order, n + order)], inputs=blocks, output_qubits=blocks)

    def turning(self, data: Array, basis: str) -> list[Array]:
        return [ops(Op.H, data[: self.code.n])]

    def _decoded(self, run: Native, *, as_read: bool) -> tuple[Circuit, Array, Array]:
        """The run up to the CNOTs between the blocks, and the qubits of each block."""
        circuit, data = unmeasured(run, DATA_REGISTERS[BELL_BASIS], as_read=as_read)
        first, second = data.reshape(2, -1)
        return replace(circuit, table=np.concatenate([circuit.table, ops(Op.H, first, tag=IDEAL)])), first, second

    def tested_copies(self, run: Native) -> list[Circuit]:
        """For each copy, the run with a perfect round on both blocks and a perfect test of that copy's outputs."""
        circuit, k = self.with_perfect_test(run), self.code.k
        return [replace(circuit, outputs=circuit.outputs[:k]), replace(circuit, outputs=circuit.outputs[k:])]

    def with_perfect_test(self, run: Native) -> Circuit:
        circuit, first, second = self._decoded(run, as_read=False)
        end, n, k = perfect_end(self.code, is_cultivated=self.is_cultivated), self.code.n, self.code.k
        parts = [circuit.table, ops(Op.CX, first, second, tag=IDEAL), on_wires(end, first), on_wires(end, second)]
        results = numbered(int(circuit.where(*MEASUREMENTS).sum()) + 2 * n)
        is_output = np.r_[np.zeros(results.shape[0] - 2 * n, np.bool_), np.tile(np.arange(n) >= n - k, 2)]
        checks, outputs = (gf2.take(results, np.flatnonzero(mask)) for mask in (~is_output, is_output))
        return replace(circuit, table=np.concatenate(parts), checks=checks, outputs=outputs, test_last=True)

    def _with_z_results(self, circuit: Circuit, first: Array, second: Array, values: Array) -> Circuit:
        """The run as it is read, accepted only if its z results have these values. Its one output is the sum of x·z.

        The engine needs detectors that are certain without noise. So the gates that read each z are made by faults
        of probability 1. The state's phases are undone too, which makes each x certain, and leaves that sum alone.
        """
        encoder, k = encoder_for(self.code, "none"), self.code.k
        certain_x, certain_z = len(circuit.channels), len(circuit.channels) + 1
        x_wires, z_wires, probes = first[encoder.inputs], second[encoder.inputs], circuit.qubits + np.arange(k)
        parts = [on_wires(cnots(encoder.pairs[::-1]), block) for block in (first, second)]
        parts += [ops(Op.MEASURE_X, first[encoder.plus]), ops(Op.MEASURE_Z, second[encoder.zeros])]
        for wire, probe, value in zip(z_wires.tolist(), probes.tolist(), values.tolist(), strict=True):
            copy = ops(Op.CX, wire, probe)  # S on their parity and S† on the probe make a CZ, and an S on the wire
            parts += [ops(Op.PREP_X, probe), copy, *_quarter_turn(probe, 1, certain_x), copy]
            parts += [*_quarter_turn(probe, -1, certain_x), ops(Op.NOISE_1, [probe][:value], arg=certain_z)]
            parts.append(ops(Op.MEASURE_X, probe))
        end = perfect_end(self.code, is_cultivated=self.is_cultivated)
        undoing = end[len(encoder.pairs) :][~np.isin(end[len(encoder.pairs) :, KIND], MEASUREMENTS)]
        across = ops(Op.CX, x_wires, z_wires)
        parts += [across, on_wires(undoing, first), on_wires(undoing, second), across, ops(Op.MEASURE_X, x_wires)]
        test = np.concatenate(parts)
        test[:, TAG] = IDEAL
        count = int(circuit.where(*MEASUREMENTS).sum()) + self.code.n + k
        return replace(
            circuit,
            qubits=circuit.qubits + k,
            labels=(),
            table=np.concatenate([circuit.table, test]),
            checks=numbered(count)[:-k],
            outputs=gf2.from_supports([(count - k + np.flatnonzero(values)).tolist()], count),
            channels=(*circuit.channels, Channel("readout", (1, 0, 0)), Channel("readout", (0, 0, 1))),
            test_last=True,
        )

    def as_read(self, run: Native, noise: Noise | None = None) -> Iterator[Circuit]:
        """A circuit for each value of the z results, from 0. Their accepted shots and errors add up to the run's."""
        circuit, first, second = self._decoded(run, as_read=True)
        circuit = replace(add_noise(circuit, noise or Noise()), ticks=())
        for number in range(2**self.code.k):
            yield self._with_z_results(circuit, first, second, gf2.bits_of(number, self.code.k))
