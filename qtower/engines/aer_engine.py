"""Aer with the true gates: the exact density matrix where it fits, and otherwise one state per fault pattern.

Nothing is transpiled, so no T gate is cancelled, and nothing is sampled by Aer itself. A check is a
projector, so the squared norm that remains is the probability of acceptance.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, MEASUREMENTS, NOISE, Channel, Circuit, Op
from qtower.circuit.noise import correlated_uses
from qtower.engines.aer_layout import GONE, Fault, Gate, Layout, Projection
from qtower.engines.counts import ROUNDING, Counts
from qtower.formats.circuits.qiskit_writer import qiskit_gates
from qtower.support import progress
from qtower.support.errors import LimitError
from qtower.support.limits import require_at_most

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit_aer import AerSimulator

MAX_DENSITY_QUBITS = 11
MAX_STATE_QUBITS = 25
_MAX_PATTERNS = 1_000_000
_MAX_CHANNEL_QUBITS = 3  # Aer holds a channel on w qubits as 16^w numbers

Faults = Mapping[int, int]  # the first row of a use of a channel, or a measurement, to the index of its outcome


class Outcome(NamedTuple):
    """The probabilities of acceptance, of acceptance with any error, and of that on each output."""

    accept: float
    spoil: float
    wrong: Array


@cache
def _simulator(method: str) -> "AerSimulator":
    from qiskit_aer import AerSimulator

    return AerSimulator(method=method, fusion_enable=False, enable_truncation=False)


def run_aer(circuits: "list[QuantumCircuit]", method: str = "statevector") -> list[dict[str, Array]]:
    """The saved data of each Qiskit circuit."""
    result = _simulator(method).run(circuits, shots=1).result()
    if not result.success:  # which is all that running out of memory does
        raise LimitError(f"Aer could not run the circuit: {' '.join(str(result.status).split())}")
    return [result.data(i) for i in range(len(circuits))]


def _append_mixture(result: "QuantumCircuit", paulis: Sequence[str], rates: Sequence[float], wires: list[int]) -> None:
    """One of these Paulis, or none. A wire may be GONE, or stand under several letters of which one acts."""
    from qiskit_aer.noise import pauli_error

    live = sorted(set(wires) - {GONE})
    terms = [("I" * len(live), 1 - sum(rates))]
    for pauli, rate in zip(paulis, rates, strict=True):
        letters = {wire: letter for wire, letter in zip(wires, pauli, strict=True) if letter != "I"}
        terms.append(("".join(letters.get(wire, "I") for wire in reversed(live)), rate))
    if live:
        possible = [(pauli, rate) for pauli, rate in terms if rate > 0]
        result.append(pauli_error(possible).to_instruction(), live)


class AerProgram:
    """A circuit laid out for Aer. `readings` are the values of the detectors that count as 0.

    `qubits` is the size of one state. The density matrix has `density_qubits`: a correlated channel that is wide,
    or that has gates between its parts, first chooses its outcome on a flag qubit for each.
    """

    def __init__(self, circuit: Circuit, readings: Array | None = None) -> None:
        self.circuit = circuit
        self._layout = Layout(circuit, np.zeros(circuit.detectors.shape[0], np.int64) if readings is None else readings)
        self.qubits = self._layout.qubits
        self._wires = {step.row: step.wires for step in self._layout.steps if isinstance(step, Fault)}
        uses = correlated_uses(circuit)
        self._parts = {row: (rows, index) for rows in uses for index, row in enumerate(rows)}
        self._flagged = {
            rows[0]
            for rows in uses
            if rows[-1] - rows[0] >= len(rows) or len({self._wires[row][0] for row in rows}) > _MAX_CHANNEL_QUBITS
        }
        self.density_qubits = self.qubits + max((len(self._channel(row).paulis) for row in self._flagged), default=0)

    def _channel(self, row: int) -> Channel:
        channel: Channel = self.circuit.channels[self.circuit.table[row, ARG]]
        return channel

    def _append_channel(self, result: "QuantumCircuit", fault: Fault) -> None:
        channel = self._channel(fault.row)
        rows, index = self._parts.get(fault.row, ([fault.row], 0))
        if rows[0] not in self._flagged:
            if index == 0:
                wires = [wire for row in rows for wire in self._wires[row]]
                _append_mixture(result, channel.outcomes, channel.probabilities, wires)
            return
        flags = range(self.qubits, self.qubits + len(channel.paulis))
        if index == 0:
            result.reset(flags)
            remaining = 1.0
            # Each flag is raised only if no earlier one is.
            for flag, rate in zip(flags, channel.probabilities, strict=True):
                angle = 2 * np.arcsin(np.sqrt(rate / max(remaining, rate, ROUNDING)))
                remaining -= rate
                result.ry(angle / 2, flag)
                for earlier in range(flags[0], flag):
                    result.cx(earlier, flag)
                result.ry(angle / 2, flag)
                for earlier in range(flags[0], flag):
                    result.cx(earlier, flag)
        for flag, pauli in zip(flags, channel.paulis, strict=True):
            if pauli[index] != "I" and fault.wires != [GONE]:
                getattr(result, f"c{pauli[index].lower()}")(flag, *fault.wires)

    def _append_fault(self, result: "QuantumCircuit", fault: Fault, faults: Faults) -> None:
        rows, index = self._parts.get(fault.row, ([fault.row], 0))
        if rows[0] in faults:
            letters = self._channel(fault.row).outcomes[faults[rows[0]]][index:]
            for letter, wire in zip(letters, fault.wires, strict=False):
                if letter != "I" and wire != GONE:
                    getattr(result, letter.lower())(wire)

    def qiskit(self, faults: Faults | None, *, watch_checks: bool = False) -> "QuantumCircuit":
        """With the given faults and no other noise, or (for None) with every channel in full."""
        from qiskit import QuantumCircuit
        from qiskit.circuit.library import UnitaryGate
        from qiskit_aer.library import SaveProbabilities

        result = QuantumCircuit(self.density_qubits if faults is None else self.qubits)
        projectors = [UnitaryGate(m, check_input=False) for m in ([[1, 0], [0, 0]], [[0, 1], [0, 0]])]
        for step in self._layout.steps:
            if isinstance(step, Gate):
                for gate in qiskit_gates(step.kind, step.arg):
                    result.append(gate, step.wires, copy=False)
            elif isinstance(step, Projection):
                if watch_checks:
                    result.append(SaveProbabilities(1, label=f"check {step.check}"), [step.wire])
                result.append(projectors[step.value], [step.wire], copy=False)
            elif faults is None:
                self._append_channel(result, step)
            else:
                self._append_fault(result, step, faults)
        return result

    @cached_property
    def _meters(self) -> list[int]:
        """Those that the outputs depend on, and never none."""
        return sorted(set().union(*(output.meters for output in self._layout.outputs))) or [0]

    @cached_property
    def wrong(self) -> Array:
        """For each output and each value of the meters, whether it is wrong."""
        values = np.arange(2 ** len(self._meters))
        wrong = np.zeros((len(self._layout.outputs), len(values)), np.bool_)
        for row, output in zip(wrong, self._layout.outputs, strict=True):
            mask = sum(1 << self._meters.index(meter) for meter in output.meters)
            row[:] = np.bitwise_count(values & mask) % 2 != output.constant
        return wrong

    def _run(self, circuits: "list[QuantumCircuit]", method: str) -> list[dict[str, Array]]:
        from qiskit_aer.library import SaveProbabilities

        for circuit in circuits:
            circuit.append(SaveProbabilities(len(self._meters)), self._meters)
        return run_aer(circuits, method)

    def _outcome(self, mass: Array) -> Outcome:
        return Outcome(float(mass.sum()), float(mass @ self.wrong.any(axis=0)), self.wrong @ mass)

    def exact_masses(self) -> Array:
        """The chance of acceptance with each value of the meters, from the density matrix."""
        (data,) = self._run([self.qiskit(None)], "density_matrix")
        return np.maximum(data["probabilities"], 0)

    def exact(self) -> Outcome:
        return self._outcome(self.exact_masses())

    def inject(self, patterns: Iterable[Faults]) -> Iterator[Outcome]:
        """The outcome of each fault pattern."""
        return map(self._outcome, self.masses(patterns))

    def masses(self, patterns: Iterable[Faults]) -> Iterator[Array]:
        """For each fault pattern, the chance of acceptance with each value of the meters."""
        waiting = list(patterns)
        step = max(1, 64 >> max(0, self.qubits - 14))
        with progress.task("running Aer", len(waiting)) as advance:
            for start in range(0, len(waiting), step):
                circuits = [self.qiskit(faults) for faults in waiting[start : start + step]]
                yield from (np.maximum(data["probabilities"], 0) for data in self._run(circuits, "statevector"))
                advance(len(circuits))

    def noiseless_flips(self) -> Iterator[tuple[int, float, float]]:
        """Each detector, with its chances of not flipping and of flipping if no check before it has flipped."""
        (data,) = self._run([self.qiskit({}, watch_checks=True)], "statevector")
        for step in self._layout.steps:
            if isinstance(step, Projection):
                chances = data[f"check {step.check}"]
                yield step.check, chances[step.value], chances[1 - step.value]
        mass = data["probabilities"]
        for detector, wrong in enumerate(self.wrong, self.circuit.checks.shape[0]):
            yield detector, mass @ ~wrong, mass @ wrong


def fault_patterns(circuit: Circuit, shots: int, rng: np.random.Generator) -> dict[tuple[tuple[int, int], ...], int]:
    """How many shots have each fault pattern. Memory follows the patterns, not the shots."""
    sites = circuit.where(*NOISE, *MEASUREMENTS) & ~circuit.where(Op.NOISE_PART) & (circuit.table[:, ARG] >= 0)
    sites[[rows[0] for rows in correlated_uses(circuit)]] = True
    groups: dict[tuple[tuple[int, int], ...], int] = {(): shots}
    for row in np.flatnonzero(sites).tolist():
        rates = circuit.channels[circuit.table[row, ARG]].probabilities
        keys = list(groups)
        split = rng.multinomial(list(groups.values()), [*rates, max(0.0, 1 - sum(rates))])
        groups = {key: count for key, count in zip(keys, split[:, -1].tolist(), strict=True) if count}
        for i, outcome in np.argwhere(split[:, :-1]).tolist():
            groups[(*keys[i], (row, outcome))] = int(split[i, outcome])
        if len(groups) > _MAX_PATTERNS:
            raise LimitError(f"Aer would have to run over {_MAX_PATTERNS:,} fault patterns: ask for fewer shots")
    return groups


def fitted_program(circuit: Circuit, readings: Array | None = None) -> AerProgram:
    """Raises LimitError if it needs too many qubits."""
    require_at_most(f"qubits in {circuit.name}", circuit.qubits, 50 * MAX_STATE_QUBITS)
    program = AerProgram(circuit, readings)
    require_at_most(f"qubits in {circuit.name}", program.qubits, MAX_STATE_QUBITS)
    return program


def method_of(program: AerProgram) -> str:
    exact = program.density_qubits <= MAX_DENSITY_QUBITS
    return "sampled from Aer's " + ("density matrix" if exact else "state for each fault pattern")


class AerEngine:
    stand_in = False
    batch = 2**62  # one batch, so that no fault pattern runs twice

    def __init__(self, circuit: Circuit, readings: Array) -> None:
        """`readings` are the values of the detectors that count as 0."""
        self._program = fitted_program(circuit, readings)
        self._exact = self._program.exact() if self._program.density_qubits <= MAX_DENSITY_QUBITS else None
        self.method, self.is_exact = method_of(self._program), self._exact is not None

    def sample(self, shots: int, rng: np.random.Generator) -> Counts:
        groups = {(): shots} if self._exact else fault_patterns(self._program.circuit, shots, rng)
        results = [self._exact] if self._exact else self._program.inject(map(dict, groups))
        counts = Counts()
        for size, (accept, spoil, wrong) in zip(groups.values(), results, strict=True):
            accepted = int(rng.binomial(size, min(1.0, round(accept, 14))))
            if accepted == 0:
                counts += Counts(size)
                continue
            errors = int(rng.binomial(accepted, min(1.0, spoil / accept)))
            flips = rng.binomial(errors, np.minimum(wrong / spoil, 1) if errors else 0 * wrong)
            counts += Counts(size, accepted, errors, flips=tuple(flips.tolist()))
        return counts
