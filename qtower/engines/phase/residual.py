"""Above level 3: the outcome of measuring X on Σ_x ω^h(x) |x>, for the phase h that a shot leaves behind.

h(x) = Σ_i exponents[i] · (rows[i]·x) has one term for each rotation reached, and a last row of flips shifts the
outcome. Rows are bit-packed over just the variables that the terms touch: checks, then outputs, then hidden ones.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from qtower.algebra.bitsliced import evaluate
from qtower.algebra.gf2 import Array
from qtower.engines.counts import ESTIMATOR_PAIRS
from qtower.engines.phase.marks import ONE, add_row, bit, clear, list_bits, new_marks, toggle
from qtower.engines.phase.quadratic import lowest
from qtower.engines.phase.tables import Rows, Tables
from qtower.support.jit import inline, internal, trailing_zeros
from qtower.support.rng import State, random_word

NO_FLIP = 2**62  # in place of the lowest variable that is flipped for certain
LOST_IN_ROUNDING = 1e-40  # in place of a chance that is not 0, where floating point finds next to nothing
_SMALL_RANK = 6  # no gauge is worth trying at or below it


class Workspace(NamedTuple):
    marks: Array
    touched: Array
    listed: Array
    variables: Array
    local: Array
    roots: Array  # the powers of ω
    root_hashes: Array  # a word for each. Sums of roots that differ have different sums of these, at odds of 2^48


@cache
def _roots(level: int) -> tuple[Array, Array]:
    """The only relation among the powers of ω is that the second half of them is minus the first."""
    words = np.random.default_rng(0).integers(0, 2**64, 2 ** (level - 1), dtype=np.uint64)
    return np.exp(2j * np.pi * np.arange(2**level) / 2**level), np.r_[words, -words]


def new_workspace(tables: Tables) -> Workspace:
    roots, root_hashes = _roots(tables.level)
    return Workspace(
        marks=new_marks(tables),
        touched=np.zeros(tables.variables // 64 + 1, np.uint64),
        listed=np.zeros(tables.variables + len(tables.exponents), np.int64),
        variables=np.zeros(tables.variables, np.int64),
        local=np.zeros(tables.variables, np.int64),
        roots=roots,
        root_hashes=root_hashes,
    )


class Residual(NamedTuple):
    """h in a basis of its own parities, ordered by their lowest variables."""

    coordinates: Array  # per term, and last for the flips
    exponents: Array
    rows: Array  # those listed in `basis` are the basis, over the first variables of the workspace
    basis: Array
    on_checks: int  # how many basis vectors involve a check
    on_visible: int  # or a check or an output
    certain: int  # the lowest variable with a flip that h cannot undo


@inline
def _shrink(marks: Array, variables: Array, count: int, gauges: Rows, offset: int) -> bool:
    """Add the gauges of these variables to the marks, wherever that leaves fewer rotations reached."""
    changed = False
    for variable in variables[:count]:
        gain = 0
        for item in gauges.items[gauges.starts[variable] : gauges.starts[variable + 1]]:
            if item >= offset:
                gain += 1 if bit(marks, item) else -1
        if gain > 0:
            add_row(marks, gauges, variable)
            changed = True
    return changed


@inline
def _eliminate(rows: Array, variables: int) -> tuple[Array, Array, int]:
    """Reduce in place all rows but the last to a basis, and then the last by that basis.

    Gives each row's coordinates, the rows of the basis, and the lowest variable left in the last row, or -1.
    """
    count, words = rows.shape
    owner = np.zeros(variables, np.int64)  # one more than the row whose lowest variable this is
    uses = np.zeros((count, count // 64 + 1), np.uint64)
    low, rank = -1, 0
    for i in range(count):
        low = lowest(rows, i, words)
        while low >= 0 and owner[low]:
            other = owner[low] - 1
            uses[i, other >> 6] ^= ONE << np.uint64(other & 63)
            for w in range(words):
                rows[i, w] ^= rows[other, w]
            low = lowest(rows, i, words)
        if low >= 0 and i < count - 1:
            owner[low], rank = i + 1, rank + 1
            uses[i, i >> 6] ^= ONE << np.uint64(i & 63)
    basis, place, rank = np.zeros(rank, np.int64), np.zeros(count, np.int64), 0
    for variable in range(variables):
        if owner[variable]:
            basis[rank], place[owner[variable] - 1] = owner[variable] - 1, rank
            rank += 1
    coordinates = np.zeros((count, rank // 64 + 1), np.uint64)
    for i in range(count):
        for w in range(uses.shape[1]):
            word = uses[i, w]
            while word:
                j = place[64 * w + trailing_zeros(word)]
                coordinates[i, j >> 6] |= ONE << np.uint64(j & 63)
                word &= word - ONE
    return coordinates, basis, low


@internal
def residual_of(tables: Tables, work: Workspace) -> Residual:
    """The phase and flips in `work.marks`, to which gauges are added where that makes the phase smaller."""
    marks, touched, listed, variables, local, _, _ = work
    starts, items = tables.parities
    while True:
        marked, flipped = list_bits(marks, 0, listed), 0
        while flipped < marked and listed[flipped] < tables.variables:
            flipped += 1
        terms = marked - flipped
        clear(touched)
        for term in range(terms):
            rotation = listed[flipped + term] - tables.variables
            for i in range(starts[rotation], starts[rotation + 1]):
                touched[items[i] >> 6] |= ONE << np.uint64(items[i] & 63)
        size = list_bits(touched, 0, variables)
        for i in range(size):
            local[variables[i]] = i
        rows, exponents = np.zeros((terms + 1, size // 64 + 1), np.uint64), np.zeros(terms, np.int64)
        for term in range(terms):
            rotation = listed[flipped + term] - tables.variables
            exponents[term] = tables.exponents[rotation]
            for i in range(starts[rotation], starts[rotation + 1]):
                rows[term, local[items[i]] >> 6] |= ONE << np.uint64(local[items[i]] & 63)
        certain = NO_FLIP
        for variable in listed[:flipped]:
            if bit(touched, variable):
                toggle(rows[terms], local[variable])
            else:
                certain = min(certain, variable)
        coordinates, basis, left = _eliminate(rows, size)
        if left >= 0:
            certain = min(certain, variables[left])
        if len(basis) <= _SMALL_RANK or not _shrink(marks, variables, size, tables.gauges, tables.variables):
            break
    on_checks = on_visible = 0
    for row in basis:
        on_checks += variables[lowest(rows, row, rows.shape[1])] < tables.checks
        on_visible += variables[lowest(rows, row, rows.shape[1])] < tables.visible
    return Residual(coordinates, exponents, rows, basis, on_checks, on_visible, certain)


@inline
def hadamard_transform(values: Array) -> None:
    step = 1
    while step < len(values):
        for start in range(0, len(values), 2 * step):
            for i in range(start, start + step):
                a, b = np.uint64(i), np.uint64(i + step)
                values[a], values[b] = values[a] + values[b], values[a] - values[b]
        step *= 2


@inline
def phases_of(residual: Residual, modulus: int, flips: np.uint64) -> Array:
    """h at each of the 2^rank inputs, with a sign for the flips of these coordinates."""
    spectrum = np.zeros(1 << len(residual.basis), np.int64)
    spectrum[flips] = total = modulus // 2
    for term in range(len(residual.exponents)):
        spectrum[residual.coordinates[term, 0]] += residual.exponents[term]
        total += residual.exponents[term]
    hadamard_transform(spectrum)
    for i in range(len(spectrum)):
        spectrum[i] = (total - spectrum[i]) >> 1 & modulus - 1
    return spectrum


@internal
def summed(residual: Residual, roots: Array, root_hashes: Array) -> tuple[float, float]:
    """The chances of acceptance and of an accepted error, by summing over all 2^rank inputs.

    A *part* is the sum over the checks' variables, and a *block* has a part for each value of the outputs'. The
    error is the scatter of the parts in each block. Their hashes, and no rounding, decide what is 0.
    """
    phases = phases_of(residual, len(roots), residual.coordinates[-1, 0])
    part_size, block_size = 1 << residual.on_checks, 1 << residual.on_visible
    accept = spoil = 0.0
    can_accept = can_spoil = False
    for block in range(0, len(phases), block_size):
        first = shifts = 0j  # the parts are taken less the first, so that a small scatter keeps its digits
        first_hash = np.uint64(0)
        for start in range(block, block + block_size, part_size):
            part, part_hash = 0j, np.uint64(0)
            for i in range(start, start + part_size):
                phase = np.uint64(phases[np.uint64(i)])
                part += roots[phase]
                part_hash += root_hashes[phase]
            if start == block:
                first, first_hash = part, part_hash
            can_accept |= part_hash != 0
            can_spoil |= part_hash != first_hash
            shift = part - first
            shifts += shift
            accept += part.real**2 + part.imag**2
            spoil += shift.real**2 + shift.imag**2
        spoil -= (shifts.real**2 + shifts.imag**2) * part_size / block_size
    scale = len(phases) * part_size
    accept = max(accept / scale, LOST_IN_ROUNDING) if can_accept else 0.0
    spoil = min(max(spoil / scale, LOST_IN_ROUNDING), accept) if can_spoil else 0.0
    return accept, spoil


@internal
def estimated(residual: Residual, roots: Array, rng: State) -> tuple[float, float]:
    """The same without bias, as means of ω^(h(x) − h(x')) over pairs that differ only in the variables asked about."""
    coordinates, rank = residual.coordinates, len(residual.basis)
    level, words = trailing_zeros(np.uint64(len(roots))), ESTIMATOR_PAIRS // 64
    starts, items = np.zeros(len(coordinates) + 1, np.int64), np.zeros(len(coordinates) * rank + 1, np.int32)
    coefficients = np.zeros(len(coordinates), np.int64)
    for i in range(len(coordinates)):
        starts[i + 1] = starts[i] + list_bits(coordinates[i], 0, items[starts[i] :])
        coefficients[i] = residual.exponents[i] if i < len(residual.exponents) else len(roots) // 2
    points = np.zeros((rank, 3 * words), np.uint64)  # x, then x' for the checks, then x' for the outputs too
    for j in range(rank):
        for w in range(words):
            points[j, w] = random_word(rng)
            points[j, words + w] = random_word(rng) if j < residual.on_checks else points[j, w]
            points[j, 2 * words + w] = random_word(rng) if j < residual.on_visible else points[j, w]
    planes = evaluate(starts, items, coefficients, level, points)
    phases = np.zeros(3 * ESTIMATOR_PAIRS, np.int64)
    for plane in range(level):
        for i in range(len(phases)):
            phases[i] |= np.int64(planes[plane, i >> 6] >> np.uint64(i & 63) & ONE) << plane
    accept = right = 0.0
    for i in range(ESTIMATOR_PAIRS):
        accept += roots[phases[i] - phases[i + ESTIMATOR_PAIRS] & len(roots) - 1].real
        right += roots[phases[i] - phases[i + 2 * ESTIMATOR_PAIRS] & len(roots) - 1].real
    return accept / ESTIMATOR_PAIRS, (accept - right) / ESTIMATOR_PAIRS
