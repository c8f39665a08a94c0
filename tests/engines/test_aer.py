"""The Aer engine on every kind of row, against a density matrix that shares no code with it."""

import numpy as np
import pytest
from random_circuits import acceptance_and_error, random_circuit, value_distribution

from qtower.engines import aer_engine
from qtower.engines.aer_engine import AerProgram
from qtower.engines.aer_shots import aer_baseline
from qtower.engines.batches import make_engine
from qtower.formats.circuits.stim_reader import read_stim

BELL_TEST = "MPP X0*X1 Z0*Z1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
TEXTS = {
    "a chain with a gate inside it": "RX 0\nCX 0 1\nE(0.2) X0\nH 0 1\nELSE_CORRELATED_ERROR(0.3) X1\n"
    f"ELSE_CORRELATED_ERROR(0.4) Y0 X1\nE(0.1) Z0\nS 0\nELSE_CORRELATED_ERROR(1) Z1 X0\nS_DAG 1\n{BELL_TEST}",
    "a wide error": "E(0.2) X0 X1 X2 X3\nELSE_CORRELATED_ERROR(0.3) Y2\nM 0 1 2 3\nDETECTOR rec[-1] rec[-3]\n"
    "OBSERVABLE_INCLUDE(0) rec[-2]",
    "noise on a spent qubit": "X 0\nM(0.1) 0\nDEPOLARIZE2(0.3) 0 1\nM 1\nDETECTOR rec[-2]\n"
    "OBSERVABLE_INCLUDE(0) rec[-1]",
    "feedback from a spent check": "RX 0\nCX 0 1\nX 1\nM(0.1) 0 1\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-1] rec[-2]\n"
    "CX rec[-1] 2 rec[-2] 3\nM 2 3\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-4]\nOBSERVABLE_INCLUDE(1) rec[-1] rec[-2]",
    "rotations that do not commute": "RX 0\nT 0\nR_X(0.25) 0\nDEPOLARIZE1(0.1) 0\nR_X(-0.25) 0\nT_DAG 0\nZ 0\nMX 0\n"
    "OBSERVABLE_INCLUDE(0) rec[-1]",
    **{f"level {level}, seed {seed}": random_circuit(seed, level, 2) for level in (3, 5) for seed in (0, 2, 3, 4)},
}


@pytest.mark.parametrize("name", TEXTS)
def test_the_density_matrix_is_exact_and_counts_from_the_noiseless_values(name):
    circuit = read_stim(TEXTS[name], "c")
    readings = aer_baseline(circuit).reference
    assert readings @ (1 << np.arange(len(readings))) == value_distribution(TEXTS[name], noisy=False).argmax()
    accept, spoil, _ = AerProgram(circuit, readings).exact()
    assert (accept, spoil / accept) == pytest.approx(acceptance_and_error(TEXTS[name]), abs=1e-10)


@pytest.mark.parametrize("name", list(TEXTS)[:6])
def test_fault_patterns_give_the_same_rates(name, monkeypatch):
    monkeypatch.setattr(aer_engine, "MAX_DENSITY_QUBITS", 0)
    counts = make_engine("aer", read_stim(TEXTS[name], "c")).sample(3000, np.random.default_rng(0))
    accept, error = acceptance_and_error(TEXTS[name])
    assert (counts.accepted / 3000, counts.errors / 3000) == pytest.approx((accept, accept * error), abs=0.03)


@pytest.mark.parametrize(
    ("text", "reference", "is_random"),
    [
        ("RX 0\nM 0\nDETECTOR rec[-1]", [0], [True]),
        ("X 1\nM 1\nDETECTOR rec[-1]\nR_X(0.25) 0\nM 0\nDETECTOR rec[-1]", [1, 0], [False, True]),
        ("R_Y(1e-11) 0\nM 0\nOBSERVABLE_INCLUDE(1) rec[-1]", [0, 0], [False, True]),
    ],
)
def test_a_random_detector_is_told_from_a_certain_one(text, reference, is_random):
    assert [found.tolist() for found in aer_baseline(read_stim(text, "c"))] == [reference, is_random]
