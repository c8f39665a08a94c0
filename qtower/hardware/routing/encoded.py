"""Routing a fault-tolerant preparation with its readout: by fault distance and readout order, and then by error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.circuit.model import Circuit, is_magic
from qtower.engines.rare.distance import Bounds, describe_bounds
from qtower.formats.circuits.qiskit_writer import to_qiskit
from qtower.hardware.devices.backends import Device
from qtower.hardware.devices.native import read_native
from qtower.hardware.devices.noise import DeviceNoise
from qtower.hardware.readout.bases import BASES, Readout
from qtower.hardware.readout.judging import Finding, Protection, fault_distance, protection, readout_order_below
from qtower.hardware.routed import Cost, Routed, cost_of, described, translated
from qtower.hardware.routing.closing import with_closing_checks
from qtower.hardware.routing.moves import STYLES, Region, find_moves
from qtower.hardware.routing.wires import Moved, as_wires, region_for, with_moves
from qtower.support import progress
from qtower.support.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_CHECK_AND_FLAG = 2  # qubits
_ROUNDS = 4  # of forbidding the swaps that did harm


def _device_circuit(readout: Readout, moved: Moved, basis: str, device: Device, seed: int) -> "QuantumCircuit":
    from qiskit import ClassicalRegister, QuantumCircuit

    guarded = to_qiskit(readout.measured(moved.circuit, basis), protect=True)
    registers = [ClassicalRegister(size, name) for name, size in readout.registers(moved.circuit, basis).items()]
    named = QuantumCircuit(*guarded.qregs, *registers, name=f"qtower_{basis.lower()}").compose(guarded)
    return translated(named, device, moved.layout, 1, seed)  # level 1 makes no new angles and no new swaps


class _Attempt(NamedTuple):
    moved: Moved
    reached: Protection
    cost: Cost  # with idling


@dataclass(frozen=True, eq=False)
class _Router:
    preparation: Circuit
    readout: Readout
    device: Device
    goal: Protection
    seed: int

    def judged(self, moved: Moved) -> tuple[_Attempt, frozenset[int]]:
        """The routing on its quietest layout, and the lines of the swaps that do harm."""
        calibration = self.device.calibration
        if calibration is not None and calibration.has_errors:
            whole = self.readout.measured(moved.circuit, "X")
            moved = replace(moved, layout=calibration.quietest_layout(whole, moved.layout))
        reached, lines = self.goal, frozenset[int]()
        if moved.swapped:  # no other move can do harm; the winner is certified from its final gates in any case
            reached, lines = protection(self.readout, self.readout.runs_of(moved.circuit), self.goal)
        routed = _device_circuit(self.readout, moved, "X", self.device, self.seed)
        cost, idling = cost_of(routed, self.device), DeviceNoise(self.device.target).idle_failure(routed)
        return _Attempt(moved, reached, cost._replace(failure=1 - (1 - cost.failure) * (1 - idling))), lines

    def routings(self, region: Region, measure_last: bool) -> Iterator[_Attempt]:
        """First with no swap of two wires, which keeps the distance. Then with any, less those found to do harm."""
        circuit, rng = self.preparation, np.random.default_rng(self.seed)
        wires = as_wires(circuit, measure_last=measure_last)
        may_swap = np.zeros((wires.count, wires.count), np.bool_)
        if (moves := find_moves(wires.needs, region, may_swap, STYLES, rng)) is not None:
            moved = with_moves(circuit, wires, moves, region)
            yield self.judged(moved)[0]
            if moved.circuit.two_qubit_gates == circuit.two_qubit_gates:
                return
        may_swap[:] = True
        for _ in range(_ROUNDS):
            if (moves := find_moves(wires.needs, region, may_swap, STYLES[:1], rng)) is None:
                return
            attempt, lines = self.judged(with_moves(circuit, wires, moves, region))
            yield attempt
            if not lines:
                return
            for line in lines:
                first, second = attempt.moved.swapped[line - 1]
                may_swap[first, second] = may_swap[second, first] = False

    def best(self) -> Moved:
        circuit, calibration = self.preparation, self.device.calibration
        self.device.require_room(circuit.qubits)
        if calibration is None:
            return Moved(circuit, list(range(circuit.qubits)), [])
        can_reset = "reset" in self.device.target
        region = region_for(calibration, circuit.qubits, can_reset, np.random.default_rng(self.seed))
        choices = [False]
        if DeviceNoise(self.device.target).has_durations or not can_reset:
            choices.append(True)  # it may pay not to wait for a measurement
        attempts = []
        with progress.task(f"routing {circuit.name}", len(choices) * (1 + _ROUNDS)) as advance:
            for measure_last in choices:
                for attempt in self.routings(region, measure_last):
                    attempts.append(attempt)
                    advance(1)
        if not attempts:
            cause = "" if can_reset else ", since it cannot reset a qubit for the next ancilla"
            raise InputError(f"no routing was found on {self.device.name}{cause}")
        most = max(attempt.reached for attempt in attempts)
        return min((attempt for attempt in attempts if attempt.reached == most), key=lambda one: one.cost).moved


def _distance_note(before: int, after: Bounds) -> str:
    found = f"fault distance after routing, with a perfect test: {describe_bounds(after.lower, after.upper)}"
    if after.lower is None or after.lower >= before:
        return found
    if after.upper is None or after.upper >= before:
        return f"{found}; before routing it was {before}, which is too much work to certify again"
    return f"{found}; routing lowered it from {before}. To keep it, the device needs spare qubits and branches"


def _readout_note(shown: Finding, added: int) -> str:
    count = describe_bounds(shown.order, shown.order if shown.is_exact else None)
    note = f"readout order, the fewest faults that shift the fidelity which `decode` reports: {count}"
    return f"{note}; {added} CNOTs of closing Z checks were added for it before routing" if added else note


def route_encoded(preparation: Circuit, readout: Readout, form: str, before: int, device: Device, seed: int) -> Routed:
    """`before` is the certified fault distance of the preparation. The figures given are those of the final gates."""
    name = preparation.name
    try:
        device.require_room(preparation.qubits)
        flags = device.has_room(readout.code.n + _CHECK_AND_FLAG)
        closed, goal = with_closing_checks(preparation, readout, before, flags=flags, seed=seed)
        moved = _Router(closed, readout, device, goal, seed).best()
    except InputError as error:
        raise InputError(f"{readout.code.name} does not fit in {form} form: {error}") from error
    circuits = {basis: _device_circuit(readout, moved, basis, device, seed) for basis in BASES}
    runs = {basis: read_native(circuits[basis], name) for basis in BASES}
    if any(run.circuit.t_count != int(is_magic(preparation).sum()) for run in runs.values()):
        raise InputError(f"Qiskit lost a T gate of {name} on {device.name}")
    tested = readout.with_perfect_test(runs["X"])
    after = fault_distance(tested)
    shown = readout_order_below(readout, runs, (after.lower or before) + 1)  # which proves both readouts too
    added = closed.two_qubit_gates - preparation.two_qubit_gates
    routed = described(circuits["X"], device, form, preparation.t_count)
    return replace(
        routed,
        method="proved to prepare the right state and to read it, with every T gate kept",
        notes=(_distance_note(before, after), _readout_note(shown, added), *routed.notes),
        tested=tested,
        fault_distance=after.value,
        fault_distance_bounds=(after.lower, after.upper),
        unrouted_distance=before,
        readout_order=shown.order,
        _others=(circuits["Y"],),
        _readout=readout,
    )
