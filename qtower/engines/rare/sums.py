"""The sum over the harmful sets of one order, and how far a drawn one can be trusted."""

from dataclasses import dataclass, field
from math import factorial, hypot, sqrt

import numpy as np

from qtower.algebra.gf2 import Array

FIRST_DRAWS, _FEWEST_DRAWS, _MOST_DRAWS = 1024, 64, 2**16  # in one job
_DOUBT = 1000  # after a single find, the next may be this many times as large
_FINDS_TO_HALVE_DOUBT = 5  # further finds, which leave its square root


@dataclass(frozen=True)
class Example:
    """One harmful set, with exact chances."""

    weight: float
    kinds: Array
    accept: float
    spoil: float


@dataclass(frozen=True)
class Draws:
    """What some draws found. `norm` is the root of the sum of their squares, which themselves may underflow."""

    total: float = 0.0
    norm: float = 0.0

    @staticmethod
    def of(values: Array) -> "Draws":
        largest = float(np.abs(values).max(initial=0))
        return Draws(float(values.sum()), largest * float(np.linalg.norm(values / (largest or 1))))

    def __add__(self, other: "Draws") -> "Draws":
        return Draws(self.total + other.total, hypot(self.norm, other.norm))

    def next_size(self, guess: float) -> float:
        """The size of one more find: that of those seen, raised towards a cautious guess while they are few.

        Sizes can span many decades, so a few small finds say little about the large ones that were missed.
        """
        if self.total <= 0:
            return guess
        finds = max((self.total / self.norm) ** 2, 1)  # as many equal ones would be as telling
        seen = self.total / finds
        doubt = min(max(guess / seen, 1), _DOUBT)
        return float(seen * doubt ** (_FINDS_TO_HALVE_DOUBT / (_FINDS_TO_HALVE_DOUBT + finds - 1)))


@dataclass
class OrderSum:
    """Σ weight × chance of an accepted error, over the harmful sets of one order.

    For drawn prefixes each figure is a sum over the draws.
    """

    order: int
    by_kind: Array  # each set's part, shared equally among its faults
    draws: int = 0  # or none, if the sets were listed
    total: float = 0.0
    by_rates: float = 0.0  # `total`, with each event's probability for its weight; only if listed
    found: Draws = field(default_factory=Draws)  # the parts of `total`, if drawn
    passing: Draws = field(default_factory=Draws)  # those for all sets that pass the hard checks, whatever they do
    harmful: int = 0
    work: float = 0.0
    lost: int = 0  # harmful sets whose weights underflow, so that the sums leave them out
    inexact: int = 0  # sets whose chances had to be estimated
    example: Example | None = None

    def add(self, other: "OrderSum") -> None:
        for name, value in vars(other).items():
            if name not in ("order", "example"):
                setattr(self, name, getattr(self, name) + value)
        self.offer(other.example)

    def offer(self, example: Example | None) -> None:
        if example and (self.example is None or example.weight > self.example.weight):
            self.example = example

    def draws_for(self, work: float) -> int:
        """How many more draws would take about this much work."""
        return int(np.clip(work * self.draws / self.work, _FEWEST_DRAWS, _MOST_DRAWS)) if self.draws else FIRST_DRAWS

    @property
    def mean(self) -> float:
        return self.total / max(self.draws, 1)

    @property
    def deviation(self) -> float:
        """Of the mean, from twice the measured variance: draws have a long tail, which a run sees too little of."""
        return sqrt(2) * self.found.norm / max(self.draws, 1)

    @property
    def unseen(self) -> float:
        """What one more harmful draw would add to the mean.

        The first guess is all the weight that the order can have. The passing draws lower that, and then the harmful.
        """
        if self.draws == 0:
            return 0.0
        return self.found.next_size(self.passing.next_size(1 / factorial(self.order))) / self.draws
