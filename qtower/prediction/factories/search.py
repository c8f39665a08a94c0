"""The cheapest factories for a target error: over protocols, layouts, levels, distances and numbers of blocks.

A *family* is one protocol in one kind of block. Each gets a quick sketch of its schedule, which bounds its cost from
below. Only a family that could then improve the front is scheduled in earnest. Its distances and supplies are tried
in order of cost, and one is walked only if a bound on its error could improve the front too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from math import log10
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.code import CSSCode, TransversalCode
from qtower.prediction.design import Design, DesignResult
from qtower.prediction.factories.costs import (
    MODEL,
    TAKEN_AS_FREE,
    Factory,
    Footprint,
    Supply,
    cost_of,
    fed_block,
    injected_block,
)
from qtower.prediction.factories.errors import block_outcome, walk_work
from qtower.prediction.factories.front import Front
from qtower.prediction.factories.scheduling import find_schedule, sketch_schedule, states_of
from qtower.prediction.factories.supplies import Offer, distance_grid, first_level_offers, least_dx, stated_offer
from qtower.prediction.model import SMALLEST
from qtower.protocols.labels import labels
from qtower.support import progress
from qtower.support.display import shows
from qtower.support.errors import LimitError, NotFoundError, listing, require_probability
from qtower.surface.plan import LANES, Level, Plan, Source
from qtower.surface.rates import MAX_ASPECT, MAX_DISTANCE, Distances, ErrorLaw, Rates
from qtower.surface.schedule import Schedule

_DX_RANGE = 20  # past the least dx that could meet the target
_SKETCH_SLACK = 0.9  # a schedule costs at least about this share of its sketch
_MOST_WORK = 2.5e10
_WORK_TO_FILL = 5e9  # the front, once the cheapest factory is known
_WORK_TO_SCHEDULE = 2e7  # for each column
_WORK_TO_SKETCH = 1.5e8
_COLUMNS_PER_OUTPUT = 6  # small codes are quick, and go first so that the front can rule out the large ones
_LONGEST_FEEDER = 50  # columns. A longer first level costs too much to feed a second
_LARGEST_BATCH = 512
_BATCH_WORK = 100_000_000
_MOST_PAIRS = 200_000  # of a supply and distances, held at once


@dataclass(frozen=True, kw_only=True)
class Request:
    """`minimize` is "volume" or "qubits". `own` lists those of the codes that the user named."""

    law: ErrorLaw
    target: float
    minimize: str
    output: str
    codes: Sequence[TransversalCode]
    own: Sequence[TransversalCode]
    source: Source | None


@shows("rounds distances volume physical_qubits error", "cycles failure layout blocks cost qubits p target")
@dataclass(frozen=True, kw_only=True)
class FactoryDesign(Design):
    """A design that is a `factory`, with one round for each level. `qubits` is the most patches in one block."""

    volume: float
    physical_qubits: int
    cycles: float
    failure: float
    distances: tuple[tuple[int, ...], ...]
    blocks: int | None
    layout: str
    factory: Factory


@shows(
    "best.rounds best.volume best.physical_qubits best.error",
    "output minimize assumption notes",
    pareto="volume physical_qubits error rounds distances layout blocks",
)
@dataclass(frozen=True, kw_only=True)
class FactoryDesigns(DesignResult):
    """Each design of `pareto` is dearer than the one before, in what was minimized, and has much less error."""

    best: FactoryDesign
    pareto: tuple[FactoryDesign, ...]
    minimize: str
    notes: tuple[str, ...]


class _Floor(NamedTuple):
    """The leading term of a state's error on perfect patches."""

    coefficient: float
    order: int

    def at(self, input_error: Array) -> Array:
        return np.asarray(self.coefficient * input_error**self.order)


def _floor(schedule: Schedule) -> _Floor:
    """From two tiny rates. An injected rotation flips with chance 2p/3."""
    rate, perfect = 1e-7, Distances(MAX_DISTANCE, MAX_DISTANCE, MAX_DISTANCE)
    errors = [
        float(block_outcome(schedule, Rates(ErrorLaw(1.5 * flip), perfect), with_x=False).error[0])
        for flip in (rate, rate / 10)
    ]
    order = round(log10(errors[0] / errors[1]))
    return _Floor(errors[0] / rate**order / len(schedule.states), order)


@dataclass(frozen=True, eq=False)
class _Family:
    """With no `offers`, its inputs are injected."""

    request: Request
    code: TransversalCode
    layout: str
    offers: Sequence[Offer]
    sketch: Schedule
    floor: _Floor

    @cached_property
    def _supplies(self) -> Array:
        return np.array([offer.supply for offer in self.offers], np.float64)

    @cached_property
    def floors(self) -> Array:
        """The least error with each offer."""
        return self.floor.at(self._supplies[:, 0] if self.offers else np.array([2 * self.request.law.p / 3]))

    def footprint(self, schedule: Schedule, offers: Array | None, distances: Array) -> Footprint:
        """`offers` are indices, which broadcast against the rows of `distances`. None is a perfect, free supply."""
        law, lanes, sizes = self.request.law, LANES[self.layout], Distances(*distances.T)
        if not self.offers:
            return injected_block(schedule, law, sizes, lanes)
        supply = Supply(0.0) if offers is None else Supply(*np.moveaxis(self._supplies[offers], -1, 0))
        return fed_block(schedule, law, sizes, lanes, supply)

    def price(self, footprint: Footprint, acceptance: Array | float = 1.0) -> Array:
        """What is minimized. Between equal numbers of qubits, a fraction prefers the smaller volume."""
        volume = footprint.qubits * footprint.cycles / acceptance / len(self.sketch.states)
        return np.asarray(volume if self.request.minimize == "volume" else footprint.qubits + np.log1p(volume) / 1000)

    def least_error(self, distances: Array) -> Array:
        """From using the state, and from the least that a lane adds to the error of every input."""
        law, (dx, _, dm) = self.request.law, distances.T
        return np.asarray(dx * law(dx) + self.floor.at(law(dm) * (7 * dm if self.offers else 0.75)))

    def least_prices(self, schedule: Schedule, distances: Array, error: float) -> Array:
        """With a supply that takes no more qubits or time than any which could reach this error."""
        law, lanes, sizes = self.request.law, LANES[self.layout], Distances(*distances.T)
        if not self.offers:
            return self.price(injected_block(schedule, law, sizes, lanes))
        usable = Supply(*self._supplies[self.floors <= error].T)
        free = fed_block(schedule, law, sizes, lanes, Supply(0.0))
        if self.request.minimize == "qubits":
            return np.asarray(self.price(free) + usable.qubits.min())
        each_input = (usable.qubits * usable.interval + usable.volume).min()
        return np.asarray(self.price(free) + each_input * schedule.inputs / len(schedule.states))

    def least_price(self, error: float) -> float:
        """About the least that this error could cost, from the sketch. A good dz is never far below dm or dx/3."""
        dx = least_dx(self.request.law, error)
        grid = distance_grid(dx, dx + 2)
        _, dz, dm = grid.T
        grid = grid[(self.least_error(grid) <= error) & (dz >= np.maximum(dx / MAX_ASPECT - 1, 0.8 * dm - 1))]
        if self.floors.min() > error or len(grid) == 0:
            return np.inf
        return _SKETCH_SLACK * float(self.least_prices(self.sketch, grid, error).min())


class _Choice(NamedTuple):
    family: _Family
    schedule: Schedule
    offer: int
    distances: Array


class _OutOfWorkError(Exception):
    """A family would take more work than is left."""


class _Search:
    """Work is counted in steps of the walk, so that the same request always gets the same answer."""

    def __init__(self, request: Request, offers: dict[str, list[Offer]]) -> None:
        self.request, self._offers = request, offers
        self.least_floor = np.inf  # the least error that any family could reach
        self.front = Front[_Choice](request.target)
        self._work_left = _MOST_WORK
        self._is_filling = False
        self._waiting: dict[tuple[TransversalCode, str], list[_Family]] = {}  # sketched, and not yet tried

    def _spend(self, code: TransversalCode, work: float) -> None:
        """The user's own codes are always tried, and so is every code until some factory meets the target."""
        if work > self._work_left and self.front.choices and code not in self.request.own:
            raise _OutOfWorkError
        self._work_left -= work

    def _walked(self, family: _Family, schedule: Schedule, footprint: Footprint, with_x: bool) -> tuple[Array, Array]:
        """The price and the error at each point."""
        self._spend(family.code, len(footprint.qubits) * walk_work(schedule, with_x))
        _, acceptance, run_errors = block_outcome(schedule, footprint.rates, with_x=with_x)
        return family.price(footprint, acceptance), run_errors / len(schedule.states)

    def _candidates(self, family: _Family, schedule: Schedule) -> tuple[Array, ...]:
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

    def _try_family(self, family: _Family) -> None:
        self._spend(family.code, _WORK_TO_SCHEDULE * min(family.code.n, _LONGEST_FEEDER))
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
                self.front.add(price, error, _Choice(family, schedule, int(offers[index]), distances[index]))
            if len(batch):
                waiting = waiting[self.front.could_gain(least_prices[waiting], least_errors[waiting])]

    def _is_promising(self, least_price: Callable[[float], float]) -> bool:
        corners = self.front.corners()
        return any(least_price(error) < price for price, error in (corners if self._is_filling else corners[:1]))

    def _sketched(self, code: TransversalCode, layout: str) -> list[_Family]:
        self._spend(code, _WORK_TO_SKETCH)
        sketch = sketch_schedule(code, LANES[layout], is_fed=False)
        floor = _floor(sketch)
        families = [_Family(self.request, code, layout, (), sketch, floor)]
        if self._offers[layout]:
            families.append(_Family(self.request, code, layout, self._offers[layout], sketch, floor))
        self.least_floor = min(self.least_floor, *(float(family.floors.min()) for family in families))
        return families

    def _try_code(self, code: TransversalCode, layout: str) -> None:
        if not self._is_promising(partial(_bare_price, self.request, code, layout)):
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


def _bare_price(request: Request, code: TransversalCode, layout: str, error: float) -> float:
    """Less than any factory with this error costs: the outputs and their lanes alone, with every lane always busy."""
    dx, lanes = least_dx(request.law, error), LANES[layout]
    qubits = 2 * (1 + lanes) * code.k * dx**2
    steps = (code.n - code.stabilizers.shape[0]) / lanes  # each check may take one direct rotation
    return qubits if request.minimize == "qubits" else qubits * steps * dx / MAX_ASPECT / len(states_of(code))


def _offers(request: Request, names: dict[CSSCode, str]) -> dict[str, list[Offer]]:
    """For each layout."""
    feeders = [
        (code, names[code])
        for code in request.codes
        if code.k == 1 and (code.n <= _LONGEST_FEEDER or code in request.own)
    ]
    offers = first_level_offers(request.law, feeders, least_dx(request.law, request.target))
    stated = [] if request.source is None else [stated_offer(request.source)]
    return {layout: offers[layout] + stated for layout in LANES}


def _built(choice: _Choice, names: dict[CSSCode, str]) -> FactoryDesign:
    family = choice.family
    offer = family.offers[choice.offer] if family.offers else Offer(Supply(0.0))
    last = Level(names[family.code], choice.schedule, Distances(*choice.distances.tolist()))
    levels = (*offer.levels, last)
    plan = Plan(law=family.request.law, levels=levels, layout=family.layout, blocks=offer.blocks, source=offer.source)
    factory, states = cost_of(plan), 1.0
    for level, found in zip(levels, factory.levels, strict=True):
        states *= level.schedule.inputs / len(level.schedule.states) / (1 - found.failure)
    return FactoryDesign(
        rounds=tuple(level.name for level in levels),
        cost=states,
        error=factory.error,
        qubits=max(level.schedule.patches for level in levels),
        p=factory.p,
        target=family.request.target,
        protocols=(*offer.codes, family.code),
        volume=factory.volume,
        physical_qubits=factory.qubits,
        cycles=factory.cycles,
        failure=factory.failure,
        distances=tuple(level.distances for level in factory.levels),
        blocks=offer.blocks,
        layout=family.layout,
        factory=factory,
    )


def _why_not(request: Request, least: float) -> str:
    law, target = request.law, request.target
    start = f"no factory of one or two levels takes p = {law.p:g} to {target:g}"
    if least_dx(law, target) > MAX_DISTANCE:
        return f"{start}: that needs distances past {MAX_DISTANCE}"
    if least > target:
        return f"{start}: even with a perfect last block, the least error is about {least:.1g}"
    return f"{start} at any of the distances tried"


def find_factories(request: Request) -> FactoryDesigns:
    if require_probability("the target", request.target) < SMALLEST:
        raise NotFoundError(f"no factory reaches {request.target:g}: errors are tracked down to {SMALLEST:g}")
    if least_dx(request.law, request.target) > MAX_DISTANCE:
        raise NotFoundError(_why_not(request, np.inf))
    names = labels(request.codes)
    search = _Search(request, _offers(request, names))
    codes = [code for code in request.codes if (len(states_of(code)) == code.k) == (request.output == "t")]
    codes.sort(key=lambda code: code.n + _COLUMNS_PER_OUTPUT * code.k)
    rivals, front = [names[code] for code in search.run(codes)], search.front
    if not front.choices:
        raise NotFoundError(_why_not(request, search.least_floor))
    notes = [f"the search reached its limit of work, and did not rule out {listing(rivals)}"]
    designs = tuple(_built(choice, names) for choice in front.choices)
    return FactoryDesigns(
        best=designs[0],
        pareto=designs,
        assumption=f"Every figure is {MODEL}. {TAKEN_AS_FREE}",
        output=request.output,
        minimize=request.minimize,
        notes=tuple(notes) if rivals else (),
    )
