"""Shorten a given level-3 code, and certify what the walk returns by a listing that shares nothing with it."""

from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2, halves
from qtower.algebra.gf2 import Bits
from qtower.algebra.phases import Phases
from qtower.codes.code import Promise, TransversalCode, with_notes, with_notes_of
from qtower.codes.outputs import code_for, gate_of, output_gate, rotations
from qtower.codes.shear.pool import Pool, Start
from qtower.codes.shear.walk import Goal
from qtower.protocols.distance import z_distance
from qtower.support.errors import InputError, require_range
from qtower.support.limits import MAX_SEED, require_at_most

MAX_INPUTS = 1200
MAX_EFFORT = 1e6
_MAX_HALVES = 3e9  # to certify a distance
_MOST_COUNTED_HALVES = 3e8  # to report a leading coefficient
_WORK_FOR_A_PAIR_OF_INPUTS = 1e6  # at an effort of 1
_MOST_PAID_INPUTS = 170


@dataclass(frozen=True)
class Effort:
    """How hard to search. The same amount and seed give the same code on any machine, with any number of workers."""

    amount: float = 1.0
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        if not (isfinite(self.amount) and 0 <= self.amount <= MAX_EFFORT):
            raise InputError(f"the effort must be a number from 0 to {MAX_EFFORT:,.0f}, not {self.amount}")
        require_range("the seed", self.seed, 0, MAX_SEED)
        if self.workers is not None:
            require_range("workers", self.workers, 1, 1024)

    def work(self, n: int) -> int:
        return int(self.amount * _WORK_FOR_A_PAIR_OF_INPUTS * min(n, _MOST_PAID_INPUTS) ** 2)


class Figures(NamedTuple):
    """`coefficient` is A in the chance A·p^d of an error on any output, or None if it is too slow to count."""

    n: int
    distance: int
    coefficient: int | None

    def __str__(self) -> str:
        if self.coefficient is None:
            return f"{self.n} inputs, distance at least {self.distance}, leading coefficient not counted"
        return f"{self.n} inputs, leading error {self.coefficient}·p^{self.distance}"


class Shortened(NamedTuple):
    code: TransversalCode
    before: Figures
    after: Figures
    kept_distance: int
    was_interrupted: bool


def figures(code: TransversalCode, least_distance: int) -> Figures:
    """For a code that is known to have at least this distance."""
    distance = least_distance
    while halves.halves_to_list(code.n, distance) <= _MOST_COUNTED_HALVES:
        count = halves.count_lightest(code.stabilizers, code.logicals, distance)
        if count:
            return Figures(code.n, distance, count)
        distance += 1
    return Figures(code.n, distance, None)


def goal_for(gate: Phases, k: int, distance: int, keeps_t: bool) -> Goal:
    parities, exponents = rotations(gate, k)
    overlaps = np.ascontiguousarray((parities * exponents) @ parities.T % 4)
    return Goal(distance, overlaps, gives_t_states=gate == output_gate("t", k), keeps_t=keeps_t)


def require_walkable(n: int, distance: int) -> None:
    require_at_most("inputs of a code to shorten", n, MAX_INPUTS)
    what = f"sets of inputs to list, to certify distance {distance} on {n} inputs"
    require_at_most(what, halves.halves_to_certify(n, distance), _MAX_HALVES, "ask for a lower distance with -d")


def certified_code(matrix: Bits, k: int, gate: Phases, distance: int) -> TransversalCode:
    """The code of a search's matrix. Building it checks the gate, and a listing checks the distance."""
    code = code_for(matrix, k, gate, f"{matrix.shape[1]}-to-{k}")
    if not halves.has_none_below(code.stabilizers, code.logicals, distance):
        raise RuntimeError(f"the search gave {code!r}, whose distance is below {distance}")
    return code._copy(promise=Promise(distance, distance, f"every error below weight {distance} was ruled out"))


def _require_gate_on_every_logical(code: TransversalCode) -> None:
    """The walk keeps only what the gate does, so it could lose a logical qubit that the gate leaves alone."""
    parities, exponents = rotations(gate_of(code), code.k)
    odd = gf2.sparse(parities[:, exponents % 2 == 1])
    if gf2.rank(gf2.beside(*(gf2.overlaps(gf2.sparse(odd.multiply(odd[[j]])), odd) for j in range(code.k)))) < code.k:
        raise InputError(
            f"{code.name} has a logical qubit that gets no magic state: leave out its row, and shorten that"
        )


def _distance_to_keep(code: TransversalCode, wanted: int | None) -> tuple[int, int]:
    """The distance that the code is known to have, and the one to keep."""
    bounds = z_distance(code)
    wanted = bounds.lower if wanted is None else require_range("the distance to keep", wanted, 2, MAX_INPUTS)
    if bounds.upper == 1:
        raise InputError(f"{code.name} has distance 1, so it distils nothing")
    if wanted <= bounds.upper:
        require_walkable(code.n, wanted)
        if wanted <= bounds.lower or halves.has_none_below(code.stabilizers, code.logicals, wanted):
            return max(wanted, bounds.lower), wanted
    raise InputError(f"{code.name} has a distance below {wanted}, and shortening does not raise a distance")


def shorten_code(code: TransversalCode, distance: int | None, may_need_correction: bool, effort: Effort) -> Shortened:
    """The code itself, if the walk finds none that is shorter or as short with a smaller leading coefficient."""
    require_at_most("inputs of a code to shorten", code.n, MAX_INPUTS)
    _require_gate_on_every_logical(code)
    known_distance, distance = _distance_to_keep(code, distance)
    gate, before = gate_of(code), figures(code, known_distance)
    start = Start(gf2.dense(code.matrix), code.name)
    pool = Pool(goal_for(gate, code.k, distance, keeps_t=not (may_need_correction or code.correction)))
    pool.search(lambda _rng, _allowance: start, effort.work(code.n), effort.seed, effort.workers)
    search = f"{pool.runs} runs of the shear walk with seed {effort.seed}"
    search += ", until it was interrupted" if pool.was_interrupted else f" and effort {effort.amount:g}"
    best = pool.codes[0].code if pool.codes else None
    errors_before = 0 if before.distance > distance else before.coefficient or 0
    if best is None or best.score >= (code.n, errors_before):
        unchanged = with_notes(code, f"no better code was found by {search}", f"before and after: {before}")
        return Shortened(unchanged, before, before, distance, pool.was_interrupted)
    result = certified_code(best.matrix, code.k, gate, distance)
    after = figures(result, distance)
    result = with_notes(result, f"shortened from {code.name} by {search}", f"before: {before}", f"after: {after}")
    return Shortened(
        with_notes_of(result, [code] if code.warnings else []), before, after, distance, pool.was_interrupted
    )
