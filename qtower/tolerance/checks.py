"""The cheapest check or flag that catches some failing sets.

A Z check is an ancilla in |0> that takes a CNOT from each of some places whose values add up to 0. An X check is
one in |+>, with a CNOT to each of some places whose effects add up to 0. Places on the block at one moment measure
a stabilizer, and two places on one ancilla are a flag. A check catches the sets that leave an error at an odd
number of its places.
"""

from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.algebra.words import set_bits
from qtower.tolerance.counting import Kinds
from qtower.tolerance.draft import NONE, Draft, Flows, Span, Step, tidied
from qtower.tolerance.tracing import PAULIS, X_ON_A, X_ON_B, Z_ON_A, Z_ON_B

_WINDOWS = 6
_COST_OF_AN_ANCILLA = 1.5  # in CNOTs


class Place(NamedTuple):
    """A wire between two of its steps. Bit i of `errors` is whether sample i has an error there."""

    label: int
    wire: int
    first: int
    last: int
    errors: int


def _sampled_events(kinds: Kinds, samples: Array, rng: Random) -> dict[int, list[tuple[int, int]]]:
    """By site, the Pauli and the sample of each fault. A kind is placed at one of its events, by their masses."""
    events = np.flatnonzero(kinds.of_events >= 0)
    events = events[np.argsort(kinds.of_events[events], kind="stable")]
    before = np.cumsum(kinds.masses) - kinds.masses
    luck = np.random.default_rng(rng.getrandbits(64)).uniform(0.001, 0.999, samples.shape)
    picked = events[
        np.searchsorted(np.cumsum(kinds.event_masses[events]), before[samples] + luck * kinds.masses[samples])
    ]
    by_site: dict[int, list[tuple[int, int]]] = {}
    for sample, row in enumerate(picked.tolist()):
        for event in row:
            by_site.setdefault(event // PAULIS, []).append((event % PAULIS, sample))
    return by_site


def _places(draft: Draft, spans: list[Span], events: dict[int, list[tuple[int, int]]], is_x_check: bool) -> list[Place]:
    """The spans cut at every step, with the errors that a check would see: Z errors for an X check."""
    on_a, on_b = (Z_ON_A, Z_ON_B) if is_x_check else (X_ON_A, X_ON_B)

    def struck(site: int, bit: int) -> int:
        samples = 0
        for pauli, sample in events.get(site, ()):
            if pauli & bit:
                samples ^= 1 << sample
        return samples

    count = len(draft.steps)
    errors = [struck(count + wire, on_a) for wire in range(len(draft.plus))]
    history = [[(0, start)] for start in errors]
    for index, (wire, target, _) in enumerate(draft.steps):
        if target != NONE:
            if is_x_check:
                errors[wire] ^= errors[target]
            else:
                errors[target] ^= errors[wire]
            errors[target] ^= struck(index, on_b)
            history[target].append((index + 1, errors[target]))
        errors[wire] ^= struck(index, on_a)
        history[wire].append((index + 1, errors[wire]))
    places = []
    for span in spans:
        inside = [entry for entry in history[span.wire] if span.first <= entry[0] <= span.last]
        lasts = [first - 1 for first, _ in inside[1:]] + [span.last]
        places += [
            Place(span.label, span.wire, first, last, seen) for (first, seen), last in zip(inside, lasts, strict=True)
        ]
    return places


def _dependencies(places: Sequence[Place]) -> Iterator[tuple[int, int]]:
    """For each place whose label is a sum of earlier ones, that set of places as a mask, and what it catches."""
    basis: dict[int, tuple[int, int, int]] = {}
    for number, place in enumerate(places):
        label, members, caught = place.label, 1 << number, place.errors
        while (row := basis.get(label.bit_length())) is not None:
            label, members, caught = label ^ row[0], members ^ row[1], caught ^ row[2]
        if label:
            basis[label.bit_length()] = (label, members, caught)
        else:
            yield members, caught


def _best_check(places: list[Place], steps: int, rng: Random) -> tuple[float, list[Place], int]:
    """Its merit, its places and the moment that it is near, from a few random windows of time."""
    best: tuple[float, list[Place], int] = (0.0, [], 0)
    marked = [place for place in places if place.errors]
    for _ in range(_WINDOWS if marked else 0):
        centre = rng.choice(marked)
        moment, reach = rng.randint(centre.first, centre.last), steps * rng.random() ** 2 / 3
        window = [place for place in places if place.first <= moment + reach and place.last >= moment - reach]
        rng.shuffle(window)
        for members, caught in _dependencies(window):
            merit = caught.bit_count() / (members.bit_count() + _COST_OF_AN_ANCILLA) * (1 + rng.random() / 2)
            if merit > best[0]:
                best = (merit, [window[number] for number in set_bits(members)], moment)
    return best


def add_check(flows: Flows, draft: Draft, kinds: Kinds, samples: Array, rng: Random) -> Draft | None:
    """The draft with one more ancilla, which catches many of these sets of kinds for its cost."""
    events = _sampled_events(kinds, samples, rng)
    found = {}
    for is_x_check in rng.choice(((False,), (True,), (False, True))):
        spans = flows.effects(draft.steps, draft.plus)[0] if is_x_check else flows.values(draft.steps, draft.plus)
        found[is_x_check] = _best_check(_places(draft, spans, events, is_x_check), len(draft.steps), rng)
    is_x_check = max(found, key=lambda basis: found[basis][0])
    _, places, moment = found[is_x_check]
    if not places:
        return None
    steps, ancilla = list(draft.steps), len(draft.plus)
    touches = [(min(max(moment, place.first), place.last), place.first, place.wire) for place in places]
    for index, _, wire in sorted(touches, reverse=True):
        steps.insert(index, Step(ancilla, wire) if is_x_check else Step(wire, ancilla))
    return tidied(steps, [*draft.plus, is_x_check], flows.rules.n)
