"""A program that uses every public name, argument and attribute that d41a88f added to the first release."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from qiskit.providers.fake_provider import GenericBackendV2

import qtower

NOISE = qtower.Noise(p=0.01)
COMPACT = {"form": "compact", "reuse_qubits": False, "seed": 1, "workers": 1}


def read(result, names):
    return tuple(getattr(result, name) for name in names.split())


def test_loading():
    assert qtower.load("supports.txt", supports=True).n == 7
    assert qtower.load("supports-from-1.txt", supports=True, one_based=True).n == 7
    assert read(qtower.load("symplectic.txt", symplectic=True), "n k warnings") == (7, 1, ())
    assert qtower.load({"hx": np.ones((1, 4)), "hz": np.ones((1, 4))}).k == 2
    qtower.save("8-to-ccz", "again.json")
    assert dict(qtower.load("again.json").output) == {(0, 1, 2): Fraction(1, 2)}


def test_gates():
    found = qtower.gates(target="steane", level=2, action="S 0")
    assert len(found.logicals) == 1
    _, level, t, _, non_clifford = read(found.gates[0], "name level t phases non_clifford")
    assert (level, len(t), non_clifford) == (2, 7, False)


def test_predicting_and_designing():
    found = qtower.predict("8-to-ccz", p=0.01)
    assert (found.target, found.p_routines, type(found.notes)) == ("8-to-ccz", (), tuple)
    assert not found.points[0].underflow
    design = qtower.design(p=0.01, target=1e-2, output="ccz")
    assert (design.output, design.best.underflow, design.best.error <= 1e-2) == ("ccz", False, True)


def test_logical_action():
    action = qtower.logical_action(target="steane", gate="h.stim")
    assert read(action, "logical target witness_stabilizer if_rounded") == (True, "steane", None, None)
    assert (len(action.logicals), type(action.notes), type(action.summary)) == (1, tuple, str)
    assert action.tableau is not None
    assert qtower.logical_action(["steane", "steane"], stim.Circuit("CX 0 7 1 8 2 9 3 10 4 11 5 12 6 13")).logical


def test_verifying_a_circuit():
    report = qtower.verify(Path("cultivated.stim"), p=0.0)
    assert (report.ok, report.warnings) == (True, ())
    assert report.fault_distance is not None


def test_faults():
    found = qtower.faults(target="15-to-1", noise=NOISE, order=4, **COMPACT)
    assert isinstance(found, qtower.Faults)
    assert read(found, "distance distance_bounds p target form") == (3, (3, 3), 0.01, "15-to-1", "compact")
    assert read(found, "leading coefficient witness_acceptance witness_error") == pytest.approx((35e-6, 35, 1, 1))
    assert (found.noise["p"], type(found.method), type(found.notes), found.table_bytes > 0) == (0.01, str, tuple, True)
    assert read(found.terms[1], "order value interval obtained") == (4, 0, (0, 0), "exact")
    fault = found.witness[0]
    assert (fault.line > 0, fault.layer >= 0, len(fault.qubits), type(fault.noise)) == (True, True, 1, str)
    assert read(fault, "paulis repeat probability") == (f"Z{fault.qubits[0]}", 0, 0.01)
    for shares in read(found.budget, "errors rejections"):
        assert [sum(part.values()) for part in read(shares, "by_noise by_layer by_line")] == pytest.approx([1, 1, 1])
        assert shares.method
    (point,) = (point for point in found.scaling if point.scale == 1)
    assert read(point, "acceptance error") == pytest.approx((0.86009, 3.6088e-5), rel=0.05)
    assert all(low <= high for low, high in read(point, "acceptance_interval error_interval"))
    assert qtower.draw(found, size=(6, 4)).figure.axes


def test_simulating():
    noise = qtower.Noise(p_uniform=0.001)
    found = qtower.simulate("15-to-1", noise=noise, stratified=True, precision=0.5, seconds=5, **COMPACT)
    assert (found.target, found.noise["p_uniform"], noise.p_uniform) == ("15-to-1", 0.001, 0.001)
    assert read(found, "backend fidelity output_fidelities state_error") == (None, None, (), None)


def test_pictures():
    qtower.sweep(["15-to-1"], "small.csv", noises=[NOISE], shots=100, workers=1)
    assert qtower.plot("small.csv", size=(4, 3)).figure.axes
    qtower.draw("steane", size=(2, 2)).save("small.png", dpi=30)
    assert Path("small.png").read_bytes()[1:4] == b"PNG"


def test_every_shot():
    sampler = qtower.compile_detector_sampler(target="15-to-1", noise=NOISE, **COMPACT)
    assert isinstance(sampler, qtower.DetectorSampler)
    assert read(sampler, "num_detectors num_observables seed") == (4, 1, 1)
    detectors, observables = sampler.sample(shots=3, separate_observables=True, bit_packed=True)
    assert (detectors.shape, observables.shape) == ((3, 1), (3, 1))
    assert sampler.sample(3, prepend_observables=True, append_observables=True).shape == (3, 6)
    room = np.zeros((3, 4), np.bool_)
    assert sampler.sample(3, dets_out=room, obs_out=np.zeros((3, 1), np.bool_)) is room
    sampler.sample_write(3, filepath="a.01", format="01", obs_out_filepath="b.01", obs_out_format="01")
    assert [len(Path(name).read_text()) for name in ("a.01", "b.01")] == [15, 6]


def test_sinter():
    circuit = stim.Circuit("RX 0\nS[T] 0\nZ_ERROR(0.5) 0\nS_DAG[T] 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    task = sinter.Task(circuit=circuit, detector_error_model=circuit.detector_error_model())
    stats = qtower.SinterSampler(decoder="vacuous").compiled_sampler_for_task(task).sample(10_000)
    assert 0.4 < stats.errors / stats.shots < 0.6


def test_fault_tolerant_forms():
    assert qtower.compile_circuit("h-code:2", form="cultivation", fault_distance=2, seed=0).t_count > 0
    backend = GenericBackendV2(8, seed=1)
    routed = qtower.route("h-code:2", backend=backend, form="cultivation", fault_distance=2)
    assert read(routed, "fault_distance fault_distance_bounds unrouted_distance readout_order") == (2, (2, 2), 2, 2)
    assert (len(routed.circuits), type(routed.tested), type(routed.notes)) == (2, qtower.Circuit, tuple)
    assert 0 < routed.calibrated_error < 1
    found = qtower.simulate(routed, backend=backend, idle=True, shots=1000, seed=1, fault_distance=None)
    assert (type(found.backend), len(found.output_fidelities), len(found.output_fidelity_intervals)) == (str, 2, 2)
    assert found.fidelity_interval[0] <= found.fidelity <= found.fidelity_interval[1]
    assert found.state_error_interval[0] <= found.state_error <= found.state_error_interval[1]
    assert qtower.decode("h-code:2", {"X": "x.json", "Y": "y.json"}, form="cultivation").acceptance == 0.95
