"""The verify command."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import qtower
from qtower.cli.options import Json, Level, Reading, Target, count_option, rate_option, with_groups
from qtower.cli.output import write_json, write_lines, write_notes, write_table

if TYPE_CHECKING:
    from qtower.verification.report import Check

_STAND_IN = " on a Clifford stand-in"


def _check_row(check: "Check") -> tuple[str, ...]:
    by = "proof" if check.method == "proof" else f"{check.method} {check.obtained.replace(_STAND_IN, '*')}"
    return check.name, by, check.predicted, check.observed, "pass" if check.ok else "FAIL"


def _needs_detail(check: "Check") -> bool:
    """Whether it failed, or passed with some stated chance of being wrong or only to within rounding."""
    return not check.ok or any(words in check.detail for words in ("odds", "false alarm", "within the rounding"))


def _write_report(report: "qtower.Report", verbose: bool) -> None:
    rows = [_check_row(check) for check in report.checks]
    write_table(("check", "by", "predicted", "observed", "verdict"), rows, first_width=30)
    if any(_STAND_IN in check.obtained for check in report.checks):
        write_lines(f"*{_STAND_IN}, which is exact for faults on T gates that commute")
    told = [check for check in report.checks if verbose or _needs_detail(check)]
    if told:
        write_lines("", "Details:", *(f"  {check.name} ({check.method}): {check.detail}" for check in told))
    if report.skipped:
        write_lines("", "Left out:", *(f"  {skip.name} ({skip.method}): {skip.reason}" for skip in report.skipped))
    write_notes(report.notes)
    passed = sum(check.ok for check in report.checks)
    noun = "check" if passed == 1 else "checks"
    counts = f"{passed} {noun} passed, {len(report.checks) - passed} failed, {len(report.skipped)} left out"
    gate = "" if report.gate is None else f" for the logical {report.gate}"
    write_lines("", f"{report.target}: {'VERIFIED' if report.ok else 'FAILED'}{gate} ({counts})")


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
        _write_report(report, verbose)
    raise typer.Exit(0 if report.ok else 1)
