"""Changes to a draft that take some gates out, and then put in whichever others make it right again.

What is wrong with a draft is a matrix: the effect of each variable. A new CNOT adds to it the product of its
control's value and its target's effect, so each CNOT that is put in can lower its rank by one.
"""

from collections import defaultdict
from collections.abc import Iterable
from random import Random

from qtower.tolerance.draft import NONE, Draft, Flows, Span, Step, tidied

_MOST_RANK = 3


def _by_label(spans: Iterable[Span]) -> dict[int, list[Span]]:
    found = defaultdict(list)
    for span in spans:
        found[span.label].append(span)
    return found


def _products(defect: dict[int, int]) -> list[tuple[int, int]]:
    """The fewest pairs of a value and an effect whose products add up to the defect."""
    products = []
    while defect:
        effect = next(iter(defect.values()))
        bit = effect & -effect
        products.append((sum(1 << wire for wire, other in defect.items() if other & bit), effect))
        defect = {wire: other ^ effect if other & bit else other for wire, other in defect.items() if other != effect}
    return products


def _sums(vectors: Iterable[int]) -> list[int]:
    sums = [0]
    for vector in vectors:
        sums += [other ^ vector for other in sums]
    return sums


def _lowering(products: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Each value and effect whose product lowers the rank."""
    values, effects = _sums(value for value, _ in products), _sums(effect for _, effect in products)
    return [
        (value, effect) for i, value in enumerate(values) for j, effect in enumerate(effects) if (i & j).bit_count() % 2
    ]


def _meetings(
    wanted: Iterable[tuple[int, int]], values: dict[int, list[Span]], effects: dict[int, list[Span]]
) -> list[tuple[Span, Span]]:
    """Each control and target that have one of these values and effects at the same moment."""
    return [
        (control, target)
        for value, effect in wanted
        for control in values.get(value, ())
        for target in effects.get(effect, ())
        if control.wire != target.wire and control.first <= target.last and target.first <= control.last
    ]


def repaired(flows: Flows, steps: list[Step], plus: list[bool], rng: Random, spare: int = 0) -> Draft | None:
    """Add CNOTs at random until the draft is right. `spare` of them may do only half of what one should."""
    while True:
        spans, defect = flows.effects(steps, plus)
        if not defect:
            return tidied(steps, plus, flows.rules.n)
        products = _products(defect)
        if len(products) > _MOST_RANK:
            return None
        values, effects = _by_label(flows.values(steps, plus)), _by_label(spans)
        options = _meetings(_lowering(products), values, effects)
        if spare and (not options or rng.random() < 0.5):
            spare -= 1
            value, effect = rng.choice(products)
            halves = [(half, effect) for half in values if half ^ value in values]
            halves += [(value, half) for half in effects if half ^ effect in effects]
            options = _meetings(halves, values, effects)
        if not options:
            return None
        control, target = rng.choice(options)
        index = rng.randint(max(control.first, target.first), min(control.last, target.last))
        steps.insert(index, Step(control.wire, target.wire))


def _neighbours(steps: list[Step], index: int, wires: Iterable[int]) -> list[int]:
    """The CNOTs on each of these wires that come last before an index, and first from it on."""
    found = []
    for wire in wires:
        for side in (range(index - 1, -1, -1), range(index, len(steps))):
            for other in side:
                control, target, _ = steps[other]
                if target != NONE and wire in (control, target):
                    found.append(other)
                    break
    return found


def rewire(flows: Flows, draft: Draft, rng: Random) -> Draft | None:
    """Replace up to three CNOTs that follow one another."""
    steps = list(draft.steps)
    near = [index for index, step in enumerate(steps) if step.target != NONE]
    for _ in range(rng.choice((1, 1, 2, 2, 3))):
        if near:
            index = rng.choice(near)
            near = _neighbours(steps, index, steps.pop(index).wires)
    return repaired(flows, steps, list(draft.plus), rng, spare=rng.random() < 0.25)


def drop_ancilla(flows: Flows, draft: Draft, rng: Random) -> Draft | None:
    """Take out a check or a flag. Where it served to spread a cat state, other wires take over its gates."""
    if len(draft.plus) == flows.rules.n:
        return None
    wire = rng.randrange(flows.rules.n, len(draft.plus))
    if any(step.wire == wire and step.rotation != NONE for step in draft.steps):
        return None
    return repaired(flows, [step for step in draft.steps if wire not in step.wires], list(draft.plus), rng)


def turn_pair(flows: Flows, draft: Draft, rng: Random) -> Draft | None:
    """Make a Bell pair of the block from its other end, which changes the qubits that start in |+>."""
    used: set[int] = set()
    pairs = []
    for index, (control, target, _) in enumerate(draft.steps):
        is_first = target != NONE and control not in used and target not in used
        if is_first and max(control, target) < flows.rules.n and draft.plus[control] and not draft.plus[target]:
            pairs.append(index)
        used.update((control, target))
    if not pairs:
        return None
    steps, plus, index = list(draft.steps), list(draft.plus), rng.choice(pairs)
    control, target, _ = steps[index]
    steps[index] = Step(target, control)
    plus[control], plus[target] = False, True
    return rewire(flows, Draft(tuple(steps), tuple(plus)), rng)


def move_injection(flows: Flows, draft: Draft, rng: Random) -> Draft | None:
    """Make one of the inputs somewhere else."""
    if not flows.rules.injections:
        return None
    rotation = rng.randrange(flows.rules.injections)
    index = next(index for index, step in enumerate(draft.steps) if step.rotation == rotation)
    steps = list(draft.steps)
    wire = steps.pop(index).wire
    spans = flows.values(steps, draft.plus)
    value = next(span.label for span in spans if span.wire == wire and span.first <= index <= span.last)
    if rng.random() < 0.5:
        spans = [span for span in spans if span.label == value]
    span = rng.choice(spans)
    steps.insert(rng.randint(span.first, span.last), Step(span.wire, rotation=rotation))
    return repaired(flows, steps, list(draft.plus), rng, spare=span.label != value)
