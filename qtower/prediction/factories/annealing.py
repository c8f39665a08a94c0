"""Annealing a schedule: the order of the columns, the basis of the checks, and the patch of each check.

The score is the logarithm of the volume, with space counted twice, plus
what the errors would add to it through larger distances.
"""

from math import exp, inf, log
from typing import NamedTuple

from qtower.algebra.gf2 import Array
from qtower.prediction.factories.packing import (
    CHECKS,
    FIRST,
    LAST,
    OUTPUTS,
    PATCH,
    PATCHES,
    STEP,
    Packing,
    Shape,
    add_row,
    count,
    crowding,
    lowest,
    pack,
    shorten_checks,
)
from qtower.prediction.factories.walk import flip, reject
from qtower.support.jit import in_place_kernel, inline, internal

DRAWS = 6  # random numbers for one move
FOLLOWED_OUTPUTS = 4  # more outputs than this share that many bits of the walk
# An error ten times as large takes about 2 more in one distance, which is about 12% more volume.
_ERROR_WEIGHT = 0.05
_SPACE_WEIGHT = 2.0  # of two schedules with like volumes, the one on fewer qubits is the better
_CROWDING_WEIGHT = 1.0
_LONGEST_JUMP = 8  # of most moves
_HOPELESS = 0.1  # a rise in the volume's score that the errors will not make up for


class Draft(NamedTuple):
    """The columns in order, as masks of rows and with their signs; and the patch that each check prefers."""

    axes: Array
    signs: Array
    homes: Array


class Prices(NamedTuple):
    """The model at typical distances, as it bears on a schedule. A lane is priced by the patches that it passes."""

    output_width: float
    check_width: float
    other_width: float  # the rest of the factory, as a length of line
    direct_flip: float
    lane_flip: float
    lane_flip_per_width: float
    check_flip_per_step: float
    output_error: float  # on leaving
    output_error_per_step: float
    output_error_per_width: float


class Workspace(NamedTuple):
    trial: Draft
    best: Draft
    packing: Packing
    first_column: Array
    mass: Array  # too short for a draft that is wider than allowed. Empty while the errors are left out


@internal
def _copy(source: Draft, target: Draft) -> None:
    for column in range(len(source.axes)):
        target.axes[column] = source.axes[column]
        target.signs[column] = source.signs[column]
    for row in range(len(source.homes)):
        target.homes[row] = source.homes[row]


@inline
def _swap(draft: Draft, a: int, b: int) -> None:
    draft.axes[a], draft.axes[b] = draft.axes[b], draft.axes[a]
    draft.signs[a], draft.signs[b] = draft.signs[b], draft.signs[a]


@internal
def _reverse(draft: Draft, start: int, stop: int) -> None:
    for offset in range((stop - start) // 2):
        _swap(draft, start + offset, stop - 1 - offset)


@internal
def _reorder(draft: Draft, draws: Array) -> None:
    """Swap two columns, reverse a run, or move a run past its neighbour."""
    columns = len(draft.axes)
    reach = min(columns, _LONGEST_JUMP) if draws[1] < 0.6 else columns
    size = 2 + int(draws[2] * (reach - 1)) if columns > 1 else 1
    start = int(draws[3] * (columns - size + 1))
    stop = start + size
    if draws[4] < 0.3:
        _swap(draft, start, stop - 1)
        return
    if draws[4] < 0.85:
        moved = 1 + int((draws[4] - 0.3) / 0.55 * 1000) % min(size, 4 if draws[4] < 0.7 else size)
        middle = start + moved if int(draws[1] * 1000) % 2 else stop - moved
        _reverse(draft, start, middle)
        _reverse(draft, middle, stop)
    _reverse(draft, start, stop)


@internal
def _move(draft: Draft, shape: Shape, draws: Array, first_column: Array) -> None:
    checks = shape.rows - shape.outputs
    if draws[0] < 0.7 or checks == 0:
        _reorder(draft, draws)
        if draws[0] < 0.45:
            shorten_checks(draft.axes, shape, first_column)
        return
    check = shape.outputs + int(draws[1] * checks)
    row = int(draws[2] * shape.rows)
    if draws[0] < 0.9:
        if row != check:
            add_row(draft.axes, check, 1 << row)
    elif draws[0] < 0.95:
        draft.homes[check] = int(draws[3] * checks)
    else:
        draft.homes[check], draft.homes[row] = draft.homes[row], draft.homes[check]


@inline
def _followed(patches: int, outputs: int) -> int:
    """A mask of patches as the walk holds it."""
    if outputs <= FOLLOWED_OUTPUTS:
        return patches
    mask = patches >> outputs << FOLLOWED_OUTPUTS
    for output in range(outputs):
        mask ^= (patches >> output & 1) * (1 + output % (2**FOLLOWED_OUTPUTS - 1))
    return mask


@internal
def _error_score(shape: Shape, prices: Prices, packing: Packing, mass: Array) -> float:
    """Retries; errors that the checks miss; and errors that reach an output directly, which dx alone sets."""
    rotations, rows, closing = packing
    for pattern in range(len(mass)):
        mass[pattern] = 0.0
    mass[0] = 1.0
    exposure = 0.0
    for column in range(len(rotations)):
        patches = rotations[column, PATCHES]
        width = rotations[column, OUTPUTS] * prices.output_width + rotations[column, CHECKS] * prices.check_width
        chance = prices.lane_flip + width * prices.lane_flip_per_width if width > 0 else prices.direct_flip
        flip(mass, _followed(patches, shape.outputs), chance)
        exposure += count(patches & (1 << shape.outputs) - 1) * width * prices.output_error_per_width
        ending = closing[column]
        while ending:
            row = lowest(ending)
            steps = rows[row, LAST] - rows[row, FIRST] + 1
            if row < shape.outputs:
                exposure += prices.output_error + (steps - 1) * prices.output_error_per_step
            else:
                mask = _followed(1 << rows[row, PATCH], shape.outputs)
                flip(mass, mask, steps * prices.check_flip_per_step)
                reject(mass, mask)
            ending &= ending - 1
    missed = 0.0
    for pattern in range(1, len(mass)):
        missed += mass[pattern]
    return _ERROR_WEIGHT * (log(missed + 1e-300) + log(exposure)) - log(mass[0] + missed)


@inline
def _duration(shape: Shape, steps: int, rotations: Array) -> float:
    """In steps. A fed block starts its next run in a lane that its last step leaves free."""
    last = len(rotations) - 1
    is_half = last > 0 and rotations[last, STEP] == steps - 1 and rotations[last - 1, STEP] < steps - 1
    return steps - 0.5 if shape.is_fed and shape.lanes == 2 and is_half else steps


@internal
def _score(draft: Draft, shape: Shape, prices: Prices, work: Workspace, most_volume: float) -> tuple[float, float]:
    """The volume's score, and the whole. Without the errors, crowding leads the way to fewer patches."""
    check_patches, crowd = crowding(draft.axes, shape, work.packing.closing)
    steps = pack(draft.axes, draft.homes, shape, check_patches, work.packing)
    width = shape.outputs * prices.output_width + check_patches * prices.check_width + prices.other_width
    volume = _SPACE_WEIGHT * log(width) + log(_duration(shape, steps, work.packing.rotations))
    if len(work.mass) == 0:
        return volume, volume + _CROWDING_WEIGHT * log(crowd)
    size = 1 << check_patches + min(shape.outputs, FOLLOWED_OUTPUTS)
    if size > len(work.mass) or volume > most_volume:
        return volume, inf
    return volume, volume + _error_score(shape, prices, work.packing, work.mass[:size])


@in_place_kernel
def anneal(draft: Draft, shape: Shape, prices: Prices, work: Workspace, draws: Array, hot: float, cold: float) -> float:
    """One move for each row of `draws`. The best draft is left in `draft`, and packed. Gives its score."""
    volume, score = _score(draft, shape, prices, work, inf)
    best_score = score
    _copy(draft, work.best)
    for index in range(len(draws)):
        temperature = hot * exp(log(cold / hot) * index / len(draws))
        allowance = -temperature * log(1 - draws[index, DRAWS - 1])
        _copy(draft, work.trial)
        _move(work.trial, shape, draws[index], work.first_column)
        trial_volume, trial_score = _score(work.trial, shape, prices, work, volume + allowance + _HOPELESS)
        if trial_score <= score + allowance:
            volume, score = trial_volume, trial_score
            _copy(work.trial, draft)
            if score < best_score:
                best_score = score
                _copy(draft, work.best)
    _copy(work.best, draft)
    _score(draft, shape, prices, work, inf)
    return best_score
