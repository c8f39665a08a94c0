"""The ways to make a code with given outputs and distance, each with the length that it gives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

from numpy.random import Generator

from qtower.algebra.gf2 import Bits
from qtower.codes import cubes
from qtower.codes.code import DivisibleCode, TransversalCode
from qtower.codes.outputs import QUBITS_OF, output_gate, rotations
from qtower.protocols.ground import GroundCodes
from qtower.protocols.records import surgery
from qtower.protocols.records.reed_solomon import reed_solomon_codes
from qtower.protocols.records.surgery import Bare, bare
from qtower.protocols.search import MAX_K, Searcher
from qtower.protocols.stored import StoredCode
from qtower.support.errors import NotFoundError

_MOST_SPARE_DISTANCE = 2
_MOST_SPARE_OUTPUTS = 2  # in a sum of two codes


class Cell(NamedTuple):
    """What is sought: a place in the table of shortest codes."""

    output: str
    k: int
    d: int


@dataclass(frozen=True)
class Recipe:
    """`make` gives a code of length n for this cell, which may depend on chance."""

    n: int
    cell: Cell
    origin: str
    make: Callable[[Generator], Bare]
    can_be_walked: bool = True  # not if its checks are so heavy that one step would take minutes
    built: Callable[[], TransversalCode] | None = None  # the code itself, where it has a name or routines


def _ready(code: Bare, cell: Cell, origin: str) -> Recipe:
    return Recipe(code.logicals.shape[1], cell, origin, lambda _: code)


def _split(matrix: Bits, k: int) -> Bare:
    return Bare(matrix[:k], matrix[k:])


def _stored_recipe(code: StoredCode) -> Recipe:
    cell = Cell(code.output, code.k, code.d)
    origin = f"[[{code.n},{code.k},{code.d}]]"
    return Recipe(code.n, cell, origin, lambda _: _split(code.matrix, code.k), code.has_t or code.d < 8, code.code)


def _cut_down(source: Recipe, cell: Cell) -> Recipe | None:
    """The source without its spare outputs, and with one input fewer for each unit of spare distance."""
    spare = source.cell.d - cell.d
    if source.cell.output != cell.output or spare < 0 or source.cell.k < cell.k:
        return None
    if source.cell == cell:
        return source

    def make(rng: Generator) -> Bare:
        code = source.make(rng)
        for _ in range(spare):
            code = surgery.projected(code, rng)
        return surgery.some_outputs(code, cell.k, QUBITS_OF[cell.output], rng)

    return Recipe(source.n - spare, cell, f"{source.origin}, cut down", make, source.can_be_walked)


def _combined(left: Recipe, right: Recipe, is_joined: bool) -> Recipe:
    def make(rng: Generator) -> Bare:
        parts = left.make(rng), right.make(rng)
        return surgery.joined(*parts, rng) if is_joined else surgery.side_by_side(*parts)

    cell = left.cell._replace(k=left.cell.k + right.cell.k - 2 * is_joined)
    origin = f"{left.origin} {'joined to' if is_joined else 'beside'} {right.origin}"
    return Recipe(left.n + right.n, cell, origin, make, left.can_be_walked and right.can_be_walked)


def _then(source: Recipe, n: int, cell: Cell, words: str, change: Callable[[Bare], Bare]) -> Recipe:
    return Recipe(n, cell, f"{source.origin} {words}", lambda rng: change(source.make(rng)), source.can_be_walked)


def _fewest_rotations(cell: Cell) -> Bare:
    """The cell's gates from T states, with no check: 3 for a CS, and 6K + 1 for K CCZ."""
    if cell.output == "cs":
        parities, _ = rotations(output_gate("cs", cell.k), cell.k)
    else:
        columns = bare(cubes.campbell_howard(cell.k // 3)).logicals
        parities = columns[:, 1:] ^ columns[:, :1]
    return Bare(parities, parities[:0])


class Cookbook:
    """Recipes from the stored codes, from lifts with the user's ground codes too, and from algebraic families."""

    def __init__(self, stored: Sequence[StoredCode], own: Sequence[DivisibleCode] = ()) -> None:
        self._stored, self._own = [_stored_recipe(code) for code in stored], own

    def _lifts(self, cell: Cell) -> Iterator[Recipe]:
        if cell.k <= MAX_K:
            try:
                code = Searcher(cell.k, cell.d, self._own).shortest(cell.k, cell.d, 3)
            except NotFoundError:
                return
            yield Recipe(code.n, cell, f"the lift {code.name}", lambda _: bare(code), built=lambda: code)

    def _shortest_stored(self, cell: Cell) -> Recipe | None:
        fitting = filter(None, (_cut_down(source, cell) for source in self._stored))
        return min(fitting, key=lambda recipe: (recipe.n, len(recipe.origin)), default=None)

    def _from_two(self, cell: Cell) -> Iterator[Recipe]:
        size = QUBITS_OF[cell.output]
        parts = filter(None, (self._shortest_stored(cell._replace(k=k)) for k in range(size, cell.k + 1, size)))
        for left, right in combinations_with_replacement(parts, 2):
            spare = left.cell.k + right.cell.k - cell.k
            if 0 <= spare <= _MOST_SPARE_OUTPUTS:
                yield _combined(left, right, is_joined=False)
            if spare == 2 and cell.output == "t":
                yield _combined(left, right, is_joined=True)

    def _for_t(self, cell: Cell) -> Iterator[Recipe]:
        yield from self._lifts(cell)
        for code in reed_solomon_codes(cell.k, cell.d):
            made = partial(lambda code, _: _split(code.matrix(), code.k), code)
            yield Recipe(code.n, cell._replace(k=code.k), str(code), made, can_be_walked=False)
        lower = self._shortest_stored(cell._replace(d=cell.d - 2)) if cell.d > 3 else None
        inner = GroundCodes(1, cell.d, self._own).shortest(1, cell.d) if lower else None
        if lower and inner:
            change = partial(surgery.with_routines, inner=bare(inner))
            yield _then(lower, lower.n + 2 * cell.k * inner.n, cell, f"and routines on {inner.name}", change)

    def _for_controlled_gates(self, cell: Cell) -> Iterator[Recipe]:
        outer = _fewest_rotations(cell)
        for states in self.recipes(Cell("t", outer.logicals.shape[1], cell.d))[:2]:
            yield _then(states, states.n, cell, "feeding the gates", partial(surgery.fed_by, outer))
        count = cell.k // QUBITS_OF[cell.output]
        checked = bare(cubes.campbell_howard(count))
        if cell.output == "cs":
            checked = surgery.side_by_side(*[bare(cubes.controlled_s())] * count)
        width = checked.logicals.shape[1]
        if cell.d <= 2:
            yield _ready(checked, cell, "the catalogue's code of distance 2")
        else:
            state = self.recipes(Cell("t", 1, (cell.d + 1) // 2))[0]
            words = "feeding each input of a code of distance 2"
            yield _then(
                state,
                width * state.n,
                cell,
                words,
                lambda code: surgery.fed_by(checked, surgery.side_by_side(*[code] * width)),
            )
        if cell.output == "ccz":
            degree = 2 if cell.d <= 4 else 3
            code = surgery.reed_muller_ccz(degree)
            origin = f"RM({degree},{3 * degree})"
            made = Cell("ccz", len(code.logicals), 2**degree)
            yield Recipe(8**degree, made, origin, lambda _: code, can_be_walked=degree == 2)
            odd = self._shortest_stored(cell._replace(d=cell.d - 1)) if cell.d % 2 == 0 else None
            if odd:
                yield _then(odd, odd.n + odd.n % 2, cell, "with a parity check", surgery.with_parity_check)

    def recipes(self, cell: Cell) -> list[Recipe]:
        """Shortest first. Among equals, a stored code of this very cell comes first."""
        sources = [source for source in self._stored if source.cell.d <= cell.d + _MOST_SPARE_DISTANCE]
        sources += self._from_two(cell)
        sources += self._for_t(cell) if cell.output == "t" else self._for_controlled_gates(cell)
        recipes = filter(None, (_cut_down(source, cell) for source in sources))
        return sorted(recipes, key=lambda recipe: (recipe.n, len(recipe.origin)))
