"""The outcome of one shot that passes the Z checks, given its faults."""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.faults import OUTPUTS, REACH, X_CHECKS, Faults
from qtower.engines.phase.memo import MAX_DIRECTIONS, new_memo, recall, slot_of, store_space
from qtower.engines.phase.residual import (
    MAX_EXACT_RANK,
    affine_space,
    bit,
    eliminate,
    estimated,
    on_space,
    summed,
    toggle,
)
from qtower.support.jit import inline, internal, popcount, trailing_zeros
from qtower.support.rng import State, random_word

_ONE = np.uint64(1)


class Scratch(NamedTuple):
    """One thread's working memory."""

    events: Array
    marks: Array  # bits: the variables flipped, then the gates reached
    touched: Array
    local: Array
    roots: Array
    spaces: Array  # these three are the memo
    keys: Array
    answers: Array


def new_scratch(faults: Faults) -> Scratch:
    spaces, keys, answers = new_memo()
    return Scratch(
        events=np.zeros(faults.sites.max(initial=0) + 2, np.int64),
        marks=np.zeros((faults.variables + len(faults.exponents)) // 64 + 1, np.uint64),
        touched=np.zeros(faults.variables // 64 + 1, np.uint64),
        local=np.zeros(faults.variables, np.int32),
        roots=np.exp(2j * np.pi * np.arange(2**faults.level) / 2**faults.level),
        spaces=spaces,
        keys=keys,
        answers=answers,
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


@internal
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


@internal
def _mark(faults: Faults, scratch: Scratch, count: int, rng: State) -> None:
    """Add up the effects of the first `count` events of the scratch, and of a random half of the gauges."""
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


@internal
def _local_rows(faults: Faults, scratch: Scratch) -> tuple[Array, Array, Array, int]:
    """The marked gates, the variables that they touch, and their parities packed over just those.

    A last row holds the flips of those variables. Any other flip is certain: the last value is 2 if one is of a
    check, 1 if only of an output, and else 0.
    """
    starts, items, local, touched = faults.parity_starts, faults.parity_items, scratch.local, scratch.touched
    marked, split = _set_bits(scratch.marks), 0
    for i in range(len(marked)):
        split += marked[i] < faults.variables
        marked[i] -= faults.variables
    gates = marked[split:]
    touched[:] = 0
    for gate in gates:
        for i in range(starts[gate], starts[gate + 1]):
            touched[items[i] >> 6] |= _ONE << np.uint64(items[i] & 63)
    variables = _set_bits(touched)
    for i in range(len(variables)):
        local[variables[i]] = i
    rows, certain = np.zeros((len(gates) + 1, len(variables) // 64 + 1), np.uint64), 0
    for row in range(len(gates)):
        for i in range(starts[gates[row]], starts[gates[row] + 1]):
            rows[row, local[items[i]] >> 6] |= _ONE << np.uint64(local[items[i]] & 63)
    for i in range(split):
        variable = marked[i] + faults.variables
        if bit(touched, variable):
            toggle(rows[-1], local[variable])
        else:
            certain = max(certain, 2 if variable < faults.checks else 1)
    return gates, variables, rows, certain


@internal
def work_out(
    faults: Faults, scratch: Scratch, count: int, x_checks: np.uint64, outputs: np.uint64, reach: np.uint64, rng: State
) -> tuple[float, float, bool]:
    """The probabilities of acceptance and of an accepted error, and whether they are exact.

    The shot has the first `count` events of the scratch, and these hashes, which the memo does not know.
    """
    _mark(faults, scratch, count, rng)
    repeatable = len(faults.gauge_parts) == 0
    while True:
        gates, variables, rows, certain = _local_rows(faults, scratch)
        checks, exponents = int(np.searchsorted(variables, faults.checks)), faults.exponents[gates]
        accept, right, exact = 0.0, 0.0, True
        if faults.level == 2:
            space = affine_space(rows, exponents, len(variables))
            if repeatable and len(space) <= MAX_DIRECTIONS + 1:
                store_space(scratch.spaces, reach, space, variables, faults.variable_hashes)
                accept, spoil = recall(scratch.spaces, scratch.keys, scratch.answers, x_checks, outputs, reach)
                return accept, spoil, True
            if certain < 2:
                accept, right = on_space(space, rows[-1], checks)
        elif certain < 2:
            coordinates, on_checks, rank, left = eliminate(rows, checks)
            if not 0 <= left < checks:
                if rank > 6 and _shrink(
                    scratch.marks, variables, faults.row_starts, faults.row_items, faults.variables
                ):
                    continue
                certain, exact = max(certain, left >= 0), rank <= MAX_EXACT_RANK
                if exact:
                    accept, right = summed(coordinates, exponents, scratch.roots, on_checks, rank)
                else:
                    accept, right = estimated(coordinates, exponents, scratch.roots, on_checks, rank, rng)
        spoil = accept if certain else accept - right
        if exact and repeatable:
            slot = slot_of(x_checks, outputs, reach)
            scratch.keys[slot, 0], scratch.keys[slot, 1], scratch.keys[slot, 2] = x_checks, outputs, reach
            scratch.answers[slot, 0], scratch.answers[slot, 1] = accept, spoil
        return accept, spoil, exact


@inline
def hash_of(hashes: Array, events: Array, count: int, column: int) -> np.uint64:
    total = np.uint64(0)
    for i in range(count):
        total ^= hashes[events[i], column]
    return total


@internal
def outcome_of(faults: Faults, scratch: Scratch, count: int, rng: State) -> tuple[float, float, bool]:
    """As `work_out`, but by the memo where it can."""
    x_checks = hash_of(faults.hashes, scratch.events, count, X_CHECKS)
    outputs = hash_of(faults.hashes, scratch.events, count, OUTPUTS)
    reach = hash_of(faults.hashes, scratch.events, count, REACH)
    accept, spoil = recall(scratch.spaces, scratch.keys, scratch.answers, x_checks, outputs, reach)
    if accept < 0:
        return work_out(faults, scratch, count, x_checks, outputs, reach, rng)
    return accept, spoil, True
