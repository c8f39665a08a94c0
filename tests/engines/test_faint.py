"""No rounding turns a tiny chance into 0, or invents one."""

from math import inf, pi, sin

import numpy as np
import pytest
from random_circuits import random_circuit

import qtower
from qtower.circuit.parity import parity_table
from qtower.engines.phase import outcome
from qtower.engines.phase.events import noise_events
from qtower.engines.phase.faint import faint_chances
from qtower.engines.phase.tables import HARD, build_model
from qtower.engines.rare.distance import fault_series
from qtower.formats.circuits.stim_reader import read_stim
from qtower.support.rng import state_from

SMALL = 2.0**-15  # half turns


def of_single_faults(text):
    """The sum, over the single faults, of their probability times their chance of an accepted error."""
    return fault_series(parity_table(read_stim(text, "faint"))).orders.listed(1, inf).by_rates


def listed(letter, numbers):
    return " ".join(f"{letter}{number}" for number in numbers)


def ending(count):
    """Qubits 1 to `count` are the checks, and qubit 0 is the output."""
    checks = "".join(f"MX {qubit}\nDETECTOR rec[-1]\n" for qubit in range(1, count + 1))
    return f"{checks}M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def with_reversed_rotations(count, angle):
    """One fault flips the output and every check. It also reverses a rotation on each check, which may flip it back."""
    qubits, fault = listed("", range(1, count + 1)), listed("Y", range(count + 1))
    return f"RX {qubits}\nR_Z({angle}) {qubits}\nE(0.001) {fault}\nR_Z({-angle}) {qubits}\n{ending(count)}"


@pytest.mark.parametrize(("count", "angle"), [(3, SMALL), (9, SMALL), (70, 0.25)])
def test_a_faint_acceptance_keeps_its_digits(count, angle):
    wanted = 0.001 * sin(pi * angle) ** (2 * count)
    assert of_single_faults(with_reversed_rotations(count, angle)) == pytest.approx(wanted, rel=1e-9, abs=0)


def test_faults_gives_the_distance_of_a_faint_error():
    found = qtower.faults(read_stim(with_reversed_rotations(3, SMALL), "faint"), workers=1)
    assert (found.distance, found.leading) == (1, pytest.approx(7.765e-28, rel=1e-3, abs=0))


def test_an_acceptance_of_0_is_told_from_a_faint_one_past_64_checks():
    """The fault makes 70 checks random, which fills a hash, and flips a 71st. Only another fault makes that random."""
    qubits = listed("", range(1, 72))
    noise = f"E(0.001) {listed('X', range(71))} Z71\nX_ERROR(0.001) 71"
    assert of_single_faults(f"RX {qubits}\nT {qubits}\n{noise}\nT_DAG {qubits}\n{ending(71)}") == 0


def test_a_faint_error_beside_a_large_acceptance_is_kept():
    """The fault turns the output by a tiny angle, and only where three qubits that nobody reads are all 1."""
    lines = []
    for subset in range(8):
        axis = "*".join(["Z0", *(f"Z{i + 1}" for i in range(3) if subset >> i & 1)])
        lines.append(f"R_PAULI({(-1) ** subset.bit_count() * 2.0**-19!r}) {axis}")
    undo = [line.replace("(", "(-").replace("--", "") for line in lines]
    text = "\n".join(["RX 0 1 2 3", *lines, "X_ERROR(0.001) 0", *undo, "MX 0", "OBSERVABLE_INCLUDE(0) rec[-1]"])
    assert of_single_faults(text) == pytest.approx(0.001 * sin(8 * pi * 2.0**-19) ** 2 / 8, rel=1e-9, abs=0)


@pytest.mark.parametrize("level", [3, 4])
def test_the_slow_way_and_the_interpreter_agree_with_the_compiled_kernels(level, monkeypatch):
    compared = 0
    for seed in range(12):
        circuit = read_stim(random_circuit(seed, level, qubits=4), "random")
        model = build_model(parity_table(circuit), noise_events(circuit))
        events = np.random.default_rng(seed).integers(model.events.always + 1, size=(60, 3))
        shots = outcome.as_shots(events[outcome.shot_hashes(model.tables, outcome.as_shots(events))[:, HARD] == 0])
        if not model.reaches:
            continue
        results = []
        for way in (outcome._at_level_3, np.errstate(all="ignore")(outcome._at_level_3.interpreted)):
            monkeypatch.setattr(outcome._at_level_3, "for_steps", lambda steps, way=way: way)
            results.append(outcome.Judge(model.tables, state_from(0)).passing(shots))
        assert np.array_equal(*results)
        for shot in np.flatnonzero(results[0].accept).tolist():
            wanted = results[0].accept[shot], results[0].spoil[shot]
            assert faint_chances(model.tables, shots, shot) == pytest.approx(wanted, abs=1e-14)
            compared += 0 < wanted[1] < 1
    assert compared > 20
