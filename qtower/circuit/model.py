"""The one Circuit type: a table with a row for each operation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import compress
from typing import NamedTuple, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.support.display import html_table
from qtower.support.limits import MAX_OPERATIONS, require_at_most


class Op(IntEnum):
    PREP_Z = 0
    PREP_X = 1
    CX = 2
    CZ = 3
    H = 4
    X = 5
    PHASE = 6  # diag(1, exp(2πi·ARG/TURN))
    RY = 7  # exp(−πi·Y·ARG/TURN)
    MEASURE_Z = 8  # ARG is the channel that flips the result, or -1
    MEASURE_X = 9
    NOISE_1 = 10  # ARG is the channel
    NOISE_2 = 11
    NOISE_PART = 12  # one qubit of a channel that lists its own Paulis: see `Channel`
    FEEDBACK_X = 13  # an X if measurement number ARG, counted from 0, read 1
    FEEDBACK_Z = 14
    II = 15  # does nothing; it takes the noise of a two-qubit gate that is made of INNER rows


PREPARATIONS = (Op.PREP_Z, Op.PREP_X)
MEASUREMENTS = (Op.MEASURE_Z, Op.MEASURE_X)
ROTATIONS = (Op.PHASE, Op.RY)
NOISE = (Op.NOISE_1, Op.NOISE_2, Op.NOISE_PART)
FEEDBACK = (Op.FEEDBACK_X, Op.FEEDBACK_Z)

# The columns of the table. B is -1 for one qubit. LINE is the line of the user's file, or 0.
KIND, A, B, ARG, TAG, LINE = range(6)
# A TAG of 0 or more marks a noisy T gate, and is the index of its fault in the pattern y.
PLAIN = -1
IDEAL = -2  # the perfect test of an output, which no noise touches
INNER = -3  # a piece of one larger instruction, such as MPP: it takes no noise and no time

SCRATCH = -1  # the label of a qubit that a reader adds, to hold a herald or a padded result

ANGLE_BITS = 20
TURN = 1 << ANGLE_BITS
QUARTER = TURN // 4

_Exponents = TypeVar("_Exponents", int, Array)


def angle(exponent: _Exponents, level: int) -> _Exponents:
    """The ARG of T_level^exponent."""
    arg: _Exponents = exponent * (TURN >> level) % TURN
    return arg


def free_angle_arg(number: int) -> int:
    """The ARG that stands for `Circuit.free_angles[number]`. It is odd, so no test takes it for a Clifford gate."""
    return TURN + 1 + 2 * number


def level_of(angles: Array) -> int:
    """The lowest level at which every one of these angles is a power of T."""
    combined = int(np.bitwise_or.reduce(angles % TURN, initial=TURN // 2))
    finest_angle = combined & -combined  # the lowest bit that is set
    return ANGLE_BITS + 1 - finest_angle.bit_length()


def ops(
    kind: ArrayLike,
    a: ArrayLike,
    b: ArrayLike = -1,
    *,
    arg: ArrayLike = -1,
    tag: ArrayLike = PLAIN,
    line: ArrayLike = 0,
) -> Array:
    """Rows of the table. The arguments broadcast against each other."""
    columns = np.broadcast_arrays(kind, np.atleast_1d(a), b, arg, tag, line)
    return np.stack(columns, axis=1, dtype=np.int32, casting="unsafe")


def cnots(pairs: Array) -> Array:
    return ops(Op.CX, pairs[:, 0], pairs[:, 1])


def on_wires(table: Array, wires: Array) -> Array:
    """The same operations, with qubit q moved to wires[q]."""
    moved = table.copy()
    moved[:, [A, B]] = np.append(wires, -1)[table[:, [A, B]]]
    return moved


_PAULI_PAIRS = tuple(a + b for a in "IXYZ" for b in "IXYZ")[1:]


@dataclass(frozen=True)
class Channel:
    """A noise channel. At most one of its outcomes happens at each place where it is used.

    It has one probability for a flipped result, or 3 or 15 for Paulis in stim's order. Or it lists `paulis`, one
    string for each outcome: if they have w letters, every w of its NOISE_PART rows in turn are one use of it.
    """

    source: str
    probabilities: tuple[float, ...]
    paulis: tuple[str, ...] = ()

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The Pauli of each outcome, first qubit first. A flipped result is an X."""
        if self.paulis:
            return self.paulis
        if len(self.probabilities) == len(_PAULI_PAIRS):
            return _PAULI_PAIRS
        return tuple("XYZ"[: len(self.probabilities)])

    @property
    def total(self) -> float:
        return min(1.0, float(f"{sum(self.probabilities):.15g}"))


class DetectorNote(NamedTuple):
    """What a stim file says of a check beside its results. The coordinates include every SHIFT_COORDS."""

    coordinates: tuple[float, ...] = ()
    tag: str = ""


class Expectation(NamedTuple):
    """A Pauli product whose mean a file asks for. It is taken before `row`, and negated by each of `results`."""

    text: str
    line: int
    row: int
    paulis: tuple[tuple[int, str], ...]  # each qubit, with its letter
    negated: bool
    results: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Circuit:
    """A compiled circuit. Make one with `compile_circuit`.

    `inputs[j]` is the qubit that takes logical j, and `output_qubits[j]` the one on which output j ends.
    Users may rely on those, `qubits`, `name` and the three counts; the table itself is private.

    >>> import qtower
    >>> circuit = qtower.compile_circuit("15-to-1", form="spacetime")
    >>> circuit.qubits, circuit.t_count
    (8, 15)
    """

    qubits: int
    table: Array
    checks: Sparse  # each is a parity of the measurements, and reads 0 on acceptance
    outputs: Sparse  # each reads 0 if that output is right
    inputs: tuple[int, ...] = ()
    output_qubits: tuple[int, ...] = ()
    channels: tuple[Channel, ...] = ()
    name: str = field(default="circuit")
    labels: tuple[int, ...] = ()  # from a file: its number for each qubit, or SCRATCH
    ticks: tuple[int, ...] = ()  # if the layers are known: the number of rows before each boundary between two
    detector_lines: tuple[int, ...] = ()  # from a file: where each check, and then each output, is declared
    test_last: bool = False  # added noise lasts until every other layer is over, and only then comes the perfect test
    free_angles: tuple[float, ...] = ()  # those that are no whole ARG, in the same unit: see `free_angle_arg`
    detector_notes: tuple[DetectorNote, ...] = ()  # from a file: one for each check, or none at all
    expectations: tuple[Expectation, ...] = ()  # from a file. They are lost once its rows move
    # From a file: the first place that runs only while the checks read 0. Here it always runs, so accepted shots are
    # the file's own and rejected ones are not.
    guarded_at: str = ""
    # From OpenQASM or Qiskit: each classical register in order, with a letter for each bit: c(heck), o(utput) or -.
    registers: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        self.table.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Circuit {self.name}: {self.qubits} qubits, {self.two_qubit_gates} two-qubit gates, {self.t_count} T>"

    def _repr_html_(self) -> str:
        names = ("name", "qubits", "two_qubit_gates", "t_count", "depth", "inputs", "output_qubits")
        return html_table("Circuit", [(name, getattr(self, name)) for name in names])

    def where(self, *kinds: Op) -> Array:
        """A mask of the operations of these kinds."""
        wanted = np.zeros(len(Op), np.bool_)
        wanted[list(kinds)] = True
        return np.asarray(wanted[self.table[:, KIND]])

    def angle_of(self, arg: int) -> float:
        """The angle of a rotation with this ARG, in units of which TURN make a full turn."""
        return arg if arg < TURN else self.free_angles[(arg - TURN) // 2]

    def locate(self, index: int) -> str:
        """An operation, as a message should name it."""
        line = self.table[index, LINE]
        return f"{self.name}, line {line}" if line else f"{self.name}, operation {index}"

    @property
    def detectors(self) -> Sparse:
        """The checks, then the outputs."""
        return gf2.stack(self.checks, self.outputs)

    @property
    def noisy_gates(self) -> Array:
        """The rows of the noisy T gates, in the order of their faults."""
        rows = np.flatnonzero(self.table[:, TAG] >= 0)
        return rows[np.argsort(self.table[rows, TAG], kind="stable")]

    @property
    def is_clifford(self) -> bool:
        return level_of(self.table[self.where(*ROTATIONS), ARG]) <= 2

    @property
    def t_count(self) -> int:
        """Noisy T gates. The ideal gates that test the outputs do not count."""
        return int((self.table[:, TAG] >= 0).sum())

    @property
    def _gate_pairs(self) -> Array:
        counted = self.where(Op.CX, Op.CZ, Op.II) & (self.table[:, TAG] >= PLAIN)
        return np.asarray(self.table[counted, A : B + 1])

    @property
    def two_qubit_gates(self) -> int:
        """Those of the perfect test do not count, nor do the pieces of a larger instruction such as MPP."""
        return len(self._gate_pairs)

    @property
    def depth(self) -> int:
        """Layers of two-qubit gates."""
        return pair_depth(self._gate_pairs, self.qubits)


def earliest_layers(rows: Iterable[Sequence[int]], qubits: int) -> list[int]:
    """The layer of each operation, from 0, if each acts as early as it can. A row starts with its qubits A and B."""
    busy_until = [0] * qubits
    layers = []
    for row in rows:
        a, b = row[0], row[1]
        layer = busy_until[a]
        if b >= 0:
            if busy_until[b] > layer:  # quicker than max()
                layer = busy_until[b]
            busy_until[b] = layer + 1
        busy_until[a] = layer + 1
        layers.append(layer)
    return layers


def pair_depth(pairs: Array, qubits: int) -> int:
    """The layers that gates on these pairs of qubits take, each as early as it can be."""
    return max(earliest_layers(zip(*pairs.T.tolist(), strict=True), qubits), default=-1) + 1


class _Details(TypedDict, total=False):
    """The fields of a Circuit that have defaults."""

    inputs: tuple[int, ...]
    output_qubits: tuple[int, ...]
    channels: tuple[Channel, ...]
    name: str
    labels: tuple[int, ...]
    ticks: tuple[int, ...]
    test_last: bool


def assemble(qubits: int, parts: Sequence[Array], **fields: Unpack[_Details]) -> Circuit:
    """A circuit in which each IDEAL measurement is an output, and every other one a check."""
    require_at_most("operations in the circuit", sum(map(len, parts)), MAX_OPERATIONS)
    table = np.concatenate(parts)
    tags = table[np.isin(table[:, KIND], MEASUREMENTS), TAG]

    def singles(chosen: Array) -> Sparse:
        return gf2.from_pointers(np.arange(chosen.sum() + 1), np.flatnonzero(chosen), len(tags))

    return Circuit(qubits, table, singles(tags != IDEAL), singles(tags == IDEAL), **fields)


def with_line_numbers(circuit: Circuit) -> Circuit:
    """Number the operations, so that each can be told after the circuit is rearranged."""
    table = circuit.table.copy()
    table[:, LINE] = 1 + np.arange(len(table))
    return replace(circuit, table=table)


def reordered(circuit: Circuit, order: Array) -> Circuit:
    """The circuit with its rows in a new order, and its checks, outputs and feedback following their measurements."""
    measured = circuit.where(*MEASUREMENTS)
    records = (np.cumsum(measured) - 1)[order][measured[order]]
    checks, outputs = (gf2.sparse(matrix[:, records]) for matrix in (circuit.checks, circuit.outputs))
    table, feedback = circuit.table[order], circuit.where(*FEEDBACK)[order]
    table[feedback, ARG] = np.argsort(records)[table[feedback, ARG]]
    return replace(circuit, table=table, checks=checks, outputs=outputs, ticks=(), expectations=())


def keeping(circuit: Circuit, kept: Array) -> Circuit:
    """The circuit with only the rows in a mask, which must hold every measurement."""
    ticks = np.searchsorted(np.flatnonzero(kept), circuit.ticks)
    return replace(circuit, table=circuit.table[kept], ticks=tuple(ticks.tolist()), expectations=())


def with_checks(circuit: Circuit, kept: Array) -> Circuit:
    """The circuit with only the checks in a mask."""
    with_outputs = np.r_[kept, np.ones(circuit.outputs.shape[0], np.bool_)]
    return replace(
        circuit,
        checks=gf2.take(circuit.checks, np.flatnonzero(kept)),
        detector_lines=tuple(compress(circuit.detector_lines, with_outputs)),
        detector_notes=tuple(compress(circuit.detector_notes, kept)),
    )


def is_free(circuit: Circuit) -> Array:
    """A mask of the rotations that are no power of any T gate."""
    return np.asarray(circuit.where(*ROTATIONS) & (circuit.table[:, ARG] >= TURN))


def is_magic(circuit: Circuit) -> Array:
    """A mask of the rotations that are not Clifford."""
    return np.asarray(circuit.where(*ROTATIONS) & (circuit.table[:, ARG] % QUARTER != 0))


def on_scratch(circuit: Circuit) -> Array:
    """A mask of the rows whose qubit A is a scratch qubit."""
    return np.isin(circuit.table[:, A], np.flatnonzero(np.equal(circuit.labels, SCRATCH)))


def successors(circuit: Circuit, among: Array | None = None) -> Array:
    """For each operation, the next one (of those in the mask) on qubit A and on qubit B, or -1."""
    rows = np.arange(len(circuit.table)) if among is None else np.flatnonzero(among)
    wires = circuit.table[rows][:, [A, B]].ravel()
    slots = np.flatnonzero(wires >= 0)
    slots = slots[np.argsort(wires[slots], kind="stable")]
    linked = wires[slots[1:]] == wires[slots[:-1]]
    result = np.full((len(circuit.table), 2), -1)
    earlier, later = slots[:-1][linked], slots[1:][linked]  # slot 2i is qubit A of rows[i], and 2i + 1 its qubit B
    result[rows[earlier // 2], earlier % 2] = rows[later // 2]
    return result


def is_final(circuit: Circuit) -> Array:
    """A mask of the operations after which qubit A is prepared afresh or never used again."""
    following = successors(circuit, ~circuit.where(*NOISE))[:, 0]
    return np.asarray((following < 0) | circuit.where(*PREPARATIONS)[following])
