"""The search over protocols, layouts, supplies and distances.

Each family gets a quick sketch of its schedule, from which its least cost is estimated. Only a family that could then
improve the front is scheduled in earnest. Its distances and supplies are tried in order of cost, and one is walked
only if a bound on its error could improve the front too.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.code import TransversalCode
from qtower.prediction.factories.costs import Footprint
from qtower.prediction.factories.errors import block_outcome, walk_work
from qtower.prediction.factories.families import Family, Request, bare_price, floor_of
from qtower.prediction.factories.front import Front
from qtower.prediction.factories.scheduling import find_schedule, sketch_schedule
from qtower.prediction.factories.supplies import Offer, distance_grid, least_dx
from qtower.support import progress
from qtower.support.errors import LimitError
from qtower.surface.plan import LANES
from qtower.surface.schedule import Schedule

_DX_RANGE = 20  # past the least dx that could meet the target
_MOST_WORK = 2.5e10
_WORK_TO_FILL = 5e9  # the front, once the cheapest factory is known
_WORK_TO_SCHEDULE = 2e7  # for each column
_LONGEST_SLOWING = 50  # columns. The annealer makes fewer moves on a longer code, and takes no longer
_WORK_TO_SKETCH = 1.5e8
_LARGEST_BATCH = 512
_BATCH_WORK = 100_000_000
_MOST_PAIRS = 200_000  # of a supply and distances, held at once


class Choice(NamedTuple):
    family: Family
    schedule: Schedule
    offer: int
    distances: Array


class _OutOfWorkError(Exception):
    """A family would take more work than is left."""


class Search:
    """Work is counted in steps of the walk, so that the same request always gets the same answer."""

    def __init__(self, request: Request, offers: dict[str, list[Offer]]) -> None:
        self.request, self._offers = request, offers
        self.least_floor = np.inf  # the least error that any family could reach
        self.front = Front[Choice](request.target)
        self._work_left = _MOST_WORK
        self._is_filling = False
        self._waiting: dict[tuple[TransversalCode, str], list[Family]] = {}  # sketched, and not yet tried

    def _spend(self, code: TransversalCode, work: float) -> None:
        """The user's own codes are always tried, and so is every code until some factory meets the target."""
        if work > self._work_left and self.front.choices and code not in self.request.own:
            raise _OutOfWorkError
        self._work_left -= work

    def _walked(self, family: Family, schedule: Schedule, footprint: Footprint, with_x: bool) -> tuple[Array, Array]:
        """The price and the error at each point."""
        self._spend(family.code, len(footprint.qubits) * walk_work(schedule, with_x))
        _, acceptance, run_errors = block_outcome(schedule, footprint.rates, with_x=with_x)
        return family.price(footprint, acceptance), run_errors / len(schedule.states)

    def _candidates(self, family: Family, schedule: Schedule) -> tuple[Array, ...]:
        """The offers and distances that could improve the front, with bounds on price and error, cheapest first.

        The faults of the inputs alone and those of the patches alone add up to less than both together.
        """
        front, lowest = self.front, least_dx(self.request.law, self.request.target)
        grid = distance_grid(lowest, lowest + _DX_RANGE)
        least_errors = np.maximum(family.least_error(grid), family.floors.min())
        grid = grid[front.could_gain(family.least_prices(schedule, grid, front.target), least_errors)]
        _, alone = self._walked(family, schedule, family.footprint(schedule, None, grid), with_x=False)
        grid, alone = grid[alone <= front.target], alone[alone <= front.target]
        usable = np.flatnonzero(family.floors <= front.target)
        parts = []
        for offers in np.array_split(usable, 1 + len(usable) * len(grid) // _MOST_PAIRS):
            prices = np.atleast_2d(family.price(family.footprint(schedule, offers[:, None], grid)))
            errors = alone + (family.floors[offers, None] if family.offers else np.zeros((1, 1)))
            rows, columns = np.nonzero(front.could_gain(prices, errors))
            parts.append((offers[rows], grid[columns], prices[rows, columns], errors[rows, columns]))
        offers, distances, prices, errors = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(prices, kind="stable")
        return offers[order], distances[order], prices[order], errors[order]

    def _try_family(self, family: Family) -> None:
        self._spend(family.code, _WORK_TO_SCHEDULE * min(family.code.n, _LONGEST_SLOWING))
        schedule = find_schedule(family.code, LANES[family.layout], bool(family.offers))
        offers, distances, least_prices, least_errors = self._candidates(family, schedule)
        waiting = np.arange(len(offers))
        size = max(8, min(_LARGEST_BATCH, _BATCH_WORK // walk_work(schedule, with_x=True)))
        while len(waiting):
            batch, waiting = waiting[:size], waiting[size:]
            for with_x in (False, True):
                footprint = family.footprint(schedule, offers[batch], distances[batch])
                found = np.column_stack(self._walked(family, schedule, footprint, with_x))
                gains = self.front.could_gain(*found.T)
                batch, found = batch[gains], found[gains]
                if len(batch) == 0:
                    break
            for index, (price, error) in zip(batch.tolist(), found.tolist(), strict=True):
                self.front.add(price, error, Choice(family, schedule, int(offers[index]), distances[index]))
            if len(batch):
                waiting = waiting[self.front.could_gain(least_prices[waiting], least_errors[waiting])]

    def _is_promising(self, least_price: Callable[[float], float]) -> bool:
        corners = self.front.corners()
        return any(least_price(error) < price for price, error in (corners if self._is_filling else corners[:1]))

    def _sketched(self, code: TransversalCode, layout: str) -> list[Family]:
        self._spend(code, _WORK_TO_SKETCH)
        sketch = sketch_schedule(code, LANES[layout], is_fed=False)
        floor = floor_of(sketch)
        families = [Family(self.request, code, layout, (), sketch, floor)]
        if self._offers[layout]:
            families.append(Family(self.request, code, layout, self._offers[layout], sketch, floor))
        self.least_floor = min(self.least_floor, *(float(family.floors.min()) for family in families))
        return families

    def _try_code(self, code: TransversalCode, layout: str) -> None:
        if not self._is_promising(partial(bare_price, self.request, code, layout)):
            return
        if (code, layout) not in self._waiting:
            self._waiting[code, layout] = self._sketched(code, layout)
        waiting = self._waiting[code, layout]
        for family in list(waiting):
            if self._is_promising(family.least_price):
                waiting.remove(family)
                self._try_family(family)

    def _try_codes(self, codes: Sequence[TransversalCode], description: str) -> list[TransversalCode]:
        """Gives those that the limit of work left open."""
        layouts = sorted(LANES, key=LANES.__getitem__, reverse=self.request.minimize == "volume")  # the likelier first
        untried = []
        with progress.task(description, len(layouts) * len(codes)) as advance:
            for layout, code in product(layouts, codes):
                try:
                    self._try_code(code, layout)
                except _OutOfWorkError:
                    untried.append(code)
                except LimitError:
                    if code in self.request.own:
                        raise
                advance(1)
        return list(dict.fromkeys(untried))

    def run(self, codes: Sequence[TransversalCode]) -> list[TransversalCode]:
        """Gives the codes that might be cheaper than the cheapest factory found."""
        untried = self._try_codes(codes, "seeking the cheapest factory")
        self._is_filling, self._work_left = True, _WORK_TO_FILL
        self._try_codes(codes, "filling the front")
        return untried
