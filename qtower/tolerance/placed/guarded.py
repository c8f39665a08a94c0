"""The search on a device's couplers above fault distance 3, where a distance that is lost is too hard to win back.

It starts from a draft that has the distance, and undoes every burst of changes that adds a failing set. The compiled
walk sees the sets of one and two faults, and the larger ones are listed after each burst, the quickest first.

The quick model errs on the safe side, so a draft with the full distance may start with a few failing sets. Their
number may only fall. The true gates certify the result.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from qtower.support import progress
from qtower.tolerance.draft import Rules
from qtower.tolerance.estimate import unmixed
from qtower.tolerance.finishing import Placed
from qtower.tolerance.placed import changes
from qtower.tolerance.placed.annealing import Pace, Walked
from qtower.tolerance.placed.mending import Ground
from qtower.tolerance.placed.walking import (
    ALL_CHANGES,
    FIRM_TOLL,
    MOST_TRIES,
    Clearing,
    Patch,
    Walking,
    spread_out,
    with_layers,
)
from qtower.tolerance.search import Listing

_LISTINGS = {4: (Listing(3),), 5: (Listing(3), Listing(4, is_unmixed=True), Listing(4))}  # by distance
_WORK_PER_STEP = {4: 4e8, 5: 2.5e9}  # of the first draft, by distance
_MOST_WORK = 7.5e11
_MOST_WORK_OF_A_LISTING = 1e9
_PRESSURE = 1e6  # no gain in cost pays for a failing pair
_KEPT_IN_A_BURST = 2
_SHARE_OF_IDLE_BURSTS = 0.2  # of those that lower no cost, so many are listed and the rest dropped

_MOVES = np.array([changes.RELOCATE])  # moving a whole wire changes no failing set, so it needs no listing
_REWRITES = ALL_CHANGES[ALL_CHANGES != changes.RELOCATE]
_MOVES_IN_A_BURST = 40
_LAYOUT_TOLL, _LAYOUT_TRIES_PER_STEP = 2.0, 60
_LAYOUT_TEMPERATURES = np.geomspace(12, 0.5, 60)
_ROUNDS = 100


class _Stage(NamedTuple):
    title: str
    tolls: tuple[float, float]
    temperatures: tuple[float, float]


_FITTING = _Stage("fitting {} to the couplers", (1.5, FIRM_TOLL), (1.0, 1.5))
_SHORTENING = _Stage("shortening the circuit of {}", (FIRM_TOLL, FIRM_TOLL), (0.8, 0.3))
_SHARE_OF_FITTING = 0.7  # of the work


class _Point(NamedTuple):
    """A draft, with the number of failing sets in each listing."""

    walked: Walked
    failing: tuple[float, ...]

    @property
    def placed(self) -> Placed:
        return Placed(self.walked.steps, self.walked.wires)


class _Search:
    def __init__(self, rules: Rules, patch: Patch, distance: int, seed: int) -> None:
        self._walking, self._listings = Walking(rules, patch, distance, seed), _LISTINGS[distance]
        self.estimator = self._walking.estimator

    def _listed(self, walked: Walked, most: Sequence[float]) -> _Point | None:
        """None if a listing has more failing sets than `most` allows. They are counted, whatever their rates."""
        faults = self._walking.faults(walked) if walked.cost < inf else None
        if faults is None:
            return None
        failing = []
        for listing, allowed in zip(self._listings, most, strict=True):
            kinds = unmixed(faults) if listing.is_unmixed else faults.kinds
            alike = kinds._replace(masses=np.ones(len(kinds.masses)))
            harm = self.estimator.harm(alike, listing.order, allowed, _MOST_WORK_OF_A_LISTING)
            if harm is None:
                return None
            failing.append(harm.total)
        return _Point(walked, tuple(failing))

    def _moved(self, placed: Placed, ground: Ground, temperature: float, tries: int) -> Walked:
        pace = Pace(temperature, _PRESSURE, _MOVES, tries, tries)
        return self._walking.walked(placed.steps, placed.wires, ground, pace)

    def laid_out(self, placed: Placed) -> Placed:
        ground, tries = self._walking.ground(_LAYOUT_TOLL), _LAYOUT_TRIES_PER_STEP * len(placed.steps)
        for temperature in _LAYOUT_TEMPERATURES.tolist():
            walked = self._moved(placed, ground, temperature, tries)
            placed = Placed(walked.steps, walked.wires)
        return placed

    def start_at(self, placed: Placed) -> _Point | None:
        """None if the device cannot run it, or its sets are too many to list."""
        return self._listed(self._moved(placed, self._walking.ground(FIRM_TOLL), 1.0, 1), [inf] * len(self._listings))

    def burst(self, point: _Point, ground: Ground, temperature: float) -> _Point:
        """The draft after some moves and, if they keep the distance, some other changes."""
        moved = self._moved(point.placed, ground, temperature, _MOVES_IN_A_BURST)
        pace = Pace(temperature, _PRESSURE, _REWRITES, MOST_TRIES, _KEPT_IN_A_BURST)
        tried = self._walking.walked(moved.steps, moved.wires, ground, pace)
        is_worth_listing = tried.cost < moved.cost or self._walking.rng.random() < _SHARE_OF_IDLE_BURSTS
        listed = self._listed(tried, point.failing) if is_worth_listing else None
        return listed or point._replace(walked=moved)

    def after(self, stage: _Stage, point: _Point, work: float, name: str) -> Placed:
        """The cheapest draft that fits the couplers or, if none did, the last."""
        begun, best = self.estimator.work, None if point.walked.long_gates else point
        tolls, temperatures = (np.geomspace(*ends, _ROUNDS).tolist() for ends in (stage.tolls, stage.temperatures))
        with progress.task(stage.title.format(name), _ROUNDS) as advance:
            for number, (toll, temperature) in enumerate(zip(tolls, temperatures, strict=True), start=1):
                ground = self._walking.ground(toll)
                while self.estimator.work < begun + work * number / _ROUNDS:
                    point = self.burst(point, ground, temperature)
                    if not point.walked.long_gates and (best is None or point.walked.cost < best.walked.cost):
                        best = point
                advance(1)
        return (best or point).placed


def guarded_search(
    rules: Rules, start: Placed, cleared: Clearing, patch: Patch, distance: int, seed: int, name: str
) -> tuple[Placed | None, int]:
    """A draft on the couplers with no more failing sets below `distance` than the start, if any; and the work done."""
    search, work = _Search(rules, patch, distance, seed), min(_WORK_PER_STEP[distance] * len(start.steps), _MOST_WORK)
    first = search.start_at(search.laid_out(spread_out(start, patch)))
    placed = cleared(search.after(_FITTING, first, _SHARE_OF_FITTING * work, name)) if first else None
    if placed is None:
        return None, search.estimator.work
    if fitting := search.start_at(placed):
        placed = search.after(_SHORTENING, fitting, (1 - _SHARE_OF_FITTING) * work, name)
    return with_layers(placed.steps, placed.wires, rules.n), search.estimator.work
