"""From a draft to a Circuit: its ancillas are reused, and the perfect round and test come last."""

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import IDEAL, KIND, MEASUREMENTS, PLAIN, TAG, Circuit, Op, cnots, ops
from qtower.codes.code import TransversalCode
from qtower.synthesis.encoder import encoder_for
from qtower.synthesis.routine import ideal_test, output_test
from qtower.tolerance.draft import NONE, Draft, Rules, layers_of

_LAYERS_BETWEEN_USES = 3  # from an ancilla's last gate, past its measurement and a preparation, to the next gate


def _starts(draft: Draft, n: int) -> list[int]:
    """A layer for each step. Those that would only wait for others to catch up are put off until they are needed."""
    layers = layers_of(draft.steps, len(draft.plus))
    needed = dict.fromkeys(range(n), max(layers) + 1)
    for index, step in reversed(list(enumerate(draft.steps))):
        wires = step.wires
        if all(wire in needed for wire in wires):  # no measurement would be put off
            layers[index] = min(needed[wire] for wire in wires) - 1
        needed.update(dict.fromkeys(wires, layers[index]))
    return layers


def _qubits_of_wires(draft: Draft, layers: list[int], n: int) -> list[int]:
    """Each wire takes the qubit that was freed last before it starts. Wire j < n ends on qubit j."""
    first, last = dict[int, int](), dict[int, int]()
    for layer, step in sorted(zip(layers, draft.steps, strict=True)):
        for wire in step.wires:
            first.setdefault(wire, layer)
            last[wire] = layer
    tenants: list[list[int]] = []
    for wire, start in first.items():
        free = [held for held in tenants if held[-1] >= n and last[held[-1]] + _LAYERS_BETWEEN_USES <= start]
        if free:
            max(free, key=lambda held: last[held[-1]]).append(wire)
        else:
            tenants.append([wire])
    qubits = [0] * len(draft.plus)
    for qubit, held in enumerate(sorted(tenants, key=lambda held: held[-1])):
        for wire in held:
            qubits[wire] = qubit
    return qubits


def _noisy_part(rules: Rules, draft: Draft) -> tuple[int, list[Array]]:
    """The number of qubits, and the rows."""
    layers = _starts(draft, rules.n)
    qubits = _qubits_of_wires(draft, layers, rules.n)
    steps = [step for _, step in sorted(zip(layers, draft.steps, strict=True))]
    last_steps = {wire: index for index, step in enumerate(steps) for wire in step.wires}
    prepared: set[int] = set()
    parts, noisy_gates = [], 0
    for index, step in enumerate(steps):
        wire, target, wires = step.wire, step.target, step.wires
        parts += [ops(Op.PREP_X if draft.plus[w] else Op.PREP_Z, qubits[w]) for w in wires if w not in prepared]
        prepared.update(wires)
        if target != NONE:
            parts.append(ops(Op.CX, qubits[wire], qubits[target]))
        else:
            rotation = rules.rotations[step.rotation]
            tag = noisy_gates if rotation.is_noisy_t else PLAIN
            parts.append(ops(Op.PHASE, qubits[wire], arg=rotation.angle, tag=tag))
            noisy_gates += rotation.is_noisy_t
        ending = [w for w in wires if w >= rules.n and last_steps[w] == index]
        parts += [ops(Op.MEASURE_X if draft.plus[w] else Op.MEASURE_Z, qubits[w]) for w in ending]
    return max(qubits) + 1, parts


def _perfect_end(code: TransversalCode, is_cultivated: bool) -> list[Array]:
    """Decode the block, which measures every stabilizer, and then test the outputs."""
    encoder = encoder_for(code, "none")
    decoding = cnots(encoder.pairs[::-1])
    decoding[:, TAG] = IDEAL
    checks = [ops(Op.MEASURE_X, encoder.plus, tag=IDEAL), ops(Op.MEASURE_Z, encoder.zeros, tag=IDEAL)]
    test = ideal_test(encoder.inputs, code.level + 1) if is_cultivated else output_test(code, encoder.inputs)
    return [decoding, *checks, *test]


def finished_circuit(code: TransversalCode, rules: Rules, draft: Draft, name: str, *, keep_outputs: bool) -> Circuit:
    """Every check and output is one measurement, and the outputs are the last."""
    qubits, parts = _noisy_part(rules, draft)
    if keep_outputs:
        outputs, output_qubits = 0, tuple(range(code.n))
    else:
        outputs, output_qubits = code.k, tuple(encoder_for(code, "none").inputs.tolist())
        parts += _perfect_end(code, is_cultivated=rules.injections > 0)
    table = np.concatenate(parts)
    results = int(np.isin(table[:, KIND], MEASUREMENTS).sum())
    singles = [[result] for result in range(results)]
    return Circuit(
        qubits,
        table,
        checks=gf2.from_supports(singles[: results - outputs], results),
        outputs=gf2.from_supports(singles[results - outputs :], results),
        output_qubits=output_qubits,
        name=name,
        test_last=True,
    )
