"""Any circuit on the phase engine, as counts and shot by shot, against a density matrix and stim."""

from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from helpers import consistent
from random_circuits import flip_distribution, random_circuit

import qtower
from qtower.formats.circuits.stim_reader import read_stim

SHOTS = 200_000
TAGGED = stim.Circuit("""
    RX 0 1
    R 2
    S[T] 0 1
    X_ERROR(0.2) 0 1
    CX 0 2 0 2
    X_ERROR(0.1) 2
    S_DAG[T] 0 1
    MX 0 1
    M 2
    DETECTOR rec[-1]
    DETECTOR rec[-2]
    OBSERVABLE_INCLUDE(0) rec[-3]""")


def histogram(bits):
    return np.bincount(bits @ 2 ** np.arange(bits.shape[1]), minlength=2 ** bits.shape[1])


def follows(counts, exact):
    return all(consistent(count, counts.sum(), p) for count, p in zip(counts, exact.round(12).clip(0, 1), strict=True))


@pytest.mark.parametrize("level", [3, 4, 5])
def test_random_circuits_follow_a_density_matrix_jointly_and_as_counts(level):
    beyond_frames = 0
    for seed in range(12):
        text = random_circuit(seed, level, qubits=2 + seed % 3)
        circuit, exact = read_stim(text, "random"), flip_distribution(text)
        sampler = qtower.compile_detector_sampler(circuit, seed=seed)
        assert follows(histogram(sampler.sample(SHOTS, append_observables=True)), exact), text
        found, accepted = qtower.simulate(circuit, shots=SHOTS, seed=seed), exact[:: 2**sampler.num_detectors].round(12)
        assert consistent(found.accepted, SHOTS, min(accepted.sum(), 1)), text
        assert consistent(found.errors, SHOTS, accepted[1:].sum()), text
        beyond_frames += sampler._source._reaches
    assert beyond_frames >= 6


def test_random_clifford_circuits_follow_stim():
    for seed in range(15):
        circuit = read_stim(random_circuit(seed, level=2), "random")
        samplers = (
            qtower.compile_detector_sampler(circuit, seed=seed),
            qtower.to_stim(circuit).compile_detector_sampler(seed=seed),
        )
        first, second = (histogram(sampler.sample(SHOTS, append_observables=True)) for sampler in samplers)
        assert all(consistent(a, a + b, 0.5) for a, b in zip(first, second, strict=True)), seed


CERTAIN = stim.Circuit(
    "\n".join(
        [
            "X_ERROR(1) 0 3 8 9 12 20",
            "M " + " ".join(map(str, range(21))),
            *(f"DETECTOR rec[{i - 21}]" for i in range(11)),
            *(f"OBSERVABLE_INCLUDE({i}) rec[{i - 10}]" for i in range(10)),
        ]
    )
)


@pytest.mark.parametrize("bit_packed", [False, True])
@pytest.mark.parametrize("where", ["", "prepend", "append", "separate"])
def test_the_arrays_are_those_of_stim(where, bit_packed):
    options = {"bit_packed": bit_packed, **({f"{where}_observables": True} if where else {})}
    ours = qtower.compile_detector_sampler(CERTAIN).sample(3, **options)
    theirs = CERTAIN.compile_detector_sampler().sample(3, **options)
    for mine, other in zip(ours, theirs, strict=True):
        assert (mine.dtype, mine.tolist()) == (other.dtype, other.tolist())


def test_arrays_that_are_given_are_filled():
    sampler, detectors, observables = (
        qtower.compile_detector_sampler(CERTAIN),
        np.zeros((2, 11), bool),
        np.zeros((2, 10), bool),
    )
    assert sampler.sample(2, dets_out=detectors, obs_out=observables) is detectors
    assert (detectors.sum(), observables.sum()) == (8, 4)
    with pytest.raises(qtower.InputError, match=r"dets_out .* shape \(3, 11\)"):
        sampler.sample(3, dets_out=detectors)


@pytest.mark.parametrize("file_format", ["01", "b8", "r8", "ptb64", "hits", "dets"])
def test_detect_writes_the_files_of_stim(cli, file_format):
    CERTAIN.to_file("certain.stim")
    report = cli.json(f"detect certain.stim --shots 128 --seed 1 -o ours --format {file_format}")
    assert (report["detectors"], report["observables"]) == (11, 10)
    CERTAIN.compile_detector_sampler().sample_write(128, filepath="theirs", format=file_format, append_observables=True)
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_a_seed_fixes_the_shots_and_each_call_gives_new_ones():
    one, two = (qtower.compile_detector_sampler(TAGGED, seed=1, workers=workers) for workers in (1, 2))
    first = one.sample(10**6, bit_packed=True)
    assert (first == two.sample(10**6, bit_packed=True)).all()
    assert (first != one.sample(10**6, bit_packed=True)).any()


def test_more_shots_than_the_disk_holds_are_refused_at_once(cli):
    assert "free" in cli.refusal("detect 15-to-1 -p 0.1 --shots 1e15 -o shots.01")


def test_the_phase_engine_counts_the_hadamard_form_but_does_not_draw_its_shots():
    with pytest.raises(qtower.InputError, match="only in accepted shots"):
        qtower.compile_detector_sampler("15-to-1", form="hadamard", noise=qtower.Noise(p=0.1), engine="phase")


def test_sinter_collects_with_the_true_gates_and_its_own_masks():
    tasks = [
        sinter.Task(circuit=TAGGED, json_metadata="all", postselection_mask=np.array([3], np.uint8)),
        sinter.Task(circuit=TAGGED, json_metadata="first", postselection_mask=np.array([1], np.uint8)),
    ]
    found = sinter.collect(
        num_workers=1, tasks=tasks, decoders="true", custom_decoders={"true": qtower.SinterSampler()}, max_shots=50_000
    )
    for stats in found:  # an X between T and its inverse flips half of the time, and between S and its inverse always
        accept = 0.9 * 0.9 if stats.json_metadata == "all" else 0.9
        assert consistent(stats.shots - stats.discards, stats.shots, accept)
        assert consistent(stats.errors, stats.shots, accept * 0.1)


def test_pymatching_corrects_what_the_proxy_says_it_can():
    proxy = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=3, before_round_data_depolarization=0.05
    )
    task = sinter.Task(circuit=proxy, detector_error_model=proxy.detector_error_model(decompose_errors=True))
    decoded, raw = (
        qtower.SinterSampler(name).compiled_sampler_for_task(task).sample(20_000) for name in ("pymatching", "vacuous")
    )
    assert decoded.errors < raw.errors / 10


def test_with_no_observable_the_error_is_null(cli):
    Path("checks.stim").write_text("RX 0\nT 0\nZ_ERROR(0.25) 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]")
    for options in ("", "--stratified", "--engine stim", "--engine aer"):
        report = cli.json(f"simulate checks.stim --seed 1 {options}")
        assert (report["error"], report["target"], report["noise"]) == (None, "checks.stim", None)
        assert report["acceptance"] == pytest.approx(0.75, abs=0.05)


def test_certain_faults_cost_nothing_to_sample():
    found = qtower.simulate("15-to-1", noise=qtower.Noise(p=1), shots=10**15, seed=1)
    assert (found.acceptance, found.error, found.noise) == (1, 1, {"p": 1})
    found, exact = (
        qtower.simulate("15-to-1", noise=qtower.Noise(p=0.9), seed=1),
        qtower.predict("15-to-1", p=0.9).points[0],
    )
    assert consistent(found.accepted, found.shots, exact.acceptance)
    assert consistent(found.errors, found.accepted, exact.error)
