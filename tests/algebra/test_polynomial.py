import numpy as np
from helpers import every_vector, rngs
from hypothesis import given

from qtower.algebra import gf2
from qtower.algebra.orthogonality import Obstruction, find_coefficients
from qtower.algebra.polynomial import PhasePolynomial
from validation.paper import overlaps_vanish


@given(rngs)
def test_monomials_give_the_same_values(rng):
    level, parities, t = int(rng.integers(1, 6)), rng.integers(0, 2, (7, 6)), rng.integers(-20, 20, 7)
    monomials = PhasePolynomial(gf2.sparse(parities), t, level).monomials()
    for x in every_vector(6):
        expanded = sum(value for subset, value in monomials.items() if x[list(subset)].all())
        assert expanded % 2**level == parities @ x % 2 @ t % 2**level


@given(rngs)
def test_evaluation_finds_the_sparsest_wrong_polynomial(rng):
    """All parities of ν variables sum to zero but for one monomial, which is nonzero on 2^-ν of the inputs."""
    level = int(rng.integers(2, 6))
    parities = np.zeros((2**level, 60), int)
    chosen = rng.permutation(60)[:level]
    parities[:, chosen] = every_vector(level)
    signs = (-1) ** parities.sum(axis=1)
    wrong = PhasePolynomial(gf2.sparse(parities), signs, level)
    test = wrong.test_zero_by_evaluation(int(rng.integers(100)))
    assert "random inputs" in test.method
    assert wrong.value(test.witness) != 0
    assert wrong.culprit(test.witness) in chosen
    assert PhasePolynomial(gf2.sparse(parities), 2 * signs, level).test_zero_by_evaluation(0).witness is None


@given(rngs)
def test_t_is_found_exactly_when_one_exists(rng):
    """Rows are products of bits of the column number, so that most overlaps are even."""
    columns = rng.permutation(8)[: rng.choice([7, 8])] if rng.integers(2) else rng.integers(0, 8, 4).repeat(2)[1:]
    rows = every_vector(3)[columns].T[: rng.integers(1, 4)]
    matrix = gf2.basis(gf2.sparse(np.vstack([np.arange(len(columns)) < 7, rows])))
    rows, wanted = gf2.dense(matrix).astype(int), np.arange(matrix.shape[0]) < 1
    every_t = 1 + 2 * np.indices((4,) * rows.shape[1]).reshape(rows.shape[1], -1).T
    exists = any(overlaps_vanish(rows, t, 3) for t in every_t[(every_t @ rows.T % 8 == wanted).all(axis=1)])
    found = find_coefficients(matrix, 1, 3)
    assert isinstance(found, Obstruction) != exists
    assert not exists or (overlaps_vanish(rows, found, 3) and (rows @ found % 8 == wanted).all())
