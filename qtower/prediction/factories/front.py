"""The front of a search: choices that meet a target error, each dearer than the last and with much less error."""

from typing import Generic, TypeVar

import numpy as np

from qtower.algebra.gf2 import Array

Choice = TypeVar("Choice")

GAIN = 3  # a dearer choice must cut the error by this factor
PRICE_RANGE = 2.5  # the front stops at this many times the lowest price


class Front(Generic[Choice]):
    def __init__(self, target: float) -> None:
        self.target = target
        self._points: list[tuple[float, float, Choice]] = []  # price and error, cheapest first

    @property
    def choices(self) -> list[Choice]:
        return [choice for _, _, choice in self._points]

    @property
    def cheapest(self) -> float:
        return self._points[0][0] if self._points else np.inf

    @property
    def dearest(self) -> float:
        return PRICE_RANGE * self.cheapest

    def corners(self) -> list[tuple[float, float]]:
        """A new choice joins just if it is under the price of one of these, with at most its error."""
        prices = [*(price for price, _, _ in self._points), self.dearest]
        errors = [self.target, *(error / GAIN for _, error, _ in self._points)]
        return list(zip(prices, errors, strict=True))

    def could_gain(self, prices: Array, errors: Array) -> Array:
        """False where either is NaN."""
        corner_prices, corner_errors = np.array([*self.corners(), (np.inf, -1.0)]).T
        places = np.searchsorted(corner_prices[:-1], prices, side="right")
        return np.asarray(errors <= corner_errors[places])

    def add(self, price: float, error: float, choice: Choice) -> None:
        if not self.could_gain(np.array(price), np.array(error)):
            return
        points = sorted([*self._points, (price, error, choice)], key=lambda point: point[:2])
        self._points = points[:1]
        for point in points[1:]:
            if point[0] < self.dearest and GAIN * point[1] <= self._points[-1][1]:
                self._points.append(point)
