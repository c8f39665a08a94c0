from itertools import product
from pathlib import Path
from random import Random

import numpy as np
import pytest
import symft
from qiskit.quantum_info import Statevector, partial_trace, state_fidelity
from qiskit_aer import AerSimulator

import qtower
from qtower.circuit.model import KIND, MEASUREMENTS, PREPARATIONS, A, B, Op, keeping
from qtower.tolerance import forms
from qtower.tolerance.forms import certified_distance, tolerant_circuit
from qtower.tolerance.outlines import verified_outline
from qtower.tolerance.planning import Found, search_for
from tests.helpers import consistent, invert_one_t
from tools.gallery import FOLDER, SEARCHED, stem_of
from validation.tolerance import TARGETS, measured


def stored(name, form):
    return qtower.compile_circuit(FOLDER / f"{stem_of(name, form)}.stim")


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: f"{target.code} {target.form}")
def test_the_ready_circuits_have_their_distance_and_figures(target):
    circuit = stored(target.code, target.form)
    assert certified_distance(circuit)[0] == SEARCHED[target.code, target.form] == target.distance
    if target.distance <= 3:  # rarer errors take longer to estimate, and are left to validation/
        assert target.is_met_by(circuit.two_qubit_gates, *measured(circuit, precision=0.2))


def test_the_search_meets_the_target_for_steane():
    target = next(target for target in TARGETS if target.code == "steane")
    result = tolerant_circuit(qtower.load("steane"), "cultivation")
    circuit = result.circuit
    assert (result.asked, result.lower, result.upper) == (3, 3, 3)
    assert target.is_met_by(circuit.two_qubit_gates, *measured(circuit, precision=0.2))


def flags_of(circuit):
    """For each ancilla that goes from |0> to a Z measurement as a target only, the rows of its CNOTs."""
    table = circuit.table
    for start in np.flatnonzero(table[:, KIND] == Op.PREP_Z):
        qubit = table[start, A]
        rows = start + np.flatnonzero((table[start:, A] == qubit) | (table[start:, B] == qubit))[1:]
        stop = next(place for place, row in enumerate(rows) if table[row, B] != qubit)
        if stop and table[rows[stop], KIND] == Op.MEASURE_Z:
            yield rows[:stop]


def test_taking_out_one_flag_lowers_the_certified_distance():
    circuit = stored("steane", "cultivation")
    everything = np.arange(len(circuit.table))
    weakened = (keeping(circuit, ~np.isin(everything, flag)) for flag in flags_of(circuit))
    assert certified_distance(circuit) == (3, 3)
    assert any(certified_distance(one) == (2, 2) for one in weakened)


def test_a_wrong_circuit_is_not_certified():
    with pytest.raises(qtower.InputError, match="random"):
        certified_distance(invert_one_t(stored("steane", "cultivation")))


@pytest.mark.parametrize(("name", "form"), [("steane", "cultivation"), ("15-to-1", "verified")])
def test_symft_agrees_at_stronger_noise(name, form):
    noisy = qtower.compile_circuit(stored(name, form), noise=qtower.Noise(p_uniform=0.02))
    ours = qtower.simulate(noisy, shots=2_000_000, seed=1, workers=1)
    peer = symft.Circuit(qtower.export(noisy, format="stim-t")).sample_counts(
        shots=300_000, seed=1, postselect_detectors=True
    )
    assert peer["logical_errors"] > 15
    assert consistent(peer["accepted"], 300_000, ours.acceptance)
    assert consistent(peer["logical_errors"], peer["accepted"], ours.error)


def encoded_magic_states(code, level):
    rows, amplitudes = code.matrix.toarray(), np.zeros(2**code.n, complex)
    for chosen in product((0, 1), repeat=len(rows)):
        index = (np.array(chosen) @ rows % 2) @ 2 ** np.arange(code.n)
        amplitudes[index] = np.exp(2j * np.pi * sum(chosen[: code.k]) / 2**level)
    return Statevector(amplitudes / np.linalg.norm(amplitudes))


@pytest.mark.parametrize(("form", "level"), [("cultivation", 3), ("verified", 2)])
def test_kept_outputs_are_the_encoded_states(form, level):
    code = qtower.load("h-code:2")
    circuit = qtower.compile_circuit(code, form=form, keep_outputs=True)
    assert (circuit.output_qubits, circuit.outputs.shape[0]) == (tuple(range(code.n)), 0)
    assert state_fidelity(prepared_block(circuit, code.n), encoded_magic_states(code, level)) == pytest.approx(1)


def test_ancillas_are_reused():
    circuit = stored("color:5", "cultivation")
    assert circuit.qubits < 0.8 * circuit.where(*PREPARATIONS).sum()
    assert circuit.where(*MEASUREMENTS).sum() == circuit.where(*PREPARATIONS).sum()


def test_a_seed_gives_one_circuit_and_one_count_of_work():
    code = qtower.load("h-code:2")
    first, again, other = (search_for.__wrapped__(code, "cultivation", 1, seed) for seed in (5, 5, 6))
    assert (first.draft, first.work) == (again.draft, again.work)
    assert first.draft != other.draft


def test_the_distance_comes_from_the_circuit_and_not_from_the_search(monkeypatch):
    code = qtower.load("15-to-1")
    unchecked = Found(*verified_outline(code, Random(0)), work=0)
    monkeypatch.setattr(forms, "search_for", lambda *_: unchecked)
    monkeypatch.setattr(forms, "built", forms.built.__wrapped__)
    result = tolerant_circuit(code, "verified")
    assert (result.asked, result.reached) == (3, False)
    assert result.lower == result.upper < 3


@pytest.mark.parametrize(
    ("name", "form", "aim", "reason"),
    [("golay", "verified", 5, "no higher than 5"), ("golay-21", "cultivation", 2, "two faulty inputs pass")],
)
def test_a_default_below_the_codes_distance_is_explained(name, form, aim, reason):
    result = forms.aim_for(qtower.load(name), form, None, 0)
    assert result.asked == result.distance == aim
    assert reason in result.notes[0]


def test_a_code_of_the_users_own_with_several_outputs(tmp_path):
    path = tmp_path / "mine.txt"
    path.write_text(qtower.export("8-to-ccz", format="text"))
    assert qtower.faults(qtower.load(path, k=3), form="verified", workers=1).distance == 2


def bits(*rows):
    return [[int(bit) for bit in row] for row in rows]


def prepared_block(circuit, n):
    program = qtower.to_qiskit(circuit)
    program.save_statevector()
    state = AerSimulator().run(program, shots=1, seed_simulator=1).result().get_statevector()
    return partial_trace(state, range(n, circuit.qubits)) if circuit.qubits > n else state


def test_a_code_with_no_t_layer_gets_its_clifford_gate(cli):
    Path("four.txt").write_text("1111\n")
    report = cli.json("circuit four.txt --hz four.txt --form verified")
    assert report["fault_distance"] == 2
    assert any("transversal CZ 0,1" in note for note in report["notes"])
    code = qtower.load("four.txt", hz="four.txt")
    both = int(code.logicals.toarray().sum(axis=0) % 2 @ 2 ** np.arange(4))
    amplitudes = encoded_magic_states(code, 0).data.copy()
    amplitudes[[both, both ^ 15]] *= -1
    block = prepared_block(qtower.compile_circuit(code, form="verified", keep_outputs=True), 4)
    assert state_fidelity(block, Statevector(amplitudes)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("logical", "stabilizers", "distance"), [("10010", ["11100", "00111"], 2), ("100", ["110", "011"], 3)]
)
def test_a_code_with_no_gate_gets_plain_plus(logical, stabilizers, distance):
    code = qtower.CSSCode(logicals=bits(logical), stabilizers=bits(*stabilizers))
    result = tolerant_circuit(code, "verified", keep_outputs=True)
    assert (result.lower, result.upper, result.circuit.t_count) == (distance, distance, 0)
    assert "plain logical |+>" in result.notes[0]
    assert state_fidelity(prepared_block(result.circuit, code.n), encoded_magic_states(code, 0)) == pytest.approx(1)
