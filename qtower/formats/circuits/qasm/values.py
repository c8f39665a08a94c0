"""OpenQASM's classical values, their operators, and the types to which they are cast."""

import math
import operator
from dataclasses import dataclass
from typing import Any

from qtower.formats.circuits.bits import (
    BITWISE,
    COMPARISONS,
    Bit,
    Word,
    added,
    bitwise,
    compared,
    known_bit,
    known_word,
    ones_in,
    shifted,
)
from qtower.formats.circuits.qasm.syntax import InvalidError
from qtower.support.errors import InputError

_MACHINE_WIDTH = 64  # of a type that states none
_MAX_BITS = 4096  # of a power or a shift of whole numbers
_ORDER = dict(
    zip(COMPARISONS, (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge), strict=True)
)
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


@dataclass(frozen=True)
class Angle:
    """steps / 2^width of a turn."""

    steps: int
    width: int

    @property
    def radians(self) -> float:
        return math.ldexp(self.steps, -self.width) * math.tau


Value = Bit | Word | int | float | Angle  # a bool is a Bit, and a bit[n] or a uint[n] is a Word


@dataclass(frozen=True)
class Type:
    name: str  # bit, bool, int, uint, float or angle
    width: int | None = None

    def __str__(self) -> str:
        return self.name if self.width is None else f"{self.name}[{self.width}]"


def number(value: Value) -> int | float:
    if isinstance(value, Bit):
        value = Word((value,))
    if isinstance(value, Word):
        return value.number
    return value.radians if isinstance(value, Angle) else value


def whole(value: Value) -> int:
    found = number(value)
    if not isinstance(found, int):
        raise InvalidError(f"{found!r} stands where a whole number must")
    return found


def truth(value: Value) -> Bit:
    if isinstance(value, Bit):
        return value
    return value.is_nonzero if isinstance(value, Word) else known_bit(number(value))


def word(value: Value) -> Word:
    if isinstance(value, Angle):
        return known_word(value.steps, value.width)
    if isinstance(value, Bit):
        return Word((value,))
    return value if isinstance(value, Word) else known_word(whole(value))


def _angle(steps: int, width: int) -> Angle:
    return Angle(steps % 2**width, width)


def cast(value: Value, kind: Type) -> Value:
    """A float keeps double precision, whatever its width."""
    width = kind.width or _MACHINE_WIDTH
    if kind.name == "bool":
        return truth(value)
    if kind.name == "float":
        return float(number(value))
    if kind.name == "angle":
        if isinstance(value, Word):
            return _angle(value.number << width >> len(value.bits), width)
        return _angle(round(math.ldexp(number(value) / math.tau, width)), width)
    if kind.name == "bit":
        bits = word(value).resized(kind.width or 1).bits
        return Word(bits) if kind.width else bits[0]
    if isinstance(value, Bit | Word):
        found = word(value)
        if kind.width is not None:
            return Word(found.resized(width).bits, signed=kind.name == "int")
        return found.number if found.is_known else found
    count = int(number(value))
    if kind.name == "uint":
        return count % 2**width if kind.width is None else known_word(count, width)
    if not -(2 ** (width - 1)) <= count < 2 ** (width - 1):
        raise InputError(f"{count} does not fit in {kind}, and OpenQASM leaves open what then happens")
    return count


def unary(symbol: str, value: Value) -> Value:
    if symbol == "!":
        return ~truth(value)
    if isinstance(value, Angle):
        return _angle(-value.steps if symbol == "-" else ~value.steps, value.width)
    if symbol == "~":
        return ~value if isinstance(value, Bit | Word) else ~whole(value)
    return -number(value)


def _comparison(symbol: str, left: Value, right: Value) -> Bit:
    for first, second in ((left, right), (right, left)) if symbol in ("==", "!=") else ():
        if isinstance(first, Word) and first.signed and isinstance(second, int) and second >> len(first.bits) - 1 > 0:
            size = len(first.bits)
            raise InputError(f"an int[{size}] has a sign, and is never {second}: write uint[{size}] if that is meant")
    if isinstance(left, float | Angle) or isinstance(right, float | Angle):
        return known_bit(_ORDER[symbol](number(left), number(right)))
    return compared(symbol, word(left), word(right))


def _on_bits(symbol: str, left: Value, right: Value) -> Value:
    """&, |, ^, << and >>."""
    if isinstance(left, Angle):
        return _angle(whole(_on_bits(symbol, word(left), right)), left.width)
    if symbol in BITWISE:
        if isinstance(left, int) and isinstance(right, int):
            return int(BITWISE[symbol](left, right))
        found = bitwise(symbol, word(left), word(right))
        return found.bits[0] if len(found.bits) == 1 else found
    places = whole(right)
    if isinstance(left, Bit | Word):
        return shifted(symbol, word(left), places)
    if not 0 <= places <= _MAX_BITS:
        raise InputError(f"a shift must be by 0 to {_MAX_BITS} places, not {places}")
    return whole(left) << places if symbol == "<<" else whole(left) >> places


def _of_angles(symbol: str, left: Value, right: Value) -> Value | None:
    """The arithmetic that stays among angles, which wraps around as theirs does. None for any other."""
    if isinstance(right, Angle) and symbol == "*":
        left, right = right, left
    if isinstance(left, Angle) and isinstance(right, Angle) and symbol in ("+", "-", "/"):
        width = max(left.width, right.width)
        first, second = (angle.steps << width - angle.width for angle in (left, right))
        return first // second if symbol == "/" else _angle(_ARITHMETIC[symbol](first, second), width)
    if isinstance(left, Angle) and isinstance(right, int | Word) and symbol in ("*", "/"):
        count = whole(right)
        return _angle(left.steps * count if symbol == "*" else left.steps // count, left.width)
    return None


def _power(base: int | float, exponent: int | float) -> int | float:
    if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0:
        if abs(base) > 1 and base.bit_length() * exponent > _MAX_BITS:
            raise OverflowError("the power is too large")
        return int(base**exponent)
    return math.pow(base, exponent)


def _depends_on_results(value: Value) -> bool:
    return isinstance(value, Bit | Word) and not word(value).is_known


def _popcount(value: Value) -> Value:
    count = ones_in(word(value))
    return count.number if count.is_known else count


def binary(symbol: str, left: Value, right: Value) -> Value:
    """Whole numbers divide as in C, toward 0."""
    if symbol in COMPARISONS:
        return _comparison(symbol, left, right)
    if symbol in (*BITWISE, "<<", ">>"):
        return _on_bits(symbol, left, right)
    angle = _of_angles(symbol, left, right)
    if angle is not None:
        return angle
    if _depends_on_results(left) or _depends_on_results(right):
        if symbol == "+" and not isinstance(left, float) and not isinstance(right, float):
            return added(word(left), word(right))
        if symbol == "%" and isinstance(right, int) and right > 1 and right.bit_count() == 1 and not word(left).signed:
            return word(left).resized(right.bit_length() - 1)
    first, second = number(left), number(right)
    if symbol == "**":
        return _power(first, second)
    if symbol in _ARITHMETIC:
        found: int | float = _ARITHMETIC[symbol](first, second)
        if isinstance(found, int) and found.bit_length() > _MAX_BITS:
            raise OverflowError("the number is too large")
        return found
    if isinstance(first, float) or isinstance(second, float):
        return first / second if symbol == "/" else math.fmod(first, second)
    quotient = abs(first) // abs(second) * (-1 if (first < 0) != (second < 0) else 1)
    return quotient if symbol == "/" else first - quotient * second


def _rotated(value: Value, places: Value) -> Word:
    bits = word(value).bits
    split = -whole(places) % len(bits)
    return Word(bits[split:] + bits[:split])


def _real(function: Any) -> Any:
    return lambda value: float(function(number(value)))


_REAL_FUNCTIONS = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt")},
    **{"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "ln": math.log},
    **{"floor": math.floor, "ceiling": math.ceil},
}
# Each with its number of arguments.
FUNCTIONS: dict[str, tuple[Any, int]] = {
    **{name: (_real(function), 1) for name, function in _REAL_FUNCTIONS.items()},
    "mod": (lambda left, right: binary("%", left, right), 2),
    "popcount": (_popcount, 1),
    "rotl": (_rotated, 2),
    "rotr": (lambda value, places: _rotated(value, -whole(places)), 2),
}
CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
