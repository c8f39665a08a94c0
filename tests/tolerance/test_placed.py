"""The search on the couplers, against the prover and the true gates."""

from functools import partial
from random import Random

import numpy as np
import pytest
from qiskit.transpiler import CouplingMap

import qtower
from qtower.api.devices import tolerant_circuit_on
from qtower.circuit.model import IDEAL, TAG, A, B, Op
from qtower.circuit.parity import parity_table
from qtower.hardware.devices.backends import resolve_device
from qtower.hardware.routing.placing import _cleared
from qtower.hardware.routing.wires import region_for
from qtower.support.rng import state_from
from qtower.tolerance.estimate import Estimator
from qtower.tolerance.finishing import preparation_of, with_perfect_end, with_reused_qubits
from qtower.tolerance.forms import certified_distance
from qtower.tolerance.outlines import cultivation_outline, verified_outline
from qtower.tolerance.placed import guarded
from qtower.tolerance.placed.annealing import Judge, Pace, walk
from qtower.tolerance.placed.changes import TURN
from qtower.tolerance.placed.walking import Patch, ground_of, with_layers
from qtower.tolerance.planning import search_for
from qtower.tolerance.tracing import ENDS_PLUS, QUBIT, STARTS_PLUS, uniform_rates
from tests.hardware.devices import device

GRID = [(qubit, qubit + 1) for qubit in range(25) if qubit % 5 < 4] + [(qubit, qubit + 5) for qubit in range(20)]


@pytest.mark.parametrize(("name", "distance"), [("steane", 3), ("h-code:2", 2), ("8-to-ccz", 0)])
def test_every_change_keeps_a_draft_right_and_is_judged_as_the_true_gates_judge_it(name, distance):
    code, rng, state = qtower.load(name), Random(1), state_from(1)
    rules, draft = cultivation_outline(code, distance, rng) if distance else verified_outline(code, rng)
    coupled = np.zeros((25, 25), np.bool_)
    coupled[tuple(np.array(GRID).T)] = True
    patch, estimator = Patch(coupled | coupled.T, uniform_rates(25)), Estimator(rules, rng)
    ground, judge = ground_of(rules, patch, rng), Judge(patch.rates, estimator.ends, estimator.erasures, 1.0, 0.0)
    (steps, wires, _), moved = with_reused_qubits(draft, code.n), 0
    for _ in range(6):
        walked = walk(steps, wires, ground, judge, Pace(2.0, 1.0, np.arange(TURN + 1), 1500, 1500), state)
        steps, wires = walked.steps, walked.wires
        moved += (wires[code.n :, STARTS_PLUS] != wires[code.n :, ENDS_PLUS]).sum()
        preparation = preparation_of(rules, with_layers(steps, wires, code.n), name)
        circuit = with_perfect_end(preparation, code, is_cultivated=distance > 0)
        assert not parity_table(circuit).readings.any()
    assert moved
    true = qtower.faults(circuit, noise=qtower.Noise(p_uniform=1e-6), workers=1)
    assert true.distance == 1
    assert true.leading == pytest.approx(walked.shortfall * 1e-6, rel=0.5)


def test_the_preparation_lies_on_working_couplers_and_shuns_bad_ones():
    target = device(25, GRID, cz=0.003, measure=0.003, reset=False)
    bad = {(11, 12): 1.0, (7, 12): 1.0, (12, 13): 0.2, (6, 7): 0.2, (16, 17): 0.2}
    for pair, error in bad.items():
        target["cz"][pair].error = error
    result = tolerant_circuit_on(
        qtower.load("h-code:2"), "cultivation", target, fault_distance=None, keep_outputs=False, seed=0
    )
    circuit = result.circuit
    gates = circuit.table[circuit.where(Op.CX) & (circuit.table[:, TAG] != IDEAL)][:, [A, B]]
    assert {tuple(sorted(pair)) for pair in gates.tolist()} <= set(GRID) - bad.keys()
    assert (result.lower, result.upper, qtower.faults(circuit).distance) == (2, 2, 2)
    assert circuit.two_qubit_gates <= 24
    prepared = circuit.table[circuit.where(Op.PREP_X, Op.PREP_Z), A]
    assert len(prepared) == len(set(prepared.tolist()))
    assert not any("routed instead" in note for note in result.notes)


def test_clearing_a_path_for_each_long_cnot_keeps_the_distance():
    code = qtower.load("h-code:2")
    rules, draft, _ = search_for(code, "cultivation", 2, 0)
    calibration = resolve_device(CouplingMap.from_heavy_hex(5)).calibration
    region, start = region_for(calibration, 8, True, np.random.default_rng(0)), with_reused_qubits(draft, code.n)
    steps, wires, _ = _cleared(start, code.n, region, 0)
    gates = steps[steps[:, 1] >= 0, :2]
    assert len(gates) > draft.cnots
    assert np.isfinite(region.gate[wires[gates[:, 0], QUBIT], wires[gates[:, 1], QUBIT]]).all()
    preparation = preparation_of(rules, with_layers(steps, wires, code.n), code.name)
    assert certified_distance(with_perfect_end(preparation, code, is_cultivated=True)) == (2, 2)


def test_the_guarded_search_fits_the_couplers_and_adds_no_failing_set(monkeypatch):
    """Steane's code has distance 3, so its failing triples are a start that has some, and must not get more."""
    monkeypatch.setattr(guarded, "_MOST_WORK", 6e8)
    monkeypatch.setattr(guarded, "_LAYOUT_TRIES_PER_STEP", 5)
    code = qtower.load("steane")
    rules, draft, _ = search_for(code, "cultivation", 3, 0)
    calibration = resolve_device("grid:6,6").calibration
    region, start = region_for(calibration, 20, True, np.random.default_rng(0)), with_reused_qubits(draft, code.n)
    patch = Patch(np.isfinite(region.gate), uniform_rates(len(region.qubits)))
    cleared = partial(_cleared, n=code.n, region=region, seed=0)
    placed, _ = guarded.guarded_search(rules, start, cleared, patch, 4, 0, code.name)
    gates = placed.steps[placed.steps[:, 1] >= 0, :2]
    assert patch.coupled[placed.wires[gates[:, 0], QUBIT], placed.wires[gates[:, 1], QUBIT]].all()
    assert len(gates) < 0.6 * (cleared(start).steps[:, 1] >= 0).sum()
    counting = guarded._Search(rules, patch, 4, 0)
    assert counting.start_at(placed).failing <= counting.start_at(start).failing
    assert certified_distance(with_perfect_end(preparation_of(rules, placed, ""), code, is_cultivated=True)) == (3, 3)
