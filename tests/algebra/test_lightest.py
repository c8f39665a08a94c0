import numpy as np
from helpers import bits, every_vector, random_pair, rngs
from hypothesis import given

from qtower.algebra import lightest
from qtower.algebra.trellis import build_trellis, lightest_spoiled


@given(rngs)
def test_each_method_finds_a_lightest_logical(rng):
    checks, logicals = random_pair(rng, 13, int(rng.integers(3, 10)), 2)
    vectors = every_vector(13)
    spoiling = vectors[~(vectors @ bits(checks).T % 2).any(axis=1) & (vectors @ bits(logicals).T % 2).any(axis=1)]
    weight, heaviest = spoiling.sum(axis=1).min(), spoiling[spoiling.sum(axis=1).argmax()]
    start = lightest.Bounds(1, tuple(np.flatnonzero(heaviest).tolist()), "")
    by_trellis = tuple(lightest_spoiled(build_trellis(checks, logicals, rng.permutation(13))))
    found = [lightest._meet_in_the_middle(checks, logicals, start, 10**6), lightest.lightest(checks, logicals, start)]
    assert all(bounds.exact for bounds in found)
    for witness in [by_trellis, *(bounds.witness for bounds in found)]:
        assert len(witness) == weight
        assert lightest.is_witness(checks, logicals, witness)
