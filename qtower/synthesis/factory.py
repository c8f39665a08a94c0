"""One block of a surface-code factory as a noisy circuit, with a qubit for each patch and one for the lanes.

A rotation copies the parity of its axis to the lane qubit, turns that qubit, and undoes the copy. A Pauli error
just before the turn is then exactly a wrong angle: Z gives 5π/8, X gives −π/8 and Y gives 3π/8.
"""

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.algebra.phases import as_parities
from qtower.circuit.model import IDEAL, TURN, Channel, Circuit, Op, angle, assemble, ops
from qtower.surface.rates import Rates, charged_outputs
from qtower.surface.schedule import T_LEVEL, Rotation, Schedule


class _Builder:
    def __init__(self, schedule: Schedule, rates: Rates) -> None:
        self.schedule, self.rates = schedule, rates
        self.parts: list[Array] = []
        self.channels: dict[Channel, int] = {}
        self.t_count = 0

    def noise(self, source: str, qubit: int, *, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        if x or y or z:
            channel = Channel(source, (float(x), float(y), float(z)))
            self.parts.append(ops(Op.NOISE_1, qubit, arg=self.channels.setdefault(channel, len(self.channels))))

    def rotate(self, rotation: Rotation) -> None:
        lane = self.schedule.patches
        copy = ops(Op.CX, np.array(rotation.patches), lane)
        turns = self.rates.turns(rotation)
        self.parts += [ops(Op.PREP_Z, lane), copy]
        self.noise("rotation", lane, x=turns.reversed, y=turns.tripled, z=turns.flipped)
        self.parts += [ops(Op.PHASE, lane, arg=angle(rotation.sign, T_LEVEL), tag=self.t_count), copy]
        self.t_count += 1
        for patch in charged_outputs(rotation, self.schedule.outputs):
            self.noise("lane", patch, z=self.rates.lane_z(rotation.length))

    def run_step(self, index: int) -> None:
        schedule = self.schedule
        step = schedule.steps[index]
        self.parts += [ops(Op.PREP_X, stay.patch) for stay in schedule.stays if stay.first == index]
        for rotation in step.rotations:
            self.rotate(rotation)
        for patch in step.live:
            storage = self.rates.storage(step, patch, schedule.outputs)
            self.noise("storage", patch, x=storage.x)
            self.noise("storage", patch, z=storage.z)
        for stay in schedule.stays[schedule.outputs :]:
            if stay.last == index:
                if stay in schedule.inverted:
                    self.parts.append(ops(Op.PHASE, stay.patch, arg=TURN // 2))
                self.parts.append(ops(Op.MEASURE_X, stay.patch))

    def test_outputs(self) -> None:
        for (head, *rest), exponent in as_parities(self.schedule.gate, T_LEVEL).items():
            gather = ops(Op.CX, np.array(rest, np.int64), head, tag=IDEAL)
            self.parts += [gather, ops(Op.PHASE, head, arg=angle(-exponent, T_LEVEL), tag=IDEAL), gather]
        self.parts.append(ops(Op.MEASURE_X, np.arange(self.schedule.outputs), tag=IDEAL))


def block_circuit(schedule: Schedule, rates: Rates, name: str) -> Circuit:
    """It ends with the perfect test of its outputs."""
    builder = _Builder(schedule, rates)
    for index in range(len(schedule.steps)):
        builder.run_step(index)
    builder.test_outputs()
    outputs, channels = tuple(range(schedule.outputs)), tuple(builder.channels)
    return assemble(schedule.patches + 1, builder.parts, output_qubits=outputs, channels=channels, name=name)
