"""From a draft to a Circuit: its ancillas are reused, and the perfect round and test come last."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import IDEAL, PLAIN, TAG, Circuit, Op, assemble, cnots, earliest_layers, on_wires, ops
from qtower.circuit.propagation import numbered
from qtower.codes.code import TransversalCode
from qtower.synthesis.encoder import encoder_for
from qtower.synthesis.routine import ideal_test, output_test
from qtower.tolerance.draft import NONE, Draft, Rules, Step
from qtower.tolerance.tracing import QUBIT, tables_of

_LAYERS_BETWEEN_USES = 3  # from an ancilla's last gate, past its measurement and a preparation, to the next gate


class Placed(NamedTuple):
    """A draft as the two tables of `tracing`, with a qubit for each wire and perhaps a layer for each step."""

    steps: Array
    wires: Array
    layers: Array | None = None


def _starts(draft: Draft, n: int) -> list[int]:
    """A layer for each step. Those that would only wait for others to catch up are put off until they are needed."""
    layers = earliest_layers(draft.steps, len(draft.plus))
    needed = dict.fromkeys(range(n), max(layers, default=0) + 1)
    for index, step in reversed(list(enumerate(draft.steps))):
        wires = step.wires
        if all(wire in needed for wire in wires):  # no measurement would be put off
            layers[index] = min(needed[wire] for wire in wires) - 1
        needed.update(dict.fromkeys(wires, layers[index]))
    return layers


def _qubits_of_wires(draft: Draft, layers: list[int], n: int, gap: int) -> list[int]:
    """Each wire takes the qubit that was freed last, `gap` layers or more before. Wire j < n ends on qubit j."""
    first, last = dict[int, int](), dict[int, int]()
    for layer, step in sorted(zip(layers, draft.steps, strict=True)):
        for wire in step.wires:
            first.setdefault(wire, layer)
            last[wire] = layer
    tenants: list[list[int]] = []
    for wire, start in first.items():
        free = [held for held in tenants if held[-1] >= n and last[held[-1]] + gap <= start]
        if free:
            max(free, key=lambda held: last[held[-1]]).append(wire)
        else:
            tenants.append([wire])
    tenants += [[wire] for wire in range(n) if wire not in first]
    qubits = [0] * len(draft.plus)
    for qubit, held in enumerate(sorted(tenants, key=lambda held: held[-1])):
        for wire in held:
            qubits[wire] = qubit
    return qubits


def fewest_qubits(draft: Draft, n: int) -> int:
    return max(_qubits_of_wires(draft, _starts(draft, n), n, 1)) + 1


def with_reused_qubits(draft: Draft, n: int, room: float = inf) -> Placed:
    """For a machine on which any two qubits are coupled. Column j of the code ends on qubit j.

    No gate waits for a qubit to be freed, unless that would take more qubits than there is `room` for.
    """
    layers = _starts(draft, n)
    ordered = [step for _, step in sorted(zip(layers, draft.steps, strict=True))]
    steps, wires = tables_of(draft._replace(steps=tuple(ordered)))
    qubits = _qubits_of_wires(draft, layers, n, _LAYERS_BETWEEN_USES)
    wires[:, QUBIT] = qubits if max(qubits) < room else _qubits_of_wires(draft, layers, n, 1)
    return Placed(steps, wires)


def _noisy_part(rules: Rules, placed: Placed) -> tuple[Array, Array]:
    """The rows in the order of the steps, and the layer of each."""
    qubits, starts_plus, ends_plus = placed.wires.T.tolist()
    steps = [Step(*row) for row in placed.steps.tolist()]
    layers = [0] * len(steps) if placed.layers is None else placed.layers.tolist()
    last_steps = {wire: index for index, step in enumerate(steps) for wire in step.wires}
    prepared: set[int] = set()
    rows: list[tuple[Array, int]] = []

    def prepare(wires: Iterable[int], layer: int) -> None:
        rows.extend((ops(Op.PREP_X if starts_plus[w] else Op.PREP_Z, qubits[w]), layer) for w in wires)

    noisy_gates = 0
    for index, (step, layer) in enumerate(zip(steps, layers, strict=True)):
        prepare([wire for wire in step.wires if wire not in prepared], layer - 1)
        prepared.update(step.wires)
        if step.target != NONE:
            rows.append((ops(Op.CX, qubits[step.wire], qubits[step.target]), layer))
        else:
            rotation = rules.rotations[step.rotation]
            tag = noisy_gates if rotation.is_noisy_t else PLAIN
            rows.append((ops(Op.PHASE, qubits[step.wire], arg=rotation.angle, tag=tag), layer))
            noisy_gates += rotation.is_noisy_t
        ending = [wire for wire in step.wires if wire >= rules.n and last_steps[wire] == index]
        rows += [(ops(Op.MEASURE_X if ends_plus[w] else Op.MEASURE_Z, qubits[w]), layer + 1) for w in ending]
    prepare([wire for wire in range(rules.n) if wire not in prepared], max(layers, default=0))
    return np.concatenate([row for row, _ in rows]), np.array([layer for _, layer in rows])


def preparation_of(rules: Rules, placed: Placed, name: str) -> Circuit:
    """Every measurement is one check, and `output_qubits` has the qubit of each column of the code."""
    table, layers = _noisy_part(rules, placed)
    order = np.argsort(layers, kind="stable") if placed.layers is not None else np.arange(len(table))
    ticks = np.flatnonzero(np.diff(layers[order])) + 1 if placed.layers is not None else np.zeros(0, np.int64)
    qubits = placed.wires[:, QUBIT].tolist()
    block = tuple(qubits[: rules.n])
    return assemble(
        max(qubits) + 1, [table[order]], output_qubits=block, name=name, ticks=tuple(ticks.tolist()), test_last=True
    )


def perfect_end(code: TransversalCode, *, is_cultivated: bool) -> Array:
    """Decode a block on qubits 0 to n − 1, which measures every stabilizer, and then test the outputs."""
    encoder = encoder_for(code, "none")
    decoding = cnots(encoder.pairs[::-1])
    decoding[:, TAG] = IDEAL
    checks = [ops(Op.MEASURE_X, encoder.plus, tag=IDEAL), ops(Op.MEASURE_Z, encoder.zeros, tag=IDEAL)]
    test = ideal_test(encoder.inputs, code.level + 1) if is_cultivated else output_test(code, encoder.inputs)
    return np.concatenate([decoding, *checks, *test])


def with_perfect_end(preparation: Circuit, code: TransversalCode, *, is_cultivated: bool) -> Circuit:
    block, end = np.array(preparation.output_qubits), perfect_end(code, is_cultivated=is_cultivated)
    results = numbered(preparation.checks.shape[0] + code.n)
    return replace(
        preparation,
        table=np.concatenate([preparation.table, on_wires(end, block)]),
        checks=results[: -code.k],
        outputs=results[-code.k :],
        output_qubits=tuple(block[encoder_for(code, "none").inputs].tolist()),
        ticks=(*preparation.ticks, len(preparation.table)) if preparation.ticks else (),
    )
