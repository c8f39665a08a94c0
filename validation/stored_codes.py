"""Certify every stored code, by methods that share nothing with the searches that found them.

Usage: python -m validation.stored_codes [LONGEST]

The file is read here as plain JSON. The gate is checked from the overlaps of rows, as integers. The distance is
certified by listing halves of errors, and where that is quick so is the leading coefficient. Each code of up to
300 inputs then goes through `verify`, and must be refused once a bit is changed.
"""

import json
import sys
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

import qtower
from qtower.algebra import halves
from qtower.algebra.lightest import is_witness
from qtower.protocols.distance import z_distance
from qtower.protocols.stored import PATH, stored_codes
from validation.common import finish, table, verdict

_MOST_VERIFIED = 300
_QUBITS_OF_A_GATE = {"t": 1, "cs": 2, "ccz": 3}


def gives_its_gate(entry: dict[str, Any]) -> bool:
    """Lemma 3.2(iii): t sums over one, two and three rows to 0 mod 8, 4 and 2, except on the qubits of a gate.

    Without a t, only the parities have to be right, and a Clifford gate does the rest.
    """
    rows, size = [int(row, 16) for row in entry["rows"]], _QUBITS_OF_A_GATE[entry["output"]]
    gates = {tuple(range(first, first + size)) for first in range(0, entry["k"], size)}
    t = [int(digit) for digit in entry["t"] or "1" * entry["n"]]
    bits_of_t = [sum((exponent >> bit & 1) << i for i, exponent in enumerate(t)) for bit in range(3)]
    for count in (1, 2, 3):
        for chosen in combinations(range(len(rows)), count):
            common = rows[chosen[0]] & rows[chosen[count // 2]] & rows[chosen[-1]]
            total = sum((common & mask).bit_count() << bit for bit, mask in enumerate(bits_of_t))
            phase = (-2) ** (count - 1) * total - 2 ** (count - 1) * (chosen in gates)  # in eighths of a turn
            if phase % (8 if entry["t"] else 2**count):
                return False
    return max(rows).bit_length() <= entry["n"] and all(exponent % 2 for exponent in t)


def distance_check(code: qtower.CSSCode, entry: dict[str, Any]) -> tuple[str, bool]:
    checks, logicals, d = code.stabilizers, code.logicals, entry["d"]
    if not halves.has_none_below(checks, logicals, d):
        return f"below {d}", False
    if entry["coefficient"] is not None:
        count = halves.count_lightest(checks, logicals, d)
        return f"{d}, with {count} errors", 0 < count == entry["coefficient"]
    witness = z_distance(code).witness
    return (f"{d}" if len(witness) == d else f"at least {d}"), is_witness(checks, logicals, witness)


def is_refused_when_changed(index: int) -> bool:
    stored, rng = stored_codes()[index], np.random.default_rng(index)
    rows, row = list(stored.rows), int(rng.integers(len(stored.rows)))
    rows[row] = f"{int(rows[row], 16) ^ 1 << int(rng.integers(stored.n)):x}"
    try:
        replace(stored, rows=tuple(rows)).code()
    except qtower.InputError:
        return True
    return False


def row_for(index: int, entry: dict[str, Any]) -> list[object]:
    name = f"code:{entry['n']},{entry['k']},{entry['d']}"
    code = qtower.load(name)
    has_gate, is_refused = gives_its_gate(entry), is_refused_when_changed(index)
    distance, has_distance = distance_check(code, entry)
    is_verified = qtower.verify(code).ok if code.n <= _MOST_VERIFIED else None
    is_fine = has_gate and has_distance and is_refused and is_verified is not False
    verified = "not run" if is_verified is None else verdict(is_verified)
    return [name, entry["output"], verdict(has_gate), distance, verified, verdict(is_refused), verdict(is_fine)]


def main() -> None:
    longest = int(sys.argv[1]) if sys.argv[1:] else sys.maxsize
    entries = map(json.loads, PATH.read_text(encoding="utf-8").splitlines())
    rows = (row_for(index, entry) for index, entry in enumerate(entries) if entry["n"] <= longest)
    finish(table(["Code", "States", "Gate", "Distance", "verify", "A changed bit is refused", "Verdict"], rows))


if __name__ == "__main__":
    main()
