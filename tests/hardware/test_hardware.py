from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3, transpile
from qiskit.circuit.library import RZGate, XGate
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeFez

import qtower
from qtower.circuit.model import with_line_numbers
from qtower.formats.circuits.qiskit_writer import to_qiskit
from qtower.hardware.routing.equivalence import NotProvedError, prove_equivalent


def test_from_a_protocol_to_a_snapshot_to_a_report():
    backend = FakeFez()
    routed = qtower.route("15-to-1", backend=backend)
    assert routed.two_qubit_gates == routed.circuit.count_ops()["cz"] <= 20
    sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    report = qtower.decode("15-to-1", sampler.run([routed.circuit], shots=2000).result())
    assert report.shots == 2000
    assert 0.6 < report.acceptance < 0.99
    assert 0 < report.error_interval[0] < report.error < report.error_interval[1] < 0.1


def test_spacetime_beats_the_plain_transpiler_on_fez():
    routed = qtower.route("15-to-1", backend="fake_fez", form="spacetime")
    plain = qtower.to_qiskit(qtower.compile_circuit("15-to-1", form="spacetime"))
    peer = min(transpile(plain, FakeFez(), optimization_level=3, seed_transpiler=s).count_ops()["cz"] for s in range(3))
    assert routed.two_qubit_gates < min(peer, 71)
    assert qasm3.loads(routed.text).count_ops()["cz"] == routed.two_qubit_gates


@pytest.mark.parametrize(
    ("name", "backend", "options"),
    [
        ("15-to-1", "grid:3,3", {"form": "hadamard"}),
        ("49-to-1", "ring:6", {}),
        ("31-to-1", [(0, 1), (1, 2), (2, 3), (3, 4), (2, 5)], {}),
        (
            "bravyi-haah:2",
            GenericBackendV2(5, ["ecr", "rz", "sx", "x"], coupling_map=[[0, 1], [2, 1], [2, 3], [4, 3]], seed=1),
            {"form": "compact"},
        ),
    ],
)
def test_routed_circuits_keep_their_t_gates_and_read_zero(name, backend, options):
    routed, code = qtower.route(name, backend=backend, **options), qtower.load(name)
    loaded = qasm3.loads(routed.text)
    angles = [i.params[0] for i in loaded.data if i.name == "rz"]
    assert sum(not np.isclose(np.sin(2 * angle), 0) for angle in angles) == code.n + code.k
    report = qtower.decode(name, AerSimulator().run(loaded, shots=20, seed_simulator=1).result())
    assert (report.accepted, report.errors) == (20, 0)


def test_the_equivalence_proof_can_fail():
    original = to_qiskit(with_line_numbers(qtower.compile_circuit("15-to-1", form="spacetime")), protect=True)
    routed = transpile(original, basis_gates=["cx", "rz", "sx", "x"], optimization_level=1, seed_transpiler=1)
    prove_equivalent(original, routed)
    t_gate = next(
        i for i, step in enumerate(routed.data) if step.name == "rz" and np.isclose(step.params[0], np.pi / 4)
    )
    cnot = next(i for i, step in enumerate(routed.data) if step.name == "cx")
    labelled = [i for i, step in enumerate(routed.data) if step.label][3]
    edits = [
        lambda data: data.pop(cnot),
        lambda data: data.pop(t_gate),
        lambda data: data.__setitem__(t_gate, data[t_gate].replace(operation=RZGate(-np.pi / 4))),
        lambda data: data.insert(labelled, data[labelled].replace(operation=XGate())),
        lambda data: data.insert(labelled, data[labelled].replace(operation=RZGate(0.01))),
    ]
    for edit in edits:
        broken = routed.copy()
        edit(broken.data)
        with pytest.raises(NotProvedError):
            prove_equivalent(original, broken)


def test_a_device_that_is_too_small_is_refused():
    with pytest.raises(qtower.InputError, match="needs 5 qubits and line:4 has 4"):
        qtower.route("15-to-1", backend="line:4")


def test_bit_order_and_registers():
    """A fault after the last gate of the only output must decode as an accepted error, by every route."""
    circuit = qtower.compile_circuit("bravyi-haah:2", form="compact")
    wrong = qtower.to_qiskit(circuit)
    last = max(i for i, step in enumerate(wrong.data) if step.name == "measure")
    wrong.data.insert(last, wrong.data[last].replace(operation=XGate(), clbits=()))
    result, sampled = (
        AerSimulator().run(wrong, shots=8).result(),
        StatevectorSampler(seed=1).run([wrong], shots=8).result(),
    )
    assert result.get_counts() == {"10 000": 8}
    Path("counts.txt").write_text(str(dict(result.get_counts())), encoding="utf-16")
    for counts in (result, result.get_counts(), sampled, sampled[0], sampled[0].join_data().get_counts(), "counts.txt"):
        report = qtower.decode("bravyi-haah:2", counts)
        assert (report.shots, report.accepted, report.errors) == (8, 8, 8)
    assert qtower.decode("bravyi-haah:2", {"0x10": 1, "0x1": 3}, form="compact").acceptance == 0.25


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"0000 0": 1}, "has 4 and 1 bits"),
        ({"0 000": 1}, "this target has 1 for outputs"),
        ({"0 0000": 0.5}, "not a whole number"),
        ({"0 0000": -1}, "not a whole number"),
        ({"0x0": 1}, "--form"),
        ({"0 0000": 1, "0 0000000": 1}, "different lengths"),
        ({}, "no shots"),
    ],
)
def test_bad_counts_are_refused(counts, message):
    with pytest.raises(qtower.InputError, match=message):
        qtower.decode("15-to-1", counts)


@pytest.mark.parametrize(
    "options",
    [{"backend": None}, {"backend": 5}, {"backend": {0: 1}}, {"form": 3}, {"seed": 0.5}, {"reuse_qubits": "no"}],
)
def test_a_wrong_type_is_refused_by_route(options):
    with pytest.raises(qtower.InputError, match=next(iter(options))):
        qtower.route("15-to-1", **{"backend": "line:5", **options})


@pytest.mark.parametrize("counts", [None, 5, b"0 0000", np.zeros((3, 5)), [5]])
def test_a_wrong_type_is_refused_by_decode(counts):
    with pytest.raises(qtower.InputError, match="cannot read counts"):
        qtower.decode("15-to-1", counts)
