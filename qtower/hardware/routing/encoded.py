"""A fault-tolerant form on a device: its preparation alone, or with a readout. Each is certified once it is placed."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qtower.circuit.model import LINE, Circuit, on_wires, with_line_numbers
from qtower.engines.rare.distance import describe_bounds
from qtower.hardware.devices.backends import Device
from qtower.hardware.devices.native import read_native
from qtower.hardware.readout.bases import Ending, Readout
from qtower.hardware.readout.judging import (
    Finding,
    Protection,
    distance_below,
    fault_distance,
    protection,
    proved_table,
    readout_order_below,
)
from qtower.hardware.readout.own_test import followed
from qtower.hardware.readout.two_copies import TwoCopies, side_by_side
from qtower.hardware.routed import Routed, described
from qtower.hardware.routing.careful import Router, distance_note, quietest
from qtower.hardware.routing.placing import Prepared, prepared_for, twin_layouts
from qtower.hardware.routing.translating import require_equal, translated, with_registers
from qtower.hardware.routing.wires import Moved
from qtower.support.errors import InputError, listing
from qtower.tolerance.forms import Aim, TolerantCircuit, built
from qtower.tolerance.planning import search_for, search_for_readout

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_MOST_LISTED = 200  # qubits, in a note


def _require_room(aim: Aim, device: Device, blocks: int) -> None:
    """Before a search that may be long."""
    try:
        device.require_room(blocks * aim.code.n)
    except InputError as error:
        raise InputError(f"{aim.code.name} does not fit in {aim.form} form, even without ancillas: {error}") from error


def _prepared(aim: Aim, device: Device, ending: Ending | None) -> Prepared:
    room = device.room // 2 if isinstance(ending, TwoCopies) else device.room
    if isinstance(ending, Readout):
        found = search_for_readout(aim.code, aim.form, aim.distance, aim.seed, room)
    else:
        found = search_for(aim.code, aim.form, aim.distance, aim.seed)
    return prepared_for(aim, found, min(aim.distance, built(aim).lower), device, room)


def preparation_on(aim: Aim, device: Device, *, keep_outputs: bool) -> TolerantCircuit:
    """On the device's own qubit numbers. The perfect round and test do not keep to its couplers."""
    _require_room(aim, device, 1)
    goal = Protection(built(aim).lower, 0)

    def judge(circuit: Circuit) -> tuple[Protection, frozenset[int]]:
        found = distance_below(proved_table(aim.tested(circuit)), goal.distance)
        return Protection(found.order, 0), found.lines

    try:
        prepared = _prepared(aim, device, None)
        moved = prepared.moved or Router(device, aim.seed, goal, judge).best(prepared.circuit)
    except InputError as error:
        raise InputError(f"{aim.code.name} does not fit in {aim.form} form: {error}") from error
    table, layout = moved.circuit.table.copy(), np.array(moved.layout)
    table[:, LINE] = 0
    block = tuple(layout[list(moved.circuit.output_qubits)].tolist())
    circuit = replace(moved.circuit, qubits=int(layout.max()) + 1, table=on_wires(table, layout), output_qubits=block)
    result = aim.certified(circuit, prepared.work)
    place = f"it uses {len(layout)} qubits of {device.name}: {listing(sorted(moved.layout), _MOST_LISTED)}"
    notes = (*result.notes, *prepared.notes, place)
    return replace(result, circuit=circuit if keep_outputs else aim.tested(circuit), notes=notes)


def _router(ending: Ending, original: Circuit, before: int, device: Device, seed: int) -> Router:
    """One that keeps as much as the circuit has before it is routed."""
    goal, _ = protection(ending, ending.runs_of(original), Protection(before, before))
    return Router(
        device,
        seed,
        goal,
        judge=lambda circuit: protection(ending, ending.runs_of(circuit), goal),
        ended=lambda circuit: ending.measured(circuit, ending.bases[0]),
    )


def _one_copy(prepared: Prepared, ending: Ending, before: int, device: Device, seed: int) -> tuple[Circuit, Moved]:
    """The circuit that is meant, and the same on the device."""
    circuit = prepared.circuit
    if prepared.moved is None:
        return circuit, _router(ending, circuit, before, device, seed).best(circuit)
    return circuit, quietest(prepared.moved, ending.measured(circuit, ending.bases[0]), device)


def _two_copies(prepared: Prepared, ending: TwoCopies, before: int, device: Device, seed: int) -> tuple[Circuit, Moved]:
    """If both copies fit the couplers as they are, only the CNOTs between them are routed, the longest first."""
    circuit, calibration = prepared.circuit, device.calibration
    qubits = np.arange(circuit.qubits)
    copies = with_line_numbers(side_by_side(circuit, qubits, circuit.qubits + qubits))
    device.require_room(copies.qubits)
    twins = twin_layouts(circuit, calibration) if prepared.moved and calibration else None
    joining = ending.joining(np.argsort(-twins[2], kind="stable") if twins else np.arange(ending.code.n))
    original = followed(copies, joining)
    router = _router(ending, original, before, device, seed)
    if twins is None:
        return original, router.best(original)
    return original, router.best(joining, Moved(copies, twins[0] + twins[1], []))


def _readout_note(shown: Finding, ending: Ending) -> str:
    count = describe_bounds(shown.order, shown.order if shown.is_exact else None)
    figure = "fidelity" if isinstance(ending, Readout) else "error"
    return f"readout order, the fewest faults that shift the {figure} which `decode` reports: {count}"


def _on_device(
    original: Circuit, moved: Moved, ending: Ending, basis: str, device: Device, seed: int
) -> "QuantumCircuit":
    sizes, name = ending.registers(moved.circuit, basis), f"qtower_{basis.lower()}"
    guarded = with_registers(ending.measured(moved.circuit, basis), sizes, name)
    program = translated(guarded, device, moved.layout, 1, seed)
    require_equal(ending.measured(original, basis), program, device)
    return program


def with_readout(prepared: Prepared, ending: Ending, form: str, before: int, device: Device, seed: int) -> Routed:
    """`before` is the certified fault distance of the preparation. The figures given are those of the final gates."""
    if isinstance(ending, TwoCopies):
        original, moved = _two_copies(prepared, ending, before, device, seed)
    else:
        original, moved = _one_copy(prepared, ending, before, device, seed)
    programs = {basis: _on_device(original, moved, ending, basis, device, seed) for basis in ending.bases}
    runs = {basis: read_native(program, original.name) for basis, program in programs.items()}
    tested = ending.with_perfect_test(runs[ending.bases[0]])
    after = fault_distance(proved_table(tested))
    shown = readout_order_below(ending, runs, (after.lower or before) + 1)
    first, *others = programs.values()
    routed = described(first, device, form, original.t_count)
    return replace(
        routed,
        method="proved to prepare the right state and to read it, with every T gate kept",
        notes=(*prepared.notes, distance_note(before, after), _readout_note(shown, ending), *routed.notes),
        tested=tested,
        fault_distance=after.value,
        fault_distance_bounds=(after.lower, after.upper),
        unrouted_distance=before,
        readout_order=shown.order,
        _others=tuple(others),
        _ending=ending,
    )


def route_encoded(aim: Aim, ending: Ending, device: Device) -> Routed:
    """Two copies show both syndromes. One copy does not, so its search must do without the Z stabilizers."""
    _require_room(aim, device, 2 if isinstance(ending, TwoCopies) else 1)
    searched = built(aim)
    try:
        prepared = _prepared(aim, device, ending)
        routed = with_readout(prepared, ending, aim.form, searched.lower, device, aim.seed)
    except InputError as error:
        raise InputError(f"{aim.code.name} does not fit in {aim.form} form: {error}") from error
    missed = () if searched.reached else (searched.verdict,)
    return replace(routed, notes=(*searched.notes, *missed, *routed.notes))
