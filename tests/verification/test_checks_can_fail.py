"""Every kind of check passes on a right circuit and fails on a broken one.

The Clifford stand-in leaves every rotation out, so by design only true-gate checks see a wrong T or sign.
"""

from dataclasses import replace

import numpy as np
import pytest
from helpers import drop_one_cnot, ignore_the_sign, invert_one_t

import qtower
from qtower.circuit.model import TAG
from qtower.circuit.noise import add_noise
from qtower.engines.aer_engine import AerEngine
from qtower.engines.stim_engine import StimEngine
from qtower.formats.circuits.stim_reader import read_stim
from qtower.synthesis.encoder import encoder_for, is_encoder_of
from qtower.verification import aer_checks, certify, proofs, prover, statistics, stim_checks, suite
from qtower.verification.report import Skipped
from validation.instances import code_with_negative_sign

STATE = prover.random_state(1, np.random.default_rng(0))
SIGNED = qtower.DivisibleCode(logicals=[[1] * 5], stabilizers=[[1, 1, 1, 1, 0]], t=[1] * 5, level=2)


def expected(code, p=0.1):
    point = qtower.predict(code, p=p).points[0]
    return statistics.Expected(point.acceptance, point.error, np.array(point.error_per_output))


def sampled(engine):
    def check(circuit, code):
        circuit, zeros = add_noise(circuit, qtower.Noise(p=0.1)), np.zeros(circuit.detectors.shape[0], int)
        noisy = StimEngine(circuit) if engine == "stim" else AerEngine(circuit, zeros)
        return all(result.ok for result in statistics.check_samples(noisy, engine, "", expected(code), 200_000, 0))

    return check


TRUE_GATE_CHECKS = {
    "proof": lambda circuit, code: proofs.prove_protocol(circuit, "", code).ok,
    "injected": lambda circuit, code: aer_checks.check_patterns(circuit, "", code.stabilizers, code.logicals).ok,
    "density": lambda circuit, code: (
        aer_checks.check_density_matrix(add_noise(circuit, qtower.Noise(p=0.1)), "", expected(code)).ok
    ),
}


@pytest.mark.parametrize("damage", [invert_one_t, drop_one_cnot, ignore_the_sign])
@pytest.mark.parametrize("check", TRUE_GATE_CHECKS)
def test_true_gate_checks_of_a_protocol(check, damage):
    code = qtower.lift(SIGNED if damage is ignore_the_sign else "steane")
    circuit = qtower.compile_circuit(code, form="spacetime")
    assert TRUE_GATE_CHECKS[check](circuit, code)
    assert not TRUE_GATE_CHECKS[check](damage(circuit), code)


@pytest.mark.parametrize("damage", [invert_one_t, drop_one_cnot, ignore_the_sign])
def test_checks_of_a_routine(damage):
    routine = qtower.compile_circuit(code_with_negative_sign(), form="routine")
    for circuit, right in ((routine, True), (damage(routine), False)):
        assert proofs.prove_routine(circuit, 3).ok == right
        assert aer_checks.check_reads_zero(prover.routine_test(circuit, 3, STATE), "", "").ok == right


def test_checks_of_the_logical_action():
    encoder, gate = (qtower.compile_circuit("15-to-1", form=form) for form in ("encoder", "gate"))
    for parts, right in (
        ((encoder, gate), True),
        ((encoder, invert_one_t(gate)), False),
        ((drop_one_cnot(encoder), gate), False),
    ):
        assert proofs.prove_gate(*parts, 3).ok == right
        assert aer_checks.check_reads_zero(prover.gate_test(*parts, 3, STATE), "", "").ok == right


def test_every_dropped_cnot_is_caught():
    code = qtower.load("15-to-1")
    encoder, whole = (qtower.compile_circuit(code, form=form) for form in ("encoder", "spacetime"))
    for check in (proofs.prove_encoder, stim_checks.check_encoder_flows):
        assert check(encoder, code).ok
        assert not any(check(drop_one_cnot(encoder, i), code).ok for i in range(encoder.two_qubit_gates))
    assert not any(proofs.prove_protocol(drop_one_cnot(whole, i), "", code).ok for i in range(whole.two_qubit_gates))


@pytest.mark.parametrize("form", ["transversal", "spacetime", "hadamard", "compact"])
def test_the_fault_table(form):
    code = qtower.load("15-to-1")
    circuit = qtower.compile_circuit(code, form=form)
    assert stim_checks.check_fault_table(circuit, "", code.stabilizers, code.logicals).ok
    assert not stim_checks.check_fault_table(drop_one_cnot(circuit), "", code.stabilizers, code.logicals).ok


def test_the_flows_of_the_hadamard_form():
    code = qtower.load("87-to-3")
    circuit = qtower.compile_circuit(code, form="hadamard")
    versions = (circuit, drop_one_cnot(circuit), invert_one_t(circuit, 0), invert_one_t(circuit, 5))
    assert [stim_checks.check_hadamard_flows(version, "", code.outer).ok for version in versions] == [
        True,
        False,
        False,
        False,
    ]


@pytest.mark.parametrize("engine", ["stim", "aer"])
def test_sampled_statistics(engine):
    code = qtower.load("15-to-1")
    circuit = qtower.compile_circuit(code, form="compact")
    assert sampled(engine)(circuit, code)
    assert not sampled(engine)(drop_one_cnot(circuit), code)
    assert engine == "stim" or not sampled(engine)(invert_one_t(circuit), code)


def test_a_circuit_that_works_but_has_another_check_matrix_is_caught():
    code = qtower.load("49-to-1")
    circuit = qtower.compile_circuit(code, form="spacetime")
    table = circuit.table.copy()
    table[circuit.noisy_gates[[1, 20]], TAG] = 20, 1
    assert "not a sum of rows of C_0" in proofs.prove_protocol(replace(circuit, table=table), "", code).detail


def test_a_prediction_that_is_a_fifth_off_is_caught_and_no_power_is_no_pass():
    noisy, right = qtower.compile_circuit("15-to-1", noise=qtower.Noise(p=0.1)), expected("15-to-1")
    engine, shots = StimEngine(noisy), statistics.shots_for(right, len(noisy.table))
    wrong = replace(right, error=1.2 * right.error)
    assert [check.ok for check in statistics.check_samples(engine, "stim", "", wrong, shots, 0)] == [True, False]
    assert all(isinstance(result, Skipped) for result in statistics.check_samples(engine, "stim", "", right, 50, 0))


def test_one_changed_gate_among_millions():
    code = qtower.tower("golay-21", level=4)
    circuit = qtower.compile_circuit(code)
    assert len(circuit.table) > 2_000_000
    right = proofs.prove_protocol(circuit, "", code)
    assert right.ok
    assert "720 random inputs" in right.detail
    assert not proofs.prove_protocol(invert_one_t(circuit, 234_567), "", code).ok


def test_verify_fails_if_the_compiler_does(monkeypatch, cli):
    compile_form = suite.compile_form

    def faulty(code, form, **options):
        circuit = compile_form(code, form, **options)
        return invert_one_t(circuit) if form == "spacetime" else circuit

    monkeypatch.setattr(suite, "compile_form", faulty)
    report = cli.json("verify 15-to-1", status=1)
    assert {check["method"] for check in report["checks"] if not check["ok"]} == {"proof", "aer"}


def test_the_proof_of_an_optimized_encoder():
    code = qtower.load("steane")
    encoder = encoder_for(code)
    assert is_encoder_of(encoder, code)
    assert not is_encoder_of(replace(encoder, pairs=encoder.pairs[:-1]), code)


def test_the_certificate_of_a_search_result(monkeypatch):
    code = qtower.load("15-to-1")
    assert certify.certified(code, 3, 3).n == 15
    with pytest.raises(RuntimeError, match="distance ≥ 3"):
        certify.certified(code, 4, 3)
    broken = invert_one_t(qtower.compile_circuit(code))
    monkeypatch.setattr(certify, "compile_form", lambda *_: broken)
    with pytest.raises(RuntimeError, match="random without noise"):
        certify.certified(code, 3, 3)


def test_aer_passes_no_flip_that_floating_point_can_see():
    """The smallest rotation on the grid flips the check at 9e-12."""
    for count, ok, observed in ((0, True, "chance < 1e-24"), (1, False, "chance 8.98e-12")):
        text = "RX 0\n" + f"R_Z({2.0**-19}) 0\n" * count + "MX 0\nDETECTOR rec[-1]"
        check = aer_checks.check_reads_zero(read_stim(text, "tiny"), "", "")
        assert (check.ok, check.observed) == (ok, observed)
