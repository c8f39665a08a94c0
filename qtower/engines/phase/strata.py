"""Kernels for shots with a fixed number of faults of each kind: sampled, or all of them in turn."""

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.faults import REACH, X_CHECKS, Z_CHECKS, Faults
from qtower.engines.phase.outcome import Scratch, hash_of, outcome_of
from qtower.engines.phase.sampler import tally
from qtower.support.jit import inline, kernel
from qtower.support.rng import State, below, uniform


@inline
def _surely_rejected(hashes: Array, events: Array, count: int) -> bool:
    if hash_of(hashes, events, count, Z_CHECKS):
        return True
    return bool(hash_of(hashes, events, count, REACH) == 0 and hash_of(hashes, events, count, X_CHECKS) != 0)


@kernel
def sample_stratum(
    faults: Faults, scratch: Scratch, firsts: Array, shares: Array, sites: Array, slots: Array, shots: int, rng: State
) -> Array:
    """Fault i of each shot is on one of sites[slots[i, 0]:slots[i, 1]]. Site s has the events from firsts[s]."""
    totals, events, hashes, sites = np.zeros(3), scratch.events, faults.hashes, sites.copy()
    for _ in range(shots):
        for i in range(len(slots)):
            start = slots[i, 0]
            j = start + below(rng, slots[i, 1] - start)
            sites[start], sites[j] = sites[j], sites[start]
            event, u = firsts[sites[start]], uniform(rng)
            while event + 1 < firsts[sites[start] + 1] and u >= shares[event]:
                event, u = event + 1, u - shares[event]
            events[i] = event
        if not _surely_rejected(hashes, events, len(slots)):
            accept, spoil, exact = outcome_of(faults, scratch, len(slots), rng)
            tally(totals, accept, spoil, exact, rng)
    return totals


@kernel
def sum_stratum(
    faults: Faults, scratch: Scratch, firsts: Array, shares: Array, sites: Array, slots: Array, rng: State
) -> Array:
    """Over every pattern: acceptance and error weighted by the events' shares, then unweighted, then the
    number of patterns. Gives up with an empty array if one cannot be evaluated exactly."""
    totals, events, hashes, count = np.zeros(5), scratch.events, faults.hashes, len(slots)
    places, last, depth = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64), 0
    for i in range(count - 1, -1, -1):
        last[i] = last[i + 1] - 1 if i + 1 < count and slots[i + 1, 1] == slots[i, 1] else slots[i, 1] - 1
    while True:
        for i in range(depth, count):
            places[i] = places[i - 1] + 1 if i and slots[i - 1, 1] == slots[i, 1] else slots[i, 0]
            events[i] = firsts[sites[places[i]]]
        totals[4] += 1
        if not _surely_rejected(hashes, events, count):
            accept, spoil, exact = outcome_of(faults, scratch, count, rng)
            if not exact:
                return totals[:0]
            weight = 1.0
            for i in range(count):
                weight *= shares[events[i]]
            totals[0], totals[1] = totals[0] + weight * accept, totals[1] + weight * spoil
            totals[2], totals[3] = totals[2] + accept, totals[3] + spoil
        depth = count
        while depth > 0:
            i = depth - 1
            if events[i] + 1 < firsts[sites[places[i]] + 1]:
                events[i] += 1
                break
            if places[i] < last[i]:
                places[i] += 1
                events[i] = firsts[sites[places[i]]]
                break
            depth -= 1
        if depth == 0:
            return totals
