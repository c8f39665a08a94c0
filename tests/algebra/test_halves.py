import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtower
from qtower.algebra import gf2, halves


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(1, 3))
def test_the_count_is_that_of_every_vector(seed, checks, k):
    matrix = np.random.default_rng(seed).integers(0, 2, (checks + k, 12))
    vectors = np.arange(2**12)[:, None] >> np.arange(12) & 1
    effects = vectors @ matrix.T % 2
    weights = vectors[~effects[:, k:].any(axis=1) & effects[:, :k].any(axis=1)].sum(axis=1)
    distance = weights.min(initial=7)
    rows = gf2.sparse(matrix[k:]), gf2.sparse(matrix[:k])
    assert halves.has_none_below(*rows, distance)
    assert halves.count_lightest(*rows, distance) == (weights == distance).sum()


@pytest.mark.parametrize("weight", [7, 8])
@pytest.mark.parametrize("seed", range(6))
def test_a_lone_vector_is_found_in_an_eighth_of_the_buckets(weight, seed):
    rng = np.random.default_rng(seed)
    vector = gf2.sparse(rng.permutation(12)[None] < weight)
    checks, logicals = gf2.kernel(vector), gf2.from_supports([vector.indices[:1]], 12)
    assert halves.has_none_below(checks, logicals, weight)
    assert not halves.has_none_below(checks, logicals, weight + 1)


def test_many_buckets_give_the_published_count(monkeypatch):
    monkeypatch.setattr(halves, "_HALVES_IN_A_BUCKET", 16)
    code = qtower.load("49-to-1")
    assert halves.count_lightest(code.stabilizers, code.logicals, 5) == 1411
