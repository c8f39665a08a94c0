"""Printing: results on standard output, progress on standard error. Users' text is never read as markup."""

import json
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qtower.support import progress
from qtower.support.errors import InputError
from qtower.support.files import write_file

_QUIET_SECONDS = 0.7  # work shorter than this shows no progress bar
_LOG_SECONDS = 5.0


def write_json(value: dict[str, Any]) -> None:
    print(json.dumps(value, allow_nan=False))


def printable(text: object) -> str:
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(text))


def write_table(headers: Sequence[str], rows: Iterable[Sequence[object]], first_width: int = 0) -> None:
    """On a terminal too narrow for the table, the first column keeps `first_width`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0 if first_width else (0, 1, 0, 0))
    for header in headers:
        table.add_column(header, overflow="fold", no_wrap=header == "verdict")
    console = Console(width=None if sys.stdout.isatty() else 240)
    if first_width and 80 <= console.width < 110:
        table.columns[0].width = first_width
    styles = {"pass": "green", "FAIL": "bold red"}
    for row in rows:
        table.add_row(*(Text(printable(cell), style=styles.get(str(cell), "")) for cell in row))
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def write_lines(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def write_notes(notes: Iterable[str], *, aside: bool = False) -> None:
    """With `aside`, standard output holds a file's content, and the notes must stay out of it."""
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr if aside else sys.stdout)


def write_content(content: str | bytes, path: str | None, as_json: bool, report: dict[str, Any]) -> None:
    """A file's content: to `path`, into the JSON as `text`, or to standard output."""
    if path is not None:
        write_file(path, content)
    elif isinstance(content, bytes) and (as_json or sys.stdout.isatty()):
        raise InputError("this format is binary: name a file with -o")
    if as_json:
        write_json({"text": content if isinstance(content, str) else None, **report})
        return
    write_notes(report.get("notes", ()), aside=True)
    if path is not None:
        figures = [f"{key.replace('_', ' ')} {value}" for key, value in report.items() if type(value) is int]
        write_lines(f"wrote {path}" + ": " * bool(figures) + ", ".join(figures))
    elif isinstance(content, str):
        sys.stdout.write(content)
    else:
        sys.stdout.buffer.write(content)


class _Display:
    """Bars on a terminal, and a line every few seconds anywhere else. Quick work shows nothing."""

    def __init__(self) -> None:
        self._tasks: list[list[Any]] = []  # description, done, total
        self._stop = threading.Event()
        self._thread = threading.Thread()

    def _describe(self) -> str:
        return " > ".join(
            printable(text) + (f" {done / total:.0%}" if total else "") for text, done, total in list(self._tasks)
        )

    def _watch(self) -> None:
        if not sys.stderr.isatty():
            while not self._stop.wait(_LOG_SECONDS):
                print(f"working: {self._describe()}", file=sys.stderr)
        elif not self._stop.wait(_QUIET_SECONDS):
            from rich import progress as bars
            from rich.console import Console

            columns = (
                bars.BarColumn(20),
                bars.TimeElapsedColumn(),
                bars.TextColumn("{task.description}", markup=False),
            )
            with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as shown:
                bar = shown.add_task("", total=None)
                while not self._stop.wait(0.1):
                    _, done, total = [["", 0, None], *self._tasks][-1]
                    shown.tasks[0].total = total
                    shown.update(bar, description=self._describe(), completed=min(done, 0.999 * (total or 0)))

    @contextmanager
    def __call__(self, description: str, total: float | None) -> Iterator[progress.Advance]:
        entry: list[Any] = [description, 0, total]
        if not self._tasks:
            self._stop.clear()
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()
        self._tasks.append(entry)
        try:
            yield lambda amount: entry.__setitem__(1, entry[1] + amount)
        finally:
            self._tasks = [task for task in self._tasks if task is not entry]
            if not self._tasks:
                self._stop.set()
                self._thread.join()


@contextmanager
def showing_progress() -> Iterator[None]:
    token = progress.display.set(_Display())
    try:
        yield
    finally:
        progress.display.reset(token)
