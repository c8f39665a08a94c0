"""Remake the tables in docs/shortest-codes.md. Each lifted entry is proved on the way.

Usage: python -m tools.shortest
"""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

from qtower.protocols.search import Searcher
from qtower.protocols.stored import shortest_among, stored_codes
from qtower.support.files import write_file
from qtower.verification.certify import certified

PAGE = Path(__file__).parents[1] / "docs" / "shortest-codes.md"
BEST_KNOWN = Path(__file__).with_name("best_known.csv")
LIFTED_KS, DS = range(1, 9), range(2, 10)
_LEAST_BORROWING_DISTANCE = 5  # from here, a cell with no code of its own shows that of the next distance


class Record(NamedTuple):
    n: int
    needs_correction: bool
    sources: list[str]


@cache
def records() -> dict[tuple[int, str, int, int], Record]:
    """By level, output, k and d."""
    with BEST_KNOWN.open(encoding="utf-8") as file:
        return {
            (int(row["level"]), row["output"], int(row["k"]), int(row["d"])): Record(
                int(row["n"]), row["clifford_correction"] == "yes", row["credit"].split("; ")
            )
            for row in csv.DictReader(file)
        }


@cache
def _letters() -> dict[str, str]:
    sources = dict.fromkeys(source for record in records().values() for source in record.sources)
    return dict(zip(sources, ascii_lowercase, strict=False))


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in [headers, *rows]]
    return "".join([lines[0], f"|{'---|' * len(headers)}\n", *lines[1:]])


def _beside_record(n: int, mark: str, record: Record | None) -> str:
    if record is None:
        return f"{n}{mark}"
    ours = f"**{n}{mark}**" if n < record.n else f"{n}{mark}"
    credit = "".join(_letters()[source] for source in record.sources)
    return f"{ours} ({record.n}{'†' if record.needs_correction else ''}<sup>{credit}</sup>)"


def _stored_cell(output: str, k: int, d: int) -> str:
    code, with_t = (shortest_among(stored_codes(), output, k, d, needs_t) for needs_t in (False, True))
    if code is None or code.d > d + (d >= _LEAST_BORROWING_DISTANCE):
        return ""
    text = _beside_record(code.n, "" if code.has_t else "†", records().get((3, output, k, d)))
    if code.coefficient is not None and code.d == d:
        text += f"<br>{code.coefficient}p{chr(ord('⁰') + code.d) if code.d > 3 else '²³'[code.d - 2]}"
    if with_t and with_t.d == d and not code.has_t:
        text += f"<br>t: {with_t.n}"
    return text


def _grid(ks: Iterable[int], cell: Callable[[int, int], str]) -> str:
    cells = {k: {d: cell(k, d) for d in DS} for k in ks}
    ds = [d for d in DS if any(row[d] for row in cells.values())]
    return _table(["k", *(f"d = {d}" for d in ds)], ([str(k), *(row[d] for d in ds)] for k, row in cells.items()))


def stored_table(output: str) -> str:
    ks = sorted({code.k for code in stored_codes() if code.output == output})
    return _grid(ks, lambda k, d: _stored_cell(output, k, d))


def _lifted_table(searcher: Searcher) -> str:
    def at_level(k: int, d: int, level: int) -> str:
        n = certified(searcher.shortest(k, d, level), d, level).n
        print(f"level {level}, k = {k}, d = {d}: {n}", flush=True)
        return _beside_record(n, "", records().get((level, "t", k, d)))

    return _grid(LIFTED_KS, lambda k, d: f"{at_level(k, d, 4)}<br>{at_level(k, d, 5)}")


def main() -> None:
    searcher = Searcher(max(LIFTED_KS), max(DS), stored=stored_codes())
    tables = {
        "T states": stored_table("t"),
        "CCZ states": stored_table("ccz"),
        "CS states": stored_table("cs"),
        "Levels 4 and 5": _lifted_table(searcher),
        "Credit": _table(["Letter", "Credit"], ([letter, source] for source, letter in _letters().items())),
    }
    text = PAGE.read_text(encoding="utf-8")
    for heading, table in tables.items():  # each takes the place of the first table under its heading
        old = re.search(rf"^#+ {heading}\n(?:(?!\|).*\n)*((?:\|.*\n)+)", text, re.MULTILINE)
        assert old is not None, heading
        text = text[: old.start(1)] + table + text[old.end(1) :]
    write_file(PAGE, text)


if __name__ == "__main__":
    main()
