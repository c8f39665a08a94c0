"""From Aer: what a circuit's detectors read without noise, and every detector of every shot."""

from dataclasses import replace

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit
from qtower.engines import aer_engine
from qtower.engines.aer_engine import AerProgram, fault_patterns, fitted_program, method_of
from qtower.engines.baseline import Baseline
from qtower.engines.counts import ROUNDING, Noiseless

_IN_FLOATING_POINT = "from Aer's state, as far as floating point can tell"


def never_rejecting(circuit: Circuit) -> Circuit:
    """Every detector is an output. Aer then keeps all results to the end, which takes more qubits."""
    return replace(circuit, checks=circuit.checks[:0], outputs=circuit.detectors, detector_notes=())


def aer_baseline(circuit: Circuit) -> Baseline:
    """A check counts as certain if it is so in the shots that pass the earlier ones."""
    count, checks = circuit.detectors.shape[0], circuit.checks.shape[0]
    reference, is_random = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    while True:
        for detector, stays, flips in fitted_program(circuit, reference).noiseless_flips():
            is_random[detector] = min(stays, flips) > ROUNDING
            if flips > ROUNDING >= stays:
                reference[detector] = 1
                if detector < checks:
                    break  # the wrong projection left no state, so run again
        else:
            return Baseline(reference, is_random)


def aer_noiseless(circuit: Circuit, reference: Array) -> Noiseless:
    checks = circuit.checks.shape[0]
    program = fitted_program(circuit, np.r_[reference[:checks], np.zeros(len(reference) - checks, np.int64)])
    mass = next(program.masses([{}]))
    readings = np.stack([~program.wrong @ mass, program.wrong @ mass], axis=1)
    readings[readings <= ROUNDING] = 0
    with np.errstate(invalid="ignore"):
        return Noiseless(float(mass.sum()), readings / readings.sum(axis=1, keepdims=True), _IN_FLOATING_POINT)


class AerShots:
    """`reference` has the value of each detector that is given as 0."""

    batch = 2**17

    def __init__(self, circuit: Circuit, reference: Array) -> None:
        self._program: AerProgram = fitted_program(never_rejecting(circuit), reference)
        is_small = self._program.density_qubits <= aer_engine.MAX_DENSITY_QUBITS
        self._exact = self._program.exact_masses() if is_small else None
        self.method = method_of(self._program)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        groups = fault_patterns(self._program.circuit, count, rng) if self._exact is None else {(): count}
        masses = self._program.masses(map(dict, groups)) if self._exact is None else [self._exact]
        drawn = []
        for size, mass in zip(groups.values(), masses, strict=True):
            possible = np.where(mass > ROUNDING, mass, 0)
            drawn.append(rng.choice(len(mass), size, p=possible / possible.sum()))
        return gf2.pack(self._program.wrong[:, rng.permutation(np.concatenate(drawn))].T.astype(np.uint8))
