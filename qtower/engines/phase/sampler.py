"""Drawing shots, at a cost that follows the faults and not the shots.

A site that fires with probability p is hit Poisson(−log(1 − p)) times, of which the first counts. So a
shot has a Poisson number of loud hits, which flip a Z check, and of quiet ones, and one multinomial draw
sorts a whole batch by those numbers. A shot with no hit is right, one with a single loud hit is
rejected, and the odds for a single quiet hit are summed once. Only the others are played out. A
loud hit overrides a quiet one on the same site.
"""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.parity import ParityTable
from qtower.engines.counts import Counts
from qtower.engines.phase.faults import OUTPUTS, REACH, X_CHECKS, Z_CHECKS, Faults, tabulate
from qtower.engines.phase.memo import recall
from qtower.engines.phase.outcome import Scratch, new_scratch, outcome_of, work_out
from qtower.support.jit import inline, kernel
from qtower.support.rng import State, state_from, uniform

_HITS_PER_BATCH = 4_000_000
_MAX_LONE_EVENTS = 100_000
_CERTAIN = 45.0  # the mean number of hits that stands for probability 1


class Hits(NamedTuple):
    """Walker's alias table over some events, and the distribution of their number in a shot."""

    thresholds: Array
    events: Array  # two for each threshold
    shares: Array
    distribution: Array
    cumulative: Array


@kernel
def _alias(weights: Array) -> tuple[Array, Array]:
    thresholds = weights * len(weights) / weights.sum()
    others = np.arange(len(weights))
    small, large = list(np.flatnonzero(thresholds < 1)), list(np.flatnonzero(thresholds >= 1))
    while small and large:
        i, j = small.pop(), large[-1]
        others[i] = j
        thresholds[j] -= 1 - thresholds[i]
        if thresholds[j] < 1:
            small.append(large.pop())
    return thresholds, others


def _hits(faults: Faults, chosen: Array, left: Array) -> tuple[Hits, Array]:
    """For the chosen events, given the probability `left` at each site; and what is left after them."""
    from scipy.special import gammaln, xlogy

    taken = np.bincount(faults.sites[chosen], faults.rates[chosen], len(left))
    events = np.flatnonzero(chosen & (left[faults.sites] > 0))
    sites = faults.sites[events]
    with np.errstate(divide="ignore"):
        per_site = np.minimum(-np.log1p(-np.minimum(taken[sites] / left[sites], 1)), _CERTAIN)
    weights = per_site * faults.rates[events] / taken[sites]
    mean = weights.sum()
    numbers = np.arange(int(mean + 12 * np.sqrt(mean)) + 30)
    distribution = np.exp(xlogy(numbers, mean) - mean - gammaln(numbers + 1))
    distribution /= distribution.sum()
    thresholds, others = _alias(weights)
    pairs = np.stack([events, events[others]], axis=1).astype(np.int32).ravel()
    return Hits(thresholds, pairs, weights / (mean or 1), distribution, np.cumsum(distribution)), left - taken


def split(shots: int, distribution: Array, rng: np.random.Generator) -> Array:
    """A multinomial draw. Rare cells go first, so that rounding in the common ones cannot starve them."""
    order = np.argsort(distribution, kind="stable")
    return np.asarray(rng.multinomial(shots, distribution[order])[np.argsort(order)])


@inline
def _draw(thresholds: Array, events: Array, rng: State) -> np.uint64:
    u = uniform(rng) * len(thresholds)
    i = np.uint64(u)
    return np.uint64(events[i + i + np.uint64(u - i >= thresholds[i])])


@inline
def tally(totals: Array, accept: float, spoil: float, exact: bool, rng: State) -> None:
    """Add one shot to the accepted, errors and estimated."""
    if exact:
        u = uniform(rng)
        totals[0] += u < accept
        totals[1] += u < spoil
    else:
        totals[0] += accept
        totals[1] += spoil
        totals[2] += 1


@kernel
def _play(faults: Faults, scratch: Scratch, loud: Hits, quiet: Hits, cells: Array, rng: State) -> Array:
    """Each cell is a number of loud hits, of quiet hits (or -1 to draw it), and of shots."""
    sites, hashes, events, keys, answers = (faults.sites, faults.hashes, scratch.events, scratch.keys, scratch.answers)
    loud_thresholds, loud_events, quiet_thresholds, quiet_events = loud[0], loud[1], quiet[0], quiet[1]
    spaces = scratch.spaces
    totals, stamps, shot = np.zeros(3), np.zeros(len(events), np.int64), 0
    accepted = errors = 0
    for cell in range(len(cells)):
        for _ in range(cells[cell, 2]):
            shot += 1
            count, z_checks = 0, np.uint64(0)
            for _ in range(cells[cell, 0]):
                event = _draw(loud_thresholds, loud_events, rng)
                site = np.uint64(sites[event])
                if stamps[site] != shot:
                    stamps[site], events[np.uint64(count)] = shot, event
                    count, z_checks = count + 1, z_checks ^ hashes[event, Z_CHECKS]
            if z_checks:
                continue
            hits = cells[cell, 1]
            if hits < 0:
                hits = np.searchsorted(quiet.cumulative, uniform(rng) * quiet.cumulative[-1], side="right")
            for _ in range(hits):
                event = _draw(quiet_thresholds, quiet_events, rng)
                site = np.uint64(sites[event])
                if stamps[site] != shot:
                    stamps[site], events[np.uint64(count)] = shot, event
                    count += 1
            x_checks = outputs = reach = np.uint64(0)
            for i in range(count):
                event = np.uint64(events[i])
                x_checks ^= hashes[event, X_CHECKS]
                outputs ^= hashes[event, OUTPUTS]
                reach ^= hashes[event, REACH]
            if reach == 0:
                accepted += x_checks == 0
                errors += (x_checks == 0) & (outputs != 0)
                continue
            accept, spoil = recall(spaces, keys, answers, x_checks, outputs, reach)
            exact = True
            if accept < 0:
                accept, spoil, exact = work_out(faults, scratch, int(count), x_checks, outputs, reach, rng)
            tally(totals, accept, spoil, exact, rng)
    totals[0] += accepted
    totals[1] += errors
    return totals


@kernel
def _lone_outcomes(faults: Faults, scratch: Scratch, quiet: Hits, rng: State) -> Array:
    """The chances of acceptance and of error with one quiet hit, or nothing if some must be estimated."""
    totals, lone = np.zeros(2), scratch.events[:1]
    for i in range(len(quiet.thresholds)):
        lone[0] = quiet.events[2 * i]
        accept, spoil, exact = outcome_of(faults, scratch, len(lone), rng)
        if not exact:
            return totals[:0]
        totals[0] += quiet.shares[i] * accept
        totals[1] += quiet.shares[i] * spoil
    return totals


def whole_counts(shots: int, totals: Array, rng: np.random.Generator) -> Counts:
    """Round the sums of estimates at random, which keeps their mean."""
    accepted, errors = (int(whole) + int(rng.random() < part) for whole, part in map(divmod, totals[:2], (1, 1)))
    accepted = min(max(accepted, 0), shots)
    return Counts(shots, accepted, min(max(errors, 0), accepted), int(totals[2]))


class PhaseEngine:
    stand_in = False
    method = "sampled by the phase engine with the true gates"

    def __init__(self, table: ParityTable) -> None:
        self._faults, rows = tabulate(table)
        is_loud = self._faults.hashes[:, Z_CHECKS] != 0
        self._loud, left = _hits(self._faults, is_loud, np.ones(len(rows)))
        self._quiet, _ = _hits(self._faults, ~is_loud, left)
        self._lone = np.zeros(0)
        if len(self._quiet.shares) <= _MAX_LONE_EVENTS and len(self._faults.gauge_parts) == 0:
            self._lone = _lone_outcomes(self._faults, new_scratch(self._faults), self._quiet, state_from(0))
        loud, quiet = (side.distribution * np.arange(len(side.distribution)) for side in (self._loud, self._quiet))
        played = loud[2:].sum() + self._loud.distribution[0] * quiet[1 + bool(len(self._lone)) :].sum()
        # A hit that reaches many gates is dearer to play, and far dearer above level 3.
        sizes = np.diff(self._faults.effect_starts)[self._faults.parts[self._quiet.events[::2]]].sum(axis=1)
        played *= max(1, (self._quiet.shares @ sizes / 16) ** (1 if self._faults.level == 2 else 2.5))
        self.batch = int(np.clip(_HITS_PER_BATCH / max(played, 1e-9), 64, 2**50))

    def sample(self, shots: int, rng: np.random.Generator) -> Counts:
        by_loud = split(shots, self._loud.distribution, rng)
        by_quiet = split(by_loud[0], self._quiet.distribution, rng)
        settled = np.array([by_quiet[0], 0, 0])
        if len(self._lone):
            accept, spoil = np.clip(self._lone, 0, 1)
            _, right, wrong = split(by_quiet[1], np.array([1 - accept, max(accept - spoil, 0), spoil]), rng)
            settled, by_quiet[1] = np.array([by_quiet[0] + right + wrong, wrong, 0]), 0
        cells = [(0, hits, by_quiet[hits]) for hits in np.flatnonzero(by_quiet).tolist() if hits > 0]
        cells += [(hits, -1, by_loud[hits]) for hits in np.flatnonzero(by_loud).tolist() if hits > 1]
        table, state = np.array(cells, np.int64).reshape(-1, 3), state_from(int(rng.integers(2**63)))
        totals = _play(self._faults, new_scratch(self._faults), self._loud, self._quiet, table, state)
        return whole_counts(shots, totals + settled, rng)
