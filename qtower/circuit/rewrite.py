"""Rewriting a circuit into CNOTs and phases, and into its Clifford stand-in."""

from dataclasses import replace

import numpy as np

from qtower.circuit.model import (
    ARG,
    KIND,
    MEASUREMENTS,
    PREPARATIONS,
    ROTATIONS,
    TURN,
    A,
    B,
    Channel,
    Circuit,
    Op,
    is_final,
    successors,
)
from qtower.support.errors import InputError


def _fold_hadamards(circuit: Circuit) -> Circuit:
    """Absorb each H that directly follows a preparation or precedes a final measurement."""
    table, channels = circuit.table.copy(), list(circuit.channels)
    following = successors(circuit, ~circuit.where(Op.NOISE_2))[:, 0]
    unbroken = following == successors(circuit)[:, 0]
    final = is_final(circuit)
    keep = np.ones(len(table), np.bool_)
    for start in np.flatnonzero(circuit.where(*PREPARATIONS, Op.H)).tolist():
        between, row = [], start
        while unbroken[row] and (row := int(following[row])) >= 0 and table[row, KIND] == Op.NOISE_1:
            between.append(row)
        if row < 0 or not keep[start] or row in (start, *between):
            continue
        if table[start, KIND] != Op.H and table[row, KIND] == Op.H:
            kept, keep[row] = start, False
        elif table[start, KIND] == Op.H and table[row, KIND] in MEASUREMENTS and final[row]:
            kept, keep[start] = row, False
        else:
            continue
        table[kept, KIND] ^= 1  # the Z and X kinds of an operation are neighbours
        for noise in between:
            channel = channels[table[noise, ARG]]
            swapped = Channel(channel.source, channel.probabilities[::-1])
            channels += [swapped] * (swapped not in channels)
            table[noise, ARG] = channels.index(swapped)
    return replace(circuit, table=table[keep], channels=tuple(channels))


def _lower_cz(circuit: Circuit) -> Circuit:
    """CZ is S on each qubit and S† on their parity."""
    is_cz = circuit.where(Op.CZ)
    repeats = np.where(is_cz, 5, 1)
    table = np.repeat(circuit.table, repeats, axis=0)
    first = (np.cumsum(repeats) - repeats)[is_cz]
    for offset, side, turns in ((0, A, 1), (1, B, 1), (3, B, 3)):
        table[first + offset, A] = circuit.table[is_cz, side]
        table[np.ix_(first + offset, [KIND, B, ARG])] = Op.PHASE, -1, turns * TURN // 4
    table[np.r_[first + 2, first + 4], KIND] = Op.CX
    return replace(circuit, table=table)


def _lowered(circuit: Circuit) -> Circuit:
    circuit = _fold_hadamards(circuit) if circuit.where(Op.H).any() else circuit
    return _lower_cz(circuit) if circuit.where(Op.CZ).any() and not circuit.where(Op.H, Op.RY).any() else circuit


def is_phase_circuit(circuit: Circuit) -> bool:
    return not _lowered(circuit).where(Op.H, Op.RY).any()


def as_phase_circuit(circuit: Circuit) -> Circuit:
    """The same circuit as preparations, X, CNOT, phases and measurements. Refuses, by line, any other."""
    circuit = _lowered(circuit)
    for row in np.flatnonzero(circuit.where(Op.H, Op.RY))[:1]:
        gate = "an H away from a preparation or final measurement" if circuit.table[row, KIND] == Op.H else "R_Y"
        raise InputError(
            f"{circuit.locate(row)}: {gate} is outside circuits of CNOTs and phases, which are all that the "
            "parity table and the phase engine can treat exactly; the aer engine can run it"
        )
    return circuit


def stand_in(circuit: Circuit) -> Circuit:
    """A Clifford circuit with the same noise, in which every rotation is the identity."""
    if circuit.is_clifford:
        return circuit
    circuit = _lowered(circuit)
    return replace(circuit, table=circuit.table[~circuit.where(*ROTATIONS)])
