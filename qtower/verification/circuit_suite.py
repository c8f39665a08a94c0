"""Verifying a circuit that comes with no code: its matrices are read off it, and then put to the test."""

import numpy as np

from qtower.algebra import gf2
from qtower.circuit.model import ARG, NOISE, Circuit, Op
from qtower.circuit.noise import without_noise
from qtower.circuit.parity import ParityTable, detectors_of, parity_table
from qtower.circuit.propagation import effects
from qtower.circuit.rewrite import is_phase_circuit
from qtower.engines.batches import make_engine
from qtower.prediction.model import build_model
from qtower.support.errors import InputError, LimitError
from qtower.verification import aer_checks, proofs, prover, statistics, stim_checks
from qtower.verification.report import Report, Skipped
from qtower.verification.suite import MAX_STIM_QUBITS, Options, Results, collect, simulated


def _theorem_under_own_noise(table: ParityTable) -> statistics.Expected:
    """For Z faults alone: each noise site is a column."""
    circuit = table.circuit
    sites, count = circuit.where(*NOISE), circuit.checks.shape[0]
    found = effects(circuit, "Z", circuit.where(Op.MEASURE_X), detectors_of(circuit, Op.MEASURE_X), sites)
    matrix = gf2.transpose(found)
    rates, kinds = np.unique(
        np.array([c.total for c in circuit.channels])[circuit.table[sites, ARG]], return_inverse=True
    )
    model = build_model(gf2.basis(matrix[:count]), matrix[count:], kinds)
    return statistics.expected_at(model, rates[:, None], per_output=False)


def _own_noise(circuit: Circuit, options: Options) -> Results:
    name = "the circuit's own noise"
    if not is_phase_circuit(circuit):
        yield Skipped(
            name=name, method="phase", reason="only circuits of CNOTs and phases have a second true-gate engine"
        )
        return
    table = parity_table(circuit)
    used = [table.circuit.channels[i] for i in np.unique(table.circuit.table[table.circuit.where(*NOISE), ARG])]
    flips = (circuit.table[circuit.where(Op.MEASURE_X, Op.MEASURE_Z), ARG] >= 0).any()
    expected: statistics.Expected | Skipped
    if used and not flips and all(channel.probabilities[:-1] == (0, 0) for channel in used):
        name += ", against Theorem 2.1"
        try:
            expected = _theorem_under_own_noise(table)
        except LimitError as error:
            expected = Skipped(name=name, method="phase", reason=str(error).partition(". ")[0])
    else:
        name += ", against Aer"
        expected = aer_checks.exact_statistics(circuit, name)
    if isinstance(expected, Skipped):
        yield expected
        return
    shots = options.shots or statistics.shots_for(expected, 1 + len(circuit.table) // 100)
    yield from statistics.check_samples(make_engine("phase", circuit), "phase", name, expected, shots, options.seed)


def _results(circuit: Circuit, options: Options) -> Results:
    clean, name = without_noise(circuit), "without noise, every check and output reads 0"
    on_aer = aer_checks.check_reads_zero(clean, name, "with the true gates")
    if is_phase_circuit(clean):
        proof = prover.prove_reads_zero(clean, options.seed)
        yield from (proofs.proved(name, "all 0", "" if proof.table else proof.detail, proof.detail), on_aer)
        if proof.table is None:
            return
        checks, logicals = prover.fault_matrices(proof.table, clean.t_count)
    else:
        if isinstance(on_aer, Skipped):
            raise LimitError(
                f"{circuit.name} has H or R_Y gates, so only Aer can check its true gates: {on_aer.reason}"
            )
        yield from (Skipped(name=name, method="proof", reason="the circuit has H or R_Y gates"), on_aer)
        try:
            checks, logicals = stim_checks.fault_table(clean, clean.t_count)
        except ValueError:
            yield Skipped(name="faults on T gates", method="stim", reason="the circuit has no Clifford stand-in")
            return
    if not 0 < clean.t_count <= MAX_STIM_QUBITS or logicals.shape[0] == 0:
        reason = f"these need an observable, and from 1 to {MAX_STIM_QUBITS:,} T gates; there are {clean.t_count:,}"
        yield Skipped(name="faults on T gates", method="stim", reason=reason)
    else:
        for result in simulated({"faults on T gates": clean}, gf2.basis(checks), logicals, options):
            if is_phase_circuit(clean) or not result.name.endswith("fault table"):  # stim cannot check itself
                yield result
    if circuit.channels:
        yield from _own_noise(circuit, options)


def verify_circuit(circuit: Circuit, options: Options) -> Report:
    if circuit.detectors.nnz == 0 or circuit.inputs:
        raise InputError(f"{circuit.name} is not a whole protocol with DETECTOR or OBSERVABLE_INCLUDE lines to verify")
    note = (
        f"read as a circuit: {circuit.qubits:,} qubits and {circuit.t_count:,} T gates; C_0 and C_1 are taken from it"
    )
    return collect(circuit.name, _results(circuit, options), (note,))
