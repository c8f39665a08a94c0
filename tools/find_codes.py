"""Search for shorter codes, and add each that beats the stored ones to qtower/protocols/stored_codes.jsonl.

Usage: python -m tools.find_codes [--effort X] [--seed S] [--method M] [--output KIND] [--clifford-correction] K,D ...

Each cell is searched as by the `qtower search` command that is stored with its code. A name that is taken keeps its
matrix, so a code of the same length is not added, even if its leading coefficient is smaller.
"""

import argparse
import shlex
from collections.abc import Sequence

from qtower.algebra import gf2
from qtower.codes.outputs import QUBITS_OF
from qtower.protocols import stored
from qtower.protocols.records.recipes import Cell
from qtower.protocols.records.search import Request, search_cell
from qtower.protocols.records.shortening import Effort, figures
from qtower.protocols.stored import StoredCode, shortest_among
from qtower.support.files import write_file


def command_for(request: Request) -> str:
    cell, effort = request.cell, request.effort
    words = [
        "qtower",
        "search",
        "-k",
        cell.k,
        "-d",
        cell.d,
        "--method",
        "puncture" if request.only_punctures else "any",
    ]
    if cell.output != "t":
        words += ["--output", cell.output]
    if not request.needs_t:
        words.append("--clifford-correction")
    if effort.amount:
        words += ["--effort", f"{effort.amount:g}", "--seed", effort.seed]
    return shlex.join(map(str, words))


def find(request: Request, codes: Sequence[StoredCode]) -> StoredCode | None:
    """The result of one search, unless it is one of these codes."""
    code, origin, _ = search_cell(request, codes)
    if any(code.name == known.name for known in codes):
        return None
    n, distance, coefficient = figures(code, request.cell.d)
    return StoredCode(
        n=n,
        k=code.k,
        d=distance,
        output=request.cell.output,
        coefficient=coefficient,
        command=command_for(request),
        origin=origin,
        t=None if code.correction else "".join(map(str, code.t.tolist())),
        rows=tuple(f"{row:x}" for row in gf2.to_ints(code.matrix)),
    )


def is_an_advance(new: StoredCode, codes: Sequence[StoredCode]) -> bool:
    old = shortest_among(codes, new.output, new.k, new.d, needs_t=new.has_t)
    return (old is None or new.n < old.n) and all(code.name != new.name for code in codes)


def save(codes: Sequence[StoredCode]) -> None:
    ordered = sorted(codes, key=lambda code: (QUBITS_OF[code.output], code.k, code.d, code.n))
    write_file(stored.PATH, "".join(f"{code.line()}\n" for code in ordered))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="+", metavar="K,D")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--method", choices=("any", "puncture"), default="any")
    parser.add_argument("--output", choices=QUBITS_OF, default="t")
    parser.add_argument("--clifford-correction", action="store_true")
    options = parser.parse_args()
    codes = list(stored.stored_codes())
    for text in options.cells:
        request = Request(
            Cell(options.output, *map(int, text.split(","))),
            needs_t=not options.clifford_correction,
            effort=Effort(options.effort, options.seed),
            only_punctures=options.method == "puncture",
        )
        new = find(request, codes)
        if new and is_an_advance(new, codes):
            codes.append(new)
            save(codes)
            print(f"{new.name} from {new.origin}", flush=True)


if __name__ == "__main__":
    main()
