"""Acceptance and error for rates far below 1/shots.

Plain shots give the acceptance. The series over the number of faults gives the chance of an accepted error, unless
errors are common enough for plain shots to measure it sooner.
"""

import sys
import time
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from math import exp, inf, log

import numpy as np

from qtower.engines.batches import in_order
from qtower.engines.counts import Counts, Interval, Statistics, clopper_pearson, estimate_note
from qtower.engines.phase.sampler import PhaseEngine
from qtower.engines.rare.series import Mass, Series
from qtower.support import progress

MISS = 0.01  # for each of the three intervals that the result may rest on
MAX_MEAN_FAULTS = 12  # past this the series converges too slowly to help
_FIND_WORK_PER_SECOND = 1.5e7
_REFINE_WORK_PER_SECOND = 2e6
_BATCHES_PER_ROUND = 4
_MOST_SHOTS_PER_BATCH = 10**11


@dataclass(frozen=True)
class Goal:
    """Stop once the interval is within `precision` of the error on each side, or after these seconds or draws."""

    precision: float
    seconds: float
    draws: float = inf


def outward(low: float, high: float, digits: int) -> Interval:
    """Rounded outward, which also covers the rounding in sums of millions of terms."""
    floor, ceiling = Context(digits, ROUND_FLOOR), Context(digits, ROUND_CEILING)
    return float(floor.create_decimal(low * (1 - 1e-9))), min(1.0, float(ceiling.create_decimal(high * (1 + 1e-9))))


def acceptance_of(counts: Counts) -> Mass:
    low, high = clopper_pearson(counts.accepted, counts.shots, MISS, counts.estimated)
    return Mass(low, counts.accepted / counts.shots, high, 0.0)


def _counted_error(counts: Counts) -> Mass:
    low, high = clopper_pearson(counts.errors, counts.accepted, MISS, counts.estimated)
    return Mass(low, counts.errors / max(counts.accepted, 1), high, 0.0)


def _given(spoil: Mass, accept: Mass) -> Mass:
    if accept.low == 0:
        return Mass(0.0, 0.0, 1.0, 0.0)
    return Mass(spoil.low / accept.high, spoil.mean / accept.mean, spoil.high / accept.low, spoil.log_unit)


def as_floats(mass: Mass) -> tuple[float, float, float]:
    """The low end, the mean and the high end. A high end that underflows becomes the least normal float."""
    low, mean, high = (exp(min(0.0, log(value) + mass.log_unit)) if value > 0 else 0.0 for value in mass[:3])
    return low, mean, max(high, sys.float_info.min) if mass.high > 0 else 0.0


def best_error(counts: Counts, spoil: Mass | None) -> tuple[Mass, bool]:
    """The error given acceptance, by the series or from the plain shots; and whether it is by the series."""
    counted = _counted_error(counts)
    if spoil is None:
        return counted, False
    summed = _given(spoil, acceptance_of(counts))
    spans = [high - low for low, _, high in map(as_floats, (summed, counted))]
    return (summed, True) if spans[0] <= spans[1] else (counted, False)


def _method(series: Series | None) -> str:
    start = "stratified by the phase engine with the true gates: "
    if series is None:
        return start + "sampled from plain shots, which measure this error soonest"
    if series.is_complete:
        return start + "every set of faults listed, and the acceptance sampled"
    drawn = f", those up to {len(series.sums) - 1} sampled" if len(series.sums) > series.listed else ""
    rest = f"larger ones bounded by {series.unvisited():.1e} of the upper end"
    return start + f"sets of faults up to size {series.listed - 1} listed in full{drawn}, and {rest}"


class _Run:
    def __init__(self, engine: PhaseEngine, goal: Goal, seed: int, workers: int, deadline: float) -> None:
        self._engine, self._goal, self._seed, self._workers = engine, goal, seed, workers
        self.counts, self._plain_rounds, self._series_rounds, self._can_draw = Counts(), 0, 0, True
        self._deadline = deadline
        self.series = Series(engine.model, seed, workers)
        self._uses_series = self.series.size <= MAX_MEAN_FAULTS
        self._shoot()
        if self._uses_series and self._engine.has_outputs:
            seconds = min(goal.seconds, 3600)
            self.series.list_orders(_FIND_WORK_PER_SECOND * seconds, _REFINE_WORK_PER_SECOND * seconds, deadline)
            self._uses_series = not any(part.inexact for part in self.series.sums)
        if self._uses_series and self.width > goal.precision:
            self._draw()

    def _shoot(self) -> None:
        shots = min(self._engine.batch, _MOST_SHOTS_PER_BATCH)
        jobs = [(shots, np.random.default_rng([self._seed, self._plain_rounds, i])) for i in range(_BATCHES_PER_ROUND)]
        for counts in in_order(self._engine.sample, jobs, self._workers):
            self.counts += counts
            if time.monotonic() > self._deadline:
                break
        self._plain_rounds += 1

    def _draw(self) -> None:
        self._can_draw = self.series.draw_round(self._goal.precision, self._goal.draws, self._deadline)
        self._series_rounds += 1

    def _spoil(self) -> Mass | None:
        return self.series.mass(MISS) if self._uses_series and self.series.sums else None

    def error(self) -> tuple[Mass, bool]:
        return best_error(self.counts, self._spoil())

    @property
    def width(self) -> float:
        if not self._engine.has_outputs:
            return acceptance_of(self.counts).width
        error, _ = self.error()
        return error.width if as_floats(error)[2] > sys.float_info.min or error.mean else 0.0

    def improve(self) -> bool:
        """One more round of whichever way has done better for its work. False once the draws are spent."""
        spoil = self._spoil()
        if spoil is not None and acceptance_of(self.counts).width < spoil.width:
            plain_cost = _counted_error(self.counts).width ** 2 * self._plain_rounds
            if spoil.width**2 * self._series_rounds <= plain_cost:
                if self._can_draw:
                    self._draw()
                    return True
                return False
        if self.counts.shots >= self._goal.draws:
            return False
        self._shoot()
        return True


def sample_stratified(engine: PhaseEngine, goal: Goal, seed: int, workers: int) -> Statistics:
    deadline = time.monotonic() + goal.seconds
    with progress.task("narrowing the interval", 1.0) as advance:
        run, shown = _Run(engine, goal, seed, workers, deadline), 0.0
        while run.width > goal.precision and time.monotonic() < deadline and run.improve():
            elapsed = 1 - (deadline - time.monotonic()) / goal.seconds
            done = min(1.0, max((goal.precision / max(run.width, 1e-9)) ** 2, elapsed))
            advance(done - shown)
            shown = done
    counts, accept, (error, by_series) = run.counts, acceptance_of(run.counts), run.error()
    low, mean, high = as_floats(error)
    notes = list(estimate_note(counts))
    harmful = sum(part.harmful for part in run.series.sums) if by_series else 0
    if by_series:
        notes.append("shots, accepted and errors count what was tried; the rates weigh each by its probability")
    if run.width > goal.precision and high > sys.float_info.min:
        spent = f"{goal.seconds:g} s" if time.monotonic() >= deadline else "the shots given"
        notes.append(f"the interval is not yet within {100 * goal.precision:g}% of the rate: it stopped after {spent}")
    if error.high > 0 and mean < sys.float_info.min and high <= sys.float_info.min:
        size, about = (error.mean, "about") if error.mean > 0 else (error.high, "below")
        notes.append(f"the error underflows: it is {about} 10^{(log(size) + error.log_unit) / log(10):.2f}, not 0")
    return Statistics(
        shots=counts.shots + harmful + (run.series.draws if by_series else 0),
        accepted=counts.accepted + harmful,
        errors=counts.errors + harmful,
        acceptance=accept.mean,
        error=mean if counts.accepted else None,
        acceptance_interval=outward(accept.low, accept.high, 6),
        error_interval=outward(low, high, 3),
        stand_in=False,
        method=_method(run.series if by_series else None),
        estimated_shots=counts.estimated,
        notes=tuple(notes),
    )
