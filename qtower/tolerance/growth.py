"""CNOTs that grow the smallest code of a level into a larger code, with distance 3 or more at each stage.

They are found backwards. CNOTs gather a light stabilizer onto one qubit, which then drops out. That shortens the
stabilizers of its own kind and punctures the others. What is left at the end must be a quantum Reed-Muller code.
"""

from random import Random
from typing import NamedTuple

from qtower.algebra import gf2
from qtower.algebra.words import reduced_rows, set_bits
from qtower.codes.code import CSSCode
from qtower.codes.distance import z_logicals
from qtower.tolerance.draft import Step

_TRIES = 60
_ELIMINATIONS = 4  # to find light stabilizers
_STABILIZERS_TRIED = 8


class Growth(NamedTuple):
    core: list[int]  # the qubit that holds each column of the small code
    plus: list[int]  # the new qubits that start in |+>; the others start in |0>
    steps: list[Step]


class _Side(NamedTuple):
    """The X or the Z operators of a code with one logical qubit."""

    stabilizers: list[int]
    logical: int

    def syndrome(self, qubit: int) -> int:
        return sum((row >> qubit & 1) << place for place, row in enumerate(self.stabilizers))

    def tells_apart(self, qubits: list[int]) -> bool:
        """Whether no error on one or two qubits flips the logical unseen."""
        flips = {0: 0}
        return all(flips.setdefault(self.syndrome(q), self.logical >> q & 1) == self.logical >> q & 1 for q in qubits)

    def shortened(self, stabilizer: int, qubit: int) -> "_Side":
        logical, *rows = (row ^ stabilizer if row >> qubit & 1 else row for row in (self.logical, *self.stabilizers))
        return _Side(list(reduced_rows(rows, range(max(rows).bit_length())).values()), logical)

    def punctured(self, qubit: int) -> "_Side":
        return _Side([row & ~(1 << qubit) for row in self.stabilizers], self.logical & ~(1 << qubit))


def _light_stabilizers(side: _Side, qubits: list[int], rng: Random) -> set[int]:
    orders = (rng.sample(qubits, len(qubits)) for _ in range(_ELIMINATIONS))
    return {row for order in orders for row in reduced_rows(side.stabilizers, order).values()}


def _drop_one(sides: dict[bool, _Side], qubits: list[int], spare: list[bool], growth: Growth, rng: Random) -> bool:
    """Take one qubit out, by a stabilizer of a `spare` kind (True is X). False if each lowers the distance too far."""
    options = sorted((is_x, row) for is_x in spare for row in _light_stabilizers(sides[is_x], qubits, rng))
    options.sort(key=lambda option: option[1].bit_count() + 2 * rng.random())
    for is_x, stabilizer in options[:_STABILIZERS_TRIED]:
        support = set_bits(stabilizer)
        for qubit in rng.sample(support, len(support)):
            smaller = {is_x: sides[is_x].shortened(stabilizer, qubit), not is_x: sides[not is_x].punctured(qubit)}
            if all(side.tells_apart(qubits) for side in smaller.values()):
                sides.update(smaller)
                qubits.remove(qubit)
                if is_x:
                    growth.plus.append(qubit)
                others = [other for other in support if other != qubit]
                growth.steps[:0] = [Step(qubit, other) if is_x else Step(other, qubit) for other in others]
                return True
    return False


def _sides(code: CSSCode) -> dict[bool, _Side]:
    return {
        True: _Side(gf2.to_ints(code.stabilizers), gf2.to_ints(code.logicals)[0]),
        False: _Side(gf2.to_ints(gf2.kernel(code.matrix)), gf2.to_ints(z_logicals(code))[0]),
    }


def _one_try(large: dict[bool, _Side], small: dict[bool, _Side], n: int, rng: Random) -> Growth | None:
    sides, qubits, growth = dict(large), list(range(n)), Growth([], [], [])
    while spare := [is_x for is_x, side in sides.items() if len(side.stabilizers) > len(small[is_x].stabilizers)]:
        if not _drop_one(sides, qubits, spare, growth, rng):
            return None
    # Each syndrome names one qubit of a Reed-Muller code, in any basis of its stabilizers.
    by_syndrome = {sides[True].syndrome(qubit): qubit for qubit in qubits}
    wanted = [small[True].syndrome(column) for column in range(len(qubits))]
    if sorted(by_syndrome) != sorted(wanted):
        return None
    growth.core.extend(by_syndrome[syndrome] for syndrome in wanted)
    logical = sum(1 << growth.core[column] for column in set_bits(small[True].logical))
    rows = [*sides[True].stabilizers, logical ^ sides[True].logical]
    return growth if len(reduced_rows(rows, qubits)) < len(rows) else None


def find_growth(small: CSSCode, large: CSSCode, rng: Random) -> Growth | None:
    """The shortest growth found from a Reed-Muller code, if there is any. Each code has one logical qubit."""
    inner, outer = _sides(small), _sides(large)
    if any(len(outer[is_x].stabilizers) < len(inner[is_x].stabilizers) for is_x in inner):
        return None
    found = [growth for _ in range(_TRIES) if (growth := _one_try(outer, inner, large.n, rng))]
    return min(found, key=lambda growth: len(growth.steps), default=None)
