from itertools import combinations_with_replacement

import pytest

import qtower
from qtower.algebra import gf2, halves
from qtower.codes.outputs import find_t, gate_of
from qtower.codes.shear.walk import Walk
from qtower.protocols.records import surgery
from qtower.protocols.records.shortening import goal_for


def moments(matrix):
    """The triples of rows with an odd overlap."""
    rows = gf2.to_ints(gf2.sparse(matrix))
    triples = combinations_with_replacement(range(len(rows)), 3)
    return {(a, b, c) for a, b, c in triples if (rows[a] & rows[b] & rows[c]).bit_count() % 2}


@pytest.mark.parametrize(("name", "distance"), [("bravyi-haah:4", 2), ("49-to-1", 3), ("49-to-1", 5), ("12-to-cs", 2)])
def test_every_step_keeps_the_gate_and_the_distance_and_knows_of_t(name, distance):
    code = qtower.load(name)
    start, gate = gf2.dense(code.matrix), gate_of(code)
    walk = Walk(start, goal_for(gate, code.k, distance, keeps_t=False), (1,), 10**9)
    walk.run(0)
    seen = set()
    for step in range(40):
        walk._step(may_shorten=step % 3 == 0)
        here = walk._counted(walk._here)
        checks, logicals = gf2.sparse(here.matrix[code.k :]), gf2.sparse(here.matrix[: code.k])
        assert moments(here.matrix) == moments(start)
        assert halves.has_none_below(checks, logicals, distance)
        assert here.coefficient == halves.count_lightest(checks, logicals, distance)
        assert here.has_t == (find_t(here.matrix, code.k, gate) is not None)
        seen.add(here.score)
    assert len(seen) > 1


def test_more_than_64_checks_are_no_limit():
    code = surgery.side_by_side(*[surgery.bare(qtower.load("15-to-1"))] * 17)
    gate = gate_of(qtower.lift(*(f"steane@{j}" for j in range(17))))
    walk = Walk(code.matrix, goal_for(gate, 17, 3, keeps_t=False), (0,), 10**8)
    walk.run(1)
    matrix = walk.best.matrix
    assert len(code.checks) > 64
    assert walk.best.n < 250
    assert moments(matrix) == {(j, j, j) for j in range(17)}
    assert halves.has_none_below(gf2.sparse(matrix[17:]), gf2.sparse(matrix[:17]), 3)
