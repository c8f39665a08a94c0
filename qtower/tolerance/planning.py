"""The stages of one search, and the work that each gets."""

from dataclasses import replace
from functools import lru_cache
from random import Random
from typing import NamedTuple

from qtower.codes.code import DivisibleCode, TransversalCode, require_divisible
from qtower.protocols.catalogue import inner_by_name
from qtower.support import progress
from qtower.tolerance.counting import QUICK_ORDER
from qtower.tolerance.draft import Draft, Rules, read_out
from qtower.tolerance.estimate import Estimator
from qtower.tolerance.finishing import fewest_qubits
from qtower.tolerance.growth import find_growth
from qtower.tolerance.outlines import cultivation_outline, grown_outline, verified_outline
from qtower.tolerance.search import Listing, Search

CULTIVATION, VERIFIED = "cultivation", "verified"
# Work is counted in lookups, of which one core does about 1.5e8 a second.
MOST_WORK = 5e10
_EFFORT_FOR_A_READOUT = 0.5
_OUTLINES = 4
_MOST_REPEATS = 3  # of a stage that ends with a shortfall
_CORE_DISTANCE = 3  # of a Reed-Muller code


class Stage(NamedTuple):
    distance: int
    listings: tuple[Listing, ...]
    work_per_step: float  # of the outline


_QUICK = tuple(Listing(order) for order in range(1, QUICK_ORDER + 1))
_UNMIXED = (*_QUICK, Listing(4, is_unmixed=True))
_STAGES = {
    1: [Stage(1, _QUICK[:1], 1e6)],
    2: [Stage(2, _QUICK[:2], 3e6)],
    3: [Stage(3, _QUICK, 3e7)],
    4: [Stage(4, _QUICK, 1e7), Stage(4, _UNMIXED, 2e7)],
    5: [Stage(4, _QUICK, 1e7), Stage(5, _UNMIXED, 5e7), Stage(5, (*_UNMIXED, Listing(4)), 6e7)],
}
MAX_FAULT_DISTANCE = max(_STAGES)


class Found(NamedTuple):
    rules: Rules
    draft: Draft
    work: int


def _grown_outlines(
    code: DivisibleCode, distance: int, seed: int, rng: Random
) -> tuple[list[tuple[Rules, Draft]], int]:
    """Outlines whose first routine runs on a Reed-Muller code, if that grows into this one; and the work for it."""
    if distance <= _CORE_DISTANCE or code.n < 2 ** (code.level + 1):
        return [], 0
    core = inner_by_name(f"reed-muller:{code.level + 1}")
    growth = find_growth(core, code, rng)
    if growth is None:
        return [], 0
    rules, draft, work = search_for(core, CULTIVATION, _CORE_DISTANCE, seed)
    starts = [grown_outline(rules, draft, growth, code.n) for _ in range(_OUTLINES)]
    return [cultivation_outline(code, distance, rng, start) for start in starts], work


def _outlines(
    code: TransversalCode, form: str, distance: int, seed: int, rng: Random
) -> tuple[list[tuple[Rules, Draft]], int]:
    """First drafts that all have the same rules, and the work that went into them."""
    if form == VERIFIED:
        return [verified_outline(code, rng) for _ in range(_OUTLINES)], 0
    inner = require_divisible(code)
    grown, work = _grown_outlines(inner, distance, seed, rng)
    return grown or [cultivation_outline(inner, distance, rng) for _ in range(_OUTLINES)], work


def _through_stages(rules: Rules, drafts: list[Draft], distance: int, rng: Random, title: str, effort: float) -> Found:
    """The best draft found. It stops at a stage that it cannot pass, or whose sets are too many to list."""
    if not drafts[0].cnots:  # a product state, in which there is nothing to check
        return Found(rules, drafts[0], 0)
    estimator, stages, most_work = Estimator(rules, rng), _STAGES[distance], effort * MOST_WORK
    steps = effort * min(len(drafts[0].steps), MOST_WORK / sum(stage.work_per_step for stage in stages))
    for number, stage in enumerate(stages, start=1):
        best = None
        for repeat in range(1 + _MOST_REPEATS):
            work = min(stage.work_per_step * steps, most_work - estimator.work)
            what = f"{title} at fault distance {distance}: stage {number} of {len(stages)}"
            with progress.task(f"searching again for {what}" if repeat else f"searching for {what}", work) as advance:
                is_pressed = repeat > 0 or rules.is_read_out
                search = Search(estimator, rng, advance, stage.distance, stage.listings, is_pressed=is_pressed)
                best = search.tournament(drafts, work)
            drafts = [best.draft] if best else drafts
            if best is None or not best.penalty or estimator.work >= most_work:
                break
        if best is None or best.penalty:
            break
    return Found(rules, drafts[0], estimator.work)


@lru_cache(maxsize=32)
def search_for(code: TransversalCode, form: str, distance: int, seed: int) -> Found:
    """With any pair of qubits coupled, and a perfect round at the end."""
    rng = Random(seed)
    outlines, earlier_work = _outlines(code, form, distance, seed, rng)
    found = _through_stages(outlines[0][0], [draft for _, draft in outlines], distance, rng, code.name, 1)
    return found._replace(work=earlier_work + found.work)


@lru_cache(maxsize=32)
def search_for_readout(code: TransversalCode, form: str, distance: int, seed: int, room: int | None = None) -> Found:
    """That draft, changed until it does without the perfect round's Z checks, which an X or Y readout cannot show.

    If the result needs more qubits than there is `room` for, the search runs again within that many.
    """
    if room is not None:
        unbounded = search_for_readout(code, form, distance, seed)
        if fewest_qubits(unbounded.draft, code.n) <= room:
            return unbounded
    rules, draft, earlier_work = search_for(code, form, distance, seed)
    rules, title = replace(read_out(rules, draft), most_qubits=room), f"the readout of {code.name}"
    found = _through_stages(rules, [draft], distance, Random(seed), title, _EFFORT_FOR_A_READOUT)
    return found._replace(work=earlier_work + found.work)
