"""The fault distance, its terms and witness, and `--stratified`, against matrices, brute force and Aer."""

import re
from itertools import combinations, product
from math import prod
from pathlib import Path

import numpy as np
import pytest
from random_circuits import acceptance_and_error, random_circuit

import qtower
from qtower.circuit.parity import parity_table
from qtower.cli.progress_bars import ProgressDisplay
from qtower.engines.aer_engine import AerProgram
from qtower.engines.phase.sampler import engine_for
from qtower.engines.rare import distance, series
from qtower.engines.rare.stratified import MISS, as_floats
from qtower.engines.rare.sums import Draws
from qtower.formats.circuits.stim_reader import read_stim
from validation import uneven

P = 0.001
NOISE_LINE = re.compile(r"(?i)(._ERROR|DEPOLARIZE|PAULI_CHANNEL|E\(|CORRELATED|ELSE_)")


def found_bounds(circuit, work=distance.FULL_WORK, memory=None):
    found = distance.fault_series(parity_table(circuit), memory=memory)
    found.list_orders(work, 0)
    return found, distance.bounds_of(found)


@pytest.mark.parametrize("form", ["transversal", "spacetime", "hadamard", "compact"])
@pytest.mark.parametrize("name", ["15-to-1", "49-to-1", "95-to-1", "87-to-3", "bravyi-haah:10", "31-to-1"])
def test_faults_on_t_gates_give_the_predicted_order_and_coefficient(name, form):
    if (name, form) == ("31-to-1", "hadamard"):
        form = "spacetime"
    circuit = qtower.compile_circuit(name, form=form, optimize="none", noise=qtower.Noise(p=P))
    (found, bounds), predicted = found_bounds(circuit), qtower.predict(name)
    assert bounds.value == predicted.order
    assert found.sums[bounds.value].by_rates == pytest.approx(
        predicted.coefficient * P**predicted.order, rel=1e-9, abs=0
    )


def test_further_terms_are_the_counts_of_logicals():
    found = qtower.faults("15-to-1", noise=qtower.Noise(p=P), order=7)
    assert [(term.order, round(term.value / P**term.order)) for term in found.terms] == [
        (3, 35),
        (4, 0),
        (5, 168),
        (6, 0),
        (7, 435),
    ]
    assert {term.obtained for term in found.terms} == {"exact"}
    assert list(found.budget.errors.by_noise) == ["T"]


def with_few_sites(seed, level):
    """A random circuit's lines with its noise taken out, and a few places for noise."""
    rng = np.random.default_rng(seed)
    lines = [line for line in random_circuit(seed, level, qubits=3).splitlines() if not NOISE_LINE.match(line.strip())]
    lines = [
        re.sub(r"^(M\w*|HERALDED_ERASE|HERALDED_PAULI_CHANNEL_1)\(.*\)", quiet_instruction, line) for line in lines
    ]
    places = sorted(rng.choice(range(1, len(lines)), 4, replace=False).tolist())
    return lines, [(place, int(rng.integers(3))) for place in places]


def quiet_instruction(match):
    return match[1] + {"HERALDED_ERASE": "(0)", "HERALDED_PAULI_CHANNEL_1": "(0,0,0,0)"}.get(match[1], "")


def inserted(lines, additions):
    lines = list(lines)
    for place, text in sorted(additions, reverse=True):
        lines.insert(place, text)
    return "\n".join(lines)


@pytest.mark.parametrize("level", [3, 4])
def test_brute_force_over_small_sets_agrees_on_random_circuits(level):
    rates, harmful = {"X": 0.01, "Z": 0.02}, 0
    for seed in range(4):
        lines, sites = with_few_sites(seed, level)
        wanted = dict.fromkeys((1, 2, 3), 0.0)
        for order in wanted:
            for chosen, letters in product(combinations(sites, order), product(rates, repeat=order)):
                faults = [(place, f"{letter}_ERROR(1) {q}") for (place, q), letter in zip(chosen, letters, strict=True)]
                with np.errstate(invalid="ignore"):
                    accept, error = acceptance_and_error(inserted(lines, faults))
                wanted[order] += prod(map(rates.get, letters)) * np.nan_to_num(accept * error).round(12)
        text = inserted(lines, [(place, f"PAULI_CHANNEL_1(0.01, 0, 0.02) {q}") for place, q in sites])
        found = qtower.faults(read_stim(text, "random"), order=3, workers=1)
        terms = {term.order: term.value for term in found.terms}
        assert [terms.get(order, 0) for order in wanted] == pytest.approx(list(wanted.values()), abs=1e-14), text
        if any(wanted.values()):
            harmful += 1
            assert found.distance == min(order for order, value in wanted.items() if value)
    assert harmful >= 2


# A T state is checked by measuring T·X·T†, twice. Only the true gates show what an X in between does.
CHECKED = """RX 5
T 5
Z_ERROR(0.01) 5
REPEAT 2 {
    RX 9
    T_DAG 5
    X_ERROR(0.02) 5
    CX 9 5
    T 5
    MX(0.03) 9
    DETECTOR rec[-1]
}
T_DAG 5
MX 5
OBSERVABLE_INCLUDE(0) rec[-1]
"""


def test_a_witness_names_lines_qubits_and_passes(cli):
    Path("checked.stim").write_text(CHECKED)
    report = cli.json("faults checked.stim")
    assert (report["distance"], report["distance_bounds"], report["p"]) == (3, [3, 3], None)
    assert report["leading"] == pytest.approx(0.01 * 0.03**2)
    named = [(fault["line"], fault["paulis"], fault["qubits"], fault["repeat"]) for fault in report["witness"]]
    assert named == [(3, "Z5", [5], 0), (10, "flip", [9], 0), (10, "flip", [9], 1)]
    assert report["budget"]["errors"]["by_line"] == pytest.approx({"10": 2 / 3, "3": 1 / 3})
    assert report["budget"]["rejections"]["by_noise"] == pytest.approx({"measurement": 6 / 7, "Z_ERROR": 1 / 7})
    assert cli("faults checked.stim --plot budget.png") == 0
    assert "fault distance: 3 (exact)" in cli.out
    assert Path("budget.png").stat().st_size > 10_000
    assert cli.json("verify checked.stim")["fault_distance"] == 3
    assert "faults" in cli.refusal("predict checked.stim")


def replayed(text, witness):
    """The text with no noise but the witness, which must have no flipped result."""
    lines = ["" if NOISE_LINE.match(line) else re.sub(r"^(MX?)\(.*\)", r"\1", line) for line in text.splitlines()]
    for fault in witness:
        lines[fault.line - 1] += "".join(f"\n{pauli[0]} {pauli[1:]}" for pauli in fault.paulis.split("*"))
    return read_stim("\n".join(lines), "replayed")


@pytest.mark.parametrize(
    ("name", "form", "noise"),
    [
        ("15-to-1", "spacetime", qtower.Noise(p=P)),
        ("15-to-1", "hadamard", qtower.Noise(p_gate=P)),
        ("31-to-1", "compact", qtower.Noise(p_idle=P)),
    ],
)
def test_witnesses_replay_on_aer_by_their_lines_in_the_export(name, form, noise):
    circuit = qtower.compile_circuit(name, form=form, optimize="none", noise=noise)
    found = qtower.faults(circuit, seconds=1 if name == "31-to-1" else 60)  # there one fault does, and more are dear
    accept, spoil, _ = next(AerProgram(replayed(qtower.export(circuit, format="stim-t"), found.witness)).inject([{}]))
    assert spoil > 0.01
    assert (accept, spoil / accept) == pytest.approx((found.witness_acceptance, found.witness_error))


def test_the_true_gates_can_fail_sooner_than_their_proxy():
    """Two X faults between T gates pass a parity check half of the time, and between S gates they must come singly."""
    text = (
        "RX 0 1\nG 0 1\nX_ERROR(0.01) 0 1\nG_DAG 0 1\nMX 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    true, proxy = (
        qtower.faults(read_stim(text.replace("G ", f"{g} ").replace("G_", f"{g}_").replace(f"DA{g}", "DAG"), g))
        for g in "TS"
    )
    assert (true.witness_acceptance, true.witness_error, true.coefficient) == (0.5, 0.5, 0.25)
    assert (proxy.witness_acceptance, proxy.witness_error, proxy.coefficient) == (1, 1, 1)


def test_with_no_noise_every_location_has_a_fault():
    found = qtower.faults("15-to-1", form="compact")
    assert (found.distance, found.noise) == (1, {"p_uniform": 0.001})
    assert "every location" in found.notes[0]
    assert sum(found.budget.errors.by_layer.values()) == pytest.approx(1)


def test_past_its_work_the_distance_is_bounded_and_a_smaller_table_changes_nothing():
    circuit = qtower.compile_circuit("49-to-1", optimize="none", noise=qtower.Noise(p=P))
    found, bounds = found_bounds(circuit, work=1000)
    assert (bounds.value, bounds.upper) == (None, None)
    assert 2 <= bounds.lower < 5
    found.seek_witness()
    assert distance.bounds_of(found).upper == 5
    (large, _), (small, _) = found_bounds(circuit), found_bounds(circuit, memory=1000)
    assert small.orders.most_bytes < 1000 < large.orders.most_bytes
    assert small.sums[5].by_rates == pytest.approx(large.sums[5].by_rates, rel=1e-12, abs=0)


def test_harmless_noise_has_no_fault_distance():
    found = qtower.faults(
        read_stim("RX 0\nR 1\nX_ERROR(0.1) 0 1\nMX 0\nM 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]", "safe")
    )
    assert (found.distance, found.distance_bounds, found.witness, found.terms) == (None, (None, None), (), ())


def test_drawn_orders_agree_with_listed_ones():
    noise = qtower.Noise(p=P, p_gate=P, p_measure=P)
    table = parity_table(qtower.compile_circuit("15-to-1", form="spacetime", optimize="none", noise=noise))
    orders = distance.fault_series(table).orders
    for order, width in ((2, 1), (3, 1), (3, 2)):
        exact, drawn = (
            orders.listed(order, np.inf).total,
            orders.drawn(order, orders.use_table(width), 20_000, (order,)),
        )
        low, high = series.gamma_interval(drawn.mean, drawn.deviation, drawn.unseen, 1e-4)
        assert 0.7 * exact < low <= exact <= high < 1.4 * exact


def test_the_rates_at_other_scales_hold_the_exact_ones():
    found = qtower.faults("15-to-1", noise=qtower.Noise(p=0.02))
    exact = qtower.predict("15-to-1", p=[0.02 * point.scale for point in found.scaling]).points
    assert len(exact) > 5
    for point, wanted in zip(found.scaling, exact, strict=True):
        assert (
            0.9 * wanted.error < point.error_interval[0] <= wanted.error <= point.error_interval[1] < 1.1 * wanted.error
        )
        assert point.acceptance == pytest.approx(wanted.acceptance, rel=1e-3)


def test_stratified_reaches_the_error_of_a_distance_7_protocol():
    found = qtower.simulate("95-to-1", noise=qtower.Noise(p=P), stratified=True, seed=1)
    low, high = found.error_interval
    assert high / 1.05 < low <= qtower.predict("95-to-1", p=P).points[0].error <= high


def test_a_stratified_rate_that_underflows_says_so():
    found = qtower.simulate("15-to-1", noise=qtower.Noise(p=1e-150), stratified=True, seed=1)
    assert found.error_interval[1] > 0
    assert "underflows: it is about 10^-448.46" in found.notes[-1]


def test_stratified_says_when_it_stops_short(cli):
    report = cli.json("simulate 15-to-1 --form compact -p 0.2 --stratified --precision 1e-9 --seconds 0.01")
    assert "not yet within" in report["notes"][-1]
    assert "need it" in cli.refusal("simulate 15-to-1 --precision 0.1")


def test_a_set_whose_weight_underflows_is_still_harmful():
    checks = "".join(f"DETECTOR rec[-{i}] rec[-{i + 1}]\n" for i in (1, 2, 3))
    circuit = read_stim(f"M(1e-200) 0 0\nM(0.1) 0\nM(1e-200) 0\n{checks}OBSERVABLE_INCLUDE(0) rec[-1]", "mixed")
    found, rates = qtower.faults(circuit), qtower.simulate(circuit, stratified=True, seed=1)
    assert (found.distance, found.leading, len(found.witness)) == (4, None, 4)
    assert rates.error_interval[1] > 0
    assert all("underflow" in result.notes[-1] for result in (found, rates))


def test_an_observable_that_a_detector_watches_cannot_fail():
    text = "REPEAT 100 {\nX_ERROR(0.01) 0\n}\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    found = qtower.faults(read_stim(text, "seen"))
    assert found.distance_bounds == (None, None)


def test_orders_above_the_number_of_sites_are_exactly_zero():
    found = qtower.faults(read_stim(CHECKED, "checked"), order=20)
    assert {(term.value, term.obtained) for term in found.terms if term.order > 5} == {(0, "exact")}


def test_few_draws_and_uneven_rates_give_a_wide_interval_that_holds():
    circuit, error = uneven.protocol("49-to-1", 0)
    engine = engine_for(parity_table(circuit))
    counts, held = engine.sample(10**7, np.random.default_rng(0)), 0
    for seed in range(30):
        found = series.Series(engine.model, seed, 1, memory=10**6)
        while found.listed < 5:
            found.list_next(np.inf)
        while found.draw_round(0.03, 1000):
            pass
        low, _, high = as_floats(found.mass(MISS))
        held += low <= error * counts.accepted / counts.shots <= high
    assert held >= 28


def test_a_set_that_starts_with_a_far_less_likely_fault_is_drawn():
    """Two chains of four faults are equally likely. Each has its unlikely faults at another end."""
    lines = []
    for first, rates in ((1, (1e-9, 1e-9, 0.1, 0.1)), (4, (0.1, 0.1, 1e-9, 1e-9))):
        flips = (f"X0 X{first}", f"X{first} X{first + 1}", f"X{first + 1} X{first + 2}", f"X{first + 2}")
        lines += [f"E({rate}) {paulis}" for rate, paulis in zip(rates, flips, strict=True)]
    lines += [f"M {qubit}\nDETECTOR rec[-1]" for qubit in range(1, 7)]
    circuit = read_stim("\n".join([*lines, "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"]), "chains")
    orders = distance.fault_series(parity_table(circuit)).orders
    drawn = orders.drawn(4, orders.use_table(2), 20_000, (0,))
    assert drawn.mean == pytest.approx(orders.listed(4, np.inf).total, rel=0.3, abs=0)


def test_draws_too_small_to_square_keep_their_spread():
    draws = Draws.of(np.array([3e-200, 0, 0])) + Draws.of(np.array([4e-200]))
    assert (draws.total, draws.norm) == pytest.approx((7e-200, 5e-200), rel=1e-12, abs=0)


def test_faults_that_share_sites_count_as_work():
    """Weighing w kinds on the same sites takes 2^w steps, though there are few sets to look up."""
    text = "REPEAT 14 {\nDEPOLARIZE2(0.1) 0 1\n}\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    orders = distance.fault_series(parity_table(read_stim(text, "shared"))).orders
    assert orders.listed(4, 1e6) is not None
    assert orders.listed(14, 1e6) is None


def test_faults_out_of_time_gives_bounds_and_says_so(cli):
    report = cli.json("faults 49-to-1 -p 0.001 --order 7 --seconds 1e-9")
    assert (report["distance"], report["distance_bounds"], report["terms"]) == (None, [2, None], [])
    assert "cut short" in report["notes"][-1]
    assert "positive" in cli.refusal("faults 15-to-1 --seconds 0")


def test_faults_says_that_its_errors_are_a_floor():
    assert any("floor" in note for note in qtower.faults(read_stim(CHECKED, "checked"), workers=1).notes)


def test_progress_stays_under_100_percent_when_its_total_was_too_low():
    display = ProgressDisplay()
    with display("listing", 10) as advance:
        advance(25)
        assert display._describe() == "listing 99%"
