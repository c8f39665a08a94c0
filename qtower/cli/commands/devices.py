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


def _in_basis(routed: "qtower.Routed", basis: str) -> tuple[str | bytes, str]:
    """The text of a fault-tolerant form, and a note on what it is."""
    from qtower.hardware.readout.bases import BASES

    if basis == _PERFECT and routed.tested is not None:
        note = "this ends with the perfect test, on renumbered qubits: it is for verify, simulate and faults only"
        return qtower.export(routed.tested, format="qasm3"), note
    circuits = dict(zip(BASES, routed.circuits, strict=True))
    (other,) = set(BASES) - {basis}
    note = f"this reads the {basis} basis, and `decode` needs a run of the circuit from --basis {other} too"
    return replace(routed, circuit=circuits[basis]).text, note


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
        Option("--basis", metavar="B", help="Their readout: X (the default) or Y, or perfect for the perfect test."),
    ] = None,
    level: Level = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Route a protocol for a device, as OpenQASM 3."""
    from qtower.hardware.readout.bases import BASES
    from qtower.tolerance.forms import TOLERANT_FORMS

    if basis is not None:
        require_choice("basis", basis, (*BASES, _PERFECT))
        if form not in TOLERANT_FORMS:
            raise InputError("--basis chooses the readout of --form cultivation or verified")
    code = qtower.load(reading.resolve(target, level))
    if output is not None:
        require_writable(output)
    routed = qtower.route(
        code, backend=backend, form=form, reuse_qubits=reuse_qubits, seed=seed, fault_distance=fault_distance
    )
    report = {key: getattr(routed, key) for key in _SHARED_KEYS}
    text: str | bytes
    if routed.fault_distance_bounds is None:
        text, last_note = routed.text, _BARE_QUBITS
    else:
        basis = basis or "X"
        text, last_note = _in_basis(routed, basis)
        report |= {key: getattr(routed, key) for key in _TOLERANT_KEYS}
        report |= {"basis": basis, "ok": (routed.fault_distance_bounds[0] or 0) >= (fault_distance or 0)}
    summary = f"{routed.form} form with {routed.two_qubit_gates} two-qubit gates, {routed.method}"
    notes = [summary, *routed.notes, last_note]
    report |= {"target": code.name, "qubits": len(routed.qubits), "device_qubits": routed.qubits, "notes": notes}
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
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Turn a device's counts into acceptance, and error or logical fidelity."""
    given = counts if y_counts is None else {"X": counts, "Y": y_counts}
    write_statistics(qtower.decode(reading.resolve(target, level), given, form=form), as_json)
