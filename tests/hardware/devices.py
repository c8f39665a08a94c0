"""Made-up devices for the tests, and a run that needs no search."""

from itertools import combinations

from qiskit.circuit import Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

import qtower
from qtower.circuit.model import Op, angle, assemble, ops
from qtower.hardware.devices.backends import resolve_device
from qtower.hardware.readout.bases import Readout
from qtower.hardware.routing.encoded import route_encoded
from qtower.synthesis.encoder import encoder_for
from qtower.synthesis.routine import encode


def device(qubits, pairs=None, *, cz=0.0, sx=0.0, measure=0.0, seconds=None, t1=None, t2=None, reset=True):
    """Every pair is coupled unless `pairs` says otherwise. `seconds` is the length of a CZ and of a measurement."""
    properties = None if t1 is None else [QubitProperties(t1=t1, t2=t2)] * qubits
    target = Target(num_qubits=qubits, qubit_properties=properties)
    singles = [(qubit,) for qubit in range(qubits)]
    operations = [
        (CZGate(), pairs or list(combinations(range(qubits), 2)), cz, seconds),
        (Measure(), singles, measure, seconds),
        (SXGate(), singles, sx, None),
        (XGate(), singles, sx, None),
        (RZGate(Parameter("angle")), singles, 0.0, None),
    ]
    if reset:
        operations.append((Reset(), singles, 0.0, None))
    for operation, places, error, duration in operations:
        target.add_instruction(operation, {place: InstructionProperties(duration, error) for place in places})
    return target


def injected(name, level, backend):
    """T_level|+> in each logical qubit, encoded with no check at all, and routed with its readout."""
    code = qtower.load(name)
    encoder = encoder_for(code, "none")
    rotations = ops(Op.PHASE, encoder.inputs, arg=angle(1, level), tag=range(code.k))
    parts = [ops(Op.PREP_X, encoder.inputs), rotations, *encode(encoder)]
    preparation = assemble(code.n, parts, output_qubits=tuple(range(code.n)))
    return route_encoded(preparation, Readout(code, level), "injected", 1, resolve_device(backend), seed=0)


def measured_last(circuit):
    """The same circuit, if it reuses no qubit, in the order that lets Aer draw every shot from one state."""
    assert "reset" not in circuit.count_ops()
    result = circuit.copy_empty_like()
    for step in sorted(circuit.data, key=lambda step: step.name == "measure"):
        result.append(step)
    return result
