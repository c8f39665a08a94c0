"""Published circuits with random outputs, random checks or free angles, run as their authors wrote them.

Usage: python -m validation.unchanged FOLDER [--no-peers | --only-peers]

FOLDER holds the circuits under the names below. The chances are Clifft's. The leading terms of the RP² circuits are
Wan and Zapirain's (arXiv:2609.18922), and the others were found with a test that was written by hand. Clifft needs
Python 3.12 or later.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from math import isclose
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qtower
from qtower.circuit.state import phase_state
from qtower.engines.batches import make_engine, sample
from qtower.engines.counts import clopper_pearson
from qtower.engines.derived_test import derive_test
from validation.benchmarks.peers import SHOTS, lead, measure, shown
from validation.common import finish, machine, table, verdict


class Known(NamedTuple):
    acceptance: float | None = None
    ones: tuple[float, ...] = ()
    leading: tuple[int, float] | None = None  # the fault distance and its coefficient
    digits: float = 1e-3  # how far off a figure may be, as it is quoted
    shots: int = 200_000


KNOWN = {
    "rp2_d3": Known(0.514, (0.146,), (2, 131 / 450)),
    "rp2_d5": Known(0.0945, leading=(3, 10439 / 13500)),
    "gauging_d3": Known(0.461, (0.147,), (2, 17 / 30)),
    "hirano_d3": Known(0.730, (0.146,), (2, 56 / 225)),
    "tricycle_6": Known(0.887, (0.375,) * 9),
    "unfolded": Known(0.764, (0.003,) * 4 + (0.852,)),
    "xtim_cube_ccz": Known(1),
    "star_d3": Known(0.498),
    "five_to_one": Known(0.156, (0.001,)),
    "distillation_5_to_1": Known(0.080, (0.42, 0.54, 0.46, 0.55, 0.54), digits=1e-2),
    "coherent_d3_r3": Known(0.373),
    "vaknin_h": Known(0.5, digits=0.05, shots=256),
}
_LEADS = {"rp2_d3": 10, "rp2_d5": 1000}

Rows = Iterator[list[object]]


def _near(hits: float, trials: int, figure: float, digits: float) -> bool:
    low, high = clopper_pearson(hits, trials, 1e-4)
    return low - digits <= figure <= high + digits


def _results(folder: Path) -> Rows:
    """`simulate` and `detect` must each give the figures."""
    for name, known in KNOWN.items():
        path = folder / f"{name}.stim"
        found = qtower.simulate(path, shots=known.shots, seed=1)
        checks, outputs = qtower.compile_detector_sampler(path, seed=2).sample(known.shots, separate_observables=True)
        drawn = outputs[~checks.any(axis=1)]
        rates: list[tuple[float, int, float]]
        rates = [(count, known.shots, known.acceptance or 0) for count in (found.accepted, len(drawn))]
        for output, figure in enumerate(known.ones):
            rates.append(((found.outputs[output].ones or 0) * found.accepted, found.accepted, figure))
            rates.append((int(drawn[:, output].sum()), len(drawn), figure))
        ok = all(_near(*rate, known.digits) for rate in rates)
        ok &= all(isclose(mean.noiseless or 0, 0.5) for mean in found.expectations)
        leading = ""
        if known.leading is not None:
            faults, (distance, coefficient) = qtower.faults(path), known.leading
            ok &= faults.distance == distance and isclose(faults.leading or 0, coefficient * 0.001**distance)
            leading = f"{faults.coefficient:.6g} p^{faults.distance}"
        ones = " ".join(f"{output.ones:.3f}" for output in found.outputs)
        yield [name, found.engine, f"{found.acceptance:.4f}", ones, found.test or "none", leading, verdict(ok)]


def _counting_seconds(path: Path) -> float:
    """From the file to the counts of 1e9 shots."""
    began = time.process_time()
    sample(make_engine("phase", qtower.compile_circuit(path)), 10**9, seed=1)
    return time.process_time() - began


def _speeds(folder: Path) -> Rows:
    for name, least in _LEADS.items():
        path = folder / f"{name}.stim"
        ours, clifft = measure("qtower", path, SHOTS), measure("clifft", path, SHOTS)
        with tempfile.TemporaryDirectory() as scratch:
            written = Path(scratch) / "written.stim"
            tested = derive_test(phase_state(qtower.compile_circuit(path))).circuit
            written.write_text(str(qtower.export(tested, format="stim-t")))
            seconds = np.min([[_counting_seconds(one) for one in (path, written)] for _ in range(2)], axis=0)
        ratio, slower = lead(ours, [clifft]), seconds[0] / seconds[1]
        yield [name, ours, clifft, shown(ratio), f"{slower:.2f}", verdict((ratio or 0) >= least and slower <= 2)]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    machine()
    folder, tables = Path(sys.argv[1]), []
    if "--only-peers" not in sys.argv:
        headers = ["File", "Engine", "Acceptance", "Reads 1", "Test", "Leading term", "Verdict"]
        tables.append(table(headers, _results(folder)))
    if "--no-peers" not in sys.argv:
        headers = ["File", "Shots a second", "Clifft", "× Clifft", "Time to count, derived ÷ written", "Verdict"]
        tables.append(table(headers, _speeds(folder)))
    finish(*tables)


if __name__ == "__main__":
    main()
