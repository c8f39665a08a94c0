"""Random circuits with random checks and outputs, and random magic states, against exact judges.

Usage: python -m validation.states [CIRCUITS]

It runs the checks of tests/engines/test_states.py on many more seeds, so it needs the test extra. The judges are
density-matrix simulations that use no code of qtower. By default there are 200 circuits at levels 3 and 4, a quarter as
many with free angles, and half as many derived tests.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

from validation.common import finish, table, verdict

_SHOTS = 300_000


def _row(name: str, check: Callable[[int], object], count: int) -> list[object]:
    failed = []
    for seed in range(count):
        try:
            check(seed)
        except AssertionError:
            failed.append(seed)
    return [name, count, " ".join(map(str, failed)) or "none", verdict(not failed)]


def _rows(count: int) -> Iterator[list[object]]:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    checks = import_module("tests.engines.test_states")
    for level in (3, 4):
        check = partial(checks.check_reading, level=level, shots=_SHOTS)
        yield _row(f"joint distribution, level {level}", check, count // 2)
    yield _row("joint distribution, free angles", partial(checks.check_reading, level=3, free=True), count // 4)
    for name in checks.STATE_NAMES:
        check = partial(checks.check_derived_test, name=name)
        yield _row(f"derived test, {name}", check, -(-count // (2 * len(checks.STATE_NAMES))))


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    finish(table(["Check", "Circuits", "Seeds that fail", "Verdict"], _rows(count)))


if __name__ == "__main__":
    main()
