"""OpenQASM's gate modifiers. Each keeps the exact phase, which a control turns into a relative one."""

from math import atan2, pi, remainder, tau

import numpy as np
from qiskit.circuit import ControlledGate, library
from scipy.linalg import schur

from qtower.algebra.gf2 import Array
from qtower.formats.circuits.gate_matrices import MAX_MATRIX_QUBITS, TOLERANCE
from qtower.formats.circuits.named_gates import (
    MAX_CONTROLLED_PHASE_QUBITS,
    Call,
    Gates,
    NamedGate,
    defined_gate,
    matrix_gate,
)
from qtower.formats.circuits.unitaries import turns_about
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most

MAX_DEFINED_GATES = 1_000_000  # in one gate, with its definitions and powers written out
_ROUNDING = 1e-14  # what adding up phases may leave of 0


def _require_known(gate: NamedGate) -> Array:
    if gate.own_matrix is None:
        raise InputError(f"{gate} is opaque, so it takes no modifier")
    return gate.own_matrix


def inverse(gate: NamedGate, gates: Gates) -> NamedGate:
    inverses: dict[NamedGate, NamedGate] = {}

    def inverted(gate: NamedGate) -> NamedGate:
        if gate not in inverses:
            name = f"inv @ {gate}"
            if gate.standard is not None:
                inverses[gate] = gates.of(gate.standard.inverse())
            elif gate.parts is None:
                inverses[gate] = matrix_gate(name, _require_known(gate).conj().T)
            else:
                parts = [(inverted(part), wires) for part, wires in reversed(gate.parts)]
                inverses[gate] = defined_gate(name, gate.qubits, parts)
        return inverses[gate]

    return inverted(gate)


def power(gate: NamedGate, exponent: float, gates: Gates) -> NamedGate:
    """A whole power of a gate on several qubits repeats it. Any other takes each eigenvalue's angle in (−π, π]."""
    name = f"pow({exponent:g}) @ {gate}"
    if float(exponent).is_integer() and (gate.qubits > 1 or gate.has_tiny_angle):
        base = gate if exponent >= 0 else inverse(gate, gates)
        require_at_most(f"gates in {name}", abs(exponent) * max(gate.size, 1), MAX_DEFINED_GATES)
        return defined_gate(name, gate.qubits, [(base, tuple(range(gate.qubits)))] * int(abs(exponent)))
    require_at_most(f"the exponent in {name}", abs(exponent), MAX_DEFINED_GATES)
    if isinstance(gate.standard, ControlledGate) and not isinstance(gate.standard, library.CUGate):
        base = power(gates.of(gate.standard.base_gate), exponent, gates)
        return controlled(base, [True] * gate.standard.num_ctrl_qubits, gates)
    triangle, vectors = schur(gate.matrix, output="complex")
    angles = np.angle(triangle.diagonal())
    angles[angles < TOLERANCE - pi] += tau
    matrix = vectors * np.exp(1j * exponent * angles) @ vectors.conj().T
    if gate.qubits <= 1 or np.allclose(matrix, np.diag(matrix.diagonal()), rtol=0, atol=TOLERANCE):
        return matrix_gate(name, matrix)
    return gates.of(library.UnitaryGate(matrix))  # which Qiskit breaks into rotations


def _phase_if(angle: float, states: list[bool], gates: Gates) -> list[Call]:
    """A phase on the one state of qubits 0, 1, ... in which they read `states`."""
    if abs(remainder(angle, tau)) < _ROUNDING:
        return []
    *controls, last = states
    flip = [] if last else [(gates.of(library.XGate()), (len(controls),))]
    gate = gates.of(library.PhaseGate(angle))
    return [*flip, (controlled(gate, controls, gates) if controls else gate, tuple(range(len(states)))), *flip]


def _about_its_axis(gate: NamedGate, states: list[bool], gates: Gates) -> list[Call]:
    """A controlled one-qubit gate: its axis is turned to Z, where it is two phases."""
    matrix, target = gate.matrix, (len(states),)
    zero, one = (1, 0) if turns_about("Z", matrix) is not None else schur(matrix, output="complex")[1][:, 0]
    theta, phi = 2 * atan2(abs(one), abs(zero)), float(np.angle(one * np.conj(zero)))
    turn = gates.of(library.UGate(theta, phi, 0))
    first, second = np.angle((turn.matrix.conj().T @ matrix @ turn.matrix).diagonal()).tolist()
    phases = [*_phase_if(first, states, gates), *_phase_if(remainder(second - first, tau), [*states, True], gates)]
    return [(inverse(turn, gates), target), *phases, (turn, target)] if theta else phases


def controlled(gate: NamedGate, states: list[bool], gates: Gates) -> NamedGate:
    """The controls come first, and the gate acts if they read `states`."""
    count, name = len(states), f"ctrl @ {gate}"
    require_at_most(f"controls of {gate}", count, MAX_CONTROLLED_PHASE_QUBITS - 1)
    if gate.standard is not None:
        state = sum(bit << place for place, bit in enumerate(states))
        return gates.of(gate.standard.control(count, ctrl_state=state, annotated=False))
    if gate.qubits == 1 and not gate.has_tiny_angle:
        is_simple = any(turns_about(axis, gate.matrix) is not None for axis in "ZXY")
        if is_simple or gate.parts is None:
            return defined_gate(name, count + 1, _about_its_axis(gate, states, gates))
    if gate.qubits > 1 and gate.parts is None:
        require_at_most(f"qubits in the matrix of {name}", count + gate.qubits, MAX_MATRIX_QUBITS)
        matrix = np.eye(2 ** (count + gate.qubits), dtype=np.complex128)
        rows = sum(bit << place for place, bit in enumerate(states)) + (np.arange(2**gate.qubits) << count)
        matrix[np.ix_(rows, rows)] = _require_known(gate)
        return matrix_gate(name, matrix)
    known: dict[NamedGate, NamedGate] = {}
    parts, factor = [], complex(1)
    for leaf, wires in gate.leaves(range(count, count + gate.qubits)):
        if not wires:
            factor *= leaf.matrix[0, 0]
            continue
        if leaf not in known:
            known[leaf] = controlled(leaf, states, gates)
        parts.append((known[leaf], (*range(count), *wires)))
    return defined_gate(name, count + gate.qubits, [*_phase_if(float(np.angle(factor)), states, gates), *parts])
