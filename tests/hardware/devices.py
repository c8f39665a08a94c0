"""Made-up devices for the tests, and a run that needs no search."""

from itertools import combinations

from qiskit.circuit import Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qtower
from qtower.circuit.model import Op, angle, assemble, ops, with_line_numbers
from qtower.hardware.devices.backends import resolve_device
from qtower.hardware.readout.bases import Readout
from qtower.hardware.routing.encoded import with_readout
from qtower.hardware.routing.placing import Prepared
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


def injection(code, level):
    """T_level|+> in each logical qubit, encoded with no check at all."""
    encoder = encoder_for(code, "none")
    rotations = ops(Op.PHASE, encoder.inputs, arg=angle(1, level), tag=range(code.k))
    parts = [ops(Op.PREP_X, encoder.inputs), rotations, *encode(encoder)]
    return assemble(code.n, parts, output_qubits=tuple(range(code.n)))


def read_out(preparation, ending, backend, distance=1):
    prepared = Prepared(with_line_numbers(preparation), None, 0)
    return with_readout(prepared, ending, "injected", distance, resolve_device(backend), seed=0)


def injected(name, level, backend):
    code = qtower.load(name)
    return read_out(injection(code, level), Readout(code, level), backend)


def on_aer(circuits, shots, cz, sx, measure, method="density_matrix"):
    """Aer's own channels, for these average infidelities."""
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(4 * cz / 3, 2), "cz")
    model.add_all_qubit_quantum_error(depolarizing_error(2 * sx, 1), ["sx", "x"])
    model.add_all_qubit_readout_error(ReadoutError([[1 - measure, measure], [measure, 1 - measure]]))
    simulator = AerSimulator(noise_model=model, method=method)
    return simulator.run(list(map(measured_last, circuits)), shots=shots, seed_simulator=1).result()


def measured_last(circuit):
    """The same circuit, if it reuses no qubit, in the order that lets Aer draw every shot from one state."""
    assert "reset" not in circuit.count_ops()
    result = circuit.copy_empty_like()
    for step in sorted(circuit.data, key=lambda step: step.name == "measure"):
        result.append(step)
    return result
