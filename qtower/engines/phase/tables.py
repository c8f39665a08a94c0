"""The effects of a circuit's events, as the kernels need them.

Reaching rotations can flip only sums of their rows in the parity table. A sum of checks that no such row touches is
*hard*: the Pauli frame alone decides it. Given the hard sums, a few *soft* checks determine all the others.

The *variables* of the phase left behind are the soft checks, the outputs, and enough *hidden* ones, which nobody
reads, to span V. Reaching exactly the rotations of one variable is a gauge, so it only flips detectors. Reaches
that differ by such sets are therefore alike, and get one hash.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.parity import ParityTable
from qtower.circuit.propagation import numbered, widened
from qtower.engines.phase.events import Events

_MAX_REDUCED_ENTRIES = 8_000_000

# The columns of a table of hashes. Each hash is linear, so a shot's is the XOR of its events'.
HARD, SOFT, OUTPUTS, REACH = range(4)


class Rows(NamedTuple):
    """A sparse matrix: row i is items[starts[i]:starts[i + 1]]."""

    starts: Array
    items: Array


def rows_of(matrix: Sparse) -> Rows:
    return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))


def take_rows(rows: Rows, chosen: Array) -> Rows:
    sizes = np.diff(rows.starts)[chosen]
    starts = np.r_[0, np.cumsum(sizes)].astype(np.int64)
    return Rows(starts, rows.items[np.arange(starts[-1]) + np.repeat(rows.starts[chosen] - starts[:-1], sizes)])


class Tables(NamedTuple):
    """An effect lists the variables that it flips, and then, offset by their number, the rotations that it reaches."""

    hashes: Array  # per event
    parts: Rows  # per event, its effects
    effects: Rows
    parities: Rows  # per rotation, its variables
    gauges: Rows  # per variable, the effect that reaches its rotations and does nothing
    variable_hashes: Array  # per variable, what flipping it adds to the hashes
    rotation_hashes: Array  # per rotation, what reaching it adds to them
    exponents: Array  # per rotation, the power of T_level that reaching it leaves behind
    level: int  # one less than the circuit's
    checks: int  # variables below this are soft checks
    visible: int  # those from this on are hidden
    variables: int


@dataclass(frozen=True, eq=False)
class Model:
    """A noisy circuit, ready for the kernels."""

    events: Events
    tables: Tables
    flips: Sparse  # per effect, the detectors that it flips
    hard_sums: Sparse  # per detector, the hard sums that it is in
    spreads: Sparse  # per visible variable, the detectors that flip when the phase left behind flips it

    @property
    def matters(self) -> Array:
        """A mask of the events that do anything at all."""
        return np.asarray(self.tables.hashes[: self.events.always].any(axis=1))

    @property
    def reaches(self) -> bool:
        """Whether any fault reaches a rotation. If none does, Pauli frames decide everything."""
        return len(self.tables.parities.items) > 0


def _gauge_effects(table: ParityTable, columns: Sparse) -> Sparse:
    """For each set of rotations in V, the effect that reaches them and flips back the detectors that this flips."""
    phases = (columns.astype(np.int64).multiply(table.exponents).tocsr() @ table.parities.astype(np.int64)).tocsr()
    phases.data = phases.data >> (table.level - 2) & 1
    return gf2.beside(gf2.sparse(phases), columns)


def _reduction(gauges: Sparse, detectors: int) -> Sparse:
    """The linear map that takes an effect to one fixed effect among all that differ from it by gauges."""
    width = gauges.shape[1]
    if not 0 < gauges.shape[0] * width <= _MAX_REDUCED_ENTRIES:
        return numbered(width)
    reach_first = np.r_[np.arange(detectors, width), np.arange(detectors)]
    reduced, pivots = gf2.echelon(gf2.sparse(gauges[:, reach_first]))
    entries = reduced.tocoo()
    moves = gf2.from_entries(reach_first[pivots][entries.row], reach_first[entries.col], (width, width))
    return gf2.sparse(numbered(width) + moves)


def _split_checks(parities: Sparse) -> tuple[Array, Sparse]:
    """The soft checks, and for each of them the checks that its flip determines, itself included."""
    touched = np.unique(parities.indices).astype(np.int64)
    if not 0 < parities.shape[0] * len(touched) <= _MAX_REDUCED_ENTRIES:
        return touched, numbered(parities.shape[1])[touched]
    reduced, pivots = gf2.echelon(gf2.sparse(parities[:, touched]))
    return touched[pivots], gf2.from_pointers(reduced.indptr, touched[reduced.indices], parities.shape[1])


def _without_idle_reach(found: Sparse, reduction: Sparse, detectors: int) -> Sparse:
    """The effects, with each whose reach is a gauge replaced by the plain flips that it amounts to."""
    words = np.zeros(found.shape[1], np.uint64)
    words[detectors:] = gf2.hash_words(len(words) - detectors, np.random.default_rng(1))
    idle = (gf2.combine(found, gf2.combine(reduction, words)) == 0) & (gf2.combine(found, words) != 0)
    if not idle.any():
        return found
    order = np.argsort(np.r_[np.flatnonzero(~idle), np.flatnonzero(idle)])
    return gf2.stack(found[~idle], gf2.sparse(found[idle] @ reduction))[order]


def _column_hashes(hard_sums: Sparse, soft: Array, outputs: Array, reduction: Sparse) -> Array:
    """What each detector, and then each rotation, adds to the four hashes."""
    rng, detectors = np.random.default_rng(0), hard_sums.shape[0]
    free = np.unique(reduction.indices)
    plain = np.zeros((reduction.shape[0], 4), np.uint64)
    for column, chosen in ((SOFT, soft), (OUTPUTS, outputs), (REACH, free[free >= detectors])):
        plain[chosen, column] = gf2.hash_words(len(chosen), rng)
    words = _hashes(reduction, plain)
    words[:detectors, HARD] = gf2.combine(hard_sums, gf2.hash_words(hard_sums.shape[1], rng))
    return words


def _hashes(matrix: Sparse, words: Array) -> Array:
    return np.stack([gf2.combine(matrix, np.ascontiguousarray(column)) for column in words.T], axis=1)


def mended_effects(effects: Sparse, check_factors: Sparse | None) -> Sparse:
    """Where an axis was multiplied by a check, flipping that check reaches the rotation."""
    if check_factors is None:
        return effects
    rotations, checks = check_factors.shape
    reached = gf2.overlaps(effects[:, :checks], check_factors)
    return gf2.sparse(effects + widened(reached, effects.shape[1], effects.shape[1] - rotations))


def build_model(table: ParityTable, events: Events) -> Model:
    rotations, detectors = table.parities.shape
    checks, found = table.circuit.checks.shape[0], mended_effects(events.effects, table.check_factors)
    columns = gf2.stack(gf2.transpose(table.parities), table.gauges)  # these span V
    reduction = numbered(detectors + rotations)
    if (found.indices >= detectors).any():
        reduction = _reduction(_gauge_effects(table, gf2.basis(columns)), detectors)
        found = _without_idle_reach(found, reduction, detectors)
    reached = np.unique(found.indices[found.indices >= detectors]) - detectors

    soft, determined = _split_checks(gf2.sparse(table.parities[reached][:, :checks]))
    outputs = np.arange(checks, detectors)
    visible = np.r_[soft, outputs]
    # A check that is not soft gives a hard sum: itself, and the soft checks that determine it.
    entries = determined.tocoo()
    sums = numbered(detectors) + gf2.from_entries(soft[entries.row], entries.col, (detectors, detectors))
    hard_sums = gf2.sparse(sums[:, np.setdiff1d(np.arange(checks), soft)])

    if len(reached):
        seen = gf2.take(columns, visible)
        variables = gf2.stack(seen, gf2.basis(columns, modulo=seen))
    else:
        variables = gf2.from_supports([[]] * len(visible), rotations)
    count = variables.shape[0]

    def on_variables(matrix: Sparse) -> Rows:
        flipped = widened(gf2.sparse(matrix[:, visible]), count)
        return rows_of(gf2.beside(flipped, matrix[:, detectors:]))

    words = _column_hashes(hard_sums, soft, outputs, reduction)
    level = max(table.level, 3)
    tables = Tables(
        hashes=_hashes(events.parts, _hashes(found, words)),
        parts=rows_of(events.parts),
        effects=on_variables(found),
        parities=rows_of(gf2.transpose(variables)),
        gauges=on_variables(_gauge_effects(table, variables)),
        variable_hashes=np.r_[words[visible], np.zeros((count - len(visible), 4), np.uint64)],
        rotation_hashes=words[detectors:],
        exponents=-table.exponents % 2 ** (level - 1),
        level=level - 1,
        checks=len(soft),
        visible=len(visible),
        variables=count,
    )
    spreads = gf2.stack(widened(determined, detectors), numbered(detectors)[outputs])
    return Model(events, tables, gf2.sparse(found[:, :detectors]), hard_sums, spreads)
