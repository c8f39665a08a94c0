"""Completing prefixes by lookup, in a table of all small sets of kinds by their hard syndrome."""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.memo import Memo, recall
from qtower.engines.phase.outcome import Judge, as_shots
from qtower.engines.phase.tables import HARD, OUTPUTS, REACH, SOFT
from qtower.engines.rare.kinds import Kinds
from qtower.engines.rare.prefixes import Prefixes
from qtower.support.jit import inline, kernel

EVERY_ENTRY = 2**31
_SETS_AT_ONCE = 4096
_WORK_PER_ENTRY, _WORK_PER_SET = 0.4, 4
_ROW, _KIND, _ENTRY, _SEEN = range(4)  # of the cursor: where `_complete` goes on, and how many entries it has seen
_FRESH = -2  # in place of a kind or an entry: start from the first


class Completions(NamedTuple):
    """Bucket b is entries[starts[b]:starts[b + 1]], in order of their first kinds. Syndromes may share a bucket."""

    starts: Array
    entries: Array


def _buckets(entries: int) -> int:
    return 1 << entries.bit_length()


def table_size(kinds: int, width: int) -> tuple[int, int]:
    """The entries and the bytes of a table of all sets of `width` kinds."""
    entries = comb(kinds + width - 1, width)
    return entries, 4 * (width * entries + _buckets(entries))


@inline
def _bucket(hard: np.uint64, starts: Array) -> np.uint64:
    mixed = hard * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xBF58476D1CE4E5B9)
    return mixed >> np.uint64(32) & np.uint64(len(starts) - 2)


@kernel
def _tabulate(hashes: Array, following: Array, table: Completions, current: Array, placing: bool) -> None:
    """Go through the sets from the last to the first. Count each in its bucket, or place it at the bucket's end."""
    starts, entries = table
    width = len(current)
    while current[0] >= 0:
        hard, possible = hashes[current[0], HARD], True
        for i in range(1, width):
            hard ^= hashes[current[i], HARD]
            possible &= current[i] >= following[current[i - 1]]
        bucket = _bucket(hard, starts)
        if possible and placing:
            starts[bucket] -= 1
            for i in range(width):
                entries[starts[bucket], i] = current[i]
        elif possible:
            starts[bucket] += 1
        place = width - 1
        while place > 0 and current[place] == current[place - 1]:
            place -= 1
        current[place] -= 1
        for i in range(place + 1, width):
            current[i] = len(hashes) - 1


def completions(kinds: Kinds, width: int) -> Completions:
    size, _ = table_size(len(kinds), width)
    table = Completions(np.zeros(_buckets(size) + 1, np.int32), np.zeros((size, width), np.int32))
    _tabulate(kinds.hashes, kinds.following, table, np.full(width, len(kinds) - 1), False)
    np.cumsum(table.starts, out=table.starts)
    _tabulate(kinds.hashes, kinds.following, table, np.full(width, len(kinds) - 1), True)
    return table


class Scan(NamedTuple):
    """How to go through the buckets, and what is seen there."""

    most: int  # from a larger bucket, only every so many entries are taken
    luck: Array  # per row of prefixes, in [0, 1): which those are
    masses: Array  # per kind
    passing: Array  # per row of prefixes, the sum over its completions of the product of their masses


class Found(NamedTuple):
    """Sets of kinds, the row of prefixes that each came from, and how many entries each stands for."""

    sets: Array
    rows: Array
    strides: Array


@inline
def _first_from(entries: Array, low: int, high: int, kind: int) -> int:
    """The first of the entries from `low` to `high` that starts with this kind or a later one."""
    while low < high:
        middle = (low + high) // 2
        if entries[middle, 0] < kind:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _complete(
    hashes: Array,
    following: Array,
    prefixes: Prefixes,
    table: Completions,
    scan: Scan,
    memo: Memo,
    cursor: Array,
    found: Found,
) -> int:
    """Fill `found` with the passing sets that are harmful or not in the memo, and give their number."""
    starts, entries = table
    spaces, keys, answers = memo
    known, masses, count = prefixes.hashes, scan.masses, 0
    length, width = prefixes.chosen.shape[1], entries.shape[1]
    for row in range(cursor[_ROW], len(known)):
        first = prefixes.low[row] if cursor[_KIND] == _FRESH else cursor[_KIND]
        for kind in range(first, prefixes.high[row]):
            hard = known[row, HARD] ^ hashes[kind, HARD]
            bucket = _bucket(hard, starts)
            bottom, entry, stride = starts[bucket], starts[bucket + np.uint64(1)] - 1, 1
            if entry - bottom >= scan.most:
                bottom = _first_from(entries, bottom, entry + 1, following[kind])
            if entry - bottom >= scan.most:
                stride = (entry - bottom) // scan.most + 1
                entry -= int(scan.luck[row] * stride)
            if cursor[_ENTRY] != _FRESH:
                entry, cursor[_ENTRY] = cursor[_ENTRY], _FRESH
            while entry >= bottom and entries[entry, 0] >= following[kind]:
                if count == len(found.rows):
                    cursor[_ROW], cursor[_KIND], cursor[_ENTRY] = row, kind, entry
                    return count
                cursor[_SEEN] += 1
                left, soft = hard, known[row, SOFT] ^ hashes[kind, SOFT]
                outputs, reach = known[row, OUTPUTS] ^ hashes[kind, OUTPUTS], known[row, REACH] ^ hashes[kind, REACH]
                mass = float(stride)
                for i in range(width):
                    other = np.uint64(entries[entry, i])
                    left, soft = left ^ hashes[other, HARD], soft ^ hashes[other, SOFT]
                    outputs, reach = outputs ^ hashes[other, OUTPUTS], reach ^ hashes[other, REACH]
                    mass *= masses[other]
                if left == 0:
                    scan.passing[row] += mass
                    _, spoil = recall(spaces, keys, answers, soft, outputs, reach)
                    if spoil != 0:
                        for i in range(length):
                            found.sets[count, i] = prefixes.chosen[row, i]
                        found.sets[count, length] = kind
                        for i in range(width):
                            found.sets[count, length + 1 + i] = entries[entry, i]
                        found.rows[count], found.strides[count] = row, stride
                        count += 1
                entry -= stride
        cursor[_KIND] = _FRESH
    cursor[_ROW] = len(known)
    return count


class Harmful(NamedTuple):
    """Harmful sets, with their chances of acceptance and of an accepted error."""

    sets: Array
    rows: Array
    strides: Array
    accept: Array
    spoil: Array
    exact: Array


def judged(kinds: Kinds, found: Found, judge: Judge, always: int) -> Harmful:
    """Those of some sets that pass the hard checks which are harmful, or whose chances had to be estimated."""
    events = np.c_[kinds.examples[found.sets], np.full(len(found.sets), always)]
    shots = as_shots(events)
    chances = judge.passing(shots)
    judge.sharpen(shots, chances)
    kept = (chances.spoil != 0) | ~chances.exact
    return Harmful(*(column[kept] for column in (*found, *chances)))


def harmful_sets(
    kinds: Kinds, prefixes: Prefixes, table: Completions, scan: Scan, judge: Judge, always: int
) -> Iterator[Harmful]:
    """The harmful completions of some prefixes, in batches. The work of finding them is added to the judge's."""
    order = prefixes.chosen.shape[1] + 1 + table.entries.shape[1]
    sets = np.zeros((_SETS_AT_ONCE, order), np.int32)
    found = Found(sets, np.zeros(_SETS_AT_ONCE, np.int64), np.zeros(_SETS_AT_ONCE, np.int64))
    cursor = np.array([0, _FRESH, _FRESH, 0])
    while cursor[_ROW] < len(prefixes.low):
        count = _complete(kinds.hashes, kinds.following, prefixes, table, scan, judge.memo, cursor, found)
        judge.work += _WORK_PER_SET * count
        if count:
            yield judged(kinds, Found(*(column[:count] for column in found)), judge, always)
    judge.work += float((prefixes.high - prefixes.low).sum() + _WORK_PER_ENTRY * cursor[_SEEN])
