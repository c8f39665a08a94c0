"""Reference values of Theorem 2.1, against `qtower predict` as a whole command.

Usage: python -m validation.values

The terms 35p³ and 1411p⁵ and the input counts 15, 49, 69, 95 and 435 are from Haah, Hastings, Poulin and
Wecker, arXiv:1703.07847. The other figures were computed from Theorem 2.1 in exact or 120-digit
arithmetic, without qtower.
"""

import tempfile
from collections.abc import Iterator
from math import isclose
from pathlib import Path
from typing import NamedTuple

import qtower
from validation.common import command, finish, machine, table, verdict


class Reference(NamedTuple):
    """The leading term, and the acceptance and error on any output at p = 0.01."""

    level: int
    order: int
    coefficient: int | None
    acceptance: float
    error: float


REVERSED = "color:5, then steane"
REFERENCES = {
    "15-to-1": Reference(3, 3, 35, 0.8600903337, 3.608768397e-5),
    "49-to-1": Reference(3, 5, 1411, 0.6111197301, 1.485581841e-7),
    REVERSED: Reference(3, 3, 28, 0.6111371119, 2.888060177e-5),
    "69-to-1": Reference(3, 5, 1105, 0.4998399211, 1.164982912e-7),
    "95-to-1": Reference(3, 7, 48645, 0.3848986043, 5.226260325e-10),
    "bravyi-haah:2": Reference(3, 2, 7, 0.8694176448, 7.719367842e-4),
    "bravyi-haah:10": Reference(3, 2, 139, 0.6931806302, 1.532662897e-2),
    "bravyi-haah:100": Reference(3, 2, None, 0.2435122993, 0.8141373336),
    "172-to-4": Reference(3, 5, 1428, 0.1775241078, 1.616489191e-7),
    "435-to-15": Reference(3, 5, 7299, 0.01262756148, 7.997036425e-7),
    "31-to-1": Reference(4, 3, 155, 0.7324290418, 1.602655969e-4),
    "63-to-1": Reference(5, 3, 651, 0.5313224663, 6.819852805e-4),
}


def _rows(folder: Path) -> Iterator[list[object]]:
    qtower.save(qtower.lift("color:5", "steane"), folder / "reversed.json")
    command("predict", "95-to-1", "-p", 0.01)  # compiles the kernels
    for name, wanted in REFERENCES.items():
        run = command("predict", folder / "reversed.json" if name == REVERSED else name, "-p", 0.01)
        found, point = run.report, run.report["points"][0]
        ok = found["order"] == wanted.order and wanted.coefficient in (None, found["coefficient"])
        ok &= all(isclose(point[key], getattr(wanted, key), rel_tol=1e-9) for key in ("acceptance", "error"))
        figures = [f"{point[key]:.10g}" for key in ("acceptance", "error")]
        yield [
            name,
            f"{found['coefficient']} p^{found['order']}",
            *figures,
            f"{run.seconds:.1f}",
            verdict(ok and run.seconds < 10),
        ]


def main() -> None:
    machine()
    with tempfile.TemporaryDirectory() as folder:
        finish(
            table(
                ["Protocol", "Leading term", "Acceptance", "Error", "Seconds", "9 digits, under 10 s"],
                _rows(Path(folder)),
            )
        )


if __name__ == "__main__":
    main()
