"""The counts of a fault-tolerant form's readouts, to acceptance, logical fidelity and error."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from qtower.algebra import gf2
from qtower.codes.code import TransversalCode
from qtower.codes.distance import z_logicals
from qtower.engines.counts import Counts, Statistics
from qtower.hardware.readout.bases import BASES, Readout
from qtower.hardware.readout.counts import (
    BELL_BASIS,
    BY_BASIS,
    DATA_REGISTERS,
    Histogram,
    Key,
    Sizes,
    histograms,
    read_key,
    whole_shots,
)
from qtower.hardware.readout.decoding import CHECKS
from qtower.hardware.readout.fidelity import fidelity_statistics, two_copy_statistics, with_both_readouts
from qtower.support.errors import InputError, listing
from qtower.support.notices import warn

_ALL_REGISTERS = "give the whole result, or counts whose keys have every register, as from `join_data()`"


def _by_basis(result: object, basis: str | None) -> dict[str, list[Histogram]]:
    """Two sets of counts with no names are in the order of `Routed.circuits`."""
    found = list(histograms(result))
    if basis is not None:
        found = [part._replace(basis=part.basis or basis) for part in found]
        if not any(part.basis == basis for part in found):
            raise InputError(f"the counts hold no shots in the {basis} basis")
    if [part.basis for part in found] == [None, None]:
        found = [part._replace(basis=named) for named, part in zip(BASES, found, strict=True)]
    if not found or any(part.basis is None for part in found):
        raise InputError(f"the counts do not say which basis they are from: {BY_BASIS}; or add --basis bell")
    return {named: [part for part in found if part.basis == named] for named in DATA_REGISTERS}


def _odd(word: int, rows: Sequence[int]) -> list[int]:
    return [(word & row).bit_count() % 2 for row in rows]


@dataclass
class _Reader:
    """Splits keys into the code's qubits and the checks, and keeps what must be said of that."""

    code: TransversalCode
    is_cultivated: bool
    notes: dict[str, None] = field(default_factory=dict)
    check_counts: set[int] = field(default_factory=set)

    def _named_sizes(self, sizes: Sizes, register: str, qubits: int) -> Sizes:
        if sizes.get(register) != qubits:
            registers = listing(f"{name}[{size}]" for name, size in sizes.items())
            raise InputError(f"the result has the registers {registers}, and this readout needs {register}[{qubits}]")
        others = [name for name in sizes if name not in (register, CHECKS)]
        if others and CHECKS not in sizes:
            raise InputError(f"the result has no register `checks`: if {listing(others)} holds them, give it that name")
        if others:
            self.notes[f"no check is in {listing(others)}, so those bits reject nothing"] = None
        return sizes

    def _unnamed_sizes(self, key: Key, register: str, qubits: int) -> Sizes:
        if not 0 < len(key.lengths) <= 2:
            raise InputError(
                f"{key.text!r} is not a key of counts: expected in binary the {qubits} bits of the code's qubits, "
                "then those of checks"
            )
        sizes = {register: qubits, CHECKS: len(key.bits) - qubits}
        if sizes[CHECKS] < 0 or not key.fits(sizes):
            has = "the code has" if qubits == self.code.n else "two copies of the code have"
            raise InputError(f"the key {key.text!r} starts with {key.lengths[0]} bits, but {has} {qubits} qubits")
        if sizes[CHECKS] == 0:
            doubt = f"the keys have the {qubits} bits of {register} and no checks"
            if self.is_cultivated:
                raise InputError(f"{doubt}, so shots that the cultivation rejected would count: {_ALL_REGISTERS}")
            doubt += f". That is right only if the circuit has none; otherwise {_ALL_REGISTERS}"
            if doubt not in self.notes:
                warn(doubt)
            self.notes[doubt] = None
        return sizes

    def shots(self, parts: Sequence[Histogram], qubits: int) -> Iterator[tuple[int, bool, int]]:
        """For each key: the code's qubits as a number, whether every check read 0, and its shots."""
        for counts, named, basis in parts:
            register = DATA_REGISTERS[str(basis)]
            for text, count in counts.items():
                key = read_key(text)
                sizes = (
                    self._named_sizes(named, register, qubits) if named else self._unnamed_sizes(key, register, qubits)
                )
                self.check_counts.add(sizes.get(CHECKS, 0))
                registers = key.split(sizes)
                yield registers[register], not registers.get(CHECKS), whole_shots(text, count)

    def take_check_count(self, qubits: int) -> int:
        """That of every key since the last call."""
        if len(self.check_counts) > 1:
            lengths = listing(sorted(qubits + count for count in self.check_counts))
            raise InputError(f"the keys have different lengths: {lengths} bits")
        return self.check_counts.pop()


def _in_two_bases(reader: _Reader, parts: dict[str, list[Histogram]], readout: Readout) -> Statistics:
    """A shot is accepted if every check reads 0, and so does every stabilizer that its basis shows."""
    code, counts = readout.code, {}
    stabilizers, logicals = gf2.to_ints(code.stabilizers), gf2.to_ints(code.logicals)
    for basis in BASES:
        totals = [Counts()] * code.k
        for word, passes, shots in reader.shots(parts[basis], code.n):
            accepted = shots if passes and not any(_odd(word, stabilizers)) else 0
            flips = _odd(word, logicals)
            totals = [old + Counts(shots, accepted, accepted * flip) for old, flip in zip(totals, flips, strict=True)]
        if totals[0].shots == 0:
            raise InputError(f"the counts hold no shots in the {basis} basis: {BY_BASIS}")
        counts[basis] = totals
    method = (
        f"estimated from the shots given in the X and Y bases, each read as {code.n} qubits and "
        f"{reader.take_check_count(code.n)} checks, against the state T_{readout.level}|+>"
    )
    return fidelity_statistics(counts, readout.weights, method)


def _in_two_copies(reader: _Reader, parts: list[Histogram]) -> Statistics:
    """The first block shows its X stabilizers and X logicals, and the second its Z stabilizers and Z logicals."""
    code, total = reader.code, Counts()
    x_checks, x_logicals = gf2.to_ints(code.stabilizers), gf2.to_ints(code.logicals)
    z_checks, z_rows = gf2.to_ints(gf2.kernel(code.matrix)), gf2.to_ints(z_logicals(code))
    for word, passes, shots in reader.shots(parts, 2 * code.n):
        second, first = divmod(word, 1 << code.n)
        accepted = shots if passes and not any(_odd(first, x_checks) + _odd(second, z_checks)) else 0
        singlets = sum(x * z for x, z in zip(_odd(first, x_logicals), _odd(second, z_rows), strict=True))
        total += Counts(shots, accepted, accepted * (singlets % 2))
    if total.shots == 0:
        raise InputError(f"the counts hold no shots in the {BELL_BASIS} basis")
    checks = reader.take_check_count(2 * code.n)
    return two_copy_statistics(total, f"counted from the shots given, each read as two blocks and {checks} checks")


def decode_encoded(
    result: object, code: TransversalCode, readout: Callable[[], Readout], basis: str | None, *, is_cultivated: bool
) -> Statistics:
    """`basis` is that of any counts which do not name their own. `readout` is asked for if there are X or Y counts."""
    parts, reader = _by_basis(result, basis), _Reader(code, is_cultivated)
    if not parts[BELL_BASIS]:
        found = _in_two_bases(reader, parts, readout())
    else:
        found = _in_two_copies(reader, parts[BELL_BASIS])
        if any(parts[other] for other in BASES):
            found = with_both_readouts(found, _in_two_bases(reader, parts, readout()))
    return replace(found, notes=(*reader.notes, *found.notes))
