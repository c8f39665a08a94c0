"""The light sets of inputs that sum to a given vector, apart from a logical error.

A set that has the syndrome of z but flips other outputs than z does becomes a logical operator when an odd number
of its points are shifted by z. So these sets say which shears keep the distance. They are listed depth first: some
input of the set lies in the lightest check that is still violated, and the last two come from a table of all pairs.
"""

from typing import Any, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.shear.points import ONE, ORIGIN, ZERO, Matrix, Points, assign, clear, first_one, has, record, toggle
from qtower.support.jit import in_place_kernel, inline, internal, trailing_zeros

_NONE = -1
_SLOTS_FOR_A_PAIR = 8  # so that most look-ups end at an empty slot
_LIGHTEST_STABILIZER = 3  # since no two inputs are equal
_REMEMBERED = 2**15  # logical operators
_REMEMBERED_FOR_A_PAIR = 4
_LEAST_REMEMBERED_DISTANCE = 5  # below this, listing is as quick as recalling

_WORK_OF_A_NODE = 14
_WORK_OF_A_LOOKUP = 3


class Pairs(NamedTuple):
    """Every two points, chained by the top bits of the hash of their syndrome."""

    shift: np.uint64
    head: Array
    following: Array
    members: Array


class LightSets(NamedTuple):
    """One listing. It either counts the sets, or strikes out the candidate shears that a set makes unsafe.

    Bit c of a mask stands for candidate c, so that 64 are judged at once.
    """

    task: Any  # `most`, the size of a set; `is_counting`; `count`; `enough`, at which counting stops; `a`; `b`
    meter: Any  # `work` done; its `limit`, which another thread may lower
    pairs: Pairs
    safe: Array  # one mask: the candidates that no set has struck out
    moved: Array  # a mask for each point
    gone: Array  # for each point, the candidates after which it is no input
    chosen: Array  # the set so far
    syndromes: Array  # by depth, what the rest of the set has to sum to
    flips: Array
    guides: Array
    untried: Array  # by depth, a set of points
    allowed: Array  # by depth, the points that the rest of the set may use
    remembered: Array  # logical operators that struck out a shear before, each padded with the origin
    remembered_at: Array  # for each two points, some of those that held both
    memory: Any  # how many have been `stored`


def empty_light_sets(matrix: Matrix, count: int, distance: int) -> LightSets:
    words, pairs = matrix.rows.shape[1], count * (count - 1) // 2
    bits = (_SLOTS_FOR_A_PAIR * pairs // 2).bit_length()
    remembering = count if distance >= _LEAST_REMEMBERED_DISTANCE else 0
    return LightSets(
        task=record("most", "is_counting", "count", "enough", "a", "b"),
        meter=record("work", "limit"),
        pairs=Pairs(
            shift=np.uint64(64 - bits),
            head=np.zeros(2**bits, np.int32),
            following=np.zeros(pairs, np.int32),
            members=np.zeros((pairs, 2), np.int16),
        ),
        safe=np.zeros(1, np.uint64),
        moved=np.zeros(count, np.uint64),
        gone=np.zeros(count, np.uint64),
        chosen=np.zeros(distance + 2, np.int64),
        syndromes=np.zeros(distance + 1, np.uint64),
        flips=np.zeros(distance + 1, np.uint64),
        guides=np.zeros(distance + 1, np.uint64),
        untried=np.zeros((distance + 1, words), np.uint64),
        allowed=np.zeros((distance + 1, words), np.uint64),
        remembered=np.zeros((_REMEMBERED, distance + 1), np.int16),
        remembered_at=np.zeros((remembering, remembering, _REMEMBERED_FOR_A_PAIR), np.uint16),
        memory=record("stored"),
    )


@in_place_kernel
def tabulate_pairs(matrix: Matrix, points: Points, pairs: Pairs) -> None:
    for slot in range(len(pairs.head)):
        pairs.head[slot] = _NONE
    entry = 0
    for p in range(matrix.size.points):
        for q in range(p):
            slot = (points.syndrome[p] ^ points.syndrome[q]) >> pairs.shift
            pairs.members[entry, 0] = p
            pairs.members[entry, 1] = q
            pairs.following[entry] = pairs.head[slot]
            pairs.head[slot] = entry
            entry += 1


@inline
def is_spent(sets: LightSets) -> bool:
    return bool(sets.meter.work >= sets.meter.limit)


@inline
def _is_settled(sets: LightSets) -> bool:
    return bool(sets.task.count >= sets.task.enough if sets.task.is_counting else sets.safe[0] == 0)


@inline
def _strike_out(sets: LightSets, size: int) -> bool:
    """Strike out the candidates that move an odd part of the chosen set and keep all of it. Says if any was left."""
    odd, kept = ZERO, ~ZERO
    for i in range(size):
        odd ^= sets.moved[sets.chosen[i]]
        kept &= ~sets.gone[sets.chosen[i]]
    if size < sets.task.most:  # the origin may be one more input of the set
        odd |= ~sets.gone[ORIGIN]
    struck = sets.safe[0] & odd & kept
    sets.safe[0] ^= struck
    return bool(struck)


@inline
def _remember(sets: LightSets, size: int) -> None:
    """The chosen set and the pair a, b are a logical operator, which is likely to bar its other pairs too."""
    index = sets.memory.stored % _REMEMBERED
    sets.memory.stored += 1
    operator = sets.remembered[index]
    clear(operator)
    for i in range(size):
        operator[i] = sets.chosen[i]
    operator[size] = sets.task.a
    operator[size + 1] = sets.task.b
    for p in operator:
        for q in operator:
            sets.remembered_at[p, q, index % _REMEMBERED_FOR_A_PAIR] = index


@internal
def _found(sets: LightSets, size: int) -> None:
    if sets.task.is_counting:
        sets.task.count += 1
        sets.chosen[size] = ORIGIN  # ends the set
    elif _strike_out(sets, size) and sets.task.b != _NONE:
        _remember(sets, size)


@inline
def _finish_with_pair(points: Points, sets: LightSets, size: int, syndrome: np.uint64, flip: np.uint64) -> None:
    """Complete a set of this size with one or two more inputs, in every way."""
    pairs, allowed = sets.pairs, sets.allowed[max(size - 1, 0)]
    entry = pairs.head[syndrome >> pairs.shift]
    while entry != _NONE:
        p, q = pairs.members[entry, 0], pairs.members[entry, 1]
        entry = pairs.following[entry]
        if points.syndrome[p] ^ points.syndrome[q] != syndrome or points.flip[p] ^ points.flip[q] == flip:
            continue
        whole = size + 1 if q == ORIGIN else size + 2
        if whole <= sets.task.most and has(allowed, p) and (q == ORIGIN or has(allowed, q)) and not _is_settled(sets):
            sets.chosen[size] = p
            sets.chosen[size + 1] = q
            _found(sets, whole)


@inline
def _open_node(matrix: Matrix, sets: LightSets, depth: int) -> None:
    """Choose the inputs to try next. A set that already has the syndrome can only grow by a stabilizer."""
    untried = sets.untried[depth]
    assign(untried, sets.allowed[depth])
    sets.meter.work += _WORK_OF_A_NODE
    if sets.guides[depth]:
        check = matrix.rows[matrix.size.logicals + trailing_zeros(sets.guides[depth])]
        for w in range(len(untried)):
            untried[w] &= check[w]
    elif sets.syndromes[depth] == 0:
        if sets.flips[depth]:
            _found(sets, depth)
        if sets.flips[depth] == 0 or sets.task.is_counting or depth + _LIGHTEST_STABILIZER > sets.task.most:
            clear(untried)


@inline
def _try_last_branches(points: Points, sets: LightSets, depth: int) -> None:
    """The innermost loop, where each input tried leaves room for only a pair."""
    untried, allowed, pairs = sets.untried[depth], sets.allowed[depth], sets.pairs
    wanted, tried = sets.syndromes[depth], 0
    for w in range(len(untried)):
        left = untried[w]
        untried[w] = 0
        while left:
            p = 64 * w + trailing_zeros(left)
            rest = left & (left - ONE)
            allowed[w] ^= left ^ rest
            left = rest
            tried += 1
            syndrome = wanted ^ points.syndrome[p]
            if (syndrome == 0 or pairs.head[syndrome >> pairs.shift] != _NONE) and not _is_settled(sets):
                sets.chosen[depth] = p
                flip = sets.flips[depth] ^ points.flip[p]
                if syndrome == 0 and flip != 0:
                    _found(sets, depth + 1)
                _finish_with_pair(points, sets, depth + 1, syndrome, flip)
    sets.meter.work += _WORK_OF_A_LOOKUP * tried


@internal
def _list_sets(matrix: Matrix, points: Points, sets: LightSets, a: int, b: int) -> None:
    """Go through the sets for z = a + b, among the points in `allowed[0]`. Each is met once."""
    sets.syndromes[0] = points.syndrome[a] ^ points.syndrome[b]
    sets.flips[0] = points.flip[a] ^ points.flip[b]
    sets.guides[0] = points.guide[a] ^ points.guide[b]
    depth = 0
    _open_node(matrix, sets, depth)
    if sets.task.most <= 2:
        _finish_with_pair(points, sets, depth, sets.syndromes[0], sets.flips[0])
        return
    while depth >= 0 and not _is_settled(sets) and not is_spent(sets):
        if depth == sets.task.most - 3:
            _try_last_branches(points, sets, depth)
        p = first_one(sets.untried[depth])
        if p < 0:
            depth -= 1
            continue
        toggle(sets.untried[depth], p)
        toggle(sets.allowed[depth], p)
        sets.chosen[depth] = p
        assign(sets.allowed[depth + 1], sets.allowed[depth])
        sets.syndromes[depth + 1] = sets.syndromes[depth] ^ points.syndrome[p]
        sets.flips[depth + 1] = sets.flips[depth] ^ points.flip[p]
        sets.guides[depth + 1] = sets.guides[depth] ^ points.guide[p]
        depth += 1
        _open_node(matrix, sets, depth)


@inline
def _allow_inputs_below(sets: LightSets, end: int) -> None:
    allowed = sets.allowed[0]
    clear(allowed)
    for w in range(end >> 6):
        allowed[w] = ~ZERO
    allowed[end >> 6] = (ONE << np.uint64(end & 63)) - ONE
    toggle(allowed, ORIGIN)


@inline
def _recall(matrix: Matrix, points: Points, sets: LightSets, a: int, b: int) -> None:
    """Try the operators that held a and b on earlier steps. Each is checked first, since the code has changed."""
    for index in sets.remembered_at[a, b]:
        size = 0
        syndrome, flip = points.syndrome[a] ^ points.syndrome[b], points.flip[a] ^ points.flip[b]
        for p in sets.remembered[index]:
            if p != ORIGIN and p != a and p != b and p < matrix.size.points:
                sets.chosen[size] = p
                size += 1
                syndrome ^= points.syndrome[p]
                flip ^= points.flip[p]
        if syndrome == 0 and flip != 0 and size <= sets.task.most:
            _strike_out(sets, size)


@internal
def safe_candidates(matrix: Matrix, points: Points, sets: LightSets, a: int, b: int, distance: int) -> np.uint64:
    """Those of the candidates in `safe`, for the shift a + b, that keep the distance. None, if the work runs out."""
    is_remembering = len(sets.remembered_at) > 0 and max(a, b) < matrix.size.points
    sets.task.is_counting = 0
    sets.task.most = distance - 1
    sets.task.a = a
    sets.task.b = b if is_remembering else _NONE
    if is_remembering:
        _recall(matrix, points, sets, a, b)
    if sets.safe[0]:
        _allow_inputs_below(sets, matrix.size.points)
        _list_sets(matrix, points, sets, a, b)
    safe: np.uint64 = sets.safe[0]
    return ZERO if is_spent(sets) else safe


@in_place_kernel
def count_logicals(matrix: Matrix, points: Points, sets: LightSets, weight: int, enough: int) -> int:
    """Count the logical operators of this weight, until there are `enough`. If there are lighter ones, it is not 0.

    Those that lie wholly in `matrix.old` are passed over. The last one found is left in `chosen`, up to the first
    origin there, and `task.a`.
    """
    sets.task.is_counting = 1
    sets.task.most = weight - 1
    sets.task.count = 0
    sets.task.enough = enough
    for last in range(1, matrix.size.points):
        if not _is_settled(sets) and not has(matrix.old, last):
            sets.task.a = last
            _allow_inputs_below(sets, last)
            for w in range(len(matrix.old)):
                sets.allowed[0, w] |= matrix.old[w]
            _list_sets(matrix, points, sets, last, ORIGIN)
    return int(sets.task.count)
