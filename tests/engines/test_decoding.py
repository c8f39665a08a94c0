"""Decoded errors against enumeration, the true gates' error model, the gap, and what is refused."""

from collections import Counter
from itertools import product
from math import log10
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from helpers import consistent
from random_circuits import flip_distribution

import qtower
from qtower.engines.counts import Counts
from qtower.engines.decoding.curve import gap_counts, gap_curve
from qtower.engines.decoding.postselection import rejecting_checks
from qtower.formats.circuits.stim_reader import read_stim

ENCODED = "RX 0\nS[T] 0\nCX 0 1 0 2\nX_ERROR(0.1) 0 1 2\n"
CHECKS = "MPP Z0*Z1 Z1*Z2\nDETECTOR rec[-2]\nDETECTOR rec[-1]\n"
READ = "\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
WRITTEN = ENCODED + CHECKS + "S_DAG[T] 0\nMPP X0*X1*X2" + READ
UNTESTED = ENCODED + CHECKS + "MPP Y0*X1*X2" + READ
TWO_OR_THREE = 3 * 0.1**2 * 0.9 + 0.1**3  # the chance of a logical X, which costs a T state half of its fidelity


def read(text):
    return read_stim(text, "c")


def decoded(text, decoder="pymatching", **options):
    return qtower.simulate(read(text), decoder=decoder, **{"shots": 200_000, "seed": 1, "workers": 1, **options})


class Lookup(sinter.Decoder, sinter.CompiledDecoder):
    """Its answers have nothing to do with the errors, so that every frame meets every syndrome."""

    def __init__(self, answers=(0, 2, 3, 1, 2, 0, 1, 3)):
        self.answers = np.array(answers, np.uint8)

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return self.answers[bit_packed_detection_event_data]


class ThroughFiles(sinter.Decoder):
    def decode_via_files(self, **arguments):
        sinter.BUILT_IN_DECODERS["pymatching"].decode_via_files(**arguments)


@pytest.mark.parametrize(("text", "test"), [(WRITTEN, "given"), (UNTESTED, "derived")])
@pytest.mark.parametrize(
    "decoder", ["pymatching", "pymatching-correlated", ThroughFiles()], ids=["plain", "correlated", "files"]
)
def test_the_correction_comes_before_the_test(text, test, decoder):
    found = decoded(text, decoder)
    assert (found.acceptance, found.postselected, found.test) == (1, 0, test)
    assert consistent(found.errors, found.shots, TWO_OR_THREE / 2)


def test_sinter_gets_the_same_error():
    task = sinter.Task(circuit=stim.Circuit(WRITTEN), detector_error_model=stim.Circuit(WRITTEN).detector_error_model())
    stats = qtower.SinterSampler().compiled_sampler_for_task(task).sample(200_000)
    assert consistent(stats.errors, stats.shots, TWO_OR_THREE / 2)


@pytest.mark.parametrize("ending", ["MPP X0*X1*X2 X3*X4*X5 X6*X7*X8", "CCZ 0 3 6\nMPP X0*X1*X2 X3*X4*X5 X6*X7*X8"])
def test_a_decoded_ccz_state_has_the_infidelity_that_enumeration_gives(ending):
    text = "RX 0 3 6\nCCZ 0 3 6\nCX 0 1 0 2 3 4 3 5 6 7 6 8\nX_ERROR(0.1) 0 1 2 3 4 5 6 7 8\nZ_ERROR(0.02) 1 4 7\n"
    text += "".join(f"MPP Z{q}*Z{q + 1}\nDETECTOR rec[-1]\n" for q in (0, 1, 3, 4, 6, 7)) + ending
    text += "".join(f"\nOBSERVABLE_INCLUDE({j}) rec[{j - 3}]" for j in range(3))
    inputs, fidelity = np.arange(8), 0
    state = np.where(inputs == 7, -1, 1) / 8**0.5
    for x, z in product(range(8), repeat=2):
        chance = np.prod(
            [rate if mask >> j & 1 else 1 - rate for mask, rate in ((x, TWO_OR_THREE), (z, 0.02)) for j in range(3)]
        )
        fidelity += chance * (state @ (state[inputs ^ x] * (-1.0) ** np.bitwise_count(inputs & z))) ** 2
    found = decoded(text)
    assert consistent(found.errors, found.shots, 1 - fidelity)


@pytest.mark.parametrize("angle", [0.25, 0.125, 0.1])
def test_any_decoders_answer_is_judged_exactly_where_checks_are_random(angle):
    """A fault between the inner rotations flips the X check and the output at random, and together."""
    start = f"RX 0 2\nR_Z({angle}) 0\nCX 0 1\nR_PAULI({angle}) Z0*Z2\nDEPOLARIZE1(0.3) 0 2\nR_PAULI({-angle}) Z0*Z2\n"
    start += "DEPOLARIZE1(0.1) 1\nMPP Z0*Z1 X2\nDETECTOR rec[-2]\nDETECTOR rec[-1]\n"
    test = f"R_Z({-angle}) 0\nMPP X0*X1{READ}"
    by_frame = [flip_distribution(start + frame + test) for frame in ("", "X_ERROR(1) 0 1\n")]
    answers = Lookup().answers
    exact = sum(by_frame[answers[syndrome] >> 1][syndrome + 4 * (1 - answers[syndrome] % 2)] for syndrome in range(4))
    found = decoded(start + test, Lookup())
    assert consistent(found.errors, found.shots, exact)


def test_a_test_that_scrambles_the_checks_is_replaced():
    """T on each qubit of the Steane code, a reading of Y, and T† again, as cultivation circuits end."""
    rows = ["0 2 4 6", "1 2 5 6", "3 4 5 6"]
    words = [letter + f"*{letter}".join(row.split()) for letter in "XZ" for row in rows]
    everyone = "0 1 2 3 4 5 6"
    start = (
        "RX 2\nT_DAG 2\nCX 2 4 2 5\nRX 0 1 3\nCX 0 2 0 4 0 6 1 2 1 5 1 6 3 4 3 5 3 6\nZ_ERROR(0.01) 0\nX_ERROR(0.1) 0\n"
    )
    checks = "".join(f"MPP {word}\nDETECTOR rec[-1]\n" for word in words)
    text = f"{start}T_DAG {everyone}\nMPP {'*'.join('X' + q for q in everyone.split())}{READ}T {everyone}\n{checks}"
    assert qtower.verify(read(text)).ok
    found = decoded(text, shots=20_000)
    assert (found.errors, found.test) == (0, "derived")


def test_the_model_has_the_flips_that_the_proxy_lacks(cli):
    text = "RX 0 1\nS[T] 0\nY_ERROR(0.01) 0\nS_DAG[T] 0\n{}MX 0 1\nDETECTOR[mine](1, 2) rec[-2]" + READ
    Path("c.stim").write_text(text.format("E(0.0001) Z0 Z1\n"))
    model = stim.DetectorErrorModel(cli.json("circuit c.stim --format dem")["text"])
    assert model.approx_equals(
        stim.DetectorErrorModel("error(0.005) D0\nerror(0.0001) D0 L0\ndetector[mine](1, 2) D0\nlogical_observable L0"),
        atol=1e-12,
    )
    found = decoded(text.format("E(0.0001) Z0 Z1\n"), shots=10**6)
    assert consistent(found.errors, found.shots, 1e-4)
    assert decoded(text.format("")).errors == 0


def test_an_x_that_does_nothing_is_no_error_in_the_model():
    model = qtower.export(read(UNTESTED.replace("RX 0\n", "RX 0\nX_ERROR(0.3) 0\n")), format="dem")
    errors = [item for item in stim.DetectorErrorModel(model) if item.type == "error"]
    assert [item.args_copy() for item in errors] == [[0.1]] * 3


def symptoms(model):
    found = Counter()
    for item in model.flattened():
        if item.type == "error":
            targets = Counter(str(target) for target in item.targets_copy() if not target.is_separator())
            found[frozenset(name for name, count in targets.items() if count % 2)] += item.args_copy()[0]
    return found


SURFACE = stim.Circuit.generated(
    "surface_code:rotated_memory_x",
    distance=3,
    rounds=3,
    after_clifford_depolarization=0.005,
    before_measure_flip_probability=0.005,
)


def test_a_clifford_circuit_has_stims_model_and_is_matched_as_well():
    ours = stim.DetectorErrorModel(qtower.export(SURFACE, format="dem"))
    assert symptoms(ours) == pytest.approx(symptoms(SURFACE.detector_error_model()), rel=0.02)
    assert ours.get_detector_coordinates() == SURFACE.get_detector_coordinates()
    theirs = sinter.Task(circuit=SURFACE, detector_error_model=SURFACE.detector_error_model(decompose_errors=True))
    peer = qtower.SinterSampler().compiled_sampler_for_task(theirs).sample(100_000)
    found = qtower.simulate(SURFACE, decoder="pymatching", gap=True, shots=100_000, seed=1)
    assert found.errors < 1.25 * peer.errors
    later = next(point for point in found.gaps if point.threshold >= 20)
    assert later.error < found.error / 5 < later.acceptance


def test_the_gap_is_the_odds_of_the_two_classes(cli):
    Path("c.stim").write_text(UNTESTED)
    first, last = cli.json("simulate c.stim --decoder pymatching --gap --shots 2e5 --seed 1")["gaps"]
    assert (first["threshold"], last["threshold"]) == (0, round(10 * log10(9)) + 1)
    assert first["error"] == pytest.approx(TWO_OR_THREE / 2, rel=0.1)
    assert last["acceptance"] == pytest.approx(0.9**3 + 0.1**3, rel=0.01)
    assert last["error_interval"][0] < 0.1**3 / 2 / (0.9**3 + 0.1**3) < last["error_interval"][1]


def test_the_curves_intervals_cover_when_few_right_shots_have_a_gap():
    rng, held = np.random.default_rng(1), np.zeros(2)
    for _ in range(200):
        wrong = rng.choice([0, 30], rng.binomial(10**6, 0.001), p=[0.5, 0.5])
        counts = Counts(10**6, 10**6, len(wrong), gaps=gap_counts(wrong, rng.choice([0, 30], 50, p=[0.8, 0.2])))
        point, acceptance = gap_curve(counts)[1], 0.0005 + 0.999 * 0.2
        pairs = (point.acceptance_interval, acceptance), (point.error_interval, 0.0005 / acceptance)
        held += [low <= truth <= high for (low, high), truth in pairs]
    assert held.min() >= 190


def test_a_sweep_keeps_the_gaps_resumes_and_is_drawn_over_its_floor(cli):
    Path("c.stim").write_text(UNTESTED)
    line = "sweep c.stim --decoder pymatching --gap --seed 1 -o c.csv --shots"
    (first,), (second,) = (cli.json(f"{line} {shots}")["rows"] for shots in (5000, 20_000))
    assert (first["strong_id"], second["shots"]) == (second["strong_id"], 20_000)
    (stats,) = sinter.read_stats_from_csv_files("c.csv")
    assert sum(count for key, count in stats.custom_counts.items() if key[0] == "E") == stats.errors > 0
    ids = {
        cli.json(f"sweep c.stim --postselect {which} --decoder vacuous --shots 10 -o other.csv")["rows"][0]["strong_id"]
        for which in "01"
    }
    assert len(ids) == 2
    (axes,) = qtower.plot("c.csv").figure.axes
    assert axes.get_xlabel() == "attempts for a kept shot"
    assert axes.lines[-1].get_ydata()[0] == pytest.approx(0.1**3 / 2)


def test_the_detectors_that_reject_are_named_in_every_way():
    coordinates = ["", "(0, 0, 0, 999)", "(0, 0, 0, 0, -9)", "(0, 0, 0, 1, 4)"]
    circuit = read("M 0\n" + "".join(f"DETECTOR{text} rec[-1]\n" for text in coordinates))
    wanted = {"all": [0, 1, 2, 3], "none": [], "marked": [1, 3], "0-1, 3": [0, 1, 3], "c5=-9,missing": [0, 1, 2]}
    assert {which: np.flatnonzero(rejecting_checks(circuit, which)).tolist() for which in wanted} == wanted
    found = decoded(UNTESTED, postselect="0")
    assert (found.postselected, found.acceptance) == (1, pytest.approx(0.82, abs=0.01))


def test_a_users_decoder_goes_by_its_module(cli, monkeypatch):
    Path("c.stim").write_text(UNTESTED)
    Path("own_decoder.py").write_text("import sinter\ndef make():\n    return sinter.BUILT_IN_DECODERS['pymatching']\n")
    monkeypatch.syspath_prepend(".")
    report = cli.json("simulate c.stim --decoder own_decoder:make --shots 1e5 --seed 1")
    assert consistent(report["errors"], 10**5, TWO_OR_THREE / 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--postselect 2", "has 2 detectors"),
        ("--postselect 1-0", "backwards"),
        ("--postselect some", "takes all, none"),
        ("--postselect marked", "fourth coordinate"),
        ("--postselect c5=x", "neither a number"),
        ("--decoder matching", "unknown decoder"),
        ("--decoder no_such_module:make", "cannot load"),
        ("--decoder math:pi", "must be a sinter.Decoder"),
        ("--decoder pymatching --stratified", "no --decoder"),
        ("--decoder pymatching --engine aer", "phase engine"),
        ("--decoder pymatching --postselect all --gap", "left to decode"),
    ],
)
def test_bad_options_are_refused(options, cause, cli):
    Path("c.stim").write_text(UNTESTED)
    assert cause in cli.refusal(f"simulate c.stim {options}")


def test_matching_refuses_a_colour_code_and_names_a_decoder_that_can():
    colour = stim.Circuit.generated("color_code:memory_xyz", distance=5, rounds=3, after_clifford_depolarization=0.001)
    with pytest.raises(qtower.InputError, match=r"matching cannot serve .* --decoder tesseract or bposd"):
        qtower.simulate(colour, decoder="pymatching", shots=10)
