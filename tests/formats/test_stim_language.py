"""The reader's rows against stim itself, with no engine of qtower involved."""

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import qtower
from qtower.algebra import gf2
from qtower.circuit.model import IDEAL, INNER, LINE, NOISE, PLAIN, SCRATCH, TAG, TURN, Op
from qtower.formats.circuits.reading import circuit_from_file, circuit_from_object
from qtower.formats.circuits.stim_reader import read_stim
from qtower.formats.circuits.stim_writer import stim_t_text, stim_text, written_lines

GATES = stim.gate_data()
UNITARY = [
    alias for gate in GATES.values() for alias in gate.aliases if gate.is_unitary and not gate.takes_pauli_targets
]


def read(text):
    return read_stim(text, "c")


def row_by_row(circuit):
    """The rows of a noiseless Clifford circuit, less the preparations at its start, on the file's own qubits."""
    names = {Op.PREP_Z: "R", Op.PREP_X: "RX", Op.MEASURE_Z: "M", Op.MEASURE_X: "MX"}
    result, used = stim.Circuit(), set()
    for kind, a, b, arg, *_ in circuit.table.tolist():
        qubits = [circuit.labels[q] for q in (a, b) if q >= 0]
        if kind in (Op.PHASE, Op.RY):
            result.append("I", qubits)
            result.append("S" if kind == Op.PHASE else "SQRT_Y", qubits * (4 * arg // TURN))
        elif kind != Op.PREP_Z or a in used:
            result.append(names.get(kind, Op(kind).name), qubits)
        used |= {a, b}
    return result


@pytest.mark.parametrize("alias", UNITARY)
def test_every_gate_and_alias_has_stims_tableau(alias):
    text = f"{alias.lower()} 1 0"
    circuit = read(text)
    assert row_by_row(circuit).to_tableau() == stim.Circuit(text).to_tableau()
    assert (stim.Circuit("I 1") + stim.Circuit(stim_text(circuit))).to_tableau() == stim.Circuit(text).to_tableau()


def test_every_instruction_of_stim_is_read():
    for gate in GATES.values():
        count = gate.num_parens_arguments_range[0]
        targets = "X0*Z1" if gate.takes_pauli_targets else "0 1"
        targets = {"DETECTOR": "rec[-1]", "OBSERVABLE_INCLUDE": "rec[-1]", "REPEAT": "2 {\n}"}.get(gate.name, targets)
        for alias in gate.aliases:
            line = alias + (f"({', '.join(['0'] * count)})" if count else "")
            line += "" if gate.name in ("TICK", "SHIFT_COORDS") else f" {targets}"
            assert read(f"M 0\n{line}").checks.shape[1] == stim.Circuit(f"M 0\n{line}").num_measurements


@pytest.mark.parametrize(
    "line",
    [
        *(f"{name} {targets}" for name in ("MXX", "MYY", "MZZ") for targets in ("0 1", "!1 0", "!0 !1")),
        *(f"{name} {product}" for name in ("MPP", "SPP", "SPP_DAG") for product in ("Y0", "!X0*Y2*Z1", "Y1 * !Y0 X1")),
        "MPP X0*Z0*Z1*X1",
        "MPP X0*Y1*Y0*Z1",
        "SPP X1*Z0*X1",
        "MY !0",
        "H 0\nMRY !0",
    ],
)
def test_pauli_products_have_stims_flows(line):
    circuit, flows = read(line), stim.Circuit(line).flow_generators()
    assert row_by_row(circuit).has_all_flows(flows)
    written = stim_t_text(circuit).splitlines()[1:]
    assert stim.Circuit("\n".join(written[1:])).has_all_flows(flows)


def flips(circuit):
    """The chance of each set of flipped detectors and observables, if all of stim's errors are independent."""
    model = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    chances = np.eye(1, 2 ** (model.num_detectors + model.num_observables))[0]
    for error in model:
        if error.type == "error":
            mask = sum(1 << t.val + model.num_detectors * t.is_logical_observable_id() for t in error.targets_copy())
            p = error.args_copy()[0]
            chances = (1 - p) * chances + p * chances[np.arange(len(chances)) ^ mask]
    return chances


BELL = "RX 0 2\nR 1 3\nCX 0 1 2 3\n{}\nMPP X0*X1 Z0*Z1 X2*X3 Z2*Z3\n" + "".join(
    f"DETECTOR rec[-{k}]\n" for k in range(1, 5)
)


@pytest.mark.parametrize(
    "noise",
    [
        "E(0.1) X0 Z2",
        "CORRELATED_ERROR(0.1) X0*Z0 Y2\nELSE_CORRELATED_ERROR(0.2) Z1\nELSE_CORRELATED_ERROR(0.3) X3",
        "E(0) X0\nELSE_CORRELATED_ERROR(0.2) X1 X1\nELSE_CORRELATED_ERROR(0.3) Z3\nE(0.4) Y0",
        "REPEAT 3 { E(0.1) X0\nELSE_CORRELATED_ERROR(0.2) Z2\n} X_ERROR(0.3) 2",
        "HERALDED_ERASE(0.2) 0 2\nDETECTOR rec[-1]\nDETECTOR rec[-2]",
        "HERALDED_PAULI_CHANNEL_1(0.01, 0.02, 0.03, 0.04) 1\nDETECTOR rec[-1]",
        "HERALDED_ERASE(0.2) 0\nCY rec[-1] 2",
        "MPAD(0.1) 0 1\nDETECTOR rec[-1]\nCZ 0 rec[-2] rec[-1] 2\nXCZ 3 rec[-1]",
        "MZZ(0.1) 0 1\nYCZ 2 rec[-1]\nCX sweep[3] 0\nCZ sweep[0] rec[-1]\nI_ERROR(0.5) 0\nII_ERROR 0 1",
        "MPP(0.2) !X0*X0 Y2*Y3\nCX rec[-1] 0 0 2 0 2\nOBSERVABLE_INCLUDE(1) rec[-2]",
    ],
)
def test_noise_and_feedback_keep_stims_error_model(noise):
    original = stim.Circuit(BELL.format(noise))
    written = stim.Circuit(stim_t_text(read(BELL.format(noise))))
    assert flips(original)[0] < 1
    assert flips(written) == pytest.approx(flips(original), abs=0.01 if "HERALDED" in noise else 1e-12)
    assert written.reference_sample().tolist() == original.reference_sample().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "RY 0\nY_ERROR(0.2) 0\nX_ERROR(0.1) 0\nOBSERVABLE_INCLUDE(0) Y0",
        "OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Z0\nPAULI_CHANNEL_1(0.1, 0, 0) 0\nH 0\nX_ERROR(0.2) 0\n"
        "OBSERVABLE_INCLUDE(0) Z0\nOBSERVABLE_INCLUDE(1) X0",
        "OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Y0\nRX 1\nMZZ(0.1) 0 1\nCX rec[-1] 1\nMX(0.2) 0\n"
        "OBSERVABLE_INCLUDE(1) Y1 rec[-1]\nOBSERVABLE_INCLUDE(0) X1 rec[-1]",
        "RY 0\nOBSERVABLE_INCLUDE(0) X0\nX_ERROR(0.1) 0\nOBSERVABLE_INCLUDE(0) Z0",
    ],
)
def test_pauli_targets_of_an_observable_flip_as_in_stim(text):
    assert flips(stim.Circuit(stim_t_text(read(text)))) == pytest.approx(flips(stim.Circuit(text)))


def test_a_chain_is_one_channel_with_a_line_for_each_part():
    circuit = read("E(0.5) X4 Y7\nH 4\nELSE_CORRELATED_ERROR(0.2) Z4\nHERALDED_ERASE(0) 7")
    (channel,) = circuit.channels
    assert (channel.paulis, channel.probabilities) == (("XYI", "IIZ"), (0.5, 0.1))
    assert circuit.table[circuit.where(Op.NOISE_PART), LINE].tolist() == [1, 1, 3]
    assert circuit.labels == (4, 7, SCRATCH)
    assert "E(0.5) X0 Y1\nH 0\nELSE_CORRELATED_ERROR(0.2) Z0\n" in stim_t_text(circuit)


@pytest.mark.parametrize(
    ("tagged", "plain"),
    [
        ("S[T] 0", "T 0"),
        ("S_DAG[T:note #1] 0", "T_DAG 0"),
        ("I[R_Z(theta=0.125*pi)] 0", "R_Z(0.125) 0"),
        ("I[R_X(theta=-2.5e-1*pi)] 0", "R_X(-0.25) 0"),
        ("I[R_Y(0.25)] 0", "R_Y(0.25) 0"),
        ("I[U3(lambda=0.125*pi, theta=0.5*pi, phi=0.25*pi)] 0", "U3(0.5, 0.25, 0.125) 0"),
        ("SPP[T] X0*Y1", "R_PAULI(0.25) X0*Y1"),
        ("SPP_DAG[T] X0*Y1", "TPP !X0*Y1"),
        ("SPP[R_PAULI(theta=0.125*pi)] Z0*Z1", "R_ZZ(0.125) 0 1"),
        ("SPP_DAG[R_PAULI(0.125)] Y0*Y1", "R_YY(-0.125) 0 1"),
        ("S[layer #2] 0 # T", "S 0"),
        ("CX[t=3] 0 1", "CX 0 1"),
        ("T[T] 0", "T 0"),
        ("Z_ERROR[T](0.1) 0", "Z_ERROR(0.1) 0"),
        ("I[idle 20ns] 0", "I 0"),
    ],
)
def test_tags_are_read_as_tsim_writes_them(tagged, plain):
    assert read(tagged).table.tolist() == read(plain).table.tolist()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        *((f"{head} 0 1", "may stand for a gate") for head in ("I[T]", "I[sqrtT]", "II[CS]", "SQRT_X[T]", "S[t]")),
        *((f"{head} 0 1", "may stand for a gate") for head in ("I[R_Z(theta=0.3)]", "H[R_Z(0.25)]", "I_ERROR[leak]")),
        *((f"{head} 0 1", "not a finite number") for head in ("R_ZZ(nan)", "U3(0.5, inf, 0)")),
        ("DETECTOR(nan) rec[-1]", "finite numbers"),
        ("READOUT_NOISE(0.1, 0.2) rec[-1]", "not Pauli noise"),
        ("READOUT_NOISE(0.1) 0", "such as rec"),
        ("READOUT_NOISE(0.1) rec[-2]", "not an earlier measurement"),
        ("PAULI_EXPECTATION(0) X0 Z1", "one Pauli product"),
        ("PAULI_EXPECTATION(0) X0 rec[-2]", "not an earlier measurement"),
        ("MPP X0*Z0", "Hermitian"),
        ("MPP X0*", "Pauli targets"),
        ("MPP 0", "Pauli targets"),
        ("CX 0 rec[-1]", "only be the Z control"),
        ("CX rec[-2] 0", "not an earlier measurement"),
        ("CX rec[1] 0", "qubit numbers"),
        ("ISWAP rec[-1] 0", "qubit numbers"),
        ("H !0", "qubit numbers"),
        ("MXX 0 0", "twice"),
        ("MPAD 2", "values 0 and 1"),
        ("E X0", "takes 1 argument"),
        ("DEPOLARIZE3(0.1) 0 1", "3 at a time"),
        ("ISWAPP 0 1", "did you mean 'ISWAP'"),
        ("H[unclosed 0", "qubit numbers|at a time"),
        ("TICK H 0", "no targets"),
    ],
)
def test_refusals_name_the_line_and_the_cause(line, message):
    with pytest.raises(qtower.InputError, match=rf"c, line 2: .*({message})"):
        read(f"M 0\n{line}")


def test_a_stim_circuit_keeps_every_digit_and_its_line_numbers():
    source = stim.Circuit("REPEAT 2 {\n  REPEAT 2 {\n}\n  S[T] 0\n}\nX_ERROR[a(b)](0.123456789012) 0")
    circuit = circuit_from_object(source)
    assert (circuit.t_count, circuit.channels[0].total) == (2, 0.123456789012)
    assert str(source).splitlines()[circuit.table[-1, LINE] - 1].startswith("X_ERROR")


def test_other_targets_are_not_circuits():
    assert circuit_from_object([[1, 1]]) is None
    for text in ("1 0 1\n0 1 1", "H = [1 1]", "XXXX\nZZZZ", ""):
        assert circuit_from_file(text.encode(), text, "code.txt") is None


def test_the_ideal_comment_marks_the_perfect_test():
    body = "RX 0 1\nT 0 1\nTICK\n{}\nT_DAG 0 1\nCX 0 2\nMPP X0*X1*X2\nDETECTOR rec[-1]"
    circuit = read(body.format("# ideal"))
    assert (circuit.t_count, circuit.two_qubit_gates) == (2, 0)
    assert set(circuit.table[circuit.ticks[0] :, TAG]) == {IDEAL, INNER}
    assert "TICK\n# ideal\nR 2\nT_DAG 0 1\nCX 0 2\nMPP X0*X1*X2\n" in stim_t_text(circuit)
    for text in (body.format("# ideal gates"), "# ideal\n" + body.format(""), body.format("# ideal\nX_ERROR(0.1) 0")):
        assert read(text).t_count == 4
        assert read(text).table[0, TAG] == PLAIN


def test_written_lines_point_at_the_export():
    circuit = qtower.compile_circuit("15-to-1", form="spacetime", noise=qtower.Noise(p=0.1, p_uniform=0.01))
    text, noise = stim_t_text(circuit), circuit.where(*NOISE)
    back = read(text)
    assert written_lines(circuit)[noise].tolist() == back.table[back.where(*NOISE), LINE].tolist()
    assert text.count("TICK") == len(circuit.ticks) > 10
    assert text.endswith("TICK\n# ideal\nT_DAG 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n")


def test_long_and_short_target_lists_give_the_same_rows():
    pairs = [f"{q} {q + 1}" for q in range(40)]
    together, apart = read("CY " + " ".join(pairs)), read("\n".join(f"CY {pair}" for pair in pairs))
    assert together.table[:, :LINE].tolist() == apart.table[:, :LINE].tolist()


HEADS = [
    *("H", "C_XYZ", "ISWAP", "CY", "XCZ", "CZ", "SPP", "H[a#b]", "R", "RX", "M", "MRY(0.1)", "MXX", "MPP", "MPP(0.1)"),
    *("MPAD", "E(0.1)", "ELSE_CORRELATED_ERROR(0.2)", "HERALDED_ERASE(0.1)", "DEPOLARIZE2(0.1)"),
    *("TICK", "DETECTOR", "OBSERVABLE_INCLUDE(0)", "REPEAT", "}"),
]
TARGETS = ["", "0", "1", "0 1", "!0", "rec[-1]", "rec[-2] 1", "0 rec[-1]", "sweep[0] 1", "X0*Z1", "!Y1 Z0", "2 {"]


def stim_runs(line):
    try:
        stim.Circuit(f"M 0 1\n{line}\n" + "}" * line.endswith("{")).compile_sampler().sample(1)
    except ValueError:
        return False
    return True


LINES = [f"{head} {targets}" for head in HEADS for targets in TARGETS]


def test_a_line_is_read_just_if_stim_runs_it():
    for line in LINES:
        try:
            is_read = bool(read(f"M 0 1\n{line}\n" + "}" * line.endswith("{")))
        except qtower.InputError:
            is_read = False
        assert is_read == stim_runs(line), line


def possible_results(text):
    """Vectors that span the affine space of the noiseless results."""
    shots = stim.Circuit(f"{text}\nMPAD 1").without_noise().compile_sampler(seed=1).sample(80)
    return gf2.sparse(shots)


RUNNING = [line for line in LINES if "{" not in line and stim_runs(line)]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(RUNNING), max_size=10))
def test_what_is_written_back_is_the_same_circuit(lines):
    text = "\n".join(["M 0 1", *(line for line in lines if "OBSERVABLE" not in line or "rec" in line)])
    written = stim_t_text(read(text))
    first, second = possible_results(text), possible_results(written)
    assert len({gf2.basis(shots).shape for shots in (first, second, gf2.stack(first, second))}) == 1
    assert stim_t_text(read(written)) == written
