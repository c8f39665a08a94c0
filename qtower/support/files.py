"""Reading users' files within a size limit, and writing files atomically."""

import codecs
import filecmp
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO

from qtower.support.errors import InputError
from qtower.support.limits import MAX_FILE_BYTES, require_at_most
from qtower.support.notices import warn
from qtower.support.suffixes import HEAD_BYTES, contradiction

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)


def _identity(status: os.stat_result) -> tuple[int, int]:
    """The same for every name of a file, through links of either kind."""
    return status.st_dev, status.st_ino


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """One request: a command, or a call of a public function. No output of it destroys a file that it read."""
    outer = _inputs.get()
    token = _inputs.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _inputs.reset(token)


def exists(path: FilePath) -> bool:
    """Whether anything has this path. A name that no file could have does not exist."""
    try:
        return bool(str(path)) and Path(path).exists()
    except (OSError, ValueError):
        return False


def _require_name(path: FilePath) -> None:
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} cannot be the name of a file")


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, or an InputError that says why not."""
    _require_name(path)
    try:
        require_at_most(f"bytes in {path}", Path(path).stat().st_size, MAX_FILE_BYTES)
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
            inputs = _inputs.get()
            if inputs is not None:
                inputs.add(_identity(os.fstat(file.fileno())))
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


def json_number(digits: str) -> float:
    value = float(digits)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def parse_json(text: str, name: FilePath) -> Any:
    """JSON in which no object repeats a key: the usual last-one-wins would lose data silently. 1.0 is 1."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise ValueError(f"the key {key!r} appears twice")
            result[key] = value
        return result

    try:
        return json.loads(text, object_pairs_hook=unique, parse_float=json_number)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from error


def require_writable(path: FilePath) -> None:
    """Refuse an output path before the work that would fill it."""
    _require_name(path)
    if exists(path) and Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a directory")
    if not exists(Path(path).parent) or not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: there is no directory {Path(path).parent}")


@contextmanager
def _replacing(path: FilePath, before_replacing: Callable[[Path], None] | None = None) -> Iterator[BinaryIO]:
    """A draft that takes the place of `path` in one step, so that a crash leaves either the old content or the new."""
    require_writable(path)
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe must not be replaced
            with Path(path).open("wb") as stream:
                yield stream
            return
        final = Path(path).resolve()
        draft = final.with_name(f".qtower-{os.urandom(16).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if final.exists():
                draft.chmod(final.stat().st_mode)
            if before_replacing is not None:
                before_replacing(draft)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def replace_file(path: FilePath, content: bytes) -> None:
    """Write atomically, with none of the guards of `writing`: for a file that is meant to be read and rewritten."""
    with _replacing(path) as file:
        file.write(content)


def _keep_copy(path: Path) -> Path:
    """Copy a file to NAME.bak, or to NAME.2.bak and so on: an earlier copy is never lost."""
    content = path.read_bytes()
    copy, number = path.with_name(f"{path.name}.bak"), 1
    while os.path.lexists(copy):
        if not copy.is_symlink() and copy.is_file() and filecmp.cmp(path, copy, shallow=False):
            return copy
        number += 1
        copy = path.with_name(f"{path.name}.{number}.bak")
    with _replacing(copy, lambda draft: draft.chmod(path.stat().st_mode)) as file:
        file.write(content)
    return copy


def _guard(path: Path, draft: Path) -> None:
    with draft.open("rb") as file:
        mismatch = contradiction(path, file.read(HEAD_BYTES))
    if mismatch is not None:
        warn(mismatch)
    was_read = path.exists() and _identity(path.stat()) in (_inputs.get() or ())
    if was_read and not filecmp.cmp(path, draft, shallow=False):
        warn(f"{path} is both an input and the output; its old content is kept in {_keep_copy(path)}")


def writing(path: FilePath) -> AbstractContextManager[BinaryIO]:
    """An output, written atomically. A file that this request read is first copied; a misleading suffix is reported."""
    return _replacing(path, lambda draft: _guard(Path(path), draft))


def write_file(path: FilePath, content: str | bytes) -> None:
    """As `writing`, for content that is all in hand."""
    with writing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def one_line(text: str) -> str:
    """Users' text made safe for a comment: printable ASCII with no line breaks."""
    return "".join(c if " " <= c <= "~" else "?" for c in text)
