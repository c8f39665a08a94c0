"""The gate that an OpenQASM statement applies, and the qubits that it applies it to."""

from collections import ChainMap
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import remainder, tau
from typing import Any

from openqasm3 import ast

from qtower.formats.circuits import modifiers
from qtower.formats.circuits.named_gates import Call, NamedGate, defined_gate, global_phase
from qtower.formats.circuits.qasm.expressions import Evaluator, Qubit, Reference, Variable
from qtower.formats.circuits.qasm.libraries import FILES, LibraryGate, built_in_gates, included_gates
from qtower.formats.circuits.qasm.syntax import OPAQUE, InvalidError
from qtower.formats.circuits.qasm.values import Type
from qtower.support.limits import require_at_most

_SAME_PHASE = 1e-9


@dataclass(frozen=True, eq=False)
class _Definition:
    """A gate of the file's own, with the gates and constants that could be seen where it was defined."""

    node: ast.QuantumGateDefinition
    gates: "dict[str, LibraryGate | _Definition]"
    constants: ChainMap[str, Reference]
    size: int

    @property
    def parameters(self) -> int:
        return len(self.node.arguments)

    @property
    def qubits(self) -> int:
        return len(self.node.qubits)


def _called_names(node: Any) -> Iterator[str]:
    if isinstance(node, ast.QuantumGate):
        yield node.name.name
    elif isinstance(node, list | ast.Statement):
        for child in node if isinstance(node, list) else vars(node).values():
            yield from _called_names(child)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def broadcast(operands: list[int | list[int]]) -> list[tuple[int, ...]]:
    """A register stands for each of its qubits in turn, and a single qubit is repeated."""
    sizes = {len(operand) for operand in operands if isinstance(operand, list)}
    if len(sizes) > 1:
        raise InvalidError(f"the registers of one statement differ in size: {', '.join(map(str, sorted(sizes)))}")
    groups = [
        tuple(operand[turn] if isinstance(operand, list) else operand for operand in operands)
        for turn in range(max(sizes, default=1))
    ]
    if any(len(set(group)) < len(group) for group in groups):
        raise InvalidError("a gate names one qubit twice")
    return groups


@dataclass
class Calls:
    evaluator: Evaluator
    run_body: Callable[[list[Any]], list[Call]]  # runs the statements of a gate, and gives what they apply
    _visible: dict[str, LibraryGate | _Definition] = field(default_factory=dict)
    _made: dict[object, NamedGate] = field(default_factory=dict)
    _leads: dict[NamedGate, float] = field(default_factory=dict)  # how far its phase is ahead of Qiskit's reading

    def __post_init__(self) -> None:
        self._visible.update(built_in_gates(self.evaluator.version))

    def include(self, file: str) -> None:
        own = {name: gate for name, gate in self._visible.items() if isinstance(gate, _Definition)}
        self._visible.update(included_gates(file) | own)

    def _find(self, name: str) -> LibraryGate | _Definition:
        if name not in self._visible:
            holders = [file for file in FILES if name in included_gates(file)]
            hint = f"; {' or '.join(holders)} has one of that name" if holders else ""
            raise InvalidError(f"the gate {name[:40]!r} is not defined{hint}")
        return self._visible[name]

    def define(self, node: ast.QuantumGateDefinition) -> None:
        """From here on it takes the place of a library's gate of that name, unless it is opaque."""
        name, called = node.name.name, list(_called_names(node.body))
        earlier = self._visible.get(name)
        if isinstance(earlier, _Definition):
            raise InvalidError(f"the gate {name!r} is defined twice")
        signature = len(node.arguments), len(node.qubits)
        if called == [OPAQUE] and earlier is not None and (earlier.parameters, earlier.qubits) == signature:
            return
        gates = {callee: self._find(callee) for callee in called if callee != OPAQUE}
        size = sum(getattr(gates.get(callee), "size", 1) for callee in called)
        require_at_most(f"gates in the definition of {name!r}", size, modifiers.MAX_DEFINED_GATES)
        self._visible[name] = _Definition(node, gates, self.evaluator.constants(), max(size, 1))

    def _from_library(self, name: str, known: LibraryGate, angles: tuple[float, ...]) -> NamedGate:
        try:
            operation = known.make(*angles)
        except Exception as error:  # Qiskit has a type of its own for each bad argument
            raise InvalidError(f"{name} cannot take {angles}: {error}") from None
        if operation is None:
            return global_phase(0)
        gate = self.evaluator.program.gates.of(operation)
        lead = known.phase(*gate.angles)
        if lead:
            gate = defined_gate(name, 1, [(gate, (0,)), (global_phase(lead), ())], gate.angles)
            self._leads[gate] = lead
        return gate

    def _from_definition(self, known: _Definition, angles: tuple[float, ...]) -> NamedGate:
        node, evaluator, outer = known.node, self.evaluator, self._visible
        if list(_called_names(node.body)) == [OPAQUE]:
            return NamedGate(node.name.name, known.qubits, angles)
        self._visible = known.gates
        with evaluator.scope(known.constants):
            for parameter, angle in zip(node.arguments, angles, strict=True):
                evaluator.declare(parameter.name, Variable(Type("float"), angle))
            for wire, qubit in enumerate(node.qubits):
                evaluator.declare(qubit.name, Qubit(wire))
            parts = self.run_body(node.body)
        self._visible = outer
        gate = defined_gate(node.name.name, known.qubits, parts, angles)
        require_at_most(f"gates in the definition of {gate.name!r}", gate.size, modifiers.MAX_DEFINED_GATES)
        self._leads[gate] = sum(self._leads.get(part, 0.0) for part, _ in parts)
        return gate

    def _unmodified(self, node: ast.QuantumGate | ast.QuantumPhase) -> NamedGate:
        if isinstance(node, ast.QuantumPhase):
            return global_phase(self.evaluator.real(node.argument))
        name, known = node.name.name, self._find(node.name.name)
        angles = tuple(map(self.evaluator.real, node.arguments))
        if len(angles) != known.parameters:
            raise InvalidError(f"{name} takes {_counted(known.parameters, 'parameter')}, not {len(angles)}")
        if (known, angles) not in self._made:
            if isinstance(known, LibraryGate):
                self._made[known, angles] = self._from_library(name, known, angles)
            else:
                self._made[known, angles] = self._from_definition(known, angles)
        return self._made[known, angles]

    def _modified(self, gate: NamedGate, keyword: str, amount: float | tuple[bool, ...]) -> NamedGate:
        gates, lead = self.evaluator.program.gates, self._leads.get(gate, 0.0)
        if isinstance(amount, tuple):
            found = modifiers.controlled(gate, list(amount), gates)
        else:
            found = modifiers.inverse(gate, gates) if keyword == "inv" else modifiers.power(gate, amount, gates)
        if not isinstance(amount, tuple) and amount.is_integer():
            if lead:
                self._leads[found] = lead * amount
        elif abs(remainder(lead, tau)) > _SAME_PHASE:
            self.evaluator.program.doubt(
                f"`{keyword} @` makes the phase of U, u2 or u3 matter. It is taken from the OpenQASM 3 specification; "
                "Qiskit's differs, and Qiskit reads this as another gate"
            )
        return found

    def _gate(self, node: ast.QuantumGate | ast.QuantumPhase) -> NamedGate:
        gate = self._unmodified(node)
        changes: list[tuple[str, Any]] = []  # the outermost first, with controls in a row joined
        for modifier in node.modifiers:
            keyword, argument = modifier.modifier.name, modifier.argument
            if keyword in ("inv", "pow"):
                changes.append((keyword, -1.0 if argument is None else self.evaluator.real(argument)))
                continue
            states = (keyword == "ctrl",) * (1 if argument is None else self.evaluator.size(argument, "controls"))
            earlier = changes.pop()[1] if changes and changes[-1][0] == "ctrl" else ()
            changes.append(("ctrl", earlier + states))
        for change in reversed(changes):
            if (gate, change) not in self._made:
                self._made[gate, change] = self._modified(gate, *change)
            gate = self._made[gate, change]
        return gate

    def applied(self, node: ast.QuantumGate | ast.QuantumPhase) -> list[Call]:
        gate, operands = self._gate(node), [self.evaluator.qubits(operand) for operand in node.qubits]
        if gate.qubits == 0:  # a global phase, or a wait
            return [(gate, ())]
        if len(operands) != gate.qubits:
            raise InvalidError(f"{gate} acts on {_counted(gate.qubits, 'qubit')}, not {len(operands)}")
        return [(gate, wires) for wires in broadcast(operands)]
