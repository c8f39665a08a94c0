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
from qtower.support.jit import kernel

_MOST_TABULATED = 3_000_000
_MOST_LOOKED_UP = 150_000_000
_WORK_OF_A_STEP = 100_000
_WORK_OF_A_LOOKUP = 5
_STEPS_WHEN_FAR = 20  # without a gain, while the outputs are far fewer than wanted
_STEPS_WHEN_NEAR = 4000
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


class _Sets(NamedTuple):
    """The sets of inputs up to some size. Each is its last input and a *stem*, which is padded with −1."""

    stems: Array
    stems_before: Array  # for each last input, how many stems come wholly before it
    sums: Array  # of the stems' syndromes


def _sets(n: int, size: int) -> _Sets:
    stems = np.full((1, size), _NONE, np.int16)
    for place in range(size - 1):
        before = np.searchsorted(stems.max(axis=1), np.arange(n))
        heads = np.arange(before.sum()) - np.repeat(np.cumsum(before) - before, before)
        longer = stems[heads]
        longer[:, place] = np.repeat(np.arange(n), before)
        stems = np.concatenate([stems[:1], longer])
    return _Sets(stems, np.searchsorted(stems.max(axis=1), np.arange(n)), np.zeros(len(stems), np.uint64))


@kernel
def _first_free_input(syndromes: Array, order: Array, small: _Sets, large: _Sets, keys: Array, owners: Array) -> Array:
    """The first input in `order` that is not the sum of a small and a large set of others, or −1; and the work."""
    n, last_slot, work = len(syndromes), np.uint64(len(keys) - 1), 0
    owners[:, 0] = _NONE
    for last in range(n):
        for stem in range(small.stems_before[last]):
            key = small.sums[stem] ^ syndromes[last]
            slot = key & last_slot
            while owners[slot, 0] != _NONE:
                slot = (slot + np.uint64(1)) & last_slot
            keys[slot], owners[slot, 0], owners[slot, 1] = key, last, stem
        work += 2 * small.stems_before[last]
    for x in order:
        is_free = syndromes[x] != 0
        for last in range(n):
            if last == x or not is_free:
                continue
            work += large.stems_before[last]
            for stem in range(large.stems_before[last]):
                key = large.sums[stem] ^ syndromes[last] ^ syndromes[x]
                if key == 0 and x not in large.stems[stem]:
                    is_free = False
                slot = key & last_slot
                while owners[slot, 0] != _NONE:
                    if keys[slot] == key and owners[slot, 0] != x:
                        is_free &= x in large.stems[stem] or x in small.stems[owners[slot, 1]]
                    slot = (slot + np.uint64(1)) & last_slot
        if is_free:
            return np.array([x, work])
    return np.array([_NONE, work])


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


def puncture(parent: Bits, wanted: int, d: int, rng: np.random.Generator, allowance: Allowance) -> Punctured:
    """Add random outputs while there are any; then release one, now and then more, and forbid it for a step."""
    matrix, n = parent.copy(), parent.shape[1]
    small, large = _sets(n, (d - 1) // 2), _sets(n, d // 2)
    keys = np.zeros(2 << int(small.stems_before.sum()).bit_length(), np.uint64)
    owners = np.zeros((len(keys), 2), np.int32)
    row_hashes = rng.integers(0, 2**64, len(matrix), np.uint64)
    row_of: dict[int, int] = {}  # by output
    best, best_matrix = dict(row_of), parent
    released: list[int] = []
    work, without_gain = 0, 0
    while work < allowance.work and without_gain < (_STEPS_WHEN_NEAR if len(best) > 0.7 * wanted else _STEPS_WHEN_FAR):
        checks, inputs = np.delete(np.arange(len(matrix)), list(row_of.values())), np.delete(np.arange(n), list(row_of))
        syndromes = np.bitwise_xor.reduce(matrix[checks][:, inputs] * row_hashes[checks, None], axis=0)
        padded = np.concatenate([syndromes, np.zeros(len(row_of) + 1, np.uint64)])
        for sets in (small, large):
            sets.sums[:] = np.bitwise_xor.reduce(padded[sets.stems], axis=1)
        order = rng.permutation(np.flatnonzero(~np.isin(inputs, released)))
        free, lookups = _first_free_input(syndromes, order, small, large, keys, owners).tolist()
        work += _WORK_OF_A_STEP + _WORK_OF_A_LOOKUP * lookups
        if free != _NONE:
            row_of[int(inputs[free])], released = make_output(matrix, inputs[free], checks), []
        else:
            count = 1 if rng.random() < 0.9 else rng.integers(2, 5)
            released = rng.permutation(list(row_of))[:count].tolist()
            row_of = {output: row for output, row in row_of.items() if output not in released}
        without_gain += 1
        if len(row_of) > len(best):
            best, best_matrix, without_gain = dict(row_of), matrix.copy(), 0
    rows = [*best.values(), *np.delete(np.arange(len(matrix)), list(best.values()))]
    return Punctured(np.delete(best_matrix[rows], list(best), axis=1), len(best), work)
