"""The failure and the error of one block.

A rotation that is off by a Z flips the patches of its axis, and one that is off by an S does so half of the time.
A Z on a patch flips that patch. An X on a patch reverses the earlier rotations that hold it. That is a diagonal
Clifford gate, so its flips are uniform on an affine space. Each fault is thus exact alone, and the flips of
different faults are added as if they were independent. This leaves out only how an S or an X interferes with another.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.prediction.factories.walk import CHECK, FLIP, SCATTER, walk
from qtower.prediction.model import SMALLEST
from qtower.surface.rates import Number, Rates, charged_outputs
from qtower.surface.schedule import Schedule

MAX_WALKED_PATCHES = 16  # past this the outputs are followed in groups, and their errors are added
_INTERFERENCE = 0.1  # against density matrices under strong noise, 0.02 has been enough
_LARGEST_CHANCE = 0.5  # of one fault. The model's rates are first-order sums, and mean nothing beyond


class Scatter(NamedTuple):
    """Flips that are uniform on `offset` plus the span of `directions`. Each is a mask of patches."""

    offset: int
    directions: tuple[int, ...]


class Outcome(NamedTuple):
    """`error` is the chance that an accepted run has a wrong output. Both are NaN where a rate is out of range."""

    failure: Array
    acceptance: Array
    error: Array


def _mask(patches: Sequence[int]) -> int:
    return sum(1 << patch for patch in patches)


class _Reversal:
    """The gate that reverses some rotations: i^q(x), where q is a quadratic form in the patches' bits, mod 4."""

    def __init__(self, patches: int) -> None:
        self.linear = [0] * patches  # q on one patch
        self.bilinear = [0] * patches  # a symmetric matrix mod 2, as a mask for each row

    def include(self, axis: Sequence[int], sign: int) -> None:
        for patch in axis:
            self.linear[patch] -= sign
            self.bilinear[patch] ^= _mask(axis)

    def _value(self, vector: int) -> int:
        held = [patch for patch in range(len(self.linear)) if vector >> patch & 1]
        pairs = sum(self.bilinear[a] >> b & 1 for a, b in combinations(held, 2))
        return (sum(self.linear[patch] for patch in held) + 2 * pairs) % 4

    def scatter(self) -> Scatter:
        """The directions span the matrix's image. On its kernel q is 2·(offset·x), which fixes the offset."""
        reduced: dict[int, tuple[int, int]] = {}  # by highest bit: an image, and the vector that gives it
        offset = 0
        for patch, image in enumerate(self.bilinear):
            vector = 1 << patch
            while image.bit_length() in reduced:
                other_image, other_vector = reduced[image.bit_length()]
                image ^= other_image
                vector ^= other_vector
            if image:
                reduced[image.bit_length()] = image, vector
            elif self._value(vector):  # no other vector of the kernel's basis holds this patch
                offset |= 1 << patch
        return Scatter(offset, tuple(image for image, _ in reduced.values()))


@lru_cache(maxsize=256)
def x_scatters(schedule: Schedule) -> list[dict[int, Scatter]]:
    """What an X does on each live patch after each step. A finished check drops out, because G is triorthogonal."""
    reversals = [_Reversal(schedule.patches) for _ in range(schedule.patches)]
    scatters = []
    for step in schedule.steps:
        for rotation in step.rotations:
            for patch in rotation.patches:
                reversals[patch].include(rotation.patches, rotation.sign)
        scatters.append({patch: reversals[patch].scatter() for patch in step.live})
    return scatters


class _Fault(NamedTuple):
    kind: int
    flips: Scatter
    chance: Number


def _faults(schedule: Schedule, rates: Rates, with_x: bool) -> Iterator[_Fault]:
    """In order of time. The Z errors of a row commute with all else, so they come as one, when it ends."""
    scatters = x_scatters(schedule) if with_x else []
    z_so_far: list[Number] = [0.0] * schedule.patches

    def add_z(patch: int, chance: Number) -> None:
        chance = np.where(chance < _LARGEST_CHANCE, chance, np.nan)
        z_so_far[patch] = z_so_far[patch] * (1 - chance) + (1 - z_so_far[patch]) * chance

    for index, step in enumerate(schedule.steps):
        for rotation in step.rotations:
            turns = rates.turns(rotation)
            chance = np.where(
                sum(turns) < _LARGEST_CHANCE, turns.flipped + (turns.reversed + turns.tripled) / 2, np.nan
            )
            yield _Fault(FLIP, Scatter(_mask(rotation.patches), ()), chance)
            for patch in charged_outputs(rotation, schedule.outputs):
                add_z(patch, rates.lane_z(rotation.length))
        for patch in step.live:
            storage = rates.storage(step, patch, schedule.outputs)
            add_z(patch, storage.z)
            if with_x:
                yield _Fault(SCATTER, scatters[index][patch], storage.x)
        for stay in schedule.stays[schedule.outputs :]:
            if stay.last == index:
                yield _Fault(FLIP, Scatter(1 << stay.patch, ()), z_so_far[stay.patch])
                yield _Fault(CHECK, Scatter(1 << stay.patch, ()), 0.0)
                z_so_far[stay.patch] = 0.0
    for patch in range(schedule.outputs):
        yield _Fault(FLIP, Scatter(1 << patch, ()), z_so_far[patch])


def _walked(schedule: Schedule, faults: list[_Fault], chances: Array, outputs: Sequence[int]) -> Outcome:
    """With only these outputs followed."""

    def on_followed(mask: int) -> int:
        chosen = sum((mask >> patch & 1) << place for place, patch in enumerate(outputs))
        return mask >> schedule.outputs << len(outputs) | chosen

    events, directions = [], list[int]()
    for fault in faults:
        start = len(directions)
        directions += map(on_followed, fault.flips.directions)
        events.append((fault.kind, on_followed(fault.flips.offset), start, len(directions)))
    size = 2 ** (schedule.checks + len(outputs))
    totals = np.zeros((len(chances), 3))
    run = walk.for_steps(len(chances) * size * (2 * len(events) + len(directions)))
    run(np.array(events, np.int64), np.array(directions, np.int64), chances, np.zeros(size), np.zeros(size), totals)
    rejected, right, wrong = totals.T
    in_range = np.where(np.isnan(chances).any(axis=1), np.nan, 1)
    return Outcome(
        rejected * in_range, (right + wrong) * in_range, np.maximum(wrong / (right + wrong), SMALLEST) * in_range
    )


def output_groups(schedule: Schedule) -> list[list[int]]:
    """The outputs that are followed together. With more than one group, the error is an upper bound."""
    states = schedule.states
    together = max(1, (MAX_WALKED_PATCHES - schedule.checks) // len(states[0]))
    starts = range(0, len(states), together)
    return [[patch for state in states[start : start + together] for patch in state] for start in starts]


def _outcomes(schedule: Schedule, rates: Rates, groups: Sequence[Sequence[int]], with_x: bool) -> list[Outcome]:
    with np.errstate(over="ignore", invalid="ignore"):
        faults = list(_faults(schedule, rates, with_x))
        chances = np.column_stack(np.broadcast_arrays(*(np.atleast_1d(fault.chance) for fault in faults)))
        return [_walked(schedule, faults, chances, group) for group in groups]


def block_outcome(schedule: Schedule, rates: Rates, *, with_x: bool = True) -> Outcome:
    """With an entry for each point of `rates`. Leaving out the X errors is quicker, and gives a little less error."""
    outcomes = _outcomes(schedule, rates, output_groups(schedule), with_x)
    return outcomes[0]._replace(error=np.minimum(sum(outcome.error for outcome in outcomes), 1))


def walk_work(schedule: Schedule, with_x: bool) -> int:
    """About how many patterns `block_outcome` visits for one point."""
    passes = schedule.inputs + 2 * len(schedule.stays)
    if with_x:
        passes += sum(2 + len(scatter.directions) for step in x_scatters(schedule) for scatter in step.values())
    return passes * sum(1 << schedule.checks + len(group) for group in output_groups(schedule))


def interference(schedule: Schedule, rates: Rates) -> float:
    """An estimate of what the figures leave out, as a share of each.

    A term that is left out has a further X error, or a further S error that is likelier in one direction than in
    the other, than a term that is kept. So the estimate goes with the total chance of those. It is no bound.
    """
    turns = [rates.turns(rotation) for _, rotation in schedule.rotations()]
    stored = [rates.storage(step, patch, schedule.outputs) for step in schedule.steps for patch in step.live]
    lopsided = sum(abs(one.reversed - one.tripled) for one in turns) / 2
    return float(_INTERFERENCE * (lopsided + sum(storage.x for storage in stored)))


def worst_output_error(schedule: Schedule, rates: Rates) -> Array:
    """The error of one state, which is what a second level takes in."""
    return np.asarray(np.max([outcome.error for outcome in _outcomes(schedule, rates, schedule.states, True)], axis=0))
