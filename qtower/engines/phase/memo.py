"""Outcomes already worked out, by hash.

At level 3 the gates reached fix an affine space of outcomes, which Z faults only shift. The space is kept
in hashed form, so one entry serves every shot that reaches those gates. Otherwise an entry holds the
probabilities for one pattern of hashes.
"""

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, internal, trailing_zeros

_BITS = 14
MAX_DIRECTIONS = 14
_ONE = np.uint64(1)


def new_memo() -> tuple[Array, Array, Array]:
    """A space is its reach, its number of directions, a point, and the directions, as (checks, outputs) pairs."""
    return (
        np.zeros((2**_BITS, 4 + 2 * MAX_DIRECTIONS), np.uint64),
        np.zeros((2**_BITS, 3), np.uint64),
        np.zeros((2**_BITS, 2)),
    )


@inline
def slot_of(x_checks: np.uint64, outputs: np.uint64, reach: np.uint64) -> np.uint64:
    mixed = (x_checks * np.uint64(0x9E3779B97F4A7C15) ^ outputs) * np.uint64(0xBF58476D1CE4E5B9) ^ reach
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0x94D049BB133111EB)
    return mixed >> np.uint64(64 - _BITS)


@inline
def _reduced(
    spaces: Array, slot: np.uint64, count: int, checks: np.uint64, outputs: np.uint64
) -> tuple[np.uint64, np.uint64, int]:
    """A vector less the first `count` directions, and how many of those move a check."""
    on_checks = 0
    for i in range(4, 4 + 2 * count, 2):
        x, o = spaces[slot, i], spaces[slot, i + 1]
        on_checks += x != 0
        pivot = (checks & x & ~(x - _ONE)) if x else (outputs & o & ~(o - _ONE))
        mask = np.uint64(0) - np.uint64(pivot != 0)
        checks, outputs = checks ^ (x & mask), outputs ^ (o & mask)
    return checks, outputs, on_checks


@internal
def store_space(spaces: Array, reach: np.uint64, space: Array, variables: Array, variable_hashes: Array) -> None:
    """Bit j of a row of `space` is variables[j]."""
    slot, count = slot_of(reach, reach, reach), len(space) - 1
    spaces[slot, 0], spaces[slot, 1] = reach, count
    for row in range(count + 1):
        checks = outputs = np.uint64(0)
        for w in range(space.shape[1]):
            word = space[row, w]
            while word:
                variable = variables[64 * w + trailing_zeros(word)]
                checks, outputs = (checks ^ variable_hashes[variable, 0], outputs ^ variable_hashes[variable, 1])
                word &= word - _ONE
        place = 4 + 2 * row if row < count else 2
        spaces[slot, place], spaces[slot, place + 1], _ = _reduced(spaces, slot, row, checks, outputs)


@inline
def recall(
    spaces: Array, keys: Array, answers: Array, x_checks: np.uint64, outputs: np.uint64, reach: np.uint64
) -> tuple[float, float]:
    """The probabilities of acceptance and of an accepted error. The first is negative if they are not known."""
    if reach == 0:
        return 1.0 if x_checks == 0 else 0.0, 1.0 if x_checks == 0 and outputs != 0 else 0.0
    slot = slot_of(reach, reach, reach)
    if spaces[slot, 0] == reach:
        count = np.int64(spaces[slot, 1])
        x_checks, outputs, on_checks = _reduced(
            spaces, slot, int(count), x_checks ^ spaces[slot, 2], outputs ^ spaces[slot, 3]
        )
        accept = 0.0 if x_checks else 1 / (1 << on_checks)
        return accept, accept if x_checks or outputs else accept - 1 / (1 << int(count))
    slot = slot_of(x_checks, outputs, reach)
    if keys[slot, 0] == x_checks and keys[slot, 1] == outputs and keys[slot, 2] == reach:
        return answers[slot, 0], answers[slot, 1]
    return -1.0, 0.0
