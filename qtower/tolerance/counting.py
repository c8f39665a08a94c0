"""Kernels that list the failing sets of a draft, from the words that `tracing` gives its faults."""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, internal, kernel, popcount, trailing_zeros
from qtower.tolerance.tracing import KEY, REACH, SOFT, X_CHECKS, Z_CHECKS

GROUPS = 129  # a kind is grouped by the first of 128 hard checks that it flips, or last if it flips none
QUICK_ORDER = 3
_WORK_PER_ERASURE = 500
_WORK_PER_PASSING_SET = 1
_ONE = np.uint64(1)


class Kinds(NamedTuple):
    """The distinct things that one fault can do, in order of their groups and then of the Z checks that they flip."""

    words: Array
    masses: Array  # the probability of each, in units of p
    ends: Array  # per group, the number of kinds in it or before it
    of_events: Array  # per event, its kind or -1
    event_masses: Array
    heads: Array  # per hash of the hard checks, the last kind that has it
    earlier: Array  # per kind, the one before it with the same hash
    last_alike: Array  # per kind, the last one that flips the same Z checks
    latest: Array  # row r, per hash of some Z checks: the last kind that can begin r + 1 kinds which flip just those


class Erasures(NamedTuple):
    """How to find the lightest reach that acts as a given one does, and a cache of the Z errors that it allows."""

    rows: Array  # several bases of the space of readings
    pivots: Array
    soft: Array  # per reading, the SOFT word of a Z there
    outputs: int
    keys: Array
    ranks: Array
    bases: Array  # per slot, in echelon form with the highest pivot first
    scratch: Array  # two reaches


@inline
def _mixed(first: np.uint64, second: np.uint64) -> np.uint64:
    word = (first * np.uint64(0x9E3779B97F4A7C15) ^ second) * np.uint64(0xBF58476D1CE4E5B9)
    return (word ^ word >> np.uint64(32)) * np.uint64(0x94D049BB133111EB)


@inline
def _word_of(parts: Array, event: int, word: int) -> np.uint64:
    total = np.uint64(0)
    for part in range(4):
        total ^= parts[np.uint64(event) >> np.uint64(4), part, word] * np.uint64(event >> part & 1)
    return total


@inline
def _slot(word: np.uint64, size: int) -> np.uint64:
    return word >> np.uint64(40) & np.uint64(size - 1)


@inline
def _group(z_checks: np.uint64, x_checks: np.uint64) -> int:
    if z_checks:
        return trailing_zeros(z_checks)
    return 64 + trailing_zeros(x_checks)


@kernel
def merge_events(parts: Array, event_masses: Array, of_events: Array, words: Array, masses: Array) -> int:
    """Fill in the kind of each event, and the words and mass of each kind. Gives the number of kinds."""
    size = 64
    while size < len(event_masses):
        size *= 2
    table = np.zeros(size, np.int32)  # per hash, one more than a kind
    hashes = np.empty(len(event_masses), np.uint64)
    count = 0
    for event in range(len(event_masses)):
        of_events[event] = -1
        if event_masses[event] == 0:
            continue
        hard = _mixed(_word_of(parts, event, Z_CHECKS), _word_of(parts, event, X_CHECKS))
        whole = _mixed(hard, _word_of(parts, event, SOFT)) ^ _word_of(parts, event, KEY)
        if whole == 0:
            continue
        slot = _slot(whole, size)
        while table[slot] and hashes[table[slot] - 1] != whole:
            slot = (slot + _ONE) & np.uint64(size - 1)
        if not table[slot]:
            for word in range(parts.shape[2]):
                words[count, word] = _word_of(parts, event, word)
            hashes[count] = whole
            masses[count] = 0
            count += 1
            table[slot] = count
        of_events[event] = table[slot] - 1
        masses[table[slot] - 1] += event_masses[event]
    return count


@kernel
def group_kinds(words: Array, groups: Array) -> None:
    for kind in range(len(words)):
        groups[kind] = _group(words[kind, Z_CHECKS], words[kind, X_CHECKS])


@kernel
def index_kinds(words: Array, heads: Array, earlier: Array, last_alike: Array, latest: Array) -> None:
    """Fill in those fields of `Kinds`. `heads` and `latest` start full of -1."""
    for kind in range(len(words)):
        slot = _slot(_mixed(words[kind, Z_CHECKS], words[kind, X_CHECKS]), len(heads))
        earlier[kind], heads[slot] = heads[slot], kind
        latest[0, _slot(_mixed(words[kind, Z_CHECKS], _ONE), latest.shape[1])] = kind
    for kind in range(len(words) - 1, -1, -1):
        is_last = kind == len(words) - 1 or words[kind + 1, Z_CHECKS] != words[kind, Z_CHECKS]
        last_alike[kind] = kind if is_last else last_alike[kind + 1]
    first = 0
    while first < len(words) and len(latest) > 1:
        second = first
        while second < len(words):
            z_checks = words[first, Z_CHECKS] ^ words[second, Z_CHECKS]
            latest[1, _slot(_mixed(z_checks, _ONE), latest.shape[1])] = last_alike[first]
            second = last_alike[second] + 1
        first = last_alike[first] + 1


@internal
def _lighten(rows: Array, pivots: Array, scratch: Array) -> None:
    """Make scratch[0] as light as each basis can, by adding readings to it."""
    width, least = scratch.shape[1], 1 << 30
    for word in range(width):
        scratch[1, word] = scratch[0, word]
    for basis in range(len(rows)):
        for row in range(rows.shape[1]):
            pivot = pivots[basis, row]
            if scratch[1, pivot >> 6] >> np.uint64(pivot & 63) & _ONE:
                for word in range(width):
                    scratch[1, word] ^= rows[basis, row, word]
        weight = 0
        for word in range(width):
            weight += popcount(scratch[1, word])
        if weight < least:
            least = weight
            for word in range(width):
                scratch[0, word] = scratch[1, word]


@internal
def _fill_slot(erasures: Erasures, slot: np.uint64) -> None:
    """Span the Z errors at the rotations of the reach in scratch[0]."""
    rows, pivots, soft, _, _, ranks, bases, scratch = erasures
    _lighten(rows, pivots, scratch)
    rank = 0
    for reading in range(len(soft)):
        if scratch[0, reading >> 6] >> np.uint64(reading & 63) & _ONE:
            vector = soft[reading]
            for place in range(rank):
                vector = min(vector, vector ^ bases[slot, place])
            if vector:
                place = rank
                while place > 0 and bases[slot, place - 1] < vector:
                    bases[slot, place] = bases[slot, place - 1]
                    place -= 1
                bases[slot, place] = vector
                rank += 1
    ranks[slot] = rank


@inline
def _chance_of_error(bases: Array, slot: np.uint64, rank: int, soft: np.uint64, outputs: np.uint64) -> float:
    """That a random Z error of a slot leaves no check flipped, and some output."""
    chance = 1.0
    for place in range(rank):
        if bases[slot, place] >> outputs == 0:
            return 0.0 if soft >> outputs else chance / 2
        soft = min(soft, soft ^ bases[slot, place])
        chance /= 2
    return chance if soft != 0 and soft >> outputs == 0 else 0.0


@inline
def _take_samples(
    samples: Array, chosen: Array, harm: float, sampled: int, stride: float, due: float
) -> tuple[int, float, float]:
    """Record the chosen set once for each sample that is due. Gives the last three arguments as they then stand."""
    while due < harm:
        for place in range(len(chosen)):
            samples[sampled, place] = chosen[place]
        sampled += 1
        due += stride
        if sampled == len(samples):  # keep every other one, and go on at half of the rate
            sampled //= 2
            stride *= 2
            for row in range(sampled):
                for place in range(len(chosen)):
                    samples[row, place] = samples[2 * row, place]
    return sampled, stride, due


@kernel
def failing_sets(
    kinds: Kinds, erasures: Erasures, chosen: Array, sums: Array, samples: Array, most_harm: float, most_work: float
) -> tuple[float, int, int]:
    """Sum the probabilities of errors from len(chosen) faults, until that sum or the work passes its limit.

    Gives the sum, the work, and the number of rows of `samples` that now hold sets, in proportion to their parts.
    Row i of `sums` is for the words of the first i kinds, and row 0 must be zero.

    Above QUICK_ORDER, sets in which X faults cancel are left out. If one fails, so does the set of its Z parts.
    """
    words, masses, ends, _, _, heads, earlier, last_alike, latest = kinds
    keys, ranks, bases, scratch = erasures.keys, erasures.ranks, erasures.bases, erasures.scratch
    order, outputs = len(chosen), np.uint64(erasures.outputs)
    harm = 0.0
    work = 0
    sampled = 0
    stride = 0.0  # the harm between two samples
    due = 0.0  # the harm at which the next is taken
    depth = 0
    chosen[0] = -1
    while depth >= 0 and harm <= most_harm and work <= most_work:
        work += 1
        if depth < order - 1:
            chosen[depth] += 1
            kind = chosen[depth]
            if kind >= ends[_group(sums[depth, Z_CHECKS], sums[depth, X_CHECKS])]:
                depth -= 1
                continue
            more = order - 2 - depth  # kinds still to choose, less one
            slot = _slot(_mixed(sums[depth, Z_CHECKS] ^ words[kind, Z_CHECKS], _ONE), latest.shape[1])
            if more < len(latest) and latest[more, slot] <= kind:
                chosen[depth] = last_alike[kind]
                continue
            for word in range(REACH):
                sums[depth + 1, word] = sums[depth, word] ^ words[kind, word]
            is_cancelled = sums[depth + 1, Z_CHECKS] == 0 and sums[depth + 1, KEY] == 0
            if order > QUICK_ORDER and is_cancelled and words[kind, Z_CHECKS] != 0:
                continue
            if depth < order - 2:
                depth += 1
                chosen[depth] = kind
                continue
        else:  # a set of one fault has no prefix
            kind, depth = -1, -1
        z_checks, x_checks = sums[order - 1, Z_CHECKS], sums[order - 1, X_CHECKS]
        following = heads[_slot(_mixed(z_checks, x_checks), len(heads))]
        while following > kind:
            last, following = following, earlier[following]
            if words[last, Z_CHECKS] != z_checks or words[last, X_CHECKS] != x_checks:
                continue
            work += _WORK_PER_PASSING_SET
            chosen[order - 1] = last
            key = sums[order - 1, KEY] ^ words[last, KEY]
            if order > QUICK_ORDER and key == 0 and z_checks != 0:
                continue
            slot = _slot(key, len(keys))
            if keys[slot] != key:
                for word in range(scratch.shape[1]):
                    scratch[0, word] = 0
                    for place in range(order):
                        scratch[0, word] ^= words[chosen[place], REACH + word]
                _fill_slot(erasures, slot)
                keys[slot] = key
                work += _WORK_PER_ERASURE
            part = _chance_of_error(bases, slot, ranks[slot], sums[order - 1, SOFT] ^ words[last, SOFT], outputs)
            if part == 0:
                continue
            for place in range(order):
                part *= masses[chosen[place]]
            harm += part
            if stride == 0:
                stride = part / 4
            if due < harm:
                sampled, stride, due = _take_samples(samples, chosen, harm, sampled, stride, due)
    return harm, work, sampled


@internal
def smallest_harms(parts: Array, event_masses: Array, erasures: Erasures, most_pairs: float) -> tuple[float, float]:
    """The chances of an error from one fault and from two. The second is summed only until it passes its limit.

    Sets this small need no groups, so the kinds stay in the order that they come in.
    """
    events = len(event_masses)
    words, masses = np.empty((events, parts.shape[2]), np.uint64), np.empty(events)
    of_events = np.empty(events, np.int64)
    count = merge_events(parts, event_masses, of_events, words, masses)
    size = 64
    while size < 2 * count:
        size *= 2
    heads, latest = np.full(size, -1, np.int32), np.full((1, size), -1, np.int32)
    earlier, last_alike = np.empty(count, np.int32), np.empty(count, np.int32)
    index_kinds(words[:count], heads, earlier, last_alike, latest)
    ends = np.full(GROUPS, count, np.int64)
    kinds = Kinds(words[:count], masses, ends, of_events, event_masses, heads, earlier, last_alike, latest)
    sums, samples = np.zeros((2, REACH), np.uint64), np.empty((2, 2), np.int64)
    singles, _, _ = failing_sets(kinds, erasures, np.zeros(1, np.int64), sums, samples, np.inf, np.inf)
    pairs, _, _ = failing_sets(kinds, erasures, np.zeros(2, np.int64), sums, samples, most_pairs, np.inf)
    return singles, pairs
