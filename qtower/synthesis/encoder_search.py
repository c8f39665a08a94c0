"""Short encoders, by greedy column elimination with free row operations and random restarts.

A CNOT adds one column of G to another, and adding a stabilizer to any row is free. Once every row has a
single 1, the CNOTs read backwards are an encoder. The search keeps a prefix of its current answer and
redoes the rest. It is seeded and counts its work, not its time, so it gives the same circuit everywhere.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.support.jit import in_place_kernel, inline, internal, popcount, trailing_zeros
from qtower.support.rng import State, below, random_word, state_from, uniform

_WORK = 200_000_000  # pairs of columns compared: about half a second
_FULL_WORK_QUBITS = 23  # a shorter code gets less
_ONE = np.uint64(1)
_FRESH_TRIALS = 20  # after a restart, this many trials keep no prefix
_PATIENCE = 1500  # trials with no gain before a restart
# A cost packs three counts into one integer, so that they compare in turn.
_FIRST_PLACE, _SECOND_PLACE = 2**40, 2**20
_NO_COST = 2**60  # there is no answer yet
# The score of one CNOT.
_PER_ONE_REMOVED = 256
_NO_GAIN_PENALTY = 2**20
_NO_SCORE = -(2**40)
_NOISE_BITS = 16


@inline
def _add_row(rows: Array, columns: Array, target: int, source: int) -> None:
    for w in range(rows.shape[1]):
        word = rows[source, w]
        rows[target, w] ^= word
        while word:
            columns[64 * w + trailing_zeros(word)] ^= _ONE << np.uint64(target)
            word &= word - _ONE


@inline
def _add_column(rows: Array, columns: Array, control: int, target: int) -> None:
    word = columns[control]
    columns[target] ^= word
    while word:
        rows[trailing_zeros(word), target >> 6] ^= _ONE << np.uint64(target & 63)
        word &= word - _ONE


@internal
def _lighten(rows: Array, columns: Array, k: int, changed: np.uint64, rng: State) -> None:
    """Add stabilizers to rows while that removes ones. A change that is even goes by the toss of a coin."""
    count = len(rows)
    while changed:
        r = trailing_zeros(changed)
        changed &= changed - _ONE
        for other in range(count):
            shared = own = others = 0
            for w in range(rows.shape[1]):
                shared += popcount(rows[r, w] & rows[other, w])
                own += popcount(rows[r, w])
                others += popcount(rows[other, w])
            if other == r or 2 * shared < min(own, others):
                continue
            gain_here = 2 * shared - others if other >= k else -1
            gain_there = 2 * shared - own if r >= k else -1
            gain = max(gain_here, gain_there)
            if gain > 0 or (gain == 0 and random_word(rng) & _ONE):
                target, source = (r, other) if gain_here >= gain_there else (other, r)
                _add_row(rows, columns, target, source)
                if gain > 0:
                    changed |= _ONE << np.uint64(target)


@internal
def _pivot(rows: Array, columns: Array, k: int, times: int, rng: State) -> None:
    """Clear random columns with a stabilizer each: a new basis for the greedy steps to start from."""
    for _ in range(times):
        column = below(rng, len(columns))
        source = k + below(rng, len(rows) - k)
        for _ in range(len(columns)):
            if source < len(rows) and columns[column] >> np.uint64(source) & _ONE:
                for target in range(len(rows)):
                    if target != source and columns[column] >> np.uint64(target) & _ONE:
                        _add_row(rows, columns, target, source)
                break
            column = (column + 1) % len(columns)


@internal
def _choose(columns: Array, times: Array, live: Array, delay: int, blur: int, rng: State) -> tuple[int, int, int]:
    """The CNOT that removes the most ones, less a price for lateness, plus noise; and the live columns."""
    count = 0
    for c in range(len(columns)):
        if columns[c]:
            live[count] = c
            count += 1
    best, control, target = _NO_SCORE, -1, -1
    for i in range(count):
        a = live[i]
        own = popcount(columns[a])
        for j in range(i):
            b = live[j]
            if columns[a] & columns[b]:
                other = popcount(columns[b])
                gain = max(own, other) - popcount(columns[a] ^ columns[b])
                score = _PER_ONE_REMOVED * gain - delay * max(times[a], times[b])
                if gain <= 0:
                    score -= _NO_GAIN_PENALTY
                if score + blur > best:
                    noise = random_word(rng)
                    score += (np.int64(noise >> np.uint64(64 - _NOISE_BITS)) * blur) >> _NOISE_BITS
                    if score > best:
                        forward = own < other or (own == other and noise & _ONE == _ONE)
                        best = score
                        control, target = (a, b) if forward else (b, a)
    return control, target, count


class _Room(NamedTuple):
    """Working memory. A list of CNOTs has the control and then the target of each."""

    rows: Array
    columns: Array
    times: Array
    live: Array
    trial: Array
    current: Array
    best: Array


@inline
def _copy(source: Array, target: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@in_place_kernel
def _search(
    matrix_rows: Array, matrix_columns: Array, k: int, length: int, by_depth: bool, work: int, room: _Room, rng: State
) -> int:
    """Improve the `length` CNOTs in `room.current`, last first, and give the number in `room.best`.

    G comes packed both by rows and by columns.

    Each trial keeps a prefix of `current` and finishes greedily. `times[q]` is the layer of the last CNOT on qubit q,
    `delay` the price of one layer, `blur` the size of the noise in a score, and `stale` counts trials with no gain.
    """
    rows, columns, times, live, trial, current, best = room
    everything = ~np.uint64(0) >> np.uint64(64 - len(rows))
    current_length, best_length = length, 0
    current_cost = best_cost = _NO_COST
    stale = 0
    while work > 0:
        for r in range(len(rows)):
            for w in range(rows.shape[1]):
                rows[r, w] = matrix_rows[r, w]
        for c in range(len(columns)):
            columns[c], times[c] = matrix_columns[c], 0
        if stale > _PATIENCE:
            current_cost, stale = _NO_COST, 0
        stale += 1
        is_fresh = stale < _FRESH_TRIALS and current_cost > best_cost
        kept = 0 if is_fresh else int(current_length * uniform(rng) ** 1.5)
        delay = (64 << below(rng, 6)) if by_depth else 0
        blur = 64 << below(rng, 4)
        length = depth = 0
        done = False
        while 2 * length < len(trial):
            if length < kept:
                control, target = current[2 * length], current[2 * length + 1]
            else:
                if length == kept:
                    pivots = below(rng, 2 * len(rows))
                    if below(rng, 2) == 1:
                        _pivot(rows, columns, k, pivots, rng)
                    _lighten(rows, columns, k, everything, rng)
                control, target, count = _choose(columns, times, live, delay, blur, rng)
                work -= count * count // 2 + 8 * len(rows) + 100
                if control < 0:
                    done = True
                    break
                if current_cost < _NO_COST and not by_depth and length + max(1, count - len(rows)) > current_length:
                    break
            touched = columns[control]
            _add_column(rows, columns, control, target)
            trial[2 * length], trial[2 * length + 1] = control, target
            length += 1
            times[control] = times[target] = max(times[control], times[target]) + 1
            depth = max(depth, times[target])
            if by_depth and depth > current_cost // _FIRST_PLACE:
                break
            _lighten(rows, columns, k, touched, rng)
        work -= 200 + 20 * length
        if not done:
            continue
        if by_depth:  # fewer qubits in the last layer is a step towards one layer less
            cost = depth * _FIRST_PLACE + length
            for c in range(len(times)):
                cost += (times[c] == depth) * _SECOND_PLACE
        else:
            cost = length * _FIRST_PLACE
        if cost <= current_cost:
            if cost < current_cost:
                stale = _FRESH_TRIALS
            _copy(trial, current, 2 * length)
            current_length, current_cost = length, cost
        cost = depth * _FIRST_PLACE + length if by_depth else length * _FIRST_PLACE + depth
        if cost < best_cost:
            _copy(trial, best, 2 * length)
            best_length, best_cost = length, cost
    return best_length


@lru_cache(maxsize=256)
def _remembered_search(entries: bytes, n: int, k: int, backwards: bytes, by_depth: bool) -> Array:
    """Keyed on content, since one code is often loaded, lifted or renamed many times over."""
    bits = np.frombuffer(entries, np.uint8).reshape(-1, n)
    start = np.frombuffer(backwards, np.int64)
    length, longest = len(start) // 2, len(start) + 8
    work = min(_WORK, _WORK * n**3 // _FULL_WORK_QUBITS**3)
    rows, columns = gf2.pack(bits), gf2.pack(bits.T)[:, 0].copy()
    room = _Room(rows.copy(), columns.copy(), *np.zeros((2, n), np.int64), *np.zeros((3, 2 * longest), np.int64))
    room.current[: len(start)] = start
    length = _search(rows, columns, k, length, by_depth, work, room, state_from(0))
    steps = room.best.reshape(-1, 2)[:length]
    steps.flags.writeable = False
    return steps


def search_encoder(matrix: Sparse, k: int, start: Array, by_depth: bool) -> tuple[Array, Array, Array] | None:
    """The inputs, |+> qubits and CNOTs of the best encoder found for G, given the CNOTs of any one."""
    bits = gf2.dense(matrix)
    steps = _remembered_search(bits.tobytes(), bits.shape[1], k, start[::-1].astype(np.int64).tobytes(), by_depth)
    if len(steps) == 0:
        return None
    for control, target in steps.tolist():
        bits[:, target] ^= bits[:, control]
    plus = np.flatnonzero(bits[k:].any(axis=0))
    bits[:, plus] = 0
    return bits[:k].argmax(axis=1), plus, steps[::-1]
