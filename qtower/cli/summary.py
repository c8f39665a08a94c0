"""The report on a code that show, lift, tower and search share."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import qtower
from qtower.cli.output import write_json, write_lines, write_notes
from qtower.support.errors import listing

if TYPE_CHECKING:
    from qtower.algebra.lightest import Bounds
    from qtower.codes.code import CSSCode

_MOST_ROUTINES = 12
_MOST_LOGICALS = 12
_MOST_EXPONENTS = 100
_MOST_QUBITS = 16
_MOST_TERMS = 3
_MORE = "... (--json gives it all)"


def _short(name: str) -> str:
    terms = name.split("; ")
    if len(terms) <= _MOST_TERMS:
        return name
    return "; ".join([*terms[:_MOST_TERMS], f"and {len(terms) - _MOST_TERMS:,} more"])


def _bounds(side: "Bounds") -> str:
    value = f"{side.upper} (exact)" if side.exact else f"from {side.lower} to {side.upper} (bounded)"
    return f"{value}; {side.reason}; witness on qubits {listing(side.witness, _MOST_QUBITS)}"


def _routines(code: "CSSCode") -> list[tuple[str, tuple[int, ...]]]:
    """Each routine's inner code, by its label, and its outputs."""
    from qtower.protocols.labels import labels

    routines = getattr(code, "routines", ())
    inner = labels(routine.inner for routine in routines)
    return [(inner[routine.inner], routine.outputs) for routine in routines]


def _routine_lines(code: "CSSCode") -> list[str]:
    routines = _routines(code)
    if len(routines) > _MOST_ROUTINES:
        counts = Counter(inner for inner, _ in routines)
        return ["routines: " + ", ".join(f"{count:,} on {inner}" for inner, count in counts.items())]
    if routines:
        return ["routines: " + "; ".join(f"{inner} on output {listing(outputs)}" for inner, outputs in routines)]
    return []


def basis_lines(logicals: Sequence[Sequence[int]], title: str) -> list[str]:
    """The qubits of each X logical, under a line that says where they came from."""
    lines = [f"  X{j}: {listing(qubits, _MOST_QUBITS)}" for j, qubits in enumerate(logicals[:_MOST_LOGICALS])]
    if len(logicals) > _MOST_LOGICALS:
        lines.append(f"  {_MORE}")
    return [f"{title}, as the qubits of each X logical:", *lines]


def _basis(code: "CSSCode") -> dict[str, Any]:
    """The logicals, if they are not the user's or a construction's. With one logical qubit there is no choice."""
    from qtower.algebra import gf2
    from qtower.codes.code import same_basis

    is_changed = code.given_logicals is not None and not same_basis(code, code.given_logicals)
    if code.k == 1 or not (is_changed or code.chosen_basis):
        return {}
    return {"basis": "changed" if is_changed else "chosen", "logicals": gf2.supports(code.logicals)}


def _report(code: "CSSCode", name: str, found: "qtower.Distance") -> dict[str, Any]:
    from qtower.algebra.phases import gate_name
    from qtower.codes.code import DiagonalCode, TransversalCode

    report: dict[str, Any] = {"name": name, "n": code.n, "k": code.k, "level": None, "t": None}
    if isinstance(code, TransversalCode):
        report |= {"level": code.level, "t": code.t.tolist()}
    if isinstance(code, DiagonalCode):
        report["output"] = gate_name(code.output)
    report |= {"distance": found.value, "distance_bounds": found.bounds}
    for key, side in (("distance_z", found.z), ("distance_x", found.x)):
        report[key] = {**vars(side), "upper": side.upper}
    report["routines"] = [{"inner": inner, "outputs": outputs} for inner, outputs in _routines(code)]
    return {**report, **_basis(code), "notes": code.notes, "warnings": code.warnings}


def write_summary(code: "CSSCode", as_json: bool, path: str | None = None, **extra: Any) -> None:
    """Save the code if there is a path, and describe it."""
    from qtower.protocols.labels import label

    if path is not None:
        qtower.save(code, path)
    found = qtower.distance(code)
    report = _report(code, label(code), found) | extra
    if as_json:
        write_json(report)
        return
    distance = found.value or "{}..{}".format(*found.bounds)
    gate = f"level {report['level']}" if report["level"] else "no t"
    if "output" in report:
        gate += f", {_short(report['output'])}"
    write_lines(f"{report['name']}: [[{code.n},{code.k},{distance}]], {gate}, n/k = {code.n / code.k:.6g}")
    write_lines(*_routine_lines(code))
    if report["t"]:
        exponents = " ".join(map(str, report["t"][:_MOST_EXPONENTS]))
        write_lines(f"t: {exponents} {_MORE}" if code.n > _MOST_EXPONENTS else f"t: {exponents}")
    if "highest_gate" in report:
        highest = _short(report["highest_gate"] or "not sought in a code this large")
        write_lines(f"highest transversal phase gate: {highest} (`qtower gates` lists them all)")
    if "basis" in report:
        write_lines(*basis_lines(report["logicals"], f"logical basis {report['basis']} by qtower"))
    write_lines(f"Z distance: {_bounds(found.z)}", f"X distance: {_bounds(found.x)}")
    write_notes(code.notes)
    if "reason" in report and "ok" not in report:
        write_notes([report["reason"]])
    if path is not None:
        write_lines(f"wrote {path}")
