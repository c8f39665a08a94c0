"""A device's results in any of Qiskit's shapes, as counts whose keys are split into registers.

A key shows the last register first, and bit 0 of each register last.
"""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from qtower.support.errors import InputError, listing
from qtower.support.files import parse_json, read_text

Sizes = dict[str, int]  # of each register, in the order of a key
X_BASIS, Y_BASIS, BELL_BASIS = "X", "Y", "bell"
DATA_REGISTERS = {X_BASIS: "readout_x", Y_BASIS: "readout_y", BELL_BASIS: "readout_bell"}
BY_BASIS = 'give the result of both circuits, two files of counts, or {"X": counts, "Y": counts}'


class Histogram(NamedTuple):
    """The shots of one circuit. `sizes` and `basis` are None where the result does not name them."""

    counts: Mapping[object, object]
    sizes: Sizes | None = None
    basis: str | None = None


def read_counts(path: str | os.PathLike[str]) -> object:
    """JSON, or a dictionary as Python prints it."""
    text = read_text(path).strip()
    if re.fullmatch(r"\{(\s*'[0-9a-fx ]+'\s*:\s*[0-9]+\s*,?)*\s*\}", text):
        text = re.sub(r",\s*\}", "}", text.replace("'", '"'))
    content = parse_json(text, path)
    if not isinstance(content, dict | list):
        raise InputError('a counts file must hold a JSON object such as {"0 0000": 950, "0 0010": 50}')
    return content


def _declared(registers: object) -> Sizes | None:
    """From Qiskit's `creg_sizes`, which lists the registers in the order of their declaration."""
    if not registers:
        return None
    if not isinstance(registers, list | tuple) or not all(
        isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[1], int) and 0 <= item[1] < 2**20
        for item in registers
    ):
        raise InputError('creg_sizes must list the name and size of each register, as in [["checks", 4], ...]')
    return {str(name): size for name, size in reversed(registers) if size}


def _named(counts: Mapping[object, object], sizes: Sizes | None, basis: str | None) -> Histogram:
    shown = next((found for found, register in DATA_REGISTERS.items() if register in (sizes or ())), None)
    if shown and basis and shown != basis:
        raise InputError(f"the result given for the {basis} basis is that of the {shown} basis")
    return Histogram(counts, sizes, shown or basis)


def _of_mapping(result: Mapping[object, object], basis: str | None) -> Iterator[Histogram]:
    header, data = result.get("header"), result.get("data")
    if any(key in result for key in DATA_REGISTERS):
        for key, part in result.items():
            if key not in DATA_REGISTERS or basis not in (None, key):
                raise InputError(f"the counts have the key {str(key)[:60]!r} where it does not belong: {BY_BASIS}")
            yield from histograms(part, str(key))
    elif isinstance(result.get("results"), list):  # from Result.to_dict
        yield from histograms(result["results"], basis)
    elif isinstance(data, Mapping) and isinstance(data.get("counts"), Mapping):  # and one experiment of that
        registers = header.get("creg_sizes") if isinstance(header, Mapping) else None
        yield _named(data["counts"], _declared(registers), basis)
    elif isinstance(counts := result.get("counts"), Mapping) and "creg_sizes" in result:
        yield _named(counts, _declared(result["creg_sizes"]), basis)
    elif isinstance(counts, Mapping | list):
        yield from histograms(counts, basis)
    elif any(isinstance(part, Mapping) for part in result.values()):
        raise InputError(
            "separate counts for each register do not show which shots the checks reject: give the whole result, "
            "or counts whose keys have every register"
        )
    else:
        yield _named(result, _declared(getattr(result, "creg_sizes", None)), basis)


def histograms(result: object, basis: str | None = None) -> Iterator[Histogram]:
    """Those in a file, a mapping, a Result, a SamplerV2 result or a list of such. `basis` is what the user said."""
    if isinstance(result, str | os.PathLike):
        result = read_counts(result)
    data = getattr(result, "data", result)
    arrays = dict(data.items()) if hasattr(data, "items") and not isinstance(data, dict) else {}
    if arrays and all(hasattr(array, "get_bitstrings") for array in arrays.values()):  # one pub of SamplerV2
        shots = zip(*(array.get_bitstrings() for array in arrays.values()), strict=True)
        sizes = {name: array.num_bits for name, array in arrays.items()}
        yield _named(dict(Counter(map(" ".join, shots))), sizes, basis)
    elif hasattr(result, "get_counts"):
        yield from histograms(result.get_counts(), basis)
    elif isinstance(result, Mapping):
        yield from _of_mapping(result, basis)
    elif isinstance(result, Iterable) and not isinstance(result, bytes | np.ndarray):
        for part in result:
            if isinstance(part, str):
                raise InputError('give counts, as in {"0 0000": 950}, not a list of single shots or names')
            yield from histograms(part, basis)
    else:
        raise InputError(f"cannot read counts from {type(result).__name__}: give counts, or the result of a run")


def whole_shots(key: object, count: object) -> int:
    if isinstance(count, bool) or not isinstance(count, Real) or not (0 <= float(count) < 2**63) or float(count) % 1:
        raise InputError(f"the count of {key!r} is {count!r}, not a whole number of shots")
    return int(float(count))


class Key(NamedTuple):
    """A key's bits, and the lengths of its groups. A hexadecimal key shows no lengths, and no leading zeros."""

    text: str
    bits: str
    lengths: tuple[int, ...]

    def fits(self, sizes: Sizes) -> bool:
        total = sum(sizes.values())
        if not self.lengths:
            return len(self.bits) <= total
        return self.lengths in ((total,), tuple(size for size in sizes.values() if size))

    def split(self, sizes: Sizes) -> dict[str, int]:
        """Each register as a number, whose bit i is its bit i."""
        if not self.fits(sizes):
            registers = listing(f"{size} in {name}" for name, size in sizes.items())
            raise InputError(f"{self.described}, but its circuit has {registers}")
        rest, found = int(self.bits, 2), {}
        for name, size in reversed(sizes.items()):
            rest, found[name] = divmod(rest, 1 << size)
        return found

    @property
    def described(self) -> str:
        return f"the key {self.text!r} has {listing(self.lengths or [len(self.bits)])} bits"


def read_key(key: object) -> Key:
    text = hex(int(key)) if isinstance(key, Integral) else str(key).strip()
    if re.fullmatch("0x[0-9a-fA-F]+", text):
        return Key(text[:60], f"{int(text, 16):b}", ())
    groups = text.replace("_", "").split()
    if not groups or "".join(groups).strip("01"):
        raise InputError(f"{text[:60]!r} is not a key of counts: expected the bits of each register, as in '0 0010'")
    return Key(text[:60], "".join(groups), tuple(map(len, groups)))
