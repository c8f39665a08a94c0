"""Gates and measurements as rows of the circuit table."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import isfinite
from typing import TYPE_CHECKING, NamedTuple

from qtower.circuit.model import ANGLE_BITS, INNER, MEASUREMENTS, PLAIN, QUARTER, ROTATIONS, TURN, Op
from qtower.formats.circuits.diagonal import Step, controlled_phase, snap
from qtower.support.errors import InputError

if TYPE_CHECKING:
    import stim

HALF, EIGHTH = TURN // 2, TURN // 8
_ROUNDING = 1e-15  # in turns: what arithmetic on angles may leave of 0


class Piece(NamedTuple):
    """A row of the table, less its line. A reader also has kinds of its own, and a free angle is a float."""

    kind: int
    a: int = 0
    b: int = -1
    arg: float = -1
    tag: int = PLAIN


class FreeAngleError(InputError):
    """A rotation that is not a power of any T gate."""

    def __init__(self, gate: str) -> None:
        super().__init__(
            f"{gate} is not a power of any T gate: the angle must be a multiple of 2^-{ANGLE_BITS - 1} half turns"
        )


def exact_angle(turns: float, gate: str) -> int:
    """The ARG of a rotation. Raises FreeAngleError, naming the gate, if there is none."""
    if not isfinite(turns):
        raise FreeAngleError(gate)
    arg = snap(turns % 1) * TURN
    if arg.denominator != 1:
        raise FreeAngleError(gate)
    return int(arg)


def any_angle(turns: float, gate: str) -> float:
    """The ARG of a rotation: an int for a power of a T gate, and otherwise a float. A tiny angle is never 0."""
    if not isfinite(turns):
        raise InputError(f"the angle of {gate} is not a finite number")
    arg = snap(turns % 1) * TURN
    if arg.denominator == 1 and (arg != 0 or abs(turns - round(turns)) < _ROUNDING):
        return int(arg)
    return turns % 1 * TURN


def phase(arg: float, qubit: int = 0) -> Piece:
    return Piece(Op.PHASE, qubit, arg=arg % TURN)


def from_steps(steps: Iterable[Step], gate: str) -> list[Piece]:
    return [
        Piece(kind, a, b, exact_angle(float(turns), gate) if kind in ROTATIONS else -1) for kind, a, b, turns in steps
    ]


def on_qubits(pieces: Iterable[Piece], qubits: Sequence[int]) -> list[Piece]:
    """The same pieces, with qubit i moved to qubits[i]."""
    return [Piece(kind, qubits[a], qubits[b] if b >= 0 else -1, arg, tag) for kind, a, b, arg, tag in pieces]


def _controlled(qubits: int, turns: Fraction) -> list[Piece]:
    return from_steps(controlled_phase(range(qubits), turns), "a controlled phase")


_H, _X, _CX, _XC = Piece(Op.H), Piece(Op.X), Piece(Op.CX, 0, 1), Piece(Op.CX, 1, 0)
_S, _S_DAG = phase(QUARTER), phase(-QUARTER)
_RZ, _RX, _MZ, _MX = Piece(Op.PREP_Z), Piece(Op.PREP_X), Piece(Op.MEASURE_Z), Piece(Op.MEASURE_X)

# Each row here takes its own layer and noise. The ids of saved sweeps hash these rows, so they cannot change.
BASIC_GATES: dict[str, list[Piece]] = {
    name: pieces
    for names, pieces in {
        "I": [phase(0)],
        "X": [_X],
        "Y": [_X, phase(HALF)],
        "Z": [phase(HALF)],
        "H H_XZ": [_H],
        "S SQRT_Z": [_S],
        "S_DAG SQRT_Z_DAG": [_S_DAG],
        "T": [phase(EIGHTH)],
        "T_DAG": [phase(-EIGHTH)],
        "SQRT_X": [_H, _S, _H],
        "SQRT_X_DAG": [_H, _S_DAG, _H],
        "SQRT_Y": [Piece(Op.RY, arg=QUARTER)],
        "SQRT_Y_DAG": [Piece(Op.RY, arg=TURN - QUARTER)],
        "CX CNOT ZCX": [_CX],
        "XCZ": [_XC],
        "CY ZCY": [phase(-QUARTER, 1), _CX, phase(QUARTER, 1)],
        "CZ ZCZ": [Piece(Op.CZ, 0, 1)],
        "SWAP": [_CX, _XC, _CX],
        "CS": _controlled(2, Fraction(1, 4)),
        "CS_DAG": _controlled(2, Fraction(-1, 4)),
        "CCZ": _controlled(3, Fraction(1, 2)),
        "R RZ": [_RZ],
        "RX": [_RX],
        "RY": [_RX, _S],
        "M MZ": [_MZ],
        "MX": [_MX],
        "MY": [_S_DAG, _MX, _S],
        "MR MRZ": [_MZ, _RZ],
        "MRX": [_MX, _RX],
        "MRY": [_S_DAG, _MX, _RX, _S],
    }.items()
    for name in names.split()
}
CONTROLLED_GATES: dict[str, list[Piece]] = {
    "CCX": [Piece(Op.H, 2), *BASIC_GATES["CCZ"], Piece(Op.H, 2)],
    "CH": [Piece(Op.RY, 1, arg=EIGHTH), _CX, Piece(Op.RY, 1, arg=TURN - EIGHTH)],
}
FEEDBACK_KINDS = {"I": (), "X": (Op.FEEDBACK_X,), "Y": (Op.FEEDBACK_X, Op.FEEDBACK_Z), "Z": (Op.FEEDBACK_Z,)}


def inverted(pieces: Iterable[Piece]) -> list[Piece]:
    """The same pieces with the opposite result: each measurement stands between two flips."""
    result = []
    for piece in pieces:
        if piece.kind in MEASUREMENTS:
            flip = Piece(Op.X, piece.a) if piece.kind == Op.MEASURE_Z else phase(HALF, piece.a)
            result += [flip, piece, flip]
        else:
            result.append(piece)
    return result


def clifford_gate(tableau: "stim.Tableau") -> list[Piece]:
    """A Clifford gate on one or two qubits: INNER rows, and then an identity that takes its layer and noise."""
    pieces: list[Piece] = []
    for instruction in tableau.to_circuit("elimination"):
        for group in instruction.target_groups():
            (piece,) = on_qubits(BASIC_GATES[instruction.name], [target.value for target in group])
            if pieces and piece.kind == pieces[-1].kind == Op.PHASE and piece.a == pieces[-1].a:
                piece = phase(piece.arg + pieces.pop().arg, piece.a)
            pieces.append(piece._replace(tag=INNER))
    return [*pieces, phase(0) if len(tableau) == 1 else Piece(Op.II, 0, 1)]


@cache
def stim_gates() -> "dict[str, stim.GateData]":
    """What stim says of each of its instructions, under every alias."""
    import stim

    return {alias: gate for gate in stim.gate_data().values() for alias in gate.aliases}


def _around(product: Mapping[int, str], centre: Piece, negated: bool = False) -> list[Piece]:
    """One row that acts on a Pauli product as it would on Z, between the INNER rows that make it so."""
    root, *others = product
    before = []
    for qubit, letter in product.items():
        if letter == "Y":
            before.append(phase(-QUARTER, qubit))
        if letter != "Z":
            before.append(Piece(Op.H, qubit))
    before += [Piece(Op.CX, qubit, root) for qubit in others]
    if negated:
        before.append(Piece(Op.X, root))
    before = [piece._replace(tag=INNER) for piece in before]
    after = [piece._replace(arg=TURN - piece.arg) if piece.kind == Op.PHASE else piece for piece in before[::-1]]
    return [*before, centre._replace(a=root), *after]


def product_measurement(product: Mapping[int, str], negated: bool, flip: int) -> list[Piece]:
    """`product` has the letter of each qubit, and `flip` is the channel that flips the result, or -1."""
    return _around(product, Piece(Op.MEASURE_Z, arg=flip), negated)


def product_rotation(product: Mapping[int, str], arg: float) -> list[Piece]:
    """exp(−πi·P·arg/TURN), up to a global phase."""
    if arg % TURN == 0:
        return [phase(0, qubit) for qubit in product]
    return _around(product, phase(arg))


def axis_rotation(axis: str, arg: float) -> list[Piece]:
    return [Piece(Op.RY, arg=arg % TURN)] if axis == "Y" else product_rotation({0: axis}, arg)
