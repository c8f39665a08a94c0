"""Making codes and protocols, and asking what they are."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from qtower.algebra import gf2
from qtower.algebra.gf2 import Sparse
from qtower.api.targets import Target, load
from qtower.codes.code import DivisibleCode, TransversalCode, require_divisible, require_gate, with_notes, with_notes_of
from qtower.codes.outputs import LEVEL, QUBITS_OF
from qtower.formats.matrices.files import read_one
from qtower.protocols import catalogue
from qtower.protocols.distance import Distance, distances, z_distance
from qtower.protocols.protocol import Protocol, Routine, require_measurable, with_outer
from qtower.protocols.stored import stored_codes
from qtower.protocols.tower import build_tower
from qtower.support.errors import InputError, listing, require_choice
from qtower.support.files import exists
from qtower.support.notices import warn

if TYPE_CHECKING:
    from qtower.protocols.records.recipes import Cell
    from qtower.protocols.records.shortening import Effort, Shortened

METHODS = ("lift", "any", "puncture")


def split_outputs(text: str) -> tuple[str, tuple[int, ...] | None]:
    """INNER@0,1,2 as its two parts."""
    name, at, outputs = text.rpartition("@")
    if not at or exists(text):
        return text, None
    if not re.fullmatch(r"[0-9]{1,9}(,[0-9]{1,9})*", outputs):
        raise InputError(f"{text!r}: after @ come the outputs to test, as in {name}@0,1,2")
    return name, tuple(map(int, outputs.split(",")))


def _inner_and_outputs(inner: Target | Routine) -> tuple[Target, tuple[int, ...] | None]:
    if isinstance(inner, Routine):
        return inner.inner, inner.outputs
    if isinstance(inner, str):
        return split_outputs(inner)
    return inner, None


def _outer_code(outer: Target, k: int) -> Sparse:
    if isinstance(outer, str) and (
        catalogue.is_listed(outer, catalogue.OUTER_CODES) or not (exists(outer) or "." in outer)
    ):
        return catalogue.outer_by_name(outer, k)
    return read_one(outer, "the outer code").matrix


@lru_cache(maxsize=1)  # the command line asks again for what `lift` has just put in a note
def _sensitivity(routines: tuple[Routine, ...], k: int) -> tuple[int, int, tuple[int, ...] | None]:
    from qtower.protocols.sensitivity import sensitivity

    wanted = z_distance(routines[0].inner).lower
    outer = gf2.from_supports([routine.outputs for routine in routines], k)
    return wanted, *sensitivity(outer, wanted)


def outer_sensitivity(protocol: Protocol) -> tuple[int, int, tuple[int, ...] | None]:
    """For a protocol on one inner code: its distance d, min(d, |e| + 2|Me|), and an e that falls short of d."""
    return _sensitivity(protocol.routines, protocol.k)


def _sensitivity_note(protocol: Protocol) -> str:
    wanted, reached, errors = outer_sensitivity(protocol)
    if reached >= wanted:
        return f"the outer code is sensitive enough: |e| + 2|Me| ≥ {wanted} for every e"
    if errors is None:
        return f"sensitivity was not decided: |e| + 2|Me| ≥ {reached} was shown, and {wanted} was sought"
    return (
        f"the outer code fails the sensitivity condition |e| + 2|Me| ≥ {wanted}: the witness e, on output "
        f"{listing(errors, 20)}, gives {reached}, so the order of the protocol is {reached}"
    )


def lift(*inners: Target | Routine, outer: Target | None = None, name: str = "") -> Protocol:
    """Theorem 4.1: one routine for each inner code, or one for each row of an outer code.

    An inner code is a target, which tests the first k outputs; or "NAME@0,1,2"; or a Routine. `outer` is a
    name from `qtower list`, a file or a matrix. Its sensitivity is checked, and reported in `notes`.

    >>> import qtower
    >>> qtower.lift("steane", "color:5")
    <Protocol 49-to-1: [[49,1]], level 3>
    >>> qtower.lift("golay-21", outer="petersen").notes
    ('the outer code is sensitive enough: |e| + 2|Me| ≥ 5 for every e',)
    """
    codes: dict[str | int, DivisibleCode] = {}
    routines = []
    for inner in inners:
        source, outputs = _inner_and_outputs(inner)
        key = source if isinstance(source, str) else id(source)
        if key not in codes:
            codes[key] = require_divisible(load(source))
        code = codes[key]
        if outer is not None and (len(inners) > 1 or outputs is not None):
            raise InputError("an outer code takes exactly one inner code, with no @: its rows choose the outputs")
        routines.append(Routine(code, tuple(range(code.k)) if outputs is None else outputs))
    if outer is None or not routines:
        protocol = Protocol(routines, name=name)
    else:
        protocol = with_outer(routines[0].inner, _outer_code(outer, routines[0].inner.k), name)
        protocol = with_notes(protocol, _sensitivity_note(protocol))
    return with_notes_of(protocol, codes.values())


def tower(target: Target, *, level: int) -> DivisibleCode:
    """Theorem 5.6: lift a code to `level`, keeping its distance.

    >>> import qtower
    >>> qtower.tower("steane", level=6)
    <Protocol 127-to-1: [[127,1]], level 6>
    """
    ground = require_divisible(load(target))
    code = build_tower(ground, level)
    return with_notes_of(code, [ground]) if code.level > ground.level else code


def distance(target: Target) -> Distance:
    """The Z and X distances, each with a witness: exact where that is quick, and otherwise bounded.

    >>> import qtower
    >>> qtower.distance("golay").value
    7
    """
    return distances(load(target))


def searched(
    cell: "Cell", level: int, inner: Sequence[Target], method: str, clifford_correction: bool, effort: "Effort"
) -> tuple[TransversalCode, bool]:
    """The result of `search`, and whether Ctrl-C cut it short."""
    from qtower.protocols.records.search import Request, search_cell
    from qtower.protocols.search import Searcher
    from qtower.verification.certify import certified

    require_choice("method", method, METHODS)
    require_choice("output", cell.output, tuple(QUBITS_OF))
    only_lifts = method == "lift" or level != LEVEL
    if only_lifts and (cell.output != "t" or effort.amount or method == "puncture"):
        needed = "level 3" if level != LEVEL else "--method any"
        raise InputError(f"--effort, --method puncture, and CCZ or CS outputs need {needed}: lifting has none of them")
    if method == "puncture" and (cell.output != "t" or not effort.amount):
        raise InputError("--method puncture is a search for T states, so it needs an --effort and no other --output")
    own = [require_divisible(load(code)) for code in inner]
    for code in own:
        require_measurable(code)
    found: TransversalCode
    if only_lifts:
        searcher = Searcher(cell.k, cell.d, own, stored=() if method == "lift" else stored_codes())
        found, was_interrupted = searcher.shortest(cell.k, cell.d, level), False
    else:
        request = Request(cell, not clifford_correction, effort, only_punctures=method == "puncture", own=own)
        found, _, was_interrupted = search_cell(request, stored_codes())
    found = certified(found, cell.d, level)
    return with_notes_of(found, [code for code in own if code.warnings and code.name != found.name]), was_interrupted


def search(
    *,
    k: int,
    d: int,
    level: int = 3,
    inner: Sequence[Target] = (),
    method: str = "lift",
    output: str = "t",
    clifford_correction: bool = False,
    effort: float = 0,
    seed: int = 0,
    workers: int | None = None,
) -> TransversalCode:
    """The shortest code found, with k logical qubits and a distance of at least d.

    By default it is a lift, or a lift with more outputs less the spare ones. `inner` adds ground codes of your own.
    The result's transversal gate is proved from its circuit, and its distance certified; its `notes` say how.

    `method="any"` answers from the stored codes too, and above level 3 lifts them. At level 3, `output` may then be
    "ccz" or "cs", `clifford_correction` admits a code that has no t, and an `effort` above 0 searches on as `shorten`
    does. `method="puncture"` spends all of that effort on puncturing.

    >>> import qtower
    >>> qtower.search(k=1, d=5, level=3)
    <Protocol 49-to-1: [[49,1]], level 3>
    >>> qtower.search(k=2, d=5, method="any")
    <DivisibleCode code:62,2,5: [[62,2]], level 3>
    """
    from qtower.protocols.records.recipes import Cell
    from qtower.protocols.records.shortening import Effort

    code, _ = searched(Cell(output, k, d), level, inner, method, clifford_correction, Effort(effort, seed, workers))
    return code


def shortened(target: Target, d: int | None, clifford_correction: bool, effort: "Effort") -> "Shortened":
    """The result of `shorten`, with its figures before and after."""
    from qtower.protocols.records.shortening import shorten_code
    from qtower.verification.certify import certified

    given = load(target, clifford_correction=clifford_correction)
    code = require_gate(load(given, level=LEVEL))
    if isinstance(given, DivisibleCode) and given.level > LEVEL:
        warn(f"{given.name} is at level {given.level}, but shortening keeps only its gate at level {LEVEL}")
    result = shorten_code(code, d, clifford_correction, effort)
    return result._replace(code=certified(result.code, result.kept_distance, LEVEL))


def shorten(
    target: Target,
    *,
    d: int | None = None,
    seed: int = 0,
    effort: float = 1,
    clifford_correction: bool = False,
    workers: int | None = None,
) -> TransversalCode:
    """A shorter level-3 code with the same outputs, and the same distance or at least `d`; or the code itself.

    The result has a t if the target has one, unless `clifford_correction` allows it to lose that. Among codes of one
    length, a smaller leading coefficient wins, and the `notes` give it before and after. `effort` scales the work,
    which is counted and not timed, so a seed gives the same code with any number of `workers`. Ctrl-C returns the best
    so far.

    >>> import qtower
    >>> qtower.shorten(qtower.lift("steane@0", "steane@1"), effort=0.1)
    <DivisibleCode 28-to-2: [[28,2]], level 3>
    """
    from qtower.protocols.records.shortening import Effort

    return shortened(target, d, clifford_correction, Effort(effort, seed, workers)).code
