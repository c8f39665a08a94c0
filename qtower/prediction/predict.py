"""What Theorem 2.1 predicts for a code: its operating points, leading term and threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import exp, isfinite, log

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.codes.code import CSSCode
from qtower.prediction.model import Model, build_model
from qtower.protocols.protocol import Protocol
from qtower.support import progress
from qtower.support.errors import InputError, LimitError, require_probability

_EXTRA_WEIGHTS = 2  # counted past the leading one


@dataclass(frozen=True)
class Point:
    """The statistics at one fault rate. Errors are given acceptance, and None if no run is accepted.

    `error` is on any output. `cost` is the noisy T states spent for each output, retries included.
    """

    p: float
    acceptance: float
    error: float | None
    error_per_output: tuple[float | None, ...]
    cost: float | None


def _finite(value: float) -> float | None:
    return float(value) if isfinite(value) else None


def lightest_counts(model: Model, output: int | None = None) -> dict[int, int]:
    """The numbers of accepted patterns that spoil one output (or any), from the lightest weight on."""
    terms = 8
    while True:
        found = model.counts(terms, output)
        order = next((w for w, count in enumerate(found) if count), terms)
        if len(found) < terms or order + _EXTRA_WEIGHTS < terms:
            break
        terms = order + _EXTRA_WEIGHTS + 1 if order < terms else 2 * terms
    if order >= len(found):
        raise LimitError("the lightest logicals number more than 2^53, too many to count exactly")
    return dict(list(enumerate(found))[order : order + _EXTRA_WEIGHTS + 1])


class Prediction:
    """Exact statistics. `counts`, `order`, `coefficient` and `threshold` are computed when first read.

    Those four take one rate for every T gate, whatever the points take.

    >>> import qtower
    >>> prediction = qtower.predict("15-to-1", p=0.01)
    >>> prediction.coefficient, prediction.order, round(prediction.points[0].acceptance, 6)
    (35, 3, 0.86009)
    """

    def __init__(self, model: Model, points: Sequence[Point]) -> None:
        self._model = model
        self.method = model.method
        self.points = tuple(points)

    @cached_property
    def counts(self) -> dict[int, int]:
        """How many accepted patterns spoil an output, for the lightest few weights."""
        with progress.task("counting logicals by weight"):
            return lightest_counts(self._model)

    @property
    def order(self) -> int:
        return min(self.counts)

    @property
    def coefficient(self) -> int:
        return self.counts[self.order]

    @cached_property
    def threshold(self) -> float | None:
        """The rate at which the worst output stops being better than an input. None if it never is."""
        if self.order < 2:
            return None
        with progress.task("finding the threshold"):
            return _threshold(self._model, self.coefficient ** (-1 / (self.order - 1)))


def _threshold(model: Model, guess: float) -> float:
    from scipy.optimize import brentq

    def rates(p: float) -> Array:
        return np.full((model.kinds.max() + 1, 1), p)

    def excess(log_p: float, output: int) -> float:
        return log(max(model.probabilities(rates(exp(log_p)), output)[1][0], 1e-300)) - log_p

    def crossing(output: int, start: float) -> float:
        low = high = log(start)
        while excess(low, output) >= 0:
            low, high = low - 0.4, low
        while high == low or excess(high, output) < 0:
            if high >= log(0.499):
                return 0.5  # where every output's error is 1/2
            low, high = high, min(high + 0.4, log(0.499))
        return exp(brentq(excess, low, high, args=(output,), xtol=1e-11))

    p = crossing(0, min(guess, 0.4))
    while len(model.distinct) > 1:  # until no other output is worse there
        errors = model.error_per_output(rates(p))[:, 0]
        if errors.max() <= p * (1 + 1e-9):
            break
        p = crossing(int(errors.argmax()), p)
    return p


def routine_rates(code: CSSCode, p_routines: Sequence[float]) -> tuple[Array, list[float]]:
    """Each column's kind (0 for an input state), and the rate of each kind from 1 on."""
    if not isinstance(code, Protocol):
        raise InputError(f"{code.name} is a code, not a protocol, so it has no routines to give rates to")
    count = len(code.routines)
    if len(p_routines) not in (1, count):
        raise InputError(
            f"{code.name} has {count} routines: give one rate for each or one for all, not {len(p_routines)}"
        )
    given = [require_probability("a routine's p", p) for p in p_routines] * (count // len(p_routines))
    rates, kinds = np.unique(given, return_inverse=True)
    return np.repeat([0, *(kinds + 1)], [code.k, *(2 * r.inner.n for r in code.routines)]), rates.tolist()


def predict_code(code: CSSCode, ps: Sequence[float], p_routines: Sequence[float] = ()) -> Prediction:
    """The prediction at each of `ps`. With `p_routines`, those are the rates of the input states alone."""
    ps = [require_probability("p", p) for p in ps]
    kinds, fixed = routine_rates(code, p_routines) if len(p_routines) else (None, [])
    model = build_model(code.stabilizers, code.logicals, kinds)
    if not ps:
        return Prediction(model, [])
    rates = np.array([ps, *([rate] * len(ps) for rate in fixed)])
    acceptance, error = model.probabilities(rates)
    each = model.error_per_output(rates)
    with np.errstate(divide="ignore", over="ignore"):
        cost = code.n / code.k / acceptance
    points = [
        Point(p, float(acceptance[i]), _finite(error[i]), tuple(map(_finite, each[:, i])), _finite(cost[i]))
        for i, p in enumerate(ps)
    ]
    return Prediction(model, points)
