"""A code's schedule. It depends on the code and the kind of block, and not on p or on the distances.

So the error falls steadily as a distance grows, and a search over distances needs one schedule for each protocol.
The work is counted and the draws are seeded, so the same code always gets the same schedule.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.ordering import choose_order
from qtower.algebra.phases import gate_name
from qtower.codes.code import DiagonalCode, TransversalCode
from qtower.prediction.factories import packing as packed
from qtower.prediction.factories.annealing import DRAWS, FOLLOWED_OUTPUTS, Draft, Prices, Workspace, anneal
from qtower.prediction.factories.packing import Packing, Shape
from qtower.prediction.model import build_model
from qtower.support import progress
from qtower.support.errors import InputError, LimitError
from qtower.support.limits import require_at_most
from qtower.surface.rates import Distances, ErrorLaw, Feed, Rates
from qtower.surface.schedule import (
    MAX_CHECK_PATCHES,
    MAX_ROTATIONS,
    MAX_ROWS,
    T_LEVEL,
    Length,
    Rotation,
    Schedule,
    Step,
    magic_states,
)

# Schedules are compared at these rates, at which the kinds of fault are of like size.
_TYPICAL_INJECTED = Rates(ErrorLaw(1e-3), Distances(17, 7, 7))
_TYPICAL_FED = Rates(ErrorLaw(1e-3), Distances(25, 11, 11), Feed(error=3e-6, travel=150, step_cycles=11))
_SUPPLY_WIDTH = 80  # a first level takes about the qubits of this much line
_X_HARM = 0.2  # about how often an X on an unfinished output spoils it unseen

_RESTARTS = 4
_MOVES_PER_COLUMN = 1000  # in each stage of a restart
_MOST_MOVED_COLUMNS = 8_000_000  # moves times columns, in the same
_MOST_WALKED_STATES = 500_000_000  # over all restarts
_SKETCH_SHARE = 8  # a sketch takes one restart, with this many times fewer moves
_NARROWING = (0.03, 0.005)  # the first and last temperature
_REFINING = (0.01, 0.0002)


class _Code(NamedTuple):
    """All that a schedule depends on. A column of zeros needs no rotation, and is left out."""

    outputs: int
    rows: int
    axes: tuple[int, ...]
    signs: tuple[int, ...]


def states_of(code: TransversalCode) -> list[tuple[int, ...]]:
    """The logical qubits of each state that a code gives, or an InputError if the model cannot cost it."""
    if code.level != T_LEVEL:
        raise InputError(f"a factory distils T states, which are level 3, and {code.name} is at level {code.level}")
    if code.correction:
        raise InputError(
            f"{code.name} needs a Clifford correction, which has no price in this model: use a code with a t"
        )
    if not isinstance(code, DiagonalCode):
        return [(output,) for output in range(code.k)]
    states = magic_states(code.output, code.k)
    if not states:
        raise InputError(f"{code.name} gives {gate_name(code.output, 4)}: a factory gives T or separate CCZ states")
    return states


def _essentials(code: TransversalCode) -> _Code:
    """T^3 and T^5 are T† and T up to a Z, so each rotation is by ±π/8."""
    states_of(code)
    require_at_most(f"rows of G of {code.name}, for a factory", code.matrix.shape[0], MAX_ROWS)
    require_at_most(f"columns of {code.name}, for a factory", code.n, MAX_ROTATIONS)
    axes = gf2.to_ints(gf2.transpose(code.matrix))
    kept = [column for column, axis in enumerate(axes) if axis]
    signs = tuple(2 - int(code.t[column]) % 4 for column in kept)
    return _Code(code.k, code.matrix.shape[0], tuple(axes[column] for column in kept), signs)


def _prices(is_fed: bool) -> Prices:
    rates = _TYPICAL_FED if is_fed else _TYPICAL_INJECTED
    dx, dz, _ = rates.distances

    def flip_chance(length: Length, direct: bool = False) -> float:
        turns = rates.turns(Rotation((), 1, length, direct))
        return float(turns.flipped + (turns.reversed + turns.tripled) / 2)

    shortest, wider = Length(0, 0, int(is_fed)), Length(1, 0, int(is_fed))
    return Prices(
        output_width=float(dx),
        check_width=float(dz),
        other_width=float(_SUPPLY_WIDTH * is_fed),
        direct_flip=flip_chance(shortest, direct=True),
        lane_flip=flip_chance(shortest),
        lane_flip_per_width=(flip_chance(wider) - flip_chance(shortest)) / dx,
        check_flip_per_step=rates.check_storage.z,
        output_error=1.5
        * rates.output_storage(waits=False, leaves=True).z,  # an X spoils a finished state half the time
        output_error_per_step=(1 + _X_HARM) * rates.output_storage(waits=True, leaves=False).z,
        output_error_per_width=rates.lane_z(Length(1, 0, 0)) / dx,
    )


def _copied(draft: Draft) -> Draft:
    return Draft(*(array.copy() for array in draft))


def _run(
    draft: Draft, shape: Shape, states: int, moves: int, temperatures: tuple[float, float], rng: np.random.Generator
) -> tuple[float, Packing]:
    """Anneal a draft in place. With no `states` for the walk, the errors are left out."""
    packing = packed.empty_packing(len(draft.axes), shape.rows)
    work = Workspace(_copied(draft), _copied(draft), packing, np.zeros(shape.rows, np.int64), np.zeros(states))
    return anneal(draft, shape, _prices(shape.is_fed), work, rng.random((moves, DRAWS)), *temperatures), packing


def _check_patches(shape: Shape, packing: Packing) -> int:
    return int(packing.rows[:, packed.PATCH].max()) + 1 - shape.outputs


def _first_drafts(code: _Code) -> list[Draft]:
    """In an order that finishes a check at a time, and in the given order."""
    matrix = gf2.transpose(gf2.from_ints(code.axes, code.rows))
    orders = [choose_order(matrix[code.outputs :], matrix[:0], good_enough=np.inf).order, np.arange(len(code.axes))]
    homes = np.arange(code.rows)
    return [Draft(np.array(code.axes)[order], np.array(code.signs)[order], homes) for order in orders]


def _as_schedule(draft: Draft, shape: Shape, packing: Packing) -> Schedule:
    patches = shape.outputs + _check_patches(shape, packing)
    outputs, checks = packing.rows[: shape.outputs].tolist(), packing.rows[shape.outputs :].tolist()
    count = max(int(packing.rotations[-1, packed.STEP]) + 1, *(last for _, _, last in outputs))
    rotations: list[list[Rotation]] = [[] for _ in range(count)]
    for (step, mask, dx, dz), sign in zip(packing.rotations.tolist(), draft.signs.tolist(), strict=True):
        axis = tuple(patch for patch in range(patches) if mask >> patch & 1)
        rotations[step].append(Rotation(axis, sign, Length(dx, dz, int(shape.is_fed)), direct=dx + dz == 0))

    def ending(rows: list[list[int]], step: int) -> tuple[int, ...]:
        return tuple(sorted(patch for patch, _, last in rows if last == step))

    steps = []
    for step in range(count):
        live = tuple(sorted(patch for patch, first, last in outputs + checks if first <= step <= last))
        late = ending(outputs, count) if step == count - 1 else ()
        steps.append(Step(tuple(rotations[step]), live, ending(outputs, step), late, ending(checks, step)))
    return Schedule(shape.outputs, patches, tuple(steps))


def _moves(code: _Code) -> int:
    columns = len(code.axes)
    return min(_MOVES_PER_COLUMN * columns, _MOST_MOVED_COLUMNS // columns)


def _narrowest(code: _Code, shape: Shape, restarts: int, moves: int) -> list[tuple[Draft, Packing]]:
    """The first stage, which leaves the errors out. Gives the drafts that reach the fewest patches."""
    starts, found = _first_drafts(code), []
    for restart in range(restarts):
        draft = _copied(starts[restart % len(starts)])
        _, packing = _run(draft, shape, 0, moves, _NARROWING, np.random.default_rng([restart, 0]))
        found.append((draft, packing))
    fewest = min(_check_patches(shape, packing) for _, packing in found)
    require_at_most("check patches in the best schedule found", fewest, MAX_CHECK_PATCHES)
    return [(draft, packing) for draft, packing in found if _check_patches(shape, packing) == fewest]


@lru_cache(maxsize=256)
def _annealed(code: _Code, shape: Shape) -> Schedule:
    narrowest, results = _narrowest(code, shape, _RESTARTS, _moves(code)), []
    for restart, (draft, narrow) in enumerate(narrowest):
        patches = _check_patches(shape, narrow)
        states = 2 ** (patches + min(code.outputs, FOLLOWED_OUTPUTS))
        moves = min(_moves(code), _MOST_WALKED_STATES // (len(narrowest) * states * len(code.axes)))
        room = states if patches == MAX_CHECK_PATCHES else 2 * states  # for one patch more
        results.append((*_run(draft, shape, room, moves, _REFINING, np.random.default_rng([restart, 1])), draft))
    _, packing, draft = min(results, key=lambda result: result[0])
    return _as_schedule(draft, shape, packing)


def find_schedule(code: TransversalCode, lanes: int, is_fed: bool) -> Schedule:
    essentials = _essentials(code)
    with progress.task(f"scheduling {code.name}"):
        try:
            return _annealed(essentials, Shape(essentials.outputs, essentials.rows, lanes, is_fed))
        except LimitError as error:
            raise LimitError(f"{code.name}: {error}") from None


def sketch_schedule(code: TransversalCode, lanes: int, is_fed: bool) -> Schedule:
    """A quick one, which shows about how many patches and steps `find_schedule` will need."""
    essentials = _essentials(code)
    shape = Shape(essentials.outputs, essentials.rows, lanes, is_fed)
    draft, packing = _narrowest(essentials, shape, 1, _moves(essentials) // _SKETCH_SHARE)[0]
    return _as_schedule(draft, shape, packing)


def require_schedule_of(code: TransversalCode, schedule: Schedule) -> None:
    """Refuse a given schedule that is for another protocol. Its columns may be in any order and basis.

    A cost rests on the schedule alone, so this compares what no order or basis changes, and seeks no equivalence.
    """
    kind, essentials = "t" if len(states_of(code)) == code.k else "ccz", _essentials(code)
    wanted = f"{len(essentials.axes)} rotations for {code.k} {kind.upper()} outputs"
    given = f"{schedule.inputs} rotations for {schedule.outputs} {schedule.kind.upper()} outputs"
    if given != wanted:
        raise InputError(f"the schedule has {given}, and {code.name} has {wanted}")
    rate = np.array([[0.1]])
    own = build_model(code.stabilizers, code.logicals).probabilities(rate)
    other = build_model(gf2.basis(schedule.matrix[code.k :]), schedule.matrix[: code.k]).probabilities(rate)
    if not np.allclose(own, other, rtol=1e-9, atol=0):
        raise InputError(f"the schedule is of another code than {code.name}: with perfect patches their errors differ")
