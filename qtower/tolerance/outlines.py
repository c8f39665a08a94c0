"""The first drafts of each form. They are right without noise, and the search makes them tolerate faults."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.words import reduced_rows, set_bits
from qtower.circuit.model import angle
from qtower.codes.code import CSSCode, DivisibleCode, TransversalCode
from qtower.protocols.protocol import routine_exponents
from qtower.synthesis.encoder import Encoder, encoder_for
from qtower.synthesis.encoder_search import search_encoder
from qtower.tolerance.draft import Draft, Rotation, Rules, Step, renumbered, rules_of, tidied
from qtower.tolerance.growth import Growth

# Two Z faults on one qubit, at the two ends of a routine, hide any number of measurements in it.
MEASUREMENTS_PER_ROUTINE = 2
_BASES_TRIED = 64


@dataclass
class Outline:
    """A draft that is being written."""

    plus: list[bool]
    steps: list[Step] = field(default_factory=list)
    rotations: list[Rotation] = field(default_factory=list)

    def ancilla(self, *, is_plus: bool) -> int:
        self.plus.append(is_plus)
        return len(self.plus) - 1

    def rotate(self, wire: int, exponent: int, level: int, *, is_noisy_t: bool = True) -> None:
        self.steps.append(Step(wire, rotation=len(self.rotations)))
        self.rotations.append(Rotation(angle(exponent, level), is_noisy_t))

    def finished(self, code: CSSCode, *, injections: int, ends_with_rotations: bool) -> tuple[Rules, Draft]:
        draft = tidied(self.steps, self.plus, code.n)
        rules = rules_of(code, draft, self.rotations, injections=injections, ends_with_rotations=ends_with_rotations)
        return rules, draft


def _random_encoder(code: CSSCode, inputs: int, rng: Random) -> Encoder:
    """A short encoder. With no inputs it makes the logical |+>. Its search is varied by shuffling the qubits."""
    plain = encoder_for(code, "none")
    order = np.array(rng.sample(range(code.n), code.n))
    found = None
    if len(plain.pairs):
        start = np.argsort(order)[plain.pairs]
        found = search_encoder(gf2.sparse(code.matrix[:, order]), inputs, start, by_depth=rng.random() < 0.5)
    if found is None:
        return Encoder(code.n, plain.inputs[:inputs], np.r_[plain.inputs[inputs:], plain.plus], plain.pairs)
    return Encoder(code.n, *(order[wires] for wires in found))


def _encoded(encoder: Encoder, level: int) -> Outline:
    """The encoder, with a noisy T_level state on each input."""
    outline = Outline([qubit not in encoder.zeros for qubit in range(encoder.n)])
    for wire in encoder.inputs.tolist():
        outline.rotate(wire, 1, level)
    outline.steps += [Step(control, target) for control, target in encoder.pairs.tolist()]
    return outline


def light_basis(rows: Sequence[int], n: int, rng: Random) -> list[int]:
    """A basis of the span of these rows, of the lightest vectors that some random eliminations give."""
    seen = set(rows)
    for _ in range(_BASES_TRIED):
        seen.update(reduced_rows(rows, rng.sample(range(n), n)).values())
    ordered = sorted(sorted(seen), key=lambda row: (row.bit_count(), rng.random()))
    return gf2.to_ints(gf2.basis(gf2.from_ints(ordered, n)))


def _measure_x(outline: Outline, qubits: Sequence[int], cat_size: int) -> None:
    """Measure X on these qubits through a cat state. Undoing it at the end makes a flag of each qubit but one."""
    cat, spreading = [outline.ancilla(is_plus=True)], []
    # Gates act as early as they can, so the cat waits for the block only if its first gate is on the block.
    outline.steps.append(Step(cat[0], qubits[0]))
    for member in range(1, cat_size):
        cat.append(outline.ancilla(is_plus=False))
        spreading.append(Step(cat[member - (1 << (member.bit_length() - 1))], cat[member]))
    outline.steps += spreading
    outline.steps += [Step(cat[place % cat_size], qubit) for place, qubit in enumerate(qubits) if place]
    outline.steps += spreading[::-1]


def _check_x_stabilizers(outline: Outline, code: CSSCode, rng: Random) -> None:
    """All at once: each layer takes the gates whose qubits are free."""
    stabilizers = light_basis(gf2.to_ints(code.stabilizers), code.n, rng)
    ancillas = [outline.ancilla(is_plus=True) for _ in stabilizers]
    checks = zip(ancillas, stabilizers, strict=True)
    waiting = [Step(ancilla, qubit) for ancilla, row in checks for qubit in set_bits(row)]
    rng.shuffle(waiting)
    while waiting:
        busy: set[int] = set()
        for step in list(waiting):
            if busy.isdisjoint(step.wires):
                busy.update(step.wires)
                outline.steps.append(step)
                waiting.remove(step)


def _routine(outline: Outline, code: DivisibleCode, measurements: int, rng: Random) -> None:
    """Lemma 5.5: T† on every qubit, X on all of them measured some times, and T on every qubit."""
    level = code.level + 1
    t, is_negative = routine_exponents(code, level)
    exponents = t.tolist()
    if is_negative:  # a Z on either side of one qubit mends the sign
        exponents[0] += 2**code.level
    for qubit, exponent in enumerate(exponents):
        outline.rotate(qubit, -exponent, level)
    qubits = rng.sample(range(code.n), code.n)
    for _ in range(measurements):
        _measure_x(outline, qubits, rng.randint(max(1, code.n // 5), max(1, (code.n + 2) // 3)))
        qubits = qubits[1:] + qubits[:1]
    for qubit, exponent in enumerate(exponents):
        outline.rotate(qubit, exponent, level)


def grown_outline(rules: Rules, draft: Draft, growth: Growth, n: int) -> Outline:
    """A finished draft for a small code, and then its growth to n qubits."""
    ancillas = draft.plus[rules.n :]
    wires = [*growth.core, *range(n, n + len(ancillas))]
    plus = [qubit in growth.plus for qubit in range(n)] + list(ancillas)
    for column, qubit in enumerate(growth.core):
        plus[qubit] = draft.plus[column]
    steps = renumbered(draft.steps, dict(enumerate(wires)))
    return Outline(plus, steps + growth.steps, list(rules.rotations))


def cultivation_outline(
    code: DivisibleCode, distance: int, rng: Random, grown: Outline | None = None
) -> tuple[Rules, Draft]:
    """A faulty input is one fault, and each measurement takes one more to hide it.

    `grown` starts the block from a state that has been through one routine already.
    """
    outline = grown or _encoded(_random_encoder(code, code.k, rng), code.level + 1)
    done = MEASUREMENTS_PER_ROUTINE if grown else 0
    needed = max(1, distance - 1)
    while done < needed:
        if done:
            _check_x_stabilizers(outline, code, rng)
        _routine(outline, code, min(MEASUREMENTS_PER_ROUTINE, needed - done), rng)
        done += MEASUREMENTS_PER_ROUTINE
    return outline.finished(code, injections=code.k, ends_with_rotations=False)


def verified_outline(code: TransversalCode, rng: Random) -> tuple[Rules, Draft]:
    """The logical |+>, the transversal gate, and any Clifford correction that it needs."""
    outline = _encoded(_random_encoder(code, 0, rng), code.level)
    for qubit, exponent in enumerate(code.t.tolist()):
        if exponent:
            outline.rotate(qubit, exponent, code.level)
    for (head, *rest), exponent in code.correction:
        gather = [Step(qubit, head) for qubit in rest]
        outline.steps += gather
        outline.rotate(head, exponent, code.level, is_noisy_t=False)
        outline.steps += gather
    return outline.finished(code, injections=0, ends_with_rotations=not code.correction)
