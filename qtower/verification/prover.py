"""Proofs with the true gates, from circuits alone.

Each claim becomes a circuit that must read 0 with certainty: the circuit under test, then the ideal
operation undone. By default its inputs are halves of Bell pairs, which covers every input state at once.
"""

from dataclasses import dataclass

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import (
    ARG,
    IDEAL,
    KIND,
    MEASUREMENTS,
    PREPARATIONS,
    TAG,
    TURN,
    A,
    Circuit,
    Op,
    angle,
    assemble,
    on_wires,
    ops,
)
from qtower.circuit.parity import ParityTable, RandomOutcomeError, locate_detector, parity_table
from qtower.circuit.propagation import numbered, values


@dataclass(frozen=True)
class Proof:
    """`table` is there if every check and output reads 0. `detail` is then the method, and otherwise the flaw."""

    table: ParityTable | None
    detail: str
    has_random_check: bool = False


def prove_reads_zero(circuit: Circuit, seed: int = 0) -> Proof:
    """Raises NonCommutingError for a circuit that the proof does not apply to."""
    try:
        table = parity_table(circuit, seed)
    except RandomOutcomeError as error:
        return Proof(None, str(error), error.is_of_a_check)
    if table.readings.any():
        return Proof(None, f"{locate_detector(circuit, int(table.readings.argmax()))} always reads 1 without noise")
    return Proof(table, table.method)


def fault_matrices(table: ParityTable, faults: int) -> tuple[Sparse, Sparse]:
    """The checks and the outputs that a fault on each noisy T gate flips: C_0 and C_1, as the circuit has them."""
    circuit = table.circuit
    tags = circuit.table[circuit.table[:, TAG] >= 0, TAG]
    entries = table.noisy_parities.tocoo()
    matrix = gf2.from_entries(entries.col, tags[entries.row], (entries.shape[1], faults))
    return matrix[: circuit.checks.shape[0]], matrix[circuit.checks.shape[0] :]


def _final_values(circuit: Circuit, starts: Array) -> Sparse:
    """Row j: the qubits that end up holding what qubit starts[j] held before a circuit of CNOTs and phases."""
    body = circuit.table[circuit.where(Op.CX)]
    probe = assemble(circuit.qubits, [ops(Op.PREP_X, starts), body, ops(Op.MEASURE_Z, np.arange(circuit.qubits))])
    return gf2.transpose(values(probe, probe.where(Op.PREP_X), numbered(len(starts)), probe.where(Op.MEASURE_Z)))


def encoded_rows(encoder: Circuit) -> tuple[Sparse, Sparse]:
    """The X stabilizers and X logicals that an encoder makes."""
    rows = _final_values(encoder, np.r_[encoder.inputs, encoder.table[encoder.where(Op.PREP_X), A]])
    return rows[len(encoder.inputs) :], rows[: len(encoder.inputs)]


def _undone(gates: Array) -> Array:
    result = gates[::-1].copy()
    result[:, ARG] = np.where(np.isin(result[:, KIND], (Op.PHASE, Op.RY)), -result[:, ARG] % TURN, -1)
    return result


def random_state(qubits: int, rng: np.random.Generator) -> Array:
    """Gates that make an entangled superposition with no symmetry."""
    wires, parts = np.arange(qubits), []
    for _ in range(3):
        parts += [ops(kind, wires, arg=rng.integers(TURN // 16, TURN // 2, qubits)) for kind in (Op.RY, Op.PHASE)]
        parts.append(ops(Op.CX, wires[:-1], wires[1:]))
    return np.concatenate(parts)


def _identity_test(source: Circuit, body: list[Array], state: Array | None) -> Circuit:
    """Reads 0 with certainty if `body` leaves the inputs of `source` as they were, and passes its own checks."""
    inputs, qubits = np.array(source.inputs), source.qubits
    if state is None:
        partners, qubits = qubits + np.arange(len(inputs)), qubits + len(inputs)
        before = [ops(Op.PREP_X, partners), ops(Op.CX, partners, inputs)]
        after = [ops(Op.CX, partners, inputs), ops(Op.MEASURE_X, partners, tag=IDEAL)]
    else:
        before = [on_wires(state, inputs)]
        after = [_undone(before[0])]
    parts = [ops(Op.PREP_Z, inputs), *before, *body, *after, ops(Op.MEASURE_Z, inputs, tag=IDEAL)]
    return assemble(qubits, parts, name=source.name)


def gate_test(encoder: Circuit, gate: Circuit, level: int, state: Array | None = None) -> Circuit:
    """Lemma 5.3: between the encoder and its inverse, `gate` is T_level on every input."""
    prepared = encoder.where(*PREPARATIONS)
    checks = encoder.table[prepared]
    checks[:, KIND] = np.where(checks[:, KIND] == Op.PREP_Z, Op.MEASURE_Z, Op.MEASURE_X)
    undo = ops(Op.PHASE, np.array(encoder.inputs), arg=angle(-1, level))
    return _identity_test(encoder, [encoder.table, gate.table, _undone(encoder.table[~prepared]), checks, undo], state)


def routine_test(routine: Circuit, level: int, state: Array | None = None) -> Circuit:
    """Lemma 5.5: before its first measurement, that qubit has controlled T X T† on every input, with sign +1."""
    inputs, outcome = np.array(routine.inputs), int(routine.where(*MEASUREMENTS).argmax())
    t_dagger, t = (ops(Op.PHASE, inputs, arg=angle(exponent, level)) for exponent in (-1, 1))
    ideal = [t_dagger, ops(Op.CX, routine.table[outcome, A], inputs), t]
    return _identity_test(routine, [np.delete(routine.table, outcome, axis=0), *ideal, routine.table[[outcome]]], state)
