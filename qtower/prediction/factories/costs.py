"""The size and the time of a factory, and its whole cost."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from qtower.prediction.factories.errors import block_outcome, interference, output_groups, worst_output_error
from qtower.prediction.model import SMALLEST
from qtower.support.display import shows
from qtower.support.errors import InputError
from qtower.surface.plan import LANES, MAX_BLOCKS, Level, Plan, Source
from qtower.surface.rates import Distances, ErrorLaw, Feed, Number, Rates
from qtower.surface.schedule import Length, Schedule

MODEL = "by the model of Litinski, arXiv:1905.06903"
TAKEN_AS_FREE = (
    "The model takes as free: preparing, measuring and restarting a patch between steps, Pauli corrections, decoding, "
    "and the way from the factory to the computation. The error includes using the state."
)
# In units of dm: how far an input travels inside a block, by its number of lanes.
_TRAVEL = {2: 10, 1: 5}
_NOTABLE_LEEWAY = 0.02


class Supply(NamedTuple):
    """What feeds a block: the error of an input, the cycles between two inputs, and the way to the block.

    It takes `qubits`, and `lane_length` more for each unit of the block's dm. An input costs `volume` besides.
    """

    error: Number
    interval: Number = 0.0
    travel: Number = 0.0
    qubits: Number = 0
    lane_length: Number = 0
    volume: float = 0.0


class Footprint(NamedTuple):
    """The cycles are those of one run, accepted or not."""

    qubits: Number
    cycles: Number
    rates: Rates


def line_length(schedule: Schedule, distances: Distances) -> Number:
    return distances.along(Length(schedule.outputs, schedule.checks, 0))


def injected_block(schedule: Schedule, law: ErrorLaw, distances: Distances, lanes: int) -> Footprint:
    qubits = 2 * (1 + lanes) * line_length(schedule, distances) * distances.dx + 2 * lanes * distances.dm
    return Footprint(qubits, len(schedule.steps) * distances.dm, Rates(law, distances))


def fed_block(schedule: Schedule, law: ErrorLaw, distances: Distances, lanes: int, supply: Supply) -> Footprint:
    """With its supply. If the last step leaves one of two lanes free, the next run starts there."""
    dx, _, dm = distances
    line = line_length(schedule, distances)
    travel = _TRAVEL[lanes] * dm + supply.travel
    if lanes == 2:
        feed = Feed(supply.error, travel, np.maximum(dm, 2 * supply.interval))
        qubits = 6 * line * dx + 40 * dm**2 + 4 * dx * dm
        steps = len(schedule.steps) - (schedule.steps[-1].lanes_used == 1) / 2
    else:
        feed = Feed(supply.error + travel * law(dm), travel, np.maximum(2 * dm, supply.interval))
        qubits = 4 * dx * (line + dm) + 4 * dm**2
        steps = len(schedule.steps)
    cycles = steps * feed.step_cycles
    supplying = supply.qubits + supply.lane_length * dm + np.ceil(schedule.inputs * supply.volume / cycles)
    return Footprint(qubits + supplying, cycles, Rates(law, distances, feed))


def stated_supply(source: Source) -> Supply:
    return Supply(source.error, volume=source.volume)


class FirstLevel(NamedTuple):
    """One block that feeds another: its size, the cycles for each state with retries, and the error of a state."""

    qubits: Number
    line: Number
    interval: Number
    error: Number

    def supply(self, blocks: Number, lanes: int) -> Supply:
        if lanes == 1:
            return Supply(self.error, self.interval, qubits=self.qubits)
        return Supply(
            self.error, self.interval / blocks, blocks * self.line / 4, blocks * self.qubits, blocks * self.line
        )


def first_level(schedule: Schedule, law: ErrorLaw, distances: Distances) -> FirstLevel:
    qubits, cycles, rates = injected_block(schedule, law, distances, LANES["two-lane"])
    _, acceptance, error = block_outcome(schedule, rates)
    if schedule.outputs > 1:
        error = worst_output_error(schedule, rates)
    return FirstLevel(qubits, line_length(schedule, distances), cycles / acceptance / schedule.outputs, error)


@shows("protocol distances error failure", "blocks patches steps")
@dataclass(frozen=True, kw_only=True)
class LevelCost:
    """One level of a factory. `run_error` is the chance that any output of an accepted run is wrong."""

    protocol: str
    distances: tuple[int, ...]
    blocks: int
    patches: int
    steps: int
    error: float
    failure: float
    schedule: dict[str, Any] = field(repr=False, compare=False)  # as `cost` takes it
    run_error: float = field(repr=False)
    is_bound: bool = field(repr=False)  # the errors are upper bounds
    leeway: float = field(repr=False)  # the share of a figure that the terms left out may reach
    rates: Rates = field(repr=False, compare=False)


@shows(
    "name error qubits cycles volume",
    "failure output outputs layout p method notes",
    levels="protocol distances blocks patches steps error failure",
)
@dataclass(frozen=True, kw_only=True)
class Factory:
    """What `cost` found. One run gives `outputs` states of the kind `output`, "t" or "ccz".

    `qubits` are physical, and `cycles` are rounds of the surface code for one accepted run, retries included.
    `failure` is the chance that a run is rejected. `volume` is qubits times cycles for each state, and `error`
    is the chance that any state of a run is wrong, for each state. `draw`, `save` and `verify` take a Factory.

    >>> import qtower
    >>> factory = qtower.cost("15-to-1", p=1e-4, distances=[7, 3, 3])
    >>> factory.qubits, round(factory.cycles), f"{factory.error:.0e}"
    (810, 18, '4e-08')
    """

    error: float
    failure: float
    qubits: int
    cycles: float
    volume: float
    output: str
    outputs: int
    levels: tuple[LevelCost, ...]
    method: str
    notes: tuple[str, ...]
    _plan: Plan

    @property
    def name(self) -> str:
        return " > ".join(level.protocol for level in self.levels)

    @property
    def p(self) -> float:
        return self._plan.law.p

    @property
    def layout(self) -> str:
        return self._plan.layout


def _level_cost(level: Level, rates: Rates, blocks: int) -> tuple[LevelCost, float]:
    """With the acceptance, which keeps its digits where the failure is near 1."""
    schedule = level.schedule
    failure, acceptance, error = (float(values[0]) for values in block_outcome(schedule, rates))
    if not acceptance > 0:
        raise InputError(
            f"distances {level.distances} are too small for {level.name} at p = {rates.law.p:g}: "
            "one fault would have a chance of 1/2 or more, where the model means nothing"
        )
    found = LevelCost(
        protocol=level.name,
        distances=tuple(level.distances),
        blocks=blocks,
        patches=schedule.patches,
        steps=len(schedule.steps),
        error=max(error / len(schedule.states), SMALLEST),
        failure=failure,
        schedule=schedule.as_json(),
        run_error=error,
        is_bound=len(output_groups(schedule)) > 1,
        leeway=interference(schedule, rates),
        rates=rates,
    )
    return found, acceptance


def _best_blocks(plan: Plan, first: FirstLevel) -> int:
    """The number with the least volume."""
    lanes, last = LANES[plan.layout], plan.levels[-1]
    if lanes == 1:
        return 1
    counts = np.arange(2, MAX_BLOCKS + 1, 2)
    qubits, cycles, _ = fed_block(last.schedule, plan.law, last.distances, lanes, first.supply(counts, lanes))
    return int(counts[np.argmin(qubits * cycles)])


def _notes(plan: Plan, levels: list[LevelCost]) -> tuple[str, ...]:
    notes = [TAKEN_AS_FREE]
    if plan.source is not None:
        notes.append("The qubits include those that make the inputs, at the stated volume, as fast as they are used.")
    if len(plan.levels) == 2 and plan.levels[0].schedule.outputs > 1:
        notes.append(
            "The outputs of one first-level run fail together, so they must go to different second-level runs. "
            "Storing them for that is taken as free, and each enters with the error of the worst."
        )
    leeway = max(level.leeway for level in levels)
    if leeway > _NOTABLE_LEEWAY:
        notes.append(f"At these distances faults interfere, which may change the figures by up to about {leeway:.0%}.")
    if levels[-1].error == SMALLEST:
        notes.append(f"The error underflows: it is above 0 and below {SMALLEST:g}.")
    return tuple(notes)


def cost_of(plan: Plan) -> Factory:
    """If the plan leaves the number of blocks open, it is chosen here."""
    *feeders, last = plan.levels
    lanes, levels = LANES[plan.layout], []
    supply = None if plan.source is None else stated_supply(plan.source)
    for level in feeders:
        found, _ = _level_cost(level, Rates(plan.law, level.distances), 1)
        first = FirstLevel(
            *(np.asarray(value).item() for value in first_level(level.schedule, plan.law, level.distances))
        )
        blocks = plan.blocks or _best_blocks(plan, first)
        plan, supply = replace(plan, blocks=blocks), first.supply(blocks, lanes)
        levels.append(replace(found, blocks=blocks))
    if supply is None:
        qubits, cycles, rates = injected_block(last.schedule, plan.law, last.distances, lanes)
    else:
        qubits, cycles, rates = fed_block(last.schedule, plan.law, last.distances, lanes, supply)
    found, acceptance = _level_cost(last, rates, 1)
    return Factory(
        error=found.error,
        failure=found.failure,
        qubits=int(qubits),
        cycles=float(cycles / acceptance),
        volume=float(qubits * cycles / acceptance / len(last.schedule.states)),
        output=last.schedule.kind,
        outputs=len(last.schedule.states),
        levels=(*levels, found),
        method=f"{MODEL}, to first order in X errors" + ("; the error is an upper bound" if found.is_bound else ""),
        notes=_notes(plan, [*levels, found]),
        _plan=plan,
    )
