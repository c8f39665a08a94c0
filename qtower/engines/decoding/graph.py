"""A detector error model as a matching graph, from the model alone.

An error on one check is an edge to the boundary. One on two checks is an edge if it is not just two such errors. Those
edges join the checks into *parts*, such as the X and the Z checks of a surface code. A check that they leave out, as in
a corner, joins a part by its likeliest error on two checks. An error on two checks of one part is an edge too.

Every other error is split into edges, in the likeliest way that gives its observables. Where the edges do not suffice,
two of its checks that lie in one part may become a new edge.

Each check has a *potential*: a set of observables, such that an edge flips the sum of the potentials at its ends. That
moves the observables to the boundary, where the gap needs them.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

from qtower.engines.decoding.model import Errors, add_error, bits_in

_MOST_CHECKS_TO_SPLIT = 12


class Parts:
    """Sets of checks that edges join, with each check's potential relative to the root of its set."""

    def __init__(self, checks: int) -> None:
        self._checks = checks
        self.roots = list(range(checks))
        self.potentials = [0] * checks
        self._members = [[check] for check in range(checks)]

    def _ends(self, symptom: int) -> tuple[int, int, int]:
        """Two checks, and the observables that their potentials do not account for."""
        first, second = bits_in(symptom % 2**self._checks)
        return first, second, symptom >> self._checks ^ self.potentials[first] ^ self.potentials[second]

    def join(self, symptom: int) -> None:
        first, second, left = self._ends(symptom)
        small, large = sorted((self.roots[first], self.roots[second]), key=lambda root: len(self._members[root]))
        if small == large:
            return
        for check in self._members[small]:
            self.roots[check] = large
            self.potentials[check] ^= left
        self._members[large] += self._members[small]

    def meets(self, check: int, others: set[int]) -> bool:
        """Whether the part of a check holds any of these."""
        return not others.isdisjoint(self._members[self.roots[check]])

    def fits(self, symptom: int) -> bool:
        """Whether an error on two checks lies within one part, and flips the observables that their potentials say."""
        first, second, left = self._ends(symptom)
        return self.roots[first] == self.roots[second] and left == 0


@dataclass(frozen=True, eq=False)
class Graph:
    checks: int
    edges: Errors  # each has the probability of all the errors that it is a part of
    split: list[tuple[float, list[int]]]  # each error, with its edges
    unsplit: Errors
    parts: Parts
    awkward_share: float  # of the errors' summed probability: those that needed a new edge, and those left unsplit


class _Splitter:
    def __init__(self, edges: Errors, checks: int) -> None:
        self._mask = 2**checks - 1
        self._by_first: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for symptom, chance in edges.items():
            self.add(symptom, chance)

    def add(self, edge: int, chance: float) -> None:
        self._by_first[edge & -edge].append((edge, chance))

    def with_new_edge(self, symptom: int, parts: Parts) -> list[int]:
        """The likeliest split whose first edge is new and fits the potentials, or nothing."""
        best: tuple[float, list[int]] = 0.0, []
        for first, second in combinations(bits_in(symptom & self._mask), 2):
            ends = 1 << first | 1 << second
            is_taken = any(edge & self._mask == ends for edge, _ in self._by_first[1 << first])
            if parts.roots[first] == parts.roots[second] and not is_taken:
                new = ends | (parts.potentials[first] ^ parts.potentials[second]) << self._mask.bit_length()
                chance, rest = self.likeliest(symptom ^ new)
                if chance > best[0]:
                    best = chance, [new, *rest]
        return best[1]

    def likeliest(self, symptom: int) -> tuple[float, list[int]]:
        """The edges that sum to a symptom with no check used twice, and their joint chance. That is 0 if none do."""
        if not symptom & self._mask:
            return float(symptom == 0), []
        best: tuple[float, list[int]] = 0.0, []
        outside = self._mask & ~symptom
        for edge, chance in self._by_first[symptom & -symptom]:
            if not edge & outside:
                rest_chance, rest = self.likeliest(symptom ^ edge)
                if chance * rest_chance > best[0]:
                    best = chance * rest_chance, [edge, *rest]
        return best


def matching_graph(alone: Errors, pairs: Errors, checks: int) -> Graph:
    """`pairs` are errors of two faults. They may be edges, but are too rare to say which checks belong together."""
    errors, mask = dict(alone), 2**checks - 1
    for symptom, chance in pairs.items():
        add_error(errors, symptom, chance)
    by_chance = sorted((symptom for symptom in errors if symptom & mask), key=lambda symptom: -errors[symptom])
    edges = {symptom: errors[symptom] for symptom in by_chance if (symptom & mask).bit_count() == 1}
    on_two = [symptom for symptom in by_chance if (symptom & mask).bit_count() == 2]

    singles, parts = _Splitter(edges, checks), Parts(checks)
    whole = {symptom for symptom in on_two if symptom in alone and singles.likeliest(symptom)[0] == 0}
    for symptom in filter(whole.__contains__, on_two):
        parts.join(symptom)
    anchors = {next(bits_in(symptom)) for symptom in whole}
    for symptom in (symptom for symptom in on_two if symptom in alone):
        if not all(parts.meets(check, anchors) for check in bits_in(symptom & mask)):
            parts.join(symptom)
    edges |= {symptom: errors[symptom] for symptom in on_two if symptom in whole or parts.fits(symptom)}

    splitter = _Splitter(edges, checks)
    totals: Errors = {}
    new_edges: set[int] = set()
    split, unsplit, awkward = [], {}, 0.0
    for symptom in by_chance:
        found = [symptom] if symptom in edges else []
        is_small = (symptom & mask).bit_count() <= _MOST_CHECKS_TO_SPLIT
        if not found and is_small:
            found = splitter.likeliest(symptom)[1]
        if not found and is_small:
            found = splitter.with_new_edge(symptom, parts)
            if found:
                splitter.add(found[0], errors[symptom])
                new_edges.add(found[0])
        if not found or not new_edges.isdisjoint(found):
            awkward += errors[symptom]
        if found:
            split.append((errors[symptom], found))
        else:
            unsplit[symptom] = errors[symptom]
        for edge in found:
            add_error(totals, edge, errors[symptom])
    return Graph(
        checks, totals, split, unsplit, parts, awkward / sum(map(errors.__getitem__, by_chance)) if awkward else 0.0
    )
