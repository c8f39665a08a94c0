"""The parity table: what each phase gate of a circuit acts on, written in the circuit's own detectors.

Row i says which checks and outputs a Z fault at gate i flips. It is also the parity that the gate's wire
holds, so the circuit's state is the phase polynomial Σ_i angle_i · (row_i · x).
"""

from dataclasses import dataclass

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.algebra.polynomial import PhasePolynomial
from qtower.circuit.model import ANGLE_BITS, ARG, MEASUREMENTS, Circuit, Op, is_final, level_of
from qtower.circuit.propagation import effects, numbered, values
from qtower.circuit.rewrite import as_phase_circuit
from qtower.support.errors import InputError


class RandomOutcomeError(InputError):
    """A check or output is random even without noise."""


@dataclass(frozen=True, eq=False)
class ParityTable:
    """The table of a circuit whose checks and outputs are all certain without noise.

    `exponents` are powers of T_level, negated where the wire holds the complement of its parity.
    `gauges` has a row for each |+> variable, if some are not detectors: the gates that it reaches.
    `readings` are the noiseless values of the checks, then the outputs. `method` says how that was proved.
    """

    circuit: Circuit
    parities: Sparse
    exponents: Array
    level: int
    gauges: Sparse
    readings: Array
    method: str


def detector_name(circuit: Circuit, detector: int) -> str:
    count = circuit.checks.shape[0]
    return f"check {detector}" if detector < count else f"output {detector - count}"


def detectors_of(circuit: Circuit, kind: Op) -> Sparse:
    """For each measurement of one kind, the detectors that include it."""
    return gf2.transpose(circuit.detectors)[circuit.where(kind)[circuit.where(*MEASUREMENTS)]]


def _random(circuit: Circuit, detector: int, why: str) -> RandomOutcomeError:
    row = np.flatnonzero(circuit.where(*MEASUREMENTS))[circuit.detectors[[detector]].indices[-1]]
    return RandomOutcomeError(
        f"{circuit.locate(row)}: {detector_name(circuit, detector)} is random without noise: {why}"
    )


def _all_variables_are_detectors(circuit: Circuit) -> bool:
    """Then the X-measured wires determine the |+> variables, because a CNOT circuit is invertible."""
    measured_x = circuit.where(Op.MEASURE_X)
    if measured_x.sum() != circuit.where(Op.PREP_X).sum():
        return False
    detectors = circuit.detectors
    alone = np.zeros(detectors.shape[1], np.bool_)
    alone[detectors[gf2.weights(detectors) == 1].indices] = True
    return bool(alone[measured_x[circuit.where(*MEASUREMENTS)]].all() and is_final(circuit)[measured_x].all())


def parity_table(circuit: Circuit, seed: int = 0) -> ParityTable:
    """Build the table, and prove that nothing is random. Raises RandomOutcomeError, by line, if something is."""
    circuit = as_phase_circuit(circuit)
    is_phase, is_z = circuit.where(Op.PHASE), circuit.where(Op.MEASURE_Z)
    watched = circuit.where(Op.PHASE, Op.PREP_Z, Op.MEASURE_Z)
    found = effects(circuit, "Z", circuit.where(Op.MEASURE_X), detectors_of(circuit, Op.MEASURE_X), watched)
    for detector in found[~is_phase[watched]].indices[:1]:
        raise _random(circuit, detector, "it measures X on a wire that is fixed in the Z basis")
    parities = found[is_phase[watched]]
    z_detectors = gf2.transpose(detectors_of(circuit, Op.MEASURE_Z))

    def forward(sources: Array, labels: Sparse) -> tuple[Sparse, Sparse]:
        """The labels at each phase gate, and in each detector's Z measurements."""
        if not sources.any():
            return parities[:, :0], z_detectors[:, :0]
        held = values(circuit, sources, labels, is_phase | is_z)
        at_gate = is_phase[is_phase | is_z]
        return held[at_gate], gf2.sparse(z_detectors @ held[~at_gate])

    free = circuit.where(Op.PREP_X, Op.MEASURE_X) & (not _all_variables_are_detectors(circuit))
    gauges, uncertain = forward(free, numbered(int(free.sum())))
    for detector in np.flatnonzero(gf2.weights(uncertain))[:1]:
        raise _random(circuit, detector, "it measures Z on a wire that holds a |+> variable")
    flips = circuit.where(Op.X)
    complemented, z_readings = map(gf2.weights, forward(flips, gf2.sparse(np.ones((flips.sum(), 1)))))

    level = level_of(circuit.table[is_phase, ARG])
    exponents = (circuit.table[is_phase, ARG].astype(np.int64) >> (ANGLE_BITS - level)) * (1 - 2 * complemented)
    x_readings = (exponents @ parities) >> (level - 1) & 1
    ones = numbered(len(x_readings))[x_readings == 1]
    # What must vanish: the phase, less its value with every detector at 0, less the signs that read as 1.
    terms = [gf2.beside(gauges, parities), gf2.beside(gf2.from_supports([[]] * ones.shape[0], gauges.shape[1]), ones)]
    coefficients = [exponents, np.full(ones.shape[0], 2 ** (level - 1))]
    if gauges.nnz:
        terms.append(gf2.from_pointers(gauges.indptr, gauges.indices, terms[0].shape[1]))
        coefficients.append(-exponents)
    phase = PhasePolynomial(gf2.stack(*terms), np.concatenate(coefficients), level)
    test = phase.test_zero(seed)
    if test.witness is not None:
        raise _random(circuit, phase.culprit(test.witness) - gauges.shape[1], "the phases on it do not cancel")
    return ParityTable(circuit, parities, exponents, level, gf2.transpose(gauges), x_readings ^ z_readings, test.method)
