"""The matrix that the walk works on, and its columns as hashed points."""

from typing import Any, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import in_place_kernel, inline, internal, popcount, trailing_zeros
from qtower.support.rng import State, random_word

ORIGIN = 0
ZERO, ONE = np.uint64(0), np.uint64(1)
_MAX_GUIDES = 64


def record(*fields: str) -> Any:
    """Named integers that a kernel can change."""
    return np.zeros(1, [(name, np.int64) for name in fields]).view(np.recarray)[0]


class Matrix(NamedTuple):
    """G with room to grow. Bit p of a row is point p, and the logical rows come first."""

    rows: Array
    size: Any  # `points`, with the origin; `rows`; `logicals`
    old: Array  # a set of inputs among which no logical operator is too light


def empty_matrix(most_points: int, most_rows: int) -> Matrix:
    rows = np.zeros((most_rows, most_points // 64 + 1), np.uint64)
    return Matrix(rows, record("points", "rows", "logicals"), np.zeros_like(rows[0]))


class Points(NamedTuple):
    """What is known of each point. After the inputs come the outputs: the unit vectors of the logical rows.
    After those is one spare place, for a shift that is no sum of two points.

    A hash here is linear, so the hash of a sum of points is the XOR of theirs.
    """

    row_hash: Array
    syndrome: Array  # a hash of its check rows
    flip: Array  # a hash of its logical rows
    guide: Array  # bit i is the i-th lightest check
    coset: Array  # its XOR over a set of points is 0 if, and as good as only if, the set is a sum of checks
    ones: Array  # the rows in which it is 1
    weight: Array  # how many those are
    echelon: Array  # the checks in reduced echelon form
    pivots: Array


def empty_points(matrix: Matrix, count: int) -> Points:
    most_rows = len(matrix.rows)
    return Points(
        row_hash=np.zeros(most_rows, np.uint64),
        syndrome=np.zeros(count, np.uint64),
        flip=np.zeros(count, np.uint64),
        guide=np.zeros(count, np.uint64),
        coset=np.zeros(count, np.uint64),
        ones=np.zeros((count, most_rows), np.uint16),
        weight=np.zeros(count, np.int64),
        echelon=np.zeros_like(matrix.rows),
        pivots=np.zeros(most_rows, np.int64),
    )


@inline
def has(bits: Array, index: int) -> bool:
    return bool(bits[index >> 6] >> np.uint64(index & 63) & ONE)


@inline
def toggle(bits: Array, index: int) -> None:
    bits[index >> 6] ^= ONE << np.uint64(index & 63)


@inline
def clear(words: Array) -> None:
    for w in range(len(words)):
        words[w] = 0


@inline
def assign(words: Array, source: Array) -> None:
    for w in range(len(words)):
        words[w] = source[w]


@inline
def add(words: Array, other: Array) -> None:
    for w in range(len(words)):
        words[w] ^= other[w]


@inline
def overlap(words: Array, other: Array) -> int:
    count = 0
    for w in range(len(words)):
        count += popcount(words[w] & other[w])
    return count


@inline
def first_one(words: Array) -> int:
    """The lowest bit that is set, or −1."""
    for w in range(len(words)):
        if words[w]:
            return 64 * w + trailing_zeros(words[w])
    return -1


@inline
def append_check(matrix: Matrix, check: Array) -> None:
    assign(matrix.rows[matrix.size.rows], check)
    matrix.size.rows += 1


@internal
def _move_column(matrix: Matrix, source: int, target: int) -> None:
    """Put one column in place of another, and leave zeros behind."""
    for r in range(matrix.size.rows + 1):
        row = matrix.rows[r] if r < matrix.size.rows else matrix.old
        if has(row, target) != has(row, source):
            toggle(row, target)
        if has(row, source):
            toggle(row, source)


@inline
def clear_point(points: Points, p: int) -> None:
    points.syndrome[p] = 0
    points.flip[p] = 0
    points.guide[p] = 0
    points.weight[p] = 0


@inline
def set_coordinate(points: Points, p: int, row: int, logicals: int) -> None:
    """Label the point p with a 1 in this row."""
    if row < logicals:
        points.flip[p] ^= points.row_hash[row]
    else:
        points.syndrome[p] ^= points.row_hash[row]
        points.guide[p] |= ONE << np.uint64(row - logicals) if row < logicals + _MAX_GUIDES else ZERO
    points.ones[p, points.weight[p]] = row
    points.weight[p] += 1


@internal
def _label_points(matrix: Matrix, points: Points, rng: State) -> None:
    """Read the columns off the rows, under a fresh hash."""
    count, k = matrix.size.points, matrix.size.logicals
    for p in range(count + k):
        clear_point(points, p)
    for r in range(matrix.size.rows):
        points.row_hash[r] = random_word(rng)
        if r < k:
            set_coordinate(points, count + r, r, k)
        for w in range(matrix.rows.shape[1]):
            left = matrix.rows[r, w]
            while left:
                set_coordinate(points, 64 * w + trailing_zeros(left), r, k)
                left &= left - ONE


@internal
def _cancel_equal_points(matrix: Matrix, points: Points) -> None:
    """Equal inputs cancel in pairs, and an input at the origin is dropped. The points must be labelled."""
    count = matrix.size.points
    for p in range(1, count):
        for q in range(p):
            if points.syndrome[p] == points.syndrome[q] and points.flip[p] == points.flip[q]:
                points.syndrome[p] = points.syndrome[q] = 0
                points.flip[p] = points.flip[q] = 0
                break
    for p in range(count - 1, 0, -1):
        if points.syndrome[p] == 0 and points.flip[p] == 0:
            matrix.size.points -= 1
            _move_column(matrix, matrix.size.points, p)


@internal
def _drop_dependent_checks(matrix: Matrix, points: Points) -> None:
    """Leave a basis of the checks, and put its echelon form in `points`."""
    k, rank = matrix.size.logicals, 0
    for r in range(k, matrix.size.rows):
        reduced = points.echelon[rank]
        assign(reduced, matrix.rows[r])
        for i in range(rank):
            if has(reduced, points.pivots[i]):
                add(reduced, points.echelon[i])
        pivot = first_one(reduced)
        if pivot >= 0:
            for i in range(rank):
                if has(points.echelon[i], pivot):
                    add(points.echelon[i], reduced)
            points.pivots[rank] = pivot
            assign(matrix.rows[k + rank], matrix.rows[r])
            rank += 1
    matrix.size.rows = k + rank


@internal
def _label_cosets(matrix: Matrix, points: Points, rng: State) -> None:
    for p in range(1, matrix.size.points):
        points.coset[p] = random_word(rng)
    for i in range(matrix.size.rows - matrix.size.logicals):
        points.coset[points.pivots[i]] ^= coset_of(points, points.echelon[i])


@internal
def coset_of(points: Points, members: Array) -> np.uint64:
    total = ZERO
    for w in range(len(members)):
        left = members[w]
        while left:
            total ^= points.coset[64 * w + trailing_zeros(left)]
            left &= left - ONE
    return total


@internal
def _lighten_rows(matrix: Matrix) -> None:
    """Add checks to rows while that lightens them, and put the lightest checks first. Light checks branch less."""
    rows, k, count = matrix.rows, matrix.size.logicals, matrix.size.rows
    is_changed = True
    while is_changed:
        is_changed = False
        for check in range(k, count):
            weight = overlap(rows[check], rows[check])
            for r in range(count):
                if r != check and 2 * overlap(rows[r], rows[check]) > weight:
                    add(rows[r], rows[check])
                    is_changed = True
    for last in range(k + 1, count):
        r, weight = last, overlap(rows[last], rows[last])
        while r > k and overlap(rows[r - 1], rows[r - 1]) > weight:
            for w in range(rows.shape[1]):
                rows[r - 1, w], rows[r, w] = rows[r, w], rows[r - 1, w]
            r -= 1


@in_place_kernel
def tidy(matrix: Matrix, points: Points, rng: State) -> None:
    """After any change to the rows: make a moved origin an input, cancel what cancels, and label what is left."""
    _move_column(matrix, ORIGIN, matrix.size.points)
    matrix.size.points += 1
    _label_points(matrix, points, rng)
    _cancel_equal_points(matrix, points)
    _drop_dependent_checks(matrix, points)
    _label_cosets(matrix, points, rng)
    _lighten_rows(matrix)
    _label_points(matrix, points, rng)
