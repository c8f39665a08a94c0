"""From a circuit that needs no swap to the device's own gates, with its T gates guarded."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qtower.circuit.model import Circuit
from qtower.formats.circuits.qiskit_writer import to_qiskit
from qtower.hardware.devices.backends import Device
from qtower.hardware.routing.equivalence import NotProvedError, prove_equivalent
from qtower.support.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@contextmanager
def qiskit_refusals(device: Device) -> Iterator[None]:
    from qiskit.transpiler import TranspilerError

    try:
        yield
    except TranspilerError as error:
        reason = " ".join(error.message.split())[:200]
        raise InputError(f"Qiskit cannot map it to {device.name}: {reason}") from error


def translated(guarded: "QuantumCircuit", device: Device, layout: list[int], level: int, seed: int) -> "QuantumCircuit":
    """At one of Qiskit's optimization levels. Level 1 makes no new angles and no new swaps."""
    from qiskit import transpile

    placement = layout if device.target.num_qubits else None
    with qiskit_refusals(device):
        return transpile(
            guarded,
            target=device.target,
            initial_layout=placement,
            optimization_level=level,
            seed_transpiler=seed % 2**32,
        )


def with_registers(circuit: Circuit, sizes: Mapping[str, int], name: str) -> "QuantumCircuit":
    """A circuit in which each measurement is one check. Its checks fill registers of these sizes in turn."""
    from qiskit import ClassicalRegister, QuantumCircuit

    guarded = to_qiskit(circuit, protect=True)
    registers = [ClassicalRegister(size, register) for register, size in sizes.items() if size]
    return QuantumCircuit(*guarded.qregs, *registers, name=name).compose(guarded)


def require_equal(original: Circuit, routed: "QuantumCircuit", device: Device) -> None:
    """The rotations of the two are matched by their lines."""
    try:
        prove_equivalent(to_qiskit(original, protect=True), routed)
    except NotProvedError as error:
        raise InputError(f"no circuit for {device.name} could be proved equal to the original: {error}") from error
