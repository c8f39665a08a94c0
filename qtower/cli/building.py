"""Commands that make things: codes, protocols, designs, circuits, files and pictures."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import qtower
from qtower.cli.options import Json, Level, Output, Rates, Reading, Reuse, Target, rate_option, with_groups
from qtower.cli.output import write_content, write_json, write_lines, write_notes, write_table
from qtower.cli.summary import write_summary
from qtower.support.errors import require_range
from qtower.support.files import require_writable
from qtower.support.limits import MAX_LEVEL

_FRONT_ROWS = 15
_BY_SUFFIX = {".qasm": "qasm2", ".qasm3": "qasm3", ".qpy": "qpy"}
Picture = Annotated[str, Option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf file.")]
AnyForm = Annotated[
    str | None,
    Option("--form", metavar="F", help="encoder, gate, routine, transversal, spacetime, hadamard or compact."),
]


def list_names(as_json: Json = False) -> None:
    """List the codes, protocols and outer codes that have names."""
    from qtower.protocols.catalogue import CATALOGUE, OUTER_CODES

    tables = [*CATALOGUE.items(), *OUTER_CODES.items()]
    entries = [{"name": name, "kind": entry.kind, "summary": entry.summary} for name, entry in tables]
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


def search(
    k: Annotated[int, Option("-k", metavar="K", help="Logical qubits.")],
    d: Annotated[int, Option("-d", metavar="D", help="The least distance.")],
    level: Annotated[int, Option("--level", metavar="N", help="The level of the transversal gate.")] = 3,
    inner: Annotated[
        list[str] | None, Option("--inner", metavar="FILE", help="A ground code of your own. Repeatable.")
    ] = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Find the shortest code that lifting gives, and prove it."""
    if output is not None:
        require_writable(output)
    write_summary(qtower.search(k=k, d=d, level=level, inner=inner or ()), as_json, output)


def design(
    p: Annotated[float, rate_option("-p", help="The error of the raw T states.")],
    target: Annotated[float, rate_option("--target", help="The error per output to reach.")],
    protocol: Annotated[
        list[str] | None, Option("--protocol", metavar="TARGET", help="One more protocol to try. Repeatable.")
    ] = None,
    output: Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Save a design, for verify.")] = None,
    pick: Annotated[int, Option("--pick", metavar="N", help="Which design of the front to save.")] = 1,
    picture: Annotated[str | None, Option("--plot", metavar="FILE", help="Draw the front.")] = None,
    as_json: Json = False,
) -> None:
    """Find the cheapest rounds of distillation for a target error."""
    found = qtower.design(p=p, target=target, protocols=protocol or ())
    chosen = found.pareto[require_range("--pick", pick, 1, len(found.pareto)) - 1]
    if picture is not None:
        qtower.draw(found).save(picture)
    if output is not None:
        qtower.save(chosen, output)
    front = [{key: getattr(one, key) for key in ("cost", "error", "qubits", "rounds")} for one in found.pareto]
    if as_json:
        write_json({"best": front[0], "pareto": front, "assumption": found.assumption, "method": "exact"})
        return
    # The cheapest few, and then each design that is the first to manage with so few qubits.
    rows, fewest = [], found.best.qubits
    for number, one in enumerate(found.pareto, 1):
        if number <= _FRONT_ROWS or one.qubits < fewest:
            rows.append((number, f"{one.cost:.2f}", f"{one.error:.3g}", one.qubits, " > ".join(one.rounds) or "none"))
        fewest = min(fewest, one.qubits)
    write_lines(
        f"cheapest: {rows[0][4]}, at {rows[0][1]} T states per output, with error {rows[0][2]} per output (exact)", ""
    )
    write_table(("#", "T states per output", "error per output", "qubits", "rounds"), rows)
    write_notes(
        [found.assumption, *[f"the Pareto front has {len(front)} designs; --json lists all"] * (len(rows) < len(front))]
    )
    write_lines(*(f"wrote {path}" for path in (output, picture) if path is not None))


@with_groups
def circuit(
    target: Target,
    reading: Reading,
    rates: Rates,
    form: AnyForm = None,
    file_format: Annotated[
        str | None, Option("--format", metavar="F", help="stim-t (the default), stim, qasm2, qasm3 or qpy.")
    ] = None,
    optimize: Annotated[str, Option("--optimize", metavar="GOAL", help="gates, depth or none.")] = "gates",
    keep_outputs: Annotated[bool, Option("--keep-outputs", help="Leave the magic states unmeasured.")] = False,
    reuse_qubits: Reuse = False,
    level: Level = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Compile a target and write the circuit."""
    found = reading.resolve(target, level)
    options: dict[str, Any] = {"optimize": optimize, "keep_outputs": keep_outputs, "reuse_qubits": reuse_qubits}
    made = qtower.compile_circuit(found, form=form, noise=qtower.Noise(**vars(rates)), **options)
    content = qtower.export(made, format=file_format or _BY_SUFFIX.get(Path(output or "").suffix, "stim-t"))
    report = {
        key: getattr(made, key) for key in ("qubits", "two_qubit_gates", "depth", "t_count", "inputs", "output_qubits")
    }
    write_content(content, output, as_json, {**report, "notes": getattr(found, "notes", ())})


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
    from qtower.formats.estimators import ASSUMPTIONS

    code, suffix = qtower.load(reading.resolve(target, level)), Path(output or "").suffix[1:]
    content = qtower.export(code, format=file_format or (suffix if suffix in CODE_FORMATS else "text"))
    notes = [*code.notes, *[ASSUMPTIONS] * (file_format == "qdk")]
    write_content(content, output, as_json, {"n": code.n, "k": code.k, "notes": notes})


def write_drawing(make: Callable[[], "qtower.Drawing"], path: str, as_json: bool) -> None:
    from qtower.formats.figures import picture_format

    picture_format(path)
    (drawing := make()).save(path)
    if as_json:
        write_json({"path": path, "notes": drawing.notes})
    else:
        write_notes(drawing.notes)
        write_lines(f"wrote {path}")


@with_groups
def draw(
    target: Target,
    reading: Reading,
    output: Picture,
    form: AnyForm = None,
    reuse_qubits: Reuse = False,
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Draw the check matrix with its blocks marked or, with --form, a circuit."""
    found = reading.resolve(target, level)
    if form is not None or reuse_qubits:
        found = qtower.compile_circuit(found, form=form, reuse_qubits=reuse_qubits)
    write_drawing(lambda: qtower.draw(found), output, as_json)


COMMANDS: dict[str, Callable[..., None]] = {
    "list": list_names,
    "lift": lift,
    "tower": tower,
    "search": search,
    "design": design,
    "circuit": circuit,
    "export": export,
    "draw": draw,
}
