"""What an OpenQASM text or a Qiskit circuit does: a flat list of steps, with every loop and call written out.

Both are read into a Program, and a Program becomes either a Circuit or a user's Gate.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from itertools import count
from typing import Any, NamedTuple, TypeVar

from qtower.formats.circuits.assembly import MAX_READ_OPERATIONS, Header
from qtower.formats.circuits.bits import ONE, ZERO, Bit, single
from qtower.formats.circuits.named_gates import Gates, NamedGate, is_tiny
from qtower.support.errors import InputError, listing
from qtower.support.limits import require_at_most
from qtower.support.notices import warn

_MAX_WHILE_TURNS = 100_000
_WORK = "operations, with gates and loops written out"

_Value = TypeVar("_Value")


class Action(Enum):
    """The steps that are not gates."""

    MEASURE = "measure"
    RESET = "reset"
    WAIT = "barrier"
    IDEAL = "ideal"  # the perfect test starts here


class Place(NamedTuple):
    """A line of a text, or an instruction of a Qiskit circuit."""

    unit: str
    number: int

    def __str__(self) -> str:
        return f"{self.unit} {self.number}"

    @property
    def line(self) -> int:
        return self.number if self.unit == "line" else 0


class Step(NamedTuple):
    action: NamedGate | Action
    wires: tuple[int, ...]
    condition: Bit  # it acts only if this is 1
    place: Place


@dataclass(eq=False, slots=True)
class Cell:
    """Where one classical bit is kept. It reads 0 until it is written."""

    value: Bit = ZERO
    written_at: Place | None = None


class Jump(Exception):
    """A `break`, `continue` or `return`, on its way out to its loop or its call."""

    def __init__(self, keyword: str, condition: Bit, value: Any = None) -> None:
        super().__init__(keyword)
        self.keyword, self.condition, self.value = keyword, condition, value

    def require_certain(self, condition: Bit) -> None:
        """`condition` is the one that holds where it lands."""
        if self.condition != condition:
            raise InputError(f"a {self.keyword} that depends on a result cannot be written out: use if and else")


@dataclass
class Program:
    name: str
    gates: Gates = field(default_factory=Gates)
    qubits: int = 0
    scratch: set[int] = field(default_factory=set)  # the qubits that only keep accounts
    registers: dict[str, list[Cell]] = field(default_factory=dict)  # with aliases, and variables that hold bits
    reported: list[str] = field(default_factory=list)  # the registers that are declared as bits, which counts show
    steps: list[Step] = field(default_factory=list)
    header: Header = field(default_factory=Header)
    notes: list[str] = field(default_factory=list)  # for a user's gate
    unset_read: Place | None = None  # where a bit is first read before it is written
    # The state of the reading:
    place: Place = field(default=Place("line", 0))
    condition: Bit = ONE  # of the open branches
    running: Bit = ONE  # 0 once the program has ended
    _doubts: dict[str, Place] = field(default_factory=dict)
    measurements: int = 0
    _work: int = 0
    _turns: int = 1  # of all the open loops

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Put the name and the current place before the message of an InputError."""
        try:
            yield
        except InputError as error:
            error.args = (f"{self.name}, {self.place}: {error}",)
            raise
        except RecursionError:
            raise InputError(f"{self.name}, {self.place}: definitions or expressions are nested too deeply") from None

    def doubt(self, message: str, place: Place | None = None) -> None:
        """Each is reported once, at its first place."""
        self._doubts.setdefault(message, place or self.place)

    def warn(self, *, keeps_tiny_angles: bool) -> None:
        for message, place in self._doubts.items():
            warn(f"{self.name}, {place}: {message}")
        blurred = {
            angle: gap for angle, gap in self.gates.blurred.items() if not (keeps_tiny_angles and is_tiny(angle))
        }
        if blurred:
            warn(
                f"{self.name}: the angle {listing(map(repr, blurred), most=3)} is read as the nearest exact angle, "
                f"which is up to {max(blurred.values()):.1g} away, and every result is for that one"
            )

    def spend(self, work: int = 1) -> None:
        self._work += work
        if self._work > MAX_READ_OPERATIONS:
            require_at_most(_WORK, self._work, MAX_READ_OPERATIONS)

    @property
    def _active(self) -> Bit:
        return self.condition if self.running is ONE else self.condition & self.running

    def add(self, action: NamedGate | Action, wires: Sequence[int] = ()) -> None:
        self.spend()
        self.steps.append(Step(action, tuple(wires), self._active, self.place))

    def measure(self, qubit: int) -> Bit:
        self.add(Action.MEASURE, [qubit])
        self.measurements += 1
        return single(self.measurements - 1)

    def read(self, cell: Cell) -> Bit:
        if cell.written_at is None and self.unset_read is None:
            self.unset_read = self.place
        return cell.value

    def write(self, cell: Cell, value: Bit) -> None:
        """Where the current condition fails, the cell keeps what it has."""
        active = self._active
        cell.value = value if active == ONE else cell.value ^ (active & (value ^ cell.value))
        cell.written_at = self.place

    def branch(self, condition: Bit, block: Callable[[], object]) -> None:
        """Read a block that runs only if the condition is 1."""
        outer = self.condition
        inner = outer & condition
        if inner == ZERO:
            return
        self.condition = inner
        try:
            block()
        finally:
            self.condition = outer

    def _turn(self, body: Callable[[], object]) -> bool:
        """Read one turn of a loop, and say whether the loop goes on."""
        self.spend()
        try:
            body()
        except Jump as jump:
            if jump.keyword == "return":
                raise
            jump.require_certain(self.condition)
            return jump.keyword == "continue"
        return True

    def loop_over(self, values: Sequence[_Value], body: Callable[[_Value], object]) -> None:
        outer = self._turns
        self._turns *= max(len(values[: MAX_READ_OPERATIONS + 1]), 1)
        try:
            require_at_most(_WORK, self._turns, MAX_READ_OPERATIONS)
            for value in values:
                if not self._turn(partial(body, value)):
                    break
        finally:
            self._turns = outer

    def loop_while(self, condition: Callable[[], Bit], body: Callable[[], object]) -> None:
        start = self.place
        for turn in count(1):
            self.place = start
            goes_on = condition()
            if goes_on.terms:
                raise InputError(
                    "a while loop that depends on a result cannot be written out: make that result a check"
                )
            if goes_on == ZERO:
                return
            require_at_most("turns of a while loop", turn, _MAX_WHILE_TURNS)
            if not self._turn(body):
                return
