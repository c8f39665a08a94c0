"""Build the fault-tolerant circuits, time each search, and check them with a peer at stronger noise.

Usage: python -m validation.tolerance [--stored]

With --stored it takes the circuits in circuits/ as they are. The peer is Clifft if that is installed, or else SymFT.
"""

import importlib.util
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.stats import fisher_exact

import qtower
from qtower.tolerance.forms import certified_distance, tolerant_circuit
from validation.common import GALLERY, finish, machine, stem_of, table, verdict

NOISE = qtower.Noise(p_uniform=0.001)
_FALSE_ALARM = 1e-4  # of each comparison
_PEER_SHOTS, _OWN_SHOTS = 1_000_000, 10_000_000
_FEWEST_ERRORS = 100  # on both sides together, for their rates to be worth comparing


@dataclass(frozen=True)
class Target:
    code: str
    form: str
    distance: int
    seconds: float
    peer_noise: float
    cnots: float = inf
    acceptance: float = 0.0
    error: float = 1.0

    def is_met_by(self, cnots: int, acceptance: float, error: float) -> bool:
        return cnots <= self.cnots and acceptance > self.acceptance and error < self.error


# The last row's limits are those of the published d = 5 circuit, from Wan and Zapirain, arXiv:2609.18922.
TARGETS = (
    Target("steane", "cultivation", 3, 30, 0.02, cnots=51, acceptance=0.75, error=9e-7),
    Target("15-to-1", "verified", 3, 30, 0.02, cnots=30, acceptance=0.83, error=6.4e-7),
    Target("h-code:2", "cultivation", 2, 30, 0.02),
    Target("h-code:4", "cultivation", 2, 30, 0.02),
    Target("15-to-1", "cultivation", 3, 600, 0.01),
    Target("color:5", "cultivation", 5, 600, 0.003, acceptance=0.144, error=3.3e-9),
)


def measured(circuit: qtower.Circuit, precision: float) -> tuple[float, float]:
    """The acceptance and the error."""
    result = qtower.simulate(circuit, noise=NOISE, stratified=True, precision=precision, seed=1)
    assert result.error is not None
    return result.acceptance, result.error


def _circuit(target: Target, is_stored: bool) -> tuple[qtower.Circuit, int, float]:
    """With its certified distance, and the seconds of one core that it took."""
    began = time.process_time()
    if is_stored:
        circuit = qtower.compile_circuit(GALLERY / f"{stem_of(target.code, target.form)}.stim")
        distance, _ = certified_distance(circuit)
    else:
        result = tolerant_circuit(qtower.load(target.code), target.form)
        circuit, distance = result.circuit, result.lower
    return circuit, distance, time.process_time() - began


def _figures(is_stored: bool, circuits: list[qtower.Circuit]) -> Iterator[list[object]]:
    for target in TARGETS:
        circuit, distance, seconds = _circuit(target, is_stored)
        circuits.append(circuit)
        acceptance, error = measured(circuit, precision=0.05)
        ok = distance >= target.distance and seconds < target.seconds
        yield [
            f"`{target.code}`, `{target.form}`",
            distance,
            circuit.qubits,
            circuit.two_qubit_gates,
            f"{acceptance:.3f}",
            f"{error:.1e}",
            f"{seconds:.0f}",
            verdict(ok and target.is_met_by(circuit.two_qubit_gates, acceptance, error)),
        ]


def _peer_counts(peer: str, text: str, checks: int) -> tuple[int, int]:
    """Accepted shots, and those of them in which the first output is wrong."""
    if peer == "clifft":
        import clifft

        found = clifft.sample_survivors(clifft.compile(text, postselection_mask=[1] * checks), _PEER_SHOTS, seed=1)
        return int(found.passed_shots), int(found.logical_errors)
    import symft

    counts = symft.Circuit(text).sample_counts(shots=_PEER_SHOTS, seed=1, postselect_detectors=True)
    return int(counts["accepted"]), int(counts["logical_errors"])


def _are_alike(hits: int, trials: int, other_hits: int, other_trials: int) -> bool:
    counts = np.array([[hits, trials - hits], [other_hits, other_trials - other_hits]])
    return bool(fisher_exact(counts).pvalue > _FALSE_ALARM)


def _comparisons(peer: str, circuits: list[qtower.Circuit]) -> Iterator[list[object]]:
    for target, circuit in zip(TARGETS, circuits, strict=True):
        first_output = replace(circuit, outputs=circuit.outputs[:1])
        noisy = qtower.compile_circuit(first_output, noise=qtower.Noise(p_uniform=target.peer_noise))
        ours = qtower.simulate(noisy, shots=_OWN_SHOTS, seed=1)
        accepted, errors = _peer_counts(peer, str(qtower.export(noisy, format="stim-t")), noisy.checks.shape[0])
        ok = _are_alike(accepted, _PEER_SHOTS, ours.accepted, _OWN_SHOTS)
        ok &= _are_alike(errors, accepted, ours.errors, ours.accepted)
        has_power = errors + ours.errors >= _FEWEST_ERRORS
        yield [
            f"`{target.code}`, `{target.form}`",
            target.peer_noise,
            f"{ours.acceptance:.5f}",
            f"{accepted / _PEER_SHOTS:.5f}",
            f"{ours.error:.2e}" if has_power else "too rare",
            f"{errors / accepted:.2e} ({errors:,} errors)" if has_power else "not compared",
            verdict(ok) if has_power or not ok else "acceptance agrees",
        ]


def main() -> None:
    machine()
    circuits: list[qtower.Circuit] = []
    headers = ["Circuit", "Fault distance", "Qubits", "CNOTs", "Acceptance", "Error", "Seconds", "Target"]
    figures = table(headers, _figures("--stored" in sys.argv[1:], circuits))
    peer = "clifft" if importlib.util.find_spec("clifft") else "symft"
    headers = ["Circuit", "p", "Acceptance", f"on {peer}", "Error of output 0", f"on {peer}", "Verdict"]
    finish(figures, table(headers, _comparisons(peer, circuits)))


if __name__ == "__main__":
    main()
