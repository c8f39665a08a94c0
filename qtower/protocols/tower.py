"""Theorem 5.6: lift a code again and again, keeping its distance."""

from qtower.algebra.gf2 import Sparse
from qtower.codes.code import DivisibleCode, with_notes
from qtower.protocols import outer
from qtower.protocols.distance import z_distance
from qtower.protocols.protocol import require_measurable, with_outer
from qtower.support import progress
from qtower.support.errors import require_range
from qtower.support.limits import MAX_LEVEL


def outer_for(k: int, distance: int) -> Sparse:
    """An outer code whose checks test k outputs each, with |e| + 2|Me| ≥ distance."""
    if k > 1 and distance == 3:
        return outer.complete_graph(k)
    if distance == 5:
        return outer.girth_five(k)
    return outer.grid(k, max(1, distance // 2))


def build_tower(ground: DivisibleCode, level: int) -> DivisibleCode:
    """A code at `level` with at least the distance of `ground`."""
    require_range(f"the level of a tower on {ground.name}", level, ground.level, MAX_LEVEL)
    require_measurable(ground)
    bounds = z_distance(ground)
    code, notes = ground, []
    with progress.task("lifting", level - ground.level) as advance:
        while code.level < level:
            code = with_outer(code, outer_for(code.k, bounds.lower))
            advance(1)
    if not bounds.exact:
        notes.append(f"the distance of {ground.name} is not known exactly, so the tower keeps its lower bound")
    if bounds.lower % 2 == 0 or (bounds.lower == 3 and ground.k > 1):
        notes.append("the rate formula of Theorem 5.6 does not apply: it needs an odd distance, above 3 if k > 1")
    return with_notes(code, *notes)
