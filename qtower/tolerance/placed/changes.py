"""The changes that the annealer tries. Each edits copies of the two tables, and may leave a defect for `mended`.

A draft stays right only if its wires that start in |+> outnumber those that end in |+> by as many as before. Every
change keeps to that.
"""

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, internal
from qtower.support.rng import State, below, uniform
from qtower.tolerance.draft import NONE
from qtower.tolerance.placed.mending import SPAN_WIRE, VALUE, Ground, labels_of, mended
from qtower.tolerance.placed.tables import (
    FIRST,
    LAST,
    copied,
    exchange_heads,
    lifetimes,
    with_row,
    without_row,
    without_unused,
)
from qtower.tolerance.tracing import ENDS_PLUS, QUBIT, ROTATION, STARTS_PLUS, TARGET, WIRE

REWIRE, RELOCATE, SWAP, BRIDGE, ADD_GATE, DROP_WIRE, MOVE_ROTATION, SPLIT, MERGE, TURN = range(10)
_CHANCE_OF_A_LONG_GATE = 0.3  # that a change starts from a CNOT which is not on a coupler, while there is any
_CHANCE_OF_A_FOLLOW_UP = 0.3  # that a swap or a bridge is rewired at once


@inline
def _with_cnot(steps: Array, index: int, control: int, target: int) -> Array:
    return with_row(steps, index, control, target, NONE)


@inline
def _sides(steps: Array, index: int) -> int:
    return 2 if steps[index, TARGET] != NONE else 1


@inline
def _neighbour(ground: Ground, qubit: int, rng: State) -> int:
    return int(ground.neighbours[qubit, below(rng, ground.degrees[qubit])])


@internal
def _some_cnot(steps: Array, wires: Array, hops: Array, rng: State) -> int:
    least_hops = 2 if uniform(rng) < _CHANCE_OF_A_LONG_GATE else 1
    chosen, seen = NONE, 0
    for index in range(len(steps) if least_hops > 1 else 0):
        wire, target = steps[index, WIRE], steps[index, TARGET]
        if target != NONE and hops[wires[wire, QUBIT], wires[target, QUBIT]] >= least_hops:
            seen += 1
            chosen = index if below(rng, seen) == 0 else chosen
    while chosen == NONE or steps[chosen, TARGET] == NONE:
        chosen = below(rng, len(steps))
    return chosen


@internal
def _tenant(steps: Array, wires: Array, n: int, qubit: int, index: int, rng: State) -> tuple[int, Array]:
    """The wire that is on a qubit at an index, or a new one if it is free; and the wires."""
    lives = lifetimes(steps, len(wires), n)
    for wire in range(len(wires)):
        if wires[wire, QUBIT] == qubit and lives[wire, FIRST] <= index <= lives[wire, LAST] + 1:
            return wire, wires
    basis = below(rng, 2)
    return len(wires), with_row(wires, len(wires), qubit, basis, basis)


@internal
def _without_cnots(steps: Array, index: int, count: int, rng: State) -> Array:
    """Take out a CNOT and some more, each of which is next on one wire of the one before."""
    for _ in range(count):
        wire, direction = steps[index, below(rng, 2)], 2 * below(rng, 2) - 1
        steps = without_row(steps, index)
        index -= direction < 0
        while 0 <= index < len(steps) and (
            steps[index, TARGET] == NONE or (steps[index, WIRE] != wire and steps[index, TARGET] != wire)
        ):
            index += direction
        if not 0 <= index < len(steps):
            break
    return steps


@internal
def _relocate(steps: Array, wires: Array, ground: Ground, index: int, rng: State) -> None:
    """Put a wire beside its partner or its own qubit. The tenants in its way, or all of them, take its place."""
    wire = steps[index, below(rng, 2)]
    old, new = wires[wire, QUBIT], _neighbour(ground, wires[steps[index, below(rng, 2)], QUBIT], rng)
    lives, moves_all = lifetimes(steps, len(wires), len(ground.effects_at_end)), uniform(rng) < 0.3
    for other in range(len(wires)):
        overlaps = lives[other, FIRST] <= lives[wire, LAST] and lives[wire, FIRST] <= lives[other, LAST]
        if (overlaps or moves_all) and (wires[other, QUBIT] == old or wires[other, QUBIT] == new):
            wires[other, QUBIT] = old + new - wires[other, QUBIT]


@inline
def _exchange(wires: Array, column: int, one: int, other: int) -> None:
    wires[one, column], wires[other, column] = wires[other, column], wires[one, column]


@internal
def _swapped(steps: Array, wires: Array, ground: Ground, index: int, rng: State) -> tuple[Array, Array]:
    """Swap a wire with a neighbour, beside one of its steps. Either what came before moves, or what follows."""
    wire = steps[index, below(rng, _sides(steps, index))]
    qubit, index = _neighbour(ground, wires[wire, QUBIT], rng), index + below(rng, 2)
    other, wires = _tenant(steps, wires, len(ground.effects_at_end), qubit, index, rng)
    exchange_heads(steps, index, wire, other)
    _exchange(wires, STARTS_PLUS, wire, other)
    if below(rng, 2):
        _exchange(wires, QUBIT, wire, other)
    if below(rng, 2):
        wire, other = other, wire
    for _ in range(3):
        steps = _with_cnot(steps, index, wire, other)
        wire, other = other, wire
    return steps, wires


@internal
def _bridged(steps: Array, wires: Array, ground: Ground, index: int, rng: State) -> tuple[Array, Array]:
    """Run a CNOT across a neighbour of one of its qubits, in four CNOTs. One is needless if that qubit was free."""
    control, target, side = steps[index, WIRE], steps[index, TARGET], below(rng, 2)
    near, far = wires[steps[index, side], QUBIT], wires[steps[index, 1 - side], QUBIT]
    qubit, second_choice = _neighbour(ground, near, rng), _neighbour(ground, near, rng)
    if ground.hops[second_choice, far] < ground.hops[qubit, far]:
        qubit = second_choice
    if qubit == far:
        return steps, wires
    middle, wires = _tenant(steps, wires, len(ground.effects_at_end), qubit, index, rng)
    steps, phase = without_row(steps, index), below(rng, 2)
    for turn in range(4):
        is_first_half = (turn + phase) % 2 == 0
        steps = _with_cnot(steps, index, control if is_first_half else middle, middle if is_first_half else target)
    return steps, wires


@internal
def _with_new_gate(steps: Array, wires: Array, ground: Ground, index: int, rng: State) -> tuple[Array, Array]:
    """A CNOT with a neighbour. On a free qubit it starts a check or a flag."""
    wire = steps[index, below(rng, _sides(steps, index))]
    qubit, index = _neighbour(ground, wires[wire, QUBIT], rng), index + below(rng, 2)
    other, more_wires = _tenant(steps, wires, len(ground.effects_at_end), qubit, index, rng)
    is_control = more_wires[other, STARTS_PLUS] if other == len(wires) else below(rng, 2)
    return _with_cnot(steps, index, other if is_control else wire, wire if is_control else other), more_wires


@internal
def _without_wire(steps: Array, wires: Array, wire: int) -> Array:
    """Take out the CNOTs of an ancilla that ends as it starts."""
    for index in range(len(steps) - 1 if wires[wire, STARTS_PLUS] == wires[wire, ENDS_PLUS] else -1, -1, -1):
        if steps[index, TARGET] != NONE and (steps[index, WIRE] == wire or steps[index, TARGET] == wire):
            steps = without_row(steps, index)
    return steps


@internal
def _with_rotation_moved(steps: Array, wires: Array, ground: Ground, rng: State) -> Array:
    """To a stretch of any wire that holds its value or, less often, to any moment of its own wire."""
    index = NONE
    if len(ground.effects_of_rotations):
        rotation = below(rng, len(ground.effects_of_rotations))
        for row in range(len(steps)):
            index = row if steps[row, ROTATION] == rotation else index
    if index == NONE:
        return steps
    labels, wire, keeps_value = labels_of(steps, wires, ground), steps[index, WIRE], uniform(rng) < 0.7
    spans, chosen, seen = labels.spans[VALUE], NONE, 0
    for span in range(len(spans)):
        label = labels.of_spans[VALUE, span]
        if label == labels.of_steps[VALUE, index] if keeps_value else label and spans[span, SPAN_WIRE] == wire:
            seen += 1
            chosen = span if below(rng, seen) == 0 else chosen
    if chosen == NONE or labels.of_spans[VALUE, chosen] == 0:
        return steps
    new = spans[chosen, FIRST] + below(rng, spans[chosen, LAST] - spans[chosen, FIRST] + 1)
    longer = with_row(steps, new, spans[chosen, SPAN_WIRE], NONE, steps[index, ROTATION])
    return without_row(longer, index + (new <= index))


@internal
def _split(steps: Array, wires: Array, index: int, rng: State) -> Array:
    """Measure a wire after a step, and prepare it again in that basis."""
    wire, basis = steps[index, below(rng, 2)], below(rng, 2)
    exchange_heads(steps, index + 1, wire, len(wires))
    wires = with_row(wires, len(wires), wires[wire, QUBIT], wires[wire, STARTS_PLUS], basis)
    wires[wire, STARTS_PLUS] = basis
    return wires


@internal
def _merge(steps: Array, wires: Array, n: int, wire: int) -> None:
    """Let a wire go on from the tenant before it, if that one ends in the state that this one starts in."""
    lives, before = lifetimes(steps, len(wires), n), NONE
    for other in range(n, len(wires)):
        is_earlier = wires[other, QUBIT] == wires[wire, QUBIT] and lives[other, LAST] < lives[wire, FIRST]
        if is_earlier and (before == NONE or lives[other, LAST] > lives[before, LAST]):
            before = other
    if before != NONE and wires[before, ENDS_PLUS] == wires[wire, STARTS_PLUS]:
        exchange_heads(steps, lives[wire, FIRST], wire, before)
        _exchange(wires, STARTS_PLUS, wire, before)


@internal
def _turn(steps: Array, wires: Array, n: int, index: int, rng: State) -> None:
    """Change the bases of two starts or ends of the wires of a CNOT."""
    wire, other = steps[index, WIRE], steps[index, TARGET]
    way = below(rng, 3)
    if way == 0:
        _exchange(wires, STARTS_PLUS, wire, other)
    elif way == 1 and min(wire, other) >= n:
        _exchange(wires, ENDS_PLUS, wire, other)
    else:
        wire, other = steps[index, below(rng, 2)], max(wire, other)
        if other >= n and wires[wire, STARTS_PLUS] == wires[other, ENDS_PLUS]:
            wires[wire, STARTS_PLUS] ^= 1
            wires[other, ENDS_PLUS] ^= 1


@internal
def slide(steps: Array, wires: Array, rng: State) -> None:
    """Move one step past some that share no qubit with it, in place. The circuit stays the same."""
    index, direction = below(rng, len(steps)), 2 * below(rng, 2) - 1
    one, other = wires[steps[index, WIRE], QUBIT], wires[steps[index, _sides(steps, index) - 1], QUBIT]
    while 0 <= index + direction < len(steps) and uniform(rng) < 0.9:
        for side in range(_sides(steps, index + direction)):
            qubit = wires[steps[index + direction, side], QUBIT]
            if qubit == one or qubit == other:  # noqa: SIM109
                return
        for column in range(3):
            _exchange(steps, column, index, index + direction)
        index += direction


@internal
def changed(steps: Array, wires: Array, ground: Ground, change: int, rng: State) -> tuple[Array, Array]:
    """A right draft that differs by one change, whose tenants may overlap. It has no steps if none was found."""
    steps, wires, n = copied(steps), copied(wires), len(ground.effects_at_end)
    index = _some_cnot(steps, wires, ground.hops, rng)
    detours, may_remove = max(0, below(rng, 4) - 1), change != ADD_GATE
    if change == RELOCATE:
        _relocate(steps, wires, ground, index, rng)
        return steps, wires
    if change == REWIRE:
        steps = _without_cnots(steps, index, 1 + below(rng, 3), rng)
    elif change == SWAP:
        steps, wires = _swapped(steps, wires, ground, index, rng)
    elif change == BRIDGE:
        steps, wires = _bridged(steps, wires, ground, index, rng)
    elif change == ADD_GATE:
        steps, wires = _with_new_gate(steps, wires, ground, below(rng, len(steps)), rng)
        detours = below(rng, 4)
    elif change == DROP_WIRE and len(wires) > n:
        steps = _without_wire(steps, wires, n + below(rng, len(wires) - n))
    elif change == MOVE_ROTATION:
        steps = _with_rotation_moved(steps, wires, ground, rng)
    elif change == SPLIT:
        wires = _split(steps, wires, index, rng)
    elif change == MERGE:
        _merge(steps, wires, n, below(rng, len(wires)))
    elif change == TURN:
        _turn(steps, wires, n, index, rng)
        steps = _without_cnots(steps, index, below(rng, 3), rng)
    steps = mended(steps, wires, ground, detours, may_remove, rng)
    index += below(rng, 4) - 1
    is_followed_up = (change == SWAP or change == BRIDGE) and uniform(rng) < _CHANCE_OF_A_FOLLOW_UP  # noqa: SIM109
    if is_followed_up and 0 <= index < len(steps) and steps[index, TARGET] != NONE:
        steps = mended(_without_cnots(steps, index, 1 + below(rng, 3), rng), wires, ground, detours, may_remove, rng)
    return steps, without_unused(steps, wires, n)
