"""Kernels that say what each fault of a draft does, and how likely it is. `estimate` says what the words mean.

They take a draft as two tables: a row for each step, and a row for each wire. A *site* for faults follows each step,
and then each preparation.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, internal, kernel, trailing_zeros
from qtower.tolerance.draft import NONE, Draft

WIRE, TARGET, ROTATION = range(3)  # the columns of the steps, as in `Step`
QUBIT, STARTS_PLUS, ENDS_PLUS = range(3)  # those of the wires. An ancilla that ends in |+> is measured in X
# The words of what a fault does. The rotations that it reaches fill the words from REACH on.
Z_CHECKS, X_CHECKS, SOFT, KEY, REACH = range(5)
# A Pauli on the two wires of a site is a set of these bits. Event number PAULIS·site + Pauli is that fault.
X_ON_A, Z_ON_A, X_ON_B, Z_ON_B = 1, 2, 4, 8
PAULIS = 16
_ONE = np.uint64(1)


class Ends(NamedTuple):
    """What an X does where it is read: at each rotation, and on each qubit of the finished block."""

    at_rotations: Array  # words
    at_end: Array
    pivots_at_rotations: Array  # the pivots of the readings that it flips
    pivots_at_end: Array
    pivots: int
    syndromes: Array  # the Z checks of the perfect round that it flips
    hashes: Array  # for the checks past the first 64


class Rates(NamedTuple):
    """The chances of faults by qubit, in units of p, and durations in units of a CNOT's."""

    gate: Array  # by pair of qubits
    rotation: Array
    preparation: Array
    measurement: Array
    idle: Array  # in a unit of time
    rotation_time: float
    preparation_time: float  # on a qubit that has been used; infinite if there is no reset
    measurement_time: float
    is_read_out: bool = False  # whether the block is measured, together with the last ancillas


def uniform_rates(qubits: int) -> Rates:
    ones = np.ones(qubits)
    return Rates(np.ones((qubits, qubits)), ones, ones, ones, ones, 1.0, 1.0, 1.0)


def tables_of(draft: Draft) -> tuple[Array, Array]:
    """The steps and the wires, with no qubits chosen yet."""
    steps = np.fromiter(chain.from_iterable(draft.steps), np.int64).reshape(-1, 3)
    wires = np.zeros((len(draft.plus), 3), np.int64)
    wires[:, STARTS_PLUS] = wires[:, ENDS_PLUS] = draft.plus
    return steps, wires


@inline
def _check_word(number: int, hashes: Array) -> np.uint64:
    """A bit for each of the first 64 checks, and a hash for the others."""
    return _ONE << np.uint64(number) if number < 64 else np.uint64(hashes[number % len(hashes)])


@internal
def _x_at_end(wires: Array, ends: Ends) -> Array:
    """The ancillas' checks come first, in order of time, since that keeps the groups of kinds small."""
    n, width = ends.at_end.shape
    words = np.zeros((len(wires), width), np.uint64)
    checks = 0
    for wire in range(n, len(wires)):
        if not wires[wire, ENDS_PLUS]:
            words[wire, Z_CHECKS] = _check_word(checks, ends.hashes)
            checks += 1
    for wire in range(n):
        for word in range(width):
            words[wire, word] = ends.at_end[wire, word]
        syndrome = ends.syndromes[wire]
        while syndrome:
            words[wire, Z_CHECKS] ^= _check_word(checks + trailing_zeros(syndrome), ends.hashes)
            syndrome &= syndrome - _ONE
    return words


@internal
def _pivots_flipped(steps: Array, wires: Array, ends: Ends) -> Array:
    """By an X at the start of each wire."""
    flipped = np.zeros(len(wires), np.uint64)
    for wire in range(len(ends.pivots_at_end)):
        flipped[wire] = ends.pivots_at_end[wire]
    for index in range(len(steps) - 1, -1, -1):
        wire, target = steps[index, WIRE], steps[index, TARGET]
        flipped[wire] ^= flipped[target] if target != NONE else ends.pivots_at_rotations[steps[index, ROTATION]]
    return flipped


@inline
def _reduced(row: np.uint64, rows: Array, makers: Array) -> tuple[np.uint64, np.uint64]:
    """What is left of a row once sums of leaders are taken from it, and the mask of those leaders."""
    made_by = np.uint64(0)
    while row and rows[trailing_zeros(row)]:
        made_by ^= makers[trailing_zeros(row)]
        row ^= rows[trailing_zeros(row)]
    return row, made_by


@inline
def _add_to_leaders(words: Array, leaders: Array, mask: np.uint64, word: np.uint64) -> None:
    while mask:
        words[leaders[trailing_zeros(mask)]] ^= word
        mask &= mask - _ONE


@internal
def _z_at_start(steps: Array, wires: Array, ends: Ends, hard: Array, soft: Array) -> bool:
    """Fill in the X_CHECKS and SOFT words of a Z at each start. False if the variables do not span the pivots.

    The first variables that span the pivots are the *leaders*. Each other one, with the leaders that undo what it
    does to the pivots, is a hard check. The leaders that flip one pivot alone are that bit of the SOFT word.
    """
    flipped = _pivots_flipped(steps, wires, ends)
    rows, makers = np.zeros(64, np.uint64), np.zeros(64, np.uint64)  # by lowest bit: a sum of leaders, and which
    leaders = np.empty(64, np.int64)
    count = 0
    checks_left = -ends.pivots
    for wire in range(len(wires)):
        checks_left += wires[wire, STARTS_PLUS]
    for wire in range(len(wires)):
        if not wires[wire, STARTS_PLUS]:
            continue
        row, made_by = _reduced(flipped[wire], rows, makers)
        if row:
            rows[trailing_zeros(row)] = row
            makers[trailing_zeros(row)] = made_by | _ONE << np.uint64(count)
            leaders[count] = wire
            count += 1
        elif checks_left > 0:
            checks_left -= 1
            hard[wire] = _check_word(checks_left, ends.hashes)
            _add_to_leaders(hard, leaders, made_by, hard[wire])
    for pivot in range(ends.pivots):
        bit = _ONE << np.uint64(pivot)
        _add_to_leaders(soft, leaders, _reduced(bit, rows, makers)[1], bit)
    return count == ends.pivots


@kernel
def trace_faults(steps: Array, wires: Array, ends: Ends, parts: Array) -> bool:
    """Fill `parts`, which starts at 0, with the words of an X and a Z on each wire of each site.

    False if the draft has lost a measurement that its outline had.
    """
    count, width = len(steps), parts.shape[2]
    hard, soft = np.zeros(len(wires), np.uint64), np.zeros(len(wires), np.uint64)
    if not _z_at_start(steps, wires, ends, hard, soft):
        return False
    x_words = _x_at_end(wires, ends)
    for index in range(count - 1, -1, -1):
        wire, target = steps[index, WIRE], steps[index, TARGET]
        for word in range(width):
            parts[index, 0, word] = x_words[wire, word]
            if target != NONE:
                parts[index, 2, word] = x_words[target, word]
                x_words[wire, word] ^= x_words[target, word]
            else:
                x_words[wire, word] ^= ends.at_rotations[steps[index, ROTATION], word]
    for wire in range(len(wires)):
        for word in range(width):
            parts[count + wire, 0, word] = x_words[wire, word]
        parts[count + wire, 1, X_CHECKS], parts[count + wire, 1, SOFT] = hard[wire], soft[wire]
    for index in range(count):
        wire, target = steps[index, WIRE], steps[index, TARGET]
        parts[index, 1, X_CHECKS], parts[index, 1, SOFT] = hard[wire], soft[wire]
        if target != NONE:
            hard[target] ^= hard[wire]
            soft[target] ^= soft[wire]
            parts[index, 3, X_CHECKS], parts[index, 3, SOFT] = hard[target], soft[target]
    return True


@internal
def end_time(steps: Array, times: Array, n: int, rates: Rates) -> float:
    """When the block is handed over: after the last measurement, or with it if the block is read out."""
    end = 0.0
    for index in range(len(steps)):
        finish = times[index] + (1.0 if steps[index, TARGET] != NONE else rates.rotation_time)
        if max(steps[index, WIRE], steps[index, TARGET]) >= n and not rates.is_read_out:
            finish += rates.measurement_time
        end = max(end, finish)
    return end


@kernel
def weigh_events(steps: Array, wires: Array, times: Array, n: int, rates: Rates, masses: Array) -> None:
    """Fill `masses`, which starts at 0, with the probability of each event.

    A wait or a measurement counts with the step before it.
    """
    count, end = len(steps), end_time(steps, times, n, rates)
    next_use = np.empty(len(wires))
    for wire in range(len(wires)):
        flip = Z_ON_A if wires[wire, STARTS_PLUS] else X_ON_A
        masses[PAULIS * (count + wire) + flip] = rates.preparation[wires[wire, QUBIT]]
        next_use[wire] = np.inf
    for index in range(count - 1, -1, -1):
        first, target = wires[steps[index, WIRE], QUBIT], steps[index, TARGET]
        if target != NONE:
            sides, mass, finish = 2, rates.gate[first, wires[target, QUBIT]] / 15, times[index] + 1
        else:
            sides, mass, finish = 1, rates.rotation[first] / 3, times[index] + rates.rotation_time
        for pauli in range(1, 1 << 2 * sides):
            masses[PAULIS * index + pauli] = mass
        for side in range(sides):
            wire = steps[index, side]
            qubit, is_last = wires[wire, QUBIT], next_use[wire] == np.inf
            if is_last and (wire >= n or rates.is_read_out):
                flip = Z_ON_A if wire < n or wires[wire, ENDS_PLUS] else X_ON_A
                masses[PAULIS * index + (flip << 2 * side)] += rates.measurement[qubit]
            if wire < n or not is_last:
                wait = min(next_use[wire], end) - finish
                for pauli in range(1, 4):
                    masses[PAULIS * index + (pauli << 2 * side)] += wait * rates.idle[qubit] / 3
            next_use[wire] = times[index]
