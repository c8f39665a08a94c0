"""What a stim-t file says beside its operations: the detectors' coordinates and tags, and the means that it asks for.

Each annotation is numbered as it is read, and leaves a mark among the rows, so that REPEAT repeats it too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from math import isfinite

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, KIND, MEASUREMENTS, A, B, DetectorNote, Expectation, Op, ops
from qtower.formats.circuits.assembly import Mark, Rows
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most

MAX_EXPECTATIONS = 1000


def _require_finite(coordinates: Sequence[float]) -> None:
    if not all(map(isfinite, coordinates)):
        raise InputError(f"coordinates must be finite numbers, not {', '.join(map(str, coordinates))[:60]}")


@dataclass
class Annotations:
    notes: list[DetectorNote] = field(default_factory=list)
    shifts: list[Sequence[float]] = field(default_factory=list)
    asked: list[Expectation] = field(default_factory=list)  # whose `results` still count back
    output_qubits: list[int] = field(default_factory=list)

    def check(self, rows: Rows, line: int, note: DetectorNote) -> None:
        if note == DetectorNote():
            rows.mark(Mark.CHECK, line)
            return
        _require_finite(note.coordinates)
        rows.mark(Mark.CHECK, line, arg=len(self.notes))
        self.notes.append(note)

    def shift(self, rows: Rows, line: int, offsets: Sequence[float]) -> None:
        _require_finite(offsets)
        rows.mark(Mark.SHIFT, line, arg=len(self.shifts))
        self.shifts.append(offsets)

    def expect(self, rows: Rows, line: int, product: Mapping[int, str], negated: bool, backs: Sequence[int]) -> None:
        text = "*".join(f"{letter}{qubit}" for qubit, letter in product.items()) or "I"
        rows.mark(Mark.EXPECTATION, line, arg=len(self.asked))
        self.asked.append(Expectation("!" * negated + text, line, 0, tuple(product.items()), negated, tuple(backs)))

    def detector_notes(self, table: Array) -> tuple[DetectorNote, ...]:
        if not self.notes:
            return ()
        found = []
        origin: list[float] = []
        for kind, number in table[np.isin(table[:, KIND], (Mark.CHECK, Mark.SHIFT))][:, [KIND, ARG]].tolist():
            if kind == Mark.SHIFT:
                origin = [a + b for a, b in zip_longest(origin, self.shifts[number], fillvalue=0.0)]
                continue
            note = self.notes[number] if number >= 0 else DetectorNote()
            shifted = [a + b for a, b in zip_longest(note.coordinates, origin, fillvalue=0.0)]
            found.append(DetectorNote(tuple(shifted[: len(note.coordinates)]), note.tag))
        return tuple(found)

    def expectations(self, table: Array, name: str) -> tuple[Array, list[Expectation]]:
        """The table with a preparation of each qubit that only an expectation names, and one expectation a mark."""
        marks = np.flatnonzero(table[:, KIND] == Mark.EXPECTATION)
        if len(marks) == 0:
            return table, []
        require_at_most(f"expectation values in {name}", len(marks), MAX_EXPECTATIONS)
        measured = np.cumsum(np.isin(table[:, KIND], MEASUREMENTS))
        found, unused, places = [], [], []
        for mark in marks.tolist():
            asked = self.asked[table[mark, ARG]]
            for back in asked.results:
                if not 0 < back <= measured[mark]:
                    raise InputError(f"{name}, line {asked.line}: rec[-{back}] is not an earlier measurement")
            found.append(asked._replace(results=tuple(int(measured[mark]) - back for back in asked.results)))
            earlier = table[:mark]
            used = earlier[earlier[:, KIND] >= 0, A : B + 1]
            for qubit, _ in asked.paulis:
                if qubit not in used and qubit not in unused:
                    unused.append(qubit)
                    places.append(mark)
        return np.insert(table, np.array(places, np.int64), ops(Op.PREP_Z, unused), axis=0), found
