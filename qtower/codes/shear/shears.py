"""The shears along one shift z = a + b, and the search among shifts for one that keeps the distance.

The sets that z may move form a linear space. Up to six *generators* are drawn from it, leaving out those that only
change the basis or swap two points. Candidate c is the sum of the generators in the bits of c.
"""

from math import gcd
from typing import Any, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.shear.light_sets import LightSets, is_spent, safe_candidates
from qtower.codes.shear.points import (
    ONE,
    ORIGIN,
    ZERO,
    Matrix,
    Points,
    add,
    assign,
    clear,
    clear_point,
    coset_of,
    has,
    record,
    set_coordinate,
    toggle,
)
from qtower.codes.shear.span import Span, draw_free_set, even_out, hash_point, keeps_moments, set_with_moments
from qtower.support.jit import in_place_kernel, inline, internal, popcount, trailing_zeros
from qtower.support.rng import State, below, random_word

_MAX_GENERATORS = 6
_CANDIDATES_WITH = np.array([sum(1 << c for c in range(64) if c >> g & 1) for g in range(_MAX_GENERATORS)], np.uint64)
_FEWEST_TWINS = 4  # whose sum is a shift that moves them to new places
_WORK_OF_A_SHIFT = 250


class Shears(NamedTuple):
    size: Any  # how many `free` sets, `twins`, `generators`, and `independent` hashes
    free: Array  # free sets, of which no sum is a sum of checks
    free_cosets: Array
    twins: Array  # the pairs of points that differ by z
    generators: Array
    independent: Array  # hashes in echelon form
    gains: Array  # for each candidate, the inputs that it saves
    hashes: Array  # by lane and row, for the elimination that finds each w
    pivot_lane: Array
    pivot_bit: Array
    is_pivot: Array  # by lane
    z: Array
    w: Array
    best_z: Array  # the shear that the search has chosen
    best_set: Array


def empty_shears(matrix: Matrix, span: Span, count: int) -> Shears:
    most_rows, words = matrix.rows.shape
    lanes = len(span.hash_of_moment)
    return Shears(
        size=record("free", "twins", "generators", "independent"),
        free=np.zeros((_MAX_GENERATORS, words), np.uint64),
        free_cosets=np.zeros(_MAX_GENERATORS, np.uint64),
        twins=np.zeros((count, 2), np.int64),
        generators=np.zeros((_MAX_GENERATORS, words), np.uint64),
        independent=np.zeros(65, np.uint64),
        gains=np.zeros(64, np.int64),
        hashes=np.zeros((lanes, most_rows), np.uint64),
        pivot_lane=np.zeros(most_rows, np.int64),
        pivot_bit=np.zeros(most_rows, np.uint64),
        is_pivot=np.zeros(lanes, np.uint64),
        z=np.zeros(most_rows, np.uint8),
        w=np.zeros(most_rows, np.uint8),
        best_z=np.zeros(most_rows, np.uint8),
        best_set=np.zeros(words, np.uint64),
    )


@inline
def _is_new(shears: Shears, word: np.uint64) -> bool:
    """Whether a hash is independent of those seen since `size.independent` was cleared. It is then seen too."""
    for i in range(shears.size.independent):
        word = min(word, word ^ shears.independent[i])
    if word:
        shears.independent[shears.size.independent] = word
        shears.size.independent += 1
    return bool(word)


@in_place_kernel
def draw_free_sets(matrix: Matrix, points: Points, span: Span, shears: Shears, rng: State) -> None:
    """As many as there are, or as there is room for. Every check is free, and is not counted."""
    beyond_checks = matrix.size.points - 1 - span.size.rank - (matrix.size.rows - matrix.size.logicals)
    shears.size.free = 0
    shears.size.independent = 0
    while shears.size.free < min(beyond_checks, _MAX_GENERATORS):
        members = shears.free[shears.size.free]
        draw_free_set(matrix, span, members, rng)
        shears.free_cosets[shears.size.free] = coset_of(points, members)
        shears.size.free += _is_new(shears, shears.free_cosets[shears.size.free])


@inline
def add_point(points: Points, p: int, vector: Array) -> None:
    for one in range(points.weight[p]):
        vector[points.ones[p, one]] ^= 1


@internal
def find_twins(points: Points, sets: LightSets, shears: Shears, a: int, b: int) -> None:
    pairs = sets.pairs
    syndrome, flip = points.syndrome[a] ^ points.syndrome[b], points.flip[a] ^ points.flip[b]
    shears.size.twins = 0
    entry = pairs.head[syndrome >> pairs.shift]
    while entry >= 0:
        p, q = pairs.members[entry, 0], pairs.members[entry, 1]
        entry = pairs.following[entry]
        if points.syndrome[p] ^ points.syndrome[q] == syndrome and points.flip[p] ^ points.flip[q] == flip:
            shears.twins[shears.size.twins, 0] = p
            shears.twins[shears.size.twins, 1] = q
            shears.size.twins += 1


@inline
def _count_idle(points: Points, shears: Shears, a: int, b: int) -> int:
    """The dimension of the w that do nothing: z itself, and those that swap two pairs of twins."""
    shears.size.independent = 0
    _is_new(shears, points.syndrome[a] ^ points.syndrome[b] ^ points.flip[a] ^ points.flip[b])
    for twin in range(1, shears.size.twins):
        p, q = shears.twins[0, 0], shears.twins[twin, 0]
        _is_new(shears, points.syndrome[p] ^ points.syndrome[q] ^ points.flip[p] ^ points.flip[q])
    return int(shears.size.independent)


@internal
def _eliminate(span: Span, shears: Shears, a: int, b: int, count: int) -> int:
    """The dimension of the w for which some set has the moments of z and w.

    This is an LU decomposition in place: a row's hash keeps the pivot bit of each earlier row that was added to it.
    """
    lanes, hashes, nullity = span.size.lanes, shears.hashes, 0
    for lane in range(lanes):
        assign(hashes[lane, :count], span.hash_with_row[a, lane])
        add(hashes[lane, :count], span.hash_with_row[b, lane])
        shears.is_pivot[lane] = 0
    for i in range(count):
        home = 0
        while home < lanes and hashes[home, i] & ~shears.is_pivot[home] == 0:
            home += 1
        shears.pivot_lane[i] = home
        if home == lanes:
            nullity += 1
            continue
        bit = ONE << np.uint64(trailing_zeros(hashes[home, i] & ~shears.is_pivot[home]))
        shears.pivot_bit[i] = bit
        shears.is_pivot[home] |= bit
        rest = hashes[home, i] & ~shears.is_pivot[home]
        hashes[home, i] ^= rest
        tested = hashes[home, i + 1 : count]
        for j in range(len(tested)):
            tested[j] ^= rest if tested[j] & bit else ZERO
        for lane in range(home + 1, lanes):
            rest = hashes[lane, i] & ~shears.is_pivot[lane]
            hashes[lane, i] ^= rest
            later = hashes[lane, i + 1 : count]
            for j in range(len(later)):
                later[j] ^= rest if tested[j] & bit else ZERO
    return nullity


@internal
def _draw_w(span: Span, shears: Shears, count: int, rng: State) -> None:
    """A random one of those that `_eliminate` counted, by back substitution."""
    lanes, total = span.size.lanes, shears.is_pivot
    clear(total)
    for i in range(count - 1, -1, -1):
        home = shears.pivot_lane[i]
        shears.w[i] = (random_word(rng) & ONE if home == lanes else total[home] & shears.pivot_bit[i]) != 0
        if shears.w[i]:
            for lane in range(lanes):
                total[lane] ^= shears.hashes[lane, i]


@inline
def _add_projection(matrix: Matrix, shears: Shears) -> None:
    """Moving a check that is 1 on z projects z out."""
    for r in range(matrix.size.logicals, matrix.size.rows):
        if shears.z[r]:
            assign(shears.generators[0], matrix.rows[r])
            shears.size.generators = 1
            break


@internal
def _choose_generators(matrix: Matrix, points: Points, span: Span, shears: Shears, a: int, b: int, rng: State) -> None:
    count, size = matrix.size.rows, shears.size
    useful = _eliminate(span, shears, a, b, count) - _count_idle(points, shears, a, b)
    clear(shears.z[:count])
    add_point(points, a, shears.z)
    add_point(points, b, shears.z)
    size.generators = 0
    _add_projection(matrix, shears)
    size.independent = 0
    for twin in range(size.twins):
        _is_new(shears, points.coset[shears.twins[twin, 0]] ^ points.coset[shears.twins[twin, 1]])
    if b >= matrix.size.points:  # the input a and the output b change places
        members = shears.generators[size.generators]
        assign(members, matrix.rows[b - matrix.size.points])
        toggle(members, a)
        even_out(members)
        size.generators += _is_new(shears, coset_of(points, members))
    end = min(size.generators + useful, _MAX_GENERATORS - min(size.free, 2))
    for _ in range(useful + 2 if useful > 0 else 0):
        if size.generators < end:
            members = shears.generators[size.generators]
            _draw_w(span, shears, count, rng)
            set_with_moments(span, shears.z, shears.w, False, members)
            size.generators += _is_new(shears, coset_of(points, members))
    for i in range(size.free):
        if size.generators < _MAX_GENERATORS and _is_new(shears, shears.free_cosets[i]):
            assign(shears.generators[size.generators], shears.free[i])
            size.generators += 1


@inline
def _candidates_moving(shears: Shears, p: int) -> np.uint64:
    mask = ZERO
    for g in range(shears.size.generators):
        mask ^= _CANDIDATES_WITH[g] if has(shears.generators[g], p) else ZERO
    return mask


@inline
def _candidates_gaining(shears: Shears, least: int, most: int) -> np.uint64:
    """Twins cancel if just one of them moves. The origin costs an input if it moves alone."""
    gains, origin_moves = shears.gains[: 1 << shears.size.generators], _candidates_moving(shears, ORIGIN)
    clear(gains)
    for twin in range(shears.size.twins):
        p, q = shears.twins[twin, 0], shears.twins[twin, 1]
        cancels = _candidates_moving(shears, p) ^ _candidates_moving(shears, q)
        if q == ORIGIN:
            origin_moves = ZERO
        for c in range(len(gains)):
            gains[c] += (1 if q == ORIGIN else 2) * np.int64(cancels >> np.uint64(c) & ONE)
    wanted = ZERO
    for c in range(1, len(gains)):
        gains[c] -= np.int64(origin_moves >> np.uint64(c) & ONE)
        if least <= gains[c] <= most:
            wanted |= ONE << np.uint64(c)
    return wanted


@inline
def _mark_points(matrix: Matrix, sets: LightSets, shears: Shears) -> None:
    """Say which candidates move each point, and which cancel it."""
    clear(sets.moved[: matrix.size.points])
    clear(sets.gone[: matrix.size.points])
    for g in range(shears.size.generators):
        for w in range(shears.generators.shape[1]):
            left = shears.generators[g, w]
            while left:
                sets.moved[64 * w + trailing_zeros(left)] ^= _CANDIDATES_WITH[g]
                left &= left - ONE
    for twin in range(shears.size.twins):
        p, q = shears.twins[twin, 0], shears.twins[twin, 1]
        sets.gone[p] = sets.gone[q] = sets.moved[p] ^ sets.moved[q]
    sets.gone[ORIGIN] |= ~sets.moved[ORIGIN]


@inline
def _take_best(matrix: Matrix, shears: Shears, safe: np.uint64, rng: State) -> int:
    """Keep one of the safe candidates that gain most. Returns its gain."""
    best, ties = trailing_zeros(safe), 0
    for c in range(1 << shears.size.generators):
        if safe >> np.uint64(c) & ONE and shears.gains[c] >= shears.gains[best]:
            ties = ties + 1 if shears.gains[c] == shears.gains[best] else 1
            if below(rng, ties) == 0:
                best = c
    clear(shears.best_set)
    for g in range(shears.size.generators):
        if best >> g & 1:
            add(shears.best_set, shears.generators[g])
    assign(shears.best_z[: matrix.size.rows], shears.z)
    return int(shears.gains[best])


@inline
def _draw_far_shift(matrix: Matrix, points: Points, span: Span, shears: Shears, a: int, b: int, rng: State) -> bool:
    """Label the spare point with a w that goes with z = a + b. Says if there is one worth trying.

    The moments are symmetric in z and w, so whatever z may move, w may move too. Such a shift is seldom the sum of two
    points, so it cancels nothing, but it leads to codes that no other shear reaches.
    """
    count, twins = matrix.size.rows, shears.size.twins
    if twins >= _FEWEST_TWINS and below(rng, 2):
        clear(shears.w[:count])
        for drawn in range(_FEWEST_TWINS):
            twin = drawn + below(rng, twins - drawn)
            add_point(points, shears.twins[twin, 0], shears.w)
            shears.twins[twin, 0] = shears.twins[drawn, 0]
    elif _eliminate(span, shears, a, b, count) > min(twins, _FEWEST_TWINS):
        _draw_w(span, shears, count, rng)
    else:
        return False
    spare = matrix.size.points + matrix.size.logicals
    clear_point(points, spare)
    for r in range(count):
        if shears.w[r]:
            set_coordinate(points, spare, r, matrix.size.logicals)
    hash_point(matrix, points, span, spare)
    return bool(points.syndrome[spare])


class Scan(NamedTuple):
    """What a search among shifts looks for."""

    distance: int
    least_gain: int
    most_gain: int
    shifts: int  # how many to try
    choices: int  # how many safe shears to choose among
    outputs: int  # how many outputs may change places with an input: all for T states, and otherwise none
    is_far: bool  # see `_draw_far_shift`


@in_place_kernel
def shear(matrix: Matrix, points: Points, span: Span, sets: LightSets, shears: Shears, scan: Scan, rng: State) -> bool:
    """Try shifts in a random order, and apply the best shear found. Says if there was one."""
    count = matrix.size.points
    total = count * (count + scan.outputs)
    index, stride = below(rng, total), 1 + below(rng, total)
    while gcd(stride, total) > 1:
        stride += 1
    tried, found, least_gain = 0, 0, scan.least_gain
    for _ in range(total):
        index = (index + stride) % total
        b, a = divmod(index, count)
        if a == ORIGIN or a <= b < count:
            continue
        if tried == scan.shifts or found == scan.choices or is_spent(sets):
            break
        tried += 1
        find_twins(points, sets, shears, a, b)
        if 2 * shears.size.twins < least_gain:
            continue
        sets.meter.work += _WORK_OF_A_SHIFT + span.size.lanes * matrix.size.rows * matrix.size.rows // 4
        if scan.is_far:
            if not _draw_far_shift(matrix, points, span, shears, a, b, rng):
                continue
            a, b = count + matrix.size.logicals, ORIGIN
            find_twins(points, sets, shears, a, b)
        _choose_generators(matrix, points, span, shears, a, b, rng)
        sets.safe[0] = _candidates_gaining(shears, least_gain, scan.most_gain)
        if sets.safe[0]:
            sets.meter.work += count * shears.size.generators // 2
            _mark_points(matrix, sets, shears)
            safe = safe_candidates(matrix, points, sets, a, b, scan.distance)
            if popcount(safe):
                least_gain = _take_best(matrix, shears, safe, rng) + 1
                found += 1
    if found == 0 or not keeps_moments(matrix, span, shears.best_z, shears.best_set):
        return False
    for r in range(matrix.size.rows):
        if shears.best_z[r]:
            add(matrix.rows[r], shears.best_set)
    return True
