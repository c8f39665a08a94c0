"""The parity table of a circuit, and the proof that its checks and outputs are certain without noise.

Row i of the table is the set of detectors that the axis of non-Clifford rotation i flips. If the axes commute,
their joint reading z is uniform on an affine space a + V, and the rotations give it a phase. A detector moves z
by its column of the table, so it is certain exactly if that move changes the phase as the gauges say it should.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.algebra.polynomial import PhasePolynomial
from qtower.circuit.commuting import commuting_axes
from qtower.circuit.model import (
    ANGLE_BITS,
    ARG,
    FEEDBACK,
    MEASUREMENTS,
    PREPARATIONS,
    ROTATIONS,
    TAG,
    A,
    B,
    Circuit,
    Op,
    is_final,
    is_free,
    is_magic,
    level_of,
)
from qtower.circuit.propagation import Probe, effects, numbered, widened
from qtower.circuit.pullback import Paulis, anticommuting, pull_back, reference_sample
from qtower.support.errors import InputError, listing

_POINTS_AT_ONCE = 256


class RandomOutcomeError(InputError):
    """A check or output is random even without noise."""

    is_of_a_check = False  # if it is known that a check is among them


class NonCommutingError(InputError):
    """Two non-Clifford rotations do not commute, once they are carried to the same moment."""


class InexactAngleError(InputError):
    """A rotation has a free angle, where exact arithmetic is needed."""


@dataclass(frozen=True, eq=False)
class ParityTable:
    """The table of a circuit whose checks and outputs are all certain without noise.

    `parities` has a row for each non-Clifford rotation, and `exponents` gives each as a power of T_level, negated
    where its axis reads 1 in a. V is spanned by the columns of `parities` and the rows of `gauges`.
    `noisy_parities` has the row of each gate that is tagged as a noisy T, Clifford or not.
    `readings` are the noiseless values of the checks, then the outputs. `method` says how they were proved.
    `check_factors` has the checks that each axis was multiplied by, if any were: see `commuting`.
    """

    circuit: Circuit
    parities: Sparse
    exponents: Array
    level: int
    gauges: Sparse
    noisy_parities: Sparse
    readings: Array
    method: str
    check_factors: Sparse | None = None


def detector_name(circuit: Circuit, detector: int) -> str:
    count = circuit.checks.shape[0]
    return f"check {detector}" if detector < count else f"output {detector - count}"


def locate_detector(circuit: Circuit, detector: int) -> str:
    """A detector, as a message should name it: by its own line, or else by its last measurement."""
    if circuit.detector_lines and circuit.detector_lines[detector]:
        return f"{circuit.name}, line {circuit.detector_lines[detector]}: {detector_name(circuit, detector)}"
    row = np.flatnonzero(circuit.where(*MEASUREMENTS))[circuit.detectors[[detector]].indices[-1]]
    return f"{circuit.locate(row)}: {detector_name(circuit, detector)}"


def random_outcome(circuit: Circuit, detectors: list[int], why: str) -> RandomOutcomeError:
    first, *others = detectors
    message = f"{locate_detector(circuit, first)} is random without noise: {why}"
    if others:
        message += f". The same goes for {listing(detector_name(circuit, other) for other in others)}"
    error = RandomOutcomeError(message)
    error.is_of_a_check = min(detectors) < circuit.checks.shape[0]
    return error


def _exponents(circuit: Circuit, rows: Array) -> tuple[Array, int]:
    level = max(2, level_of(circuit.table[rows, ARG]))
    return circuit.table[rows, ARG].astype(np.int64) >> (ANGLE_BITS - level), level


def _is_closed(circuit: Circuit) -> bool:
    """Whether the circuit is CNOTs and phases, with as many final X detectors as it has |+> qubits.

    Those detectors then determine every gauge, because a CNOT circuit is invertible. All of qtower's plain forms
    but `hadamard` are closed, and their proof needs neither the gauges' reach nor a reference sample.
    """
    measured_x = circuit.where(Op.MEASURE_X)
    if circuit.where(Op.H, Op.RY, Op.X, Op.CZ, *FEEDBACK).any() or measured_x.sum() != circuit.where(Op.PREP_X).sum():
        return False
    detectors = circuit.detectors
    alone = np.zeros(detectors.shape[1], np.bool_)
    alone[detectors[gf2.weights(detectors) == 1].indices] = True
    return bool(alone[measured_x[circuit.where(*MEASUREMENTS)]].all() and is_final(circuit)[measured_x].all())


def _closed_table(circuit: Circuit, seed: int) -> ParityTable:
    """The state is the phase polynomial Σ_i exponent_i · (row_i · x), which must be a sign on each detector."""
    is_phase = circuit.where(Op.PHASE)
    probes = [(is_phase, Probe.Z_ON_A), (circuit.where(Op.PREP_Z, Op.MEASURE_Z), Probe.Z_ON_A)]
    parities, unfixed = effects(circuit, probes, reach=False)
    if unfixed.nnz:
        why = "it measures X on a wire that is fixed in the Z basis"
        raise random_outcome(circuit, np.unique(unfixed.indices).tolist(), why)
    exponents, level = _exponents(circuit, is_phase)
    readings = (exponents @ parities) >> (level - 1) & 1
    signs = numbered(len(readings))[readings == 1]
    coefficients = np.r_[exponents, np.full(signs.shape[0], 2 ** (level - 1))]
    phase = PhasePolynomial(gf2.stack(parities, signs), coefficients, level)
    test = phase.test_zero(seed)
    if test.witness is not None:
        raise random_outcome(circuit, [phase.culprit(test.witness)], "the phases on it do not cancel")
    magic = is_magic(circuit)[is_phase]
    return ParityTable(
        circuit=circuit,
        parities=parities[magic],
        exponents=exponents[magic],
        level=level,
        gauges=gf2.from_supports([], int(magic.sum())),
        noisy_parities=parities[circuit.table[is_phase, TAG] >= 0],
        readings=readings,
        method=test.method,
    )


def require_prepared(circuit: Circuit) -> None:
    wires, firsts = np.unique(circuit.table[:, [A, B]], return_index=True)
    rows = firsts[wires >= 0] // 2
    unprepared = rows[~circuit.where(*PREPARATIONS)[rows]]
    if len(unprepared):
        raise InputError(f"{circuit.locate(unprepared.min())}: it acts on a qubit that was never prepared")


def non_commuting(circuit: Circuit, reaches: Sparse) -> NonCommutingError:
    rows = np.flatnonzero(is_magic(circuit))
    earlier, later = rows[np.argmax(gf2.weights(reaches) > 0)], rows[reaches.indices[0]]
    return NonCommutingError(
        f"{circuit.locate(earlier)}: this rotation does not commute with the one at "
        f"{circuit.locate(later).rpartition(', ')[2]}, once both are carried to the same moment. The proof and the "
        "phase engine need that. Plain `simulate` and `detect`, with no --engine, choose one that does not"
    )


def _mismatch(parities: Sparse, reaches: Sparse, flips: Sparse, exponents: Array, level: int) -> PhasePolynomial:
    """A polynomial in the detectors x and the gauges y that is zero exactly if every detector is certain.

    With M the table, G the gauges' reach and Φ the detectors that they flip, it is
    −2 Σ_i exponent_i (M·x)_i (G·y)_i − 2^(level−1) x·Φ·y. Each product is written as parities: −2ab = (a ⊕ b) − a − b.
    """
    detectors, width = parities.shape[1], parities.shape[1] + reaches.shape[1]
    flipped = gf2.weights(flips) > 0
    on_x = widened(gf2.stack(parities, numbered(detectors)[flipped]), width)
    on_y = widened(gf2.stack(reaches, flips[flipped]), width, detectors)
    weights = np.r_[exponents, np.full(flipped.sum(), 2 ** (level - 2))]
    return PhasePolynomial(gf2.stack(gf2.sparse(on_x + on_y), on_x, on_y), np.r_[weights, -weights, -weights], level)


def _uncertain(parities: Sparse, reaches: Sparse, flips: Sparse, exponents: Array, level: int, seed: int) -> list[int]:
    """Detectors for which `_mismatch` is nonzero, given that there are some. Each is shown so at some y."""
    rng, found = np.random.default_rng(seed), np.zeros(0, np.int64)
    while len(found) == 0:
        points = rng.integers(0, 2, (reaches.shape[1], _POINTS_AT_ONCE))
        values = 2 * (parities.T @ (exponents[:, None] * gf2.times(reaches, points))) + 2 ** (level - 1) * (
            flips @ points
        )
        found = np.flatnonzero((values % 2**level).any(axis=1))
    return list(found.tolist())


def _commuting_table(circuit: Circuit, detectors: Paulis, axes: Paulis, of_rotations: Sparse, seed: int) -> ParityTable:
    """`of_rotations` has the detectors that the axis of each rotation flips, Clifford or not."""
    count, rotations, magic = circuit.detectors.shape[0], circuit.where(*ROTATIONS), is_magic(circuit)
    parities = of_rotations[magic[rotations]]
    reference, quarters = reference_sample(axes, detectors)
    exponents, level = _exponents(circuit, magic)
    exponents *= 1 - 2 * reference

    gauges = gf2.basis(gf2.transpose(gf2.stack(detectors.xs, axes.xs)))
    flips, reaches = gf2.transpose(gauges[:, :count]), gf2.transpose(gauges[:, count:])
    unrotated = np.bincount(parities.indices, minlength=count) == 0
    test = None
    if not gf2.weights(flips)[unrotated].any():
        test = _mismatch(parities, reaches, flips, exponents, level).test_zero(seed)
    if test is None or test.witness is not None:
        random = _uncertain(parities, reaches, flips, exponents, level, seed)
        if unrotated[random[0]]:
            raise random_outcome(circuit, random, "it anticommutes with an earlier preparation or measurement")
        raise random_outcome(circuit, random, "the phases on it do not cancel")
    phases = quarters * 2 ** (level - 2) - exponents @ parities
    return ParityTable(
        circuit=circuit,
        parities=parities,
        exponents=exponents,
        level=level,
        gauges=gauges[:, count:],
        noisy_parities=of_rotations[circuit.table[rotations, TAG] >= 0],
        readings=phases >> (level - 1) & 1,
        method=test.method,
    )


def _mended_table(circuit: Circuit, detectors: Paulis, axes: Paulis, seed: int) -> ParityTable | None:
    """The table for axes that commute only in accepted shots, if they do and everything is then certain."""
    mended = commuting_axes(axes, detectors[: circuit.checks.shape[0]])
    rotations, magic = circuit.where(*ROTATIONS), is_magic(circuit)
    if mended is None or (circuit.table[rotations & ~magic, TAG] >= 0).any():
        return None
    axes, factors = mended
    of_rotations = anticommuting(axes, detectors)[np.maximum(np.cumsum(magic[rotations]) - 1, 0)]
    try:
        table = _commuting_table(circuit, detectors, axes, of_rotations, seed)
    except RandomOutcomeError:  # which shows nothing, unless the checks that were used do read 0
        return None
    return None if table.readings[factors.indices].any() else replace(table, check_factors=factors)


def _open_table(circuit: Circuit, seed: int) -> ParityTable:
    """The table of any circuit of Clifford gates, Pauli measurements, resets, feedback and commuting rotations."""
    require_prepared(circuit)
    count = circuit.detectors.shape[0]
    paulis, of_rotations = pull_back(circuit)
    reaches = of_rotations[is_magic(circuit)[circuit.where(*ROTATIONS)]][:, count:]
    if reaches.nnz == 0:
        return _commuting_table(circuit, paulis[:count], paulis[count:], of_rotations[:, :count], seed)
    table = _mended_table(circuit, paulis[:count], paulis[count:], seed)
    if table is None:
        raise non_commuting(circuit, reaches)
    return table


def parity_table(circuit: Circuit, seed: int = 0) -> ParityTable:
    """Build the table, and prove that nothing is random.

    Raises RandomOutcomeError, NonCommutingError or InexactAngleError, by line.
    """
    free = is_free(circuit)
    if free.any():
        raise InexactAngleError(
            f"{circuit.locate(int(free.argmax()))}: this angle is not a multiple of 2^-{ANGLE_BITS - 1} half turns, "
            "which the proof and the search for rare errors need. Plain `simulate` and `detect` run any angle"
        )
    return _closed_table(circuit, seed) if _is_closed(circuit) else _open_table(circuit, seed)
