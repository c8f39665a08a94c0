"""The distances that a search tries, and the ways in which it can feed a block."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.code import TransversalCode
from qtower.prediction.factories.costs import FirstLevel, Supply, first_level, stated_supply
from qtower.prediction.factories.scheduling import find_schedule
from qtower.surface.plan import LANES, MAX_BLOCKS, Level, Source
from qtower.surface.rates import MAX_ASPECT, MAX_DISTANCE, Distances, ErrorLaw

_MOST_FIRST_LEVELS = 150
_LEAST_GAIN = 1.02  # in error, for which a larger or slower first level is kept


class Offer(NamedTuple):
    """A supply, with the first level or the stated source that it comes from."""

    supply: Supply
    levels: tuple[Level, ...] = ()
    codes: tuple[TransversalCode, ...] = ()
    blocks: int | None = None
    source: Source | None = None


def least_dx(law: ErrorLaw, error: float) -> int:
    """Below this, using a state spoils it more often than `error`. It may be past the largest distance."""
    return next((dx for dx in range(3, MAX_DISTANCE + 1, 2) if dx * law(dx) <= error), MAX_DISTANCE + 2)


def distance_grid(lowest_dx: int, highest_dx: int) -> Array:
    """A row for each (dx, dz, dm). The errors that dz and dm let in are detected, so about 2/3 of dx is ample."""
    rows = []
    for dx in range(lowest_dx, min(highest_dx, MAX_DISTANCE) + 1, 2):
        sizes = range(3, min(dx, 2 * dx // 3 + 3) + 1, 2)
        rows += [(dx, dz, dm) for dz in sizes for dm in sizes if dx <= MAX_ASPECT * dm]
    return np.array(rows, np.int64).reshape(-1, len(Distances._fields))


def stated_offer(source: Source) -> Offer:
    return Offer(stated_supply(source), source=source)


def _unbeaten(blocks: FirstLevel, gain: float) -> list[int]:
    """Those whose error is less by `gain` than that of every block which is no larger and no slower."""
    kept: list[int] = []
    for index in np.lexsort((blocks.interval, blocks.qubits)).tolist():
        no_slower = blocks.interval[kept] <= blocks.interval[index] * _LEAST_GAIN
        if gain * blocks.error[index] < blocks.error[kept][no_slower].min(initial=0.5):
            kept.append(index)
    return kept


def _first_levels(law: ErrorLaw, code: TransversalCode, name: str, highest_dx: int) -> list[tuple[FirstLevel, Level]]:
    schedule = find_schedule(code, LANES["two-lane"], is_fed=False)
    floor = first_level(schedule, law, Distances(MAX_DISTANCE, MAX_DISTANCE, MAX_DISTANCE)).error[0]
    grid = distance_grid(3, min(highest_dx, least_dx(law, floor / 100)))
    blocks, gain = first_level(schedule, law, Distances(*grid.T)), _LEAST_GAIN
    kept = _unbeaten(blocks, gain)
    while len(kept) > _MOST_FIRST_LEVELS:
        gain = gain**3
        kept = _unbeaten(blocks, gain)
    return [
        (
            FirstLevel(*(values[index].item() for values in blocks)),
            Level(name, schedule, Distances(*grid[index].tolist())),
        )
        for index in kept
    ]


def first_level_offers(
    law: ErrorLaw, feeders: Sequence[tuple[TransversalCode, str]], last_dx: int
) -> dict[str, list[Offer]]:
    """For each layout of a second level whose dx is at least `last_dx`. Each feeder is a code and its name."""
    offers: dict[str, list[Offer]] = {layout: [] for layout in LANES}
    shortest_step = max(3, last_dx / MAX_ASPECT)
    for code, name in feeders:
        for block, level in _first_levels(law, code, name, last_dx):
            ample = min(MAX_BLOCKS, 2 * ceil(block.interval / shortest_step))  # more would wait for the lanes
            for layout, counts in (("small", [1]), ("two-lane", range(2, ample + 1, 2))):
                offers[layout] += [
                    Offer(block.supply(count, LANES[layout]), (level,), (code,), count) for count in counts
                ]
    return offers
