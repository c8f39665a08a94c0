from pathlib import Path

import pytest
from qiskit_aer import AerSimulator

import qtower
from tests.hardware.devices import device
from tests.helpers import consistent
from tools.gallery import FOLDER

CULTIVATED = FOLDER / "h-code-2.cultivation.stim"
PARITIES = """
RX 0
T 0
R 1 2
CX 0 1 0 2
X 2
X_ERROR(0.1) 1
M(0.01) 1 2
DETECTOR rec[-1] rec[-2]
RX 3
T 3
Z_ERROR(0.1) 3
T_DAG 3
MPP X3
OBSERVABLE_INCLUDE(0) rec[-1]
"""


def test_a_file_keeps_its_distance_and_its_t_gates(cli):
    report = cli.json(f"hardware {CULTIVATED} --backend grid:4,4 --basis perfect -o routed.stim")
    assert (report["unrouted_distance"], report["fault_distance"], report["t_count"]) == (2, 2, 14)
    assert cli.json("faults routed.stim")["distance"] == 2


def test_a_routed_file_runs_and_decodes():
    routed = qtower.route(FOLDER / "15-to-1.compact.stim", backend="line:5")
    assert (routed.unrouted_distance, routed.fault_distance, routed.t_count) == (1, 1, 15)
    report = qtower.decode(FOLDER / "15-to-1.compact.stim", AerSimulator().run(routed.circuit, shots=20).result())
    assert (report.accepted, report.errors) == (20, 0)


def test_parities_are_worked_out_from_the_results():
    """Its detector reads 1 without noise, from two results that are random."""
    Path("mine.stim").write_text(PARITIES)
    target = device(5, [(0, 1), (1, 2), (2, 3), (3, 4)], measure=0.1)
    routed = qtower.route("mine.stim", backend=target)
    assert ([register.name for register in routed.circuit.cregs], routed.t_count) == (["results"], 2)
    counts = dict(AerSimulator().run(routed.circuit, shots=40, seed_simulator=1).result().get_counts())
    assert set(counts) == {"001", "010"}
    report = qtower.decode("mine.stim", counts | {"011": 7, "101": 3})
    assert (report.shots, report.accepted, report.errors) == (50, 43, 3)
    predicted = qtower.simulate(routed, backend=target, shots=50_000, seed=1)
    assert consistent(predicted.accepted, predicted.shots, 0.9**2 + 0.1**2)
    assert consistent(predicted.errors, predicted.accepted, 0.1)
    assert predicted.state_error == 0


def test_a_file_that_is_routed_already_stays_where_it_is():
    target = device(7, [(qubit, qubit + 1) for qubit in range(6)], cz=0.01, sx=0.001, measure=0.02)
    routed = qtower.route("15-to-1", backend=target, form="compact")
    Path("routed.qasm").write_text(routed.text)
    again = qtower.route("routed.qasm", backend=target)
    assert (again.qubits, again.two_qubit_gates, again.t_count) == (routed.qubits, routed.two_qubit_gates, 15)
    first, second = (qtower.simulate(one, backend=target, shots=10**6, seed=1) for one in (routed, again))
    assert second.acceptance == pytest.approx(first.acceptance, abs=0.01)
    assert second.error == pytest.approx(first.error, rel=0.05)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("RX 0\nM 0\nCX rec[-1] 1\nM 1\nDETECTOR rec[-1] rec[-2]", "", "depends on a result"),
        ("RX 0\nT 0\nCX 0 1", "", "no checks or outputs"),
        ("R 0 1 2 3\nCX 0 1 2 3\nM 0 1 2 3\nDETECTOR rec[-1]", "", "needs 4 qubits"),
        ("R 0\nM 0\nDETECTOR rec[-1]", "--form compact", "already a circuit"),
        ("R 0\nM 0\nDETECTOR rec[-1]", "--basis bell", "--basis chooses"),
    ],
)
def test_what_cannot_be_routed_is_refused(cli, text, options, message):
    Path("mine.stim").write_text(text)
    assert message in cli.refusal(f"hardware mine.stim --backend line:3 {options}")
