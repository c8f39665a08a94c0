"""Codes from Reed-Solomon outer codes, after San-José (arXiv:2609.08203). They need a Clifford correction.

In GF(2^m), Θ(a, b, c) = Tr(abc(a + b + c)) is what a few T gates on parities of a symbol give. Over a scaled
Reed-Solomon code of degree D and length 4D + 2, the sum of Θ is 0. So a T layer on all symbols but a few, the
*pivots*, gives Θ on the pivots, which holds several separate T gates.
"""

from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.fields import field_tables
from qtower.algebra.gf2 import Array, Bits

_FIELD_BITS = (5, 6)


class _Field:
    def __init__(self, m: int) -> None:
        self.m, self.size = m, 2**m
        _, self.times = field_tables(2, m)
        self.inverse = (self.times == 1).argmax(axis=1)
        square, power, self.trace = self.times.diagonal(), np.arange(self.size), np.zeros(self.size, np.int64)
        for _ in range(m):
            self.trace, power = self.trace ^ power, square[power]
        self.fourth_root = np.argsort(square[square])
        self.parities = self._fewest_parities()
        self.outputs = self._most_outputs(())

    def theta(self, a: Array | int, b: Array | int, c: Array | int) -> Array:
        return np.asarray(self.trace[self.times[self.times[a, b], self.times[c, a ^ b ^ c]]])

    def _fewest_parities(self) -> Array:
        """The fewest parities of a symbol's bits whose T gates give Θ, found by listing every solution."""
        masks = np.arange(1, self.size)
        a, b, c = 1 << np.array(list(combinations_with_replacement(range(self.m), 3))).T
        together = (a | b | c)[:, None]
        system = gf2.sparse(masks & together == together)
        solution = gf2.solve(system, self.theta(a, b, c))
        assert solution is not None
        solutions = gf2.pack(solution[None])[0]
        for word in gf2.pack(gf2.dense(gf2.kernel(system)))[:, 0]:
            solutions = np.concatenate([solutions, solutions ^ word])
        lightest = int(solutions[np.bitwise_count(solutions).argmin()])
        return masks[np.flatnonzero(gf2.bits_of(lightest, len(masks)))]

    def _most_outputs(self, chosen: tuple[int, ...]) -> tuple[int, ...]:
        """The most elements, beginning with these, on which Θ is 1 only when its three arguments are the same."""
        later = np.arange(max(chosen, default=0) + 1, self.size)
        fits = self.theta(later, later, later) == 1
        for a, b in combinations_with_replacement(chosen, 2):
            fits &= self.theta(a, b, later) == 0
        return max((self._most_outputs((*chosen, int(u))) for u in later[fits]), key=len, default=chosen)

    def product(self, elements: Array) -> Array:
        """Along the last axis."""
        total = np.ones(elements.shape[:-1], np.int64)
        for factor in np.moveaxis(elements, -1, 0):
            total = self.times[total, factor]
        return total


_field = cache(_Field)


class ReedSolomon(NamedTuple):
    m: int
    degree: int
    pivots: int

    @property
    def n(self) -> int:
        return len(_field(self.m).parities) * (4 * self.degree + 2 - self.pivots)

    @property
    def k(self) -> int:
        return len(_field(self.m).outputs) * self.pivots

    def __str__(self) -> str:
        return f"a Reed-Solomon code of degree {self.degree} over GF({2**self.m})"

    def matrix(self) -> Bits:
        field, places = _field(self.m), np.arange(4 * self.degree + 2)
        differences = places[:, None] ^ places
        np.fill_diagonal(differences, 1)
        scale = field.fourth_root[field.inverse[field.product(differences)]]
        rows = []
        for place in range(self.degree + 1):  # Lagrange's basis: each is 0 at all but one of the first places
            roots = np.delete(places[: self.degree + 1], place)
            word = field.times[scale, field.product(places[:, None] ^ roots)]
            word = field.times[field.inverse[word[place]], word[self.pivots :]]
            factors = field.outputs if place < self.pivots else [1 << bit for bit in range(self.m)]
            rows += [field.times[factor, word] for factor in factors]
        bits = np.bitwise_count(np.array(rows)[:, :, None] & field.parities) % 2
        return np.asarray(bits.reshape(len(rows), -1), np.uint8)


def reed_solomon_codes(k: int, d: int) -> list[ReedSolomon]:
    """For each field that is large enough, the shortest with at least k outputs and distance d."""
    codes = []
    for m in _FIELD_BITS:
        pivots = -(-k // len(_field(m).outputs))
        degree = d - 2 + pivots
        if 4 * degree + 2 <= 2**m:
            codes.append(ReedSolomon(m, degree, pivots))
    return codes
