"""A device's calibration as Pauli noise: depolarizing gates, flipped results, and relaxation while a qubit waits."""

from dataclasses import dataclass
from math import exp, inf
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.transpiler import InstructionProperties, Target

Paulis = tuple[float, float, float]  # the chances of X, Y and Z
_SHORTEST_WAIT = 1e-13  # seconds; anything less is rounding


class Use(NamedTuple):
    """One instruction of a routed circuit: its name, and the device's qubits on which it acts."""

    name: str
    qubits: tuple[int, ...]


def uses_in(routed: "QuantumCircuit") -> list[Use]:
    return [Use(step.name, tuple(routed.find_bit(qubit).index for qubit in step.qubits)) for step in routed.data]


@dataclass(frozen=True)
class DeviceNoise:
    """With `idle`, waiting qubits relax too."""

    target: "Target"
    idle: bool = False

    def _properties(self, use: Use) -> "InstructionProperties | None":
        return self.target[use.name].get(use.qubits) if use.name in self.target else None

    def duration(self, use: Use) -> float:
        return float(getattr(self._properties(use), "duration", None) or 0)

    @property
    def has_errors(self) -> bool:
        return any(getattr(known, "error", None) for by_place in self.target.values() for known in by_place.values())

    @property
    def has_durations(self) -> bool:
        return "measure" in self.target and any(getattr(p, "duration", None) for p in self.target["measure"].values())

    def error(self, use: Use) -> float:
        """As the calibration states it: for a measurement or a reset, the chance of a flip."""
        return float(getattr(self._properties(use), "error", None) or 0)

    def relaxation(self, qubit: int, seconds: float) -> Paulis:
        """The Pauli twirl of decay and dephasing over this time."""
        known = self.target.qubit_properties[qubit] if self.target.qubit_properties else None
        t1 = getattr(known, "t1", None) or inf
        t2 = min(getattr(known, "t2", None) or inf, 2 * t1)
        flip = (1 - exp(-seconds / t1)) / 4
        return flip, flip, max(0.0, (1 - exp(-seconds / t2)) / 2 - flip)

    def depolarizing(self, use: Use) -> float:
        """The chance of a Pauli fault after a gate, which is never less than relaxation alone would give.

        A calibration states an average infidelity, and a Pauli fault in dimension d costs only d/(d + 1) of that.
        """
        dimension, unharmed = 2 ** len(use.qubits), 1.0
        for qubit in use.qubits:
            unharmed *= 1 - sum(self.relaxation(qubit, self.duration(use)))
        stated = self.error(use) * (dimension + 1) / dimension
        return float(min(max(stated, 1 - unharmed), 1 - 1 / dimension**2))

    def waits(self, uses: list[Use]) -> list[dict[int, Paulis]]:
        """For each instruction, the noise of the waits that follow it, when all run as late as they can."""
        found: list[dict[int, Paulis]] = [{} for _ in uses]
        if not self.idle:
            return found
        before_end: dict[int, float] = {}  # when the next instruction on each qubit starts
        for use, after in zip(reversed(uses), reversed(found), strict=True):
            finish = max((before_end.get(qubit, 0.0) for qubit in use.qubits), default=0.0)
            for qubit in use.qubits:
                if (wait := finish - before_end.get(qubit, finish)) > _SHORTEST_WAIT:
                    after[qubit] = self.relaxation(qubit, wait)
                before_end[qubit] = finish + self.duration(use)
        return found

    def idle_failure(self, routed: "QuantumCircuit") -> float:
        """The chance that some qubit has a fault while it waits."""
        unharmed = 1.0
        for after in DeviceNoise(self.target, idle=True).waits(uses_in(routed)):
            for paulis in after.values():
                unharmed *= 1 - sum(paulis)
        return 1 - unharmed
