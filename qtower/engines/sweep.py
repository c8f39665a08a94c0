"""Resumable sampling of many circuits, on local cores or a Dask cluster.

A batch is seeded by its place in its circuit's run of shots, and batches are recorded in order. So the
shots on file say where to go on, and no batch is lost or counted twice.
"""

import hashlib
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from threading import Lock
from typing import Any

import numpy as np

from qtower.circuit.model import A, Circuit, reordered
from qtower.circuit.noise import layers, without_noise
from qtower.engines.batches import in_order
from qtower.engines.cluster import Runner, on_cluster
from qtower.engines.counts import Counts
from qtower.engines.experiment import DERIVED, Experiment, Prepared, prepare
from qtower.formats.circuits.stim_writer import identity_text
from qtower.formats.stored.sweep_csv import CIRCUIT_MARK, DERIVED_MARK, SweepFile, SweepRow, open_sweep
from qtower.support import progress
from qtower.support.errors import InputError
from qtower.support.files import FilePath

_FIRST_BATCH = 1024
_SECONDS_PER_ROW = 0.5, 60.0  # at first and at most, so that a sweep of weeks keeps a small file

_Runner = Runner[tuple[Counts, float]]


def circuit_hash(circuit: Circuit) -> str:
    return hashlib.sha256(identity_text(circuit).encode()).hexdigest()[:16]


def noiseless_hash(circuit: Circuit) -> str:
    """The same under any noise. Adding noise sorts the operations, so they are put in one order first."""
    clean = without_noise(circuit)
    clean = reordered(clean, np.lexsort((clean.table[:, A], layers(clean))))
    return circuit_hash(clean)


@dataclass(frozen=True, eq=False)
class Task:
    """Give it to `with_engine` before it is run, unless its experiment names an engine."""

    experiment: Experiment
    metadata: dict[str, Any]

    @property
    def circuit(self) -> Circuit:
        return self.experiment.circuit

    @cached_property
    def strong_id(self) -> str:
        content: list[object] = [identity_text(self.circuit), self.experiment.engine, self.metadata]
        if self.experiment.rejecting is not None:
            content.append(np.flatnonzero(self.experiment.rejecting).tolist())
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    @cached_property
    def clean_hash(self) -> str:
        return noiseless_hash(self.circuit)


_prepared: dict[str, Prepared] = {}
_preparing = Lock()


def _prepare(task: Task) -> Prepared:
    prepared = prepare(task.experiment)
    if prepared.test is None and task.circuit.outputs.shape[0]:
        raise InputError(f"a sweep counts errors, and {prepared.notes[-1]}. `simulate` gives the chances of reading 1")
    return prepared


def _in_hand(task: Task) -> Prepared:
    """The task that is being run, prepared once in each process."""
    with _preparing:
        if task.strong_id not in _prepared:
            _prepared.clear()
            _prepared[task.strong_id] = _prepare(task)
        return _prepared[task.strong_id]


def with_engine(tasks: Sequence[Task]) -> list[Task]:
    """Name the engine of each task. A circuit that cannot run is refused here, before any shot is spent."""
    names: dict[tuple[str, float], str] = {}
    named = []
    for task in tasks:
        key, prepared = (task.metadata.get("code") or task.clean_hash, task.experiment.over_rotation), None
        if key not in names:
            prepared = _prepare(task)
            names[key] = prepared.name
        named.append(Task(replace(task.experiment, engine=names[key]), task.metadata))
        if prepared is not None and len(names) == 1:  # the first to run need not be prepared again
            with _preparing:
                _prepared.clear()
                _prepared[named[-1].strong_id] = prepared
    return named


def run_batch(task: Task, seed: int, start: int, shots: int) -> tuple[Counts, float]:
    engine, began = _in_hand(task).engine, time.monotonic()
    counts = engine.sample(shots, np.random.default_rng([seed, int(task.strong_id[:16], 16), start]))
    return counts, time.monotonic() - began


def _runner(scheduler: str | None, workers: int) -> AbstractContextManager[_Runner]:
    if scheduler is None:
        return nullcontext(partial(in_order, run_batch, workers=workers))
    return on_cluster(scheduler, run_batch)


def _jobs(task: Task, seed: int, start: int, shots: int) -> Iterator[tuple[Task, int, int, int]]:
    """Batches start small and grow, so that a stop on errors overshoots little."""
    while start < shots:
        size = min(_in_hand(task).engine.batch, max(_FIRST_BATCH, start // 2), shots - start)
        yield task, seed, start, size
        start += size


def _collect(task: Task, file: SweepFile, run: _Runner, seed: int, shots: int, max_errors: float) -> None:
    blank = SweepRow(
        shots=0,
        errors=0,
        discards=0,
        seconds=0.0,
        decoder=str(task.experiment.engine),
        strong_id=task.strong_id,
        json_metadata=task.metadata,
    )
    before = file.totals.get(task.strong_id, blank)
    errors, pending = before.errors, blank
    began = written = time.monotonic()
    if before.shots >= shots or errors >= max_errors:
        return
    settings = [
        f"{key} = {task.metadata[key]:g}" for key in ("p", "noise_scale", "over_rotation") if task.metadata.get(key)
    ]
    label = ", ".join([task.circuit.name, *settings])
    results: Any = run(_jobs(task, seed, before.shots, shots))
    try:
        with progress.task(label, shots - before.shots) as advance, closing(results):
            for counts, seconds in results:
                custom = {"estimated": counts.estimated} if counts.estimated else {}
                custom |= counts.gaps
                if _in_hand(task).test == DERIVED:
                    custom[DERIVED_MARK] = counts.shots
                if "code" not in task.metadata:
                    custom[CIRCUIT_MARK + task.clean_hash] = counts.shots
                discards = counts.shots - counts.accepted
                pending += replace(
                    blank,
                    shots=counts.shots,
                    errors=counts.errors,
                    discards=discards,
                    seconds=seconds,
                    custom_counts=custom,
                )
                advance(counts.shots)
                errors += counts.errors
                if errors >= max_errors:
                    break
                if time.monotonic() - written > np.clip((written - began) / 100, *_SECONDS_PER_ROW):
                    row, pending, written = pending, blank, time.monotonic()
                    file.append(row)
    finally:
        if pending.shots:
            file.append(pending)


def run_sweep(
    tasks: Sequence[Task],
    path: FilePath,
    *,
    shots: int,
    max_errors: int | None,
    seed: int,
    workers: int,
    scheduler: str | None,
) -> list[SweepRow]:
    """The totals of each task, with whatever the file already held."""
    with _runner(scheduler, workers) as run, open_sweep(path) as file:
        for task in tasks:
            _collect(task, file, run, seed, shots, max_errors or np.inf)
        return [file.totals[strong_id] for strong_id in dict.fromkeys(task.strong_id for task in tasks)]
