"""The shortest level-3 code by any method: at once from what is stored or can be built, and then by searching."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from qtower.algebra.halves import halves_to_certify
from qtower.codes.code import DivisibleCode, TransversalCode, with_distance, with_notes
from qtower.codes.outputs import code_for, output_gate
from qtower.codes.shear.pool import Allowance, Pool, Start
from qtower.protocols.records import surgery
from qtower.protocols.records.puncturing import Parent, can_puncture, parents, puncture
from qtower.protocols.records.recipes import Cell, Cookbook, Recipe
from qtower.protocols.records.shortening import MAX_INPUTS, Effort, certified_code, figures, goal_for, require_walkable
from qtower.protocols.search import MAX_D
from qtower.protocols.stored import StoredCode, shortest_among
from qtower.support.errors import NotFoundError, require_range

MAX_K = 200
_LONGEST_START = 1.8  # times the shortest
_PREFERENCE_FOR_SHORT_STARTS = 4  # the power of the length by which a start's chance falls
_MOST_LIKE_STARTS = 4
_QUICKLY_LISTED_HALVES = 3e7


@dataclass(frozen=True)
class Request:
    cell: Cell
    needs_t: bool
    effort: Effort
    only_punctures: bool = False
    own: Sequence[DivisibleCode] = ()


class Answer(NamedTuple):
    code: TransversalCode
    origin: str
    was_interrupted: bool = False


def _follow(recipe: Recipe) -> TransversalCode:
    """The recipe's code. Its distance is certified where that is quick, and is otherwise that of the construction."""
    if recipe.built:
        return recipe.built()
    output, k, d = recipe.cell
    matrix, gate = recipe.make(np.random.Generator(np.random.PCG64(0))).matrix, output_gate(output, k)
    if halves_to_certify(recipe.n, d) <= _QUICKLY_LISTED_HALVES:
        code = certified_code(matrix, k, gate, d)
    else:
        code = with_distance(code_for(matrix, k, gate, f"{recipe.n}-to-{k}"), d, recipe.origin)
    return with_notes(code, f"built from {recipe.origin}")


def _built(recipes: Sequence[Recipe], request: Request) -> Answer:
    """The shortest that a recipe gives with no search."""
    cell = request.cell
    for recipe in recipes:
        code = _follow(recipe)
        if not (request.needs_t and code.correction):
            return Answer(code, recipe.origin)
    advice = "try --clifford-correction" if recipes else "add a ground code with --inner"
    raise NotFoundError(f"no code at hand leads to k = {cell.k} and d = {cell.d}; {advice}")


class _Starts:
    """Draws a recipe or a parent to start a run from. Short ones are likelier, but a long one often ends lower."""

    def __init__(self, recipes: Sequence[Recipe], request: Request, shortest: int) -> None:
        self._cell = cell = request.cell
        longest = min(_LONGEST_START * shortest, MAX_INPUTS)
        self._recipes = [recipe for recipe in recipes if recipe.can_be_walked and recipe.n <= longest]
        self._parents = [
            parent
            for parent in parents()
            if cell.output == "t" and parent.n - cell.k <= longest and can_puncture(parent.n, cell.d)
            if len(parent.matrix) > cell.k
        ]
        if request.only_punctures:
            self._recipes = []
        lengths = [recipe.n for recipe in self._recipes] + [max(shortest, p.n - cell.k) for p in self._parents]
        self._weights = (shortest / np.array(lengths)) ** _PREFERENCE_FOR_SHORT_STARTS
        is_cut_down = np.array([recipe.origin.endswith("cut down") for recipe in self._recipes], np.bool_)
        cut_down = np.flatnonzero(is_cut_down)  # these are many, and would crowd out the rest
        self._weights[cut_down] /= max(1, len(cut_down) / _MOST_LIKE_STARTS)

    def __bool__(self) -> bool:
        return bool(len(self._weights))

    def _punctured(self, parent: Parent, rng: Generator, allowance: Allowance) -> Start:
        matrix, k, work = puncture(parent.matrix, self._cell.k, self._cell.d, rng, allowance)
        if k < self._cell.k:
            return Start(None, parent.name, work)
        code = surgery.some_outputs(surgery.Bare(matrix[:k], matrix[k:]), self._cell.k, 1, rng)
        return Start(code.matrix, f"{parent.name}, punctured {k} times", work)

    def __call__(self, rng: Generator, allowance: Allowance) -> Start:
        index = int(np.searchsorted(np.cumsum(self._weights), rng.random() * self._weights.sum()))
        if index >= len(self._recipes):
            return self._punctured(self._parents[index - len(self._recipes)], rng, allowance)
        return Start(self._recipes[index].make(rng).matrix, self._recipes[index].origin)


def search_cell(request: Request, stored: Sequence[StoredCode]) -> Answer:
    require_range("k", request.cell.k, 1, MAX_K)
    require_range("d", request.cell.d, 1, MAX_D)
    request = replace(request, cell=request.cell._replace(d=max(request.cell.d, 2)))
    cell, effort = request.cell, request.effort
    gate = output_gate(cell.output, cell.k)
    record = shortest_among(stored, *cell, request.needs_t)
    if record and record.d == cell.d and not (effort.amount or request.own):
        return Answer(record.code(), record.name)
    recipes = Cookbook(stored, request.own).recipes(cell)
    ready = _built(recipes, request)
    if not effort.amount:
        return ready
    require_walkable(ready.code.n, cell.d)
    starts = _Starts(recipes, request, ready.code.n)
    if not starts:
        return ready._replace(code=with_notes(ready.code, "no search was run: there is no code to start one from"))
    pool = Pool(goal_for(gate, cell.k, cell.d, request.needs_t), walks=not request.only_punctures)
    pool.search(starts, effort.work(ready.code.n), effort.seed, effort.workers)
    search = f"{pool.runs} runs with seed {effort.seed}" + (
        ", until it was interrupted" if pool.was_interrupted else ""
    )
    best = pool.codes[0] if pool.codes else None
    if best and best.code.n == ready.code.n:  # the leading coefficient decides
        _, distance, coefficient = figures(ready.code, cell.d)
        best = best if distance == cell.d and best.code.coefficient < (coefficient or 0) else None
    if best is None or best.code.n > ready.code.n:
        return Answer(
            with_notes(ready.code, f"no better code was found by {search}"), ready.origin, pool.was_interrupted
        )
    code = certified_code(best.code.matrix, cell.k, gate, cell.d)
    return Answer(with_notes(code, f"found by {search}, from {best.origin}"), best.origin, pool.was_interrupted)
