"""The search's own parts, each against the prover and the true gates."""

from random import Random

import pytest

import qtower
from qtower.circuit.parity import parity_table
from qtower.codes.code import CorrectedCode
from qtower.protocols.protocol import routine_exponents
from qtower.tolerance import estimate, rewiring
from qtower.tolerance.checks import add_check
from qtower.tolerance.draft import Flows
from qtower.tolerance.estimate import Estimator
from qtower.tolerance.finishing import preparation_of, with_perfect_end, with_reused_qubits
from qtower.tolerance.growth import find_growth
from qtower.tolerance.outlines import cultivation_outline, grown_outline, verified_outline

UNIFORM = qtower.Noise(p_uniform=0.001)
CHANGES = [rewiring.rewire, rewiring.rewire, rewiring.drop_ancilla, rewiring.turn_pair, rewiring.move_injection]


def outline_of(code, distance, rng):
    return cultivation_outline(code, distance, rng) if distance else verified_outline(code, rng)


def circuit_of(code, rules, draft):
    preparation = preparation_of(rules, with_reused_qubits(draft, code.n), code.name)
    return with_perfect_end(preparation, code, is_cultivated=rules.injections > 0)


def reads_zero(circuit):
    return not parity_table(circuit).readings.any()


def smallest_failing(estimator, draft):
    kinds = estimator.faults(draft).kinds
    return next(harm for order in range(1, 5) if (harm := estimator.harm(kinds, order)).total)


def wandered(rules, draft, rng, changes):
    flows, estimator = Flows(rules), Estimator(rules, rng)
    for number in range(changes):
        if number % 15:
            changed = rng.choice(CHANGES)(flows, draft, rng)
        else:
            failing = smallest_failing(estimator, draft)
            changed = add_check(flows, draft, failing.kinds, failing.samples, rng)
        if changed and estimator.faults(changed):
            draft = changed
    return draft


@pytest.mark.parametrize(
    ("name", "distance"),
    [("steane", 3), ("steane", 5), ("h-code:4", 2), ("15-to-1", 3), ("15-to-1", 0), ("steane", 0), ("8-to-ccz", 0)],
)
def test_every_change_keeps_a_draft_right(name, distance):
    code, rng = qtower.load(name), Random(1)
    rules, start = outline_of(code, distance, rng)
    draft = wandered(rules, start, rng, 90)
    assert len(set(draft.steps) - set(start.steps)) > 5
    assert reads_zero(circuit_of(code, rules, draft))


def test_a_draft_without_one_of_its_cnots_is_seen_to_be_wrong():
    rules, draft = cultivation_outline(qtower.load("steane"), 3, Random(0))
    flows, steps = Flows(rules), draft.steps
    assert not flows.effects(steps, draft.plus)[1]
    for index in (index for index, step in enumerate(steps) if step.target >= 0):
        assert flows.effects(steps[:index] + steps[index + 1 :], draft.plus)[1]


def test_a_routine_with_the_negative_sign_reads_zero():
    code = qtower.DivisibleCode(logicals=[[1] * 5], stabilizers=[[1, 1, 1, 1, 0]], t=[1] * 5, level=2)
    assert routine_exponents(code, 3)[1]
    assert reads_zero(circuit_of(code, *cultivation_outline(code, 3, Random(0))))


def test_a_code_with_a_clifford_correction_keeps_it():
    code = CorrectedCode(logicals=[[1, 1, 1, 0, 0]], stabilizers=[[0, 0, 0, 1, 1]])
    assert code.correction
    rules, draft = verified_outline(code, Random(0))
    circuit = circuit_of(code, rules, wandered(rules, draft, Random(0), 30))
    assert reads_zero(circuit)
    assert circuit.t_count == code.n


@pytest.mark.parametrize("name", ["color:5", "color-hex:5"])
def test_steane_grows_into_the_colour_codes(name):
    small, large, rng = qtower.load("steane"), qtower.load(name), Random(0)
    start = grown_outline(*cultivation_outline(small, 3, rng), find_growth(small, large, rng), large.n)
    circuit = circuit_of(large, *cultivation_outline(large, 5, rng, start))
    assert reads_zero(circuit)
    assert circuit.t_count == 1 + 2 * small.n + 2 * large.n


def test_nothing_grows_into_a_code_of_distance_2():
    large = qtower.CSSCode(logicals=[[1] * 9], stabilizers=[[0] * i + [1, 1] + [0] * (7 - i) for i in (0, 2, 4, 6)])
    assert find_growth(qtower.load("steane"), large, Random(0)) is None


@pytest.mark.parametrize(("name", "distance"), [("steane", 3), ("h-code:2", 2), ("15-to-1", 0)])
def test_the_estimate_is_near_the_true_gates(name, distance):
    code, rng = qtower.load(name), Random(2)
    rules, draft = outline_of(code, distance, rng)
    draft = wandered(rules, draft, rng, 45)
    harm = smallest_failing(Estimator(rules, rng), draft)
    order = harm.samples.shape[1]
    true = qtower.faults(circuit_of(code, rules, draft), noise=UNIFORM, workers=1)
    assert true.distance == order
    assert true.leading == pytest.approx(harm.total * UNIFORM.p_uniform**order, rel=0.5)


@pytest.mark.parametrize("order", [3, 4])
def test_skipping_by_z_checks_loses_no_failing_set(order, monkeypatch):
    rules, draft = cultivation_outline(qtower.load("h-code:2"), 2, Random(0))
    estimator = Estimator(rules, Random(0))
    kinds = estimator.faults(draft).kinds
    skipping = estimator.harm(kinds, order).total
    monkeypatch.setattr(estimate, "_indexed_by_pairs", lambda kinds: kinds)
    assert skipping == pytest.approx(estimator.harm(kinds._replace(latest=kinds.latest[:0]), order).total)
    assert skipping > 0
