import json
from dataclasses import replace
from functools import cache
from math import cos, pi, sin
from pathlib import Path

import numpy as np
import pytest
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import SamplerV2

import qtower
from qtower.circuit.model import ARG, TURN, Op, assemble, ops
from qtower.codes.code import CorrectedCode
from qtower.hardware.devices.backends import resolve_device
from qtower.hardware.readout.bases import Readout
from qtower.hardware.readout.judging import Protection, protection
from qtower.hardware.routing.moves import STYLES, find_moves
from qtower.hardware.routing.wires import Moved, as_wires, region_for, with_moves
from qtower.synthesis.encoder import encoder_for
from qtower.synthesis.routine import encode
from tests.hardware.devices import device, injected, measured_last
from tests.helpers import STEANE

GOAL = Protection(2, 2)


@cache
def on_a_grid():
    return qtower.route("h-code:2", backend="grid:4,4", form="cultivation")


def h_code_preparation():
    code = qtower.load("h-code:2")
    return qtower.compile_circuit(code, form="cultivation", keep_outputs=True), Readout(code, 3)


def test_a_grid_keeps_the_distance_and_the_readout_order():
    routed = on_a_grid()
    assert (routed.unrouted_distance, routed.fault_distance, routed.readout_order) == (2, 2, 2)
    assert qtower.faults(routed.tested).distance == 2
    assert routed.two_qubit_gates <= 32
    coupled = set(CouplingMap.from_grid(4, 4).get_edges())
    for circuit in routed.circuits:
        pairs = [tuple(circuit.find_bit(q).index for q in step.qubits) for step in circuit.data if step.name == "cx"]
        assert len(pairs) == routed.two_qubit_gates
        assert set(pairs) <= coupled


def test_without_z_checks_of_its_own_one_fault_shifts_the_readout():
    preparation, readout = h_code_preparation()
    assert protection(readout, readout.runs_of(preparation), GOAL)[0] == Protection(distance=2, readout=1)


@pytest.mark.parametrize(("seed", "measure_last"), [(0, False), (1, True)])
def test_moves_that_swap_no_two_wires_keep_the_distance_on_heavy_hexagons(seed, measure_last):
    preparation, readout = h_code_preparation()
    calibration, rng = resolve_device(CouplingMap.from_heavy_hex(5)).calibration, np.random.default_rng(seed)
    region, wires = region_for(calibration, 8, True, rng), as_wires(preparation, measure_last=measure_last)
    forbidden = np.zeros((wires.count, wires.count), np.bool_)
    moves = find_moves(wires.needs, region, forbidden, [STYLES[seed]], rng)
    moved = with_moves(preparation, wires, moves, region)
    assert moved.swapped == []
    assert moved.circuit.two_qubit_gates > preparation.two_qubit_gates
    assert protection(readout, readout.runs_of(moved.circuit), Protection(2, 1))[0] == Protection(2, 1)


def test_a_routing_that_loses_the_distance_says_so(cli, monkeypatch):
    def with_a_swap_of_two_data_qubits(router, circuit):
        columns = qtower.load("h-code:2").stabilizers.toarray().T.tolist()
        twin = columns.index(columns[0], 1)  # no stabilizer tells it from qubit 0
        table = np.concatenate([circuit.table, ops(Op.CX, [0, twin, 0], [twin, 0, twin])])
        places = tuple({0: twin, twin: 0}.get(qubit, qubit) for qubit in circuit.output_qubits)
        swapped = replace(circuit, table=table, output_qubits=places)
        return Moved(swapped, list(range(circuit.qubits)), [])

    monkeypatch.setattr("qtower.hardware.routing.careful.Router.best", with_a_swap_of_two_data_qubits)
    report = cli.json("hardware h-code:2 --form cultivation --backend full:9 --fault-distance 2", status=1)
    assert (report["unrouted_distance"], report["fault_distance"], report["ok"]) == (2, 1, False)
    assert any("routing lowered it from 2" in note for note in report["notes"])


def test_a_routing_that_changes_the_circuit_is_refused(cli, monkeypatch):
    def without_its_last_cnot(router, circuit):
        kept = np.arange(len(circuit.table)) != np.flatnonzero(circuit.where(Op.CX))[-1]
        return Moved(replace(circuit, table=circuit.table[kept]), list(range(circuit.qubits)), [])

    monkeypatch.setattr("qtower.hardware.routing.careful.Router.best", without_its_last_cnot)
    assert "proved equal" in cli.refusal("hardware h-code:2 --form cultivation --backend full:9")


def test_a_device_with_no_reset_gets_fresh_ancillas():
    routed = qtower.route("h-code:2", backend=device(16, reset=False), form="cultivation")
    assert routed.fault_distance == 2
    assert "reset" not in routed.circuit.count_ops()


def test_what_hardware_writes_is_a_target(cli):
    assert cli("hardware 15-to-1 --backend line:5 --form compact -o plain.qasm") == 0
    assert cli.json("verify plain.qasm --shots 100000")["ok"]
    assert cli.json("faults plain.qasm -p 0.001")["coefficient"] == pytest.approx(35)
    assert cli.json("simulate plain.qasm -p 0.01 --shots 1e6 --seed 1")["acceptance"] == pytest.approx(0.86, abs=0.002)

    Path("tested.qasm").write_text(qtower.export(on_a_grid().tested, format="qasm3"))
    assert cli.json("faults tested.qasm")["distance"] == 2
    Path("run.qasm").write_text(on_a_grid().text)
    report = cli.json("simulate run.qasm --shots 1000")
    assert (report["acceptance"], report["error"]) == (1, None)


@pytest.mark.parametrize(
    ("name", "form", "level"),
    [
        ("steane", "cultivation", 3),
        ("15-to-1", "cultivation", 4),
        ("15-to-1", "verified", 3),
        ("steane", "verified", 2),
    ],
)
def test_a_noiseless_run_shows_the_right_state(name, form, level):
    routed = injected(name, level, f"full:{qtower.load(name).n}")
    result = SamplerV2(seed=1).run(list(map(measured_last, routed.circuits)), shots=4000).result()
    logical = qtower.load(name).logicals.toarray()[0] == 1
    for bits, mean in ((result[0].data.readout_x, cos), (result[1].data.readout_y, sin)):
        parities = bits.to_bool_array(order="little")[:, logical].sum(axis=1) % 2
        assert 1 - 2 * parities.mean() == pytest.approx(mean(2 * pi / 2**level), abs=0.06)
    report = qtower.decode(name, result[::-1], form=form)
    assert report.acceptance == 1
    assert report.fidelity > 0.97
    with pytest.raises(qtower.InputError, match="give its form"):
        qtower.decode("15-to-1", result)
    with pytest.raises(qtower.InputError, match="is that of the Y basis"):
        qtower.decode(name, {"X": result[1], "Y": result[0]}, form=form)


def test_the_y_readout_undoes_a_clifford_correction_and_its_proof_can_fail():
    matrix = qtower.load("bravyi-haah:2").matrix.toarray()
    code = CorrectedCode(logicals=matrix[:2], stabilizers=matrix[2:])
    assert code.correction
    encoder = encoder_for(code, "none")
    parts = [ops(Op.PREP_X, encoder.inputs), *encode(encoder), qtower.compile_circuit(code, form="gate").table]
    preparation, readout = assemble(code.n, parts, output_qubits=tuple(range(code.n))), Readout(code, 3)
    runs = readout.runs_of(preparation)
    assert protection(readout, runs, Protection(1, 1))[0] == Protection(1, 1)
    table = runs["Y"].circuit.table.copy()
    table[len(preparation.table), ARG] ^= TURN // 2
    runs["Y"] = replace(runs["Y"], circuit=replace(runs["Y"].circuit, table=table))
    with pytest.raises(qtower.InputError, match="does not prepare the right state"):
        protection(readout, runs, Protection(1, 1))


def test_counts_files_give_the_fidelity(cli):
    stabilizer = "".join(map(str, STEANE[0][::-1]))
    x = {"0000000 00": 500, f"{stabilizer} 00": 300, "1111111 00": 200, "0000001 00": 600, "0000000 10": 400}
    y = {"000000000": 700, "111111100": 300}
    for name, content in (("x.json", x), ("y.json", y), ("both.json", {"Y": y, "X": x}), ("list.json", [x, y])):
        Path(name).write_text(json.dumps(content))
    for files in ("x.json y.json", "both.json", "list.json"):
        report = cli.json(f"decode steane {files} --form cultivation")
        assert (report["shots"], report["accepted"]) == (3000, 2000)
        assert report["fidelity"] == pytest.approx((1 + (0.6 + 0.4) / 2**0.5) / 2)
        spread = 1.96 * ((0.8 * 0.2 + 0.7 * 0.3) / 2000) ** 0.5
        assert report["fidelity_interval"] == pytest.approx(report["fidelity"] + np.array([-spread, spread]), abs=0.002)
    assert cli("decode steane both.json --form cultivation") == 0
    assert "logical fidelity" in cli.out
    nothing = qtower.decode("steane", [x, {"0000001 00": 5}], form="cultivation")
    assert (nothing.fidelity, nothing.error, nothing.fidelity_interval) == (None, None, (0, 1))


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"0000000 0": 1}, "which basis"),
        ({"X": {"0000000 0": 1}}, "no shots in the Y basis"),
        ({"X": {"0000000 0": 1}, "Z": {}}, "'Z' where it does not belong"),
        ([{"0000000 0": 1}, {"0000000 00": 1}], "different lengths"),
        ([{"0 0000000": 1}] * 2, "the code has 7 qubits"),
        ([{"0x0": 1}] * 2, "in binary"),
        ([{"0000000 0": 0.5}] * 2, "not a whole number"),
        (5, "cannot read counts"),
    ],
)
def test_bad_counts_of_a_readout_are_refused(counts, message):
    with pytest.raises(qtower.InputError, match=message):
        qtower.decode("steane", counts, form="cultivation")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("steane --form cultivation --backend line:5", "even without ancillas"),
        ("15-to-1 --backend line:5 --basis Y", "--basis chooses"),
        ("15-to-1 --backend line:5 --fault-distance 2", "needs --form"),
        ("steane --form verified --backend line:9 --basis Z", "basis"),
        ("hypercube:3 --form verified --backend full:12", "use --basis bell"),
    ],
)
def test_what_cannot_be_routed_is_refused(cli, line, message):
    assert message in cli.refusal(f"hardware {line}")


@pytest.mark.parametrize("qubits", [7, 8])
def test_a_small_device_gets_the_readout_that_it_has_room_for(qubits):
    routed = qtower.route("h-code:2", backend=f"full:{qubits}", form="cultivation")
    assert (routed.fault_distance, len(routed.qubits)) == (2, qubits)
    assert routed.readout_order == 2 or qubits == 7
