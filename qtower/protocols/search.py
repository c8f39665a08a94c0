"""The shortest code that lifting gives, for a number of logical qubits, a distance and a level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Sparse
from qtower.codes.code import DivisibleCode, require_divisible, with_distance, with_notes
from qtower.protocols import outer
from qtower.protocols.distance import after_routines, z_distance
from qtower.protocols.ground import GroundCodes
from qtower.protocols.pipelines import MAX_PIPELINE_OUTPUTS, Step, cheapest_pipeline
from qtower.protocols.protocol import Protocol, Routine
from qtower.protocols.sensitivity import sensitivity
from qtower.protocols.stored import StoredCode, shortest_among
from qtower.support import progress
from qtower.support.errors import NotFoundError, require_range
from qtower.support.limits import MAX_LEVEL, MAX_QUBITS, require_at_most

MAX_K = 40
MAX_D = 15
_MOST_DROPPED = 2


class _PlannedRoutine(NamedTuple):
    inner: "_Plan"
    outputs: tuple[int, ...]
    distance: int  # that of the inner code, as far as the plan relies on it


@dataclass(frozen=True, eq=False)
class _Plan:
    """A ready code, or the routines of one that is built only if it is chosen."""

    level: int
    ready: DivisibleCode | None = None
    routines: tuple[_PlannedRoutine, ...] = ()

    @cached_property
    def k(self) -> int:
        return self.ready.k if self.ready else 1 + max(max(routine.outputs) for routine in self.routines)

    @cached_property
    def n(self) -> int:
        return self.ready.n if self.ready else self.k + 2 * sum(routine.inner.n for routine in self.routines)

    @property
    def steps(self) -> list[Step]:
        return [(sum(1 << j for j in routine.outputs), routine.distance) for routine in self.routines]

    @cached_property
    def code(self) -> DivisibleCode:
        if self.ready:
            return self.ready
        return Protocol([Routine(routine.inner.code, routine.outputs) for routine in self.routines], level=self.level)


def _outer_codes(k: int) -> Iterator[Sparse]:
    """The structured outer codes that have exactly k outputs."""
    family = [outer.ring(k)] if k > 2 else []
    family += [outer.complete_graph(size) for size in range(3, 9)] + [outer.petersen()]
    family += [
        outer.grid(side, dimensions) for side in range(2, 7) for dimensions in range(2, 6) if side**dimensions == k
    ]
    yield from (matrix for matrix in family if matrix.shape[1] == k)


def _first_outputs(code: DivisibleCode, k: int) -> DivisibleCode:
    """The code with its other logical qubits fixed at |0>. Its t still holds, and its distance cannot fall."""
    if code.k == k:
        return code
    name = f"{code.n}-to-{k}"
    result = DivisibleCode(
        logicals=code.logicals[:k], stabilizers=code.stabilizers, t=code.t, level=code.level, name=name
    )
    result = with_distance(result, z_distance(code).lower, f"dropping outputs of {code.name} keeps its distance")
    return with_notes(result, f"this is {code.name} with {code.k - k} of its outputs dropped, so it has no routines")


class Searcher:
    """Remembers every answer, since the inner codes of one search are the answers of others."""

    def __init__(self, k: int, d: int, own: Sequence[DivisibleCode] = (), stored: Sequence[StoredCode] = ()) -> None:
        """`own` are the user's codes, of any level. `stored` are short level-3 codes to lift."""
        require_range("k", k, 1, MAX_K)
        require_range("d", d, 1, MAX_D)
        self._own, self._ground = own, GroundCodes(k, d, own)
        narrow = [code for code in stored if code.output == "t" and code.has_t and code.k <= k + _MOST_DROPPED]
        self._stored = [code for code in narrow if code.can_be_lifted]
        self._plans: dict[tuple[int, int, int], _Plan | None] = {}

    def _best(self, level: int, k: int, d: int) -> _Plan | None:
        if (level, k, d) not in self._plans:
            if level == 2:
                ground = self._ground.shortest(k, d)
                plans = [] if ground is None else [_Plan(level, ground)]
            else:
                ready = [c for c in self._own if c.level >= level and c.k == k and z_distance(c).lower >= d]
                plans = [_Plan(level, code) for code in ready] + self._lifted(level, k, d)
                record = shortest_among(self._stored, "t", k, d, needs_t=True) if level == 3 else None
                if record and all(record.n < plan.n for plan in plans):
                    plans = [_Plan(level, require_divisible(record.code()))]
            self._plans[level, k, d] = min(plans, key=lambda plan: plan.n, default=None)
        return self._plans[level, k, d]

    def _lifted(self, level: int, k: int, d: int) -> list[_Plan]:
        plans = []
        for part in range(1, k // 2 + 1):  # two smaller protocols side by side
            left, right = self._best(level, part, d), self._best(level, k - part, d)
            if left and right and left.routines and right.routines:
                moved = tuple(r._replace(outputs=tuple(part + j for j in r.outputs)) for r in right.routines)
                plans.append(_Plan(level, routines=left.routines + moved))
        for matrix in [gf2.sparse(np.ones((1, k))), *_outer_codes(k)]:
            reached, _ = sensitivity(matrix, d)
            if reached < d:
                continue
            inner = self._best(level - 1, int(gf2.weights(matrix)[0]), d)
            if inner is not None:
                routines = tuple(_PlannedRoutine(inner, tuple(row), d) for row in gf2.supports(matrix))
                plans.append(_Plan(level, routines=routines))
        if k <= MAX_PIPELINE_OUTPUTS:
            plans += self._pipeline(level, k, d, min((plan.n for plan in plans), default=np.inf))
        return plans

    def _pipeline(self, level: int, k: int, d: int, bound: float) -> list[_Plan]:
        menu = {
            (size, delta): self._best(level - 1, size, delta) for size in range(1, k + 1) for delta in range(2, d + 1)
        }
        prices = np.full((k + 1, d + 1), np.inf)
        for key, inner in menu.items():
            prices[key] = 2 * inner.n if inner else np.inf
        if not np.isfinite(prices[:, d]).any():
            return []
        earlier = [self._best(level, k, lower) for lower in range(max(2, d - 2), d)]
        starts = [plan.steps for plan in earlier if plan]
        # A plan made for a lower distance may happen to give this one.
        plans = [plan for plan in earlier if plan and plan.routines and after_routines(k, plan.steps)[1:].min() >= d]
        routines = []
        for tested, delta in cheapest_pipeline(k, d, prices, starts, bound - k) or []:
            inner = menu[tested.bit_count(), delta]
            assert inner is not None
            outputs = tuple(j for j in range(k) if tested >> j & 1)
            routines.append(_PlannedRoutine(inner, outputs, delta))
        if routines:
            plans.append(_Plan(level, routines=tuple(routines)))
        return plans

    def _wider(self, level: int, k: int, d: int) -> list[_Plan]:
        """Codes with more logical qubits than asked for. Among pipelines, those are shorter only at distance 2."""
        plans = [_Plan(level, c) for c in self._own if c.level >= level and c.k > k and z_distance(c).lower >= d]
        if d == 2 or k >= MAX_PIPELINE_OUTPUTS:
            plans += filter(None, (self._best(level, more, d) for more in range(k + 1, k + 1 + _MOST_DROPPED)))
        return plans

    def shortest(self, k: int, d: int, level: int) -> DivisibleCode:
        require_range("the level", level, 2, MAX_LEVEL)
        with progress.task("searching", level - 1) as advance:
            for step in range(2, level + 1):
                plan = self._best(step, k, max(d, 2))
                require_at_most(f"qubits in the shortest code at level {step}", plan.n if plan else 0, MAX_QUBITS)
                advance(1)
        plans = [plan] if plan else []
        if level > 2:  # a level-2 code must stay self-dual, to serve as an inner code
            plans += self._wider(level, k, max(d, 2))
        if not plans:
            raise NotFoundError(
                f"no ground code at hand leads to k = {k} and d = {d} at level {level}; add one with --inner"
            )
        return _first_outputs(min(plans, key=lambda plan: plan.n).code, k)
