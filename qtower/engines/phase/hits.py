"""Drawing the events of a shot, at a cost that follows their number and not the sites'.

A site that fires with probability p is hit Poisson(−log(1 − p)) times, and the first hit counts. So the hits of a
whole shot are a Poisson number of independent draws from one table.
"""

from math import lgamma
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.events import Events
from qtower.support.jit import in_place_kernel, inline
from qtower.support.rng import State, uniform


class Hits(NamedTuple):
    """Walker's alias table over some events, and the distribution of their number in a shot."""

    thresholds: Array
    events: Array  # two for each threshold: its own event, and its alias
    shares: Array  # the chance that a hit is each of the events
    distribution: Array
    cumulative: Array

    @property
    def chosen(self) -> Array:
        return self.events[::2]


@in_place_kernel
def _level_off(thresholds: Array, aliases: Array, small: Array, large: Array) -> None:
    """Top up each cell that is below 1 from one that is above. `small` has room for all of them."""
    waiting, donors = len(small) - len(large), len(large)
    while waiting and donors:
        i, j = small[waiting - 1], large[donors - 1]
        aliases[i] = j
        thresholds[j] -= 1 - thresholds[i]
        if thresholds[j] < 1:
            small[waiting - 1], donors = j, donors - 1
        else:
            waiting -= 1


def _poisson(mean: float) -> Array:
    if mean == 0:
        return np.array([1.0, 0.0])
    numbers = np.arange(int(mean + 12 * np.sqrt(mean)) + 30)
    distribution = np.exp(numbers * np.log(mean) - mean - np.array([lgamma(n + 1) for n in numbers.tolist()]))
    return np.asarray(distribution / distribution.sum())


def hits_of(events: Events, chosen: Array, taken: Array) -> Hits:
    """For the chosen events, at sites where none of the `taken` ones has happened."""
    count = len(events.site_rows)
    left = 1 - np.bincount(events.sites[taken], events.rates[taken], count)
    total = np.bincount(events.sites[chosen], events.rates[chosen], count)
    numbers = np.flatnonzero(chosen)
    sites = events.sites[numbers]
    weights = -np.log1p(-total[sites] / left[sites]) * events.rates[numbers] / total[sites]
    mean = float(weights.sum())
    shares = weights / (mean or 1)
    thresholds, aliases = shares * len(shares), np.arange(len(shares))
    large = np.flatnonzero(thresholds >= 1)
    _level_off.for_steps(5 * len(shares))(thresholds, aliases, np.r_[np.flatnonzero(thresholds < 1), large], large)
    pairs = np.stack([numbers, numbers[aliases]], axis=1).astype(np.int32).ravel()
    distribution = _poisson(mean)
    return Hits(thresholds, pairs, shares, distribution, np.cumsum(distribution))


@inline
def draw_event(thresholds: Array, events: Array, rng: State) -> np.uint64:
    position = uniform(rng) * len(thresholds)
    cell = np.uint64(position)
    return np.uint64(events[cell + cell + np.uint64(position - cell >= thresholds[cell])])


@inline
def draw_number(cumulative: Array, rng: State) -> int:
    position, number = uniform(rng) * cumulative[-1], 0
    while position >= cumulative[number]:
        number += 1
    return number


def split(shots: int, distribution: Array, rng: np.random.Generator) -> Array:
    """A multinomial draw. Rare cells go first, so that rounding in the common ones cannot starve them."""
    order = np.argsort(distribution, kind="stable")
    return np.asarray(rng.multinomial(shots, distribution[order])[np.argsort(order)])
