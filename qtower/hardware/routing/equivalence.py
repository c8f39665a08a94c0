"""A proof that a transpiled circuit equals the original, from the two circuits alone.

Each T gate is replaced by a copy of its qubit onto a probe, where the gate could act instead, and each
measurement by a copy onto a record. What is left is Clifford. If both circuits put the probes and records
in one state, they agree with the true gates, and under any faults on those gates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import stim

from qtower.algebra.gf2 import Array
from qtower.formats.circuits.gate_matrices import clifford_tableau

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Operation

_ROUNDING = 1e-12  # in an entry of a gate's matrix

Kept = tuple[str, str]  # "probe" or "record", and which one
Wire = int | Kept  # a qubit; below 0, a fresh one that takes what is discarded


class NotProvedError(Exception):
    """The circuits differ, or the transpiled one is not Clifford between its T gates."""


@dataclass
class _Probed:
    """A Qiskit circuit as Clifford steps on named wires. Probes and records are kept, and the rest traced out."""

    steps: list[tuple[stim.Tableau, Sequence[Wire]]] = field(default_factory=list)
    gates: dict[str, Array] = field(default_factory=dict)  # by the label of the barrier before each
    _waiting: dict[int, Array] = field(default_factory=dict)
    _guarded: dict[int, str] = field(default_factory=dict)

    def _clifford(self, matrix: Array, wires: Sequence[Wire]) -> None:
        if (tableau := clifford_tableau(matrix, _ROUNDING)) is None:
            raise NotProvedError("a gate outside the T gates is not Clifford")
        self.steps.append((tableau, wires))

    def _named(self, name: str, *wires: Wire) -> None:
        self.steps.append((stim.Tableau.from_named_gate(name), list(wires)))

    def _flush(self, qubit: int) -> None:
        matrix = self._waiting.pop(qubit, np.eye(2))
        if (label := self._guarded.pop(qubit, None)) is None:
            self._clifford(matrix, [qubit])
            return
        if label in self.gates:
            raise NotProvedError("a T gate appears twice")
        self.gates[label] = matrix
        basis = "I" if abs(matrix[0, 1]) < _ROUNDING else "H_YZ"  # T_Y is diagonal in the Y basis
        self._named(basis, qubit)
        self._named("CX", qubit, ("probe", label))
        self._named(basis, qubit)

    def read(self, circuit: "QuantumCircuit") -> "_Probed":
        from qiskit.circuit import Barrier, Measure, Reset

        for instruction in circuit.data:
            operation, qubits = instruction.operation, [circuit.find_bit(q).index for q in instruction.qubits]
            if len(qubits) == 1 and not isinstance(operation, Barrier | Measure | Reset):
                self._waiting[qubits[0]] = _matrix(operation) @ self._waiting.get(qubits[0], np.eye(2))
                continue
            for qubit in qubits:
                self._flush(qubit)
            if isinstance(operation, Measure):
                self._named("CX", qubits[0], ("record", str(circuit.find_bit(instruction.clbits[0]).index)))
                self._named("CX", qubits[0], -len(self.steps))
            elif isinstance(operation, Reset):
                self._named("SWAP", qubits[0], -len(self.steps))
            elif not isinstance(operation, Barrier):
                self._clifford(_matrix(operation), qubits)
            elif operation.label:
                self._guarded[qubits[0]] = operation.label
        return self

    def state(self) -> tuple[list[Kept], list[str]]:
        """The kept wires, and the canonical stabilizers of their state."""
        wires = {wire for _, used in self.steps for wire in used}
        kept = sorted(wire for wire in wires if isinstance(wire, tuple))
        traced = sorted(wire for wire in wires if isinstance(wire, int))
        order: list[Wire] = [*traced, *kept]
        index = {wire: i for i, wire in enumerate(order)}
        simulator, hidden = stim.TableauSimulator(), len(traced)
        simulator.set_num_qubits(len(wires))
        for tableau, used in self.steps:
            simulator.do_tableau(tableau, [index[wire] for wire in used])
        found = [str(stabilizer) for stabilizer in simulator.canonical_stabilizers()]
        return kept, [text[0] + text[1 + hidden :] for text in found if not text[1 : 1 + hidden].strip("_")]


def _matrix(operation: "Operation") -> Array:
    """What a gate does, whatever it is called."""
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    try:
        return np.asarray(Operator(operation).data)
    except QiskitError as error:
        raise NotProvedError(f"{operation.name!r} is not a gate with a known matrix") from error


def _same_gate(a: Array, b: Array) -> bool:
    overlap = np.vdot(a, b)
    return bool(abs(overlap) > 0.5 and np.allclose(a * overlap / abs(overlap), b, rtol=0, atol=_ROUNDING))


def prove_equivalent(original: "QuantumCircuit", routed: "QuantumCircuit") -> None:
    """Raise NotProvedError unless two Qiskit circuits, with their T gates between labelled barriers, are equal."""
    first, second = _Probed().read(original), _Probed().read(routed)
    if first.gates.keys() != second.gates.keys():
        raise NotProvedError("a T gate was lost")
    if not all(_same_gate(matrix, second.gates[label]) for label, matrix in first.gates.items()):
        raise NotProvedError("a T gate was changed")
    if first.state() != second.state():
        raise NotProvedError("the Clifford gates or measurements differ")
