"""Classical bits in OpenQASM and Qiskit circuits: assignments, conditions, guards, and the choice of registers."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Instruction
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator

import qtower
from qtower.circuit.model import Op
from qtower.formats.circuits.bits import COMPARISONS, Word, added, compared, known_word
from qtower.formats.circuits.conditional import Parity, clifford_if
from qtower.formats.circuits.qiskit_writer import qiskit_gates
from qtower.formats.circuits.reading import circuit_from_file, circuit_from_object
from qtower.formats.circuits.registers import Registers
from validation.openqasm.judge import circuit_chances

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q; bit[2] m;\n'
TELEPORTED = HEAD + (
    "bit outputs; h q[0:1]; t q[1]; cx q[0], q[1]; m[0] = measure q[1];\nif (m[0]) s q[0];\n"
    "tdg q[0]; h q[0]; outputs = measure q[0];"
)


def read(text, checks=None, outputs=None):
    return circuit_from_file(b"", text, "c.qasm", Registers.named(checks, outputs))


@given(st.integers(-9, 9), st.integers(-9, 9))
def test_words_compare_as_numbers_do(left, right):
    expected = (left == right, left != right, left < right, left <= right, left > right, left >= right)
    found = [Word((compared(symbol, known_word(left), known_word(right)),)).number for symbol in COMPARISONS]
    assert (known_word(left).number, found) == (left, list(expected))
    assert added(known_word(left), known_word(right)).number == left + right


TABLEAUS = [*stim.Tableau.iter_all(1), *list(stim.Tableau.iter_all(2))[::997]]


@pytest.mark.parametrize(("result", "constant"), list(product([False, True], repeat=2)))
def test_a_conditional_clifford_is_the_gate_or_nothing(result, constant):
    for tableau in TABLEAUS:
        found = QuantumCircuit(len(tableau))
        for kind, a, b, arg, _ in clifford_if(tableau, Parity([0], constant)):
            if kind in (Op.FEEDBACK_X, Op.FEEDBACK_Z):
                getattr(found, "id" if not result else "x" if kind == Op.FEEDBACK_X else "z")(a)
            for gate in qiskit_gates(kind, arg) if kind < Op.FEEDBACK_X else ():
                found.append(gate, [a] if b < 0 else [a, b])
        wanted = tableau if result != constant else stim.Tableau(len(tableau))
        assert Operator(found).equiv(wanted.to_unitary_matrix(endian="little"), atol=1e-6)


def test_the_s_after_a_teleported_t_takes_the_noise_of_one_gate():
    circuit = read(TELEPORTED)
    assert (circuit.t_count, circuit.two_qubit_gates) == (1, 1)
    noisy = qtower.compile_circuit(circuit, noise=qtower.Noise(p=0.1, p_gate=0.03))
    assert [noisy.table[noisy.where(kind), -1].tolist() for kind in (Op.NOISE_1, Op.NOISE_2)] == [[4, 5], [4]]
    on_aer = qtower.simulate(noisy, shots=20_000, seed=1, engine="aer").error
    assert qtower.simulate(noisy, shots=200_000, seed=1).error == pytest.approx(on_aer, abs=0.01)
    assert qtower.simulate(circuit, noise=qtower.Noise(p=0.1), shots=200_000, seed=1).error == pytest.approx(0.1, 0.03)


def test_a_teleported_t_that_is_not_undone_is_no_test():
    circuit = read(TELEPORTED.replace("tdg q[0];", ""))
    assert circuit.t_count == 1
    assert qtower.simulate(circuit, noise=qtower.Noise(p=0.1), shots=100_000, seed=1).error == pytest.approx(0.1, 0.05)


def test_a_correction_from_a_lookup_table():
    """A repetition code whose one flip is mended by its syndrome."""
    text = HEAD + "qubit[2] a; bit[3] outputs; x q[FLIP];\ncx q[0:1], a; cx q[1:2], a; m = measure a;\n"
    text += "if (m == 1) x q[0]; if (m == 3) x q[1]; if (m == 2) x q[2];\noutputs = measure q;"
    for flip in "012":
        circuit = read(text.replace("FLIP", flip))
        assert (circuit.t_count, circuit.guarded_at) == (0, "")
        assert circuit_chances(circuit) == pytest.approx({(0, 0, 0): 1})
    assert qtower.verify(circuit).ok


GUARDED = HEAD + (
    "bit[2] checks; cx q[0], q[1]; checks[0] = measure q[1];\n"
    "if (checks == 0) { reset q[1]; cx q[0], q[1]; checks[1] = measure q[1]; }\n"
)


def test_what_runs_while_the_checks_read_0():
    circuit, plain = read(GUARDED), read(GUARDED.replace("if (checks == 0)", ""))
    assert (circuit.guarded_at, plain.guarded_at) == ("line 5", "")
    assert np.array_equal(circuit.table, plain.table)
    with pytest.warns(UserWarning, match="line 5: .* In a rejected shot"):
        qtower.compile_detector_sampler(circuit)
    assert "runs here in every shot" in qtower.export(circuit, format="qasm3")


@pytest.mark.parametrize(
    "text",
    [
        GUARDED.replace("== 0", "== 1"),  # try again on failure
        GUARDED.replace("checks[1] = measure q[1]; }", "} checks = measure q[0:1];"),  # the guard's bit is lost
        GUARDED.replace("checks[0] = measure q[1];", "m[0] = measure q[1]; if (!m[0]) checks[0] = m[0];").replace(
            "checks == 0", "m == 0"
        ),
    ],
)
def test_a_guard_that_can_fail_in_an_accepted_shot_is_refused(text):
    with pytest.raises(qtower.InputError, match="line 5: this reset depends on results"):
        read(text)


def test_feedback_on_a_check_stays_true_in_rejected_shots():
    circuit = read(
        HEAD + "bit checks; bit outputs; h q[0]; checks = measure q[0]; if (checks) x q[1]; outputs = measure q[1];"
    )
    assert (circuit.guarded_at, circuit_chances(circuit)) == ("", pytest.approx({(0, 0): 0.5, (1, 1): 0.5}))


def test_a_check_that_no_fault_can_change_is_warned_of():
    with pytest.warns(UserWarning, match=r"line 4: checks\[1\] depends on no measurement"):
        assert circuit_chances(read(HEAD + "bit[2] checks = 2; checks[0] = measure q[0];")) == pytest.approx(
            {(0, 1): 1}
        )


NAMED = HEAD + "bit flag; bit[1] outputs; x q[1]; m = measure q[0:1]; flag = measure q[2]; outputs[0] = !flag;"


@pytest.mark.parametrize(
    ("checks", "outputs", "counts", "values"),
    [
        (None, None, (0, 1), (1,)),
        ("m,flag", None, (3, 1), (0, 1, 0, 1)),
        (["flag", "m[1]"], "m[0]", (2, 1), (0, 1, 0)),
        ("outputs", None, (1, 0), (1,)),
        ("flag", "", (1, 0), (0,)),
    ],
)
def test_any_registers_can_be_the_checks_and_outputs(checks, outputs, counts, values):
    circuit = read(NAMED, checks, outputs)
    assert (circuit.checks.shape[0], circuit.outputs.shape[0]) == counts
    assert circuit_chances(circuit) == pytest.approx({values: 1})


@pytest.mark.parametrize(
    ("checks", "outputs", "message"),
    [
        ("flags", None, "'flags', which is no classical register .* m, flag and outputs; did you mean 'flag'"),
        ("m[2]", None, "has 2 bits"),
        ("m", "m[1]", r"m\[1\] is named twice"),
        (3, None, "checks must be names"),
    ],
)
def test_wrong_names_of_registers(checks, outputs, message):
    with pytest.raises(qtower.InputError, match=message):
        read(NAMED, checks, outputs)


def test_a_circuit_knows_the_role_of_each_reported_bit():
    circuit = read(NAMED + "let last = m[1:1]; bool spare = true; if (true) { bit[3] m; }", "last")
    assert circuit.registers == (("m", "-c"), ("flag", "-"), ("outputs", "o"))


def test_the_command_line_names_registers(cli):
    Path("c.qasm").write_text(TELEPORTED.replace("outputs", "wrong"))
    assert "Name them with --checks and --outputs" in cli.refusal("verify c.qasm")
    assert cli("verify c.qasm --outputs wrong") == 0
    assert cli("verify c.qasm --outputs wrong --checks m[0]") == 1
    assert "15-to-1 is not one" in cli.refusal("verify 15-to-1 --checks m")


def test_a_stim_file_has_no_registers():
    with pytest.raises(qtower.InputError, match=r"c\.qasm is not one"):
        read("M 0\nDETECTOR rec[-1]", "m")


def two_coins():
    m, outputs = ClassicalRegister(2, "m"), ClassicalRegister(2, "outputs")
    source = QuantumCircuit(QuantumRegister(3), m, outputs)
    source.h([0, 1])
    source.measure([0, 1], m)
    source.store(outputs, 0)
    return source, m, outputs


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        (lambda m: expr.bit_xor(m, 1), [1, 0, 3, 2]),
        (lambda m: expr.bit_not(expr.shift_left(m, 1)), [3, 1, 3, 1]),
        (lambda m: expr.bit_or(m, expr.shift_right(m, 1)), [0, 1, 3, 3]),
        (lambda m: expr.cast(expr.less(m, 2), types.Uint(2)), [1, 1, 0, 0]),
        (lambda m: expr.cast(expr.logic_and(expr.index(m, 0), expr.logic_not(m[1])), types.Uint(2)), [0, 1, 0, 0]),
        (lambda m: expr.cast(expr.cast(m, types.Bool()), types.Uint(2)), [0, 1, 1, 1]),
        (lambda m: expr.bit_and(m, expr.add(expr.lift(3, types.Uint(2)), 3)), [0, 0, 2, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*depends on no measurement")
def test_qiskits_store_and_expressions(expression, values):
    source, m, outputs = two_coins()
    source.store(outputs, source.add_var("kept", expression(m)))
    circuit = circuit_from_object(source, Registers(checks=(), outputs=("m", "outputs")))
    wanted = {(coins & 1, coins >> 1, value & 1, value >> 1): 0.25 for coins, value in enumerate(values)}
    assert circuit_chances(circuit) == pytest.approx(wanted)


def test_qiskits_switch_and_loops():
    source, m, outputs = two_coins()
    with source.switch(m) as case:
        with case(0, 3):
            source.h(2), source.s(2), source.s(2), source.h(2)
        with case(case.DEFAULT):
            source.store(outputs[1], True)
    turns = source.add_var("turns", expr.lift(0, types.Uint(8)))
    with source.while_loop(expr.less(turns, 9)):
        source.store(turns, expr.add(turns, 1))
        source.sx(2)
        with source.if_test(expr.equal(turns, 4)):
            source.break_loop()
    source.measure(2, outputs[0])
    circuit = circuit_from_object(source, Registers(checks=(), outputs=("m", "outputs")))
    wanted = dict.fromkeys([(0, 0, 1, 0), (1, 0, 0, 1), (0, 1, 0, 1), (1, 1, 1, 0)], 0.25)
    assert circuit_chances(circuit) == pytest.approx(wanted)


def test_an_unknown_instruction_on_bits_is_refused():
    source, _, outputs = two_coins()
    source.append(Instruction("decode", 0, 2, []), [], outputs)
    with pytest.raises(qtower.InputError, match="instruction 5: 'decode' has no definition"):
        circuit_from_object(source)


def test_a_gate_in_a_qpy_file():
    Path("g.qpy").write_bytes(qtower.export(qtower.compile_circuit("15-to-1", form="gate"), format="qpy"))
    assert qtower.logical_action("15-to-1", "g.qpy").summary == "T 0"
