"""Counting accepted and wrong shots, at a cost that follows the faults and not the shots.

An event is *loud* if it flips a hard check, and *quiet* if not. One multinomial draw sorts a whole batch by its
numbers of loud and quiet hits. Shots with no hit all have the same chances, those with a single loud hit are
rejected, and the chances for a single quiet hit are summed once. The others are thinned (see `closing`) and played
out, loud hits first, so that most stop at the hard checks. A loud hit overrides a quiet one on the same site.
"""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.parity import ParityTable
from qtower.engines.counts import Counts
from qtower.engines.phase.closing import NO_EVENT, Closing, cancelling_event, closing_of
from qtower.engines.phase.events import around_the_likeliest, noise_events
from qtower.engines.phase.hits import Hits, draw_event, draw_number, hits_of, split
from qtower.engines.phase.memo import UNKNOWN, Memo, recall
from qtower.engines.phase.outcome import Chances, Judge, hashes_of
from qtower.engines.phase.tables import HARD, Model, Rows, build_model
from qtower.support.jit import in_place_kernel, inline
from qtower.support.rng import State, state_from, uniform

_HITS_PER_BATCH = 4_000_000
_MAX_LONE_EVENTS = 100_000
_SET_ASIDE = 2048  # shots that wait for the judge, which then fills the memo
_DRAW = -1  # in place of a number of quiet hits
_REJECTED = -1  # in place of the end of a shot's events


class Cells(NamedTuple):
    """Shots still to play, by their numbers of hits."""

    loud: Array
    quiet: Array
    shots: Array


class Board(NamedTuple):
    """Where shots are played. The events of the shot in hand follow those of the shots that were set aside."""

    sites: Array  # per event
    last_shots: Array  # per site, the number of the last shot that hit it
    events: Array
    starts: Array  # of each shot that was set aside


@inline
def _record(board: Board, event: np.uint64, shot: int, end: int) -> int:
    """Put an event at `end`, unless this shot has hit its site already. Gives the new end."""
    site = np.uint64(board.sites[event])
    if board.last_shots[site] == shot:
        return end
    board.last_shots[site] = shot
    board.events[np.uint64(end)] = event
    return end + 1


@inline
def _last_loud_hit(
    board: Board, closing: Closing, hard: np.uint64, luck: float, shot: int, first: int, end: int
) -> int:
    """Gives the new end, or _REJECTED if the hit leaves a hard check flipped. `hard` is the syndrome before it."""
    if hard == 0:  # then the hit must land on a site that is taken
        taken = 0.0
        for i in range(first, end):
            taken += closing.site_shares[board.sites[board.events[i]]]
        return end if luck < taken else _REJECTED
    event = cancelling_event(closing.syndromes, closing.events, closing.cumulative, hard, luck)
    if event == NO_EVENT or _record(board, np.uint64(event), shot, end) == end:
        return _REJECTED
    return end + 1


@in_place_kernel
def _play(
    hashes: Array,
    loud: Hits,
    closing: Closing,
    quiet: Hits,
    cells: Cells,
    memo: Memo,
    board: Board,
    shot: int,
    rng: State,
) -> tuple[int, int, int, int]:
    """Play on from shot number `shot`, until all are done or the board is full of those that the memo does not know.

    Gives the accepted shots, the errors, how many shots were set aside, and the number of the last one played.
    """
    always = len(board.sites)
    room = len(board.events) - len(loud.cumulative) - len(quiet.cumulative)
    accepted = errors = set_aside = 0
    first = 0  # the shot in hand has the events from here to `end`
    for cell in range(len(cells.shots)):
        loud_hits = cells.loud[cell]
        left = cells.shots[cell]
        while left and set_aside < _SET_ASIDE and first < room:
            left -= 1
            shot += 1
            end = first
            hard = hashes[always, HARD]
            for _ in range(loud_hits - 1):
                event = draw_event(loud.thresholds, loud.events, rng)
                if _record(board, event, shot, end) > end:
                    end += 1
                    hard ^= hashes[event, HARD]
            if loud_hits:
                luck = uniform(rng) * closing.ceilings[loud_hits]
                end = _last_loud_hit(board, closing, hard, luck, shot, first, end)
                if end == _REJECTED:
                    continue
            quiet_hits = draw_number(quiet.cumulative, rng) if cells.quiet[cell] == _DRAW else cells.quiet[cell]
            for _ in range(quiet_hits):
                end = _record(board, draw_event(quiet.thresholds, quiet.events, rng), shot, end)
            board.events[end] = always
            soft, outputs, reach = hashes_of(hashes, board.events, first, end + 1)
            accept, spoil = recall(memo.spaces, memo.keys, memo.answers, soft, outputs, reach)
            if accept == UNKNOWN:
                set_aside += 1
                first = board.starts[set_aside] = end + 1
            else:
                luck = uniform(rng) if reach else 0.0  # with no reach, each chance is 0 or 1
                accepted += luck < accept
                errors += luck < spoil
        cells.shots[cell] = left
    return accepted, errors, set_aside, shot


def _counted(chances: Chances, rng: np.random.Generator) -> Array:
    """Accepted shots, errors and estimated shots. An estimate counts as it is, since it may fall outside [0, 1]."""
    luck = rng.random(len(chances.exact))
    accepted, errors = (np.where(chances.exact, luck < chance, chance).sum() for chance in chances[:2])
    return np.array([accepted, errors, (~chances.exact).sum()])


def _whole_counts(shots: int, totals: Array, rng: np.random.Generator) -> Counts:
    """Round the sums of estimates at random, which keeps their mean."""
    accepted, errors = (int(np.floor(total)) + int(rng.random() < total % 1) for total in totals[:2])
    accepted = min(max(accepted, 0), shots)
    return Counts(shots, accepted, min(max(errors, 0), accepted), int(totals[2]))


class PhaseEngine:
    stand_in = False
    method = "sampled by the phase engine with the true gates"

    def __init__(self, model: Model) -> None:
        self.model, self.has_outputs = model, model.tables.visible > model.tables.checks
        events, tables = self.model.events, self.model.tables
        is_loud = tables.hashes[: events.always, HARD] != 0
        self._loud = hits_of(events, is_loud, np.zeros_like(is_loud))
        self._closing = closing_of(events, self._loud, tables.hashes[:, HARD])
        self._quiet = hits_of(events, model.matters & ~is_loud, is_loud)
        # If what always happens is itself loud, it takes a loud hit to pass the hard checks.
        self._needs_loud = bool(tables.hashes[events.always, HARD])
        self._summed = self._sum_few_hits()
        self.batch = self._batch_size()

    def _sum_few_hits(self) -> dict[int, Array]:
        """The chances of rejection, a right shot and a wrong one, by the number of quiet hits, where known."""
        always, judge = self.model.events.always, Judge(self.model.tables, state_from(0))
        cases = {0: (np.array([[always]]), np.ones(1))}
        if 0 < len(self._quiet.shares) <= _MAX_LONE_EVENTS:
            lone = self._quiet.chosen
            cases[1] = np.stack([lone, np.full_like(lone, always)], axis=1), self._quiet.shares
        summed = {}
        for hits, (shots, shares) in cases.items():
            chances = judge.chances(shots)
            if chances.exact.all():
                accept, spoil = np.clip([shares @ chances.accept, shares @ chances.spoil], 0, 1)
                summed[hits] = np.array([1 - accept, max(accept - spoil, 0), spoil])
        return summed

    def _cells(self, by_loud: Array, by_quiet: Array) -> Cells:
        """The shots to play, given how many have each number of loud hits, or no loud and each number of quiet."""
        fewest = 1 if self._needs_loud else 2
        found = [(hits, _DRAW, by_loud[hits]) for hits in range(fewest, len(by_loud))]
        if not self._needs_loud:
            found += [(0, hits, by_quiet[hits]) for hits in range(len(by_quiet)) if hits not in self._summed]
        return Cells(*np.array(found, by_loud.dtype).reshape(-1, 3).T.copy())

    def _batch_size(self) -> int:
        tables = self.model.tables
        by_loud = self._loud.distribution * self._closing.ceilings
        cells = self._cells(by_loud, by_loud[0] * self._quiet.distribution)
        played = cells.shots @ np.maximum(cells.loud + np.maximum(cells.quiet, 0), 1)
        # A hit that reaches many rotations is dearer to play, and far dearer above level 3.
        sizes = self.model.events.parts @ np.diff(tables.effects.starts)
        size = self._quiet.shares @ sizes[self._quiet.chosen]
        played *= max(1, (size / 16) ** (1 if tables.level == 2 else 2.5))
        if 0 not in self._summed:
            played = max(played, 1000)
        return int(np.clip(_HITS_PER_BATCH / max(played, 1e-9), 64, 2**50))

    def sample(self, shots: int, rng: np.random.Generator) -> Counts:
        by_loud = rng.binomial(split(shots, self._loud.distribution, rng), self._closing.ceilings)
        by_quiet = split(by_loud[0], self._quiet.distribution, rng)
        totals = np.zeros(3)
        for hits, chances in self._summed.items():
            _, right, wrong = split(by_quiet[hits], chances, rng)
            totals += right + wrong, wrong, 0
        totals += self._play_out(self._cells(by_loud, by_quiet), rng)
        return _whole_counts(shots, totals, rng)

    def _play_out(self, cells: Cells, rng: np.random.Generator) -> Array:
        """Accepted shots, errors and estimated shots."""
        events, tables = self.model.events, self.model.tables
        state = state_from(int(rng.integers(2**63)))
        judge = Judge(tables, state)
        room = 8 * _SET_ASIDE + 2 * (len(self._loud.cumulative) + len(self._quiet.cumulative))
        board = Board(
            sites=events.sites,
            last_shots=np.zeros(len(events.site_rows), np.int64),
            events=np.zeros(room, np.int32),
            starts=np.zeros(_SET_ASIDE + 1, np.int64),
        )
        totals = np.zeros(3)
        last_shot = 0
        while cells.shots.any():
            accepted, errors, set_aside, last_shot = _play(
                tables.hashes, self._loud, self._closing, self._quiet, cells, judge.memo, board, last_shot, state
            )
            totals += accepted, errors, 0
            if set_aside:
                totals += _counted(judge.passing(Rows(board.starts[: set_aside + 1], board.events)), rng)
        return totals


def engine_for(table: ParityTable) -> PhaseEngine:
    return PhaseEngine(build_model(table, around_the_likeliest(noise_events(table.circuit))))
