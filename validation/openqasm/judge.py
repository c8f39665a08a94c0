"""What qtower reads from a random program, against what the program means."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from math import pi

import numpy as np

import qtower
from qtower.algebra import gf2
from qtower.circuit.model import FEEDBACK, MEASUREMENTS, NOISE, PREPARATIONS, TURN, Circuit, Op
from qtower.circuit.noise import add_noise
from qtower.formats.circuits.program_gate import program_gate
from qtower.formats.circuits.qasm.statements import read_qasm
from qtower.formats.circuits.reading import circuit_from_file
from qtower.support.notices import sending_warnings_to
from validation.openqasm import meaning
from validation.openqasm.generator import RandomProgram
from validation.openqasm.meaning import Branch, H, X, Y, Z, all_zero

Chances = dict[tuple[int, ...], float]

_FIXED = {Op.H: H, Op.X: X, Op.CX: meaning.controlled(X), Op.CZ: meaning.controlled(Z), Op.II: np.eye(4, dtype=complex)}


def _chances(branches: Iterable[Branch], parities: list[list[str]]) -> Chances:
    found: Chances = {}
    for branch in branches:
        key = tuple(branch.number(parity).bit_count() % 2 for parity in parities)
        found[key] = found.get(key, 0.0) + branch.chance
    return found


def _row(circuit: Circuit, row: list[int], record: int, branch: Branch) -> list[Branch]:
    kind, a, b, arg, *_ = row
    if kind in PREPARATIONS:
        return [later.after(H, [a]) if kind == Op.PREP_X else later for later in branch.reset(a)]
    if kind in MEASUREMENTS:
        basis = H if kind == Op.MEASURE_X else meaning.phase(0)
        return [later.after(basis, [a]) for later in branch.after(basis, [a]).measured(a, str(record))]
    if kind in FEEDBACK:
        return [branch.after(X if kind == Op.FEEDBACK_X else Z, [a]) if branch.values[str(arg)] else branch]
    if kind in NOISE:
        return [branch]
    if kind in _FIXED:
        return [branch.after(_FIXED[Op(kind)], [a] if b < 0 else [a, b])]
    return [branch.after(meaning.rotation(2 * pi * circuit.angle_of(arg) / TURN, Y if kind == Op.RY else Z), [a])]


def circuit_chances(circuit: Circuit) -> Chances:
    """The chance of each value of the checks and outputs, without noise, by running the table row by row."""
    records = np.cumsum(circuit.where(*MEASUREMENTS)) - 1
    effects = [
        partial(_row, circuit, row, int(record)) for row, record in zip(circuit.table.tolist(), records, strict=True)
    ]
    parities = [list(map(str, support)) for support in gf2.supports(circuit.detectors)]
    return _chances(meaning.in_turn(effects, all_zero(circuit.qubits)), parities)


def _circuit_gap(program: RandomProgram, features: Counter[str]) -> float:
    """The circuit is taken in the order that adding noise gives it. Under a guard, only accepted shots must agree."""
    circuit = circuit_from_file(b"", program.text, "random.qasm")
    assert circuit is not None
    features["guarded" if circuit.guarded_at else "whole"] += 1
    wanted = _chances(program.run(all_zero(program.qubits)), [[bit] for bit in program.checks + program.outputs])
    found = circuit_chances(add_noise(circuit, qtower.Noise(p_gate=0.01)))
    keys = [key for key in wanted | found if not (circuit.guarded_at and any(key[: len(program.checks)]))]
    return max((abs(wanted.get(key, 0.0) - found.get(key, 0.0)) for key in keys), default=0.0)


def _gate_gap(program: RandomProgram, features: Counter[str]) -> float:
    """As `action` reads it, up to a global phase."""
    features["gate"] += 1
    found = identity = Branch(np.eye(2**program.qubits, dtype=np.complex128).reshape([2] * program.qubits + [-1]))
    for part in program_gate(partial(read_qasm, program.text, "random.qasm")).parts:
        found = found.after(part.unitary.matrix, part.wires[::-1])
    (wanted,) = program.run(identity)
    overlap = np.vdot(wanted.state, found.state) / 2**program.qubits
    return float(np.abs(wanted.state * np.exp(1j * np.angle(overlap)) - found.state).max())


def gap(program: RandomProgram, features: Counter[str] | None = None) -> float:
    """The largest difference in a chance, or in an entry of a matrix. `features` counts how each was compared."""
    with sending_warnings_to(lambda message: None):
        return (_circuit_gap if program.outputs else _gate_gap)(program, Counter() if features is None else features)
