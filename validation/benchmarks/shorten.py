"""`shorten` on bare matrices with shuffled columns, each from a cold start: nothing has been compiled.

Usage: python -m validation.benchmarks.shorten
"""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import qtower
from validation.common import command, finish, machine, table, verdict


def _rows() -> Iterator[list[object]]:
    cases = (
        ("two 15-to-1", qtower.lift("steane@0", "steane@1"), 28, 30),
        ("the [[74,2,5]] lift", qtower.search(k=2, d=5), 62, 120),
    )
    for name, code, wanted, most_seconds in cases:
        with TemporaryDirectory() as folder:
            os.environ["NUMBA_CACHE_DIR"] = folder
            path = Path(folder, "matrix.txt")
            np.savetxt(path, code.matrix.toarray()[:, np.random.default_rng(0).permutation(code.n)], fmt="%d")
            cold, warm = command("shorten", path), command("shorten", path)
        is_met = cold.report["n"] <= wanted and cold.seconds <= most_seconds and cold.report == warm.report
        yield [name, cold.report["n"], f"{cold.seconds:.1f}", f"{warm.seconds:.1f}", most_seconds, verdict(is_met)]


def main() -> None:
    machine()
    finish(table(["Start", "Length reached", "Seconds, cold", "Seconds, again", "Target, cold", "Verdict"], _rows()))


if __name__ == "__main__":
    main()
