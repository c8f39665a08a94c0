"""A placed circuit in a device's own gates, with what it costs there."""

from dataclasses import dataclass, field
from math import prod
from typing import TYPE_CHECKING, NamedTuple

from qtower.circuit.model import Circuit
from qtower.hardware.devices.backends import Device
from qtower.hardware.devices.calibration import DEAD_ERROR
from qtower.hardware.devices.noise import DeviceNoise, uses_in
from qtower.hardware.readout.bases import Ending
from qtower.hardware.readout.own_test import OwnTest
from qtower.support.display import shows
from qtower.support.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import CircuitInstruction


@shows(
    "backend form two_qubit_gates depth qubits", "t_count fault_distance readout_order calibrated_error method notes"
)
@dataclass(frozen=True, kw_only=True)
class Routed:
    """A circuit on a device's own qubits and gates. `circuits` lists the Qiskit circuits to give to SamplerV2.

    A fault-tolerant form has two, which read the state in the X and the Y basis, or one that reads two copies.
    `circuit` is the first or only one.
    `depth` counts layers of two-qubit gates, and `qubits` lists the device qubits in use. `calibrated_error` is the
    chance that any gate or measurement fails, by the device's calibration, or None if it has none.

    The rest is for those forms and users' circuits. `tested` is the routed gates, with a perfect test as their end.
    Its `fault_distance` is None unless it is exact, and was `unrouted_distance` before routing. No set of fewer
    than `readout_order` faults shifts the figure that `decode` reports.

    >>> import qtower
    >>> routed = qtower.route("15-to-1", backend="line:5")
    >>> routed.form, routed.t_count, routed.qubits
    ('compact', 15, (0, 1, 2, 3, 4))
    """

    circuit: "QuantumCircuit"
    backend: str
    form: str
    two_qubit_gates: int
    depth: int
    qubits: tuple[int, ...]
    t_count: int
    method: str = "proved equal to the original, with every T gate kept"
    calibrated_error: float | None = None
    notes: tuple[str, ...] = ()
    tested: Circuit | None = None
    fault_distance: int | None = None
    fault_distance_bounds: tuple[int | None, int | None] | None = None
    unrouted_distance: int | None = None
    readout_order: int | None = None
    _others: tuple["QuantumCircuit", ...] = ()
    _ending: Ending | OwnTest | None = field(default=None, compare=False)

    @property
    def circuits(self) -> list["QuantumCircuit"]:
        return [self.circuit, *self._others]

    @property
    def text(self) -> str:
        """`circuit` in OpenQASM 3."""
        from qiskit import qasm3

        return str(qasm3.dumps(self.circuit))


def ending_of(routed: Routed) -> Ending | OwnTest | None:
    return routed._ending


class Cost(NamedTuple):
    """The better of two is the lower."""

    failure: float  # the chance that any gate or measurement fails
    gates: int
    depth: int


def _is_pair(instruction: "CircuitInstruction") -> bool:
    return len(instruction.qubits) == 2 and not instruction.is_directive()


def cost_of(routed: "QuantumCircuit", device: Device) -> Cost:
    errors = list(map(DeviceNoise(device.target).error, uses_in(routed)))
    if max(errors, default=0) >= DEAD_ERROR:
        raise InputError(f"Qiskit moved it onto a dead part of {device.name}")
    return Cost(1 - prod(1 - error for error in errors), sum(map(_is_pair, routed.data)), routed.depth(_is_pair))


def described(routed: "QuantumCircuit", device: Device, form: str, t_count: int) -> Routed:
    cost, notes = cost_of(routed, device), []
    if cost.failure:
        notes.append(
            f"by the calibration of {device.name}, some gate or measurement fails in {cost.failure:.1%} "
            "of shots; that estimate leaves out idling and crosstalk"
        )
    if device.dead_parts:
        notes.append(f"left out {device.dead_parts}")
    return Routed(
        circuit=routed,
        backend=device.name,
        form=form,
        two_qubit_gates=cost.gates,
        depth=cost.depth,
        qubits=tuple(sorted({qubit for use in uses_in(routed) for qubit in use.qubits})),
        t_count=t_count,
        calibrated_error=cost.failure or None,
        notes=tuple(notes),
    )
