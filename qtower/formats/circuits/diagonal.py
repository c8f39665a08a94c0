"""Multi-qubit diagonal gates as CNOTs and one-qubit phases."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from qtower.circuit.model import TURN, Op

Step = tuple[Op, int, int, Fraction]  # kind, qubit, target or -1, turns

COARSE_GRID = 4096  # a multiple of 1/4096 turn is recognised from fewer digits than any other angle


def parity_phase(qubits: Sequence[int], turns: Fraction) -> list[Step]:
    """A phase on the states in which these qubits have odd parity."""
    gather = [(Op.CX, qubit, qubits[0], Fraction(0)) for qubit in qubits[1:]]
    return [*gather, (Op.PHASE, qubits[0], -1, turns), *gather]


def controlled_phase(qubits: Sequence[int], turns: Fraction) -> Iterator[Step]:
    """A phase on the state in which all these qubits are 1."""
    for size in range(1, len(qubits) + 1):
        for subset in combinations(qubits, size):
            yield from parity_phase(subset, turns * (-1) ** (size - 1) / 2 ** (len(qubits) - 1))


def snap(turns: float) -> Fraction:
    """The simple fraction that a rounded angle stands for, mod one turn."""
    grid = round(turns * TURN)
    is_on_grid = abs(turns * TURN - grid) < 1e-11 * TURN
    is_on_coarse_grid = abs(turns * COARSE_GRID - round(turns * COARSE_GRID)) < 1e-9 * COARSE_GRID
    if is_on_grid or is_on_coarse_grid:
        return Fraction(grid, TURN) % 1
    return Fraction(turns).limit_denominator(10**9) % 1
