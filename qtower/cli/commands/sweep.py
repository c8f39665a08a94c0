"""The sweep command."""

from dataclasses import asdict
from itertools import product
from typing import Annotated

from typer import Argument, Option

import qtower
from qtower.cli.options import (
    Decoding,
    Engine,
    Form,
    Json,
    NoiseScales,
    OverRotations,
    RateLists,
    Reading,
    Reuse,
    Seed,
    Workers,
    count_option,
    with_groups,
)
from qtower.cli.output import write_json, write_lines, write_notes, write_table


@with_groups
def sweep(
    targets: Annotated[list[str], Argument(metavar="TARGET...", help="Names from `qtower list`, or files.")],
    rates: RateLists,
    reading: Reading,
    decoding: Decoding,
    shots: Annotated[int, count_option("--shots", help="Stop each point at this many shots.")],
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE.csv", help="Append to this file, resuming what it holds.")
    ],
    max_errors: Annotated[int | None, count_option("--max-errors", "--errors", help="Or at this many errors.")] = None,
    engine: Engine = None,
    noise_scale: NoiseScales = None,
    over_rotation: OverRotations = None,
    form: Form = None,
    reuse_qubits: Reuse = False,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    as_json: Json = False,
) -> None:
    """Sample targets over every combination of rates, into a resumable CSV."""
    from qtower.formats.stored.sweep_csv import DERIVED_MARK
    from qtower.formats.stored.sweep_labels import label_notes, target_labels

    choices = {name: given or [0.0] for name, given in vars(rates).items()}
    noises = [qtower.Noise(**dict(zip(choices, values, strict=True))) for values in product(*choices.values())]
    found = [reading.resolve(target) for target in targets]
    rows = qtower.sweep(
        found,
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
        noise_scale=noise_scale or [1.0],
        over_rotation=over_rotation or [0.0],
        **vars(decoding),
    )
    labels = target_labels(rows)
    notes = [
        f"{target}: {note}" for target, one in zip(targets, found, strict=True) for note in getattr(one, "notes", ())
    ]
    notes += label_notes(rows, labels)
    if any(row.json_metadata["stand_in"] for row in rows):
        notes.append("these are from a Clifford stand-in, which is exact only for faults on T gates that commute")
    if any(row.custom_counts.get(DERIVED_MARK) for row in rows):
        notes.append("where an output is random without noise, the errors are those of a derived test")
    if as_json:
        records = [{**asdict(row), "label": labels[row.strong_id]} for row in rows]
        write_json({"path": output, "rows": records, "notes": notes})
        return
    shown = [name for name in choices if getattr(rates, name)]
    defaults = dict.fromkeys(shown, 0.0)
    if noise_scale:
        defaults["noise_scale"] = 1.0
    if over_rotation:
        defaults["over_rotation"] = 0.0
    cells = []
    for row in rows:
        counts = [f"{count:,}" for count in (row.shots, row.shots - row.discards, row.errors)]
        settings = [row.json_metadata["form"], *(row.json_metadata.get(*default) for default in defaults.items())]
        cells.append([labels[row.strong_id], *settings, *counts])
    noise = "the only noise is that shown" if shown else "no noise was added"
    if any(row.json_metadata["form"] == "file" and not row.noise for row in rows):
        noise += ", beside any in a file"
    engines = " and ".join(sorted({row.decoder for row in rows}))
    decoded = f", decoded by {decoding.decoder}" if decoding.decoder else ""
    write_lines(f"sampled by the {engines} engine{decoded}; {noise}", "")
    write_table(("target", "form", *defaults, "shots", "accepted", "errors"), cells)
    write_notes(notes)
    write_lines(f"wrote {output}")
