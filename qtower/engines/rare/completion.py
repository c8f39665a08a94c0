"""Completing prefixes by lookup, in a table of all small sets of kinds by their hard syndrome."""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.faint import FAINT, faint_chances
from qtower.engines.phase.memo import UNKNOWN, Memo, recall
from qtower.engines.phase.outcome import Judge, as_shots
from qtower.engines.phase.tables import HARD, OUTPUTS, REACH, SOFT, Model
from qtower.engines.rare.allowance import Allowance
from qtower.engines.rare.kinds import Kinds
from qtower.engines.rare.prefixes import Prefixes
from qtower.support.jit import in_place_kernel, inline

EVERY_ENTRY = 2**31
_SETS_AT_ONCE, _DEAR_SETS_AT_ONCE = 4096, 256  # at level 3, and above it
_ENTRIES_AT_ONCE = 2**24
_WORK_PER_ENTRY, _WORK_PER_SET, _WORK_PER_FAINT_SET = 0.4, 4, 100_000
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


@in_place_kernel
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
    """Sets of kinds that pass the hard checks."""

    sets: Array
    rows: Array  # of the prefixes that each came from
    strides: Array  # how many entries each stands for
    accept: Array  # the chances of acceptance and of an accepted error, or UNKNOWN
    spoil: Array
    exact: Array


def _room_for(count: int, order: int) -> Found:
    return Found(
        sets=np.zeros((count, order), np.int32),
        rows=np.zeros(count, np.int64),
        strides=np.ones(count, np.int64),
        accept=np.full(count, UNKNOWN),
        spoil=np.full(count, UNKNOWN),
        exact=np.ones(count, np.bool_),
    )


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


@in_place_kernel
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
    """Fill `found` with the passing sets that are harmful or not in the memo, and give their number.

    It stops once `found` is full or it has seen many entries, and the cursor then says where to go on.
    """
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
                if count == len(found.rows) or cursor[_SEEN] == _ENTRIES_AT_ONCE:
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
                    accept, spoil = recall(spaces, keys, answers, soft, outputs, reach)
                    if spoil != 0:
                        for i in range(length):
                            found.sets[count, i] = prefixes.chosen[row, i]
                        found.sets[count, length] = kind
                        for i in range(width):
                            found.sets[count, length + 1 + i] = entries[entry, i]
                        found.rows[count], found.strides[count] = row, stride
                        found.accept[count], found.spoil[count] = accept, spoil
                        count += 1
                entry -= stride
        cursor[_KIND] = _FRESH
    cursor[_ROW] = len(known)
    return count


class Completer:
    """One job's way from prefixes to harmful sets. All its work is spent from the allowance."""

    def __init__(self, model: Model, kinds: Kinds, judge: Judge, allowance: Allowance) -> None:
        self._model, self._kinds, self._judge, self._allowance = model, kinds, judge, allowance
        self._examples = kinds.examples
        self._at_once = _SETS_AT_ONCE if model.tables.level == 2 else _DEAR_SETS_AT_ONCE
        self._faint: dict[bytes, tuple[float, float]] = {}  # by a set's hashes

    def _judged(self, found: Found) -> Found:
        """Those of some sets that are harmful, or whose chances had to be estimated."""
        unsure = np.flatnonzero(found.spoil < FAINT)  # as UNKNOWN is
        kinds, before = found.sets[unsure], self._judge.work
        if len(unsure):
            shots = as_shots(np.c_[self._examples[kinds], np.full(len(unsure), self._model.events.always)])
            chances = self._judge.passing(shots)
            for shot in np.flatnonzero(chances.exact & (chances.spoil > 0) & (chances.spoil < FAINT)).tolist():
                key = np.bitwise_xor.reduce(self._kinds.hashes[kinds[shot]]).tobytes()
                if key not in self._faint:
                    self._allowance.spend(_WORK_PER_FAINT_SET)
                    self._faint[key] = faint_chances(self._model.tables, shots, shot)
                chances.accept[shot], chances.spoil[shot] = self._faint[key]
            found.accept[unsure], found.spoil[unsure], found.exact[unsure] = chances
        self._allowance.spend(self._judge.work - before + _WORK_PER_SET * len(found.rows))
        kept = (found.spoil != 0) | ~found.exact
        return Found(*(column[kept] for column in found))

    def harmful_among(self, sets: Array) -> Iterator[Found]:
        """For sets that pass the hard checks, in batches."""
        for start in range(0, len(sets), self._at_once):
            batch = sets[start : start + self._at_once]
            found = _room_for(*batch.shape)
            found.sets[:] = batch
            yield self._judged(found)

    def harmful_completions(self, prefixes: Prefixes, table: Completions, scan: Scan) -> Iterator[Found]:
        """In batches."""
        kinds, memo = self._kinds, self._judge.memo
        found = _room_for(self._at_once, prefixes.chosen.shape[1] + 1 + table.entries.shape[1])
        cursor = np.array([0, _FRESH, _FRESH, 0])
        self._allowance.spend(float((prefixes.high - prefixes.low).sum()))
        while cursor[_ROW] < len(prefixes.low):
            cursor[_SEEN], found.exact[:] = 0, True
            count = _complete(kinds.hashes, kinds.following, prefixes, table, scan, memo, cursor, found)
            self._allowance.spend(_WORK_PER_ENTRY * float(cursor[_SEEN]))
            if count:
                yield self._judged(Found(*(column[:count] for column in found)))
