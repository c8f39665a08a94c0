"""The outcome of one shot that passes the Z checks, given its faults."""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.faults import Faults
from qtower.engines.phase.residual import MAX_EXACT_RANK, bit, eliminate, estimated, quadratic, summed, toggle
from qtower.support.jit import inline, kernel, popcount, trailing_zeros
from qtower.support.rng import State, random_word

_MEMO_BITS = 15
_ONE = np.uint64(1)


class Scratch(NamedTuple):
    """One thread's working memory."""

    events: Array
    marks: Array  # bits: the variables flipped, then the gates reached
    touched: Array
    local: Array
    roots: Array
    keys: Array  # with `answers`, the outcomes already worked out, by hash
    answers: Array


def new_scratch(faults: Faults) -> Scratch:
    return Scratch(
        events=np.zeros(faults.sites.max(initial=0) + 2, np.int64),
        marks=np.zeros((faults.variables + len(faults.exponents)) // 64 + 1, np.uint64),
        touched=np.zeros(faults.variables // 64 + 1, np.uint64),
        local=np.zeros(faults.variables, np.int32),
        roots=np.exp(2j * np.pi * np.arange(2**faults.level) / 2**faults.level),
        keys=np.zeros((2**_MEMO_BITS, 3), np.uint64),
        answers=np.zeros((2**_MEMO_BITS, 2)),
    )


@inline
def _set_bits(words: Array) -> Array:
    count = 0
    for word in words:
        count += popcount(word)
    result, count = np.empty(count, np.int64), 0
    for w in range(len(words)):
        word = words[w]
        while word:
            result[count] = 64 * w + trailing_zeros(word)
            word, count = word & word - _ONE, count + 1
    return result


@kernel
def _shrink(marks: Array, variables: Array, starts: Array, items: Array, offset: int) -> bool:
    """Add rows of the parity table to the set of gates reached, wherever that makes it smaller."""
    changed = False
    for variable in variables:
        shared = 0
        for gate in items[starts[variable] : starts[variable + 1]]:
            shared += bit(marks, offset + gate)
        if 2 * shared > starts[variable + 1] - starts[variable]:
            for gate in items[starts[variable] : starts[variable + 1]]:
                toggle(marks, offset + gate)
            changed = True
    return changed


@kernel
def _work_out(faults: Faults, scratch: Scratch, rng: State) -> tuple[float, float, bool]:
    """From the marks: the probabilities of acceptance and of an accepted error, and whether they are exact."""
    starts, items, local, touched = faults.parity_starts, faults.parity_items, scratch.local, scratch.touched
    while True:
        marked = _set_bits(scratch.marks)
        split = np.searchsorted(marked, faults.variables)
        gates = marked[split:] - faults.variables
        touched[:] = 0
        for gate in gates:
            for i in range(starts[gate], starts[gate + 1]):
                touched[items[i] >> 6] |= _ONE << np.uint64(items[i] & 63)
        variables = _set_bits(touched)
        checks = np.searchsorted(variables, faults.checks)
        for i in range(len(variables)):
            local[variables[i]] = i
        rows, spoiled = np.zeros((len(gates) + 1, len(variables) // 64 + 1), np.uint64), False
        for variable in marked[:split]:
            if bit(touched, variable):
                toggle(rows[-1], local[variable])
            elif variable < faults.checks:
                return 0.0, 0.0, True
            else:
                spoiled = True
        for row in range(len(gates)):
            for i in range(starts[gates[row]], starts[gates[row] + 1]):
                rows[row, local[items[i]] >> 6] |= _ONE << np.uint64(local[items[i]] & 63)
        exponents, exact = faults.exponents[gates], True
        if faults.level == 2:
            accept, right = quadratic(rows, exponents, len(variables), checks)
        else:
            coordinates, on_checks, rank, left = eliminate(rows, checks)
            if 0 <= left < checks:
                return 0.0, 0.0, True
            if rank > 6 and _shrink(
                scratch.marks, variables, faults.row_starts, faults.row_items, faults.variables
            ):
                continue
            spoiled, exact = spoiled or left >= 0, rank <= MAX_EXACT_RANK
            if exact:
                accept, right = summed(coordinates, exponents, scratch.roots, on_checks, rank)
            else:
                accept, right = estimated(coordinates, exponents, scratch.roots, on_checks, rank, rng)
        return accept, accept if spoiled else accept - right, exact


@inline
def memo_slot(x_checks: np.uint64, outputs: np.uint64, reach: np.uint64) -> np.uint64:
    mixed = (x_checks * np.uint64(0x9E3779B97F4A7C15) ^ outputs) * np.uint64(0xBF58476D1CE4E5B9) ^ reach
    return mixed * np.uint64(0x94D049BB133111EB) >> np.uint64(64 - _MEMO_BITS)


@kernel
def reached_outcome(
    faults: Faults,
    scratch: Scratch,
    count: int,
    x_checks: np.uint64,
    outputs: np.uint64,
    reach: np.uint64,
    rng: State,
) -> tuple[float, float, bool]:
    """As `_work_out`, for the first `count` events of the scratch, whose X faults reach some phase gates."""
    slot, keys = memo_slot(x_checks, outputs, reach), scratch.keys
    if keys[slot, 0] == x_checks and keys[slot, 1] == outputs and keys[slot, 2] == reach:
        return scratch.answers[slot, 0], scratch.answers[slot, 1], True
    marks, starts, items = scratch.marks, faults.effect_starts, faults.effect_items
    marks[:] = 0
    for i in range(4 * count + len(faults.gauge_parts)):
        if i < 4 * count:
            part = faults.parts[scratch.events[i >> 2], i & 3]
        elif random_word(rng) & _ONE:
            part = faults.gauge_parts[i - 4 * count]
        else:
            continue
        for j in range(starts[part], starts[part + 1]):
            marks[items[j] >> 6] ^= _ONE << np.uint64(items[j] & 63)
    accept, spoil, exact = _work_out(faults, scratch, rng)
    if exact and len(faults.gauge_parts) == 0:
        keys[slot, 0], keys[slot, 1], keys[slot, 2] = x_checks, outputs, reach
        scratch.answers[slot, 0], scratch.answers[slot, 1] = accept, spoil
    return accept, spoil, exact
