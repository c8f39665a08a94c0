"""A few short rows over GF(2), each a Python integer whose bit i is column i.

A search eliminates thousands of tiny matrices, on which `gf2` would spend twenty times as long converting them.
"""

from collections.abc import Iterable


def set_bits(word: int) -> list[int]:
    found = []
    while word:
        lowest = word & -word
        found.append(lowest.bit_length() - 1)
        word ^= lowest
    return found


def reduced_rows(rows: Iterable[int], order: Iterable[int]) -> dict[int, int]:
    """A basis by its pivots, each of which is in one row only. They are taken as early in `order` as they can be."""
    waiting, basis = list(rows), dict[int, int]()
    for pivot in order:
        chosen = next((row for row in waiting if row >> pivot & 1), None)
        if chosen is not None:
            waiting = [row ^ chosen if row >> pivot & 1 else row for row in waiting if row != chosen]
            basis = {other: row ^ chosen if row >> pivot & 1 else row for other, row in basis.items()}
            basis[pivot] = chosen
    return basis
