from itertools import pairwise, product

import numpy as np
import pytest

import qtower
from qtower.api import predicting
from qtower.api.predicting import _factory_stock as whole_stock
from qtower.prediction.factories.front import Front
from validation import litinski


@pytest.fixture(autouse=True)
def small_stock(monkeypatch):
    """validation/factories.py searches the whole stock."""
    names = {"t": ["15-to-1", "49-to-1", "bravyi-haah:4"], "ccz": ["15-to-1", "8-to-ccz"]}
    monkeypatch.setattr(predicting, "_factory_stock", lambda output: [qtower.load(name) for name in names[output]])


@pytest.mark.parametrize("his", [litinski.FACTORIES[row] for row in (0, 3, 12)], ids=lambda his: his.name)
def test_a_design_is_no_dearer_than_his_and_cost_gives_its_figures(his):
    output = "ccz" if his.second_level == "8-to-ccz" else "t"
    found = qtower.design(p=his.p, target=his.error, output=output, minimize="volume")
    best = found.best
    assert (best.error <= his.error, round(best.volume) <= his.volume) == (True, True)
    again = qtower.cost(*best.protocols, p=his.p, distances=best.distances, blocks=best.blocks, layout=best.layout)
    assert (again.error, again.volume, again.qubits) == (best.error, best.volume, best.physical_qubits)
    assert len(found.pareto) > 1
    assert all(a.volume < b.volume and a.error > b.error for a, b in pairwise(found.pareto))


def test_the_search_finds_what_trying_every_distance_finds():
    grid = [d for d in product((7, 9, 11, 13), (3, 5, 7), (3, 5, 7)) if d[0] <= 3 * d[2]]
    factories = [qtower.cost("15-to-1", p=3e-4, distances=distances) for distances in grid]
    least = min(factory.volume for factory in factories if factory.error <= 3e-8)
    assert qtower.design(p=3e-4, target=3e-8, minimize="volume").best.volume == least


def test_49_to_1_needs_the_fewest_qubits(cli):
    report = cli.json("design -p 1e-4 --target 2e-13 --minimize qubits -o factory.stim --plot front.svg")
    best = report["best"]
    assert (best["rounds"], best["physical_qubits"] <= 2600, best["error"] <= 2e-13) == (["49-to-1"], True, True)
    assert best["volume"] == pytest.approx(best["physical_qubits"] * best["cycles"])
    assert "Litinski" in report["method"]
    assert "takes as free" in report["assumption"]
    assert qtower.qualtran_factory("factory.stim").n_physical_qubits() == best["physical_qubits"]


def test_stated_inputs_are_tried_beside_injected_ones(cli):
    assert (
        cli("design -p 1e-3 --target 1e-10 --output ccz --minimize volume --input-error 1e-7 --input-volume 1e4") == 0
    )
    assert cli.out.startswith("cheapest: stated inputs > 8-to-ccz")


def test_what_cannot_be_designed_is_explained(cli):
    assert cli("design -p 1e-3 --target 1e-90 --output ccz --minimize volume") == 1
    assert "the least error is about" in cli.err
    assert "threshold of 0.01" in cli.refusal("design -p 0.02 --target 1e-9 --minimize volume")
    assert "need --minimize" in cli.refusal("design -p 0.001 --target 1e-9 --threshold 0.005")
    assert "did you mean 'volume'" in cli.refusal("design -p 0.001 --target 1e-9 --minimize volumes")


def test_a_front_keeps_the_cheapest_whatever_the_order():
    points = np.random.default_rng(0).uniform((1, -12), (4, -6), (200, 2))
    front = Front(1e-7)
    for index, (price, exponent) in enumerate(points):
        front.add(price, 10**exponent, index)
    kept = points[front.choices]
    assert kept[0, 0] == points[points[:, 1] <= -7, 0].min()
    assert (np.diff(kept, axis=0) * [1, -1] > 0).all()


def test_the_stock_has_the_stored_codes_that_the_model_can_cost():
    stock = whole_stock("t")
    assert "code:62,2,5" in {code.name for code in stock}
    assert [code.name for code in stock if (code.n, code.k) == (15, 1)] == ["15-to-1"]
    assert not any(code.correction for code in stock)


def test_a_protocol_of_your_own_is_tried_and_the_limit_of_work_is_reported(monkeypatch):
    monkeypatch.setattr("qtower.prediction.factories.search._MOST_WORK", 0)
    monkeypatch.setattr("qtower.prediction.factories.search._WORK_TO_FILL", 0)
    assert "did not rule out" in qtower.design(p=1e-4, target=2e-13, minimize="volume").notes[0]
    own = qtower.lift("steane", "color:5", name="mine")
    assert qtower.design(p=1e-4, target=2e-13, minimize="qubits", protocols=[own]).best.rounds == ("mine",)
