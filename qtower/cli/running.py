"""Commands that run a protocol, on a simulator or a device."""

from collections.abc import Callable
from dataclasses import asdict
from itertools import product
from typing import Annotated

from typer import Argument, Option

import qtower
from qtower.cli.building import Picture, write_drawing
from qtower.cli.options import (
    Engine,
    Form,
    Json,
    Level,
    Output,
    RateLists,
    Rates,
    Reading,
    Reuse,
    Seed,
    Target,
    Workers,
    count_option,
    with_groups,
)
from qtower.cli.output import write_content, write_json, write_lines, write_notes, write_table

_BARE_QUBITS = (
    "on bare qubits, gate noise outweighs what distillation gains: this tests the circuit, and improves no state"
)


def _write_statistics(found: "qtower.Statistics", as_json: bool) -> None:
    if as_json:
        write_json(asdict(found))
        return
    context = [found.method, *[f"form {found.form}, seed {found.seed}"] * (found.form is not None)]
    write_lines(
        "; ".join(context), f"{found.shots:,} shots, {found.accepted:,} accepted, {found.errors:,} with an error", ""
    )
    rates = [
        ("acceptance", found.acceptance, found.acceptance_interval),
        ("error on any output", found.error, found.error_interval),
    ]
    rows = [
        (name, "none accepted" if rate is None else f"{rate:.6g}", "[{:.6g}, {:.6g}]".format(*ends))
        for name, rate, ends in rates
    ]
    write_table(("", "rate", "95% interval"), rows)
    write_notes(found.notes)


@with_groups
def simulate(
    target: Target,
    reading: Reading,
    rates: Rates,
    engine: Engine = "phase",
    form: Form = None,
    reuse_qubits: Reuse = False,
    shots: Annotated[
        int | None, count_option("--shots", help="By default 1e7 for phase, 1e6 for stim, 1000 for aer.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    stratified: Annotated[bool, Option("--stratified", help="Sample by the number of faults, for tiny rates.")] = False,
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Sample a protocol, or a stim-t file, under noise."""
    noise = qtower.Noise(**vars(rates))
    found = qtower.simulate(
        reading.resolve(target, level),
        noise=noise,
        engine=engine,
        form=form,
        reuse_qubits=reuse_qubits,
        shots=shots,
        seed=seed,
        workers=workers,
        stratified=stratified,
    )
    _write_statistics(found, as_json)


@with_groups
def sweep(
    targets: Annotated[list[str], Argument(metavar="TARGET...", help="Names from `qtower list`, or files.")],
    rates: RateLists,
    reading: Reading,
    shots: Annotated[int, count_option("--shots", help="Stop each point at this many shots.")],
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE.csv", help="Append to this file, resuming what it holds.")
    ],
    max_errors: Annotated[int | None, count_option("--max-errors", "--errors", help="Or at this many errors.")] = None,
    engine: Engine = "phase",
    form: Form = None,
    reuse_qubits: Reuse = False,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    as_json: Json = False,
) -> None:
    """Sample targets over every combination of rates, into a resumable CSV."""
    names, lists = zip(*vars(rates).items(), strict=True)
    noises = [
        qtower.Noise(**dict(zip(names, values, strict=True)))
        for values in product(*(given or [0.0] for given in lists))
    ]
    rows = qtower.sweep(
        [reading.resolve(target) for target in targets],
        output,
        noises=noises,
        shots=shots,
        max_errors=max_errors,
        engine=engine,
        form=form,
        reuse_qubits=reuse_qubits,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    if as_json:
        write_json({"path": output, "rows": [asdict(row) for row in rows]})
        return
    shown = [name for name in names if getattr(rates, name)]
    cells = [
        (
            *(row.json_metadata[key] for key in ("target", *shown)),
            *(f"{n:,}" for n in (row.shots, row.shots - row.discards, row.errors)),
        )
        for row in rows
    ]
    write_table(("target", *shown, "shots", "accepted", "errors"), cells)
    write_notes(["these are from a Clifford stand-in"] * any(row.json_metadata["stand_in"] for row in rows))
    write_lines(f"wrote {output}")


def plot(
    path: Annotated[str, Argument(metavar="FILE.csv", help="The output of a sweep.")],
    output: Picture,
    target: Annotated[
        list[str] | None, Option("--target", metavar="TARGET", help="Where to find a code for its exact curve.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Plot a sweep's acceptance and error over the exact curves."""
    write_drawing(lambda: qtower.plot(path, targets=target or ()), output, as_json)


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
    seed: Annotated[int, Option("--seed", metavar="S", help="For the layout search.")] = 0,
    level: Level = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Route a protocol for a device, as OpenQASM 3."""
    routed = qtower.route(
        reading.resolve(target, level), backend=backend, form=form, reuse_qubits=reuse_qubits, seed=seed
    )
    report = {key: getattr(routed, key) for key in ("two_qubit_gates", "depth", "t_count", "form", "backend", "method")}
    notes = [f"{routed.form} form with {routed.two_qubit_gates} two-qubit gates, {routed.method}", _BARE_QUBITS]
    report |= {"qubits": len(routed.qubits), "device_qubits": routed.qubits, "notes": notes}
    write_content(routed.text, output, as_json, report)


@with_groups
def decode(
    target: Target,
    counts: Annotated[str, Argument(metavar="COUNTS", help="A JSON file of Qiskit counts.")],
    reading: Reading,
    form: Form = None,
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Turn a device's counts into acceptance and error."""
    _write_statistics(qtower.decode(reading.resolve(target, level), counts, form=form), as_json)


COMMANDS: dict[str, Callable[..., None]] = {
    "simulate": simulate,
    "sweep": sweep,
    "plot": plot,
    "hardware": hardware,
    "decode": decode,
}
