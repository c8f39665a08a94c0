"""Matrices over GF(2): sparse for storage, dense (by binar) for elimination. A matrix is a set of rows."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

import binar
import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from qtower.support.limits import MAX_DENSE, require_at_most

Array: TypeAlias = NDArray[Any]
Bits: TypeAlias = NDArray[np.uint8]
if TYPE_CHECKING:
    Sparse: TypeAlias = scipy.sparse.csr_array[np.uint8, tuple[int, int]]  # of ones, with sorted indices
else:
    Sparse = scipy.sparse.csr_array  # older releases of scipy take no type arguments

_SMALL = 200_000  # entries below which dense elimination is quicker than loading numba


def sparse(matrix: "ArrayLike | scipy.sparse.sparray[Any, Any]") -> Sparse:
    """A sparse copy of an integer matrix, reduced mod 2."""
    source: Any = matrix  # scipy's stubs have no one overload for all of these
    result = scipy.sparse.csr_array(source, dtype=np.uint8, copy=True)
    result.sum_duplicates()
    result.data &= 1
    result.eliminate_zeros()
    return result


def from_entries(rows: Array | Sequence[int], columns: Array | Sequence[int], shape: tuple[int, int]) -> Sparse:
    """The matrix with a 1 added at each (row, column)."""
    return sparse(scipy.sparse.coo_array((np.ones(len(rows), np.uint8), (rows, columns)), shape=shape))


def from_pointers(pointers: Array, columns: Array, width: int) -> Sparse:
    """The matrix whose row i has ones at columns[pointers[i]:pointers[i + 1]]."""
    ones = np.ones(len(columns), np.uint8)
    return sparse(scipy.sparse.csr_array((ones, columns, pointers), shape=(len(pointers) - 1, width)))


def from_supports(rows: Sequence[Sequence[int]], width: int) -> Sparse:
    pointers = np.cumsum([0, *map(len, rows)])
    return from_pointers(pointers, np.fromiter(chain.from_iterable(rows), np.int64), width)


def supports(matrix: Sparse) -> list[list[int]]:
    columns = matrix.indices.tolist()
    return [columns[start:stop] for start, stop in pairwise(matrix.indptr.tolist())]


def weights(matrix: Sparse) -> Array:
    return np.asarray(np.diff(matrix.indptr))


def stack(*matrices: Sparse) -> Sparse:
    return scipy.sparse.vstack(matrices, format="csr", dtype=np.uint8)


def beside(*matrices: Sparse) -> Sparse:
    return scipy.sparse.hstack(matrices, format="csr", dtype=np.uint8)


def transpose(matrix: Sparse) -> Sparse:
    return matrix.T.tocsr()


def overlaps(a: Sparse, b: Sparse) -> Sparse:
    """The dot product of each row of `a` with each row of `b`."""
    return sparse(a @ b.T)  # uint8 wraps at 256, which keeps the parity


def times(matrix: Sparse, vector: Array) -> Array:
    """The dot product of each row with a dense vector."""
    sums: Array = np.asarray(matrix @ vector)
    return sums % 2


def take(matrix: Sparse, rows: NDArray[np.integer]) -> Sparse:
    """These rows. With an index of unknown type, mypy takes `matrix[rows]` for one entry."""
    return matrix[rows]


def equal(a: Sparse, b: Sparse) -> bool:
    return bool(a.shape == b.shape and (a - b).count_nonzero() == 0)


def dense(matrix: Sparse) -> Bits:
    rows, columns = matrix.shape
    require_at_most(f"entries of a dense {rows:,} by {columns:,} matrix", rows * columns, MAX_DENSE)
    return np.asarray(matrix.toarray(), dtype=np.uint8)


def to_ints(matrix: Sparse) -> list[int]:
    """Each row as an integer whose bit i is column i."""
    result = []
    for start, stop in pairwise(matrix.indptr.tolist()):
        row = np.zeros(matrix.indices[start:stop].max(initial=0) + 1, np.uint8)
        row[matrix.indices[start:stop]] = 1
        result.append(int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little"))
    return result


def bits_of(value: int, width: int) -> Bits:
    packed = np.frombuffer(value.to_bytes((width + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=width, bitorder="little")


def from_ints(rows: Iterable[int], width: int) -> Sparse:
    return from_supports([np.flatnonzero(bits_of(row, row.bit_length())).tolist() for row in rows], width)


def pack(matrix: Bits) -> Array:
    """Each row as 64-bit words, at least one, lowest column first."""
    words = max(1, (matrix.shape[1] + 63) // 64)
    padded = np.zeros((len(matrix), 64 * words), np.uint8)
    padded[:, : matrix.shape[1]] = matrix
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def combine(matrix: Sparse, words: Array) -> Array:
    """For each row, the XOR of `words` over its support."""
    running = np.concatenate([np.zeros(1, np.uint64), np.bitwise_xor.accumulate(words[matrix.indices])])
    return np.asarray(running[matrix.indptr[1:]] ^ running[matrix.indptr[:-1]])


def hash_words(count: int, rng: np.random.Generator) -> Array:
    """Words for `combine` that hash a row linearly: one-to-one up to 64 columns, and random past that."""
    if count <= 64:
        return np.uint64(1) << np.arange(count, dtype=np.uint64)
    return rng.integers(0, 2**64, count, dtype=np.uint64)


def _to_binar(matrix: Sparse) -> binar.BitMatrix:
    rows, columns = matrix.shape
    require_at_most(f"entries of a {rows:,} by {columns:,} elimination", rows * columns, MAX_DENSE)
    return binar.BitMatrix.from_sparse_rows(supports(matrix), rows, columns)


def echelon(matrix: Sparse) -> tuple[Sparse, list[int]]:
    """The reduced row echelon form without its zero rows, and its pivot columns."""
    work = _to_binar(matrix)
    pivots = work.echelonize()
    return from_supports(work.sparse_rows()[: len(pivots)], matrix.shape[1]), pivots


def kernel(matrix: Sparse) -> Sparse:
    """A basis of the vectors orthogonal to every row."""
    width = matrix.shape[1]
    require_at_most(f"entries of a dual basis on {width:,} columns", (width - matrix.shape[0]) * width, MAX_DENSE)
    return from_supports(_to_binar(matrix).kernel().sparse_rows(), width)


def solve(matrix: Sparse, right: Array) -> Bits | None:
    """Some x with matrix·x = right, or None."""
    width = matrix.shape[1]
    reduced, pivots = echelon(beside(matrix, sparse(right.reshape(-1, 1) & 1)))
    if width in pivots:
        return None
    solution = np.zeros(width, np.uint8)
    solution[pivots] = reduced[:, [width]].toarray().ravel()
    return solution


def independent(matrix: Sparse) -> Array:
    """For each row, whether it lies outside the span of the rows before it."""
    rows, columns = matrix.shape
    if rows * columns > _SMALL:
        from qtower.algebra.sparse_rank import independent_rows

        return independent_rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), columns)
    result = np.zeros(rows, np.bool_)
    result[_to_binar(transpose(matrix)).echelonize()] = True
    return result


def basis(matrix: Sparse, modulo: Sparse | None = None) -> Sparse:
    """The rows that add to the span of `modulo` and of the rows before them."""
    if modulo is None:
        return matrix[independent(matrix)]
    return matrix[independent(stack(modulo, matrix))[modulo.shape[0] :]]


def rank(matrix: Sparse) -> int:
    return int(independent(matrix).sum())


def spans(matrix: Sparse, rows: Sparse) -> bool:
    """Whether every one of `rows` lies in the span of `matrix`."""
    return bool(basis(rows, matrix).shape[0] == 0)


def freeze(matrix: Sparse) -> Sparse:
    """Make a matrix read-only, in place."""
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix
