"""Random OpenQASM statements and programs, each drawn as text together with what it means."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import pi
from typing import TypeVar

import numpy as np

from validation.openqasm import meaning
from validation.openqasm.meaning import Branch, Effect, Matrix, in_turn
from validation.openqasm.pieces import BITWISE, Piece, Pieces, Statement

_T = TypeVar("_T")
_MOST_RESULTS = 4  # before the last measurements. Each doubles the histories
_LEAST_ACCEPTANCE = 0.01


@dataclass(frozen=True)
class RandomProgram:
    text: str
    qubits: int
    checks: list[str]
    outputs: list[str]
    run: Effect


def _sequence(statements: Sequence[Statement]) -> Statement:
    text = "\n".join(statement.text for statement in statements)
    return Piece(text, partial(in_turn, [statement.of for statement in statements]))


def _idle(text: str) -> Statement:
    return Piece(text, lambda branch: [branch])


class _Generator(Pieces):
    def definition(self) -> Statement:
        name, count = self.name("g"), self.rng.randint(1, 2)
        parameters = [self.name(self.rng.choice("abz")) for _ in range(self.rng.randint(0, 2))]
        wires = {self.name("w"): [wire] for wire in range(count)}
        self.scalars.update(wires)
        with self.inside(quantum=wires, parameters=parameters, counters=[], is_in_gate=True):
            body = _sequence([self.statement() for _ in range(self.rng.randint(1, 3))])

        def matrix(*angles: float) -> Matrix:
            identity = np.eye(2**count, dtype=np.complex128).reshape([2] * count + [-1])
            (branch,) = body.of(Branch(identity).with_values(parameters, angles))
            return branch.state.reshape(2**count, -1)

        self.gates[name] = len(parameters), matrix
        head = f"{name}({', '.join(parameters)})" if parameters else name
        return _idle(f"gate {head} {', '.join(wires)} {{\n{body.text}\n}}")

    # Statements

    def measuring(self, qubits: tuple[str, list[int]], bits: tuple[str, list[str]]) -> Statement:
        is_arrow = not self.is_3 or self.chance(0.3)
        text = f"measure {qubits[0]} -> {bits[0]};" if is_arrow else f"{bits[0]} = measure {qubits[0]};"
        pairs = zip(qubits[1], bits[1], strict=True)
        return Piece(text, partial(in_turn, [partial(Branch.measured, qubit=qubit, bit=bit) for qubit, bit in pairs]))

    def any_qubit(self) -> tuple[str, list[int]]:
        wire = self.rng.randrange(self.qubits)
        return self.item(self.quantum, wire), [wire]

    def measurement(self) -> Statement:
        qubits, bits = self.several(self.quantum), self.several(self.classical)
        if len(qubits[1]) != len(bits[1]) or len(bits[1]) > 2:
            bit = self.any_bit()
            qubits, bits = self.any_qubit(), (self.item(self.classical, bit), [bit])
        self.results += len(bits[1])
        return self.measuring(qubits, bits)

    def reset(self) -> Statement:
        wire = self.rng.randrange(self.qubits)
        self.results += 1
        return Piece(f"reset {self.item(self.quantum, wire)};", lambda branch: branch.reset(wire))

    def assignment(self) -> Statement:
        symbol = self.rng.choice(["^", "^", "&", "|"])
        if self.chance(0.6):
            sources = [self.any_bit() for _ in range(3)]
            (target, bits), *operands = ((self.item(self.classical, bit), [bit]) for bit in sources)
        else:
            (target, bits), *operands = (self.several(self.classical) for _ in range(3))
        if self.is_3:  # Quantinuum's registers may differ in width
            operands = [operand if len(operand[1]) == len(bits) else (target, bits) for operand in operands]
        (first, first_bits), (second, second_bits) = operands
        join, constant = BITWISE[symbol], self.rng.randrange(2 ** len(bits))
        forms: list[tuple[str, Callable[[int, int, int], int]]] = [
            (f"= {first} {symbol} {second}", lambda own, a, b: join(a, b)),
            (f"= {first} ^ {constant}", lambda own, a, b: a ^ constant),
            (f"= {constant}", lambda own, a, b: constant),
            (f"= {first} << 1", lambda own, a, b: a << 1),
            (f"= {first} >> 1", lambda own, a, b: a >> 1),
        ]
        if self.is_3:
            forms += [(f"{symbol}= {first}", lambda own, a, b: join(own, a)), (f"= ~{first}", lambda own, a, b: ~a)]
        text, work = self.rng.choice(forms)

        def effect(branch: Branch) -> list[Branch]:
            value = work(branch.number(bits), branch.number(first_bits), branch.number(second_bits))
            return [branch.with_values(bits, [value >> place & 1 for place in range(len(bits))])]

        return Piece(f"{target} {text};", effect)

    def block(self, **changes: object) -> Statement:
        with self.inside(**changes):
            body = _sequence([self.statement() for _ in range(self.rng.randint(1, 2) if self.is_3 else 1)])
        return replace(body, text=f"{{\n{body.text}\n}}") if self.is_3 else body

    def branching(self) -> Statement:
        condition, first = self.truth(), self.block(is_conditioned=True)
        second = self.block(is_conditioned=True) if self.is_3 and self.chance(0.4) else _idle("")
        text = f"if ({condition.text}) {first.text}" + (f"\nelse {second.text}" if second.text else "")
        return Piece(text, lambda branch: (first if condition.of(branch) else second).of(branch))

    def switch(self) -> Statement:
        text, bits = self.several(self.classical)
        *labels, alone = self.rng.sample(range(2 ** len(bits)), 3 if len(bits) > 1 else 2)
        first, second, default = (self.block(is_conditioned=True) for _ in range(3))
        bodies = dict.fromkeys(labels, first) | {alone: second}
        cases = f"case {', '.join(map(str, labels))} {first.text}\ncase {alone} {second.text}\ndefault {default.text}"
        return Piece(f"switch (int({text})) {{\n{cases}\n}}", lambda b: bodies.get(b.number(bits), default).of(b))

    def loop(self) -> Statement:
        name, first, step = self.name("i"), self.rng.randint(2, 4), self.rng.choice([1, 2, -1])
        values = [first + step * turn for turn in range(self.rng.randint(1, 3))]
        last = values[-1] + (step == 2 and self.chance(0.5))
        with self.inside(counters=[*self.counters, name], is_in_loop=True):
            parts = [self.statement(), self.indexed(name)]
            if not self.is_in_gate and self.chance(0.4):
                jump, at = self.rng.choice(["break", "continue"]), self.rng.choice(values)
                leave = Piece(
                    f"if ({name} == {at}) {jump};", lambda b: [replace(b, jump=jump * (b.values[name] == at))]
                )
                parts.insert(self.rng.randrange(3), leave)
        body = _sequence(parts)

        def turn(value: int, branch: Branch) -> list[Branch]:
            after = body.of(branch.with_values([name], [value]))
            return [replace(later, jump="") if later.jump == "continue" else later for later in after]

        def effect(branch: Branch) -> list[Branch]:
            after = in_turn([partial(turn, value) for value in values], branch)
            return [replace(later, jump="") for later in after]

        heads = [f"for int {name} in [{first}:{step}:{last}] {{", f"for uint[4] {name} in {{{str(values)[1:-1]}}} {{"]
        if not self.is_in_gate:
            heads.append(f"int {name} = {first - step};\nwhile ({name} != {values[-1]}) {{\n{name} += {step};")
        return Piece(f"{self.rng.choice(heads)}\n{body.text}\n}}", effect)

    def indexed(self, counter: str) -> Statement:
        """A gate on a qubit that the loop's counter picks."""
        registers = sorted(self.quantum.keys() - self.scalars)
        if not registers:
            return self.call()
        name = self.rng.choice(registers)
        wires = self.quantum[name]
        matrix = meaning.CLIFFORD["sx"][1]()
        text = f"sx {name}[({counter} + 1) % {len(wires)}];"
        return Piece(text, lambda branch: [branch.after(matrix, [wires[int(branch.values[counter] + 1) % len(wires)]])])

    def alias_among(self, registers: dict[str, list[_T]]) -> Statement:
        (text, items), (other, more) = self.several(registers), self.several(registers)
        if set(items).isdisjoint(more):
            text, items = f"{text} ++ {other}", items + more
        name = self.name("part")
        registers[name] = items
        return _idle(f"let {name} = {text};")

    def alias(self) -> Statement:
        is_classical = not self.is_unitary and self.chance(0.3)
        return self.alias_among(self.classical) if is_classical else self.alias_among(self.quantum)

    def subroutine(self) -> Statement:
        """One that turns a qubit, and gives back its result joined to a bit."""
        name, wire, angle = self.name("f"), self.rng.randrange(self.qubits), self.angle()
        source, target = self.any_bit(), self.any_bit()
        self.results += 1
        body = "bit own = measure a[0];\nflag ^= own;\nreturn flag;"
        text = f"def {name}(qubit[1] a, float by, bit flag) -> bit {{\nry(by) a;\n{body}\n}}\n"
        arguments = f"{self.item(self.quantum, wire)}, {angle.text}, {self.item(self.classical, source)}"

        def effect(branch: Branch) -> list[Branch]:
            after = branch.after(meaning.rotation(angle.of(branch), meaning.Y), [wire]).measured(wire, "_")
            return [later.with_values([target], [later.number(["_"]) ^ later.number([source])]) for later in after]

        return Piece(f"{text}{self.item(self.classical, target)} = {name}({arguments});", effect)

    def nothing(self) -> Statement:
        qubit = self.item(self.quantum, self.rng.choice(sorted({w for wires in self.quantum.values() for w in wires})))
        forms = [f"barrier {qubit};", f"barrier {qubit}; // x {qubit}; }}"]
        if self.is_3 and not self.is_in_gate:
            forms += [f"delay[20ns] {qubit};", f"/* h {qubit};\n{{ */ barrier;"]
        return _idle(self.rng.choice(forms))

    def box(self) -> Statement:
        body = self.block()
        return replace(body, text=self.rng.choice(["box ", ""]) + body.text)

    def statement(self) -> Statement:
        kinds: list[Callable[[], Statement]] = [self.call] * 6
        has_bits = not self.is_unitary and not self.is_in_gate
        if self.is_3 or not self.is_conditioned:
            kinds.append(self.nothing)
        if self.is_3 and self.depth < 2:
            kinds += [self.loop] if self.is_in_gate else [self.loop, self.alias, self.box]
        if self.depth == 0:
            kinds += [self.definition] * 2
        if has_bits and self.library != "qelib1.inc":
            kinds += [self.assignment] * 2
        if has_bits and self.depth < (2 if self.is_3 else 1):
            kinds += [self.branching] * 3 + [self.switch] * self.is_3
        if has_bits and not self.is_conditioned and not self.is_in_loop and self.results < _MOST_RESULTS:
            kinds += [self.measurement, self.measurement, self.reset]
            kinds += [self.subroutine] * (self.is_3 and self.depth == 0)
        return self.rng.choice(kinds)()

    # The whole program

    def register(self, kind: str, name: str, size: int) -> Statement:
        if self.is_3 and size == 1 and name != "q" and self.chance(0.6):
            self.scalars.add(name)
            return _idle(f"{kind} {name};")
        if self.is_3 and self.chance(0.8):
            return _idle(f"{kind}[{self.whole(size)}] {name};")
        return _idle(f"{'qreg' if kind == 'qubit' else 'creg'} {name}[{size}];")

    def turned(self, wire: int) -> Statement:
        """A rotation of one qubit, so that its phase matters."""
        angles = [self.rng.randrange(8) * pi / 4 for _ in range(3)]
        text = f"u3({str(angles)[1:-1]}) {self.item(self.quantum, wire)};"
        return Piece(text, lambda branch: [branch.after(meaning.u3(*angles), [wire])])

    def guarded(self, checks: list[str]) -> list[Statement]:
        """The checks are measured one by one, and what follows each runs only while they read 0."""

        def while_accepted(step: Statement) -> Statement:
            return Piece(f"if (checks == 0) {step.text}", lambda b: [b] if b.number(checks) else step.of(b))

        steps = []
        for bit in checks:
            steps.append(self.measuring(self.any_qubit(), (self.item({"checks": checks}, bit), [bit])))
            steps += [self.reset()] * self.chance(0.3) + [self.call()]
        return list(map(while_accepted, steps))

    def program(self) -> RandomProgram:
        head = f'OPENQASM {self.rng.choice(["3", "3.0", "3.1"]) if self.is_3 else "2.0"};\ninclude "{self.library}";'
        if self.is_3:
            head += f"\nconst int size = {self.qubits};\nconst angle[8] turn = -pi/4;"
        statements, split = [_idle(head)], self.rng.randint(2, self.qubits)
        second = "r" if self.is_3 else self.rng.choice(["r", "ctrl", "input"])
        for name, wires in (("q", range(split)), (second, range(split, self.qubits))):
            if wires:
                self.quantum[name] = list(wires)
                statements.append(self.register("qubit", name, len(wires)))
        sizes = {"c": self.rng.randint(2, 3), "d": self.rng.randint(1, 2), "checks": self.rng.randint(1, 2)}
        bits = {name: [f"{name}[{place}]" for place in range(size)] for name, size in sizes.items()}
        outputs = [f"outputs[{wire}]" for wire in range(self.qubits)]
        if not self.is_unitary:
            statements += [
                self.register("bit", name, size) for name, size in (sizes | {"outputs": self.qubits}).items()
            ]
            self.classical = {name: bits[name] for name in ("c", "d")}
            statements += [*map(self.turned, range(self.qubits)), self.measurement(), self.call(), self.measurement()]
        statements += [self.statement() for _ in range(self.rng.randint(4, 9))]
        if self.is_unitary:
            whole = _sequence(statements)
            return RandomProgram(whole.text, self.qubits, [], [], whole.of)
        statements += [*self.checking(bits["checks"]), *map(self.turned, range(self.qubits))]
        for wire, bit in enumerate(outputs):
            statements.append(self.measuring((self.item(self.quantum, wire), [wire]), (bit, [bit])))
        whole = _sequence(statements)
        return RandomProgram(whole.text, self.qubits, bits["checks"], outputs, whole.of)

    def checking(self, checks: list[str]) -> list[Statement]:
        if self.library != "qelib1.inc" and self.chance(0.8):
            return [self.check(checks, bit) for bit in checks]
        ending = Piece("if (checks != 0) end;", lambda b: [replace(b, jump="end") if b.number(checks) else b])
        return self.guarded(checks) + [ending] * (self.is_3 and self.chance(0.4))

    def check(self, checks: list[str], bit: str) -> Statement:
        source = self.truth()
        text = f"{self.item({'checks': checks}, bit)} = {source.text};"
        return Piece(text, lambda branch: [branch.with_values([bit], [source.of(branch)])])


def random_program(seed: int) -> RandomProgram:
    """One in five holds only gates. One that accepts almost no shot would show little, and is drawn again."""
    rng = random.Random(seed)
    while True:
        program = _Generator(rng, is_unitary=seed % 5 == 0).program()
        branches = program.run(meaning.all_zero(program.qubits))
        if sum(branch.chance for branch in branches if not branch.number(program.checks)) > _LEAST_ACCEPTANCE:
            return program
