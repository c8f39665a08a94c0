"""Random expressions, operands and gates of OpenQASM. Each is drawn as text together with what it means."""

import operator
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import pi
from typing import Generic, TypeVar

import numpy as np

from validation.openqasm import meaning
from validation.openqasm.meaning import Branch, Gates, Matrix

_T = TypeVar("_T")
_COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge, ">": operator.gt}
BITWISE = {"^": operator.xor, "&": operator.and_, "|": operator.or_}


@dataclass(frozen=True)
class Piece(Generic[_T]):
    text: str
    of: Callable[[Branch], _T]


Statement = Piece[list[Branch]]


def _constant(text: str, value: _T) -> Piece[_T]:
    return Piece(text, lambda branch: value)


def _width(matrix: Matrix) -> int:
    return len(matrix).bit_length() - 1


class Pieces:
    """Knows the names that are in scope."""

    def __init__(self, rng: random.Random, is_unitary: bool) -> None:
        self.rng, self.is_unitary = rng, is_unitary
        self.library = self.rng.choice(["stdgates.inc"] * 5 + ["qelib1.inc", "hqslib1.inc"])
        self.is_3 = self.library == "stdgates.inc"
        self.gates = dict(meaning.LIBRARIES[self.library])
        self.qubits, self.results, self.names = self.rng.randint(3, 4), 0, 0
        self.quantum: dict[str, list[int]] = {}  # registers and aliases
        self.classical: dict[str, list[str]] = {}
        self.scalars: set[str] = set()  # those of both that take no index
        self.counters: list[str] = []  # whole variables, which are never negative
        self.parameters: list[str] = []
        self.depth = 0
        self.is_conditioned = self.is_in_loop = self.is_in_gate = False

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def name(self, stem: str) -> str:
        self.names += 1
        return f"{stem}{self.names}{self.rng.choice(['', '_', 'x'])}"

    @contextmanager
    def inside(self, **changes: object) -> Iterator[None]:
        """A scope: what is declared in it is forgotten."""
        kept = ("quantum", "classical", "counters", "parameters")
        saved = {name: getattr(self, name) for name in (*kept, *changes, "depth")}
        vars(self).update({name: getattr(self, name).copy() for name in kept} | changes | {"depth": self.depth + 1})
        yield
        vars(self).update(saved)

    # Expressions

    def whole(self, value: int) -> str:
        if not self.is_3 or self.chance(0.7):
            return str(value)
        other = self.rng.randint(2, 4)
        forms = [f"{value + other} - {other}", f"{value * other}/{other}", f"size - {self.qubits - value}"]
        if value >= 0:
            forms += [
                hex(value),
                bin(value),
                f"{value * other + 1}/{other}",
                f"({value << 2} >> 2)",
                f"{value + 18} % 9",
            ]
        else:
            forms += [f"-{-value * other + 1}/{other}"]
        return self.rng.choice(forms).replace("- -", "+ ")

    def angle(self) -> Piece[float]:
        variables, scale = self.parameters + self.counters, self.rng.choice([1, 2, 4, 4, 8])
        if variables and self.chance(0.6):
            name = self.rng.choice(variables)
            if name in self.counters:
                return Piece(f"{name} * pi / {scale}", lambda branch: branch.values[name] * pi / scale)
            return Piece(f"-{name}/{scale} + pi", lambda branch: pi - branch.values[name] / scale)
        count, free = self.rng.randint(-7, 7), round(self.rng.uniform(-4, 4), 3)
        exact = count * pi / scale
        forms = [
            (f"{count}*pi/{scale}", exact),
            (repr(exact), exact),
            (f"pi*{count / scale}", exact),
            (f"{free}", free),
        ]
        if self.is_3:
            forms += [(f"{count} * τ / 2**{scale.bit_length()}", exact), ("arccos(0)", pi / 2), ("turn", 7 * pi / 4)]
        else:
            forms += [(f"{count}*pi/2^{scale.bit_length() - 1}", exact), (f"{count}/{scale}*pi", exact)]
        return _constant(*self.rng.choice(forms))

    def item(self, registers: dict[str, list[_T]], wanted: _T) -> str:
        name = self.rng.choice([name for name, items in registers.items() if wanted in items])
        place = registers[name].index(wanted) - (len(registers[name]) if self.is_3 and self.chance(0.3) else 0)
        return name if name in self.scalars else f"{name}[{self.whole(place)}]"

    def several(self, registers: dict[str, list[_T]]) -> tuple[str, list[_T]]:
        """A register, a slice or an index set."""
        name = self.rng.choice(sorted(registers.keys() - self.scalars))
        items = registers[name]
        size = len(items)
        if not self.is_3 or self.chance(0.25):
            return name, items
        if self.chance(0.25):
            places = self.rng.sample(range(size), self.rng.randint(1, size))
            listed = ", ".join(self.whole(place - size * self.chance(0.3)) for place in places)
            return f"{name}[{{{listed}}}]", [items[place] for place in places]
        first, last = self.rng.randrange(size), self.rng.randrange(size)
        step = self.rng.choice([1, 1, 2]) * (1 if first <= last else -1)
        start, stop = (self.whole(end - size * self.chance(0.4)) for end in (first, last))
        if step == 1 and self.chance(0.8):  # an end at the edge of the register may be left out
            start = "" if first == 0 and self.chance(0.3) else start
            stop = "" if last == size - 1 and self.chance(0.3) else stop
            return f"{name}[{start}:{stop}]", items[first : last + 1]
        return f"{name}[{start}:{step}:{stop}]", [items[first + step * m] for m in range((last - first) // step + 1)]

    def any_bit(self) -> str:
        return self.rng.choice(sorted({bit for bits in self.classical.values() for bit in bits}))

    def truth(self, depth: int = 0) -> Piece[int]:
        kind = self.rng.choice(["bit", "bit", "equal", "word"] + (["not", "join", "join"] if depth < 2 else []))
        if kind == "word" and self.is_3 and self.chance(0.3):
            (text, bits), bit, value = self.several(self.classical), self.any_bit(), self.rng.randrange(2)
            total = f"popcount({text}) + {self.item(self.classical, bit)}"
            if self.chance(0.5):
                return Piece(f"({total}) % 2", lambda b: (b.number(bits).bit_count() + b.number([bit])) % 2)
            return Piece(f"{total} > {value}", lambda b: b.number(bits).bit_count() + b.number([bit]) > value)
        if kind == "word":
            text, bits = self.several(self.classical)
            symbol, value = self.rng.choice(sorted(_COMPARISONS)), self.rng.randrange(2 ** len(bits))
            left = self.rng.choice([text, f"uint[{len(bits)}]({text})", f"int({text})"]) if self.is_3 else text
            right = f'"{value:0{len(bits)}b}"' if self.is_3 and left == text and self.chance(0.3) else str(value)
            return Piece(f"{left} {symbol} {right}", lambda branch: _COMPARISONS[symbol](branch.number(bits), value))
        if kind in ("bit", "equal") or not self.is_3:
            bit, wanted = self.any_bit(), self.rng.randrange(2) if kind == "equal" else 1
            text = self.item(self.classical, bit)
            if kind == "equal" or not self.is_3:
                text += f" == {self.rng.choice([wanted, ['false', 'true'][wanted]]) if self.is_3 else wanted}"
            return Piece(text, lambda branch: branch.number([bit]) == wanted)
        first = self.truth(depth + 1)
        if kind == "not":
            return Piece(f"!({first.text})", lambda branch: not first.of(branch))
        second = self.truth(depth + 1)
        joins = BITWISE | {"&&": operator.and_, "||": operator.or_, "==": operator.eq, "!=": operator.ne}
        symbol = self.rng.choice([*joins, "^", "^"])
        text = f"({first.text}) {symbol} ({second.text})"
        return Piece(text, lambda branch: joins[symbol](first.of(branch), second.of(branch)))

    # Gates

    def modified(self, gate: Piece[Matrix], qubits: int) -> tuple[Piece[Matrix], int]:
        room = len({wire for wires in self.quantum.values() for wire in wires}) - qubits
        kinds = ["inv", "pow"] + (["ctrl", "ctrl", "negctrl"] if room and not self.is_conditioned else [])
        kind = self.rng.choice(kinds)
        if kind in ("inv", "pow"):
            fractions = [0.5, -0.5, 0.25, 1.5] if qubits <= 2 and not self.is_conditioned else []
            exponent = -1 if kind == "inv" else self.rng.choice([2, 3, -1, -2, 0, *fractions])
            text = "inv" if kind == "inv" else f"pow({exponent})"
            return Piece(f"{text} @ {gate.text}", lambda branch: meaning.power(gate.of(branch), exponent)), qubits
        count = self.rng.randint(1, min(room, 2))

        def matrix(branch: Branch) -> Matrix:
            found = gate.of(branch)
            for _ in range(count):
                found = meaning.controlled(found, int(kind == "ctrl"))
            return found

        text = kind if count == 1 and self.chance(0.8) else f"{kind}({count})"
        return Piece(f"{text} @ {gate.text}", matrix), qubits + count

    def gate(self) -> tuple[Piece[Matrix], int]:
        wires = len({wire for wires in self.quantum.values() for wire in wires})
        known: Gates = meaning.CLIFFORD | meaning.PHASES if self.is_conditioned else self.gates
        if self.is_3 and not self.is_conditioned:
            known = known | {"gphase": (1, lambda angle: meaning.diagonal(np.exp(1j * angle)))}
        widths = {name: _width(make(*[0.1] * count)) for name, (count, make) in known.items()}
        fitting = [name for name in known if widths[name] <= wires]
        favoured = [name for name in fitting if name.startswith("g") or name in ("U", "h", "t")]
        name = self.rng.choice(favoured if self.chance(0.4) else fitting)
        count, make = known[name]
        angles = [self.angle() for _ in range(count)]
        text = f"{name}({', '.join(angle.text for angle in angles)})" if angles else name
        gate, qubits = Piece(text, lambda branch: make(*(angle.of(branch) for angle in angles))), widths[name]
        while self.is_3 and self.chance(0.35):
            gate, qubits = self.modified(gate, qubits)
        return gate, qubits

    def call(self) -> Statement:
        gate, count = self.gate()
        wires = sorted({wire for wires in self.quantum.values() for wire in wires})
        operands = [(self.item(self.quantum, wire), [wire]) for wire in self.rng.sample(wires, count)]
        for place in range(count if self.quantum.keys() - self.scalars and self.chance(0.5) else 0):
            text, chosen = self.several(self.quantum)
            others = operands[:place] + operands[place + 1 :]
            sizes = {len(used) for text, used in others if len(used) > 1}
            is_apart = all(set(chosen).isdisjoint(used) for _, used in others)
            if is_apart and sizes <= {len(chosen)} and (len(chosen) > 1 or count == 1):
                operands[place] = text, chosen
        turns = max((len(used) for _, used in operands), default=1)
        groups = [[used[turn % len(used)] for _, used in operands] for turn in range(turns)]

        def effect(branch: Branch) -> list[Branch]:
            matrix = gate.of(branch)
            for group in groups:
                branch = branch.after(matrix, group)
            return [branch]

        return Piece(f"{gate.text} {', '.join(text for text, _ in operands)};", effect)
