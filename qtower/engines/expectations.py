"""The mean of a Pauli product that a file asks for, as the one output of a circuit of its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.circuit.model import ARG, FEEDBACK, IDEAL, INNER, MEASUREMENTS, Circuit, Expectation, Op, ops, with_checks
from qtower.circuit.propagation import Probe, effects
from qtower.formats.circuits.lowering import product_measurement


class Measuring(NamedTuple):
    circuit: Circuit  # its output reads 1 where the product is −1
    left_out: int  # later checks that measuring the product would disturb


def measuring(circuit: Circuit, asked: Expectation) -> Measuring:
    """The product is measured perfectly where it is asked for. It must be on at least one qubit."""
    pieces = product_measurement(dict(asked.paulis), asked.negated, flip=-1)
    rows = np.concatenate(
        [ops(*piece[:3], arg=piece.arg, tag=INNER if piece.tag == INNER else IDEAL) for piece in pieces]
    )
    result, results = int(circuit.where(*MEASUREMENTS)[: asked.row].sum()), circuit.checks.shape[1]
    table = circuit.table.copy()
    table[circuit.where(*FEEDBACK) & (table[:, ARG] >= result), ARG] += 1
    checks = gf2.from_pointers(
        circuit.checks.indptr, circuit.checks.indices + (circuit.checks.indices >= result), results + 1
    )
    measured = replace(
        circuit,
        table=np.insert(table, asked.row, rows, axis=0),
        checks=checks,
        outputs=gf2.from_supports([[result, *asked.results]], results + 1),
        ticks=tuple(tick + len(rows) if tick > asked.row else tick for tick in circuit.ticks),
        detector_lines=(*circuit.detector_lines[: checks.shape[0]], asked.line),
        expectations=(),
    )
    is_new = measured.where(Op.MEASURE_Z) & (np.cumsum(measured.where(*MEASUREMENTS)) == result + 1)
    (effect,) = effects(measured, [(is_new, Probe.Z_ON_A)], reach=True)
    disturbed = gf2.dense(effect).ravel().astype(np.bool_)[: checks.shape[0]]
    if (effect.indices > checks.shape[0]).any():  # it reaches a rotation, and so may disturb any later check
        disturbed = gf2.weights(gf2.sparse(checks[:, result:])) > 0
    return Measuring(with_checks(measured, ~disturbed), int(disturbed.sum()))
