"""A device's counts, to acceptance and error."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real

import numpy as np

from qtower.engines.counts import Counts
from qtower.hardware.readout.bases import BASES, DATA_REGISTERS
from qtower.support.errors import InputError, listing
from qtower.support.files import parse_json, read_text


def read_counts(path: str | os.PathLike[str]) -> object:
    """JSON, or a dictionary as Python prints it."""
    text = read_text(path).strip()
    if re.fullmatch(r"\{(\s*'[0-9a-fx ]+'\s*:\s*[0-9]+\s*,?)*\s*\}", text):
        text = re.sub(r",\s*\}", "}", text.replace("'", '"'))
    return parse_json(text, path)


def is_by_basis(result: object) -> bool:
    return isinstance(result, Mapping) and any(basis in result for basis in BASES)


def _histograms(result: object) -> Iterator[Mapping[object, object]]:
    """Counts keyed as Qiskit prints them: `outputs`, then `checks`, each with bit 0 last."""
    if isinstance(result, str | os.PathLike):
        result = read_counts(result)
        if not isinstance(result, dict | list):
            raise InputError('a counts file must hold a JSON object such as {"0 0000": 950, "0 0010": 50}')
    data = getattr(result, "data", result)
    if hasattr(data, "outputs") and hasattr(data.outputs, "get_bitstrings"):  # one pub of a SamplerV2 result
        registers = [getattr(data, name).get_bitstrings() for name in ("outputs", "checks") if hasattr(data, name)]
        yield Counter(map(" ".join, zip(*registers, strict=True)))
    elif any(hasattr(data, name) for name in DATA_REGISTERS.values()) or is_by_basis(result):
        raise InputError("these are the results of a fault-tolerant run: give its form, cultivation or verified")
    elif hasattr(result, "get_counts"):
        yield from _histograms(result.get_counts())
    elif isinstance(result, Mapping):
        yield from _histograms(result["counts"]) if isinstance(result.get("counts"), Mapping) else [result]
    elif isinstance(result, Iterable) and not isinstance(result, bytes | np.ndarray):
        for part in result:
            if isinstance(part, str):
                raise InputError('give counts, as in {"0 0000": 950}, not a list of single shots')
            yield from _histograms(part)
    else:
        raise InputError(f"cannot read counts from {type(result).__name__}: it needs the registers checks and outputs")


def _outputs_and_checks(key: object, outputs: int, widths: Mapping[int, str]) -> tuple[int, int, int]:
    """The two registers as numbers, and how many checks there are."""
    text = hex(int(key)) if isinstance(key, Integral) else str(key).strip()
    if re.fullmatch("0x[0-9a-fA-F]+", text):
        if len(widths) > 1:
            raise InputError(f"the key {text!r} does not show how many checks there are: give the form with --form")
        text = format(int(text, 16), f"0{outputs + next(iter(widths))}b")
    groups = text.replace("_", "").split()
    bits = "".join(groups)
    if not bits or bits.strip("01") or len(groups) > 2:
        raise InputError(f"{text[:60]!r} is not a key of counts: expected the bits of outputs, then those of checks")
    if len(bits) - outputs not in widths or (len(groups) == 2 and len(groups[0]) != outputs):
        expected = " or ".join(f"{count} ({form})" for count, form in widths.items())
        sizes = listing(map(len, groups))
        raise InputError(
            f"the key {text[:60]!r} has {sizes} bits, but this target has {outputs} for outputs, "
            f"then {expected} for checks"
        )
    return int(bits[:outputs], 2), int(bits[outputs:] or "0", 2), len(bits) - outputs


def whole_shots(key: object, count: object) -> int:
    if isinstance(count, bool) or not isinstance(count, Real) or not (0 <= float(count) < 2**63) or float(count) % 1:
        raise InputError(f"the count of {key!r} is {count!r}, not a whole number of shots")
    return int(float(count))


def count_outcomes(result: object, outputs: int, widths: Mapping[int, str]) -> Counts:
    """`widths` maps each number of checks that the circuit may have to the form that has it."""
    total, seen = Counts(), set()
    for histogram in _histograms(result):
        for key, count in histogram.items():
            wrong, fired, width = _outputs_and_checks(key, outputs, widths)
            shots = whole_shots(key, count)
            accepted = 0 if fired else shots
            total += Counts(shots, accepted, accepted if wrong else 0)
            seen.add(width)
    if len(seen) > 1:
        raise InputError(f"the keys have different lengths: {listing(sorted(outputs + width for width in seen))} bits")
    if total.shots == 0:
        raise InputError("the counts hold no shots")
    return total
