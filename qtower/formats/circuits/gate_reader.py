"""The one way in for a user's own gate. A file's language is told by its content."""

import os
import re
from dataclasses import replace
from functools import partial

import stim

from qtower.circuit.model import Circuit
from qtower.formats.circuits.gate import Gate
from qtower.formats.circuits.reading import QPY_MAGIC
from qtower.formats.circuits.stim_gate import from_circuit, from_stim
from qtower.formats.circuits.stim_syntax import exact_text
from qtower.support.files import decode_text, read_bytes

# stim has no such word, and no semicolon outside a tag or a comment.
_QASM_LINE = re.compile(r"^[ \t]*(?:OPENQASM|//|/\*|(?:[^#;[\n]|\[[^\]\n]*\])*;)", re.MULTILINE)


def _from_qiskit(source: object, name: str) -> Gate:
    from qtower.formats.circuits.program_gate import program_gate
    from qtower.formats.circuits.qiskit_reader import as_qiskit_circuit, read_qiskit

    return program_gate(partial(read_qiskit, as_qiskit_circuit(source, name), name))


def _read_file(path: str) -> Gate:
    data = read_bytes(path)
    if data.startswith(QPY_MAGIC):
        from qtower.formats.circuits.qiskit_reader import load_qpy

        return _from_qiskit(load_qpy(data, path), path)
    text = decode_text(data, path)
    if not _QASM_LINE.search(text):
        return from_stim(text, path)
    from qtower.formats.circuits.program_gate import program_gate
    from qtower.formats.circuits.qasm.statements import read_qasm

    return program_gate(partial(read_qasm, text, path))


def read_gate(source: object) -> Gate:
    name = "the gate"
    if isinstance(source, str | os.PathLike):
        return _read_file(os.fsdecode(source))
    if isinstance(source, stim.Tableau):  # it has a size of its own, and I on its last qubit keeps that
        gate = from_stim(f"{source.to_circuit()}\nI {max(len(source) - 1, 0)}", name)
        return replace(gate, declares_qubits=True)
    if isinstance(source, stim.Circuit):
        return from_stim(exact_text(source), name)
    if isinstance(source, Circuit) and not source.labels:
        return from_circuit(source)
    return _from_qiskit(source, name)
