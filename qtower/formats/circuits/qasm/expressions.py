"""What the names and expressions of an OpenQASM program stand for."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, TypeAlias, TypeVar

from openqasm3 import ast, dumps

from qtower.formats.circuits.bits import ONE, ZERO, Bit, Word, known_bit, known_word
from qtower.formats.circuits.program import Cell, Program
from qtower.formats.circuits.qasm import values
from qtower.formats.circuits.qasm.syntax import InvalidError
from qtower.formats.circuits.qasm.values import Angle, Type, Value
from qtower.support.errors import InputError
from qtower.support.limits import MAX_QUBITS, require_at_most

_TYPE_NAMES = {
    ast.BitType: "bit",
    ast.BoolType: "bool",
    ast.IntType: "int",
    ast.UintType: "uint",
    ast.FloatType: "float",
    ast.AngleType: "angle",
}
_MAX_NUMBER_WIDTH = 512
_QUANTINUUM_WIDTH = 64  # its registers are shifted as whole numbers of this width

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Qubit:
    wire: int


@dataclass(eq=False)
class Variable:
    """Any classical scalar but a bit that can be written, which is a Cell."""

    type: Type
    value: Value | None
    condition: Bit = ONE  # under which it was declared
    is_constant: bool = False


# What a name stands for. A list is a register, an alias or an array.
Reference: TypeAlias = "Qubit | Cell | Variable | list[Reference]"


def describe(node: ast.QASMNode) -> str:
    return " ".join(dumps(node).split())[:60]


def _is_register(found: object) -> bool:
    return isinstance(found, list) and all(isinstance(item, Cell) for item in found)


def _dimensions(index: ast.IndexElement) -> list[Any]:
    return index if isinstance(index, list) else [index]


def _constants() -> ChainMap[str, Reference]:
    known: dict[str, Reference] = {
        name: Variable(Type("float"), value, is_constant=True) for name, value in values.CONSTANTS.items()
    }
    return ChainMap({}, known)


@dataclass
class Evaluator:
    program: Program
    version: int
    call: Callable[[ast.FunctionCall], Value | None]  # runs a subroutine
    names: ChainMap[str, Reference] = field(default_factory=_constants)
    has_physical_qubits: bool = False
    _wants_real: bool = False  # whole numbers must then divide exactly

    @contextmanager
    def scope(self, names: ChainMap[str, Reference] | None = None) -> Iterator[None]:
        """A new scope inside the current one, or inside `names`."""
        outer = self.names
        self.names = (outer if names is None else names).new_child()
        try:
            yield
        finally:
            self.names = outer

    def constants(self) -> ChainMap[str, Reference]:
        """The names that the body of a gate or subroutine can see."""
        return ChainMap({name: found for name, found in self.names.items() if getattr(found, "is_constant", False)})

    def declare(self, name: str, reference: Reference) -> None:
        if name in self.names.maps[0]:
            raise InvalidError(f"{name!r} is declared twice")
        self.names[name] = reference

    def size(self, node: ast.Expression, what: str, limit: int = MAX_QUBITS) -> int:
        size = self.whole(node)
        if size < 1:
            raise InvalidError(f"the {what} must be 1 or more, not {size}")
        require_at_most(what, size, limit)
        return size

    def type(self, node: ast.ClassicalType) -> Type:
        name, size = _TYPE_NAMES.get(type(node)), getattr(node, "size", None)
        if name is None:
            raise InputError(f"qtower works out no values of the type {describe(node)}")
        limit = MAX_QUBITS if name == "bit" else _MAX_NUMBER_WIDTH
        return Type(name, None if size is None else self.size(size, f"width of a {name}", limit))

    def span(self, node: ast.RangeDefinition, size: int | None = None) -> range:
        """Both ends count. Within `size` items, an end may be left out or counted from the last."""
        step = 1 if node.step is None else self.whole(node.step)
        if step == 0:
            raise InvalidError("a range cannot have a step of 0")
        ends = []
        for end, default in zip((node.start, node.end), (0, -1) if step > 0 else (-1, 0), strict=True):
            if end is None and size is None:
                raise InvalidError("the range of a loop needs both its ends")
            place = default if end is None else self.whole(end)
            if size is not None and place < -size:
                raise InvalidError(f"index {place} is outside a register of {size}")
            ends.append(place + size if size is not None and place < 0 else place)
        return range(ends[0], ends[1] + (1 if step > 0 else -1), step)

    def _selected(self, items: Sequence[_Item], index: Any) -> _Item | list[_Item]:
        """By a set, a range or one number."""

        def item(place: int) -> _Item:
            if not -len(items) <= place < len(items):
                raise InvalidError(f"index {place} is outside a register of {len(items)}")
            return items[place]

        if isinstance(index, ast.DiscreteSet):
            return [item(self.whole(place)) for place in index.values]
        if not isinstance(index, ast.RangeDefinition):
            return item(self.whole(index))
        selected = [item(place) for place in self.span(index, len(items))]
        if not selected:
            raise InvalidError(f"the slice {describe(index)} is empty; one that runs down is written first:-1:last")
        return selected

    def _indexed(self, found: Reference, indices: list[Any]) -> Reference:
        """One index for each dimension."""
        if not indices:
            return found
        first, *rest = indices
        if isinstance(found, Variable):  # the bits of a number, which can be read and not written
            bits = self.bits_of(found)
            chosen = self._selected(bits, first)
            value = Word(tuple(chosen)) if isinstance(chosen, list) else chosen
            kind = Type("bit", len(chosen) if isinstance(chosen, list) else None)
            return self._indexed(Variable(kind, value, is_constant=True), rest)
        if not isinstance(found, list):
            raise InvalidError("a single bit or qubit takes no index")
        selected: Any = self._selected(found, first)
        if isinstance(first, ast.DiscreteSet | ast.RangeDefinition):
            return [self._indexed(item, rest) for item in selected]
        return self._indexed(selected, rest)

    def bits_of(self, variable: Variable) -> tuple[Bit, ...]:
        value = values.word(self.read(variable))
        if variable.type.width is None and variable.type.name != "bit":
            raise InvalidError(f"a value of type {variable.type} takes no index, as it has no stated width")
        return value.resized(variable.type.width or len(value.bits)).bits

    def _physical(self, name: str) -> Qubit:
        if self.program.qubits and not self.has_physical_qubits:
            raise InputError("declared qubits and physical ones such as $0 cannot be mixed")
        wire = int(name[1:30])
        require_at_most("qubits", wire + 1, MAX_QUBITS)
        self.has_physical_qubits, self.program.qubits = True, max(self.program.qubits, wire + 1)
        return Qubit(wire)

    def reference(self, node: ast.QASMNode) -> Reference:
        if isinstance(node, ast.Identifier):
            if node.name.startswith("$"):
                return self._physical(node.name)
            if node.name not in self.names:
                raise InvalidError(f"{node.name[:40]!r} is not declared, or cannot be seen from here")
            return self.names[node.name]
        if isinstance(node, ast.IndexExpression):
            return self._indexed(self.reference(node.collection), _dimensions(node.index))
        if isinstance(node, ast.IndexedIdentifier):
            return reduce(self._indexed, map(_dimensions, node.indices), self.reference(node.name))
        if isinstance(node, ast.Concatenation):
            sides = [self.reference(side) for side in (node.lhs, node.rhs)]
            joined = [item for side in sides for item in (side if isinstance(side, list) else [side])]
            if len({type(item) for item in joined}) > 1 or len(set(map(_identity, joined))) < len(joined):
                raise InvalidError("++ joins registers of one kind that do not overlap")
            return joined
        return Variable(Type("bit"), self.value(node), is_constant=True)

    def qubits(self, node: ast.QASMNode) -> int | list[int]:
        found = self.reference(node)
        if isinstance(found, Qubit):
            return found.wire
        if not isinstance(found, list) or not isinstance(found[0], Qubit):
            raise InvalidError(f"{describe(node)} is not a qubit")
        return [qubit.wire for qubit in found if isinstance(qubit, Qubit)]

    def read(self, found: Reference) -> Value:
        if isinstance(found, Cell):
            return self.program.read(found)
        if isinstance(found, Variable):
            if found.value is None:
                raise InputError("a variable is used here that has no value: it is an input, or was never assigned")
            return found.value
        if not isinstance(found, list) or not _is_register(found):
            raise InvalidError("a qubit or an array stands where a number or a bit must")
        return Word(tuple(self.program.read(cell) for cell in found if isinstance(cell, Cell)))

    def whole(self, node: ast.Expression) -> int:
        if isinstance(node, ast.IntegerLiteral):
            return node.value
        return values.whole(self.value(node, real=False))

    def real(self, node: ast.Expression) -> float:
        found = values.number(self.value(node, real=True))
        if not abs(found) < 1e300:
            raise InputError(f"{describe(node)} is not a number that an angle or a power can be")
        return float(found)

    def value(self, node: ast.QASMNode, *, real: bool | None = None) -> Value:
        """`real` says whether it is to be an angle, a power or a float."""
        outer = self._wants_real
        self._wants_real = outer if real is None else real
        try:
            return self._value(node)
        finally:
            self._wants_real = outer

    def _value(self, node: ast.QASMNode) -> Value:
        match node:
            case ast.IntegerLiteral():
                return float(node.value) if self.version == 2 and self._wants_real else node.value
            case ast.FloatLiteral():
                return node.value
            case ast.BooleanLiteral():
                return known_bit(node.value)
            case ast.BitstringLiteral():
                return known_word(node.value, node.width)
            case ast.Identifier() | ast.IndexExpression() | ast.IndexedIdentifier():
                return self.read(self.reference(node))
            case ast.UnaryExpression():
                return values.unary(node.op.name, self._value(node.expression))
            case ast.BinaryExpression():
                return self._binary(node)
            case ast.Cast():
                kind = self.type(node.type)
                return values.cast(self.value(node.argument, real=kind.name in ("float", "angle")), kind)
            case ast.SizeOf():
                return self._size_of(node)
            case ast.FunctionCall():
                return self._function(node)
        raise InputError(f"qtower cannot work out {describe(node)}")

    def _binary(self, node: ast.BinaryExpression) -> Value:
        symbol, left = node.op.name, self._value(node.lhs)
        if symbol not in ("&&", "||"):
            return self.operate(symbol, left, self._value(node.rhs), real=self._wants_real)
        first, rest = values.truth(left), [ZERO]  # the right side is worked out only where it matters
        self.program.branch(
            first if symbol == "&&" else ~first, lambda: rest.append(values.truth(self._value(node.rhs)))
        )
        return first & rest[-1] if symbol == "&&" else first | rest[-1]

    def operate(self, symbol: str, left: Value, right: Value, *, real: bool) -> Value:
        if symbol == "/" and real and not isinstance(left, float | Angle) and not isinstance(right, float | Angle):
            dividend, divisor = values.whole(left), values.whole(right)
            if dividend % divisor:
                raise InputError(
                    f"OpenQASM 3 divides whole numbers, so {dividend}/{divisor} is {int(dividend / divisor)}; "
                    f"write {dividend}.0/{divisor}, or make one of them a float"
                )
        if symbol == "<<" and self.version == 2 and isinstance(left, Bit | Word):
            left = values.word(left).resized(max(_QUANTINUUM_WIDTH, len(values.word(left).bits)))
        return values.binary(symbol, left, right)

    def _size_of(self, node: ast.SizeOf) -> int:
        found = self.reference(node.target)
        for _ in range(0 if node.index is None else min(self.whole(node.index), 8)):
            found = found[0] if isinstance(found, list) else found
        if not isinstance(found, list):
            raise InvalidError(f"{describe(node)} asks for a dimension that is not there")
        return len(found)

    def _function(self, node: ast.FunctionCall) -> Value:
        name = node.name.name
        if name not in values.FUNCTIONS:
            returned = self.call(node)
            if returned is None:
                raise InvalidError(f"{name} returns no value")
            return returned
        function, count = values.FUNCTIONS[name]
        if len(node.arguments) != count:
            raise InvalidError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(node.arguments)}")
        found: Value = function(*map(self._value, node.arguments))
        return found


def _identity(item: Reference) -> object:
    return id(item) if isinstance(item, list) else item
