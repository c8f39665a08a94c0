from functools import reduce

import numpy as np
import pytest

import qtower
from qtower.prediction.factories import errors
from qtower.surface.rates import Distances, ErrorLaw, Rates, charged_outputs
from validation import litinski

TWO_LANES = [his for his in litinski.FACTORIES if his.layout == "two-lane"]


def row_id(his):
    return f"{his.name}, {his.error}"


@pytest.mark.parametrize("his", TWO_LANES, ids=row_id)
def test_his_schedules_give_his_figures(his):
    ours = his.costed(his_schedules=True)
    assert ours.qubits == his.qubits
    assert (ours.error, ours.cycles, ours.volume) == pytest.approx((his.error, his.cycles, his.volume), rel=3e-4, abs=0)
    assert ours.failure == pytest.approx(his.failure, rel=5e-3, abs=0)


@pytest.mark.parametrize("his", litinski.FACTORIES, ids=row_id)
def test_our_schedules_are_as_good_as_his(his):
    ours = his.costed(his_schedules=False)
    assert 0.8 <= ours.error / his.error <= 1.01
    assert ours.qubits == his.qubits
    assert round(ours.volume) <= his.volume


def test_49_to_1_has_the_floor_plan_of_15_to_1():
    factory = qtower.cost("49-to-1", p=1e-3, distances=[27, 11, 9])
    assert (factory.levels[0].patches, factory.qubits) == (5, 11_538)
    assert factory.levels[0].steps <= 25
    assert factory.error < 2e-12


def test_on_perfect_patches_the_error_is_that_of_theorem_2_1():
    """A third of the faults are a Z, and the others flip half of the time."""
    point = qtower.predict("49-to-1", p=2e-3 / 3).points[0]
    factory = qtower.cost("49-to-1", p=1e-3, distances=[99, 99, 99])
    assert (factory.error, 1 - factory.failure) == pytest.approx((point.error, point.acceptance), rel=1e-9, abs=0)


def density_matrix_outcome(schedule, rates):
    """The failure and the error, with the true angles and no twirl. For T outputs."""
    size = 2**schedule.patches
    states = np.arange(size)
    rho, ideal = np.full((size, size), 1 / size, complex), np.ones(size, complex) / np.sqrt(size)

    def signs(patches):
        return reduce(np.multiply, [1 - 2 * (states >> patch & 1) for patch in patches])

    def turned(axis, eighths):
        phases = np.exp(-1j * np.pi / 8 * eighths * axis)
        return rho * np.outer(phases, phases.conj())

    def flipped(matrix, patch, rows=True, columns=True):
        other = states ^ 1 << patch
        return matrix[other if rows else states][:, other if columns else states]

    for step in schedule.steps:
        for rotation in step.rotations:
            axis, (a, b, c) = rotation.sign * signs(rotation.patches), rates.turns(rotation)
            rho = (1 - a - b - c) * turned(axis, 1) + a * turned(axis, 5) + b * turned(axis, -1) + c * turned(axis, 3)
            ideal = ideal * np.exp(-1j * np.pi / 8 * axis)
            for patch in charged_outputs(rotation, schedule.outputs):
                rho = rho + rates.lane_z(rotation.length) * (turned(signs([patch]), 4) - rho)
        for patch in step.live:
            x, z = rates.storage(step, patch, schedule.outputs)
            rho = rho + x * (flipped(rho, patch) - rho)
            rho = rho + z * (turned(signs([patch]), 4) - rho)
        for patch in step.measured:
            right = np.vdot(ideal, ideal[states ^ 1 << patch]).real
            rho = (rho + right * flipped(rho, patch, columns=False)) / 2
            rho = (rho + right * flipped(rho, patch, rows=False)) / 2
    accepted = np.trace(rho).real
    return 1 - accepted, 1 - np.vdot(ideal, rho @ ideal).real / accepted


@pytest.mark.parametrize(
    ("name", "p", "distances"),
    [("15-to-1", 1e-3, [5, 5, 5]), ("49-to-1", 1e-3, [9, 9, 9]), ("15-to-1", 3e-3, [9, 5, 7])],
)
def test_the_walk_agrees_with_a_density_matrix_under_strong_noise(name, p, distances):
    factory = qtower.cost(name, p=p, distances=distances)
    level = factory.levels[0]
    exact = density_matrix_outcome(factory._plan.levels[0].schedule, level.rates)
    assert (factory.failure, factory.error) == pytest.approx(exact, rel=min(level.leeway, 0.003))
    without_x = errors.block_outcome(factory._plan.levels[0].schedule, level.rates, with_x=False)
    assert without_x.error[0] < 0.98 * factory.error


def test_many_points_at_once_agree_with_each_alone():
    schedule = qtower.cost("15-to-1", p=1e-3, distances=[9, 5, 5])._plan.levels[0].schedule
    grid = np.array([[9, 5, 5], [3, 3, 3], [17, 7, 7]])
    together = errors.block_outcome(schedule, Rates(ErrorLaw(1e-3), Distances(*grid.T))).error
    assert together.tolist() == [qtower.cost("15-to-1", p=1e-3, distances=row).error for row in grid.tolist()]


def test_outputs_that_are_followed_in_groups_give_an_upper_bound(monkeypatch):
    options = {"p": 1e-3, "distances": [19, 11, 11], "input_error": 1e-4, "input_volume": 0}
    exact = qtower.cost("bravyi-haah:4", **options)
    monkeypatch.setattr(errors, "MAX_WALKED_PATCHES", 4)
    bound = qtower.cost("bravyi-haah:4", **options)
    assert ("upper bound" in exact.method, "upper bound" in bound.method) == (False, True)
    assert bound.error / exact.error == pytest.approx(4 * 13 / 22, rel=0.1)  # 13 p² on each output, and 22 p² on any


def test_stated_inputs_are_paid_for():
    def costed(volume):
        return qtower.cost("15-to-1", p=1e-3, distances=[27, 11, 11], input_error=1e-5, input_volume=volume)

    free, cultivated = costed(0), costed(6000)
    assert cultivated.volume - free.volume == pytest.approx(15 * 6000, rel=2e-3)
    assert (free.cycles, cultivated.volume) == pytest.approx((7.5 * 11, 1.54e6), rel=3e-3)
    assert 5e-13 < cultivated.error < 7.5e-13


def test_the_number_of_blocks_is_chosen_for_the_least_volume():
    options = {"p": 1e-3, "distances": [(11, 5, 5), (25, 11, 11)]}
    volumes = {blocks: qtower.cost("15-to-1", "15-to-1", blocks=blocks, **options).volume for blocks in range(2, 12, 2)}
    assert qtower.cost("15-to-1", "15-to-1", **options).levels[0].blocks == min(volumes, key=volumes.get) == 6


def test_the_error_law_is_an_option():
    """With perfect inputs, only p/threshold matters."""
    options = {"distances": [15, 7, 7], "input_error": 0, "input_volume": 0}
    usual = qtower.cost("15-to-1", p=1e-3, **options).error
    assert qtower.cost("15-to-1", p=5e-4, threshold=5e-3, **options).error == pytest.approx(usual, rel=1e-9)
    assert qtower.cost("15-to-1", p=1e-3, prefactor=0.05, **options).error < 0.51 * usual


def test_an_error_that_underflows_is_never_zero():
    factory = qtower.cost("15-to-1", p=1e-9, distances=[199, 199, 199], input_error=0, input_volume=0)
    assert factory.error == 1e-300
    assert "underflows" in factory.notes[-1]


def test_a_shuffled_matrix_gets_as_small_a_block():
    rng = np.random.default_rng(1)
    matrix = qtower.load("49-to-1").matrix.toarray()[:, rng.permutation(49)]
    for source, row in rng.integers(1, 14, (60, 2)):
        matrix[row] ^= matrix[source] * (source != row)
    assert qtower.cost(matrix, p=1e-3, distances=[27, 11, 9]).levels[0].patches == 5
