"""OpenQASM is run as its specification says, or refused by line."""

import shutil
from dataclasses import replace
from functools import partial
from math import pi
from pathlib import Path

import numpy as np
import openqasm3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtower
from qtower.formats.circuits.gate_matrices import applied
from qtower.formats.circuits.program_gate import program_gate
from qtower.formats.circuits.qasm.statements import read_qasm
from qtower.formats.circuits.qasm.syntax import source_of
from qtower.formats.circuits.reading import circuit_from_file
from validation.openqasm.generator import random_program
from validation.openqasm.judge import gap

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n'
HQS = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[2];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'


@pytest.fixture
def cases():
    shutil.copytree(Path(__file__).parent / "openqasm_cases", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("seed", range(36))
def test_a_random_program_agrees_with_its_meaning(seed):
    assert gap(random_program(seed)) < 1e-9


@pytest.mark.parametrize("seed", [3, 5])
def test_the_judge_sees_one_more_gate(seed):
    program = random_program(seed)
    lines = program.text.split("\n")
    changed = (
        "\n".join([*lines[:-4], "u3(1, 2, 3) q[0];", *lines[-4:]]) if program.outputs else f"{program.text}\nt q[0];"
    )
    assert gap(replace(program, text=changed)) > 1e-3


@pytest.mark.parametrize("seed", [2, 4])
def test_parsing_by_shapes_gives_the_parsers_own_tree(seed):
    text = THREE + "p(1e-3 + 2. + .5 + 0x1F + 1_0) $12; delay[3 ns] q1; x[2ns] a_2[007];\n"
    text += random_program(seed).text.replace("OPENQASM", "//").replace("input", "r").replace("ctrl[", "r[")
    text = text.replace(" ctrl;", " r;").replace("^", "**")
    whole, shaped = openqasm3.parse(text).statements, list(source_of(text).statements())
    assert [(openqasm3.dumps(s), s.span.start_line) for s in shaped] == [
        (openqasm3.dumps(s), s.span.start_line) for s in whole
    ]


@pytest.mark.parametrize(
    ("file", "t_count", "is_certain"),
    [
        ("slice_down.qasm", 3, False),
        ("slice_from_end.qasm", 3, False),
        ("scalar_output.qasm", 1, False),
        ("store.qpy", 0, False),
        ("ctrl_u_certain.qasm", 0, True),
        ("ctrl_u_random.qasm", 0, False),
        ("if_xor.qasm", 0, True),
        ("if_equals.qasm", 0, True),
        ("conditional_s.qasm", 1, True),
        ("quantinuum_dialect.qasm", 0, True),
    ],
)
def test_verdicts_on_small_files(cli, cases, file, t_count, is_certain):
    assert cli(f"verify {file}") == (0 if is_certain else 1)
    assert f"T gates {t_count};" in cli.out
    assert ("Qiskit's differs" in cli.err) == file.startswith("ctrl_u")


def test_a_scalar_bit_is_a_check(cases):
    result = qtower.simulate("scalar_check.qasm", noise=qtower.Noise(p_gate=0.1), shots=200_000, seed=1)
    assert (result.acceptance, result.error) == pytest.approx((0.887, 0.030), abs=0.003)


def test_a_gate_on_a_slice_that_runs_down(cli, cases):
    assert cli.json("action 15-to-1 --gate slice_gate.qasm")["phases"] == {"0": "7/8"}


@pytest.mark.parametrize(
    ("text", "eighths"),
    [
        (TWO + "gate p(turns) a { u1(2*pi*turns) a; } p(0.25) q[0];", [0, 2, 0, 2]),
        (TWO + "p(pi/4) q[0]; // gate p(x) a { }", [0, 1, 0, 1]),
        (TWO + "gate swap a { t a; } gate own_swap a { s a; } swap q[0]; own_swap q[1];", [0, 1, 2, 3]),
        (TWO + "t q[0]; gate t a { z a; } t q[1];", [0, 1, 4, 5]),
        (TWO + "gate g a { t a; } gate t a { z a; } g q[0];", [0, 1, 0, 1]),
        (TWO + "gate box(angle) in { u1(angle) in; } box(2*pi/2^3) q[0]; u1(1/2*pi + ln(1)) q[1];", [0, 1, 2, 3]),
        (TWO + "opaque t a; opaque delay(d) a; t q[0]; delay(100) q[1];", [0, 1, 0, 1]),
        ("OPENQASM 2.0; qreg q[2]; gate x a { U(0,0,pi) a; } x q[0];", [0, 4, 0, 4]),
        (HQS + "ZZ() q[0], q[1]; Rxxyyzz(0, 0, pi/4) q[0], q[1];", [0, 3, 3, 0]),
        (HQS + "creg c[2]; creg d[4]; c = 7; d = c << 2; if(d == 12) t q[0]; if(c[1] != 1) t q[1];", [0, 1, 0, 1]),
        (THREE + "h q[0]; sxdg q[0]; h q[0];", [0, 6, 0, 6]),
        (THREE + "gate t a { s a; } t q[0];", [0, 2, 0, 2]),
        (THREE + "gate sxdg a { t a; } ctrl @ sxdg q[0], q[1];", [0, 0, 0, 1]),
        (THREE + "gate g(theta, alpha) a, b { p(theta) a; p(alpha) b; } g(pi/4, pi) q[0], q[1];", [0, 1, 4, 5]),
        (THREE + "gate g(unused, angle_) a { p(angle_) a; } g(1, pi/4) q[0];", [0, 1, 0, 1]),
        (THREE + "p(pi*1/4) q[0]; p(pi * -1/4 + 4/2*pi + 0e-1/4) q[1];", [0, 1, 7, 0]),
        (THREE + "negctrl @ gphase(pi/4) q[1]; pow(0.5) @ inv @ z q[0];", [1, 3, 0, 2]),
        (THREE + "angle[3] a = -pi/2; p(a/2) q[0]; angle[2] b = 0.4*pi; p(b + b + b) q[1];", [0, 3, 6, 1]),
        (THREE + "array[int[8], 2, 2] a = {{0, 1}, {5, 2}}; p(a[1, 0]*pi/4) q[a[0][1]];", [0, 0, 5, 5]),
        (THREE + 'const bit[3] b = "101"; for bit x in b { if (x) t q[0]; } t q[popcount(b) - 1];', [0, 2, 1, 3]),
        (THREE + "uint[2] n = 3; n += 2; t q[n]; int[4] k = -3; if (k[3] && !k[1]) s q[0];", [0, 2, 1, 3]),
        (THREE + "def f(qubit a, int n) { if (n == 0) return; t a; f(a, n - 1); } f(q[1], 3);", [0, 0, 3, 3]),
        (THREE + "duration d = 3ns; d *= 2; delay[d] q; t q[0]; end; t q[1];", [0, 1, 0, 1]),
        ('include "stdgates.inc"; s $1;', [0, 0, 2, 2]),
    ],
)
def test_a_file_means_what_it_defines(text, eighths):
    matrix = np.eye(4)
    for part in program_gate(partial(read_qasm, text, "g.qasm")).parts:
        matrix = applied(part.unitary.matrix, part.wires, matrix)
    wanted = np.exp(2j * pi * np.array(eighths) / 8)
    assert matrix / matrix[0, 0] == pytest.approx(np.diag(wanted / wanted[0]))


DOUBLING = "gate g0 a { t a; }" + "".join(f"gate g{i + 1} a {{ g{i} a; g{i} a; }}" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (THREE + "pow(1/2) @ z q[0];", r"1/2 is 0; write 1\.0/2"),
        (THREE + "p(pi - 3*1/4*pi) q[0];", "3/4 is 0"),
        (THREE + "for int i in [1:2] p(i/4*pi) q[0];", "1/4 is 0"),
        (TWO + "/* a comment */ gate p a { t a; } p q[5];", "index 5 is outside a register of 2"),
        (TWO + DOUBLING, "past the limit"),
        (THREE + "for int i in [0:9999] for int j in [0:9999] x q;", "past the limit"),
        (THREE + "pow(1e9) @ cx q[0], q[1];", "past the limit"),
        (THREE + "p(9**9**9) q;", "too large"),
        (THREE + "p(sqrt(-1)) q;", "cannot be written out"),
        (THREE + "def f() { f(); } f();", "nested too deeply"),
        (THREE + "t q[1:0];", "slice 1:0 is empty"),
        (THREE + "t q[0:2];", "index 2 is outside"),
        (THREE + "t q[0:0:1];", "step of 0"),
        (THREE + "qubit[3] r; cx q, r;", "differ in size"),
        (THREE + "cx q[0], q[-2];", "one qubit twice"),
        (THREE + "let a = q ++ q[0:0];", "do not overlap"),
        (THREE + "rzz(1) q[0], q[1];", "'rzz' is not defined; qelib1.inc or hqslib1.inc has"),
        (THREE + "cx q[0];", "cx acts on 2 qubits, not 1"),
        (THREE + "rz q[0];", "rz takes 1 parameter, not 0"),
        (THREE + "gate g a { x q; } g q[0];", "'q' is not declared, or cannot be seen"),
        (THREE + "bit[3] c = measure q;", "width 2 is assigned to bits of width 3"),
        (THREE + "bit[2] c = measure q; if (int[2](c) == 3) x q;", "write uint"),
        (THREE + "bit c = measure q[0]; rz(c * pi) q;", "depends on a result"),
        (THREE + "bit c = measure q[0]; int n = 0; if (c) n = 1;", "only bits and bools may be assigned"),
        (THREE + "bit c = measure q[0]; for int i in [0:1] { if (c) break; x q; }", "a break that depends on a result"),
        (THREE + "bit c; c ^= measure q[0];", r"assigned with =, not \^="),
        (THREE + "def f(readonly array[int[8], 2] a) { }", "takes an array"),
        (THREE + "const int n = 1; n = 2;", "cannot be assigned to"),
        (THREE + "x $0;", "cannot be mixed"),
        (THREE + 'include "mine.inc";', "paste the text of 'mine.inc'"),
        (THREE + "#pragma braket noise bit_flip(0.1) q[0]\nx q;", "a pragma may stand for a gate or for noise"),
        (THREE + "extern decode(bit[2]) -> bit;", "extern"),
        (THREE + "defcal x $0 { play(a); }", "not pulses"),
        (THREE + "complex z = 1im;", "no values of the type complex"),
        (THREE + "x q[0] x q[1];", "not valid OpenQASM: 'x' was not expected"),
        (THREE + "x q[0]\n\n", "the end of the statement was not expected"),
        (THREE + "x q; /* x q;", "not valid OpenQASM"),
        (THREE + "x q; ? x q;", "not valid OpenQASM"),
        (THREE + "OPENQASM 3.0;", "must come first"),
    ],
)
def test_what_cannot_be_run_is_refused_by_line(text, message):
    with pytest.raises(qtower.InputError, match=f"g.qasm, line 4: .*{message}"):
        read_qasm(text, "g.qasm")


def test_a_tiny_angle_is_never_nothing_in_silence():
    circuit = circuit_from_file(b"", THREE + "gate g a { rx(1e-9) a; } g q[0]; crz(4e-9) q[0], q[1];", "c")
    angles = sorted(min(angle, 2**20 - angle) / 2**20 * 2 * pi for angle in circuit.free_angles)
    assert angles == pytest.approx([1e-9, 2e-9, 2e-9], rel=1e-5)
    Path("g.qasm").write_text(THREE.replace("2", "7") + "rz(1e-9) q;")
    with pytest.warns(UserWarning, match="the angle 1e-09 is read as the nearest exact angle"):
        qtower.logical_action("steane", "g.qasm")
    with pytest.warns(UserWarning, match="0.785398163 is read as the nearest exact angle, which is up to 4e-10"):
        assert not circuit_from_file(b"", THREE + "rz(0.785398163) q;", "c").free_angles


@pytest.mark.parametrize("kind", ["qasm2", "qasm3", "qpy"])
def test_free_angles_are_written_and_read_back(kind):
    circuit = circuit_from_file(b"", "R_Z(0.1) 0\nCX 0 1\nR_Y(-0.3) 1", "c.stim")
    written = qtower.export(circuit, format=kind)
    back = circuit_from_file(written, "", "c") if kind == "qpy" else circuit_from_file(b"", written, "c")
    assert back.free_angles == pytest.approx(circuit.free_angles)


WHOLE = "if ( c [ 0 ] ^ n ) { rz ( pi / 2 ) q [ n : 1 ] ; } for int i in [ 0 : 1 ] c [ i ] = measure q [ i ] ;"
WORDS = (
    "q q[0] q[1] c c[0] n x cx rz measure reset if else for while int bit let def gate return break in ctrl inv pow "
    "( ) { } [ ] ; ; ; , : = == ^ + / @ -> 0 1 2 -1 0.5 pi sizeof angle"
)


@settings(max_examples=60)
@given(st.integers(0, 10), st.lists(st.sampled_from(WORDS.split()), max_size=2), st.integers(0, 40))
def test_a_damaged_text_is_run_or_refused_cleanly(removed, added, place):
    words = WHOLE.split()
    words[place : place + removed % 3] = added
    try:
        assert read_qasm(THREE + "bit[2] c; int n = 1;" + " ".join(words), "g.qasm").qubits == 2
    except qtower.InputError as error:
        assert str(error).startswith("g.qasm, line 4: ")  # noqa: PT017
