"""The shortest codes that our own searches have found, by the names code:N,K,D.

They are data, one to a line of `stored_codes.jsonl`. A code's gate is checked whenever it is read, and
`validation/stored_codes.py` certifies its distance. A name never changes its matrix.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Bits
from qtower.codes.code import Promise, TransversalCode, with_notes
from qtower.codes.outputs import code_with_t, output_gate
from qtower.support.errors import InputError, listing

PATH = Path(__file__).with_name("stored_codes.jsonl")
_CERTIFIED = "a stored code, whose lighter errors were all ruled out when it was stored"


@dataclass(frozen=True)
class StoredCode:
    n: int
    k: int  # logical qubits, so three for each CCZ
    d: int
    output: str  # "t", "cs" or "ccz"
    coefficient: int | None  # the errors of weight d that pass the checks and spoil any output, if they were counted
    command: str  # that found it
    origin: str  # where that search started
    t: str | None  # a digit for each column, or None if the code needs a Clifford correction
    rows: tuple[str, ...]  # of G, each a hexadecimal number whose bit i is column i

    @property
    def name(self) -> str:
        return f"code:{self.n},{self.k},{self.d}"

    @property
    def has_t(self) -> bool:
        return self.t is not None

    @property
    def matrix(self) -> Bits:
        return np.array([gf2.bits_of(int(row, 16), self.n) for row in self.rows])

    @property
    def can_be_lifted(self) -> bool:
        """Whether it can run a routine, for which X on every qubit must be a logical operator."""
        return gf2.spans(gf2.sparse(self.matrix), gf2.sparse(np.ones((1, self.n))))

    def code(self) -> TransversalCode:
        t = None if self.t is None else np.array(list(map(int, self.t)))
        try:
            code = code_with_t(self.matrix, self.k, output_gate(self.output, self.k), t, self.name)
        except InputError as error:
            raise InputError(f"{PATH.name} is damaged, so install qtower again: {error}") from None
        code = with_notes(code, f"found by `{self.command}`, from {self.origin}")
        return code._copy(promise=Promise(self.d, self.d, _CERTIFIED))

    def line(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))


def read_codes(path: Path) -> tuple[StoredCode, ...]:
    entries = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    return tuple(StoredCode(**{**entry, "rows": tuple(entry["rows"])}) for entry in entries)


@cache
def stored_codes() -> tuple[StoredCode, ...]:
    """Every stored code. Listing them is quick, since none is built or checked until it is asked for."""
    return read_codes(PATH)


def shortest_among(codes: Iterable[StoredCode], output: str, k: int, d: int, needs_t: bool) -> StoredCode | None:
    """The shortest with exactly k logical qubits and a distance of at least d."""
    fitting = [c for c in codes if c.output == output and c.k == k and c.d >= d and (c.has_t or not needs_t)]
    return min(fitting, key=lambda code: (code.n, -code.d), default=None)


def stored_code(n: int, k: int, d: int) -> TransversalCode:
    codes = stored_codes()
    for code in codes:
        if (code.n, code.k, code.d) == (n, k, d):
            return code.code()
    near = sorted(codes, key=lambda code: (abs(code.k - k) + abs(code.d - d), abs(code.n - n)))[:3]
    raise InputError(
        f"no code is stored as code:{n},{k},{d}; the nearest are {listing(code.name for code in near)}, "
        "and `qtower list --codes` lists them all"
    )
