"""The one definition of noise. It is written into the circuit, so every engine and export sees the same."""

from dataclasses import dataclass, fields, replace

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import (
    ARG,
    IDEAL,
    KIND,
    MEASUREMENTS,
    PLAIN,
    PREPARATIONS,
    TAG,
    A,
    B,
    Channel,
    Circuit,
    Op,
    ops,
    reordered,
    successors,
)
from qtower.support.errors import InputError, require_probability
from qtower.support.limits import MAX_OPERATIONS, require_at_most


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Fault probabilities.

    p: a Z fault after each noisy T gate (a Y fault after T_Y). p_gate: depolarizing after each Clifford
    gate. p_prep, p_measure: a flipped preparation or check. p_idle: depolarizing of a live qubit in each
    layer where it waits. The ideal test of the outputs takes no noise.

    >>> import qtower
    >>> qtower.Noise(p=0.01, p_gate=1e-4)
    Noise(p=0.01, p_gate=0.0001, p_prep=0.0, p_measure=0.0, p_idle=0.0)
    """

    p: float = 0.0
    p_gate: float = 0.0
    p_prep: float = 0.0
    p_measure: float = 0.0
    p_idle: float = 0.0

    def __post_init__(self) -> None:
        for item in fields(self):
            object.__setattr__(self, item.name, require_probability(item.name, getattr(self, item.name)))

    @property
    def on_t_gates_only(self) -> bool:
        """Whether this is the noise of Theorem 2.1."""
        return self == Noise(p=self.p)


def layers(circuit: Circuit) -> Array:
    """The layer of each operation: as early as possible, except that a preparation waits until it is needed."""
    reached = [0] * (circuit.qubits + 1)
    found = []
    for a, b in zip(circuit.table[:, A].tolist(), circuit.table[:, B].tolist(), strict=True):
        found.append(layer := max(reached[a], reached[b]))
        reached[a] = reached[a if b < 0 else b] = layer + 1
    result = np.array(found, np.int64)
    following = successors(circuit)[:, 0]
    waiting = circuit.where(*PREPARATIONS) & (following >= 0)
    result[waiting] = result[following[waiting]] - 1
    return result


def _idle_slots(circuit: Circuit, layer: Array) -> tuple[Array, Array]:
    """The qubit and layer of each wait between a preparation and its measurement."""
    following = successors(circuit)
    rows, sides = np.nonzero((following >= 0) & ~circuit.where(*PREPARATIONS)[following])
    gaps = layer[following[rows, sides]] - layer[rows] - 1
    require_at_most("idle qubit-layers", int(gaps.sum()), MAX_OPERATIONS)
    offsets = np.arange(gaps.sum()) - np.repeat(np.cumsum(gaps) - gaps, gaps)
    return np.repeat(circuit.table[rows, A + sides], gaps), np.repeat(layer[rows] + 1, gaps) + offsets


def add_noise(circuit: Circuit, noise: Noise) -> Circuit:
    """The circuit with these channels written into it, layer by layer."""
    if noise == Noise():
        return circuit
    if circuit.channels:
        raise InputError(f"{circuit.name} has its own noise, so it takes no other noise option")
    table, layer = circuit.table.copy(), layers(circuit)
    kind, tag = table[:, KIND], table[:, TAG]
    gate = circuit.where(Op.CX, Op.CZ, Op.H, Op.X, Op.PHASE, Op.RY) & (tag == PLAIN)
    rules = [
        (Channel("T", (0, 0, noise.p)), (tag >= 0) & (kind == Op.PHASE)),
        (Channel("T", (0, noise.p, 0)), (tag >= 0) & (kind == Op.RY)),
        (Channel("gate", (noise.p_gate / 3,) * 3), gate & (table[:, B] < 0)),
        (Channel("gate", (noise.p_gate / 15,) * 15), gate & (table[:, B] >= 0)),
        (Channel("preparation", (noise.p_prep, 0, 0)), kind == Op.PREP_Z),
        (Channel("preparation", (0, 0, noise.p_prep)), kind == Op.PREP_X),
    ]
    channels: list[Channel] = []
    parts, times = [table], [layer]
    for channel, mask in rules:
        if channel.total and mask.any():
            size = Op.NOISE_1 if len(channel.probabilities) == 3 else Op.NOISE_2
            parts.append(ops(size, table[mask, A], table[mask, B], arg=len(channels)))
            times.append(layer[mask])
            channels.append(channel)
    if noise.p_measure:
        table[circuit.where(*MEASUREMENTS) & (tag != IDEAL), ARG] = len(channels)
        channels.append(Channel("measurement", (noise.p_measure,)))
    if noise.p_idle:
        qubits, waits = _idle_slots(circuit, layer)
        parts.append(ops(Op.NOISE_1, qubits, arg=len(channels)))
        times.append(waits)
        channels.append(Channel("idle", (noise.p_idle / 3,) * 3))
    noisy = replace(circuit, table=np.concatenate(parts), channels=tuple(channels))
    return reordered(noisy, np.lexsort((noisy.table[:, ARG], noisy.table[:, KIND], np.concatenate(times))))


def without_noise(circuit: Circuit) -> Circuit:
    table = circuit.table.copy()
    table[circuit.where(*MEASUREMENTS), ARG] = -1
    return replace(circuit, table=table[~circuit.where(Op.NOISE_1, Op.NOISE_2)], channels=())
