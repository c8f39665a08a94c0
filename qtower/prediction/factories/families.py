"""A *family* is one protocol in one kind of block, at any distances. These are bounds on what it can do."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log10
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.code import TransversalCode
from qtower.prediction.factories.costs import Footprint, Supply, fed_block, injected_block
from qtower.prediction.factories.errors import block_outcome
from qtower.prediction.factories.scheduling import states_of
from qtower.prediction.factories.supplies import Offer, distance_grid, least_dx
from qtower.surface.plan import LANES, Source
from qtower.surface.rates import MAX_ASPECT, MAX_DISTANCE, Distances, ErrorLaw, Rates
from qtower.surface.schedule import Schedule

_SKETCH_SLACK = 0.9  # a schedule costs at least about this share of its sketch


@dataclass(frozen=True, kw_only=True)
class Request:
    """`minimize` is "volume" or "qubits". `own` lists those of the codes that the user named."""

    law: ErrorLaw
    target: float
    minimize: str
    output: str
    codes: Sequence[TransversalCode]
    own: Sequence[TransversalCode]
    source: Source | None


class _Floor(NamedTuple):
    """The leading term of a state's error on perfect patches."""

    coefficient: float
    order: int

    def at(self, input_error: Array) -> Array:
        return np.asarray(self.coefficient * input_error**self.order)


def floor_of(schedule: Schedule) -> _Floor:
    """From two tiny rates. An injected rotation flips with chance 2p/3."""
    rate, perfect = 1e-7, Distances(MAX_DISTANCE, MAX_DISTANCE, MAX_DISTANCE)
    errors = [
        float(block_outcome(schedule, Rates(ErrorLaw(1.5 * flip), perfect), with_x=False).error[0])
        for flip in (rate, rate / 10)
    ]
    order = round(log10(errors[0] / errors[1]))
    return _Floor(errors[0] / rate**order / len(schedule.states), order)


@dataclass(frozen=True, eq=False)
class Family:
    """With no `offers`, its inputs are injected."""

    request: Request
    code: TransversalCode
    layout: str
    offers: Sequence[Offer]
    sketch: Schedule
    floor: _Floor

    @cached_property
    def _supplies(self) -> Array:
        return np.array([offer.supply for offer in self.offers], np.float64)

    @cached_property
    def floors(self) -> Array:
        """The least error with each offer."""
        return self.floor.at(self._supplies[:, 0] if self.offers else np.array([2 * self.request.law.p / 3]))

    def footprint(self, schedule: Schedule, offers: Array | None, distances: Array) -> Footprint:
        """`offers` are indices, which broadcast against the rows of `distances`. None is a perfect, free supply."""
        law, lanes, sizes = self.request.law, LANES[self.layout], Distances(*distances.T)
        if not self.offers:
            return injected_block(schedule, law, sizes, lanes)
        supply = Supply(0.0) if offers is None else Supply(*np.moveaxis(self._supplies[offers], -1, 0))
        return fed_block(schedule, law, sizes, lanes, supply)

    def price(self, footprint: Footprint, acceptance: Array | float = 1.0) -> Array:
        """What is minimized. Between equal numbers of qubits, a fraction prefers the smaller volume."""
        volume = footprint.qubits * footprint.cycles / acceptance / len(self.sketch.states)
        return np.asarray(volume if self.request.minimize == "volume" else footprint.qubits + np.log1p(volume) / 1000)

    def least_error(self, distances: Array) -> Array:
        """From using the state, and from the least that a lane adds to the error of every input."""
        law, (dx, _, dm) = self.request.law, distances.T
        return np.asarray(dx * law(dx) + self.floor.at(law(dm) * (7 * dm if self.offers else 0.75)))

    def least_prices(self, schedule: Schedule, distances: Array, error: float) -> Array:
        """With a supply that takes no more qubits or time than any which could reach this error."""
        law, lanes, sizes = self.request.law, LANES[self.layout], Distances(*distances.T)
        if not self.offers:
            return self.price(injected_block(schedule, law, sizes, lanes))
        usable = Supply(*self._supplies[self.floors <= error].T)
        free = fed_block(schedule, law, sizes, lanes, Supply(0.0))
        if self.request.minimize == "qubits":
            return np.asarray(self.price(free) + usable.qubits.min())
        each_input = (usable.qubits * usable.interval + usable.volume).min()
        return np.asarray(self.price(free) + each_input * schedule.inputs / len(schedule.states))

    def least_price(self, error: float) -> float:
        """About the least that this error could cost, from the sketch. A good dz is never far below dm or dx/3."""
        dx = least_dx(self.request.law, error)
        grid = distance_grid(dx, dx + 2)
        _, dz, dm = grid.T
        grid = grid[(self.least_error(grid) <= error) & (dz >= np.maximum(dx / MAX_ASPECT - 1, 0.8 * dm - 1))]
        if self.floors.min() > error or len(grid) == 0:
            return np.inf
        return _SKETCH_SLACK * float(self.least_prices(self.sketch, grid, error).min())


def bare_price(request: Request, code: TransversalCode, layout: str, error: float) -> float:
    """Less than any factory with this error costs: the outputs and their lanes alone, with every lane always busy."""
    dx, lanes = least_dx(request.law, error), LANES[layout]
    qubits = 2 * (1 + lanes) * code.k * dx**2
    steps = (code.n - code.stabilizers.shape[0]) / lanes  # each check may take one direct rotation
    return qubits if request.minimize == "qubits" else qubits * steps * dx / MAX_ASPECT / len(states_of(code))
