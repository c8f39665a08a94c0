"""The gates command."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import qtower
from qtower.cli.options import Json, Reading, Target, with_groups
from qtower.cli.output import write_json, write_lines, write_notes, write_table
from qtower.cli.summary import basis_lines

if TYPE_CHECKING:
    from qtower.codes.gates import Gate

_MOST_GATES = 60
_MOST_TERMS = 20
_MOST_EXPONENTS = 64


def gate_report(gate: "Gate") -> dict[str, object]:
    phases = {",".join(map(str, qubits)): str(turns) for qubits, turns in gate.phases.items()}
    return {"name": gate.name, "level": gate.level, "t": gate.t, "phases": phases, "non_clifford": gate.non_clifford}


def _row(gate: "Gate") -> tuple[object, ...]:
    from qtower.algebra.phases import gate_name

    exponents = " ".join(map(str, gate.t[:_MOST_EXPONENTS]))
    if len(gate.t) > _MOST_EXPONENTS:
        exponents += " ..."
    return gate_name(gate.phases, _MOST_TERMS), gate.level, gate.non_clifford, exponents


@with_groups
def gates(
    target: Target,
    reading: Reading,
    level: Annotated[int | None, Option("--level", metavar="N", help="The highest level of a physical phase.")] = None,
    action: Annotated[
        str | None, Option("--action", metavar="GATE", help='Find one logical gate, such as "CCZ 0,1,2; S 0".')
    ] = None,
    as_json: Json = False,
) -> None:
    """Find every logical gate that single-qubit phases give a code."""
    code = qtower.load(reading.resolve(target))
    found = qtower.gates(code, level=level, action=action)
    if as_json:
        about = {key: getattr(found, key) for key in ("target", "level", "logicals", "method", "notes")}
        write_json({**about, "gates": [gate_report(gate) for gate in found.gates], "warnings": code.warnings})
        return
    what = "one logical gate" if action else f"a group of 2^{len(found.gates)} logical gates"
    write_lines(f"{found.target}: {what} from phases up to level {found.level} ({found.method})")
    write_lines("")
    shown = found.gates[::-1][:_MOST_GATES]
    write_table(("logical gate", "level", "non-Clifford", "t, for T_level^t on each qubit"), map(_row, shown))
    if len(shown) < len(found.gates) or code.n > _MOST_EXPONENTS:
        write_lines(f"--json gives all {len(found.gates):,} in full")
    write_lines("", *basis_lines(found.logicals, "logical basis"))
    write_notes(found.notes)
