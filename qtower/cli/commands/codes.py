"""Commands that describe or make a code: show, list, lift, tower, search, shorten and export."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import qtower
from qtower.cli.options import Json, Level, Output, Reading, Target, Workers, with_groups
from qtower.cli.output import write_content, write_json, write_table
from qtower.cli.summary import write_summary
from qtower.support.errors import NotFoundError, require_range
from qtower.support.files import require_writable
from qtower.support.limits import MAX_LEVEL
from qtower.support.notices import warn

_EFFORT_HELP = "An effort of 1 is some seconds of one core for a short code, and a minute or so for a long one."
_Seed = Annotated[int, Option("--seed", metavar="S", help="Another seed tries other moves.")]


@with_groups
def show(target: Target, reading: Reading, level: Level = None, as_json: Json = False) -> None:
    """Print a code's parameters, level, t, highest gate and distances."""
    from qtower.algebra.phases import CLIFFORD_LEVEL, gate_level, gate_name
    from qtower.codes.code import TransversalCode, is_hyperbolic
    from qtower.codes.gates import highest_gate

    code = qtower.load(reading.resolve(target, level))
    highest = highest_gate(code)
    name = None if highest is None else gate_name(highest)
    if isinstance(code, TransversalCode):
        write_summary(code, as_json, highest_gate=name)
    elif is_hyperbolic(code) or gate_level(highest or {}) > CLIFFORD_LEVEL:
        write_summary(code, as_json, highest_gate=name, reason=code.obstruction)
    else:
        write_summary(code, as_json, highest_gate=name, ok=False, reason=code.obstruction)
        raise typer.Exit(1) if as_json else NotFoundError(code.obstruction)


def _list_stored(as_json: bool) -> None:
    from qtower.protocols.stored import stored_codes

    keys = ("name", "output", "n", "k", "d", "has_t", "coefficient", "command", "origin")
    if as_json:
        write_json({"codes": [{key: getattr(code, key) for key in keys} for code in stored_codes()]})
        return
    rows = [
        [
            code.name,
            code.output.upper(),
            "no" if code.has_t else "yes",
            f"{code.coefficient}·p^{code.d}" if code.coefficient else "not counted",
        ]
        for code in stored_codes()
    ]
    write_table(("name", "states", "Clifford correction", "leading error"), rows)


def list_names(
    codes: Annotated[bool, Option("--codes", help="List the stored codes, code:N,K,D, instead.")] = False,
    as_json: Json = False,
) -> None:
    """List the codes, protocols and outer codes that have names."""
    from qtower.protocols.catalogue import CATALOGUE, OUTER_CODES

    if codes:
        _list_stored(as_json)
        return
    entries = [
        {"name": name, "kind": entry.kind, "summary": entry.summary}
        for table in (CATALOGUE, OUTER_CODES)
        for name, entry in table.items()
    ]
    if as_json:
        write_json({"catalogue": entries})
    else:
        write_table(("name", "kind", "what it is"), [list(entry.values()) for entry in entries])


@with_groups
def lift(
    inners: Annotated[
        list[str], Argument(metavar="INNER[@0,1,2]...", help="One routine each, on those outputs or the first k.")
    ],
    reading: Reading,
    outer: Annotated[
        str | None, Option("--outer", metavar="OUTER", help="An outer code: one routine for each row.")
    ] = None,
    output: Output = None,
    level: Annotated[
        int | None, Option("--level", metavar="N", help="The level of the result, if not the highest.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a protocol, and its code one level up, from inner codes (Theorem 4.1)."""
    from qtower.api.building import outer_sensitivity, split_outputs
    from qtower.codes.code import require_divisible
    from qtower.protocols.catalogue import is_listed

    parts = [split_outputs(inner) for inner in inners]
    files = {name for name, _ in parts if not is_listed(name)} or {name for name, _ in parts}
    below = None if level is None else require_range("the level", level, 3, MAX_LEVEL) - 1
    codes = {
        name: require_divisible(qtower.load((reading if name in files else Reading()).resolve(name, below)))
        for name in dict(parts)
    }
    routines = [codes[name] if outputs is None else qtower.Routine(codes[name], outputs) for name, outputs in parts]
    protocol, extra = qtower.lift(*routines, outer=outer), {}
    if outer is not None and as_json:
        wanted, reached, witness = outer_sensitivity(protocol)
        extra["sensitivity"] = {"ok": reached >= wanted, "wanted": wanted, "reached": reached, "witness": witness}
    write_summary(protocol, as_json, output, **extra)


@with_groups
def tower(
    target: Target,
    reading: Reading,
    level: Annotated[int, Option("--level", metavar="N", help="The level to reach.")],
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Lift a code to any level, keeping its distance (Theorem 5.6)."""
    write_summary(qtower.tower(reading.resolve(target), level=level), as_json, output)


def _end_search(was_interrupted: bool, output: str | None) -> None:
    if was_interrupted:
        if output is None:
            warn("the best code so far was not saved, since no -o was given")
        raise KeyboardInterrupt


def search(
    k: Annotated[int, Option("-k", metavar="K", help="Logical qubits: three for each CCZ, and two for each CS.")],
    d: Annotated[int, Option("-d", metavar="D", help="The least distance.")],
    level: Annotated[int, Option("--level", metavar="N", help="The level of the transversal gate.")] = 3,
    inner: Annotated[
        list[str] | None, Option("--inner", metavar="FILE", help="A ground code of your own. Repeatable.")
    ] = None,
    method: Annotated[
        str, Option("--method", metavar="M", help="lift; any, which starts from the stored codes; or puncture.")
    ] = "lift",
    states: Annotated[
        str, Option("--output", metavar="KIND", help="The states: t, ccz or cs. Anything else is a file, as for -o.")
    ] = "t",
    clifford_correction: Annotated[
        bool, Option("--clifford-correction", help="Allow a code that has no t, and so needs a Clifford correction.")
    ] = False,
    effort: Annotated[float, Option("--effort", metavar="X", help=f"Search on. {_EFFORT_HELP}")] = 0,
    seed: _Seed = 0,
    workers: Workers = None,
    output: Annotated[str | None, Option("-o", metavar="FILE", help="Write to this file.")] = None,
    as_json: Json = False,
) -> None:
    """Find the shortest code, by lifting or by any method, and prove it."""
    from qtower.api.building import searched
    from qtower.codes.outputs import QUBITS_OF
    from qtower.protocols.records.recipes import Cell
    from qtower.protocols.records.shortening import Effort

    if states.lower() in QUBITS_OF:
        states = states.lower()
    elif output is None and (method == "lift" or Path(states).suffix):
        states, output = "t", states
    if output is not None:
        require_writable(output)
    code, was_interrupted = searched(
        Cell(states, k, d), level, inner or (), method, clifford_correction, Effort(effort, seed, workers)
    )
    write_summary(code, as_json, output)
    _end_search(was_interrupted, output)


@with_groups
def shorten(
    target: Target,
    reading: Reading,
    d: Annotated[int | None, Option("-d", metavar="D", help="Keep this distance, and not the code's own.")] = None,
    effort: Annotated[float, Option("--effort", metavar="X", help=_EFFORT_HELP)] = 1,
    seed: _Seed = 0,
    workers: Workers = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Find a shorter level-3 code with the same outputs and distance. Ctrl-C ends with the best so far.

    The result keeps a t, unless --clifford-correction is given.
    """
    from qtower.api.building import shortened
    from qtower.protocols.records.shortening import Effort

    how_hard = Effort(effort, seed, workers)
    source = reading.resolve(target)
    if output is not None:
        require_writable(output)
    result = shortened(source, d, reading.clifford_correction, how_hard)
    figures = {"before": result.before._asdict(), "after": result.after._asdict()}
    write_summary(result.code, as_json, output, **figures, interrupted=result.was_interrupted)
    _end_search(result.was_interrupted, output)


@with_groups
def export(
    target: Target,
    reading: Reading,
    file_format: Annotated[
        str | None,
        Option("--format", metavar="F", help="text (the default), csv, mtx, alist, pauli, npy, npz, json or qdk."),
    ] = None,
    level: Level = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Write a code's matrices, or a protocol for a resource estimator."""
    from qtower.api.circuits import CODE_FORMATS
    from qtower.codes.code import as_given
    from qtower.formats.estimators import ASSUMPTIONS

    code, suffix = qtower.load(reading.resolve(target, level)), Path(output or "").suffix[1:]
    file_format = file_format or (suffix if suffix in CODE_FORMATS else "text")
    content = qtower.export(code, format=file_format)
    notes = list(code.notes if file_format in ("json", "qdk") else as_given(code).notes)
    if file_format == "qdk":
        notes.append(ASSUMPTIONS)
    write_content(content, output, as_json, {"n": code.n, "k": code.k, "notes": notes})
