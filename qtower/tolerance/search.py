"""Annealing over drafts: find the smallest failing sets, add a check that catches them, and trim what is not needed.

A draft's score is the logarithm of its error times a power of its cost, and less is better. Failing sets below the
distance that is sought are its *shortfall*, and add a penalty. The *pressure* of that penalty rises while they last.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, inf, log
from random import Random
from typing import NamedTuple

from qtower.support.progress import Advance
from qtower.tolerance import rewiring
from qtower.tolerance.checks import add_check
from qtower.tolerance.counting import QUICK_ORDER
from qtower.tolerance.draft import Draft, Flows
from qtower.tolerance.estimate import Estimator, Faults, Harm, unmixed
from qtower.tolerance.finishing import fewest_qubits

P = 1e-3  # the uniform noise at which drafts are compared
COST_POWER = 9.0  # a draft that costs 1% more must have this many percent fewer errors
COST_OF_A_CNOT = 10.0  # besides its noise, in places where a fault can be
_LEAST_HARM = 0.002  # about that of the least likely failing set
_SHORTFALL_PER_ORDER = 100.0  # one fault fewer counts this many times as much
_LEAST_PRESSURE, _FIRM_PRESSURE, _MOST_PRESSURE = 0.3, 2.0, 15.0
_LARGEST_EXPONENT = 500.0
_WORK_PER_STEP = 500  # of a draft, to change it once
_WORK_PER_STEP_OF_A_CHECK = 2000
_MOST_WORK_OF_A_LISTING = 1e9
_MOST_FOLLOW_UPS = 2
_CHANCE_OF_A_NEEDLESS_CHECK = 0.03  # one that only lowers the error


class _Pace(NamedTuple):
    """The first three are changes of the score, in units of what one CNOT costs."""

    hot: float
    cold: float
    least_gain: float
    pressure_step: float
    chance_of_a_check: float  # while there is a shortfall


_FREE = _Pace(hot=1.0, cold=0.2, least_gain=0.0, pressure_step=1.004, chance_of_a_check=0.15)
_FRUGAL = _Pace(hot=0.1, cold=0.02, least_gain=0.03, pressure_step=1.02, chance_of_a_check=0.3)  # for slow listings

_CHANGES: dict[Callable[[Flows, Draft, Random], Draft | None], float] = {
    rewiring.rewire: 0.8,
    rewiring.drop_ancilla: 0.08,
    rewiring.turn_pair: 0.06,
    rewiring.move_injection: 0.06,
}


class Listing(NamedTuple):
    """The sets of `order` faults, or only those of faults that are all X or all Z."""

    order: int
    is_unmixed: bool = False


@dataclass(frozen=True, eq=False)
class Scored:
    """A draft, of whose listings the first `clean` hold no failing set."""

    draft: Draft
    clean: int
    plain_score: float
    penalty: float  # for each unit of pressure
    failing: Harm | None  # the sets that its next check should catch

    def score(self, pressure: float) -> float:
        return self.plain_score + pressure * self.penalty

    @property
    def rank(self) -> tuple[bool, int, float]:
        """Less is better."""
        return self.penalty > 0, -self.clean if self.penalty else 0, self.score(_MOST_PRESSURE)


def _exp(exponent: float) -> float:
    return exp(min(exponent, _LARGEST_EXPONENT))


class Search:
    """Drafts under one set of rules, scored by some listings. No set of fewer than `distance` faults may fail."""

    def __init__(
        self,
        estimator: Estimator,
        rng: Random,
        advance: Advance,
        distance: int,
        listings: Sequence[Listing],
        *,
        is_pressed: bool = False,
    ) -> None:
        self._estimator, self._flows, self._rng, self._advance = estimator, Flows(estimator.rules), rng, advance
        self._distance, self._listings = distance, listings
        self._is_slow = listings[-1].order > QUICK_ORDER
        self._pace = _FRUGAL if self._is_slow else _FREE
        self._pressure = _FIRM_PRESSURE if self._is_slow or is_pressed else _LEAST_PRESSURE

    def _harm(self, faults: Faults, listing: Listing, most: float = inf) -> Harm | None:
        kinds = unmixed(faults) if listing.is_unmixed else faults.kinds
        return self._estimator.harm(kinds, listing.order, most, _MOST_WORK_OF_A_LISTING)

    def scored(self, draft: Draft | None, limit: float = inf) -> Scored | None:
        """None if its score is above the limit, which is often clear from its smaller sets, or it is too large."""
        rules = self._estimator.rules
        if draft is None or (rules.most_qubits is not None and fewest_qubits(draft, rules.n) > rules.most_qubits):
            return None
        faults = self._estimator.faults(draft)
        if faults is None:
            return None
        cost = COST_POWER * log(faults.expected + COST_OF_A_CNOT * draft.cnots)
        counts_error = self._listings[-1].order == self._distance
        shortfall, error, clean, failing = 1.0, _LEAST_HARM if counts_error else 1.0, 0, None
        for listing in self._listings:
            room = limit - cost - self._pressure * log(shortfall) - log(error)
            missing = self._distance - listing.order
            unit = _LEAST_HARM / _SHORTFALL_PER_ORDER ** (missing - 1)
            most = unit * shortfall * (_exp(room / self._pressure) - 1) if missing else error * (_exp(room) - 1)
            harm = self._harm(faults, listing, most)
            if harm is None:
                return None
            if missing:
                shortfall += harm.total / unit
            if counts_error:
                error += harm.total / P**missing
            # A few smaller sets must not draw every check away from the larger ones that make most of the penalty.
            if harm.total and (failing is None or (self._is_slow and missing and 2 * harm.total / unit > shortfall)):
                failing = harm
            clean += failing is None
        found = Scored(draft, clean, cost + log(error), log(shortfall), failing)
        return found if found.score(self._pressure) <= limit else None

    def _smallest_failing(self, draft: Draft) -> Harm | None:
        """From the listings that are quick."""
        faults = self._estimator.faults(draft)
        for listing in self._listings[:-1] if self._is_slow else self._listings:
            if faults and (harm := self._harm(faults, listing)) and harm.total:
                return harm
        return None

    def _with_checks(self, draft: Draft, failing: Harm | None, limit: float) -> Scored | None:
        """A new check brings faults of its own, so it may take a flag or two before it pays."""
        for left in range(self._rng.randint(0, _MOST_FOLLOW_UPS), -1, -1):
            self._estimator.work += _WORK_PER_STEP_OF_A_CHECK * len(draft.steps)
            checked = failing and add_check(self._flows, draft, failing.kinds, failing.samples, self._rng)
            if checked is None:
                return None
            if (found := self.scored(checked, limit)) or not left:
                return found
            draft, failing = checked, self._smallest_failing(checked)
        return None

    def _changed(self, current: Scored, limit: float) -> Scored | None:
        self._estimator.work += _WORK_PER_STEP * max(1, len(current.draft.steps))
        chance = self._pace.chance_of_a_check if current.penalty else _CHANCE_OF_A_NEEDLESS_CHECK
        if current.failing and self._rng.random() < chance:
            return self._with_checks(current.draft, current.failing, limit)
        (change,) = self._rng.choices(list(_CHANGES), list(_CHANGES.values()))
        draft = change(self._flows, current.draft, self._rng)
        return None if draft == current.draft else self.scored(draft, limit)

    def _anneal(self, start: Scored, work: float) -> Scored:
        """The best draft seen in this much work, while the temperature falls."""
        best = current = start
        begun, pace = self._estimator.work, self._pace
        while (before := self._estimator.work) < begun + work:
            temperature = pace.hot * (pace.cold / pace.hot) ** ((before - begun) / work)
            allowed = -temperature * log(1 - self._rng.random()) - pace.least_gain
            limit = current.score(self._pressure) + allowed * COST_POWER / max(1, current.draft.cnots)
            current = self._changed(current, limit) or current
            best = min(best, current, key=lambda scored: scored.rank)
            self._pressure *= pace.pressure_step if current.penalty else 1 / pace.pressure_step
            self._pressure = min(max(self._pressure, _LEAST_PRESSURE), _MOST_PRESSURE)
            self._advance(self._estimator.work - before)
        return best

    def tournament(self, drafts: Sequence[Draft], work: float) -> Scored | None:
        """Anneal every draft, then the better half for twice as long, and so on. None if none can be scored."""
        field = [scored for draft in drafts if (scored := self.scored(draft))]
        rounds = len(field).bit_length()
        for _ in range(rounds):
            field = [self._anneal(scored, work / rounds / len(field)) for scored in field]
            field = sorted(field, key=lambda scored: scored.rank)[: max(1, len(field) // 2)]
        return field[0] if field else None
