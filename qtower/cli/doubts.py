"""The warnings about how a command's targets were read. They lead its output, whatever the command."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from qtower.support.notices import sending_readings_to


class Doubts:
    def __init__(self) -> None:
        self._by_target: dict[str, Sequence[str]] = {}
        self._shown: set[str] = set()

    def add(self, target: str, warnings: Sequence[str]) -> None:
        self._by_target[target] = warnings

    def take(self) -> list[str]:
        """Those not shown yet. Each has the name of its target, if there are several."""
        is_one = len(self._by_target) == 1
        every = [text if is_one else f"{name}: {text}" for name, texts in self._by_target.items() for text in texts]
        new = [text for text in every if text not in self._shown]
        self._shown.update(new)
        return new

    def is_repeat(self, line: str) -> bool:
        """Whether a line would only say one of them again."""
        return any(line.endswith(text) for texts in self._by_target.values() for text in texts)


_current: ContextVar[Doubts] = ContextVar("doubts")


def doubts() -> Doubts:
    """Those of the running command."""
    return _current.get(None) or Doubts()


@contextmanager
def collecting_doubts() -> Iterator[None]:
    token = _current.set(Doubts())
    try:
        with sending_readings_to(doubts().add):
            yield
    finally:
        _current.reset(token)
