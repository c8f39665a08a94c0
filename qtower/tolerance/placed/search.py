"""From a draft for any connectivity to one whose CNOTs are all on a device's couplers, up to fault distance 3.

The toll rises while long CNOTs remain, and the *pressure* on failing sets below the distance rises while any of those
do. The compiled walk weighs those two and the cost. After each few changes that it keeps, the sets at the distance
are listed, and the changes are kept or undone together by Metropolis's rule on the logarithm of the error.

Several *walkers* start from the same draft, and the best few go on to each later stage. Where couplers are
few, the first stage is *blind* to the error, which makes it several times quicker. If it leaves any long CNOT, the
router clears a path for that one, and the later stages shorten what it added.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support import progress
from qtower.tolerance.draft import Rules
from qtower.tolerance.finishing import Placed
from qtower.tolerance.placed.annealing import Pace, Walked
from qtower.tolerance.placed.mending import Ground
from qtower.tolerance.placed.walking import (
    ALL_CHANGES,
    FIRM_TOLL,
    MOST_TRIES,
    Clearing,
    Patch,
    Walking,
    spread_out,
    with_layers,
)
from qtower.tolerance.planning import MOST_WORK

_WORK_PER_STEP = {1: 3e6, 2: 2e7, 3: 4e8}  # of the first draft, by distance
_KEPT_IN_A_BURST = 6

# Energies are in CNOTs.
_ERROR_WEIGHTS = {1: 8.0, 2: 16.0, 3: 32.0}  # by distance: this many are worth an error that is smaller by a factor e
_LEAST_HARM = 0.002  # about that of the least likely failing set
_LEAST_TOLL, _MOST_TOLL = 0.7, 200.0
_LEAST_PRESSURE, _MOST_PRESSURE = 20.0, 1000.0
_GATES_PER_PRESSURE = 8  # with this many long CNOTs, the pressure is at least the toll, or giving up the distance pays
_RISE, _FALL = 1.05, 0.97  # of the toll and the pressure, in one round
_LEAST_DEGREE = 2.75  # between the mean of heavy hexagons and that of a small grid
_BLIND_PRESSURE = 3.0  # times the toll, at least
_KEPT_IN_A_BLIND_BURST = 30
_LARGEST_EXPONENT = 50.0


class _Stage(NamedTuple):
    walkers: int
    rounds: int
    first_temperature: float
    last_temperature: float
    is_blind: bool = False


_FITTING, _BLIND_FITTING = _Stage(6, 120, 1.2, 2.2), _Stage(4, 130, 2.4, 3.6, is_blind=True)
_LATER_STAGES = (_Stage(3, 90, 2.0, 1.4), _Stage(2, 90, 1.4, 0.5))
_ROUNDS = sum(stage.walkers * stage.rounds for stage in (_FITTING, *_LATER_STAGES))


@dataclass
class _Walker:
    steps: Array
    wires: Array
    harm: float = inf
    toll: float = _LEAST_TOLL
    pressure: float = _LEAST_PRESSURE
    long_gates: int = 0
    shortfall: float = 0.0
    energy: float = inf  # of `best`
    best: tuple[Array, Array, float] | None = None  # the steps, wires and harm of a draft that keeps every rule
    nearest: Placed | None = None  # its latest draft with no shortfall

    def adapt(self, *, is_blind: bool) -> None:
        self.toll = float(np.clip(self.toll * (_RISE if self.long_gates else _FALL), _LEAST_TOLL, _MOST_TOLL))
        share = _BLIND_PRESSURE if is_blind else min(1, self.long_gates / _GATES_PER_PRESSURE)
        least = max(_LEAST_PRESSURE, self.toll * share)
        self.pressure = float(np.clip(self.pressure * (_RISE if self.shortfall else _FALL), least, _MOST_PRESSURE))

    def resumed(self) -> "_Walker":
        """A copy that goes on from its best draft, if it has one."""
        if self.best is None:
            return replace(self)
        steps, wires, harm = self.best
        return replace(self, steps=steps, wires=wires, harm=harm, long_gates=0, shortfall=0.0)


class _Search:
    def __init__(self, rules: Rules, patch: Patch, distance: int, seed: int) -> None:
        self._walking, self._distance = Walking(rules, patch, distance, seed), distance
        self._error_weight = _ERROR_WEIGHTS[distance]
        self.estimator = self._walking.estimator

    def _harm(self, walked: Walked, most: float) -> float | None:
        """From the sets at the distance, unless it is more than `most`."""
        faults = self._walking.faults(walked)
        harm = faults and self.estimator.harm(faults.kinds, self._distance, most - _LEAST_HARM)
        return None if harm is None else harm.total + _LEAST_HARM

    def _walked(self, walker: _Walker, ground: Ground, temperature: float, most_kept: int) -> Walked:
        pace = Pace(temperature, walker.pressure, ALL_CHANGES, MOST_TRIES, most_kept)
        return self._walking.walked(walker.steps, walker.wires, ground, pace)

    def _keep(self, walker: _Walker, walked: Walked, harm: float) -> None:
        walker.steps, walker.wires, walker.harm = walked.steps, walked.wires, harm
        walker.long_gates, walker.shortfall = walked.long_gates, walked.shortfall
        if not walked.shortfall:
            walker.nearest = Placed(walked.steps, walked.wires)
        energy = walked.cost + self._error_weight * log(harm)
        if not walked.long_gates and not walked.shortfall and energy < walker.energy:
            walker.energy, walker.best = energy, (walked.steps, walked.wires, harm)

    def _blind_burst(self, walker: _Walker, ground: Ground, temperature: float) -> None:
        walked = self._walked(walker, ground, temperature, _KEPT_IN_A_BLIND_BURST)
        if walked.cost < inf:
            self._keep(walker, walked, 1.0)

    def _burst(self, walker: _Walker, ground: Ground, temperature: float) -> None:
        walked = self._walked(walker, ground, temperature, _KEPT_IN_A_BURST)
        if walked.cost == inf:  # the first draft had tenants that this device cannot run, and still has
            return
        gain = walker.toll * (walker.long_gates - walked.long_gates)
        gain += walker.pressure * (sqrt(walker.shortfall) - sqrt(walked.shortfall))
        allowed = max(0.0, gain) - temperature * log(1 - self._walking.rng.random())
        harm = self._harm(walked, walker.harm * exp(min(allowed / self._error_weight, _LARGEST_EXPONENT)))
        if harm is not None:
            self._keep(walker, walked, harm)

    def run(self, walker: _Walker, stage: _Stage, work_per_round: float, advance: progress.Advance) -> None:
        begun = self.estimator.work
        burst = self._blind_burst if stage.is_blind else self._burst
        temperatures = np.geomspace(stage.first_temperature, stage.last_temperature, stage.rounds).tolist()
        for number, temperature in enumerate(temperatures, start=1):
            ground = self._walking.ground(walker.toll)
            while self.estimator.work < begun + number * work_per_round:
                burst(walker, ground, temperature)
            walker.adapt(is_blind=stage.is_blind)
            advance(1)

    def walker_at(self, placed: Placed) -> _Walker:
        """With this draft as its best, if it fits and keeps the distance."""
        walker = _Walker(placed.steps, placed.wires, toll=FIRM_TOLL, pressure=_BLIND_PRESSURE * FIRM_TOLL)
        walked = self._walked(walker, self._walking.ground(0.0), 1.0, 0)
        if walked.cost < inf:
            self._keep(walker, walked, self._harm(walked, inf) or inf)
        return walker

    def after(self, stage: _Stage, walkers: list[_Walker], work_per_round: float, title: str) -> list[_Walker]:
        """The stage's walkers, which start from these in turn."""
        walkers = [walkers[place % len(walkers)].resumed() for place in range(stage.walkers)]
        with progress.task(title, stage.walkers * stage.rounds) as advance:
            for walker in walkers:
                self.run(walker, stage, work_per_round, advance)
        return walkers


def _ranked(walkers: Iterable[_Walker]) -> list[_Walker]:
    return sorted((walker for walker in walkers if walker.best), key=lambda walker: walker.energy)


def search_on_couplers(
    rules: Rules, start: Placed, cleared: Clearing, patch: Patch, distance: int, seed: int, name: str
) -> tuple[Placed | None, int]:
    """The best draft found in which no set of fewer than `distance` faults fails, if any; and the work done."""
    search, start = _Search(rules, patch, distance, seed), spread_out(start, patch)
    work_per_round = min(_WORK_PER_STEP[distance] * len(start.steps), MOST_WORK) / _ROUNDS
    first = _BLIND_FITTING if patch.coupled.sum(axis=1).mean() < _LEAST_DEGREE else _FITTING
    tried = search.after(first, [_Walker(start.steps, start.wires)], work_per_round, f"fitting {name} to the couplers")
    walkers = [] if first.is_blind else _ranked(tried)
    if not walkers:
        ends = (walker.resumed() for walker in tried)
        nearest = (Placed(walker.steps, walker.wires) if walker.best else walker.nearest for walker in ends)
        fitting = (cleared(placed) for placed in nearest if placed)
        walkers = _ranked(search.walker_at(placed) for placed in fitting if placed)
    if not walkers:
        return None, search.estimator.work
    for number, stage in enumerate(_LATER_STAGES, start=1):
        title = f"lowering the error of {name}: stage {number} of {len(_LATER_STAGES)}"
        walkers = _ranked(search.after(stage, walkers, work_per_round, title))
    best = walkers[0].resumed()
    return with_layers(best.steps, best.wires, rules.n), search.estimator.work
