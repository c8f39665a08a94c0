"""All that `faults` finds out about a circuit, from one series."""

import time
from dataclasses import dataclass, field, replace
from math import exp, inf, log
from sys import float_info

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit
from qtower.circuit.parity import parity_table
from qtower.engines.batches import in_order
from qtower.engines.counts import CONFIDENCE, Interval
from qtower.engines.phase.sampler import PhaseEngine
from qtower.engines.phase.tables import Model
from qtower.engines.rare.allowance import is_past, share_of_time
from qtower.engines.rare.budget import Budget, error_parts, on_grid, rejection_parts, shares_of
from qtower.engines.rare.distance import FULL_WORK, Bounds, bounds_of, fault_series, witness_events
from qtower.engines.rare.kinds import merge_events
from qtower.engines.rare.orders import Orders
from qtower.engines.rare.places import Fault, Places
from qtower.engines.rare.series import Mass, Series, gamma_interval
from qtower.engines.rare.stratified import MAX_MEAN_FAULTS, MISS, acceptance_of, as_floats, best_error
from qtower.engines.rare.sums import OrderSum
from qtower.support import progress
from qtower.support.display import shows
from qtower.support.errors import InputError

SECONDS = 60.0  # for the whole search, unless more or fewer are given
_REFINE_SHARE = 0.1  # of the work for an order that may be the first harmful one
_PRECISION = 0.05
_MOST_ROUNDS = 4
_TERM_JOBS = 32
_SCALES = (0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0)
_SHOTS_PER_SCALE = 10**9
_FLOOR = (
    "every detector rejects here. These errors flip none, so they are a floor: "
    "a decoder sees no syndrome in them, and no decoder or threshold removes them"
)


@dataclass(frozen=True, kw_only=True)
class Term:
    """The sum, over the sets of `order` faults, of their probabilities times their chance of an accepted error."""

    order: int
    value: float
    interval: Interval
    obtained: str  # "exact" or "sampled"


@dataclass(frozen=True, kw_only=True)
class ScalePoint:
    """Acceptance and error with every probability of the noise multiplied by `scale`."""

    scale: float
    acceptance: float
    acceptance_interval: Interval
    error: float | None
    error_interval: Interval


@dataclass(frozen=True, kw_only=True)
class _Search:
    seed: int
    workers: int
    work: float  # to list one order
    deadline: float


@dataclass(frozen=True, eq=False)
class BudgetMap:
    """What a picture of the budget needs. `errors` and `rejections` are rows of (layer, qubit, share)."""

    places: Places
    errors: Array
    rejections: Array


@shows("target distance distance_bounds leading", "noise method notes", witness="line paulis layer noise probability")
@dataclass(frozen=True, kw_only=True)
class Faults:
    """How few faults break a circuit with the true gates, how often, and where. `qtower.draw` makes its picture.

    `distance` is None unless it is exact, and an end of `distance_bounds` is None where there is none. `leading` is
    the first of the `terms`, if that is exact; it is `coefficient`·`p`^distance if every site has one probability.
    The `witness` alone is accepted with `witness_acceptance`, and then has an error with `witness_error`.

    >>> import qtower
    >>> found = qtower.faults("15-to-1", noise=qtower.Noise(p=0.001))
    >>> found.distance, round(found.coefficient), len(found.witness)
    (3, 35, 3)
    """

    distance: int | None
    distance_bounds: tuple[int | None, int | None]
    leading: float | None
    coefficient: float | None
    p: float | None
    terms: tuple[Term, ...]
    witness: tuple[Fault, ...]
    witness_acceptance: float | None
    witness_error: float | None
    budget: Budget
    scaling: tuple[ScalePoint, ...]
    method: str
    table_bytes: int
    target: str = ""
    form: str | None = None
    noise: dict[str, float] | None = None
    notes: tuple[str, ...] = ()
    _map: BudgetMap | None = field(compare=False)


def _scaled(value: float, size: float, order: int) -> float:
    """value·size^order, which must not overflow on the way."""
    return exp(min(log(value) + order * log(size), 700)) if value > 0 else 0.0


class _Terms:
    """Sums with each event's own probability, in which a fault that does nothing counts like any other."""

    def __init__(self, model: Model, search: _Search) -> None:
        rates = model.events.rates
        self._size, self._search = float(rates.sum()), search
        self.orders = Orders(model, merge_events(model, keep_harmless=True), rates / self._size, search.workers)

    def _drawn(self, order: int) -> OrderSum:
        total = OrderSum(order, np.zeros(len(self.orders.kinds)))
        self.orders.draw_more(
            total, self.orders.drawing_table(order), _TERM_JOBS, self._search.seed, self._search.deadline
        )
        return total

    def term(self, order: int) -> Term | None:
        """None if there is no time left for it."""
        if order > len(self.orders.model.events.site_rows):
            return _exact_term(order, 0.0)
        if is_past(self._search.deadline):
            return None
        found = self.orders.listed(order, self._search.work, share_of_time(0.8, self._search.deadline))
        if found is not None and not found.inexact:
            return _exact_term(order, found.by_rates)
        if order == 1:  # each chance is an estimate with a standard error below 0.1
            if found is None:
                return None
            return Term(order=1, value=found.by_rates, interval=(0.0, self._size), obtained="sampled")
        found = self._drawn(order)
        if found.draws == 0:
            return None
        low, high = gamma_interval(found.mean, found.deviation, found.unseen, 1 - CONFIDENCE)
        low, value, high = (_scaled(figure, self._size, order) for figure in (low, found.mean, high))
        return Term(order=order, value=value, interval=(low, max(high, float_info.min)), obtained="sampled")


def _exact_term(order: int, value: float) -> Term:
    return Term(order=order, value=value, interval=(value, value), obtained="exact")


def _terms(series: Series, bounds: Bounds, last: int | None, search: _Search) -> tuple[Term, ...]:
    """From the lowest order that may be harmful, up to `last`."""
    if bounds.lower is None:
        return ()
    terms, orders = [], list(range(bounds.lower, max(last or 0, bounds.value or 0) + 1))
    if bounds.lower < series.listed and not series.sums[bounds.lower].inexact:
        terms.append(_exact_term(bounds.lower, series.sums[bounds.lower].by_rates))
    if len(orders) > len(terms):
        series.orders.drop_table()
        more = _Terms(series.orders.model, search)
        terms += filter(None, map(more.term, orders[len(terms) :]))
    return tuple(terms)


def _scaling(series: Series, search: _Search) -> tuple[ScalePoint, ...]:
    """The error at each scale is from the one series, and the acceptance from plain shots. Only scale 1 may be late."""
    model = series.orders.model
    largest = model.events.site_totals.max(initial=0)

    def point(number: int, scale: float) -> ScalePoint | None:
        if scale != 1 and is_past(search.deadline):
            return None
        engine = PhaseEngine(replace(model, events=replace(model.events, rates=scale * model.events.rates)))
        shots = engine.batch if scale == 1 else engine.batch // 4  # the others are mostly for a picture
        counts = engine.sample(min(shots, _SHOTS_PER_SCALE), np.random.default_rng([search.seed, number]))
        spoil: Mass | None = None
        if scale * series.size <= MAX_MEAN_FAULTS and not any(part.inexact for part in series.sums[: series.listed]):
            spoil = series.mass(MISS, scale)
        accept, (low, error, high) = acceptance_of(counts), as_floats(best_error(counts, spoil)[0])
        measurable = counts.accepted and engine.has_outputs
        return ScalePoint(
            scale=scale,
            acceptance=accept.mean,
            acceptance_interval=(accept.low, accept.high),
            error=error if measurable else None,
            error_interval=(low, high) if measurable else (0.0, 1.0),
        )

    scales = [scale for scale in _SCALES if scale * largest <= 0.5]
    with progress.task("scaling the noise"):
        return tuple(filter(None, in_order(point, enumerate(scales), search.workers)))


def _explore(series: Series, search: _Search) -> None:
    """List as far as the first harmful order if that can be done, and draw enough of the rest for a budget."""
    series.list_orders(search.work, _REFINE_SHARE * search.work, share_of_time(0.8, search.deadline))
    deadline = share_of_time(0.5, search.deadline)
    if series.size > MAX_MEAN_FAULTS and bounds_of(series).value is not None:
        return
    with progress.task("drawing larger sets", _MOST_ROUNDS) as advance:
        for _ in range(_MOST_ROUNDS):
            if not series.draw_round(_PRECISION, np.inf, deadline) or series.mass(MISS).width <= _PRECISION:
                break
            advance(1)
    series.seek_witness(share_of_time(0.5, search.deadline))


def _method(series: Series, bounds: Bounds) -> str:
    if bounds.lower is None:
        return "exact with the true gates: no sum of faults flips an output unseen, or every set was listed"
    start = "exact" if bounds.value is not None else "bounded"
    drawn = ", and the witness is from random larger ones" if (bounds.upper or 0) >= series.listed else ""
    return f"{start} with the true gates: every set of faults up to size {series.listed - 1} was listed{drawn}"


def _errors_method(series: Series) -> str:
    if len(series.sums) > series.listed:
        return f"sampled: sets up to size {series.listed - 1} listed, and up to {len(series.sums) - 1} drawn"
    return f"exact for the sets up to size {series.listed - 1}"


def analyse(
    circuit: Circuit, lines: Array, order: int | None, seed: int, workers: int, seconds: float = SECONDS
) -> Faults:
    """`lines` has the line of each row of the circuit's table, and `order` is the last term wanted."""
    if not 0 < seconds < inf:
        raise InputError(f"the seconds must be a positive number, not {seconds}")
    search = _Search(
        seed=seed, workers=workers, work=FULL_WORK * seconds / SECONDS, deadline=time.monotonic() + seconds
    )
    series = fault_series(parity_table(circuit), seed, workers)
    _explore(series, search)
    bounds, events = bounds_of(series), series.orders.model.events
    places, witness = Places(circuit, events, lines), bounds.witness
    errors, (rejections, exact) = error_parts(series), rejection_parts(series)
    budget = Budget(
        errors=shares_of(places, errors, _errors_method(series)),
        rejections=shares_of(places, rejections, ("exact" if exact else "sampled") + " for single faults"),
    )
    terms = _terms(series, bounds, order, search)
    notes = [_FLOOR] if circuit.checks.shape[0] and bounds.lower is not None else []
    leading = terms[0].value if terms and (terms[0].order, terms[0].obtained) == (bounds.value, "exact") else None
    totals = events.site_totals
    p = float(f"{totals[0]:.12g}") if len(totals) and np.allclose(totals, totals[0], rtol=1e-9, atol=0) else None
    if leading is not None and leading < float_info.min:
        leading, terms = None, ()
        notes.append("the terms underflow at this noise, so they are left out: they are not 0")
    if circuit.outputs.shape[0] == 0:
        notes.append("the circuit has no observable, so no set of faults can give an error")
    scaling = _scaling(series, search)
    if series.orders.was_late or is_past(search.deadline):
        notes.append(f"the search was cut short to keep to {seconds:g} s: with more --seconds it may find more")
    return Faults(
        distance=bounds.value,
        distance_bounds=(bounds.lower, bounds.upper),
        leading=leading,
        coefficient=float(f"{_scaled(leading, 1 / p, terms[0].order):.12g}") if leading and p else None,
        p=p,
        terms=terms,
        witness=tuple(map(places.fault, witness_events(series, witness))) if witness else (),
        witness_acceptance=witness.accept if witness else None,
        witness_error=witness.spoil / witness.accept if witness else None,
        budget=budget,
        scaling=scaling,
        method=_method(series, bounds),
        table_bytes=series.orders.most_bytes,
        notes=tuple(notes),
        _map=BudgetMap(places, on_grid(places, errors), on_grid(places, rejections)),
    )
