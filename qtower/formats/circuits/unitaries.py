"""Small gates as rows of the circuit table, judged by their matrices. Qubit 0 is the lowest bit of an index."""

from functools import cache
from itertools import product
from math import atan2, cos, pi, sin, tau

import numpy as np
import stim
from scipy.linalg import hadamard

from qtower.algebra.gf2 import Array
from qtower.circuit.model import TURN, Op
from qtower.formats.circuits.gate_matrices import clifford_tableau
from qtower.formats.circuits.lowering import (
    BASIC_GATES,
    HALF,
    FreeAngleError,
    Piece,
    any_angle,
    axis_rotation,
    clifford_gate,
    exact_angle,
    phase,
)

_TOLERANCE = 1e-8  # far below the smallest rotation, 6e-6 radians
_ROUGH_TOLERANCE = 1e-6  # for finding a candidate, before the global phase is fitted
_PAULIS = {"X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
_SINGLE_ROWS = ("I", "X", "Z", "S", "S_DAG", "H", "SQRT_Y", "SQRT_Y_DAG", "CX", "XCZ", "CZ")


def _exact_matrix(tableau: stim.Tableau) -> Array:
    """stim gives single precision. Each entry is 0 or one size, at a multiple of 45° from the others."""
    rough = tableau.to_unitary_matrix(endian="little").astype(np.complex128)
    present = np.abs(rough) > 0.1
    eighths = np.round(np.angle(rough / rough[present][0]) / (pi / 4))
    return np.asarray(present * np.exp(1j * pi / 4 * eighths) / np.sqrt(present[0].sum()))


def _same_gate(first: Array, second: Array) -> bool:
    overlap = np.vdot(first, second) / len(first)
    return bool(abs(overlap) > 0.5 and np.allclose(first * overlap, second, rtol=0, atol=_TOLERANCE))


def exact_tableau(matrix: Array) -> stim.Tableau | None:
    """None if the gate is not Clifford."""
    tableau = clifford_tableau(matrix, _ROUGH_TOLERANCE)
    return tableau if tableau is not None and _same_gate(_exact_matrix(tableau), matrix) else None


def clifford_pieces(matrix: Array) -> list[Piece] | None:
    """A gate on one or two qubits, or None if it is not Clifford."""
    tableau = exact_tableau(matrix)
    if tableau is None:
        return None
    for name in _SINGLE_ROWS:
        if tableau == stim.Tableau.from_named_gate(name):
            return BASIC_GATES[name]
    return clifford_gate(tableau)


@cache
def _one_qubit_cliffords() -> list[Array]:
    """All 24, the identity first."""
    identity = stim.Tableau(1)
    others = [tableau for tableau in stim.Tableau.iter_all(1) if tableau != identity]
    return [_exact_matrix(tableau) for tableau in (identity, *others)]


def turns_about(axis: str, matrix: Array) -> float | None:
    """The angle of a rotation about this axis, or None if the gate is no such rotation."""
    pauli = _PAULIS[axis]
    if not np.allclose(matrix @ pauli, pauli @ matrix, rtol=0, atol=_TOLERANCE):
        return None
    even, odd = np.trace(matrix), np.trace(matrix @ pauli)
    return float(np.angle((even - odd) / (even + odd))) / tau


def _nearest_angle(turns: float, gate: str) -> float:
    """An angle that was worked out from a matrix: exact if it is as near to that as the matrix can tell."""
    try:
        return exact_angle(turns, gate)
    except FreeAngleError:
        return any_angle(turns, gate)


def one_qubit_pieces(matrix: Array, gate: str, *, free: bool = False) -> list[Piece]:
    """With as few non-Clifford rotations as will do. Without `free`, a free angle raises FreeAngleError."""
    angle = _nearest_angle if free else exact_angle
    pieces = clifford_pieces(matrix)
    if pieces is not None:
        return pieces
    for clifford, axis in product(_one_qubit_cliffords(), "ZYX"):
        turns = turns_about(axis, clifford.conj().T @ matrix)
        if turns is not None:
            after = clifford_pieces(clifford) or []
            return axis_rotation(axis, angle(turns, gate)) + ([] if after == [phase(0)] else after)
    (top_left, top_right), (bottom_left, _) = matrix
    theta = angle(2 * atan2(abs(bottom_left), abs(top_left)) / tau, gate)
    if theta % HALF == 0 and not free:  # too near a pole for the other two angles to be known
        raise FreeAngleError(gate)
    first = angle(float(np.angle(-top_right / top_left)) / tau, gate)
    last = angle(float(np.angle(bottom_left / top_left)) / tau, gate)
    return [piece for piece in (phase(first), Piece(Op.RY, arg=theta), phase(last)) if piece.arg % TURN]


def diagonal_pieces(matrix: Array, gate: str) -> list[Piece] | None:
    """A phase on each parity that needs one, or None if the gate is not diagonal."""
    if not np.allclose(matrix, np.diag(matrix.diagonal()), rtol=0, atol=_TOLERANCE):
        return None
    angles = [_nearest_angle(angle / tau, gate) for angle in np.angle(matrix.diagonal() / matrix[0, 0]).tolist()]
    pieces = []
    for subset, total in enumerate((hadamard(len(matrix)) @ angles).tolist()):
        arg = _nearest_angle(-2 * total / (len(matrix) * TURN), gate)
        if subset and arg:
            root, *others = (qubit for qubit in range(subset.bit_length()) if subset >> qubit & 1)
            gather = [Piece(Op.CX, qubit, root) for qubit in others]
            pieces += [*gather, phase(arg, root), *gather]
    return pieces


def u3_matrix(theta: float, phi: float, lam: float) -> Array:
    """R_Z(phi)·R_Y(theta)·R_Z(lam), with the angles in half turns."""
    c, s = cos(theta * pi / 2), sin(theta * pi / 2)
    return np.asarray(np.diag([1, np.exp(1j * pi * phi)]) @ [[c, -s], [s, c]] @ np.diag([1, np.exp(1j * pi * lam)]))
