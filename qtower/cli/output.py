"""Printing: results on standard output. Users' text is never read as markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from qtower.cli.doubts import doubts
from qtower.support.errors import InputError
from qtower.support.files import write_file

_PIPE_WIDTH = 240
_NARROW_TERMINAL = range(80, 110)


def write_json(value: dict[str, Any]) -> None:
    warnings = doubts().take()
    print(json.dumps({"warnings": warnings, **value} if warnings else value, allow_nan=False))


def printable(text: object) -> str:
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(text))


def _write_doubts(*, aside: bool = False) -> None:
    for warning in doubts().take():
        print(f"warning: {printable(warning)}", file=sys.stderr if aside else sys.stdout)


def write_table(headers: Sequence[str], rows: Iterable[Sequence[object]], first_width: int = 0) -> None:
    """On a terminal too narrow for the table, the first column keeps `first_width`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    _write_doubts()
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0 if first_width else (0, 1, 0, 0))
    for header in headers:
        table.add_column(header, overflow="fold", no_wrap=header == "verdict")
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    if first_width and console.width in _NARROW_TERMINAL:
        table.columns[0].width = first_width
    styles = {"pass": "green", "FAIL": "bold red"}
    for row in rows:
        table.add_row(*(Text(printable(cell), style=styles.get(str(cell), "")) for cell in row))
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def write_lines(*lines: str) -> None:
    """Any warnings about the reading of a target come right under a command's first line."""
    for line in lines:
        if not (line.startswith("warning: ") and doubts().is_repeat(line)):
            print(printable(line))
        _write_doubts()


def write_notes(notes: Iterable[str], *, aside: bool = False) -> None:
    """With `aside`, standard output holds a file's content, and the notes must stay out of it."""
    _write_doubts(aside=aside)
    for note in notes:
        if not doubts().is_repeat(note):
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
        write_lines(f"wrote {path}: {', '.join(figures)}" if figures else f"wrote {path}")
    elif isinstance(content, str):
        sys.stdout.write(content)
    else:
        sys.stdout.buffer.write(content)
