"""The outcome of measuring X on the state Σ_x ω^h(x) |x>, for the phase h that X faults leave behind.

h(x) = Σ_i exponents[i] · (rows[i]·x), and `flips` is the shift of the outcome that Z faults add. Rows are
bit-packed over the variables, of which the first `checks` are checks. Each function gives the probability
that the checks read 0, and the probability that every variable does.
"""

import numpy as np

from qtower.algebra.bitsliced import evaluate
from qtower.algebra.gf2 import Array
from qtower.engines.counts import ESTIMATOR_PAIRS
from qtower.support.jit import inline, kernel, popcount, trailing_zeros
from qtower.support.rng import State, random_word

MAX_EXACT_RANK = 12
_ONE = np.uint64(1)


@inline
def bit(words: Array, index: int) -> bool:
    return bool(words[index >> 6] >> np.uint64(index & 63) & _ONE)


@inline
def toggle(words: Array, index: int) -> None:
    words[index >> 6] ^= _ONE << np.uint64(index & 63)


@inline
def _lowest(matrix: Array, row: int) -> int:
    for w in range(matrix.shape[1]):
        if matrix[row, w]:
            return 64 * w + trailing_zeros(matrix[row, w])
    return -1


@kernel
def eliminate(rows: Array, checks: int) -> tuple[Array, int, int, int]:
    """Reduce in place all rows but the last to a basis, and then the last by that basis.

    Gives each row's coordinates, with the basis vectors that involve a check first; how many of those
    there are; the rank; and the lowest variable left in the last row, or -1.
    """
    count, words = rows.shape
    owner = np.full(64 * words, -1, np.int32)
    uses = np.zeros((count, count // 64 + 1), np.uint64)
    low = -1
    for i in range(count):
        while True:
            low = _lowest(rows, i)
            if low < 0 or owner[low] < 0:
                break
            other = owner[low]
            uses[i, other >> 6] ^= _ONE << np.uint64(other & 63)
            for w in range(words):
                rows[i, w] ^= rows[other, w]
        if low >= 0 and i < count - 1:
            owner[low] = i
            uses[i, i >> 6] ^= _ONE << np.uint64(i & 63)
    place = np.zeros(count, np.int32)
    rank = on_checks = 0
    for variable in range(len(owner)):
        if owner[variable] >= 0:
            place[owner[variable]] = rank
            rank, on_checks = rank + 1, on_checks + (variable < checks)
    coordinates = np.zeros((count, rank // 64 + 1), np.uint64)
    for i in range(count):
        for w in range(uses.shape[1]):
            word = uses[i, w]
            while word:
                j = place[64 * w + trailing_zeros(word)]
                coordinates[i, j >> 6] |= _ONE << np.uint64(j & 63)
                word &= word - _ONE
    return coordinates, on_checks, rank, low


@inline
def _add_parity(form: Array, linear: Array, rows: Array, row: int, exponent: int) -> None:
    """A parity mod 4 is Σ x_j − 2 Σ x_j·x_k. The diagonal of `form` stays equal to `linear` mod 2."""
    for w in range(rows.shape[1]):
        word = rows[row, w]
        while word:
            j = 64 * w + trailing_zeros(word)
            word &= word - _ONE
            linear[j] = (linear[j] + exponent) & 3
            if exponent & 1:
                for v in range(rows.shape[1]):
                    form[j, v] ^= rows[row, v]


@kernel
def affine_space(rows: Array, exponents: Array, variables: int) -> Array:
    """For h mod 4 the outcome is uniform on an affine space: independent directions, and last a point."""
    words = rows.shape[1]
    form, linear = np.zeros((variables, words), np.uint64), np.zeros(variables, np.int64)
    for i in range(len(exponents)):
        _add_parity(form, linear, rows, i, exponents[i])
    spans, count = np.zeros((len(exponents) + 2, words), np.uint64), 0
    j = 0
    while j < variables:  # split off one square, or one product of two variables, at a time
        k = _lowest(form, j)
        if k < 0:
            j += 1
        elif linear[j] & 1 or linear[k] & 1:
            k = j if linear[j] & 1 else k
            for w in range(words):
                spans[count, w] = form[k, w]
            _add_parity(form, linear, spans, count, -linear[k] & 3)
            count += 1
        else:
            for w in range(words):
                spans[count, w], spans[count + 1, w] = form[j, w], form[k, w]
                spans[count + 2, w] = form[j, w] ^ form[k, w]
            for offset in range(3):
                _add_parity(form, linear, spans, count + offset, 1 if offset == 2 else 3)
            count += 2
    spans[count] = 0
    for j in range(variables):
        spans[count, j >> 6] ^= np.uint64(linear[j] >> 1) << np.uint64(j & 63)
    return spans[: count + 1]


@kernel
def on_space(space: Array, flips: Array, checks: int) -> tuple[float, float]:
    """For an outcome that is uniform on an affine space, shifted by `flips`."""
    for w in range(len(flips)):
        space[-1, w] ^= flips[w]
    _, on_checks, rank, left = eliminate(space, checks)
    return 0.0 if 0 <= left < checks else 0.5**on_checks, 0.0 if left >= 0 else 0.5**rank


@kernel
def summed(coordinates: Array, exponents: Array, roots: Array, on_checks: int, rank: int) -> tuple[float, float]:
    """By summing over all 2^rank inputs. The last row of `coordinates` is `flips`; `roots` are the powers of ω."""
    spectrum = np.zeros(1 << rank, np.int32)
    for i in range(len(exponents)):
        spectrum[coordinates[i, 0]] += exponents[i]
    spectrum[coordinates[-1, 0]] += len(roots) // 2
    total = spectrum.sum()
    for level in range(rank):
        step = 1 << level
        for start in range(0, 1 << rank, 2 * step):
            for i in range(start, start + step):
                a, b = np.uint64(i), np.uint64(i + step)
                spectrum[a], spectrum[b] = spectrum[a] + spectrum[b], spectrum[a] - spectrum[b]
    accept, amplitude = 0.0, 0j
    for start in range(0, 1 << rank, 1 << on_checks):
        part = 0j
        for i in range(start, start + (1 << on_checks)):
            part += roots[(total - spectrum[i]) >> 1 & len(roots) - 1]
        accept, amplitude = accept + part.real**2 + part.imag**2, amplitude + part
    accept, right = accept / 2.0 ** (rank + on_checks), (amplitude.real**2 + amplitude.imag**2) / 4.0**rank
    accept = accept if accept > 1e-20 else 0.0  # rounding must not invent an outcome
    return accept, right if accept - right > 1e-13 * accept else accept


@kernel
def estimated(
    coordinates: Array, exponents: Array, roots: Array, on_checks: int, rank: int, rng: State
) -> tuple[float, float]:
    """Without bias, as the mean of ω^(h(x) − h(x')) over pairs that share the outputs, or nothing."""
    level, words = trailing_zeros(np.uint64(len(roots))), ESTIMATOR_PAIRS // 64
    starts, size = np.zeros(len(coordinates) + 1, np.int64), 0
    for word in coordinates.ravel():
        size += popcount(word)
    items = np.zeros(size, np.int32)
    for i in range(len(coordinates)):
        starts[i + 1] = starts[i]
        for w in range(coordinates.shape[1]):
            word = coordinates[i, w]
            while word:
                items[starts[i + 1]] = 64 * w + trailing_zeros(word)
                starts[i + 1] += 1
                word &= word - _ONE
    points = np.zeros((rank, 3 * words), np.uint64)
    for j in range(rank):
        for w in range(3 * words):
            points[j, w] = points[j, w - words] if j >= on_checks and w // words == 1 else random_word(rng)
    coefficients = np.zeros(len(coordinates), np.int64)
    for i in range(len(coordinates)):
        coefficients[i] = exponents[i] if i < len(exponents) else len(roots) // 2
    planes = evaluate(starts, items, coefficients, level, points)
    phases = np.zeros(3 * ESTIMATOR_PAIRS, np.int64)
    for b in range(level):
        for w in range(3 * words):
            for lane in range(64):
                phases[64 * w + lane] |= np.int64(planes[b, w] >> np.uint64(lane) & _ONE) << b
    accept = right = 0.0
    for i in range(ESTIMATOR_PAIRS):
        accept += roots[phases[i] - phases[i + ESTIMATOR_PAIRS] & len(roots) - 1].real
        right += roots[phases[i] - phases[i + 2 * ESTIMATOR_PAIRS] & len(roots) - 1].real
    return accept / ESTIMATOR_PAIRS, right / ESTIMATOR_PAIRS
