"""The perfect test of an OpenQASM or Qiskit circuit that does not mark where it starts."""

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, INNER, MEASUREMENTS, TAG, A, B, Circuit, Op, is_magic, on_scratch
from qtower.formats.circuits.assembly import output_tests
from qtower.formats.circuits.frames import Frames


def routed_test(circuit: Circuit) -> Array:
    """The measurement of each output, and the last rotation whose fault would flip that output and nothing else.

    That rotation undoes a state only if a fault on some other one flips the output too. Routing may have put other
    gates between it and the measurement. If they act on that qubit alone, they belong to the test as well.
    """
    table, tests = circuit.table, output_tests(circuit)
    magic = is_magic(circuit) & (table[:, TAG] != INNER) & ~on_scratch(circuit)
    frames = Frames(int(circuit.where(*MEASUREMENTS).sum()))
    frames.results.update(enumerate(gf2.to_ints(gf2.transpose(gf2.stack(circuit.outputs, circuit.checks)))))
    undoing: dict[int, int] = {}  # the row for each output, under the output's bit
    seeking = {1 << output for output in range(circuit.outputs.shape[0])}
    made = 0  # the outputs that another rotation flips
    for row in reversed(range(len(table))):
        kind, a, b, arg = table[row, : ARG + 1].tolist()
        if magic[row]:
            flipped = frames.xs[a] ^ frames.zs[a] if kind == Op.RY else frames.xs[a]  # by a fault on its own axis
            if flipped in seeking:
                seeking.remove(flipped)
                undoing[flipped] = row
            else:
                made |= flipped
            if not seeking and all(made & output for output in undoing):
                break
        frames.carry_back(kind, a, b, arg)
    found = [tests]
    for row in (row for output, row in undoing.items() if made & output):
        later = row + np.flatnonzero((table[row:, A : B + 1] == table[row, A]).any(axis=1))
        stop = int((np.isin(later, tests) | (table[later, B] >= 0)).argmax())
        found.append(later[:stop] if later[stop] in tests else later[:1])
    return np.concatenate(found)
