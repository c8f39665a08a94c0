"""Moves that lengthen the code, so that the walk can leave a code that no shear shortens.

They may lower the distance, which new checks then have to restore.
"""

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.shear.light_sets import LightSets
from qtower.codes.shear.points import ORIGIN, ZERO, Matrix, Points, add, append_check, assign, clear, has, toggle
from qtower.codes.shear.shears import Shears, add_point
from qtower.codes.shear.span import Span, draw_free_set, even_out, set_with_moments
from qtower.support.jit import in_place_kernel, inline, internal, popcount
from qtower.support.rng import State, below

_FLAT_DIMENSION = 4  # the least on which every monomial of degree up to 3 sums to 0
FLAT_POINTS = 2**_FLAT_DIMENSION
_TRIES = 24


@inline
def _append_point(matrix: Matrix, vector: Array) -> None:
    for r in range(matrix.size.rows):
        if vector[r]:
            toggle(matrix.rows[r], matrix.size.points)
    matrix.size.points += 1


@inline
def _is_point(matrix: Matrix, points: Points, word: np.uint64) -> bool:
    """Whether some point has this hash, which is its syndrome's plus its flip's."""
    is_found = False
    for p in range(matrix.size.points + matrix.size.logicals):
        is_found |= points.syndrome[p] ^ points.flip[p] == word
    return is_found


@inline
def _hash(points: Points, p: int) -> np.uint64:
    word: np.uint64 = points.syndrome[p] ^ points.flip[p]
    return word


@internal
def _third_point(matrix: Matrix, points: Points, span: Span, a: int, b: int, outputs: int, rng: State) -> int:
    """A point c for which a + b + c is a new point whose moments some set has, or −1."""
    count, rows = matrix.size.points + outputs, span.hash_with_row
    between = ZERO
    for one in range(points.weight[b]):
        between ^= rows[a, 0, points.ones[b, one]]
    start = below(rng, count)
    for offset in range(count):
        c = (start + offset) % count
        total = between
        for one in range(points.weight[c]):
            total ^= rows[a, 0, points.ones[c, one]] ^ rows[b, 0, points.ones[c, one]]
        if total == 0 and not _is_point(matrix, points, _hash(points, a) ^ _hash(points, b) ^ _hash(points, c)):
            return int(c)
    return -1


@in_place_kernel
def insert_twice(matrix: Matrix, points: Points, span: Span, shears: Shears, outputs: int, rng: State) -> bool:
    """Insert two copies of a point, and part them by a new check. Says if a point was found for it.

    The point is a sum of three others, which may be among the first `outputs` outputs.
    """
    count, check = matrix.size.points, shears.best_set
    for _ in range(_TRIES):
        a, b = below(rng, count + outputs), below(rng, count + outputs)
        c = _third_point(matrix, points, span, a, b, outputs, rng) if a != b else -1
        if c < 0:
            continue
        clear(shears.z)
        for p in (a, b, c):
            add_point(points, p, shears.z)
        set_with_moments(span, shears.z, shears.z, True, check)
        draw_free_set(matrix, span, shears.generators[0], rng)
        add(check, shears.generators[0])
        toggle(check, count)
        even_out(check)
        for _ in range(2):
            _append_point(matrix, shears.z)
        append_check(matrix, check)
        return True
    return False


@in_place_kernel
def add_flat(matrix: Matrix, old_corners: int, corners: Array, rng: State) -> None:
    """Add the 16 points of a flat through some random old points, which they will cancel.

    Five corners fix the flat. Each that is not an old point lies along a new check from the first corner.
    """
    count, height = matrix.size.points, matrix.size.rows
    for corner in range(_FLAT_DIMENSION + 1):
        corners[corner] = below(rng, count) if corner < old_corners else corners[0]
    for _ in range(old_corners, _FLAT_DIMENSION + 1):
        clear(matrix.rows[matrix.size.rows])
        matrix.size.rows += 1
    for r in range(matrix.size.rows):
        row = matrix.rows[r]
        first, slope = has(row, corners[0]), 0
        for direction in range(_FLAT_DIMENSION):
            if has(row, corners[direction + 1]) != first or r - height == _FLAT_DIMENSION - 1 - direction:
                slope |= 1 << direction
        for place in range(FLAT_POINTS):
            if popcount(np.uint64(slope & place)) & 1 != first:
                toggle(row, count + place)
    matrix.size.points += FLAT_POINTS


@in_place_kernel
def detect_operator(matrix: Matrix, span: Span, sets: LightSets, shears: Shears, rng: State) -> bool:
    """Add a check that detects the logical operator which `sets` found last. Says if there is one."""
    check, is_found = shears.generators[0], False
    for _ in range(_TRIES // 2):
        draw_free_set(matrix, span, check, rng)
        is_odd, i = has(check, sets.task.a), 0
        while sets.chosen[i] != ORIGIN:
            is_odd ^= has(check, sets.chosen[i])
            i += 1
        if is_odd:
            is_found = True
            assign(shears.best_set, check)
            if not has(check, ORIGIN):  # which would be one more input
                break
    if is_found:
        append_check(matrix, shears.best_set)
    return is_found
