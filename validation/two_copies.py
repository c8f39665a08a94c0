"""The two-copy readout on a simulated device, run on SymFT and decoded, beside its forecast.

Usage: python -m validation.two_copies

Every pair of the device's qubits is coupled. SymFT runs the routed gates, with depolarizing CZ gates and flipped
results, until about 100,000 shots are accepted. The interval must be within 30% of the error, and meet the forecast's.
"""

from collections.abc import Iterator
from itertools import combinations
from math import pi

import numpy as np
import symft
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.transpiler import InstructionProperties, Target

import qtower
from validation.common import finish, table, verdict

_ACCEPTED, _PRECISION = 100_000, 0.3
_RUNS = (("h-code:2", "cultivation", 0.008), ("8-to-ccz", "verified", 0.005))  # with each CZ's and result's error
_EIGHTHS = ("", "T", "S", "S T", "Z", "Z T", "S_DAG", "T_DAG")
_GATES = {"sx": "SQRT_X", "x": "X", "reset": "R"}


def _device(qubits: int, error: float) -> Target:
    target, singles = Target(num_qubits=qubits), [(qubit,) for qubit in range(qubits)]
    errors = ((Measure(), error), (Reset(), 0.0), (SXGate(), 0.0), (XGate(), 0.0), (RZGate(Parameter("angle")), 0.0))
    for operation, rate in errors:
        target.add_instruction(operation, {place: InstructionProperties(error=rate) for place in singles})
    pairs = combinations(range(qubits), 2)
    target.add_instruction(CZGate(), {pair: InstructionProperties(error=error) for pair in pairs})
    return target


def _on_symft(circuit: QuantumCircuit, error: float, shots: int) -> dict[str, int]:
    """Counts, as Qiskit would key them. An average infidelity r of a CZ is a Pauli fault with chance 5r/4."""
    lines, bits = [], []
    for step in circuit.data:
        qubits = " ".join(str(circuit.find_bit(qubit).index) for qubit in step.qubits)
        if step.name == "rz":
            lines += [f"{gate} {qubits}" for gate in _EIGHTHS[round(step.params[0] / (pi / 4)) % 8].split()]
        elif step.name == "cz":
            lines += [f"CZ {qubits}", f"DEPOLARIZE2({5 * error / 4}) {qubits}"]
        elif step.name == "measure":
            lines.append(f"M({error}) {qubits}")
            bits.append(circuit.find_bit(step.clbits[0]).index)
        elif step.name != "barrier":
            lines.append(f"{_GATES[step.name]} {qubits}")
    results = np.asarray(symft.Circuit("\n".join(lines)).sample(shots=shots, seed=1), np.uint8)
    keys, counts = np.unique(results[:, np.argsort(bits)[::-1]], axis=0, return_counts=True)
    return {"".join(map(str, key)): count for key, count in zip(keys.tolist(), counts.tolist(), strict=True)}


def _shown(found: qtower.Statistics) -> str:
    return f"{found.error:.2e} [{found.error_interval[0]:.2e}, {found.error_interval[1]:.2e}]"


def _rows() -> Iterator[list[object]]:
    for name, form, error in _RUNS:
        device = _device(20, error)
        routed = qtower.route(name, backend=device, form=form, basis="bell")
        predicted = qtower.simulate(routed, backend=device, shots=2_000_000, seed=1)
        counts = _on_symft(routed.circuit, error, round(_ACCEPTED / predicted.acceptance))
        run = qtower.decode(name, counts, form=form, basis="bell")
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
