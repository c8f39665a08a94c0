"""Declaring the qubits and variables of an OpenQASM program, and assigning to them."""

from math import prod
from typing import Any

from openqasm3 import ast

from qtower.formats.circuits.bits import Word
from qtower.formats.circuits.program import Cell
from qtower.formats.circuits.qasm import values
from qtower.formats.circuits.qasm.expressions import Evaluator, Qubit, Reference, Variable, describe
from qtower.formats.circuits.qasm.syntax import InvalidError
from qtower.formats.circuits.qasm.values import Type, Value
from qtower.formats.circuits.qiskit_writer import SCRATCH_REGISTER
from qtower.support.errors import InputError
from qtower.support.limits import MAX_QUBITS, require_at_most

_TIMING_TYPES = (ast.DurationType, ast.StretchType)
_TIME = Type("duration")
REAL_TYPES = ("float", "angle")


def listed(found: Any) -> list[Any]:
    return found if isinstance(found, list) else [found]


def _is_real(target: Reference) -> bool:
    return isinstance(target, Variable) and target.type.name in REAL_TYPES


class Variables:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.program = evaluator, evaluator.program
        self._globals = evaluator.names

    def declare(self, name: str, found: Reference) -> None:
        self.evaluator.declare(name, found)
        if self.evaluator.names is self._globals and all(isinstance(item, Cell) for item in listed(found)):
            self.program.registers[name] = listed(found)

    def storage(self, kind: Type) -> Reference:
        if kind.name not in ("bit", "bool"):
            return Variable(kind, None, self.program.condition)
        self.program.spend(kind.width or 1)
        return Cell() if kind.width is None else [Cell() for _ in range(kind.width)]

    def array(self, kind: Type, sizes: list[int]) -> Reference:
        self.program.spend()
        return [self.array(kind, sizes[1:]) for _ in range(sizes[0])] if sizes else self.storage(kind)

    def declare_classical(self, node: ast.ClassicalDeclaration | ast.ConstantDeclaration | ast.IODeclaration) -> None:
        evaluator, name, initial = self.evaluator, node.identifier.name, getattr(node, "init_expression", None)
        if isinstance(node.type, _TIMING_TYPES):  # only a delay or a box can use it, and neither takes any time here
            self.declare(name, Variable(_TIME, None))
            return
        if isinstance(node.type, ast.ArrayType):
            kind = evaluator.type(node.type.base_type)
            sizes = [evaluator.size(size, "size of an array") for size in node.type.dimensions]
            require_at_most("size of an array", prod(sizes), MAX_QUBITS)
            found = self.array(kind, sizes)
        else:
            kind = evaluator.type(node.type)
            found = self.storage(kind)
        if isinstance(node, ast.IODeclaration) and node.io_identifier.name == "input":
            found = Variable(kind, None, is_constant=True)
        if initial is not None:
            self.initialise(found, initial)
        if isinstance(node, ast.ConstantDeclaration):
            found = Variable(kind, evaluator.read(found), is_constant=True)
            values.number(evaluator.read(found))  # refuses one that depends on a result
        self.declare(name, found)
        if (
            isinstance(node.type, ast.BitType)
            and self.evaluator.names is self._globals
            and name in self.program.registers
        ):
            self.program.reported.append(name)

    def initialise(self, target: Reference, node: ast.QASMNode) -> None:
        if not isinstance(node, ast.ArrayLiteral):
            value = self.result(node, real=_is_real(target))
            self.store(target, value, exactly=isinstance(node, ast.QuantumMeasurement), is_new=True)
        elif not isinstance(target, list) or len(target) != len(node.values):
            raise InvalidError(f"{describe(node)} does not have the shape of its array")
        else:
            for item, initial in zip(target, node.values, strict=True):
                self.initialise(item, initial)

    def store(self, target: Reference, value: Value, *, exactly: bool = False, is_new: bool = False) -> None:
        """In Quantinuum's OpenQASM 2 a value is cut or extended to fit its register, unless it must fit `exactly`."""
        program = self.program
        if isinstance(target, Variable):
            if target.is_constant:
                raise InputError("a constant, an input, or single bits of a number cannot be assigned to")
            if target.condition != program.condition:
                raise InputError("only bits and bools may be assigned under a condition that depends on a result")
            target.value = values.cast(value, target.type)
            return
        cells = listed(target)
        if not all(isinstance(cell, Cell) for cell in cells):
            raise InputError("a value is assigned here to qubits, or to a whole array")
        found = values.word(value)
        fits = len(found.bits) == len(cells) or (isinstance(value, int) and 0 <= value < 2 ** len(cells))
        if not fits and (exactly or self.evaluator.version == 3):
            raise InvalidError(f"a value of width {len(found.bits)} is assigned to bits of width {len(cells)}")
        for cell, bit in zip(cells, found.resized(len(cells)).bits, strict=True):
            if is_new:
                cell.value, cell.written_at = bit, program.place
            else:
                program.write(cell, bit)

    def assignment(self, node: ast.ClassicalAssignment) -> None:
        evaluator = self.evaluator
        target = evaluator.reference(node.lvalue)
        if isinstance(target, Variable) and target.type == _TIME:
            return
        value = evaluator.value(node.rvalue, real=_is_real(target))
        if node.op.name != "=":
            symbol = node.op.name.removesuffix("=")
            value = evaluator.operate(symbol, evaluator.read(target), value, real=False)
        self.store(target, value)

    def result(self, node: ast.QASMNode, *, real: bool = False) -> Value:
        """The value of an expression or of a measurement."""
        if not isinstance(node, ast.QuantumMeasurement):
            return self.evaluator.value(node, real=real)
        wires = self.evaluator.qubits(node.qubit)
        return Word(tuple(map(self.program.measure, wires))) if isinstance(wires, list) else self.program.measure(wires)

    def declare_qubits(self, node: ast.QubitDeclaration) -> None:
        program, name = self.program, node.qubit.name
        if self.evaluator.has_physical_qubits:
            raise InputError("declared qubits and physical ones such as $0 cannot be mixed")
        size = 1 if node.size is None else self.evaluator.size(node.size, "size of a register")
        require_at_most("qubits", program.qubits + size, MAX_QUBITS)
        wires = range(program.qubits, program.qubits + size)
        program.qubits += size
        if name == SCRATCH_REGISTER:
            program.scratch.update(wires)
        self.declare(name, Qubit(wires[0]) if node.size is None else [Qubit(wire) for wire in wires])

    def declare_alias(self, node: ast.AliasStatement) -> None:
        found = self.evaluator.reference(node.value)
        if isinstance(found, Variable):
            raise InvalidError("`let` names qubits or bits, and no other value")
        self.declare(node.target.name, found)

    def bind(self, name: str, kind: Type, value: Value) -> None:
        found = self.storage(kind)
        self.store(found, value, is_new=True)
        self.evaluator.declare(name, found)

    def bind_arguments(self, definition: ast.SubroutineDefinition, given: list[Any]) -> None:
        evaluator, used = self.evaluator, []
        for declared, argument in zip(definition.arguments, given, strict=True):
            name = declared.name.name
            if isinstance(declared, ast.ClassicalArgument):
                self.bind(name, evaluator.type(declared.type), argument)
                continue
            qubits: list[Reference] = [Qubit(wire) for wire in listed(argument)]
            size = 1 if declared.size is None else evaluator.whole(declared.size)
            if len(qubits) != size:
                raise InvalidError(
                    f"the argument {name} of {definition.name.name} has {size} qubits, not {len(qubits)}"
                )
            evaluator.declare(name, qubits[0] if declared.size is None else qubits)
            used += listed(argument)
        if len(set(used)) < len(used):
            raise InvalidError(f"{definition.name.name} is given one qubit twice")
