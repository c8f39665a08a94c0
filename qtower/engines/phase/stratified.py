"""Sampling by the number of faults of each kind, for rates far below 1/shots.

The probability of each stratum is known exactly. A small stratum is summed in full, since no number of
clean samples could show that it holds no error. The rest are sampled, each with an exact interval, and
whatever is not visited widens the upper ends by its whole probability.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext
from itertools import islice
from math import comb, prod

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG
from qtower.circuit.parity import ParityTable
from qtower.engines.batches import in_order
from qtower.engines.counts import CONFIDENCE, Counts, Interval, Statistics, clopper_pearson, estimate_note
from qtower.engines.phase.faults import tabulate
from qtower.engines.phase.outcome import new_scratch
from qtower.engines.phase.sampler import whole_counts
from qtower.engines.phase.strata import sample_stratum, sum_stratum
from qtower.support import progress
from qtower.support.errors import LimitError
from qtower.support.rng import state_from

MAX_SUMMED_PATTERNS = 80_000_000
_MAX_STRATA = 2000
_NEGLIGIBLE = 1e-6  # of the error found so far
_BATCH = 2**20

Stratum = tuple[int, ...]


@dataclass(frozen=True)
class _Kind:
    """Sites with one source and one probability, so that every subset of a given size is as likely."""

    probability: float
    sites: Array
    outcomes: int

    def chance(self, faults: int) -> Decimal:
        p, rest = Decimal(self.probability), len(self.sites) - faults
        return comb(len(self.sites), faults) * (p**faults if faults else 1) * ((1 - p) ** rest if rest else Decimal(1))


def _by_probability(kinds: list[_Kind]) -> Iterator[tuple[Stratum, float, float]]:
    """Strata from the likeliest down, each with its probability and that of all the later ones."""
    exact = Context(prec=340)

    def entry(stratum: Stratum) -> tuple[Decimal, Stratum]:
        with localcontext(exact):
            return -prod(
                (kind.chance(count) for kind, count in zip(kinds, stratum, strict=True)), start=Decimal(1)
            ), stratum

    mode = tuple(min(int((len(kind.sites) + 1) * kind.probability), len(kind.sites)) for kind in kinds)
    heap, seen, left = [entry(mode)], {mode}, Decimal(1)
    while heap and heap[0][0]:
        negated, stratum = heapq.heappop(heap)
        left = exact.add(left, negated)
        yield stratum, -float(negated), max(float(left), 0.0)
        for i, kind in enumerate(kinds):
            for count in (stratum[i] - 1, stratum[i] + 1):
                if 0 <= count <= len(kind.sites) and (near := (*stratum[:i], count, *stratum[i + 1 :])) not in seen:
                    seen.add(near)
                    heapq.heappush(heap, entry(near))


def _allocate(weights: Array, shots: int) -> list[int]:
    """Half by the square root of the probability, which narrows the bounds most, and half to the likeliest alike."""
    leading = (np.arange(len(weights)) < 8).astype(np.float64)
    shares = np.sqrt(weights) / np.sqrt(weights).sum() + leading / leading.sum()
    sizes = 1 + (shares / 2 * (shots - len(weights))).astype(np.int64)
    sizes[0] += shots - sizes.sum()
    return list(sizes.tolist())


def _outward(low: float, high: float, digits: int) -> Interval:
    """Rounded outward, which also covers the rounding in sums of millions of terms."""
    floor, ceiling = Context(digits, ROUND_FLOOR), Context(digits, ROUND_CEILING)
    return float(floor.create_decimal(low * (1 - 1e-9))), min(1.0, float(ceiling.create_decimal(high * (1 + 1e-9))))


class _Strata:
    def __init__(self, table: ParityTable) -> None:
        self.faults, rows = tabulate(table)
        sites, channels = self.faults.sites, table.circuit.channels
        self.firsts = np.searchsorted(sites, np.arange(len(rows) + 1))
        self.shares = self.faults.rates / np.bincount(sites, self.faults.rates)[sites]
        keys = [(channel.source, channel.total) for channel in channels]
        labels = np.array([keys.index(key) for key in keys], np.int64)[table.circuit.table[rows, ARG]]
        members = {label: np.flatnonzero(labels == label) for label in np.unique(labels).tolist()}
        self.kinds = [_Kind(keys[i][1], found, int(np.diff(self.firsts)[found].max())) for i, found in members.items()]
        self.sites = np.concatenate([np.zeros(0, np.int64), *members.values()])

    def _arguments(self, stratum: Stratum) -> tuple[Array, Array, Array, Array]:
        ends = np.cumsum([0, *(len(kind.sites) for kind in self.kinds)])
        slots = [(ends[i] + used, ends[i + 1]) for i, count in enumerate(stratum) for used in range(count)]
        return self.firsts, self.shares, self.sites, np.array(slots, np.int64).reshape(-1, 2)

    def subsets(self, stratum: Stratum) -> int:
        return prod(comb(len(kind.sites), count) for kind, count in zip(self.kinds, stratum, strict=True))

    def summed(self, stratum: Stratum, budget: int) -> tuple[Array, Counts] | None:
        """The exact acceptance and error mass of a stratum, if it has at most `budget` patterns."""
        outcomes = prod(kind.outcomes**count for kind, count in zip(self.kinds, stratum, strict=True))
        if self.subsets(stratum) * outcomes > budget or (len(self.faults.gauge_parts) and any(stratum)):
            return None
        totals = sum_stratum(self.faults, new_scratch(self.faults), *self._arguments(stratum), state_from(0))
        if len(totals) == 0:
            return None
        return totals[:2] / self.subsets(stratum), Counts(int(totals[4]), round(totals[2]), round(totals[3]))

    def sampled(self, stratum: Stratum, shots: int, *keys: int) -> Counts:
        scratch, state = new_scratch(self.faults), state_from(*keys)
        totals = sample_stratum(self.faults, scratch, *self._arguments(stratum), shots, state)
        return whole_counts(shots, totals, np.random.default_rng(keys))


def single_fault_slopes(table: ParityTable) -> tuple[float, float]:
    """The first-order coefficients of rejection and of error, if every site has one fault probability."""
    strata = _Strata(table)
    rejection = error = 0.0
    for i, kind in enumerate(strata.kinds):
        stratum = tuple(int(j == i) for j in range(len(strata.kinds)))
        if found := strata.summed(stratum, MAX_SUMMED_PATTERNS):
            accept, spoil = found[0].tolist()
        else:
            raise LimitError(f"single faults in {table.circuit.name} cannot be summed exactly")
        rejection, error = rejection + len(kind.sites) * (1 - accept), error + len(kind.sites) * spoil
    return rejection, error


def sample_stratified(table: ParityTable, shots: int, seed: int, workers: int) -> Statistics:
    strata = _Strata(table)
    known, total, tail, summed = np.zeros(2), Counts(), 1.0, 0
    pending: list[tuple[Stratum, float]] = []
    with progress.task("summing small strata"):
        for stratum, weight, tail in islice(_by_probability(strata.kinds), _MAX_STRATA):
            blurs = 1000 * weight / shots > known[1]  # sampling it could blur the error found so far
            if found := strata.summed(stratum, MAX_SUMMED_PATTERNS - total.shots if blurs else 1000):
                known, total, summed = known + weight * found[0], total + found[1], summed + 1
            elif weight > 0:
                pending.append((stratum, weight))
            if tail <= max(_NEGLIGIBLE * known[1], 1e-300) or len(pending) >= max(1, shots // 50):
                break
    sizes = _allocate(np.array([weight for _, weight in pending]), shots) if pending else []
    jobs = ((i, min(_BATCH, size - at), at) for i, size in enumerate(sizes) for at in range(0, size, _BATCH))
    drawn = [Counts()] * len(pending)
    with progress.task("sampling strata", sum(sizes)) as advance:
        for i, counts in in_order(lambda i, n, at: (i, strata.sampled(pending[i][0], n, seed, i, at)), jobs, workers):
            drawn[i], total = drawn[i] + counts, total + counts
            advance(counts.shots)
    mean, bounds = known.copy(), np.array([known, known + tail]).T
    miss = (1 - CONFIDENCE) / max(1, 2 * len(pending))
    for (_, weight), counts in zip(pending, drawn, strict=True):
        for i, hits in enumerate((counts.accepted, counts.errors)):
            mean[i] += weight * hits / counts.shots
            bounds[i] += weight * np.array(clopper_pearson(hits, counts.shots, miss, counts.estimated))
    (accept_low, accept_high), (spoil_low, spoil_high) = bounds.tolist()
    note = "shots, accepted and errors count the fault patterns tried; the rates weigh each stratum by its probability"
    return Statistics(
        shots=total.shots,
        accepted=total.accepted,
        errors=total.errors,
        acceptance=min(1.0, float(mean[0])),
        error=min(1.0, float(mean[1] / mean[0])) if mean[0] else None,
        acceptance_interval=_outward(accept_low, accept_high, 6),
        error_interval=_outward(spoil_low / max(accept_high, 1e-300), spoil_high / accept_low if accept_low else 1, 3),
        stand_in=False,
        method=(
            f"stratified by the phase engine with the true gates: {summed} strata summed in full, "
            f"{len(pending)} sampled, and the rest bounded by {tail:.1e}"
        ),
        estimated_shots=total.estimated,
        notes=(note, *estimate_note(total)),
    )
