"""A whole factory, before it is costed."""

from dataclasses import dataclass

from qtower.support.errors import InputError, require_choice, require_range
from qtower.surface.rates import Distances, ErrorLaw, require_distances
from qtower.surface.schedule import Schedule

LANES = {"two-lane": 2, "small": 1}  # of the last level. A first level that feeds another always has two
MAX_BLOCKS = 200


@dataclass(frozen=True)
class Level:
    """One protocol as a block of patches."""

    name: str
    schedule: Schedule
    distances: Distances


@dataclass(frozen=True)
class Source:
    """Inputs from outside the model, such as cultivated ones. `volume` is the qubits times cycles that one takes."""

    error: float
    volume: float

    def __post_init__(self) -> None:
        if not 0 <= self.error < 0.5:
            raise InputError(f"the input error must be at least 0 and below 0.5, not {self.error}")
        if not 0 <= self.volume < 1e15:
            raise InputError(f"the input volume is qubits times cycles, at least 0 and below 1e15, not {self.volume}")


def require_shape(levels: int, layout: str, blocks: int | None, source: Source | None) -> None:
    """Refuse options that do not go together. `blocks` may be left open."""
    require_choice("layout", layout, list(LANES))
    if levels not in (1, 2):
        raise InputError(f"a factory has one level or two, not {levels}")
    if levels == 2 and source is not None:
        raise InputError("inputs with a stated error take the place of a first level, so name only one protocol")
    if blocks is None:
        return
    if levels == 1:
        raise InputError("--blocks counts the blocks of a first level that feeds a second, and there is only one level")
    require_range("the number of blocks", blocks, 1, MAX_BLOCKS)
    if layout == "small" and blocks != 1:
        raise InputError(f"the small layout has one block at its first level, not {blocks}")
    if layout != "small" and blocks % 2:
        raise InputError(f"half of the blocks feed each lane, so their number must be even, not {blocks}")


def _require_fit(level: Level, lanes: int, is_fed: bool) -> None:
    schedule = level.schedule
    busiest = max(step.lanes_used for step in schedule.steps)
    if busiest > lanes:
        raise InputError(f"the schedule of {level.name} takes {busiest} lanes at once, and its block has {lanes}")
    if is_fed and not all(rotation.length.dm and not rotation.direct for _, rotation in schedule.rotations()):
        raise InputError(
            f"the inputs of {level.name} arrive by a lane, so no rotation of its schedule may be direct, "
            "and each length must count dm"
        )
    if not is_fed and schedule.is_fed:
        raise InputError(f"the inputs of {level.name} are injected, and its schedule is for a second level")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`blocks` counts the copies of the first level, if there are two levels."""

    law: ErrorLaw
    levels: tuple[Level, ...]
    layout: str = "two-lane"
    blocks: int | None = None
    source: Source | None = None

    def __post_init__(self) -> None:
        require_shape(len(self.levels), self.layout, self.blocks, self.source)
        *feeders, last = self.levels
        for level in self.levels:
            require_distances(level.distances)
        for level in feeders:
            if level.schedule.kind != "t":
                raise InputError(f"{level.name} gives CCZ states, and a second level takes T states")
            _require_fit(level, LANES["two-lane"], is_fed=False)
        _require_fit(last, LANES[self.layout], is_fed=bool(feeders) or self.source is not None)
