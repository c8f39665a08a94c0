"""A NamedGate as rows of the circuit table."""

from dataclasses import dataclass, field
from math import tau

from qtower.circuit.model import Op
from qtower.formats.circuits.assembly import MAX_READ_OPERATIONS
from qtower.formats.circuits.conditional import Parity, clifford_if, rotation_if
from qtower.formats.circuits.gate_matrices import MAX_MATRIX_QUBITS
from qtower.formats.circuits.lowering import Piece, any_angle, on_qubits, phase
from qtower.formats.circuits.named_gates import Call, NamedGate
from qtower.formats.circuits.unitaries import clifford_pieces, diagonal_pieces, exact_tableau, one_qubit_pieces
from qtower.support.errors import InputError, LimitError
from qtower.support.limits import require_at_most

_SHORT_DEFINITION = 200  # rows up to which a defined gate is tested for being Clifford as a whole


def has_free_angle(pieces: list[Piece]) -> bool:
    return any(isinstance(piece.arg, float) for piece in pieces)


def _by_matrix(gate: NamedGate) -> list[Piece] | None:
    """A gate on one qubit, a Clifford gate on two, or a diagonal gate."""
    if gate.qubits > MAX_MATRIX_QUBITS:
        return None
    if gate.qubits == 1:
        return one_qubit_pieces(gate.matrix, str(gate), free=True)
    whole = clifford_pieces(gate.matrix) if gate.qubits == 2 else None
    return whole or diagonal_pieces(gate.matrix, str(gate))


def _euler_rotations(gate: NamedGate) -> list[Piece]:
    """Those of Qiskit's `u`, by which all of its one-qubit gates are defined."""
    theta, phi, lam = (any_angle(angle / tau, str(gate)) for angle in gate.angles)
    return [piece for piece in (phase(lam), Piece(Op.RY, arg=theta), phase(phi)) if piece.arg]


@dataclass
class Lowerer:
    """Its rows are on qubits 0, 1, ..."""

    _known: dict[NamedGate, list[Piece]] = field(default_factory=dict)

    def pieces(self, gate: NamedGate) -> list[Piece]:
        if gate not in self._known:
            self._known[gate] = self._lowered(gate)
        return self._known[gate]

    def _expanded(self, parts: list[Call]) -> list[Piece]:
        pieces: list[Piece] = []
        for part, wires in parts:
            pieces += on_qubits(self.pieces(part), wires)
            require_at_most("operations in one gate", len(pieces), MAX_READ_OPERATIONS)
        return pieces

    def _lowered(self, gate: NamedGate) -> list[Piece]:
        """A defined gate keeps the T gates of its definition, unless it is Clifford as a whole."""
        if gate.qubits == 0:
            return []
        if gate.has_tiny_angle and (gate.parts is not None or gate.standard is not None):
            return _euler_rotations(gate) if gate.parts is None else self._expanded(gate.parts)
        if gate.standard is not None and gate.qubits == 1:
            return one_qubit_pieces(gate.matrix, str(gate), free=True)
        if gate.standard is not None and gate.qubits == 2 and (whole := clifford_pieces(gate.matrix)):
            return whole
        try:
            if gate.parts is None:
                raise InputError("it has no definition, and is not diagonal or a Clifford gate on two qubits")
            pieces = self._expanded(gate.parts)
        except LimitError:
            raise
        except InputError as error:
            found = _by_matrix(gate)
            if found is None:
                raise InputError(f"in {gate}: {error}") from None
            return found
        if has_free_angle(pieces):  # they may make up for each other
            found = _by_matrix(gate)
            return pieces if found is None or has_free_angle(found) else found
        if gate.qubits <= 2 and len(pieces) <= _SHORT_DEFINITION:
            return clifford_pieces(gate.matrix) or pieces
        return pieces

    def pieces_if(self, gate: NamedGate, parity: Parity) -> list[Piece]:
        """The gate in those shots in which the parity is 1."""
        if gate.qubits == 0:
            return []
        tableau = exact_tableau(gate.matrix) if gate.qubits <= 2 and not gate.has_tiny_angle else None
        if tableau is not None:
            return clifford_if(tableau, parity)
        pieces = self.pieces(gate)
        if len(pieces) == 1 and pieces[0].kind == Op.PHASE:
            return rotation_if({0: "Z"}, pieces[0].arg, parity)
        if gate.standard is not None or gate.parts is None:
            raise InputError(
                f"only Clifford gates and phase gates may depend on a result, and {gate} is neither; any gate may "
                "run while the checks read 0"
            )
        return [piece for part, wires in gate.parts for piece in on_qubits(self.pieces_if(part, parity), wires)]
