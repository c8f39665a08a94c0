"""The chances that given sets of events are accepted, and accepted with an error."""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.counts import ESTIMATOR_PAIRS
from qtower.engines.phase.marks import ONE, list_bits, mark, new_marks
from qtower.engines.phase.memo import (
    ACCEPT,
    FIRST_DIRECTION,
    HEADER,
    ITS_REACH,
    ITS_SIZE,
    MAX_DIRECTIONS,
    ON_CHECKS,
    ON_OUTPUTS,
    POINT,
    SPOIL,
    UNKNOWN,
    Memo,
    new_memo,
    on_space,
    recall,
    reduced,
    slot_of,
)
from qtower.engines.phase.quadratic import Form, affine_space, new_form
from qtower.engines.phase.residual import Workspace, estimated, new_workspace, residual_of, summed
from qtower.engines.phase.tables import HARD, OUTPUTS, REACH, SOFT, Rows, Tables
from qtower.support.jit import in_place_kernel, inline, kernel, trailing_zeros
from qtower.support.rng import State

MAX_EXACT_RANK = 12
_SET_UP_INPUTS = 150
_STEPS_PER_SHOT = 100
_WORK_PER_SPACE, _WORK_PER_INPUT = 25, 0.4
_HASHED_DIRECTIONS = 129  # two hashes of 64 bits can hold no more, and one is being reduced


class Chances(NamedTuple):
    """One entry for each shot. Where `exact` is false, the chances are estimates without bias."""

    accept: Array
    spoil: Array
    exact: Array


@inline
def hashes_of(hashes: Array, events: Array, first: int, end: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The soft, outputs and reach hashes of the shot that has events[first:end]."""
    soft = outputs = reach = np.uint64(0)
    for i in range(first, end):
        event = np.uint64(events[np.uint64(i)])
        soft ^= hashes[event, SOFT]
        outputs ^= hashes[event, OUTPUTS]
        reach ^= hashes[event, REACH]
    return soft, outputs, reach


@inline
def _hash_space(hashed: Array, space: Array, directions: int, variable_hashes: Array) -> int:
    """Write a space into entry 0 of `hashed`. Directions that move only hidden variables drop out."""
    entry, count = np.uint64(0), 0
    for row in range(directions + 1):
        soft = outputs = np.uint64(0)
        for w in range(space.shape[1]):
            word = space[row, w]
            while word:
                variable = 64 * w + trailing_zeros(word)
                soft, outputs = soft ^ variable_hashes[variable, SOFT], outputs ^ variable_hashes[variable, OUTPUTS]
                word &= word - ONE
        soft, outputs, _ = reduced(hashed, entry, count, soft, outputs)
        place = FIRST_DIRECTION + count if row < directions else POINT
        hashed[entry, place, ON_CHECKS], hashed[entry, place, ON_OUTPUTS] = soft, outputs
        if row < directions and (soft or outputs):
            count += 1
    hashed[entry, HEADER, ITS_SIZE] = count
    return count


@in_place_kernel
def _at_level_3(
    tables: Tables, memo: Memo, form: Form, marks: Array, reached: Array, hashed: Array, shots: Rows, found: Chances
) -> int:
    """Fill `found`, and give the number of shots that the memo did not know."""
    spaces, keys, answers = memo
    misses = 0
    for shot in range(len(found.accept)):
        soft, outputs, reach = hashes_of(tables.hashes, shots.items, shots.starts[shot], shots.starts[shot + 1])
        accept, spoil = recall(spaces, keys, answers, soft, outputs, reach)
        if accept == UNKNOWN:
            misses += 1
            mark(marks, tables.parts, tables.effects, shots, shot)
            count = list_bits(marks, tables.variables, reached)
            directions = affine_space(form, tables.parities, tables.exponents, reached, count)
            directions = _hash_space(hashed, form.space, directions, tables.variable_hashes)
            for i in range(count):  # the hashes of events hold these flips too, to make equivalent reaches agree
                hashed[0, POINT, ON_CHECKS] ^= tables.rotation_hashes[reached[i], SOFT]
                hashed[0, POINT, ON_OUTPUTS] ^= tables.rotation_hashes[reached[i], OUTPUTS]
            accept, spoil = on_space(hashed, np.uint64(0), soft, outputs)
            if directions <= MAX_DIRECTIONS:
                slot, hashed[0, HEADER, ITS_REACH] = slot_of(len(spaces), reach, reach, reach), reach
                for i in range(FIRST_DIRECTION + directions):
                    spaces[slot, i, 0], spaces[slot, i, 1] = hashed[0, i, 0], hashed[0, i, 1]
        found.accept[shot], found.spoil[shot] = accept, spoil
    return misses


@kernel
def _above_level_3(
    tables: Tables, memo: Memo, work: Workspace, exact_rank: int, shots: Rows, found: Chances, rng: State
) -> int:
    """Fill `found`, and give the number of inputs at which a phase was evaluated, with some for each set-up."""
    spaces, keys, answers = memo
    inputs = 0
    for shot in range(len(found.accept)):
        soft, outputs, reach = hashes_of(tables.hashes, shots.items, shots.starts[shot], shots.starts[shot + 1])
        accept, spoil = recall(spaces, keys, answers, soft, outputs, reach)
        if accept == UNKNOWN:
            mark(work.marks, tables.parts, tables.effects, shots, shot)
            residual = residual_of(tables, work)
            inputs += _SET_UP_INPUTS
            if residual.certain < tables.checks:
                accept = spoil = 0.0
            elif len(residual.basis) <= exact_rank:
                accept, spoil = summed(residual, work.roots, work.root_hashes)
                inputs += 1 << len(residual.basis)
            else:
                accept, spoil = estimated(residual, work.roots, rng)
                inputs += 3 * ESTIMATOR_PAIRS
                found.exact[shot] = False
            if residual.certain < tables.visible:
                spoil = accept
            if found.exact[shot]:
                slot = slot_of(len(keys), soft, outputs, reach)
                keys[slot, 0], keys[slot, 1], keys[slot, 2] = soft, outputs, reach
                answers[slot, ACCEPT], answers[slot, SPOIL] = accept, spoil
        found.accept[shot], found.spoil[shot] = accept, spoil
    return inputs


def shot_hashes(tables: Tables, shots: Rows) -> Array:
    running = np.zeros((len(shots.items) + 1, 4), np.uint64)
    np.bitwise_xor.accumulate(tables.hashes[shots.items], out=running[1:])
    return np.asarray(running[shots.starts[1:]] ^ running[shots.starts[:-1]])


def as_shots(events: Array) -> Rows:
    """One shot for each row of a matrix of events."""
    return Rows(np.arange(len(events) + 1, dtype=np.int64) * events.shape[1], events.astype(np.int32).ravel())


class Judge:
    """One thread's memo and working memory. `work` is what it has done, in units of one lookup in a large table."""

    def __init__(self, tables: Tables, rng: State, *, memo_bits: int = 14, exact_rank: int = MAX_EXACT_RANK) -> None:
        self._tables, self._rng, self._exact_rank = tables, rng, exact_rank
        self.work = 0.0
        self._reaches = len(tables.parities.items) > 0
        self.memo = new_memo(memo_bits if self._reaches else 0)
        if self._reaches and tables.level == 2:
            hashed = np.zeros((1, FIRST_DIRECTION + _HASHED_DIRECTIONS, 2), np.uint64)
            self._scratch = new_form(tables), new_marks(tables), np.zeros(len(tables.exponents), np.int64), hashed
        elif self._reaches:
            self._workspace = new_workspace(tables)

    def passing(self, shots: Rows) -> Chances:
        """For shots that are known to pass the hard checks."""
        count = len(shots.starts) - 1
        found = Chances(np.zeros(count), np.zeros(count), np.ones(count, np.bool_))
        if not self._reaches:
            found.accept[:], found.spoil[:] = 1, shot_hashes(self._tables, shots)[:, OUTPUTS] != 0
        elif self._tables.level == 2:
            steps = count * (_STEPS_PER_SHOT + len(self._tables.parities.items))  # at most
            misses = _at_level_3.for_steps(steps)(self._tables, self.memo, *self._scratch, shots, found)
            self.work += _WORK_PER_SPACE * misses
        else:
            inputs = _above_level_3(self._tables, self.memo, self._workspace, self._exact_rank, shots, found, self._rng)
            self.work += _WORK_PER_INPUT * inputs
        return found

    def chances(self, events: Array) -> Chances:
        """For any shots, each a row of a matrix of events."""
        passes = shot_hashes(self._tables, as_shots(events))[:, HARD] == 0
        found = Chances(np.zeros(len(events)), np.zeros(len(events)), np.ones(len(events), np.bool_))
        for whole, part in zip(found, self.passing(as_shots(events[passes])), strict=True):
            whole[passes] = part
        return found
