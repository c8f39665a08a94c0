"""A Program as a user's Gate."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from qtower.formats.circuits.gate import MAX_PARTS, Gate, Part
from qtower.formats.circuits.gate_matrices import MAX_MATRIX_QUBITS, unitary
from qtower.formats.circuits.named_gates import Gates, NamedGate
from qtower.formats.circuits.program import Action, Program
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most


def _not_unitary(name: str) -> InputError:
    return InputError(
        f"it holds {name!r}, which is not diagonal or Clifford: a gate may hold only unitary operations, each with a "
        f"definition or a matrix on up to {MAX_MATRIX_QUBITS} qubits"
    )


def _parts(gate: NamedGate, wires: tuple[int, ...]) -> Iterator[Part]:
    if not wires:
        return
    if gate.own_matrix is not None:
        yield Part(unitary(gate.own_matrix), wires, f"{gate.name!r} on qubit {wires[0]}")
        return
    if gate.parts is None:
        raise _not_unitary(gate.name)
    for part, places in gate.parts:
        yield from _parts(part, tuple(wires[place] for place in places))


def _as_gate(program: Program) -> Gate:
    parts: list[Part] = []
    with program.locating():
        for action, wires, _, place in program.steps:
            program.place = place
            if action is Action.MEASURE or action is Action.RESET:
                raise _not_unitary(action.value)
            for part in _parts(action, wires) if isinstance(action, NamedGate) else ():
                parts.append(part)
                require_at_most("operations in the gate", len(parts), MAX_PARTS)
        if program.unset_read is not None:
            program.place = program.unset_read
            raise InputError("the gate depends on a classical bit that nothing sets")
    return Gate(program.name, program.qubits, parts, notes=tuple(program.notes))


def program_gate(read: Callable[[Gates], Program]) -> Gate:
    """If some angles seem to have too few digits, the program is read a second time with those made exact."""
    program = read(Gates())
    gate, near_angles = _as_gate(program), program.gates.near_angles
    program.warn(keeps_tiny_angles=False)
    if not near_angles:
        return gate
    return replace(gate, near_angles=near_angles, rounded=_as_gate(read(Gates(rounding=True))))
