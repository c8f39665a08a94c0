"""The gates that OpenQASM has built in, and those of the three files that it may include."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from math import pi

from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Operation, library

from qtower.support.errors import InputError


@dataclass(frozen=True)
class LibraryGate:
    """`phase` is the angle by which the specification's matrix is ahead of Qiskit's."""

    parameters: int
    qubits: int
    make: Callable[..., Operation | None]  # None for a gate that only waits
    phase: Callable[..., float] = lambda *angles: 0.0


def _xx_yy_zz(alpha: float, beta: float, gamma: float) -> Operation:
    circuit = QuantumCircuit(2, name="Rxxyyzz")
    circuit.rxx(alpha, 0, 1)
    circuit.ryy(beta, 0, 1)
    circuit.rzz(gamma, 0, 1)
    return circuit.to_gate()


def _qelib1(*, only_built_in: bool = False) -> dict[str, LibraryGate]:
    """With the gates that Qiskit has added to that file, which its own reader has even if nothing is included."""
    known = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.builtin or not only_built_in]
    gates = {gate.name: LibraryGate(gate.num_params, gate.num_qubits, gate.constructor) for gate in known}
    return gates | {"delay": LibraryGate(1, 1, lambda duration: None)}


def _hqslib1() -> dict[str, LibraryGate]:
    """Quantinuum's. Its `c3sqrtx` and `c4x` are not the gates of those names, and are left out."""
    shared = {name: gate for name, gate in _qelib1().items() if name not in ("c3sqrtx", "c4x")}
    return shared | {
        "Rz": LibraryGate(1, 1, library.RZGate),
        "U1q": LibraryGate(2, 1, library.RGate),
        "ZZ": LibraryGate(0, 2, partial(library.RZZGate, pi / 2)),
        "RZZ": LibraryGate(1, 2, library.RZZGate),
        "Rxxyyzz": LibraryGate(3, 2, _xx_yy_zz),
        "cs": LibraryGate(0, 2, library.CSGate),
        "csdg": LibraryGate(0, 2, library.CSdgGate),
        "cu3": LibraryGate(3, 2, lambda theta, phi, lam: library.CUGate(theta, phi, lam, -(phi + lam) / 2)),
    }


def _stdgates() -> dict[str, LibraryGate]:
    """With `sxdg`, which Cirq writes although the file lacks it."""
    known = qasm3.STDGATES_INC_GATES
    return {gate.name: LibraryGate(gate.num_params, gate.num_qubits, gate.constructor) for gate in known} | {
        "u2": LibraryGate(2, 1, library.U2Gate, lambda phi, lam: -(phi + lam) / 2),
        "u3": LibraryGate(3, 1, library.U3Gate, lambda theta, phi, lam: -(phi + lam) / 2),
        "sxdg": LibraryGate(0, 1, library.SXdgGate),
    }


FILES = {"stdgates.inc": _stdgates, "qelib1.inc": _qelib1, "hqslib1.inc": _hqslib1}


def built_in_gates(version: int) -> dict[str, LibraryGate]:
    if version == 3:
        return {"U": LibraryGate(3, 1, library.UGate, lambda theta, phi, lam: theta / 2)}
    return _qelib1(only_built_in=True) | {
        "U": LibraryGate(3, 1, library.UGate),
        "CX": LibraryGate(0, 2, library.CXGate),
    }


@cache
def included_gates(file: str) -> dict[str, LibraryGate]:
    if file not in FILES:
        raise InputError(f"qtower includes only {', '.join(FILES)}: paste the text of {file[:60]!r} in its place")
    return FILES[file]()
