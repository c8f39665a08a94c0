import io
from pathlib import Path

import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3, qpy
from qiskit_aer import AerSimulator

import qtower
from qtower.formats.circuits.stim_reader import read_stim

LOADERS = {"qasm2": qasm2.loads, "qasm3": qasm3.loads, "qpy": lambda data: qpy.load(io.BytesIO(data))[0]}


@pytest.mark.parametrize("kind", LOADERS)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("15-to-1", {"form": "transversal"}),
        ("15-to-1", {"form": "hadamard"}),
        ("31-to-1", {"form": "spacetime"}),
        ("63-to-1", {"form": "compact"}),
        ("49-to-1", {"reuse_qubits": True}),
    ],
)
def test_qiskit_formats_load_by_default_and_read_zero(name, options, kind):
    circuit = LOADERS[kind](qtower.export(qtower.compile_circuit(name, **options), format=kind))
    assert [register.name for register in circuit.cregs] == ["checks", "outputs"]
    (key,) = AerSimulator().run(circuit, shots=16, seed_simulator=1).result().get_counts()
    assert set(key) == {"0", " "}


def test_the_stand_in_says_so_and_noise_is_never_dropped():
    noisy = qtower.compile_circuit("15-to-1", noise=qtower.Noise(p=0.01))
    assert qtower.export(noisy, format="stim").startswith("# Clifford stand-in")
    assert "stand-in" not in qtower.export(qtower.compile_circuit("steane"), format="stim")
    with pytest.raises(qtower.InputError, match="cannot hold noise"):
        qtower.export(noisy, format="qasm2")


def test_names_stay_text():
    circuit = qtower.compile_circuit(qtower.lift("steane", name="a\nX 0\r*/ x q[0]; $é"), form="compact")
    plain = qtower.compile_circuit(qtower.lift("steane"), form="compact")
    assert stim.Circuit(qtower.export(circuit, format="stim")) == qtower.to_stim(plain)
    assert qasm2.loads(qtower.export(circuit, format="qasm2")) == qasm2.loads(qtower.export(plain, format="qasm2"))
    assert qtower.draw(qtower.lift("steane", name=r"$\nonsense{$"))._repr_png_()[1:4] == b"PNG"


@pytest.mark.parametrize("form", ["transversal", "spacetime", "hadamard", "compact"])
def test_stim_t_comes_back_the_same(form):
    noise = qtower.Noise(p=0.1, p_gate=0.01, p_prep=0.02, p_measure=0.03, p_idle=0.04)
    text = qtower.export(qtower.compile_circuit("15-to-1", form=form, noise=noise), format="stim-t")
    back = read_stim(text, "file")
    assert back.t_count == 15
    assert qtower.export(back, format="stim-t").splitlines()[1:] == text.splitlines()[1:]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("LOSS(0.1) 0", "'LOSS' is not an instruction"),
        ("CX rec[-1] 0", "not an earlier measurement"),
        ("R_Z(nan) 0", "not a finite number"),
        ("X_ERROR(1.5) 0", "must be a probability"),
        ("PAULI_CHANNEL_1(0.5, 0.5, 0.5) 0", "more than 1"),
        ("CX 0", "2 at a time"),
        ("CX 1 1", "twice"),
        ("DETECTOR rec[-1]", "not an earlier measurement"),
        ("REPEAT 2 {", "never closed"),
        ("T 0\nMX 0\nDETECTOR rec[-1]", "random without noise"),
    ],
)
def test_what_cannot_be_run_is_refused_by_line(line, message):
    Path("c.stim").write_text(f"RX 0 1\nCX 0 1\n{line}\nMX 1\nDETECTOR rec[-1]\n")
    with pytest.raises(qtower.InputError, match=rf"c\.stim, line {5 if 'random' in message else 3}: .*{message}"):
        qtower.simulate("c.stim", shots=10, stratified=True)


def test_a_vast_repeat_is_refused_at_once():
    with pytest.raises(qtower.InputError, match="past the limit"):
        read_stim("REPEAT 999999999 {\nREPEAT 999999 {\nX 0\n}\n}", "c")


WORDS = "R RX M MX MR CX CZ H T R_Z(0.5) X_ERROR(0.1) DEPOLARIZE2(0.1) M(0.1) DETECTOR OBSERVABLE_INCLUDE(0) REPEAT"


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([*WORDS.split(), "}"]), st.sampled_from(["", "0", "1", "0 1", "!0", "rec[-1]", "2 {"])
        ),
        max_size=7,
    )
)
def test_any_stim_text_is_run_or_refused_cleanly(lines):
    Path("c.stim").write_text("R 0\nM 0\nDETECTOR rec[-1]\n" + "\n".join(map(" ".join, lines)))
    try:
        assert qtower.simulate("c.stim", shots=10, seed=0).shots == 10
    except qtower.InputError as error:
        assert "c.stim" in str(error)  # noqa: PT017
