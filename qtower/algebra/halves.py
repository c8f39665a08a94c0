"""Count the vectors of one weight that pass some checks and flip a logical, by meeting in the middle.

Such a vector splits into two halves with one syndrome and different flips. The halves are too many to hold at once,
so they are listed one bucket at a time, where a bucket is a few bits of a linear hash of the syndrome.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.support import progress
from qtower.support.jit import kernel

_BUCKET, _SYNDROME, _FLIP = range(3)  # the words of a column, or of a sum of columns
_HALVES_IN_A_BUCKET = 2**16
_HALVES_IN_A_CALL = 2**25
_TABLE_IS_FULL = -1


class _Halves(NamedTuple):
    """The sets of one size, each as a front part and a back part whose columns all come later."""

    fronts: Array
    last_of_front: Array
    backs: Array  # by bucket, and within one from the latest first column down
    first_of_back: Array
    starts: Array  # of each bucket among the backs


def _subsets(columns: Array, size: int) -> tuple[Array, Array, Array]:
    """The sum of each set of this size, its first column and its last."""
    n = len(columns)
    sums, first, last = np.zeros((1, 3), np.uint64), np.array([n]), np.array([-1])
    for _ in range(size):
        counts = np.searchsorted(last, np.arange(n))
        heads = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        last = np.repeat(np.arange(n), counts)
        sums, first = sums[heads] ^ columns[last], np.minimum(first[heads], last)
    return sums, first, last


def _halves(columns: Array, size: int, buckets: int) -> _Halves:
    fronts, _, last = _subsets(columns, size // 2)
    backs, first, _ = _subsets(columns, size - size // 2)
    order = np.lexsort((-first, backs[:, _BUCKET]))
    starts = np.searchsorted(backs[order, _BUCKET].astype(np.int64), np.arange(buckets + 1))
    return _Halves(fronts, last, backs[order], first[order], starts)


@kernel
def _count_matches(small: _Halves, large: _Halves, buckets: Array, slots: int) -> int:
    """The pairs of a small and a large half with one syndrome and different flips, in these buckets."""
    table = np.zeros((slots, 4), np.uint64)  # a bucket plus 1, a syndrome, a flip and how many halves have them
    last_slot, matches = np.uint64(slots - 1), 0
    for bucket in buckets:
        stamp, used = np.uint64(bucket + 1), 0
        for is_storing in (True, False):
            halves = small if is_storing else large
            for front in range(len(halves.fronts)):
                group = np.int64(halves.fronts[front, _BUCKET]) ^ bucket
                for back in range(halves.starts[group], halves.starts[group + 1]):
                    if halves.first_of_back[back] <= halves.last_of_front[front]:
                        break
                    syndrome = halves.fronts[front, _SYNDROME] ^ halves.backs[back, _SYNDROME]
                    flip = halves.fronts[front, _FLIP] ^ halves.backs[back, _FLIP]
                    slot = syndrome & last_slot
                    while table[slot, 0] == stamp:
                        if table[slot, 1] == syndrome and is_storing and table[slot, 2] == flip:
                            break
                        if table[slot, 1] == syndrome and not is_storing and table[slot, 2] != flip:
                            matches += int(np.int64(table[slot, 3]))
                        slot = (slot + np.uint64(1)) & last_slot
                    if is_storing and table[slot, 0] == stamp:
                        table[slot, 3] += np.uint64(1)
                    elif is_storing:
                        table[slot, 0], table[slot, 1], table[slot, 2], table[slot, 3] = stamp, syndrome, flip, 1
                        used += 1
                        if 4 * used > 3 * slots:
                            return _TABLE_IS_FULL
    return matches


def halves_to_list(n: int, weight: int) -> int:
    """The work of a count, to which its time is about proportional."""
    return comb(n, weight // 2) + comb(n, weight - weight // 2)


def _matches(checks: Sparse, logicals: Sparse, weight: int, one_bucket_in: int) -> int:
    n, small_size, rng = checks.shape[1], weight // 2, np.random.default_rng(0)
    in_a_bucket = max(_HALVES_IN_A_BUCKET, 2 * comb(n, (weight + 1) // 4))
    buckets = max(one_bucket_in, 2 ** (comb(n, small_size) // in_a_bucket).bit_length())
    columns = np.zeros((n, 3), np.uint64)
    columns[:, _BUCKET] = gf2.combine(gf2.transpose(checks), rng.integers(0, buckets, checks.shape[0], np.uint64))
    columns[:, _SYNDROME] = gf2.combine(gf2.transpose(checks), rng.integers(0, 2**64, checks.shape[0], np.uint64))
    columns[:, _FLIP] = gf2.combine(gf2.transpose(logicals), gf2.hash_words(logicals.shape[0], rng))
    small, large = _halves(columns, small_size, buckets), _halves(columns, weight - small_size, buckets)
    wanted, work = np.arange(0, buckets, one_bucket_in), halves_to_list(n, weight) // one_bucket_in
    slots, total = 4 << (comb(n, small_size) // buckets).bit_length(), 0
    with progress.task(f"listing errors of weight {weight}", len(wanted)) as advance:
        for part in np.array_split(wanted, 1 + work // _HALVES_IN_A_CALL):
            while (found := _count_matches.for_steps(2 * work)(small, large, part, slots)) == _TABLE_IS_FULL:
                slots *= 2
            total += int(found)
            advance(len(part))
    return total


def _one_bucket_in(weight: int) -> int:
    """Among any eight vectors of three bits that sum to 0, some four sum to 0.

    So to find some vector of weight 7 or 8, it is enough to list the buckets whose three lowest bits are 0.
    """
    return 8 if weight in (7, 8) else 1


def halves_to_certify(n: int, weight: int) -> int:
    """The work of `has_none_below`."""
    return sum(halves_to_list(n, lighter) // _one_bucket_in(lighter) for lighter in range(1, weight))


def has_none_below(checks: Sparse, logicals: Sparse, weight: int) -> bool:
    """Whether every vector that passes the checks and flips a logical has at least this weight."""
    return not any(_matches(checks, logicals, lighter, _one_bucket_in(lighter)) for lighter in range(1, weight))


def count_lightest(checks: Sparse, logicals: Sparse, weight: int) -> int:
    """How many vectors of this weight pass the checks and flip a logical. No lighter one may do so."""
    return _matches(checks, logicals, weight, 1) // comb(weight, weight // 2)
