"""SymFT, an optional simulator, for large circuits whose rotations do not commute.

It is asked for raw results alone, so the detectors mean here what they do on every other engine.
"""

import threading
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit
from qtower.circuit.noise import without_noise
from qtower.engines.baseline import Baseline, bit_columns
from qtower.engines.counts import Noiseless
from qtower.formats.circuits.stim_writer import stim_t_text
from qtower.support.errors import InputError, LimitError

MAX_ACTIVE_QUBITS = 28  # SymFT keeps an amplitude for each state of these
INSTALL = "install qtower with its `peer` extra, which brings SymFT"
# SymFT 2026.10.8 draws wrong results on some circuits with a large dense state, such as cultivation by controlled H
# gates. Once a circuit asks for any expectation value, it agrees with Clifft on those too.
_SAFE_PATH = "EXP_VAL Z0\n"
_AMPLITUDES_PER_BATCH = 2**22
_NOISELESS_SHOTS = 256, 2**14  # at least and at most


def is_installed() -> bool:
    return find_spec("symft") is not None


class PeerShots:
    """`reference` has the value of each detector that is given as 0."""

    method = "sampled by SymFT with the true gates"

    def __init__(self, circuit: Circuit, reference: Array) -> None:
        if not is_installed():
            raise InputError(f"the symft engine is not installed: {INSTALL}")
        import symft

        bare = replace(circuit, checks=circuit.checks[:0], outputs=circuit.outputs[:0])
        try:
            self._sampler = symft.Circuit(stim_t_text(bare) + _SAFE_PATH).compile_sampler(batch=True)
        except (symft.SymFTError, MemoryError) as error:
            raise LimitError(f"SymFT cannot run {circuit.name}: {error}") from error
        active = self._sampler.max_active_qubits
        if active > MAX_ACTIVE_QUBITS:
            raise LimitError(
                f"SymFT would hold {active} qubits of {circuit.name} in a dense state, and the limit is "
                f"{MAX_ACTIVE_QUBITS}"
            )
        self._detectors, self._reference, self._lock = circuit.detectors, reference.astype(np.uint8), threading.Lock()
        self.batch = int(np.clip(_AMPLITUDES_PER_BATCH >> active, 1, 2**12))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        with self._lock:
            results = self._sampler.sample(count, seed=int(rng.integers(2**63)))
        return gf2.pack((self._detectors @ results.T.astype(np.uint8)).T % 2 ^ self._reference)


class PeerNoiseless:
    """Shots without noise, which stand in for the exact chances that SymFT does not give."""

    def __init__(self, circuit: Circuit) -> None:
        count, self._checks = circuit.detectors.shape[0], circuit.checks.shape[0]
        source = PeerShots(without_noise(circuit), np.zeros(count, np.int64))
        shots = int(np.clip(16 * source.batch, *_NOISELESS_SHOTS))
        self._bits = bit_columns(source.sample(shots, np.random.default_rng(0)), 0, count)

    def baseline(self) -> Baseline:
        always = np.asarray(self._bits.all(axis=0))
        return Baseline(always.astype(np.int64), self._bits.any(axis=0) & ~always)

    def chances(self, reference: Array) -> Noiseless:
        passes = (self._bits == reference)[:, : self._checks].all(axis=1)
        ones = self._bits[passes, self._checks :].sum(axis=0).astype(np.int64)
        with np.errstate(invalid="ignore"):
            readings = np.stack([passes.sum() - ones, ones], axis=1) / passes.sum()
        method = f"sampled by SymFT, from {int(passes.sum()):,} accepted shots of {len(passes):,}"
        return Noiseless(float(passes.mean()), readings, method)
