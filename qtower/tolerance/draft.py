"""Drafts: the circuits that the search works on, and the linear condition under which one is right.

Each wire that starts in |+> brings in one variable. The *value* of a wire at some moment is the sum of variables
that it holds, and a Z fault there is known by that value. The rotations read a vector of values. An outline fixes
a space of such *readings* on which all of their phases cancel, those that undo the outputs included. So any CNOTs
will do, if every Z check reads 0 and the readings stay in that space: each X check then reads 0 too.

The *effect* of an X on a wire is the Z checks that it flips, and how far it moves the readings out of the space.
A draft is right exactly if an X has no effect at the start of any wire in |+>.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qtower.algebra import gf2
from qtower.circuit.model import earliest_layers
from qtower.codes.code import CSSCode
from qtower.codes.distance import z_logicals

NONE = -1


class Step(NamedTuple):
    """A CNOT from `wire` to `target`, or the rotation with this number on `wire`."""

    wire: int
    target: int = NONE
    rotation: int = NONE

    @property
    def wires(self) -> tuple[int, ...]:
        return (self.wire,) if self.target == NONE else (self.wire, self.target)


class Rotation(NamedTuple):
    angle: int  # as the ARG of a PHASE
    is_noisy_t: bool = True


class Draft(NamedTuple):
    """The first n wires end as the code block. Each other is an ancilla, measured in the basis that it starts in."""

    steps: tuple[Step, ...]
    plus: tuple[bool, ...]  # per wire, whether it starts in |+> and not in |0>

    @property
    def cnots(self) -> int:
        return sum(step.target != NONE for step in self.steps)


class Span(NamedTuple):
    """A stretch of a wire with one value, or one effect. A new step can go in at any index from `first` to `last`."""

    label: int
    wire: int
    first: int
    last: int


def renumbered(steps: Iterable[Step], numbers: Mapping[int, int]) -> list[Step]:
    return [Step(numbers[wire], numbers.get(target, NONE), rotation) for wire, target, rotation in steps]


def tidied(steps: Sequence[Step], plus: Sequence[bool], n: int) -> Draft:
    """The draft in order of its layers, with its ancillas numbered by first use and the unused ones left out."""
    ordered = [step for _, step in sorted(zip(earliest_layers(steps, len(plus)), steps, strict=True))]
    ancillas = dict.fromkeys([wire for step in ordered for wire in (step.wire, step.target) if wire >= n])
    wires = [*range(n), *ancillas]
    if wires != list(range(len(wires))):
        ordered = renumbered(ordered, {wire: place for place, wire in enumerate(wires)})
    return Draft(tuple(ordered), tuple([plus[wire] for wire in wires]))


@dataclass(frozen=True, eq=False)
class Rules:
    """What every draft of one search shares. Reading j < k is output j, and reading k + i is rotation i.

    A block that `is_read_out` gets no perfect round. It is measured in X, perhaps after an S on each qubit, and each
    of those gates is one more reading.
    """

    n: int
    k: int
    rotations: tuple[Rotation, ...]
    injections: int  # the first rotations make the inputs, and may go wherever their value is
    ends_with_rotations: bool  # whether no gate may follow the rotation of a qubit of the block
    logicals: tuple[tuple[int, ...], ...]  # the qubits of each Z logical
    syndromes: tuple[int, ...]  # per qubit of the block, the Z checks of the perfect round that it is in
    space: dict[int, int]  # the readings, by pivot; the outputs are the first pivots
    is_read_out: bool = False
    most_qubits: int | None = None

    @property
    def last_readings(self) -> dict[int, tuple[int, ...]]:
        """For each reading of the finished block, the qubits whose values add up to it."""
        found = dict(enumerate(self.logicals))
        if self.is_read_out:
            found |= {self.k + len(self.rotations) + qubit: (qubit,) for qubit in range(self.n)}
        return found

    @cached_property
    def readings(self) -> int:
        return len(self.rotations) + len(self.last_readings)


def _with_space_of(rules: Rules, draft: Draft) -> Rules:
    """The rules, with the readings that this draft gives. Variable w is that of wire w."""
    values = [is_plus << wire for wire, is_plus in enumerate(draft.plus)]
    readings = [0] * rules.readings
    for wire, target, rotation in draft.steps:
        if target != NONE:
            values[target] ^= values[wire]
        else:
            readings[rules.k + rotation] = values[wire]
    for reading, qubits in rules.last_readings.items():
        for qubit in qubits:
            readings[reading] ^= values[qubit]
    rows, pivots = gf2.echelon(gf2.transpose(gf2.from_ints(readings, len(draft.plus))))
    return replace(rules, space=dict(zip(pivots, gf2.to_ints(rows), strict=True)))


def rules_of(
    code: CSSCode, draft: Draft, rotations: Sequence[Rotation], *, injections: int, ends_with_rotations: bool
) -> Rules:
    """The rules under which other drafts do what this one does."""
    rules = Rules(
        n=code.n,
        k=code.k,
        rotations=tuple(rotations),
        injections=injections,
        ends_with_rotations=ends_with_rotations,
        logicals=tuple(tuple(row) for row in gf2.supports(z_logicals(code))),
        syndromes=tuple(gf2.to_ints(gf2.transpose(gf2.kernel(code.matrix)))),
        space={},
    )
    return _with_space_of(rules, draft)


def read_out(rules: Rules, draft: Draft) -> Rules:
    """The rules of this draft, for a block that a device will measure."""
    return _with_space_of(replace(rules, is_read_out=True, ends_with_rotations=False), draft)


class Flows:
    """The values and effects along the wires of drafts.

    `of_rotations` has the effect of an X that reaches one rotation, and `at_end` that of one on the finished block.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        departures = [rules.space.get(reading, 0) ^ (1 << reading) for reading in range(rules.readings)]
        self.of_rotations = departures[rules.k :]
        self.at_end = [syndrome << rules.readings for syndrome in rules.syndromes]
        for reading, qubits in rules.last_readings.items():
            for qubit in qubits:
                self.at_end[qubit] ^= departures[reading]

    def _stops(self, steps: Sequence[Step], wires: int) -> list[int]:
        """Per wire, the last index at which a new step may touch it."""
        stops = [len(steps)] * wires
        if self.rules.ends_with_rotations:
            for index, step in enumerate(steps):
                if step.rotation != NONE:
                    stops[step.wire] = index
        return stops

    def values(self, steps: Sequence[Step], plus: Sequence[bool]) -> list[Span]:
        values = [is_plus << wire for wire, is_plus in enumerate(plus)]
        since, spans = [0] * len(plus), []
        for index, (wire, target, _) in enumerate(steps):
            if target != NONE:
                if values[target]:
                    spans.append(Span(values[target], target, since[target], index))
                values[target] ^= values[wire]
                since[target] = index + 1
        stops = self._stops(steps, len(plus))
        return spans + [Span(value, wire, since[wire], stops[wire]) for wire, value in enumerate(values) if value]

    def effects(self, steps: Sequence[Step], plus: Sequence[bool]) -> tuple[list[Span], dict[int, int]]:
        """The spans, and what is wrong with the draft: the effect of each variable that has one."""
        n, first_check = self.rules.n, self.rules.readings
        effects = self.at_end + [0 if plus[wire] else 1 << (first_check + wire) for wire in range(n, len(plus))]
        until, spans = self._stops(steps, len(plus)), []
        for index in range(len(steps) - 1, -1, -1):
            wire, target, rotation = steps[index]
            if effects[wire] and index < until[wire]:
                spans.append(Span(effects[wire], wire, index + 1, until[wire]))
            effects[wire] ^= effects[target] if target != NONE else self.of_rotations[rotation]
            until[wire] = index
        spans += [Span(effect, wire, 0, until[wire]) for wire, effect in enumerate(effects) if effect]
        return spans, {wire: effect for wire, effect in enumerate(effects) if effect and plus[wire]}
