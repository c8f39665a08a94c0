"""Codes in JSON objects. Only the fields that hold matrices are read, and a file may hold several codes.

Two published shapes describe a protocol for T gates, with its number of outputs: `columns` with `k` (Jain, Wills and
Singh's catalogue), and `generator_matrix_rows` with `q` (Wills, Jain and Singh's classification).
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from qtower.algebra import gf2
from qtower.formats.matrices.sheet import Sheet, role_of
from qtower.support.errors import InputError, listing
from qtower.support.files import json_number, parse_json
from qtower.support.limits import MAX_QUBITS, require_at_most

_COLUMNS = "columns"
_OUTPUTS_BY_SHAPE = {_COLUMNS: "k", "generator_matrix_rows": "q"}
_SHOWN_FIELDS = ("name", "index", "n", "k", "q", "d", "d_Z")
_MOST_SHOWN = 12
_START = re.compile(r'\s*(?:\[\s*)?\{\s*"')
_GAP = re.compile(r"[\s,:]*")
_DECODER = json.JSONDecoder(parse_float=json_number)


class Field(NamedTuple):
    value: Any
    start: int  # of its key, in the text
    value_start: int
    end: int


Record = dict[str, Field]


def _items(text: str, start: int) -> Iterator[tuple[Any, int, int]]:
    """Each value from here to the next closing bracket, with its start and end. An object's keys count as values."""
    while True:
        gap = _GAP.match(text, start)
        assert gap is not None
        start = gap.end()
        if text[start : start + 1] in ("", "]", "}"):
            return
        value, end = _DECODER.raw_decode(text, start)
        yield value, start, end
        start = end


def _fields(text: str, start: int) -> Record:
    items = list(_items(text, start + 1))
    pairs = zip(items[::2], items[1::2], strict=True)
    return {key: Field(value, key_start, at, end) for (key, key_start, _), (value, at, end) in pairs}


def _is_row(item: Any) -> bool:
    """Mostly bits or Pauli letters, so that a row with a slip in it is refused and not passed over."""
    if isinstance(item, str):
        return len(item) > 1 and 3 * len(re.findall(r"[01IXYZ_. ,|*+-]|(?<=[XYZ_])[0-9]+", item)) >= 2 * len(item)
    return isinstance(item, list) and len(item) > 0 and 3 * sum(entry in (0, 1) for entry in item) >= 2 * len(item)


def _holds_matrix(key: str, value: Any, supports: bool) -> bool:
    if isinstance(value, dict | str):
        return bool(role_of(key)) and (isinstance(value, dict) or _is_row(value))
    if not isinstance(value, list):
        return False
    if role_of(key) or key in _OUTPUTS_BY_SHAPE:
        return True
    rows = sum(_is_row(item) or (supports and isinstance(item, list)) for item in value)
    return rows > 0 and 2 * rows >= len(value)


def _records(text: str, start: int, supports: bool) -> Iterator[Record]:
    """The outermost objects, in the object or list that starts here, that have a matrix among their fields."""
    if text[start] == "[":
        inner = [(value, at) for value, at, _ in _items(text, start + 1)]
    else:
        fields = _fields(text, start)
        if any(_holds_matrix(key, field.value, supports) for key, field in fields.items()):
            yield fields
            return
        inner = [(field.value, field.value_start) for field in fields.values()]
    for value, at in inner:
        if isinstance(value, dict) or (isinstance(value, list) and any(isinstance(item, dict) for item in value)):
            yield from _records(text, at, supports)


def json_records(text: str, name: str, supports: bool = False) -> list[Record]:
    """The codes in JSON text, or in one object a line. None are found in any other text."""
    if not _START.match(text):
        return []
    try:
        tops = [(start, end) for _, start, end in _items(text, 0)]
    except (ValueError, RecursionError):
        return []
    if text[tops[-1][1] :].strip() or any(text[start] not in "[{" for start, _ in tops):
        return []
    for start, end in tops:
        parse_json(text[start:end], name)  # which refuses a repeated key
    try:
        return [record for start, _ in tops for record in _records(text, start, supports)]
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None


def syntax_error(text: str, name: str) -> str | None:
    """What is wrong with text that starts as a JSON object, and is not valid JSON."""
    try:
        if _START.match(re.sub(r"(?m)^\s*(?:#|//).*", "", text[:4000])) and text.rstrip()[-1:] in ("]", "}"):
            parse_json(text, name)
    except InputError as error:
        return str(error)
    return None


def _described(number: int, record: Record) -> str:
    values = {key: record[key].value for key in _SHOWN_FIELDS if key in record}
    shown = ", ".join(f"{key} {str(value)[:30]}" for key, value in values.items() if isinstance(value, int | str))
    return f"{number} ({shown})" if shown else str(number)


def chosen_record(records: list[Record], index: int | None, name: str) -> Record:
    if index is None and len(records) == 1:
        return records[0]
    if index is None or not 0 <= index < len(records):
        choices = listing((_described(number, record) for number, record in enumerate(records)), _MOST_SHOWN)
        held = "1 code" if len(records) == 1 else f"{len(records):,} codes"
        wrong = "" if index is None else f", and none at --index {index}"
        raise InputError(f"{name} holds {held}{wrong}; --index picks one by its place, counted from 0: {choices}")
    return records[index]


def _shape(record: Record) -> str | None:
    return next((key for key in _OUTPUTS_BY_SHAPE if key in record and isinstance(record[key].value, list)), None)


def _matrix_keys(record: Record, supports: bool) -> list[str]:
    shape = _shape(record)
    return [shape] if shape else [key for key, field in record.items() if _holds_matrix(key, field.value, supports)]


def matrix_text(text: str, record: Record, supports: bool) -> str:
    """A record's matrices and nothing else, each on the lines that it had in the file."""
    parts, done = ["{"], 0
    for key in _matrix_keys(record, supports):
        field = record[key]
        parts += ["," if done else "", "\n" * text.count("\n", done, field.start), text[field.start : field.end]]
        done = field.end
    return "".join(parts) + "}"


def _count(record: Record, key: str, name: str) -> int | None:
    value = record[key].value if key in record else None
    if value is not None and (type(value) is not int or not 0 < value <= MAX_QUBITS):
        raise InputError(f'{name}: "{key}" must be a positive whole number, not {str(value)[:30]!r}')
    return value


def has_columns(record: Record) -> bool:
    return _shape(record) == _COLUMNS


def read_columns(record: Record, name: str) -> Sheet:
    """Each column lists the rows in which it has a 1, counted from 0."""
    columns, rows = record[_COLUMNS].value, _count(record, "N", name)
    require_at_most(f"columns in {name}", len(columns), MAX_QUBITS)
    for number, column in enumerate(columns, 1):
        where = f"{name}: column {number} is {str(column)[:40]}"
        if not isinstance(column, list) or not all(type(row) is int and 0 <= row < MAX_QUBITS for row in column):
            raise InputError(f"{where}, and not a list of rows such as [0, 2, 3]")
        if len(set(column)) < len(column):
            raise InputError(f"{where}, which names a row twice; each must list the rows in which it has a 1")
        if rows is not None and max(column, default=0) >= rows:
            raise InputError(f'{where}, but "N" says that the rows are 0 to {rows - 1}')
    used = {row for column in columns for row in column}
    if 0 not in used:
        raise InputError(f"{name}: no column names row 0, and the rows must be counted from 0")
    return Sheet(gf2.transpose(gf2.from_supports([sorted(column) for column in columns], rows or max(used) + 1)))


def with_other_fields(sheet: Sheet, record: Record, name: str, supports: bool) -> Sheet:
    """A record's first matrix, with the number of outputs of a published shape, and a note of what was not read."""
    shape, read = _shape(record), _matrix_keys(record, supports)
    if shape is not None:
        length = _count(record, "n", name)
        if length not in (None, sheet.matrix.shape[1]):
            raise InputError(f'{name}: "n" is {length}, but the matrix has {sheet.matrix.shape[1]} columns')
        outputs = _count(record, _OUTPUTS_BY_SHAPE[shape], name)
        if outputs is not None and outputs > sheet.matrix.shape[0]:
            raise InputError(f"{name} gives {outputs} outputs, but its matrix has {sheet.matrix.shape[0]} rows")
        sheet = replace(sheet, outputs=outputs)
        read += ["n", _OUTPUTS_BY_SHAPE[shape], *(["N"] if shape == _COLUMNS else [])]
    unread = [json.dumps(key[:30]) for key in record if key not in read]
    return replace(sheet, notes=(f"of the JSON fields, these were not read: {listing(unread)}",)) if unread else sheet


def is_published(value: object) -> bool:
    """Whether a Python object is one code of a published shape, as `json.load` gives it."""
    return isinstance(value, dict) and any(key in value for key in _OUTPUTS_BY_SHAPE)


def as_text(value: object, name: str) -> str:
    try:
        return json.dumps(value, default=lambda item: item.tolist())
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{name} must hold only what JSON can: lists, numbers and strings") from None
