"""Single Qiskit instructions as rows of the circuit table, for a reader that keeps its own accounts."""

from qiskit.circuit import CircuitInstruction, Delay, Operation

from qtower.algebra.gf2 import Array
from qtower.formats.circuits import gate_lowering
from qtower.formats.circuits.lowering import FreeAngleError, Piece
from qtower.formats.circuits.named_gates import Gates


def matrix_of(operation: Operation) -> Array:
    return operation.to_matrix() if isinstance(operation, Delay) else Gates().of(operation).matrix


class Lowerer:
    def __init__(self) -> None:
        self._gates, self._lowerer = Gates(), gate_lowering.Lowerer()

    def pieces(self, instruction: CircuitInstruction) -> list[Piece]:
        """On qubits 0, 1, ..."""
        gate = self._gates.of(instruction.operation)
        pieces = self._lowerer.pieces(gate)
        if gate_lowering.has_free_angle(pieces):
            raise FreeAngleError(str(gate))
        return pieces
