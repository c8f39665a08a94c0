"""Install qtower as a user would, away from the checkout, and run the whole manual on it.

Usage: python -m tools.release [PYTHON ...]

For each interpreter it installs a built wheel, and then the last commit from a git URL, and runs every example
on both.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from tools import manual
from validation.common import finish, table, verdict

_EXTRAS = "[dask,decoding,ibm,estimators,peer]"


def _install(interpreter: str, folder: Path, requirement: str) -> Path:
    subprocess.run([interpreter, "-m", "venv", folder], check=True)
    python = folder / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", requirement], check=True, stdout=sys.stderr)
    return python


def _verifies(python: Path) -> str:
    done = subprocess.run([python.with_name("qtower"), "verify", "15-to-1"], cwd=python.parent, capture_output=True)
    return verdict(done.returncode == 0)


def _rows(interpreters: list[str], folder: Path) -> Iterator[list[object]]:
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, manual.ROOT],
        check=True,
        stdout=sys.stderr,
    )
    (wheel,) = folder.glob("*.whl")
    url = manual.ROOT.as_uri().replace("file://", "git+file://localhost")  # pip 23 wants a host beside extras
    requirements = {"wheel": f"{wheel}{_EXTRAS}", "git URL": f"qtower{_EXTRAS} @ {url}"}
    for number, (interpreter, source) in enumerate(product(interpreters, requirements)):
        python = _install(interpreter, folder / f"install-{number}", requirements[source])
        label = f"{source}, {subprocess.check_output([python, '--version'], text=True).strip()}"
        yield [label, "verify 15-to-1", _verifies(python)]
        for page in filter(manual.examples, manual.PAGES):
            (scratch := python.parents[1] / page.stem).mkdir()
            failed = manual.failures(page, scratch, python)
            print(*failed, sep="\n", end="", file=sys.stderr)
            yield [label, page.name, verdict(not failed)]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        finish(table(["Installed from", "Ran", "Verdict"], _rows(sys.argv[1:] or [sys.executable], Path(folder))))


if __name__ == "__main__":
    main()
