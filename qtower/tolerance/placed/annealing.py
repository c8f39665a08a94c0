"""The annealer's loop. It counts a draft's cost in CNOTs, and looks only at the sets of one and two faults."""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import internal, kernel
from qtower.support.rng import State, below, uniform
from qtower.tolerance.counting import Erasures, smallest_harms
from qtower.tolerance.draft import NONE
from qtower.tolerance.placed.changes import changed, slide
from qtower.tolerance.placed.mending import Ground
from qtower.tolerance.placed.tables import copied, fingerprint, schedule_steps
from qtower.tolerance.tracing import PAULIS, QUBIT, TARGET, WIRE, Ends, Rates, trace_faults, weigh_events

FAULTS_PER_CNOT = 10.0  # this many places where a fault can be cost as much as one CNOT
_SLIDES = 2


class Judge(NamedTuple):
    """The *shortfall* of a draft is the chance of an error from one fault and from two, each times its weight."""

    rates: Rates
    ends: Ends
    erasures: Erasures
    weight_of_singles: float
    weight_of_pairs: float


class Pace(NamedTuple):
    """A draft's energy is its cost plus `pressure` times the square root of its shortfall."""

    temperature: float
    pressure: float
    changes: Array  # one of these is drawn for each try
    tries: int
    most_kept: int  # it stops once this many changes have been kept


class Walked(NamedTuple):
    """Where a walk ended."""

    steps: Array
    wires: Array
    times: Array
    cost: float
    shortfall: float
    long_gates: int  # the CNOTs that are not on a coupler
    tries: int
    judged: int  # the tries whose faults had to be traced


@internal
def _price(steps: Array, wires: Array, ground: Ground) -> tuple[float, int]:
    """That of the CNOTs, and how many of them are not on a coupler."""
    price, hops = ground.price, ground.hops
    total, long_gates = 0.0, 0
    for index in range(len(steps)):
        if steps[index, TARGET] != NONE:
            one, other = wires[steps[index, WIRE], QUBIT], wires[steps[index, TARGET], QUBIT]
            total += price[one, other]
            long_gates += hops[one, other] > 1
    return total, long_gates


@internal
def _shortfall(steps: Array, wires: Array, times: Array, judge: Judge, most: float) -> float:
    """Any number above `most` may be short of the truth."""
    n, width = judge.ends.at_end.shape
    parts = np.zeros((len(steps) + len(wires), 4, width), np.uint64)
    if not trace_faults(steps, wires, judge.ends, parts):
        return np.inf
    if judge.weight_of_singles == 0:
        return 0.0
    masses = np.zeros(PAULIS * len(parts))
    weigh_events(steps, wires, times, n, judge.rates, masses)
    most_pairs = most / judge.weight_of_pairs if judge.weight_of_pairs else -1.0
    singles, pairs = smallest_harms(parts, masses, judge.erasures, most_pairs)
    return judge.weight_of_singles * singles + judge.weight_of_pairs * pairs


@kernel
def walk(steps: Array, wires: Array, ground: Ground, judge: Judge, pace: Pace, rng: State) -> Walked:
    """Try changes at one temperature, and keep each by Metropolis's rule."""
    n = len(ground.effects_at_end)
    steps = copied(steps)  # sliding works in place
    cost = np.inf
    shortfall = 0.0
    identity = np.uint64(0)
    new_steps, new_wires = steps, wires  # the first try only finds the energy of the start
    tries = 0
    judged = 0
    kept = -1  # so the first is not counted
    while tries < pace.tries and kept < pace.most_kept:
        if tries:
            for _ in range(_SLIDES):
                slide(steps, wires, rng)
            new_steps, new_wires = changed(steps, wires, ground, pace.changes[below(rng, len(pace.changes))], rng)
        tries += 1
        limit = cost + pace.pressure * np.sqrt(shortfall) - pace.temperature * np.log(1 - uniform(rng))
        price, _ = _price(new_steps, new_wires, ground)
        if price == 0 or price > limit:
            continue
        times = np.empty(len(new_steps))
        new_cost = price + schedule_steps(new_steps, new_wires, n, judge.rates, times) / FAULTS_PER_CNOT
        if new_cost > limit or new_cost == np.inf:
            continue
        most = ((limit - new_cost) / pace.pressure) ** 2
        new_shortfall, new_identity = shortfall, fingerprint(new_steps, new_wires)
        if new_identity != identity:
            new_shortfall = _shortfall(new_steps, new_wires, times, judge, most)
            judged += 1
        if new_shortfall > most:
            continue
        kept += new_identity != identity or new_cost != cost
        steps, wires = new_steps, new_wires
        cost, shortfall, identity = new_cost, new_shortfall, new_identity
    times = np.empty(len(steps))
    schedule_steps(steps, wires, n, judge.rates, times)
    return Walked(steps, wires, times, cost, shortfall, _price(steps, wires, ground)[1], tries, judged)
