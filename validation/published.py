"""Run a folder of other people's circuits as they are: verify, simulate and faults, and then beside the peers.

Usage: python -m validation.published FOLDER [--no-peers]

A file whose name is in KNOWN is held to those figures. Every peer's counts must agree with the engine's rates.
The cultivation circuits are those of Gidney, Shutty and Jones (arXiv:2409.17595), and their exact errors and leading
terms are from Wan and Zapirain (arXiv:2609.18922). The code-switching ones come from merlin-sim's benchmarks.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, isclose
from pathlib import Path

from qtower.engines.counts import clopper_pearson
from validation.benchmarks.peers import COUNTS, SHOTS, TRUE_GATE_PEERS, Speed, lead, measure, shown
from validation.common import Run, command, finish, machine, table, verdict

_SECONDS = {"faults": 30, "simulate": 60}


@dataclass(frozen=True)
class Known:
    """`status` is that of `verify`. The leads are the least, over the fastest peer, that pass."""

    status: int = 0
    acceptance: float | None = None
    error: float | None = None  # exact
    distance: int | None = None
    least_distance: int | None = None
    coefficient: float | None = None
    verify_seconds: float = inf
    counts_lead: float = 0
    shots_lead: float = 0


KNOWN = {
    "cultivation_d3": Known(acceptance=0.686785, error=8.9828e-7, distance=2, coefficient=32 / 75, counts_lead=150),
    "cultivation_d3_proxy": Known(acceptance=0.6868, distance=3, coefficient=318.957),
    "cultivation_d5": Known(
        acceptance=0.14396,
        error=3.3284e-9,
        distance=3,
        coefficient=574 / 375,
        verify_seconds=15,
        counts_lead=300,
        shots_lead=20,
    ),
    "cultivation_d5_symft": Known(acceptance=0.1440, distance=3, coefficient=574 / 375),
    "distillation_15": Known(acceptance=0.7823, distance=1, coefficient=3.6),
    "switch_15_to_7": Known(acceptance=0.845),
    "switch_ccz_27": Known(acceptance=0.922, distance=3, coefficient=3),
    "switch_ccz_81": Known(acceptance=0.784, least_distance=4, counts_lead=10_000),
    "zero_level_ccz_proxy": Known(acceptance=0.406, distance=2, coefficient=236.831),
    "cultivation_d3_uncertain": Known(status=1),
    "cultivation_d7_uncertain": Known(status=1),
}


def _as_known(known: Known, faults: Run, rates: Run) -> bool:
    found, (low, high) = faults.report, rates.report["error_interval"]
    conditions = [faults.seconds < _SECONDS["faults"], rates.seconds < _SECONDS["simulate"]]
    if known.acceptance is not None:
        conditions.append(abs(rates.report["acceptance"] - known.acceptance) < 1e-3)
    if known.error is not None:
        conditions.append(0.95 * rates.report["error"] < low <= known.error <= high < 1.05 * rates.report["error"])
    if known.distance is not None and known.coefficient is not None:
        leading = known.coefficient * 0.001**known.distance
        conditions.append(found["distance"] == known.distance and isclose(found["leading"], leading, rel_tol=1e-5))
    if known.least_distance is not None:
        conditions.append(found["distance_bounds"][0] >= known.least_distance)
    return all(conditions)


def _results(paths: list[Path], runnable: dict[Path, Run]) -> Iterator[list[object]]:
    """Also fills `runnable` with the stratified run of each file that verifies."""
    for path in paths:
        proof = command("verify", path)
        known = KNOWN.get(path.stem, Known(status=proof.status))
        ok = proof.status == known.status and proof.seconds < known.verify_seconds
        start = [path.stem, ("verified", "failed", "refused")[proof.status], f"{proof.seconds:.1f}"]
        if proof.status:
            yield [*start, *[""] * 6, verdict(ok)]
            continue
        faults, rates = command("faults", path), command("simulate", path, "--stratified", "--seed", 1)
        runnable[path] = rates
        lower, upper = faults.report["distance_bounds"]
        distance = faults.report["distance"] or ("none" if lower is None else f"{lower} to {upper or '?'}")
        leading = "" if faults.report["leading"] is None else f"{faults.report['leading']:.6g}"
        error = "" if rates.report["error"] is None else "[{:.3g}, {:.3g}]".format(*rates.report["error_interval"])
        figures = [distance, leading, f"{faults.seconds:.1f}", f"{rates.report['acceptance']:.4f}", error]
        yield [*start, *figures, f"{rates.seconds:.1f}", verdict(ok and _as_known(known, faults, rates))]


def _agrees(peer: Speed, rates: Run) -> bool:
    if peer.tally is None:
        return True
    accepted, errors = peer.tally
    pairs = [(clopper_pearson(accepted, peer.shots, 1e-6), rates.report["acceptance_interval"])]
    if rates.report["error"] is not None:
        pairs.append((clopper_pearson(errors, accepted, 1e-6), rates.report["error_interval"]))
    return all(theirs[0] <= ours[1] and ours[0] <= theirs[1] for theirs, ours in pairs)


def _speeds(runnable: dict[Path, Run], job: str) -> Iterator[list[object]]:
    for path, rates in runnable.items():
        known = KNOWN.get(path.stem, Known())
        ours, peers = measure("qtower", path, job), [measure(peer, path, job) for peer in TRUE_GATE_PEERS]
        ratio, least = lead(ours, peers), known.counts_lead if job == COUNTS else known.shots_lead
        ok = all(_agrees(speed, rates) for speed in (ours, *peers)) and (ratio or 0) >= least
        yield [path.stem, ours, *peers, shown(ratio), verdict(ok)]


def main() -> None:
    paths = sorted(Path(sys.argv[1]).glob("*.stim")) if len(sys.argv) > 1 else []
    if not paths:
        sys.exit(__doc__)
    machine()
    command("faults", "15-to-1", "--order", 3)  # compiles the kernels
    runnable: dict[Path, Run] = {}
    headers = ["File", "verify", "s", "Fault distance", "Leading term", "s", "Acceptance", "Error", "s", "Verdict"]
    tables = [table(headers, _results(paths, runnable))]
    if "--no-peers" not in sys.argv:
        for job in (COUNTS, SHOTS):
            headers = [f"{job.title()} a second", "qtower", *TRUE_GATE_PEERS, "× fastest", "Verdict"]
            tables.append(table(headers, _speeds(runnable, job)))
    finish(*tables)


if __name__ == "__main__":
    main()
