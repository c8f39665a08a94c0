"""What both searches on the couplers share: the device as the kernels see it, and short walks on it.

A CNOT between qubits that are not coupled is *long*. It is allowed at first, at a *toll* for each extra hop.
"""

from collections.abc import Callable
from functools import reduce
from operator import xor
from random import Random
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.algebra.words import set_bits
from qtower.support.rng import state_from
from qtower.tolerance.draft import Flows, Rules
from qtower.tolerance.estimate import Estimator, Faults
from qtower.tolerance.finishing import Placed
from qtower.tolerance.placed import changes
from qtower.tolerance.placed.annealing import Judge, Pace, Walked, walk
from qtower.tolerance.placed.mending import Ground
from qtower.tolerance.placed.tables import schedule_steps
from qtower.tolerance.tracing import QUBIT, Rates, uniform_rates

FIRM_TOLL = 30.0  # for a draft that fits already
MOST_TRIES = 1000  # in a burst
_WORK_OF_A_TRY, _WORK_OF_A_JUDGEMENT = 20, 100  # for each step
_WORK_OF_A_BURST = 20_000
_UNIT_OF_SHORTFALL = 0.02
_SHORTFALL_PER_ORDER = 30.0  # one fault fewer counts this many times as much
_APPEAL = 0.05  # a long CNOT is tried less often, by e to the minus this times its toll

_SHARES = {
    changes.REWIRE: 40,
    changes.RELOCATE: 12,
    changes.SWAP: 15,
    changes.BRIDGE: 6,
    changes.ADD_GATE: 12,
    changes.DROP_WIRE: 4,
    changes.MOVE_ROTATION: 5,
    changes.SPLIT: 2,
    changes.MERGE: 2,
    changes.TURN: 4,
}
ALL_CHANGES = np.repeat(list(_SHARES), list(_SHARES.values()))

Clearing = Callable[[Placed], Placed | None]
"""Puts a draft's long CNOTs on the couplers by moves that keep its distance, if it can."""


class Patch(NamedTuple):
    """A connected part of a device, numbered from 0 with its best and most central qubits first."""

    coupled: Array
    rates: Rates


def _hashed_effects(effects: list[int], words: list[int]) -> Array:
    return np.array([reduce(xor, (words[bit] for bit in set_bits(effect)), 0) for effect in effects], np.uint64)


def ground_of(rules: Rules, patch: Patch, rng: Random) -> Ground:
    """With no toll yet."""
    from scipy.sparse.csgraph import shortest_path

    flows, words = Flows(rules), [rng.getrandbits(64) for _ in range(rules.readings + rules.n)]
    hops = np.ascontiguousarray(shortest_path(patch.coupled, unweighted=True), np.int64)
    return Ground(
        neighbours=np.ascontiguousarray(np.argsort(~patch.coupled, axis=1, kind="stable")),
        degrees=patch.coupled.sum(axis=1),
        hops=hops,
        price=np.ones(hops.shape),
        appeal=(hops > 0).astype(np.float64),
        effects_at_end=_hashed_effects(flows.at_end, words),
        effects_of_rotations=_hashed_effects(flows.of_rotations[: len(rules.rotations)], words),
    )


def spread_out(start: Placed, patch: Patch) -> Placed:
    """With a qubit for each wire, if the patch has so many."""
    wires = start.wires.copy()
    if len(wires) <= len(patch.coupled):
        wires[:, QUBIT] = np.arange(len(wires))
    return Placed(start.steps, wires)


def with_layers(steps: Array, wires: Array, n: int) -> Placed:
    """Scheduled for a machine on which every operation takes one layer."""
    times = np.empty(len(steps))
    schedule_steps(steps, wires, n, uniform_rates(int(wires[:, QUBIT].max()) + 1), times)
    return Placed(steps, wires, times.astype(np.int64))


class Walking:
    """Seeded walks on one patch. Their work is added to the estimator's."""

    def __init__(self, rules: Rules, patch: Patch, distance: int, seed: int) -> None:
        self.rng, self._state = Random(seed), state_from(seed)
        self.estimator = Estimator(rules, self.rng)
        self._ground = ground_of(rules, patch, self.rng)
        singles, pairs = (
            _SHORTFALL_PER_ORDER ** (distance - 1 - order) / _UNIT_OF_SHORTFALL if order < distance else 0.0
            for order in (1, 2)
        )
        rates = patch.rates._replace(is_read_out=rules.is_read_out)
        self._judge = Judge(rates, self.estimator.ends, self.estimator.erasures, singles, pairs)

    def ground(self, toll: float) -> Ground:
        extra_hops = self._ground.hops - 1
        tolls = toll * extra_hops
        return self._ground._replace(price=1 + tolls, appeal=np.exp(-_APPEAL * tolls) * (extra_hops >= 0))

    def walked(self, steps: Array, wires: Array, ground: Ground, pace: Pace) -> Walked:
        walked = walk(steps, wires, ground, self._judge, pace, self._state)
        work_per_step = _WORK_OF_A_TRY * walked.tries + _WORK_OF_A_JUDGEMENT * walked.judged
        self.estimator.work += _WORK_OF_A_BURST + work_per_step * len(walked.steps)
        return walked

    def faults(self, walked: Walked) -> Faults | None:
        return self.estimator.timed_faults(walked.steps, walked.wires, walked.times, self._judge.rates)
