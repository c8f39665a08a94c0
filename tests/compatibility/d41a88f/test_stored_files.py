"""d41a88f wrote the saved codes, and files/sweep-d41a88f.csv by running each line of sweeps-d41a88f.txt for 20 shots.

The figures expected of the counts are those that it gave.
"""

import json
from fractions import Fraction
from pathlib import Path

import pytest
import sinter

import qtower

SWEEPS = (Path(__file__).with_name("files") / "sweeps-d41a88f.txt").read_text().splitlines()
CSV = Path("sweep-d41a88f.csv")


def shots_by_id():
    return {row.strong_id: row.shots for row in sinter.read_stats_from_csv_files(CSV)}


@pytest.mark.parametrize("line", SWEEPS)
def test_a_sweep_resumes_under_its_own_ids(cli, line):
    before, old_text = shots_by_id(), CSV.read_text()
    rows = cli.json(f"sweep {line} --shots 21 --seed 1 --workers 1 -o {CSV}")["rows"]
    resumed = {row["strong_id"] for row in rows}
    assert resumed
    assert [row["json_metadata"] for row in rows if row["strong_id"] not in before] == []
    assert shots_by_id() == {strong_id: 21 if strong_id in resumed else 20 for strong_id in before}
    assert CSV.read_text().startswith(old_text)
    for row in rows:  # the old shots and the new one are marked as those of one circuit
        assert all(count == 21 for key, count in row["custom_counts"].items() if key.startswith("circuit-"))


@pytest.mark.parametrize(
    ("name", "n", "phases", "coefficient"),
    [("ccz.json", 8, {(0, 1, 2): Fraction(1, 2)}, 28), ("cs.json", 12, {(0, 1): Fraction(1, 4)}, 18)],
)
def test_a_saved_code_of_version_2_opens_whole(name, n, phases, coefficient):
    code = qtower.load(name)
    assert (code.n, dict(code.output), qtower.predict(code).coefficient) == (n, phases, coefficient)


def test_a_saved_design_of_version_2_opens_whole():
    qtower.save("ccz-design.json", "again.json")
    old, new = (json.loads(Path(name).read_text()) for name in ("ccz-design.json", "again.json"))
    assert old["design"].items() <= new["design"].items()
    assert all(was.items() <= now.items() for was, now in zip(old["codes"], new["codes"], strict=True))


@pytest.mark.parametrize(
    ("line", "acceptance", "error"),
    [
        ("15-to-1 counts.json", 0.8, 0.0125),
        ("15-to-1 printed.txt", 0.8, 0.0125),
        ("15-to-1 two-runs.json", 0.8, 0.0125),
        ("15-to-1 hex.json --form compact", 0.8, 0.0125),
        ("compact.qasm counts.json", 0.8, 0.0125),
        ("8-to-ccz ccz-counts.json", 0.9, 1 / 45),
    ],
)
def test_counts_decode_as_they_did(cli, line, acceptance, error):
    found = cli.json(f"decode {line}")
    assert (found["shots"], found["acceptance"], found["error"]) == pytest.approx((1000, acceptance, error))


@pytest.mark.parametrize("files", ["x.json y.json", "both.json"])
def test_counts_in_two_bases_decode_as_they_did(cli, files):
    found = cli.json(f"decode h-code:2 {files} --form cultivation")
    assert (found["shots"], found["acceptance"]) == pytest.approx((2000, 0.95))
    assert found["fidelity"] == pytest.approx(0.5 + (670 + 650) / 950 / 8**0.5)
