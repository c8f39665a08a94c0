"""Chances that are too faint for the kernels, worked out slowly with integers of any length.

At level 3 a hash holds only 64 random checks. Above it, an amplitude is a sum of terms of size 1 that nearly cancel.
"""

from fractions import Fraction
from functools import cache
from math import isqrt, ldexp
from sys import float_info

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.marks import list_bits, mark, new_marks
from qtower.engines.phase.quadratic import affine_space, new_form
from qtower.engines.phase.residual import new_workspace, residual_of
from qtower.engines.phase.tables import Rows, Tables

FAINT = 1e-12  # a chance above this has nine right digits already
_BITS = 640  # after the point: enough for the amplitude of the smallest float
_ONE = 1 << _BITS


def _as_integer(words: Array) -> int:
    return sum(word << 64 * place for place, word in enumerate(words.tolist()))


def _lowest_bit(row: int) -> int:
    return (row & -row).bit_length() - 1


def _at_level_3(tables: Tables, shots: Rows, shot: int) -> tuple[float, float]:
    form, marks, reached = new_form(tables), new_marks(tables), np.zeros(len(tables.exponents), np.int64)
    mark(marks, tables.parts, tables.effects, shots, shot)
    count = affine_space(form, tables.parities, tables.exponents, reached, list_bits(marks, tables.variables, reached))
    seen = (1 << tables.visible) - 1
    basis: dict[int, int] = {}  # of the directions, by their lowest variables; the checks are lower than the outputs

    def reduced(row: int) -> int:
        while _lowest_bit(row) in basis:
            row ^= basis[_lowest_bit(row)]
        return row

    for words in form.space[:count]:
        if direction := reduced(_as_integer(words) & seen):
            basis[_lowest_bit(direction)] = direction
    point = reduced((_as_integer(form.space[count]) ^ _as_integer(marks)) & seen)
    if 0 <= _lowest_bit(point) < tables.checks:
        return 0.0, 0.0
    on_checks = sum(variable < tables.checks for variable in basis)
    accept = max(ldexp(1, -on_checks), float_info.min)
    return accept, accept if point else accept * (1 - ldexp(1, on_checks - len(basis)))


@cache
def _turn(halvings: int) -> tuple[int, int]:
    """The cosine and sine of a turn that is halved this often, in units of 1/_ONE."""
    if halvings == 1:
        return -_ONE, 0
    cosine, _ = _turn(halvings - 1)
    return isqrt((_ONE + cosine) * _ONE // 2), isqrt((_ONE - cosine) * _ONE // 2)


def _root(power: int, level: int) -> tuple[int, int]:
    real, imaginary = _ONE, 0
    for bit in range(level):
        if power >> bit & 1:
            cosine, sine = _turn(level - bit)
            real, imaginary = (real * cosine - imaginary * sine) >> _BITS, (real * sine + imaginary * cosine) >> _BITS
    return real, imaginary


def _above_level_3(tables: Tables, shots: Rows, shot: int) -> tuple[float, float]:
    """As `summed`."""
    work = new_workspace(tables)
    mark(work.marks, tables.parts, tables.effects, shots, shot)
    residual = residual_of(tables, work)
    inputs = np.arange(2 ** len(residual.basis), dtype=np.uint64)
    phases = np.zeros(len(inputs), np.int64)
    for parity, exponent in zip(
        residual.coordinates[:, 0], [*residual.exponents, 2 ** (tables.level - 1)], strict=True
    ):
        phases += exponent * (np.bitwise_count(inputs & parity) % 2).astype(np.int64)
    powers, places = np.unique(phases % 2**tables.level, return_inverse=True)
    roots = np.array([_root(power, tables.level) for power in powers.tolist()], dtype=object)
    part_size, parts_in_block = 2 ** int(residual.on_checks), 2 ** int(residual.on_visible - residual.on_checks)
    parts = roots[places].reshape(-1, parts_in_block, part_size, 2).sum(axis=2)
    scale = len(inputs) * part_size * _ONE**2
    accept = Fraction((parts**2).sum(), scale)
    right = Fraction((parts.sum(axis=1) ** 2).sum(), scale * parts_in_block)
    spoil = accept if residual.certain < tables.visible else accept - right
    return max(float(accept), float_info.min), max(float(spoil), float_info.min)


def faint_chances(tables: Tables, shots: Rows, shot: int) -> tuple[float, float]:
    """The chances of acceptance and of an accepted error, for a shot to which the kernels gave exact ones, not 0.

    One that is too small for a float is given as the least normal float. Only the kernels can tell an error of 0.
    """
    with np.errstate(over="ignore"):  # the kernels' helpers run as Python here, and their words wrap around
        return (_at_level_3 if tables.level == 2 else _above_level_3)(tables, shots, shot)
