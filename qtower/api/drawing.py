"""Pictures of codes, circuits, sweeps and designs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from qtower.api.circuits import compile_circuit
from qtower.api.factory_circuits import held_factory
from qtower.api.targets import Target, as_code, load, resolve
from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise
from qtower.codes.code import CSSCode
from qtower.engines.counts import Counts, statistics
from qtower.engines.rare.analysis import Faults
from qtower.formats.stored.saved import fingerprint
from qtower.formats.stored.sweep_csv import SweepRow, read_sweep
from qtower.formats.stored.sweep_labels import label_notes, target_labels
from qtower.pictures.charts import Curves, Samples, Series, draw_front, draw_sweep
from qtower.pictures.circuits import draw_circuit
from qtower.pictures.drawing import Drawing, checked_size
from qtower.pictures.factories import draw_factory, draw_factory_front
from qtower.pictures.faults import draw_faults
from qtower.pictures.matrices import draw_matrix
from qtower.prediction.design import DesignResult
from qtower.prediction.model import build_model
from qtower.protocols import catalogue
from qtower.support.errors import InputError, NotFoundError
from qtower.support.files import FilePath, exists

_RATES = [item.name for item in fields(Noise)]
_MOST_NEARBY_FILES = 50
_CURVE_POINTS = 40
_CURVE_MARGIN = 1.3  # a curve runs on past its points by this factor


def draw(target: Target | Faults, *, form: str | None = None, size: Sequence[float] | None = None) -> Drawing:
    """A code's check matrix with its blocks marked, a circuit (give a Circuit or a `form`), a design front, or Faults.

    A factory is drawn as its floor plan and schedule. `size` is the width and height in inches.

    >>> import qtower
    >>> qtower.draw("49-to-1").save("matrix.png", dpi=300)
    """
    page = checked_size(size)
    if isinstance(target, DesignResult):
        factories = [factory for factory in map(held_factory, target.pareto) if factory is not None]
        if factories:
            return draw_factory_front(factories, target.best.target, page)
        costs, errors, qubits = np.array([[design.cost, design.error, design.qubits] for design in target.pareto]).T
        return draw_front(costs, errors, qubits, ", ".join(target.best.rounds) or "no rounds", target.best.target, page)
    if isinstance(target, Faults):
        if target._map is None:
            raise InputError("these Faults hold no circuit to draw: make them with `qtower.faults`")
        return draw_faults(target, target._map, page)
    found = resolve(target)
    factory = held_factory(found)
    if factory is not None and form is None:
        return draw_factory(factory, page)
    if isinstance(found, Circuit) or form is not None:
        return draw_circuit(compile_circuit(found, form=form), page)
    return draw_matrix(as_code(found), page)


def _find_code(metadata: dict[str, Any], given: list[CSSCode], folder: Path) -> CSSCode:
    """The code that a row was sampled from: one that was given, a catalogue entry, or a file beside the CSV."""
    name = str(metadata.get("target"))
    sources: list[CSSCode | str | Path] = [*given]
    if catalogue.is_listed(name):
        sources.append(name)
    nearby = [folder / Path(name).name, *sorted(folder.glob("*.json"))[:_MOST_NEARBY_FILES]]
    for source in [*sources, *(path for path in nearby if exists(path) and path.is_file())]:
        try:
            code = load(source)
        except (InputError, NotFoundError):
            continue
        if fingerprint(code) == metadata["code"]:
            return code
    raise InputError("its code was not found; name it with --target")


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
    """Those that `sweep` wrote, each with every rate: it leaves p_uniform out when that is 0."""
    kept = []
    for row in rows:
        if row.shots and isinstance(row.json_metadata, dict):
            data = {"p_uniform": 0.0} | row.json_metadata
            if all(isinstance(data.get(key), int | float) and 0 <= data[key] <= 1 for key in _RATES):
                kept.append(replace(row, json_metadata=data))
    return kept


def _series_label(row: SweepRow, target: str, x: str) -> str:
    """The target, and each setting but x that is not the default."""
    data, parts = row.json_metadata, [target]
    if data.get("form") != "transversal":
        parts.append(str(data.get("form")))
    parts += [f"{key} = {data[key]:.15g}" for key in _RATES if key != x and data[key]]
    if row.decoder != "phase":
        parts.append(f"{row.decoder} stand-in" if data.get("stand_in") else row.decoder)
    return ", ".join(parts)


def plot(path: FilePath, *, targets: Sequence[Target] = (), size: Sequence[float] | None = None) -> Drawing:
    """Acceptance and error against p from a sweep's CSV: sampled points with intervals, over the exact curves.

    A curve needs the code: from the catalogue, a file beside the CSV, or `targets`. If p is the same
    throughout and another rate varies, that rate is the x axis. `size` is the width and height in inches.

    >>> import qtower
    >>> noises = [qtower.Noise(p=p) for p in (0.02, 0.05)]
    >>> _ = qtower.sweep(["15-to-1"], "curve.csv", noises=noises, shots=100_000)
    >>> qtower.plot("curve.csv", size=(3.4, 4.5)).save("curve.pdf")
    """
    page, everything, given = checked_size(size), read_sweep(path), [load(target) for target in targets]
    rows = _own_rows(everything)
    if not rows:
        raise InputError(f"{path} holds no rows from `qtower sweep`")
    labels = target_labels(rows)
    notes = label_notes(rows, labels)
    if len(rows) < len(everything):
        notes.append(f"{len(everything) - len(rows)} rows are not from `qtower sweep`, and are left out")
    varying = [key for key in _RATES if len({row.json_metadata[key] for row in rows}) > 1]
    present = [key for key in _RATES if rows[0].json_metadata[key]]
    x = next(iter(varying or present), "p")
    groups: dict[str, list[SweepRow]] = defaultdict(list)
    for row in rows:
        groups[_series_label(row, labels[row.strong_id], x)].append(row)
    series = []
    for label, members in groups.items():
        data, exact = members[0].json_metadata, None
        if x == "p" and "code" in data:
            try:
                code = _find_code(data, given, Path(path).parent)
                exact = _exact_curves(code, [row.json_metadata["p"] for row in members])
            except InputError as error:
                notes.append(f"no exact curve for {label}: {error}")
        has_other_noise = any(data[key] for key in _RATES if key != "p")
        series.append(Series(label, *_samples(members, x), exact, exact_applies=not has_other_noise))
    return draw_sweep(series, x, tuple(notes), page)
