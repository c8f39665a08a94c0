import doctest

import numpy as np
import pytest
from qiskit import qasm2
from qiskit_aer import AerSimulator

import qtower
from qtower.cli.registry import PANELS
from tools import each_command, gallery, lowest, manual
from validation import paper

PUBLIC = """
Action CSSCode Circuit DesignResult DetectorSampler Distance DivisibleCode Drawing Factory Faults InputError
MeasurementSampler Noise NotFoundError Prediction Protocol Report Routed Routine SinterSampler Statistics
compile_circuit compile_detector_sampler compile_sampler cost decode design distance draw export faults gates lift load
logical_action plot predict qdk_unit qre_factory qualtran_factory route save search shorten simulate sweep to_qiskit
to_stim tower verify
"""


def test_the_public_names_are_the_promised_ones():
    assert qtower.__all__ == PUBLIC.split()
    assert all(f"`{name}" in (manual.ROOT / "docs" / "api.md").read_text() for name in qtower.__all__)


@pytest.mark.parametrize("name", qtower.__all__)
def test_each_public_name_has_an_example_that_runs(name):
    example = doctest.DocTestParser().get_doctest(getattr(qtower, name).__doc__, {}, name, None, None)
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, result.attempted > 0) == (0, True)


@pytest.mark.parametrize("page", [page for page in manual.PAGES if manual.examples(page)], ids=lambda page: page.name)
def test_the_manuals_examples_run(page, tmp_path):
    if page.name == "README.md":  # one page goes through the installed command, as `tools.release` takes them all
        assert manual.failures(page, tmp_path) == []
    else:
        manual.run_in_this_process(page)


@pytest.mark.parametrize(
    "example",
    ["sh\nqtower list\nqtower show nothing", "sh\nqtower list\nfalse > out.txt", "python\nraise RuntimeError"],
)
def test_a_broken_example_is_caught(example, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```{example}\n```\n")
    assert len(manual.failures(page, tmp_path)) == 1
    with pytest.raises(RuntimeError):
        manual.run_in_this_process(page)


@pytest.mark.parametrize("title", paper.CLAIMS)
def test_each_claim_of_the_paper(title):
    ok, how = paper.CLAIMS[title](np.random.default_rng(list(paper.CLAIMS).index(title)))
    assert ok, how


def test_the_gallery_is_current_and_small():
    found = {path.name: path.read_text() for path in gallery.FOLDER.iterdir()}
    stale = {name for name, _ in set(found.items()) ^ set(gallery.contents().items())}
    assert not stale, "run: python -m tools.gallery"
    assert sum(map(len, found.values())) < 1_000_000


def test_every_qasm_file_in_the_gallery_loads_and_reads_zero():
    circuits = [qasm2.load(path) for path in gallery.FOLDER.glob("*.qasm")]
    fitting = [circuit for circuit in circuits if circuit.num_clbits and circuit.num_qubits <= 18]
    assert len(fitting) > 15
    for counts in AerSimulator().run(fitting, shots=8, seed_simulator=1).result().get_counts():
        assert set("".join(counts)) == {"0", " "}


def test_the_run_on_the_lowest_versions_leaves_nothing_out():
    commands = {name for panel in PANELS.values() for name in panel}
    assert {line.split()[0] for line in each_command.LINES} == commands, "add a line to tools/each_command.py"
    assert {"numba", "qiskit", "qiskit-ibm-runtime"} <= {pin.partition("==")[0] for pin in lowest.lowest_requirements()}
