"""Linear systems over Z/2^m, with dependent rows and even pivots."""

import numpy as np

from qtower.algebra.gf2 import Array


class ModularSystem:
    """Equations row·x = right mod 2^bits, taken one at a time and kept in Howell form.

    Each equation carries a bit mask of its sources, so that a contradiction can name them.
    """

    def __init__(self, unknowns: int, bits: int) -> None:
        self._unknowns = unknowns
        self._modulus = 2**bits
        self._pivots: dict[int, tuple[Array, int]] = {}  # by column; the pivot entry is a power of two

    def add(self, row: Array, right: int, sources: int = 1) -> int:
        """Add an equation. Returns 0, or the sources of a contradiction, after which the system is spent."""
        pending = [(np.append(row, right).astype(np.int64) % self._modulus, sources)]
        while pending:
            equation, mask = pending.pop()
            nonzero = np.flatnonzero(equation)
            if len(nonzero) == 0:
                continue
            column = int(nonzero[0])
            if column == self._unknowns:
                return mask
            entry = int(equation[column])
            power = entry & -entry
            held = self._pivots.get(column)
            if held is not None and held[0][column] <= power:
                pending.append(((equation - entry // held[0][column] * held[0]) % self._modulus, mask | held[1]))
                continue
            equation = equation * pow(entry // power, -1, self._modulus) % self._modulus
            self._pivots[column] = (equation, mask)
            # The multiple that kills an even pivot constrains later columns.
            pending.append((equation * (self._modulus // power) % self._modulus, mask))
            if held is not None:
                pending.append(held)
        return 0

    def solution(self) -> Array:
        """A solution, with every free unknown 0."""
        x = np.zeros(self._unknowns, np.int64)
        for column in sorted(self._pivots, reverse=True):
            equation = self._pivots[column][0]
            x[column] = (equation[-1] - equation[:-1] @ x) % self._modulus // equation[column]
        return x
