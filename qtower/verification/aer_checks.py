"""What Aer can say with the true gates, on circuits that fit."""

from collections import Counter

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import TAG, Circuit
from qtower.circuit.noise import t_fault_outcomes, with_t_faults
from qtower.engines.aer_engine import AerProgram
from qtower.engines.counts import ROUNDING
from qtower.verification.report import Check, Skipped
from qtower.verification.statistics import Expected

MAX_QUBITS = 22  # for one state
MAX_PATTERN_QUBITS = 18  # for a dozen
MAX_DENSITY_QUBITS = 10
_MAX_OPERATIONS = 3000
_TOLERANCE = 1e-12  # in a chance of 1


def _fitted(circuit: Circuit, name: str, most: int, readings: Array | None = None) -> AerProgram | Skipped:
    def skipped(size: str, limit: int) -> Skipped:
        return Skipped(name=name, method="aer", reason=f"{size}; this check stops at {limit:,}")

    if circuit.qubits > 4 * most:  # too many to be worth laying out
        return skipped(f"{circuit.qubits:,} qubits", most)
    if len(circuit.table) > _MAX_OPERATIONS:
        return skipped(f"{len(circuit.table):,} operations", _MAX_OPERATIONS)
    program = AerProgram(circuit, readings)
    if program.density_qubits > most:
        return skipped(f"{program.density_qubits:,} qubits", most)
    return program


def _exact(name: str, ok: bool, detail: str, predicted: str, observed: str) -> Check:
    return Check(
        name=name, method="aer", ok=ok, detail=detail, obtained="exact", predicted=predicted, observed=observed
    )


def check_reads_zero(circuit: Circuit, name: str, detail: str) -> Check | Skipped:
    """For a noiseless circuit, such as one of the prover's tests on a random state."""
    program = _fitted(circuit, name, MAX_QUBITS)
    if isinstance(program, Skipped):
        return program
    flips = max((flips for _, _, flips in program.noiseless_flips()), default=0.0)
    if flips > ROUNDING:
        return _exact(name, False, f"{detail}: a check or output flips", "no flip", f"chance {flips:.3g}")
    detail += f"; floating point cannot tell a chance below {ROUNDING:g} from 0"
    return _exact(name, True, detail, "no flip", f"chance < {ROUNDING:g}")


def _patterns(checks: Sparse, logicals: Sparse, count: int, rng: np.random.Generator) -> Array:
    """No fault; then by turns one fault, a pattern that passes, one that also spares the outputs, and any."""
    n = checks.shape[1]
    passing = gf2.kernel(checks)
    spaces = [passing, gf2.kernel(gf2.stack(checks, logicals)), gf2.sparse(np.eye(n))]
    patterns = np.zeros((count, n), np.uint8)
    for i in range(1, count):
        if i % 4 == 0:
            patterns[i, rng.integers(n)] = 1
        else:
            space = spaces[i % 4 - 1]
            patterns[i] = gf2.times(gf2.transpose(space), rng.integers(0, 2, space.shape[0]))
    spoiling = passing[gf2.weights(gf2.overlaps(passing, logicals)) > 0]
    patterns[1] = gf2.dense(spoiling[:1]).sum(axis=0)
    return patterns


def check_patterns(circuit: Circuit, label: str, checks: Sparse, logicals: Sparse, seed: int = 0) -> Check | Skipped:
    """Inject error patterns y. Each must be accepted exactly if C_0·y = 0, and then flip the outputs C_1·y."""
    name, faulty = f"{label}: injected errors", with_t_faults(circuit, 0.0)
    program = _fitted(faulty, name, MAX_PATTERN_QUBITS)
    if isinstance(program, Skipped):
        return program
    gates = faulty.noisy_gates
    sites = list(zip(faulty.table[gates, TAG].tolist(), (gates + 1).tolist(), t_fault_outcomes(circuit), strict=True))
    patterns = _patterns(checks, logicals, 40 if program.qubits <= 12 else 12, np.random.default_rng(seed))
    results = program.inject({row: outcome for column, row, outcome in sites if y[column]} for y in patterns)
    agreeing, verdicts = 0, Counter[str]()
    for y, (accept, _, wrong) in zip(patterns, results, strict=True):
        if (checks @ y % 2).any():
            verdict, expected = "rejected", np.zeros(1 + len(wrong))
        else:
            flips = logicals @ y % 2
            verdict = "wrong" if flips.any() else "right"
            expected = np.r_[1, flips]
        if np.allclose([accept, *wrong], expected, rtol=0, atol=_TOLERANCE):
            agreeing += 1
        verdicts[verdict] += 1
    detail = f"{verdicts['rejected']} rejected, {verdicts['right']} right and {verdicts['wrong']} wrong by the matrices"
    return _exact(name, agreeing == len(patterns), detail, f"{len(patterns)} outcomes", f"{agreeing} agree")


def exact_statistics(noisy: Circuit, name: str, readings: Array | None = None) -> Expected | Skipped:
    """`readings` are the noiseless values of the detectors, if they are not all 0."""
    program = _fitted(noisy, name, MAX_DENSITY_QUBITS, readings)
    if isinstance(program, Skipped):
        return program
    accept, spoil, wrong = program.exact()
    return Expected(accept, spoil / max(accept, 1e-300), wrong / max(accept, 1e-300))


def check_density_matrix(noisy: Circuit, name: str, expected: Expected) -> Check | Skipped:
    """Acceptance and both errors under noise, with no sampling."""
    if expected.acceptance * expected.error < 1e-10:
        return Skipped(name=name, method="aer", reason="no power: the predicted errors are lost in rounding")
    found = exact_statistics(noisy, name)
    if isinstance(found, Skipped):
        return found
    observed, predicted = ([side.acceptance, side.error, *side.per_output] for side in (found, expected))
    ok = bool(np.allclose(observed, predicted, rtol=1e-7, atol=1e-14 / expected.acceptance))
    shown = [f"{side.acceptance:.6g}, {side.error:.6g}" for side in (expected, found)]
    return _exact(name, ok, "acceptance, error and error per output from the density matrix", *shown)
