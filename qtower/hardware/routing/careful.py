"""Choosing among the routings that `moves` finds: by what they keep of the fault distance, and then by error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qtower.circuit.model import Circuit
from qtower.engines.rare.distance import Bounds, describe_bounds
from qtower.formats.circuits.qiskit_writer import to_qiskit
from qtower.hardware.devices.backends import Device
from qtower.hardware.devices.noise import DeviceNoise
from qtower.hardware.readout.judging import Protection
from qtower.hardware.readout.own_test import followed
from qtower.hardware.routed import Cost, cost_of
from qtower.hardware.routing.moves import STYLES, Region, Style, find_moves
from qtower.hardware.routing.translating import translated
from qtower.hardware.routing.wires import Moved, as_wires, region_for, with_moves
from qtower.support import progress
from qtower.support.errors import InputError

_ROUNDS = 4  # of forbidding the swaps that did harm
_MOST_GATES_FOR_ALL_TRIES = 200  # a longer circuit gets one style of search, and one round with swaps

Judge = Callable[[Circuit], tuple[Protection, frozenset[int]]]
"""What a routed circuit keeps of the goal, and the lines of the swaps that are to blame for the rest."""


class _Attempt(NamedTuple):
    moved: Moved
    reached: Protection
    cost: Cost  # with idling


def quietest(moved: Moved, whole: Circuit, device: Device) -> Moved:
    """On the layout with the least error. `whole` is its circuit with every measurement that will follow."""
    calibration = device.calibration
    if calibration is None or not calibration.has_errors:
        return moved
    return replace(moved, layout=calibration.quietest_layout(whole, moved.layout))


@dataclass(frozen=True, eq=False)
class Router:
    """With no `judge`, two wires are swapped only if nothing else gets through. `ended` adds any last measurements."""

    device: Device
    seed: int
    goal: Protection
    judge: Judge | None
    ended: Callable[[Circuit], Circuit] = lambda circuit: circuit

    def _judged(self, moved: Moved, *, is_pinned: bool) -> tuple[_Attempt, frozenset[int]]:
        whole = self.ended(moved.circuit)
        if not is_pinned:
            moved = quietest(moved, whole, self.device)
        reached, lines = self.goal, frozenset[int]()
        if moved.swapped and self.judge:  # no other move can do harm; the winner is certified afresh in any case
            reached, lines = self.judge(moved.circuit)
        routed = translated(to_qiskit(whole, protect=True), self.device, moved.layout, 1, self.seed)
        cost, idling = cost_of(routed, self.device), DeviceNoise(self.device.target).idle_failure(routed)
        return _Attempt(moved, reached, cost._replace(failure=1 - (1 - cost.failure) * (1 - idling))), lines

    def _routings(
        self, circuit: Circuit, region: Region, start: Moved | None, measure_last: bool
    ) -> Iterator[_Attempt]:
        """First with no swap of two wires, which keeps the distance. Then with any, less those found to do harm."""
        held = [region.spent[qubit] for qubit in start.circuit.output_qubits] if start else []
        wires, rng = as_wires(circuit, measure_last=measure_last, held=held), np.random.default_rng(self.seed)
        may_swap = np.zeros((wires.count, wires.count), np.bool_)
        earlier_swaps = len(start.swapped) if start else 0
        is_short = circuit.two_qubit_gates <= _MOST_GATES_FOR_ALL_TRIES

        def routing(styles: tuple[Style, ...]) -> Moved | None:
            moves = find_moves(wires.needs, region, may_swap, styles, rng)
            return None if moves is None else with_moves(circuit, wires, moves, region, start)

        if moved := routing(STYLES if is_short else STYLES[:1]):
            yield self._judged(moved, is_pinned=start is not None)[0]
            added = moved.circuit.two_qubit_gates - (start.circuit.two_qubit_gates if start else 0)
            if self.judge is None or added == circuit.two_qubit_gates or not is_short:
                return
        may_swap[:] = True
        for _ in range(_ROUNDS if is_short else 1):
            if not (moved := routing(STYLES[:1])):
                return
            attempt, lines = self._judged(moved, is_pinned=start is not None)
            yield attempt
            harmful = [moved.swapped[-line - 1] for line in lines if -line > earlier_swaps]
            if not harmful:
                return
            for first, second in harmful:
                may_swap[first, second] = may_swap[second, first] = False

    def best(self, circuit: Circuit, start: Moved | None = None) -> Moved:
        """With a `start`, the result is that and then the circuit, whose inputs are its output qubits."""
        device, calibration = self.device, self.device.calibration
        device.require_room(circuit.qubits)
        if calibration is None:
            whole = followed(start.circuit, circuit) if start else circuit
            device.require_room(whole.qubits)
            return Moved(whole, list(range(whole.qubits)), [])
        rng = np.random.default_rng(self.seed)
        region = region_for(calibration, circuit.qubits, device.can_reset, rng, start.layout if start else ())
        choices = [False]
        if DeviceNoise(device.target).has_durations or not device.can_reset:
            choices.append(True)  # it may pay not to wait for a measurement
        attempts = []
        with progress.task(f"routing {circuit.name}", len(choices) * (1 + _ROUNDS)) as advance:
            for measure_last in choices if circuit.checks.shape[1] else choices[:1]:
                for attempt in self._routings(circuit, region, start, measure_last):
                    attempts.append(attempt)
                    advance(1)
        if not attempts:
            cause = "" if device.can_reset else ", since it cannot reset a qubit for the next ancilla"
            raise InputError(f"no routing was found on {device.name}{cause}")
        most = max(attempt.reached for attempt in attempts)
        return min((attempt for attempt in attempts if attempt.reached == most), key=lambda one: one.cost).moved


def distance_note(before: int | None, after: Bounds) -> str:
    found = f"fault distance after routing, with a perfect test: {describe_bounds(after.lower, after.upper)}"
    if before is None or after.lower is None or after.lower >= before:
        return found
    if after.upper is None or after.upper >= before:
        return f"{found}; before routing it was {before}, which is too much work to certify again"
    return f"{found}; routing lowered it from {before}. To keep it, the device needs spare qubits and branches"
