"""A matrix as read from a file, before anyone has decided what it means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from qtower.algebra.gf2 import Sparse


class Role(StrEnum):
    """What a label says that a matrix is."""

    UNKNOWN = ""
    STABILIZERS = "stabilizers"  # of a type that the label leaves open
    HX = "Hx"
    HZ = "Hz"
    LX = "Lx"
    LZ = "Lz"


_CHECKS = "(?:checks?|stabili[sz]ers?|stabs?)"
_LOGICALS = "(?:l|log|logicals?|bar)"
_LABELS = {
    Role.STABILIZERS: "s|stabili[sz]ers?|stabs?",
    Role.HX: f"[hsg]?x|x{_CHECKS}|{_CHECKS}x",
    Role.HZ: f"[hsg]?z|z{_CHECKS}|{_CHECKS}z",
    Role.LX: f"{_LOGICALS}x?|x{_LOGICALS}",
    Role.LZ: f"{_LOGICALS}z|z{_LOGICALS}",
}
_FILLER = re.compile(r"\(.*?\)|^\w+\.(?=\w)|[^a-z0-9]|matrix|operators?|generators?|type|parity")


def role_of(label: str) -> Role:
    """The role in a label such as "H_x =", "Z stabilizers:" or "logical X2"."""
    key = _FILLER.sub("", re.sub("[\u0304\u0305]", "bar", label[:200].lower().strip())).rstrip("0123456789")
    return next((role for role, pattern in _LABELS.items() if re.fullmatch(pattern, key)), Role.UNKNOWN)


def role_under(heading: Role, own: Role) -> Role:
    """The role of a labelled row below a heading: "Z1" below "Logicals" is a Z logical."""
    if heading in (Role.LX, Role.LZ) and own in (Role.HX, Role.HZ):
        return Role.LX if own == Role.HX else Role.LZ
    if own == Role.STABILIZERS and heading in (Role.HX, Role.HZ):
        return heading
    return own or heading


@dataclass(frozen=True)
class Layout:
    """What a user says about a file where its content cannot tell. `load` describes each."""

    symplectic: bool = False
    supports: bool = False
    one_based: bool = False
    index: int | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    matrix: Sparse
    role: Role = Role.UNKNOWN
    lines: Sequence[int] = ()  # where each row stands in a text file
    title: str = ""  # its label, as written
    halved: bool = False  # a bar stands in the middle of every row, as in [X|Z]
    indexed: bool = False  # rows list their qubits, so the width is only the highest qubit named
    is_display_basis: bool = False  # logicals that the user sees, while the gate is sought in any basis
    outputs: int | None = None  # if the file says that this is G of a protocol for T gates, with so many logicals first
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def label(self, row: int, prefix: str = "") -> str:
        """A row as the user counts it, from 1."""
        where = f" (line {self.lines[row]})" if self.lines and self.lines[row] != row + 1 else ""
        return f"{prefix}row {row + 1}{where}"
