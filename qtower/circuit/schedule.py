"""The layer in which each row of a circuit acts.

A *unit* is the rows of one instruction, which share a layer. Most are one row. INNER rows form one with the next
row of another tag, its *anchor*, and with the INNER rows after the anchor that undo them.
"""

from dataclasses import dataclass

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import (
    ARG,
    FEEDBACK,
    IDEAL,
    INNER,
    KIND,
    MEASUREMENTS,
    NOISE,
    PREPARATIONS,
    ROTATIONS,
    TAG,
    A,
    B,
    Circuit,
    Op,
    earliest_layers,
    on_scratch,
    successors,
)


@dataclass(frozen=True)
class Unit:
    """Rows `start` up to `stop`, of which some are INNER."""

    start: int
    anchor: int
    stop: int


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each array has an entry for each row."""

    layer: Array
    instant: Array  # takes no time, and comes first in its layer: feedback, noise and rows on a scratch qubit
    test: Array  # belongs to the perfect test, and was put off until after the last noisy layer
    units: list[Unit]


def compound_units(circuit: Circuit) -> list[Unit]:
    """The units that have INNER rows."""
    table = circuit.table
    inner, noise = table[:, TAG] == INNER, circuit.where(*NOISE)
    anchors = np.flatnonzero(inner[:-1] & ~inner[1:]) + 1
    starts = np.flatnonzero(inner & ~np.r_[False, inner[:-1]])
    units: list[Unit] = []
    for start, anchor in zip(starts.tolist(), anchors.tolist(), strict=False):
        start = max(start, units[-1].stop if units else 0)
        if start == anchor:
            continue
        stop, size = anchor + 1, anchor - start
        is_identity = table[anchor, KIND] == Op.II or (table[anchor, KIND] == Op.PHASE and table[anchor, ARG] == 0)
        if not is_identity:
            undo = stop
            while undo < len(table) and noise[undo]:
                undo += 1
            after = table[undo : undo + size, [KIND, A, B, TAG]]
            if np.array_equal(after[::-1], table[start:anchor, [KIND, A, B, TAG]]):
                stop = undo + size
        units.append(Unit(start, anchor, stop))
    return units


def unit_qubits(circuit: Circuit, unit: Unit) -> list[int]:
    return sorted(set(circuit.table[unit.start : unit.stop, A : B + 1].ravel().tolist()) - {-1})


def ideal_rows(circuit: Circuit, units: list[Unit]) -> Array:
    """A mask of the IDEAL rows, with the INNER rows that go with them."""
    ideal = np.asarray(circuit.table[:, TAG] == IDEAL)
    for unit in units:
        ideal[unit.start : unit.stop] = ideal[unit.anchor]
    return ideal


def start_of_test(circuit: Circuit, units: list[Unit]) -> int | None:
    """The first row of the perfect test, if it has one and all of it stands last."""
    ideal = ideal_rows(circuit, units)
    start = len(ideal) - int(ideal.sum())
    flipped = circuit.where(*MEASUREMENTS) & (circuit.table[:, ARG] >= 0)
    return start if ideal.any() and ideal[start:].all() and not flipped[start:].any() else None


def has_simple_test(circuit: Circuit) -> bool:
    """Whether there are no INNER rows, and the perfect test only undoes rotations and measures outputs."""
    tag = circuit.table[:, TAG]
    larger = (tag == INNER) | ((tag == IDEAL) & ~circuit.where(*ROTATIONS, *MEASUREMENTS))
    checked = (tag[circuit.where(*MEASUREMENTS)] == IDEAL)[circuit.checks.indices]
    return not larger.any() and not checked.any()


def closing_rows(circuit: Circuit, wanted: Array, units: list[Unit]) -> Array:
    """Those wanted rows that can move to the end, because no row that stays depends on them."""
    table, closing = circuit.table, wanted.copy()
    last_staying = np.full(circuit.qubits + 1, -1)
    for side in (A, B):
        np.maximum.at(last_staying, table[~wanted, side], np.flatnonzero(~wanted))
    measurements = np.flatnonzero(circuit.where(*MEASUREMENTS))
    feedback = circuit.where(*FEEDBACK)
    needed = set(measurements[table[feedback & ~wanted, ARG]].tolist())
    by_last_row = {unit.stop - 1: unit for unit in units}
    start = len(table)
    for row in np.flatnonzero(wanted)[::-1].tolist():
        if row >= start:
            continue
        unit = by_last_row.get(row, Unit(row, row, row + 1))
        start, qubits = unit.start, unit_qubits(circuit, unit)
        if unit.anchor in needed or last_staying[qubits].max() > row:
            closing[unit.start : unit.stop] = False
            last_staying[qubits] = np.maximum(last_staying[qubits], row)
            if feedback[row]:
                needed.add(int(measurements[table[row, ARG]]))
    return closing


def _earliest(circuit: Circuit, units: list[Unit], instant: Array, barriers: set[int]) -> Array:
    """No row from a barrier on acts until all those before it are over."""
    if not units and not instant.any() and not barriers:
        pairs = zip(circuit.table[:, A].tolist(), circuit.table[:, B].tolist(), strict=True)
        return np.array(earliest_layers(pairs, circuit.qubits), np.int64)
    by_start = {unit.start: unit for unit in units}
    rows, durations = circuit.table[:, [KIND, A, B, ARG]].tolist(), (~instant).tolist()
    busy_until = [0] * circuit.qubits
    known: list[int] = []  # the first layer that can use each result
    found: list[int] = []
    while len(found) < len(rows):
        if len(found) in barriers:
            busy_until = [max(busy_until)] * circuit.qubits
        unit = by_start.get(len(found))
        anchor = unit.anchor if unit else len(found)
        kind, a, b, arg = rows[anchor]
        qubits = unit_qubits(circuit, unit) if unit else [qubit for qubit in (a, b) if qubit >= 0]
        layer = max(busy_until[qubit] for qubit in qubits)
        if kind in FEEDBACK:
            layer = max(layer, known[arg])
        for qubit in qubits:
            busy_until[qubit] = layer + durations[anchor]
        if kind in MEASUREMENTS:
            known.append(layer + durations[anchor])
        found += [layer] * (unit.stop - unit.start if unit else 1)
    return np.array(found, np.int64)


def schedule(circuit: Circuit, *, test_last: bool = False, keep_ticks: bool = False) -> Schedule:
    """Each unit acts as early as it can, except that a preparation waits until it is needed.

    With `keep_ticks`, in a circuit that has any, nothing crosses a tick and no preparation waits.
    """
    units = compound_units(circuit)
    instant = circuit.where(*FEEDBACK, *NOISE) | on_scratch(circuit)
    test = np.zeros(len(circuit.table), np.bool_)
    if test_last:
        test = closing_rows(circuit, ideal_rows(circuit, units), units)
    barriers = set(circuit.ticks) if keep_ticks else set()
    layer = _earliest(circuit, units, instant, barriers)
    layer[test] = layer[~test & ~instant].max(initial=-1) + 1
    if not barriers:
        following = successors(circuit)[:, 0]
        waiting = circuit.where(*PREPARATIONS) & (following >= 0) & ~instant & ~test
        layer[waiting] = layer[following[waiting]] - 1
    return Schedule(layer, instant, test, units)
