"""Codes made by turning the inputs of a *parent* into outputs.

A parent is a matrix on which T gates do nothing. An input can become an output, at distance d, if it lies in no set of
d inputs or fewer that passes the checks.
"""

from functools import cache
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Bits
from qtower.codes.shear.pool import Allowance
from qtower.support.jit import in_place_kernel, inline, internal

_MOST_TABULATED = 3_000_000
_MOST_LOOKED_UP = 150_000_000
_WORK_OF_A_STEP = 100_000
_WORK_OF_A_LOOKUP = 3
_STEPS_WHEN_FAR = 20  # without a gain, while the outputs are far fewer than wanted
_STEPS_WHEN_NEAR = 2000
_WORK_OF_A_STEM = 20
_SETS_IN_A_BUCKET = 2**14
_SLOT_BITS = 16
_BATCH_ENDS = (3, 50)  # candidates go through the buckets in batches, since one that is free is enough
_FEW_BUCKETS = 5  # a step looks at one bucket in this many
_NONE = -1


class Parent(NamedTuple):
    name: str
    matrix: Bits

    @property
    def n(self) -> int:
        return int(self.matrix.shape[1])


def _monomials(points: Array, variables: int, degree: int) -> Bits:
    """A basis of the polynomials up to this degree, on these points."""
    masks = [sum(1 << j for j in subset) for r in range(degree + 1) for subset in combinations(range(variables), r)]
    return gf2.dense(gf2.basis(gf2.sparse(np.array([points & mask == mask for mask in masks]))))


def _remainder(a: int, b: int) -> int:
    """Of polynomials over GF(2)."""
    while a.bit_length() >= b.bit_length():
        a ^= b << (a.bit_length() - b.bit_length())
    return a


def _cyclic(prime: int) -> Bits:
    """The powers of a root of unity of this order, then 0, under a row of ones."""
    factor = 2**prime - 1  # split it down to one that is irreducible, by Berlekamp's method
    for leader in range(1, prime):
        common, other = factor, sum({1 << (leader * pow(2, i, prime) % prime) for i in range(prime)})
        while other:
            common, other = other, _remainder(common, other)
        factor = common if common > 1 else factor
    degree = factor.bit_length() - 1
    columns = [_remainder(1 << power, factor) for power in range(prime)] + [0]
    return np.array([gf2.bits_of(column | 1 << degree, degree + 1) for column in columns]).T


@cache
def parents() -> tuple[Parent, ...]:
    corners = np.arange(2**9)
    return (
        Parent("RM(2,7)", _monomials(np.arange(2**7), 7, 2)),
        Parent("two 7-cubes that share a 5-cube", _monomials(corners[(corners < 128) != (corners & 96 == 0)], 9, 2)),
        Parent("the cyclic code of length 223", _cyclic(223)),
        Parent("RM(3,10)", _monomials(np.arange(2**10), 10, 3)),
    )


def can_puncture(n: int, d: int) -> bool:
    """Whether the sets of inputs are few enough to list."""
    return d > 2 and comb(n, (d - 1) // 2) <= _MOST_TABULATED and comb(n, d // 2) <= _MOST_LOOKED_UP


def _stems(n: int, size: int) -> Array:
    """Every set of fewer inputs than `size`, in the order of their last inputs. A short one starts with −1."""
    stems = np.full((1, size), _NONE, np.int16)
    for place in range(size - 1):
        before = np.searchsorted(stems.max(axis=1), np.arange(n))
        heads = np.arange(before.sum()) - np.repeat(np.cumsum(before) - before, before)
        longer = stems[heads]
        longer[:, place] = np.repeat(np.arange(n), before)
        stems = np.concatenate([stems[:1], longer])
    return stems


class _Sets(NamedTuple):
    """The sets of inputs up to some size, each a *stem* and one later input. The stems are grouped in buckets.

    A bucket is the lowest bits of a syndrome. Going through the sums one bucket at a time keeps them in the cache.
    """

    stems: Array
    ends: Array  # the last input of each stem
    sums: Array  # of its syndromes
    starts: Array  # of each bucket


def _sets(stems: Array, padded_syndromes: Array, buckets: int) -> _Sets:
    sums = np.zeros(len(stems), np.uint64)
    for members in stems.T[:-1]:
        sums ^= padded_syndromes[members]
    bucket = (sums % np.uint64(buckets)).astype(np.uint16)
    order = np.argsort(bucket, kind="stable")
    stems = stems.take(order, axis=0)
    return _Sets(stems, stems[:, -2:][:, 0].copy(), sums[order], np.searchsorted(bucket[order], np.arange(buckets + 1)))


class _Table(NamedTuple):
    """The small sets of one bucket, chained by the top bits of their sums."""

    head: Array
    following: Array
    sums: Array
    stem: Array
    last: Array


def _empty_table(count: int) -> _Table:
    following, stem, last = (np.zeros(count, np.int32) for _ in range(3))
    return _Table(np.zeros(2**_SLOT_BITS, np.int32), following, np.zeros(count, np.uint64), stem, last)


@inline
def _slot(total: np.uint64) -> np.uint64:
    return total >> np.uint64(64 - _SLOT_BITS)


@inline
def _group(sets: _Sets, bucket: int, rest: np.uint64) -> int:
    """The bucket of the stems whose sum with `rest` is in this bucket."""
    return bucket ^ int(np.int64(rest & np.uint64(len(sets.starts) - 2)))


@inline
def _holds(stem: Array, x: int) -> bool:
    is_found = False
    for member in stem:
        is_found |= member == x
    return is_found


@internal
def _tabulate(small: _Sets, syndromes: Array, bucket: int, table: _Table) -> int:
    for slot in range(len(table.head)):
        table.head[slot] = _NONE
    entry = 0
    for last in range(len(syndromes)):
        group = _group(small, bucket, syndromes[last])
        for stem in range(small.starts[group], small.starts[group + 1]):
            if small.ends[stem] >= last:
                break
            total = small.sums[stem] ^ syndromes[last]
            table.sums[entry], table.stem[entry], table.last[entry] = total, stem, last
            table.following[entry] = table.head[_slot(total)]
            table.head[_slot(total)] = entry
            entry += 1
    return entry


@internal
def _is_a_sum(x: int, small: _Sets, large: _Sets, syndromes: Array, bucket: int, table: _Table) -> tuple[bool, int]:
    """Whether x is the sum of a small set in the table and a large set, neither with x; and the look-ups made."""
    lookups = 0
    for last in range(len(syndromes) - 1, -1, -1):
        rest = syndromes[last] ^ syndromes[x]
        group = _group(large, bucket, rest)
        for stem in range(large.starts[group], large.starts[group + 1]):
            if large.ends[stem] >= last or last == x:
                break
            lookups += 1
            total = large.sums[stem] ^ rest
            is_found, entry = total == 0, table.head[_slot(total)]
            while entry != _NONE and not is_found:
                if table.sums[entry] == total and table.last[entry] != x:
                    is_found = not _holds(small.stems[table.stem[entry]], x)
                entry = table.following[entry]
            if is_found and not _holds(large.stems[stem], x):
                return True, lookups
    return False, lookups


@in_place_kernel
def _free_input(
    candidates: Array, small: _Sets, large: _Sets, syndromes: Array, table: _Table, buckets: int
) -> tuple[int, int]:
    """The first candidate that is no sum of a small and a large set in this many buckets, or −1; and the look-ups."""
    left, work = len(candidates), 0
    for bucket in range(buckets):
        work += _tabulate(small, syndromes, bucket, table)
        most, kept = (left if bucket + 1 < buckets else 1), 0
        for i in range(left):
            if kept < most:
                is_a_sum, lookups = _is_a_sum(candidates[i], small, large, syndromes, bucket, table)
                work += lookups
                candidates[kept] = candidates[i]
                kept += not is_a_sum
        left = kept
        if left == 0:
            return _NONE, work
    return candidates[0], work


def make_output(matrix: Bits, column: int, checks: Array) -> int:
    """Add a check that holds this column to the other rows that do. Returns its row, which is then a logical."""
    row = int(checks[matrix[checks, column].argmax()])
    others = np.flatnonzero(matrix[:, column])
    matrix[others[others != row]] ^= matrix[row]
    return row


class Punctured(NamedTuple):
    matrix: Bits
    k: int
    work: int


class _Search:
    """A parent in which some columns are outputs."""

    def __init__(self, parent: Bits, d: int, rng: np.random.Generator) -> None:
        height, self._n = parent.shape
        self._matrix, self._rng = parent.copy(), rng
        self._stems = {size: _stems(self._n, size) for size in ((d - 1) // 2, d // 2)}
        count = sum(comb(self._n, size + 1) for size in range(min(self._stems)))
        self._table, self._buckets = _empty_table(count), 2 ** (count // _SETS_IN_A_BUCKET).bit_length()
        self._row_hashes = rng.integers(0, 2**64, height, np.uint64)
        self._released: list[int] = []
        self.row_of: dict[int, int] = {}  # by output
        self.work = 0

    @property
    def _checks(self) -> Array:
        return np.delete(np.arange(len(self._matrix)), list(self.row_of.values()))

    @property
    def matrix(self) -> Bits:
        return np.delete(self._matrix[[*self.row_of.values(), *self._checks]], list(self.row_of), axis=1)

    def _add_one_of(self, columns: Array, buckets: int) -> bool:
        """Make an output of the first of these columns that is free in this many buckets. Says if there was one."""
        checks, inputs = self._checks, np.delete(np.arange(self._n), list(self.row_of))
        syndromes = np.bitwise_xor.reduce(self._matrix[checks][:, inputs] * self._row_hashes[checks, None], axis=0)
        padded = np.concatenate([syndromes, np.zeros(len(self.row_of) + 1, np.uint64)])
        sets = [_sets(stems, padded, self._buckets) for stems in self._stems.values()]
        places = np.searchsorted(inputs, columns)
        self.work += _WORK_OF_A_STEP + _WORK_OF_A_STEM * len(sets[-1].stems)
        for batch in np.split(places[syndromes[places] != 0], _BATCH_ENDS if buckets > 1 else ()):
            free, lookups = _free_input(batch, sets[0], sets[-1], syndromes, self._table, buckets)
            self.work += _WORK_OF_A_LOOKUP * lookups
            if free != _NONE:
                self.row_of[int(inputs[free])] = make_output(self._matrix, inputs[free], checks)
                return True
        return False

    def step(self) -> None:
        """Add a random output if there is one. If not, release one, now and then more, and forbid it for a step.

        A light set splits in so many ways that a few buckets nearly always hold one. So a step looks at no more.
        """
        columns = self._rng.permutation(np.delete(np.arange(self._n), [*self.row_of, *self._released]))
        if self._add_one_of(columns, min(self._buckets, max(self._buckets // _FEW_BUCKETS, _FEW_BUCKETS))):
            self._released = []
            return
        count = 1 if self._rng.random() < 0.9 else self._rng.integers(2, 5)
        self._released = self._rng.permutation(list(self.row_of))[:count].tolist()
        for output in self._released:
            del self.row_of[output]

    def make_sure(self, known: set[int]) -> None:
        """Look at every bucket for each output but those known to be free together, and release any that fails."""
        doubtful = [output for output in self.row_of if output not in known]
        self.row_of = {output: row for output, row in self.row_of.items() if output in known}
        for output in doubtful:
            self._add_one_of(np.array([output]), self._buckets)


def puncture(parent: Bits, wanted: int, d: int, rng: np.random.Generator, allowance: Allowance) -> Punctured:
    """The code with the most outputs found. The search gives up sooner while those are far fewer than `wanted`."""
    search, best = _Search(parent, d, rng), parent
    outputs: set[int] = set()
    without_gain = 0
    while search.work < allowance.work:
        search.step()
        without_gain += 1
        if len(search.row_of) > len(outputs):
            search.make_sure(outputs)
        if len(search.row_of) > len(outputs):
            best, outputs, without_gain = search.matrix, set(search.row_of), 0
        if without_gain == (_STEPS_WHEN_NEAR if 0.7 * wanted < len(outputs) else _STEPS_WHEN_FAR):
            break
    return Punctured(best, len(outputs), search.work)
