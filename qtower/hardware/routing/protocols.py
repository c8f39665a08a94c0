"""Laying a protocol out on a device, with every T gate kept and the result proved."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.circuit.model import Circuit, with_line_numbers
from qtower.codes.code import TransversalCode
from qtower.formats.circuits.qiskit_writer import to_qiskit
from qtower.hardware.devices.backends import Device
from qtower.hardware.routed import Cost, Routed, cost_of, described
from qtower.hardware.routing.equivalence import NotProvedError, prove_equivalent
from qtower.hardware.routing.swaps import placed_by_swaps
from qtower.hardware.routing.translating import translated
from qtower.support import progress
from qtower.support.errors import InputError, require_choice
from qtower.support.limits import require_at_most
from qtower.synthesis.compact import can_reuse_qubits, compact_circuit
from qtower.synthesis.forms import PROTOCOL_FORMS, compile_form, protocol_forms
from qtower.synthesis.rotation_search import MAX_SEARCHED_ROWS, Edges

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_ROUTED_T_GATES = 1000
_PATCHES = 3


def _variants(code: TransversalCode, form: str, reuse: bool, device: Device, seed: int) -> list[Circuit]:
    """Equal circuits that may route differently, fewest gates first."""
    if form != "compact":
        return [compile_form(code, form, objective) for objective in ("gates", "depth")]
    rows = code.matrix.shape[0]
    shapes: list[Edges | None] = [None]
    if reuse and code.n <= 64:  # small enough for a second search
        shapes.append(None)
    if not reuse and rows <= MAX_SEARCHED_ROWS:  # circuits made for a piece of this device need no routing
        shapes += islice(cycle(device.patches(rows, np.random.default_rng(seed))), _PATCHES)
    circuits = [compact_circuit(code, "gates", False, reuse, seed + i, edges) for i, edges in enumerate(shapes)]
    return sorted((replace(c, name=code.name) for c in circuits), key=lambda c: (c.qubits, c.two_qubit_gates))


class _Attempt(NamedTuple):
    original: "QuantumCircuit"
    routed: "QuantumCircuit"
    cost: Cost


def _attempts(variants: list[Circuit], device: Device, seed: int) -> Iterator[_Attempt]:
    fewest = np.inf
    with progress.task(f"routing {variants[0].name}", len(variants)) as advance:
        for circuit in map(with_line_numbers, variants):
            if circuit.two_qubit_gates >= fewest:
                continue
            device.require_room(circuit.qubits)
            fitted, layout = placed_by_swaps(circuit, device, seed)
            original, guarded = to_qiskit(circuit, protect=True), to_qiskit(fitted, protect=True)
            for level in (3, 1):  # level 3 may save gates; level 1 makes no new angles, so it can always be proved
                routed = translated(guarded, device, layout, level, seed)
                yield _Attempt(original, routed, cost_of(routed, device))
            fewest = min(fewest, fitted.two_qubit_gates)
            advance(1)


def _route_form(variants: list[Circuit], form: str, device: Device, seed: int) -> Routed:
    flaw = None
    for attempt in sorted(_attempts(variants, device, seed), key=lambda attempt: attempt.cost):
        try:
            prove_equivalent(attempt.original, attempt.routed)
        except NotProvedError as error:
            flaw = error
            continue
        return described(attempt.routed, device, form, variants[0].t_count)
    raise InputError(f"no circuit for {device.name} could be proved equal to the original: {flaw}")


def route_code(code: TransversalCode, device: Device, form: str | None, reuse_qubits: bool, seed: int) -> Routed:
    """The given form, or the one that needs the fewest two-qubit gates once routed."""
    require_at_most("T gates to route", code.n, MAX_ROUTED_T_GATES)
    if form is not None or reuse_qubits:
        require_choice("form for a device", form := form or "compact", PROTOCOL_FORMS)
        compile_form(code, form, "none", reuse_qubits=reuse_qubits)  # refuses a form that this code lacks
        choices = [(form, reuse_qubits)]
    else:
        choices = [(name, False) for name in protocol_forms(code) if name != "hadamard"]
        if can_reuse_qubits(code):
            choices.append(("compact", True))
    candidates = [(_variants(code, name, reuse, device, seed), name) for name, reuse in choices]
    best: Routed | None = None
    problems = []
    for variants, name in sorted(candidates, key=lambda candidate: candidate[0][0].two_qubit_gates):
        if best and best.two_qubit_gates <= variants[0].two_qubit_gates:
            break
        try:
            found = _route_form(variants, name, device, seed)
        except InputError as error:
            problems.append((variants[0].qubits, f"{code.name} does not fit in {name} form: {error}"))
            continue
        best = found if best is None or found.two_qubit_gates < best.two_qubit_gates else best
    if best is None:
        raise InputError(min(problems)[1])
    return best
