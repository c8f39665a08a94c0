"""Gates that depend on a parity of results, as rows of the circuit table.

A Pauli gate is feedback. A rotation about a Pauli P is two rotations by half its angle, one of which stands between
two feedbacks that anticommute with P: they reverse it, so that the halves add up or cancel. A Clifford gate is a few
quarter turns and a Pauli. The halves are INNER rows, so the whole takes the layer and the noise of one gate.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import stim

from qtower.circuit.model import INNER, QUARTER, Op
from qtower.formats.circuits.lowering import (
    BASIC_GATES,
    FEEDBACK_KINDS,
    HALF,
    Piece,
    on_qubits,
    phase,
    product_rotation,
)


class Parity(NamedTuple):
    """The XOR of the results of some measurements and a constant."""

    records: Sequence[int]
    constant: bool


def _feedback(letter: str, qubit: int, parity: Parity) -> list[Piece]:
    return [Piece(kind, qubit, arg=record) for record in parity.records for kind in FEEDBACK_KINDS[letter]]


def pauli_if(letter: str, qubit: int, parity: Parity) -> list[Piece]:
    always = on_qubits(BASIC_GATES[letter], [qubit]) if parity.constant else []
    return [*always, *_feedback(letter, qubit, parity)]


def _letters(pauli: stim.PauliString) -> dict[int, str]:
    return {qubit: "IXYZ"[pauli[qubit]] for qubit in pauli.pauli_indices()}


def rotation_if(axis: Mapping[int, str], arg: float, parity: Parity) -> list[Piece]:
    """Its last rotation is the one that is not INNER. It opens with feedback, which waits for the results."""
    qubit, letter = next(iter(axis.items()))
    reversal = _feedback("X" if letter == "Z" else "Z", qubit, parity)
    half = arg // 2 if isinstance(arg, int) and arg % 2 == 0 else arg / 2
    reversible = [*product_rotation(axis, half if parity.constant else -half), *reversal]
    return [*reversal, *_inner(reversible), *product_rotation(axis, half)]


def _inner(pieces: list[Piece]) -> list[Piece]:
    return [piece._replace(tag=INNER) for piece in pieces]


def _quarter_turns(axes: Sequence[str], signs: Sequence[int], qubits: int) -> stim.Tableau:
    circuit = stim.Circuit(f"I {qubits - 1}")
    for axis, sign in zip(axes, signs, strict=True):
        circuit.append("SPP" if sign > 0 else "SPP_DAG", stim.target_combined_paulis(stim.PauliString(axis)))
    return circuit.to_tableau()


def _unsigned(tableau: stim.Tableau) -> bytes:
    return b"".join(block.tobytes() for block in tableau.to_numpy()[:4])


@cache
def _axes_of_cliffords(qubits: int) -> dict[bytes, tuple[str, ...]]:
    """For each Clifford gate up to a Pauli, the axes of some quarter turns that make it. They commute if they can."""
    axes = ["".join(letters) for letters in product("IZXY", repeat=qubits)][1:]
    queue = [
        chosen
        for count in range(2**qubits)
        for chosen in combinations(axes, count)
        if all(stim.PauliString(a).commutes(stim.PauliString(b)) for a, b in combinations(chosen, 2))
    ]
    turns = {axis: _quarter_turns([axis], [1], qubits) for axis in axes}
    tableaus = [_quarter_turns(chosen, [1] * len(chosen), qubits) for chosen in queue]
    found: dict[bytes, tuple[str, ...]] = {}
    for chosen, tableau in zip(queue, tableaus, strict=True):  # both grow on the way
        if found.setdefault(_unsigned(tableau), chosen) is chosen:
            queue += [(*chosen, axis) for axis in axes]
            tableaus += [tableau.then(turn) for turn in turns.values()]
    return found


def clifford_if(tableau: stim.Tableau, parity: Parity) -> list[Piece]:
    """A Clifford gate on qubit 0, or on qubits 0 and 1."""
    qubits = len(tableau)
    axes = _axes_of_cliffords(qubits)[_unsigned(tableau)]
    remainders = {
        signs: _quarter_turns(axes, signs, qubits).inverse().then(tableau).to_pauli_string()
        for signs in product((1, -1), repeat=len(axes))
    }
    signs = min(remainders, key=lambda signs: remainders[signs].weight)
    pieces = []
    for axis, sign in zip(axes, signs, strict=True):
        pieces += rotation_if(_letters(stim.PauliString(axis)), sign * QUARTER, parity)
    for qubit, letter in _letters(remainders[signs]).items():
        pieces += pauli_if(letter, qubit, parity)
    if not axes:
        return pieces
    waiting = len(parity.records)
    return [*pieces[:waiting], *_inner(pieces[waiting:]), phase(0) if qubits == 1 else Piece(Op.II, 0, 1)]


def measured_and(factors: Sequence[Parity]) -> list[Piece]:
    """Rows on qubit 0 whose one measurement reads the AND of the factors.

    The AND of k bits is the mean, over all subsets of them, of ±1 by the parity of the subset's zeros. So 2^k
    rotations, each reversed by one such parity, add up to a Z on |+> or to nothing.
    """
    share, sign = HALF >> len(factors), 1
    pieces = [Piece(Op.PREP_X), phase(share)]
    for step in range(1, 2 ** len(factors)):  # in Gray's order, one factor joins or leaves the subset at each step
        factor = factors[(step & -step).bit_length() - 1]
        sign = sign if factor.constant else -sign
        pieces += [*_feedback("X", 0, factor), phase(sign * share)]
    return [*pieces, *_feedback("X", 0, factors[-1]), Piece(Op.MEASURE_X)]
