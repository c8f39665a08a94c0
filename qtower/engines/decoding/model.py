"""The detector error model of the true gates.

A *symptom* is an integer with a bit for each check, then each output, then each logical Z. A fault that reaches no
rotation before the test has one symptom. Any other has a *law*: at level 3 its outcome is uniform on an affine space.
Its X frame is then the one under which the outputs follow most surely from the checks. That is not always the Pauli
frame's: an X on a |+> before its T gate does nothing at all.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import log2
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import DetectorNote
from qtower.circuit.noise import either_flip
from qtower.engines.decoding.correction import Correctable
from qtower.engines.phase.detection import reach_keys
from qtower.engines.phase.tables import Rows
from qtower.formats.circuits.stim_writer import note_text
from qtower.support import progress
from qtower.support.rng import state_from

Errors = dict[int, float]  # independent errors: each symptom's probability

_DRAWS_AT_LEVEL_3 = 128  # they span a space of up to 64 directions, but for odds of 2^-64
_DRAWS_ABOVE = 2048
_MOST_LISTED_DIRECTIONS = 5  # a larger space is given as a point, and each direction as an error of its own
_MOST_FRAMES_TRIED = 8
_MOST_PAIRED = 48
_CLEARLY_SURER = 0.05  # bits


def bits_in(symptom: int) -> Iterator[int]:
    while symptom:
        yield (symptom & -symptom).bit_length() - 1
        symptom &= symptom - 1


def add_error(errors: Errors, symptom: int, chance: float) -> None:
    if symptom:
        errors[symptom] = either_flip(errors.get(symptom, 0.0), chance)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    errors: Errors
    checks: int
    outputs: int
    logical_zs: int
    notes: Sequence[DetectorNote]  # one for each check, or none at all
    is_exact: bool  # each fault's law; if not, it was estimated from draws

    @property
    def observables(self) -> int:
        return self.outputs + self.logical_zs

    def _targets(self, symptom: int) -> str:
        return " ".join(f"D{bit}" if bit < self.checks else f"L{bit - self.checks}" for bit in bits_in(symptom))

    def text(self, errors: Iterable[tuple[float, Sequence[int]]] | None = None) -> str:
        """In stim's format. Other `errors` may be given, each as its probability and the symptoms of its parts."""
        if errors is None:
            errors = ((chance, [symptom]) for symptom, chance in sorted(self.errors.items()))
        lines = [f"error({chance!r}) {' ^ '.join(map(self._targets, parts))}" for chance, parts in errors]
        notes = self.notes or [DetectorNote()] * self.checks
        lines += [f"detector{note_text(note)} D{check}" for check, note in enumerate(notes)]
        lines += [f"logical_observable L{observable}" for observable in range(self.observables)]
        return "\n".join([*lines, ""])


class _Law(NamedTuple):
    """What a fault adds to its Pauli frame."""

    doubt: float  # the entropy of the outputs given the checks, in bits
    outcomes: list[tuple[int, float]]  # each with its chance
    directions: list[int]  # each is added half of the time


def _affine_law(draws: list[int], checks: int) -> _Law:
    """The lowest bit of each direction is its own, so the later ones leave the early checks alone."""
    basis: dict[int, int] = {}
    for difference in {draw ^ draws[0] for draw in draws}:
        while difference & -difference in basis:
            difference ^= basis[difference & -difference]
        if difference:
            basis[difference & -difference] = difference
    doubt, point = sum(lowest >> checks > 0 for lowest in basis), draws[0]
    if len(basis) > _MOST_LISTED_DIRECTIONS:
        for lowest in sorted(basis):
            point ^= basis[lowest] if point & lowest else 0
        return _Law(doubt, [(point, 1.0)], list(basis.values()))
    points = [point]
    for direction in basis.values():
        points += [other ^ direction for other in points]
    return _Law(doubt, [(other, 1 / len(points)) for other in points], [])


def _entropy(draws: Iterable[int]) -> float:
    counts = Counter(draws)
    return -sum(count / counts.total() * log2(count / counts.total()) for count in counts.values())


def _estimated_law(draws: list[int], checks: int) -> _Law:
    doubt = _entropy(draws) - _entropy(draw % 2**checks for draw in draws)
    return _Law(doubt, [(draw, count / len(draws)) for draw, count in Counter(draws).items()], [])


def _frames_to_try(own: int, count: int) -> list[int]:
    if 2**count <= _MOST_FRAMES_TRIED:
        return [own, *(frame for frame in range(2**count) if frame != own)]
    return list(dict.fromkeys([own, 0, *(own ^ 1 << bit for bit in range(count))]))


class _Laws:
    def __init__(self, correctable: Correctable) -> None:
        self._correctable, self._add_phase = correctable, correctable.plain.phase_adder(state_from(0))
        table = correctable.analysis.table
        self.are_exact = table is not None and table.level <= 3

    def _under(self, event: int, symptom: int, frame: int) -> _Law:
        correctable, count = self._correctable, _DRAWS_AT_LEVEL_3 if self.are_exact else _DRAWS_ABOVE
        alone = Rows(np.arange(count + 1, dtype=np.int64), np.full(count, event, np.int32))
        frames = np.tile(gf2.bits_of(frame, len(correctable.logical_zs)), (count, 1))
        shots = correctable.with_frames(alone, frames, correctable.plain.events.always)
        rows = correctable.plain.frames(shots)
        self._add_phase(shots, rows)
        draws = [int.from_bytes(row.tobytes(), "little") for row in rows]
        law = (_affine_law if self.are_exact else _estimated_law)(draws, correctable.checks)
        shift = symptom ^ frame << correctable.detectors
        return law._replace(outcomes=[(outcome ^ shift, chance) for outcome, chance in law.outcomes])

    def of(self, event: int, symptom: int) -> _Law:
        """`symptom` is that of the event's Pauli frame."""
        own, *others = _frames_to_try(symptom >> self._correctable.detectors, len(self._correctable.logical_zs))
        best = self._under(event, symptom, own)
        for frame in others:
            if best.doubt < _CLEARLY_SURER:
                break
            law = self._under(event, symptom, frame)
            if law.doubt < best.doubt - _CLEARLY_SURER:
                best = law
        return best


def _kinds(correctable: Correctable) -> tuple[Array, Array]:
    """One event for each effect that some have, and the chance of that effect."""
    faults = correctable.faults
    keys = reach_keys(faults.parts[: faults.always], faults.effects)
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    at_sites, places = np.unique(kinds * len(faults.site_rows) + faults.sites, return_inverse=True)
    rates = np.minimum(np.bincount(places, faults.rates), 1)  # the outcomes of one site exclude each other
    chances = np.zeros(len(firsts))
    owners = at_sites // max(len(faults.site_rows), 1)
    while len(owners):
        present, first = np.unique(owners, return_index=True)
        chances[present] += rates[first] - 2 * chances[present] * rates[first]
        owners, rates = np.delete(owners, first), np.delete(rates, first)
    return firsts, chances


def error_model(correctable: Correctable) -> ErrorModel:
    faults, detectors = correctable.faults, correctable.detectors
    events, chances = _kinds(correctable)
    effects = gf2.sparse(gf2.take(faults.parts, events) @ faults.effects)
    symptoms = gf2.to_ints(gf2.sparse(effects[:, np.r_[np.arange(detectors), correctable.logical_zs]]))
    before_test = gf2.weights(gf2.sparse(effects[:, detectors + np.flatnonzero(~correctable.test)])) > 0
    by_reach = defaultdict(list)
    errors: Errors = {}
    for kind, reach in enumerate(gf2.to_ints(gf2.sparse(effects[:, detectors:]))):
        if before_test[kind]:
            by_reach[reach].append(kind)
        else:
            add_error(errors, symptoms[kind], float(chances[kind]))
    laws = _Laws(correctable)
    with progress.task("modelling the faults", len(by_reach)) as advance:
        for kinds in by_reach.values():
            law = laws.of(int(events[kinds[0]]), symptoms[kinds[0]])
            for kind in kinds:
                for outcome, share in law.outcomes:
                    add_error(errors, symptoms[kind] ^ outcome, float(chances[kind] * share))
                for direction in law.directions:
                    add_error(errors, direction, float(chances[kind] / 2))
            advance(1)
    return ErrorModel(
        errors={symptom: chance for symptom, chance in errors.items() if chance},
        checks=correctable.checks,
        outputs=detectors - correctable.checks,
        logical_zs=len(correctable.logical_zs),
        notes=correctable.circuit.detector_notes,
        is_exact=laws.are_exact or not by_reach,
    )


def accepted_errors(model: ErrorModel, rejecting: Array) -> tuple[Errors, Errors]:
    """The errors that flip no rejecting check; and the pairs of the others that flip the same ones, each as one error.

    Of the errors with one set of rejecting checks, only the likeliest are paired.
    """
    mask = int.from_bytes(np.packbits(rejecting, bitorder="little").tobytes(), "little")
    groups: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for symptom, chance in model.errors.items():
        groups[symptom & mask].append((chance, symptom))
    alone = {symptom: chance for chance, symptom in groups.pop(0, [])}
    pairs: Errors = {}
    for group in groups.values():
        likeliest = sorted(group, reverse=True)[:_MOST_PAIRED]
        for (first_chance, first), (second_chance, second) in combinations(likeliest, 2):
            add_error(pairs, first ^ second, first_chance * second_chance)
    return alone, pairs
