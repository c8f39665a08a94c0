"""What is left of a phase ψ(x) for someone who measures X on the first, *visible*, variables of Σ_x e^(iψ(x)) |x>.

Such a reader sees only how ψ changes along visible directions. A new basis parts the directions into three kinds:
those along which the change is not Clifford, those along which it is, and those along which it is a fixed sign. In
that basis ψ is expanded into monomials, and those that hold no visible variable are dropped.

With exponents t_i on parities r_i at level ν, the monomial on s directions has the coefficient (−2)^(s−1) times the
*overlap* Σ_i t_i (r_i·x_1)...(r_i·x_s), mod 2^ν. Once the overlaps of size s + 1 with a direction e vanish, those of
size s are linear in e. So each kind of direction is a kernel, found one size at a time.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.support.limits import MAX_DENSE, require_at_most

MAX_EXACT_LEVEL = 8  # a finer angle counts as free: it cancels only against another on the same parity
_ROUNDING = 1e-15  # in turns, for each angle that is added
_SPARE_TRIES = 90  # with these, the odds that random overlaps miss a condition are below 2^-64
_MAX_MONOMIALS = 500_000


class Phase(NamedTuple):
    """ψ(x) = 2π Σ_i turns[i]·(rows[i]·x mod 2) + (π/2)·x·clifford·x, for a symmetric matrix of integers."""

    rows: Sparse
    turns: Array
    clifford: Array


@dataclass(frozen=True, eq=False)
class Leftover:
    """ψ in the new basis, as turns on parities. Visible variables come first, and those that nothing moves are gone."""

    rows: Sparse  # the given rows, in the new variables
    terms: Sparse
    term_turns: Array
    gates: dict[tuple[int, ...], Fraction | float]  # its non-Clifford monomials; a free angle, as a float, is a parity
    spreads: Sparse  # per new visible variable, the old ones that flip when it reads 1
    readings: Array  # of the old visible variables, when every new one reads 0


def _times(first: Array, second: Array) -> Array:
    """The product of small integers. Floats hold it exactly, and multiply far faster."""
    return np.asarray((first.astype(np.float64) @ second.astype(np.float64)).astype(np.int64))


def _merged(phase: Phase) -> tuple[Array, Array, Array]:
    """The distinct rows; the turns of each, mod 1; and a mask of those that are powers of a T gate."""
    rows, owners, counts = np.unique(gf2.dense(phase.rows), axis=0, return_inverse=True, return_counts=True)
    turns = np.bincount(owners.ravel(), phase.turns, len(rows)) % 1
    nearest = np.round(turns * 2**MAX_EXACT_LEVEL) / 2**MAX_EXACT_LEVEL
    is_exact = np.abs(turns - nearest) <= _ROUNDING * counts
    return rows, np.where(is_exact, nearest % 1, turns), is_exact


def _restricted(space: Array, conditions: Array) -> Array:
    """The sums of rows of `space` for which the same sum of rows of `conditions` is 0."""
    if not conditions.any():
        return space
    return _times(gf2.dense(gf2.kernel(gf2.sparse(conditions.T))), space) % 2


class _ExactPart:
    """The terms that are powers of a T gate, and the Clifford matrix."""

    def __init__(self, rows: Array, turns: Array, clifford: Array) -> None:
        self.rows, self.clifford = rows, clifford
        self.level = next(level for level in range(3, MAX_EXACT_LEVEL + 1) if not (turns * 2**level % 1).any())
        self.exponents = (turns * 2**self.level).astype(np.int64)

    def pair_overlaps(self, first: Array, second: Array) -> Array:
        """For rows of directions, with the Clifford part. On the diagonal, it is ψ of that direction."""
        weighted = _times(first, self.rows.T) % 2 * self.exponents
        quarters = _times(_times(first, self.clifford) % 4, second.T)
        return np.asarray(
            (_times(weighted, _times(self.rows, second.T) % 2) + (quarters << self.level - 2)) % 2**self.level
        )

    def clifford_directions(self, space: Array, others: Array, rng: np.random.Generator) -> Array:
        """The part of a space whose overlaps with any one of `others`, and more directions, all vanish."""
        for size in range(self.level, 2, -1):
            for _ in range(2 ** (size - 1)):  # a random overlap shows a given condition at least once in this many
                tries = 2 * len(space) + _SPARE_TRIES
                points = _times(rng.integers(0, 2, (tries, len(others))), others) % 2
                inside = _times(self.rows, points.T) % 2
                for _ in range(size - 2):
                    inside *= _times(self.rows, rng.integers(0, 2, points.T.shape)) % 2
                overlaps = _times(_times(space, self.rows.T) % 2 * self.exponents, inside)
                space = _restricted(space, overlaps >> (self.level - size) & 1)
        return space

    def sign_directions(self, space: Array, others: Array) -> Array:
        """The part of a space of Clifford directions whose overlaps with `others` vanish."""
        return _restricted(space, self.pair_overlaps(space, others) >> (self.level - 2) & 1)

    def higher_monomials(self, directions: Array, visible: int) -> Iterator[tuple[tuple[int, ...], int]]:
        """The sets of three or more directions that start with a visible one, with their overlaps."""
        inside = _times(directions, self.rows.T) % 2
        waiting: list[tuple[tuple[int, ...], Array]] = [((j,), inside[j] * self.exponents) for j in range(visible)]
        visited = 0
        while waiting:
            chosen, weights = waiting.pop()
            longer = inside[chosen[-1] + 1 :] * weights
            for offset in np.flatnonzero(longer.any(axis=1)).tolist():
                monomial = (*chosen, chosen[-1] + 1 + offset)
                if len(monomial) > 2:
                    yield monomial, int(longer[offset].sum())
                if len(monomial) < self.level:
                    waiting.append((monomial, longer[offset]))
            visited += len(longer)
            require_at_most("terms in the phase of the random checks and outputs", visited, _MAX_MONOMIALS)


def _nested_bases(*spaces: Array, modulo: Array) -> list[Array]:
    """For each space in turn, the rows that add to the span of `modulo` and of the earlier spaces."""
    is_new = gf2.independent(gf2.sparse(np.concatenate([modulo, *spaces])))
    masks = np.split(is_new, np.cumsum([len(space) for space in (modulo, *spaces)]))[1:-1]
    return [space[mask] for space, mask in zip(spaces, masks, strict=True)]


class _Basis(NamedTuple):
    """The new variables, as directions in the old ones."""

    magic: Array  # visible, and not Clifford
    clifford: Array  # visible, and random
    certain: Array  # visible, certain, and moved by faults
    fixed: Array  # visible, certain, and moved by no rotation
    hidden_magic: Array
    hidden_rest: Array


def _new_basis(phase: Phase, exact: _ExactPart, free_rows: Array, visible: int) -> _Basis:
    rng, units = np.random.default_rng(0), np.eye(phase.rows.shape[1], dtype=np.int64)
    shown = units[:visible]
    unturned = _restricted(units, free_rows[free_rows[:, :visible].any(axis=1)].T)

    clifford = exact.clifford_directions(_restricted(shown, free_rows.T[:visible]), units, rng)
    certain = exact.sign_directions(clifford, units)
    fixed = _restricted(certain, _times(certain, gf2.dense(phase.rows).T) % 2)
    fixed, certain, clifford, magic = _nested_bases(fixed, certain, clifford, shown, modulo=units[:0])

    # A hidden direction may have visible ones added to it, and so is chosen to touch those as little as it can.
    hidden_clifford = exact.clifford_directions(unturned, shown, rng)
    apart = exact.sign_directions(hidden_clifford, shown)
    apart, hidden_clifford, hidden_magic = _nested_bases(apart, hidden_clifford, units, modulo=shown)
    return _Basis(magic, clifford, certain, fixed, hidden_magic, np.concatenate([hidden_clifford, apart]))


def _monomials(exact: _ExactPart, basis: _Basis, directions: Array) -> dict[tuple[int, ...], int]:
    """The overlaps that do not vanish, of the sets of `directions` that hold a random variable."""
    random = len(basis.magic) + len(basis.clifford)
    pairs = np.triu(exact.pair_overlaps(directions[:random], directions))
    found = {tuple(sorted({i, j})): int(pairs[i, j]) for i, j in np.argwhere(pairs).tolist()}
    hidden = random + len(basis.certain)
    places = [*range(len(basis.magic)), *range(hidden, hidden + len(basis.hidden_magic))]
    for monomial, overlap in exact.higher_monomials(directions[places], len(basis.magic)):
        found[tuple(places[j] for j in monomial)] = overlap
    reduced = {monomial: overlap % 2 ** (exact.level - len(monomial) + 1) for monomial, overlap in found.items()}
    return {monomial: overlap for monomial, overlap in reduced.items() if overlap}


def _on_parities(monomials: dict[tuple[int, ...], int], level: int) -> dict[tuple[int, ...], float]:
    turns: dict[tuple[int, ...], float] = defaultdict(float)
    for monomial, overlap in monomials.items():
        for size in range(1, len(monomial) + 1):
            for parity in combinations(monomial, size):
                turns[parity] += (-1) ** (len(monomial) - size) * overlap / 2**level
    return turns


def leftover(phase: Phase, *, visible: int) -> Leftover:
    rotations, width = phase.rows.shape
    require_at_most("rotations and detectors times variables", (rotations + width) * width, MAX_DENSE)
    rows, turns, is_exact = _merged(phase)
    exact = _ExactPart(rows[is_exact], turns[is_exact], phase.clifford)
    basis = _new_basis(phase, exact, rows[~is_exact], visible)
    seen = np.concatenate([basis.magic, basis.clifford, basis.certain])
    directions = np.concatenate([seen, basis.hidden_magic, basis.hidden_rest])

    monomials = _monomials(exact, basis, directions)
    gates: dict[tuple[int, ...], Fraction | float] = {}
    for monomial, overlap in monomials.items():
        if len(monomial) > 2 or overlap % 2 ** (exact.level - 2):
            gates[monomial] = Fraction(overlap * (-2) ** (len(monomial) - 1), 2**exact.level) % 1
    parities = _on_parities(monomials, exact.level)
    free_rows = gf2.supports(gf2.sparse(_times(rows[~is_exact], directions.T)))
    for support, free_turns in zip(free_rows, turns[~is_exact].tolist(), strict=True):
        if support and support[0] < len(seen):
            parities[tuple(support)] += free_turns
            gates[tuple(support)] = parities[tuple(support)] % 1
    terms = {parity: total % 1 for parity, total in parities.items() if total % 1 and parity[0] < len(seen)}

    square = np.concatenate([seen, basis.fixed])[:, :visible]
    inverse = gf2.echelon(gf2.sparse(np.hstack([square, np.eye(visible, dtype=np.int64)])))[0][:, visible:]
    spreads = gf2.transpose(inverse)
    signs = np.concatenate([basis.certain, basis.fixed])
    signed = exact.pair_overlaps(signs, signs).diagonal() >> (exact.level - 1)
    return Leftover(
        rows=gf2.overlaps(phase.rows, gf2.sparse(directions)),
        terms=gf2.from_supports(list(terms), len(directions)),
        term_turns=np.array(list(terms.values()), np.float64),
        gates=gates,
        spreads=spreads[: len(seen)],
        readings=gf2.times(gf2.transpose(spreads[visible - len(signs) :]), signed),
    )
