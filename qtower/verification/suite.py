"""Which checks a code or protocol gets, and on which of its circuits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qtower.algebra.gf2 import Sparse
from qtower.algebra.phases import gate_name
from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise, add_noise
from qtower.circuit.parity import NonCommutingError
from qtower.codes.code import DiagonalCode, DivisibleCode, TransversalCode, has_logical_ones
from qtower.engines.stim_engine import StimEngine
from qtower.prediction.model import build_model
from qtower.protocols.protocol import Protocol
from qtower.support import progress
from qtower.support.errors import LimitError
from qtower.synthesis.compact import can_reuse_qubits
from qtower.synthesis.forms import compile_form, protocol_forms
from qtower.synthesis.routine import routine_circuit
from qtower.verification import aer_checks, diagonal_checks, proofs, prover, statistics, stim_checks
from qtower.verification.report import Check, Report, Skipped

MAX_STIM_QUBITS = 4000
_MAX_PREDICTION_WORK = 3e9

Results = Iterator[Check | Skipped]


@dataclass(frozen=True)
class Options:
    """`p` and `shots` replace what the statistical checks would choose."""

    seed: int = 0
    p: float | None = None
    shots: int | None = None


def simulated(circuits: dict[str, Circuit], checks: Sparse, logicals: Sparse, options: Options) -> Results:
    """stim and Aer on noiseless whole-protocol circuits, against C_0 and C_1. stim samples the first."""
    for label, circuit in circuits.items():
        yield stim_checks.check_fault_table(circuit, label, checks, logicals)
    for label, circuit in circuits.items():
        yield aer_checks.check_patterns(circuit, label, checks, logicals, options.seed)
    label, circuit = next(iter(circuits.items()))
    try:
        model = build_model(checks, logicals, max_work=_MAX_PREDICTION_WORK)
    except LimitError as error:
        yield Skipped(name=f"{label}: statistics", method="stim", reason=str(error).partition(". ")[0])
        return
    p = statistics.telling_rate(model) if options.p is None else options.p
    small = logicals.shape[0] < aer_checks.MAX_DENSITY_QUBITS
    expected = statistics.expected_at(model, np.array([[p]]), per_output=small)
    noisy = add_noise(circuit, Noise(p=p))
    shots = options.shots or statistics.shots_for(expected, len(noisy.table))
    try:
        yield from statistics.check_samples(
            StimEngine(noisy), "stim", f"{label}, p = {p:g}", expected, shots, options.seed
        )
    except ValueError as error:
        yield Skipped(name=f"{label}: statistics", method="stim", reason=f"stim refused the circuit: {error}")
    for label, circuit in circuits.items():
        yield aer_checks.check_density_matrix(
            add_noise(circuit, Noise(p=p)), f"{label}, p = {p:g}: statistics", expected
        )


def _whole_circuits(code: TransversalCode, prefix: str = "") -> Iterator[tuple[str, Circuit]]:
    for form in protocol_forms(code):
        if form != "hadamard" or code.n <= MAX_STIM_QUBITS:
            yield prefix + form, compile_form(code, form)
    if can_reuse_qubits(code):
        yield prefix + "compact+reuse", compile_form(code, "compact", reuse_qubits=True)


def _routines(code: TransversalCode) -> list[tuple[DivisibleCode, int]]:
    """Each distinct inner code at any depth, with the level of its routine's gates."""
    if not isinstance(code, Protocol):
        return []
    found = []
    for inner in dict.fromkeys(routine.inner for routine in code.routines):
        found += [(inner, code.level), *_routines(inner)]
    return list(dict.fromkeys(found))


def _on_random_state(k: int, seed: int) -> np.typing.NDArray[np.int32]:
    return prover.random_state(k, np.random.default_rng(seed))


def _gate_checks(code: TransversalCode, seed: int) -> Results:
    encoder, gate = compile_form(code, "encoder"), compile_form(code, "gate")
    yield proofs.prove_encoder(encoder, code)
    if isinstance(code, DiagonalCode):
        gate = diagonal_checks.traded_for_t(encoder, gate, code)
        yield proofs.prove_gate(encoder, gate, code.level, seed, f"logical {gate_name(code.output, 2)}")
    else:
        yield proofs.prove_gate(encoder, gate, code.level, seed)
    yield stim_checks.check_encoder_flows(encoder, code)
    test = prover.gate_test(encoder, gate, code.level, _on_random_state(code.k, seed))
    yield aer_checks.check_reads_zero(test, "logical action (Lemma 5.3)", "on a random encoded superposition")


def _routine_checks(inner: DivisibleCode, level: int, seed: int) -> Results:
    routine = replace(routine_circuit(inner, level, "gates"), name=f"{inner.name} routine")
    yield proofs.prove_routine(routine, level, seed)
    test = prover.routine_test(routine, level, _on_random_state(inner.k, seed))
    yield aer_checks.check_reads_zero(test, f"{routine.name} (Lemma 5.5)", "on a random encoded superposition")


def _simulators(code: TransversalCode, circuits: dict[str, Circuit], options: Options) -> Results:
    for label, circuit in circuits.items():
        if label.endswith("hadamard") and isinstance(code, Protocol):
            yield stim_checks.check_hadamard_flows(circuit, label, code.outer)
    yield from simulated(circuits, code.stabilizers, code.logicals, options)


def _results(code: TransversalCode, options: Options) -> Results:
    fits = code.n <= MAX_STIM_QUBITS
    yield from _gate_checks(code, options.seed)
    circuits = {}
    for label, circuit in _whole_circuits(code):
        try:
            yield proofs.prove_protocol(circuit, label, code, options.seed)
        except NonCommutingError as error:  # only the hadamard form can have such rotations
            yield Skipped(name=f"{label}: Theorem 2.1", method="proof", reason=str(error).partition(". The proof")[0])
        if fits:
            circuits[label] = circuit
    if isinstance(code, DivisibleCode) and not isinstance(code, Protocol) and has_logical_ones(code):
        yield from _routine_checks(code, code.level + 1, options.seed)
    inners = _routines(code)
    for inner, level in inners:
        yield from _routine_checks(inner, level, options.seed)
        yield stim_checks.check_encoder_flows(compile_form(inner, "encoder"), inner)
    if fits:
        yield from _simulators(code, circuits, options)
        return
    reason = f"{code.n:,} T gates; these checks stop at {MAX_STIM_QUBITS:,}, and run on an inner protocol if one fits"
    yield Skipped(name="fault tables and statistics", method="stim", reason=reason)
    yield Skipped(name="injected errors and statistics", method="aer", reason=reason)
    fitting = [inner for inner, _ in inners if isinstance(inner, Protocol) and inner.n <= MAX_STIM_QUBITS]
    if fitting:
        inner = fitting[0]
        yield from _simulators(inner, dict(_whole_circuits(inner, f"inner {inner.name}, ")), options)


def collect(target: str, results: Results, notes: tuple[str, ...] = ()) -> Report:
    report = Report(target, notes=notes)
    with progress.task("verifying") as advance:
        for result in results:
            report.add(result)
            advance(1)
    return report


def _gate_of(code: TransversalCode) -> str:
    if isinstance(code, DiagonalCode):
        gate = gate_name(code.output, 4)
    else:
        gate = {2: "S", 3: "T"}.get(code.level, f"T_{code.level}")
        gate += f" on each of {code.k:,} qubits" if code.k > 1 else ""
    return f"{gate}, with a Clifford correction" if code.correction else gate


def verify_code(code: TransversalCode, options: Options) -> Report:
    report = collect(code.name, _results(code, options), code.notes)
    return replace(report, warnings=code.warnings, gate=_gate_of(code))
