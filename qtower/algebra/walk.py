"""The sum-product walk along a trellis. Only sums and products of positive numbers, so no digit is lost."""

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, kernel, trailing_zeros


@inline
def _apply_column(mass: Array, size: int, width: int, mask: int, stay: Array, flip: Array, shift: bool) -> None:
    lanes = len(stay)
    mass[size * lanes : lanes << width] = 0
    if mask == 0:
        for x in range(1 << width):
            for d in range(lanes - 1, 0 if shift else -1, -1):
                mass[x * lanes + d] = stay[d] * mass[x * lanes + d] + flip[d] * mass[x * lanes + d - shift]
        return
    low = (mask & -mask) - 1
    if lanes == 1 and not shift:
        for half in range(1 << (width - 1)):
            i = np.uint64(((half & ~low) << 1) | (half & low))
            j = i ^ np.uint64(mask)
            mass[i], mass[j] = stay[0] * mass[i] + flip[0] * mass[j], stay[0] * mass[j] + flip[0] * mass[i]
        return
    for half in range(1 << (width - 1)):
        x = ((half & ~low) << 1) | (half & low)
        for d in range(lanes - 1, 0 if shift else -1, -1):
            i, j = np.uint64(x * lanes + d), np.uint64((x ^ mask) * lanes + d)
            a, b = mass[i - np.uint64(shift)], mass[j - np.uint64(shift)]
            mass[i], mass[j] = stay[d] * mass[i] + flip[d] * b, stay[d] * mass[j] + flip[d] * a


@inline
def _close(mass: Array, width: int, bit: int, lanes: int) -> int:
    if bit < 0:
        return 1 << width
    run = lanes << bit
    for block in range(1, 1 << (width - bit - 1)):
        for i in range(run):
            mass[np.uint64(block * run + i)] = mass[np.uint64(2 * block * run + i)]
    return 1 << (width - 1)


@kernel
def walk(clean: Array, spoiled: Array, leaks: Array, rates: Array, kinds: Array, shift: bool) -> Array:
    """Three rows: the clean mass, the spoiled mass, and the log of a factor taken out of both.

    Step i flips with probability rates[kinds[i], d] in lane d. With `shift`, lane d counts the
    patterns of weight d instead, and only the shape of `rates` matters.
    """
    lanes = rates.shape[1]
    good = np.zeros(lanes << clean[:, 0].max())
    bad = np.zeros(lanes << spoiled[:, 0].max())
    good[: 1 if shift else lanes] = 1
    result = np.zeros((3, lanes))
    stay, flip = np.ones(lanes), np.ones(lanes)
    good_size = bad_size = 1
    for i in range(len(kinds)):
        if not shift:
            for d in range(lanes):
                flip[d] = rates[kinds[i], d]
                stay[d] = 1 - flip[d]
        _apply_column(good, good_size, clean[i, 0], clean[i, 1], stay, flip, shift)
        _apply_column(bad, bad_size, spoiled[i, 0], spoiled[i, 1], stay, flip, shift)
        if clean[i, 2] >= 0 > spoiled[i, 2]:
            image = 0
            for count in range(1, 1 << clean[i, 0]):
                image ^= leaks[i, trailing_zeros(np.uint64(count))]
                x = count ^ (count >> 1)
                if x >> clean[i, 2] & 1:
                    for d in range(lanes):
                        bad[image * lanes + d] += good[x * lanes + d]
        good_size = _close(good, clean[i, 0], clean[i, 2], lanes)
        bad_size = _close(bad, spoiled[i, 0], spoiled[i, 2], lanes)
        if not shift and i % 64 == 63:
            for d in range(lanes):  # keep a long walk clear of underflow
                total = good[d : good_size * lanes : lanes].sum() + bad[d : bad_size * lanes : lanes].sum()
                if 0 < total < 1e-6:
                    good[d : good_size * lanes : lanes] /= total
                    bad[d : bad_size * lanes : lanes] /= total
                    result[2, d] += np.log(total)
    for d in range(lanes):
        result[0, d], result[1, d] = good[d], bad[d]
    return result
