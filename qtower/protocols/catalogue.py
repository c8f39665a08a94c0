"""Codes, protocols and outer codes by name. Every protocol for T states is made by lifting."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Generic, TypeVar

from qtower.algebra.gf2 import Sparse
from qtower.codes import color, cubes, families
from qtower.codes.code import DivisibleCode, TransversalCode, require_divisible
from qtower.protocols import outer
from qtower.protocols.protocol import Protocol, Routine, with_outer
from qtower.protocols.stored import stored_code
from qtower.support.errors import InputError, suggestion

Built = TypeVar("Built", covariant=True)


@dataclass(frozen=True)
class Entry(Generic[Built]):
    """`build` takes one integer for each parameter in the name."""

    kind: str
    summary: str
    build: Callable[..., Built]


def _pipeline(name: str, *inners: str) -> Entry[TransversalCode]:
    def build() -> Protocol:
        return Protocol([Routine(inner_by_name(inner), (0,)) for inner in inners], name=name)

    return Entry("protocol", "routines on " + ", then ".join(inners), build)


def _bravyi_haah(k: int) -> Protocol:
    inner = families.h_code(k)
    return Protocol([Routine(inner, tuple(range(k)))], name=f"bravyi-haah:{k}")


def _three_outputs() -> Protocol:
    return Protocol(
        [*(Routine(inner_by_name("steane"), (j,)) for j in range(3)), Routine(inner_by_name("golay-21"), (0, 1, 2))]
    )


def _four_outputs() -> Protocol:
    return Protocol(Routine(inner_by_name("golay-21"), tested) for tested in combinations(range(4), 3))


CATALOGUE: dict[str, Entry[TransversalCode]] = {
    "steane": Entry("code", "the Steane code [[7,1,3]]", families.steane),
    "golay": Entry("code", "the Golay code [[23,1,7]]", families.golay),
    "golay-21": Entry("code", "the Golay code punctured twice, [[21,3,5]]", families.golay_21),
    "h-code:K": Entry("code", "Jones's H code [[K+4,K,2]], K even", families.h_code),
    "color:D": Entry("code", "the 4.8.8 colour code of odd distance D", color.square_octagon),
    "color-hex:D": Entry("code", "the 6.6.6 colour code of odd distance D", color.hexagonal),
    "color-3d:D": Entry("code", "the tetrahedral colour code of odd distance D, level 3", color.tetrahedral),
    "bch:N,K": Entry("code", "the [[N,K]] code of a dual-containing BCH code", families.bch),
    "qr:P": Entry("code", "the quadratic-residue code [[P,1]], P a prime that is 7 mod 8", families.quadratic_residue),
    "random:N,K,SEED": Entry("code", "a random normal self-dual [[N,K]] code", families.random_normal),
    "reed-muller:M": Entry("code", "the quantum Reed-Muller code [[2^M−1,1,3]], level M−1", families.reed_muller),
    "punctured-rm:R,M": Entry("code", "RM(R,M) punctured once, M > 2R", families.punctured_reed_muller),
    "15-to-1": _pipeline("15-to-1", "steane"),
    "49-to-1": _pipeline("49-to-1", "steane", "color:5"),
    "69-to-1": _pipeline("69-to-1", "color:5", "color:5"),
    "95-to-1": _pipeline("95-to-1", "steane", "color:5", "golay"),
    "bravyi-haah:K": Entry("protocol", "one routine on h-code:K, 3K+8 to K", _bravyi_haah),
    "87-to-3": Entry("protocol", "steane on each of three outputs, then golay-21 on all", _three_outputs),
    "172-to-4": Entry("protocol", "golay-21 on each three of four outputs", _four_outputs),
    "435-to-15": Entry(
        "protocol", "golay-21 on the Petersen graph", lambda: with_outer(inner_by_name("golay-21"), outer.petersen())
    ),
    "31-to-1": _pipeline("31-to-1", "15-to-1"),
    "63-to-1": _pipeline("63-to-1", "31-to-1"),
    "129-to-1": _pipeline("129-to-1", "15-to-1", "49-to-1"),
    "8-to-ccz": Entry("protocol", "the [[8,3,2]] cube code, 8 T to a CCZ", lambda: cubes.hypercube(3, "8-to-ccz")),
    "12-to-cs": Entry("protocol", "the [[12,2,2]] code, 12 T to a CS", cubes.controlled_s),
    "campbell-howard:K": Entry("protocol", "Campbell and Howard's 6K+2 T to K CCZ", cubes.campbell_howard),
    "hypercube:D": Entry("code", "the [[2^D,D,2]] code, level D, for Z with D−1 controls", cubes.hypercube),
    "code:N,K,D": Entry("code", "a short [[N,K,D]] level-3 code that our search found; see --codes", stored_code),
}

# Each of these also takes the inner code's k, last.
OUTER_CODES: dict[str, Entry[Sparse]] = {
    "ring:N": Entry("outer", "N outputs on a ring, for k = 2", lambda n, k: outer.ring(n)),
    "petersen": Entry("outer", "15 outputs on the Petersen graph, for k = 3", lambda k: outer.petersen()),
    "girth-5": Entry("outer", "a graph of girth 5 or more, for any k", outer.girth_five),
    "grid:S": Entry("outer", "the S-dimensional grid of side k", lambda s, k: outer.grid(k, s)),
    "random:OUTPUTS,CHECKS,SEED": Entry(
        "outer", "random checks that test the outputs evenly", lambda n, m, seed, k: outer.random_outer(n, m, k, seed)
    ),
}


def _family(name: str) -> str:
    """The part of a name before its parameters."""
    return name.partition(":")[0]


def _match(name: str, patterns: Iterable[str]) -> str | None:
    return next((pattern for pattern in patterns if _family(pattern) == _family(name.lower())), None)


def _look_up(name: str, table: Mapping[str, Entry[Built]], what: str) -> tuple[Entry[Built], list[int]]:
    pattern = _match(name, table)
    _, colon, given = name.partition(":")
    if pattern is None:
        near = [f"{_family(known)}:{given}" if colon and ":" in known else known for known in table]
        raise InputError(f"{name!r} is neither {what} in `qtower list` nor a file{suggestion(name, near)}")
    wanted = re.findall("[A-Z]+", pattern)
    numbers = given.split(",") if colon else []
    if len(numbers) != len(wanted) or not all(re.fullmatch(" *[0-9]{1,20} *", number) for number in numbers):
        raise InputError(f"{name!r} should be written {pattern}" + (", with whole numbers" if wanted else ""))
    return table[pattern], [int(number) for number in numbers]


def is_listed(name: str, table: Iterable[str] = CATALOGUE) -> bool:
    """Whether a name belongs to a family here, right parameters or not."""
    return _match(name, table) is not None


def by_name(name: str) -> TransversalCode:
    """The same object for the same name, so that its encoder and distance are worked out once."""
    return _build(name.lower())


def inner_by_name(name: str) -> DivisibleCode:
    return require_divisible(by_name(name))


@lru_cache(maxsize=128)
def _build(name: str) -> TransversalCode:
    entry, numbers = _look_up(name, CATALOGUE, "a code or protocol")
    return entry.build(*numbers)


def outer_by_name(name: str, k: int) -> Sparse:
    entry, numbers = _look_up(name, OUTER_CODES, "an outer code")
    return entry.build(*numbers, k)
