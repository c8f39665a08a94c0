"""A device's counts from the two readouts of a fault-tolerant form, to acceptance and logical fidelity."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from qtower.algebra import gf2
from qtower.engines.counts import Counts, Statistics
from qtower.hardware.readout.bases import BASES, DATA_REGISTERS, Readout
from qtower.hardware.readout.decoding import is_by_basis, read_counts, whole_shots
from qtower.hardware.readout.fidelity import fidelity_statistics
from qtower.support.errors import InputError, listing

Histogram = Mapping[object, object]
_BOTH = 'give the result of both circuits, two files of counts, or {"X": counts, "Y": counts}'


def _histograms(result: object, basis: str | None = None) -> Iterator[tuple[str | None, Histogram]]:
    """Each set of counts with its basis, if the name of a register or of a key gives that."""
    if isinstance(result, str | os.PathLike):
        result = read_counts(result)
        if not isinstance(result, dict | list):
            raise InputError('a counts file must hold a JSON object such as {"0110011 000": 950, "0000001 010": 50}')
    data = getattr(result, "data", result)
    named = [found for found, register in DATA_REGISTERS.items() if hasattr(data, register)]
    if named:  # one pub of a SamplerV2 result
        if basis not in (None, named[0]):
            raise InputError(f"the result given for the {basis} basis is that of the {named[0]} basis")
        present = [name for name in (DATA_REGISTERS[named[0]], "checks") if hasattr(data, name)]
        registers = [getattr(data, name).get_bitstrings() for name in present]
        yield named[0], Counter(map(" ".join, zip(*registers, strict=True)))
    elif hasattr(result, "get_counts"):
        yield from _histograms(result.get_counts(), basis)
    elif isinstance(result, Mapping) and is_by_basis(result):
        for key, part in result.items():
            if key not in BASES or basis not in (None, key):
                raise InputError(f"the counts have the key {str(key)[:60]!r} where it does not belong: {_BOTH}")
            yield from _histograms(part, key)
    elif isinstance(result, Mapping):
        if isinstance(result.get("counts"), Mapping | list):
            yield from _histograms(result["counts"], basis)
        else:
            yield basis, result
    elif isinstance(result, Iterable) and not isinstance(result, bytes | np.ndarray):
        for part in result:
            if isinstance(part, str):
                raise InputError(f"give counts, not a list of single shots or names: {_BOTH}")
            yield from _histograms(part, basis)
    else:
        registers = list(DATA_REGISTERS.values())
        raise InputError(f"cannot read counts from {type(result).__name__}: it needs one of {listing(registers)}")


def _by_basis(result: object) -> dict[str, list[Histogram]]:
    """Two sets of counts with no names are in the order of `Routed.circuits`."""
    found = list(_histograms(result))
    if [basis for basis, _ in found] == [None, None]:
        return {basis: [histogram] for basis, (_, histogram) in zip(BASES, found, strict=True)}
    if any(basis is None for basis, _ in found):
        raise InputError(f"the counts do not say which basis they are from: {_BOTH}")
    return {basis: [histogram for named, histogram in found if named == basis] for basis in BASES}


def _split(key: object, n: int) -> tuple[str, str]:
    """The bits of the code's qubits, and those of the checks."""
    groups = key.replace("_", "").split() if isinstance(key, str) else []
    bits = "".join(groups)
    if not bits or bits.strip("01") or len(groups) > 2:
        raise InputError(
            f"{str(key)[:60]!r} is not a key of counts: expected in binary the {n} bits of the code's qubits, "
            "then those of checks"
        )
    if len(bits) < n or (len(groups) == 2 and len(groups[0]) != n):
        raise InputError(f"the key {str(key)[:60]!r} starts with {len(groups[0])} bits, but the code has {n} qubits")
    return bits[:n], bits[n:]


def decode_readout(result: object, readout: Readout) -> Statistics:
    """A shot is accepted if every check reads 0, and so does every stabilizer that its basis shows."""
    code, widths, counts = readout.code, set(), {}
    stabilizers, logicals = gf2.to_ints(code.stabilizers), gf2.to_ints(code.logicals)
    for basis, histograms in _by_basis(result).items():
        shots, accepted, flipped = 0, 0, [0] * code.k
        for key, count in (item for histogram in histograms for item in histogram.items()):
            (qubits, checks), times = _split(key, code.n), whole_shots(key, count)
            widths.add(len(checks))
            shots, word = shots + times, int(qubits, 2)
            if "1" in checks or any((word & row).bit_count() % 2 for row in stabilizers):
                continue
            accepted += times
            for output, row in enumerate(logicals):
                flipped[output] += times * ((word & row).bit_count() % 2)
        if shots == 0:
            raise InputError(f"the counts hold no shots in the {basis} basis: {_BOTH}")
        counts[basis] = [Counts(shots, accepted, errors) for errors in flipped]
    if len(widths) > 1:
        raise InputError(f"the keys have different lengths: {listing(sorted(code.n + width for width in widths))} bits")
    method = (
        f"estimated from the shots given in the X and Y bases, each read as {code.n} qubits and {widths.pop()} checks, "
        f"against the state T_{readout.level}|+>"
    )
    return fidelity_statistics(counts, readout.weights, method)
