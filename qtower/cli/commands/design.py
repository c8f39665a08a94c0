"""The design command."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Option

import qtower
from qtower.cli.commands.cost import STATE_NAMES, InputRate, InputVolume, Prefactor, Threshold, require_outputs
from qtower.cli.options import Json, rate_option
from qtower.cli.output import write_json, write_lines, write_notes, write_table
from qtower.support.errors import require_range
from qtower.support.notices import warn

if TYPE_CHECKING:
    from qtower.prediction.design import Design
    from qtower.prediction.factories.designs import FactoryDesigns

_FRONT_ROWS = 15
_FACTORY_KEYS = ("volume", "physical_qubits", "cycles", "distances", "blocks", "layout", "failure")
_KINDS = {"t": "output", "ccz": "CCZ"}  # what each calls one state


def _last(what: str, words: list[str]) -> str | None:
    if len(words) > 1:
        warn(f"--output takes one {what} and was given {len(words)}: only the last, {words[-1]}, is used")
    return words[-1] if words else None


def _error_text(one: "Design") -> str:
    return f"< {one.error:.3g}" if one.underflow else f"{one.error:.3g}"


def _json(found: "qtower.DesignResult", method: str, more_keys: Sequence[str] = ()) -> dict[str, Any]:
    keys = ("cost", "error", "qubits", "rounds", "underflow", *more_keys)
    front = [{key: getattr(one, key) for key in keys} for one in found.pareto]
    about = {"p": found.best.p, "target": found.best.target, "output": found.output, "assumption": found.assumption}
    return {"best": front[0], "pareto": front, **about, "method": method}


def _write_rounds(found: "qtower.DesignResult", as_json: bool) -> None:
    method = "bounded" if found.best.underflow else "exact"
    if as_json:
        write_json(_json(found, method))
        return
    # The cheapest few, and then each design that is the first to manage with so few qubits.
    rows, fewest = [], found.best.qubits
    for number, one in enumerate(found.pareto, 1):
        if number <= _FRONT_ROWS or one.qubits < fewest:
            rows.append((number, f"{one.cost:.2f}", _error_text(one), one.qubits, " > ".join(one.rounds) or "none"))
        fewest = min(fewest, one.qubits)
    each = f"per {_KINDS[found.output]}"
    _, cost, error, _, rounds = rows[0]
    write_lines(f"cheapest: {rounds}, at {cost} T states {each}, with error {error} {each} ({method})", "")
    write_table(("#", f"T states {each}", f"error {each}", "qubits", "rounds"), rows)
    write_notes([found.assumption])
    if len(rows) < len(found.pareto):
        write_notes([f"the Pareto front has {len(found.pareto)} designs; --json lists all"])


def _write_factories(found: "FactoryDesigns", as_json: bool) -> None:
    best = found.best
    if as_json:
        report = _json(found, best.factory.method, _FACTORY_KEYS)
        write_json({**report, "minimize": found.minimize, "notes": found.notes})
        return
    rows = []
    for number, one in enumerate(found.pareto, 1):
        levels = [
            f"{name} ({','.join(map(str, sizes))})" for name, sizes in zip(one.rounds, one.distances, strict=True)
        ]
        if one.factory._plan.source is not None:
            levels.insert(0, "stated inputs")
        if one.blocks is not None:
            levels[0] = f"{one.blocks} x {levels[0]}"
        figures = (f"{one.volume:,.0f}", f"{one.physical_qubits:,}", f"{one.cycles:,.1f}", _error_text(one))
        rows.append((number, *figures, one.layout, " > ".join(levels)))
    _, volume, qubits, _, error, _, name = rows[0]
    each = f"per {STATE_NAMES[found.output]}"
    write_lines(f"cheapest: {name}, at {qubits} qubits and {volume} qubit-cycles {each}, with error {error} {each}", "")
    write_table(("#", "volume", "qubits", "cycles", "error", "layout", "levels (dx,dz,dm)"), rows)
    write_notes([found.assumption, *found.notes])


def design(
    p: Annotated[float, rate_option("-p", help="The error of the raw T states, or a factory's physical error rate.")],
    target: Annotated[float, rate_option("--target", help="The error per output to reach.")],
    protocol: Annotated[
        list[str] | None, Option("--protocol", metavar="TARGET", help="One more protocol to try. Repeatable.")
    ] = None,
    outputs: Annotated[
        list[str] | None,
        Option("--output", metavar="t|ccz|FILE", help="The states to make, T by default. Any other word is as -o."),
    ] = None,
    path: Annotated[str | None, Option("-o", metavar="FILE", help="Save a design, for verify.")] = None,
    pick: Annotated[int, Option("--pick", metavar="N", help="Which design of the front to save.")] = 1,
    picture: Annotated[str | None, Option("--plot", metavar="FILE", help="Draw the front.")] = None,
    minimize: Annotated[
        str,
        Option("--minimize", metavar="states|volume|qubits", help="Raw T states, or a surface-code factory's cost."),
    ] = "states",
    input_error: InputRate = None,
    input_volume: InputVolume = None,
    threshold: Threshold = None,
    prefactor: Prefactor = None,
    as_json: Json = False,
) -> None:
    """Find the cheapest rounds of distillation, or the cheapest factory, for a target error."""
    kind = _last("kind of state", [word for word in outputs or () if word in _KINDS]) or "t"
    files = [word for word in outputs or () if word not in _KINDS]
    output = _last("file", files if path is None else [*files, path])
    require_outputs(output, picture)
    found = qtower.design(
        p=p,
        target=target,
        protocols=protocol or (),
        output=kind,
        minimize=minimize,
        input_error=input_error,
        input_volume=input_volume,
        threshold=threshold,
        prefactor=prefactor,
    )
    chosen = found.pareto[require_range("--pick", pick, 1, len(found.pareto)) - 1]
    if picture is not None:
        qtower.draw(found).save(picture)
    if output is not None:
        qtower.save(chosen, output)
    if minimize == "states":
        _write_rounds(found, as_json)
    else:
        _write_factories(cast("FactoryDesigns", found), as_json)
    if not as_json:
        write_lines(*(f"wrote {name}" for name in (output, picture) if name is not None))
