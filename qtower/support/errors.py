"""The two ways in which a request can fail, and help with their messages."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad input, or input past a stated limit. The command line exits with status 2.

    >>> import qtower
    >>> try:
    ...     qtower.load("staene")
    ... except qtower.InputError as error:
    ...     print("steane" in str(error))
    True
    """


class LimitError(InputError):
    """Valid input that is past a stated limit."""


class NotFoundError(LookupError):
    """The thing sought does not exist. The command line exits with status 1.

    >>> import qtower
    >>> try:
    ...     qtower.load("steane", level=3)
    ... except qtower.NotFoundError as error:
    ...     print(str(error)[:26])
    steane has no t at level 3
    """


def suggestion(name: str, known: Iterable[str]) -> str:
    """A clause that offers the known name nearest to `name`, or nothing if none is near."""
    near = difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.55)
    return f"; did you mean {near[0]!r}?" if near else ""


def require_choice(what: str, name: str, known: Sequence[str]) -> None:
    """Refuse a name that is not one of `known`."""
    if name not in known:
        raise InputError(f"unknown {what} {name!r} (choose from {', '.join(known)}){suggestion(name, known)}")


def require_probability(what: str, value: float) -> float:
    """Refuse anything outside [0, 1], NaN included."""
    if not 0 <= value <= 1:
        raise InputError(f"{what} must be a probability in [0, 1], not {value}")
    return float(value)


def require_range(what: str, value: int, low: int, high: int) -> int:
    """Refuse anything but a whole number in [low, high]."""
    if not hasattr(value, "__index__") or not low <= value <= high:
        shown = repr(value) if isinstance(value, str) else value
        raise InputError(f"{what} must be a whole number from {low:,} to {high:,}, not {shown}")
    return int(value)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items as prose: "1, 2 and 3", cut short after `most` of them."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
