from fractions import Fraction

import numpy as np
import pytest
from helpers import bits, every_vector, rngs
from hypothesis import given, settings
from hypothesis import strategies as st

import qtower
from qtower.algebra import gf2
from qtower.codes import distance as from_matrices
from qtower.protocols import outer
from qtower.protocols.distance import from_routines
from qtower.protocols.sensitivity import sensitivity
from qtower.verification.proofs import prove_protocol
from validation.instances import random_code
from validation.paper import is_divisible


@given(rngs, st.integers(1, 3), st.integers(3, 5))
def test_random_protocols_lift_and_prove_through_level_5(rng, k, level):
    protocol = random_code(rng, k, level, 2)
    assert protocol.level == level
    assert is_divisible(protocol)
    for form in ("transversal", "spacetime", "compact"):
        check = prove_protocol(qtower.compile_circuit(protocol, form=form, optimize="none"), form, protocol)
        assert check.ok, check.detail


@settings(max_examples=15)
@given(rngs)
def test_bounds_from_the_routines_hold(rng):
    inners = [("steane", 1), ("color:5", 1), ("h-code:2", 2), ("golay-21", 3)]
    chosen = [inners[i] for i in rng.integers(0, 4, rng.integers(1, 6))]
    protocol = qtower.Protocol(qtower.Routine(qtower.load(name), tuple(rng.permutation(3)[:k])) for name, k in chosen)
    bounds, truth = from_routines(protocol), from_matrices.z_distance(protocol)
    assert truth.exact
    assert bounds.lower <= truth.upper <= bounds.upper


def test_the_order_of_routines_matters():
    assert [qtower.distance(qtower.lift(*order)).value for order in (("steane", "color:5"), ("color:5", "steane"))] == [
        5,
        3,
    ]


def test_the_petersen_protocol_tests_the_published_outputs():
    tested = "0,1,12 0,3,4 3,6,7 6,9,10 9,12,13 1,2,11 4,5,14 2,7,8 5,10,11 8,13,14"
    assert [",".join(map(str, routine.outputs)) for routine in qtower.load("435-to-15").routines] == tested.split()


@pytest.mark.parametrize(
    ("ground", "level", "n", "k", "d"),
    [
        ("steane", 6, 127, 1, 3), ("color:5", 4, 277, 1, 5), ("golay-21", 3, 435, 15, 5),
        ("bch:31,11", 3, 16335, 1331, 5), ("golay-21", 4, 421200, 3600, 5), ("h-code:4", 4, 44, 4, 2),
        ("bch:15,7", 3, 268, 28, 3), ("golay", 3, 139, 1, 7),
    ],
)  # fmt: skip
def test_towers(ground, level, n, k, d):
    code = qtower.tower(ground, level=level)
    assert (code.n, code.k, qtower.distance(code).value, code.level) == (n, k, d, level)
    assert ground != "bch:31,11" or Fraction(n, k) == Fraction(135, 11)


def test_a_tower_past_the_limit_is_refused():
    with pytest.raises(qtower.InputError, match="past the limit"):
        qtower.tower("golay-21", level=5)


@given(rngs)
def test_sensitivity_matches_brute_force(rng):
    matrix = gf2.sparse(rng.random((rng.integers(1, 9), 8)) < 0.4)
    errors = every_vector(8)[1:]
    least = (errors.sum(axis=1) + 2 * (errors @ bits(matrix).T % 2).sum(axis=1)).min()
    reached, witness = sensitivity(matrix, 7)
    assert reached == min(least, 7)
    assert least >= 7 or len(witness) + 2 * (bits(matrix)[:, witness].sum(axis=1) % 2).sum() == least


@pytest.mark.parametrize("k", range(1, 10))
def test_girth_five_for_any_k(k):
    matrix = outer.girth_five(k)
    assert set(gf2.weights(matrix)) == {k}
    assert 2 * matrix.shape[1] == k * matrix.shape[0]
    assert sensitivity(matrix, 5) == (5, None)


def test_a_square_grid_fails_with_a_witness():
    assert "the witness e, on output 0, 1, 3 and 4, gives 4" in qtower.lift("golay-21", outer="grid:2").notes[0]
    assert sensitivity(outer.grid(3, 3), 7) == (7, None)


def test_random_outer_codes_are_seeded_and_even():
    first, again, other = (bits(outer.random_outer(9, 6, 3, seed)) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
    assert (first.sum(axis=0) == 2).all()


def test_an_inner_code_needs_all_ones_as_a_logical():
    with pytest.raises(qtower.InputError, match="not a logical operator"):
        qtower.lift(np.pad(bits(qtower.load("steane").matrix), ((0, 0), (0, 1))))
