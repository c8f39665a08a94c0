"""The parity table of any Clifford circuit with commuting rotations, against stim and a density matrix."""

import random

import numpy as np
import pytest
import stim
from random_circuits import random_circuit, value_distribution

import qtower
from qtower.circuit.parity import NonCommutingError, RandomOutcomeError, parity_table
from qtower.formats.circuits.stim_reader import read_stim

UNITARIES = sorted(name for name, gate in stim.gate_data().items() if gate.is_unitary and not gate.takes_pauli_targets)


def table_of(text):
    return parity_table(read_stim(text, "test"))


def as_number(bits):
    return int(bits @ 2 ** np.arange(len(bits)))


def random_clifford_text(rng):
    """Its detectors are arbitrary, so about as many are random as are certain."""
    lines, results = [], 0
    for _ in range(rng.randint(3, 12)):
        name, qubits = rng.choice([*rng.sample(UNITARIES, 4), "MPP", "M", "MRY", "RX", "fed"]), rng.sample(range(3), 2)
        if name == "MPP":
            lines.append(f"MPP {rng.choice(['', '!'])}" + "*".join(rng.choice("XYZ") + str(q) for q in qubits))
        elif name == "fed" and results:
            lines.append(f"C{rng.choice('XYZ')} rec[-{rng.randint(1, results)}] {qubits[0]}")
        elif name != "fed":
            lines.append(f"{name} {qubits[0]} {qubits[1] if stim.gate_data(name).is_two_qubit_gate else ''}")
        results += name.startswith("M")
    body = "\n".join([*lines, "M 0 1 2", ""])
    samples = stim.Circuit(body).compile_sampler(seed=1).sample(64)
    tries = [rng.sample(range(results + 3), rng.randint(1, 3)) for _ in range(3)]
    chosen = next((records for records in tries if len(set(samples[:, records].sum(axis=1) % 2)) == 1), tries[0])
    return body + "DETECTOR " + " ".join(f"rec[{record - results - 3}]" for record in chosen)


def test_random_clifford_circuits_are_refused_just_when_stim_refuses_them():
    rng, refused, ones = random.Random(1), 0, 0
    for _ in range(120):
        text = random_clifford_text(rng)
        try:
            stim.Circuit(text).detector_error_model()
        except ValueError:
            refused += 1
            with pytest.raises(RandomOutcomeError, match=r"line \d+: check 0 is random"):
                table_of(text)
        else:
            signs, _ = stim.Circuit(text).reference_detector_and_observable_signs()
            assert table_of(text).readings.tolist() == signs.tolist(), text
            ones += signs[0]
    assert 20 < refused < 100
    assert ones > 5


@pytest.mark.parametrize("level", [3, 4, 5])
def test_the_readings_are_those_of_a_density_matrix(level):
    readings = []
    for seed in range(12):
        text = random_circuit(seed, level, qubits=2 + seed % 3)
        readings.append(as_number(table_of(text).readings))
        assert value_distribution(text, noisy=False)[readings[-1]] == pytest.approx(1), text
    assert any(readings)


@pytest.mark.parametrize("level", [3, 4])
def test_a_changed_gate_is_refused_just_when_it_makes_an_outcome_random(level):
    rng, verdicts = random.Random(level), []
    for seed in range(25):
        lines = random_circuit(seed, level, qubits=3).splitlines()
        place = rng.choice([i for i, line in enumerate(lines) if line.startswith(("T", "R_", "S", "C"))])
        lines[place] = rng.choice(["", f"{lines[place]}\n{lines[place]}"])
        exact = value_distribution(text := "\n".join(lines), noisy=False)
        try:
            assert exact[as_number(table_of(text).readings)] == pytest.approx(1), text
            verdicts.append("certain")
        except RandomOutcomeError:
            assert exact.max() < 1 - 1e-6, text
            verdicts.append("random")
        except NonCommutingError:
            continue
    assert min(verdicts.count("certain"), verdicts.count("random")) >= 3


def test_a_parity_of_random_results_in_two_bases_is_certain():
    text = "RX 0\nRY 1\nCX 0 1\nM 0\nMY 1\nDETECTOR rec[-1] rec[-2]"
    assert qtower.simulate(stim.Circuit(text), shots=100).acceptance == 1


def test_rotations_that_do_not_commute_are_refused_by_their_lines():
    with pytest.raises(NonCommutingError, match=r"line 2: .* does not commute with the one at line 4.* no --engine"):
        table_of("RX 0\nT 0\nH 0\nT 0\nT_DAG 0\nH 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]")


def test_every_random_detector_is_named():
    with pytest.raises(RandomOutcomeError, match=r"check 1 is random .* phases .* same goes for output 0$"):
        table_of("H 0 1 2\nT 1 2\nMX 0 1 2\nDETECTOR rec[-3]\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")


def test_the_stand_in_keeps_clifford_gates_that_matter():
    text = "RX 0\nT 0\nZ_ERROR(0.1) 0\nT_DAG 0\nS 0\nSQRT_X 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    found = qtower.simulate(read_stim(text, "kept"), engine="stim", shots=10_000, seed=1)
    assert found.stand_in
    assert found.error_interval[0] < 0.1 < found.error_interval[1]


def test_a_circuit_with_no_stand_in_is_refused_by_stim_alone():
    circuit = read_stim("RX 0\nT 0 0\nZ_ERROR(0.1) 0\nH_YZ 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "twice")
    assert qtower.simulate(circuit, shots=10**6, seed=1).error == pytest.approx(0.1, abs=0.002)
    with pytest.raises(qtower.InputError, match="no Clifford stand-in"):
        qtower.simulate(circuit, engine="stim")
