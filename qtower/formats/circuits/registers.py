"""Which classical bits of an OpenQASM or Qiskit circuit are its checks, and which its outputs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qtower.support.errors import InputError, described, listing, suggestion

if TYPE_CHECKING:
    from qtower.formats.circuits.program import Cell, Program

Names = str | Sequence[str] | None  # a string may list several, with commas between

_ONE_BIT = re.compile(r"(?P<register>.+)\[(?P<index>[0-9]{1,9})\]")


def _listed(role: str, names: Names) -> tuple[str, ...] | None:
    if names is None:
        return None
    items = [names] if isinstance(names, str) else names
    if not isinstance(items, Sequence) or not all(isinstance(item, str) for item in items):
        raise InputError(f"{role} must be names of classical registers, not {described(names)}")
    return tuple(name.strip() for item in items for name in item.split(",") if name.strip())


def _named_bits(program: "Program", role: str, name: str) -> "dict[str, Cell]":
    """A whole register, or one bit such as c[2]."""
    if name in program.registers:
        return {f"{name}[{index}]": cell for index, cell in enumerate(program.registers[name])}
    bit = _ONE_BIT.fullmatch(name)
    if bit and bit["register"] in program.registers:
        cells = program.registers[bit["register"]]
        if int(bit["index"]) >= len(cells):
            raise InputError(f"--{role} names {name}, but {bit['register']} in {program.name} has {len(cells)} bits")
        return {name: cells[int(bit["index"])]}
    raise InputError(
        f"--{role} names {name[:40]!r}, which is no classical register of {program.name}: it has "
        f"{listing(program.registers, most=20) or 'none'}{suggestion(name, program.registers)}"
    )


@dataclass(frozen=True)
class Registers:
    """The names of the registers. None stands for the register `checks`, or `outputs`, if there is one."""

    checks: tuple[str, ...] | None = None
    outputs: tuple[str, ...] | None = None

    @staticmethod
    def named(checks: Names, outputs: Names) -> "Registers":
        return Registers(_listed("checks", checks), _listed("outputs", outputs))

    def require_unnamed(self, name: str) -> None:
        if self != UNNAMED:
            raise InputError(
                f"--checks and --outputs name the registers of an OpenQASM or Qiskit circuit, and {name} is not one"
            )

    def bits(self, program: "Program") -> "tuple[dict[str, Cell], dict[str, Cell]]":
        """The checks and the outputs, each under its name."""
        named = {*(self.checks or ()), *(self.outputs or ())}
        found: dict[str, dict[str, Cell]] = {"checks": {}, "outputs": {}}
        seen: set[Cell] = set()
        for role, names in (("checks", self.checks), ("outputs", self.outputs)):
            if names is None:
                names = (role,) if role in program.registers.keys() - named else ()
            for label, cell in (bit for name in names for bit in _named_bits(program, role, name).items()):
                if cell in seen:
                    raise InputError(f"{program.name}: {label} is named twice among the checks and outputs")
                seen.add(cell)
                found[role][label] = cell
        if program.measurements and not seen:
            raise InputError(
                f"{program.name} has no classical register named `checks` or `outputs`, so nothing says which results "
                f"reject a shot and which are errors; it has {listing(program.registers, most=20) or 'no registers'}. "
                "Name them with --checks and --outputs"
            )
        return found["checks"], found["outputs"]


UNNAMED = Registers()
