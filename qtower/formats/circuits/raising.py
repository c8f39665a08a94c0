"""The stim instruction that several rows of the table stand for: the inverse of lowering."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, KIND, MEASUREMENTS, QUARTER, ROTATIONS, TURN, A, Channel, Circuit, Op
from qtower.circuit.noise import correlated_uses
from qtower.circuit.schedule import Unit, unit_qubits
from qtower.formats.circuits.lowering import stim_gates
from qtower.formats.circuits.stim_noise import PAULI_TRIPLES
from qtower.support.errors import InputError

if TYPE_CHECKING:
    import stim

_Gates = tuple[tuple[int, int, int, int], ...]  # the kind, qubits and ARG of each
_QUARTER_GATES: dict[int, str] = {Op.PHASE: "S", Op.RY: "SQRT_Y"}


def half_turns(arg: float) -> float:
    """An angle in (−1, 1] half turns. TURN is a power of 2, so nothing is rounded."""
    return 2 * (arg - TURN if arg > TURN // 2 else arg) / TURN


def _local(rows: Array, qubits: list[int]) -> _Gates:
    place = {qubit: index for index, qubit in enumerate(qubits)} | {-1: -1}
    return tuple((kind, place[a], place[b], arg) for kind, a, b, arg in rows[:, : ARG + 1].tolist())


def _stim_circuit(gates: _Gates) -> "stim.Circuit":
    import stim

    lines = []
    for kind, a, b, arg in gates:
        if kind in ROTATIONS:
            lines += [f"{_QUARTER_GATES[kind]} {a}"] * (arg // QUARTER)
        else:
            lines.append(f"{Op(kind).name} {a} {b if b >= 0 else ''}")
    return stim.Circuit("\n".join(lines))


@cache
def _names_by_tableau() -> dict[str, str]:
    named = (gate for gate in stim_gates().values() if gate.is_single_qubit_gate or gate.is_two_qubit_gate)
    return {repr(gate.tableau): gate.name for gate in named if gate.is_unitary}


@lru_cache(maxsize=1024)
def _gate_name(gates: _Gates, size: int) -> str | None:
    full_turn = (Op.PHASE, size - 1, -1, TURN)  # it does nothing, but makes the tableau wide enough
    return _names_by_tableau().get(repr(_stim_circuit((full_turn, *gates)).to_tableau()))


@lru_cache(maxsize=1024)
def _product(gates: _Gates, size: int, letter: str, root: int) -> tuple[str, bool]:
    """The letters of the Pauli that the gates take to `letter` on `root`, and whether it is negated."""
    import stim

    pauli = stim.PauliString(size)
    pauli[root] = letter
    text = str(pauli.before(_stim_circuit(gates)))
    return text[1:], text[0] == "-"


def _factors(letters: Iterable[str], qubits: Iterable[int]) -> list[str]:
    return [f"{letter}{qubit}" for letter, qubit in zip(letters, qubits, strict=True) if letter in "XYZ"]


def _undoes(before: Array, after: Array) -> bool:
    undoing = before[::-1, : ARG + 1].copy()
    turning = np.isin(undoing[:, KIND], ROTATIONS)
    undoing[turning, ARG] = -undoing[turning, ARG] % TURN
    return np.array_equal(undoing, after[:, : ARG + 1])


def unit_line(circuit: Circuit, unit: Unit) -> str | None:
    """A named gate, MPP or rotation, or None if the rows must be written one by one."""
    before, after = circuit.table[unit.start : unit.anchor], circuit.table[unit.anchor + 1 : unit.stop]
    kind, a, b, arg = circuit.table[unit.anchor, : ARG + 1].tolist()
    qubits, turning = unit_qubits(circuit, unit), np.isin(before[:, KIND], ROTATIONS)
    if not np.isin(before[~turning, KIND], (Op.H, Op.X, Op.CX, Op.CZ)).all() or (before[turning, ARG] % QUARTER).any():
        return None
    if kind == Op.II or (kind == Op.PHASE and arg == 0):
        targets = [a] if b < 0 else [a, b]
        name = _gate_name(_local(before, targets), len(targets)) if sorted(targets) == qubits else None
        return None if name is None else f"{name} {' '.join(map(str, targets))}"
    if kind not in (*MEASUREMENTS, Op.PHASE) or not _undoes(before, after):
        return None
    axis = "X" if kind == Op.MEASURE_X else "Z"
    letters, negated = _product(_local(before, qubits), len(qubits), axis, qubits.index(a))
    factors = _factors(letters, qubits)
    product = "*".join(factors)
    if kind in MEASUREMENTS:
        name = f"MPP({circuit.channels[arg].total!r})" if arg >= 0 else "MPP"
        return f"{name} {'!' if negated else ''}{product}"
    arg = TURN - circuit.angle_of(arg) if negated else circuit.angle_of(arg)
    if arg % QUARTER == 0:
        return {1: f"SPP {product}", 2: f"SPP {product} {product}", 3: f"SPP_DAG {product}"}[int(arg) // QUARTER]
    if len(factors) == 1:
        return f"R_{product[0]}({half_turns(arg)!r}) {product[1:]}"
    return f"R_PAULI({half_turns(arg)!r}) {product}"


def correlated_lines(circuit: Circuit, instruction: Callable[[Channel], str], plain: bool) -> dict[int, list[str]]:
    """The lines for the NOISE_PART rows, by the first of the rows that they write.

    A three-qubit channel is its own `instruction`, unless the text is `plain` stim. Any other is a chain of E and
    ELSE_CORRELATED_ERROR, in which an outcome is written at the first row on which it acts.
    """
    lines: dict[int, list[str]] = {}
    chain_end = -1
    for rows in correlated_uses(circuit):
        channel, qubits = circuit.channels[circuit.table[rows[0], ARG]], circuit.table[rows, A].tolist()
        lines[rows[0]] = []
        if channel.paulis == PAULI_TRIPLES and not plain:
            lines[rows[0]].append(f"{instruction(channel)} {' '.join(map(str, qubits))}")
            continue
        if rows[0] < chain_end:
            raise InputError(f"{circuit.locate(rows[0])}: plain stim cannot hold this channel inside a chain of E")
        chain_end, name, remaining = rows[-1], "E", 1.0
        starts = [len(pauli) - len(pauli.lstrip("I")) for pauli in channel.paulis]
        for start, pauli, rate in sorted(zip(starts, channel.paulis, channel.probabilities, strict=True)):
            if rate:
                given = float(f"{rate / max(remaining, rate):.15g}")
                lines.setdefault(rows[start], []).append(f"{name}({given!r}) {' '.join(_factors(pauli, qubits))}")
                name, remaining = "ELSE_CORRELATED_ERROR", remaining - rate
    return lines
