"""Codes in JSON objects: the published shapes, several in a file, and fields that are no matrices."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import qtower
from validation.instances import triorthogonal_without_t

STEANE = ["1111000", "1100110", "1010101"]
CCZ = {"columns": [[3], [0, 3], [1, 3], [2, 3], [0, 1, 3], [0, 2, 3], [1, 2, 3], [0, 1, 2, 3]], "k": 3}


def written(value, name="code.json", indent=1):
    Path(name).write_text(json.dumps(value, indent=indent))
    return name


def as_rows(matrix, outputs, **others):
    rows = ["".join(map(str, row)) for row in np.asarray(matrix).tolist()]
    return {**others, "q": outputs, "n": len(rows[0]), "S": len(rows), "generator_matrix_rows": rows}


@pytest.mark.parametrize(
    "others",
    [
        {"year": 100},
        {"id": 1010101, "weights": [4, 4, 4], "t": [1, 1, 1, 1, 1, 1, 1], "title": "1111111"},
        {"format": "mine", "source": {"pages": [101, 110], "hex": ["0x10", "0x11"]}, "coordinates": [[0, 3], [2, 5]]},
    ],
)
def test_other_fields_are_no_rows_and_are_named(others):
    code = qtower.load(written({**others, "H_X": STEANE, "H_Z": STEANE, "last": 11}))
    assert (code.n, code.k, code.warnings) == (7, 1, ())
    assert all(f'"{key}"' in code.notes[1] for key in others)


def test_a_slip_in_a_row_is_refused_by_its_line_in_the_file(cli):
    written({"year": 2024, "hx": STEANE, "second": ["1111000", "1100210", "1010101"]})
    assert "line 10" in cli.refusal("show code.json")


def test_columns_are_read_with_their_count_of_outputs(cli):
    report = cli.json(f"predict {written(CCZ)} -p 0.001")
    assert (report["n"], report["k"], report["order"], report["coefficient"]) == (8, 3, 2, 28)
    assert qtower.load(CCZ).output == qtower.load("8-to-ccz").output


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"n": 9}, '"n" is 9'),
        ({"N": 3}, "rows are 0 to 2"),
        ({"k": "3"}, '"k" must be'),
        ({"k": 5}, "5 outputs"),
        ({"columns": [[0, 1, 1], [1, 0, 0]]}, "names a row twice"),
        ({"columns": [[0], [-1]]}, "column 2"),
        ({"columns": [[1], [2], [3]]}, "counted from 0"),
        ({"columns": []}, "counted from 0"),
    ],
)
def test_columns_that_disagree_with_their_fields_are_refused(cli, change, cause):
    assert cause in cli.refusal(f"show {written(CCZ | change)}")


def test_logicals_of_even_weight_are_counted_by_the_file():
    matrix = qtower.load("bravyi-haah:2").matrix.toarray()
    matrix[0] ^= matrix[1]
    code = qtower.load(written(as_rows(matrix, 2)))
    assert (code.n, code.k, code.level) == (14, 2, 3)
    written(as_rows(matrix, 1))
    assert "first 1 rows are the logicals" in qtower.load("code.json", k=2).warnings[0]


def test_a_published_protocol_takes_its_correction_and_verify_names_the_gate(cli):
    matrix, _ = triorthogonal_without_t()
    assert cli(f"verify {written(as_rows(matrix, qtower.load(matrix).k))} -p 0") == 0
    assert re.search("VERIFIED for the logical T.*, with a Clifford correction", cli.out.splitlines()[-1])
    np.savetxt("bare.txt", matrix, fmt="%d")
    assert cli("verify bare.txt -p 0") == 0
    assert "VERIFIED for the logical S " in cli.out.splitlines()[-1]


def test_a_published_protocol_keeps_a_higher_level():
    assert qtower.load(written(as_rows(qtower.load("reed-muller:5").matrix.toarray(), 1))).level == 4


@pytest.mark.parametrize("shape", ["field", "list", "names", "lines"])
def test_one_of_several_codes_is_picked_by_its_place(cli, shape):
    codes = [as_rows(qtower.load("15-to-1").matrix.toarray(), 1, index=7), CCZ, {"name": "mine", "H": STEANE}]
    if shape == "lines":
        Path("code.json").write_text("\n".join(map(json.dumps, codes)))
    else:
        written(
            {"field": {"version": 101, "codes": codes}, "list": codes}.get(shape, dict(zip("abc", codes, strict=True)))
        )
    refusal = cli.refusal("show code.json")
    assert all(part in refusal for part in ("3 codes", "--index", "0 (index 7, n 15, q 1)", "2 (name mine)"))
    assert [qtower.load("code.json", index=index).n for index in range(3)] == [15, 8, 7]
    assert all("none at --index" in cli.refusal(f"show code.json --index {index}") for index in (3, -1))


def test_an_index_picks_a_round_of_a_design_and_nothing_in_a_single_code(cli):
    codes = json.loads(qtower.export("49-to-1", format="json"))["codes"]
    written({"format": "qtower", "version": 1, "design": {"p": 0.01, "target": 1e-9, "rounds": [2, 2]}, "codes": codes})
    assert qtower.load("code.json", index=1).n == 49
    assert "--index" in cli.refusal("show code.json --index 2")
    Path("h.txt").write_text("\n".join(STEANE))
    assert all("just one" in cli.refusal(f"show {target} --index 1") for target in ("h.txt", "steane"))


def test_whole_numbers_may_have_a_point_and_broken_json_is_called_that(cli):
    Path("code.json").write_text(re.sub("([0-9])", r"\1.0", json.dumps(CCZ)))
    assert qtower.load("code.json").k == 3
    Path("code.json").write_text(json.dumps(CCZ)[:-1] + ",}")
    assert "not valid JSON" in cli.refusal("show code.json")
