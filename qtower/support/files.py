"""Reading users' files within a size limit, and writing files atomically."""

import codecs
import json
import os
import re
import uuid
from pathlib import Path
from typing import Any

from qtower.support.errors import InputError
from qtower.support.limits import MAX_FILE_BYTES, require_at_most

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def exists(path: FilePath) -> bool:
    """Whether anything has this path. A name that no file could have does not exist."""
    try:
        return bool(str(path)) and Path(path).exists()
    except (OSError, ValueError):
        return False


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, or an InputError that says why not."""
    try:
        require_at_most(f"bytes in {path}", Path(path).stat().st_size, MAX_FILE_BYTES)
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    require_at_most(f"bytes in {path}", len(data), MAX_FILE_BYTES)
    return data


def decode_text(data: bytes, name: FilePath) -> str:
    """Text with Unix line ends, from whichever encoding the bytes mark.

    Every format read here keeps its data in ASCII, so a legacy code page can only garble a comment.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) * 3 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{name} is not a text file, nor any binary format that qtower reads")
    for old, new in (("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return re.sub(r"(?m)^```[\w-]*[ \t]*$", "", text.rstrip("\x1a"))  # a fence, pasted from Markdown


def read_text(path: FilePath) -> str:
    return decode_text(read_bytes(path), path)


def parse_json(text: str, name: FilePath) -> Any:
    """JSON in which no object repeats a key: the usual last-one-wins would lose data silently. 1.0 is 1."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise ValueError(f"the key {key!r} appears twice")
            result[key] = value
        return result

    def number(digits: str) -> float:
        value = float(digits)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    try:
        return json.loads(text, object_pairs_hook=unique, parse_float=number)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from error


def require_writable(path: FilePath) -> None:
    """Refuse an output path before the work that would fill it."""
    if exists(path) and Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a directory")
    if not exists(Path(path).parent) or not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: there is no directory {Path(path).parent}")


def write_file(path: FilePath, content: str | bytes) -> None:
    """Replace a file in one step, so that a crash leaves either the old content or the new."""
    require_writable(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe must not be replaced
            Path(path).write_bytes(data)
            return
        final = Path(path).resolve()
        draft = final.with_name(f".qtower-{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if final.exists():
                draft.chmod(final.stat().st_mode)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def one_line(text: str) -> str:
    """Users' text made safe for a comment: printable ASCII with no line breaks."""
    return "".join(c if " " <= c <= "~" else "?" for c in text)
