"""Fitting a circuit to a coupling map by swaps, before Qiskit places and translates it.

Qiskit cannot move anything past the barriers that guard the T gates. Working on the bare circuit first
lets commuting gates change places, and lets a swap share a CNOT with its neighbour.
"""

from collections import defaultdict, deque
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import KIND, A, B, Circuit, Op, ops, reordered
from qtower.hardware.devices.backends import Device
from qtower.hardware.routing.translating import qiskit_refusals

if TYPE_CHECKING:
    from qiskit.transpiler import CouplingMap

_WORK = 12_000  # two-qubit gates routed, over all trials
_FITS_RANKED = 6  # the ways to add swaps, fewest gates first, whose errors are compared on a calibrated device
_SWAP = -1


class _Step(NamedTuple):
    row: int  # of the table, or _SWAP
    qubits: tuple[int, ...]  # of the device
    swapped: bool = False  # whether a swap of those follows at once


def _shuffled(table: Array, rng: np.random.Generator, disorder: float) -> list[int]:
    """The rows in a random order that differs only by commuting gates. Low `disorder` stays near the given one."""
    runs: dict[int, deque[set[int]]] = defaultdict(deque)  # on each qubit, the stretches that commute
    bases: dict[int, str] = {}
    wires = [[q for q in pair if q >= 0] for pair in table[:, [A, B]].tolist()]
    for row, kind in enumerate(table[:, KIND].tolist()):
        for side, qubit in enumerate(wires[row]):
            basis = {Op.CX: "ZX", Op.CZ: "ZZ", Op.PHASE: "Z"}.get(kind, "-")[side]
            if basis == "-" or bases.get(qubit) != basis:
                runs[qubit].append(set())
            runs[qubit][-1].add(row)
            bases[qubit] = basis
    priority = (np.arange(len(table)) + disorder * len(table) * rng.random(len(table))).tolist()
    order: list[int] = []
    while len(order) < len(table):
        ready = (r for run in runs.values() if run for r in run[0] if all(r in runs[q][0] for q in wires[r]))
        order.append(row := min(ready, key=priority.__getitem__))
        for qubit in wires[row]:
            runs[qubit][0].remove(row)
            if not runs[qubit][0]:
                runs[qubit].popleft()
    return order


def _sabre(circuit: Circuit, order: list[int], coupling: "CouplingMap", seed: int) -> list[_Step]:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate
    from qiskit.transpiler import PassManager
    from qiskit.transpiler.passes import SabreLayout

    opaque = QuantumCircuit(circuit.qubits)
    for row in order:
        wires = [q for q in circuit.table[row, [A, B]].tolist() if q >= 0]
        opaque.append(Gate("step", len(wires), [], label=str(row)), wires, copy=False)
    routed = PassManager([SabreLayout(coupling, seed=seed, swap_trials=4, layout_trials=4)]).run(opaque)
    return [
        _Step(_SWAP if step.name == "swap" else int(step.label), tuple(routed.find_bit(q).index for q in step.qubits))
        for step in routed.data
    ]


def _merge_swaps(steps: list[_Step]) -> list[_Step]:
    """Mark each gate that takes over the swap just after it on its own two qubits, and drop that swap."""
    merged: list[_Step] = []
    latest: dict[int, int] = {}  # the place in `merged` of the last two-qubit step on each qubit
    for step in steps:
        if len(step.qubits) == 2:
            a, b = step.qubits
            place = latest.get(a)
            if step.row == _SWAP and place is not None and place == latest.get(b):
                gate = merged[place]
                if gate.row != _SWAP and not gate.swapped:
                    across: dict[tuple[int, ...], tuple[int, ...]] = {(a,): (b,), (b,): (a,)}
                    later = [s._replace(qubits=across.get(s.qubits, s.qubits)) for s in merged[place + 1 :]]
                    merged[place:] = [gate._replace(swapped=True), *later]
                    continue
            latest[a] = latest[b] = len(merged)
        merged.append(step)
    return merged


def _added_gates(steps: list[_Step]) -> int:
    return sum(3 if step.row == _SWAP else int(step.swapped) for step in steps)


def _expand(circuit: Circuit, merged: list[_Step]) -> tuple[Circuit, list[int]]:
    """A CNOT and a swap together are two CNOTs. The qubits are renumbered from 0."""
    index = {qubit: i for i, qubit in enumerate(sorted({q for _, qubits, _ in merged for q in qubits}))}
    rows = [row for row, _, _ in merged if row != _SWAP]
    parts = []
    for row, qubits, swapped in merged:
        a, b = (*(index[q] for q in qubits), -1)[:2]
        if row == _SWAP:
            parts.append(ops(Op.CX, [a, b, a], [b, a, b]))
        elif swapped and circuit.table[row, KIND] == Op.CZ:
            parts += [ops(Op.H, b), ops(Op.CX, [b, a], [a, b]), ops(Op.H, a)]
        elif swapped:
            parts.append(ops(Op.CX, [b, a], [a, b]))
        else:
            parts.append(circuit.table[[row]])
            parts[-1][0, [A, B]] = a, b
    moved = reordered(circuit, np.array(rows))
    return replace(moved, table=np.concatenate(parts), qubits=len(index), output_qubits=()), list(index)


def _fits(circuit: Circuit, coupling: "CouplingMap", seed: int, most: int) -> list[tuple[Circuit, list[int]]]:
    """Up to `most` copies of the circuit with swaps, fewest gates first.

    With each comes a place on the device for each qubit that puts every gate on a coupled pair.
    """
    rng, trials = np.random.default_rng(seed), []
    for _ in range(int(np.clip(_WORK // max(1, circuit.two_qubit_gates), 2, 150))):
        order = _shuffled(circuit.table, rng, rng.choice([0.1, 1, 10]))
        trials.append(_merge_swaps(_sabre(circuit, order, coupling, int(rng.integers(2**31)))))
        if _added_gates(trials[-1]) == 0:
            break
    return [_expand(circuit, steps) for steps in sorted(trials, key=_added_gates)[:most]]


def placed_by_swaps(circuit: Circuit, device: Device, seed: int) -> tuple[Circuit, list[int]]:
    """The circuit with swaps, and the working qubits on which it would fail least."""
    calibration = device.calibration
    if calibration is None:
        return circuit, list(range(circuit.qubits))
    with qiskit_refusals(device):
        fits = _fits(circuit, calibration.coupling, seed, _FITS_RANKED if calibration.has_errors else 1)
    placed = [(fitted, [calibration.largest_piece[i] for i in places]) for fitted, places in fits]
    if calibration.has_errors:
        placed = [(fitted, calibration.quietest_layout(fitted, layout)) for fitted, layout in placed]
    return min(placed, key=lambda choice: calibration.failure(*choice))
