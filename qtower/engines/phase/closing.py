"""The last loud hit of a shot, drawn from those that let it pass the hard checks.

After its other loud hits, a shot passes only if the last one cancels their hard syndrome or, where that is 0 already,
lands on a site that they have taken. The chance of that has a ceiling that is the same for all shots with that many
hits. So only that share of them need be played, with the chance raised to match: this is thinning, and is exact.
"""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.phase.events import Events
from qtower.engines.phase.hits import Hits
from qtower.support.jit import inline

NO_EVENT = -1


class Closing(NamedTuple):
    """The loud events in the order of their hard syndromes."""

    syndromes: Array
    events: Array
    cumulative: Array  # the chance that a hit is one of the events before each, and then 1
    site_shares: Array  # the chance that a hit is on each site
    ceilings: Array  # by the number of loud hits in the shot


def closing_of(events: Events, loud: Hits, syndromes: Array) -> Closing:
    """`syndromes` has the hash of the hard checks that each event flips."""
    order = np.argsort(syndromes[loud.chosen], kind="stable")
    ordered, shares = loud.chosen[order], loud.shares[order]
    _, classes = np.unique(syndromes[ordered], return_inverse=True)
    site_shares = np.bincount(events.sites[ordered], shares, len(events.site_rows)).astype(np.float64)
    cancels = np.bincount(classes, shares).max(initial=0)
    lands_on_taken = (np.arange(len(loud.distribution)) - 1) * site_shares.max(initial=0)
    ceilings = np.minimum(np.maximum(lands_on_taken, cancels), 1)
    ceilings[0] = 1  # a shot with no loud hit is not thinned
    return Closing(syndromes[ordered], ordered, np.r_[0, np.cumsum(shares)], site_shares, ceilings)


@inline
def cancelling_event(syndromes: Array, events: Array, cumulative: Array, syndrome: np.uint64, luck: float) -> int:
    """The event with this syndrome on which `luck` falls, if their chances are laid end to end from 0."""
    place, beyond = 0, len(syndromes)
    while place < beyond:  # to the first event with the syndrome; np.searchsorted takes a second to compile
        middle = (place + beyond) // 2
        if syndromes[middle] < syndrome:
            place = middle + 1
        else:
            beyond = middle
    position, beyond = cumulative[place] + luck, len(syndromes)
    while place < beyond:  # to the first that ends at or after the position
        middle = (place + beyond) // 2
        if cumulative[middle + 1] < position and syndromes[middle] == syndrome:
            place = middle + 1
        else:
            beyond = middle
    if place == len(syndromes) or syndromes[place] != syndrome:
        return NO_EVENT
    return int(events[place])
