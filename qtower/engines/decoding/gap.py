"""The complementary gap: how much heavier than the predicted logical class the best matching of any other is.

Once the potentials have moved the observables to the boundary, each boundary edge has a *label*. Within one part of
the graph, the edges of the commonest label stay on the boundary, and those of each other label end on a node of their
own. Matching with those nodes off and on gives the least weight of each class.
"""

from collections import Counter, defaultdict
from itertools import product
from math import log
from typing import Any, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.decoding.graph import Graph
from qtower.engines.decoding.model import bits_in
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most

MAX_GAP = 200  # decibels. Larger gaps count as this
MAX_OBSERVABLES = 10
_MOST_LABELS = 4  # in one part; its rarer boundary edges are left out
_MOST_LOOPED_SHARE = 1e-3
_DECIBELS = 10 / log(10)
_SMALLEST_CHANCE = 1e-15


def weight_of(chance: float) -> float:
    chance = min(max(chance, _SMALLEST_CHANCE), 1 - _SMALLEST_CHANCE)
    return log((1 - chance) / chance)


class _Part(NamedTuple):
    checks: Array
    matching: Any
    labels: list[int]  # of its own nodes, which follow the checks


def _part(checks: list[int], edges: list[tuple[list[int], int, float]], labels: list[int]) -> _Part:
    """Each edge has its checks, its label and its chance. The first of `labels` stays on the boundary."""
    import pymatching

    nodes = {check: node for node, check in enumerate(checks)}
    matching = pymatching.Matching()
    for ends, label, chance in edges:
        if len(ends) == 2:
            matching.add_edge(nodes[ends[0]], nodes[ends[1]], weight=weight_of(chance))
        elif label == labels[0]:
            matching.add_boundary_edge(nodes[ends[0]], weight=weight_of(chance))
        elif label in labels:
            matching.add_edge(nodes[ends[0]], len(checks) + labels.index(label) - 1, weight=weight_of(chance))
    return _Part(np.array(checks), matching, [label ^ labels[0] for label in labels[1:]])


class Gaps:
    def __init__(self, graph: Graph, observables: int, name: str) -> None:
        require_at_most(f"observables and logical Zs of {name}, for --gap", observables, MAX_OBSERVABLES)
        self._classes, roots, potentials = 2**observables, graph.parts.roots, graph.parts.potentials
        edges: dict[int, list[tuple[list[int], int, float]]] = defaultdict(list)
        weights: dict[int, Counter[int]] = defaultdict(Counter)
        looped = 0.0
        for symptom, chance in graph.edges.items():
            ends = list(bits_in(symptom % 2**graph.checks))
            if len(ends) == 2 and not graph.parts.fits(symptom):
                looped += chance
                continue
            label = symptom >> graph.checks ^ potentials[ends[0]]
            edges[roots[ends[0]]].append((ends, label, chance))
            if len(ends) == 1:
                weights[roots[ends[0]]][label] += chance  # type: ignore[assignment]
        if looped > _MOST_LOOPED_SHARE * sum(graph.edges.values()):
            raise InputError(
                f"in the matching graph of {name}, loops that touch no boundary flip an observable, as on a torus. "
                "The gap cannot be found there: leave out --gap"
            )
        labels = {root: [label for label, _ in found.most_common(_MOST_LABELS)] for root, found in weights.items()}
        self._potentials = np.array([potentials[check] ^ labels.get(root, [0])[0] for check, root in enumerate(roots)])
        members = defaultdict(list)
        for check, root in enumerate(roots):
            members[root].append(check)
        self._parts = [_part(members[root], edges[root], found) for root, found in labels.items() if len(found) > 1]

    def _with_part(self, costs: Array, part: _Part, syndromes: Array) -> Array:
        nodes = np.zeros((len(syndromes), len(part.checks) + len(part.labels)), np.uint8)
        nodes[:, : len(part.checks)] = syndromes[:, part.checks]
        joined = np.full(costs.shape, np.inf)
        for pattern in product((0, 1), repeat=len(part.labels)):
            nodes[:, len(part.checks) :] = pattern
            weights = part.matching.decode_batch(nodes, return_weights=True)[1]
            label = np.bitwise_xor.reduce(np.multiply(part.labels, pattern))
            joined = np.minimum(joined, costs[:, np.arange(self._classes) ^ label] + weights[:, None])
        return joined

    def decibels(self, syndromes: Array, predicted: Array) -> Array:
        """Rounded to whole numbers. `syndromes` has a row of bits for each shot, and `predicted` its observables."""
        costs = np.full((len(syndromes), self._classes), np.inf)
        costs[:, 0] = 0
        for part in self._parts:
            costs = self._with_part(costs, part, syndromes)
        shots, checks = np.nonzero(syndromes)
        chosen = predicted @ (1 << np.arange(predicted.shape[1]))
        np.bitwise_xor.at(chosen, shots, self._potentials[checks])
        own = costs[np.arange(len(costs)), chosen]
        costs[np.arange(len(costs)), chosen] = np.inf
        gaps = np.where(np.isinf(own), 0, costs.min(axis=1) - np.where(np.isinf(own), 0, own))
        return np.asarray(np.round(np.clip(gaps * _DECIBELS, 0, MAX_GAP)).astype(np.int64))
