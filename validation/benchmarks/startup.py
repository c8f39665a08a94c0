"""How long a new user waits: a first `simulate` and `faults`, which compile, and small commands later on.

Usage: python -m validation.benchmarks.startup

The unit is the time of a fresh Python that imports qiskit, qiskit_aer and stim. Each first run has an empty cache.
"""

import os
import tempfile
from collections.abc import Iterator
from statistics import median

from validation.common import finish, machine, python, table, verdict

FIRST, FIRST_GOAL = ("simulate 15-to-1 -p 0.01 --p-gate 0.001", "faults 15-to-1"), 12
LATER, LATER_GOAL = ("predict 15-to-1", "show steane"), 1.5
_RUNS, _FIRST_RUNS = 5, 3


def _seconds(*arguments: str) -> float:
    run = python(*arguments)
    if run.status != 0:
        raise RuntimeError(f"python {' '.join(arguments)} failed")
    return run.seconds


def _first_run(line: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        try:
            return _seconds("-m", "qtower", *line.split())
        finally:
            del os.environ["NUMBA_CACHE_DIR"]


def _rows() -> Iterator[list[object]]:
    unit = median(_seconds("-c", "import qiskit, qiskit_aer, stim") for _ in range(_RUNS))

    def row(label: str, seconds: float, goal: float) -> list[object]:
        return [label, f"{seconds:.2f}", f"{seconds / unit:.2f}", goal, verdict(seconds <= goal * unit)]

    yield ["The unit", f"{unit:.2f}", 1, "", ""]
    for line in FIRST:
        yield row(f"A first `{line}`", median(_first_run(line) for _ in range(_FIRST_RUNS)), FIRST_GOAL)
    for line in LATER:
        seconds = median(_seconds("-m", "qtower", *line.split()) for _ in range(_RUNS))
        yield row(f"A later `{line}`", seconds, LATER_GOAL)


def main() -> None:
    machine()
    finish(table(["Run", "Seconds", "Units", "Goal", "Verdict"], _rows()))


if __name__ == "__main__":
    main()
