"""Edits to a draft that is held as the two tables of `tracing`, and its schedule. Each edit gives a new table.

An *index* is a place between steps: index i is just before step i. The wires that share a qubit are its *tenants*.
"""

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, internal, kernel
from qtower.tolerance.draft import NONE
from qtower.tolerance.tracing import ENDS_PLUS, QUBIT, ROTATION, STARTS_PLUS, TARGET, WIRE, Rates, end_time

FIRST, LAST = range(2)


@inline
def hashed(number: np.uint64) -> np.uint64:
    word = (number + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    return (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)


@internal
def with_row(table: Array, index: int, first: int, second: int, third: int) -> Array:
    longer = np.empty((len(table) + 1, 3), np.int64)
    for row in range(len(table)):
        for column in range(3):
            longer[row + (row >= index), column] = table[row, column]
    longer[index, 0], longer[index, 1], longer[index, 2] = first, second, third
    return longer


@internal
def without_row(table: Array, index: int) -> Array:
    """A plain copy if the index is past the end."""
    shorter = np.empty((len(table) - (index < len(table)), 3), np.int64)
    for row in range(len(shorter)):
        for column in range(3):
            shorter[row, column] = table[row + (row >= index), column]
    return shorter


@inline
def copied(table: Array) -> Array:
    return without_row(table, len(table))


@internal
def exchange_heads(steps: Array, index: int, one: int, other: int) -> None:
    """Give each of two wires the other's steps before an index, in place."""
    for row in range(index):
        for side in range(2):
            if steps[row, side] == one or steps[row, side] == other:
                steps[row, side] = one + other - steps[row, side]


@internal
def lifetimes(steps: Array, wires: int, n: int) -> Array:
    """The FIRST and LAST step of each wire. The block lasts to the end, and an unused ancilla ends before it starts."""
    lives = np.empty((wires, 2), np.int64)
    for wire in range(wires):
        lives[wire, FIRST] = len(steps)
        lives[wire, LAST] = len(steps) if wire < n else -1
    for index in range(len(steps)):
        for side in range(1 + (steps[index, TARGET] != NONE)):
            wire = steps[index, side]
            lives[wire, FIRST] = min(lives[wire, FIRST], index)
            lives[wire, LAST] = max(lives[wire, LAST], index)
    return lives


@internal
def without_unused(steps: Array, wires: Array, n: int) -> Array:
    """The wires that have a step or are in the block. The steps are renumbered in place."""
    lives = lifetimes(steps, len(wires), n)
    for wire in range(len(wires) - 1, n - 1, -1):
        if lives[wire, LAST] < 0:
            wires = without_row(wires, wire)
            for index in range(len(steps)):
                for side in range(2):
                    steps[index, side] -= steps[index, side] > wire
    return wires


@internal
def fingerprint(steps: Array, wires: Array) -> np.uint64:
    """A hash of the circuit, whatever its qubits, the numbers of its ancillas and the order of unrelated steps."""
    pasts = np.empty(len(wires), np.uint64)
    for wire in range(len(wires)):
        pasts[wire] = np.uint64(wires[wire, STARTS_PLUS] + 2 * wires[wire, ENDS_PLUS])
    total = np.uint64(0)
    for index in range(len(steps)):
        wire, target = steps[index, WIRE], steps[index, TARGET]
        other = pasts[target] if target != NONE else np.uint64(steps[index, ROTATION])
        pasts[wire] = hashed(hashed(pasts[wire]) + other)
        if target != NONE:
            pasts[target] = ~pasts[wire]
        total += pasts[wire]
    return total


@internal
def _earliest_times(steps: Array, wires: Array, n: int, rates: Rates, times: Array) -> bool:
    """False if two tenants overlap, or if one follows another on a device with no reset."""
    qubits = len(rates.idle)
    free_at, tenants = np.zeros(qubits), np.full(qubits, NONE, np.int64)
    has_started = np.zeros(len(wires), np.int64)
    for index in range(len(steps)):
        sides, start = 1 + (steps[index, TARGET] != NONE), 0.0
        for side in range(sides):
            wire = steps[index, side]
            qubit = wires[wire, QUBIT]
            if tenants[qubit] != wire:
                if has_started[wire] or NONE < tenants[qubit] < n:
                    return False
                if tenants[qubit] != NONE:
                    free_at[qubit] += rates.measurement_time + rates.preparation_time
                tenants[qubit], has_started[wire] = wire, 1
            start = max(start, free_at[qubit])
        if start == np.inf:
            return False
        times[index] = start
        for side in range(sides):
            free_at[wires[steps[index, side], QUBIT]] = start + (1.0 if sides == 2 else rates.rotation_time)
    for wire in range(n):  # one with no step still needs a qubit of its own
        if not has_started[wire] and tenants[wires[wire, QUBIT]] != NONE:
            return False
        tenants[wires[wire, QUBIT]] = wire
    return True


@kernel
def schedule_steps(steps: Array, wires: Array, n: int, rates: Rates, times: Array) -> float:
    """Fill in when each step starts. Gives the number of faults in a shot in units of p, or infinity if it cannot run.

    Steps act as early as they can. Then each is put off until it is needed, unless a measurement would wait for it.
    """
    if not _earliest_times(steps, wires, n, rates, times):
        return np.inf
    end = end_time(steps, times, n, rates)
    needed_at = np.empty(len(wires))
    expected = 0.0
    for wire in range(len(wires)):
        needed_at[wire] = end if wire < n else np.inf
        qubit = wires[wire, QUBIT]
        expected += rates.preparation[qubit] + (rates.measurement[qubit] if wire >= n or rates.is_read_out else 0.0)
    for index in range(len(steps) - 1, -1, -1):
        wire, target = steps[index, WIRE], steps[index, TARGET]
        if target != NONE:
            sides, duration = 2, 1.0
            expected += rates.gate[wires[wire, QUBIT], wires[target, QUBIT]]
        else:
            sides, duration, target = 1, rates.rotation_time, wire
            expected += rates.rotation[wires[wire, QUBIT]]
        if max(needed_at[wire], needed_at[target]) < np.inf:
            times[index] = min(needed_at[wire], needed_at[target]) - duration
        for side in range(sides):
            either = steps[index, side]
            if needed_at[either] < np.inf:
                expected += (needed_at[either] - times[index] - duration) * rates.idle[wires[either, QUBIT]]
            needed_at[either] = times[index]
    return expected
