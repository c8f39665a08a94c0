"""The sum over the harmful sets of one order: exactly, by listing them, or without bias, by drawing prefixes."""

import os
from collections.abc import Iterable
from math import inf
from sys import float_info

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.batches import in_order
from qtower.engines.phase.outcome import Judge
from qtower.engines.phase.tables import HARD, Model
from qtower.engines.rare.allowance import Allowance, SpentError, is_past
from qtower.engines.rare.completion import EVERY_ENTRY, Completer, Completions, Found, Scan, completions, table_size
from qtower.engines.rare.kinds import Kinds
from qtower.engines.rare.prefixes import Prefixes, every_prefix, random_prefixes
from qtower.engines.rare.sums import FIRST_DRAWS, Draws, Example, OrderSum
from qtower.engines.rare.weights import exact_weights, members_of, random_weights
from qtower.support import progress
from qtower.support.rng import state_from

MAX_TABLE_BYTES = 2**30
MAX_LISTED_ORDER = 16
_ENTRIES_PER_DRAW = 1024  # with fewer, one large bucket gives the draws a long tail
_QUICK_ENTRIES = 20_000_000
JOB_WORK = 4e6
_PILOT_DRAWS = 4096
_EXACT_RANK = 16
_WORK_PER_ENTRY = 2
_WORK_PER_HARMFUL_SET = 30
_WORK_PER_PASSING_SET = 0.5
_WORK_PER_STEP = 5  # of a random prefix
_OVERRUN = 1.5  # a listing may take this much more work than was allowed for its plan
_GRACE_SECONDS = 10

Keys = tuple[int, ...]


def memory_for_tables() -> int:
    """The stated limit, or a quarter of the machine's memory if that is less."""
    try:
        return min(MAX_TABLE_BYTES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 4)
    except (AttributeError, ValueError):  # Windows
        return MAX_TABLE_BYTES


class Orders:
    """Sums over the sets of one model's kinds. The `weights` of the kinds' events must add up to 1."""

    def __init__(self, model: Model, kinds: Kinds, weights: Array, workers: int, memory: int | None = None) -> None:
        self.model, self.kinds, self.weights, self._workers = model, kinds, weights, workers
        self._masses, self._sizes = kinds.totals(weights), np.diff(kinds.members.starts)
        self._by_weight = members_of(kinds, model.events.sites, weights)
        self._by_rate = members_of(kinds, model.events.sites, model.events.rates)
        self._memory = memory_for_tables() if memory is None else memory
        self._table: Completions | None = None
        self.most_bytes = 0  # of any table so far
        self.was_late = False  # whether a deadline has stopped any job

    def _completer(self, allowance: Allowance, *keys: int) -> Completer:
        """Each job has its own, so that neither its result nor its count of work depends on the threads."""
        judge = Judge(self.model.tables, state_from(*keys), exact_rank=_EXACT_RANK)
        return Completer(self.model, self.kinds, judge, allowance)

    def use_table(self, width: int) -> Completions:
        if self._table is None or self._table.entries.shape[1] != width:
            self.drop_table()  # so that two are never held at once
            self._table = completions(self.kinds, width)
            self.most_bytes = max(self.most_bytes, table_size(len(self.kinds), width)[1])
        return self._table

    def drop_table(self) -> None:
        self._table = None

    def drawing_table(self, order: int) -> Completions:
        """The widest table that is quick to make, for sets of this order or more."""
        quick = (width for width in self.widths(order) if table_size(len(self.kinds), width)[0] <= _QUICK_ENTRIES)
        return self.use_table(max(quick, default=1))

    def widths(self, order: int) -> list[int]:
        """The widths of table that fit in memory, and that leave a prefix at least as long."""
        return [1] + [w for w in range(2, order // 2 + 1) if table_size(len(self.kinds), w)[1] <= self._memory]

    def _plan(self, order: int, allowance: Allowance) -> tuple[float, int]:
        """About the least work that listing an order can take, and the width of table for that."""
        ones, rng = np.ones(len(self.kinds)), np.random.default_rng(order)
        _, chances = random_prefixes(self.kinds, ones, order - 1, order, _PILOT_DRAWS, rng)
        held = 0 if self._table is None else self._table.entries.shape[1]
        work, width = min(
            (np.mean(1 / chances[:, order - w - 1]) + (w != held) * _WORK_PER_ENTRY * table_size(len(ones), w)[0], w)
            for w in self.widths(order)
        )
        # Passing sets are counted with a table that costs nothing new, and that leaves a prefix.
        table = self.use_table(held if 0 < held < order else 1)
        prefixes, chances = random_prefixes(self.kinds, ones, order - table.entries.shape[1], order, _PILOT_DRAWS, rng)
        scan = Scan(1, rng.random(_PILOT_DRAWS), ones, np.zeros(_PILOT_DRAWS))
        for found in self._completer(allowance, 0).harmful_completions(prefixes, table, scan):
            work += float(self._weighing_work(found.sets) @ (found.strides / chances[found.rows, -1])) / _PILOT_DRAWS
        return float(work + _WORK_PER_PASSING_SET * np.mean(scan.passing / chances[:, -1])), width

    def _tally(self, result: OrderSum, found: Found, parts: Array, lost: Array) -> None:
        """`lost` marks the sets that can happen, though their parts underflow to 0."""
        result.total += float(parts.sum())
        result.harmful += int(np.count_nonzero(parts) + lost.sum())
        result.lost += int(lost.sum())
        result.inexact += int((~found.exact).sum())
        if result.order:
            shares = np.repeat(parts / result.order, result.order)
            result.by_kind += np.bincount(found.sets.ravel(), shares, len(self.kinds))
        sure = np.where(lost, float_info.min, parts) * found.exact
        if sure.any():
            best = int(sure.argmax())
            result.offer(Example(sure[best], found.sets[best], float(found.accept[best]), float(found.spoil[best])))

    def _weighing_work(self, sets: Array) -> Array:
        return np.asarray(_WORK_PER_HARMFUL_SET + self._sizes[sets].sum(axis=1))

    def _sum_listed(self, order: int, batches: Iterable[Found], allowance: Allowance) -> OrderSum:
        result, sites = OrderSum(order, np.zeros(len(self.kinds))), len(self.model.events.site_rows)
        for found in batches:
            if len(found.sets) == 0:
                continue
            allowance.spend(float(self._weighing_work(found.sets).sum()))
            by_weights = exact_weights(self._by_weight, sites, found.sets, allowance) * found.spoil
            lost = by_weights == 0
            if lost.any():  # most such sets merely need one site twice
                ones = self._by_weight._replace(weights=np.ones_like(self._by_weight.weights))
                lost[lost] = exact_weights(ones, sites, found.sets[lost], allowance) > 0
            self._tally(result, found, by_weights, lost)
            result.by_rates += float(exact_weights(self._by_rate, sites, found.sets, allowance) @ found.spoil)
        result.work = allowance.work
        return result

    def _listed_singly(self, order: int, allowance: Allowance) -> OrderSum:
        """The empty set, or the sets of one fault."""
        kinds = self.kinds
        passing = np.flatnonzero(kinds.hashes[:, HARD] == kinds.always_hashes[HARD])[:, None]
        sets = passing if order else np.zeros((int(kinds.always_hashes[HARD] == 0), 0))
        return self._sum_listed(order, self._completer(allowance, order).harmful_among(sets), allowance)

    def _listed_by_prefixes(self, order: int, most_work: float, deadline: float) -> OrderSum:
        work, width = self._plan(order, Allowance(deadline=deadline))
        if work > most_work:
            raise SpentError

        def run(number: int, prefixes: Prefixes) -> OrderSum:
            scan = Scan(EVERY_ENTRY, np.zeros(len(prefixes.low)), self._masses, np.zeros(len(prefixes.low)))
            own = Allowance(_OVERRUN * most_work, deadline)
            batches = self._completer(own, order, number).harmful_completions(prefixes, table, scan)
            return self._sum_listed(order, batches, own)

        result, allowance = OrderSum(order, np.zeros(len(self.kinds))), Allowance(_OVERRUN * most_work, deadline)
        with progress.task(f"listing the sets of {order} faults", work) as advance:
            table = self.use_table(width)
            jobs = enumerate(every_prefix(self.kinds, order - width))
            for part in in_order(run, jobs, self._workers if work > 1e6 else 1):
                result.add(part)
                advance(part.work)
                allowance.spend(part.work)
        return result

    def listed(self, order: int, most_work: float, deadline: float = inf) -> OrderSum | None:
        """Go through every set of an order. Gives None if that takes too much work, or lasts past the deadline."""
        try:
            if order <= 1:  # little can be said without these, so they may run late
                return self._listed_singly(order, Allowance(deadline=deadline + _GRACE_SECONDS if order else inf))
            return self._listed_by_prefixes(order, most_work, deadline) if order <= MAX_LISTED_ORDER else None
        except SpentError:
            self.was_late |= is_past(deadline)
            return None

    def draw_more(self, part: OrderSum, table: Completions, jobs: int, seed: int, deadline: float) -> None:
        """Add this many jobs of random prefixes to a sum."""
        if part.draws == 0:
            part.add(self.drawn(part.order, table, FIRST_DRAWS, (seed, part.order, 0), deadline))
        count = part.draws_for(JOB_WORK)
        work = [(part.order, table, count, (seed, part.order, part.draws + i), deadline) for i in range(jobs)]
        for more in in_order(self.drawn, work, self._workers):
            part.add(more)

    def drawn(self, order: int, table: Completions, count: int, keys: Keys, deadline: float = inf) -> OrderSum:
        """Complete `count` random prefixes, which the keys seed. If that lasts past the deadline, none is drawn."""
        try:
            return self._drawn(order, table, count, keys, Allowance(deadline=deadline))
        except SpentError:
            self.was_late = True
            return OrderSum(order, np.zeros(len(self.kinds)))

    def _drawn(self, order: int, table: Completions, count: int, keys: Keys, allowance: Allowance) -> OrderSum:
        allowance.spend(_WORK_PER_STEP * order * count)
        kinds, events, rng = self.kinds, self.model.events, np.random.default_rng(keys)
        entries = _ENTRIES_PER_DRAW if self.model.tables.level == 2 else _ENTRIES_PER_DRAW // 16
        prefixes, chances = random_prefixes(kinds, self._masses, order - table.entries.shape[1], order, count, rng)
        scan = Scan(entries, rng.random(count), self._masses, np.zeros(count))
        result = OrderSum(order, np.zeros(len(kinds)), draws=count)
        batches = list(self._completer(allowance, *keys).harmful_completions(prefixes, table, scan))
        if batches:
            found = Found(*(np.concatenate(column) for column in zip(*batches, strict=True)))
            weights, distinct = random_weights(kinds, events.sites, self.weights, found.sets, rng)
            parts = weights * found.spoil * found.strides / chances[found.rows, -1]
            self._tally(result, found, parts, distinct & (parts == 0))
            result.found = Draws.of(np.bincount(found.rows, parts, count))
        masses = self._masses[prefixes.chosen].prod(axis=1) * self._masses[prefixes.low]
        result.passing = Draws.of(scan.passing * masses / chances[:, -1])
        result.work = allowance.work + _WORK_PER_STEP * order * result.harmful
        return result
