"""Verifying a circuit that comes with no code: its matrices are read off it, and then put to the test."""

import re
from dataclasses import replace

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Sparse
from qtower.circuit.model import IDEAL, TAG, Circuit, is_magic
from qtower.circuit.noise import without_noise
from qtower.circuit.parity import InexactAngleError, NonCommutingError, ParityTable, locate_detector
from qtower.circuit.rewrite import is_certain, stand_in
from qtower.circuit.state import PhaseState
from qtower.engines.analysis import Analysis
from qtower.engines.experiment import with_test
from qtower.engines.phase.events import noise_events
from qtower.engines.phase.sampler import engine_for
from qtower.engines.phase.tables import build_model as engine_model
from qtower.engines.rare.distance import describe_bounds, quick_bounds
from qtower.formats.circuits.assembly import usual_test
from qtower.prediction.model import build_model
from qtower.support.errors import InputError, LimitError
from qtower.verification import aer_checks, proofs, prover, statistics
from qtower.verification.report import Check, Report, Skipped
from qtower.verification.suite import MAX_STIM_QUBITS, Options, Results, collect, simulated

_READS_ZERO = "without noise, every check and output reads 0"
_T_FAULTS = "faults on T gates"
_OWN_NOISE = "the circuit's own noise"
_MAX_QUICK_OPERATIONS = 200_000  # for the fault distance


def _theorem_under_own_noise(table: ParityTable) -> statistics.Expected | None:
    """If each site has one fault and none reaches a rotation, each site is a column of C_0 and C_1."""
    events, count = noise_events(table.circuit), table.circuit.checks.shape[0]
    if not 0 < events.always == len(events.site_rows) or table.circuit.outputs.shape[0] == 0:
        return None
    if (model := engine_model(table, events)).reaches:
        return None
    matrix = gf2.transpose(gf2.sparse(events.parts[: events.always] @ model.flips))
    rates, kinds = np.unique(events.rates, return_inverse=True)
    predicted = build_model(gf2.basis(matrix[:count]), matrix[count:], kinds)
    return statistics.expected_at(predicted, rates[:, None], per_output=False)


def _own_noise(table: ParityTable, options: Options) -> Results:
    circuit, name = table.circuit, f"{_OWN_NOISE}, against Theorem 2.1"
    expected: statistics.Expected | Skipped | None
    try:
        expected = _theorem_under_own_noise(table)
    except LimitError as error:
        expected = Skipped(name=name, method="phase", reason=str(error).partition(". ")[0])
    if expected is None:
        name = f"{_OWN_NOISE}, against Aer"
        expected = aer_checks.exact_statistics(circuit, name)
    if isinstance(expected, Skipped):
        yield expected
        return
    shots = options.shots or statistics.shots_for(expected, 1 + len(circuit.table) // 100)
    yield from statistics.check_samples(engine_for(table), "phase", name, expected, shots, options.seed)


def _t_faults(clean: Circuit, matrices: tuple[Sparse, Sparse], options: Options) -> Results:
    """stim and Aer against the proof's C_0 and C_1."""
    if not 0 < clean.t_count <= MAX_STIM_QUBITS or clean.outputs.shape[0] == 0:
        reason = f"these need an observable, and from 1 to {MAX_STIM_QUBITS:,} T gates; there are {clean.t_count:,}"
        yield Skipped(name=_T_FAULTS, method="stim", reason=reason)
    elif not is_certain(stand_in(clean)):
        yield Skipped(name=_T_FAULTS, method="stim", reason="the circuit has no Clifford stand-in")
        yield aer_checks.check_patterns(clean, _T_FAULTS, gf2.basis(matrices[0]), matrices[1], options.seed)
    else:
        yield from simulated({_T_FAULTS: clean}, gf2.basis(matrices[0]), matrices[1], options)


def _has_written_test(circuit: Circuit) -> bool:
    """Whether a non-Clifford rotation is marked as perfect, or stands directly before the reading of an output."""
    magic = is_magic(circuit)
    return bool(magic[usual_test(circuit)].any() or (circuit.table[magic, TAG] == IDEAL).any())


def _angles_cancel(state: PhaseState) -> Check:
    """For free angles, in place of the proof."""
    wrong = state.is_random | (state.readings == 1)
    detail = "the phases cancel, to within the rounding of the angles"
    if wrong.any():
        first = int(wrong.argmax())
        how = "is random" if state.is_random[first] else "always reads 1"
        detail = f"{locate_detector(state.circuit, first)} {how} without noise"
    observed = "not so" if wrong.any() else "all 0"
    return Check(
        name=_READS_ZERO,
        method="phase",
        ok=not wrong.any(),
        detail=detail,
        obtained="exact",
        predicted="all 0",
        observed=observed,
    )


class _Suite:
    """The checks of one circuit. Once they have run, `table` is that of the noisy circuit if it was proved."""

    def __init__(self, circuit: Circuit, options: Options) -> None:
        self._circuit, self._options = circuit, options
        self.table: ParityTable | None = None
        self.notes: list[str] = []

    def _without_proof(self, clean: Circuit, obstacle: InputError) -> Results:
        """The stand-in is not exact here either, so it has no say."""
        on_aer, state = aer_checks.check_reads_zero(clean, _READS_ZERO, "with the true gates"), Analysis(clean).state
        if isinstance(on_aer, Skipped) and state is None:
            raise obstacle
        reason = re.split(r"\. The proof|, which the proof", str(obstacle))[0]
        yield Skipped(name=_READS_ZERO, method="proof", reason=reason)
        if state is not None:
            yield _angles_cancel(state)
        yield on_aer
        needs = "this needs rotations that commute, with exact angles"
        yield Skipped(name=_T_FAULTS, method="stim", reason=needs)
        if self._circuit.channels:
            yield Skipped(name=_OWN_NOISE, method="phase", reason=needs)

    def _takes_derived_test(self) -> bool:
        """If an output is random, say what it reads. Go on with a derived test, unless the circuit has its own."""
        analysis = Analysis(self._circuit)
        _, derived, obstacle = with_test(analysis)
        if (
            obstacle is not None
            and analysis.state
            and not analysis.state.is_random[: self._circuit.checks.shape[0]].any()
        ):
            self.notes.append(str(obstacle))
        if derived is None:
            return False
        if _has_written_test(self._circuit):
            self.notes.append(
                f"the circuit reads {derived.state}, and its last rotation stands where a test would undo that state. "
                "If that rotation makes the state instead, put noise after it, and a test is derived"
            )
            return False
        self._circuit = derived.circuit
        self.notes.append(f"the circuit reads {derived.state} in a Pauli basis, so it is verified with a derived test")
        return True

    def results(self) -> Results:
        clean = without_noise(self._circuit)
        try:
            proof = prover.prove_reads_zero(clean, self._options.seed)
        except (NonCommutingError, InexactAngleError) as obstacle:
            yield from self.results() if self._takes_derived_test() else self._without_proof(clean, obstacle)
            return
        if proof.table is None and not proof.has_random_check and self._takes_derived_test():
            yield from self.results()
            return
        yield proofs.proved(_READS_ZERO, "all 0", "" if proof.table else proof.detail, proof.detail)
        yield aer_checks.check_reads_zero(clean, _READS_ZERO, "with the true gates")
        if proof.table is None:
            return
        yield from _t_faults(clean, prover.fault_matrices(proof.table, clean.t_count), self._options)
        if self._circuit.channels:
            self.table = replace(proof.table, circuit=self._circuit)  # noise changes nothing else in a table
            yield from _own_noise(self.table, self._options)


def _add_fault_distance(report: Report, table: ParityTable) -> None:
    if len(table.circuit.table) > _MAX_QUICK_OPERATIONS:
        report.notes += ("the fault distance is not quick to find here: `qtower faults` looks for it",)
        return
    bounds = quick_bounds(table)
    report.fault_distance = bounds.value
    found = describe_bounds(bounds.lower, bounds.upper)
    report.notes += (f"fault distance with the true gates: {found}; `qtower faults` says more",)


def verify_circuit(circuit: Circuit, options: Options) -> Report:
    if circuit.detectors.nnz == 0 or circuit.inputs:
        raise InputError(
            f"{circuit.name} is not a whole protocol with DETECTOR or OBSERVABLE_INCLUDE lines, or registers checks "
            "and outputs, to verify"
        )
    note = f"read as a circuit: qubits {circuit.qubits:,}, T gates {circuit.t_count:,}; C_0 and C_1 are taken from it"
    suite = _Suite(circuit, options)
    report = collect(circuit.name, suite.results(), (note,))
    report.notes += tuple(suite.notes)
    if suite.table is not None and circuit.outputs.shape[0]:
        _add_fault_distance(report, suite.table)
    return report
