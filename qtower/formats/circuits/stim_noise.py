"""The noise instructions of stim-t text, as channels and rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, FEEDBACK, KIND, LINE, MEASUREMENTS, A, Channel, Op
from qtower.circuit.noise import either_flip
from qtower.formats.circuits.assembly import Mark, Rows
from qtower.formats.circuits.lowering import Piece
from qtower.support.errors import InputError, require_probability
from qtower.support.limits import MAX_DENSE, require_at_most

PAULI_TRIPLES = tuple(map("".join, product("IXYZ", repeat=3)))[1:]

# The part of the one argument that goes to each outcome.
_SHARES = {
    "X_ERROR": (1.0, 0.0, 0.0),
    "Y_ERROR": (0.0, 1.0, 0.0),
    "Z_ERROR": (0.0, 0.0, 1.0),
    "DEPOLARIZE1": (1 / 3,) * 3,
    "DEPOLARIZE2": (1 / 15,) * 15,
    "DEPOLARIZE3": (1 / 63,) * 63,
    "HERALDED_ERASE": (1 / 4,) * 4,
}
HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
ARGUMENT_COUNTS = dict.fromkeys(_SHARES, 1) | {
    "PAULI_CHANNEL_1": 3,
    "PAULI_CHANNEL_2": 15,
    "PAULI_CHANNEL_3": 63,
    "HERALDED_PAULI_CHANNEL_1": 4,
}


def checked_rates(name: str, numbers: Sequence[float]) -> tuple[float, ...]:
    """The probability of each outcome of an instruction with these arguments."""
    for number in numbers:
        require_probability(f"the argument of {name}", number)
    if sum(numbers) > 1 + 1e-9:
        raise InputError(f"the probabilities of {name} add up to {sum(numbers):g}, which is more than 1")
    return tuple(share * numbers[0] for share in _SHARES[name]) if name in _SHARES else tuple(numbers)


def channel_pieces(rows: Rows, name: str, numbers: Sequence[float]) -> tuple[list[Piece], int]:
    """One use of a Pauli channel on qubits 0, 1, ..., and how many of them it takes."""
    rates = checked_rates(name, numbers)
    if len(rates) == len(PAULI_TRIPLES):
        arg = rows.channel(Channel(name, rates, PAULI_TRIPLES))
        pieces, arity = [Piece(Op.NOISE_PART, qubit, arg=arg) for qubit in range(3)], 3
    elif len(rates) == len("XYZ"):
        pieces, arity = [Piece(Op.NOISE_1, arg=rows.channel(Channel(name, rates)))], 1
    else:
        pieces, arity = [Piece(Op.NOISE_2, 0, 1, rows.channel(Channel(name, rates)))], 2
    return [piece for piece in pieces if piece.arg >= 0], arity


def herald_pieces(rows: Rows, name: str, numbers: Sequence[float]) -> list[Piece]:
    """Heralded noise on qubit 1, which also flips the scratch qubit 0 whenever it acts."""
    heralded = dict(zip(("XI", "XX", "XY", "XZ"), checked_rates(name, numbers), strict=True))
    rates = tuple(heralded.get(first + second, 0.0) for first, second in product("IXYZ", repeat=2))[1:]
    arg = rows.channel(Channel(name, rates))
    noise = [Piece(Op.NOISE_2, 0, 1, arg)] if arg >= 0 else []
    return [Piece(Op.PREP_Z), *noise, Piece(Op.MEASURE_Z)]


def apply_late_flips(table: Array, rows: Rows, name: str) -> None:
    """Give each FLIP mark's channel to its measurement, in a table whose results are resolved."""
    marks = np.flatnonzero((table[:, KIND] == Mark.FLIP) & (table[:, ARG] >= 0))
    if len(marks) == 0:
        return
    measurements = np.flatnonzero(np.isin(table[:, KIND], MEASUREMENTS))
    first_use = np.full(len(measurements), len(table))
    for kinds, column in ((Mark.RESULT, A), (FEEDBACK, ARG)):
        users = np.flatnonzero(np.isin(table[:, KIND], kinds))
        np.minimum.at(first_use, table[users, column], users)
    for mark in marks.tolist():
        result, channels = table[mark, A], list(rows.channels)
        if first_use[result] < mark:
            raise InputError(
                f"{name}, line {table[mark, LINE]}: READOUT_NOISE flips a result that line "
                f"{table[first_use[result], LINE]} has already used; put it before that line"
            )
        earlier = table[measurements[result], ARG]
        rate = either_flip(channels[earlier].total if earlier >= 0 else 0.0, channels[table[mark, ARG]].total)
        table[measurements[result], ARG] = rows.channel(Channel("measurement", (rate,)))


@dataclass(frozen=True)
class Link:
    """An E, or an ELSE_CORRELATED_ERROR: that acts only if no link since the last E did."""

    starts_chain: bool
    probability: float
    paulis: dict[int, str]


def _chain_channel(chain: Sequence[Link]) -> tuple[Channel, list[bool]]:
    """The channel of a chain, and whether each link is one of its outcomes."""
    rates, remaining = [], 1.0
    for link in chain:
        rates.append(remaining * link.probability if link.paulis else 0.0)
        remaining *= 1 - link.probability
    words = ["".join(link.paulis.values()) for link, rate in zip(chain, rates, strict=True) if rate]
    width, paulis, done = sum(map(len, words)), [], 0
    require_at_most("links times Pauli targets in a chain of correlated errors", width * len(words), MAX_DENSE)
    for word in words:
        paulis.append(("I" * done + word).ljust(width, "I"))
        done += len(word)
    return Channel("E", tuple(filter(None, rates)), tuple(paulis)), [rate > 0 for rate in rates]


def with_chains(table: Array, links: Sequence[Link], rows: Rows) -> Array:
    """The table with NOISE_PART rows in place of its links. A chain may run through REPEAT blocks."""
    places = np.flatnonzero(table[:, KIND] == Mark.LINK)
    if len(places) == 0:
        return table
    chains: list[list[int]] = []
    for index in table[places, ARG].tolist():
        if links[index].starts_chain or not chains:
            chains.append([])
        chains[-1].append(index)
    known: dict[tuple[int, ...], tuple[int, list[list[int]]]] = {}
    sizes, qubits, args = [], [], []
    for chain in map(tuple, chains):
        if chain not in known:
            channel, acting = _chain_channel([links[index] for index in chain])
            supports = [list(links[index].paulis) if acts else [] for index, acts in zip(chain, acting, strict=True)]
            known[chain] = rows.channel(channel), supports
        arg, supports = known[chain]
        for support in supports:
            rows.grow(len(support) - 1)
            sizes.append(len(support))
            qubits += support
            args += [arg] * len(support)
    repeats = np.ones(len(table), np.int64)
    repeats[places] = sizes
    table = np.repeat(table, repeats, axis=0)
    parts = table[:, KIND] == Mark.LINK
    table[parts, KIND], table[parts, A], table[parts, ARG] = Op.NOISE_PART, qubits, args
    return table
