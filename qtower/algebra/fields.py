"""Small finite fields, as tables."""

from itertools import product
from math import isqrt

import numpy as np

from qtower.algebra.gf2 import Array


def prime_power(q: int) -> tuple[int, int] | None:
    """(p, m) with q = p^m and p prime, or None."""
    if q < 2:
        return None
    p = next((d for d in range(2, isqrt(q) + 1) if q % d == 0), q)
    m = 0
    while q % p == 0:
        q, m = q // p, m + 1
    return (p, m) if q == 1 else None


def primitive_powers(p: int, m: int) -> Array:
    """The powers of a primitive element of GF(p^m), each as m digits mod p."""
    one = (1,) + (0,) * (m - 1)
    for feedback in product(range(p), repeat=m):
        if feedback[-1] == 0:
            continue
        powers: list[tuple[int, ...]] = []
        x = one
        while not powers or x != one:
            powers.append(x)
            x = tuple((a + x[-1] * b) % p for a, b in zip((0, *x[:-1]), feedback[::-1], strict=True))
        if len(powers) == p**m - 1:
            return np.array(powers)
    raise ValueError(f"{p} is not prime")


def field_tables(p: int, m: int) -> tuple[Array, Array]:
    """The addition and multiplication tables of GF(p^m). An element is its digits, read in base p."""
    q, places = p**m, p ** np.arange(m)
    digits = np.arange(q)[:, None] // places % p
    powers = primitive_powers(p, m) @ places
    exponents = np.arange(q - 1)
    times = np.zeros((q, q), np.int64)
    times[np.ix_(powers, powers)] = powers[(exponents[:, None] + exponents) % (q - 1)]
    return (digits[:, None] + digits) % p @ places, times
