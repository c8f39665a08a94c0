import subprocess
import sys
from pathlib import Path

import pytest


def test_an_exported_gate_is_read_by_action(cli):
    assert cli("circuit bravyi-haah:2 --form gate -o g.qasm") == 0
    assert cli.json("action bravyi-haah:2 --gate g.qasm")["phases"] == {"0": "1/8", "1": "1/8"}


def test_lift_saves_what_show_and_predict_read(cli):
    assert cli("lift steane@0 steane@1 steane@2 golay-21 -o mine.json") == 0
    shown = cli.json("show mine.json")
    assert (shown["n"], shown["k"], shown["distance"], shown["distance_bounds"], len(shown["t"])) == (
        87,
        3,
        5,
        [5, 5],
        87,
    )
    assert cli.json("predict mine.json -p 0.01")["points"] == cli.json("predict 87-to-3 -p 0.01")["points"]
    assert cli.json("show mine.json --level 2")["level"] == 2
    assert cli.json("lift golay-21 --outer grid:2")["sensitivity"] == {
        "ok": False,
        "wanted": 5,
        "reached": 4,
        "witness": [0, 1, 3, 4],
    }


def test_a_saved_design_verifies(cli):
    assert cli("design -p 0.01 --target 3e-3 --pick 2 -o d.json --plot d.png") == 0
    assert "different blocks" in cli.out
    report = cli.json("verify d.json")
    assert (report["ok"], report["target"]) == (True, "the design bravyi-haah:6")
    assert Path("d.png").read_bytes()[1:4] == b"PNG"


def test_the_verify_table(cli):
    assert cli("verify 15-to-1") == 0
    assert cli.out.split()[:5] == ["check", "by", "predicted", "observed", "verdict"]
    assert all(text in cli.out for text in ("Left out:", "false alarm 1e-06", "stand-in", "15-to-1: VERIFIED"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("show steane --level 3", "have an odd overlap"),
        ("show x.txt --hz z.txt", "no t at level 2"),
        ("verify x.txt --hz z.txt", "no t at level 2"),
        ("design -p 0.3 --target 1e-9", "above the threshold"),
    ],
)
def test_what_does_not_exist_exits_1(cli, line, message):
    Path("x.txt").write_text("1111")
    Path("z.txt").write_text("1100\n0011")
    assert cli(line) == 1
    assert message in cli.err
    assert message in cli.json(line, status=1)["reason"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verify 15-to-2", "did you mean '15-to-1'"),
        ("show colour:5", "did you mean 'color:5'"),
        ("show color:4", "try color:5"),
        ("show color", "should be written color:D"),
        ("show bch:31,12", "K may be 21, 11 and 1"),
        ("show qr:29", "the nearest is qr:31"),
        ("show bravyi-haah:3", "must be even"),
        ("show bravyi-haah:99999999999", "from 2 to"),
        ("show missing.txt", "cannot read missing.txt"),
        ("show .", "cannot read"),
        ("show steane --level 1", "level must be"),
        ("show steane -k 1", "how to read a matrix"),
        ("predict 15-to-1 -p 1.5", "probability in [0, 1], not 1.5"),
        ("predict 15-to-1 -p nan", "probability"),
        ("predict 15-to-1 -p much", "much"),
        ("predict 49-to-1 --p-routine 0.1 --p-routine 0.1 --p-routine 0.1", "has 2 routines"),
        ("lift golay-21@0,1", "has k = 3"),
        ("lift golay-21@0,1,1", "names an output twice"),
        ("lift steane@x", "after @"),
        ("lift steane --outer petersen", "has k = 1, but row 1"),
        ("lift golay-21 --outer peterson", "did you mean 'petersen'"),
        ("lift steane -o no/such/folder.json", "there is no directory"),
        ("tower steane --level 99", "from 2 to 16"),
        ("circuit 15-to-1 --form compat", "did you mean 'compact'"),
        ("circuit steane --form spacetime", "no routines"),
        ("circuit 31-to-1 --form hadamard", "level 3 only"),
        ("circuit 15-to-1 --format qpy --json", "binary"),
        ("export steane --format qasm2", "format for circuits"),
        ("simulate 15-to-1 --shots 0", "shots must be"),
        ("simulate 15-to-1 --shots 1.5", "not a whole number"),
        ("simulate 15-to-1 --engine air", "did you mean 'aer'"),
        ("simulate 15-to-1 --seed -1", "seed must be"),
        ("simulate 15-to-1 --form encoder", "form to simulate"),
        ("simulate 49-to-1 --engine aer --form transversal", "Aer's limit of 25 qubits. Leave out --engine"),
        ("simulate 15-to-1 --engine stim --stratified", "needs the phase engine"),
        ("hardware 15-to-1 --backend fake_fezz", "did you mean 'fake_fez'"),
        ("draw 15-to-1 -o picture.txt", "must end in"),
        ("sweep 15-to-1 --shots 1 -o s.csv --scheduler nonsense://", "not the address"),
        ("action steane --gate bad.qasm", "line 3"),
        ("search -k 0 -d 3", "k must be"),
        ("verify", "TARGET"),
        ("verfy steane", "verify"),
    ],
)
def test_bad_input_gets_one_clear_line(cli, line, message):
    Path("bad.qasm").write_text("OPENQASM 3;\nqubit[7] q;\nt q[0] q[1] ] ;\n")
    assert message in cli.refusal(line)


def test_help_and_import_load_nothing_heavy():
    code = "import sys; from qtower.cli.main import main; main(['--help']); print(*sys.modules)"
    loaded = (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
        .stdout.splitlines()[-1]
        .split()
    )
    assert not {"numpy", "scipy", "numba", "qiskit", "stim", "matplotlib"} & set(loaded)


def test_a_fixed_basis_stays_fixed(cli):
    """These logicals are not orthogonal. Another basis of theirs has a t, but the user chose this one."""
    Path("x.txt").write_text("101110\n011101")
    Path("l.txt").write_text("001011\n001100")
    assert "logical row 2 has even weight" in cli.json("show x.txt --logicals l.txt", status=1)["reason"]
    assert cli("export x.txt --logicals l.txt -o code.json") == 0
    assert cli.json("show code.json", status=1)["level"] is None


def test_a_files_name_does_not_change_the_verdict(cli):
    Path("triorthogonal.txt").write_text("1010101\n0110011\n0001111")
    assert len(cli.json("show triorthogonal.txt")["notes"]) == 1
    assert (
        "no Clifford correction helps" in cli.json("show triorthogonal.txt --clifford-correction", status=1)["reason"]
    )
