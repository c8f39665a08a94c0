import json
from dataclasses import replace

import numpy as np
import pytest

import qtower
from qtower.algebra import gf2, halves
from qtower.cli.main import main
from qtower.codes.outputs import code_for, output_gate
from qtower.codes.shear.pool import Allowance
from qtower.protocols.records.puncturing import parents, puncture
from qtower.protocols.records.recipes import Cell, Cookbook
from qtower.protocols.records.reed_solomon import reed_solomon_codes
from qtower.protocols.stored import PATH, shortest_among, stored_codes
from tools.shortest import records
from validation.stored_codes import gives_its_gate


def has_distance(matrix, k, d):
    return halves.has_none_below(gf2.sparse(matrix[k:]), gf2.sparse(matrix[:k]), d)


def test_every_stored_code_gives_its_gate():
    entries = [json.loads(line) for line in PATH.read_text().splitlines()]
    assert all(gives_its_gate(entry) for entry in entries if len(entry["rows"]) < 40)
    assert len({code.name for code in stored_codes()}) == len(entries)


@pytest.mark.parametrize("output", ["t", "ccz", "cs"])
@pytest.mark.parametrize("has_t", [True, False])
def test_a_changed_bit_is_refused(output, has_t):
    stored = next(code for code in stored_codes() if (code.output, code.has_t) == (output, has_t))
    assert qtower.verify(stored.name).ok
    for row in range(len(stored.rows)):
        rows = list(stored.rows)
        rows[row] = f"{int(rows[row], 16) ^ 1 << row:x}"
        changed = replace(stored, rows=tuple(rows))
        assert not gives_its_gate(json.loads(changed.line()))
        with pytest.raises(qtower.InputError, match="damaged"):
            changed.code()


def test_an_unknown_name_offers_the_nearest():
    with pytest.raises(qtower.InputError, match="nearest are code:62,2,5"):
        qtower.load("code:61,2,5")


def test_the_stored_codes_are_listed_with_their_commands(capsys):
    assert main(["list", "--codes", "--json"]) == 0
    listed = {code["name"]: code for code in json.loads(capsys.readouterr().out)["codes"]}
    assert listed["code:62,2,5"]["command"].startswith("qtower search -k 2 -d 5 --method any")
    assert listed["code:62,2,5"]["coefficient"] == qtower.predict("code:62,2,5").coefficient


def test_stored_codes_shorten_the_next_level():
    assert qtower.search(k=2, d=5, level=4).n == 210
    assert qtower.search(k=2, d=5, level=4, method="any").n <= 186


def test_a_correction_is_used_only_if_allowed():
    assert not qtower.search(k=3, d=3, method="any").correction
    assert qtower.search(k=3, d=3, method="any", clifford_correction=True).n == 35


def test_past_the_stored_codes_it_builds_one():
    code = qtower.search(k=33, d=3, method="any")
    assert (code.k, qtower.distance(code).value) == (33, 3)
    assert code.n < 200


def test_searching_on_is_never_worse():
    assert qtower.search(k=2, d=3, method="any", effort=0.1).n == 28


def test_output_is_a_kind_of_state_or_a_file(tmp_path, capsys):
    assert main(["search", "-k", "3", "-d", "2", "--method", "any", "--output", "ccz", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["output"] == "CCZ 0,1,2"
    assert main(["search", "-k", "1", "-d", "3", "--output", str(tmp_path / "code.json")]) == 0
    assert qtower.load(tmp_path / "code.json").n == 15


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-k 3 --output ccz", "--method any"),
        ("-k 4 --output ccz --method any", "multiple of 3"),
        ("-k 3 --output czz --method any", "unknown output"),
        ("-k 1 --effort 1", "--method any"),
        ("-k 1 --method any --level 4 --effort 1", "level 3"),
        ("-k 1 --method puncture", "--effort"),
        ("-k 1 --method all", "unknown method"),
        ("-k 0 --method any", "k must"),
    ],
)
def test_refusals(arguments, words, capsys):
    assert main(["search", "-d", "3", *arguments.split()]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("cell", [Cell("t", 3, 4), Cell("ccz", 6, 4), Cell("cs", 4, 3)])
def test_every_recipe_gives_what_it_promises(cell):
    narrow = [code for code in stored_codes() if code.k <= 6 and code.d <= 5]
    for recipe in Cookbook(narrow).recipes(cell):
        matrix = recipe.make(np.random.default_rng(0)).matrix
        entry = {"n": recipe.n, "k": cell.k, "output": cell.output, "t": None}
        assert matrix.shape[1] == recipe.n, recipe.origin
        assert gives_its_gate({**entry, "rows": [f"{row:x}" for row in gf2.to_ints(gf2.sparse(matrix))]}), recipe.origin
        assert has_distance(matrix, cell.k, cell.d), recipe.origin


def test_reed_solomon_codes_have_their_published_lengths():
    assert [(code.n, code.k) for code in reed_solomon_codes(3, 8)] == [(290, 3), (406, 4)]
    assert [(code.n, code.k) for code in reed_solomon_codes(8, 9)] == [(504, 8)]
    small, *_ = reed_solomon_codes(6, 4)
    assert has_distance(small.matrix(), 6, 4)
    assert not has_distance(small.matrix()[:-5], 6, 4)


def test_puncturing_reed_muller_gives_many_outputs():
    matrix, k, _ = puncture(parents()[0].matrix, 12, 4, np.random.default_rng(0), Allowance(2 * 10**7))
    assert k >= 10
    assert code_for(matrix, k, output_gate("t", k), "punctured").n == 128 - k
    assert has_distance(matrix, k, 4)


def test_design_uses_the_stored_codes():
    best = qtower.design(p=0.001, target=1e-12).best
    assert best.cost < 41
    assert any(name.startswith("code:") for name in best.rounds)


def test_the_stored_codes_beat_the_catalogue_in_most_cells():
    def excess(k, d):
        return shortest_among(stored_codes(), "t", k, d, needs_t=False).n - records()[3, "t", k, d].n

    excesses = [excess(k, d) for k in range(1, 9) for d in range(3, 8)]
    assert sum(more < 0 for more in excesses) >= 18
    assert sum(more > 0 for more in excesses) <= 3
    assert all(excess(k, d) <= 0 for k in range(2, 9) for d in (8, 9))
