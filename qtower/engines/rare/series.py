"""The chance of an accepted error, as a series over the number of faults.

A shot has exactly the faults of one set with chance Q·Π r, where Q is the chance of no fault at all and r is the
*odds* of a fault: its probability over that of its site staying silent. Low orders are listed and higher ones
drawn. With λ the sum of all odds, order w is at most λ^w/w!, which bounds the orders that are not visited.
"""

from collections.abc import Callable
from math import exp, hypot, inf, lgamma, log
from sys import float_info
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.batches import in_order
from qtower.engines.phase.tables import HARD, OUTPUTS, REACH, SOFT, Model
from qtower.engines.rare.allowance import is_past
from qtower.engines.rare.kinds import Kinds, merge_events
from qtower.engines.rare.orders import JOB_WORK, Orders
from qtower.engines.rare.sums import OrderSum

MAX_ORDER = 60
_JOBS_PER_ROUND = 8
_ORDERS_TO_SEEK = 4
_NEGLIGIBLE = 1e-4  # of the sum so far


class Mass(NamedTuple):
    """A probability and its interval, each to be multiplied by exp(log_unit), which may be too small for a float."""

    low: float
    mean: float
    high: float
    log_unit: float

    @property
    def width(self) -> float:
        """The longer side of the interval, relative to the mean."""
        return max(self.high - self.mean, self.mean - self.low) / self.mean if self.mean > 0 else np.inf


def gamma_interval(mean: float, deviation: float, unseen: float, miss: float) -> tuple[float, float]:
    """Fay and Feuer's interval for a weighted sum of rare counts. `unseen` is the weight of one more count."""
    from scipy.special import gammaincinv

    def quantile(mean: float, deviation: float, level: float) -> float:
        if mean <= 0 or deviation <= 1e-12 * mean:
            return max(mean, 0)
        shape = (mean / deviation) ** 2
        return float(gammaincinv(shape, level) * mean / shape)

    return quantile(mean, deviation, miss / 2), quantile(max(mean, 0) + unseen, hypot(deviation, unseen), 1 - miss / 2)


def _can_harm(model: Model, kinds: Kinds) -> bool:
    """False if there is no output, or if Pauli frames decide everything and none flips an output unseen."""
    if model.tables.visible == model.tables.checks:
        return False
    hashes = np.r_[kinds.hashes, kinds.always_hashes[None, :]]
    if hashes[:, REACH].any():
        return True
    basis: dict[int, int] = {}  # of the flips, with the checks in the high bits
    for hard, soft, outputs in hashes[:, [HARD, SOFT, OUTPUTS]].tolist():
        flips = hard << 128 | soft << 64 | outputs
        while flips.bit_length() in basis:
            flips ^= basis[flips.bit_length()]
        if 0 < flips < 2**64:
            return True
        if flips:
            basis[flips.bit_length()] = flips
    return False


class Series:
    """`sums[w]` is the sum for order w, in units of Q·λ^w. The first `listed` of them are exact."""

    def __init__(self, model: Model, seed: int, workers: int, memory: int | None = None) -> None:
        events, self._seed, self._workers = model.events, seed, workers
        self.kinds = merge_events(model)
        self._rates = np.zeros(events.always)
        self._rates[self.kinds.members.items] = events.rates[self.kinds.members.items]
        self._totals = np.minimum(np.bincount(events.sites, self._rates, len(events.site_rows)), 1 - 1e-12)
        odds = self._rates / (1 - self._totals[events.sites])
        self.size = float(odds.sum())  # λ
        self.orders = Orders(model, self.kinds, odds / (self.size or 1), workers, memory)
        # No harmful set has more faults than this.
        self.most_faults = int(np.count_nonzero(self._totals)) if _can_harm(model, self.kinds) else 0
        self.sums: list[OrderSum] = []
        self.listed = 0

    @property
    def is_complete(self) -> bool:
        return self.listed > self.most_faults

    @property
    def draws(self) -> int:
        return sum(part.draws for part in self.sums)

    def list_next(self, most_work: float, deadline: float = inf) -> bool:
        """List the next order, unless that is too much work or some of its chances cannot be found exactly."""
        if self.is_complete or len(self.sums) > self.listed:
            return False
        found = self.orders.listed(self.listed, most_work, deadline)
        if found is None or (found.inexact and self.listed > 1):
            return False
        self.sums.append(found)
        self.listed += 1
        return True

    def list_orders(self, work_to_find: float, work_to_refine: float, deadline: float = inf) -> None:
        """List orders up to the first harmful one, and then more while they are cheap and still matter."""
        self._list_while(lambda: not any(part.harmful for part in self.sums), work_to_find, deadline)
        self._list_while(lambda: self.listed < 2 or self._tail_matters(_NEGLIGIBLE), work_to_refine, deadline)

    def _list_while(self, is_wanted: Callable[[], bool], most_work: float, deadline: float) -> None:
        """No order takes more than `most_work`, nor all together more than twice that."""
        left = 2 * most_work
        while is_wanted() and self.list_next(min(most_work, left), deadline):
            left -= self.sums[-1].work

    def _lowest(self) -> int:
        """The first order that is not known to be harmless."""
        return next((part.order for part in self.sums if part.harmful or part.draws), len(self.sums))

    def _powers(self, size: float) -> Array:
        """λ^w for each order so far, relative to the lowest that matters."""
        return np.asarray(size ** np.maximum(np.arange(len(self.sums)) - self._lowest(), 0.0))

    def _tail(self, size: float) -> float:
        """A bound on all orders not visited, in the same units."""
        last = min(self.most_faults, len(self.sums) + int(4 * size) + 200)
        logs = ((order - self._lowest()) * log(size) - lgamma(order + 1) for order in range(len(self.sums), last + 1))
        return sum(exp(min(value, 700)) for value in logs)

    def _tail_matters(self, share: float) -> bool:
        known = self._powers(self.size) @ np.array([part.mean + part.unseen for part in self.sums])
        return bool(self._tail(self.size) > share * known)

    def _can_draw(self, deadline: float) -> bool:
        return not self.is_complete and self.listed >= 2 and not is_past(deadline)

    def draw_round(self, precision: float, most_draws: float, deadline: float = inf) -> bool:
        """Open the orders that matter, and draw where that narrows the interval most. False if nothing is left."""
        if not self._can_draw(deadline):
            return False
        table, before = self.orders.drawing_table(self.listed), self.draws
        while len(self.sums) <= MAX_ORDER and self._tail_matters(precision / 20):
            count = int(np.clip((most_draws - self.draws) / 8, 16, self.sums[-1].draws_for(JOB_WORK / 8)))
            opened = self.orders.drawn(len(self.sums), table, count, (self._seed, len(self.sums), 0), deadline)
            if opened.draws == 0:
                return False
            self.sums.append(opened)
        open_sums = self.sums[self.listed :]
        jobs: list[tuple[object, ...]] = []
        doubts = self._powers(self.size)[self.listed :] * [hypot(part.deviation, 2 * part.unseen) for part in open_sums]
        spread = (doubts / (doubts.max(initial=0) or 1)) ** 2
        draws = np.array([part.draws for part in open_sums])
        costs = np.array([part.work / part.draws for part in open_sums])
        while open_sums and len(jobs) < _JOBS_PER_ROUND and draws.sum() < most_draws:
            i = int(np.argmax(spread / (draws * costs)))
            count = int(min(4 * draws[i], open_sums[i].draws_for(JOB_WORK), most_draws - draws.sum()))
            jobs.append((self.listed + i, table, count, (self._seed, self.listed + i, int(draws[i])), deadline))
            spread[i] *= draws[i] / (draws[i] + count)
            draws[i] += count
        for part in in_order(self.orders.drawn, jobs, self._workers):
            self.sums[part.order].add(part)
        return self.draws > before

    def seek_witness(self, deadline: float = inf) -> None:
        """Draw more sets of the orders below the smallest harmful set so far, or of the next few if there is none."""
        found = next((part.order for part in self.sums if part.example), self.listed + _ORDERS_TO_SEEK)
        for order in range(self.listed, min(found, self.most_faults + 1)):
            if not self._can_draw(deadline):
                return
            part = self.sums[order] if order < len(self.sums) else OrderSum(order, np.zeros(len(self.kinds)))
            self.orders.draw_more(part, self.orders.drawing_table(self.listed), _JOBS_PER_ROUND, self._seed, deadline)
            if part.draws and order == len(self.sums):
                self.sums.append(part)
            if part.example:
                return

    def by_kind(self) -> Array:
        """Each kind's part of the sum."""
        parts = [part.by_kind / max(part.draws, 1) for part in self.sums]
        return np.asarray(self._powers(self.size) @ np.array(parts))

    def unvisited(self) -> float:
        """The bound on the orders not visited, as a share of the upper end of the interval."""
        return self._tail(self.size) / (self.mass(0.5).high or 1)

    def mass(self, miss: float, scale: float = 1.0) -> Mass:
        """The chance of an accepted error, with every probability of the noise multiplied by `scale`."""
        if self.size == 0:
            certain = self.sums[0].total
            return Mass(certain, certain, certain, 0.0)
        # Odds grow a little faster than probabilities, by an amount that depends on the site.
        noisy = self._totals[self._totals > 0]
        growth = scale * (1 - noisy) / (1 - scale * noisy)
        middle = float(np.average(growth, weights=noisy))
        ends = []
        for factor in (growth.min(), middle, growth.max()):
            powers = self._powers(self.size * factor) * (factor / middle) ** self._lowest()
            means = powers * np.array([part.mean for part in self.sums])
            exact, drawn = float(means[: self.listed].sum()), float(means[self.listed :].sum())
            deviation = hypot(*powers * [part.deviation for part in self.sums])
            unseen = hypot(*powers * [part.unseen for part in self.sums])
            low, high = gamma_interval(drawn, deviation, unseen, miss)
            tail = self._tail(self.size * factor) * (factor / middle) ** self._lowest()
            lost = float_info.min * sum(part.lost for part in self.sums)
            ends.append((exact + low, exact + drawn, exact + high + tail + lost))
        log_unit = float(np.log1p(-scale * noisy).sum()) + self._lowest() * log(self.size * middle)
        return Mass(ends[0][0], ends[1][1], ends[2][2], log_unit)
