"""Measuring X on a phase state that is Clifford but for some *magic* terms, which may have any angle.

The parities of the magic terms are made variables of their own. Summing over all the other variables is then a
Clifford calculation. It leaves a stabilizer state on the magic variables, which falls into *blocks* that nothing joins,
and each block is summed over in full. That is done once for all the shots that reach the same rotations. Each shot
then takes a random stabilizer of the Clifford part, which flips outcomes and may shift a block's input.
"""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.marks import ONE, add_row, bit, clear, list_bits, mark, toggle
from qtower.engines.phase.residual import hadamard_transform
from qtower.engines.phase.tables import Rows
from qtower.support.jit import inline, internal, kernel, popcount
from qtower.support.rng import State, random_word, uniform

MAX_BLOCK = 20  # variables
MAGIC = -1  # in place of a term's quarter turns
_S, _S_DAGGER = 1, 3
_IMPOSSIBLE = 1e-24  # rounding must not invent an outcome


class Terms(NamedTuple):
    """First what reaching each rotation adds to the phase, and then the terms that it always has."""

    rows: Array  # bit-packed over the variables
    turns: Array
    quarters: Array
    rotations: int
    variables: int


class _Form(NamedTuple):
    """Σ_j (pairs[j, j] + 2·twos[j])·x_j + 2 Σ_{j<k} pairs[j, k]·x_j·x_k quarter turns, bit-packed."""

    pairs: Array
    twos: Array
    listed: Array  # room for a list of variables


class _Sum(NamedTuple):
    """What is left to sum: turns on parities of the magic variables, where some other parities are 0."""

    rows: Array
    turns: Array
    constraints: Array
    blocks: Array  # per variable, a number that its block shares, or -1 if it is not magic


@inline
def _add(words: Array, other: Array) -> None:
    for w in range(len(words)):
        words[w] ^= other[w]


@internal
def _add_quarters(form: _Form, parity: Array, quarters: int) -> None:
    """Add a power of S on a parity, which mod 4 is Σ x_j − 2 Σ x_j·x_k."""
    if quarters & 2:
        _add(form.twos, parity)
    if quarters & 1:
        for i in range(list_bits(parity, 0, form.listed)):
            j = form.listed[i]
            if bit(form.pairs[j], j):
                toggle(form.twos, j)
            _add(form.pairs[j], parity)


@internal
def _magic_basis(terms: Terms, chosen: Array) -> tuple[Array, Array]:
    """A basis of the magic terms' parities in reduced echelon form, and the variable that each one replaces."""
    basis = np.zeros((min(len(chosen), terms.variables) + 1, terms.rows.shape[1]), np.uint64)
    pivots, listed = np.zeros(len(basis), np.int64), np.zeros(terms.variables, np.int64)
    rank = 0
    for term in chosen:
        if terms.quarters[term] != MAGIC:
            continue
        _add(basis[rank], terms.rows[term])
        for j in range(rank):
            if bit(basis[rank], pivots[j]):
                _add(basis[rank], basis[j])
        if list_bits(basis[rank], 0, listed):
            pivots[rank] = listed[0]
            for j in range(rank):
                if bit(basis[j], listed[0]):
                    _add(basis[j], basis[rank])
            rank += 1
    for j in range(rank):  # what is left of a row says how parities change once it is a variable
        toggle(basis[j], pivots[j])
    return basis[:rank], pivots[:rank]


@internal
def _rebase(parity: Array, basis: Array, pivots: Array) -> None:
    """From the old variables to the new, or back. An outcome changes in the same way as a parity."""
    for j in range(len(pivots)):
        if bit(parity, pivots[j]):
            _add(parity, basis[j])


@internal
def _sum_out(form: _Form, blocks: Array) -> None:
    """Split off each S and CZ that holds a variable which is not magic. Summing over those gives a constant."""
    pairs = form.pairs
    first, second = np.zeros(pairs.shape[1], np.uint64), np.zeros(pairs.shape[1], np.uint64)
    j = 0
    while j < len(blocks):
        if blocks[j] < 0 and bit(pairs[j], j):
            clear(first)
            _add(first, pairs[j])
            _add_quarters(form, first, _S if bit(form.twos, j) else _S_DAGGER)
            j = 0
        else:
            j += 1
    for j in range(len(blocks)):
        if blocks[j] >= 0:
            continue
        partner = -1
        for i in range(list_bits(pairs[j], 0, form.listed)):
            if blocks[form.listed[i]] < 0:
                partner = form.listed[i]
        if partner >= 0:  # a CZ on two parities is S on each, and S† on their sum
            for w in range(len(first)):
                first[w], second[w] = pairs[j, w], pairs[partner, w]
            _add_quarters(form, first, _S_DAGGER)
            _add_quarters(form, second, _S_DAGGER)
            _add(first, second)
            _add_quarters(form, first, _S)


@internal
def _join(blocks: Array, parity: Array, listed: Array) -> None:
    for i in range(1, list_bits(parity, 0, listed)):
        old, new = blocks[listed[i]], blocks[listed[0]]
        if old != new:
            for j in range(len(blocks)):
                if blocks[j] == old:
                    blocks[j] = new


@internal
def _left_to_sum(form: _Form, rows: Array, turns: Array, count: int, blocks: Array) -> _Sum:
    """Add what `_sum_out` left to the first `count` rows and turns, which are the magic terms, and find the blocks."""
    constraints, constrained = np.zeros(form.pairs.shape, np.uint64), 0
    for j in range(len(blocks)):
        neighbours = list_bits(form.pairs[j], 0, form.listed)
        if blocks[j] < 0 and neighbours:
            _add(constraints[constrained], form.pairs[j])
            constrained += 1
        elif blocks[j] >= 0 and neighbours:
            own = count
            toggle(rows[own], j)
            count += 1
            for k in form.listed[:neighbours]:
                if blocks[k] >= 0:  # each S, and each CZ as above
                    turns[own] += 0.25
                if blocks[k] >= 0 and k < j:
                    toggle(rows[count], j)
                    toggle(rows[count], k)
                    turns[count] = -0.25
                    count += 1
    for i in range(count):
        _join(blocks, rows[i], form.listed)
    for i in range(constrained):
        _join(blocks, constraints[i], form.listed)
    return _Sum(rows[:count], turns[:count], constraints[:constrained], blocks)


@inline
def _within(parity: Array, members: Array) -> int:
    """A parity on the variables of one block, which are numbered from 0."""
    local = 0
    for i in range(len(members)):
        if bit(parity, members[i]):
            local |= 1 << i
    return local


@internal
def _cumulative(left: _Sum, magic_terms: int, members: Array, shift: int) -> Array:
    """The running total of the chances of a block's outcomes, when its stabilizer state is shifted."""
    spectrum = np.zeros(1 << len(members), np.complex128)
    for i in range(len(left.turns)):
        parity = _within(left.rows[i], members)
        is_reversed = i >= magic_terms and popcount(np.uint64(parity & shift)) & 1 == 1
        spectrum[parity] += -left.turns[i] if is_reversed else left.turns[i]
    spectrum[0] = 0
    hadamard_transform(spectrum)
    for x in range(len(spectrum)):
        angle = -np.pi * spectrum[x].real
        spectrum[x] = complex(np.cos(angle), np.sin(angle))
    for i in range(len(left.constraints)):
        parity = _within(left.constraints[i], members)
        for x in range(len(spectrum) if parity else 0):
            if popcount(np.uint64(parity & (x ^ shift))) & 1:
                spectrum[x] = 0
    hadamard_transform(spectrum)
    totals, total = np.zeros(len(spectrum)), 0.0
    for x in range(len(spectrum)):
        chance = spectrum[x].real ** 2 + spectrum[x].imag ** 2
        if chance > _IMPOSSIBLE * len(spectrum) ** 2:
            total += chance
        totals[x] = total
    return totals


@inline
def _drawn(totals: Array, rng: State) -> int:
    luck, low, high = uniform(rng) * totals[-1], 0, len(totals) - 1
    while low < high:
        middle = (low + high) // 2
        if totals[middle] > luck:
            high = middle
        else:
            low = middle + 1
    return low


@internal
def _measure_block(left: _Sum, magic_terms: int, members: Array, shifts: Array, outcomes: Array, rng: State) -> None:
    """Shots with one shift share a table. Each shift heads a chain of its shots."""
    heads, following = np.zeros(1 << len(members), np.int64), np.zeros(len(outcomes), np.int64)
    for shot in range(len(outcomes)):
        shift = _within(shifts[shot], members)
        following[shot], heads[shift] = heads[shift], shot + 1
    for shift in range(len(heads)):
        if heads[shift] == 0:
            continue
        totals, shot = _cumulative(left, magic_terms, members, shift), heads[shift] - 1
        while shot >= 0:
            outcome = _drawn(totals, rng)
            for i in range(len(members)):
                if outcome >> i & 1:
                    toggle(outcomes[shot], members[i])
            shot = following[shot] - 1


@internal
def _random_stabilizers(pairs: Array, allowed: Array, outcomes: Array, listed: Array, rng: State) -> Array:
    """Give each shot a product of X_j·Z^pairs[j] over allowed j. The Zs flip its outcome, and the Xs are returned."""
    shifts = np.zeros(outcomes.shape, np.uint64)
    for shot in range(len(outcomes)):
        for w in range(len(allowed)):
            if allowed[w]:
                shifts[shot, w] = random_word(rng) & allowed[w]
        for i in range(list_bits(shifts[shot], 0, listed)):
            for w in range(len(allowed)):
                outcomes[shot, w] ^= pairs[listed[i], w]
    return shifts


@internal
def _measure(terms: Terms, chosen: Array, outcomes: Array, rng: State) -> int:
    """Fill `outcomes`, which is all 0, for the phase of the chosen terms. Gives 0, or the size of too large a block."""
    size, words = terms.variables, terms.rows.shape[1]
    basis, pivots = _magic_basis(terms, chosen)
    form = _Form(np.zeros((size, words), np.uint64), np.zeros(words, np.uint64), np.zeros(size, np.int64))
    room = len(chosen) + len(pivots) * (len(pivots) + 1) // 2 + 1
    rows, turns, magic_terms = np.zeros((room, words), np.uint64), np.zeros(room), 0
    for term in chosen:
        _add(rows[magic_terms], terms.rows[term])
        _rebase(rows[magic_terms], basis, pivots)
        if terms.quarters[term] == MAGIC:
            turns[magic_terms] = terms.turns[term]
            magic_terms += 1
        else:
            _add_quarters(form, rows[magic_terms], terms.quarters[term])
            clear(rows[magic_terms])

    stabilizers, blocks = np.zeros((size, words), np.uint64), np.zeros(size, np.int64)
    for j in range(size):
        _add(stabilizers[j], form.pairs[j])
        blocks[j] = -1
    for j in pivots:
        blocks[j] = j
    _sum_out(form, blocks)
    left = _left_to_sum(form, rows, turns, magic_terms, blocks)

    # An X on a magic variable is needed only where a constraint holds it. Elsewhere it would only cost a table.
    allowed = np.zeros(words, np.uint64)
    for j in range(size):
        if blocks[j] < 0 and list_bits(stabilizers[j], 0, form.listed):
            toggle(allowed, j)
    for i in range(len(left.constraints)):
        for w in range(words):
            allowed[w] |= left.constraints[i, w]
    shifts = _random_stabilizers(stabilizers, allowed, outcomes, form.listed, rng)

    for block in pivots:
        count = 0
        for j in pivots:
            if blocks[j] == block:
                form.listed[count] = j
                count += 1
        if count > MAX_BLOCK:
            return count
        if count:
            _measure_block(left, magic_terms, form.listed[:count], shifts, outcomes, rng)
    for shot in range(len(outcomes)):
        _add(outcomes[shot], form.twos)
        _rebase(outcomes[shot], basis, pivots)
    return 0


@kernel
def measure_groups(
    terms: Terms, parts: Rows, reaches: Rows, shots: Rows, groups: Rows, spreads: Rows, found: Array, rng: State
) -> int:
    """Add its outcome to each shot in `groups`. Those of one group reach the same rotations.

    Gives 0, or the size of a block that is too large.
    """
    marks = np.zeros(terms.rotations // 64 + 1, np.uint64)
    chosen, listed = np.zeros(len(terms.turns), np.int64), np.zeros(terms.variables, np.int64)
    for group in range(len(groups.starts) - 1):
        members = groups.items[groups.starts[group] : groups.starts[group + 1]]
        mark(marks, parts, reaches, shots, members[0])
        count = list_bits(marks, 0, chosen)
        for term in range(terms.rotations, len(terms.turns)):
            chosen[count] = term
            count += 1
        outcomes = np.zeros((len(members), terms.rows.shape[1]), np.uint64)
        too_large = _measure(terms, chosen[:count], outcomes, rng)
        if too_large:
            return too_large
        for i in range(len(members)):
            for j in range(list_bits(outcomes[i], 0, listed)):
                if listed[j] < len(spreads.starts) - 1:
                    add_row(found[members[i]], spreads, listed[j])
    return 0


@kernel
def toss_coins(coins: Rows, found: Array, rng: State) -> None:
    for shot in range(len(found)):
        luck = np.uint64(0)
        for coin in range(len(coins.starts) - 1):
            luck = random_word(rng) if coin % 64 == 0 else luck >> ONE
            if luck & ONE:
                add_row(found[shot], coins, coin)
