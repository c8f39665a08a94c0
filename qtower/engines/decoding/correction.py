"""Shots whose test is judged after a logical X frame has been applied.

The logical Zs are the axes of the test's rotations. A correction is an event that reaches some of those and does
nothing else. The checks commute with the test, so a correction leaves their distribution alone. A corrected shot is
therefore drawn again, with the same faults, until its checks come out as the decoder saw them. That is exact, and
nearly always takes one draw.
"""

from dataclasses import replace

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import ARG, IDEAL, ROTATIONS, TAG, Circuit, is_magic
from qtower.circuit.parity import RandomOutcomeError, locate_detector
from qtower.circuit.propagation import numbered, widened
from qtower.circuit.pullback import pull_back
from qtower.circuit.schedule import compound_units, start_of_test
from qtower.circuit.tail import tail_rows
from qtower.engines.analysis import Analysis
from qtower.engines.baseline import word_mask
from qtower.engines.derived_test import DerivedTest
from qtower.engines.experiment import Tested, with_test
from qtower.engines.phase.detection import AddPhase
from qtower.engines.phase.events import Events, around_the_likeliest, noise_events
from qtower.engines.phase.tables import Rows, take_rows
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most

MAX_LOGICAL_ZS = 62
_REDRAWN_AT_ONCE = 2**14


def _written_test(circuit: Circuit) -> Array:
    """A mask of the rows of the test's rotations: those marked as perfect, or else those after the last noise."""
    marked = is_magic(circuit) & (circuit.table[:, TAG] == IDEAL)
    if marked.any() and (not circuit.labels or start_of_test(circuit, compound_units(circuit)) is not None):
        return np.asarray(marked)
    return np.asarray(is_magic(circuit) & tail_rows(circuit))


def _require_certain(analysis: Analysis) -> None:
    if analysis.table is not None and (analysis.table.check_factors is None or not analysis.table.check_factors.nnz):
        return
    if analysis.table is not None or analysis.state is None or analysis.state.check_factors is not None:
        why = analysis.why_not_phase(every_shot=True)
        raise InputError(f"{why}. A decoder's model needs the phase engine: leave out --decoder")
    if analysis.state.is_random.any():
        where = locate_detector(analysis.circuit, int(analysis.state.is_random.argmax()))
        raise RandomOutcomeError(f"{where} is random without noise, so it cannot be decoded: leave out --decoder")


def _replaced_test(circuit: Circuit, written: Array) -> Tested:
    """T on every qubit scrambles the checks of a state that is not yet corrected, and a derived test does not."""
    table = circuit.table.copy()
    table[written, ARG] = 0
    return with_test(Analysis(replace(circuit, table=table)))


def _with_test_to_correct(circuit: Circuit, is_decoded: bool) -> tuple[Analysis, Array, DerivedTest | None]:
    """The circuit with a test that commutes with its checks, and a mask of that among the non-Clifford rotations."""
    analysis, derived, obstacle = with_test(Analysis(circuit))
    if obstacle is not None:
        raise type(obstacle)(f"a decoder needs a test of the outputs. {obstacle}")
    _require_certain(analysis)
    if derived is not None:
        return analysis, derived.rotations, derived
    written = _written_test(circuit) & is_decoded
    scrambling = np.zeros_like(written)
    if written.any():
        flips, checks = pull_back(circuit)[1][written[circuit.where(*ROTATIONS)]], circuit.checks.shape[0]
        on_outputs = gf2.weights(gf2.sparse(flips[:, checks : circuit.detectors.shape[0]])) > 0
        on_checks = gf2.weights(gf2.sparse(flips[:, :checks])) > 0
        scrambling[written] = on_outputs & on_checks
        replaced = _replaced_test(circuit, written) if scrambling.any() else Tested(analysis)
        if replaced.derived is not None:
            _require_certain(replaced.analysis)
            return replaced.analysis, replaced.derived.rotations, replaced.derived
        written[written] = on_outputs & ~on_checks
        if replaced.obstacle is not None and not written.any():
            raise InputError(
                f"{circuit.locate(int(scrambling.argmax()))}: the test here does not commute with the checks, so a "
                f"decoder's correction cannot come before it. Without that test, {replaced.obstacle}"
            )
    return analysis, written[is_magic(circuit)], None


def _with_corrections(events: Events, corrections: Sparse) -> Events:
    """The same noise, and events of no probability just before `always`: each correction, and then one of nothing."""
    count, known = corrections.shape[0] + 1, events.effects.shape[0]
    width = known + count
    own = widened(numbered(count), width, known)
    parts = widened(events.parts, width)
    return Events(
        sites=np.r_[events.sites, len(events.site_rows) + np.arange(count)].astype(np.int32),
        rates=np.r_[events.rates, np.zeros(count)],
        outcomes=np.r_[events.outcomes, np.zeros(count, np.int32)],
        parts=gf2.stack(parts[: events.always], own, parts[events.always :]),
        effects=gf2.stack(events.effects, corrections, gf2.from_supports([[]], corrections.shape[1])),
        site_rows=np.r_[events.site_rows, np.zeros(count, np.int64)],
    )


class Correctable:
    """A circuit with its test. `logical_zs` are the rotations of the test whose reach tells that of all the others.

    `plain` draws given sets of `faults`, the noise as it is written. `detection` draws shots.
    """

    def __init__(self, circuit: Circuit, *, is_decoded: bool = True) -> None:
        """If no check `is_decoded` there is no correction, and any test that is written will do."""
        self.analysis, self.test, self.derived = _with_test_to_correct(circuit, is_decoded)
        self.circuit, self.faults = self.analysis.circuit, noise_events(self.analysis.circuit)
        self.checks, self.detectors = self.circuit.checks.shape[0], self.circuit.detectors.shape[0]
        columns = self.detectors + np.flatnonzero(self.test)
        reduced, pivots = gf2.echelon(gf2.basis(gf2.sparse(self.faults.effects[:, columns])))
        require_at_most(f"logical Zs in the test of {circuit.name}", len(pivots), MAX_LOGICAL_ZS)
        self.logical_zs = columns[pivots]  # as columns of an effect
        corrections = gf2.from_pointers(reduced.indptr, columns[reduced.indices], self.faults.effects.shape[1])

        self.reference = self.analysis.baseline("phase").reference
        self.plain = self.analysis.detection(_with_corrections(self.faults, corrections), self.reference)
        self.detection, shifted = self.plain, around_the_likeliest(self.faults)
        if shifted is not self.faults:
            self.detection = self.analysis.detection(_with_corrections(shifted, corrections), self.reference)
        self._check_words = word_mask(np.arange(self.detectors) < self.checks)

    def with_frames(self, shots: Rows, frames: Array, always: int) -> Rows:
        """The shots with their corrections. `frames` has a row of bits for each, one for each logical Z."""
        count, nothing = len(self.logical_zs), always - 1
        added = np.where(frames, nothing - count + np.arange(count), nothing)
        items = np.insert(shots.items, np.repeat(shots.starts[1:], count), added.ravel())
        return Rows(shots.starts + count * np.arange(len(shots.starts)), items)

    def corrected(self, shots: Rows, rows: Array, frames: Array, add_phase: AddPhase) -> Array:
        """The detectors that these shots have once their X frames are applied. Only the outputs differ from `rows`."""
        rows, waiting, tries = rows.copy(), np.flatnonzero(frames.any(axis=1)), 1
        while len(waiting):
            owners = np.repeat(waiting, tries)
            again = self.with_frames(take_rows(shots, owners), frames[owners], self.detection.events.always)
            drawn = self.detection.frames(again)
            add_phase(again, drawn)
            agree = np.flatnonzero(~((drawn ^ rows[owners]) & self._check_words).any(axis=1))
            settled, first = np.unique(owners[agree], return_index=True)
            rows[settled] = drawn[agree[first]]
            waiting = np.setdiff1d(waiting, settled)
            tries = max(1, min(4 * tries, _REDRAWN_AT_ONCE // max(len(waiting), 1)))
        return rows
