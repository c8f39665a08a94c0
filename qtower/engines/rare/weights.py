"""The weight of a set of kinds: the sum, over its events on sites that all differ, of the product of their weights."""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.rare.allowance import Allowance
from qtower.engines.rare.kinds import Kinds
from qtower.support.jit import in_place_kernel, inline

_WORK_PER_SUBSET_STEP = 0.1
_SUBSET_STEPS_AT_ONCE = 10**8


class Members(NamedTuple):
    """The events of kind k are those from starts[k] up to starts[k + 1], in the order of their sites."""

    starts: Array
    sites: Array
    weights: Array


class _Room(NamedTuple):
    uses: Array  # per site, by how many events of the set in hand; zero between sets
    heads: Array  # per kind that shares a site, its next event
    tails: Array  # and the end of its events
    sums: Array  # per subset of those kinds


@inline
def _sum_over_sites(members: Members, room: _Room, sharing: int) -> tuple[float, int]:
    """Go through the events by site, with a sum for each subset of the kinds that has its sites already.

    Gives the sum for all of them, and the steps taken.
    """
    heads, tails, sums, sites = room.heads, room.tails, room.sums, members.sites
    subsets, steps, no_site = 1 << sharing, 0, len(room.uses)
    for subset in range(subsets):
        sums[subset] = subset == 0
        sums[subsets + subset] = 0  # what the site in hand adds
    while True:
        site = no_site
        for j in range(sharing):
            if heads[j] < tails[j] and sites[heads[j]] < site:
                site = sites[heads[j]]
        if site == no_site:
            return sums[subsets - 1], steps
        for j in range(sharing):
            while heads[j] < tails[j] and sites[heads[j]] == site:
                for subset in range(subsets):
                    if subset >> j & 1:
                        sums[subsets + subset] += sums[subset ^ 1 << j] * members.weights[heads[j]]
                heads[j] += 1
                steps += subsets
        for subset in range(subsets):
            sums[subset] += sums[subsets + subset]
            sums[subsets + subset] = 0


@in_place_kernel
def _on_distinct_sites(members: Members, sets: Array, first: int, room: _Room, found: Array) -> tuple[int, int]:
    """From row `first` on, each set's sum over ordered choices. Kinds that share no site with another just multiply.

    Gives the row at which to go on, and the steps over subsets that were taken.
    """
    starts, sites, uses, steps = members.starts, members.sites, room.uses, 0
    for row in range(first, len(sets)):
        for place in range(sets.shape[1]):
            for i in range(starts[sets[row, place]], starts[sets[row, place] + 1]):
                uses[sites[i]] += 1
        product, sharing = 1.0, 0
        for place in range(sets.shape[1]):
            head, tail = starts[sets[row, place]], starts[sets[row, place] + 1]
            total, shares = 0.0, False
            for i in range(head, tail):
                total += members.weights[i]
                shares |= uses[sites[i]] > 1
            if shares:
                room.heads[sharing], room.tails[sharing] = head, tail
                sharing += 1
            else:
                product *= total
        for place in range(sets.shape[1]):
            for i in range(starts[sets[row, place]], starts[sets[row, place] + 1]):
                uses[sites[i]] = 0
        total, taken = _sum_over_sites(members, room, sharing)
        found[row] = product * total
        steps += taken
        if steps > _SUBSET_STEPS_AT_ONCE:
            return row + 1, steps
    return len(sets), steps


def _orderings(sets: Array) -> Array:
    """How many orders of its events give each sorted set: the product of the factorials of its repeats."""
    count, run = np.ones(len(sets)), np.ones(len(sets))
    for column in range(1, sets.shape[1]):
        run = np.where(sets[:, column] == sets[:, column - 1], run + 1, 1)
        count *= run
    return count


def members_of(kinds: Kinds, sites: Array, per_event: Array) -> Members:
    starts, events = kinds.members
    return Members(starts, sites[events], per_event[events])


def exact_weights(members: Members, sites: int, sets: Array, allowance: Allowance) -> Array:
    """`sites` is their number. Only the work on kinds that share a site, which grows as 2^order, is spent here."""
    order, found, row = sets.shape[1], np.zeros(len(sets)), 0
    room = _Room(np.zeros(sites, np.int64), np.zeros(order, np.int64), np.zeros(order, np.int64), np.zeros(2 << order))
    weigh = _on_distinct_sites.for_steps(4 * 2**order * (members.starts[sets + 1] - members.starts[sets]).sum())
    while row < len(sets):
        row, steps = weigh(members, sets, row, room, found)
        allowance.spend(_WORK_PER_SUBSET_STEP * steps)
    return np.asarray(found / _orderings(sets))


def random_weights(
    kinds: Kinds, sites: Array, per_event: Array, sets: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The same without bias, at any order: draw one event of each kind, and give also whether their sites differ."""
    starts, events = kinds.members
    masses = kinds.totals(per_event)
    running = np.cumsum(per_event[events] / masses[kinds.owners])  # kind k has the stretch from k to k + 1
    places = np.clip(np.searchsorted(running, sets + rng.random(sets.shape)), starts[sets], starts[sets + 1] - 1)
    distinct = (np.diff(np.sort(sites[events[places]], axis=1), axis=1) != 0).all(axis=1)
    return distinct * masses[sets].prod(axis=1) / _orderings(sets), distinct


def distinct_events(kinds: Kinds, sites: Array, per_event: Array, chosen: Array) -> list[int]:
    """Likely events of these kinds on sites that all differ. The set must have a weight."""
    starts, events = kinds.members
    holders: dict[int, tuple[int, int]] = {}  # by site, the kind that has it and its event there

    def seat(kind: int, tried: set[int]) -> bool:
        """Give a kind its likeliest free site, or else one whose holder can move."""
        members = events[starts[kind] : starts[kind + 1]]
        for event in sorted(members.tolist(), key=lambda event: (int(sites[event]) in holders, -per_event[event])):
            site = int(sites[event])
            if site in tried:
                continue
            tried.add(site)
            if site not in holders or seat(holders[site][0], tried):
                holders[site] = kind, event
                return True
        return False

    for kind in chosen.tolist():
        seat(kind, set())
    return [event for _, event in holders.values()]
