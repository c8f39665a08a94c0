"""The chance of each fault in one block. A number here may be an array, with an entry for each block of a search."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from qtower.support.errors import InputError
from qtower.surface.schedule import Length, Rotation, Step

Number: TypeAlias = Any  # a float, or an array of them

MAX_DISTANCE = 199
MAX_ASPECT = 3  # of dx to dm


class Distances(NamedTuple):
    """An output is dx by dx, a check is dz wide and dx high, and a measurement by a lane lasts dm cycles."""

    dx: Number
    dz: Number
    dm: Number

    def __str__(self) -> str:
        return f"{self.dx},{self.dz},{self.dm}"

    def along(self, length: Length) -> Number:
        return length.dx * self.dx + length.dz * self.dz + length.dm * self.dm


def require_distances(distances: Distances) -> None:
    for name, value in distances._asdict().items():
        if not 3 <= value <= MAX_DISTANCE or value % 2 == 0:
            raise InputError(f"distances {distances}: {name} must be odd, from 3 to {MAX_DISTANCE}, not {value}")
    if distances.dz > distances.dx:
        raise InputError(f"distances {distances}: dz must be at most dx; the order is DX,DZ,DM")
    if distances.dx > MAX_ASPECT * distances.dm:
        raise InputError(f"distances {distances}: the model holds only while dx is at most {MAX_ASPECT} times dm")


@dataclass(frozen=True)
class ErrorLaw:
    """A patch of distance d fails at prefactor·(p/threshold)^((d+1)/2) a cycle."""

    p: float
    threshold: float = 0.01
    prefactor: float = 0.1

    def __post_init__(self) -> None:
        for name, value in (("threshold", self.threshold), ("prefactor", self.prefactor)):
            if not 0 < value <= 1:
                raise InputError(
                    f"the {name} of the surface code's error law must be above 0 and at most 1, not {value}"
                )
        if not self.p > 0:
            raise InputError(f"the physical error rate p must be above 0, not {self.p}")
        if self.p >= self.threshold:
            raise InputError(
                f"p = {self.p:g} is not below the surface code's threshold of {self.threshold:g}, "
                "so no distance protects a patch"
            )

    def __call__(self, distance: Number) -> Number:
        return self.prefactor * (self.p / self.threshold) ** ((distance + 1) / 2)


class Feed(NamedTuple):
    """Inputs that are made outside a block: their error, how far they travel, and the cycles that a step takes."""

    error: Number
    travel: Number
    step_cycles: Number


class Turns(NamedTuple):
    """The chances that a rotation turns by 5π/8, by −π/8 and by 3π/8, in place of π/8."""

    flipped: Number
    reversed: Number
    tripled: Number


class Storage(NamedTuple):
    """The chances of an X and of a Z on a patch."""

    x: Number
    z: Number


@dataclass(frozen=True, eq=False)
class Rates:
    """The faults of a block. With no `feed`, its inputs are injected."""

    law: ErrorLaw
    distances: Distances
    feed: Feed | None = None

    @cached_property
    def _per_cycle(self) -> tuple[Number, ...]:
        return tuple(self.law(distance) for distance in self.distances)

    @property
    def step_cycles(self) -> Number:
        return self.distances.dm if self.feed is None else self.feed.step_cycles

    def turns(self, rotation: Rotation) -> Turns:
        dx, dz, dm = self.distances
        _, pz, pm = self._per_cycle
        third = self.law.p / 3
        if rotation.direct:
            return Turns(third + dm**2 / dz * pz / 2, third + dz * pm / 2, third)
        lane = self.distances.along(rotation.length) * dx / dm * pm / 2
        if self.feed is None:
            return Turns(third + dm * pm / 2, third + dm * pm / 2 + lane, third)
        journey = self.feed.travel * pm / 2
        return Turns(self.feed.error + journey, journey + lane, 0.0)

    def lane_z(self, length: Length) -> Number:
        """The chance that a lane puts a Z on an output in its axis."""
        dx, _, dm = self.distances
        px, _, _ = self._per_cycle
        return self.distances.along(length) * dm / dx * px / 2

    @cached_property
    def check_storage(self) -> Storage:
        dx, dz, _ = self.distances
        px, pz, _ = self._per_cycle
        return Storage(dz / dx * px * self.step_cycles / 2, dx / dz * pz * self.step_cycles / 2)

    def output_storage(self, *, waits: bool, leaves: bool) -> Storage:
        """Leaving includes the use of the state."""
        dx, _, dm = self.distances
        px, _, _ = self._per_cycle
        chance = px * (waits * self.step_cycles + leaves * (dm + 2 * dx)) / 2
        return Storage(chance, chance)

    def storage(self, step: Step, patch: int, outputs: int) -> Storage:
        """Of a live patch, after a step's rotations."""
        if patch >= outputs:
            return self.check_storage
        on_time = patch in step.released
        return self.output_storage(waits=not on_time, leaves=on_time or patch in step.released_late)


def charged_outputs(rotation: Rotation, outputs: int) -> list[int]:
    """Those that `Rates.lane_z` applies to."""
    return [patch for patch in rotation.patches if patch < outputs] + list(rotation.also_charges)
