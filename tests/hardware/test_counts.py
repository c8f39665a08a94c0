"""Counts are read by the names of their registers, and the checks are never dropped in silence."""

import json
from pathlib import Path

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator

import qtower


def with_one_flip(flipped, **sizes):
    """Registers in the order given. Bit 0 of one of them reads 1."""
    registers = [ClassicalRegister(size, name) for name, size in sizes.items()]
    circuit = QuantumCircuit(QuantumRegister(sum(sizes.values()), "q"), *registers)
    if flipped:
        circuit.x(circuit.clbits.index(registers[list(sizes).index(flipped)][0]))
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def results_of(circuit):
    result = AerSimulator().run(circuit, shots=4).result()
    saved = {"results": [{key: result.to_dict()["results"][0][key] for key in ("header", "data")}]}
    Path("result.json").write_text(json.dumps(saved))
    return result, result.get_counts(), "result.json", StatevectorSampler().run([circuit], shots=4).result()


@pytest.mark.parametrize("sizes", [{"checks": 4, "outputs": 1}, {"outputs": 1, "checks": 4}])
@pytest.mark.parametrize(("flipped", "expected"), [("checks", (0, 0)), ("outputs", (4, 4))])
def test_named_registers_are_read_in_any_order(sizes, flipped, expected):
    for result in results_of(with_one_flip(flipped, **sizes)):
        report = qtower.decode("15-to-1", result)
        assert (report.accepted, report.errors) == expected


@pytest.mark.parametrize("order", [("checks", "outputs"), ("outputs", "checks")])
def test_plain_counts_follow_the_order_that_the_file_declares(order):
    sizes = dict.fromkeys(order, 2)
    Path("mine.qasm").write_text(qasm3.dumps(with_one_flip(None, **sizes)))
    (key,) = AerSimulator().run(with_one_flip("outputs", **sizes), shots=1).result().get_counts()
    for target in ("mine.qasm", with_one_flip(None, **sizes)):
        for text in (key, key.replace(" ", ""), hex(int(key.replace(" ", ""), 2))):
            report = qtower.decode(target, {text: 3})
            assert (report.accepted, report.errors) == (3, 3)
            assert f"read as {order[1]}, then {order[0]}" in report.notes[0]


def test_a_readout_is_read_by_its_names():
    x, y = (
        with_one_flip(flipped, **{name: 7}, checks=7)
        for name, flipped in (("readout_x", "checks"), ("readout_y", None))
    )
    report = qtower.decode(
        "steane",
        AerSimulator().run([y, x, with_one_flip(None, checks=7, readout_x=7)], shots=4).result(),
        form="cultivation",
    )
    assert (report.shots, report.accepted) == (12, 8)


def test_one_register_alone_is_not_taken_for_the_whole():
    circuits = [with_one_flip("checks", checks=2, **{name: 7}) for name in ("readout_x", "readout_y")]
    x, y = StatevectorSampler().run(circuits, shots=4).result()
    for counts in (
        [x.data.readout_x, y.data.readout_y],
        [x.data.readout_x.get_counts(), y.data.readout_y.get_counts()],
    ):
        with pytest.raises(qtower.InputError, match="no checks"):
            qtower.decode("steane", counts, form="cultivation")
    with pytest.warns(UserWarning, match="no checks"):  # at fault distance 1 this form has none
        assert "no checks" in qtower.decode("steane", counts, form="verified").notes[0]


@pytest.mark.parametrize(
    ("target", "form", "sizes", "message"),
    [
        ("15-to-1", None, {"outputs": 1}, "needs outputs"),
        ("15-to-1", None, {"syndrome": 4, "outputs": 1}, "has the registers"),
        ("15-to-1", None, {"checks": 1, "outputs": 4}, "has the registers"),
        ("steane", "cultivation", {"flags": 2, "readout_x": 7}, "no register `checks`"),
        ("steane", "cultivation", {"checks": 2, "readout_x": 6}, "needs readout_x"),
    ],
)
def test_wrong_registers_are_refused(target, form, sizes, message):
    for result in results_of(with_one_flip(None, **sizes)):
        with pytest.raises(qtower.InputError, match=message):
            qtower.decode(target, result, form=form)


def test_a_register_that_is_left_out_is_named():
    result, *_ = results_of(with_one_flip("flags", checks=4, flags=1, outputs=1))
    report = qtower.decode("15-to-1", result)
    assert report.accepted == 4
    assert "flags" in report.notes[0]


def test_counts_for_each_register_apart_are_refused():
    with pytest.raises(qtower.InputError, match="separate counts"):
        qtower.decode("15-to-1", {"checks": {"0000": 5}, "outputs": {"0": 5}})
