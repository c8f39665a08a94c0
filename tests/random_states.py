"""Random circuits that read a magic state, and exact judges of them. Neither uses any code of qtower."""

import random

import numpy as np
from random_circuits import _IGNORED, _Generator, _parsed, _Simulator, value_distribution


def _parity(head, mask, records):
    return head + "".join(f" rec[{record - records}]" for record in range(records) if mask >> record & 1)


class _Unfinished(_Generator):
    """Some debts are never repaid, and the data are read in any basis."""

    def __init__(self, rng, level, qubits, free):
        super().__init__(rng, level, qubits)
        self.free = free

    def repay(self):
        luck = self.rng.random()
        if self.debts and luck < 0.35:
            self.debts.pop()
        elif self.debts and self.free and luck < 0.6:
            self.rotate(self.debts.pop()[0], round(self.rng.uniform(0, 8), 3))
        else:
            super().repay()

    def measure(self, letter, mask):
        if letter == "X" and mask < 1 << self.data and not self.debts:
            self.rotate(mask, self.rng.choice([0, 2 ** (self.level - 2)]))
            letter = self.rng.choice("XXXXXZ")
        super().measure(letter, mask)


def random_reading(seed, level=3, free=False):
    """stim-t text whose rotations commute, with detectors and observables that are mostly random without noise."""
    rng = random.Random(f"reading {seed} {level}")
    generator = _Unfinished(rng, level, rng.choice([2, 3, 3, 4, 4, 5]), free)
    generator.write()
    records, size = generator.records, generator.size
    masks = [1 << record for record in range(records - size, records)]
    masks += [rng.randrange(1, 2**records) for _ in range(2)]
    masks = [mask ^ rng.choice([0, 0, 1 << rng.randrange(records)]) or mask for mask in rng.sample(masks, len(masks))][
        :5
    ]
    heads = ["DETECTOR"] * (len(masks) - 2) + ["OBSERVABLE_INCLUDE(0)", "OBSERVABLE_INCLUDE(1)"]
    return "\n".join([*generator.lines, *(_parity(*pair, records) for pair in zip(heads, masks, strict=True)), ""])


def shot_distribution(text):
    """The exact chance of each row of `detect`: a certain bit as a flip, and a random one as it reads."""
    noiseless = value_distribution(text, noisy=False)
    reference = np.bitwise_and.reduce(np.flatnonzero(noiseless > 1e-14))
    return value_distribution(text)[np.arange(len(noiseless)) ^ reference]


_STATES = {  # each rotation's parity, and its exponent at that level
    "T": (3, {1: 1}),
    "T_4": (4, {1: 3}),
    "CS": (3, {1: 1, 2: 1, 3: -1}),
    "CT": (4, {1: 1, 2: 1, 3: -1}),
    "CCZ": (3, {1: 1, 2: 1, 4: 1, 3: -1, 5: -1, 6: -1, 7: 1}),
    "T and T": (3, {1: 1, 2: -1}),
    "T and CS": (3, {1: 3, 2: 1, 4: 1, 6: -1}),
}
STATE_NAMES = list(_STATES)


def random_state(seed, name):
    """An encoded state under noise, and then perfect readings of its stabilizers and of each logical X or Y.

    The noise has logical X, Y and Z, and an X between T and its inverse, which leaves a logical S. A logical X frame
    is known only from a noisy result. Gives the text before the readings, the stabilizers, and the whole text.
    """
    rng, (level, rotations) = random.Random(f"state {seed} {name}"), _STATES[name]
    data = max(rotations).bit_length()
    generator = _Generator(rng, level, data + 1)
    spare, framed = generator.size, rng.randrange(data)
    generator.data, generator.lines = data, [f"RX {' '.join(map(str, range(data)))}", f"I {data}"]

    def logical_error(pauli):
        generator.lines.append(f"E({generator.rate()}) {generator.word(pauli).replace('*', ' ').strip('!')}")

    for mask, exponent in rotations.items():
        generator.rotate(mask, exponent)
        generator.any_clifford()
    for _ in range(3):
        generator.any_clifford()
        while True:  # a herald would add a result
            lines, records, frame = list(generator.lines), generator.records, generator.frame
            generator.noise()
            if generator.records == records:
                break
            generator.lines, generator.records, generator.frame = lines, records, frame
    mask = 1 << rng.randrange(data)
    generator.rotate(mask, 2 ** (level - 3))
    logical_error(generator.image("X", mask))
    generator.rotate(mask, -(2 ** (level - 3)))
    for letter in "XYZ":
        logical_error(generator.image(letter, 1 << rng.randrange(data)))
    frame = generator.image("X", 1 << framed)
    generator.lines += [f"RX {spare}", *(f"C{'_XYZ'[frame[q]]} {spare} {q}" for q in frame.pauli_indices())]
    generator.lines.append(f"M({generator.rate()}) {spare}")

    stabilizer, letters = generator.word(generator.image("Z", 1 << data)), rng.choices("XY", k=data)
    ending = [f"MPP {stabilizer}", "DETECTOR rec[-1]"]
    for qubit, letter in enumerate(letters):
        ending.append(f"MPP {generator.word(generator.image(letter, 1 << qubit))}")
        frame_result = f" rec[{-3 - qubit}]" if letter == "Y" and qubit == framed else ""
        ending.append(f"OBSERVABLE_INCLUDE({qubit}) rec[-1]{frame_result}")
    return "\n".join(generator.lines), stabilizer, "\n".join([*generator.lines, *ending, ""])


def acceptance_and_infidelity(text, stabilizer):
    """From density matrices: for each value of the one result, the noisy state against the noiseless one."""
    lines, states = _parsed(text), []
    for noisy in (True, False):
        simulator = _Simulator(lines, [1], noisy)
        for line in lines:
            if line[0] not in _IGNORED:
                simulator.do(*line)
        simulator.branch((0, simulator.states), forget=simulator.acted)
        simulator.effects.append(simulator.acted)
        simulator.measure(stabilizer, 0)
        half = 2 ** (simulator.size - 1)
        traced = np.einsum("kaibi->kab", simulator.states.reshape(-1, half, 2, half, 2))  # over the spare qubit
        states.append(dict(zip(simulator.keys, traced, strict=True)))
    noisy, ideal = states
    acceptance = sum(noisy[result].trace().real for result in (0, 1))
    fidelity = sum((noisy[result] @ ideal[result]).trace().real / ideal[result].trace().real for result in (0, 1))
    return acceptance, 1 - fidelity / acceptance
