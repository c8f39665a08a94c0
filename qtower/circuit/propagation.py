"""One pass over a circuit of CNOTs, carrying a set of labels on each wire. Its cost follows the sets' sizes."""

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import PREPARATIONS, A, B, Circuit, Op
from qtower.support.errors import LimitError
from qtower.support.jit import inline, internal, kernel

MAX_TABLE_ONES = 400_000_000


@inline
def _settle(pool: Array, start: int, length: int, odd: Array) -> int:
    """Cancel repeated labels in place, and give the new length."""
    for i in range(start, start + length):
        odd[pool[i]] ^= 1
    end = start
    for i in range(start, start + length):
        if odd[pool[i]]:
            odd[pool[i]] = 0
            pool[end] = pool[i]
            end += 1
    return end - start


@internal
def _grown(array: Array, needed: int) -> Array:
    result = np.empty(2 * needed, array.dtype)
    for i in range(len(array)):  # a slice assignment takes numba seconds to compile
        result[i] = array[i]
    return result


@kernel
def _run(
    rows: Array, first: Array, second: Array, flags: Array, pointers: Array, labels: Array, width: int, qubits: int
) -> tuple[Array, Array]:
    """Flags: 1 and 2 record the first and second wire, 4 clears the first, 8 adds the second into the first.

    A wire's labels are appended unsorted and cancelled only when read, so that a heavy wire that is
    mostly written to costs no more than what is written.
    """
    start, length, room = np.zeros(qubits, np.int64), np.zeros(qubits, np.int64), np.zeros(qubits, np.int64)
    dirty, odd = np.zeros(qubits, np.bool_), np.zeros(width, np.uint8)
    pool, top = np.empty(1024, np.int32), 0
    found, size = np.empty(1024, np.int32), 0
    ends, count = np.zeros((flags & 1).sum() + (flags >> 1 & 1).sum() + 1, np.int64), 0
    for row in rows:
        flag, a, b = flags[row], first[row], second[row]
        for side in range(2):
            wire = b if side else a
            if flag >> side & 1 or (side and flag & 8):
                if dirty[wire]:
                    length[wire], dirty[wire] = _settle(pool, start[wire], length[wire], odd), False
                if flag >> side & 1:
                    if size + length[wire] > len(found):
                        found = _grown(found, size + length[wire])
                    for i in range(length[wire]):
                        found[size + i] = pool[start[wire] + i]
                    size, count = size + length[wire], count + 1
                    ends[count] = size
        if flag & 4:
            length[a] = 0
        extra = length[b] if flag & 8 else pointers[row + 1] - pointers[row]
        if extra == 0:
            continue
        if length[a] + extra > room[a]:
            length[a] = _settle(pool, start[a], length[a], odd)
            if 2 * length[a] + extra > room[a]:
                room[a] = 2 * (length[a] + extra)
                if top + room[a] > len(pool):
                    pool = _grown(pool, top + room[a])
                for i in range(length[a]):
                    pool[top + i] = pool[start[a] + i]
                start[a], top = top, top + room[a]
        for i in range(extra):
            pool[start[a] + length[a] + i] = pool[start[b] + i] if flag & 8 else labels[pointers[row] + i]
        dirty[a] = length[a] > 0
        length[a] += extra
        if max(size, top) > MAX_TABLE_ONES:
            return ends[:0], found[:0]
    return ends, found[:size]


def _propagate(circuit: Circuit, sources: Array, labels: Sparse, record: Array, *, backward: bool, to: int) -> Sparse:
    """Add row i of `labels` to the wire at the i-th source. A CNOT adds its other wire into wire `to`."""
    is_cx, table = circuit.where(Op.CX), circuit.table
    swap = is_cx & (to == B)
    first, second = np.where(swap, table[:, B], table[:, A]), np.where(swap, table[:, A], table[:, B])
    flags = record * np.where(second >= 0, 3, 1) | 4 * circuit.where(*PREPARATIONS) | 8 * is_cx
    sizes = np.zeros(len(table) + 1, np.int64)
    sizes[1:][sources] = gf2.weights(labels)
    rows = np.arange(len(table))[:: -1 if backward else 1].copy()
    pointers, width = np.cumsum(sizes), labels.shape[1]
    ends, found = _run(
        rows, first, second, flags.astype(np.uint8), pointers, labels.indices.astype(np.int32), width, circuit.qubits
    )
    if len(ends) == 0:
        raise LimitError(f"the parity table of {circuit.name} is past the limit of {MAX_TABLE_ONES:,} entries")
    if backward:
        ends, found = ends[-1] - ends[::-1], found[::-1]
    return gf2.from_pointers(ends, found, width)


def values(circuit: Circuit, sources: Array, labels: Sparse, record: Array) -> Sparse:
    """Forward: the labels that each recorded operation's wire holds as it is reached."""
    return _propagate(circuit, sources, labels, record, backward=False, to=B)


def effects(circuit: Circuit, pauli: str, sources: Array, labels: Sparse, record: Array) -> Sparse:
    """Backward: the labels that a Pauli "X" or "Z" reaches from just after each recorded operation.

    A recorded operation on two qubits gives two rows, for qubit B and then for qubit A.
    """
    return _propagate(circuit, sources, labels, record, backward=True, to=A if pauli == "X" else B)


def numbered(count: int) -> Sparse:
    """A label of its own for each of `count` sources."""
    return gf2.from_pointers(np.arange(count + 1), np.arange(count), count)
