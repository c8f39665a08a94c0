"""The one way in for matrices: a file's format is told by its content, and a Python object by its attributes."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from qtower.formats.matrices import json_codes
from qtower.formats.matrices.arrays import binary_format, read_arrays
from qtower.formats.matrices.dense_text import read_matrix_text
from qtower.formats.matrices.lines import plain_lines
from qtower.formats.matrices.objects import read_object
from qtower.formats.matrices.pauli import looks_like_paulis, read_pauli_text
from qtower.formats.matrices.sheet import Layout, Role, Sheet
from qtower.formats.matrices.sparse_text import (
    looks_like_alist,
    looks_like_matrix_market,
    read_alist,
    read_matrix_market,
)
from qtower.formats.matrices.supports import read_supports
from qtower.support.errors import InputError
from qtower.support.files import decode_text, read_bytes

_PLAIN = Layout()
_CONTENTS = {
    "npy": "an npy array",
    "npz": "an npz archive",
    "mat": "MATLAB variables",
    "mtx": "a MatrixMarket matrix",
    "alist": "an alist",
    "json": "a saved code",
    "stim": "a stim circuit",
    "qasm": "OpenQASM",
    "qpy": "a QPY circuit",
    "pauli": "Pauli strings",
    "text": "a matrix as text",
}
# What a file may hold, for each suffix that says anything.
_EXPECTED = {
    **{suffix: {suffix} for suffix in ("npy", "npz", "mtx", "alist", "pauli", "stim", "qasm", "qpy")},
    "mat": {"mat", "text"},  # Octave writes text
    "json": {"json", "text", "pauli"},
    "csv": {"text", "pauli"},
    "txt": {"text", "pauli", "mtx", "alist", "json", "stim", "qasm"},
}


def suffix_warnings(name: str, content: str) -> tuple[str, ...]:
    suffix = Path(name).suffix.lower()
    if content in _EXPECTED.get(suffix[1:], {content}):
        return ()
    return (f"{name} ends in {suffix}, but it holds {_CONTENTS[content]}, and was read as that",)


def _parse_text(text: str, name: str, layout: Layout) -> tuple[str, list[Sheet]]:
    """The kind of content, and its matrices."""
    if not text.strip():
        raise InputError(f"{name} is empty")
    if looks_like_matrix_market(text):
        return "mtx", [read_matrix_market(text, name)]
    if not layout.supports and looks_like_alist(text):
        return "alist", [read_alist(text, name)]
    lines = plain_lines(text)
    if looks_like_paulis(lines):
        return "pauli", read_pauli_text(lines, name, layout.one_based)
    if layout.supports:
        return "text", read_supports(lines, name, layout.one_based)
    try:
        return "text", read_matrix_text(lines, name)
    except InputError:
        if Path(name).suffix.lower() != ".alist":
            raise
    return "alist", [read_alist(text, name)]


def _parse_other_text(text: str, name: str, layout: Layout) -> tuple[str, list[Sheet]]:
    """Text that holds no JSON record. If it was meant to, its syntax is the cause of a refusal."""
    try:
        return _parse_text(text, name, layout)
    except InputError as error:
        cause = json_codes.syntax_error(text, name)
        if cause is None:
            raise
        raise InputError(f"{cause}; and as plain text, {error}") from None


def _parse_record(text: str, record: json_codes.Record, name: str, layout: Layout) -> tuple[str, list[Sheet]]:
    if json_codes.has_columns(record):
        content, sheets = "text", [json_codes.read_columns(record, name)]
    else:
        content, sheets = _parse_text(json_codes.matrix_text(text, record, layout.supports), name, layout)
    return content, [json_codes.with_other_fields(sheets[0], record, name, layout.supports), *sheets[1:]]


def require_no_index(layout: Layout, name: str) -> None:
    """For a target that is one thing."""
    if layout.index:
        raise InputError(f"--index picks one of several codes in a JSON file, and {name} is just one")


def parse_sheets(data: bytes, name: str, layout: Layout = _PLAIN) -> list[Sheet]:
    content = binary_format(data, name)
    text = "" if content else decode_text(data, name)
    records = json_codes.json_records(text, name, layout.supports)
    if records:
        content, sheets = _parse_record(text, json_codes.chosen_record(records, layout.index, name), name, layout)
    else:
        require_no_index(layout, name)
        content, sheets = (content, read_arrays(data, name)) if content else _parse_other_text(text, name, layout)
    first, *others = sheets
    return [replace(first, warnings=(*first.warnings, *suffix_warnings(name, content))), *others]


def read_sheets(source: object, default_name: str, layout: Layout = _PLAIN) -> list[Sheet]:
    """The matrices in a file or a Python object."""
    if isinstance(source, str | os.PathLike):
        return parse_sheets(read_bytes(source), str(source), layout)
    if isinstance(source, list | tuple | np.ndarray) and np.iterable(source) and len(source):
        if all(isinstance(item, str) for item in source):
            return parse_sheets("\n".join(source).encode(errors="replace"), default_name, layout)
        if layout.supports and all(map(np.iterable, source)):
            text = "\n".join(" ".join(map(str, row)) for row in source)
            return parse_sheets(text.encode(errors="replace"), default_name, layout)
    if json_codes.is_published(source):
        return parse_sheets(json_codes.as_text(source, default_name).encode(), default_name, layout)
    require_no_index(layout, default_name)
    return read_object(source, default_name)


def read_one(source: object, what: str, role: Role = Role.UNKNOWN, layout: Layout = _PLAIN) -> Sheet:
    """The only matrix in a source, or the one with this role."""
    sheets = read_sheets(source, what, replace(layout, index=None))
    warnings = tuple(warning for sheet in sheets for warning in sheet.warnings)
    sheets = [sheet for sheet in sheets if sheet.matrix.shape[0]] or sheets
    chosen = sheets if len(sheets) == 1 else [sheet for sheet in sheets if role and sheet.role == role]
    name = str(source) if isinstance(source, str | os.PathLike) else what
    if len(chosen) != 1:
        raise InputError(f"{name} holds {len(sheets)} matrices, and {what} takes one")
    if role == Role.LX and chosen[0].role in (Role.HZ, Role.LZ):
        raise InputError(f"{name} holds Z operators, and {what} takes the X logicals")
    return replace(chosen[0], role=role, is_display_basis=False, warnings=warnings)
