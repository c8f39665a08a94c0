"""One circuit under other conditions: its noise scaled, its T gates over-rotated, or something else measured."""

from dataclasses import replace
from math import isfinite

import numpy as np

from qtower.algebra import gf2
from qtower.circuit.model import (
    ARG,
    IDEAL,
    MEASUREMENTS,
    PREPARATIONS,
    TAG,
    TURN,
    A,
    Circuit,
    Op,
    free_angle_arg,
    is_magic,
    keeping,
    on_scratch,
)
from qtower.circuit.propagation import numbered
from qtower.support.errors import InputError


def with_scaled_noise(circuit: Circuit, scale: float) -> Circuit:
    """Each outcome of each channel is this many times as likely."""
    if not (isfinite(scale) and scale >= 0):
        raise InputError(f"the noise scale must be a number that is 0 or more, not {scale}")
    if scale == 1:
        return circuit
    if not circuit.channels:
        raise InputError(f"{circuit.name} has no noise to scale: give -p, or another noise option")
    channels = []
    for channel in circuit.channels:
        rates = tuple(rate * scale for rate in channel.probabilities)
        if sum(rates) > 1 + 1e-12:
            raise InputError(
                f"{circuit.name} has {channel.source} noise of {channel.total:g}, which a noise scale of {scale:g} "
                "would take past 1"
            )
        channels.append(replace(channel, probabilities=rates))
    return replace(circuit, channels=tuple(channels))


def over_rotated(circuit: Circuit, half_turns: float) -> Circuit:
    """Add an angle to every noisy non-Clifford rotation, whichever way that turns."""
    if not isfinite(half_turns):
        raise InputError(f"the over-rotation must be a finite number of half turns, not {half_turns}")
    rows = np.flatnonzero(is_magic(circuit) & (circuit.table[:, TAG] >= 0))
    if len(rows) == 0:
        raise InputError(f"{circuit.name} has no noisy non-Clifford rotation to over-rotate")
    table, free_angles = circuit.table.copy(), list(circuit.free_angles)
    for arg in np.unique(table[rows, ARG]).tolist():
        angle = (circuit.angle_of(arg) + half_turns % 2 * TURN / 2) % TURN
        table[rows[circuit.table[rows, ARG] == arg], ARG] = (
            angle if angle.is_integer() else free_angle_arg(len(free_angles))
        )
        if not angle.is_integer():
            free_angles.append(angle)
    return replace(circuit, table=table, free_angles=tuple(free_angles))


def with_results_as_outputs(circuit: Circuit) -> Circuit:
    """Each measurement is an output. The probes that a reader adds for Pauli targets of an observable are taken out."""
    probes = circuit.table[on_scratch(circuit) & circuit.where(Op.PREP_X) & (circuit.table[:, TAG] == IDEAL), A]
    on_probe = np.isin(circuit.table[:, A], probes)
    circuit = keeping(circuit, ~on_probe | circuit.where(*PREPARATIONS, *MEASUREMENTS))
    own = ~np.isin(circuit.table[circuit.where(*MEASUREMENTS), A], probes)
    return replace(circuit, outputs=gf2.take(numbered(len(own)), np.flatnonzero(own)), detector_lines=())
