"""A user's circuit in two parts: what takes noise, and the perfect test that may end it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import (
    FEEDBACK,
    IDEAL,
    INNER,
    KIND,
    MEASUREMENTS,
    NOISE,
    PLAIN,
    PREPARATIONS,
    SCRATCH,
    TAG,
    A,
    B,
    Circuit,
    Op,
    is_magic,
    on_wires,
    with_line_numbers,
)
from qtower.circuit.noise import without_noise
from qtower.circuit.propagation import numbered
from qtower.circuit.schedule import closing_rows, compound_units, ideal_rows
from qtower.circuit.tail import tail_rows
from qtower.hardware.readout.decoding import Layout
from qtower.support.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def followed(first: Circuit, second: Circuit) -> Circuit:
    """One circuit after another, whose inputs are the output qubits of the first. Its other qubits are new ones."""
    wires = np.full(second.qubits, -1)
    wires[list(second.inputs)] = first.output_qubits
    new = int((wires < 0).sum())
    wires[wires < 0] = first.qubits + np.arange(new)
    return replace(
        first,
        qubits=first.qubits + new,
        table=np.concatenate([first.table, on_wires(second.table, wires)]),
        checks=gf2.sparse(scipy.sparse.block_diag([first.checks, second.checks])),
        outputs=gf2.sparse(scipy.sparse.block_diag([first.outputs, second.outputs])),
        output_qubits=tuple(wires[list(second.output_qubits)].tolist()),
        labels=(),
        ticks=(),
    )


@dataclass(frozen=True, eq=False)
class Parts:
    """In the `body` and the `test`, each measurement is one check. The body's outputs are the test's inputs.

    Row i of `measurements` picks, from the checks of the two in turn, measurement i of the user's circuit.
    """

    whole: Circuit
    body: Circuit
    test: Circuit
    measurements: Sparse

    def results(self, both: Circuit) -> Sparse:
        """The user's measurements, as rows over those of a circuit that has the checks of both parts."""
        return gf2.sparse(self.measurements @ both.checks)

    def with_detectors(self, both: Circuit) -> Circuit:
        """That circuit with the user's own checks and outputs."""
        results = self.results(both)
        checks, outputs = (gf2.sparse(rows @ results) for rows in (self.whole.checks, self.whole.outputs))
        return replace(both, checks=checks, outputs=outputs, test_last=True)

    def tested(self, body: Circuit) -> Circuit:
        """Any circuit that does what the body does, with the perfect test after it."""
        return self.with_detectors(followed(body, self.test))


@dataclass(frozen=True, eq=False)
class OwnTest:
    """How a user's routed circuit ends. `body` is in the device's gates, and leaves the test's inputs on `held`."""

    layout: Layout
    parts: Parts
    body: "QuantumCircuit | None" = None
    held: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()  # on how it was routed


def _require_plain(circuit: Circuit) -> None:
    if circuit.inputs or circuit.detectors.shape[0] == 0:
        raise InputError(f"{circuit.name} has inputs, or no checks or outputs, so its run could not be judged")
    feedback = circuit.where(*FEEDBACK)
    if feedback.any():
        raise InputError(f"{circuit.locate(int(feedback.argmax()))}: a gate that depends on a result cannot be routed")
    if circuit.guarded_at:
        raise InputError(f"{circuit.guarded_at}: gates that run only while the checks read 0 cannot be routed")
    if SCRATCH in circuit.labels:
        raise InputError(f"{circuit.name} has heralded, padded or computed results, which no device measures")


def _perfect_rows(circuit: Circuit) -> Array:
    """Those after a circuit's own noise, if it has any; or else those marked as its test. All can be put last."""
    units = compound_units(circuit)
    wanted = tail_rows(circuit) if circuit.channels else ideal_rows(circuit, units)
    for unit in units:
        wanted[unit.start : unit.stop] = wanted[unit.start : unit.stop].all()
    return np.asarray(closing_rows(circuit, wanted, units)[~circuit.where(*NOISE)])


def _part(table: Array, name: str, source: Circuit, ends: Array, *, are_inputs: bool) -> tuple[Circuit, Array]:
    """These rows as a circuit on just the qubits that they use, and those qubits."""
    used = np.union1d(np.setdiff1d(table[:, A : B + 1], [-1]), ends)
    index = np.searchsorted(used, np.arange(source.qubits))
    results, named = numbered(int(np.isin(table[:, KIND], MEASUREMENTS).sum())), tuple(index[ends].tolist())
    circuit = Circuit(
        len(used), on_wires(table, index), results, results[:0], name=name, free_angles=source.free_angles
    )
    return replace(circuit, inputs=named) if are_inputs else replace(circuit, output_qubits=named), used


def parts_of(circuit: Circuit) -> Parts:
    """Without its noise. The pieces of an instruction such as MPP become gates, and the rows are numbered as lines."""
    _require_plain(circuit)
    is_test, whole = _perfect_rows(circuit), with_line_numbers(without_noise(circuit))
    table = whole.table.copy()
    table[(table[:, TAG] == INNER) | (table[:, TAG] == IDEAL), TAG] = PLAIN
    is_unguarded = (table[:, TAG] == PLAIN) & is_magic(whole)
    table[is_unguarded, TAG] = table[:, TAG].max() + 1 + np.arange(is_unguarded.sum())
    table[is_test, TAG] = IDEAL
    is_gate = table[:, KIND] != Op.II
    body_rows, test_rows = table[~is_test & is_gate], table[is_test & is_gate]
    if len(body_rows) == 0:
        raise InputError(f"{circuit.name} is all perfect test, so there is nothing to route")
    qubits, firsts = np.unique(test_rows[:, A : B + 1], return_index=True)
    held = qubits[(qubits >= 0) & ~np.isin(test_rows[firsts // 2, KIND], PREPARATIONS)]
    body, used = _part(body_rows, circuit.name, whole, held, are_inputs=False)
    test, _ = _part(test_rows, circuit.name, whole, held, are_inputs=True)
    labels = tuple(np.array(circuit.labels or range(circuit.qubits))[used].tolist())
    places = np.argsort(np.argsort(is_test[whole.where(*MEASUREMENTS)], kind="stable"))
    return Parts(whole, replace(body, labels=labels), test, gf2.take(numbered(len(places)), places))
