"""Plots of a sweep, with the exact curves or the floor that belong to it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from math import isfinite
from pathlib import Path

import numpy as np

from qtower.api.faults import faults
from qtower.api.running import FILE_FORM, Setup, code_or_circuit, job_for
from qtower.api.targets import Target, as_code
from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise
from qtower.codes.code import CSSCode
from qtower.engines.counts import Counts, statistics
from qtower.engines.decoding.curve import gap_curve, gaps_among
from qtower.engines.sweep import circuit_hash, noiseless_hash
from qtower.formats.stored.saved import fingerprint
from qtower.formats.stored.sweep_csv import CIRCUIT_MARK, SweepRow, read_sweep
from qtower.formats.stored.sweep_labels import label_notes, target_labels
from qtower.pictures.charts import Curves, GapCurve, Samples, Series, draw_gaps, draw_sweep
from qtower.pictures.drawing import Drawing, Size, checked_size
from qtower.prediction.model import build_model
from qtower.protocols import catalogue
from qtower.support.errors import InputError, NotFoundError
from qtower.support.files import FilePath, exists

_RATES = [item.name for item in fields(Noise)]
_DEFAULTS = dict.fromkeys(_RATES, 0.0) | {"noise_scale": 1.0, "over_rotation": 0.0}  # of all that may be the x axis
_MOST_NEARBY_FILES = 50
_CURVE_POINTS = 40
_CURVE_MARGIN = 1.3  # a curve runs on past its points by this factor


def _find_source(row: SweepRow, given: list[CSSCode | Circuit], folder: Path) -> CSSCode | Circuit:
    """What a row was sampled from: a target that was given, a catalogue entry, or a file beside the CSV."""
    name, is_code = row.target, "code" in row.json_metadata
    sources: list[CSSCode | Circuit | str | Path] = [*given]
    if catalogue.is_listed(name):
        sources.append(name)
    nearby = [folder / Path(name).name, *sorted(folder.glob("*.json"))[:_MOST_NEARBY_FILES]]
    for source in [*sources, *(path for path in nearby if exists(path) and path.is_file())]:
        try:
            found = code_or_circuit(source)
        except (InputError, NotFoundError):
            continue
        if isinstance(found, CSSCode):
            if is_code and fingerprint(found) == row.json_metadata["code"]:
                return found
        elif CIRCUIT_MARK + noiseless_hash(found) in row.custom_counts:
            return found
    raise InputError(f"its {'code' if is_code else 'circuit'} was not found; name it with --target")


def _exact_curves(code: CSSCode, rates: list[float]) -> Curves | None:
    positive = [rate for rate in rates if rate > 0]
    if not positive:
        return None
    grid = np.geomspace(min(positive) / _CURVE_MARGIN, min(1.0, max(positive) * _CURVE_MARGIN), _CURVE_POINTS)
    return Curves(grid, *build_model(code.stabilizers, code.logicals).probabilities(grid[None, :]))


def _samples(rows: list[SweepRow], x: str) -> tuple[Samples, Samples]:
    """The acceptance, and the error wherever a shot was accepted."""
    merged: dict[float, Counts] = defaultdict(Counts)
    for row in rows:
        estimated = row.custom_counts.get("estimated", 0)
        merged[row.json_metadata[x]] += Counts(row.shots, row.shots - row.discards, row.errors, estimated)
    found = {rate: statistics(counts, "") for rate, counts in sorted(merged.items())}
    acceptance = [(rate, s.acceptance, *s.acceptance_interval) for rate, s in found.items()]
    error = [(rate, s.error, *s.error_interval) for rate, s in found.items() if s.error is not None]
    return Samples(*np.array(acceptance).T), Samples(*np.array(error).reshape(-1, len(Samples._fields)).T)


def _own_rows(rows: list[SweepRow]) -> list[SweepRow]:
    """Those that `sweep` wrote, each with every setting: it leaves out the later ones when they are not in use."""
    kept = []
    for row in rows:
        if row.shots and isinstance(row.json_metadata, dict):
            data = {"p_uniform": 0.0, "noise_scale": 1.0, "over_rotation": 0.0} | row.json_metadata
            are_numbers = all(isinstance(data.get(key), int | float) and isfinite(data[key]) for key in _DEFAULTS)
            if are_numbers and all(0 <= data[key] <= 1 for key in _RATES):
                kept.append(replace(row, json_metadata=data))
    return kept


def _series_label(row: SweepRow, target: str, x: str) -> str:
    """The target, and each setting but x that is not the default."""
    data, parts = row.json_metadata, [target]
    if data.get("form") != "transversal":
        parts.append(str(data.get("form")))
    parts += [f"{key} = {data[key]:.15g}" for key, default in _DEFAULTS.items() if key != x and data[key] != default]
    if "postselected" in data:
        parts.append(f"{data['postselected']} reject")
    if "decoder" in data:
        parts.append(str(data["decoder"]))
    if row.decoder != "phase":
        parts.append(f"{row.decoder} stand-in" if data.get("stand_in") else row.decoder)
    return ", ".join(parts)


def _floor(row: SweepRow, found: CSSCode | Circuit) -> float:
    """The leading term of the errors that leave no syndrome, which no decoder or threshold removes."""
    data = row.json_metadata
    form, _, reuse = str(data.get("form")).partition("+")
    noise = Noise(**{key: data[key] for key in _RATES})
    setup = Setup(
        noise=noise, form=None if form == FILE_FORM else form, reuse_qubits=bool(reuse), noise_scale=data["noise_scale"]
    )
    circuit = job_for(found, setup).circuit
    if circuit_hash(circuit) != data.get("gap"):
        raise InputError(f"{found.name} has other noise than when it was swept")
    result = faults(circuit)
    if result.leading is None:
        raise InputError("`faults` found no exact leading term")
    return result.leading


def _plot_gaps(
    rows: list[SweepRow],
    labels: dict[str, str],
    find: Callable[[SweepRow], CSSCode | Circuit],
    notes: list[str],
    page: Size | None,
) -> Drawing:
    curves = []
    for row in rows:
        label, floor = _series_label(row, labels[row.strong_id], x=""), None
        try:
            floor = _floor(row, find(row))
        except InputError as error:
            notes.append(f"no floor for {label}: {error}")
        counts = Counts(row.shots, row.shots - row.discards, row.errors, gaps=gaps_among(row.custom_counts))
        points = [(1 / one.acceptance, one.error, *one.error_interval) for one in gap_curve(counts) if one.acceptance]
        curves.append(GapCurve(label, Samples(*np.array(points).reshape(-1, len(Samples._fields)).T), floor))
    return draw_gaps(curves, tuple(notes), page)


def plot(path: FilePath, *, targets: Sequence[Target] = (), size: Sequence[float] | None = None) -> Drawing:
    """Acceptance and error against p from a sweep's CSV: sampled points with intervals, over the exact curves.

    A curve needs the code: from the catalogue, a file beside the CSV, or `targets`. If p is the same
    throughout and another rate varies, that rate is the x axis. A sweep with `gap` is drawn as error against attempts,
    with the floor from `faults` if its circuit is found in the same way. `size` is the width and height in inches.

    >>> import qtower
    >>> noises = [qtower.Noise(p=p) for p in (0.02, 0.05)]
    >>> _ = qtower.sweep(["15-to-1"], "curve.csv", noises=noises, shots=100_000)
    >>> qtower.plot("curve.csv", size=(3.4, 4.5)).save("curve.pdf")
    """
    page, everything, given = checked_size(size), read_sweep(path), [code_or_circuit(one) for one in targets]
    rows = _own_rows(everything)
    if not rows:
        raise InputError(f"{path} holds no rows from `qtower sweep`")
    labels = target_labels(rows)
    notes = label_notes(rows, labels)
    if len(rows) < len(everything):
        notes.append(f"{len(everything) - len(rows)} rows are not from `qtower sweep`, and are left out")
    with_gaps = [row for row in rows if gaps_among(row.custom_counts)]
    if with_gaps:
        if len(with_gaps) < len(rows):
            notes.append(f"{len(rows) - len(with_gaps)} rows have no gaps, and are left out")
        return _plot_gaps(with_gaps, labels, partial(_find_source, given=given, folder=Path(path).parent), notes, page)
    varying = [key for key in _DEFAULTS if len({row.json_metadata[key] for row in rows}) > 1]
    present = [key for key, default in _DEFAULTS.items() if rows[0].json_metadata[key] != default]
    x = next(iter(varying or present), "p")
    groups: dict[str, list[SweepRow]] = defaultdict(list)
    for row in rows:
        groups[_series_label(row, labels[row.strong_id], x)].append(row)
    series = []
    for label, members in groups.items():
        data, exact = members[0].json_metadata, None
        if x == "p" and "code" in data:
            try:
                code = as_code(_find_source(members[0], given, Path(path).parent))
                exact = _exact_curves(code, [row.json_metadata["p"] for row in members])
            except InputError as error:
                notes.append(f"no exact curve for {label}: {error}")
        has_other_noise = any(data[key] != default for key, default in _DEFAULTS.items() if key != "p")
        has_other_noise |= "postselected" in data
        series.append(Series(label, *_samples(members, x), exact, exact_applies=not has_other_noise))
    return draw_sweep(series, x, tuple(notes), page)
