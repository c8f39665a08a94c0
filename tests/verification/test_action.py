import json
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import bits, every_vector, rngs
from hypothesis import given, settings
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, SGate
from qiskit.quantum_info import Operator, SparsePauliOp

import qtower
from qtower.algebra import gf2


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
        ("qreg q[7]; t q; h q;", "not diagonal: .* 'h' on qubit 0. Nor is it Clifford: .* 't' on qubit 0"),
        ("qreg q[7]; t q; cx q[0], q[1];", "leave qubit 1 changed"),
        ("qreg q[7]; opaque secret a; secret q[0];", "'secret', which is not diagonal"),
        ("qreg q[7]; creg c[7]; t q; measure q -> c;", "holds 'measure'"),
        ("qreg q[7]; reset q;", "holds 'reset'"),
        ("qreg q[7]; creg c[1]; if (c == 1) z q;", "depends on a classical bit that nothing sets"),
        ("qreg q[7]; rz(1e999) q;", "not a number"),
        ("qreg q[7]; gate g(x) a { rz(1/x) a; } g(0) q;", "cannot be written out"),
        ("qreg q[7]; ccx q[0], q[1], q[2];", "no later gates make up for 'ccx' on qubit 0"),
        ("qreg q[14]; " + "".join(f"ccx q[{i}], q[{i + 1}], q[{i + 2}];" for i in range(9)), "limit of 8 qubits"),
        ("qreg q[6];", "acts on 6 qubits"),
        ("qreg q[7]; t q[9];", "not valid OpenQASM"),
        ("qreg q[99999999999];", "past the limit"),
    ],
)
def test_bad_gates_are_refused(body, message):
    Path("g.qasm").write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\n{body}')
    with pytest.raises(qtower.InputError, match=message):
        qtower.logical_action("steane", "g.qasm")


CASES = Path(__file__).parent / "gates"


@pytest.fixture
def cases():
    shutil.copytree(CASES, ".", dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("line", "phases"),
    [
        ("steane --gate own_p.qasm", {"0": "3/4"}),
        ("steane --gate cs_clash.qasm", {"0": "3/4"}),
        ("steane --gate pow_own.qasm", {"0": "3/4"}),
        ("15-to-1 --gate ccz_as_toffoli.qasm", {"0": "7/8"}),
        ("15-to-1 --gate cs_from_cirq.qasm", {"0": "7/8"}),
        ("two_steane.txt -k 2 --gate two_steane_z.qasm", {"0": "1/2", "1": "1/2"}),
    ],
)
def test_gates_as_people_write_them(cli, cases, line, phases):
    assert cli.json(f"action {line}")["phases"] == phases


@pytest.mark.parametrize(
    ("line", "signs", "level", "gate"),
    [
        ("four_two_two.txt --gate four_two_two_cz.qasm", [1, -1, -1, 1], 2, "CZ 0,1"),
        ("cube.txt --gate cube_t.qasm", [1, -1, -1, 1, -1, 1, 1, -1], 3, "CCZ 0,1,2"),
    ],
)
def test_the_phases_hold_in_the_basis_that_is_shown(cli, cases, line, signs, level, gate):
    report = cli.json(f"action {line}")
    rows = bits(gf2.from_supports(report["logicals"], len(signs)))
    for x in every_vector(len(rows)):
        claimed = sum(Fraction(turns) for key, turns in report["phases"].items() if x[json.loads(f"[{key}]")].all())
        assert (claimed - Fraction(int(x @ rows % 2 @ signs), 2**level)) % 1 == 0
    assert cli(f"action {line}") == 0
    assert gate in cli.out
    assert all(" ".join(map(str, row)) in cli.out for row in report["logicals"])


def test_the_users_basis_is_kept_where_the_transversal_gate_needs_another(cli, cases):
    report = cli.json("action two_steane.txt -k 2 --gate two_steane_z.qasm")
    assert report["logicals"] == [list(range(14)), list(range(7, 14))]


def test_an_angle_with_too_few_digits(cli, cases):
    report = cli.json("action 15-to-1 --gate six_digits.qasm", status=1)
    assert report["if_rounded"]["phases"] == {"0": "7/8"}
    assert all(text in report["notes"][0] for text in ("0.785398 is within 2e-7 of π/4", "T† 0", "7/8"))
    gate = QuantumCircuit(7)
    gate.ry(1.5708, range(7)), gate.x(range(7))
    with pytest.raises(qtower.InputError, match=r"within 4e-6 of π/2.* logical: H 0"):
        qtower.logical_action("steane", gate)


def test_parts_that_share_a_name():
    subcircuits, evolutions = QuantumCircuit(7), QuantumCircuit(7)
    for qubit in range(7):
        part = QuantumCircuit(1, name="part")
        part.p(np.pi / (4 if qubit == 6 else 2), 0)
        subcircuits.append(part, [qubit])
        evolutions.append(PauliEvolutionGate(SparsePauliOp("Z", 0.5 if qubit == 6 else 1), np.pi / 4), [qubit])
    assert not qtower.logical_action("steane", subcircuits).logical
    assert not qtower.logical_action("steane", evolutions).logical


def nested(rng, qubits, depth, angle):
    """A diagonal circuit, whose parts are named alike or after library gates."""
    circuit = QuantumCircuit(qubits)
    for _ in range(rng.integers(1, 4)):
        wires = rng.permutation(qubits)[: rng.integers(1, qubits + 1)].tolist()
        turn, kind = angle * rng.integers(1, 8), rng.integers(7)
        if depth and kind < 4:
            part = nested(rng, len(wires), depth - 1, angle)
            part.name = rng.choice(["part", "part", "cx", "x", "t", "swap", "barrier"])
            circuit.append(part.to_gate(), wires)
        elif kind == 4 and len(wires) > 2:
            circuit.h(wires[0]), circuit.t(wires[1]), circuit.mcx(wires[1:], wires[0]), circuit.h(wires[0])
        elif kind == 5:
            circuit.append(PauliEvolutionGate(SparsePauliOp("Z" * len(wires), turn / 2), 1), wires)
        elif len(wires) > 1:
            circuit.rx(0.3, wires[0]), circuit.x(wires[1]), circuit.rx(-0.3, wires[0])
            circuit.cp(turn, *wires[:2]), circuit.y(wires[1])
        else:
            circuit.p(turn, wires)
    return circuit


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")  # from Operator
@settings(max_examples=40)
@given(rngs)
def test_nested_parts_of_one_name_agree_with_operator(rng):
    """A gate on the first three qubits is logical, and one on all five seldom is."""
    logicals = [[1, 0, 0, 0, 1], [1, 1, 0, 0, 0]] if rng.integers(2) else [[1, 0, 0, 0, 0], [0, 1, 1, 0, 0]]
    code = qtower.CSSCode(logicals=logicals, stabilizers=[[0, 0, 0, 1, 1]])
    gate, width = QuantumCircuit(5), rng.choice([3, 3, 5])
    gate.compose(nested(rng, width, 3, rng.choice([np.pi / 4, np.pi / 16, np.pi / 3, 0.37])), inplace=True)
    diagonal, found = Operator(gate).data.diagonal(), qtower.logical_action(code, gate)
    states = every_vector(3) @ bits(code.matrix) % 2 @ 2 ** np.arange(5)
    without, with_stabilizer = (diagonal[states] / diagonal[0]).reshape(2, 4)
    assert found.logical == np.allclose(without, with_stabilizer)
    if found.logical:
        turns = [sum(t for subset, t in found.phases.items() if x[list(subset)].all()) for x in every_vector(2)]
        assert np.exp(2j * np.pi * np.array(turns, float)) == pytest.approx(without)
    else:
        gained = [diagonal[sum(2**q for q in state)] / diagonal[0] for state in found.witness]
        assert np.exp(2j * np.pi * np.array(found.witness_phases, float)) == pytest.approx(gained)


def test_toffolis_on_many_qubits_between_one_pair_of_hadamards():
    gate = QuantumCircuit(21)
    gate.h(20)
    for first in range(0, 20, 2):
        gate.ccx(first, first + 1, 20)
    gate.h(20)
    bare = qtower.CSSCode(logicals=np.eye(21, dtype=int), stabilizers=np.zeros((0, 21)))
    assert qtower.logical_action(bare, gate).phases == {(a, a + 1, 20): Fraction(1, 2) for a in range(0, 20, 2)}


def test_a_controlled_phase_too_wide_for_a_matrix():
    bare = qtower.CSSCode(logicals=np.eye(9, dtype=int), stabilizers=np.zeros((0, 9)))
    found = qtower.logical_action(bare, SGate().control(8, ctrl_state="11111110", annotated=False))
    assert found.phases == {tuple(range(1, 9)): Fraction(1, 4), tuple(range(9)): Fraction(3, 4)}


@pytest.mark.parametrize("gate", [None, 3, ["t q;"], np.eye(128), Operator(np.ones((128, 128)))])
def test_a_gate_of_the_wrong_type(gate):
    with pytest.raises(qtower.InputError, match="the gate"):
        qtower.logical_action("steane", gate)


def test_an_unbound_parameter():
    gate = QuantumCircuit(7)
    gate.rz(Parameter("theta"), 0)
    with pytest.raises(qtower.InputError, match="not a number: theta"):
        qtower.logical_action("steane", gate)
