"""What the validation programs share: tables, timing, and running whole commands.

`tools` imports this too, and nothing in `validation` imports `tools`.
"""

import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

GALLERY = Path(__file__).parents[1] / "circuits"


def stem_of(name: str, form: str) -> str:
    """The name, less its suffix, of a circuit's file in the gallery."""
    return f"{name.replace(':', '-').replace(',', '-')}.{form}"


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"| {' | '.join(headers)} |\n|{'---|' * len(headers)}")
    printed = []
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
        printed.append(row)
    print()
    return printed


def verdict(ok: bool) -> str:
    return "pass" if ok else "FAIL"


def finish(*tables: list[Sequence[object]]) -> None:
    """Exit with status 1 if any row ends in FAIL."""
    sys.exit(any(row[-1] == "FAIL" for rows in tables for row in rows))


def machine() -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


@dataclass(frozen=True)
class Run:
    status: int
    output: str
    seconds: float
    megabytes: float

    @property
    def report(self) -> Any:
        return json.loads(self.output)


# A child inherits its parent's peak memory, so a small process stands in between.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print("\\n", os.waitstatus_to_exitcode(status), time.perf_counter() - began, usage.ru_maxrss)
"""


def python(*arguments: object) -> Run:
    """One whole process, with its wall time and peak memory."""
    line = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    output, _, last = subprocess.run(line, capture_output=True, text=True, check=True).stdout.rstrip().rpartition("\n")
    status, seconds, peak = last.split()
    return Run(int(status), output, float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10))


def command(*arguments: object) -> Run:
    return python("-m", "qtower", *arguments, "--json")
