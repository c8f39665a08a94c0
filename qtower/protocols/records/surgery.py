"""New level-3 codes from old. Each is a bare matrix G, with its logical rows first."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy.linalg

from qtower.algebra import gf2
from qtower.algebra.gf2 import Bits
from qtower.codes.code import CSSCode
from qtower.protocols.records.puncturing import make_output


class Bare(NamedTuple):
    logicals: Bits
    checks: Bits

    @property
    def matrix(self) -> Bits:
        return np.vstack([self.logicals, self.checks]).astype(np.uint8)


def bare(code: CSSCode) -> Bare:
    return Bare(gf2.dense(code.logicals), gf2.dense(code.stabilizers))


def side_by_side(*codes: Bare) -> Bare:
    logicals, checks = zip(*codes, strict=True)
    return Bare(scipy.linalg.block_diag(*logicals), scipy.linalg.block_diag(*checks))


def some_outputs(code: Bare, k: int, size: int, rng: np.random.Generator) -> Bare:
    """Keep k logical qubits, as whole gates of this size, at random. The distance cannot fall."""
    gates = code.logicals.reshape(-1, size, code.logicals.shape[1])
    return Bare(gates[np.sort(rng.permutation(len(gates))[: k // size])].reshape(k, -1), code.checks)


def projected(code: Bare, rng: np.random.Generator) -> Bare:
    """Take one input to the origin, by giving up a check. This costs at most 1 in distance."""
    matrix, k = code.matrix, len(code.logicals)
    column = int(rng.choice(np.flatnonzero(code.checks.any(axis=0))))
    row = make_output(matrix, column, np.arange(k, len(matrix)))
    matrix = np.delete(np.delete(matrix, column, axis=1), row, axis=0)
    return Bare(matrix[:k], matrix[k:])


def joined(left: Bare, right: Bare, rng: np.random.Generator) -> Bare:
    """Side by side, where a T output of one cancels a T output of the other and the two make a check."""
    both, k = side_by_side(left, right), len(left.logicals)
    pair = [rng.integers(k), rng.integers(k, len(both.logicals))]
    check = both.logicals[pair[0]] ^ both.logicals[pair[1]]
    return Bare(np.delete(both.logicals, pair, axis=0), np.vstack([both.checks, check]))


def with_routines(code: Bare, inner: Bare) -> Bare:
    """Test each T output by one more routine of Theorem 4.1, on an inner code with one logical qubit.

    The distance rises by 2, up to that of the inner code.
    """
    for output in range(len(code.logicals)):
        twice = Bare(np.hstack([inner.logicals] * 2), np.hstack([inner.checks] * 2))
        logicals, checks = side_by_side(code, twice)
        outer_check = logicals[output].copy()
        outer_check[code.logicals.shape[1] :][: inner.logicals.shape[1]] = 1
        logicals[output] ^= logicals[-1]
        code = Bare(logicals[:-1], np.vstack([checks, outer_check]))
    return code


def fed_by(outer: Bare, inner: Bare) -> Bare:
    """The outer code, whose inputs are the T outputs of the inner one."""
    return Bare(outer.logicals @ inner.logicals % 2, np.vstack([outer.checks @ inner.logicals % 2, inner.checks]))


def with_parity_check(code: Bare) -> Bare:
    """For CCZ outputs, the parity of all the inputs and one at the origin is a check. It makes the distance even."""
    spare = code.logicals.shape[1] % 2
    logicals, checks = (np.pad(rows, ((0, 0), (0, spare))) for rows in code)
    return Bare(logicals, np.vstack([checks, np.ones_like(logicals[0])]))


def reed_muller_ccz(degree: int) -> Bare:
    """CCZ states at distance 2^degree, on the corners of a cube of 3·degree dimensions (Haah and Hastings, 2018).

    The checks are the monomials of lower degree. Three logicals make a CCZ if each variable is in just one of them.
    """
    variables = 3 * degree
    everything, corners = 2**variables - 1, np.arange(2**variables)
    masks = [mask for mask in range(everything) if mask.bit_count() == degree]
    chosen: list[int] = []
    for first, second in combinations(masks, 2):
        more = [*chosen, first, second, everything ^ first ^ second]
        if first & second == 0 and len(set(more)) == len(more):
            gates = sum(a | b | c == everything for a, b, c in combinations(more, 3))
            chosen = more if 3 * gates == len(more) else chosen
    lower = [mask for mask in range(everything) if mask.bit_count() < degree]
    logicals, checks = (np.array([corners & mask == mask for mask in rows], np.uint8) for rows in (chosen, lower))
    return Bare(logicals, checks)
