"""The cheapest factories for a target error, as `design` gives them."""

from dataclasses import dataclass

import numpy as np

from qtower.codes.code import CSSCode
from qtower.prediction.design import Design, DesignResult
from qtower.prediction.factories.costs import MODEL, TAKEN_AS_FREE, Factory, Supply, cost_of
from qtower.prediction.factories.families import Request
from qtower.prediction.factories.scheduling import states_of
from qtower.prediction.factories.search import Choice, Search
from qtower.prediction.factories.supplies import Offer, first_level_offers, least_dx, stated_offer
from qtower.prediction.model import SMALLEST
from qtower.protocols.labels import labels
from qtower.support.display import shows
from qtower.support.errors import NotFoundError, listing, require_probability
from qtower.surface.plan import LANES, Level, Plan
from qtower.surface.rates import MAX_DISTANCE, Distances

_COLUMNS_PER_OUTPUT = 6  # small codes are quick, and go first so that the front can rule out the large ones
_LONGEST_FEEDER = 50  # columns. A longer first level costs too much to feed a second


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


def _built(choice: Choice, names: dict[CSSCode, str]) -> FactoryDesign:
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
    search = Search(request, _offers(request, names))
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
