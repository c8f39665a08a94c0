"""A Qiskit circuit, or a QPY file, as a Program."""

import io
import operator
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Measure,
    Operation,
    Qubit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator

from qtower.formats.circuits.assembly import Header
from qtower.formats.circuits.bits import ONE, ZERO, Bit, Word, added, bitwise, compared, known_word, shifted
from qtower.formats.circuits.named_gates import Gates, definition_of
from qtower.formats.circuits.program import Action, Cell, Jump, Place, Program
from qtower.formats.circuits.qiskit_writer import IDEAL_LABEL, SCRATCH_REGISTER
from qtower.support.errors import InputError

_OLDEST_QPY = 13  # older versions hold expressions as text or binary for sympy and symengine to rebuild
_QPY_VERSION_BYTE = len("QISKIT")
_BITWISE = {"BIT_AND": "&", "LOGIC_AND": "&", "BIT_OR": "|", "LOGIC_OR": "|", "BIT_XOR": "^"}
_COMPARISONS = {
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
}
_SHIFTS = {"SHIFT_LEFT": "<<", "SHIFT_RIGHT": ">>"}
_ARITHMETIC = {"SUB": operator.sub, "MUL": operator.mul, "DIV": operator.floordiv}


def _width(kind: types.Type) -> int:
    if not isinstance(kind, types.Bool | types.Uint):
        raise InputError(f"qtower works out classical expressions of bits and whole numbers, not of {kind}")
    return int(getattr(kind, "width", 1))


def _binary(name: str, left: Word, right: Word, width: int) -> Word:
    if name in _BITWISE:
        return bitwise(_BITWISE[name], left, right)
    if name in _COMPARISONS:
        return Word((compared(_COMPARISONS[name], left, right),))
    if name in _SHIFTS:
        return shifted(_SHIFTS[name], left, right.number)
    if name == "ADD":
        return added(left, right).resized(width)
    if name not in _ARITHMETIC or (name == "DIV" and right.number == 0):
        raise InputError(f"cannot work out {name} of {left.number} and {right.number}")
    return known_word(_ARITHMETIC[name](left.number, right.number), width)


@dataclass(frozen=True)
class _Block:
    """A circuit or a block inside one, with what each of its wires and variables is in the program."""

    program: Program
    qubits: Mapping[Qubit, int]
    clbits: Mapping[Clbit, Cell]
    variables: Mapping[expr.Var, list[Cell]]

    def cells(self, node: expr.Expr) -> list[Cell]:
        if isinstance(node, expr.Index):
            cells = self.cells(node.target)
            return [cells[self._index(node, len(cells))]]
        if isinstance(node.var, Clbit):
            return [self.clbits[node.var]]
        if isinstance(node.var, ClassicalRegister):
            return [self.clbits[bit] for bit in node.var]
        if node not in self.variables:
            raise InputError(f"the variable {node.name!r} has no value: it is an input, or is not of bits")
        return self.variables[node]

    def _index(self, node: expr.Index, size: int) -> int:
        index = self.value(node.index).number
        if index >= size:
            raise InputError(f"index {index} is outside a value of {size} bits")
        return index

    def value(self, node: expr.Expr) -> Word:
        width = _width(node.type)
        if isinstance(node, expr.Value):
            return known_word(int(node.value), width)
        if isinstance(node, expr.Var):
            return Word(tuple(map(self.program.read, self.cells(node))))
        if isinstance(node, expr.Index):
            bits = self.value(node.target).bits
            return Word((bits[self._index(node, len(bits))],))
        if isinstance(node, expr.Cast):
            operand = self.value(node.operand)
            return Word((operand.is_nonzero,)) if isinstance(node.type, types.Bool) else operand.resized(width)
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return ~self.value(node.operand)
        if isinstance(node, expr.Binary):
            return _binary(node.op.name, self.value(node.left), self.value(node.right), width)
        raise InputError(f"qtower cannot work out the expression {str(node)[:80]}")

    def truth(self, condition: tuple[Clbit | ClassicalRegister, int] | expr.Expr) -> Bit:
        if isinstance(condition, tuple):
            tested, wanted = condition
            return compared("==", self.value(expr.lift(tested)), known_word(int(wanted)))
        return self.value(condition).is_nonzero

    def enter(self, body: QuantumCircuit, instruction: CircuitInstruction) -> None:
        qubits = {inner: self.qubits[outer] for inner, outer in zip(body.qubits, instruction.qubits, strict=True)}
        clbits = {inner: self.clbits[outer] for inner, outer in zip(body.clbits, instruction.clbits, strict=True)}
        block = _Block(self.program, qubits, clbits, {**self.variables, **_declared(body)})
        for inner in body.data:
            block.read(inner)

    def read(self, instruction: CircuitInstruction) -> None:
        program, operation = self.program, instruction.operation
        wires = [self.qubits[qubit] for qubit in instruction.qubits]
        if isinstance(operation, Gate):
            program.add(program.gates.of(operation), wires)
        elif isinstance(operation, Barrier | Delay):
            program.add(Action.IDEAL if operation.label == IDEAL_LABEL else Action.WAIT, wires)
        elif isinstance(operation, Measure):
            program.write(self.clbits[instruction.clbits[0]], program.measure(wires[0]))
        elif isinstance(operation, Reset):
            program.add(Action.RESET, wires)
        elif isinstance(operation, Store):
            bits = self.value(operation.rvalue).bits
            for cell, bit in zip(self.cells(operation.lvalue), bits, strict=True):
                program.write(cell, bit)
        elif isinstance(operation, IfElseOp):
            condition = self.truth(operation.condition)
            for body, taken in zip(operation.blocks, (condition, ~condition), strict=False):
                program.branch(taken, partial(self.enter, body, instruction))
        elif isinstance(operation, SwitchCaseOp):
            self._switch(operation, instruction)
        elif isinstance(operation, ForLoopOp):
            self._for(operation, instruction)
        elif isinstance(operation, WhileLoopOp):
            body = partial(self.enter, operation.blocks[0], instruction)
            program.loop_while(partial(self.truth, operation.condition), body)
        elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
            raise Jump("break" if isinstance(operation, BreakLoopOp) else "continue", program.condition)
        elif isinstance(operation, BoxOp):
            self.enter(operation.blocks[0], instruction)
        elif (definition := definition_of(operation)) is not None:
            self.enter(definition, instruction)
        elif instruction.clbits or not wires:
            raise InputError(f"{operation.name[:40]!r} has no definition, and may write classical bits")
        else:
            program.add(program.gates.of(operation), wires)

    def _switch(self, operation: SwitchCaseOp, instruction: CircuitInstruction) -> None:
        target, unmatched = self.value(expr.lift(operation.target)), ONE
        for labels, body in operation.cases_specifier():
            taken = ZERO  # the labels exclude each other, so XOR serves for OR
            for label in labels:
                taken ^= unmatched ^ taken if label is CASE_DEFAULT else compared("==", target, known_word(int(label)))
            unmatched ^= taken
            self.program.branch(taken, partial(self.enter, body, instruction))

    def _for(self, operation: ForLoopOp, instruction: CircuitInstruction) -> None:
        values, variable, body = operation.params
        if not isinstance(values, range | tuple):
            raise InputError("a for loop must run over a range or a list of numbers")

        def turn(value: int) -> None:
            if isinstance(variable, expr.Var):
                cells = [Cell(bit, self.program.place) for bit in known_word(value, _width(variable.type)).bits]
                block = _Block(self.program, self.qubits, self.clbits, {**self.variables, variable: cells})
                block.enter(body, instruction)
            else:
                bound = body if variable is None else body.assign_parameters({variable: value}, strict=False)
                self.enter(bound, instruction)

        self.program.loop_over(values, turn)


def _declared(circuit: QuantumCircuit) -> dict[expr.Var, list[Cell]]:
    whole = (
        variable for variable in circuit.iter_declared_vars() if isinstance(variable.type, types.Bool | types.Uint)
    )
    return {variable: [Cell() for _ in range(_width(variable.type))] for variable in whole}


def _header_of(circuit: QuantumCircuit) -> Header:
    """What qtower's own export holds in its metadata."""
    saved = circuit.metadata.get("qtower")
    lists = [saved.get(key) if isinstance(saved, dict) else None for key in ("inputs", "outputs")]
    qubits = range(circuit.num_qubits)
    valid = [tuple(found) for found in lists if isinstance(found, list) and all(q in qubits for q in found)]
    return Header(*valid) if len(valid) == len(lists) else Header()


def _layout_notes(circuit: QuantumCircuit, name: str) -> list[str]:
    if circuit.layout is None:
        return []
    layouts = circuit.layout.initial_index_layout(), circuit.layout.routing_permutation()
    if all(layout == sorted(layout) for layout in layouts):
        return []
    return [f"{name} was transpiled, which moved qubits or took out swaps: its gates are read as they stand"]


def read_qiskit(circuit: QuantumCircuit, name: str, gates: Gates | None = None) -> Program:
    program = Program(name, gates or Gates(), circuit.num_qubits, header=_header_of(circuit))
    qubits = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    clbits, variables = {bit: Cell() for bit in circuit.clbits}, _declared(circuit)
    program.notes = _layout_notes(circuit, name)
    program.scratch = {qubits[qubit] for qreg in circuit.qregs if qreg.name == SCRATCH_REGISTER for qubit in qreg}
    program.registers = {register.name: [clbits[bit] for bit in register] for register in circuit.cregs}
    program.reported = list(program.registers)
    program.registers |= {variable.name: cells for variable, cells in variables.items()}
    block = _Block(program, qubits, clbits, variables)
    with program.locating():
        for index, instruction in enumerate(circuit.data):
            program.place = Place("instruction", index)
            try:
                block.read(instruction)
            except Jump as jump:
                raise InputError(f"this {jump.keyword} is in no loop") from None
    return program


def as_qiskit_circuit(source: object, name: str) -> QuantumCircuit:
    """A circuit, or one that holds a single operation."""
    if isinstance(source, QuantumCircuit):
        return source
    if not isinstance(source, Operation | Operator):
        raise InputError(
            f"{name} must be an OpenQASM, QPY or stim file, or a circuit of Qiskit or stim, not {type(source).__name__}"
        )
    circuit = QuantumCircuit(source.num_qubits or 0, getattr(source, "num_clbits", 0))
    try:
        circuit.append(source, circuit.qubits, circuit.clbits)
    except ValueError as error:
        raise InputError(f"{name} is not unitary") from error
    return circuit


def load_qpy(data: bytes, name: str) -> QuantumCircuit:
    """QPY is not pickle: from version 13 on, loading it runs no code from the file."""
    if len(data) > _QPY_VERSION_BYTE and data[_QPY_VERSION_BYTE] < _OLDEST_QPY:
        raise InputError(
            f"{name} is QPY version {data[_QPY_VERSION_BYTE]}, and versions before {_OLDEST_QPY} are not safe to "
            "load: save it again with Qiskit 2, or as OpenQASM"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            circuits = qpy.load(io.BytesIO(data))
    except Exception as error:  # the loader raises many types of its own
        raise InputError(f"{name} is not valid QPY: {' '.join(str(error).split())[:200]}") from error
    if len(circuits) != 1:
        raise InputError(f"{name} holds {len(circuits)} circuits, and qtower takes one")
    return circuits[0]
