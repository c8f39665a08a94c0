"""What a factory costs on surface codes."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qtower.api.targets import Target, load
from qtower.codes.code import DiagonalCode, TransversalCode, require_gate
from qtower.formats.stored.factories import read_schedule
from qtower.prediction.factories.costs import Factory, cost_of
from qtower.prediction.factories.scheduling import find_schedule, require_schedule_of, states_of
from qtower.protocols.labels import labels
from qtower.support.errors import InputError, as_whole, described
from qtower.support.files import FilePath, parse_json, read_text
from qtower.surface.plan import LANES, Level, Plan, Source, require_shape
from qtower.surface.rates import Distances, ErrorLaw, require_distances
from qtower.surface.schedule import T_LEVEL, Schedule


def factory_code(target: Target) -> TransversalCode:
    """A code that the model can cost."""
    code = require_gate(load(target))
    if code.level > T_LEVEL and not isinstance(code, DiagonalCode):
        code = require_gate(load(code, level=T_LEVEL))
    states_of(code)
    return code


def error_law(p: float, threshold: float | None, prefactor: float | None) -> ErrorLaw:
    constants = {"threshold": threshold, "prefactor": prefactor}
    return ErrorLaw(p, **{name: value for name, value in constants.items() if value is not None})


def source_of(input_error: float | None, input_volume: float | None) -> Source | None:
    if input_error is None and input_volume is None:
        return None
    if input_error is None or input_volume is None:
        raise InputError("inputs from elsewhere need both --input-error and --input-volume; give 0 if they are free")
    return Source(input_error, input_volume)


def _distances(given: Sequence[int | Sequence[int]], levels: int) -> list[Distances]:
    triples: Sequence[Any] = [given] if all(as_whole(item) is not None for item in given) else given
    for triple in triples:
        if not isinstance(triple, Sequence) or len(triple) != len(Distances._fields):
            raise InputError(f"the distances of a level are three numbers, DX,DZ,DM, not {described(triple)}")
    if len(triples) != levels:
        raise InputError(f"give distances once for each protocol: {levels} in all, not {len(triples)}")
    distances = [Distances(*triple) for triple in triples]
    for one in distances:
        require_distances(one)
    return distances


def _given_schedules(given: Sequence[FilePath | Mapping[str, Any]], is_fed: list[bool]) -> dict[bool, Schedule]:
    """By whether each is for a block that is fed, which tells the two levels apart."""
    schedules: dict[bool, Schedule] = {}
    for source in given:
        if isinstance(source, str | os.PathLike):
            name = Path(source).name
            schedule = read_schedule(parse_json(read_text(source), name), name)
        else:
            name, schedule = "the schedule", read_schedule(source, "the schedule")
        inputs = "arrive by a lane (its lengths count dm)" if schedule.is_fed else "are injected (no length counts dm)"
        if schedule.is_fed not in is_fed:
            raise InputError(f"{name} is for a level whose inputs {inputs}, and this factory has none")
        if schedule.is_fed in schedules:
            raise InputError(f"two schedules are for the level whose inputs {inputs}")
        schedules[schedule.is_fed] = schedule
    return schedules


def cost(
    *targets: Target,
    p: float,
    distances: Sequence[int | Sequence[int]],
    blocks: int | None = None,
    layout: str = "two-lane",
    schedule: Sequence[FilePath | Mapping[str, Any]] = (),
    input_error: float | None = None,
    input_volume: float | None = None,
    threshold: float | None = None,
    prefactor: float | None = None,
) -> Factory:
    """A factory of one or two levels on surface codes with the physical error rate `p`, by Litinski's model.

    `distances` is (dx, dz, dm), or a list of those for two levels. `blocks` counts the copies of a first level,
    and by default gives the least volume. `layout` is "two-lane" or "small". A `schedule`, as a JSON file or its
    object, takes the place of the one that is found. Inputs are injected, unless they have a stated `input_error`
    and `input_volume`. A patch of distance d fails at prefactor·(p/threshold)^((d+1)/2) a cycle, where
    by default the prefactor is 0.1 and the threshold 0.01.

    >>> import qtower
    >>> factory = qtower.cost("15-to-1", "8-to-ccz", p=1e-4, distances=[(7, 3, 3), (15, 7, 9)], blocks=4)
    >>> factory.qubits, f"{factory.error:.0e}"
    (12384, '7e-14')
    """
    law, source = error_law(p, threshold, prefactor), source_of(input_error, input_volume)
    require_shape(len(targets), layout, blocks, source)
    sizes = _distances(distances, len(targets))
    codes = [factory_code(target) for target in targets]
    is_fed = [source is not None] if len(codes) == 1 else [False, True]
    given, names, levels = _given_schedules(schedule, is_fed), labels(codes), []
    for index, code in enumerate(codes):
        lanes = LANES[layout if index == len(codes) - 1 else "two-lane"]
        chosen = given.get(is_fed[index])
        if chosen is not None:
            require_schedule_of(code, chosen)
        levels.append(Level(names[code], chosen or find_schedule(code, lanes, is_fed[index]), sizes[index]))
    return cost_of(Plan(law=law, levels=tuple(levels), layout=layout, blocks=blocks, source=source))
