import numpy as np
import pytest
from helpers import bits, every_vector, rngs
from hypothesis import given

from qtower.algebra import gf2
from qtower.algebra.bases import normal_basis, triorthogonal_basis
from qtower.algebra.enumerators import kernel_weights
from qtower.algebra.fields import field_tables
from qtower.algebra.modular import ModularSystem
from qtower.algebra.sparse_rank import independent_rows
from validation.instances import random_code


@given(rngs)
def test_kernel_and_weights_match_brute_force(rng):
    matrix = rng.integers(0, 2, (rng.integers(1, 9), 9))
    words = every_vector(9)[~(every_vector(9) @ matrix.T % 2).any(axis=1)]
    kernel = bits(gf2.kernel(gf2.sparse(matrix)))
    assert {tuple(w) for w in every_vector(len(kernel)) @ kernel % 2} == {tuple(w) for w in words}
    assert kernel_weights(gf2.sparse(matrix)) == np.bincount(words.sum(axis=1), minlength=10).tolist()


@given(rngs)
def test_sparse_elimination_matches_dense(rng):
    matrix = gf2.sparse(rng.integers(0, 2, (30, 12)) @ (rng.random((12, 200)) < 0.05) % 2)
    found = independent_rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), 200)
    assert found.tolist() == gf2.independent(matrix).tolist()


@given(rngs)
def test_modular_systems_are_solved_exactly_when_they_can_be(rng):
    rows, right = rng.integers(0, 8, (4, 3)) * rng.choice([1, 2, 4], (4, 1)), rng.integers(0, 4, 4) * 2
    if rng.integers(2):
        right = rows @ rng.integers(0, 8, 3)
    solvable = (~((np.indices((8, 8, 8)).reshape(3, -1).T @ rows.T - right) % 8).any(axis=1)).any()
    system = ModularSystem(3, 3)
    solved = not any(system.add(row, value) for row, value in zip(rows, right, strict=True))
    assert solved == solvable
    assert not solved or not ((rows @ system.solution() - right) % 8).any()


@given(rngs)
def test_a_scrambled_basis_is_made_triorthogonal_again(rng):
    logicals = random_code(rng, 5, 3).logicals
    while gf2.rank(mix := gf2.sparse(rng.integers(0, 2, (5, 5)))) < 5:
        pass
    normal = normal_basis(gf2.sparse(mix @ logicals))
    assert (bits(gf2.overlaps(normal, normal)) == np.eye(5)).all()
    assert sorted(gf2.to_ints(triorthogonal_basis(normal))) == sorted(gf2.to_ints(logicals))


def test_a_hyperbolic_space_has_no_normal_basis():
    assert normal_basis(gf2.sparse([[1, 1, 0, 0], [0, 1, 1, 0]])) is None


@pytest.mark.parametrize(("p", "m"), [(2, 1), (2, 4), (3, 2), (11, 1)])
def test_field_tables_make_a_field(p, m):
    plus, times = field_tables(p, m)
    assert all(sorted(row) == list(range(p**m)) for row in times[1:])
    assert (times[:, plus] == plus[times[:, :, None], times[:, None, :]]).all()
