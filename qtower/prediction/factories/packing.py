"""From columns in an order to steps and patches. These are kernels, because the search does this for every move.

A column is held as a mask of the rows of G, outputs first. A check takes a patch from its first column to its last.
"""

from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.support.jit import inline, internal, popcount, trailing_zeros

# The columns of `Packing.rotations`. PATCHES is the axis as a mask of patches. OUTPUTS and CHECKS count the patches
# that its lane passes, and are both 0 if it is direct.
STEP, PATCHES, OUTPUTS, CHECKS = range(4)
# The columns of `Packing.rows`. An output's LAST step is the one in which it leaves, and may be one past the end.
PATCH, FIRST, LAST = range(3)


class Shape(NamedTuple):
    outputs: int
    rows: int
    lanes: int
    is_fed: bool


class Packing(NamedTuple):
    rotations: Array
    rows: Array
    closing: Array  # for each column, the rows that end there


def empty_packing(columns: int, rows: int) -> Packing:
    return Packing(np.zeros((columns, 4), np.int64), np.zeros((rows, 3), np.int64), np.zeros(columns, np.int64))


@inline
def lowest(mask: int) -> int:
    return trailing_zeros(np.uint64(mask))


@inline
def count(mask: int) -> int:
    return popcount(np.uint64(mask))


@internal
def add_row(axes: Array, source: int, targets: int) -> None:
    """Add one row to each row in a mask."""
    for column in range(len(axes)):
        axes[column] ^= targets * (axes[column] >> source & 1)


@internal
def shorten_checks(axes: Array, shape: Shape, first_column: Array) -> None:
    """Bring the checks to minimal-span form: no two start in one column, and no two end in one."""
    checks = (1 << shape.rows) - (1 << shape.outputs)
    waiting = checks
    for column in range(len(axes)):
        starting = axes[column] & waiting
        if starting:
            row = lowest(starting)
            first_column[row] = column
            waiting ^= 1 << row
            if starting != 1 << row:
                add_row(axes, row, starting ^ 1 << row)
    waiting = checks
    for column in range(len(axes) - 1, -1, -1):
        ending = axes[column] & waiting
        if ending:
            row = lowest(ending)
            others = ending
            while others:
                if first_column[lowest(others)] > first_column[row]:
                    row = lowest(others)
                others &= others - 1
            waiting ^= 1 << row
            if ending != 1 << row:
                add_row(axes, row, ending ^ 1 << row)


@internal
def crowding(axes: Array, shape: Shape, closing: Array) -> tuple[int, float]:
    """Fill `closing`. Gives the most checks that are open at once, and a smooth measure of the same."""
    seen = 0
    for column in range(len(axes) - 1, -1, -1):
        closing[column] = axes[column] & ~seen
        seen |= axes[column]
    open_rows = 0
    most = 0
    total = 0.0
    for column in range(len(axes)):
        open_rows |= axes[column]
        width = count(open_rows >> shape.outputs)
        most = max(most, width)
        total += 1 << width
        open_rows &= ~closing[column]
    return most, total


@inline
def _free_patch(home: int, free: int, patches: int) -> int:
    """The first free one from `home` on, going round."""
    start = home % patches
    return start + lowest(free >> start) if free >> start else lowest(free)


@internal
def _fill_steps(axes: Array, homes: Array, shape: Shape, check_patches: int, packing: Packing) -> int:
    """Each column joins the current step if it finds a lane and its patches there. Gives the number of steps."""
    rotations, rows, closing = packing
    step = 0
    lanes_used = 0
    direct_rows = 0  # that have had a direct rotation in this step
    started = 0
    free = (1 << check_patches) - 1
    freed = 0  # patches that are free from the next step on
    outputs_ended = 0
    for column in range(len(axes)):
        axis = axes[column]
        fresh = axis & ~started
        is_direct = not shape.is_fed and count(axis) == 1 and lowest(axis) >= shape.outputs
        has_way = (axis & direct_rows) == 0 if is_direct else lanes_used < shape.lanes
        if not has_way or count(fresh >> shape.outputs) > count(free):
            step += 1
            lanes_used = 0
            direct_rows = 0
            free |= freed
            freed = 0
        rotations[column, STEP] = step
        rotations[column, OUTPUTS] = -1 if is_direct else lanes_used  # the lane, until `_measure_lanes`
        direct_rows |= axis if is_direct else 0
        lanes_used += 0 if is_direct else 1
        started |= axis
        while fresh:
            row = lowest(fresh)
            rows[row, FIRST] = step
            if row >= shape.outputs:
                patch = _free_patch(homes[row], free, check_patches)
                free ^= 1 << patch
                rows[row, PATCH] = shape.outputs + patch
            fresh &= fresh - 1
        ending = closing[column]
        while ending:
            row = lowest(ending)
            rows[row, LAST] = step
            if row >= shape.outputs:
                freed |= 1 << rows[row, PATCH] - shape.outputs
            else:  # the first to end stands nearest to the way out
                rows[row, PATCH] = outputs_ended
                outputs_ended += 1
            ending &= ending - 1
    return step + 1


@internal
def _release_outputs(shape: Shape, steps: int, rows: Array) -> int:
    """They leave in line, one by each lane in a step. A single lane is busy until the last step.

    Gives the number of steps, with any that are added for the outputs to leave.
    """
    step = 0 if shape.lanes > 1 else steps - 1
    leaving = 0
    for patch in range(shape.outputs):
        row = 0
        while rows[row, PATCH] != patch:
            row += 1
        if leaving == shape.lanes or rows[row, LAST] > step:
            step = max(step + 1, rows[row, LAST])
            leaving = 0
        rows[row, LAST] = step
        leaving += 1
    return max(steps, step)


@internal
def _measure_lanes(axes: Array, shape: Shape, patches: int, packing: Packing) -> None:
    """An injected input's lane spans its axis. A fed one comes from the checks' end in lane 0, and else the other."""
    rotations, rows, _ = packing
    for column in range(len(axes)):
        mask = 0
        last = 0
        rest = axes[column]
        while rest:
            patch = rows[lowest(rest), PATCH]
            mask |= 1 << patch
            last = max(last, patch)
            rest &= rest - 1
        lane = rotations[column, OUTPUTS]
        first = 0 if shape.is_fed and lane == 1 else lowest(mask)
        if shape.is_fed and lane == 0:
            last = patches - 1
        outputs = max(0, min(last + 1, shape.outputs) - first)
        rotations[column, PATCHES] = mask
        rotations[column, OUTPUTS] = outputs
        rotations[column, CHECKS] = 0 if lane < 0 else last + 1 - first - outputs


@internal
def pack(axes: Array, homes: Array, shape: Shape, check_patches: int, packing: Packing) -> int:
    """After `crowding`. A check takes the patch that `homes` gives it, if that is free. Gives the number of steps."""
    steps = _fill_steps(axes, homes, shape, check_patches, packing)
    _measure_lanes(axes, shape, shape.outputs + check_patches, packing)
    return _release_outputs(shape, steps, packing.rows)
