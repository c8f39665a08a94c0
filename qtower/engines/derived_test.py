"""The perfect test that an author left out, for a circuit that reads its magic state in a Pauli basis.

The phase that is left on the outputs depends on their *logical Zs*, which are products of the rotations' axes. At
the *cut*, after the last noise, each one equals some Pauli times some earlier results, its frame. Rotations about those
Paulis undo the phase. The outputs are then certain without noise, and the chance that one flips is the infidelity.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import (
    IDEAL,
    INNER,
    MEASUREMENTS,
    QUARTER,
    SCRATCH,
    TURN,
    Circuit,
    Op,
    free_angle_arg,
    is_magic,
    ops,
    with_checks,
)
from qtower.circuit.parity import RandomOutcomeError, locate_detector
from qtower.circuit.propagation import Probe, effects, numbered
from qtower.circuit.pullback import anticommuting, pull_back, reference_sample
from qtower.circuit.schedule import compound_units
from qtower.circuit.state import PhaseState
from qtower.circuit.tail import tail_rows, with_tail_last
from qtower.engines.phase.events import noise_events
from qtower.formats.circuits.lowering import EIGHTH, product_rotation
from qtower.support.errors import listing

_RANDOM_STABILIZERS = 64  # if some stabilizer is unread, each random product of them is with chance 1/2 or more


class NoTestError(RandomOutcomeError):
    """The message says why the fidelity is not defined or cannot be tested, and what would give a test."""


@dataclass(frozen=True, eq=False)
class DerivedTest:
    circuit: Circuit  # with the test in it
    rotations: Array  # a mask of the test's own, among the circuit's non-Clifford rotations
    state: str  # such as "a T state on output 0"
    is_unique: bool  # whether every other choice of logical Z gives the same error

    @property
    def note(self) -> str:
        choice = " for this choice of logical Z: another differs by a stabilizer that several faults can flip unseen"
        return (
            f"the circuit reads {self.state} in a Pauli basis, so a perfect test was derived: after the last noise, "
            "it undoes that phase about the logical Z. The error is the infidelity of the state"
            + ("" if self.is_unique else choice)
        )


def _gate_name(controls: int, turns: Fraction | float) -> str:
    if isinstance(turns, float):
        return f"R_Z({2 * (turns - round(turns)):.6g})"
    level = turns.denominator.bit_length() - 1
    return "C" * (controls - 1) + {1: "Z", 2: "S", 3: "T"}.get(level, f"T_{level}")


def state_name(state: PhaseState) -> str:
    """The non-Clifford gates that make the outputs' state from |+>, in words. Each must be on outputs alone."""
    gates = []
    for variables, turns in state.gates.items():
        # A variable flips its own output, and may flip others whose sums with that one are certain.
        outputs = sorted(gf2.take(state.spreads, np.array([j])).indices[-1] for j in variables)
        gates.append((tuple(outputs), _gate_name(len(variables), turns)))
    if len(gates) > 1:
        counts = Counter(name for _, name in gates)
        return f"a state of {listing(f'{count} {name}' for name, count in counts.items())} gates"
    ((detectors, name),) = gates
    numbers = [detector - state.circuit.checks.shape[0] for detector in detectors]
    article = "an" if name.startswith("R") else "a"
    return f"{article} {name} state on output{'s' if len(numbers) > 1 else ''} {listing(numbers)}"


def _no_test(state: PhaseState, why: str) -> NoTestError:
    first = int(state.is_random.argmax())
    return NoTestError(f"{locate_detector(state.circuit, first)} is random without noise, and {why}")


def _require_pure(state: PhaseState) -> None:
    """Without noise, the outputs must be all the X readings of a phase state of their own."""
    if state.is_random[: state.circuit.checks.shape[0]].any():
        raise _no_test(state, "no test is derived for a state that random checks select: end the circuit with one")
    if not state.gates:
        raise _no_test(state, "it reads no magic state: measure a stabilizer, or an X or Y of a magic state")
    if state.coins.nnz or (state.terms.indices >= state.visible).any():
        raise _no_test(
            state,
            "the outputs are not one X or Y reading of each qubit of a pure magic state, so no test can be derived: "
            "give each logical qubit such an output, with every result of its frame",
        )
    if state.check_factors is not None:
        raise _no_test(state, "no test is derived where rotations commute only in accepted shots: write one")


def _inserted(circuit: Circuit, cut: int, rows: Array) -> Circuit:
    ticks = tuple(tick + len(rows) if tick > cut else tick for tick in circuit.ticks)
    return replace(circuit, table=np.insert(circuit.table, cut, rows, axis=0), ticks=ticks)


class _Read(Enum):
    """How well the checks watch the stabilizers by which choices of logical Z differ."""

    FULLY = auto()
    AFTER_ONE_FAULT = auto()  # it takes several faults to flip one unseen
    NOT = auto()


class _LogicalZs(NamedTuple):
    cut: int
    candidates: Sparse  # for each, those that make it up
    are_unique: bool  # whether every other choice gives the same error


class _Candidates:
    """What a logical Z may be a product of: Z and then Y on each qubit at the cut, and then the earlier results.

    To carry those Paulis back, a copy of the circuit has a rotation about each, and has the results as its outputs.
    """

    def __init__(self, circuit: Circuit, cut: int) -> None:
        qubits, self.rotations = np.arange(circuit.qubits), int(is_magic(circuit).sum())
        self.results = int(circuit.where(*MEASUREMENTS)[:cut].sum())
        markers = np.concatenate([ops(kind, qubits, arg=EIGHTH) for kind in (Op.PHASE, Op.RY)])
        marked = _inserted(circuit, cut, markers)
        self._marked = replace(marked, outputs=numbered(circuit.checks.shape[1])[: self.results])

        last = np.arange(len(marked.table)) - cut - circuit.qubits
        at_cut = (last >= 0) & (last < circuit.qubits)
        by_x, by_z = effects(marked, [(at_cut, Probe.X_ON_A), (at_cut, Probe.Z_ON_A)], reach=False)
        is_read = gf2.weights(by_x) + gf2.weights(by_z) > 0
        self.in_use = np.r_[is_read, is_read, gf2.weights(gf2.transpose(circuit.detectors))[: self.results] > 0]

        checks, first_marker = circuit.checks.shape[0], circuit.checks.shape[0] + self.results + self.rotations
        self._columns = np.r_[first_marker + np.arange(2 * circuit.qubits), checks + np.arange(self.results)]
        paulis, _ = pull_back(self._marked)
        self.axes = paulis[checks + self.results : first_marker]
        # Two products of these are equal up to a fixed sign if they have the same row here.
        self._signatures = gf2.beside(paulis.xs, anticommuting(paulis, self.axes))
        self.signatures = gf2.take(self._signatures, self._columns)

    def how_read(self, stabilizers: Sparse) -> _Read:
        """Whether faults that pass the checks leave all these products as they are."""
        if stabilizers.shape[0] == 0:
            return _Read.FULLY
        mixes = np.random.default_rng(0).integers(0, 2, (_RANDOM_STABILIZERS, stabilizers.shape[0]))
        mixed, events = gf2.sparse(gf2.sparse(mixes) @ stabilizers), noise_events(self._marked)
        checks, gauges = self._marked.checks.shape[0], self.axes.xs.shape[1]
        faults = gf2.transpose(events.effects)
        flipped_by = gf2.beside(faults, self._signatures[:, gauges:])  # a fault may leave a rotation's axis behind
        products = gf2.sparse(mixed @ gf2.take(flipped_by, self._columns))
        if gf2.spans(flipped_by[:checks], products):
            return _Read.FULLY
        unseen = events.parts[gf2.weights(gf2.overlaps(events.parts, faults[:checks])) == 0]
        return _Read.NOT if gf2.overlaps(unseen, products[:, : faults.shape[1]]).nnz else _Read.AFTER_ONE_FAULT


def _solved(candidates: Sparse, targets: Sparse) -> tuple[Sparse, Sparse] | None:
    """For each target a set of candidates with that sum, and a basis of the sets whose sum is 0."""
    count = candidates.shape[0]
    reduced, pivots = gf2.echelon(gf2.basis(gf2.transpose(gf2.stack(candidates, targets))))
    if pivots and pivots[-1] >= count:
        return None
    sums = gf2.sparse(gf2.transpose(reduced) @ gf2.take(numbered(count), np.array(pivots, np.int64)))
    others = np.setdiff1d(np.arange(count), pivots)
    return sums[count:], gf2.take(gf2.sparse(sums[:count] + numbered(count)), others)


def _logical_zs(state: PhaseState, circuit: Circuit, cut: int, products: Sparse) -> _LogicalZs:
    """One for each product of axes. A result that no detector uses is a last resort."""
    candidates = _Candidates(circuit, cut)
    axes_xs = gf2.sparse(products @ candidates.axes.xs)
    targets = gf2.beside(axes_xs, gf2.from_supports([[]] * products.shape[0], candidates.rotations))
    is_useful, every = gf2.weights(candidates.signatures) > 0, numbered(len(candidates.in_use))
    is_result = np.arange(len(is_useful)) >= len(is_useful) - candidates.results
    usual, spare = (
        np.flatnonzero(candidates.in_use & is_useful),
        np.flatnonzero(~candidates.in_use & is_useful & is_result),
    )
    chosen = gf2.take(every, np.r_[usual, spare])
    found = _solved(gf2.sparse(chosen @ candidates.signatures), targets)
    if found is None:
        raise _no_test(
            state,
            "no test can be derived, because the state is read before the last noise or non-Clifford gate is over, "
            "or is entangled with a qubit that is not read: measure the outputs last, and with no noise",
        )
    logicals, stabilizers = found
    among_usual = gf2.weights(gf2.sparse(stabilizers[:, len(usual) :])) == 0
    read = candidates.how_read(gf2.sparse(stabilizers[among_usual] @ chosen))
    if read is _Read.NOT:
        raise _no_test(
            state,
            "no test can be derived, because two choices of logical Z differ by a stabilizer that no rejecting or "
            "decoded check reads: end the circuit with a perfect round of all the code's stabilizers",
        )
    return _LogicalZs(cut, gf2.sparse(logicals @ chosen), read is _Read.FULLY)


def _cuts(circuit: Circuit, earliest: int) -> list[int]:
    """The earliest cut; and for a state that perfect gates decode first, those just before the outputs are read."""
    measurements = np.flatnonzero(circuit.where(*MEASUREMENTS))
    read = [measurements[support] for support in gf2.supports(circuit.outputs) if support]
    late = [row for rows in read for row in rows.tolist() if row >= earliest]
    starts = {unit.anchor: unit.start for unit in compound_units(circuit)}
    rows = [min(late, default=earliest), min(int(rows[-1]) for rows in read)]
    return sorted({earliest, *(max(starts.get(row, row), earliest) for row in rows)})


def _first_cut_with_logical_zs(state: PhaseState, circuit: Circuit, earliest: int, products: Sparse) -> _LogicalZs:
    obstacles = []
    for cut in _cuts(circuit, earliest):
        try:
            return _logical_zs(state, circuit, cut, products)
        except NoTestError as error:
            obstacles.append(error)
    raise obstacles[0]


class _Axis(NamedTuple):
    """The Pauli of one rotation of the test, and the results that negate it."""

    letters: dict[int, str]
    frame: list[int]


def _axis(support: Iterable[int], qubits: int) -> _Axis:
    letters: dict[int, str] = {}
    for candidate in (candidate for candidate in support if candidate < 2 * qubits):
        is_y, qubit = divmod(candidate, qubits)
        letters[qubit] = "X" if qubit in letters else "ZY"[is_y]
    return _Axis(letters, [candidate - 2 * qubits for candidate in support if candidate >= 2 * qubits])


def _with_rotations(circuit: Circuit, cut: int, axes: list[_Axis], angles: list[float]) -> Circuit:
    """A frame is summed on a scratch qubit, whose Z joins the axis."""
    scratch, parts, free_angles = circuit.qubits, [], list(circuit.free_angles)
    for (letters, frame), angle in zip(axes, angles, strict=True):
        if frame:
            parts += [ops(Op.PREP_Z, scratch, tag=IDEAL), ops(Op.FEEDBACK_X, scratch, arg=frame, tag=IDEAL)]
        arg = int(angle) if angle.is_integer() else free_angle_arg(len(free_angles))
        if not angle.is_integer():
            free_angles.append(angle)
        for kind, a, b, inner_arg, tag in product_rotation(letters | ({scratch: "Z"} if frame else {}), QUARTER):
            is_centre = tag != INNER
            parts.append(ops(kind, a, b, arg=arg if is_centre else inner_arg, tag=IDEAL if is_centre else INNER))
    tested = replace(_inserted(circuit, cut, np.concatenate(parts)), free_angles=tuple(free_angles))
    if any(axis.frame for axis in axes):
        return replace(tested, qubits=scratch + 1, labels=(*circuit.labels, SCRATCH) if circuit.labels else ())
    return tested


def _negated(state: PhaseState, marked: Circuit, products: Sparse) -> Array:
    """Whether each rotation of the test is about minus the parity of its term. `marked` has them all as T gates."""
    rotations = len(state.turns)
    paulis, _ = pull_back(
        replace(with_checks(marked, np.zeros(marked.checks.shape[0], np.bool_)), outputs=marked.outputs[:0])
    )
    reading, _ = reference_sample(paulis, paulis[:0])
    return np.asarray(reading[rotations:] ^ gf2.times(products, reading[:rotations] ^ state.reference))


def derive_test(state: PhaseState) -> DerivedTest:
    """Raises NoTestError."""
    _require_pure(state)
    tail = tail_rows(state.circuit, staying=is_magic(state.circuit))
    circuit = with_tail_last(state.circuit, tail)

    variables = gf2.take(numbered(state.rows.shape[1]), np.unique(state.terms.indices))
    found = _solved(state.rows, variables)
    if found is None:
        raise _no_test(state, "one of the outputs reads no magic state: measure a stabilizer of its qubit instead")
    in_terms = gf2.overlaps(state.terms, variables)
    cut, logicals, are_unique = _first_cut_with_logical_zs(state, circuit, int((~tail).sum()), found[0])
    axes = [_axis(support, circuit.qubits) for support in gf2.supports(gf2.sparse(in_terms @ logicals))]

    marked = _with_rotations(circuit, cut, axes, [float(EIGHTH)] * len(axes))
    negated = _negated(state, marked, gf2.sparse(in_terms @ found[0]))
    angles = np.where(negated, state.term_turns, -state.term_turns) % 1 * TURN
    tested = _with_rotations(circuit, cut, axes, angles.tolist())
    return DerivedTest(tested, np.flatnonzero(is_magic(tested)) >= cut, state_name(state), are_unique)
