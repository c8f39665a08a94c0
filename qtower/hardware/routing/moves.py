"""Routing that keeps faults apart: a beam search for moves that bring the two qubits of each gate together.

A *wire* is one qubit from its preparation to its measurement. A fault in a swap of two wires harms both, which can
lower the fault distance. These moves cannot, since each fault in them equals one that the circuit had before:
- a swap with a device qubit that holds no wire, in three CNOTs, or in two if that qubit was never used;
- a gate across such a qubit, in four CNOTs, or likewise three;
- a swap of the two wires of a gate, which makes that gate two CNOTs.
Other swaps are made only between wires that the caller allows.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array

UNUSED, SPENT = -2, -1  # what a device qubit holds, if not a wire: an untouched |0>, or anything at all
_NOWHERE = -1
_LOOKAHEAD, _DISCOUNT = 30, 0.88  # coming gates that are weighed, and the weight of each over the one before
_BEAM_WORK, _NARROWEST_BEAM, _WIDEST_BEAM = 8000, 24, 120  # the work is the routings kept in hand, times the gates
_SWAP_GATES = 3
_FARTHEST_SIDING = 5  # steps to a free qubit where a wire is out of the way
_SLACK = 5.0  # states that are this far behind the best finished one are dropped
_IMPATIENCE = 0.1  # with each move, the gate in hand counts this much more against those that follow
_STUCK = 0.3  # the urgency from which a gate counts as stuck
_BOREDOM = 10.0  # the cost of staying where a whole beam has been, for each unit of urgency
_MOST_MOVES = 120  # for one gate


class Style(NamedTuple):
    """How a search guesses the cost of the coming gates. No one style is best for every circuit."""

    foresight: float  # the weight of the distance that the next gate must span
    clearance: float  # a wire on the path of a coming gate counts as this much more distance


STYLES = (Style(2, 2), Style(2, 0.5), Style(1, 4), Style(3, 4))


class Kind(IntEnum):
    PLACE = 0  # the next wire starts on qubit a
    SWAP = 1
    GATE = 2
    GATE_AND_SWAP = 3
    BRIDGE = 4  # a gate across the qubit `via`


class Move(NamedTuple):
    kind: Kind
    a: int
    b: int
    via: int


class Need(NamedTuple):
    """A CNOT between two wires or, if `target` is negative, a place for the wire `control`."""

    control: int
    target: int
    ending: tuple[int, ...]  # the wires that are measured directly after it, and give up their qubits
    qubit: int = _NOWHERE  # where the wire is already, if an earlier part of the circuit left it somewhere


@dataclass(frozen=True, eq=False)
class Region:
    """A connected part of a device, numbered from 0. Costs are in units of a typical CNOT."""

    qubits: list[int]  # the device's numbers
    gate: Array  # by pair of qubits, and infinite if they are not coupled
    readout: Array
    reset: Array  # infinite where there is none
    spent: tuple[int, ...] = ()  # the qubits that an earlier part of the circuit has used


@dataclass(frozen=True, eq=False)
class _States:
    """A row for each partial routing."""

    places: Array  # of each wire
    holders: Array  # the wire on each qubit, or UNUSED or SPENT
    cost: Array
    last: Array  # its latest move, in the search's history

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: Array) -> "_States":
        return _States(self.places[rows], self.holders[rows], self.cost[rows], self.last[rows])


def _joined(parts: list[_States]) -> _States:
    return _States(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(_States)))


def _exchanged(places: Array, a: Array, b: Array) -> Array:
    return np.where(places == a[:, None], b[:, None], np.where(places == b[:, None], a[:, None], places))


def _paths(before: Array) -> Array:
    """Entry [a, b, q] says whether q is on the chosen path from a to b, on which before[a, b] comes just before b."""
    on_path = np.zeros((len(before),) * 3, np.bool_)
    starts, ends = (axis.ravel() for axis in np.indices(before.shape))
    reached = ends
    while len(reached):
        on_path[starts, ends, reached] = True
        reached = before[starts, reached]
        starts, ends, reached = starts[reached >= 0], ends[reached >= 0], reached[reached >= 0]
    return on_path


class _Search:
    def __init__(self, region: Region, may_swap: Array, width: int, style: Style, rng: np.random.Generator) -> None:
        from scipy.sparse.csgraph import shortest_path

        self.region, self.may_swap, self.width, self.style = region, may_swap, width, style
        self.coupled = np.isfinite(region.gate)
        self.distance, before = shortest_path(np.where(self.coupled, region.gate, 0), return_predecessors=True)
        self.on_path = _paths(before)
        self.hops = shortest_path(self.coupled, unweighted=True).astype(np.int16)
        self.neighbours = np.argsort(~self.coupled, axis=1, kind="stable")[:, : self.coupled.sum(axis=1).max()]
        self.keys = rng.integers(2**62, size=len(may_swap))
        self.history: list[Array] = []  # rows of the move before, and then a Move
        self.recorded = 0
        self.visits: Counter[int] = Counter()  # of each situation of the gate in hand
        self.ahead: dict[tuple[int, int], tuple[float, Array]] = {}  # each coming pair's weight and blocking wires

    def blocking(self, live: Array, first: int, second: int) -> Array:
        """The wires that neither of these two may pass."""
        found = live & ~self.may_swap[first] & ~self.may_swap[second]
        found[[first, second]] = False
        return np.flatnonzero(found)

    def look_ahead(self, needs: list[Need], live: Array) -> None:
        weights: defaultdict[tuple[int, int], float] = defaultdict(float)
        gates = [need for need in needs[: 2 * _LOOKAHEAD] if need.target >= 0][:_LOOKAHEAD]
        for rank, (control, target, *_) in enumerate(gates):
            if live[control] and live[target]:
                weights[min(control, target), max(control, target)] += self.style.foresight * _DISCOUNT**rank
        self.ahead = {pair: (weight, self.blocking(live, *pair)) for pair, weight in weights.items()}

    def outlook(self, places: Array) -> Array:
        """An estimate of what the coming gates will cost."""
        total = np.zeros(len(places))
        for (first, second), (weight, blocking) in self.ahead.items():
            a, b = places[:, first], places[:, second]
            total += weight * self.distance[a, b]
            if len(blocking):
                total += (
                    weight
                    * self.style.clearance
                    * self.on_path[a[:, None], b[:, None], places[:, blocking]].sum(axis=1)
                )
        return total

    def best(self, places: Array, scores: Array) -> Array:
        """The rows with the lowest scores, one for each arrangement of the wires."""
        order = np.argsort(scores, kind="stable")[: 8 * self.width]
        _, firsts = np.unique(places[order] @ self.keys, return_index=True)
        chosen = order[np.sort(firsts)[: self.width]]
        return np.asarray(chosen[np.isfinite(scores[chosen])])

    def after(self, states: _States, kind: Kind, cost: Array, a: Array, b: Array, via: Array | None = None) -> _States:
        """Each state after its move. The wire of a PLACE is the caller's to enter."""
        places, holders, rows = states.places.copy(), states.holders.copy(), np.arange(len(states))
        if kind in (Kind.SWAP, Kind.GATE_AND_SWAP):
            places = _exchanged(places, a, b)
            holders[rows, a], holders[rows, b] = np.maximum(holders[rows, b], SPENT), holders[rows, a]
        if via is not None:
            holders[rows, via] = SPENT
        self.history.append(np.column_stack(np.broadcast_arrays(states.last, kind, a, b, a if via is None else via)))
        self.recorded += len(states)
        return _States(places, holders, states.cost + cost, self.recorded - len(states) + rows)

    def place(self, states: _States, need: Need, partner: int) -> _States:
        """The wire where it is, or else on any free qubit. It is about to meet `partner`."""
        wire = need.control
        if need.qubit == _NOWHERE:
            rows, qubits = np.nonzero(states.holders < 0)
            cost = np.where(states.holders[rows, qubits] == SPENT, self.region.reset[qubits], 0.0)
        else:
            rows, qubits, cost = np.arange(len(states)), np.full(len(states), need.qubit), np.zeros(len(states))
        places = states.places[rows]
        places[:, wire] = qubits
        scores = states.cost[rows] + cost + self.outlook(places)
        if partner >= 0 and states.places[0, partner] != _NOWHERE:
            scores += _SWAP_GATES * self.distance[qubits, places[:, partner]]
        kept = self.best(places, scores)
        result = self.after(states[rows[kept]], Kind.PLACE, cost[kept], qubits[kept], qubits[kept])
        result.places[:, wire] = qubits[kept]
        result.holders[np.arange(len(kept)), qubits[kept]] = wire
        return result

    def finishes(self, states: _States, need: Need) -> list[_States]:
        """Every way to run the gate at once."""
        a, b, gate = states.places[:, need.control], states.places[:, need.target], self.region.gate
        near = self.coupled[a, b]
        direct = gate[a[near], b[near]]
        across = self.coupled[a] & self.coupled[b] & (states.holders < 0) & ~near[:, None]
        rows, via = np.nonzero(across)
        second_gates = np.where(states.holders[rows, via] == UNUSED, 1, 2)
        bridged = 2 * gate[a[rows], via] + second_gates * gate[via, b[rows]]
        return [
            self.after(states[near], Kind.GATE, direct, a[near], b[near]),
            self.after(states[near], Kind.GATE_AND_SWAP, 2 * direct, a[near], b[near]),
            self.after(states[rows], Kind.BRIDGE, bridged, a[rows], b[rows], via),
        ]

    def _way_left(self, places: Array, need: Need) -> Array:
        """An estimate of what it will cost to run this gate: the shortest path, and clearing the wires on it."""
        a, b = places[:, need.control], places[:, need.target]
        total = _SWAP_GATES * self.distance[a, b] - (_SWAP_GATES - 1.0)
        live = places[0] != _NOWHERE
        blocking = self.blocking(live, need.control, need.target)
        rows, wires = np.nonzero(self.on_path[a[:, None], b[:, None], places[:, blocking]])
        blockers, a, b = places[:, blocking][rows, wires], a[rows], b[rows]
        closed = self.on_path[a, b] | self.on_path[blockers, :, a] | self.on_path[blockers, :, b]
        closed[np.arange(len(rows))[:, None], places[rows][:, live]] = True
        to_siding = np.where(closed, _FARTHEST_SIDING, self.hops[blockers]).min(axis=1, initial=_FARTHEST_SIDING)
        return np.asarray(total + _SWAP_GATES * np.bincount(rows, to_siding, len(places)))

    def swaps(self, states: _States, need: Need, urgency: float, limit: float, seen: Array) -> _States:
        """The best states that are one swap further, not `seen`, and whose estimated cost is within `limit`."""
        live = np.flatnonzero(states.places[0] != _NOWHERE)
        sources = states.places[:, live]
        rows, wires, slots = np.nonzero(self.coupled[sources[:, :, None], self.neighbours[sources]])
        a = sources[rows, wires]
        b = self.neighbours[a, slots]
        held = states.holders[rows, b]
        allowed = (held < 0) | (self.may_swap[live[wires], np.maximum(held, 0)] & (a < b))
        change = (b - a) * (self.keys[live[wires]] - np.where(held < 0, 0, self.keys[np.maximum(held, 0)]))
        allowed &= ~np.isin((states.places @ self.keys)[rows] + change, seen)
        rows, a, b, held = rows[allowed], a[allowed], b[allowed], held[allowed]
        if len(rows) == 0:
            return states[rows]
        cost = np.where(held == UNUSED, _SWAP_GATES - 1, _SWAP_GATES) * self.region.gate[a, b]
        places = _exchanged(states.places[rows], a, b)
        left = self._way_left(places, need)
        scores = states.cost[rows] + cost + self.outlook(places) + left
        scores = np.where(scores <= limit, scores + urgency * left, np.inf)
        if urgency >= _STUCK:  # other wires can wander for ever: favour new ways for this gate to stand
            ends = [need.control, need.target]
            situations = places[:, ends] @ self.keys[ends] + np.round(1000 * left).astype(np.int64)
            _, firsts, which = np.unique(situations, return_index=True, return_inverse=True)
            visits = np.array([self.visits[situation] for situation in situations[firsts].tolist()])
            scores += urgency * _BOREDOM * visits[which] / self.width
            kept = self.best(places, scores)
            self.visits.update(situations[kept].tolist())
        else:
            kept = self.best(places, scores)
        return self.after(states[rows[kept]], Kind.SWAP, cost[kept], a[kept], b[kept])

    def run_gate(self, states: _States, need: Need) -> _States:
        finished, seen, limit = [], np.zeros(0, np.int64), np.inf
        self.visits.clear()
        for moves in range(_MOST_MOVES):
            finished += self.finishes(states, need)
            for part in finished[-3:]:
                limit = min(limit, _SLACK + (part.cost + self.outlook(part.places)).min(initial=np.inf))
            seen = np.concatenate([seen, states.places @ self.keys])
            states = states[~self.coupled[states.places[:, need.control], states.places[:, need.target]]]
            if len(states):
                states = self.swaps(states, need, _IMPATIENCE * moves, limit, seen)
            if len(states) == 0:
                break
        return _joined(finished)

    def release(self, states: _States, wires: tuple[int, ...]) -> _States:
        """The best states, once these wires are measured."""
        for wire in wires:
            states.cost[:] += self.region.readout[states.places[:, wire]]
            states.holders[np.arange(len(states)), states.places[:, wire]] = SPENT
            states.places[:, wire] = _NOWHERE
        return states[self.best(states.places, states.cost + self.outlook(states.places))]

    def moves_to(self, last: int) -> list[Move]:
        history, moves = np.concatenate(self.history), []
        while last >= 0:
            last, kind, a, b, via = history[last].tolist()
            moves.append(Move(Kind(kind), a, b, via))
        return moves[::-1]

    def route(self, needs: list[Need]) -> tuple[float, list[Move]] | None:
        """The cost and the moves of the best routing, unless the wires get stuck."""
        wires = len(self.may_swap)
        holders = np.full((1, len(self.region.qubits)), UNUSED, np.int16)
        holders[0, list(self.region.spent)] = SPENT
        states = _States(np.full((1, wires), _NOWHERE), holders, np.zeros(1), np.full(1, -1))
        live = np.zeros(wires, np.bool_)
        for number, need in enumerate(needs):
            live[need.control] = True
            live[list(need.ending)] = False
            self.look_ahead(needs[number + 1 :], live)
            if need.target >= 0:
                states = self.run_gate(states, need)
            else:
                following = needs[min(number + 1, len(needs) - 1)]
                partner = following.control if following.target == need.control else following.target
                states = self.place(states, need, partner)
            states = self.release(states, need.ending)
            if len(states) == 0:
                return None
        totals = states.cost + self.region.readout[states.places[:, live]].sum(axis=1)
        return float(totals.min()), self.moves_to(int(states.last[totals.argmin()]))


def find_moves(
    needs: list[Need], region: Region, may_swap: Array, styles: Sequence[Style], rng: np.random.Generator
) -> list[Move] | None:
    """The cheapest moves found that meet the needs in turn, or None if the wires get stuck in every style."""
    width = int(np.clip(_BEAM_WORK // len(needs), _NARROWEST_BEAM, _WIDEST_BEAM))
    found = (_Search(region, may_swap, width, style, rng).route(needs) for style in styles)
    routings = [routing for routing in found if routing is not None]
    return min(routings)[1] if routings else None
