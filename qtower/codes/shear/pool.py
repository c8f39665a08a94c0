"""Many runs of the walk, on every core, which share a pool of the best codes so far.

The outcome depends on the seed and the work allowed, and not on the cores or their speed. A run knows only the
results of runs well before it, which it waits for, and results are taken in order until the work is spent.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Bits
from qtower.codes.shear.walk import Goal, Visited, Walk
from qtower.support import progress

_POOL_SIZE = 9
_CHANCE_OF_THE_POOL = 0.45
_SHARE_OF_POLISHING = 0.15
_LEAST_RUNS = 4  # one run may take this fraction of the work
_MOST_LAG = 256  # runs, which is as many cores as can be used
_SECONDS_BETWEEN_REPORTS = 0.2


class Start(NamedTuple):
    """A matrix to walk from. It has the goal's outputs and distance."""

    matrix: Bits | None  # None, if the attempt to make one failed
    origin: str
    work: int = 0  # that it took to make


class Found(NamedTuple):
    code: Visited
    origin: str


@dataclass
class Allowance:
    """The work that the making of a start may take. Another thread may cut it to 0."""

    work: int


StartMaker = Callable[[np.random.Generator, Allowance], Start]


@dataclass
class _Run:
    seed: tuple[int, ...]
    allowance: Allowance
    pool: list[Found]
    is_polishing: bool
    walks: bool
    origin: str = ""
    walk: Walk | None = None
    start_work: int = 0

    @property
    def work(self) -> int:
        return self.start_work + (self.walk.work if self.walk else 0)

    def stop(self) -> None:
        self.allowance.work = 0
        if self.walk:
            self.walk.stop()

    def go(self, goal: Goal, make_start: StartMaker) -> None:
        rng = np.random.Generator(np.random.PCG64((*self.seed, 1)))
        if self.pool and self.walks and (self.is_polishing or rng.random() < _CHANCE_OF_THE_POOL):
            code, origin = self.pool[0 if self.is_polishing else int(rng.random() ** 2 * len(self.pool))]
            start = Start(code.matrix, origin)
        else:
            start = make_start(rng, self.allowance)
        self.origin, self.start_work = start.origin, start.work
        if start.matrix is None:
            return
        self.walk = Walk(start.matrix, goal, self.seed, self.allowance.work)
        if self.allowance.work:  # it may have been stopped meanwhile
            patience = (100 if goal.distance < 6 else 50) * (1 + 3 * rng.random())
            self.walk.run(int(patience) if self.walks else 0, is_polishing=self.is_polishing)


@dataclass
class Pool:
    """`codes` are the best that meet the goal, best first."""

    goal: Goal
    walks: bool = True  # or only compares the starts
    codes: list[Found] = field(default_factory=list)
    runs: int = 0
    was_interrupted: bool = False

    def _take(self, run: _Run) -> None:
        self.runs += 1
        best = run.walk.best if run.walk else None
        if best:
            others = [found for found in self.codes if found.code.score != best.score]
            self.codes = sorted([*others, Found(best, run.origin)], key=lambda found: found.code.score)[:_POOL_SIZE]

    def _spend(self, make_start: StartMaker, work: int, seed: tuple[int, int], workers: int, polishing: bool) -> None:
        pools = [self.codes]  # after each result
        running: deque[tuple[_Run, Future[None]]] = deque()
        spent, shown = 0, 0
        threads = ThreadPoolExecutor(workers)
        try:
            with progress.task("lowering the error" if polishing else "shortening", work) as advance:
                while spent < work:
                    index = len(pools) - 1 + len(running)
                    known = max(0, min(index - 2, 2 * index // 3), index - _MOST_LAG)
                    busy = [future for _, future in running if not future.done()]
                    if running and running[0][1].done():
                        running[0][1].result()
                        run, _ = running.popleft()
                        self._take(run)
                        pools.append(self.codes)
                        spent += run.work
                    elif known < len(pools) and len(busy) < workers:
                        allowance = Allowance(max(1, work // _LEAST_RUNS))
                        run = _Run((*seed, index), allowance, pools[known], polishing, self.walks)
                        running.append((run, threads.submit(run.go, self.goal, make_start)))
                    else:
                        wait(busy, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED)
                    done = min(work, spent + sum(run.work for run, _ in running))
                    advance(done - shown)
                    shown = done
        except KeyboardInterrupt:
            self.was_interrupted = True
            for run, _ in running:
                self._take(run)
        finally:
            for run, _ in running:
                run.stop()
            threads.shutdown(wait=False)

    def search(self, make_start: StartMaker, work: int, seed: int, workers: int | None = None) -> None:
        """Spend this much work, first on the length and then on the leading coefficient. Ctrl-C ends it early."""
        workers = workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1
        polishing_work = int(_SHARE_OF_POLISHING * work) if self.walks else 0
        self._spend(make_start, work - polishing_work, (seed, 0), workers, polishing=False)
        if self.codes and not self.was_interrupted:
            self._spend(make_start, polishing_work, (seed, 1), workers, polishing=True)
