"""Without noise: the chance of acceptance, and each output's chance of reading 1 when accepted.

These are sums of amplitudes over the blocks of the phase state, and no chance is found as a difference of others.
"""

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.propagation import numbered
from qtower.circuit.state import PhaseState
from qtower.engines.counts import ROUNDING, Noiseless
from qtower.engines.phase.magic import MAX_BLOCK
from qtower.engines.phase.uncertain import block_numbers, too_large


def _transformed(values: Array) -> Array:
    """The Hadamard transform, without its factor."""
    for step in range(len(values).bit_length() - 1):
        low, high = values.reshape(-1, 2, 2**step).transpose(1, 0, 2)
        values = np.stack([low + high, low - high], axis=1).ravel()
    return values


def _block_chances(state: PhaseState, members: Array) -> Array:
    """The chance of each outcome of a block's variables, the first being the lowest bit."""
    if len(members) > MAX_BLOCK:
        raise too_large(state.circuit.name, len(members))
    parities = gf2.sparse(state.terms[:, members]) @ (1 << np.arange(len(members)))
    spectrum = np.bincount(parities[parities > 0], state.term_turns[parities > 0], 2 ** len(members))
    return np.asarray(np.abs(_transformed(np.exp(-1j * np.pi * _transformed(spectrum))) / len(spectrum)) ** 2)


def _joint_chances(state: PhaseState, functions: Sparse) -> Array:
    """The chance of each value of some independent sums of visible variables, the first being the lowest bit."""
    if functions.shape[0] > MAX_BLOCK:
        raise too_large(state.circuit.name, functions.shape[0])
    numbers, values = block_numbers(state.terms), np.arange(2 ** functions.shape[0])
    steps = np.zeros(len(numbers), np.int64)  # what each variable adds to the value
    steps[: state.visible] = gf2.transpose(functions) @ (1 << np.arange(functions.shape[0]))
    joint = (values == 0).astype(np.float64)
    for number in np.unique(numbers[steps > 0]).tolist():
        members, added = np.flatnonzero(numbers == number), np.zeros(1, np.int64)
        chances = _block_chances(state, members)
        for step in steps[members].tolist():
            added = np.r_[added, added ^ step]
        few, many = sorted([joint, np.bincount(added, chances, len(values))], key=np.count_nonzero)
        joint = sum((few[value] * many[values ^ value] for value in np.flatnonzero(few)), np.zeros(len(values)))
    return np.asarray(joint)


def _chance_of(state: PhaseState, detectors: Array, wanted: Array) -> float:
    """The chance that these detectors read the wanted values."""
    if len(detectors) == 0:
        return 1.0
    uncertain = gf2.sparse(
        numbered(state.visible).multiply(gf2.weights(gf2.transpose(state.terms))[: state.visible] > 0)
    )
    sources = gf2.transpose(gf2.stack(state.coins, gf2.sparse(uncertain @ state.spreads)))
    right = gf2.sparse((wanted ^ state.readings[detectors]).reshape(-1, 1))
    equations, pivots = gf2.echelon(gf2.beside(gf2.take(sources, detectors), right))
    if sources.shape[1] in pivots:
        return 0.0
    coins = state.coins.shape[0]
    tossed = int(np.searchsorted(pivots, coins))  # each of these equations holds half of the time
    value = int(gf2.dense(gf2.sparse(equations[tossed:, [-1]])).ravel() @ (1 << np.arange(len(pivots) - tossed)))
    chance = float(_joint_chances(state, gf2.sparse(equations[tossed:, coins:-1]))[value])
    return chance * 0.5**tossed if chance > ROUNDING else 0.0


def noiseless_chances(state: PhaseState, reference: Array) -> Noiseless:
    """`reference` has the value of each detector that counts as 0. Raises LimitError if the sums are too large."""
    checks, is_random = state.circuit.checks.shape[0], state.is_random
    open_checks = np.flatnonzero((is_random | (state.readings != reference))[:checks])

    def chance(outputs: Array, wanted: Array) -> float:
        detectors = np.r_[open_checks, outputs].astype(np.int64)
        return _chance_of(state, detectors, np.r_[reference[open_checks], wanted].astype(np.int64))

    acceptance = chance(open_checks[:0], reference[:0])
    readings = np.eye(2)[state.readings[checks:]]
    for output in np.flatnonzero(is_random[checks:]).tolist():
        readings[output] = [chance(np.array([checks + output]), np.array([bit])) for bit in (0, 1)]
    with np.errstate(invalid="ignore"):
        return Noiseless(acceptance, readings / readings.sum(axis=1, keepdims=True), "exact")


def noiseless_error(state: PhaseState, reference: Array) -> float:
    """The chance that a shot is accepted and has a wrong output, summed over the first output that is wrong."""
    checks = state.circuit.checks.shape[0]
    doubtful = np.flatnonzero(state.is_random | (state.readings != reference))
    total = 0.0
    for place in np.flatnonzero(doubtful >= checks).tolist():
        detectors = doubtful[: place + 1]
        total += _chance_of(state, detectors, reference[detectors] ^ (detectors == doubtful[place]))
    return total
