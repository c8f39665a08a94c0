"""Every detector of every shot, for a circuit in which some are random without noise or some angles are free."""

import numpy as np
import scipy.sparse.csgraph

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.state import PhaseState
from qtower.engines.phase.detection import AddPhase, Detection, reach_keys
from qtower.engines.phase.events import Events
from qtower.engines.phase.magic import MAGIC, MAX_BLOCK, Terms, measure_groups, toss_coins
from qtower.engines.phase.tables import Rows, mended_effects, rows_of
from qtower.support.errors import LimitError
from qtower.support.rng import State

_STIR = np.uint64(0x9E3779B97F4A7C15)


def is_magic_turn(turns: Array) -> Array:
    return np.asarray(4 * turns % 1 != 0)


def block_numbers(parities: Sparse) -> Array:
    """For each variable, a number that it shares with all those that these parities join it to."""
    counts = parities.astype(np.int64)
    return np.asarray(scipy.sparse.csgraph.connected_components(counts.T @ counts, directed=False)[1])


def largest_block(state: PhaseState, *, reached: Array | None = None) -> int:
    """The most variables that the magic terms join, with those of the rotations in a mask that a fault may reverse."""
    parities = gf2.take(state.terms, np.flatnonzero(is_magic_turn(state.term_turns)))
    if reached is not None:
        parities = gf2.stack(parities, gf2.take(state.rows, np.flatnonzero(reached & is_magic_turn(2 * state.turns))))
    basis = gf2.echelon(parities)[0] if parities.nnz else parities[:0]
    pivots = basis.indices[basis.indptr[:-1]]
    return int(np.bincount(block_numbers(gf2.sparse(parities[:, pivots]))).max()) if len(pivots) else 0


def too_large(name: str, variables: int) -> LimitError:
    return LimitError(
        f"{name}: the phase engine would have to sum over {variables} variables at once, and stops at {MAX_BLOCK}"
    )


class UncertainDetection(Detection):
    """`reference` has the value of each detector that is given as 0."""

    _hits_per_batch = 2**18  # the shots of a group share its work, so larger batches pay

    def __init__(self, state: PhaseState, events: Events, reference: Array) -> None:
        effects, detectors = mended_effects(events.effects, state.check_factors), len(state.readings)
        matters = events.parts[: events.always] @ gf2.weights(effects).astype(np.int64) > 0
        super().__init__(events, matters, gf2.sparse(effects[:, :detectors]))
        reaches = gf2.sparse(effects[:, detectors:])
        self._name, self._reaches, self._keys = state.circuit.name, rows_of(reaches), reach_keys(events.parts, reaches)
        self._spreads, self._coins = rows_of(state.spreads), rows_of(state.coins)
        self._readings = gf2.pack((state.readings ^ reference).astype(np.uint8)[None, :])
        turns = np.r_[-2 * state.turns, state.term_turns]
        self._terms = Terms(
            rows=gf2.pack(gf2.dense(gf2.stack(state.rows, state.terms))),
            turns=turns,
            quarters=np.where(is_magic_turn(turns), MAGIC, (4 * turns).astype(np.int64) % 4),
            rotations=len(state.turns),
            variables=state.rows.shape[1],
        )

    def _groups(self, shots: Rows) -> Rows:
        """The shots, by the rotations that they reach."""
        keys = np.bitwise_xor.reduceat(self._keys[shots.items], shots.starts[:-1])  # each shot has `always`
        # A plain sort is far quicker than argsort, so each shot's number rides in the low bits of its stirred key.
        low, numbers = np.uint64(2 ** len(keys).bit_length() - 1), np.arange(len(keys), dtype=np.uint64)
        order = (np.sort(keys * _STIR & ~low | numbers) & low).astype(np.int64)
        changes = np.flatnonzero(np.diff(keys[order])) + 1
        return Rows(np.r_[0, changes, len(order)].astype(np.int64), order.astype(np.int32))

    def phase_adder(self, state: State) -> AddPhase:
        def add_phase(shots: Rows, rows: Array) -> None:
            if len(rows) == 0:
                return
            rows ^= self._readings
            if len(self._coins.items):
                toss_coins(self._coins, rows, state)
            if len(self._spreads.items):
                parts, groups = self._frames.parts, self._groups(shots)
                size = measure_groups(self._terms, parts, self._reaches, shots, groups, self._spreads, rows, state)
                if size:
                    raise too_large(self._name, size)

        return add_phase
