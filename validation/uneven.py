"""Circuits whose fault rates are spread evenly over five decades, each with its exact error."""

from itertools import product

import numpy as np

import qtower
from qtower.algebra.gf2 import Array
from qtower.formats.circuits.stim_reader import read_stim

_HIGHEST_RATE, _DECADES = 0.3, 5


def _rates(count: int, rng: np.random.Generator) -> Array:
    return np.asarray(_HIGHEST_RATE * 10 ** -rng.uniform(0, _DECADES, count))


def _exact_error(effects: list[list[int]], rates: Array, checks: int) -> float:
    """By the chance of every pattern of flips. Bit number `checks` is the output. Nothing is subtracted."""
    patterns = np.arange(2 ** (checks + 1))
    chances = (patterns == 0).astype(np.float64)
    for effect, rate in zip(effects, rates, strict=True):
        chances = (1 - rate) * chances + rate * chances[patterns ^ sum(1 << bit for bit in effect)]
    return float(chances[2**checks] / (chances[0] + chances[2**checks]))


def grid(rows: int, columns: int, seed: int) -> tuple[qtower.Circuit, float]:
    """A grid of checks, as in a surface code. A harmful chain of faults crosses it from left to right."""
    rng, checks = np.random.default_rng(seed), rows * columns
    effects = []
    for row, column in product(range(rows), range(columns)):
        check = row * columns + column
        effects.append([check, check - 1 if column else checks])
        if column == columns - 1:
            effects.append([check])
        if row:
            effects.append([check, check - columns])
        if row and column:
            effects.append([check, check - columns - 1])
    effects += [effects[i] for i in rng.integers(len(effects), size=len(effects) // 2)]
    rates = _rates(len(effects), rng)
    lines = [f"E({rate}) " + " ".join(f"X{bit}" for bit in effect) for effect, rate in zip(effects, rates, strict=True)]
    lines += [f"M {check}\nDETECTOR rec[-1]" for check in range(checks)]
    lines.append(f"M {checks}\nOBSERVABLE_INCLUDE(0) rec[-1]")
    return read_stim("\n".join(lines), f"a {rows} by {columns} grid, rates {seed}"), _exact_error(
        effects, rates, checks
    )


def protocol(name: str, seed: int) -> tuple[qtower.Circuit, float]:
    """A protocol with one output and true T gates, each with a rate of its own."""
    code, rng = qtower.load(name), np.random.default_rng(seed)
    assert isinstance(code, qtower.DivisibleCode)
    matrix = np.roll(code.matrix.toarray(), -1, axis=0)  # the logical goes last
    effects, rates, checks = (
        [np.flatnonzero(column).tolist() for column in matrix.T],
        _rates(code.n, rng),
        len(matrix) - 1,
    )
    lines = ["RX " + " ".join(map(str, range(checks + 1)))]
    for effect, rate, exponent in zip(effects, rates, code.t.tolist(), strict=True):
        lines.append(f"R_PAULI({exponent / 4}) " + "*".join(f"Z{bit}" for bit in effect))
        lines.append(f"E({rate}) " + " ".join(f"Z{bit}" for bit in effect))
    lines += [f"MX {check}\nDETECTOR rec[-1]" for check in range(checks)]
    lines.append(f"T_DAG {checks}\nMX {checks}\nOBSERVABLE_INCLUDE(0) rec[-1]")
    return read_stim("\n".join(lines), f"{name}, rates {seed}"), _exact_error(effects, rates, checks)
