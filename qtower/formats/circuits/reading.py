"""Telling a circuit from any other target, and handing it to its reader."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, cast

from qtower.circuit.model import Circuit
from qtower.formats.circuits.registers import UNNAMED, Registers
from qtower.formats.circuits.stim_reader import looks_like_stim, read_stim
from qtower.formats.circuits.stim_syntax import exact_text

if TYPE_CHECKING:
    import stim
    from qiskit import QuantumCircuit

QPY_MAGIC = b"QISKIT"
_QASM_SUFFIXES = (".qasm", ".qasm2", ".qasm3")
_QASM_START = re.compile(r'(?:\s|//[^\n]*|/\*.*?\*/)*+(?:OPENQASM\b|include\s+"(?:stdgates|qelib1|hqslib1))', re.DOTALL)


def _is_instance(target: object, module: str, kind: str) -> bool:
    """A module that was never imported has no instances, so this imports nothing."""
    return isinstance(target, getattr(sys.modules.get(module), kind, ()))


def _from_qiskit(circuit: "QuantumCircuit", name: str, registers: Registers) -> Circuit:
    from qtower.formats.circuits.program_circuit import program_circuit
    from qtower.formats.circuits.qiskit_reader import read_qiskit

    return program_circuit(read_qiskit(circuit, name), registers)


def circuit_from_object(target: object, registers: Registers = UNNAMED) -> Circuit | None:
    """The circuit that a Python object holds, or None if it is no circuit."""
    if isinstance(target, Circuit):
        registers.require_unnamed(target.name)
        return target
    if _is_instance(target, "stim", "Circuit"):
        registers.require_unnamed("the stim circuit")
        return read_stim(exact_text(cast("stim.Circuit", target)), "the stim circuit")
    if _is_instance(target, "qiskit", "QuantumCircuit"):
        return _from_qiskit(target, "the Qiskit circuit", registers)
    return None


def circuit_from_file(data: bytes, text: str, name: str, registers: Registers = UNNAMED) -> Circuit | None:
    """The circuit in a file, or None if it holds no circuit. `text` is "" if the data is binary."""
    suffix = Path(name).suffix.lower()
    if data.startswith(QPY_MAGIC) or suffix == ".qpy":
        from qtower.formats.circuits.qiskit_reader import load_qpy

        return _from_qiskit(load_qpy(data, name), name, registers)
    if _QASM_START.match(text) or (suffix in _QASM_SUFFIXES and not looks_like_stim(text)):
        from qtower.formats.circuits.program_circuit import program_circuit
        from qtower.formats.circuits.qasm.statements import read_qasm

        return program_circuit(read_qasm(text, name), registers)
    if suffix == ".stim" or looks_like_stim(text):
        registers.require_unnamed(name)
        return read_stim(text, name)
    return None
