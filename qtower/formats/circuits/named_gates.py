"""A gate of OpenQASM or Qiskit, with its exact phase. It is what its matrix or its parts say, whatever its name."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import isfinite, pi, remainder, tau
from numbers import Real

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    ControlledGate,
    Delay,
    Gate,
    Operation,
    ParameterExpression,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator
from scipy.sparse import SparseEfficiencyWarning

from qtower.algebra.gf2 import Array
from qtower.circuit.model import TURN
from qtower.formats.circuits.diagonal import COARSE_GRID, snap
from qtower.formats.circuits.gate_matrices import MAX_MATRIX_QUBITS, TOLERANCE, applied, unitary
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most

MAX_CONTROLLED_PHASE_QUBITS = 12
_NEAR = 2e-3  # an angle is near a multiple of π/2^m if it is within this over 2^m, as 3.14 is of π
_FINEST_NEAR = 10  # the largest such m
_FLOAT_ERROR = 1e-12  # of an angle that was worked out in floating point
_BLUR = 2 * TOLERANCE  # a matrix does not tell apart two angles this near
_PHASE_GATES = (
    library.ZGate,
    library.SGate,
    library.SdgGate,
    library.TGate,
    library.TdgGate,
    library.PhaseGate,
    library.RZGate,
)

Call = tuple["NamedGate", tuple[int, ...]]  # a gate and its qubits


def is_tiny(angle: float) -> bool:
    return _FLOAT_ERROR < abs(angle) < _BLUR


class NamedGate:
    """It has a matrix of its own, or parts, or both. One with neither is opaque. The name is for messages only."""

    standard: Gate | None = None  # the gate of Qiskit's standard library that this is

    def __init__(self, name: str, qubits: int, angles: Sequence[float] = ()) -> None:
        self.name, self.qubits, self.angles = name, qubits, tuple(angles)

    def __str__(self) -> str:
        return self.name[:40] + (f"({', '.join(f'{angle:.12g}' for angle in self.angles)})" if self.angles else "")

    @cached_property
    def own_matrix(self) -> Array | None:
        return None

    @cached_property
    def parts(self) -> list[Call] | None:
        return None

    @cached_property
    def size(self) -> int:
        """The gates that it stands for, with all definitions written out."""
        return 1 if self.standard is not None or self.parts is None else sum(part.size for part, _ in self.parts)

    @cached_property
    def has_tiny_angle(self) -> bool:
        """If so, its matrix would pass for that of a gate without the rotation."""
        if self.standard is not None or self.parts is None:
            return any(map(is_tiny, self.angles))
        return any(part.has_tiny_angle for part, _ in self.parts)

    @cached_property
    def matrix(self) -> Array:
        """Qubit 0 is the lowest bit of an index."""
        require_at_most(f"qubits in the matrix of {self}", self.qubits, MAX_MATRIX_QUBITS)
        if self.own_matrix is not None:
            return self.own_matrix
        if self.parts is None:
            raise InputError(f"{self} is not a gate with a known matrix or definition")
        matrix = np.eye(2**self.qubits, dtype=np.complex128)
        for part, wires in self.parts:
            matrix = applied(part.matrix, wires, matrix)
        return matrix

    def leaves(self, wires: Sequence[int]) -> Iterator[Call]:
        """Its parts on these qubits, written out down to standard gates and gates that have no parts."""
        if self.standard is not None or self.parts is None:
            yield self, tuple(wires)
            return
        for part, places in self.parts:
            yield from part.leaves([wires[place] for place in places])


def defined_gate(name: str, qubits: int, parts: list[Call], angles: Sequence[float] = ()) -> NamedGate:
    gate = NamedGate(name, qubits, angles)
    gate.parts = parts
    return gate


def matrix_gate(name: str, matrix: Array) -> NamedGate:
    gate = NamedGate(name, len(matrix).bit_length() - 1)
    gate.own_matrix = matrix
    return gate


def global_phase(angle: float) -> NamedGate:
    """A gate on no qubits."""
    return matrix_gate("gphase", np.exp([[1j * angle]]))


def _swaps(pattern: Sequence[int]) -> QuantumCircuit:
    """Qubit pattern[i] moves to place i."""
    circuit = QuantumCircuit(len(pattern))
    held, places = list(range(len(pattern))), list(range(len(pattern)))
    for place, qubit in enumerate(pattern):
        source = places[qubit]
        if source != place:
            circuit.swap(place, source)
            held[source], places[held[place]] = held[place], source
    return circuit


def _controlled_phase(gate: ControlledGate) -> QuantumCircuit:
    """Qiskit's own definition of a wide one is far from diagonal on the way."""
    require_at_most("qubits of a controlled phase", gate.num_qubits, MAX_CONTROLLED_PHASE_QUBITS)
    entries = np.ones((2, 2**gate.num_ctrl_qubits), np.complex128)
    entries[:, gate.ctrl_state] = gate.base_gate.to_matrix().diagonal()
    return library.DiagonalGate(entries.ravel()).definition


def definition_of(operation: Operation) -> QuantumCircuit | None:
    if isinstance(operation, library.PermutationGate):
        return _swaps(operation.pattern.tolist())
    is_controlled_phase = isinstance(operation, ControlledGate) and isinstance(operation.base_gate, _PHASE_GATES)
    if is_controlled_phase and operation.num_qubits > MAX_MATRIX_QUBITS:
        return _controlled_phase(operation)
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    try:
        return getattr(operation, "definition", None)
    except (QiskitError, ArithmeticError) as error:  # its angles are worked out only now
        raise InputError(f"{operation.name!r} cannot be written out: {error}") from error


class _QiskitGate(NamedGate):
    def __init__(self, operation: Operation, gates: "Gates") -> None:
        angles = [value for value in getattr(operation, "params", ()) if isinstance(value, int | float)]
        super().__init__(operation.name, operation.num_qubits, angles)
        self._operation, self._gates = operation, gates

    @cached_property
    def own_matrix(self) -> Array | None:
        operation = self._operation
        if self.qubits > MAX_MATRIX_QUBITS or type(operation).__module__ == "qiskit.qasm2.parse":
            return None  # a gate that a file defines would only multiply its definition out
        if not isinstance(operation, Gate | AnnotatedOperation):
            return None
        try:
            with warnings.catch_warnings(action="ignore", category=SparseEfficiencyWarning):  # of an evolution gate
                matrix = np.asarray(operation.to_matrix() if isinstance(operation, Gate) else Operator(operation).data)
        except (QiskitError, TypeError):
            return None
        if matrix.shape != (2**self.qubits,) * 2 or not unitary(matrix).is_unitary:
            raise InputError(f"the matrix of {self.name!r} is not unitary, to {TOLERANCE:g}")
        return matrix

    @cached_property
    def parts(self) -> list[Call] | None:
        definition = definition_of(self._operation)
        if definition is None:
            return None
        places = {qubit: place for place, qubit in enumerate(definition.qubits)}
        parts = [
            (self._gates.of(instruction.operation), tuple(places[qubit] for qubit in instruction.qubits))
            for instruction in definition.data
            if not isinstance(instruction.operation, Barrier | Delay)
        ]
        return [*parts, (self._gates.of(library.GlobalPhaseGate(definition.global_phase)), ())]


def _meant_angle(angle: float) -> Fraction | None:
    """The multiple of π that an angle with too few digits seems to stand for."""
    if (snap(angle / tau % 1) * TURN).denominator == 1:
        return None
    for m in range(_FINEST_NEAR + 1):
        multiple = Fraction(round(angle / pi * 2**m), 2**m)
        if abs(angle - pi * multiple) < _NEAR / 2**m:
            return multiple
    return None


@dataclass
class Gates:
    """Makes a NamedGate of each Qiskit operation. Only a standard gate is known by its name and parameters.

    `near_angles` has each angle that seems to have too few digits, and the multiple of π that it is near. With
    `rounding`, that takes its place. `blurred` has each angle that is too near an exact one for a matrix to tell
    them apart, though further than floating point explains, and its distance.
    """

    rounding: bool = False
    near_angles: dict[float, Fraction] = field(default_factory=dict)
    blurred: dict[float, float] = field(default_factory=dict)
    _known: dict[object, NamedGate] = field(default_factory=dict)

    def of(self, operation: Operation) -> NamedGate:
        is_standard = CircuitInstruction(operation).is_standard_gate()
        key = (operation.name, *operation.params) if is_standard else id(operation)  # a _QiskitGate keeps it alive
        if key not in self._known:
            for value in getattr(operation, "params", ()):
                is_unbound = isinstance(value, ParameterExpression) and value.parameters
                if is_unbound or (isinstance(value, Real) and not isfinite(value)):
                    raise InputError(f"{operation.name} has a parameter that is not a number: {value}")
            self._known[key] = self._standard(operation) if is_standard else _QiskitGate(operation, self)
        return self._known[key]

    def _standard(self, operation: Gate) -> NamedGate:
        angles = [float(value) for value in operation.params]
        if operation.num_qubits == 0:
            return global_phase(angles[0])
        near = {angle: multiple for angle in angles if (multiple := _meant_angle(angle)) is not None}
        self.near_angles.update(near)
        for angle in angles:
            distance = abs(remainder(angle, tau / COARSE_GRID))
            if _FLOAT_ERROR * max(1, abs(angle)) < distance < _BLUR:
                self.blurred[angle] = distance
        if near and self.rounding:
            operation = operation.copy()
            operation.params = [pi * near[angle] if angle in near else angle for angle in angles]
        gate = _QiskitGate(operation, self)
        gate.standard = operation
        return gate
