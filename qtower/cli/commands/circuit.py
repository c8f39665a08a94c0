"""The circuit command."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import qtower
from qtower.cli.options import AnyForm, Json, Level, Output, Rates, Reading, Reuse, Target, with_groups
from qtower.cli.output import write_content
from qtower.support.errors import InputError, require_choice
from qtower.support.files import require_writable

_BY_SUFFIX = {".qasm": "qasm2", ".qasm3": "qasm3", ".qpy": "qpy", ".dem": "dem"}


def _require_exportable(file_format: str, noise: "qtower.Noise", output: str | None) -> None:
    """A search can take minutes, so what would stop its result from being written is refused first."""
    from qtower.api.circuits import CIRCUIT_WRITERS

    require_choice("circuit format", file_format, list(CIRCUIT_WRITERS))
    if noise != qtower.Noise() and not file_format.startswith(("stim", "dem")):
        raise InputError(f"a {file_format} file cannot hold noise: leave it out, or use stim-t or stim")
    if output is not None:
        require_writable(output)


@with_groups
def circuit(
    target: Target,
    reading: Reading,
    rates: Rates,
    form: AnyForm = None,
    file_format: Annotated[
        str | None, Option("--format", metavar="F", help="stim-t (the default), stim, qasm2, qasm3, qpy or dem.")
    ] = None,
    optimize: Annotated[str, Option("--optimize", metavar="GOAL", help="gates, depth or none.")] = "gates",
    keep_outputs: Annotated[bool, Option("--keep-outputs", help="Leave the magic states unmeasured.")] = False,
    reuse_qubits: Reuse = False,
    fault_distance: Annotated[
        int | None,
        Option(
            "--fault-distance", metavar="D", help="For cultivation and verified. The default is the code's distance."
        ),
    ] = None,
    seed: Annotated[int | None, Option("--seed", metavar="S", help="Seeds their search. The default is 0.")] = None,
    backend: Annotated[
        str | None, Option("--backend", metavar="NAME", help="Build those two on this device's couplers.")
    ] = None,
    level: Level = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Compile a target and write the circuit."""
    from qtower.api.circuits import compiled
    from qtower.circuit.noise import add_noise
    from qtower.tolerance.forms import TOLERANT_FORMS

    found, noise = reading.resolve(target, level), qtower.Noise(**vars(rates))
    file_format = file_format or _BY_SUFFIX.get(Path(output or "").suffix, "stim-t")
    if form in TOLERANT_FORMS:
        _require_exportable(file_format, noise, output)
    made, searched = compiled(
        found,
        form=form,
        optimize=optimize,
        keep_outputs=keep_outputs,
        reuse_qubits=reuse_qubits,
        fault_distance=fault_distance,
        seed=seed,
        backend=backend,
    )
    made = add_noise(made, noise)
    report = {
        key: getattr(made, key) for key in ("qubits", "two_qubit_gates", "depth", "t_count", "inputs", "output_qubits")
    }
    notes = [*getattr(found, "notes", ())]
    if searched:
        report |= {
            "fault_distance": searched.lower,
            "fault_distance_bounds": [searched.lower, searched.upper],
            "search": {"asked": searched.asked, "seed": seed or 0, "work": searched.work},
            "ok": searched.reached,
        }
        notes += [*searched.notes, searched.verdict]
    write_content(qtower.export(made, format=file_format), output, as_json, {**report, "notes": notes})
    if searched and not searched.reached:
        raise Exit(1)
