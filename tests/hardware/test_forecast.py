from math import exp

import pytest
from qiskit import QuantumCircuit

import qtower
from qtower.hardware.devices.noise import DeviceNoise, Use, uses_in
from tests.hardware.devices import device, injected, on_aer
from tests.helpers import consistent


def test_a_distillation_is_predicted_as_aer_runs_it():
    rates = {"cz": 0.01, "sx": 0.002, "measure": 0.03}
    target = device(5, **rates)
    routed = qtower.route("15-to-1", backend=target, form="compact")
    predicted = qtower.simulate(routed, backend=target, shots=10**6, seed=1)
    run = qtower.decode("15-to-1", on_aer(routed.circuits, 15_000, **rates))
    assert consistent(run.accepted, run.shots, predicted.acceptance)
    assert consistent(run.errors, run.accepted, predicted.error)
    assert 0.03 < predicted.error < 0.1
    assert (predicted.fidelity, predicted.form) == (None, "compact")


def test_the_fidelity_of_a_readout_is_predicted_as_aer_runs_it():
    """With no checks, the readout and the perfect test differ by far more than the sampling error."""
    rates = {"cz": 0.03, "sx": 0.002, "measure": 0.08}
    name, target = "h-code:2", device(6, **rates)
    routed = injected(name, 3, target)
    predicted = qtower.simulate(routed, backend=target, shots=10**6, seed=1)
    run = qtower.decode(name, on_aer(routed.circuits, 30_000, **rates), form="cultivation")
    assert run.acceptance == pytest.approx(predicted.acceptance, abs=0.008)
    assert run.output_fidelities == pytest.approx(predicted.output_fidelities, abs=0.015)
    assert abs(predicted.error - predicted.state_error) > 0.03


def test_a_qubit_waits_only_between_its_gates():
    circuit = QuantumCircuit(3)
    for pair in [(0, 1), (1, 2), (1, 2), (0, 1)]:
        circuit.cz(*pair)
    noise = DeviceNoise(device(3, cz=0.5e-3, seconds=1.0, t1=100.0, t2=50.0), idle=True)
    first, *others = noise.waits(uses_in(circuit))
    x, y, z = first[0]
    assert (list(first), others) == ([0], [{}, {}, {}])
    assert (1 - 2 * (x + y), 1 - 2 * (y + z)) == pytest.approx((exp(-2 / 100), exp(-2 / 50)))
    assert noise.depolarizing(Use("cz", (0, 1))) == pytest.approx(2 * (1 / 400 + 1 / 100), rel=0.03)


def test_idling_is_left_out_unless_asked_for():
    target = device(5, cz=0.02, seconds=1.0, t1=100.0, t2=100.0)
    routed = qtower.route("15-to-1", backend=target, form="compact")
    busy, idle = (qtower.simulate(routed, backend=target, idle=idle, shots=10**5, seed=1) for idle in (False, True))
    assert idle.acceptance_interval[1] < busy.acceptance_interval[0]
    assert "--idle adds" in busy.notes[0]
    with pytest.raises(qtower.InputError, match="has no cz on"):
        qtower.simulate(routed, backend=device(5, [(0, 1)], cz=0.01))


def test_the_command_predicts_a_snapshot(cli):
    report = cli.json("simulate 15-to-1 --backend fake_manila --form compact --shots 1e5 --seed 1")
    assert (report["backend"], report["target"], report["stand_in"]) == ("fake_manila", "15-to-1", False)
    assert 0.5 < report["acceptance"] < 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--backend line:5", "no calibration"),
        ("--backend fake_manila -p 0.1", "device's own noise"),
        ("--backend fake_manila --engine stim", "phase engine"),
        ("--idle", "needs --backend"),
        ("--fault-distance 2", "need --form cultivation"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, options, message):
    assert message in cli.refusal(f"simulate 15-to-1 {options}")
