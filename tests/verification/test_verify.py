from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import bits, drop_one_cnot, ignore_the_sign, invert_one_t, rngs
from hypothesis import given
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Operator

import qtower
from validation.instances import code_with_negative_sign


@pytest.mark.parametrize("name", ["15-to-1", "49-to-1", "bravyi-haah:2", "31-to-1"])
def test_the_main_protocols_verify_by_all_three(name):
    report = qtower.verify(name)
    assert report.ok
    assert {(c.method, c.obtained.split()[0]) for c in report.checks} == {
        ("proof", "proved"),
        ("stim", "exact"),
        ("stim", "sampled"),
        ("aer", "exact"),
    }
    assert any(check.name.endswith("statistics") and check.method == "aer" for check in report.checks)
    assert any(check.name.endswith("error") for check in report.checks)


def test_a_large_target_lists_what_it_left_out():
    report = qtower.verify(qtower.lift("15-to-1", outer="random:140,140,1"))
    assert report.ok
    assert {skip.method for skip in report.skipped} == {"stim", "aer"}
    assert any(check.name.startswith("inner 15-to-1") for check in report.checks)


@pytest.mark.parametrize("noise", [qtower.Noise(), qtower.Noise(p=0.08), qtower.Noise(p_gate=0.01)])
def test_an_exported_file_verifies_with_its_own_noise(noise):
    Path("c.stim").write_text(
        qtower.export(qtower.compile_circuit("49-to-1", reuse_qubits=True, noise=noise), format="stim-t")
    )
    report = qtower.verify("c.stim")
    assert report.ok
    assert {check.method for check in report.checks} == {"proof", "stim", "aer"} | (
        {"phase"} if noise != qtower.Noise() else set()
    )


@pytest.mark.parametrize("damage", [invert_one_t, drop_one_cnot, ignore_the_sign])
def test_a_broken_file_fails(damage):
    circuit = qtower.compile_circuit(qtower.lift(code_with_negative_sign()), form="spacetime")
    Path("c.stim").write_text(qtower.export(damage(circuit), format="stim-t"))
    assert [(check.method, check.ok) for check in qtower.verify("c.stim").checks] == [("proof", False), ("aer", False)]


def test_a_hadamard_file_is_checked_by_aer():
    circuit = qtower.compile_circuit("15-to-1", form="hadamard")
    for version, right in ((circuit, True), (invert_one_t(circuit), False)):
        Path("c.stim").write_text(qtower.export(version, format="stim-t"))
        assert qtower.verify("c.stim").ok == right


def all_of(n, name):
    gate = QuantumCircuit(n)
    getattr(gate, name)(range(n))
    return gate


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_t_on_every_qubit(dumps):
    for n in (7, 15):
        Path(f"t{n}.qasm").write_text(dumps(all_of(n, "t")))
    assert qtower.logical_action("15-to-1", "t15.qasm").phases == {(0,): Fraction(7, 8)}
    found = qtower.logical_action("steane", "t7.qasm")
    assert not found.logical
    assert [Fraction(len(state), 8) % 1 for state in found.witness] == list(found.witness_phases)
    assert found.witness_phases[0] != found.witness_phases[1]


def test_gates_defined_in_the_file():
    qubits = ",".join(f"a{i}" for i in range(15))
    layer = f"gate layer {qubits} {{ {' '.join(f't a{i};' for i in range(15))} }}"
    calls = f"layer {','.join(f'q[{i}]' for i in range(15))}; " + "mine q[0], q[1]; " * 2
    Path("g.qasm").write_text(
        f'OPENQASM 2.0; include "qelib1.inc"; qreg q[15]; gate mine a,b {{ h b; cx a,b; h b; }} {layer} {calls}'
    )
    assert qtower.logical_action("15-to-1", "g.qasm").phases == {(0,): Fraction(7, 8)}


def test_transversal_ccz_on_the_cube_code():
    corners = (np.arange(8) >> np.arange(3)[:, None]) & 1
    gate = QuantumCircuit(8)
    for qubit in range(8):
        gate.p((-1) ** qubit.bit_count() * np.pi / 4, qubit)
    assert qtower.logical_action(qtower.load([[1] * 8], logicals=corners), gate).phases == {(0, 1, 2): Fraction(1, 2)}


@given(rngs)
def test_actions_match_the_gates_own_diagonal(rng):
    code = qtower.CSSCode(
        logicals=[[1, 1, 0, 0, 0], [0, 0, 1, 1, 0]],
        stabilizers=[[0, 0, 0, 1, 1]] if rng.integers(2) else [[0, 0, 0, 0, 1]],
    )
    gate, angle = QuantumCircuit(5), rng.choice([np.pi / 8, np.pi / 3, 0.37])
    for _ in range(3):
        a, b, c = rng.permutation(4)[:3].tolist()
        gate.x(a), gate.cx(b, c)
        name, *arguments = [
            ("cp", angle, a, b),
            ("ccz", a, b, c),
            ("rzz", angle, a, c),
            ("crz", angle, b, c),
            ("tdg", a),
        ][rng.integers(5)]
        getattr(gate, name)(*arguments)
        gate.cx(b, c), gate.x(a)
    diagonal, found = Operator(gate).data.diagonal(), qtower.logical_action(code, gate)

    def phase(*x):
        return diagonal[x @ bits(code.matrix) % 2 @ 2 ** np.arange(5)] / diagonal[0]

    points = [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert found.logical == all(np.isclose(phase(*x, 0), phase(*x, 1)) for x in points)
    for x in points if found.logical else ():
        turns = sum(turn for subset, turn in found.phases.items() if all(x[j] for j in subset))
        assert np.exp(2j * np.pi * float(turns)) == pytest.approx(phase(*x, 0))


def test_an_action_at_scale():
    gate = qtower.to_qiskit(qtower.compile_circuit("bravyi-haah:2000", form="gate"))
    assert qtower.logical_action("bravyi-haah:2000", gate).phases == {(j,): Fraction(1, 8) for j in range(2000)}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("qreg q[7]; h q;", "'h', which is not diagonal"),
        ("qreg q[7]; cx q[0], q[1];", "leave qubit 1 changed"),
        ("qreg q[7]; opaque secret a; secret q[0];", "'secret', which is not diagonal"),
        ("qreg q[6];", "acts on 6 qubits"),
        ("qreg q[7]; t q[9];", "not valid OpenQASM"),
        ("qreg q[99999999999];", "past the limit"),
    ],
)
def test_bad_gates_are_refused(body, message):
    Path("g.qasm").write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\n{body}')
    with pytest.raises(qtower.InputError, match=message):
        qtower.logical_action("steane", "g.qasm")
