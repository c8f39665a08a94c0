"""What the prover and the fault lister say of a fault-tolerant run, with a fault allowed at every location.

The *readout order* is the fewest faults that shift the mean of a logical result in accepted shots, or that give two
copies an antisymmetric outcome. It can be below the fault distance, because a readout shows only the stabilizers of
one basis on each block, and the perfect test has them all.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import LINE, Circuit
from qtower.circuit.noise import add_noise
from qtower.circuit.parity import ParityTable, parity_table
from qtower.engines.phase.events import around_the_likeliest, noise_events
from qtower.engines.phase.tables import build_model
from qtower.engines.rare.distance import FULL_WORK, QUICK_WORK, Bounds, bounds_of, fault_series
from qtower.engines.rare.series import Series
from qtower.hardware.devices.native import Native
from qtower.hardware.readout.bases import Ending, Readout, with_logical_fault
from qtower.hardware.readout.two_copies import TwoCopies
from qtower.support.errors import InputError
from qtower.tolerance.forms import EVERYWHERE

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Finding:
    """No set of fewer than `order` faults does harm. If `is_exact`, some set of that many does.

    `lines` are the negative lines with a kind of fault that is in such a set, and that no other row has.
    """

    order: int
    is_exact: bool = False
    lines: frozenset[int] = frozenset()


class Protection(NamedTuple):
    """Lower bounds on the fault distance and on the readout order. The better of two is the higher."""

    distance: int
    readout: int


def proved_table(tested: Circuit) -> ParityTable:
    """The table of the noisy circuit, once every check and output is proved to read 0 without noise."""
    table = parity_table(tested if tested.channels else add_noise(tested, EVERYWHERE))
    if table.readings.any():
        raise InputError(f"{tested.name} does not prepare the right state once it is routed")
    return table


def _blamed(series: Series, harmful: Array, table: ParityTable) -> frozenset[int]:
    kinds, events = series.kinds, series.orders.model.events
    lines = table.circuit.table[events.site_rows[events.sites[kinds.members.items]], LINE]
    is_new = np.bincount(kinds.owners, lines >= 0, len(kinds)) == 0
    return frozenset(lines[(harmful & is_new)[kinds.owners]].tolist())


def fault_distance(table: ParityTable) -> Bounds:
    series = fault_series(table)
    series.list_orders(FULL_WORK, 0)
    return bounds_of(series)


def _first_harm(series: Series, table: ParityTable, limit: int) -> Finding:
    for order in range(limit):
        if not series.list_next(QUICK_WORK) or series.sums[order].inexact:
            return Finding(order)
        if series.sums[order].harmful:
            return Finding(order, True, _blamed(series, series.sums[order].by_kind > 0, table))
    return Finding(limit)


def distance_below(table: ParityTable, limit: int) -> Finding:
    """Looks only at the sets of fewer than `limit` faults."""
    return _first_harm(fault_series(table), table, limit)


def _first_antisymmetric(as_read: Circuit, limit: int) -> Finding:
    """The first order below `limit` at which two copies give an antisymmetric outcome with these z results."""
    table = proved_table(as_read)
    series = Series(build_model(table, around_the_likeliest(noise_events(table.circuit))), 0, 1)
    return _first_harm(series, table, limit)


def _first_shift(as_read: Circuit, weight: float, limit: int) -> Finding:
    """The first order below `limit` at which the mean of one logical result is not `weight`.

    Say the sets of an order fail the test with total chance S, or S_x after a logical X, or S_z after a logical Z.
    Then S + S_z are accepted, and the right mean makes S + S_x the share 1 − weight² of that. It must hold among
    the sets with any one kind of fault, so that it does not rest on how likely each is.
    """
    table = proved_table(as_read)
    variants = (table.circuit, with_logical_fault(table.circuit, x=1), with_logical_fault(table.circuit, z=1))
    three = [Series(build_model(table, around_the_likeliest(noise_events(one))), 0, 1) for one in variants]
    for order in range(limit):
        if not all(series.list_next(QUICK_WORK) and not series.sums[order].inexact for series in three):
            return Finding(order)
        plain, after_x, after_z = (series.sums[order].by_kind for series in three)
        accepted = plain + after_z
        shifted = np.abs(plain + after_x - (1 - weight**2) * accepted) > _ROUNDING * accepted
        if shifted.any():
            return Finding(order, True, _blamed(three[0], shifted, table))
    return Finding(limit)


def readout_order_below(ending: Ending, runs: Mapping[str, Native], limit: int) -> Finding:
    """Over every basis and output. Looks only at the sets of fewer than `limit` faults."""
    found = [Finding(limit)]

    def lowest() -> Finding:
        return min(found, key=lambda finding: finding.order)

    for basis, run in runs.items():
        if isinstance(ending, TwoCopies):
            for as_read in islice(ending.as_read(run, EVERYWHERE), 1, None):  # where every z is 0, so is every x·z
                found.append(_first_antisymmetric(as_read, lowest().order))
        elif isinstance(ending, Readout):
            for output in range(ending.code.k):
                found.append(_first_shift(ending.as_read(run, basis, output), ending.weights[basis], lowest().order))
    return lowest()


def protection(ending: Ending, runs: Mapping[str, Native], goal: Protection) -> tuple[Protection, frozenset[int]]:
    """How much of the goal these runs reach, and the lines that are to blame for the rest."""
    distance = distance_below(proved_table(ending.with_perfect_test(runs[ending.bases[0]])), goal.distance)
    shown = readout_order_below(ending, runs, goal.readout)
    return Protection(distance.order, shown.order), distance.lines | shown.lines
