"""Where the errors and the rejections come from."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.parity import ParityTable
from qtower.engines.phase.events import noise_events
from qtower.engines.phase.outcome import Chances, Judge
from qtower.engines.phase.tables import Model, build_model
from qtower.engines.rare.kinds import Kinds, merge_events
from qtower.engines.rare.places import Places
from qtower.engines.rare.series import Series
from qtower.support.errors import LimitError
from qtower.support.rng import state_from

Key = TypeVar("Key", int, str)


@dataclass(frozen=True, kw_only=True)
class Shares:
    """Each of the three adds up to 1 and has its largest share first, or is empty if there is nothing to share."""

    by_noise: dict[str, float]
    by_layer: dict[int, float]
    by_line: dict[int, float]
    method: str


@dataclass(frozen=True, kw_only=True)
class Budget:
    errors: Shares
    rejections: Shares


def _alone(model: Model, kinds: Kinds) -> Chances:
    """The chances for each event, when it is the only one."""
    of_kinds = Judge(model.tables, state_from(0)).chances(kinds.examples[:, None])
    count = model.events.always
    result = Chances(np.ones(count), np.zeros(count), np.ones(count, np.bool_))
    for per_event, per_kind in zip(result, of_kinds, strict=True):
        per_event[kinds.members.items] = per_kind[kinds.owners]
    return result


def single_fault_slopes(table: ParityTable) -> tuple[float, float]:
    """The first-order coefficients of rejection and of error, if every site has one fault probability."""
    model = build_model(table, noise_events(table.circuit))
    alone, events = _alone(model, merge_events(model)), model.events
    if not alone.exact.all():
        raise LimitError(f"single faults in {table.circuit.name} cannot be summed exactly")
    shares = events.rates / events.site_totals[events.sites]
    return float(shares @ (1 - alone.accept)), float(shares @ alone.spoil)


def error_parts(series: Series) -> Array:
    """Each event's part of the accepted errors. A set's faults share equally, and a kind's events by their odds."""
    kinds, weights = series.kinds, series.orders.weights
    parts = np.zeros(len(weights))
    events = kinds.members.items
    parts[events] = np.maximum(series.by_kind() / kinds.totals(weights), 0)[kinds.owners] * weights[events]
    return parts


def rejection_parts(series: Series) -> tuple[Array, bool]:
    """Each event's part of the rejections, to first order, and whether those are exact."""
    alone = _alone(series.orders.model, series.kinds)
    return series.orders.model.events.rates * np.maximum(1 - alone.accept, 0), bool(alone.exact.all())


def _ranked(keys: list[Key], groups: Array, parts: Array) -> dict[Key, float]:
    totals = np.bincount(groups, parts, len(keys))
    return {keys[i]: float(totals[i] / totals.sum()) for i in np.argsort(-totals, kind="stable") if totals[i] > 0}


def shares_of(places: Places, parts: Array, method: str) -> Shares:
    sources, by_source = np.unique([channel.source for channel in places.circuit.channels], return_inverse=True)
    layers, by_layer = np.unique(places.layers, return_inverse=True)
    lines, by_line = np.unique(places.lines, return_inverse=True)
    return Shares(
        by_noise=_ranked(sources.tolist(), by_source[places.channels], parts),
        by_layer=_ranked(layers.tolist(), by_layer, parts),
        by_line=_ranked(lines.tolist(), by_line, parts),
        method=method,
    )


def on_grid(places: Places, parts: Array) -> Array:
    """Rows of (layer, qubit, share). An event on several qubits is shared equally among them."""
    letters, weights = places.letters, np.zeros(len(parts))
    for events, *_ in letters:
        weights[events] += 1
    if not letters or parts.sum() == 0:
        return np.zeros((0, 3))
    events, rows, qubits = (np.concatenate([entry[column] for entry in letters]) for column in range(3))
    cells, groups = np.unique(places.row_layers[rows] * places.circuit.qubits + qubits, return_inverse=True)
    shares = np.bincount(groups, parts[events] / weights[events]) / parts.sum()
    return np.asarray(np.c_[cells // places.circuit.qubits, cells % places.circuit.qubits, shares][shares > 0])
