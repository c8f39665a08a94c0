"""The noise of a circuit as events. A *site* is one use of a channel, and an *event* is one outcome of a site."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import ARG, MEASUREMENTS, NOISE, Channel, Circuit, Op, is_magic
from qtower.circuit.propagation import Probe, effects, numbered, widened
from qtower.support.limits import require_at_most

MAX_EVENTS = 20_000_000


@dataclass(frozen=True, eq=False)
class Events:
    """Each event is a sum of rows of `effects`, which are mostly single X or Z faults and flipped results.

    `parts` has one more row than there are events, for what happens in every shot: `always` is its number.
    """

    sites: Array  # per event, ascending
    rates: Array
    outcomes: Array  # per event, its number in its channel
    parts: Sparse
    effects: Sparse  # over the detectors, and then the non-Clifford rotations
    site_rows: Array  # per site, its first row in the circuit's table

    @property
    def always(self) -> int:
        return len(self.rates)

    @property
    def site_totals(self) -> Array:
        return np.minimum(np.bincount(self.sites, self.rates, len(self.site_rows)), 1)


def by_channel(channels: Array, count: int) -> list[Array]:
    """For each of `count` channels, the places in an array that hold its number."""
    order = np.argsort(channels, kind="stable")
    edges = np.searchsorted(channels[order], np.arange(count + 1)).tolist()
    return [order[start:end] for start, end in pairwise(edges)]


def channel_uses(circuit: Circuit) -> list[Array]:
    """For each channel, a row for each use: the row of the circuit's table for each qubit that it acts on."""
    noisy, uses = np.flatnonzero(circuit.where(*NOISE, *MEASUREMENTS)), []
    places = by_channel(circuit.table[noisy, ARG], len(circuit.channels))
    for channel, chosen in zip(circuit.channels, places, strict=True):
        rows, width = noisy[chosen], len(channel.outcomes[0])
        uses.append(rows.reshape(-1, width) if channel.paulis else np.repeat(rows[:, None], width, axis=1))
    return uses


def _has_x(channel: Channel) -> bool:
    outcomes = zip(channel.outcomes, channel.probabilities, strict=True)
    return any(rate and paulis.strip("IZ") for paulis, rate in outcomes)


def _probes(channel: Channel, paulis: str, is_measurement: bool) -> list[tuple[int, Probe]]:
    """The single faults that make up an outcome: each one's qubit in the channel, and its probe."""
    if is_measurement:
        return [(0, Probe.RESULT)]
    found = []
    for qubit, letter in enumerate(paulis):
        on_b = qubit == 1 and not channel.paulis
        if letter in "XY":
            found.append((qubit, Probe.X_ON_B if on_b else Probe.X_ON_A))
        if letter in "YZ":
            found.append((qubit, Probe.Z_ON_B if on_b else Probe.Z_ON_A))
    return found


def _single_faults(circuit: Circuit) -> tuple[Sparse, dict[Probe, Array]]:
    """The effects that the noise needs, and for each probe the number of its effect at each row of the table."""
    is_noise, on_pair = circuit.where(*NOISE), circuit.where(Op.NOISE_2)
    flipping = [number for number, channel in enumerate(circuit.channels) if _has_x(channel)]
    has_x = np.isin(circuit.table[:, ARG], flipping)
    masks = {
        Probe.X_ON_A: is_noise & has_x,
        Probe.Z_ON_A: is_noise,
        Probe.X_ON_B: on_pair & has_x,
        Probe.Z_ON_B: on_pair,
        Probe.RESULT: circuit.where(*MEASUREMENTS) & has_x,
    }
    # In a circuit of CNOTs and phases a Z fault stays a Z, and so reaches nothing.
    reach = masks[Probe.X_ON_A].any() or circuit.where(Op.H, Op.RY, Op.FEEDBACK_X).any()
    found = effects(circuit, [(mask, probe) for probe, mask in masks.items()], reach=bool(reach))
    offsets = np.cumsum([0, *(matrix.shape[0] for matrix in found)])
    numbers = {
        probe: offset + np.cumsum(mask) - 1 for (probe, mask), offset in zip(masks.items(), offsets, strict=False)
    }
    return widened(gf2.stack(*found), circuit.detectors.shape[0] + int(is_magic(circuit).sum())), numbers


def noise_events(circuit: Circuit) -> Events:
    uses = channel_uses(circuit)
    size = sum(len(rows) * np.count_nonzero(c.probabilities) for rows, c in zip(uses, circuit.channels, strict=True))
    require_at_most(f"distinct faults in {circuit.name}", int(size), MAX_EVENTS)
    found, numbers = _single_faults(circuit)
    measured = circuit.where(*MEASUREMENTS)
    firsts, rates, outcomes = [np.zeros(0, np.int64)], [np.zeros(0)], [np.zeros(0, np.int32)]
    parts = []
    for rows, channel in zip(uses, circuit.channels, strict=True):
        for outcome, (paulis, rate) in enumerate(zip(channel.outcomes, channel.probabilities, strict=True)):
            if rate == 0 or len(rows) == 0:
                continue
            probes = _probes(channel, paulis, measured[rows[0, 0]])
            singles = np.array([numbers[probe][rows[:, qubit]] for qubit, probe in probes], np.int64)
            parts.append(gf2.from_pointers(np.arange(len(rows) + 1) * len(probes), singles.T.ravel(), found.shape[0]))
            firsts.append(rows[:, 0])
            rates.append(np.full(len(rows), rate, np.float64))
            outcomes.append(np.full(len(rows), outcome, np.int32))
    order = np.argsort(np.concatenate(firsts), kind="stable")
    site_rows, sites = np.unique(np.concatenate(firsts)[order], return_inverse=True)
    sums = gf2.take(gf2.stack(*parts, gf2.from_supports([[]], found.shape[0])), np.r_[order, len(order)])
    if len(order) < found.shape[0]:  # then each event can be an effect of its own, which shows better what it does
        sums, found = numbered(len(order) + 1), gf2.sparse(sums @ found)
    return Events(
        sites=sites.astype(np.int32),
        rates=np.concatenate(rates)[order],
        outcomes=np.concatenate(outcomes)[order],
        parts=sums,
        effects=found,
        site_rows=site_rows,
    )


def around_the_likeliest(events: Events) -> Events:
    """The same noise, in which each site's likeliest outcome always happens, and an event is a departure from it.

    No site then fires more than about 15 times in 16, and a certain fault costs nothing to sample.
    """
    by_rate = np.lexsort((events.rates, events.sites))
    likeliest = by_rate[np.searchsorted(events.sites, np.arange(len(events.site_rows)), side="right") - 1]
    silence = 1 - events.site_totals
    is_heavy = events.rates[likeliest] > silence
    if not is_heavy.any():
        return events
    base, everything = likeliest[is_heavy], np.arange(events.always)
    others = np.flatnonzero(is_heavy[events.sites] & (likeliest[events.sites] != everything))
    rows = np.r_[everything, others, np.full(len(base), events.always)]
    columns = np.r_[everything, likeliest[events.sites[others]], base]
    parts = gf2.sparse(gf2.from_entries(rows, columns, (events.always + 1,) * 2) @ events.parts)
    rates = events.rates.copy()
    rounding = np.finfo(np.float64).eps / 2 * (np.bincount(events.sites) - 1)  # in the sum of a site's rates
    rates[base] = np.where(silence > rounding, silence, 0)[is_heavy]
    kept = np.flatnonzero(rates)
    return replace(
        events,
        sites=events.sites[kept],
        rates=rates[kept],
        outcomes=events.outcomes[kept],
        parts=gf2.take(parts, np.r_[kept, events.always]),
    )
