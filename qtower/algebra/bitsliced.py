"""A phase polynomial evaluated on 64 inputs per machine word."""

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import kernel, trailing_zeros


@kernel
def evaluate(pointers: Array, columns: Array, coefficients: Array, level: int, points: Array) -> Array:
    """Bit b of the value at each input, as row b. Row j of `points` holds variable j of every input."""
    words = points.shape[1]
    planes = np.zeros((level, words), np.uint64)
    parity = np.zeros(words, np.uint64)
    carry = np.zeros(words, np.uint64)
    for term in range(len(coefficients)):
        parity[:] = 0
        carry[:] = 0
        for i in range(pointers[term], pointers[term + 1]):
            for w in range(words):
                parity[w] ^= points[columns[i], w]
        for bit in range(level):
            mask = np.uint64(0) - np.uint64(coefficients[term] >> bit & 1)
            for w in range(words):
                old, added = planes[bit, w], parity[w] & mask
                planes[bit, w] = old ^ added ^ carry[w]
                carry[w] = (old & added) | (carry[w] & (old ^ added))
    return planes


@kernel
def first_nonzero(pointers: Array, columns: Array, coefficients: Array, level: int, points: Array) -> int:
    """The index of an input with a nonzero value, or -1."""
    planes = evaluate(pointers, columns, coefficients, level, points)
    for bit in range(level):
        for w in range(points.shape[1]):
            if planes[bit, w]:
                return 64 * w + trailing_zeros(planes[bit, w])
    return -1
