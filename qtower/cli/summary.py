"""The report on a code that show, lift, tower and search share."""

from collections import Counter
from typing import Any

import qtower
from qtower.cli.output import write_json, write_lines, write_notes
from qtower.support.errors import listing


def _bounds(side: Any) -> str:
    value = f"{side.upper} (exact)" if side.exact else f"from {side.lower} to {side.upper} (bounded)"
    return f"{value}; {side.reason}; witness on qubits {listing(side.witness, 16)}"


def write_summary(code: Any, as_json: bool, path: str | None = None, **extra: Any) -> None:
    """Save the code if there is a path, and describe it."""
    if path is not None:
        qtower.save(code, path)
    found, level = qtower.distance(code), getattr(code, "level", None)
    routines = getattr(code, "routines", ())
    if as_json:
        sides = {f"distance_{name}": {**vars(side), "upper": side.upper} for name, side in vars(found).items()}
        report = {"name": code.name, "n": code.n, "k": code.k, "level": level, "t": level and code.t.tolist()}
        report |= {"distance": found.value, "distance_bounds": found.bounds, **sides, "notes": code.notes, **extra}
        report["routines"] = [{"inner": routine.inner.name, "outputs": routine.outputs} for routine in routines]
        write_json(report if level else {**report, "ok": False, "reason": code.obstruction})
        return
    distance = found.value or "{}..{}".format(*found.bounds)
    gate = f"level {level}" if level else "no transversal gate"
    write_lines(f"{code.name}: [[{code.n},{code.k},{distance}]], {gate}, n/k = {code.n / code.k:.6g}")
    if len(routines) > 12:
        counts = Counter(routine.inner.name for routine in routines)
        write_lines("routines: " + ", ".join(f"{count:,} on {name}" for name, count in counts.items()))
    elif routines:
        write_lines("routines: " + "; ".join(f"{r.inner.name} on output {listing(r.outputs)}" for r in routines))
    if level:
        write_lines("t: " + " ".join(map(str, code.t[:100].tolist())) + " ... (--json gives it all)" * (code.n > 100))
    write_lines(f"Z distance: {_bounds(found.z)}", f"X distance: {_bounds(found.x)}")
    write_notes(code.notes)
    write_lines(*[f"wrote {path}"] * (path is not None))
