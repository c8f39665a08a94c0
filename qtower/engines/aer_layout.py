"""A circuit as unitary steps and projections on as few of Aer's qubits as will do.

Each measurement leaves its result on a *meter*: the qubit itself if nothing uses it again, and otherwise a fresh
one. Feedback is a gate controlled by meters. Once all results of a check are in, their parity is gathered on one
meter, which is projected on the accepted value and is then free.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import FEEDBACK, MEASUREMENTS, NOISE, PREPARATIONS, TURN, Circuit, Op, is_final

GONE = -1  # in place of a wire, for noise on a qubit that has been measured for the last time


class Gate(NamedTuple):
    kind: int
    wires: list[int]
    arg: float = -1


class Fault(NamedTuple):
    """A row of noise, or the flip of a result."""

    row: int
    wires: list[int]


class Projection(NamedTuple):
    check: int
    wire: int
    value: int


@dataclass(frozen=True)
class Parity:
    """The XOR of some meters and a constant."""

    meters: frozenset[int] = frozenset()
    constant: int = 0

    def __xor__(self, other: "Parity") -> "Parity":
        return Parity(self.meters ^ other.meters, self.constant ^ other.constant)


class Layout:
    """`readings` are the values of the detectors that count as 0. Each of `outputs` reads 1 if it is wrong."""

    def __init__(self, circuit: Circuit, readings: Array) -> None:
        self.qubits = 0
        self._angle_of = circuit.angle_of
        self.steps: list[Gate | Fault | Projection] = []
        self._free: list[int] = []
        self._wires: dict[int, int] = {}
        self._results: list[Parity] = []
        self._holders: defaultdict[int, set[int]] = defaultdict(set)  # the results that each meter is part of
        self._supports, self._readings = gf2.supports(circuit.detectors), readings.tolist()
        checks = circuit.checks.shape[0]
        closing = defaultdict(list)
        for check, support in enumerate(self._supports[:checks]):
            closing[max(support, default=-1)].append(check)
        final = is_final(circuit)
        for row, (kind, a, b, arg, *_) in enumerate(circuit.table.tolist()):
            if kind in MEASUREMENTS:
                meter = self._measure(kind, a, final[row])
                if arg >= 0:
                    self.steps.append(Fault(row, [meter]))
                for check in closing[len(self._results) - 1]:
                    self._project(check)
            else:
                self._operate(row, kind, [qubit for qubit in (a, b) if qubit >= 0], arg)
        self.outputs = [self._flip_of(detector) for detector in range(checks, len(self._supports))]

    def _fresh(self) -> int:
        if self._free:
            return self._free.pop()
        self.qubits += 1
        return self.qubits - 1

    def _wire(self, qubit: int) -> int:
        if qubit not in self._wires:
            self._wires[qubit] = self._fresh()
        return self._wires[qubit]

    def _operate(self, row: int, kind: int, qubits: list[int], arg: int) -> None:
        if kind in PREPARATIONS:
            self._wires.pop(qubits[0], None)
        wires = [self._wire(qubit) for qubit in qubits]
        if kind in NOISE:
            self.steps.append(Fault(row, wires))
        elif kind in FEEDBACK:
            result, is_x = self._results[arg], kind == Op.FEEDBACK_X
            self.steps += [Gate(Op.CX if is_x else Op.CZ, [meter, *wires]) for meter in result.meters]
            if result.constant:
                self.steps.append(Gate(Op.X, wires) if is_x else Gate(Op.PHASE, wires, TURN // 2))
        elif kind == Op.PREP_X:
            self.steps.append(Gate(Op.H, wires))
        elif kind != Op.PREP_Z:
            self.steps.append(Gate(kind, wires, self._angle_of(arg)))

    def _measure(self, kind: int, qubit: int, is_last_use: bool) -> int:
        meter = wire = self._wire(qubit)
        turn = [Gate(Op.H, [wire])] if kind == Op.MEASURE_X else []
        self.steps += turn
        if is_last_use:
            self._wires[qubit] = GONE
        else:
            meter = self._fresh()
            self.steps += [Gate(Op.CX, [wire, meter]), *turn]
        self._holders[meter].add(len(self._results))
        self._results.append(Parity(frozenset([meter])))
        return meter

    def _flip_of(self, detector: int) -> Parity:
        total = Parity(constant=self._readings[detector])
        for record in self._supports[detector]:
            total ^= self._results[record]
        return total

    def _project(self, check: int) -> None:
        flip = self._flip_of(check)
        if flip == Parity():
            return
        pivot, *others = sorted(flip.meters) or [self._fresh()]
        self.steps += [Gate(Op.CX, [meter, pivot]) for meter in others]
        self.steps.append(Projection(check, pivot, flip.constant))
        self._free.append(pivot)
        for record in self._holders.pop(pivot, ()):  # `flip` is now 0, so adding it only takes the pivot out
            self._results[record] ^= flip
            for meter in others:
                self._holders[meter] ^= {record}
