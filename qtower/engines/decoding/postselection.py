"""Which checks reject a shot. The others go to the decoder, if there is one."""

import re
from math import isfinite

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit, DetectorNote
from qtower.support.errors import InputError

_FORMS = "all, none, marked, numbers such as 0-24,30, or values of a coordinate such as c5=-9,0,missing"
_SINTERS_COORDINATE = 3  # counted from 0


def _coordinate(circuit: Circuit, place: int) -> Array:
    """For each check, or nan where it has none."""
    notes = circuit.detector_notes or [DetectorNote()] * circuit.checks.shape[0]
    return np.array([note.coordinates[place] if len(note.coordinates) > place else np.nan for note in notes])


def _by_values(values: Array, words: list[str], which: str) -> Array:
    mask = np.zeros(len(values), np.bool_)
    for word in words:
        if word == "missing":
            mask |= np.isnan(values)
            continue
        try:
            value = float(word)
        except ValueError:
            value = np.nan
        if not isfinite(value):
            raise InputError(f"--postselect {which[:60]}: {word[:20]!r} is neither a number nor the word missing")
        mask |= values == value
    return mask


def _by_numbers(circuit: Circuit, which: str) -> Array:
    mask = np.zeros(circuit.checks.shape[0], np.bool_)
    for word in which.split(","):
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
        if not match:
            raise InputError(f"--postselect takes {_FORMS}; not {which[:60]!r}")
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise InputError(f"--postselect: the range {word} runs backwards")
        if last >= len(mask):
            raise InputError(
                f"--postselect: {circuit.name} has {len(mask):,} detectors, counted from 0, and no {last:,}"
            )
        mask[first : last + 1] = True
    return mask


def rejecting_checks(circuit: Circuit, which: str) -> Array:
    """A mask of the checks."""
    which = ",".join(word.strip() for word in which.split(","))
    if which in ("all", "none"):
        return np.full(circuit.checks.shape[0], which == "all")
    if which == "marked":
        mask: Array = np.nan_to_num(_coordinate(circuit, _SINTERS_COORDINATE)) != 0
        if not mask.any():
            raise InputError(f"--postselect marked: no detector of {circuit.name} has a fourth coordinate other than 0")
        return mask
    match = re.fullmatch(r"c([1-9][0-9]?)\s*=\s*(.*)", which)
    if not match:
        return _by_numbers(circuit, which)
    mask = _by_values(_coordinate(circuit, int(match[1]) - 1), match[2].split(","), which)
    if not mask.any():
        raise InputError(f"--postselect {which[:60]}: no detector of {circuit.name} has such a coordinate")
    return mask
