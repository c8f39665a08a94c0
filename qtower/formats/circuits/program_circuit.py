"""A Program as a Circuit. Each bit of the chosen registers is a check or an output."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from qtower.circuit.model import Circuit, Op
from qtower.formats.circuits.acceptance import Acceptance, latest_result
from qtower.formats.circuits.assembly import MAX_READ_OPERATIONS, SCRATCH_QUBIT, Mark, Rows, finish
from qtower.formats.circuits.bits import ONE, ZERO, AllOf, Bit, Term
from qtower.formats.circuits.conditional import Parity, measured_and
from qtower.formats.circuits.gate_lowering import Lowerer, has_free_angle
from qtower.formats.circuits.lowering import FreeAngleError, Piece, on_qubits
from qtower.formats.circuits.named_gates import NamedGate
from qtower.formats.circuits.perfect_test import routed_test
from qtower.formats.circuits.program import Action, Cell, Place, Program, Step
from qtower.formats.circuits.registers import Registers
from qtower.formats.circuits.unitaries import exact_tableau, one_qubit_pieces
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most

MAX_AND = 8  # bits in one AND that the checks do not decide


@dataclass
class _Slot:
    """The rows of one step."""

    pieces: list[Piece]
    line: int


def _is_pauli(gate: NamedGate) -> bool:
    if gate.qubits > 1:
        return gate.standard is None and gate.parts is not None and all(_is_pauli(part) for part, _ in gate.parts)
    tableau = exact_tableau(gate.matrix) if gate.qubits else None
    return gate.qubits == 0 or (tableau is not None and tableau.x_output(0)[0] == 1 and tableau.z_output(0)[0] == 3)


@dataclass
class _Writer:
    program: Program
    acceptance: Acceptance = field(default_factory=Acceptance)
    lowerer: Lowerer = field(default_factory=Lowerer)
    slots: list[_Slot] = field(default_factory=list)
    # On each qubit, the latest one-qubit gates, whose angles may be free and yet add up to exact ones.
    runs: defaultdict[int, list[tuple[_Slot, NamedGate]]] = field(default_factory=lambda: defaultdict(list))
    results: list[int] = field(default_factory=list)  # the circuit's measurement for each of the program's
    products: dict[AllOf, int] = field(default_factory=dict)  # and for each AND that has been worked out
    measurements: int = 0
    size: int = 0
    guarded_at: Place | None = None  # the first step that is read as it is in accepted shots

    def add(self, pieces: list[Piece]) -> _Slot:
        self.size += len(pieces)
        require_at_most("operations, with gates and loops written out", self.size, MAX_READ_OPERATIONS)
        self.slots.append(_Slot(pieces, self.program.place.line))
        return self.slots[-1]

    def add_measurement(self, pieces: list[Piece]) -> int:
        self.add(pieces)
        self.measurements += 1
        return self.measurements - 1

    def on_spare_qubit(self, pieces: list[Piece]) -> list[Piece]:
        return on_qubits(pieces, [SCRATCH_QUBIT + self.program.qubits])

    def record(self, term: Term) -> int:
        if not isinstance(term, AllOf):
            return self.results[term]
        if term not in self.products:
            advice = "only a test that the checks read 0 may have more"
            require_at_most("results in one comparison, AND or OR", len(term.bits), MAX_AND, advice)
            factors = sorted(map(self.parity, term.bits))
            self.products[term] = self.add_measurement(self.on_spare_qubit(measured_and(factors)))
        return self.products[term]

    def parity(self, bit: Bit) -> Parity:
        return Parity(sorted(map(self.record, bit.terms)), bit.constant)

    def detector(self, cell: Cell, value: Bit) -> tuple[int, Sequence[int]]:
        """The line of a check or output, and measurements whose XOR is its value in accepted shots."""
        self.program.place = cell.written_at or self.program.place
        if value != cell.value and self.guarded_at is None:
            self.guarded_at = self.program.place
        records, constant = self.parity(value)
        if constant:
            one = self.on_spare_qubit([Piece(Op.PREP_Z), Piece(Op.X), Piece(Op.MEASURE_Z)])
            records = [*records, self.add_measurement(one)]
        return self.program.place.line, records

    def end_run(self, qubit: int) -> None:
        run = self.runs.pop(qubit, [])
        if not any(has_free_angle(slot.pieces) for slot, _ in run) or any(gate.has_tiny_angle for _, gate in run):
            return
        with suppress(FreeAngleError):
            pieces = one_qubit_pieces(reduce(np.matmul, [gate.matrix for _, gate in reversed(run)]), "")
            for slot, _ in run:
                slot.pieces = []
            last_slot, _ = run[-1]
            last_slot.pieces = on_qubits(pieces, [qubit])

    def condition(self, step: Step) -> Bit:
        """Feedback is kept as it is. Any other condition is taken as it is in accepted shots."""
        if not step.condition.terms or step.action in (Action.WAIT, Action.IDEAL):
            return step.condition
        is_feedback = isinstance(step.action, NamedGate) and _is_pauli(step.action)
        found = (self.acceptance.simplified if is_feedback else self.acceptance.decided)(step.condition)
        if found != step.condition and self.guarded_at is None:
            self.guarded_at = step.place
        return found

    def write(self, step: Step) -> None:
        self.program.place = step.place
        action, condition = step.action, self.condition(step)
        wires = [SCRATCH_QUBIT + wire if wire in self.program.scratch else wire for wire in step.wires]
        if isinstance(action, NamedGate) and condition == ONE and len(wires) == 1:
            self.runs[wires[0]].append((self.add(on_qubits(self.lowerer.pieces(action), wires)), action))
            return
        for wire in wires:
            self.end_run(wire)
        if isinstance(action, NamedGate):
            if condition == ONE:
                self.add(on_qubits(self.lowerer.pieces(action), wires))
            elif condition != ZERO:
                self.add(on_qubits(self.lowerer.pieces_if(action, self.parity(condition)), wires))
        elif action == Action.IDEAL:
            self.add([Piece(Mark.IDEAL)])
        elif action != Action.WAIT and condition != ONE:
            raise InputError(
                f"this {action.value} depends on results, and may only if it runs whenever the checks read 0"
            )
        elif action == Action.MEASURE:
            self.results.append(self.add_measurement([Piece(Op.MEASURE_Z, wires[0])]))
        elif action == Action.RESET:
            self.add([Piece(Op.PREP_Z, wires[0])])

    def learn(self, checks: list[Cell]) -> dict[Cell, Bit]:
        """Each check as it is while the earlier ones read 0."""
        latest: dict[Term, int] = {}
        found = {}
        for cell in sorted(checks, key=lambda cell: latest_result(cell.value, latest)):
            found[cell] = self.acceptance.simplified(cell.value)
            self.acceptance.add_check(found[cell])
        return found


def _fold_basis_changes(slots: list[_Slot], inputs: Sequence[int]) -> None:
    """Qiskit prepares and measures only Z. An H that makes either into X is read as part of it."""
    histories: defaultdict[int, list[_Slot]] = defaultdict(list)
    for slot in slots:
        for qubit in {qubit for piece in slot.pieces if piece.kind >= 0 for qubit in (piece.a, piece.b) if qubit >= 0}:
            histories[qubit].append(slot)
    for qubit, history in histories.items():
        hadamard, reset, measure = ([Piece(kind, qubit)] for kind in (Op.H, Op.PREP_Z, Op.MEASURE_Z))
        for index, slot in enumerate(history):
            if slot.pieces != hadamard:
                continue
            following = [later.pieces for later in history[index + 1 : index + 3]]
            if index == 0 and qubit not in inputs:
                slot.pieces = [Piece(Op.PREP_X, qubit)]
            elif index > 0 and history[index - 1].pieces == reset:
                history[index - 1].pieces, slot.pieces = [Piece(Op.PREP_X, qubit)], []
            elif following in ([measure], [measure, reset], [measure, hadamard]):
                slot.pieces, history[index + 1].pieces = [], [Piece(Op.MEASURE_X, qubit)]
                if following[-1] == hadamard:
                    history[index + 2].pieces = []


def _require_written(program: Program, bits: dict[str, Cell]) -> None:
    for label, cell in bits.items():
        if cell.written_at is None:
            raise InputError(f"{program.name}: no measurement writes {label}, and nothing is assigned to it")
        if not cell.value.terms:
            program.doubt(f"{label} depends on no measurement, so no fault can change it", cell.written_at)


def program_circuit(program: Program, registers: Registers) -> Circuit:
    checks, outputs = registers.bits(program)
    writer = _Writer(program)
    with program.locating():
        values = writer.learn(list(checks.values()))
        for step in program.steps:
            writer.write(step)
        for qubit in list(writer.runs):
            writer.end_run(qubit)
        check_records = [writer.detector(cell, values[cell]) for cell in checks.values()]
        output_records = [writer.detector(cell, writer.acceptance.simplified(cell.value)) for cell in outputs.values()]
    _require_written(program, checks | outputs)
    _fold_basis_changes(writer.slots, program.header.inputs)
    rows = Rows()
    for slot in writer.slots:
        rows.add(slot.pieces, slot.line)
    for line, records in check_records:
        rows.mark(Mark.CHECK, line)
        for record in records:
            rows.mark(Mark.RESULT, line, record)
    for output, (line, records) in enumerate(output_records):
        for record in records:
            rows.mark(Mark.RESULT, line, record, output)
    table = rows.table()
    circuit = finish(table, program.name, (), len(outputs), program.header, routed_test, free_angles=rows.free_angles)
    program.warn(keeps_tiny_angles=True)
    roles = dict.fromkeys(checks.values(), "c") | dict.fromkeys(outputs.values(), "o")
    layout = [(name, "".join(roles.get(cell, "-") for cell in program.registers[name])) for name in program.reported]
    return replace(circuit, test_last=True, guarded_at=str(writer.guarded_at or ""), registers=tuple(layout))
