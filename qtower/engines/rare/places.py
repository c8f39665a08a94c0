"""Where each event is, in the terms of a circuit's file: its line, layer, qubits and Pauli."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, MEASUREMENTS, SCRATCH, A, B, Circuit
from qtower.circuit.schedule import schedule
from qtower.engines.phase.events import Events, by_channel, channel_uses

FLIP = "flip"


@dataclass(frozen=True, kw_only=True)
class Fault:
    """One fault. `paulis` is as in "X3*Z7", or "flip" for a result, which is then that of the one of `qubits`.

    `repeat` counts from 0 the earlier times that this line acted on these qubits, as it does inside a REPEAT.
    """

    line: int
    paulis: str
    qubits: tuple[int, ...]
    repeat: int
    layer: int
    noise: str
    probability: float


class Places:
    """`lines` has the line of each row of the circuit's table."""

    def __init__(self, circuit: Circuit, events: Events, lines: Array) -> None:
        self.circuit, self._events, self._lines = circuit, events, lines
        self.labels = np.array(circuit.labels or range(circuit.qubits), np.int64)
        rows = np.arange(len(circuit.table))
        if circuit.ticks:
            self.row_layers = np.searchsorted(circuit.ticks, rows, side="right")
        else:  # noise belongs to the layer of the gate before it
            plan = schedule(circuit)
            self.row_layers = np.maximum(plan.layer - plan.instant, 0)
        self.channels = circuit.table[events.site_rows[events.sites], ARG]  # per event
        self.rows = events.site_rows[events.sites]  # per event, the row of its first Pauli
        self.letters = list(self._letters())
        for numbers, rows, _, _ in reversed(self.letters):
            self.rows[numbers] = rows
        self.lines, self.layers = lines[self.rows], self.row_layers[self.rows]

    def _letters(self) -> Iterator[tuple[Array, Array, Array, str]]:
        """Each Pauli of each outcome of each channel: its events, their rows and qubits, and the letter."""
        circuit, events = self.circuit, self._events
        members = by_channel(self.channels, len(circuit.channels))
        for channel, uses, of_channel in zip(circuit.channels, channel_uses(circuit), members, strict=True):
            for outcome in np.unique(events.outcomes[of_channel]).tolist():
                chosen = of_channel[events.outcomes[of_channel] == outcome]
                for place, letter in enumerate(channel.outcomes[outcome]):
                    side = B if place == 1 and not channel.paulis else A
                    if letter != "I":
                        yield chosen, uses[:, place], circuit.table[uses[:, place], side], letter

    def fault(self, event: int) -> Fault:
        table, row = self.circuit.table, self.rows[event]
        factors = []
        for numbers, _, qubits, letter in self.letters:
            factors += [(letter, int(label)) for label in self.labels[qubits[numbers == event]] if label != SCRATCH]
        is_flip = not factors or self.circuit.where(*MEASUREMENTS)[row]
        alike = (self._lines[:row] == self._lines[row]) & (table[:row, : ARG + 1] == table[row, : ARG + 1]).all(axis=1)
        return Fault(
            line=int(self.lines[event]),
            paulis=FLIP if is_flip else "*".join(f"{letter}{label}" for letter, label in factors),
            qubits=tuple(label for _, label in factors),
            repeat=int(alike.sum()),
            layer=int(self.layers[event]),
            noise=self.circuit.channels[self.channels[event]].source,
            probability=float(self._events.rates[event]),
        )
