"""The *tail* of a circuit: the perfect operations that can be put off until all of its noise is over."""

from dataclasses import replace

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, FEEDBACK, MEASUREMENTS, PREPARATIONS, Circuit, Op, reordered

_PLAIN_NOISE = (Op.NOISE_1, Op.NOISE_2)


def tail_rows(circuit: Circuit, *, staying: Array | None = None) -> Array:
    """A mask of the rows on which no noise waits, nor any row in `staying`. Noise that nothing can see may be in it."""
    stays = circuit.where(Op.NOISE_PART) | (circuit.where(*MEASUREMENTS) & (circuit.table[:, ARG] >= 0))
    stays = (stays if staying is None else stays | staying).tolist()
    measurements = np.flatnonzero(circuit.where(*MEASUREMENTS)).tolist()
    is_seen = [False] * circuit.qubits  # by a later measurement
    is_held = [False] * circuit.qubits  # by a later row that stays
    rows = circuit.table[:, : ARG + 1].tolist()
    for row in reversed(range(len(rows))):
        kind, a, b, arg = rows[row]
        other = a if b < 0 else b
        seen = is_seen[a] or is_seen[other]
        if kind in _PLAIN_NOISE:
            stays[row] = stays[row] or seen
        else:
            is_seen[a] = is_seen[other] = kind in MEASUREMENTS or (seen and kind not in PREPARATIONS)
        if stays[row] or is_held[a] or is_held[other]:
            stays[row] = is_held[a] = is_held[other] = True
            if kind in FEEDBACK:
                stays[measurements[arg]] = True
    return ~np.array(stays, np.bool_)


def with_tail_last(circuit: Circuit, tail: Array) -> Circuit:
    ticks = np.searchsorted(np.flatnonzero(~tail), circuit.ticks)
    return replace(reordered(circuit, np.argsort(tail, kind="stable")), ticks=tuple(ticks.tolist()))
