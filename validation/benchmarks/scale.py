"""Whole commands on large targets, and how building, compiling and proving grow.

Usage: python -m validation.benchmarks.scale

Each command runs once beforehand if it has code to compile. The peer in the first table is a fresh Python
that imports qiskit, qiskit_aer and stim: what any tool built on them pays before it starts.
"""

import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from math import isclose
from pathlib import Path

import qtower
from qtower.codes.families import h_code
from qtower.verification.proofs import prove_protocol
from validation.common import Run, command, finish, machine, python, table, timed, verdict

DESIGN_COSTS = {1e-4: 17.44, 1e-6: 56.07, 1e-7: 58.30, 1e-11: 179.42, 1e-12: 187.86, 1e-13: 225.63}
Case = tuple[str, Run, float, bool]  # what ran, and its limit in seconds, and whether the answer was right


def _invert_one_gate(source: Path, broken: Path) -> None:
    """Take one qubit from the middle of the circuit, and give it the inverse of its rotation."""
    lines = source.read_text().split("\n")
    rotations = [i for i, line in enumerate(lines) if line.startswith("R_Z(0.125) ")]
    middle = rotations[len(rotations) // 2]
    *rest, qubit = lines[middle].split()
    lines[middle] = f"{' '.join(rest)}\nR_Z(-0.125) {qubit}"
    broken.write_text("\n".join(lines))


def _cases(folder: Path) -> Iterator[Case]:
    def warm(run: Callable[[], Run]) -> Run:
        run()
        return run()

    yield "import qtower", (run := warm(lambda: python("-c", "import qtower"))), 0.5, run.status == 0
    yield "--help", (run := warm(lambda: python("-m", "qtower", "--help"))), 0.5, run.status == 0
    yield "verify 15-to-1", (run := warm(lambda: command("verify", "15-to-1"))), 15, run.report["ok"]
    run = warm(lambda: command("predict", "95-to-1", "-p", 1e-12))
    yield "predict 95-to-1 -p 1e-12", run, 10, isclose(run.report["points"][0]["error"], 4.8645e-80, rel_tol=1e-9)
    run = warm(lambda: command("simulate", "49-to-1", "-p", 0.001, "--stratified", "--seed", 1))
    low, high = run.report["error_interval"]
    yield "simulate 49-to-1 -p 0.001 --stratified", run, 30, low <= 1.418e-12 <= high < 1.1 * low
    runs = {target: command("design", "-p", 0.01, "--target", target) for target in DESIGN_COSTS}
    cheap = all(round(runs[target].report["best"]["cost"], 2) <= cost for target, cost in DESIGN_COSTS.items())
    yield "design -p 0.01, the slowest of six targets", max(runs.values(), key=lambda run: run.seconds), 10, cheap
    saved, circuit, broken = folder / "tower.json", folder / "tower.stim", folder / "broken.stim"
    run = warm(lambda: command("tower", "golay-21", "--level", 4, "-o", saved))
    right = (run.report["n"] / run.report["k"], run.report["distance"]) == (117, 5) and saved.stat().st_size < 5e6
    yield f"tower golay-21 --level 4 ({saved.stat().st_size / 1000:.0f} kB)", run, 15, right
    run = warm(lambda: command("verify", saved))
    yield "verify that tower", run, 45, run.report["ok"] and run.megabytes < 4000
    command("circuit", saved, "--form", "transversal", "-o", circuit)
    yield "verify its stim-t file", (run := command("verify", circuit)), 45, run.status == 0
    _invert_one_gate(circuit, broken)
    yield "the same with one gate changed (must fail)", (run := command("verify", broken)), 45, run.status == 1


def _commands(folder: Path) -> Iterator[list[object]]:
    peer = min(python("-c", "import qiskit, qiskit_aer, stim").seconds for _ in range(3))
    for name, run, limit, right in _cases(folder):
        figures = [f"{run.seconds:.2f}", f"{run.seconds / peer:.1f}", f"{run.megabytes:.0f}", limit]
        yield [name, *figures, verdict(right and run.seconds < limit)]


def _build_compile_prove(k: int) -> bool:
    code = qtower.lift(h_code(k))
    forms = ("transversal", "spacetime")
    return all(prove_protocol(qtower.compile_circuit(code, form=form), form, code).ok for form in forms)


def _cost(k: int) -> tuple[float, float]:
    """Seconds and peak megabytes, with start-up left out so that it cannot hide growth."""
    results = [timed(lambda: _build_compile_prove(k)) for _ in range(4)]
    if not all(ok for ok, _ in results):
        sys.exit(f"bravyi-haah:{k} failed its proof")
    tracemalloc.start()
    _build_compile_prove(k)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds for _, seconds in results), peak / 2**20


def _growth() -> Iterator[list[object]]:
    costs = {k: _cost(k) for k in (1000, 10_000, 100_000)}
    for k, (seconds, megabytes) in costs.items():
        ratios = [new / old for new, old in zip(costs[k], costs.get(k // 10, ()), strict=False)]
        shown = [f"{ratio:.1f}" for ratio in ratios] or ["", ""]
        yield [
            f"bravyi-haah:{k}",
            f"{seconds:.2f}",
            f"{megabytes:.0f}",
            *shown,
            verdict(max(ratios) <= 15) if ratios else "",
        ]


def main() -> None:
    machine()
    with tempfile.TemporaryDirectory() as folder:
        commands = table(["Command", "Seconds", "× peer", "MB", "Limit, s", "Target"], _commands(Path(folder)))
    finish(
        commands,
        table(["Protocol", "Seconds", "MB allocated", "Time, × the row above", "Memory", "At most 15"], _growth()),
    )


if __name__ == "__main__":
    main()
