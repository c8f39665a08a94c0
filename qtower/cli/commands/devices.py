"""Commands for a device: hardware and decode."""

from dataclasses import replace
from typing import Annotated

from typer import Argument, Exit, Option

import qtower
from qtower.cli.commands.simulate import FaultDistance, write_statistics
from qtower.cli.options import Form, Json, Level, Output, Reading, Reuse, Target, with_groups
from qtower.cli.output import write_content
from qtower.support.errors import InputError, require_choice
from qtower.support.files import require_writable

_BARE_QUBITS = (
    "on bare qubits, gate noise outweighs what distillation gains: this tests the circuit, and improves no state"
)
_PERFECT = "perfect"
_SHARED_KEYS = ("two_qubit_gates", "depth", "t_count", "form", "backend", "method", "calibrated_error")
_TOLERANT_KEYS = ("fault_distance", "fault_distance_bounds", "unrouted_distance", "readout_order")


def _in_basis(routed: "qtower.Routed", basis: str | None) -> tuple[str | bytes, list[str]]:
    """The text to write, and a note on what it is."""
    from qtower.hardware.readout.bases import BASES

    if routed.tested is None:
        return routed.text, [_BARE_QUBITS]
    if basis == _PERFECT:
        note = "this ends with the perfect test, on renumbered qubits: it is for verify, simulate and faults only"
        is_long = routed.form == "file"  # its parities would each take a qubit and a condition in OpenQASM
        return qtower.export(routed.tested, format="stim-t" if is_long else "qasm3"), [note]
    if basis not in BASES:
        return routed.text, []
    circuits = dict(zip(BASES, routed.circuits, strict=True))
    (other,) = set(BASES) - {basis}
    note = f"this reads the {basis} basis, and `decode` needs a run of the circuit from --basis {other} too"
    return replace(routed, circuit=circuits[basis]).text, [note]


@with_groups
def hardware(
    target: Target,
    reading: Reading,
    backend: Annotated[
        str,
        Option(
            "--backend",
            metavar="NAME",
            help="A snapshot such as fake_fez; line:N, ring:N, grid:R,C or full:N; or a JSON coupling map.",
        ),
    ],
    form: Form = None,
    reuse_qubits: Reuse = False,
    seed: Annotated[int, Option("--seed", metavar="S", help="For the searches.")] = 0,
    fault_distance: FaultDistance = None,
    basis: Annotated[
        str | None,
        Option("--basis", metavar="B", help="Their readout: X (the default), Y, bell for two copies, or perfect."),
    ] = None,
    level: Level = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Route a protocol or a circuit for a device, as OpenQASM 3."""
    from qtower.hardware.readout.counts import DATA_REGISTERS, X_BASIS
    from qtower.tolerance.forms import TOLERANT_FORMS

    found = reading.resolve(target, level)
    if basis is not None:
        require_choice("basis", basis, (*DATA_REGISTERS, _PERFECT))
        if form not in TOLERANT_FORMS and not (basis == _PERFECT and isinstance(found, qtower.Circuit)):
            raise InputError("--basis chooses the readout of --form cultivation or verified")
    elif form in TOLERANT_FORMS:
        basis = X_BASIS
    if not isinstance(found, qtower.Circuit):
        found = qtower.load(found)
    if output is not None:
        require_writable(output)
    routed = qtower.route(
        found,
        backend=backend,
        form=form,
        reuse_qubits=reuse_qubits,
        seed=seed,
        fault_distance=fault_distance,
        basis=None if basis == _PERFECT else basis,
    )
    report = {key: getattr(routed, key) for key in _SHARED_KEYS}
    text, last_notes = _in_basis(routed, basis)
    if routed.tested is not None:
        lower = (routed.fault_distance_bounds or (None, None))[0]
        report |= {key: getattr(routed, key) for key in _TOLERANT_KEYS}
        report |= {"basis": basis, "ok": (lower or 0) >= (fault_distance or 0)}
    summary = f"{routed.form} form with {routed.two_qubit_gates} two-qubit gates, {routed.method}"
    notes = [summary, *routed.notes, *last_notes]
    report |= {"target": found.name, "qubits": len(routed.qubits), "device_qubits": routed.qubits, "notes": notes}
    write_content(text, output, as_json, report)
    if not report.get("ok", True):
        raise Exit(1)


@with_groups
def decode(
    target: Target,
    counts: Annotated[str, Argument(metavar="COUNTS", help="A JSON file of Qiskit counts.")],
    reading: Reading,
    y_counts: Annotated[
        str | None,
        Argument(
            metavar="[Y_COUNTS]", help="For cultivation and verified: those of the Y basis, if COUNTS has only X."
        ),
    ] = None,
    form: Form = None,
    basis: Annotated[
        str | None, Option("--basis", metavar="B", help="bell, if COUNTS is from the two-copy readout.")
    ] = None,
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Turn a device's counts into acceptance, and error or logical fidelity."""
    given = counts if y_counts is None else {"X": counts, "Y": y_counts}
    write_statistics(qtower.decode(reading.resolve(target, level), given, form=form, basis=basis), as_json)
