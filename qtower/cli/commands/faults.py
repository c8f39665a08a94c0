"""The faults command."""

from dataclasses import asdict, replace
from itertools import islice
from typing import Annotated

from typer import Option

import qtower
from qtower.cli.options import Form, Json, Level, NoiseScale, Rates, Reuse, Target, Workers, with_groups
from qtower.cli.output import write_json, write_lines, write_notes, write_table
from qtower.cli.reading import Reading

_BUDGET_ROWS = 5


def _write_terms(found: "qtower.Faults") -> None:
    for term in found.terms:
        if term.obtained == "exact":
            figure = f"{term.value:.9g} (exact)"
        else:
            figure = "{:.4g} (sampled; 95% interval [{:.3g}, {:.3g}])".format(term.value, *term.interval)
        if term.order == found.distance and found.coefficient is not None:
            figure += f", which is {found.coefficient:.9g} p^{term.order} at p = {found.p:g}"
        write_lines(f"{'leading term' if term.order == found.distance else f'term of order {term.order}'}: {figure}")
    for point in found.scaling:
        if point.scale == 1:
            write_lines(
                "acceptance: {:.5g} (sampled; [{:.5g}, {:.5g}])".format(point.acceptance, *point.acceptance_interval)
            )
            if point.error is not None:
                write_lines("error: {:.3g} (all orders; [{:.3g}, {:.3g}])".format(point.error, *point.error_interval))


def _write_witness(found: "qtower.Faults") -> None:
    chances = f"accepted with chance {found.witness_acceptance:.6g}, and then wrong with {found.witness_error:.6g}"
    write_lines("", f"witness, {chances}:")
    rows = []
    for fault in found.witness:
        what = fault.paulis
        if fault.paulis == "flip" and fault.qubits:
            what += f" of a result on {fault.qubits[0]}"
        line = f"{fault.line}, pass {fault.repeat + 1}" if fault.repeat else fault.line
        rows.append((line, what, fault.layer, fault.noise, f"{fault.probability:.3g}"))
    write_table(("line", "fault", "layer", "noise", "probability"), rows)


def _write_budget(found: "qtower.Faults") -> None:
    for name, shares in vars(found.budget).items():
        if not shares.by_noise:
            continue
        write_lines("", f"share of the {name} ({shares.method}):")
        for title, by_key in (("noise", shares.by_noise), ("layer", shares.by_layer), ("line", shares.by_line)):
            parts = [f"{key}: {share:.1%}" for key, share in islice(by_key.items(), _BUDGET_ROWS)]
            if len(by_key) > _BUDGET_ROWS:
                parts.append(f"{len(by_key) - _BUDGET_ROWS:,} more")
            write_lines(f"  by {title:<5}  " + "; ".join(parts))


def _write_faults(found: "qtower.Faults") -> None:
    from qtower.engines.counts import describe_noise
    from qtower.engines.rare.distance import describe_bounds

    write_lines(f"{found.target}, {describe_noise(found.noise)}; form {found.form}", found.method, "")
    write_lines(f"fault distance: {describe_bounds(*found.distance_bounds)}")
    _write_terms(found)
    if found.witness:
        _write_witness(found)
    _write_budget(found)
    write_notes(found.notes)


@with_groups
def faults(
    target: Target,
    reading: Reading,
    rates: Rates,
    order: Annotated[int | None, Option("--order", metavar="N", help="Give the terms up to N faults.")] = None,
    form: Form = None,
    reuse_qubits: Reuse = False,
    picture: Annotated[
        str | None, Option("--plot", metavar="FILE", help="Draw the budget, and the rates against the noise.")
    ] = None,
    seed: Annotated[int, Option("--seed", metavar="S", help="For the parts that are sampled.")] = 0,
    workers: Workers = None,
    seconds: Annotated[
        float, Option("--seconds", metavar="S", help="Search for at most this long. More allows larger sets.")
    ] = 60,
    noise_scale: NoiseScale = 1.0,
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Find how few faults break a circuit with the true gates, and where its errors come from."""
    if picture is not None:
        from qtower.pictures.drawing import picture_format

        picture_format(picture)
    found = qtower.faults(
        reading.resolve(target, level),
        noise=qtower.Noise(**vars(rates)),
        form=form,
        reuse_qubits=reuse_qubits,
        order=order,
        seed=seed,
        workers=workers,
        seconds=seconds,
        noise_scale=noise_scale,
    )
    if picture is not None:
        qtower.draw(found).save(picture)
    if as_json:
        report = asdict(replace(found, _map=None))
        del report["_map"]
        write_json(report)
        return
    _write_faults(found)
    if picture is not None:
        write_lines(f"wrote {picture}")
