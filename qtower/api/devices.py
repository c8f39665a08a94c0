"""From a protocol to a device, and from its counts back."""

from functools import partial

from qtower.api.targets import Target, as_code, resolve
from qtower.circuit.model import Circuit
from qtower.codes.code import CSSCode, TransversalCode, require_gate
from qtower.engines.counts import Statistics
from qtower.hardware.devices.backends import resolve_device
from qtower.hardware.readout.bases import Readout
from qtower.hardware.readout.counts import BELL_BASIS, DATA_REGISTERS
from qtower.hardware.readout.decoding import count_outcomes, decode_circuit, plain_layout
from qtower.hardware.readout.encoded_counts import decode_encoded
from qtower.hardware.readout.two_copies import TwoCopies
from qtower.hardware.routed import Routed
from qtower.hardware.routing.encoded import preparation_on, route_encoded
from qtower.hardware.routing.own_circuit import route_circuit
from qtower.hardware.routing.protocols import route_code
from qtower.support.errors import InputError, require_choice, require_range
from qtower.support.limits import MAX_SEED
from qtower.synthesis.forms import PROTOCOL_FORMS, compile_form, protocol_forms
from qtower.tolerance.forms import TOLERANT_FORMS, TolerantCircuit, aim_for, suitable
from qtower.tolerance.planning import CULTIVATION


def _readout(code: TransversalCode, form: str) -> Readout:
    return Readout(code, code.level + 1 if form == CULTIVATION else code.level)


def _require_basis(basis: str | None, form: str | None) -> None:
    if basis is not None:
        require_choice("basis", basis, list(DATA_REGISTERS))
        if form not in TOLERANT_FORMS:
            raise InputError("--basis chooses the readout of --form cultivation or verified")


def tolerant_circuit_on(
    code: CSSCode, form: str, backend: object, *, fault_distance: int | None, keep_outputs: bool, seed: int
) -> TolerantCircuit:
    """The preparation alone, on a device's couplers and qubit numbers."""
    device = resolve_device(backend)
    return preparation_on(aim_for(code, form, fault_distance, seed), device, keep_outputs=keep_outputs)


def route(
    target: Target,
    *,
    backend: object,
    form: str | None = None,
    reuse_qubits: bool = False,
    seed: int = 0,
    fault_distance: int | None = None,
    basis: str | None = None,
) -> Routed:
    """Lay a protocol out on a device, in the given form or the cheapest, or route a circuit; and prove the result.

    `backend` is a Qiskit BackendV2, Target or CouplingMap, a list of coupled pairs, a JSON file of them, a snapshot
    such as "fake_fez", or "line:N", "ring:N", "grid:R,C" or "full:N". Dead qubits and couplers are left out.

    The forms "cultivation" and "verified" are built for a `fault_distance`, by a search on the device's couplers.
    They end with a transversal readout in each of X and Y or, if `basis` is "bell", with that of two copies.

    >>> import qtower
    >>> qtower.route("15-to-1", backend="full:5").two_qubit_gates <= 17
    True
    >>> routed = qtower.route("h-code:2", backend="grid:4,4", form="cultivation")
    >>> routed.fault_distance, len(routed.circuits)
    (2, 2)
    """
    found, device = resolve(target), resolve_device(backend)
    seed = require_range("the seed", seed, 0, MAX_SEED)
    if form is not None:
        require_choice("form for a device", form, (*PROTOCOL_FORMS, *TOLERANT_FORMS))
    _require_basis(basis, form)
    if isinstance(found, Circuit):
        if form is not None or reuse_qubits or fault_distance is not None:
            raise InputError(f"{found.name} is already a circuit, so it takes no form and no --fault-distance")
        return route_circuit(found, device, seed)
    if form is not None and form in TOLERANT_FORMS:
        if reuse_qubits:
            raise InputError(f"--reuse-qubits applies to the compact form; the {form} form always reuses its ancillas")
        aim = aim_for(as_code(found), form, fault_distance, seed)
        ending = TwoCopies(aim.code, form == CULTIVATION) if basis == BELL_BASIS else _readout(aim.code, form)
        return route_encoded(aim, ending, device)
    if fault_distance is not None:
        raise InputError("--fault-distance steers a search, so it needs --form cultivation or verified")
    return route_code(require_gate(as_code(found)), device, form, reuse_qubits, seed)


def decode(target: Target, counts: object, *, form: str | None = None, basis: str | None = None) -> Statistics:
    """Acceptance and error from Qiskit counts, a JSON file of them, a Result, or a SamplerV2 result.

    Registers are told by their names wherever the result has them. The form is told from the number of bits, and is
    needed only for hexadecimal keys and for "cultivation" and "verified". Those give a logical `fidelity` from the
    X and Y circuits, an `error` from two copies, or both. For plain counts give {"X": counts, "Y": counts, "bell":
    counts} or a part of it, or say their `basis`.

    >>> import qtower
    >>> result = qtower.decode("15-to-1", {"0 0000": 790, "1 0000": 10, "0 0100": 200})
    >>> result.acceptance, result.error
    (0.8, 0.0125)
    """
    found = resolve(target)
    _require_basis(basis, form)
    if form is not None:
        require_choice("form to decode", form, (*PROTOCOL_FORMS, *TOLERANT_FORMS))
    if form is not None and form in TOLERANT_FORMS:
        if isinstance(found, Circuit):
            raise InputError(f"{found.name} is a circuit: to decode the {form} form, name the code")
        gated = suitable(as_code(found), form)
        return decode_encoded(counts, gated, partial(_readout, gated, form), basis, is_cultivated=form == CULTIVATION)
    if isinstance(found, Circuit):
        return decode_circuit(counts, found)
    code = require_gate(as_code(found))
    forms = [form] if form else protocol_forms(code)
    return count_outcomes(counts, [plain_layout(compile_form(code, name, "none"), name) for name in forms])
