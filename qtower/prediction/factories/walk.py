"""The chance of each pattern of flipped patches. Every sum is of positive terms, so tiny chances keep their digits."""

from qtower.algebra.gf2 import Array
from qtower.support.jit import in_place_kernel, inline

# The columns of an event. A FLIP adds MASK to the pattern. A SCATTER adds MASK and a random sum of the
# directions from START to STOP. A CHECK rejects the patterns that meet MASK.
KIND, MASK, START, STOP = range(4)
FLIP, SCATTER, CHECK = range(3)


@inline
def flip(mass: Array, mask: int, chance: float) -> None:
    for pattern in range(len(mass)):
        other = pattern ^ mask
        if pattern < other:
            here = mass[pattern]
            there = mass[other]
            mass[pattern] = (1 - chance) * here + chance * there
            mass[other] = (1 - chance) * there + chance * here


@inline
def reject(mass: Array, mask: int) -> float:
    rejected = 0.0
    for pattern in range(len(mass)):
        if pattern & mask:
            rejected += mass[pattern]
            mass[pattern] = 0.0
    return rejected


@inline
def _scatter(mass: Array, spare: Array, event: Array, directions: Array, chance: float) -> None:
    for pattern in range(len(mass)):
        spare[pattern] = mass[pattern ^ event[MASK]]
    for index in range(event[START], event[STOP]):
        flip(spare, directions[index], 0.5)
    for pattern in range(len(mass)):
        mass[pattern] = (1 - chance) * mass[pattern] + chance * spare[pattern]


@in_place_kernel
def walk(events: Array, directions: Array, chances: Array, mass: Array, spare: Array, totals: Array) -> None:
    """For each row of `chances`, fill a row of `totals` with the chances of rejected, right and wrong."""
    for point in range(len(chances)):
        for pattern in range(len(mass)):
            mass[pattern] = 0.0
        mass[0] = 1.0
        rejected = 0.0
        for index in range(len(events)):
            if events[index, KIND] == FLIP:
                flip(mass, events[index, MASK], chances[point, index])
            elif events[index, KIND] == SCATTER:
                _scatter(mass, spare, events[index], directions, chances[point, index])
            else:
                rejected += reject(mass, events[index, MASK])
        wrong = 0.0
        for pattern in range(1, len(mass)):
            wrong += mass[pattern]
        totals[point, 0] = rejected
        totals[point, 1] = mass[0]
        totals[point, 2] = wrong
