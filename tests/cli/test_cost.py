import json
import re
from copy import deepcopy
from pathlib import Path

import pytest

import qtower
from qtower.codes.code import CorrectedCode
from validation import litinski

ONE_LEVEL = "cost 15-to-1 -p 1e-3 --distances 17,7,7"
TWO_LEVELS = "-p 1e-3 --distances 13,5,5 --distances 23,11,13"


def test_the_report_names_its_model_and_what_is_free(cli):
    assert cli(ONE_LEVEL) == 0
    assert all(words in cli.out for words in ("model of Litinski", "takes as free", "4,618"))
    report = cli.json(f"cost 15-to-1 bravyi-haah:4 {TWO_LEVELS} --blocks 6")
    assert report["volume"] == pytest.approx(report["qubits"] * report["cycles"] / 4)
    assert ("Litinski" in report["method"], "takes as free" in report["notes"][0]) == (True, True)


def test_a_schedule_that_was_found_can_be_given_back(cli):
    line = f"cost 49-to-1 8-to-ccz {TWO_LEVELS}"
    report = cli.json(line)
    for number, level in enumerate(report["levels"]):
        Path(f"{number}.json").write_text(json.dumps(level["schedule"]), encoding="utf-16")
    assert cli.json(f"{line} --schedule 1.json --schedule 0.json") == report


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("15-to-1 -p 0.01 --distances 17,7,7", "not below the surface code's threshold"),
        ("15-to-1 -p 0.004 --threshold 0.003 --distances 17,7,7", "threshold of 0.003"),
        ("15-to-1 -p 0 --distances 17,7,7", "above 0"),
        ("15-to-1 -p nan --distances 17,7,7", "above 0"),
        ("15-to-1 -p 1e-3 --prefactor -1 --distances 17,7,7", "prefactor"),
        ("15-to-1 -p 0.009 --distances 9,3,3", "too small for 15-to-1"),
        ("15-to-1 -p 1e-3 --distances 17,7", "three odd numbers"),
        ("15-to-1 -p 1e-3 --distances 16,7,7", "dx must be odd"),
        ("15-to-1 -p 1e-3 --distances 17,-7,7", "dz must be odd, from 3"),
        ("15-to-1 -p 1e-3 --distances 7,17,7", "dz must be at most dx"),
        ("15-to-1 -p 1e-3 --distances 17,7,5", "at most 3 times dm"),
        ("15-to-1 15-to-1 -p 1e-3 --distances 17,7,7", "once for each protocol"),
        ("15-to-1 -p 1e-3 --distances 17,7,7 --blocks 2", "only one level"),
        ("15-to-1 -p 1e-3 --distances 17,7,7 --layout wide", "unknown layout"),
        ("15-to-1 -p 1e-3 --distances 17,7,7 --input-error 1e-5", "need both"),
        ("15-to-1 -p 1e-3 --distances 17,7,7 --input-error 0.7 --input-volume 1", "below 0.5"),
        ("15-to-1 -p 1e-3 --distances 17,7,7 --input-error 0 --input-volume inf", "input volume"),
        ("steane -p 1e-3 --distances 17,7,7", "at level 2"),
        ("12-to-cs -p 1e-3 --distances 17,7,7", "T or separate CCZ"),
        ("435-to-15 -p 1e-3 --distances 17,7,7", "past the limit"),
        (f"15-to-1 15-to-1 15-to-1 {TWO_LEVELS}", "one level or two"),
        (f"8-to-ccz 15-to-1 {TWO_LEVELS}", "takes T states"),
        (f"15-to-1 15-to-1 {TWO_LEVELS} --blocks 3", "must be even"),
        (f"15-to-1 15-to-1 {TWO_LEVELS} --blocks 2 --layout small", "one block"),
        (f"15-to-1 15-to-1 {TWO_LEVELS} --input-error 0 --input-volume 0", "only one protocol"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, line, cause):
    assert cause in cli.refusal(f"cost {line}")


def test_a_code_that_needs_a_clifford_correction_is_refused():
    code = qtower.load("bravyi-haah:2")
    with pytest.raises(qtower.InputError, match="no price in this model"):
        qtower.cost(CorrectedCode(logicals=code.logicals, stabilizers=code.stabilizers), p=1e-3, distances=[9, 5, 5])


@pytest.mark.parametrize(
    ("step", "key", "value", "cause"),
    [
        (1, "axis", "ZZ___", "do not distil"),
        (1, "sign", -1, "do not distil"),
        (1, "sign", True, "1 or -1"),
        (1, "axis", "ZZX__", "Z or _"),
        (1, "axis", "ZZZ_Z", "patch 4 is used, and is not live"),
        (1, "length", [1, 1, 0], "at least [1, 2, 0]"),
        (1, "length", [1, 2], "three numbers"),
        (1, "direct", True, "one check patch"),
        (1, "lenght", [1, 2, 0], "no field 'lenght'"),
        (4, "released", [], "until it is released"),
        (4, "released", [0, 1], "only an output"),
        (2, "measured", [1], "do not distil"),
        (2, "live", [0, 1, 2, 3, 4, 5], "from 0 to 4"),
    ],
)
def test_a_broken_schedule_is_refused(cli, step, key, value, cause):
    schedule = deepcopy(litinski.FIRST_LEVEL)
    node = schedule["steps"][step]
    (node if key in ("released", "measured", "live") else node["rotations"][0])[key] = value
    Path("broken.json").write_text(json.dumps(schedule))
    assert cause in cli.refusal(f"{ONE_LEVEL} --schedule broken.json")


def test_a_schedule_must_suit_its_protocol_and_its_block(cli):
    Path("first.json").write_text(json.dumps(litinski.FIRST_LEVEL))
    Path("second.json").write_text(json.dumps(litinski.SECOND_LEVELS["15-to-1"]))
    Path("all.json").write_text(json.dumps(litinski.SECOND_LEVELS))
    assert "49 rotations" in cli.refusal("cost 49-to-1 -p 1e-3 --distances 17,7,7 --schedule first.json")
    assert "2 lanes at once" in cli.refusal(f"{ONE_LEVEL} --schedule first.json --layout small")
    assert "this factory has none" in cli.refusal(f"{ONE_LEVEL} --schedule second.json")
    assert "two schedules" in cli.refusal(f"{ONE_LEVEL} --schedule first.json --schedule first.json")
    assert "a file of its own" in cli.refusal(f"{ONE_LEVEL} --schedule all.json")


@pytest.mark.parametrize(
    "line",
    [
        "15-to-1 8-to-ccz " + TWO_LEVELS,
        "bravyi-haah:4 -p 1e-3 --distances 19,11,11 --input-error 1e-5 --input-volume 0",
    ],
)
def test_the_true_gates_agree_with_the_model(cli, line):
    assert cli(f"cost {line} -o factory.stim") == 0
    report = cli.json("verify factory.stim")
    assert (report["ok"], report["skipped"]) == (True, [])
    assert sum("error of a run" in check["name"] for check in report["checks"]) == line.count("--distances")


@pytest.mark.parametrize(
    ("pattern", "replacement", "failed"),
    [
        (r"\nMX 0\n", "\nS 0\nMX 0\n", "reads 0"),
        (r"\nX_ERROR\([^)]*\) 0\n", "\nX_ERROR(1e-7) 0\n", "error of a run"),
        (r"\nZ_ERROR\([^)]*\) 1\n", "\nZ_ERROR(0.0002) 1\n", "failure"),
        (r'"distances":\[17', '"distances":[19', "error of a run"),
    ],
)
def test_a_circuit_that_differs_from_its_model_fails(cli, pattern, replacement, failed):
    assert cli(f"{ONE_LEVEL} -o factory.stim") == 0
    path = Path("factory.stim")
    path.write_text(re.sub(pattern, replacement, path.read_text()))
    checks = cli.json("verify factory.stim", status=1)["checks"]
    assert any(check["name"].endswith(failed) and not check["ok"] for check in checks)


def test_a_damaged_plan_is_named(cli):
    assert cli(f"{ONE_LEVEL} -o factory.stim") == 0
    Path("later.stim").write_text(Path("factory.stim").read_text().replace('"version":1', '"version":2'))
    assert "in the comment that holds its factory: this is version 2" in cli.refusal("verify later.stim")


def test_the_picture_has_each_block_and_each_row():
    factory = qtower.cost("15-to-1", "8-to-ccz", p=1e-3, distances=[(13, 5, 5), (23, 11, 13)], blocks=4)
    qtower.save(factory, "factory.stim")
    floor, first, second = qtower.draw("factory.stim").figure.axes
    sizes = [(patch.get_width(), patch.get_height()) for patch in floor.patches]
    assert [sizes.count(size) for size in ((13, 13), (5, 13), (23, 23), (11, 23))] == [4, 16, 3, 1]
    assert (len(first.patches), len(second.patches)) == (5, 4)


def test_reading_options_apply_to_the_file(cli):
    Path("cube.txt").write_text(qtower.export("8-to-ccz", format="text"))
    named, read = (cli.json(f"cost 15-to-1 {second} {TWO_LEVELS}") for second in ("8-to-ccz", "cube.txt -k 3"))
    assert (read["output"], read["qubits"], read["error"]) == (
        "ccz",
        named["qubits"],
        pytest.approx(named["error"], rel=0.02),
    )
