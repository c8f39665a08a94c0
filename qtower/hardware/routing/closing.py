"""The Z checks that close a preparation on a device, in place of those of the perfect test.

Neither readout shows the Z stabilizers, and a fault-tolerant form may count on them. So this measures them all, each
with a flag and twice if that helps, and then takes away every check and flag that the readout can do without.
"""

from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.circuit.model import MEASUREMENTS, Circuit, Op, ops
from qtower.circuit.propagation import numbered
from qtower.codes.code import CSSCode
from qtower.hardware.readout.bases import Readout
from qtower.hardware.readout.judging import Protection, protection
from qtower.support import progress

_ELIMINATIONS = 30  # in random orders, to find light stabilizers
_MOST_ROUNDS = 2
_FLAGGED_FROM = 4  # on fewer qubits, a fault on the ancilla harms only one of them


class _Check(NamedTuple):
    qubits: tuple[int, ...]
    has_flag: bool


def _light_stabilizers(code: CSSCode, rng: np.random.Generator) -> list[list[int]]:
    """A basis of the Z stabilizers, lightest first."""
    found: list[list[int]] = []
    for _ in range(_ELIMINATIONS):
        order = rng.permutation(code.n)
        found += [order[row].tolist() for row in gf2.supports(gf2.kernel(gf2.sparse(code.matrix[:, order])))]
    found.sort(key=len)
    return [found[row] for row in np.flatnonzero(gf2.independent(gf2.from_supports(found, code.n)))]


def _with_checks(preparation: Circuit, checks: list[_Check]) -> Circuit:
    """The preparation's own ancillas are used in turn, and more are added only if it has too few."""
    if not checks:
        return preparation
    data = np.array(preparation.output_qubits)
    qubits = max(preparation.qubits, len(data) + 1 + any(check.has_flag for check in checks))
    ancillas, parts = cycle(np.setdiff1d(np.arange(qubits), data).tolist()), [preparation.table]
    for support, has_flag in checks:
        ancilla, controls = next(ancillas), data[list(support)].tolist()
        parts.append(ops(Op.PREP_Z, ancilla))
        if has_flag:
            flag = next(ancillas)
            parts.append(ops(Op.PREP_X, flag))
            parts.append(ops(Op.CX, [controls[0], flag, *controls[1:-1], flag, controls[-1]], ancilla))
            parts.append(ops(Op.MEASURE_X, flag))
        else:
            parts.append(ops(Op.CX, controls, ancilla))
        parts.append(ops(Op.MEASURE_Z, ancilla))
    closed = replace(preparation, qubits=qubits, table=np.concatenate(parts))
    results = numbered(int(closed.where(*MEASUREMENTS).sum()))
    return replace(closed, checks=results, outputs=results[:0])


def with_closing_checks(
    preparation: Circuit, readout: Readout, distance: int, *, flags: bool, seed: int
) -> tuple[Circuit, Protection]:
    """The preparation with few checks that raise its readout order towards `distance`, and what it then reaches."""

    def reached(checks: list[_Check], goal: Protection) -> Protection:
        return protection(readout, readout.runs_of(_with_checks(preparation, checks)), goal)[0]

    goal = Protection(distance, distance)
    if (bare := reached([], goal)) == goal:
        return preparation, bare
    rng, best = np.random.default_rng(seed), bare
    checks: list[_Check] = []
    for _ in range(min(distance - 1, _MOST_ROUNDS)):  # a flipped result can hide an error from one round
        supports = _light_stabilizers(readout.code, rng)
        more = checks + [_Check(tuple(support), flags and len(support) >= _FLAGGED_FROM) for support in supports]
        if best == goal or (found := reached(more, goal)) <= best:
            break
        checks, best = more, found
    with progress.task("protecting the readout", 2 * len(checks)) as advance:
        for index in reversed(range(len(checks))):
            if reached(fewer := checks[:index] + checks[index + 1 :], best) == best:
                checks = fewer
            advance(1)
        for index, check in enumerate(checks):
            plainer = [*checks[:index], check._replace(has_flag=False), *checks[index + 1 :]]
            if check.has_flag and reached(plainer, best) == best:
                checks = plainer
            advance(1)
    return _with_checks(preparation, checks), best
