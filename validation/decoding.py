"""Published circuits that need a decoder: their errors, their floors, error against attempts, and speed.

Usage: python -m validation.decoding FOLDER [PART...] [--plot FILE]

The parts are errors, floors, speed, proxy and curve, and by default all run. FOLDER holds the circuits under the names
below. The escape circuits are Gidney, Shutty and Jones's (arXiv:2409.17595), and the published figures are their
counts for the proxy that escapes to distance 15, at p = 0.001. The last two parts take a quarter of an hour.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from math import isclose
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qtower
from qtower.engines.batches import sample
from qtower.engines.counts import Counts, GapPoint
from qtower.engines.decoding.curve import gap_curve, gaps_among
from qtower.engines.decoding.decoders import decoder_from
from qtower.engines.decoding.postselection import rejecting_checks
from qtower.engines.experiment import Experiment, prepare
from validation.common import finish, machine, table, verdict

_ESCAPE = "c5=-9,0,4,missing"
_P = 0.001
_TRUE, _PROXY = "escape_d3_15.stim", "escape_d3_15_proxy.stim"


class Known(NamedTuple):
    postselect: str
    error: float | None = None  # by the authors' decoder, with no threshold
    floor: tuple[int, float] | None = None  # the fault distance and its coefficient


KNOWN = {
    "hook_inject_d5.stim": Known("marked", 1.2e-3, (1, 0.5333)),
    "li_inject_d5.stim": Known("marked"),
    "escape_d3_7.stim": Known(_ESCAPE, 3.4e-3, (2, 1.1533)),
    _TRUE: Known(_ESCAPE, 2.1e-3, (2, 1.1533)),
    _PROXY: Known(_ESCAPE, 3.1e-3),
    "escape_d5_11.stim": Known(_ESCAPE, floor=(3, 3.991)),
}
# Attempts for a kept shot, and the error, at the authors' thresholds of 20 to 50 dB.
_PUBLISHED = np.array([(1.8909, 4.021e-4), (1.982, 9.44e-5), (2.1224, 3.213e-5), (2.6524, 3.827e-6)])
_ATTEMPTS = (2.0, 2.1, 2.65)
_MOST_CORRELATED = 2.2e-3

Rows = Iterator[list[object]]


def _interval(ends: Sequence[float]) -> str:
    return "[{:.2g}, {:.2g}]".format(*ends)


def _errors(folder: Path) -> Rows:
    """Plain matching may be a little worse than a decoder that was made for the circuit, and no more."""
    for name, known in KNOWN.items():
        found = qtower.simulate(folder / name, postselect=known.postselect, decoder="pymatching", shots=200_000, seed=1)
        ok = found.error is not None and found.error_interval[0] < 1.25 * (known.error or 1)
        yield [
            name,
            "pymatching",
            f"{found.acceptance:.4f}",
            _interval(found.error_interval),
            known.error or "",
            verdict(ok),
        ]
    found = qtower.simulate(
        folder / _PROXY, postselect=_ESCAPE, decoder="pymatching-correlated", shots=1_500_000, seed=1
    )
    ok = found.error is not None and found.error <= _MOST_CORRELATED
    interval = "[{:.3g}, {:.3g}]".format(*found.error_interval)
    yield [_PROXY, found.decoder, f"{found.acceptance:.4f}", interval, KNOWN[_PROXY].error, verdict(ok)]


def _floors(folder: Path) -> Rows:
    for name, known in KNOWN.items():
        found = qtower.faults(folder / name)
        coefficient = None if found.leading is None or found.distance is None else found.leading / _P**found.distance
        ok = coefficient is not None
        if known.floor is not None and coefficient is not None:
            ok = found.distance == known.floor[0] and isclose(coefficient, known.floor[1], rel_tol=2e-4)
        yield [name, found.distance, "not exact" if coefficient is None else f"{coefficient:.5g}", verdict(ok)]


def _rate(work: Callable[[int], object], shots: int = 200_000) -> float:
    work(shots // 100)
    began = time.process_time()
    work(shots)
    return shots / (time.process_time() - began)


def _speed(folder: Path) -> Rows:
    """The peer decodes on the graph that stim makes of the proxy, less the errors that it cannot split."""
    import pymatching
    import stim

    circuit, proxy = qtower.compile_circuit(folder / _TRUE), stim.Circuit.from_file(folder / _PROXY)
    rejecting = rejecting_checks(circuit, _ESCAPE)
    engine = prepare(Experiment(circuit, rejecting=rejecting, decoder=decoder_from("pymatching"), gap=True)).engine
    model = proxy.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    matching, sampler = pymatching.Matching.from_detector_error_model(model), proxy.compile_detector_sampler(seed=1)
    mask = np.packbits(rejecting, bitorder="little")

    def peer(shots: int) -> None:
        for _ in range(100):
            detectors, _ = sampler.sample(shots // 100, bit_packed=True, separate_observables=True)
            matching.decode_batch(detectors[~(detectors & mask).any(axis=1)], bit_packed_shots=True)

    ours, theirs = _rate(lambda shots: sample(engine, shots, seed=1)), _rate(peer)
    yield [f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.2f}", verdict(ours >= theirs / 2)]


def _curve(path: Path, shots: int, picture: str | None = None) -> tuple[GapPoint, ...]:
    with tempfile.TemporaryDirectory() as scratch:
        runs = Path(scratch) / "runs.csv"
        (row,) = qtower.sweep([path], runs, postselect=_ESCAPE, decoder="pymatching", gap=True, shots=shots, seed=1)
        if picture is not None:
            qtower.plot(runs, targets=[path], size=(6.4, 4.2)).save(picture, dpi=110)
    return gap_curve(Counts(row.shots, row.shots - row.discards, row.errors, gaps=gaps_among(row.custom_counts)))


def _within(curve: Sequence[GapPoint], attempts: float) -> GapPoint:
    return [point for point in curve if point.acceptance * attempts >= 1][-1]


def _cells(point: GapPoint) -> list[object]:
    return [point.threshold, f"{1 / point.acceptance:.3f}", f"{point.error:.2g}", _interval(point.error_interval)]


def _proxy(folder: Path) -> Rows:
    """Between two published thresholds, the logarithm of their error is taken as linear in the attempts.

    An error above theirs is no pass, but it is a failure only if its interval is above theirs too.
    """
    curve = _curve(folder / _PROXY, 20_000_000)
    for attempts in _ATTEMPTS:
        point = _within(curve, attempts)
        theirs = np.exp(np.interp(attempts, _PUBLISHED[:, 0], np.log(_PUBLISHED[:, 1])))
        is_better = point.error is not None and point.error <= theirs
        is_tie = not is_better and point.error_interval[0] <= theirs
        yield [*_cells(point), f"{theirs:.2g}", "tie" if is_tie else verdict(is_better)]


def _true_curve(folder: Path, picture: str | None) -> Rows:
    curve = _curve(folder / _TRUE, 5_000_000, picture)
    for point in (curve[0], *(_within(curve, attempts) for attempts in (1.9, 2.0, 2.1, 2.3))):
        yield [*_cells(point), ""]
    last = _within(curve, _ATTEMPTS[-1])
    yield [*_cells(last), verdict(last.error is not None and 0 < last.error <= 1e-5)]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder, picture = Path(sys.argv[1]), sys.argv[sys.argv.index("--plot") + 1] if "--plot" in sys.argv else None
    on_curve = ["Least gap, dB", "Attempts", "Error", "95% interval"]
    parts = {
        "errors": (["File", "Decoder", "Acceptance", "Error", "Published"], _errors(folder)),
        "floors": (["File", "Fault distance", "Coefficient"], _floors(folder)),
        "speed": (["Attempts a second, with the gap", "stim and PyMatching, without", "Ratio"], _speed(folder)),
        "proxy": ([*on_curve, "Published"], _proxy(folder)),
        "curve": (on_curve, _true_curve(folder, picture)),
    }
    machine()
    chosen = [name for name in parts if name in sys.argv[2:]] or list(parts)
    finish(*(table([*parts[name][0], "Verdict"], parts[name][1]) for name in chosen))


if __name__ == "__main__":
    main()
