"""Routing a user's own circuit, with its T gates kept and its fault distance found before and after."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from qtower.circuit.model import IDEAL, PLAIN, TAG, B, Circuit, is_magic
from qtower.circuit.noise import add_noise
from qtower.circuit.parity import ParityTable
from qtower.engines.analysis import Analysis
from qtower.engines.experiment import exact_table, with_test
from qtower.engines.rare.distance import Bounds, describe_bounds
from qtower.hardware.devices.backends import Device
from qtower.hardware.readout.decoding import RESULTS, routed_layout
from qtower.hardware.readout.judging import Protection, distance_below, fault_distance
from qtower.hardware.readout.own_test import OwnTest, Parts, followed, parts_of
from qtower.hardware.routed import Routed, described
from qtower.hardware.routing.careful import Router, distance_note, quietest
from qtower.hardware.routing.swaps import placed_by_swaps
from qtower.hardware.routing.translating import require_equal, translated, with_registers
from qtower.hardware.routing.wires import Moved
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most
from qtower.tolerance.forms import EVERYWHERE

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

FILE_FORM = "file"
MAX_OWN_GATES = 1500  # on two qubits


def _table(tested: Circuit) -> ParityTable:
    """With a fault at every location, and with a derived test if the circuit reads its state in a Pauli basis."""
    return exact_table(with_test(Analysis(add_noise(tested, EVERYWHERE))))


def _distance(tested: Circuit) -> tuple[Bounds | None, str]:
    """Or why there is none to give."""
    if tested.outputs.shape[0] == 0:
        return None, "it has no outputs"
    try:
        return fault_distance(_table(tested)), ""
    except InputError as error:
        return None, str(error)


def _judged(parts: Parts, goal: int, body: Circuit) -> tuple[Protection, frozenset[int]]:
    found = distance_below(_table(parts.tested(body)), goal)
    return Protection(found.order, 0), found.lines


def _as_it_is(body: Circuit, device: Device) -> Moved | None:
    """A layout on which the body needs no swap: that of its own qubit numbers, or else any."""
    calibration, numbers = device.calibration, list(body.labels)
    body = replace(body, labels=())
    if calibration is None:
        return Moved(body, list(range(body.qubits)), [])
    if calibration.fits(body, numbers):
        return Moved(body, numbers, [])
    layout = next(calibration.embeddings(body, 1), None)
    return None if layout is None else quietest(Moved(body, layout, []), body, device)


def _in_bit_order(parts: Parts, both: Circuit) -> Circuit:
    """Both parts, with a check for each bit of the device's registers in turn."""
    table = both.table.copy()
    table[(table[:, TAG] == IDEAL) & ~is_magic(both), TAG] = PLAIN  # so that only its T gates are guarded
    both = replace(both, table=table)
    if RESULTS in routed_layout(parts.whole).sizes:
        return replace(both, checks=parts.results(both))
    return replace(both, checks=parts.with_detectors(both).detectors)


def _on_device(
    circuit: Circuit, layout: list[int], sizes: dict[str, int], device: Device, seed: int
) -> "QuantumCircuit":
    return translated(with_registers(circuit, sizes, "qtower"), device, layout, 1, seed)


def _routed_parts(parts: Parts, before: Bounds | None, device: Device, seed: int) -> tuple[Moved | None, Moved]:
    """The body, unless the two parts were routed as one, and the whole."""
    goal = (before.lower or 0) if before else 0
    body = _as_it_is(parts.body, device)
    if body is None and goal == 1:  # there is no distance to keep, and free swaps take fewer gates
        return None, Moved(*placed_by_swaps(followed(parts.body, parts.test), device, seed), [])
    router = Router(device, seed, Protection(goal, 0), partial(_judged, parts, goal) if goal else None)
    body = body or router.best(parts.body)
    if len(parts.test.table) == 0:
        return body, body
    return body, replace(router, judge=lambda _: (router.goal, frozenset())).best(parts.test, body)


def _notes(circuit: Circuit, parts: Parts, body: Moved | None, gates: int) -> list[str]:
    notes = []
    if circuit.channels:
        notes.append("the file's own noise is left out, and what follows the last of it counts as its perfect test")
    if body is not None and body.circuit.two_qubit_gates == parts.body.two_qubit_gates:
        where = "its own qubit numbers" if tuple(body.layout) == parts.body.labels else "other qubits"
        notes.append(f"before its test it needs no swap, and lies on {where}")
    if body is not None and gates > body.circuit.two_qubit_gates:
        in_test = gates - body.circuit.two_qubit_gates
        notes.append(f"{in_test} of the two-qubit gates are in its perfect test, which is not perfect on a device")
    if RESULTS in routed_layout(parts.whole).sizes:
        notes.append(f"bit i of `{RESULTS}` is measurement i of {circuit.name}: give `decode` that file as its target")
    return notes


def route_circuit(circuit: Circuit, device: Device, seed: int) -> Routed:
    """Both distances are with a fault at every location outside the circuit's perfect test."""
    parts = parts_of(circuit)
    original = followed(parts.body, parts.test)
    require_at_most("two-qubit gates to route", int((original.table[:, B] >= 0).sum()), MAX_OWN_GATES)
    layout = routed_layout(parts.whole)
    sizes = dict(reversed(layout.sizes.items()))
    try:
        device.require_room(parts.body.qubits)
        before, obstacle = _distance(parts.with_detectors(original))
        body, whole = _routed_parts(parts, before, device, seed)
        program = _on_device(_in_bit_order(parts, whole.circuit), whole.layout, sizes, device, seed)
    except InputError as error:
        raise InputError(f"{circuit.name} does not fit: {error}") from error
    require_equal(_in_bit_order(parts, original), program, device)

    ending, tested = OwnTest(layout, parts), parts.with_detectors(whole.circuit)
    if body is not None:
        tested = parts.tested(body.circuit)
        alone = _on_device(body.circuit, body.layout, {RESULTS: body.circuit.checks.shape[0]}, device, seed)
        ending = OwnTest(layout, parts, alone, tuple(body.layout[qubit] for qubit in body.circuit.output_qubits))
    after, obstacle = _distance(tested) if before else (None, obstacle)
    routed = described(program, device, FILE_FORM, parts.body.t_count)
    notes = _notes(circuit, parts, body, routed.two_qubit_gates)
    ending = replace(ending, notes=tuple(notes))
    if before is None or after is None:
        notes = [f"there is no fault distance to give: {obstacle}", *notes]
        return replace(routed, notes=(*notes, *routed.notes), tested=tested, _ending=ending)
    distances = (
        f"fault distance before routing: {describe_bounds(before.lower, before.upper)}",
        distance_note(before.lower, after),
    )
    return replace(
        routed,
        notes=(*distances, *notes, *routed.notes),
        tested=tested,
        fault_distance=after.value,
        fault_distance_bounds=(after.lower, after.upper),
        unrouted_distance=before.lower,
        _ending=ending,
    )
