"""One run of the walk: shorten while a shear can, and otherwise wander, until it has gone too long without a gain."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Bits
from qtower.codes.shear import uphill
from qtower.codes.shear.light_sets import count_logicals, empty_light_sets, tabulate_pairs
from qtower.codes.shear.points import empty_matrix, empty_points, tidy
from qtower.codes.shear.shears import Scan, draw_free_sets, empty_shears, shear
from qtower.codes.shear.span import empty_span, find_span
from qtower.support.rng import state_from

_CHANCE_OF_A_CHECK = 0.3
_CHANCE_OF_UPHILL = 0.25
_CHANCE_OF_EVERY_SHIFT = 0.15
_SHIFTS_FOR_A_POINT = 4
_MOST_CHOICES = 10
_STEPS_AFTER_UPHILL = 2  # in which nothing is shortened, so that the move is not simply undone
_CHANCE_OF_A_FAR_SHIFT = 0.5
_CHANCE_OF_INSERTING_TWICE = 0.25
_OLD_CORNERS = (2, 3, 3, 4, 4)  # of a flat, drawn evenly. Fewer make it longer, and likelier to keep the distance
_UPHILL_TRIES = 2
_FAR = 4  # inputs above the best code
_MOST_STEPS_FAR = 25
_MOST_CLIMB = 12
_MOST_NEW_CHECKS = 6  # to restore the distance
_ROOM = _MOST_CLIMB + uphill.FLAT_POINTS + _MOST_NEW_CHECKS + 2
_NOISIER = 0.05  # how far a polishing run may let the leading coefficient rise in one step
_WORK_OF_A_CALL = 20_000


@dataclass(frozen=True)
class Goal:
    """What a walk keeps."""

    distance: int
    logical_overlaps: Array  # see `find_span`
    gives_t_states: bool
    keeps_t: bool

    @property
    def k(self) -> int:
        return len(self.logical_overlaps)


@dataclass(frozen=True, eq=False)
class Visited:
    """A code that a walk has been at."""

    n: int
    rows: Array  # as in `Matrix`
    has_t: bool
    coefficient: float = inf  # the logical operators whose weight is the goal's distance, if they were counted

    @property
    def score(self) -> tuple[int, float]:
        return self.n, self.coefficient

    @property
    def matrix(self) -> Bits:
        return np.unpackbits(self.rows.view(np.uint8), axis=1, bitorder="little")[:, 1 : self.n + 1]


class Walk:
    """`best` is the result so far, and may be read from another thread."""

    def __init__(self, start: Bits, goal: Goal, seed: tuple[int, ...], most_work: int) -> None:
        height, n = start.shape
        most_points = n + 1 + _ROOM
        self._goal = goal
        self._choices = np.random.Generator(np.random.PCG64(seed))
        self._rng = state_from(*seed)
        self._matrix = empty_matrix(most_points, height * 3 // 2 + 4 * _MOST_NEW_CHECKS)
        self._points = empty_points(self._matrix, most_points + goal.k + 1)
        self._span = empty_span(self._matrix, most_points + goal.k + 1)
        self._sets = empty_light_sets(self._matrix, most_points, goal.distance)
        self._shears = empty_shears(self._matrix, self._span, most_points)
        self._sets.meter["limit"] = most_work
        self._matrix.size["logicals"] = goal.k
        self._here = Visited(n, gf2.pack(np.c_[np.zeros(height, np.uint8), start]), has_t=False)
        self._home = self._here  # where the walk returns
        self.best: Visited | None = None

    @property
    def work(self) -> int:
        """A count that depends on no clock. A core does about a billion in two seconds."""
        return int(self._sets.meter["work"])

    def stop(self) -> None:
        """End the run soon. Any thread may call this."""
        self._sets.meter["limit"] = 0

    def _analyse(self) -> None:
        """Bring everything up to date with the matrix."""
        matrix, points, rng = self._matrix, self._points, self._rng
        tidy(matrix, points, rng)
        find_span(matrix, points, self._span, self._goal.logical_overlaps, rng)
        tabulate_pairs(matrix, points, self._sets.pairs)
        draw_free_sets(matrix, points, self._span, self._shears, rng)
        n, height = int(matrix.size["points"]) - 1, int(matrix.size["rows"])
        self._here = Visited(n, matrix.rows[:height].copy(), has_t=bool(self._span.size["has_t"]))
        self._sets.meter["work"] += 4 * _WORK_OF_A_CALL + (n + height) ** 2 * (4 + height // 8)

    def _go_to(self, code: Visited) -> None:
        height, words = code.rows.shape
        self._matrix.rows[:height, :words] = code.rows
        self._matrix.size["points"] = code.n + 1
        self._matrix.size["rows"] = height
        self._analyse()

    def _count(self, weight: int, enough: int = 2**62) -> float:
        found = count_logicals(self._matrix, self._points, self._sets, weight, enough)
        return found if self.work < self._sets.meter["limit"] else inf

    def _counted(self, code: Visited) -> Visited:
        """The code that the walk is at, with its leading coefficient."""
        self._matrix.old[:] = 0
        return replace(code, coefficient=self._count(self._goal.distance))

    def _happens(self, chance: float) -> bool:
        return self._choices.random() < chance

    def _add_free_check(self) -> None:
        """A new check never lowers the distance. One that holds the origin would cost an input."""
        free = self._shears.free[: self._shears.size["free"]]
        without_origin = free[free[:, 0] % 2 == 0]
        if len(without_origin):
            self._matrix.rows[len(self._here.rows)] = without_origin[0]
            self._matrix.size["rows"] += 1
            self._analyse()

    def _shear(self, *, shortens: bool, is_far: bool = False) -> bool:
        """Apply a shear that shortens the code, or one that keeps its length. Says if there was one."""
        goal, n = self._goal, self._here.n
        scan = Scan(
            distance=goal.distance,
            least_gain=1 if shortens else 0,
            most_gain=n if shortens else 0,
            shifts=n * n if self._happens(_CHANCE_OF_EVERY_SHIFT) else _SHIFTS_FOR_A_POINT * n,
            choices=1 + int(self._choices.random() * _MOST_CHOICES) if shortens else 1,
            outputs=goal.k if goal.gives_t_states and not shortens else 0,
            is_far=is_far,
        )
        self._sets.meter["work"] += _WORK_OF_A_CALL
        is_found = shear(self._matrix, self._points, self._span, self._sets, self._shears, scan, self._rng)
        if is_found:
            self._analyse()
        return is_found

    def _go_uphill(self) -> bool:
        """Lengthen the code and restore its distance, or leave it as it was. Says which."""
        matrix, points, span, sets, shears = self._matrix, self._points, self._span, self._sets, self._shears
        before = self._here
        matrix.old[:] = np.frombuffer((2 ** (before.n + 1) - 2).to_bytes(matrix.old.nbytes, "little"), np.uint64)
        outputs = self._goal.k if self._goal.gives_t_states else 0
        is_inserting = self._happens(_CHANCE_OF_INSERTING_TWICE)
        if not (is_inserting and uphill.insert_twice(matrix, points, span, shears, outputs, self._rng)):
            old_corners = _OLD_CORNERS[int(self._choices.random() * len(_OLD_CORNERS))]
            uphill.add_flat(matrix, old_corners, shears.gains, self._rng)
        for _ in range(_MOST_NEW_CHECKS):
            self._analyse()
            too_light = self._count(self._goal.distance - 1, enough=1)
            if too_light == 0:
                return True
            if too_light == inf or not uphill.detect_operator(matrix, span, sets, shears, self._rng):
                break
        self._go_to(before)
        return False

    def _step(self, may_shorten: bool) -> bool:
        """Says if it went uphill."""
        has_room = len(self._here.rows) + _MOST_NEW_CHECKS + 5 < len(self._matrix.rows)
        if has_room and self._happens(_CHANCE_OF_A_CHECK):
            self._add_free_check()
        if may_shorten and self._shear(shortens=True):
            return False
        if not self._happens(_CHANCE_OF_UPHILL) and self._shear(
            shortens=False, is_far=self._happens(_CHANCE_OF_A_FAR_SHIFT)
        ):
            return False
        return (
            has_room
            and self._here.n < self._home.n + _MOST_CLIMB
            and any(self._go_uphill() for _ in range(_UPHILL_TRIES))
        )

    def _take_stock(self, is_polishing: bool) -> bool:
        """Keep the code if it is a best. Says if it is a gain. A polishing run goes home from a noisier code."""
        here, home = self._here, self._home
        if self._goal.keeps_t and not here.has_t:
            return False
        if is_polishing and here.n <= home.n:
            here = self._counted(here)
        is_gain = self.best is None or here.score < self.best.score
        if self.best is None or here.score <= self.best.score:
            self.best = here
        if here.score <= (home.n, home.coefficient * (1 + _NOISIER * self._choices.random() ** 2)):
            self._home = here
        elif here.n == home.n:
            self._go_to(home)
        return is_gain

    def run(self, patience: int, *, is_polishing: bool = False) -> None:
        """Walk for `patience` steps past the last gain. In polishing, a smaller leading coefficient is a gain too."""
        self._go_to(self._here)
        self._take_stock(is_polishing)
        without_gain = 0
        steps_far = 0
        held_back = 0
        while without_gain < patience and self.work < 0.85 * self._sets.meter["limit"]:  # the rest is for counting
            went_uphill = self._step(may_shorten=held_back == 0)
            held_back = _STEPS_AFTER_UPHILL if went_uphill else max(held_back - 1, 0)
            without_gain = 0 if self._take_stock(is_polishing) else without_gain + 1
            steps_far = steps_far + 1 if self._here.n >= self._home.n + _FAR else 0
            if steps_far == _MOST_STEPS_FAR:
                self._go_to(self._home)
        if self.best and self.best.coefficient == inf:
            self._go_to(self.best)
            self.best = self._counted(self.best)
