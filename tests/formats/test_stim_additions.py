"""Free angles, late flips of results, and what a file says beside its operations."""

import numpy as np
import pytest
import stim

import qtower
from qtower.circuit.model import TURN
from qtower.formats.circuits.stim_reader import read_stim
from qtower.formats.circuits.stim_writer import identity_text, stim_t_text


def read(text):
    return read_stim(text, "c")


@pytest.mark.parametrize("line", ["R_Z(0.3) 0", "R_Y(-0.1) 0", "R_X(1e-09) 0", "R_PAULI(0.7) X0*Y1"])
def test_a_free_angle_is_written_as_it_was_read(line):
    (written,) = (row for row in stim_t_text(read(line)).splitlines() if row.startswith("R_"))
    (name, angle, targets), wanted = (text.replace("(", " ").replace(")", "").split() for text in (written, line))
    assert [name, targets] == wanted[::2]
    assert float(angle) == pytest.approx(float(wanted[1]), rel=1e-12)


def test_a_tiny_angle_is_not_rounded_to_nothing():
    for line in ("R_Z(1e-13) 0", "U3(0, 0, 1e-13) 0"):
        assert read(line).free_angles == pytest.approx([0.5e-13 * TURN])
    assert read("R_Z(0.2500000000001) 0").free_angles == ()


def test_coordinates_and_tags_of_detectors_survive_an_export():
    text = """M 0
DETECTOR[first](1, 2.5) rec[-1]
REPEAT 2 {
    SHIFT_COORDS(0, 1, 3)
    M 0
    DETECTOR(0, 0, 0, 999) rec[-1] rec[-2]
    DETECTOR rec[-1]
}"""
    for file_format in ("stim", "stim-t"):
        exported = stim.Circuit(qtower.export(read(text), format=file_format))
        assert exported.get_detector_coordinates() == stim.Circuit(text).get_detector_coordinates()
        assert [item.tag for item in exported if item.name == "DETECTOR"] == ["first", "", "", "", ""]
    assert "(" not in identity_text(read(text))  # the ids of saved sweeps hash this text


def test_readout_noise_flips_the_recorded_result():
    circuit = read("M(0.1) 0 1\nREADOUT_NOISE(0.2) rec[-1]\nH 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]")
    means = qtower.compile_detector_sampler(circuit, seed=1).sample(100_000).mean(axis=0)
    assert means == pytest.approx([0.1, 0.26], abs=0.006)
    with pytest.raises(qtower.InputError, match="line 3: READOUT_NOISE flips a result that line 2 has already used"):
        read("M 0\nCX rec[-1] 1\nREADOUT_NOISE(0.2) rec[-1]")


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("DEPOLARISE1", "DEPOLARIZE1"),
        ("TDAG", "T_DAG"),
        ("LEAK", None),
        ("LOSS", None),
        ("MEASURE", None),
        ("CT", None),
    ],
)
def test_only_a_slip_gets_a_suggestion(name, offered):
    with pytest.raises(qtower.InputError) as caught:
        read(f"{name} 0")
    assert str(caught.value).partition("did you mean ")[2] == (f"{offered!r}?" if offered else "")


def test_dets_with_the_observables_first_is_what_stim_writes():
    circuit = stim.Circuit("X_ERROR(1) 0 2\nM 0 1 2\nDETECTOR rec[-2]\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-3]")
    options = {"format": "dets", "prepend_observables": True}
    qtower.compile_detector_sampler(circuit).sample_write(2, filepath="ours", **options)
    circuit.compile_detector_sampler().sample_write(2, filepath="stims", **options)
    assert np.array_equal(np.fromfile("ours", np.uint8), np.fromfile("stims", np.uint8))
