"""The phase engine as a sampler for sinter."""

import time
from typing import TYPE_CHECKING

import numpy as np
import sinter

from qtower.api.circuits import compile_circuit
from qtower.engines.decoding.decoders import Decoder, decoder_from
from qtower.engines.decoding.engine import DecodingEngine
from qtower.engines.experiment import Experiment

if TYPE_CHECKING:
    from qtower.algebra.gf2 import Array

_MOST_SHOTS = 2**20  # at once; sinter asks again


class SinterSampler(sinter.Sampler):  # type: ignore[misc]
    """Lets `sinter.collect` run a circuit's tagged gates, such as `S[T]`, as the true gates.

    The task's postselection masks apply as usual. `decoder` is a sinter.Decoder, or the name of one. It is given the
    error model of the true gates, and an error is a state that is wrong after its correction, as in `simulate`. For a
    Clifford circuit it is given the task's own model.

    >>> import qtower, sinter, stim
    >>> circuit = stim.Circuit("RX 0\\nS[T] 0\\nX_ERROR(0.5) 0\\nS_DAG[T] 0\\nMX 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")
    >>> task = sinter.Task(circuit=circuit, detector_error_model=circuit.detector_error_model())
    >>> stats = qtower.SinterSampler("vacuous").compiled_sampler_for_task(task).sample(1_000_000)
    >>> round(stats.errors / stats.shots, 2)
    0.25
    """

    def __init__(self, decoder: "str | sinter.Decoder" = "pymatching") -> None:
        self._decoder = decoder_from(decoder)
        self.decoder = self._decoder.made()

    def compiled_sampler_for_task(self, task: "sinter.Task") -> "sinter.CompiledSampler":
        return _CompiledSampler(task, self._decoder)


def _unpacked(mask: "Array | None", count: int) -> "Array":
    if mask is None:
        return np.zeros(count, np.bool_)
    return np.unpackbits(mask, count=count, bitorder="little").astype(np.bool_)


class _CompiledSampler(sinter.CompiledSampler):  # type: ignore[misc]
    def __init__(self, task: "sinter.Task", decoder: Decoder) -> None:
        circuit, self._rng = compile_circuit(task.circuit), np.random.default_rng()
        rejecting = _unpacked(task.postselection_mask, circuit.checks.shape[0])
        self._discarding = _unpacked(task.postselected_observables_mask, circuit.outputs.shape[0])
        own_model = task.detector_error_model if circuit.is_clifford else None
        self._engine = DecodingEngine(
            Experiment(circuit, rejecting=rejecting), decoder, own_model=own_model, strict=False
        )
        self._engine.judged(1, self._rng)  # so that sinter does not take the compiler's time for the cost of a shot

    def sample(self, suggested_shots: int) -> "sinter.AnonTaskStats":
        began, shots = time.monotonic(), max(1, min(suggested_shots, _MOST_SHOTS))
        mistakes = self._engine.judged(shots, self._rng).mistakes
        mistakes = mistakes[~mistakes[:, self._discarding].any(axis=1)]
        return sinter.AnonTaskStats(
            shots=shots,
            errors=int(np.count_nonzero(mistakes.any(axis=1))),
            discards=shots - len(mistakes),
            seconds=time.monotonic() - began,
        )
