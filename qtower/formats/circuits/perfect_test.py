"""The perfect test of an OpenQASM or Qiskit circuit that does not mark where it starts."""

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import ARG, MEASUREMENTS, A, B, Circuit, Op
from qtower.formats.circuits.assembly import output_tests, own_rotations, undoing
from qtower.formats.circuits.frames import Frames


def routed_test(circuit: Circuit) -> Array:
    """The measurement of each output, and the last rotation whose fault would flip that output and nothing else.

    Routing may have put other gates between the two. If they act on that qubit alone, they belong to the test too.
    """
    table, tests, magic = circuit.table, output_tests(circuit), own_rotations(circuit)
    frames = Frames(int(circuit.where(*MEASUREMENTS).sum()))
    frames.results.update(enumerate(gf2.to_ints(gf2.transpose(gf2.stack(circuit.outputs, circuit.checks)))))
    last_rotations, seeking = [], {1 << output for output in range(circuit.outputs.shape[0])}
    for row in reversed(range(len(table))):
        if not seeking:
            break
        kind, a, b, arg = table[row, : ARG + 1].tolist()
        flipped = frames.xs[a] ^ frames.zs[a] if kind == Op.RY else frames.xs[a]  # by a fault on its own axis
        if magic[row] and flipped in seeking:
            seeking.remove(flipped)
            last_rotations.append(row)
        frames.carry_back(kind, a, b, arg)
    found = [tests]
    for row in undoing(circuit, np.array(last_rotations, np.int64)).tolist():
        later = row + np.flatnonzero((table[row:, A : B + 1] == table[row, A]).any(axis=1))
        stop = int((np.isin(later, tests) | (table[later, B] >= 0)).argmax())
        found.append(later[:stop] if later[stop] in tests else later[:1])
    return np.concatenate(found)
