"""Random checks and outputs, derived tests, free angles, and the engines that take what the phase engine cannot."""

from math import cos, pi, sin
from pathlib import Path

import numpy as np
import pytest
import stim
from helpers import consistent
from random_circuits import acceptance_and_error, value_distribution
from random_states import STATE_NAMES, acceptance_and_infidelity, random_reading, random_state, shot_distribution

import qtower
from qtower.circuit.state import phase_state
from qtower.engines import peer
from qtower.engines.derived_test import derive_test
from qtower.engines.phase.noiseless import noiseless_chances
from qtower.formats.circuits.stim_reader import read_stim

T_STATE = "RX 0\nT 0\nZ_ERROR(0.01) 0\nM(0.1) 1\nDETECTOR rec[-1]\nMY 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
UNEVEN = "RX 0\nT 0\nR_X(0.25) 0\n{0}\nZ_ERROR(0.1) 0\n{0}\nR_X(-0.25) 0\nT_DAG 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
WIDE = UNEVEN.format("CX " + " ".join(f"0 {qubit}" for qubit in range(1, 30)))


def read(text):
    return read_stim(text, "c")


def fits(rows, chances):
    counts = np.bincount(rows @ (1 << np.arange(rows.shape[1])), minlength=len(chances))
    possible = np.clip(np.where(chances > 1e-14, chances, 0), 0, 1)
    return all(consistent(count, len(rows), chance) for count, chance in zip(counts, possible, strict=True))


def check_reading(seed, level, free=False, shots=100_000):
    text = random_reading(seed, level, free)
    sampler = qtower.compile_detector_sampler(read(text), seed=seed, engine="phase")
    assert fits(sampler.sample(shots, append_observables=True), shot_distribution(text))

    state, exact = phase_state(read(text)), value_distribution(text, noisy=False)
    values, checks = np.arange(len(exact)), len(state.readings) - 2
    ones = np.array([exact @ (values >> bit & 1) for bit in range(checks + 2)])
    assert state.is_random.tolist() == (np.minimum(ones, 1 - ones) > 1e-12).tolist()
    reference = state.readings & ~state.is_random
    accepted = exact * (values % 2**checks == reference[:checks] @ (1 << np.arange(checks)))
    found = noiseless_chances(state, reference)
    assert found.acceptance == pytest.approx(accepted.sum(), abs=1e-12)
    if found.acceptance:
        wanted = [accepted @ (values >> checks + output & 1) / accepted.sum() for output in (0, 1)]
        assert found.readings[:, 1] == pytest.approx(wanted, abs=1e-9)
    return bool(state.is_random.any())


def check_derived_test(seed, name):
    before, stabilizer, text = random_state(seed, name)
    acceptance, infidelity = acceptance_and_infidelity(before, stabilizer)
    tested = qtower.export(derive_test(phase_state(read(text))).circuit, format="stim-t")
    assert acceptance_and_error(tested) == pytest.approx((acceptance, infidelity), abs=1e-9)
    found = qtower.simulate(read(text), shots=100_000, seed=seed, workers=1)
    assert found.test == "derived"
    assert consistent(found.errors, found.accepted, infidelity)


@pytest.mark.parametrize(("level", "free"), [(3, False), (4, False), (3, True)])
def test_random_detectors_have_the_exact_joint_distribution(level, free):
    assert sum(check_reading(seed, level, free) for seed in range(5)) >= 4


@pytest.mark.parametrize("name", STATE_NAMES)
def test_a_derived_test_gives_the_infidelity(name):
    check_derived_test(0, name)


def test_a_logical_s_is_an_error_though_it_leaves_the_reading_alone():
    """With chance 0.2, qubit 1 controls an S."""
    text = "RX 0\nT 0\nX_ERROR(0.2) 1\nCS 1 0\nMY 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    found = qtower.simulate(read(text), seed=1, shots=10**6)
    assert consistent(found.errors, found.accepted, 0.1)
    assert found.outputs[0].ones == pytest.approx(found.outputs[0].noiseless, abs=0.002)


def test_every_command_takes_a_circuit_with_no_test(cli):
    Path("t.stim").write_text(T_STATE)
    for options in ("", "--stratified", "--engine aer --shots 1e6"):
        report = cli.json(f"simulate t.stim --seed 1 {options}")
        assert (report["acceptance"], report["error"]) == pytest.approx((0.9, 0.01), rel=0.05)
        (output,) = report["outputs"]
        assert (report["test"], output["noiseless"]) == ("derived", pytest.approx(sin(pi / 8) ** 2))
        assert output["ones"] == pytest.approx(0.5 - 0.98 * sin(pi / 4) / 2, abs=0.005)
        assert any("a T state on output 0" in note for note in report["notes"])
    assert cli.json("faults t.stim")["leading"] == pytest.approx(0.01)
    assert "a T state" in " ".join(cli.json("verify t.stim")["notes"])
    rows = cli.json("sweep t.stim --noise-scale 1 --noise-scale 3 --shots 1e6 --seed 1 -o t.csv")["rows"]
    assert [row["json_metadata"].get("noise_scale") for row in rows] == [None, 3]
    assert consistent(rows[1]["errors"], 10**6, 0.7 * 0.03)
    assert qtower.plot("t.csv").figure.axes[0].get_xlabel() == "noise_scale"


def test_a_rotation_with_nothing_to_undo_takes_noise_and_fails_as_a_test(cli):
    Path("t.stim").write_text("RX 0\nT 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert cli.json("simulate t.stim -p 0.1 --seed 1")["error"] == pytest.approx(0.1, rel=0.01)
    assert "where a test would" in " ".join(cli.json("verify t.stim", status=1)["notes"])


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("RX 0\nT 0\nMY(0.01) 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "read before the last noise"),
        ("RX 0\nT 0\nCX 0 1\nX_ERROR(0.1) 0 1\nMPP Y0*X1\nOBSERVABLE_INCLUDE(0) rec[-1]", "two choices of logical Z"),
        ("RX 0 1 2\nCCZ 0 1 2\nZ_ERROR(0.1) 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "each qubit of a pure"),
        ("RX 0\nZ_ERROR(0.1) 0\nMY 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "reads no magic state"),
        ("RX 0 1\nT 0 1\nZ_ERROR(0.1) 0\nMX 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]", "random checks"),
    ],
)
def test_where_no_test_can_be_derived_the_reason_is_given(text, why, cli):
    Path("c.stim").write_text(text)
    report = cli.json("simulate c.stim --shots 1e5 --seed 1")
    assert (report["test"], report["error"]) == (None, None)
    assert why in " ".join(report["notes"])
    accepted = value_distribution(text)[:: 2 ** text.count("DETECTOR")]
    assert report["outputs"][0]["ones"] == pytest.approx(accepted[1] / accepted.sum(), abs=0.01)
    for command in ("faults c.stim", "simulate c.stim --stratified", "sweep c.stim --shots 10 -o c.csv"):
        assert why in cli.refusal(command)
    assert cli("verify c.stim") == 1


def test_a_stabilizer_that_only_several_faults_flip_unseen_gets_a_note():
    text = "RX 0\nT 0\nCX 0 1\nE(0.1) X1 X2\nX_ERROR(0.1) 2\nM 2\nDETECTOR rec[-1]\n"
    found = qtower.simulate(read(text + "MPP Y0*X1\nOBSERVABLE_INCLUDE(0) rec[-1]"), shots=100)
    assert (found.test, "for this choice of logical Z" in found.notes[0]) == ("derived", True)


def test_many_outputs_are_summed_apart():
    qubits = " ".join(map(str, range(40)))
    outputs = "\n".join(f"OBSERVABLE_INCLUDE({j}) rec[{j - 40}]" for j in range(40))
    found = qtower.simulate(
        read(f"RX {qubits}\nT {qubits}\nX_ERROR(0.01) {qubits}\nMY {qubits}\n{outputs}"), shots=20_000, seed=1
    )
    assert consistent(found.errors, found.shots, 1 - 0.995**40)
    assert np.mean([output.ones for output in found.outputs]) == pytest.approx(0.5 - 0.49 * sin(pi / 4), abs=0.003)


def test_raw_results_come_in_the_files_order(cli):
    text = "RX 0\nT 0\nH 2\nH 2\nX 2\nM 2\nM 3\nOBSERVABLE_INCLUDE(0) X0\nMX 0\nRX 1\nCX 1 4\nM 1 4"
    results = qtower.compile_sampler(read(text), noise=qtower.Noise(p_idle=1e-9), seed=1).sample(100_000)
    assert results.mean(axis=0) == pytest.approx([1, 0, sin(pi / 8) ** 2, 0.5, 0.5], abs=0.007)
    assert (results[:, 3] == results[:, 4]).all()
    Path("c.stim").write_text(text)
    assert cli.json("detect c.stim --measurements --shots 64 --format dets -o shots")["measurements"] == 5
    assert stim.read_shot_data_file(path="shots", format="dets", num_measurements=5)[:, 0].all()


def test_expectation_values_are_taken_over_accepted_shots():
    text = "RX 0 2\nT 0\nCZ 2 0\nM 2\nZ_ERROR(0.1) 0\nE(0.2) Z0 X1\nPAULI_EXPECTATION(0) X0 rec[-1]\nEXP_VAL Y0 !Z7\n"
    found = qtower.simulate(read(f"{text}M 1\nDETECTOR rec[-1]"), seed=1, shots=200_000)
    assert [(one.pauli, one.line) for one in found.expectations] == [("X0", 7), ("Y0", 8), ("!Z7", 8)]
    assert [one.noiseless for one in found.expectations] == pytest.approx([cos(pi / 4), 0, -1])
    assert [one.value for one in found.expectations] == pytest.approx([0.8 * cos(pi / 4), 0, -1], abs=0.01)


def test_over_rotation_adds_amplitudes_where_the_twirl_adds_chances():
    angle = 0.01
    found = qtower.simulate("15-to-1", form="compact", over_rotation=angle, shots=1000, seed=1)
    code = qtower.load("15-to-1")
    words = (np.arange(32)[:, None] >> np.arange(5) & 1) @ code.matrix.toarray() % 2
    logical = np.exp(1j * pi * angle * words.sum(axis=1)).reshape(16, 2).mean(axis=0)
    acceptance = (abs(logical) ** 2).mean()
    assert found.acceptance == pytest.approx(acceptance)
    assert found.error == pytest.approx(abs(logical[0] - logical[1]) ** 2 / 4 / acceptance, rel=1e-6)
    assert found.error > 30 * qtower.predict("15-to-1", p=sin(pi * angle / 2) ** 2).points[0].error
    assert found.method.startswith("exact")


def test_over_rotation_counts_from_the_circuit_as_it_was_meant():
    text = "X 1\nRX 0\nT 0\nX_ERROR(0.1) 0\nM 1\nDETECTOR rec[-1]\nMY 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    found = qtower.simulate(read(text), over_rotation=0.1, seed=1)
    assert (found.acceptance, found.test) == (1, "derived")
    assert consistent(found.errors, found.shots, 0.9 * sin(0.05 * pi) ** 2 + 0.1 * sin(0.3 * pi) ** 2)


@pytest.mark.parametrize(("text", "engine"), [(UNEVEN.format(""), "aer"), (WIDE, "symft")])
def test_rotations_that_do_not_commute_go_to_another_engine(text, engine, cli):
    Path("c.stim").write_text(text)
    report = cli.json("simulate c.stim --shots 2e4 --seed 1")
    assert (report["engine"], report["test"]) == (engine, "given")
    assert consistent(report["errors"], 20_000, 0.075)
    assert consistent(
        qtower.compile_detector_sampler("c.stim", seed=1).sample(20_000, append_observables=True).sum(), 20_000, 0.075
    )
    assert f"Leave out --engine, and the {engine} engine runs it" in cli.refusal("simulate c.stim --engine phase")
    assert "do not commute" in cli.json("simulate c.stim --engine stim --shots 100")["notes"][0]


def test_without_the_peer_the_refusal_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(peer, "is_installed", lambda: False)
    with pytest.raises(qtower.InputError, match=r"too large for Aer, and .* install qtower with its `peer` extra"):
        qtower.simulate(read(WIDE))


def test_a_refusal_names_no_engine_that_would_refuse_too(cli):
    for engine in ("phase", "aer", "symft"):
        assert "no engine can run this" in cli.refusal(f"simulate 172-to-4 --over-rotation 0.01 --engine {engine}")


@pytest.mark.parametrize("engine", ["aer", "symft"])
def test_the_other_engines_draw_the_same_shots(engine):
    text = "X 2\nR_Y(0.3) 0\nT 0\nCX 0 1\nDEPOLARIZE2(0.2) 0 1\nR_X(0.2) 1\nM(0.1) 2 1\n"
    text += "DETECTOR rec[-2]\nDETECTOR rec[-1]\nCX rec[-1] 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    rows = qtower.compile_detector_sampler(read(text), engine=engine, seed=1).sample(50_000, append_observables=True)
    assert fits(rows, shot_distribution(text))


def test_the_stand_in_has_no_say_where_rotations_do_not_commute():
    there = "H 0\nT 0\nH 0\nT 0\nH 0\nT 0\n"
    back = "T_DAG 0\nH 0\nT_DAG 0\nH 0\nT_DAG 0\nH 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    report = qtower.verify(read(there + back))
    assert (report.ok, {check.method for check in report.checks}) == (True, {"aer"})
    assert not qtower.verify(read(f"{there}R_Z(0.01) 0\n{back}")).ok


@pytest.mark.parametrize(("undo", "ok"), [("-0.1", True), ("-0.100000001", False)])
def test_free_angles_are_verified_where_they_cancel(undo, ok):
    report = qtower.verify(read(f"RX 0\nR_Z(0.1) 0\nX_ERROR(0.1) 0\nR_Z({undo}) 0\nMX 0\nDETECTOR rec[-1]"))
    assert [check.ok for check in report.checks if check.method == "phase"] == [ok]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--noise-scale 11", "past 1"),
        ("--noise-scale -1", "0 or more"),
        ("--over-rotation nan", "finite"),
        ("--over-rotation 0.1 --stratified", "no --over-rotation"),
        ("--over-rotation 0.1 --engine stim", "cannot over-rotate"),
        ("--gap", "needs --decoder"),
    ],
)
def test_options_that_cannot_hold_are_refused(options, cause, cli):
    Path("t.stim").write_text(T_STATE)
    assert cause in cli.refusal(f"simulate t.stim {options}")
