"""Circuits as stim text: `stim-t` with the true gates, and plain `stim` with a Clifford stand-in."""

from collections import Counter, deque
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import (
    ARG,
    FEEDBACK,
    KIND,
    MEASUREMENTS,
    NOISE,
    PREPARATIONS,
    QUARTER,
    A,
    B,
    Channel,
    Circuit,
    DetectorNote,
    Op,
)
from qtower.circuit.rewrite import stand_in
from qtower.circuit.schedule import Unit, compound_units, start_of_test
from qtower.formats.circuits.lowering import EIGHTH
from qtower.formats.circuits.raising import correlated_lines, half_turns, unit_line
from qtower.formats.circuits.stim_syntax import IDEAL_COMMENT
from qtower.support.files import one_line

if TYPE_CHECKING:
    import stim

_NAMES = {
    Op.PREP_Z: "R",
    Op.PREP_X: "RX",
    Op.MEASURE_Z: "M",
    Op.MEASURE_X: "MX",
    Op.FEEDBACK_X: "CX",
    Op.FEEDBACK_Z: "CZ",
}
# T^t is one T and a Clifford gate, since not every simulator of this dialect has R_Z.
EIGHTHS = [(), ("T",), ("S",), ("T", "S"), ("Z",), ("T", "Z"), ("S_DAG",), ("T_DAG",)]
_Y_QUARTERS = [(), ("SQRT_Y",), ("Y",), ("SQRT_Y_DAG",)]


@dataclass(frozen=True, kw_only=True)
class _Style:
    marked: bool = True  # with TICKs, and the comment before the perfect test
    plain: bool = False  # only stim's own instructions
    unitary: bool = False  # the qubits start in |0>, and are not reset
    tagged: bool = False
    annotated: bool = True  # with the detectors' coordinates and tags


def _channel(channel: Channel) -> str:
    rates = channel.probabilities
    qubits = len(channel.outcomes[0])
    if len(set(rates)) == 1 and channel.total <= len(rates) / (len(rates) + 1):
        return f"DEPOLARIZE{qubits}({channel.total!r})"
    if qubits == 1 and rates.count(0) == 2:
        return f"{'XYZ'[rates.index(max(rates))]}_ERROR({float(max(rates))!r})"
    return f"PAULI_CHANNEL_{qubits}({', '.join(repr(float(rate)) for rate in rates)})"


def _instructions(circuit: Circuit, kind: Op, arg: int, style: _Style) -> tuple[str, ...]:
    if kind in NOISE:
        return (_channel(circuit.channels[arg]).replace("(", f"[{arg}](" if style.tagged else "("),)
    if kind in MEASUREMENTS and arg >= 0:
        return (f"{_NAMES[kind]}({circuit.channels[arg].total!r})",)
    if kind == Op.PHASE:
        return (f"R_Z({half_turns(circuit.angle_of(arg))!r})",) if arg % EIGHTH else EIGHTHS[arg // EIGHTH]
    if kind == Op.RY:
        return (f"R_Y({half_turns(circuit.angle_of(arg))!r})",) if arg % QUARTER else _Y_QUARTERS[arg // QUARTER]
    if style.unitary and kind in PREPARATIONS:
        return ("H",) if kind == Op.PREP_X else ("I",)
    return (_NAMES.get(kind, kind.name),)


def note_text(note: DetectorNote) -> str:
    """What follows the word DETECTOR. A tag is kept as it was written, so it holds no ] and no line break."""
    tag = f"[{note.tag}]" if note.tag else ""
    numbers = ", ".join(repr(number).removesuffix(".0") for number in note.coordinates)
    return f"{tag}({numbers})" if numbers else tag


def describe(circuit: Circuit) -> list[str]:
    """The comment lines that open an exported circuit."""
    lines = [f"qtower: {one_line(circuit.name)}"]
    for label, qubits in (("inputs", circuit.inputs), ("outputs", circuit.output_qubits)):
        if qubits:
            lines.append(f"{label} on qubits: {' '.join(map(str, qubits))}")
    if circuit.guarded_at:
        lines.append("what ran only while the checks read 0 runs here in every shot, which changes no accepted shot")
    return lines


def _marks(circuit: Circuit, units: list[Unit]) -> dict[int, list[str]]:
    """The lines that come before a row: TICKs, and the comment if the whole perfect test stands last."""
    marks = {row: ["TICK"] * count for row, count in Counter(circuit.ticks).items()}
    start = start_of_test(circuit, units)
    if start is not None:
        marks.setdefault(start, []).append(IDEAL_COMMENT)
    return marks


class _Written(NamedTuple):
    text: str
    line_numbers: Array  # of the first line on which each row is written


def _written(circuit: Circuit, header: list[str], style: _Style) -> _Written:
    """Each DETECTOR comes as early as its order allows, so that a simulator can drop a rejected shot."""
    table, units = circuit.table, compound_units(circuit)
    marks = _marks(circuit, units) if style.marked else {}
    cuts = np.ones(len(table) + 1, np.bool_)
    cuts[1:-1] = (np.diff(table[:, [KIND, ARG]], axis=0) != 0).any(axis=1)
    ready = correlated_lines(circuit, _channel, style.plain)  # by the first row of the rows that they write
    cuts[list(ready)] = True
    for unit in units:
        line = unit_line(circuit, unit)
        if line is not None and marks.keys().isdisjoint(range(unit.start + 1, unit.stop)):
            ready[unit.start] = [line]
            cuts[unit.start : unit.stop] = False
            cuts[[unit.start, unit.stop]] = True
    cuts[[row for row in marks if row <= len(table)]] = True

    lines, numbers = list(header), np.zeros(len(table), np.int64)
    checks, measured = deque(gf2.supports(circuit.checks)), 0
    notes = map(note_text, circuit.detector_notes if style.annotated else ())
    results = np.cumsum(circuit.where(*MEASUREMENTS))

    def records(support: list[int]) -> str:
        return "".join(f" rec[{m - measured}]" for m in support)

    for start, stop in pairwise(np.flatnonzero(cuts).tolist()):
        lines += marks.get(start, ())
        numbers[start:stop] = len(lines) + 1
        if start in ready:
            lines += ready[start]
        else:
            kind, arg = Op(table[start, KIND]), int(table[start, ARG])
            sides = [A, B] if table[start, B] >= 0 else [A]
            qubits = table[start:stop, sides].ravel().tolist()
            gap = f"{records([arg])} " if kind in FEEDBACK else " "
            targets = gap + gap.join(map(str, qubits))
            lines += [name + targets for name in _instructions(circuit, kind, arg, style)]
        measured = int(results[stop - 1])
        while checks and (not checks[0] or checks[0][-1] < measured):
            lines.append(f"DETECTOR{next(notes, '')}{records(checks.popleft())}")
    lines += marks.get(len(table), ())
    lines += [f"OBSERVABLE_INCLUDE({j}){records(support)}" for j, support in enumerate(gf2.supports(circuit.outputs))]
    return _Written("\n".join([*lines, ""]), numbers)


def _comments(circuit: Circuit) -> list[str]:
    return [f"# {line}" for line in describe(circuit)]


def stim_t_text(circuit: Circuit) -> str:
    return _written(circuit, _comments(circuit), _Style()).text


def written_lines(circuit: Circuit) -> Array:
    """For each row of the table, its line in `stim_t_text`, counted from 1."""
    return _written(circuit, _comments(circuit), _Style()).line_numbers


def identity_text(circuit: Circuit) -> str:
    """The text that a sweep's id hashes. It has no marks, and nothing that a file's comments said."""
    if circuit.labels:
        circuit = replace(circuit, inputs=(), output_qubits=())
    return _written(circuit, _comments(circuit), _Style(marked=False, annotated=False)).text


def _starts_afresh(circuit: Circuit) -> bool:
    """Whether no qubit is prepared after it has been used."""
    wires = circuit.table[:, A : B + 1].ravel()
    _, first_uses = np.unique(wires, return_index=True)
    return bool(np.isin(2 * np.flatnonzero(circuit.where(*PREPARATIONS)), first_uses).all())


def stim_text(circuit: Circuit, *, tagged: bool = False) -> str:
    """Plain stim. A circuit that measures and resets nothing is written as a unitary on qubits that start in |0>.

    With `tagged`, each noise instruction carries its channel's index, which stim's error models keep.
    """
    header, clifford = _comments(circuit), stand_in(circuit)
    if not circuit.is_clifford:
        header.insert(0, "# Clifford stand-in: every rotation is left out. Exact only for faults on the T gates.")
    if clifford.table[:, A : B + 1].max(initial=-1) < circuit.qubits - 1:
        header.append(f"I {circuit.qubits - 1}")
    unitary = not circuit.where(*MEASUREMENTS).any() and _starts_afresh(circuit)
    style = _Style(marked=circuit.is_clifford, plain=True, unitary=unitary, tagged=tagged)
    return _written(clifford, header, style).text


def to_stim(circuit: Circuit) -> "stim.Circuit":
    """The Clifford stand-in, as a stim.Circuit."""
    import stim

    return stim.Circuit(stim_text(circuit))
