"""stim on the Clifford stand-in."""

import numpy as np

from qtower.circuit.model import Circuit
from qtower.circuit.rewrite import is_certain, stand_in
from qtower.engines.counts import Counts
from qtower.formats.circuits.stim_writer import to_stim
from qtower.support.errors import InputError

_BITS_AT_ONCE = 2**25
_SHOTS_PER_WORD = 256  # stim samples in whole words of this many shots
_MOST_WORDS = 256


class NoStandInError(InputError):
    """The circuit's detectors are certain only with the true gates."""


class StimEngine:
    def __init__(self, circuit: Circuit) -> None:
        if not is_certain(stand_in(circuit)):
            raise NoStandInError(
                f"{circuit.name} has no Clifford stand-in for stim: without its non-Clifford rotations, a detector or "
                "an observable is random. Leave out --engine to run the true gates"
            )
        self._circuit = to_stim(circuit)
        words = _BITS_AT_ONCE // (circuit.qubits + circuit.checks.shape[1]) // _SHOTS_PER_WORD
        self._step = _SHOTS_PER_WORD * int(np.clip(words, 1, _MOST_WORDS))
        self.stand_in = not circuit.is_clifford
        self.method = "sampled by stim" + (" on a Clifford stand-in" if self.stand_in else "")
        self.batch = int(np.clip(10**9 // len(circuit.table), 256, 2**22))

    def sample(self, shots: int, rng: np.random.Generator) -> Counts:
        sampler = self._circuit.compile_detector_sampler(seed=int(rng.integers(2**63)))
        counts = Counts()
        while counts.shots < shots:
            size = min(self._step, shots - counts.shots)
            checks, outputs = sampler.sample(size, bit_packed=True, separate_observables=True)
            accepted = ~checks.any(axis=1)
            counts += Counts(size, int(accepted.sum()), int(outputs[accepted].any(axis=1).sum()))
        return counts
