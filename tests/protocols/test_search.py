from pathlib import Path

import pytest

import qtower
from qtower.codes import distance as from_matrices
from tools.shortest import PAGE, stored_table


@pytest.mark.parametrize(
    ("k", "d", "level", "n"),
    [
        (1, 2, 3, 14),
        (3, 2, 4, 44),
        (1, 3, 3, 15),
        (1, 5, 3, 49),
        (1, 7, 3, 95),
        (1, 9, 3, 185),
        (1, 11, 3, 279),
        (3, 5, 3, 87),
        (1, 5, 4, 129),
        (10, 2, 3, 38),
    ],
)
def test_known_lengths_are_reached(k, d, level, n):
    code = qtower.search(k=k, d=d, level=level)
    assert (code.k, code.level) == (k, level)
    assert code.n <= n
    assert qtower.distance(code).value >= d


def test_the_certified_distance_holds_for_the_bare_matrix():
    code = qtower.search(k=4, d=4, level=3)
    assert from_matrices.z_distance(code).lower >= 4


def test_a_dropped_output_leaves_a_code_that_distils():
    code = qtower.search(k=1, d=2, level=3)
    assert any("outputs dropped" in note for note in code.notes)
    assert (qtower.predict(code).coefficient, qtower.predict(code).order) == (7, 2)


def test_a_users_code_is_used_and_cut_down():
    with pytest.raises(qtower.NotFoundError, match="--inner"):
        qtower.search(k=39, d=7, level=2)
    Path("mine.txt").write_text(qtower.export("bch:127,85", format="text"))
    code = qtower.search(k=39, d=7, level=2, inner=["mine.txt"])
    assert (code.k, "mine.txt" in code.name) == (39, True)
    assert code.n <= 127


@pytest.mark.parametrize("output", ["t", "ccz", "cs"])
def test_the_published_tables_of_stored_codes_are_current(output):
    assert stored_table(output) in PAGE.read_text(encoding="utf-8")
