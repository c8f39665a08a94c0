"""How often a draft fails, by a model that is quick and errs on the safe side. It guides, and never certifies.

An X fault that reaches a rotation leaves another rotation behind. The model *erases* it: it puts a Z there half of
the time. That allows every outcome that the true gates do, at any level. The checks that no such Z can flip are
*hard*, as in the phase engine. What is left of a Z fault is its SOFT word, over the pivots of the readings.
Reaches that differ by a reading act alike, and share a KEY.
"""

from math import inf
from random import Random
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.algebra.words import reduced_rows, set_bits
from qtower.circuit.model import earliest_layers
from qtower.support.limits import require_at_most
from qtower.tolerance import counting, tracing
from qtower.tolerance.counting import GROUPS, Erasures, Kinds
from qtower.tolerance.draft import Draft, Rules
from qtower.tolerance.tracing import KEY, PAULIS, REACH, X_ON_A, X_ON_B, Z_CHECKS, Z_ON_A, Z_ON_B, Ends, Rates

_WORD = 2**64 - 1
_BASES = 48
_SAMPLES = 256
_SLOTS_FOR_PAIRS = 2**18
_WORK_PER_STEP = 1000  # work is counted in lookups, and this is what all else costs for each step of a draft


class Faults(NamedTuple):
    """What single faults do to one draft."""

    parts: Array  # the words of an X and a Z on each wire of each site
    kinds: Kinds
    expected: float  # the number of faults in a shot that do anything, in units of p


class Harm(NamedTuple):
    """The chance of an accepted error from w faults, in units of p^w, and a sample of those sets of kinds."""

    total: float
    kinds: Kinds
    samples: Array


def _merged(parts: Array, event_masses: Array) -> Kinds:
    events = len(event_masses)
    of_events, masses = np.empty(events, np.int64), np.empty(events)
    words = np.empty((events, parts.shape[2]), np.uint64)
    count = counting.merge_events(parts, event_masses, of_events, words, masses)
    groups = np.empty(count, np.int64)
    counting.group_kinds(words[:count], groups)
    order = np.lexsort((words[:count, Z_CHECKS], groups))
    of_events = np.append(np.argsort(order), -1)[of_events]
    slots = 16 << count.bit_length()
    kinds = Kinds(
        words=words[order],
        masses=masses[order],
        ends=np.cumsum(np.bincount(groups, minlength=GROUPS)),
        of_events=of_events,
        event_masses=event_masses,
        heads=np.full(slots, -1, np.int32),
        earlier=np.empty(count, np.int32),
        last_alike=np.empty(count, np.int32),
        latest=np.full((1, slots), -1, np.int32),
    )
    counting.index_kinds(kinds.words, kinds.heads, kinds.earlier, kinds.last_alike, kinds.latest)
    return kinds


def _indexed_by_pairs(kinds: Kinds) -> Kinds:
    kinds = kinds._replace(heads=np.full_like(kinds.heads, -1), latest=np.full((2, _SLOTS_FOR_PAIRS), -1, np.int32))
    counting.index_kinds(kinds.words, kinds.heads, kinds.earlier, kinds.last_alike, kinds.latest)
    return kinds


def unmixed(faults: Faults) -> Kinds:
    """The X part and the Z part of each fault, as faults of their own. They are far fewer, and quick to list."""
    mixed = faults.kinds.event_masses.reshape(-1, PAULIS)
    apart = np.zeros_like(mixed)
    for pauli in range(1, PAULIS):
        apart[:, pauli & (X_ON_A | X_ON_B)] += mixed[:, pauli]
        apart[:, pauli & (Z_ON_A | Z_ON_B)] += mixed[:, pauli]
    return _merged(faults.parts, apart.ravel())


class Estimator:
    """`work` counts all that it has done."""

    def __init__(self, rules: Rules, rng: Random) -> None:
        what = "logicals, X stabilizers and routines that the search must follow"
        require_at_most(what, len(rules.space), _WORD.bit_length(), "ask for a lower --fault-distance")
        self.rules, self.work = rules, 0
        self._width = REACH + -(-rules.readings // 64)
        self._alike = rules.space  # the reaches that do nothing
        if rules.is_read_out:  # an X on the finished block does harm only by the Z that the readout turns it into
            rows = [*rules.space.values(), *(1 << output for output in range(rules.k))]
            self._alike = reduced_rows(rows, range(rules.readings))
        self._uniform = tracing.uniform_rates(1)
        self.ends = self._ends(rng)
        self.erasures = self._empty_cache(rng)

    def _split(self, reach: int) -> list[int]:
        return [reach >> shift & _WORD for shift in range(0, self.rules.readings, 64)]

    def _words_of_readings(self, rng: Random) -> Array:
        """What it does to reach each reading alone."""
        keys = [0 if reading in self._alike else rng.getrandbits(64) for reading in range(self.rules.readings)]
        for pivot, row in self._alike.items():
            for reading in set_bits(row ^ (1 << pivot)):
                keys[pivot] ^= keys[reading]
        words = np.zeros((len(keys), self._width), np.uint64)
        words[:, KEY] = np.array(keys, np.uint64)
        words[:, REACH:] = np.array([self._split(1 << reading) for reading in range(len(keys))], np.uint64)
        return words

    def _ends(self, rng: Random) -> Ends:
        rules = self.rules
        hashes = np.array([rng.getrandbits(64) for _ in range(1024)], np.uint64)
        of_readings = self._words_of_readings(rng)
        pivots = np.zeros(rules.readings, np.uint64)
        pivots[list(rules.space)] = np.array([1 << place for place in range(len(rules.space))], np.uint64)
        at_end, pivots_at_end = np.zeros((rules.n, self._width), np.uint64), np.zeros(rules.n, np.uint64)
        for reading, qubits in rules.last_readings.items():
            at_end[list(qubits)] ^= of_readings[reading]
            pivots_at_end[list(qubits)] ^= pivots[reading]
        return Ends(
            at_rotations=of_readings[rules.k :],
            at_end=at_end,
            pivots_at_rotations=pivots[rules.k :],
            pivots_at_end=pivots_at_end,
            pivots=len(rules.space),
            syndromes=np.array([0] * rules.n if rules.is_read_out else rules.syndromes, np.uint64),
            hashes=hashes,
        )

    def _empty_cache(self, rng: Random) -> Erasures:
        rows, readings = list(self.rules.space.values()), range(self.rules.readings)
        bases = [reduced_rows(self._alike.values(), rng.sample(readings, len(readings))) for _ in range(_BASES)]
        soft = [sum((row >> reading & 1) << place for place, row in enumerate(rows)) for reading in readings]
        slots = 1 << min(18, len(readings) - len(rows) + 3)
        return Erasures(
            rows=np.array([[self._split(row) for row in basis.values()] for basis in bases], np.uint64),
            pivots=np.array([list(basis) for basis in bases], np.int64),
            soft=np.array(soft, np.uint64),
            outputs=self.rules.k,
            keys=np.zeros(slots, np.uint64),
            ranks=np.zeros(slots, np.uint8),
            bases=np.zeros((slots, len(rows)), np.uint64),
            scratch=np.zeros((2, self._width - REACH), np.uint64),
        )

    def faults(self, draft: Draft) -> Faults | None:
        """Under uniform noise, with a qubit for each wire. None if the draft has lost a measurement of its outline."""
        steps, wires = tracing.tables_of(draft)
        layers = np.array(earliest_layers(draft.steps, len(wires)), np.float64)
        return self.timed_faults(steps, wires, layers, self._uniform)

    def timed_faults(self, steps: Array, wires: Array, times: Array, rates: Rates) -> Faults | None:
        """As `faults`, for a draft as tables whose steps start at these times."""
        self.work += _WORK_PER_STEP * len(steps)
        parts = np.zeros((len(steps) + len(wires), 4, self._width), np.uint64)
        if not tracing.trace_faults(steps, wires, self.ends, parts):
            return None
        masses = np.zeros(PAULIS * len(parts))
        tracing.weigh_events(steps, wires, times, self.rules.n, rates, masses)
        kinds = _merged(parts, masses)
        return Faults(parts, kinds, float(kinds.masses.sum()))

    def harm(self, kinds: Kinds, order: int, most_harm: float = inf, most_work: float = inf) -> Harm | None:
        """From the sets of `order` faults. None if it is more than `most_harm`, or takes more than `most_work`."""
        if order > counting.QUICK_ORDER:
            kinds = _indexed_by_pairs(kinds)
            self.work += _SLOTS_FOR_PAIRS
        chosen, sums = np.zeros(order, np.int64), np.zeros((order, REACH), np.uint64)
        samples = np.empty((_SAMPLES, order), np.int64)
        total, work, sampled = counting.failing_sets(
            kinds, self.erasures, chosen, sums, samples, float(most_harm), float(most_work)
        )
        self.work += work
        return None if total > most_harm or work > most_work else Harm(total, kinds, samples[:sampled])
