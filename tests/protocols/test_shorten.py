import json

import numpy as np
import pytest

import qtower
from qtower.algebra import gf2
from qtower.cli.main import main
from qtower.codes.shear import pool
from qtower.protocols.records import shortening, surgery


@pytest.fixture(scope="module")
def two_blocks():
    matrix = gf2.dense(qtower.lift("steane@0", "steane@1").matrix)
    return matrix[:, np.random.default_rng(0).permutation(30)]


def test_two_blocks_of_15_come_to_28(two_blocks, tmp_path, capsys):
    np.savetxt(tmp_path / "two.txt", two_blocks, fmt="%d")
    saved = str(tmp_path / "short.json")
    assert main(["shorten", str(tmp_path / "two.txt"), "--effort", "0.1", "-o", saved, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    prediction = qtower.predict(saved)
    assert (report["n"], report["k"], report["distance"], report["level"]) == (28, 2, 3, 3)
    assert report["before"] == {"n": 30, "distance": 3, "coefficient": 70}
    assert report["after"] == {"n": 28, "distance": prediction.order, "coefficient": prediction.coefficient}
    assert qtower.lift(saved).level == 4


def test_a_seed_gives_one_code_on_any_number_of_cores():
    start = qtower.lift("steane@0", "steane@1", "steane@2")
    one, many = (qtower.shorten(start, seed=5, effort=0.1, workers=workers) for workers in (1, 5))
    assert one.n < start.n
    assert gf2.equal(one.matrix, many.matrix)


def test_a_t_is_kept_unless_it_may_go():
    start = qtower.lift("steane@0", "steane@1", "steane@2")
    assert isinstance(qtower.shorten(start, effort=0.1), qtower.DivisibleCode)
    corrected = qtower.shorten(start, effort=0.2, clifford_correction=True)
    assert (corrected.n, bool(corrected.correction)) == (35, True)


def test_a_higher_level_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="keeps only its gate at level 3"):
        assert qtower.shorten("31-to-1", effort=0.1).level == 3


def test_a_lower_distance_lets_it_go_further():
    assert qtower.shorten("49-to-1", d=3, effort=0.05).n == 15


@pytest.mark.parametrize(("name", "shorter"), [("8-to-ccz", 14), ("12-to-cs", 18)])
def test_ccz_and_cs_outputs_are_kept(name, shorter):
    one = qtower.load(name)
    both = qtower.load(surgery.side_by_side(*[surgery.bare(one)] * 2).matrix, k=2 * one.k, level=3)
    code = qtower.shorten(both, effort=0.3, clifford_correction=True)
    assert (code.n, code.output) == (shorter, both.output)


def test_a_code_that_cannot_be_bettered_is_returned_as_it_is():
    code = qtower.shorten("15-to-1", effort=0.1)
    assert (code.name, len(code.routines)) == ("15-to-1", 1)
    assert any("no better code" in note for note in code.notes)


def test_ctrl_c_saves_the_best(two_blocks, tmp_path, monkeypatch, capsys):
    def interrupt_once_it_has_gained(futures, *arguments):
        for future in futures:
            future.result()
        raise KeyboardInterrupt

    monkeypatch.setattr(pool, "wait", interrupt_once_it_has_gained)
    np.save(tmp_path / "two.npy", two_blocks)
    saved = str(tmp_path / "best.json")
    assert main(["shorten", str(tmp_path / "two.npy"), "--effort", "1000", "--workers", "1", "-o", saved]) == 130
    assert "interrupted" in capsys.readouterr().out
    assert qtower.load(saved).n == 28


def test_a_result_below_the_distance_is_caught():
    code = qtower.load("15-to-1")
    with pytest.raises(RuntimeError, match="below 4"):
        shortening.certified_code(gf2.dense(code.matrix), 1, shortening.gate_of(code), 4)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("15-to-1 -d 4", 2, "does not raise"),
        ("15-to-1 -d 1", 2, "from 2"),
        ("15-to-1 --effort -1", 2, "effort"),
        ("15-to-1 --effort nan", 2, "effort"),
        ("15-to-1 --seed -1", 2, "seed"),
        ("15-to-1 --workers 0", 2, "workers"),
        ("bravyi-haah:500", 2, "limit of 1,200"),
        ("15-to-1 -o nowhere/x.json", 2, "no directory"),
        ("steane", 1, "no t at level 3"),
    ],
)
def test_refusals(arguments, status, words, capsys):
    assert main(["shorten", *arguments.split()]) == status
    assert words in capsys.readouterr().err
