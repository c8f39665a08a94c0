"""Making a changed draft right again, with CNOTs between qubits that are near each other.

The method is that of `rewiring`: what is wrong is a matrix, the *defect*, and a CNOT that is put in or taken out
adds to it the product of a value and an effect. Here those are hashed, linearly, to one word each.
"""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, internal, popcount
from qtower.support.rng import State, below, uniform
from qtower.tolerance.draft import NONE
from qtower.tolerance.placed.tables import FIRST, LAST, copied, hashed, lifetimes, with_row, without_row
from qtower.tolerance.tracing import ENDS_PLUS, QUBIT, ROTATION, STARTS_PLUS, TARGET, WIRE

VALUE, EFFECT = range(2)
SPAN_WIRE = 2  # the columns of a span are FIRST, LAST and this
_MOST_RANK = 4
_REMOVAL_WEIGHT = 3.0  # how much likelier it is to take a CNOT out than to put one in
_HALF_WEIGHT = 20.0  # and to take a detour whose other half is a label that some span has
_SEEN_SLOTS = 512


class Ground(NamedTuple):
    """What the changes know of the device and of the rules."""

    neighbours: Array  # of each qubit, in its first `degrees` columns
    degrees: Array
    hops: Array  # by pair of qubits
    price: Array  # of a CNOT between them, which is 1 on a coupler
    appeal: Array  # how readily that CNOT is tried
    effects_at_end: Array  # by qubit of the block
    effects_of_rotations: Array


class Labels(NamedTuple):
    """The labels along a draft's wires. The first axis of each is VALUE or EFFECT."""

    of_spans: Array
    spans: Array
    of_steps: Array  # the value of a step's wire, and the effect of its target or its rotation
    at_start: Array  # by wire


@internal
def labels_of(steps: Array, wires: Array, ground: Ground) -> Labels:
    """Span w is the last stretch of wire w for values, and its first for effects. Each step ends one more."""
    count, n = len(steps), len(ground.effects_at_end)
    of_spans, spans = np.zeros((2, len(wires) + count), np.uint64), np.empty((2, len(wires) + count, 3), np.int64)
    of_steps, at_start = np.empty((2, count), np.uint64), np.empty((2, len(wires)), np.uint64)
    for wire in range(len(wires)):
        if wires[wire, STARTS_PLUS]:
            of_spans[VALUE, wire] = hashed(np.uint64(wire))
        at_start[VALUE, wire] = of_spans[VALUE, wire]
        if wire < n:
            of_spans[EFFECT, wire] = ground.effects_at_end[wire]
        elif not wires[wire, ENDS_PLUS]:
            of_spans[EFFECT, wire] = hashed(np.uint64(wire))
        for kind in range(2):
            spans[kind, wire, FIRST], spans[kind, wire, LAST], spans[kind, wire, SPAN_WIRE] = 0, count, wire
    for index in range(count):
        wire, target, ended = steps[index, WIRE], steps[index, TARGET], len(wires) + index
        of_steps[VALUE, index] = of_spans[VALUE, wire]
        if target != NONE:
            of_spans[VALUE, ended] = of_spans[VALUE, target]
            spans[VALUE, ended, FIRST], spans[VALUE, ended, LAST] = spans[VALUE, target, FIRST], index
            spans[VALUE, ended, SPAN_WIRE] = target
            of_spans[VALUE, target] ^= of_spans[VALUE, wire]
            spans[VALUE, target, FIRST] = index + 1
    for index in range(count - 1, -1, -1):
        wire, target, ended = steps[index, WIRE], steps[index, TARGET], len(wires) + index
        if target != NONE:
            of_steps[EFFECT, index] = of_spans[EFFECT, target]
        else:
            of_steps[EFFECT, index] = ground.effects_of_rotations[steps[index, ROTATION]]
        of_spans[EFFECT, ended] = of_spans[EFFECT, wire]
        spans[EFFECT, ended, FIRST], spans[EFFECT, ended, LAST] = index + 1, spans[EFFECT, wire, LAST]
        spans[EFFECT, ended, SPAN_WIRE] = wire
        of_spans[EFFECT, wire] ^= of_steps[EFFECT, index]
        spans[EFFECT, wire, LAST] = index
    for wire in range(len(wires)):
        at_start[EFFECT, wire] = of_spans[EFFECT, wire]
    return Labels(of_spans, spans, of_steps, at_start)


@internal
def _factor(at_start: Array, sums: Array) -> int:
    """The rank of the defect, as a sum of products. Column m of `sums` gets the sums of those in the mask m."""
    rank = 0
    for wire in range(at_start.shape[1]):
        effect = at_start[EFFECT, wire] if at_start[VALUE, wire] else np.uint64(0)
        for product in range(rank):
            if effect ^ sums[EFFECT, 1 << product] < effect:
                effect ^= sums[EFFECT, 1 << product]
                sums[VALUE, 1 << product] ^= at_start[VALUE, wire]
        if effect:
            if rank == _MOST_RANK:
                return rank + 1
            sums[VALUE, 1 << rank], sums[EFFECT, 1 << rank] = at_start[VALUE, wire], effect
            rank += 1
    for mask in range(3, 1 << rank):
        for kind in range(2):
            sums[kind, mask] = sums[kind, mask & -mask] ^ sums[kind, mask & (mask - 1)]
    return rank


@inline
def _mask_of(label: np.uint64, sums: Array, kind: int, rank: int) -> int:
    """Which products of the defect add up to this label, or 0 if none do."""
    for mask in range(1, 1 << rank):
        if sums[kind, mask] == label:
            return mask
    return 0


@internal
def _free_windows(steps: Array, wires: Array, ground: Ground) -> Array:
    """The FIRST and LAST index at which each wire can take a step, before it meets another tenant."""
    lives = lifetimes(steps, len(wires), len(ground.effects_at_end))
    windows = np.empty((len(wires), 2), np.int64)
    for wire in range(len(wires)):
        first, last = 0, len(steps)
        for other in range(len(wires)):
            if wires[other, QUBIT] == wires[wire, QUBIT] and min(lives[wire, LAST], lives[other, LAST]) >= 0:
                if lives[other, LAST] < lives[wire, FIRST]:
                    first = max(first, lives[other, LAST] + 1)
                elif lives[other, FIRST] > lives[wire, LAST]:
                    last = min(last, lives[other, FIRST])
        windows[wire, FIRST], windows[wire, LAST] = first, last
    return windows


@internal
def _weights_of_spans(labels: Labels, sums: Array, rank: int, free_kind: int, masks: Array) -> Array:
    """How readily each span is used, and in `masks` the products that make its label.

    A span of the `free_kind` may have any label, which leaves the rank as it is: that CNOT is a *detour*.
    """
    of_spans = labels.of_spans
    weights, seen = np.zeros(of_spans.shape), np.zeros(_SEEN_SLOTS, np.uint64)
    for kind in range(2):
        for span in range(of_spans.shape[1]):
            masks[kind, span] = _mask_of(of_spans[kind, span], sums, kind, rank)
            weights[kind, span] = masks[kind, span] != 0
            if kind == free_kind:
                seen[of_spans[kind, span] % np.uint64(_SEEN_SLOTS)] = of_spans[kind, span]
    if free_kind != NONE:
        for span in range(of_spans.shape[1]):
            label = of_spans[free_kind, span]
            weights[free_kind, span] = label != 0 and masks[free_kind, span] == 0
            for mask in range(1, 1 << rank):
                rest = label ^ sums[free_kind, mask]
                if seen[rest % np.uint64(_SEEN_SLOTS)] == rest:
                    weights[free_kind, span] *= _HALF_WEIGHT
                    break
    return weights


@internal
def _toggled(
    steps: Array,
    wires: Array,
    ground: Ground,
    labels: Labels,
    sums: Array,
    rank: int,
    free_kind: int,
    removal_weight: float,
    rng: State,
) -> Array:
    """The steps with one CNOT more or fewer, which lowers the rank or is a detour. No steps if there is none."""
    spans, appeal, of_steps = labels.spans, ground.appeal, labels.of_steps
    masks = np.empty((2, spans.shape[1]), np.int64)
    weights, windows = _weights_of_spans(labels, sums, rank, free_kind, masks), _free_windows(steps, wires, ground)
    targets, count = np.empty(spans.shape[1], np.int64), 0
    for span in range(spans.shape[1]):
        targets[count] = span
        count += weights[EFFECT, span] > 0
    total = 0.0  # of the weights so far. Each option replaces the one in hand with its share of that
    removed = NONE
    new_control, new_target, new_index = NONE, NONE, NONE
    for span in range(spans.shape[1]):
        for other in targets[: count if weights[VALUE, span] else 0]:
            control, target = spans[VALUE, span, SPAN_WIRE], spans[EFFECT, other, SPAN_WIRE]
            first = max(spans[VALUE, span, FIRST], spans[EFFECT, other, FIRST])
            first = max(first, windows[control, FIRST], windows[target, FIRST])
            last = min(spans[VALUE, span, LAST], spans[EFFECT, other, LAST])
            last = min(last, windows[control, LAST], windows[target, LAST])
            lowers = popcount(np.uint64(masks[VALUE, span] & masks[EFFECT, other])) & 1
            if first <= last and (lowers or free_kind != NONE):
                weight = appeal[wires[control, QUBIT], wires[target, QUBIT]] * weights[VALUE, span]
                weight *= weights[EFFECT, other]
                total += weight
                if uniform(rng) * total < weight:
                    new_control, new_target, new_index = control, target, first + below(rng, last - first + 1)
    for index in range(len(steps) if removal_weight else 0):
        value = _mask_of(of_steps[VALUE, index], sums, VALUE, rank)
        effect = _mask_of(of_steps[EFFECT, index], sums, EFFECT, rank)
        is_option = popcount(np.uint64(value & effect)) & 1 if free_kind == NONE else (value == 0) != (effect == 0)
        if is_option and steps[index, TARGET] != NONE:
            weight = removal_weight * (1.0 if free_kind == NONE else _HALF_WEIGHT)
            total += weight
            if uniform(rng) * total < weight:
                removed = index
    if removed != NONE:
        return without_row(steps, removed)
    if new_index != NONE:
        return with_row(steps, new_index, new_control, new_target, NONE)
    return np.empty((0, 3), np.int64)


@internal
def _needless_step(steps: Array, wires: int, of_steps: Array) -> int:
    """A CNOT that does nothing, or that repeats the last step of both of its wires; or NONE."""
    latest = np.full(wires, NONE, np.int64)
    for index in range(len(steps)):
        wire, target = steps[index, WIRE], steps[index, TARGET]
        if target != NONE:
            if of_steps[VALUE, index] == 0 or of_steps[EFFECT, index] == 0:
                return index
            if latest[wire] == latest[target] != NONE and steps[latest[wire], WIRE] == wire:
                return index
            latest[target] = index
        latest[wire] = index
    return NONE


@internal
def _without_needless(steps: Array, index: int, of_steps: Array) -> Array:
    shorter = without_row(steps, index)
    if of_steps[VALUE, index] == 0 or of_steps[EFFECT, index] == 0:
        return shorter
    twin = index - 1
    while steps[twin, WIRE] != steps[index, WIRE]:
        twin -= 1
    return without_row(shorter, twin)


@internal
def mended(steps: Array, wires: Array, ground: Ground, detours: int, may_remove: bool, rng: State) -> Array:
    """The steps of a right draft with no needless CNOT, after at most this many detours. No steps if none is found."""
    steps = copied(steps)
    while len(steps):
        labels, sums = labels_of(steps, wires, ground), np.zeros((2, 1 << _MOST_RANK), np.uint64)
        rank = _factor(labels.at_start, sums)
        if rank > _MOST_RANK:
            return np.empty((0, 3), np.int64)
        if rank == 0:
            index = _needless_step(steps, len(wires), labels.of_steps)
            if index == NONE:
                break
            steps = _without_needless(steps, index, labels.of_steps)
            continue
        removal_weight = _REMOVAL_WEIGHT if may_remove else 0.0
        free_kind = below(rng, 2) if detours and uniform(rng) < 0.5 else NONE
        changed = _toggled(steps, wires, ground, labels, sums, rank, free_kind, removal_weight, rng)
        if len(changed) == 0 and detours and free_kind == NONE:
            free_kind = below(rng, 2)
            changed = _toggled(steps, wires, ground, labels, sums, rank, free_kind, removal_weight, rng)
        steps = changed
        detours -= free_kind != NONE
    return steps
