"""The distance of a lifted code from its routines, at any size.

Follow the error e on the outputs. A faulty input costs 1. A routine that would detect e can be silenced
by 2 faults. A routine changes e only through a logical error, which costs at least its inner distance
and can silence it for free.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.algebra.lightest import Bounds, is_witness
from qtower.codes import distance as from_matrices
from qtower.codes.code import CSSCode
from qtower.protocols.protocol import Protocol, block_starts

_MAX_FOLLOWED = 2**24  # routines × error patterns


@dataclass(frozen=True)
class Distance:
    """Bounds on the Z and X distances. Each has `lower`, `upper`, `witness` and the `reason` for `lower`.

    >>> import qtower
    >>> found = qtower.distance("15-to-1")
    >>> found.value, found.z.upper, found.x.upper
    (3, 3, 7)
    """

    z: Bounds
    x: Bounds

    @property
    def bounds(self) -> tuple[int, int]:
        return min(self.z.lower, self.x.lower), min(self.z.upper, self.x.upper)

    @property
    def value(self) -> int | None:
        """The distance of the code, or None unless it is known exactly."""
        lower, upper = self.bounds
        return lower if lower == upper else None


def input_costs(k: int) -> Array:
    """The fewest faults that give each error pattern before any routine."""
    return np.bitwise_count(np.arange(2**k)).astype(np.int32)


def after_routine(costs: Array, tested: int, inner_distance: int) -> Array:
    """Lower bounds on the faults that give each pattern after one more routine on the outputs in a bit mask."""
    patterns = np.arange(len(costs))
    nearest = costs
    for j in range(tested.bit_length()):
        if tested >> j & 1:
            nearest = np.minimum(nearest, nearest[patterns ^ 1 << j])
    return np.asarray(np.minimum(costs + 2 * (np.bitwise_count(patterns & tested) & 1), nearest + inner_distance))


def _silenced(protocol: Protocol, columns: list[int]) -> tuple[int, ...]:
    """These faults, with whatever else it takes to pass every outer check."""
    starts = block_starts(protocol.routines, protocol.k)
    faults = set(columns)
    fired = gf2.overlaps(gf2.from_supports([columns], protocol.n), protocol.stabilizers[: len(protocol.routines)])
    for alpha in fired.indices.tolist():
        start, size = int(starts[alpha]), protocol.routines[alpha].inner.n
        column = min((c for c in faults if start <= c < start + size), default=start)
        faults ^= {column, column + size}
    return tuple(sorted(faults))


def _from_routines(protocol: Protocol) -> Bounds:
    routines, k = protocol.routines, protocol.k
    inner = {code: z_distance(code) for code in {routine.inner for routine in routines}}
    starts = block_starts(routines, k).tolist()
    last = {routine.inner: alpha for alpha, routine in enumerate(routines)}
    trials = [[starts[alpha] + qubit for qubit in inner[code].witness] for code, alpha in last.items()]
    trials.append([int(gf2.weights(gf2.transpose(protocol.outer)).argmin())])
    if k < 24 and len(routines) << k <= _MAX_FOLLOWED:
        costs = input_costs(k)
        for routine, tested in zip(routines, gf2.to_ints(protocol.outer), strict=True):
            costs = after_routine(costs, tested, inner[routine.inner].lower)
        lower = int(costs[1:].min())
        trials.append(np.flatnonzero(gf2.bits_of(1 + int(costs[1:].argmin()), k)).tolist())
        reason = "every error on the outputs was followed through the routines, given their inner distances"
    else:
        from qtower.protocols.sensitivity import sensitivity

        lower, errors = sensitivity(protocol.outer, min(bounds.lower for bounds in inner.values()))
        trials += [list(errors)] if errors else []
        reason = f"every inner distance, and |e| + 2|Me| for every e, is at least {lower}"
    witness = min((_silenced(protocol, trial) for trial in trials), key=lambda faults: (len(faults), faults))
    assert is_witness(protocol.stabilizers, protocol.logicals, witness)
    return Bounds(lower, witness, reason)


@lru_cache(maxsize=64)
def z_distance(code: CSSCode) -> Bounds:
    """The Z distance: the order of error reduction. For a divisible code it is the distance (Lemma 5.2)."""
    return from_matrices.z_distance(code, _from_routines(code) if isinstance(code, Protocol) else None)


def distances(code: CSSCode) -> Distance:
    z = z_distance(code)
    return Distance(z, from_matrices.x_distance(code, z))
