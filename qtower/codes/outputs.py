"""The states that a level-3 code distils, and the code that a bare matrix gives for them."""

from fractions import Fraction

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Bits
from qtower.algebra.phases import Phases, as_parities
from qtower.codes.code import CorrectedCode, CSSCode, DiagonalCode, DivisibleCode, TransversalCode
from qtower.codes.conditions import Conditions
from qtower.codes.diagonal import described
from qtower.codes.divisibility import Candidate, make_divisible
from qtower.support.errors import InputError, NotFoundError

LEVEL = 3
QUBITS_OF = {"t": 1, "cs": 2, "ccz": 3}  # the kinds of output that have names


def output_gate(output: str, k: int) -> Phases:
    """Separate gates of one kind, on k qubits in all."""
    size = QUBITS_OF[output]
    if k % size:
        raise InputError(f"k counts qubits, so for {output.upper()} states it must be a multiple of {size}, not {k}")
    return {tuple(range(first, first + size)): Fraction(2**size, 16) for first in range(0, k, size)}


def gate_of(code: TransversalCode) -> Phases:
    return code.output if isinstance(code, DiagonalCode) else output_gate("t", code.k)


def rotations(gate: Phases, k: int) -> tuple[Bits, Array]:
    """A gate as powers of T on parities: a column for each parity, and the exponents."""
    terms = as_parities(gate, LEVEL)
    return gf2.dense(gf2.from_supports(list(terms), k)).T, np.array(list(terms.values()), np.int64)


def code_with_t(matrix: Bits, k: int, gate: Phases, t: Array | None, name: str) -> TransversalCode:
    """The code G with this t, or with a Clifford correction if there is none. Building it checks the gate."""
    logicals, stabilizers = matrix[:k], matrix[k:]
    if gate != output_gate("t", k):
        t = np.ones(matrix.shape[1], np.int64) if t is None else t
        return described(
            DiagonalCode(logicals=logicals, stabilizers=stabilizers, t=t, level=LEVEL, output=gate, name=name)
        )
    if t is None:
        return CorrectedCode(logicals=logicals, stabilizers=stabilizers, name=name)
    return DivisibleCode(logicals=logicals, stabilizers=stabilizers, t=t, level=LEVEL, name=name)


def find_t(matrix: Bits, k: int, gate: Phases) -> Array | None:
    """The exponents whose T layer is exactly this gate on the first k rows, or None."""
    code = CSSCode(logicals=matrix[:k], stabilizers=matrix[k:])
    if gate != output_gate("t", k):
        found = Conditions(code, LEVEL).exponents_for(gate, odd=True)
        return None if isinstance(found, list) else found
    try:
        return make_divisible(Candidate(code), LEVEL).t
    except NotFoundError:
        return None


def _with_logical_ones(matrix: Bits, k: int) -> Bits:
    """With the check that makes X on every qubit a logical, as a routine needs, if that check is even and new."""
    check = (1 + matrix[:k].sum(axis=0, dtype=np.uint8)) % 2
    if check.sum() % 2 or gf2.spans(gf2.sparse(matrix), gf2.sparse(check[None])):
        return matrix
    return np.vstack([matrix, check])


def code_for(matrix: Bits, k: int, gate: Phases, name: str) -> TransversalCode:
    """The code G, with a t if one exists. Where it can be, a code for T states is made fit to be lifted."""
    if gate == output_gate("t", k):
        completed = _with_logical_ones(matrix, k)
        t = find_t(completed, k, gate)
        if t is not None:
            return code_with_t(completed, k, gate, t, name)
    return code_with_t(matrix, k, gate, find_t(matrix, k, gate), name)
