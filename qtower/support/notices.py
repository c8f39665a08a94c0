"""Warnings: the request goes on, but perhaps not as its author meant. The command line prints them itself."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_handler: ContextVar[Callable[[str], None] | None] = ContextVar("handler", default=None)
_listener: ContextVar[Callable[[str, Sequence[str]], None] | None] = ContextVar("listener", default=None)


def warn(message: str) -> None:
    handler = _handler.get()
    if handler is None:
        warnings.warn(message, stacklevel=2)
    else:
        handler(message)


@contextmanager
def sending_warnings_to(handler: Callable[[str], None]) -> Iterator[None]:
    token = _handler.set(handler)
    try:
        yield
    finally:
        _handler.reset(token)


def report_reading(name: str, doubts: Sequence[str]) -> None:
    """A target has been read, with these warnings. In Python they stay on the code, so only a command listens."""
    listener = _listener.get()
    if listener is not None:
        listener(name, doubts)


@contextmanager
def sending_readings_to(listener: Callable[[str, Sequence[str]], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
