"""Classical bits and whole numbers as exact functions of a circuit's measurement results."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_, xor

from qtower.support.errors import InputError


@dataclass(frozen=True, slots=True)
class AllOf:
    """The AND of two or more bits, none of which is constant."""

    bits: frozenset["Bit"]


Term = int | AllOf  # a whole number is the result of that measurement, counted from 0


@dataclass(frozen=True, slots=True)
class Bit:
    """The XOR of some terms and a constant."""

    terms: frozenset[Term] = frozenset()
    constant: bool = False

    def __xor__(self, other: "Bit") -> "Bit":
        return Bit(self.terms ^ other.terms, self.constant ^ other.constant)

    def __invert__(self) -> "Bit":
        return Bit(self.terms, not self.constant)

    def __and__(self, other: "Bit") -> "Bit":
        return all_of((self, other))

    def __or__(self, other: "Bit") -> "Bit":
        return ~all_of((~self, ~other))

    @property
    def factors(self) -> frozenset["Bit"]:
        """The bits whose AND this is."""
        if len(self.terms) == 1 and not self.constant:
            (term,) = self.terms
            if isinstance(term, AllOf):
                return term.bits
        return frozenset([self])


ZERO, ONE = Bit(), Bit(constant=True)


def known_bit(value: object) -> Bit:
    return ONE if value else ZERO


def single(term: Term) -> Bit:
    return Bit(frozenset([term]))


def all_of(bits: Iterable[Bit]) -> Bit:
    factors = {factor for bit in bits for factor in bit.factors} - {ONE}
    if ZERO in factors or any(~factor in factors for factor in factors):
        return ZERO
    if len(factors) > 1:
        return single(AllOf(frozenset(factors)))
    return factors.pop() if factors else ONE


@dataclass(frozen=True, slots=True)
class Word:
    """A whole number of fixed width, lowest bit first. A signed one is in two's complement."""

    bits: tuple[Bit, ...]
    signed: bool = False

    def __invert__(self) -> "Word":
        return Word(tuple(~bit for bit in self.bits), self.signed)

    def resized(self, width: int) -> "Word":
        """Cut short, or extended with no change of value."""
        filler = self.bits[-1] if self.signed else ZERO
        return Word(self.bits[:width] + (filler,) * (width - len(self.bits)), self.signed)

    @property
    def is_known(self) -> bool:
        return not any(bit.terms for bit in self.bits)

    @property
    def is_nonzero(self) -> Bit:
        return ~all_of(~bit for bit in self.bits)

    @property
    def number(self) -> int:
        if not self.is_known:
            raise InputError(
                "this needs a number that is known before the circuit runs, and has one that depends on a result. "
                "Results may be compared, added, shifted, and combined bit by bit"
            )
        digits = "".join("1" if bit.constant else "0" for bit in reversed(self.bits))
        is_negative = self.signed and self.bits[-1].constant
        return int(digits or "0", 2) - (2 ** len(self.bits) if is_negative else 0)


def known_word(value: int, width: int | None = None) -> Word:
    """With no width, as narrow as will hold the value."""
    if width is None:
        return Word(known_word(value, value.bit_length() + 1 if value <= 0 else value.bit_length()).bits, value < 0)
    return Word(tuple(known_bit(value >> place & 1) for place in range(width)))


BITWISE = {"&": and_, "|": or_, "^": xor}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def bitwise(operator: str, left: Word, right: Word) -> Word:
    width = max(len(left.bits), len(right.bits))
    return Word(tuple(map(BITWISE[operator], left.resized(width).bits, right.resized(width).bits)))


def added(left: Word, right: Word) -> Word:
    """The exact sum, which is wider than either."""
    signed = left.signed or right.signed
    width = max(len(left.bits), len(right.bits)) + 1 + signed
    bits, carry = [], ZERO
    for first, second in zip(left.resized(width).bits, right.resized(width).bits, strict=True):
        bits.append(first ^ second ^ carry)
        carry = (first & second) ^ (carry & (first ^ second))
    return Word(tuple(bits), signed)


def ones_in(word: Word) -> Word:
    if len(word.bits) == 1:
        return Word(word.bits)
    half = len(word.bits) // 2
    return added(ones_in(Word(word.bits[:half])), ones_in(Word(word.bits[half:])))


def _is_less(left: Word, right: Word) -> Bit:
    """For signed words of one width. The highest bit in which they differ decides."""
    pairs = [*zip(left.bits[:-1], right.bits[:-1], strict=True), (right.bits[-1], left.bits[-1])]
    return reduce(lambda less, pair: (~pair[0] & pair[1]) ^ (~(pair[0] ^ pair[1]) & less), pairs, ZERO)


def compared(operator: str, left: Word, right: Word) -> Bit:
    width = max(len(left.bits), len(right.bits)) + 1  # the new bit is a sign
    left, right = left.resized(width), right.resized(width)
    if operator in ("==", "!="):
        differ = bitwise("^", left, right).is_nonzero
        return differ if operator == "!=" else ~differ
    less = _is_less(left, right) if operator in ("<", ">=") else _is_less(right, left)
    return less if operator in ("<", ">") else ~less


def shifted(operator: str, word: Word, places: int) -> Word:
    """`<<` or `>>`. Bits that leave the word are lost."""
    if places < 0:
        raise InputError(f"a shift cannot be by {places} places")
    width = len(word.bits)
    places = min(places, width)
    if operator == "<<":
        return Word(((ZERO,) * places + word.bits)[:width], word.signed)
    return Word(word.resized(width + places).bits[places:], word.signed)
