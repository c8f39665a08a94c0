import json
from dataclasses import replace
from math import pi, sin
from pathlib import Path
from random import Random

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qtower
from qtower.circuit.model import Op, ops
from qtower.hardware.readout.judging import Protection, protection
from qtower.hardware.readout.own_test import followed
from qtower.hardware.readout.two_copies import TwoCopies, side_by_side
from qtower.tolerance.finishing import preparation_of, with_reused_qubits
from qtower.tolerance.outlines import verified_outline
from qtower.tolerance.states import with_best_gate
from tests.hardware.devices import device, injection, measured_last, on_aer, read_out
from tests.helpers import consistent


def run(circuit, shots):
    return AerSimulator().run(measured_last(circuit), shots=shots, seed_simulator=1).result()


def unchecked(code):
    rules, draft = verified_outline(code, Random(0))
    return preparation_of(rules, with_reused_qubits(draft, code.n), code.name)


def after_each_t(circuit, angles):
    """With a turn about Z after the first T gates."""
    result, waiting = circuit.copy_empty_like(), list(angles)
    for step in circuit.data:
        result.append(step)
        if step.label and waiting:
            result.rz(waiting.pop(), step.qubits[0])
    return result


def test_two_copies_see_a_difference_and_no_shared_rotation():
    code = qtower.load("steane")
    circuit = read_out(injection(code, 3), TwoCopies(code, is_cultivated=True), "full:14").circuit
    same, different = (run(after_each_t(circuit, angles), 3000) for angles in ([0.9, 0.9], [pi / 3]))
    report = qtower.decode(code, same, form="cultivation")
    assert (report.accepted, report.errors) == (3000, 0)
    report = qtower.decode(code, different, form="cultivation")
    assert report.accepted == 3000
    assert consistent(report.errors, 3000, sin(pi / 6) ** 2 / 2)


def test_a_ccz_state_is_read_out(cli):
    report = cli.json("hardware 8-to-ccz --form verified --backend full:20 --basis bell")
    assert (report["fault_distance"], report["readout_order"], report["t_count"]) == (2, 2, 16)
    code = qtower.load("8-to-ccz")
    circuit = read_out(unchecked(code), TwoCopies(code, is_cultivated=False), "full:16").circuit
    right = qtower.decode("8-to-ccz", run(circuit, 500), form="verified")
    assert (right.accepted, right.errors) == (500, 0)
    wrong = circuit.copy_empty_like()  # a Z on two corners of the cube is a logical Z
    guards = [step for step in circuit.data if step.label]
    for step in circuit.data:
        wrong.append(step)
        if step.label in sorted((guard.label for guard in guards), key=int)[:2]:
            wrong.z(step.qubits[0])
    orthogonal = qtower.decode("8-to-ccz", run(wrong, 500), form="verified")
    assert orthogonal.accepted == 500
    assert consistent(orthogonal.errors, 500, 0.5)


def test_the_error_of_two_copies_is_predicted_as_aer_runs_it():
    """Two logical qubits, whose state is no product."""
    rates = {"cz": 0.03, "sx": 0.002, "measure": 0.04}
    code, target = with_best_gate(qtower.load([[1, 1, 1, 1]], hz=[[1, 1, 1, 1]])), device(8, **rates)
    routed = read_out(unchecked(code), TwoCopies(code, is_cultivated=False), target)
    predicted = qtower.simulate(routed, backend=target, shots=300_000, seed=1)
    found = qtower.decode(code, on_aer(routed.circuits, 40_000, **rates), form="verified")
    assert found.acceptance == pytest.approx(predicted.acceptance, abs=0.01)
    assert found.error == pytest.approx(predicted.error, rel=0.12)
    assert 0 < predicted.state_error < predicted.error


def test_the_readout_order_sees_a_harmful_swap_and_no_harmless_fault():
    code = qtower.load("h-code:2")
    ending, preparation = TwoCopies(code, True), qtower.compile_circuit(code, form="cultivation", keep_outputs=True)
    qubits = np.arange(preparation.qubits)
    joined = followed(side_by_side(preparation, qubits, len(qubits) + qubits), ending.joining(np.arange(code.n)))
    assert protection(ending, ending.runs_of(joined), Protection(3, 3))[0] == Protection(2, 2)
    columns = code.stabilizers.toarray().T.tolist()
    twin = columns.index(columns[0], 1)  # no stabilizer tells it from qubit 0
    harmed = replace(joined, table=np.concatenate([joined.table, ops(Op.CX, [0, 0], twin)]))
    assert protection(ending, ending.runs_of(harmed), Protection(3, 3))[0].readout == 1


def test_two_copies_are_placed_on_a_grid():
    routed = qtower.route("h-code:2", backend="grid:6,6", form="cultivation", basis="bell")
    assert (routed.fault_distance, routed.readout_order, len(routed.circuits)) == (2, 2, 1)


def test_both_readouts_are_reported(cli):
    zeros, ones = "0" * 7, "1" * 7
    bell = {f"{zeros}{zeros} 00": 500, f"{ones}{zeros} 00": 490, f"{ones}{ones} 00": 10, f"{zeros}{zeros} 01": 7}
    bell[f"0000001{zeros} 00"] = bell[f"{zeros}0000001 00"] = 1
    plain = {f"{zeros} 0": 700, f"{ones} 0": 300}
    Path("bell.json").write_text(json.dumps(bell))
    Path("all.json").write_text(json.dumps({"X": plain, "Y": plain, "bell": bell}))
    alone = cli.json("decode steane bell.json --form cultivation --basis bell")
    assert (alone["shots"], alone["accepted"], alone["error"], alone["fidelity"]) == (1009, 1000, 0.01, None)
    both = cli.json("decode steane all.json --form cultivation")
    assert (both["error"], both["fidelity"]) == (0.01, pytest.approx((1 + 0.8 / 2**0.5) / 2))
    assert cli("decode steane all.json --form cultivation") == 0
    assert "logical fidelity" in cli.out
    assert "0.01 " in cli.out
    assert "--basis bell" in cli.refusal("decode steane bell.json --form cultivation")
    assert "--basis chooses" in cli.refusal("decode 15-to-1 bell.json --basis bell")
