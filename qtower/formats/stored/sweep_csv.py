"""Sweep results, in sinter's CSV. Rows are only ever appended, and rows with one strong_id add up."""

import csv
import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qtower.support.display import shows
from qtower.support.errors import InputError, listing
from qtower.support.files import FilePath, decode_text, exists, read_bytes, replace_file, require_writable
from qtower.support.notices import warn

VERSION = 1
# An id hashes the metadata, so a key is there only if its option is in use.
# A row of a circuit file counts its shots under this and a hash.
CIRCUIT_MARK = "circuit-"
DERIVED_MARK = "derived-test"  # a row counts its shots under this too, if its errors are those of a derived test
_SUMMED = ("shots", "errors", "discards", "seconds")
_MOST_TITLE_LINES = 20
_COLUMNS = (*_SUMMED, "decoder", "strong_id", "json_metadata")


@shows("target noise decoder shots discards errors", "seconds strong_id")
@dataclass(frozen=True, kw_only=True)
class SweepRow:
    """The totals for one circuit. `decoder` is the engine, and `json_metadata` the target, form and noise."""

    shots: int
    errors: int
    discards: int
    seconds: float
    decoder: str
    strong_id: str
    json_metadata: Any
    custom_counts: dict[str, int] = field(default_factory=dict)

    @property
    def target(self) -> str:
        return str(self.json_metadata.get("target")) if isinstance(self.json_metadata, dict) else ""

    @property
    def noise(self) -> dict[str, float]:
        """The rates that are not 0."""
        data = self.json_metadata if isinstance(self.json_metadata, dict) else {}
        return {key: rate for key, rate in data.items() if rate and (key == "p" or key.startswith("p_"))}

    def __add__(self, other: "SweepRow") -> "SweepRow":
        sums = {key: getattr(self, key) + getattr(other, key) for key in _SUMMED}
        keys = {**self.custom_counts, **other.custom_counts}
        custom = {key: self.custom_counts.get(key, 0) + other.custom_counts.get(key, 0) for key in keys}
        return replace(self, **sums, custom_counts=custom)


def _line(row: SweepRow) -> str:
    import sinter

    return f"{sinter.TaskStats(**{**vars(row), 'custom_counts': Counter(row.custom_counts)}).to_csv_line()}\n"


def _count(cells: dict[str, str], key: str) -> int:
    text = cells[key].removesuffix(".0")
    if not text.isdecimal():
        raise ValueError(f"{key} is {cells[key]!r}, not a whole number written in full")
    return int(text)


def _row(cells: dict[str, str]) -> SweepRow:
    custom = json.loads(cells.get("custom_counts") or "{}")
    if not isinstance(custom, dict) or not all(isinstance(value, int) for value in custom.values()):
        raise ValueError("custom_counts is not a JSON object of counts")
    row = SweepRow(
        shots=_count(cells, "shots"),
        errors=_count(cells, "errors"),
        discards=_count(cells, "discards"),
        seconds=float(cells["seconds"].replace(",", ".")),
        decoder=cells["decoder"],
        strong_id=cells["strong_id"],
        json_metadata=json.loads(cells["json_metadata"]),
        custom_counts=custom,
    )
    if row.errors + row.discards > row.shots or not row.seconds >= 0:
        raise ValueError("the errors and discards add up to more than the shots, or the seconds are negative")
    if not re.fullmatch("[!-~]+", row.strong_id):
        raise ValueError(f"strong_id is {row.strong_id[:40]!r}, which is not a hash")
    version = row.json_metadata.get("qtower", VERSION) if isinstance(row.json_metadata, dict) else VERSION
    if version != VERSION:
        raise ValueError(f"this row is in format version {version}, and this qtower reads {VERSION}; upgrade qtower")
    return row


def _parse(text: str, name: FilePath) -> list[SweepRow]:
    """Every row. A last line that was cut short by a kill is left out."""
    header: list[str] = []
    lines, delimiter, rows = text.split("\n"), ",", []
    for number, line in enumerate(lines, 1):
        try:
            if not header:
                delimiter = max(",;\t", key=line.count)
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
            if set(_COLUMNS) <= {cell.lower() for cell in cells}:
                header = [cell.lower() for cell in cells]
            elif header and any(cells) and not line.startswith("#"):
                if len(cells) < len(_COLUMNS) or any(cells[len(header) :]):
                    raise ValueError(f"it has {len(cells)} fields, and the header has {len(header)}")
                rows.append(_row(dict(zip(header, cells + [""] * len(header), strict=False))))
            elif not header and number > _MOST_TITLE_LINES:
                break
        except (ValueError, RecursionError, csv.Error) as error:
            if number < len(lines) or (line.count('"') % 2 == 0 and line.rstrip().endswith(('}",', '}"'))):
                raise InputError(f"{name}, line {number}: {error}") from error
    if not header and text.strip():
        raise InputError(f"{name} is not a sweep CSV: it has no header with {listing(_COLUMNS)}")
    return rows


def totals(rows: list[SweepRow]) -> dict[str, SweepRow]:
    found: dict[str, SweepRow] = {}
    for row in rows:
        if row.strong_id in found and found[row.strong_id].json_metadata != row.json_metadata:
            raise InputError(f"two rows have the strong_id {row.strong_id} but different metadata")
        found[row.strong_id] = found[row.strong_id] + row if row.strong_id in found else row
    return found


def read_sweep(path: FilePath) -> list[SweepRow]:
    return list(totals(_parse(decode_text(read_bytes(path), path), path)).values())


class SweepFile:
    """An open sweep file: the totals so far, and a way to add to them."""

    def __init__(self, path: Path) -> None:
        import sinter

        self._path = path
        data = read_bytes(path) if exists(path) else b""
        rows = _parse(decode_text(data, path), path)
        self.totals = totals(rows)
        header = f"{sinter.CSV_HEADER}\n".encode()
        if not data.startswith(header):  # new, or saved by a spreadsheet, whose own additions the copy keeps
            if data.strip():
                copy = path.with_name(f"{path.name}.{hashlib.sha256(data).hexdigest()[:8]}.bak")
                replace_file(copy, data)
                warn(f"{path} is rewritten in sinter's layout; its old content is kept in {copy}")
            replace_file(path, header + "".join(map(_line, rows)).encode())
        elif not data.endswith(b"\n"):  # the last row is whole, or was cut short by a kill
            whole = data[: data.rindex(b"\n") + 1]
            replace_file(path, data + b"\n" if len(_parse(decode_text(whole, path), path)) < len(rows) else whole)

    def append(self, row: SweepRow) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(_line(row).encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from error
        self.totals = totals([*self.totals.values(), row])


@contextmanager
def open_sweep(path: FilePath) -> Iterator[SweepFile]:
    """Hold a sweep file against other sweeps, which would count its batches twice."""
    from filelock import FileLock, Timeout

    require_writable(path)
    if exists(path) and not Path(path).is_file():
        raise InputError(f"a sweep resumes from its output, so {path} must be a regular file")
    real = Path(path).resolve()
    lock = FileLock(real.with_name(f".{real.name}.lock"), timeout=0)
    try:
        lock.acquire()
    except Timeout as error:
        raise InputError(f"another sweep is writing to {path}") from error
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    try:
        yield SweepFile(Path(path))
    finally:
        with suppress(OSError):  # Windows removes it on release instead
            Path(lock.lock_file).unlink()
        lock.release()
