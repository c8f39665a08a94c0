import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate
from qiskit.transpiler import InstructionProperties, Target
from qiskit_ibm_runtime.fake_provider import FakeTorino

import qtower
from qtower.hardware.routing.equivalence import NotProvedError, prove_equivalent
from validation.dead_parts import dead_uses


def line(qubits, cz=None, sx=None, measure=None):
    """A line of qubits on which every error is 0.001, but for those given."""

    def errors(places, given):
        return {place: InstructionProperties(error=(given or {}).get(place[0], 0.001)) for place in places}

    singles = [(q,) for q in range(qubits)]
    target = Target(num_qubits=qubits)
    target.add_instruction(CZGate(), errors([(q, q + 1) for q in range(qubits - 1)], cz))
    target.add_instruction(SXGate(), errors(singles, sx))
    target.add_instruction(Measure(), errors(singles, measure))
    for operation in (RZGate(Parameter("angle")), Reset()):
        target.add_instruction(operation, dict.fromkeys(singles))
    return target


@pytest.mark.parametrize(
    ("flaws", "left_out"),
    [
        ({"cz": {3: 1.0}, "measure": {9: 0.5}}, ["left out 1 dead qubit and 1 dead coupler"]),
        ({"sx": {3: 1.0, 9: 1.0}}, ["left out 2 dead qubits"]),
        ({"cz": {3: 0.05}, "measure": {9: 0.2}}, []),
    ],
)
def test_a_route_takes_the_only_good_stretch(flaws, left_out):
    routed = qtower.route("15-to-1", backend=line(12, **flaws), form="compact")
    assert routed.qubits == (4, 5, 6, 7, 8)
    assert list(routed.notes[1:]) == left_out
    counts = routed.circuit.count_ops()
    assert routed.calibrated_error == pytest.approx(1 - 0.999 ** (counts["cz"] + counts["sx"] + counts["measure"]))


def test_too_few_working_qubits_are_refused():
    with pytest.raises(qtower.InputError, match=r"needs 5 connected qubits .* has 4 once its 1 dead coupler"):
        qtower.route("15-to-1", backend=line(8, cz={3: 1.0}), form="compact")


def test_a_coupling_map_in_two_pieces():
    pairs = np.array([(0, 1), (3, 4), (4, 5), (5, 6), (6, 7)])
    routed = qtower.route("15-to-1", backend=pairs, form="compact")
    assert (routed.qubits, routed.calibrated_error) == ((3, 4, 5, 6, 7), None)


def test_spacetime_on_torino_avoids_its_dead_couplers():
    backend = FakeTorino()
    routed = qtower.route("15-to-1", backend=backend, form="spacetime")
    assert dead_uses(routed.circuit, backend.target) == 0
    assert routed.calibrated_error < 0.39
    broken = next(pair for pair, properties in backend.target["cz"].items() if properties.error == 1)
    routed.circuit.cz(*broken)
    assert dead_uses(routed.circuit, backend.target) == 1


@pytest.mark.parametrize("name", ["barrier", "reset", "id"])
def test_the_proof_does_not_know_a_gate_by_its_name(name):
    original, flip = QuantumCircuit(1, 1), QuantumCircuit(1, name=name)
    flip.x(0)
    routed = original.compose(flip.to_gate())
    for circuit in (original, routed):
        circuit.measure(0, 0)
    with pytest.raises(NotProvedError, match="differ"):
        prove_equivalent(original, routed)
