"""Choosing an engine, and running it in seeded batches on any number of workers."""

import os
import typing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit
from qtower.engines.counts import Counts
from qtower.support import progress
from qtower.support.errors import require_range

ENGINES = ("phase", "stim", "aer", "symft")
Result = TypeVar("Result")


class Engine(typing.Protocol):
    """A prepared circuit. Like stim, an engine counts a detector as 0 when it reads as it does without noise."""

    stand_in: bool
    method: str
    batch: int  # shots worth running in one call

    def sample(self, shots: int, rng: np.random.Generator) -> Counts: ...


class Source(typing.Protocol):
    """Draws every shot as a row of 64-bit words: the checks, then the outputs, lowest bit first."""

    method: str
    batch: int

    def sample(self, count: int, rng: np.random.Generator) -> Array: ...


def make_engine(name: str, circuit: Circuit) -> Engine:
    """The engine that counts a circuit's errors, with every check rejecting. See `experiment` for all else."""
    from qtower.engines.experiment import Experiment, prepare

    return prepare(Experiment(circuit, engine=name)).engine


def worker_count(workers: int | None) -> int:
    """By default, every core that this process may use."""
    if workers is not None:
        return require_range("workers", workers, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], workers: int) -> Iterator[Result]:
    """Results in the order of their jobs, from threads that never run far ahead."""
    if workers == 1:
        yield from (function(*job) for job in jobs)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from ahead(lambda job: pool.submit(function, *job), jobs, 2 * workers)
    finally:
        pool.shutdown(cancel_futures=True)


def ahead(submit: Callable[[Any], Future[Result]], jobs: Iterable[Any], window: int) -> Iterator[Result]:
    """Results in order, with at most `window` jobs submitted and not yet taken."""
    running: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            running.append(submit(job))
            if len(running) >= window:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


def sample(engine: Engine, shots: int, seed: int, workers: int = 1) -> Counts:
    """A batch's random numbers depend on the seed and its place alone, so the workers do not change the result."""

    def run(start: int) -> Counts:
        return engine.sample(min(engine.batch, shots - start), np.random.default_rng([seed, start]))

    total, starts = Counts(), range(0, shots, engine.batch)
    with progress.task("sampling", shots) as advance:
        for counts in in_order(run, ((start,) for start in starts), min(workers, len(starts))):
            total += counts
            advance(counts.shots)
    return total
