"""A state-vector machine with classical variables, and the gates of OpenQASM as its specification gives them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import pi

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complex128]  # its first qubit is the highest bit of an index


@dataclass(frozen=True)
class Branch:
    """One history of results. The squared norm of its state is its chance."""

    state: Matrix  # with an axis for each qubit
    values: dict[str, float] = field(default_factory=dict)  # each bit, such as "c[2]", and each number
    jump: str = ""  # break, continue or end, until it lands

    def with_values(self, names: Iterable[str], values: Iterable[float]) -> "Branch":
        return replace(self, values=self.values | dict(zip(names, values, strict=True)))

    def number(self, bits: Sequence[str]) -> int:
        return sum(int(self.values.get(bit, 0)) << place for place, bit in enumerate(bits))

    def after(self, matrix: Matrix, qubits: Sequence[int]) -> "Branch":
        count = len(qubits)
        state = np.tensordot(matrix.reshape([2] * 2 * count), self.state, (list(range(count, 2 * count)), list(qubits)))
        return replace(self, state=np.moveaxis(state, range(count), qubits))

    def measured(self, qubit: int, bit: str) -> list["Branch"]:
        both = [self.after(diagonal(1 - value, value), [qubit]).with_values([bit], [value]) for value in (0, 1)]
        return [branch for branch in both if branch.chance > 1e-22]

    def reset(self, qubit: int) -> list["Branch"]:
        """Two histories that end in the same state are kept as one."""
        found = [branch.after(X, [qubit]) if branch.values["_"] else branch for branch in self.measured(qubit, "_")]
        first, last = found[0], found[-1]
        along_first = first.state * np.vdot(first.state, last.state) / first.chance
        if np.abs(last.state - along_first).max() < 1e-14:
            return [replace(first, state=first.state * np.sqrt(self.chance / first.chance))]
        return found

    @property
    def chance(self) -> float:
        return float(np.vdot(self.state, self.state).real)


Effect = Callable[[Branch], list[Branch]]


def in_turn(effects: Iterable[Effect], start: Branch) -> list[Branch]:
    branches = [start]
    for effect in effects:
        branches = [later for branch in branches for later in ([branch] if branch.jump else effect(branch))]
    return branches


def all_zero(qubits: int) -> Branch:
    state = np.zeros([2] * qubits, np.complex128)
    state.flat[0] = 1
    return Branch(state)


def diagonal(*entries: complex) -> Matrix:
    return np.diag(np.array(entries, np.complex128))


def controlled(matrix: Matrix, on: int = 1) -> Matrix:
    return (np.kron(diagonal(1 - on, on), matrix) + np.kron(diagonal(on, 1 - on), np.eye(len(matrix)))).astype(complex)


def power(matrix: Matrix, exponent: float) -> Matrix:
    """By the principal logarithm, in which −1 has the angle π."""
    if exponent == int(exponent):
        return np.linalg.matrix_power(matrix, int(exponent))
    values, vectors = np.linalg.eig(matrix)
    angles = np.where(np.abs(values + 1) < 1e-9, pi, np.angle(values))
    return np.asarray(vectors @ np.diag(np.exp(1j * exponent * angles)) @ np.linalg.inv(vectors))


def rotation(angle: float, *paulis: Matrix) -> Matrix:
    axis = paulis[0] if len(paulis) == 1 else np.kron(*paulis)
    return np.asarray(np.cos(angle / 2) * np.eye(len(axis)) - 1j * np.sin(angle / 2) * axis)


def u(theta: float, phi: float, lam: float) -> Matrix:
    """The built-in gate of OpenQASM 3."""
    plus, minus = 1 + np.exp(1j * theta), 1 - np.exp(1j * theta)
    top, bottom = (
        [plus, -1j * np.exp(1j * lam) * minus],
        [1j * np.exp(1j * phi) * minus, np.exp(1j * (phi + lam)) * plus],
    )
    return np.array([top, bottom], np.complex128) / 2


def u3(theta: float, phi: float, lam: float) -> Matrix:
    return rotation(phi, Z) @ rotation(theta, Y) @ rotation(lam, Z)


def phase(angle: float) -> Matrix:
    return diagonal(1, np.exp(1j * angle))


X, Y, Z = np.array([[0, 1], [1, 0]], complex), np.array([[0, -1j], [1j, 0]]), diagonal(1, -1)
H, SWAP = (X + Z) / np.sqrt(2), np.eye(4, dtype=complex)[[0, 2, 1, 3]]

Gates = dict[str, tuple[int, Callable[..., Matrix]]]  # each with its number of parameters


def _fixed(**matrices: Matrix) -> Gates:
    return {name: (0, matrix.copy) for name, matrix in matrices.items()}


CLIFFORD = _fixed(x=X, y=Y, z=Z, h=H, s=phase(pi / 2), sdg=phase(-pi / 2), sx=power(X, 0.5), id=phase(0), swap=SWAP)
CLIFFORD |= _fixed(cx=controlled(X), CX=controlled(X), cy=controlled(Y), cz=controlled(Z))
PHASES = _fixed(t=phase(pi / 4), tdg=phase(-pi / 4)) | {"p": (1, phase), "u1": (1, phase)}
_COMMON = CLIFFORD | PHASES | _fixed(ch=controlled(H), ccx=controlled(controlled(X)), cswap=controlled(SWAP))
_COMMON |= {
    "rx": (1, lambda angle: rotation(angle, X)),
    "ry": (1, lambda angle: rotation(angle, Y)),
    "rz": (1, lambda angle: rotation(angle, Z)),
    "cp": (1, lambda angle: controlled(phase(angle))),
    "crx": (1, lambda angle: controlled(rotation(angle, X))),
    "cry": (1, lambda angle: controlled(rotation(angle, Y))),
    "crz": (1, lambda angle: controlled(rotation(angle, Z))),
    "u2": (2, lambda phi, lam: u3(pi / 2, phi, lam)),
    "u3": (3, u3),
    "cu": (4, lambda theta, phi, lam, gamma: controlled(np.exp(1j * (gamma - theta / 2)) * u(theta, phi, lam))),
}
_VERSION_2: Gates = _COMMON | {"U": (3, u3), "cu1": _COMMON["cp"], "rzz": (1, lambda angle: rotation(angle, Z, Z))}
_QUANTINUUM: Gates = {
    **_fixed(ZZ=rotation(pi / 2, Z, Z), cs=controlled(phase(pi / 2))),
    "Rz": _COMMON["rz"],
    "RZZ": _VERSION_2["rzz"],
    "U1q": (2, lambda theta, phi: u3(theta, phi - pi / 2, pi / 2 - phi)),
    "cu3": (3, lambda *angles: controlled(u3(*angles))),
}
LIBRARIES: dict[str, Gates] = {
    "stdgates.inc": _COMMON | {"U": (3, u), "phase": _COMMON["p"], "cphase": _COMMON["cp"]},
    "qelib1.inc": _VERSION_2,
    "hqslib1.inc": _VERSION_2 | _QUANTINUUM,
}
