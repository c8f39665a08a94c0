"""The first kinds of sets that may pass the hard checks: all of them in turn, or random ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.rare.kinds import Kinds

_PREFIXES_AT_ONCE = 2**17
_WAYS = 4  # of drawing a prefix


class Prefixes(NamedTuple):
    """Row i stands for `chosen[i]`, followed by any one kind from `low[i]` up to but not including `high[i]`."""

    chosen: Array
    hashes: Array  # of `chosen`, and of what always happens
    low: Array
    high: Array


def _prefixes(kinds: Kinds, chosen: Array, low: Array, high: Array) -> Prefixes:
    hashes = np.tile(kinds.always_hashes, (len(chosen), 1))
    for column in chosen.T:
        hashes ^= kinds.hashes[column]
    return Prefixes(np.ascontiguousarray(chosen, np.int32), hashes, low.astype(np.int64), high.astype(np.int64))


def _pieces(sizes: Array) -> Iterator[slice]:
    """Runs of rows whose sizes add up to about _PREFIXES_AT_ONCE."""
    before = (np.cumsum(sizes) - sizes) // _PREFIXES_AT_ONCE
    edges = np.r_[np.flatnonzero(np.diff(before, prepend=-1)), len(sizes)].tolist()
    return map(slice, edges[:-1], edges[1:])


def every_prefix(kinds: Kinds, length: int) -> Iterator[Prefixes]:
    """All prefixes of this length, in batches."""

    def extend(chosen: Array, low: Array, syndromes: Array) -> Iterator[Prefixes]:
        sizes = np.maximum(kinds.limits(syndromes) - low, 0)
        for piece in _pieces(sizes):
            if chosen.shape[1] == length - 1:
                yield _prefixes(kinds, chosen[piece], low[piece], low[piece] + sizes[piece])
                continue
            parents = np.repeat(np.arange(piece.start, piece.stop), sizes[piece])
            added = np.arange(len(parents)) - np.searchsorted(parents, parents) + low[parents]
            longer = np.c_[chosen[parents], added]
            yield from extend(longer, kinds.following[added], syndromes[parents] ^ kinds.syndromes[added])

    return extend(np.zeros((1, 0), np.int32), np.zeros(1, np.int64), kinds.always_syndrome[None, :])


def random_prefixes(
    kinds: Kinds, masses: Array, length: int, order: int, count: int, rng: np.random.Generator
) -> tuple[Prefixes, Array]:
    """Those of `count` random prefixes that can go on, and for each length up to theirs the chance of each.

    Half take each next kind in proportion to its mass, which suits faults that cluster. The others take it as the
    first of all the faults still to come, drawn independently, which suits faults that are spread out.

    Half of each go by *levelled* masses, to which the mean mass is added. A likely set may well start with an
    unlikely fault, and would otherwise hardly ever be drawn.
    """
    # The mass of each kind and all later ones.
    plain, levelled = (np.r_[np.cumsum(each[::-1])[::-1], 0] / each.sum() for each in (masses, masses + masses.mean()))
    chosen, syndromes = np.zeros((count, length), np.int64), np.tile(kinds.always_syndrome, (count, 1))
    low, alive = np.zeros(count, np.int64), np.ones(count, np.bool_)
    each_way, chances = np.ones((_WAYS, count)), np.full((count, length), np.inf)
    shares = np.bincount(np.arange(count) % _WAYS, minlength=_WAYS) / count
    for step in range(length):
        high, luck = kinds.limits(syndromes), rng.random(count)
        ways, added = (plain, plain ** (order - step), levelled, levelled ** (order - step)), np.zeros(count, np.int64)
        for way, tails in enumerate(ways):
            rows = slice(way, None, _WAYS)
            top, bottom = tails[low[rows]], tails[high[rows]]
            added[rows] = np.searchsorted(-tails, luck[rows] * (top - bottom) - top, side="right") - 1
            alive[rows] &= top > bottom
        added = np.where(alive, np.clip(added, low, high - 1), 0)
        for way, tails in enumerate(ways):
            each_way[way] *= alive * (tails[added] - tails[added + 1]) / np.maximum(tails[low] - tails[high], 1e-300)
        mixed = shares @ each_way
        alive &= mixed > 0
        chances[alive, step] = mixed[alive]
        chosen[:, step], low = added, kinds.following[added]
        syndromes ^= kinds.syndromes[added]
    return _prefixes(kinds, chosen[:, :-1], chosen[:, -1], chosen[:, -1] + alive), chances
