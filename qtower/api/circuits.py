"""Compiling a target, and writing it out."""

import json
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from qtower.api.targets import Target, as_code, resolve
from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise, add_noise
from qtower.codes.code import as_given
from qtower.formats.circuits import qiskit_writer, stim_writer
from qtower.formats.circuits.registers import Names
from qtower.formats.matrices.code_writer import MATRIX_WRITERS
from qtower.formats.stored.saved import SavedDesign, saved_text
from qtower.support.errors import InputError, require_choice
from qtower.support.notices import warn
from qtower.synthesis.forms import FORMS, compile_form
from qtower.tolerance.forms import TOLERANT_FORMS, TolerantCircuit, tolerant_circuit

if TYPE_CHECKING:
    import stim
    from qiskit import QuantumCircuit


def _error_model_text(circuit: Circuit) -> str:
    from qtower.engines.decoding.correction import Correctable
    from qtower.engines.decoding.export import dem_text

    if circuit.inputs or circuit.detectors.shape[0] == 0 or not circuit.channels:
        raise InputError(
            f"{circuit.name} needs detectors and noise to have an error model: give -p, or another noise option"
        )
    return dem_text(Correctable(circuit))


CIRCUIT_WRITERS: dict[str, Callable[[Circuit], str | bytes]] = {
    "stim-t": stim_writer.stim_t_text,
    "stim": stim_writer.stim_text,
    "dem": _error_model_text,
    "qasm2": lambda circuit: qiskit_writer.qasm_text(circuit, 2),
    "qasm3": lambda circuit: qiskit_writer.qasm_text(circuit, 3),
    "qpy": qiskit_writer.qpy_bytes,
}
CODE_FORMATS = (*MATRIX_WRITERS, "json", "qdk")


class Compiled(NamedTuple):
    """A noiseless circuit, and for a fault-tolerant form what its search certified."""

    circuit: Circuit
    searched: TolerantCircuit | None = None


def compiled(
    target: Target,
    *,
    form: str | None = None,
    optimize: str = "gates",
    keep_outputs: bool = False,
    reuse_qubits: bool = False,
    fault_distance: int | None = None,
    seed: int | None = None,
    backend: object = None,
) -> Compiled:
    found = resolve(target)
    if isinstance(found, Circuit) and (form is not None or keep_outputs or reuse_qubits):
        raise InputError(f"{found.name} is already a circuit, so it takes no form")
    if form is not None:
        require_choice("form", form, (*FORMS, *TOLERANT_FORMS))
    if form in TOLERANT_FORMS:
        if reuse_qubits:
            raise InputError(f"--reuse-qubits applies to the compact form; the {form} form always reuses its ancillas")
        if optimize != "gates":
            raise InputError(f"the {form} form has its own search, so it takes no --optimize")
        seed = 0 if seed is None else seed
        search = tolerant_circuit
        if backend is not None:
            from qtower.api.devices import tolerant_circuit_on

            search = partial(tolerant_circuit_on, backend=backend)
        searched = search(as_code(found), form, fault_distance=fault_distance, keep_outputs=keep_outputs, seed=seed)
        return Compiled(searched.circuit, searched)
    if backend is not None:
        raise InputError("--backend is for --form cultivation or verified: `hardware` routes any other circuit")
    if fault_distance is not None or seed is not None:
        raise InputError("--fault-distance and --seed steer a search, so they need --form cultivation or verified")
    if isinstance(found, Circuit):
        return Compiled(found)
    form = form or ("compact" if reuse_qubits else "transversal")
    code = as_given(as_code(found)) if form == "encoder" else as_code(found)
    return Compiled(compile_form(code, form, optimize, keep_outputs, reuse_qubits))


def compile_circuit(
    target: Target,
    *,
    form: str | None = None,
    noise: Noise | None = None,
    optimize: str = "gates",
    keep_outputs: bool = False,
    reuse_qubits: bool = False,
    fault_distance: int | None = None,
    seed: int | None = None,
    checks: Names = None,
    outputs: Names = None,
    backend: object = None,
) -> Circuit:
    """A circuit for a code or protocol, or the one in a file, whose registers `checks` and `outputs` may name.

    `form` is "encoder", "gate", "routine", "transversal" (the default), "spacetime", "hadamard" or "compact".
    `optimize` is "gates", "depth" or "none". `keep_outputs` leaves the magic states in place of their
    test. `reuse_qubits` runs the compact form on as few qubits as it can.

    The forms "cultivation" and "verified" keep the state encoded. A search, from `seed` (0), builds them for a
    `fault_distance`: the code's own by default, and at most 5. If it misses, it warns and gives the best it found.
    With a `backend`, as for `route`, every CNOT is on one of its couplers, and the qubits have its numbers.

    >>> import qtower
    >>> qtower.compile_circuit("steane", form="encoder").two_qubit_gates
    9
    >>> qtower.faults(qtower.compile_circuit("h-code:2", form="cultivation")).distance
    2
    """
    circuit, searched = compiled(
        resolve(target, checks=checks, outputs=outputs),
        form=form,
        optimize=optimize,
        keep_outputs=keep_outputs,
        reuse_qubits=reuse_qubits,
        fault_distance=fault_distance,
        seed=seed,
        backend=backend,
    )
    if searched and not searched.reached:
        warn(searched.verdict)
    return add_noise(circuit, noise or Noise())


def export(target: Target, *, format: str) -> str | bytes:
    """A circuit or a code in a file format: bytes for "qpy", "npy" and "npz", and otherwise text.

    A circuit takes "stim-t", "stim", "qasm2", "qasm3", "qpy" or "dem", the true gates' detector error model.
    A code takes "text" (G as rows of 0 and 1, logicals first),
    "csv", "mtx", "alist", "pauli", "npy", "npz", "json" or "qdk".

    >>> import qtower
    >>> qtower.export("steane", format="text").split()
    ['1111111', '1010101', '0110011', '0001111']
    """
    found = resolve(target)
    if isinstance(found, Circuit):
        require_choice("circuit format", format, list(CIRCUIT_WRITERS))
        return CIRCUIT_WRITERS[format](found)
    if format in CIRCUIT_WRITERS:
        raise InputError(f"{format} is a format for circuits: use `qtower circuit`, or compile_circuit")
    require_choice("format", format, CODE_FORMATS)
    if format == "json":
        return saved_text(found if isinstance(found, SavedDesign) else as_code(found))
    if format == "qdk":
        from qtower.api.estimators import qdk_unit

        return json.dumps(qdk_unit(as_code(found)), indent=2) + "\n"
    return MATRIX_WRITERS[format](as_given(as_code(found)))


def to_qiskit(circuit: Circuit) -> "QuantumCircuit":
    """A noiseless circuit as a Qiskit QuantumCircuit, with the true gates and registers `checks` and `outputs`.

    >>> import qtower
    >>> circuit = qtower.to_qiskit(qtower.compile_circuit("15-to-1", form="compact"))
    >>> [(register.name, register.size) for register in circuit.cregs]
    [('checks', 4), ('outputs', 1)]
    """
    return qiskit_writer.to_qiskit(compile_circuit(circuit))


def to_stim(circuit: Circuit) -> "stim.Circuit":
    """A circuit's Clifford stand-in, as a stim.Circuit. It is exact for faults on T gates that commute.

    >>> import qtower
    >>> qtower.to_stim(qtower.compile_circuit("15-to-1", form="compact")).num_detectors
    4
    """
    return stim_writer.to_stim(compile_circuit(circuit))
