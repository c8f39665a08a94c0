"""A schedule: the columns of G as rotations on a line of patches, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.algebra.phases import Phases, gate_name, phases_of, term_level
from qtower.support.errors import InputError, listing
from qtower.support.limits import require_at_most

T_LEVEL = 3
MAX_ROWS = 62  # of G: a column is held in one word
MAX_ROTATIONS = 1000
MAX_CHECK_PATCHES = 14
PATCH_LISTS = ("live", "released", "released_late", "measured")  # the fields of a Step that list patches


class Length(NamedTuple):
    """A stretch of lane, as so many times each of the three distances."""

    dx: int
    dz: int
    dm: int


@dataclass(frozen=True)
class Rotation:
    """A turn by sign·π/8 about the Zs of these patches. A `direct` one acts on one check patch, and takes no lane.

    `also_charges` lists outputs outside the axis that take the lane's Z error too.
    """

    patches: tuple[int, ...]
    sign: int
    length: Length
    direct: bool = False
    also_charges: tuple[int, ...] = ()

    def as_json(self, patches: int) -> dict[str, Any]:
        axis = "".join("Z" if patch in self.patches else "_" for patch in range(patches))
        node: dict[str, Any] = {"axis": axis, "sign": self.sign, "length": list(self.length)}
        if self.direct:
            node["direct"] = True
        if self.also_charges:
            node["also_charges"] = list(self.also_charges)
        return node


@dataclass(frozen=True)
class Step:
    """Rotations at one time. Then the `live` patches are stored, and the checks in `measured` start afresh in |+>.

    An output in `released` is used up in this step, and one in `released_late` first waits a step for a lane.
    """

    rotations: tuple[Rotation, ...]
    live: tuple[int, ...]
    released: tuple[int, ...] = ()
    released_late: tuple[int, ...] = ()
    measured: tuple[int, ...] = ()

    @property
    def lanes_used(self) -> int:
        return sum(not rotation.direct for rotation in self.rotations)


class Stay(NamedTuple):
    """One row of G on its patch, from its first step to its last."""

    patch: int
    first: int
    last: int


def magic_states(gate: Phases, outputs: int) -> list[tuple[int, ...]]:
    """The outputs that make up each state, if up to Clifford gates they are all T states or all CCZ states."""
    states = sorted(qubits for qubits, turns in gate.items() if term_level(qubits, turns) == T_LEVEL)
    are_separate = sorted(qubit for state in states for qubit in state) == list(range(outputs))
    return states if are_separate and {len(state) for state in states} in ({1}, {3}) else []


@dataclass(frozen=True)
class Schedule:
    """The first `outputs` patches hold outputs, and the others checks. Building one proves that it distils."""

    outputs: int
    patches: int
    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        if not 0 < self.outputs <= self.patches:
            raise InputError(f"{self.patches} patches cannot hold {self.outputs} outputs")
        require_at_most("check patches in a factory", self.checks, MAX_CHECK_PATCHES)
        require_at_most("rotations or steps in a factory", max(self.inputs, len(self.steps)), MAX_ROTATIONS)
        for number, step in enumerate(self.steps, 1):
            try:
                self._check_step(step)
            except InputError as error:
                raise InputError(f"step {number}: {error}") from None
        require_at_most("rows of G in a factory", len(self.stays), MAX_ROWS)
        self._check_gate()

    def _check_step(self, step: Step) -> None:
        leaving = [*step.released, *step.released_late]
        touched = [patch for one in step.rotations for patch in (*one.patches, *one.also_charges)]
        for patch in [*leaving, *step.measured, *touched]:
            if patch not in step.live:
                raise InputError(f"patch {patch} is used, and is not live")
        if len(set(leaving)) < len(leaving) or any(patch >= self.outputs for patch in leaving):
            raise InputError(f"only an output is released, and only once; this releases {listing(leaving)}")
        if any(patch < self.outputs for patch in step.measured):
            raise InputError(f"only a check is measured, and patch {min(step.measured)} holds an output")
        for rotation in step.rotations:
            self._check_rotation(rotation)
        direct = [rotation.patches for rotation in step.rotations if rotation.direct]
        if len(set(direct)) < len(direct):
            raise InputError("a patch takes only one direct rotation in a step")

    def _check_rotation(self, rotation: Rotation) -> None:
        if not rotation.patches:
            raise InputError("an axis holds no Z")
        first, last = min(rotation.patches), max(rotation.patches)
        if any(patch >= self.outputs for patch in rotation.also_charges):
            raise InputError(f"also_charges names outputs, not patch {max(rotation.also_charges)}")
        if rotation.direct:
            if first != last or first < self.outputs:
                raise InputError(f"a direct rotation acts on one check patch, not on {listing(rotation.patches)}")
            return
        outputs = max(0, min(last + 1, self.outputs) - first)
        checks = last + 1 - first - outputs
        if rotation.length.dx < outputs or rotation.length.dz < checks:
            raise InputError(
                f"a lane from patch {first} to patch {last} has a length of at least [{outputs}, {checks}, 0], "
                f"not {list(rotation.length)}"
            )

    def _check_gate(self) -> None:
        for rows, turns in self._phases.items():
            if rows[-1] >= self.outputs and term_level(rows, turns) > 1:
                patches = listing(self.stays[row].patch for row in rows)
                raise InputError(
                    f"the rotations leave a phase of {turns} turns on patch {patches}, so they do not distil"
                )
        if not self.states:
            raise InputError(f"the rotations give {gate_name(self.gate, 4)}: a factory gives T or separate CCZ states")

    def as_json(self) -> dict[str, Any]:
        """What `formats.stored.factories` reads."""
        steps = []
        for step in self.steps:
            rotations = [rotation.as_json(self.patches) for rotation in step.rotations]
            steps.append({"rotations": rotations, **{key: list(getattr(step, key)) for key in PATCH_LISTS}})
        return {"outputs": self.outputs, "rows": self.patches, "steps": steps}

    @property
    def checks(self) -> int:
        return self.patches - self.outputs

    @cached_property
    def inputs(self) -> int:
        return sum(len(step.rotations) for step in self.steps)

    def rotations(self) -> Iterator[tuple[int, Rotation]]:
        """Each with the index of its step."""
        for index, step in enumerate(self.steps):
            for rotation in step.rotations:
                yield index, rotation

    @cached_property
    def stays(self) -> tuple[Stay, ...]:
        """The rows of G: the outputs, and then the checks. A check is measured when its patch stops being live."""
        stays, since = [], dict[int, int]()
        for index, step in enumerate(self.steps):
            following = self.steps[index + 1].live if index + 1 < len(self.steps) else ()
            for patch in step.live:
                since.setdefault(patch, index)
                is_released = patch in step.released or patch in step.released_late
                if patch < self.outputs and is_released == (patch in following):
                    raise InputError(
                        f"step {index + 1}: output {patch} must be live until it is released, and no longer"
                    )
                if patch in step.measured or patch not in following:
                    stays.append(Stay(patch, since.pop(patch), index))
        stays.sort()
        if [stay.patch for stay in stays if stay.patch < self.outputs] != list(range(self.outputs)):
            raise InputError("each output must be live for one run of steps")
        return tuple(stays)

    @cached_property
    def matrix(self) -> Sparse:
        """G, with a row for each stay and a column for each rotation."""
        rows: list[list[int]] = [[] for _ in self.stays]
        for column, (index, rotation) in enumerate(self.rotations()):
            for row, stay in zip(rows, self.stays, strict=True):
                if stay.first <= index <= stay.last and stay.patch in rotation.patches:
                    row.append(column)
        return gf2.from_supports(rows, self.inputs)

    @cached_property
    def _phases(self) -> Phases:
        signs: Array = np.array([rotation.sign for _, rotation in self.rotations()], np.int64)
        return phases_of(self.matrix, signs % 2**T_LEVEL, T_LEVEL)

    @property
    def gate(self) -> Phases:
        """What the rotations do to the outputs."""
        return {rows: turns for rows, turns in self._phases.items() if rows[-1] < self.outputs}

    @property
    def inverted(self) -> set[Stay]:
        """The checks on which the rotations leave a Z, so that they read 1 when all is well."""
        return {self.stays[rows[0]] for rows in self._phases if rows[0] >= self.outputs}

    @cached_property
    def states(self) -> list[tuple[int, ...]]:
        """The output patches of each magic state."""
        return magic_states(self.gate, self.outputs)

    @property
    def kind(self) -> str:
        return "t" if len(self.states) == self.outputs else "ccz"

    @property
    def is_fed(self) -> bool:
        """Whether its inputs arrive at the ends of the lanes, and are not injected."""
        return any(rotation.length.dm for _, rotation in self.rotations())
