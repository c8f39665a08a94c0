"""stim-t: all of stim, with the gates that Clifft, SymFT, Merlin and Tsim add. What cannot run is refused by line."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import ndiff

from qtower.circuit.model import MEASUREMENTS, QUARTER, TURN, Channel, Circuit, DetectorNote, Op
from qtower.formats.circuits import lowering, stim_noise
from qtower.formats.circuits.assembly import SCRATCH_QUBIT, Mark, Rows, finish, read_header, resolve_results
from qtower.formats.circuits.lowering import BASIC_GATES, CONTROLLED_GATES, EIGHTH, Piece, stim_gates
from qtower.formats.circuits.pauli_observables import inclusion, with_probes
from qtower.formats.circuits.stim_annotations import Annotations
from qtower.formats.circuits.stim_syntax import (
    CLOSE,
    IDEAL_COMMENT,
    Statement,
    lookback_of,
    multiplied,
    numbers_of,
    products_of,
    qubit_of,
    require_plain_tag,
    statements,
    tagged_gate,
)
from qtower.support.errors import InputError
from qtower.support.limits import MAX_QUBITS

_AXIS_ROTATIONS = ("R_X", "R_Y", "R_Z", "R_XX", "R_YY", "R_ZZ")
_PRODUCT_ANGLES = {"SPP": QUARTER, "SPP_DAG": -QUARTER, "TPP": EIGHTH, "TPP_DAG": -EIGHTH}
_GENERAL_GATES = ("U3", "U")
_PAIR_MEASUREMENTS = ("MXX", "MYY", "MZZ")
_NO_NOISE = {"I_ERROR": 1, "II_ERROR": 2}
_NON_CLIFFORD = ("T", "T_DAG", "CS", "CS_DAG", "CCZ")
# The Pauli that a gate applies when its first, or its second, target is a classical bit.
_IF_FIRST = {"CX": "X", "CNOT": "X", "ZCX": "X", "CY": "Y", "ZCY": "Y", "CZ": "Z", "ZCZ": "Z"}
_IF_SECOND = {"XCZ": "X", "YCZ": "Y", "CZ": "Z", "ZCZ": "Z"}
# Saved sweeps fix the idle noise of a file that has only these instructions: its test does not wait for the end.
_BASIC = {*BASIC_GATES, "R_Y", "R_Z", "X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1", "DEPOLARIZE2"}
_BASIC |= {"PAULI_CHANNEL_1", "PAULI_CHANNEL_2", "DETECTOR", "OBSERVABLE_INCLUDE", "TICK"}
_SHORTEST_SLIP = 5  # letters. Shorter names are one letter from unrelated ones
_LONGEST_NAME = 40

_NOT_PLAIN_QUBITS = re.compile(r"[^0-9 \t]|[0-9]{9}")
_SWEEP_BIT = re.compile(r"sweep\[[0-9]{1,8}\]")


def _require_arguments(name: str, numbers: Sequence[float], wanted: int) -> None:
    if len(numbers) != wanted:
        raise InputError(f"{name} takes {wanted} argument{'' if wanted == 1 else 's'}, not {len(numbers)}")


def _require_distinct(name: str, qubits: Sequence[int], arity: int) -> None:
    for first in range(arity):
        for second in range(first):
            for a, b in zip(qubits[first::arity], qubits[second::arity], strict=True):
                if a == b:
                    raise InputError(f"{name} names qubit {a} twice in one gate")


def _angle(name: str, numbers: Sequence[float]) -> float:
    _require_arguments(name, numbers, 1)
    return lowering.any_angle(numbers[0] / 2, f"{name}({numbers[0]!r})")


def _general_gate(name: str, numbers: Sequence[float]) -> list[Piece]:
    from qtower.formats.circuits.unitaries import one_qubit_pieces, u3_matrix

    _require_arguments(name, numbers, 3)
    gate = f"{name}({', '.join(map(repr, numbers))})"
    theta, phi, lam = (lowering.any_angle(number / 2, gate) for number in numbers)
    if not any(isinstance(arg, float) and min(arg, TURN - arg) < 1 for arg in (theta, phi, lam)):  # else too fine
        with suppress(lowering.FreeAngleError):
            return one_qubit_pieces(u3_matrix(*(number % 4 for number in numbers)), gate)
    return [piece for piece in (lowering.phase(lam), Piece(Op.RY, arg=theta), lowering.phase(phi)) if piece.arg]


def _near_name(name: str) -> str:
    """A clause that offers the instruction which this one is a slip for: one letter apart, or the same but for _."""
    for known in sorted(_known_names()):
        same_words = known.replace("_", "") == name.replace("_", "")
        edits = [edit for edit in ndiff(name, known) if edit[0] != " "] if len(name) <= _LONGEST_NAME else name
        is_slip = len(edits) == 1 or (len(edits) == 2 and len(name) == len(known))
        if same_words or (is_slip and len(name) >= _SHORTEST_SLIP):
            return f"; did you mean {known!r}?"
    return ""


def _gate(name: str, numbers: Sequence[float]) -> list[Piece]:
    """A gate or reset on qubits 0, 1, ..."""
    if name in _AXIS_ROTATIONS:
        axes, arg = name.removeprefix("R_"), _angle(name, numbers)
        if len(axes) == 1:
            return lowering.axis_rotation(axes, arg)
        return lowering.product_rotation(dict(enumerate(axes)), arg)
    if name in _GENERAL_GATES:
        return _general_gate(name, numbers)
    pieces = BASIC_GATES.get(name) or CONTROLLED_GATES.get(name)
    if pieces is None and not (name in stim_gates() and stim_gates()[name].is_unitary):
        raise InputError(f"{name[:40]!r} is not an instruction that qtower can run exactly{_near_name(name)}")
    _require_arguments(name, numbers, 0)
    return pieces or lowering.clifford_gate(stim_gates()[name].tableau)


def _measures(name: str) -> bool:
    return name in _PAIR_MEASUREMENTS or any(piece.kind in MEASUREMENTS for piece in BASIC_GATES.get(name, ()))


def _is_classical_bit(word: str) -> bool:
    return lookback_of(word) is not None or _SWEEP_BIT.fullmatch(word) is not None


def _lookback(name: str, word: str) -> int:
    back = lookback_of(word)
    if back is None:
        raise InputError(f"{name} takes targets such as rec[-1], not {word[:40]!r}")
    return back


def _is_clifford_gate(name: str) -> bool:
    return name not in _NON_CLIFFORD and name in stim_gates() and stim_gates()[name].is_unitary


@dataclass(frozen=True)
class _Template:
    """One use of an instruction on qubits 0, 1, ... `negated` is for a measurement with a ! on its target."""

    pieces: list[Piece]
    arity: int
    negated: list[Piece] | None = None


@dataclass
class _Reader:
    rows: Rows = field(default_factory=Rows)
    line: int = 0
    repeats: list[tuple[int, int]] = field(default_factory=list)  # the line and count of each open block
    templates: dict[tuple[str, tuple[float, ...]], _Template] = field(default_factory=dict)
    links: list[stim_noise.Link] = field(default_factory=list)
    annotations: Annotations = field(default_factory=Annotations)
    observables: int = 0
    probed: set[int] = field(default_factory=set)  # the observables that have Pauli targets
    is_basic: bool = True

    def read(self, statement: Statement) -> None:
        name, tag, arguments, targets = statement
        if name == IDEAL_COMMENT:
            self.rows.mark(Mark.IDEAL, self.line)
        elif name == "REPEAT":
            self.repeats.append((self.line, int(targets)))
            self.rows.open_block()
        elif name == CLOSE:
            if not self.repeats:
                raise InputError("this } closes no REPEAT")
            self.rows.close_block(self.repeats.pop()[1])
        elif name == "QUBIT_COORDS":
            numbers_of(name, arguments)
        elif name == "SHIFT_COORDS":
            self.annotations.shift(self.rows, self.line, numbers_of(name, arguments))
        elif name == "DETECTOR":
            self.annotations.check(self.rows, self.line, DetectorNote(tuple(numbers_of(name, arguments)), tag))
            self.results(name, targets.split(), -1)
        else:
            numbers = numbers_of(name, arguments)
            hidden = tagged_gate(name, tag) if tag else None
            if hidden:
                _require_arguments(name, numbers, 0)
                name, numbers = hidden
            elif tag:
                require_plain_tag(name, tag, _is_clifford_gate(name))
            if name not in _BASIC:
                self.is_basic = False
            _HANDLERS.get(name, _Reader.on_qubits)(self, name, numbers, targets)

    def flip(self, name: str, numbers: list[float]) -> int:
        """The channel that flips the results of a measurement."""
        _require_arguments(name, numbers, min(len(numbers), 1))
        return self.rows.channel(Channel("measurement", stim_noise.checked_rates(name, numbers)))

    def template(self, name: str, numbers: list[float]) -> _Template:
        if name in stim_noise.ARGUMENT_COUNTS:
            _require_arguments(name, numbers, stim_noise.ARGUMENT_COUNTS[name])
            return _Template(*stim_noise.channel_pieces(self.rows, name, numbers))
        if name in _NO_NOISE:
            stim_noise.checked_rates(name, numbers)
            return _Template([], _NO_NOISE[name])
        if not _measures(name):
            pieces = _gate(name, numbers)
            return _Template(pieces, 1 + max(max(piece.a, piece.b) for piece in pieces))
        flip = self.flip(name, numbers)
        if name in _PAIR_MEASUREMENTS:
            product = dict(enumerate(name.removeprefix("M")))
            plain, negated = (lowering.product_measurement(product, sign, flip) for sign in (False, True))
            return _Template(plain, 2, negated)
        pieces = [piece._replace(arg=flip) if piece.kind in MEASUREMENTS else piece for piece in BASIC_GATES[name]]
        return _Template(pieces, 1, lowering.inverted(pieces))

    def on_qubits(self, name: str, numbers: list[float], targets: str) -> None:
        """An instruction that takes its targets in groups of one size."""
        key = name, tuple(numbers)
        if key not in self.templates:
            self.templates[key] = self.template(name, numbers)
        template = self.templates[key]
        words, arity = targets.split(), template.arity
        if len(words) % arity:
            raise InputError(f"{name} takes its qubits {arity} at a time, and has {len(words)}")
        if not _NOT_PLAIN_QUBITS.search(targets):
            self.place(name, template.pieces, list(map(int, words)), arity)
            return
        for start in range(0, len(words), arity):
            group, pieces = words[start : start + arity], template.pieces
            if (name in _IF_FIRST or name in _IF_SECOND) and any("[" in word for word in group):
                self.feedback(name, *group)
                continue
            if template.negated:
                if sum(word.startswith("!") for word in group) % 2:
                    pieces = template.negated
                group = [word.removeprefix("!") for word in group]
            self.place(name, pieces, [qubit_of(name, word) for word in group], arity)

    def place(self, name: str, pieces: list[Piece], qubits: list[int], arity: int) -> None:
        _require_distinct(name, qubits, arity)
        self.rows.add_on_each(pieces, qubits, arity, self.line)

    def feedback(self, name: str, first: str, second: str) -> None:
        """A sweep bit reads 0, and a CZ between two bits does nothing."""
        self.is_basic = False
        first_is_bit, second_is_bit = _is_classical_bit(first), _is_classical_bit(second)
        if (first_is_bit and name not in _IF_FIRST) or (second_is_bit and name not in _IF_SECOND):
            raise InputError(f"a classical bit can only be the Z control of {name}, not so in {first} {second}")
        if first_is_bit and second_is_bit:
            return
        if not first_is_bit and not second_is_bit:
            qubit_of(name, first if "[" in first else second)  # raises, naming the word that is neither
        bit, target, letter = (first, second, _IF_FIRST[name]) if first_is_bit else (second, first, _IF_SECOND[name])
        qubit = qubit_of(name, target)
        back = lookback_of(bit)
        if back is not None:
            self.rows.add([Piece(kind, qubit, arg=back) for kind in lowering.FEEDBACK_KINDS[letter]], self.line)

    def pad(self, value: bool, flip: int) -> None:
        pieces = [Piece(Op.PREP_Z), *([Piece(Op.X)] if value else []), Piece(Op.MEASURE_Z, arg=flip)]
        self.rows.add(lowering.on_qubits(pieces, [SCRATCH_QUBIT]), self.line)

    def padding(self, name: str, numbers: list[float], targets: str) -> None:
        flip = self.flip(name, numbers)
        for word in targets.split():
            if word not in ("0", "1"):
                raise InputError(f"{name} takes the values 0 and 1, not {word[:40]!r}")
            self.pad(word == "1", flip)

    def product_measurements(self, name: str, numbers: list[float], targets: str) -> None:
        flip = self.flip(name, numbers)
        for product, negated in products_of(name, targets):
            if product:
                self.rows.add(lowering.product_measurement(product, negated, flip), self.line)
            else:
                self.pad(negated, flip)

    def product_rotations(self, name: str, numbers: list[float], targets: str) -> None:
        if name in _PRODUCT_ANGLES:
            _require_arguments(name, numbers, 0)
        arg = _PRODUCT_ANGLES.get(name) or _angle(name, numbers)
        for product, negated in products_of(name, targets):
            if product:
                self.rows.add(lowering.product_rotation(product, -arg if negated else arg), self.line)

    def expectation(self, name: str, numbers: list[float], targets: str) -> None:
        """It changes no state and adds no result. xtim's has a number, and the results that are its frame."""
        is_xtims = name == "PAULI_EXPECTATION"
        _require_arguments(name, numbers, int(is_xtims))
        words = targets.split()
        backs = [back for back in map(lookback_of, words) if back is not None and is_xtims]
        paulis = " ".join(word for word in words if not (is_xtims and lookback_of(word) is not None))
        products = list(products_of(name, paulis))
        if is_xtims and len(products) != 1:
            raise InputError(f"{name} takes one Pauli product, such as X0*Z1, and has {len(products)}")
        for product, negated in products:
            self.annotations.expect(self.rows, self.line, product, negated, backs)

    def output_qubits(self, name: str, numbers: list[float], targets: str) -> None:
        """xtim's: a label, and the qubits that are left unmeasured."""
        _require_arguments(name, numbers, 0)
        words = targets.split()
        if words and not words[0].isdigit():
            words.pop(0)
        self.annotations.output_qubits += [qubit_of(name, word) for word in words]

    def readout_noise(self, name: str, numbers: list[float], targets: str) -> None:
        """Clifft's: a flip of results that are already recorded."""
        if len(numbers) == 2 and numbers[0] != numbers[1]:
            raise InputError(f"{name} with two different rates is not Pauli noise; Clifft can run it")
        _require_arguments(name, numbers, 2 if len(numbers) == 2 else 1)
        flip = self.flip(name, numbers[:1])
        for word in targets.split():
            self.rows.mark(Mark.FLIP, self.line, _lookback(name, word), flip)

    def heralded(self, name: str, numbers: list[float], targets: str) -> None:
        _require_arguments(name, numbers, stim_noise.ARGUMENT_COUNTS[name])
        pieces = stim_noise.herald_pieces(self.rows, name, numbers)
        for word in targets.split():  # stim accepts a ! here, and does nothing with it
            self.place(name, pieces, [SCRATCH_QUBIT, qubit_of(name, word.removeprefix("!"))], 2)

    def correlated(self, name: str, numbers: list[float], targets: str) -> None:
        _require_arguments(name, numbers, 1)
        (probability,) = stim_noise.checked_rates(name, numbers)
        paulis, _ = multiplied(name, targets.replace("*", " ").split())
        self.rows.mark(Mark.LINK, self.line, arg=len(self.links))
        self.links.append(stim_noise.Link(name != "ELSE_CORRELATED_ERROR", probability, paulis))

    def tick(self, name: str, numbers: list[float], targets: str) -> None:
        if targets.strip():
            raise InputError(f"{name} takes no targets, and has {targets.strip()[:40]!r}")
        self.rows.mark(Mark.TICK, self.line)

    def results(self, name: str, words: list[str], output: int) -> None:
        for word in words:
            self.rows.mark(Mark.RESULT, self.line, _lookback(name, word), output)

    def observable(self, name: str, numbers: list[float], targets: str) -> None:
        if len(numbers) != 1 or not numbers[0].is_integer() or not 0 <= numbers[0] < MAX_QUBITS:
            raise InputError(f"{name} takes one whole number below {MAX_QUBITS:,}")
        output, words = int(numbers[0]), targets.split()
        self.observables = max(self.observables, output + 1)
        self.results(name, [word for word in words if word[0] not in "!XYZxyz"], output)
        factors = [word for word in words if word[0] in "!XYZxyz"]
        if factors:
            product, power = multiplied(name, factors)
            self.rows.add(inclusion(output, product, negated=power >= 2), self.line)
            self.probed.add(output)
            self.is_basic = False


_HANDLERS: dict[str, Callable[[_Reader, str, list[float], str], None]] = {
    "OBSERVABLE_INCLUDE": _Reader.observable,
    "TICK": _Reader.tick,
    "MPAD": _Reader.padding,
    "MPP": _Reader.product_measurements,
    "EXP_VAL": _Reader.expectation,
    "PAULI_EXPECTATION": _Reader.expectation,
    "OUTPUT_QUBITS": _Reader.output_qubits,
    "READOUT_NOISE": _Reader.readout_noise,
    **dict.fromkeys([*_PRODUCT_ANGLES, "R_PAULI"], _Reader.product_rotations),
    **dict.fromkeys(stim_noise.HERALDED, _Reader.heralded),
    **dict.fromkeys(["E", "CORRELATED_ERROR", "ELSE_CORRELATED_ERROR"], _Reader.correlated),
}


def _known_names() -> set[str]:
    added = {*BASIC_GATES, *CONTROLLED_GATES, *_AXIS_ROTATIONS, *_GENERAL_GATES, *stim_noise.ARGUMENT_COUNTS}
    return {*stim_gates(), *added, *_HANDLERS}


def read_stim(text: str, name: str) -> Circuit:
    reader = _Reader()
    try:
        for line in text.split("\n"):
            reader.line += 1
            for statement in statements(line):
                reader.read(statement)
    except InputError as error:
        error.args = (f"{name}, line {reader.line}: {error}",)
        raise
    if reader.repeats:
        raise InputError(f"{name}, line {reader.repeats[-1][0]}: this REPEAT is never closed")
    rows = stim_noise.with_chains(reader.rows.table(), reader.links, reader.rows)
    resolve_results(rows, name)
    stim_noise.apply_late_flips(rows, reader.rows, name)
    annotations, header = reader.annotations, read_header(text, "#")
    rows, expectations = annotations.expectations(rows, name)
    circuit = finish(
        with_probes(rows, reader.probed),
        name,
        reader.rows.channels,
        reader.observables,
        replace(header, outputs=tuple(annotations.output_qubits) or header.outputs),
        free_angles=reader.rows.free_angles,
        expectations=expectations,
    )
    return replace(circuit, test_last=not reader.is_basic, detector_notes=annotations.detector_notes(rows))


def looks_like_stim(text: str) -> bool:
    """Whether the first line that is not a comment starts with an instruction, and some line is sure to be one."""
    first = re.search(r"^[ \t]*([^#\s]\w*)", text, re.MULTILINE)
    sure = r"^[ \t]*(DETECTOR|EXP_VAL|PAULI_EXPECTATION|OBSERVABLE_INCLUDE|QUBIT_COORDS|TICK\b|MPP\b"
    sure += r"|CX |CNOT |RX |MX |M |# qtower: )"
    if not first or not first[1][0].isalpha() or not re.search(sure, text, re.MULTILINE | re.IGNORECASE):
        return False
    return first[1].upper() in _BASIC or first[1].upper() in _known_names()
