"""Running the statements of an OpenQASM text into a Program. What cannot be run is refused by line."""

from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from openqasm3 import ast

from qtower.formats.circuits.assembly import read_header
from qtower.formats.circuits.bits import ONE, ZERO, Bit
from qtower.formats.circuits.named_gates import Call, Gates
from qtower.formats.circuits.program import Action, Jump, Place, Program
from qtower.formats.circuits.qasm import values
from qtower.formats.circuits.qasm.calls import Calls
from qtower.formats.circuits.qasm.expressions import Evaluator, Reference, Variable, describe
from qtower.formats.circuits.qasm.syntax import InvalidError, QasmSyntaxError, source_of
from qtower.formats.circuits.qasm.values import Value
from qtower.formats.circuits.qasm.variables import REAL_TYPES, Variables, listed
from qtower.formats.circuits.qiskit_writer import IDEAL_LABEL
from qtower.support.errors import InputError

_JUMPS = {ast.BreakStatement: "break", ast.ContinueStatement: "continue"}
_OUTSIDE_THE_LANGUAGE = {
    ast.Pragma: "a pragma may stand for a gate or for noise, and qtower knows none: remove it if it stands for neither",
    ast.ExternDeclaration: "an extern function is defined outside the program, so qtower cannot run it",
    ast.CalibrationStatement: "qtower runs gates, and not pulses",
    ast.CalibrationDefinition: "qtower runs gates, and not pulses",
}


class _Ended(Exception):
    """The program has come to an `end` in every shot."""


class _Runner:
    def __init__(self, program: Program, version: int) -> None:
        self.program = program
        self.evaluator = Evaluator(program, version, self.call)
        self.calls = Calls(self.evaluator, self.gate_body)
        self.variables = Variables(self.evaluator)
        self.subroutines: dict[str, tuple[ast.SubroutineDefinition, ChainMap[str, Reference]]] = {}
        self.parts: list[Call] | None = None  # of the gate whose body is running

    def run(self, node: Any) -> None:
        program, evaluator = self.program, self.evaluator
        program.spend()
        program.place = Place("line", node.span.start_line)
        for annotation in getattr(node, "annotations", ()):
            program.doubt(f"the annotation @{annotation.keyword[:40]} is ignored")
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self.apply(node)
            case ast.QuantumMeasurementStatement():
                self.measure(node)
            case ast.QuantumReset():
                for wire in listed(evaluator.qubits(node.qubits)):
                    program.add(Action.RESET, [wire])
            case ast.QuantumBarrier() | ast.DelayInstruction():
                self.wait(node.qubits)
            case ast.ClassicalAssignment():
                self.variables.assignment(node)
            case ast.BranchingStatement():
                condition = self.truth(node.condition)
                program.branch(condition, partial(self.block, node.if_block))
                program.branch(~condition, partial(self.block, node.else_block))
            case ast.SwitchStatement():
                self.switch(node)
            case ast.ForInLoop():
                self.for_loop(node)
            case ast.WhileLoop():
                program.loop_while(partial(self.truth, node.while_condition), partial(self.block, node.block))
            case ast.CompoundStatement():
                self.block(node.statements)
            case ast.Box():
                self.block(node.body)
            case ast.BreakStatement() | ast.ContinueStatement():
                raise Jump(_JUMPS[type(node)], program.condition)
            case ast.ReturnStatement():
                value = None if node.expression is None else self.variables.result(node.expression)
                raise Jump("return", program.condition, value)
            case ast.EndStatement():
                self.end()
            case ast.ExpressionStatement():
                self.discard(node.expression)
            case _:
                self.declaration(node)

    def declaration(self, node: Any) -> None:
        evaluator = self.evaluator
        match node:
            case ast.Include():
                self.calls.include(node.filename)
            case ast.QubitDeclaration():
                self.variables.declare_qubits(node)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self.variables.declare_classical(node)
            case ast.AliasStatement():
                self.variables.declare_alias(node)
            case ast.QuantumGateDefinition():
                self.calls.define(node)
            case ast.SubroutineDefinition():
                if node.name.name in self.subroutines or node.name.name in values.FUNCTIONS:
                    raise InvalidError(f"the function {node.name.name!r} is defined twice")
                if any(isinstance(getattr(given, "type", None), ast.ArrayReferenceType) for given in node.arguments):
                    raise InputError("qtower runs no subroutine that takes an array")
                self.subroutines[node.name.name] = node, evaluator.constants()
            case ast.CalibrationGrammarDeclaration():
                pass
            case _ if type(node).__name__ == "QuantumNop":  # only the newest parser has this class
                self.wait(node.operands)
            case _:
                raise InputError(_OUTSIDE_THE_LANGUAGE.get(type(node), f"qtower cannot run {describe(node)}"))

    def block(self, statements: Sequence[Any]) -> None:
        with self.evaluator.scope():
            for statement in statements:
                self.run(statement)

    def truth(self, node: ast.Expression) -> Bit:
        return values.truth(self.evaluator.value(node, real=False))

    def end(self) -> None:
        if self.parts is not None:
            raise InvalidError("a gate cannot end the program")
        self.program.running &= ~self.program.condition
        if self.program.running == ZERO:
            raise _Ended

    # Qubits

    def apply(self, node: ast.QuantumGate | ast.QuantumPhase) -> None:
        calls = self.calls.applied(node)
        if self.parts is not None:
            self.program.spend(len(calls))
            self.parts += calls
            return
        for gate, wires in calls:
            self.program.add(gate, wires)

    def gate_body(self, statements: list[Any]) -> list[Call]:
        place, outer, parts = self.program.place, self.parts, list[Call]()
        self.parts = parts
        self.block(statements)
        self.program.place, self.parts = place, outer
        return parts

    def wait(self, operands: Sequence[ast.QASMNode]) -> None:
        wires = [wire for operand in operands for wire in listed(self.evaluator.qubits(operand))]
        if self.parts is None:
            self.program.add(Action.WAIT, wires or range(self.program.qubits))

    def measure(self, node: ast.QuantumMeasurementStatement) -> None:
        result = self.variables.result(node.measure)
        if node.target is not None:
            self.variables.store(self.evaluator.reference(node.target), result, exactly=True)

    # Control flow

    def switch(self, node: ast.SwitchStatement) -> None:
        target, unmatched, seen = self.evaluator.value(node.target, real=False), ONE, set()
        for labels, body in node.cases:
            taken = ZERO  # the labels exclude each other, so XOR serves for OR
            for label in map(self.evaluator.whole, labels):
                if label in seen:
                    raise InvalidError(f"the case {label} comes twice")
                seen.add(label)
                taken ^= values.truth(values.binary("==", target, label))
            unmatched ^= taken
            self.program.branch(taken, partial(self.block, body.statements))
        if node.default is not None:
            self.program.branch(unmatched, partial(self.block, node.default.statements))

    def for_loop(self, node: ast.ForInLoop) -> None:
        evaluator, over = self.evaluator, node.set_declaration
        kind = evaluator.type(node.type)
        items: Sequence[Value]
        if isinstance(over, ast.RangeDefinition):
            items = evaluator.span(over)
        elif isinstance(over, ast.DiscreteSet):
            items = [evaluator.value(item, real=kind.name in REAL_TYPES) for item in over.values]
        elif isinstance(found := evaluator.reference(over), list):
            items = [evaluator.read(item) for item in found]
        elif isinstance(found, Variable) and found.type.name == "bit":
            items = evaluator.bits_of(found)
        else:
            raise InvalidError("a loop runs over a range, a set, an array or a register of bits")

        def turn(value: Value) -> None:
            with evaluator.scope():
                self.variables.bind(node.identifier.name, kind, value)
                self.block(node.block)

        self.program.loop_over(items, turn)

    def discard(self, node: ast.Expression) -> None:
        if isinstance(node, ast.FunctionCall) and node.name.name not in values.FUNCTIONS:
            self.call(node)
        else:  # such as a gate with no qubits
            self.evaluator.value(node, real=False)

    def call(self, node: ast.FunctionCall) -> Value | None:
        """A subroutine takes qubits by reference, and classical values as copies."""
        evaluator, name, place = self.evaluator, node.name.name, self.program.place
        if name not in self.subroutines or self.parts is not None:
            raise InvalidError(f"{name[:40]!r} is no function that can be called here")
        definition, constants = self.subroutines[name]
        if len(node.arguments) != len(definition.arguments):
            raise InvalidError(f"{name} takes {len(definition.arguments)} arguments, not {len(node.arguments)}")
        given = [
            evaluator.qubits(argument)
            if isinstance(declared, ast.QuantumArgument)
            else evaluator.value(argument, real=isinstance(declared.type, ast.FloatType | ast.AngleType))
            for declared, argument in zip(definition.arguments, node.arguments, strict=True)
        ]
        returned: Value | None = None
        with evaluator.scope(constants):
            self.variables.bind_arguments(definition, given)
            try:
                self.block(definition.body)
            except Jump as jump:
                jump.require_certain(self.program.condition)
                returned = jump.value
            self.program.place = place
            if (returned is None) != (definition.return_type is None):
                raise InvalidError(f"{name} does not return what it declares")
            if returned is None or definition.return_type is None:
                return None
            return values.cast(returned, evaluator.type(definition.return_type))


def read_qasm(text: str, name: str, gates: Gates | None = None) -> Program:
    program = Program(name, gates or Gates(), header=read_header(text, "//"))
    marks = [number for number, line in enumerate(text.split("\n"), 1) if line.strip() == f"// {IDEAL_LABEL}"]
    with program.locating(), suppress(_Ended):
        try:
            source = source_of(text)
            runner = _Runner(program, source.version)
            for statement in source.statements():
                while marks and statement.span is not None and marks[0] < statement.span.start_line:
                    program.place = Place("line", marks.pop(0))
                    program.add(Action.IDEAL)
                runner.run(statement)
        except QasmSyntaxError as error:
            program.place = Place("line", error.line)
            raise
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:  # such as a division by 0, or the root of a negative number
            raise InputError(f"a number cannot be written out: {error}") from None
    return program
