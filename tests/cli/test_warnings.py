import os
from pathlib import Path

import pytest

import qtower

HAMMING = "# mine\n1010101\n0110011\n0001111\n"


@pytest.fixture(autouse=True)
def my_code():
    Path("h.txt").write_text(HAMMING)


@pytest.mark.parametrize(
    "line",
    [
        "export h.txt",
        "lift h.txt",
        "tower ./h.txt --level 3",
        "circuit h.txt --form gate",
        "search -k 1 -d 3 --inner h.txt",
        "export copy.txt --hz h.txt",
    ],
)
def test_an_output_that_lands_on_an_input_keeps_a_copy(cli, line):
    Path("copy.txt").write_text(HAMMING)
    assert cli(f"{line} -o h.txt") == 0
    assert "h.txt is both an input and the output; its old content is kept in h.txt.bak" in cli.err
    assert Path("h.txt.bak").read_text() == HAMMING != Path("h.txt").read_text()


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(("source", "output"), [("h.txt", "link.txt"), ("link.txt", "h.txt")])
def test_an_input_is_known_by_any_of_its_names(cli, link, source, output):
    link("h.txt", "link.txt")
    assert cli(f"export {source} -o {output}") == 0
    assert Path(f"{output}.bak").read_text() == HAMMING


def test_an_earlier_copy_is_never_lost_and_a_private_file_stays_private(cli):
    Path("h.txt.bak").write_text("older")
    Path("h.txt").chmod(0o600)
    assert cli("export h.txt -o h.txt") == 0
    assert (Path("h.txt.bak").read_text(), Path("h.txt.2.bak").read_text()) == ("older", HAMMING)
    assert Path("h.txt.2.bak").stat().st_mode & 0o777 == 0o600


def test_no_copy_is_made_where_nothing_is_lost(cli):
    for line in ("export h.txt -o g.txt", "export g.txt -o g.txt", "export steane -o h.txt"):
        assert cli(line) == 0
        assert "warning" not in cli.err
    assert not list(Path().glob("*.bak"))


def test_python_keeps_the_copy_too():
    with pytest.warns(UserWarning, match="kept in h.txt.bak"):
        qtower.save("h.txt", "h.txt")
    assert Path("h.txt.bak").read_text() == HAMMING


def test_a_repeated_option_says_which_value_won(cli):
    assert cli.json("circuit steane --form encoder --form=gate -o a.stim --output b.stim")["two_qubit_gates"] == 0
    assert cli.err.splitlines() == [
        "qtower: warning: --form takes one value and was given 2: only the last, gate, is used",
        "qtower: warning: -o takes one value and was given 2: only the last, b.stim, is used",
    ]
    assert (cli("predict 15-to-1 -p 0.1 -p 0.2 --json --json"), cli.err) == (0, "")


FORMATS = {
    "export": {"text": "txt", "csv": "csv", "mtx": "mtx", "alist": "alist", "pauli": "pauli", "npy": "npy"}
    | {"npz": "npz", "json": "json"},
    "circuit": {"stim": "stim", "stim-t": "stim", "qasm2": "qasm", "qasm3": "qasm3", "qpy": "qpy"},
}


@pytest.mark.parametrize(("command", "name"), [(command, name) for command in FORMATS for name in FORMATS[command]])
def test_a_suffix_that_contradicts_the_content_gets_a_warning(cli, command, name):
    line, right = f"{command} 15-to-1 --format {name} -o", FORMATS[command][name]
    for suffix in (right, right.upper(), "dat"):
        assert (cli(f"{line} out.{suffix}"), cli.err) == (0, "")
    wrong = "csv" if name == "json" else "json"
    assert cli(f"{line} out.{wrong}") == 0
    assert f"out.{wrong} ends in .{wrong} but holds" in cli.err


DOUBTFUL = "101010101010101\n011001100110011\n000111100001111\n000000011111111\n"


@pytest.mark.parametrize(
    "line",
    [
        "show x.txt",
        "predict x.txt -p 0.01",
        "gates x.txt",
        "lift x.txt",
        "simulate x.txt -p 0.01 --engine stim --shots 10",
        "sweep x.txt steane -p 0.01 --engine stim --shots 10 -o runs.csv",
        "export x.txt",
        "circuit x.txt --form gate -o gate.qasm",
    ],
)
def test_a_doubt_about_a_reading_leads_every_output_once(cli, line):
    Path("x.txt").write_text(DOUBTFUL)
    assert cli(line) == 0
    is_content = line.startswith(("export", "circuit"))
    first_lines = (cli.err if is_content else cli.out).splitlines()[:2]
    assert any(text.startswith("warning: ") and "--logicals ones" in text for text in first_lines)
    assert (cli.out + cli.err).count("--logicals ones") == 1
    assert "--logicals ones" in cli.json(line)["warnings"][0]


@pytest.mark.parametrize("line", ["--help", "show --help"])
def test_the_help_shows_no_value_after_a_flag(cli, line):
    assert cli(line) == 0
    assert "--help" in cli.out
    assert "bool" not in cli.out.lower()
