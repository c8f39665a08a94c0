"""Every detector and observable of every shot: its Pauli frame, and then the outcome of the phase that it leaves.

A detector that is certain without noise is given as a flip from that value, and a random one as it reads.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.parity import ParityTable
from qtower.engines.phase.events import Events
from qtower.engines.phase.hits import Hits, draw_event, draw_number, hits_of
from qtower.engines.phase.marks import ONE, add_row, bit, clear, list_bits, mark, new_marks, toggle
from qtower.engines.phase.memo import slot_of
from qtower.engines.phase.quadratic import Form, affine_space, new_form
from qtower.engines.phase.residual import Workspace, hadamard_transform, new_workspace, phases_of, residual_of
from qtower.engines.phase.tables import Rows, Tables, build_model, rows_of
from qtower.support.errors import LimitError
from qtower.support.jit import inline, kernel, trailing_zeros
from qtower.support.rng import State, random_word, state_from, uniform

MAX_SAMPLED_RANK = 22
_MAX_BATCH_WORDS = 2**22
_MAX_KNOWN_WORDS = 2**18

AddPhase = Callable[[Rows, Array], None]  # given some shots' events, it adds to their rows of detectors


class Frames(NamedTuple):
    """How events turn into detectors."""

    parts: Rows  # per event, its effects
    flips: Rows  # per effect, its detectors


class Spaces(NamedTuple):
    """The affine spaces of recent shots, by a hash of the rotations that they reach. Many shots repeat one."""

    event_keys: Array  # per event, what it adds to that hash
    keys: Array  # per slot, the hash whose space it holds
    sizes: Array  # per slot, the number of directions
    spaces: Array  # per slot, as `Form.space`


def _new_spaces(event_keys: Array, form: Form) -> Spaces:
    slots = 2 ** (_MAX_KNOWN_WORDS // (2 * form.space.size)).bit_length()
    spaces = np.zeros((slots, *form.space.shape), np.uint64)
    return Spaces(event_keys, np.zeros(slots, np.uint64), np.zeros(slots, np.int64), spaces)


@kernel
def _draw_shots(hits: Hits, sites: Array, stamps: Array, always: int, shots: Rows, count: int, rng: State) -> int:
    """Fill `shots` with the events of up to `count` shots, as far as there is room. Gives how many."""
    thresholds, table, cumulative = hits.thresholds, hits.events, hits.cumulative
    starts, events = shots
    end = 0
    for shot in range(count):
        if end + len(cumulative) >= len(events):
            return shot
        events[end] = always
        end += 1
        for _ in range(draw_number(cumulative, rng)):
            event = draw_event(thresholds, table, rng)
            if stamps[sites[event]] != shot + 1:
                stamps[sites[event]] = shot + 1
                events[end] = event
                end += 1
        starts[shot + 1] = end
    return count


@kernel
def _add_frames(frames: Frames, shots: Rows, found: Array) -> None:
    parts, flips = frames
    starts, events = shots
    for shot in range(len(found)):
        for i in range(starts[shot], starts[shot + 1]):
            for j in range(parts.starts[events[i]], parts.starts[events[i] + 1]):
                for k in range(flips.starts[parts.items[j]], flips.starts[parts.items[j] + 1]):
                    found[shot, flips.items[k] >> 6] ^= ONE << np.uint64(flips.items[k] & 63)


@inline
def _spread(row: Array, flipped: Array, spreads: Rows) -> None:
    """Flip the detectors of each visible variable in `flipped`."""
    for w in range(len(flipped)):
        word = flipped[w]
        while word:
            variable = 64 * w + trailing_zeros(word)
            word &= word - ONE
            if variable < len(spreads.starts) - 1:
                add_row(row, spreads, variable)


@kernel
def _add_level_3(
    tables: Tables, form: Form, known: Spaces, marks: Array, spreads: Rows, shots: Rows, found: Array, rng: State
) -> None:
    """Add a random point of each shot's affine space."""
    event_keys, keys, sizes, spaces = known
    starts, events = shots
    reached, point, words = np.zeros(len(tables.exponents), np.int64), np.zeros_like(form.space[0]), len(form.width)
    for shot in range(len(found)):
        key = np.uint64(0)
        for i in range(starts[shot], starts[shot + 1]):
            key ^= event_keys[events[i]]
        if key == 0:
            continue
        slot = slot_of(len(keys), key, key, key)
        if keys[slot] != key:
            mark(marks, tables.parts, tables.effects, shots, shot)
            count = list_bits(marks, tables.variables, reached)
            keys[slot], sizes[slot] = key, affine_space(form, tables.parities, tables.exponents, reached, count)
            for i in range(sizes[slot] + 1):
                for w in range(words):
                    spaces[slot, i, w] = form.space[i, w]
        directions, luck = sizes[slot], np.uint64(0)
        for w in range(words):
            point[w] = spaces[slot, directions, w]
        for i in range(directions):
            luck = random_word(rng) if i % 64 == 0 else luck >> ONE
            for w in range(words):
                point[w] ^= spaces[slot, i, w] * (luck & ONE)
        _spread(found[shot], point, spreads)


@kernel
def _add_above_level_3(tables: Tables, work: Workspace, spreads: Rows, shots: Rows, found: Array, rng: State) -> int:
    """Add an outcome drawn from each shot's amplitudes. Gives 0, or the rank of a shot that has too many."""
    marks, roots = work.marks, work.roots
    flipped = np.zeros(len(work.touched), np.uint64)
    for shot in range(len(found)):
        mark(marks, tables.parts, tables.effects, shots, shot)
        for i in range(list_bits(marks, 0, work.listed)):  # these flips are in the frame already
            if work.listed[i] < tables.variables:
                toggle(marks, work.listed[i])
        residual = residual_of(tables, work)
        rank = len(residual.basis)
        if rank > MAX_SAMPLED_RANK:
            return rank
        clear(flipped)
        for i in range(list_bits(marks, 0, work.listed)):  # and these come from the gauges that were added
            if work.listed[i] < tables.variables:
                toggle(flipped, work.listed[i])
        phases, amplitudes = phases_of(residual, len(roots), np.uint64(0)), np.zeros(1 << rank, np.complex128)
        for i in range(len(phases)):
            amplitudes[i] = roots[phases[i]] / (1 << rank)
        hadamard_transform(amplitudes)
        luck, outcome = uniform(rng), 0
        for i in range(len(amplitudes)):
            chance = amplitudes[i].real ** 2 + amplitudes[i].imag ** 2
            if chance > 1e-20 and luck >= 0:  # rounding must not invent an outcome
                luck, outcome = luck - chance, i
        for j in range(rank):
            if outcome >> j & 1:
                row = residual.rows[residual.basis[j]]
                for i in range(64 * len(row)):
                    if bit(row, i):
                        toggle(flipped, work.variables[i])
        _spread(found[shot], flipped, spreads)
    return 0


def reach_keys(parts: Sparse, reaches: Sparse) -> Array:
    """For each event, a linear hash of the rotations that it reaches."""
    return gf2.combine(parts, gf2.combine(reaches, gf2.hash_words(reaches.shape[1], np.random.default_rng(0))))


class Detection(ABC):
    """Draws shots as rows of 64-bit words: the checks, then the outputs, lowest bit first."""

    method = "sampled by the phase engine with the true gates"
    _hits_per_batch = 2**16  # so that a batch's events stay in the cache

    def __init__(self, events: Events, matters: Array, flips: Sparse) -> None:
        """`matters` is a mask of the events that do anything, and `flips` has the detectors of each effect."""
        self.events = events
        self._hits = hits_of(events, matters & (events.rates > 0), np.zeros_like(matters))
        self._frames = Frames(rows_of(events.parts), rows_of(flips))
        self.words = max(1, -(-flips.shape[1] // 64))
        mean = float(self._hits.distribution @ np.arange(len(self._hits.distribution)))
        self.batch = max(1, int(min(self._hits_per_batch / (1 + mean), _MAX_BATCH_WORDS / self.words)))

    @abstractmethod
    def phase_adder(self, state: State) -> AddPhase:
        """With working memory for one thread."""

    def draw_events(self, count: int, state: State) -> Iterator[Rows]:
        """The events of `count` shots, a batch at a time. Each batch takes the place of the one before."""
        room = self._hits_per_batch * 9 // 8 + 2 * len(self._hits.cumulative)
        shots, sites = Rows(np.zeros(self.batch + 1, np.int64), np.zeros(room, np.int32)), self.events.sites
        while count:
            stamps = np.zeros(len(self.events.site_rows), np.int64)
            drawn = _draw_shots(self._hits, sites, stamps, self.events.always, shots, min(count, self.batch), state)
            count -= drawn
            yield Rows(shots.starts[: drawn + 1], shots.items[: shots.starts[drawn]])

    def frames(self, shots: Rows) -> Array:
        """The detectors that these shots' Pauli frames flip."""
        found = np.zeros((len(shots.starts) - 1, self.words), np.uint64)
        _add_frames(self._frames, shots, found)
        return found

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        found, state = np.zeros((count, self.words), np.uint64), state_from(int(rng.integers(2**63)))
        add_phase, done = self.phase_adder(state), 0
        for shots in self.draw_events(count, state):
            rows = found[done : done + len(shots.starts) - 1]
            _add_frames(self._frames, shots, rows)
            add_phase(shots, rows)
            done += len(rows)
        return found


class CertainDetection(Detection):
    """For a circuit with a parity table, in which a shot with no fault has nothing to add."""

    def __init__(self, table: ParityTable, events: Events) -> None:
        model = build_model(table, events)
        super().__init__(events, model.matters, model.flips)
        self._name, self._tables, self._reaches = table.circuit.name, model.tables, model.reaches
        self._spreads = rows_of(model.spreads)

    @cached_property
    def _event_keys(self) -> Array:
        tables = self._tables
        effects = gf2.from_pointers(*tables.effects, tables.variables + len(tables.exponents))
        return reach_keys(self.events.parts, gf2.sparse(effects[:, tables.variables :]))

    def phase_adder(self, state: State) -> AddPhase:
        tables = self._tables
        if not self._reaches:
            return lambda shots, rows: None
        if tables.level == 2:
            form, marks = new_form(tables), new_marks(tables)
            known = _new_spaces(self._event_keys, form)
            return lambda shots, rows: _add_level_3(tables, form, known, marks, self._spreads, shots, rows, state)

        def add_above_level_3(shots: Rows, rows: Array) -> None:
            rank = _add_above_level_3(tables, new_workspace(tables), self._spreads, shots, rows, state)
            if rank:
                raise LimitError(
                    f"{self._name}: the faults of one shot leave a phase on {rank} variables, and every detector can "
                    f"be drawn for at most {MAX_SAMPLED_RANK}; `simulate` can still count accepted and wrong shots"
                )

        return add_above_level_3
