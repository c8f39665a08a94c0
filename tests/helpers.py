"""Shared by the tests: strategies, brute force, and ways to break a circuit."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from qtower.algebra import gf2
from qtower.circuit.model import ARG, KIND, PLAIN, TAG, TURN, Op
from qtower.engines.counts import clopper_pearson

rngs = st.integers(0, 2**32).map(np.random.default_rng)
STEANE = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])


def every_vector(n):
    return (np.arange(2**n)[:, None] >> np.arange(n)) & 1


def bits(matrix):
    return gf2.dense(matrix).astype(int)


def random_pair(rng, n=11, checks=4, logicals=2):
    """Independent checks and logicals with no other structure."""
    while gf2.rank(matrix := gf2.sparse(rng.random((checks + logicals, n)) < 0.4)) < checks + logicals:
        pass
    return matrix[:checks], matrix[checks:]


def consistent(hits, trials, rate):
    """With a false-alarm rate of one in a million."""
    low, high = clopper_pearson(hits, trials, 1e-6)
    return low <= rate <= high


def agrees(counts, accept, spoil):
    return consistent(counts.accepted, counts.shots, accept) and consistent(counts.errors, counts.shots, spoil)


def invert_one_t(circuit, which=3):
    table = circuit.table.copy()
    row = circuit.noisy_gates[which]
    table[row, ARG] = -table[row, ARG] % TURN
    return replace(circuit, table=table)


def drop_one_cnot(circuit, which=-1):
    return replace(circuit, table=np.delete(circuit.table, np.flatnonzero(circuit.where(Op.CX))[which], axis=0))


def ignore_the_sign(circuit):
    table = circuit.table
    signs = (table[:, KIND] == Op.PHASE) & (table[:, ARG] == TURN // 2) & (table[:, TAG] == PLAIN)
    assert signs.any()
    return replace(circuit, table=table[~signs])
