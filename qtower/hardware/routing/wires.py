"""A circuit as wires for `moves` to route, and the moves found as a circuit again."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import log1p
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import (
    FEEDBACK,
    KIND,
    LINE,
    MEASUREMENTS,
    NOISE,
    PREPARATIONS,
    A,
    B,
    Circuit,
    Op,
    on_wires,
    ops,
)
from qtower.hardware.devices.calibration import Calibration
from qtower.hardware.routing.moves import Kind, Move, Need, Region
from qtower.support.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_REGION_PER_WIRE, _SMALLEST_REGION = 5, 48  # qubits
_LEAST_GATE_COST = 0.25


def _joined_up(order: Array, count: int, graph: "csr_array[np.float64]") -> Array:
    """The first `count` of these qubits, and as many more as it takes to connect them."""
    from scipy.sparse.csgraph import connected_components

    while connected_components(graph[order[:count]][:, order[:count]], directed=False)[0] > 1:
        count += 1
    return order[:count]


def region_for(
    calibration: Calibration, size: int, can_reset: bool, rng: np.random.Generator, used: Sequence[int] = ()
) -> Region:
    """The working qubits that are nearest, by error, to those `used` so far or else to a central one, nearest first.

    A circuit of `size` qubits has room there.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    qubits = calibration.largest_piece
    index = {qubit: i for i, qubit in enumerate(qubits)}
    errors = {(index[a], index[b]): error for (a, b), error in calibration.couplers.items() if a in index}
    unit = float(np.median(list(errors.values())))
    costs = [max(_LEAST_GATE_COST, -log1p(-error) / unit) if unit else 1.0 for error in errors.values()]
    graph = coo_array((costs, tuple(np.array(list(errors)).T)), shape=(len(qubits),) * 2).tocsr()
    count = min(len(qubits), max(_SMALLEST_REGION, _REGION_PER_WIRE * size))
    if used:
        distances = shortest_path(graph, directed=False, indices=[index[qubit] for qubit in used])
        chosen = _joined_up(np.argsort(distances.min(axis=0), kind="stable"), count + len(used), graph)
    else:
        centres = rng.choice(len(qubits), min(len(qubits), _SMALLEST_REGION), replace=False)
        distances = shortest_path(graph, directed=False, indices=centres)
        tightest = np.sort(distances, axis=1)[:, :count].sum(axis=1).argmin()
        chosen = np.argsort(distances[tightest], kind="stable")[:count]
    gate = (graph + graph.T)[chosen][:, chosen].toarray()
    readout = np.array([calibration.readout[qubits[i]] / unit if unit else 0.0 for i in chosen])
    reset = readout if can_reset else np.full(len(chosen), np.inf)
    numbers = [qubits[i] for i in chosen]
    return Region(numbers, np.where(gate > 0, gate, np.inf), readout, reset, tuple(map(numbers.index, used)))


@dataclass
class Wires:
    """`after[i]` has the one-qubit rows, with wires for qubits, that directly follow need i."""

    needs: list[Need] = field(default_factory=list)
    after: list[list[Array]] = field(default_factory=list)
    closing: list[Array] = field(default_factory=list)  # the measurements that are put off until the end
    outputs: list[int] = field(default_factory=list)  # the wire of each output qubit
    count: int = 0


def _without_cz(circuit: Circuit) -> list[list[int]]:
    """The rows, with the number of each measurement in place of its LINE."""
    table = circuit.table.copy()
    measured = circuit.where(*MEASUREMENTS)
    table[measured, LINE] = np.arange(measured.sum())
    rows: list[list[int]] = []
    for row in table.tolist():
        kind, a, b, *_ = row
        rows += ops([Op.H, Op.CX, Op.H], [b, a, b], [-1, b, -1]).tolist() if kind == Op.CZ else [row]
    return rows


def as_wires(circuit: Circuit, *, measure_last: bool, held: Sequence[int] = ()) -> Wires:
    """With `measure_last`, a wire keeps its qubit until the end, so that nothing waits for a measurement.

    `held` has the qubit of the region on which each of the circuit's inputs is.
    """
    if circuit.where(*FEEDBACK, *NOISE, Op.II).any():
        raise InputError(f"{circuit.name} has feedback or noise, which cannot be routed")
    result = Wires()
    wire_of: dict[int, int] = {}
    waiting: dict[int, list[Array]] = {}  # the rows of each wire that has no place yet
    latest: dict[int, int] = {}  # the last need of each wire that has one

    def add(need: Need, rows: list[Array]) -> None:
        latest[need.control] = latest[need.target] = len(result.needs)
        result.needs.append(need)
        result.after.append(rows)

    def place(wire: int) -> None:
        if wire in waiting:
            add(Need(wire, -1, ()), waiting.pop(wire))

    def end(wire: int) -> None:
        place(wire)
        rows = result.after[latest[wire]]
        last = max((i for i, row in enumerate(rows) if row[A] == wire), default=None)
        if not measure_last:
            need = result.needs[latest[wire]]
            result.needs[latest[wire]] = need._replace(ending=(*need.ending, wire))
        elif last is not None and rows[last][KIND] in MEASUREMENTS:
            result.closing.append(rows.pop(last))

    for qubit, held_on in zip(circuit.inputs, held, strict=True):
        wire_of[qubit] = result.count
        add(Need(result.count, -1, (), held_on), [])
        result.count += 1
    for kind, a, b, *rest in _without_cz(circuit):
        if kind in PREPARATIONS:
            if a in wire_of:
                end(wire_of[a])
            wire_of[a], waiting[result.count] = result.count, []
            result.count += 1
        wire = wire_of[a]
        if b >= 0:
            for either in sorted((wire, wire_of[b]), key=waiting.__contains__):
                place(either)
            add(Need(wire, wire_of[b], ()), [])
        else:
            (waiting[wire] if wire in waiting else result.after[latest[wire]]).append(np.array([kind, wire, b, *rest]))
    result.outputs = [wire_of.pop(qubit) for qubit in circuit.output_qubits]
    for wire in wire_of.values():
        end(wire)
    for wire in result.outputs:
        place(wire)
    return result


@dataclass(frozen=True, eq=False)
class Moved:
    """A circuit whose gates all act on coupled pairs, if its qubit i is device qubit `layout[i]`.

    A row with LINE −i belongs to a swap of the two wires `swapped[i - 1]`, which may have lowered the distance.
    """

    circuit: Circuit
    layout: list[int]
    swapped: list[tuple[int, int]]


def compacted(circuit: Circuit, numbers: Sequence[int]) -> Moved:
    """A circuit whose qubit q is to be device qubit numbers[q], without the qubits that it does not use."""
    used = np.setdiff1d(circuit.table[:, A : B + 1], [-1])
    index = np.searchsorted(used, np.arange(circuit.qubits))
    outputs = tuple(index[list(circuit.output_qubits)].tolist())
    shorter = replace(circuit, qubits=len(used), table=on_wires(circuit.table, index), output_qubits=outputs, labels=())
    return Moved(shorter, [numbers[qubit] for qubit in used.tolist()], [])


def _cnots_of(move: Move, used: set[int]) -> list[tuple[int, int]]:
    kind, a, b, via = move
    if kind == Kind.SWAP:
        return [(a, b), (b, a), (a, b)] if b in used else [(a, b), (b, a)]
    if kind == Kind.BRIDGE:
        return [(a, via), (via, b), (a, via), (via, b)] if via in used else [(a, via), (via, b), (a, via)]
    return {Kind.PLACE: [], Kind.GATE: [(a, b)], Kind.GATE_AND_SWAP: [(b, a), (a, b)]}[kind]


def with_moves(circuit: Circuit, wires: Wires, moves: list[Move], region: Region, start: Moved | None = None) -> Moved:
    """The circuit that these moves make of the one from which `wires` came, after `start` if that gave its inputs."""
    places: dict[int, int] = {}
    used = set(region.spent)
    parts = [on_wires(start.circuit.table, np.array(region.spent))] if start else []
    swapped = list(start.swapped) if start else []
    records: list[int] = []
    pending = zip(wires.needs, wires.after, strict=True)

    def add_rows(rows: list[Array]) -> None:
        for kind, wire, _, arg, tag, line in rows:
            if kind in MEASUREMENTS:
                records.append(line)
            parts.append(ops(kind, places[wire], arg=arg, tag=tag, line=0 if kind in MEASUREMENTS else line))

    for move in moves:
        met = [wire for wire, qubit in places.items() if qubit in (move.a, move.b)]
        line = 0
        if move.kind == Kind.SWAP and len(met) == 2:
            swapped.append((met[0], met[1]))
            line = -len(swapped)
        if move.kind != Kind.PLACE:
            parts += [ops(Op.PREP_Z, qubit) for qubit in sorted({move.b, move.via} - used)]
        parts += [ops(Op.CX, control, target, line=line) for control, target in _cnots_of(move, used)]
        used.update((move.a, move.b, move.via))
        if move.kind in (Kind.SWAP, Kind.GATE_AND_SWAP):
            places |= {wire: move.a + move.b - places[wire] for wire in met}
        if move.kind != Kind.SWAP:
            need, rows = next(pending)
            if move.kind == Kind.PLACE:
                places[need.control] = move.a
            add_rows(rows)
            for wire in need.ending:
                del places[wire]
    add_rows(wires.closing)

    checks, outputs = (gf2.sparse(matrix[:, records]) for matrix in (circuit.checks, circuit.outputs))
    if start:
        checks = gf2.sparse(scipy.sparse.block_diag([start.circuit.checks, checks]))
        outputs = gf2.sparse(scipy.sparse.block_diag([start.circuit.outputs, outputs]))
    moved = replace(
        start.circuit if start else circuit,
        qubits=len(region.qubits),
        table=np.concatenate(parts),
        checks=checks,
        outputs=outputs,
        output_qubits=tuple(places[wire] for wire in wires.outputs),
        ticks=(),
    )
    return replace(compacted(moved, region.qubits), swapped=swapped)
