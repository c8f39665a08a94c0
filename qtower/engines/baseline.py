"""What counts as 0 for each detector, and the engine that counts any source of shots against it."""

from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.engines.batches import Source
from qtower.engines.counts import Counts


class Baseline(NamedTuple):
    """For the checks, and then the outputs."""

    reference: Array  # the value without noise, or 0 where that is random
    is_random: Array


def word_mask(chosen: Array) -> Array:
    """A mask of detectors as one row of words."""
    return np.asarray(gf2.pack(chosen.astype(np.uint8)[None, :])[0])


def bit_columns(rows: Array, start: int, stop: int) -> Array:
    """Some detectors of rows of words, unpacked."""
    first = start // 8
    bits = np.unpackbits(rows.view(np.uint8)[:, first : -(-stop // 8)], axis=1, bitorder="little")
    return bits[:, start - 8 * first : stop - 8 * first]


class ShotEngine:
    """Draws every shot, and so takes any circuit that its source does."""

    stand_in = False

    def __init__(self, source: Source, checks: int, outputs: int) -> None:
        self._source, self._checks, self._outputs = source, checks, outputs
        self._rejecting = word_mask(np.arange(checks + outputs) < checks)
        self.method, self.batch = source.method, 8 * source.batch

    def sample(self, shots: int, rng: np.random.Generator) -> Counts:
        rows = self._source.sample(shots, rng)
        accepted = rows[~(rows & self._rejecting).any(axis=1)]
        flips = bit_columns(accepted, self._checks, self._checks + self._outputs)
        errors = int(flips.any(axis=1).sum())
        return Counts(shots, len(accepted), errors, flips=tuple(flips.sum(axis=0).tolist()))
