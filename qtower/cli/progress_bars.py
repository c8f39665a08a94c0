"""Progress on standard error: a bar on a terminal, and a line every few seconds anywhere else."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qtower.cli.output import printable
from qtower.support.progress import COMPILING, Advance

_QUIET_SECONDS = 0.7  # work shorter than this shows no progress bar
_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 5.0


@dataclass(eq=False)
class _Task:
    description: str
    total: float | None
    done: float = 0

    def advance(self, amount: float) -> None:
        self.done += amount

    @property
    def share(self) -> float:
        """A total is often an estimate, and work that still runs is never complete."""
        return min(max(self.done / self.total, 0), 0.99) if self.total else 0

    def __str__(self) -> str:
        text = printable(self.description)
        return f"{text} {self.share:.0%}" if self.total else text


class ProgressDisplay:
    """A thread watches the tasks for as long as there are any. Quick work shows nothing."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._changing = threading.Lock()
        self._stop = threading.Event()
        self._watcher = threading.Thread()
        self._has_compiled = False

    def _describe(self) -> str:
        return " > ".join(map(str, self._tasks.copy()))

    def _log(self) -> None:
        while not self._stop.wait(_LOG_SECONDS):
            print(f"working: {self._describe()}", file=sys.stderr)

    def _draw_bar(self) -> None:
        if self._stop.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as shown:
            bar = shown.add_task("", total=None)
            while not self._stop.wait(_REDRAW_SECONDS):
                tasks = self._tasks.copy()  # other threads change the list
                innermost = tasks[-1] if tasks else _Task("", None)
                shown.tasks[0].total = innermost.total
                done = innermost.share * (innermost.total or 0)
                shown.update(bar, description=self._describe(), completed=done)

    @contextmanager
    def __call__(self, description: str, total: float | None) -> Iterator[Advance]:
        task = _Task(description, total)
        with self._changing:
            if description == COMPILING and not self._has_compiled:
                self._has_compiled = True
                print(f"working: {COMPILING}; later runs start quickly", file=sys.stderr)
            if not self._tasks:
                self._stop.clear()
                self._watcher = threading.Thread(target=self._draw_bar if sys.stderr.isatty() else self._log)
                self._watcher.daemon = True
                self._watcher.start()
            self._tasks.append(task)
        try:
            yield task.advance
        finally:
            with self._changing:
                self._tasks.remove(task)
                if not self._tasks:
                    self._stop.set()
                    self._watcher.join()
