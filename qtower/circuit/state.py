"""What the checks and outputs of a circuit read without noise, whether they are certain or not.

If the axes of the rotations commute, reading the detectors is like measuring X on a *phase state* Σ_x e^(iψ(x)) |x>.
Each *visible* variable of x is a sum of detectors, and moves the axes' reading by its column of the parity table.
The *hidden* variables, which nobody reads, span the rest of V. A sum of detectors that anticommutes with a gauge that
reaches no rotation is a fair *coin*, whatever else happens.

ψ has a term for each rotation, and a Clifford part from the signs of the Paulis. Nearly all of it cancels: see
`algebra.leftover`. What is left says which detectors are random, and is one term for a T state.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.algebra.leftover import Phase, leftover
from qtower.circuit.commuting import commuting_axes
from qtower.circuit.model import ARG, ROTATIONS, TURN, Circuit, is_magic
from qtower.circuit.parity import non_commuting, require_prepared
from qtower.circuit.propagation import numbered
from qtower.circuit.pullback import Paulis, anticommuting, pull_back, reference_sample


@dataclass(frozen=True, eq=False)
class PhaseState:
    """ψ(x) = 2π Σ_j term_turns[j]·(terms[j]·x). The first `visible` variables are visible.

    A shot's raw detectors are `readings`, plus the row of `spreads` for each variable that reads 1, plus a random
    sum of `coins`. A fault that reaches rotation i adds −2·turns[i] on rows[i].
    """

    circuit: Circuit
    rows: Sparse  # per non-Clifford rotation, its variables
    turns: Array  # per rotation, negated where its axis reads 1 at x = 0
    reference: Array  # per rotation, what its axis reads at x = 0
    terms: Sparse
    term_turns: Array
    gates: dict[tuple[int, ...], Fraction | float]  # ψ's non-Clifford part: turns, by the variables that control them
    spreads: Sparse
    coins: Sparse
    readings: Array
    check_factors: Sparse | None  # as in a parity table

    @property
    def visible(self) -> int:
        return int(self.spreads.shape[0])

    @property
    def is_random(self) -> Array:
        """A mask of the checks, and then the outputs."""
        uncertain = np.unique(self.terms.indices)
        mask = np.zeros(len(self.readings), np.bool_)
        mask[gf2.take(self.spreads, uncertain[uncertain < self.visible]).indices] = True
        mask[self.coins.indices] = True
        return mask


class _Operators(NamedTuple):
    detectors: Paulis
    axes: Paulis  # they commute
    parities: Sparse
    check_factors: Sparse | None
    obstacle: Exception | None  # to raise if the checks in `check_factors` do not read 0


def _operators(circuit: Circuit) -> _Operators:
    require_prepared(circuit)
    count = circuit.detectors.shape[0]
    paulis, of_rotations = pull_back(circuit)
    detectors, axes = paulis[:count], paulis[count:]
    of_axes = of_rotations[is_magic(circuit)[circuit.where(*ROTATIONS)]]
    if of_axes[:, count:].nnz == 0:
        return _Operators(detectors, axes, gf2.sparse(of_axes[:, :count]), None, None)
    obstacle = non_commuting(circuit, of_axes[:, count:])
    mended = commuting_axes(axes, detectors[: circuit.checks.shape[0]])
    if mended is None:
        raise obstacle
    axes, factors = mended
    return _Operators(detectors, axes, anticommuting(axes, detectors), factors if factors.nnz else None, obstacle)


def _products(paulis: Paulis, sums: Sparse) -> Paulis:
    """The product of the Paulis in each row of `sums`, with its sign."""
    crossings = scipy.sparse.triu(gf2.overlaps(paulis.zs, paulis.xs), k=1, format="csr")
    signs = gf2.weights(gf2.sparse(gf2.sparse(sums @ crossings).multiply(sums)))
    quarters = sums.astype(np.int64) @ paulis.quarters + 2 * signs
    return Paulis(gf2.sparse(sums @ paulis.xs), gf2.sparse(sums @ paulis.zs), quarters % 4)


class _Gauges(NamedTuple):
    """A basis of the gauges' effects, in reduced echelon form with the rotations first."""

    reaches: Sparse  # a basis of V
    pivots: list[int]  # for each of those, the rotation that it alone reaches
    flips: Sparse  # and the detectors that it flips
    coins: Sparse  # the flips of those that reach nothing
    coin_pivots: Array


def _gauges(axes: Paulis, detectors: Paulis) -> _Gauges:
    rotations = axes.xs.shape[0]
    effects = gf2.basis(gf2.transpose(gf2.stack(axes.xs, detectors.xs)))
    reduced, pivots = gf2.echelon(effects)
    rank = int(np.searchsorted(pivots, rotations))
    return _Gauges(
        reaches=reduced[:rank, :rotations],
        pivots=pivots[:rank],
        flips=reduced[:rank, rotations:],
        coins=reduced[rank:, rotations:],
        coin_pivots=np.array(pivots[rank:], np.int64) - rotations,
    )


def _clifford_part(moves: Sparse, flips: Sparse, hidden: Array, quarters: Array) -> Array:
    """The matrix A for which the Paulis' signs give ψ the quarter turns x·A·x.

    `moves` and `flips` have a row for each visible variable: its move in the basis of V, and the basis vectors that
    flip it.
    """
    among_visible = gf2.dense(gf2.overlaps(moves, flips)).astype(np.int64)
    np.fill_diagonal(among_visible, -quarters % 4)
    with_hidden = gf2.dense(gf2.sparse(flips[:, hidden]))
    return np.block([[among_visible, with_hidden], [with_hidden.T, np.zeros((len(hidden),) * 2, np.int64)]])


def phase_state(circuit: Circuit) -> PhaseState:
    """Raises NonCommutingError, by line. Any angles will do."""
    operators = _operators(circuit)
    gauges, count = _gauges(operators.axes, operators.detectors), circuit.detectors.shape[0]

    # Each detector that is no coin's pivot, plus the pivots that cancel its coins, is a sum that no coin touches.
    owners = np.setdiff1d(np.arange(count), gauges.coin_pivots)
    cancelling = gf2.sparse(gf2.transpose(gauges.coins) @ gf2.take(numbered(count), gauges.coin_pivots))
    sums = gf2.take(gf2.sparse(numbered(count) + cancelling), owners)
    reference, quarters = reference_sample(operators.axes, _products(operators.detectors, sums))
    columns, flips = gf2.overlaps(sums, operators.parities), gf2.overlaps(sums, gauges.flips)
    is_hard = gf2.weights(columns) + gf2.weights(flips) == 0
    readings = np.zeros(count, np.int64)
    readings[owners[is_hard]] = quarters[is_hard] >> 1 & 1

    soft = np.flatnonzero(~is_hard)[::-1]  # outputs first, so that they become the random variables where they can
    columns, flips = gf2.take(columns, soft), gf2.take(flips, soft)
    moves = gf2.sparse(columns[:, gauges.pivots])
    hidden = np.flatnonzero(gf2.independent(gf2.stack(moves, numbered(len(gauges.pivots))))[len(soft) :])
    angles = np.array([circuit.angle_of(arg) for arg in circuit.table[is_magic(circuit), ARG].tolist()], np.float64)
    turns = np.where(reference, -angles, angles) / TURN
    rows = gf2.transpose(gf2.stack(columns, gf2.take(gauges.reaches, hidden)))
    left = leftover(Phase(rows, turns, _clifford_part(moves, flips, hidden, quarters[soft])), visible=len(soft))

    to_detectors = gf2.take(numbered(count), owners[soft])
    readings ^= gf2.times(gf2.transpose(to_detectors), left.readings)
    state = PhaseState(
        circuit=circuit,
        rows=left.rows,
        turns=turns,
        reference=reference,
        terms=left.terms,
        term_turns=left.term_turns,
        gates=left.gates,
        spreads=gf2.sparse(left.spreads @ to_detectors),
        coins=gauges.coins,
        readings=readings,
        check_factors=operators.check_factors,
    )
    if operators.obstacle is not None and state.check_factors is not None:
        used = state.check_factors.indices
        if readings[used].any() or state.is_random[used].any():
            raise operators.obstacle
    return state
