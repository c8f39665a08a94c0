"""The span of the products of two rows of G, which says which sets of points may be moved.

The *moments* of a set of points are the sums over it of x_i·x_j, for rows i ≤ j. A set with no moments is *free*: it
may become a new check. A set may be shifted by z if its moments are z_i·w_j + z_j·w_i for some vector w. The origin
joins any set that would otherwise be odd.
"""

from typing import Any, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.shear.points import (
    ONE,
    ORIGIN,
    ZERO,
    Matrix,
    Points,
    add,
    assign,
    clear,
    first_one,
    has,
    overlap,
    record,
    toggle,
)
from qtower.support.jit import in_place_kernel, inline, internal, popcount, trailing_zeros
from qtower.support.rng import State, random_word

_SPARE_HASH_BITS = 10  # past one for each row, so that a chance dependence among the rows' hashes is rare


class Span(NamedTuple):
    """The products in reduced echelon form, and a linear hash of moments that is 0 on those that some set has.

    The hash is as many words wide as the rows need. Each word is a *lane*.
    """

    size: Any  # `rank`; `lanes`; `has_t`
    basis: Array
    sources: Array  # for each row of `basis`, which of the chosen products sum to it
    factors: Array  # the two rows of each chosen product
    pivots: Array
    is_pivot: Array  # a set of points
    row_of_pivot: Array
    t_equation: Array  # the right-hand side that goes with each row of `basis`
    hash_of_moment: Array  # by lane, i and j
    hash_with_row: Array  # by point a, lane and row i: the hash of the moments for z = a and w = row i alone
    spare_words: Array
    spare_bits: Array


def empty_span(matrix: Matrix, count: int) -> Span:
    most_rows, words = matrix.rows.shape
    lanes = (most_rows + _SPARE_HASH_BITS + 63) // 64
    return Span(
        size=record("rank", "lanes", "has_t"),
        basis=np.zeros((count, words), np.uint64),
        sources=np.zeros((count, words), np.uint64),
        factors=np.zeros((count, 2), np.int64),
        pivots=np.zeros(count, np.int64),
        is_pivot=np.zeros(words, np.uint64),
        row_of_pivot=np.zeros(count, np.int64),
        t_equation=np.zeros(count, np.int64),
        hash_of_moment=np.zeros((lanes, most_rows, most_rows), np.uint64),
        hash_with_row=np.zeros((count, lanes, most_rows), np.uint64),
        spare_words=np.zeros(count, np.uint64),
        spare_bits=np.zeros(words, np.uint64),
    )


@inline
def _add_product(matrix: Matrix, span: Span, i: int, j: int, wanted: int) -> None:
    """Reduce one product, and keep it if it is new.

    With t = 1 + 2u, Lemma 3.2(iii) asks that the sum of t over the product be `wanted` mod 4: one equation for u.
    """
    rank = span.size.rank
    product, sources = span.basis[rank], span.sources[rank]
    for w in range(len(product)):
        product[w] = matrix.rows[i, w] & matrix.rows[j, w]
    right = (overlap(product, product) - wanted) >> 1 & 1
    clear(sources)
    for w in range(len(product)):
        left = product[w] & span.is_pivot[w]
        while left:
            r = span.row_of_pivot[64 * w + trailing_zeros(left)]
            left &= left - ONE
            add(product, span.basis[r])
            add(sources, span.sources[r])
            right ^= span.t_equation[r]
    pivot = first_one(product)
    if pivot < 0:
        span.size.has_t &= 1 - right
        return
    toggle(sources, rank)
    for r in range(rank):
        if has(span.basis[r], pivot):
            add(span.basis[r], product)
            add(span.sources[r], sources)
            span.t_equation[r] ^= right
    span.factors[rank, 0] = i
    span.factors[rank, 1] = j
    span.pivots[rank] = pivot
    span.row_of_pivot[pivot] = rank
    span.t_equation[rank] = right
    toggle(span.is_pivot, pivot)
    span.size.rank += 1


@internal
def _hash_moments(matrix: Matrix, span: Span, lane: int, rng: State) -> None:
    """Draw 64 quadratic polynomials at random, and mend each on the chosen products so that it is 0 on every point."""
    hashes, values = span.hash_of_moment[lane], span.spare_words
    clear(values)
    for i in range(matrix.size.rows):
        for j in range(i + 1):
            word = random_word(rng)
            hashes[i, j] = hashes[j, i] = word
            for w in range(len(span.is_pivot)):
                left = matrix.rows[i, w] & matrix.rows[j, w] & span.is_pivot[w]
                while left:
                    values[64 * w + trailing_zeros(left)] ^= word
                    left &= left - ONE
    for r in range(span.size.rank):
        for w in range(len(span.is_pivot)):
            left = span.sources[r, w]
            while left:
                chosen = 64 * w + trailing_zeros(left)
                left &= left - ONE
                i, j = span.factors[chosen, 0], span.factors[chosen, 1]
                hashes[i, j] ^= values[span.pivots[r]]
                hashes[j, i] = hashes[i, j]
    for i in range(matrix.size.rows):
        hashes[i, i] = 0  # z_i·w_i + z_i·w_i is 0


@internal
def hash_point(matrix: Matrix, points: Points, span: Span, p: int) -> None:
    for lane in range(span.size.lanes):
        hashes = span.hash_with_row[p, lane, : matrix.size.rows]
        clear(hashes)
        for one in range(points.weight[p]):
            add(hashes, span.hash_of_moment[lane, points.ones[p, one]])


@in_place_kernel
def find_span(matrix: Matrix, points: Points, span: Span, logical_overlaps: Array, rng: State) -> None:
    """`logical_overlaps` is what the output gate asks of each two logical rows: the sum of t on both, mod 4."""
    span.size.rank = 0
    span.size.has_t = 1
    span.size.lanes = (matrix.size.rows + _SPARE_HASH_BITS + 63) // 64
    clear(span.is_pivot)
    for i in range(matrix.size.rows):
        for j in range(i + 1):
            _add_product(matrix, span, i, j, logical_overlaps[i, j] if i < matrix.size.logicals else 0)
    for lane in range(span.size.lanes):
        _hash_moments(matrix, span, lane, rng)
    for p in range(matrix.size.points + matrix.size.logicals):
        hash_point(matrix, points, span, p)


@inline
def even_out(members: Array) -> None:
    """Put the origin in a set, or take it out, so that the set is even."""
    if overlap(members, members) & 1:
        toggle(members, ORIGIN)


@internal
def draw_free_set(matrix: Matrix, span: Span, members: Array, rng: State) -> None:
    for w in range(len(members)):
        room = matrix.size.points - 64 * w
        mask = ~ZERO if room >= 64 else (ONE << np.uint64(max(room, 0))) - ONE
        members[w] = random_word(rng) & mask
    for r in range(span.size.rank):
        if overlap(members, span.basis[r]) & 1:
            toggle(members, span.pivots[r])
    even_out(members)


@internal
def set_with_moments(span: Span, z: Array, w: Array, squared: bool, members: Array) -> None:
    """A set whose moments are z_i·w_j + z_j·w_i, or z_i·z_j if `squared`. There must be one."""
    moments = span.spare_bits
    clear(moments)
    for chosen in range(span.size.rank):
        i, j = span.factors[chosen, 0], span.factors[chosen, 1]
        if z[i] & z[j] if squared else (z[i] & w[j]) ^ (z[j] & w[i]):
            toggle(moments, chosen)
    clear(members)
    for r in range(span.size.rank):
        if overlap(moments, span.sources[r]) & 1:
            toggle(members, span.pivots[r])
    even_out(members)


@internal
def keeps_moments(matrix: Matrix, span: Span, z: Array, members: Array) -> bool:
    """Whether shifting this even set by z keeps every sum of degree up to 3. This relies on no hash.

    It does if the set is even on each product of two rows that the shift leaves unchanged.
    """
    rows, pivot, first = matrix.rows, 0, span.spare_bits
    while not z[pivot]:
        pivot += 1
    for i in range(matrix.size.rows):
        assign(first, rows[i])
        if z[i]:
            add(first, rows[pivot])
        for j in range(i + 1):
            total = ZERO
            for w in range(len(members)):
                total ^= members[w] & first[w] & (rows[j, w] ^ rows[pivot, w] if z[j] else rows[j, w])
            if popcount(total) & 1:
                return False
    return True
