"""From the rows that a reader collects to a Circuit: results, qubit numbers, layers and the perfect test."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import (
    ARG,
    FEEDBACK,
    IDEAL,
    INNER,
    KIND,
    LINE,
    MEASUREMENTS,
    NOISE,
    PLAIN,
    PREPARATIONS,
    SCRATCH,
    TAG,
    A,
    B,
    Channel,
    Circuit,
    Expectation,
    Op,
    free_angle_arg,
    is_magic,
    on_scratch,
    ops,
    successors,
)
from qtower.circuit.propagation import Probe, effects, numbered
from qtower.formats.circuits.lowering import Piece
from qtower.formats.circuits.stim_syntax import QUBIT_LIMIT
from qtower.support.errors import InputError
from qtower.support.limits import require_at_most

MAX_READ_OPERATIONS = 12_000_000  # after REPEAT is unrolled
SCRATCH_QUBIT = QUBIT_LIMIT  # this number and those above it are scratch qubits
_COLUMNS = LINE + 1
_FEW_QUBITS = 24  # up to here, a loop is quicker than numpy


class Mark(IntEnum):
    """Kinds of row that exist only while reading. Until the end, the ARG of feedback also counts back."""

    CHECK = -1  # starts a new check. ARG is the number of its note, or -1
    RESULT = -2  # the result that is A back from here joins output ARG, or for -1 the latest check
    TICK = -3
    IDEAL = -4  # the perfect test starts here
    LINK = -5  # link ARG of a chain of correlated errors
    SHIFT = -6  # shift number ARG of the detectors' coordinates
    EXPECTATION = -7  # expectation number ARG
    FLIP = -8  # the result that is A back from here is flipped by channel ARG


@dataclass
class Rows:
    """The rows read so far, in the open REPEAT blocks, with their channels."""

    blocks: list["array[int]"] = field(default_factory=lambda: [array("i")])
    channels: dict[Channel, int] = field(default_factory=dict)
    free_angles: dict[float, int] = field(default_factory=dict)
    size: int = 0

    def grow(self, amount: int) -> None:
        self.size += amount
        if self.size > MAX_READ_OPERATIONS:
            require_at_most("operations, with REPEAT unrolled", self.size, MAX_READ_OPERATIONS)

    def channel(self, channel: Channel) -> int:
        """Its index, or -1 if it never acts."""
        return self.channels.setdefault(channel, len(self.channels)) if any(channel.probabilities) else -1

    def mark(self, kind: Mark, line: int, a: int = 0, arg: int = -1) -> None:
        self.grow(1)
        self.blocks[-1].extend((kind, a, -1, arg, PLAIN, line))

    def _whole_arg(self, arg: float) -> int:
        """The ARG of a piece in the table, where a free angle goes by its number."""
        if isinstance(arg, float):
            return free_angle_arg(self.free_angles.setdefault(arg, len(self.free_angles)))
        return arg

    def add(self, pieces: Iterable[Piece], line: int) -> None:
        for kind, a, b, arg, tag in pieces:
            self.grow(1)
            self.blocks[-1].extend((kind, a, b, self._whole_arg(arg), tag, line))

    def add_on_each(self, pieces: Sequence[Piece], qubits: Sequence[int], arity: int, line: int) -> None:
        """The pieces, which are on qubits 0, 1, ..., once for each group of `arity` qubits."""
        self.grow(len(pieces) * (len(qubits) // arity))
        if len(qubits) <= _FEW_QUBITS or not pieces:
            for start in range(0, len(qubits), arity):
                for kind, a, b, arg, tag in pieces:
                    second = qubits[start + b] if b >= 0 else -1
                    self.blocks[-1].extend((kind, qubits[start + a], second, self._whole_arg(arg), tag, line))
            return
        groups = np.full((len(qubits) // arity, arity + 1), -1, np.intc)
        groups[:, :arity] = np.reshape(qubits, (-1, arity))
        template = np.array([(kind, a, b, self._whole_arg(arg), tag, line) for kind, a, b, arg, tag in pieces], np.intc)
        rows = np.tile(template, (len(groups), 1, 1))
        rows[:, :, A : B + 1] = groups[:, template[:, A : B + 1]]
        self.blocks[-1].frombytes(rows.tobytes())

    def open_block(self) -> None:
        self.blocks.append(array("i"))

    def close_block(self, repeats: int) -> None:
        block = self.blocks.pop()
        self.grow(len(block) // _COLUMNS * (repeats - 1))
        self.blocks[-1].extend(block * repeats)

    def table(self) -> Array:
        return np.frombuffer(self.blocks[0], np.intc).reshape(-1, _COLUMNS)


@dataclass(frozen=True)
class Header:
    """The qubits that the comments at the top of an export list."""

    inputs: tuple[int, ...] = ()
    outputs: tuple[int, ...] = ()


def read_header(text: str, comment: str) -> Header:
    def listed(label: str) -> tuple[int, ...]:
        line = re.search(rf"^{comment} {label} on qubits:((?: [0-9]{{1,8}})+)\s*$", text, re.MULTILINE)
        return tuple(map(int, line[1].split())) if line else ()

    return Header(listed("inputs"), listed("outputs")) if f"{comment} qtower: " in text else Header()


def resolve_results(rows: Array, name: str) -> None:
    """Turn each count back from its row into the number of a measurement."""
    measured = np.cumsum(np.isin(rows[:, KIND], MEASUREMENTS))
    users = np.flatnonzero(np.isin(rows[:, KIND], (Mark.RESULT, Mark.FLIP, *FEEDBACK)))
    columns = np.where(np.isin(rows[users, KIND], FEEDBACK), ARG, A)
    back = rows[users, columns]
    missing = (back == 0) | (back > measured[users])
    if missing.any():
        first = missing.argmax()
        raise InputError(f"{name}, line {rows[users[first], LINE]}: rec[-{back[first]}] is not an earlier measurement")
    rows[users, columns] = measured[users] - back


def _detectors(rows: Array, observables: int) -> tuple[Sparse, Sparse]:
    measurements = int(np.isin(rows[:, KIND], MEASUREMENTS).sum())
    starts, results = np.flatnonzero(rows[:, KIND] == Mark.CHECK), np.flatnonzero(rows[:, KIND] == Mark.RESULT)
    records, owners = rows[results, A], rows[results, ARG]
    in_check = owners < 0
    numbers = np.searchsorted(starts, results[in_check]) - 1
    return (
        gf2.from_entries(numbers, records[in_check], (len(starts), measurements)),
        gf2.from_entries(owners[~in_check], records[~in_check], (observables, measurements)),
    )


def _detector_lines(rows: Array, observables: int) -> tuple[int, ...]:
    """An output is declared where its last result joins it."""
    joining = rows[(rows[:, KIND] == Mark.RESULT) & (rows[:, ARG] >= 0)]
    outputs = np.zeros(observables, np.int64)
    np.maximum.at(outputs, joining[:, ARG], joining[:, LINE])
    return (*rows[rows[:, KIND] == Mark.CHECK, LINE].tolist(), *outputs.tolist())


def _start_of_test(rows: Array) -> int | None:
    """The first IDEAL mark that has some operation before it and no noise after it. Any other is a mere comment."""
    kind = rows[:, KIND]
    marks = np.flatnonzero(kind == Mark.IDEAL)
    if len(marks) == 0:
        return None
    noisy = np.isin(kind, NOISE) | (np.isin(kind, MEASUREMENTS) & (rows[:, ARG] >= 0))
    is_operation = kind >= 0
    last_noisy_or_first = np.flatnonzero(noisy).max(initial=is_operation.argmax())
    marks = marks[marks > last_noisy_or_first]
    return int(is_operation[: marks[0]].sum()) if len(marks) else None


def output_tests(circuit: Circuit) -> Array:
    """The rows of the measurements that are in some output and in no check."""
    measurements = np.flatnonzero(circuit.where(*MEASUREMENTS))
    return np.asarray(measurements[np.setdiff1d(circuit.outputs.indices, circuit.checks.indices)])


def usual_test(circuit: Circuit) -> Array:
    """The measurements of the outputs, and each non-Clifford rotation that comes directly before one."""
    tests = output_tests(circuit)
    basis_change = (circuit.table[:, TAG] == INNER) & (circuit.table[:, B] < 0)
    turns = is_magic(circuit) & np.isin(successors(circuit, ~basis_change)[:, 0], tests)
    return np.concatenate([tests, np.flatnonzero(turns)])


def own_rotations(circuit: Circuit) -> Array:
    """A mask of the non-Clifford rotations that are gates of the file, and no part of how it is read."""
    return np.asarray(is_magic(circuit) & (circuit.table[:, TAG] != INNER) & ~on_scratch(circuit))


def undoing(circuit: Circuit, test: Array) -> Array:
    """The rows of a likely test, less any rotation that has nothing to undo: that one makes the state which is read."""
    magic = own_rotations(circuit)
    if not magic[test].any():
        return test
    about_y = magic & circuit.where(Op.RY)
    flips, also = effects(circuit, [(magic, Probe.Z_ON_A), (about_y, Probe.X_ON_A)], reach=True)
    flips = gf2.sparse(flips + gf2.transpose(gf2.take(numbered(flips.shape[0]), np.flatnonzero(about_y[magic]))) @ also)
    if (flips.indices >= circuit.detectors.shape[0]).any():  # the rotations do not commute, and nothing is plain
        return test
    alone = np.bincount(flips.indices, minlength=flips.shape[1]) == 1
    return np.setdiff1d(test, np.flatnonzero(magic)[flips @ alone.astype(np.int64) > 0])


def _with_test(circuit: Circuit, test: Array) -> Circuit:
    """Tag these rows IDEAL, and number every other non-Clifford gate as a noisy T gate."""
    table = circuit.table.copy()
    table[test[table[test, TAG] != INNER], TAG] = IDEAL
    noisy = own_rotations(circuit) & (table[:, TAG] != IDEAL)
    table[noisy, TAG] = np.arange(noisy.sum())
    return replace(circuit, table=table)


def _open_inputs(table: Array, header: Header, observables: int) -> tuple[int, ...]:
    """The header's inputs, unless the file has since been made a whole protocol."""
    closed = np.isin(table[:, KIND], (*PREPARATIONS, *MEASUREMENTS)) & np.isin(table[:, A], header.inputs)
    return () if observables or closed.any() else header.inputs


def finish(
    rows: Array,
    name: str,
    channels: Iterable[Channel],
    observables: int,
    header: Header,
    find_test: Callable[[Circuit], Array] | None = None,
    *,
    free_angles: Iterable[float] = (),
    expectations: Sequence[Expectation] = (),
) -> Circuit:
    """The circuit of rows whose results are resolved. A qubit that is not prepared starts in |0>.

    `find_test` gives the rows of the perfect test, if no mark says where it starts and it is not the usual one.
    There is one of `expectations` for each EXPECTATION mark, in order, and it gets its row here.
    """
    is_operation = rows[:, KIND] >= 0
    table = rows[is_operation]
    if len(table) == 0:
        raise InputError(f"{name} holds no gates")
    inputs = _open_inputs(table, header, observables)
    wires = table[:, A : B + 1].ravel()
    labels, first = np.unique(wires, return_index=True)
    labels, first = labels[labels >= 0], first[labels >= 0] // 2
    unprepared = ~np.isin(table[first, KIND], PREPARATIONS) & ~np.isin(labels, inputs)
    preparations = ops(Op.PREP_Z, labels[unprepared], line=table[first[unprepared], LINE])

    start = _start_of_test(rows)
    late = first[unprepared] >= (len(table) if start is None else start)
    places = np.where(late, start or 0, 0)
    table = np.insert(table, places, preparations, axis=0)

    def rows_before(mark: Mark) -> list[int]:
        counts = np.cumsum(is_operation)[rows[:, KIND] == mark]
        return list((counts + (~late).sum() + np.where(counts > (start or 0), late.sum(), 0)).tolist())

    labels = np.union1d(labels, np.array(inputs, labels.dtype))
    table[:, A : B + 1] = np.searchsorted(labels, table[:, A : B + 1], side="right") - 1
    outputs = header.outputs if np.isin(header.outputs, labels).all() else ()
    placed = []
    for asked, row in zip(expectations, rows_before(Mark.EXPECTATION), strict=True):
        paulis = tuple((int(np.searchsorted(labels, qubit)), letter) for qubit, letter in asked.paulis)
        placed.append(asked._replace(row=row, paulis=paulis))
    circuit = Circuit(
        len(labels),
        table,
        *_detectors(rows, observables),
        inputs=tuple(np.searchsorted(labels, inputs).tolist()),
        output_qubits=tuple(np.searchsorted(labels, outputs).tolist()),
        channels=tuple(channels),
        name=name,
        labels=tuple(np.where(labels >= SCRATCH_QUBIT, SCRATCH, labels).tolist()),
        ticks=tuple(rows_before(Mark.TICK)),
        detector_lines=_detector_lines(rows, observables),
        free_angles=tuple(free_angles),
        expectations=tuple(placed),
    )
    if start is None:
        return _with_test(circuit, find_test(circuit) if find_test else undoing(circuit, usual_test(circuit)))
    return _with_test(circuit, np.arange(start + (~late).sum(), len(table)))
