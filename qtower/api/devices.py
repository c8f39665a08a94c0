"""From a protocol to a device, and from its counts back."""

from dataclasses import replace

from qtower.api.targets import Target, as_code, load, resolve
from qtower.circuit.model import Circuit
from qtower.codes.code import CSSCode, TransversalCode, require_divisible, require_gate
from qtower.engines.counts import Statistics, statistics
from qtower.hardware.devices.backends import Device, resolve_device
from qtower.hardware.readout.bases import Readout
from qtower.hardware.readout.decoding import count_outcomes
from qtower.hardware.readout.readout_counts import decode_readout
from qtower.hardware.routed import Routed
from qtower.hardware.routing.encoded import route_encoded
from qtower.hardware.routing.protocols import route_code
from qtower.support.errors import InputError, require_choice, require_range
from qtower.support.limits import MAX_SEED
from qtower.synthesis.forms import PROTOCOL_FORMS, compile_form, protocol_forms
from qtower.tolerance.forms import TOLERANT_FORMS, tolerant_circuit
from qtower.tolerance.planning import CULTIVATION


def _readout(code: CSSCode, form: str) -> Readout:
    if form == CULTIVATION:
        inner = require_divisible(code)
        return Readout(inner, inner.level + 1)
    gated = require_gate(code)
    return Readout(gated, gated.level)


def _route_tolerant(code: TransversalCode, device: Device, form: str, fault_distance: int | None, seed: int) -> Routed:
    readout = _readout(code, form)
    try:
        device.require_room(code.n)  # before a search that may be long
    except InputError as error:
        raise InputError(f"{code.name} does not fit in {form} form, even without ancillas: {error}") from error
    searched = tolerant_circuit(code, form, fault_distance=fault_distance, keep_outputs=True, seed=seed)
    routed = route_encoded(searched.circuit, readout, form, searched.lower, device, seed)
    missed = () if searched.reached else (searched.verdict,)
    return replace(routed, notes=(*searched.notes, *missed, *routed.notes))


def route(
    target: Target,
    *,
    backend: object,
    form: str | None = None,
    reuse_qubits: bool = False,
    seed: int = 0,
    fault_distance: int | None = None,
) -> Routed:
    """Lay a protocol out on a device, in the given form or the cheapest, and prove the result right.

    `backend` is a Qiskit BackendV2, Target or CouplingMap, a list of coupled pairs, a JSON file of them, a snapshot
    such as "fake_fez", or "line:N", "ring:N", "grid:R,C" or "full:N". Dead qubits and couplers are left out.

    The forms "cultivation" and "verified" are built for a `fault_distance`, as by `compile_circuit`. They are routed
    to keep it where that can be done, and end with a transversal readout in each of two bases.

    >>> import qtower
    >>> qtower.route("15-to-1", backend="full:5").two_qubit_gates <= 17
    True
    >>> routed = qtower.route("h-code:2", backend="grid:4,4", form="cultivation")
    >>> routed.fault_distance, len(routed.circuits)
    (2, 2)
    """
    code, device = require_gate(load(target)), resolve_device(backend)
    seed = require_range("the seed", seed, 0, MAX_SEED)
    if form is not None:
        require_choice("form for a device", form, (*PROTOCOL_FORMS, *TOLERANT_FORMS))
    if form in TOLERANT_FORMS:
        if reuse_qubits:
            raise InputError(f"--reuse-qubits applies to the compact form; the {form} form always reuses its ancillas")
        return _route_tolerant(code, device, form, fault_distance, seed)
    if fault_distance is not None:
        raise InputError("--fault-distance steers a search, so it needs --form cultivation or verified")
    return route_code(code, device, form, reuse_qubits, seed)


def decode(target: Target, counts: object, *, form: str | None = None) -> Statistics:
    """Acceptance and error from Qiskit counts, a JSON file of them, a Result, or a SamplerV2 result.

    The form is told from the number of bits, and is needed only for hexadecimal keys and for "cultivation" and
    "verified". Those give a logical `fidelity`, from the result of both circuits or from {"X": counts, "Y": counts}.

    >>> import qtower
    >>> result = qtower.decode("15-to-1", {"0 0000": 790, "1 0000": 10, "0 0100": 200})
    >>> result.acceptance, result.error
    (0.8, 0.0125)
    """
    found = resolve(target)
    if form in TOLERANT_FORMS:
        if isinstance(found, Circuit):
            raise InputError(f"{found.name} is a circuit: to decode the {form} form, name the code")
        return decode_readout(counts, _readout(as_code(found), form))
    if isinstance(found, Circuit):
        circuits = {found.name: found}
    else:
        code = require_gate(as_code(found))
        require_choice("form to decode", form or "compact", (*PROTOCOL_FORMS, *TOLERANT_FORMS))
        circuits = {name: compile_form(code, name, "none") for name in ([form] if form else protocol_forms(code)[::-1])}
    widths = {circuit.checks.shape[0]: name for name, circuit in circuits.items()}
    outputs = next(iter(circuits.values())).outputs.shape[0]
    return statistics(count_outcomes(counts, outputs, widths), "counted from the shots given")
