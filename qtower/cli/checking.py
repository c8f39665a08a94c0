"""Commands that examine a target: verify, show, predict and action."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

import typer
from typer import Option

import qtower
from qtower.cli.options import Json, Level, Reading, Target, count_option, rate_option, with_groups
from qtower.cli.output import write_json, write_lines, write_notes, write_table
from qtower.cli.summary import write_summary
from qtower.support.errors import NotFoundError

_STAND_IN = " on a Clifford stand-in"


def _check_row(check: Any) -> tuple[str, ...]:
    by = "proof" if check.method == "proof" else f"{check.method} {check.obtained.replace(_STAND_IN, '*')}"
    return check.name, by, check.predicted, check.observed, "pass" if check.ok else "FAIL"


@with_groups
def verify(
    target: Target,
    reading: Reading,
    level: Level = None,
    p: Annotated[float | None, rate_option("-p", help="The fault rate of the statistical checks.")] = None,
    shots: Annotated[int | None, count_option("--shots", help="Their shots. Both are chosen for power.")] = None,
    seed: Annotated[int, Option("--seed", metavar="S", help="For every random choice.")] = 0,
    verbose: Annotated[bool, Option("-v", "--verbose", help="Give the details of every check.")] = False,
    as_json: Json = False,
) -> None:
    """Compile a target and check its circuits by proof, stim and Aer."""
    report = qtower.verify(reading.resolve(target, level), p=p, shots=shots, seed=seed)
    if as_json:
        write_json({"ok": report.ok, **asdict(report)})
    else:
        rows = [_check_row(check) for check in report.checks]
        write_table(("check", "by", "predicted", "observed", "verdict"), rows, first_width=30)
        if any(_STAND_IN in check.obtained for check in report.checks):
            write_lines(f"*{_STAND_IN}, which is exact for faults on the T gates")
        told = [c for c in report.checks if verbose or not c.ok or "odds" in c.detail or "false alarm" in c.detail]
        if told:
            write_lines("", "Details:", *(f"  {c.name} ({c.method}): {c.detail}" for c in told))
        if report.skipped:
            write_lines("", "Left out:", *(f"  {skip.name} ({skip.method}): {skip.reason}" for skip in report.skipped))
        write_notes(report.notes)
        failed = sum(not check.ok for check in report.checks)
        counts = f"{len(report.checks) - failed} checks passed, {failed} failed, {len(report.skipped)} left out"
        write_lines("", f"{report.target}: {'VERIFIED' if report.ok else 'FAILED'} ({counts})")
    raise typer.Exit(0 if report.ok else 1)


@with_groups
def show(target: Target, reading: Reading, level: Level = None, as_json: Json = False) -> None:
    """Print a code's parameters, level, t and distances."""
    code = qtower.load(reading.resolve(target, level))
    write_summary(code, as_json)
    if not hasattr(code, "level"):
        if as_json:
            raise typer.Exit(1)
        raise NotFoundError(code.obstruction)


def _figure(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.10g}"


@with_groups
def predict(
    target: Target,
    reading: Reading,
    level: Level = None,
    p: Annotated[list[float] | None, rate_option("-p", help="A fault on each T gate. Repeatable.")] = None,
    p_routine: Annotated[
        list[float] | None,
        rate_option("--p-routine", help="For the routines, once for all or once each. -p is then for the inputs."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute acceptance, errors, threshold and cost exactly (Theorem 2.1)."""
    code = qtower.load(reading.resolve(target, level))
    found = qtower.predict(code, p=p or (), p_routines=p_routine or ())
    report = {key: getattr(found, key) for key in ("order", "coefficient", "threshold", "counts", "method")}
    if as_json:
        write_json({**report, "points": [asdict(point) for point in found.points], "notes": code.notes})
        return
    write_lines(
        f"{code.name}: [[{code.n},{code.k}]]; {found.method}",
        f"error on any output: {found.coefficient} p^{found.order} to leading order",
        "logicals by weight: " + ", ".join(f"{count:,} of weight {weight}" for weight, count in found.counts.items()),
        "threshold (worst error per output = p): " + ("none" if found.threshold is None else f"{found.threshold:.6g}"),
    )
    if found.points:
        rows = []
        for point in found.points:
            worst = None if point.error is None else max(error or 0.0 for error in point.error_per_output)
            rows.append(list(map(_figure, (point.p, point.acceptance, point.error, worst, point.cost))))
        write_lines("")
        write_table(("p", "acceptance", "error on any output", "worst error per output", "T states per output"), rows)
    write_notes(
        [
            *code.notes,
            *["p is for the input states; the leading term and threshold take one p for all"] * bool(p_routine),
        ]
    )


_GATE_NAMES = {"1/2": "Z", "1/4": "S", "3/4": "S†", "1/8": "T", "7/8": "T†", "1/16": "√T", "15/16": "√T†"}


@with_groups
def action(
    target: Target,
    reading: Reading,
    gate: Annotated[str, Option("--gate", metavar="FILE", help="A diagonal circuit in OpenQASM 2 or 3.")],
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Find the logical gate that your own diagonal circuit performs."""
    code = qtower.load(reading.resolve(target, level))
    found = qtower.logical_action(code, gate)
    phases = {",".join(map(str, qubits)): str(turns) for qubits, turns in found.phases.items()}
    gained = found.witness_phases and list(map(str, found.witness_phases))
    report: dict[str, Any] = {"logical": found.logical, "phases": phases, "witness": None, "method": found.method}
    if as_json:
        witness = found.witness and {"states": found.witness, "phases": gained}
        write_json({**report, "witness": witness, "notes": code.notes})
    elif found.witness and gained:
        write_lines(
            f"not logical on {code.name}. Witness: two basis states of one encoded state gain different phases."
        )
        write_table(
            ("qubits that are 1", "phase in turns"),
            [(" ".join(map(str, s)) or "none", g) for s, g in zip(found.witness, gained, strict=True)],
        )
    else:
        write_lines(f"logical on {code.name} ({found.method})" + ": the identity" * (not phases))
        names = ["C" * key.count(",") + _GATE_NAMES.get(turns, "P") for key, turns in phases.items()]
        if phases:
            write_table(("logical qubits", "phase in turns", "gate"), zip(phases, phases.values(), names, strict=True))
    write_notes(() if as_json else code.notes)
    raise typer.Exit(0 if found.logical else 1)


COMMANDS: dict[str, Callable[..., None]] = {"verify": verify, "show": show, "predict": predict, "action": action}
