"""Minimal trellises: walk the columns of a matrix, holding one bit for each row that is still open."""

from dataclasses import dataclass

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse


def first_bit(row: int) -> int:
    return (row & -row).bit_length() - 1


def minimal_span(rows: list[int]) -> list[int]:
    """A basis in which no two rows start or end in the same column, by first column. No basis is narrower."""
    by_start: dict[int, int] = {}
    for row in sorted(rows, key=int.bit_length):
        while row and (start := first_bit(row)) in by_start:
            # The newer row takes the place, so that many rows with one start chain up and stay short.
            by_start[start], row = row, row ^ by_start[start]
        if row:
            by_start[start] = row
    by_end: dict[int, int] = {}
    for start in sorted(by_start, reverse=True):
        row = by_start[start]
        while row.bit_length() in by_end:
            row ^= by_end[row.bit_length()]
        by_end[row.bit_length()] = row
    return list(by_end.values())[::-1]


def open_rows(basis: list[int], n: int) -> Array:
    """How many rows of a minimal-span basis are open at each column."""
    change = np.zeros(n + 1, np.int64)
    change[[first_bit(row) for row in basis]] += 1
    change[[row.bit_length() for row in basis]] -= 1
    return np.cumsum(change[:-1])


def _steps(basis: list[int], n: int) -> tuple[Array, list[tuple[int, ...]]]:
    """Per column: the width, the column as a mask of state bits, and the bit that closes (or -1); and its rows."""
    starting = {first_bit(row): r for r, row in enumerate(basis)}
    ends = [row.bit_length() - 1 for row in basis]
    steps, held = [], []
    live: dict[int, tuple[int, bytes]] = {}
    for column in range(n):
        if (r := starting.get(column)) is not None:
            live[r] = column, gf2.bits_of(basis[r] >> column, ends[r] - column + 1).tobytes()
        rows = tuple(live)
        mask = sum(bits[column - start] << slot for slot, (start, bits) in enumerate(live.values()))
        closing = next((slot for slot, r in enumerate(rows) if ends[r] == column), -1)
        if closing >= 0:
            del live[rows[closing]]
        steps.append((len(rows), mask, closing))
        held.append(rows)
    return np.array(steps, np.int64).reshape(n, 3), held


@dataclass(frozen=True, eq=False)
class Trellis:
    """Two trellises in step, for the patterns y with checks·y = 0.

    `clean` follows checks and logicals together. When a row of it closes at 1 and no check closes, the
    logicals can no longer all be 0, and the state moves to `spoiled`, which follows the checks alone.
    `leaks[i, b]` is the spoiled state that bit b of the clean state maps to at step i.
    """

    order: Array
    clean: Array
    spoiled: Array
    leaks: Array

    @property
    def states(self) -> float:
        return float((2.0 ** self.clean[:, 0] + 2.0 ** self.spoiled[:, 0]).sum())


def spans_in_order(checks: Sparse, logicals: Sparse, order: Array) -> tuple[list[int], list[int]]:
    """Minimal-span bases of checks with logicals, and of the checks alone, with the columns in `order`."""
    spoiled = minimal_span(gf2.to_ints(checks[:, order]))
    return minimal_span(gf2.to_ints(logicals[:, order]) + spoiled), spoiled


def build_trellis(checks: Sparse, logicals: Sparse, order: Array) -> Trellis:
    """The trellis for a column order in which at most 62 rows are ever open."""
    n = len(order)
    clean_rows, check_rows = spans_in_order(checks, logicals, order)
    clean, clean_held = _steps(clean_rows, n)
    spoiled, checks_held = _steps(check_rows, n)
    starting = {first_bit(row): r for r, row in enumerate(clean_rows)}
    parts = []
    for row in check_rows:
        part = set()
        while row:
            part.add(r := starting[first_bit(row)])
            row ^= clean_rows[r]
        parts.append(part)
    leaks = np.zeros((n, max(1, clean[:, 0].max())), np.int64)
    for i in np.flatnonzero((clean[:, 2] >= 0) & (spoiled[:, 2] < 0)).tolist():
        for bit, r in enumerate(clean_held[i]):
            leaks[i, bit] = sum((r in parts[check]) << slot for slot, check in enumerate(checks_held[i]))
    return Trellis(order, clean, spoiled, leaks)


def lightest_spoiled(trellis: Trellis) -> list[int] | None:
    """The columns of a lightest pattern that passes the checks and flips a logical."""
    never = 2**14

    def extend(costs: Array, width: int, mask: int) -> Array:
        grown = np.concatenate([costs, np.full(2**width - len(costs), never, np.int16)])
        return np.asarray(np.minimum(grown, grown[np.arange(2**width, dtype=np.int32) ^ mask] + 1))

    def close(costs: Array, bit: int) -> Array:
        return costs if bit < 0 else costs.reshape(-1, 2, 2**bit)[:, 0].flatten()

    def leaking(i: int) -> tuple[Array, Array]:
        width, _, bit = trellis.clean[i].tolist()
        images = np.zeros(1, np.int32)
        for image in trellis.leaks[i, :width].tolist():
            images = np.concatenate([images, images ^ image])
        states = np.flatnonzero(np.arange(2**width) >> bit & 1)
        return states, images[states]

    sides = [trellis.clean.tolist(), trellis.spoiled.tolist()]
    history = [[np.zeros(1, np.int16)], [np.full(1, never, np.int16)]]
    for i in range(len(trellis.order)):
        costs = [extend(history[s][i], *sides[s][i][:2]) for s in (0, 1)]
        if sides[0][i][2] >= 0 > sides[1][i][2]:
            states, images = leaking(i)
            np.minimum.at(costs[1], images, costs[0][states])
        for s in (0, 1):
            history[s].append(close(costs[s], sides[s][i][2]))

    side, state, cost, columns = 1, 0, int(history[1][-1][0]), []
    if cost >= never:
        return None
    for i in reversed(range(len(trellis.order))):
        if (bit := sides[side][i][2]) >= 0:
            state = (state >> bit << (bit + 1)) | (state & (2**bit - 1))
        before, mask = history[side][i], sides[side][i][1]
        if all(x >= len(before) or before[x] + paid != cost for paid, x in enumerate((state, state ^ mask))):
            side, before, mask = 0, history[0][i], sides[0][i][1]
            states, images = leaking(i)
            state = int(states[(images == state) & (extend(before, *sides[0][i][:2])[states] == cost)][0])
        if state >= len(before) or before[state] != cost:
            state, cost = state ^ mask, cost - 1
            columns.append(int(trellis.order[i]))
    return sorted(columns)
