"""OpenQASM, QPY and Qiskit circuits as targets."""

import io
from math import pi

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, qpy, transpile
from qiskit.circuit import Gate, Parameter, library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator, Pauli, random_clifford
from qiskit.transpiler import CouplingMap
from random_circuits import flip_distribution, random_circuit, value_distribution

import qtower
from qtower.circuit.model import FEEDBACK, IDEAL, KIND, LINE, PREPARATIONS, TAG, Op
from qtower.circuit.noise import t_fault_outcomes, with_t_faults, without_noise
from qtower.engines.aer_engine import AerProgram
from qtower.formats.circuits.qiskit_writer import qiskit_gates, to_qiskit
from qtower.formats.circuits.reading import circuit_from_file, circuit_from_object
from qtower.formats.circuits.stim_reader import read_stim
from qtower.formats.circuits.stim_writer import stim_t_text

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2]; creg checks[1]; creg m[1];\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q; bit[1] checks; bit[2] m;\n'


def read(content):
    return circuit_from_file(content, "", "c") if isinstance(content, bytes) else circuit_from_file(b"", content, "c")


def unitary(circuit, qubits):
    """The matrix of a read circuit's gates."""
    result = QuantumCircuit(qubits)
    for kind, a, b, arg, *_ in circuit.table.tolist():
        for gate in (
            () if kind == Op.PREP_Z else qiskit_gates(Op.H if kind == Op.PREP_X else kind, circuit.angle_of(arg))
        ):
            result.append(gate, [circuit.labels[q] for q in (a, b) if q >= 0])
    return Operator(result)


def holding(*gates):
    circuit = QuantumCircuit(max(gate.num_qubits for gate in gates))
    for gate in gates:
        circuit.append(gate, range(gate.num_qubits)[::-1])
    return circuit


def defined(name, *gates):
    gate = holding(*gates).to_gate()
    gate.name = name
    return gate


@pytest.mark.parametrize("kind", ["stim-t", "qasm2", "qasm3", "qpy"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("15-to-1", {"form": "hadamard"}),
        ("15-to-1", {"keep_outputs": True}),
        ("31-to-1", {"form": "spacetime"}),
        ("steane", {"form": "encoder"}),
        ("steane", {"form": "routine"}),
    ],
)
def test_what_is_written_is_read_back(name, options, kind):
    circuit = qtower.compile_circuit(name, **options)
    back = read(qtower.export(circuit, format=kind))
    for key in ("qubits", "inputs", "output_qubits", "t_count", "two_qubit_gates", "depth"):
        assert getattr(back, key) == getattr(circuit, key), key
    assert (back.table[:, TAG] == IDEAL).sum() == (circuit.table[:, TAG] == IDEAL).sum()
    assert qtower.export(back, format="qasm2").split("\n")[2:] == qtower.export(circuit, format="qasm2").split("\n")[2:]


def test_the_plain_stim_encoder_keeps_its_inputs_until_it_is_made_a_protocol():
    encoder = qtower.compile_circuit("steane", form="encoder")
    text = qtower.export(encoder, format="stim")
    back = read(text)
    assert back.inputs == encoder.inputs
    assert back.where(*PREPARATIONS).sum() == 6
    assert read(text + "M 0 1 2 3 4 5 6\nOBSERVABLE_INCLUDE(0) rec[-1]").inputs == ()


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["qasm2", "qasm3", "qpy"] * 2)))
def test_feedback_and_parities_survive_qiskits_formats(seed, kind):
    circuit = without_noise(read_stim(random_circuit(seed, 4, 3), "c"))
    back = read(qtower.export(circuit, format=kind))
    values = (value_distribution(stim_t_text(c), noisy=False) for c in (circuit, back))
    assert next(values) == pytest.approx(next(values))


@pytest.mark.parametrize("kind", ["qasm2", "qasm3", "qpy"])
def test_a_larger_perfect_test_stays_perfect(kind):
    text = "RX 0\nCX 0 1\nT 0 1\n# ideal\nT_DAG 0 1\nMPP X0*X1\nM 0 1\n"
    text += "OBSERVABLE_INCLUDE(0) rec[-3]\nDETECTOR rec[-1] rec[-2]"
    back = read(qtower.export(read(text), format=kind))
    noisy = qtower.compile_circuit(back, noise=qtower.Noise(p=0.1, p_measure=0.2))
    assert flip_distribution(stim_t_text(noisy)) == pytest.approx([0.82, 0, 0.18, 0])


def test_every_standard_gate_is_its_matrix():
    for name, gate in library.get_standard_gate_name_mapping().items():
        if isinstance(gate, Gate) and gate.num_qubits:
            source = holding(gate.base_class(*[pi / 4, pi / 8, -pi / 2, pi][: len(gate.params)]))
            assert unitary(circuit_from_object(source), gate.num_qubits).equiv(Operator(source)), name


@pytest.mark.parametrize(
    ("gates", "t_count"),
    [
        ([defined("t", library.HGate()), defined("t", library.TGate()), defined("h", library.TdgGate())], 2),
        ([library.TGate(), library.TdgGate()], 2),
        ([library.RZGate(0.3), library.XGate(), library.RZGate(0.3 - pi / 4)], 1),
        ([library.RZGate(0.3), library.RXGate(0.2)], 2),
        ([library.UGate(0.1, 0.2, 0.3)], 3),
        ([library.CRXGate(0.3)], 2),
        ([library.DiagonalGate(np.exp([0, 0.3j, 0.3j, 0]))], 1),
        ([defined("g", library.RZGate(0.3), library.CZGate(), library.RZGate(pi / 4 - 0.3))], 1),
        ([library.UGate(pi / 2, pi / 4, pi)], 1),
        ([library.UGate(pi / 4, pi / 8, pi / 16)], 3),
        ([library.RZGate(2 * pi / 2**20)], 1),
        ([defined("ecr", library.RZXGate(pi / 4), library.XGate(), library.RZXGate(pi / 4))], 0),
        ([defined("zx", library.RZXGate(pi / 4), library.RZXGate(pi / 4))], 0),
        ([library.CXGate(ctrl_state=0), library.CXGate()], 0),
        ([library.UnitaryGate(np.diag([1, 1, 1, 1, 1, 1, 1, -1]))], 7),
        ([library.UnitaryGate(random_clifford(2, seed=1).to_matrix()), random_clifford(3, seed=1)], 0),
        ([library.SGate().control(1, annotated=True), library.TGate().inverse(annotated=True)], 4),
        ([library.PauliEvolutionGate(Pauli("XYZ"), pi / 8)], 1),
    ],
)
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_a_gate_is_judged_by_what_it_does(gates, t_count):
    source = holding(*gates)
    circuit = circuit_from_object(source)
    assert unitary(circuit, source.num_qubits).equiv(Operator(source))
    assert circuit.t_count == t_count


def test_conditions_are_parities_of_the_latest_results():
    q, m, outputs = QuantumRegister(4), ClassicalRegister(3, "m"), ClassicalRegister(2, "outputs")
    source = QuantumCircuit(q, m, outputs)
    source.measure(0, m[0])
    source.h([0, 1])
    source.cx([0, 1, 0], [2, 2, 3])
    source.measure([0, 1], m[:2])
    with source.if_test(expr.bit_xor(expr.bit_xor(m[0], m[1]), m[2])):
        source.y(2)
    with source.if_test((m[0], False)) as otherwise:
        source.x(3)
    with otherwise:
        source.z(3)
    with source.for_loop(range(2)):
        source.x(3)
    source.measure([2, 3], outputs)
    assert value_distribution(stim_t_text(circuit_from_object(source))) == pytest.approx([0, 0, 1, 0])


def test_the_undoing_of_an_output_is_found_past_other_gates():
    body = "creg outputs[1];\nh q[0];\nt q[0];\ncx q[0], q[1];\ntdg q[0];\nt q[1];\ntdg q[1];\n"
    body += "cx q[0], q[1];\nh q[0];\n"
    circuit = read(QASM2 + body + "measure q[0] -> outputs[0];\nmeasure q[1] -> checks[0];")
    assert circuit.table[circuit.table[:, TAG] == IDEAL, LINE].tolist() == [10, 13]


def test_rows_keep_their_lines():
    body = "gate g a {\n h a; }\n/* ; */ t q;\nmeasure q[0] -> m[0]; barrier q;\nif (m == 1)\n z q[1];\n"
    circuit = read(QASM2 + body + "measure q[1] -> checks[0];")
    assert circuit.table[~circuit.where(Op.PREP_Z), LINE].tolist() == [6, 6, 7, 9, 10]
    assert circuit.table[circuit.where(*FEEDBACK), KIND].tolist() == [Op.FEEDBACK_Z]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QASM2 + "opaque t2 a;\nt2 q[0];", "line 5: t2 is not a gate with a known matrix"),
        (QASM2 + "measure q[0] -> m[0];\nif (m == 1) ch q[0], q[1];", "line 5: only Clifford gates"),
        (QASM2 + "measure q[0] -> m[0];", r"no measurement writes checks\[0\]"),
        (QASM2.replace("checks", "c") + "measure q[0] -> m[0];", "no classical register named .* it has c and m"),
        (QASM3 + "m = measure q;\nif (m[0]) { reset q[0]; }", "line 5: this reset depends on results"),
        (QASM3 + "m = measure q;\nwhile (m[0]) { x q[0]; }", "line 5: a while loop that depends on a result"),
        (QASM3 + "for int i in [0:999999999] { x q[0]; }", "line 4: .*past the limit"),
        (QASM3 + "input float a;\nrz(a) q[0];", "line 5: a variable .* has no value"),
        (QASM3.replace("checks", "c"), "holds no gates"),
        (b"QISKIT\x0c" + bytes(40), "not safe to load"),
        (b"QISKIT", "not valid QPY"),
    ],
)
def test_refusals_name_the_place_and_the_cause(text, message):
    with pytest.raises(qtower.InputError, match=message):
        read(text)


def test_a_qiskit_circuit_is_refused_by_instruction():
    with pytest.raises(qtower.InputError, match="the Qiskit circuit, instruction 1: rx"):
        circuit_from_object(holding(library.CXGate(), library.RXGate(Parameter("a"))))
    buffer = io.BytesIO()
    qpy.dump([holding(library.XGate())] * 2, buffer)
    with pytest.raises(qtower.InputError, match="holds 2 circuits"):
        read(buffer.getvalue())


@pytest.mark.parametrize(("form", "entangler"), [("spacetime", "cz"), ("hadamard", "ecr")])
def test_a_transpiled_circuit_keeps_its_t_gates_and_its_test(form, entangler):
    guarded = to_qiskit(qtower.compile_circuit("15-to-1", form=form), protect=True)
    options = {"basis_gates": ["rz", "sx", "x", entangler], "optimization_level": 1, "seed_transpiler": 1}
    routed = transpile(guarded, coupling_map=CouplingMap.from_line(9), initial_layout=list(range(1, 9)), **options)
    circuit = read(qasm3.dumps(routed)) if entangler == "cz" else circuit_from_object(routed)
    assert circuit.t_count == 15
    faulty = AerProgram(with_t_faults(circuit, 0.0))
    faults = zip((faulty.circuit.noisy_gates + 1).tolist(), t_fault_outcomes(circuit), strict=True)
    clean, *single = faulty.inject([{}, *({row: outcome} for row, outcome in list(faults)[::4])])
    assert (clean.accept, clean.spoil, max(outcome.accept for outcome in single)) == pytest.approx((1, 0, 0))
