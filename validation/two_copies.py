"""The two-copy readout on a simulated device, run on Aer and decoded, beside its forecast.

Usage: python -m validation.two_copies

Every pair of the device's qubits is coupled. Aer runs the routed gates with its own depolarizing channels and flipped
results, until about 100,000 shots are accepted. The interval must be within 30% of the error, and meet the forecast's.
"""

from collections.abc import Iterator
from itertools import combinations

from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qtower
from validation.common import finish, table, verdict

_ACCEPTED, _PRECISION = 100_000, 0.3
_RUNS = (("h-code:2", "cultivation", 0.003),)  # with the error of each CZ and each measurement


def _device(qubits: int, error: float) -> Target:
    """It has no reset, so every measurement can come last."""
    target, singles = Target(num_qubits=qubits), [(qubit,) for qubit in range(qubits)]
    errors = ((Measure(), error), (SXGate(), 0.0), (XGate(), 0.0), (RZGate(Parameter("angle")), 0.0))
    for operation, rate in errors:
        target.add_instruction(operation, {place: InstructionProperties(error=rate) for place in singles})
    pairs = combinations(range(qubits), 2)
    target.add_instruction(CZGate(), {pair: InstructionProperties(error=error) for pair in pairs})
    return target


def _on_aer(circuit: QuantumCircuit, error: float, shots: int) -> object:
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(4 * error / 3, 2), "cz")
    model.add_all_qubit_readout_error(ReadoutError([[1 - error, error], [error, 1 - error]]))
    ordered = circuit.copy_empty_like()
    for step in sorted(circuit.data, key=lambda step: step.name == "measure"):
        ordered.append(step)
    simulator = AerSimulator(
        noise_model=model, method="statevector", shot_branching_enable=True, shot_branching_sampling_enable=True
    )
    return simulator.run(ordered, shots=shots, seed_simulator=1).result()


def _shown(found: qtower.Statistics) -> str:
    return f"{found.error:.2e} [{found.error_interval[0]:.2e}, {found.error_interval[1]:.2e}]"


def _rows() -> Iterator[list[object]]:
    for name, form, error in _RUNS:
        device = _device(20, error)
        routed = qtower.route(name, backend=device, form=form, basis="bell")
        predicted = qtower.simulate(routed, backend=device, shots=5_000_000, seed=1)
        run = qtower.decode(name, _on_aer(routed.circuit, error, round(_ACCEPTED / predicted.acceptance)), form=form)
        (low, high), seen = run.error_interval, run.error or 0.0
        ok = (1 - _PRECISION) * seen <= low and high <= (1 + _PRECISION) * seen
        ok &= low <= predicted.error_interval[1] and predicted.error_interval[0] <= high
        figures = [f"{run.acceptance:.3f}", f"{predicted.acceptance:.3f}", _shown(run), _shown(predicted)]
        yield [name, error, run.accepted, *figures, f"{predicted.state_error:.2e}", verdict(ok)]


def main() -> None:
    headers = ["Code", "Device error", "Accepted", "Acceptance", "Forecast", "Error", "Forecast", "By a perfect test"]
    finish(table([*headers, "Verdict"], _rows()))


if __name__ == "__main__":
    main()
