"""Every shot of a target, for people who decode."""

from qtower.api.running import chosen_seed, code_or_circuit, job_for
from qtower.api.targets import Target
from qtower.circuit.noise import Noise
from qtower.engines.batches import worker_count
from qtower.engines.shots import DetectorSampler
from qtower.support.notices import warn


def compile_detector_sampler(
    target: Target,
    *,
    noise: Noise | None = None,
    form: str | None = None,
    reuse_qubits: bool = False,
    seed: int | None = None,
    workers: int | None = 1,
) -> DetectorSampler:
    """A sampler with the methods of stim's detector sampler, which runs the true gates.

    A seed gives the same shots with any number of `workers`. None stands for every core.

    >>> import qtower, stim
    >>> circuit = stim.Circuit("RX 0\\nS[T] 0\\nX_ERROR(1) 0\\nS_DAG[T] 0\\nMX 0\\nDETECTOR rec[-1]")
    >>> float(qtower.compile_detector_sampler(circuit, seed=1).sample(100_000).mean().round(1))
    0.5
    """
    job = job_for(code_or_circuit(target), noise or Noise(), form, reuse_qubits)
    if job.circuit.guarded_at:
        warn(
            f"{job.circuit.name}, {job.circuit.guarded_at}: what runs only while the checks read 0 is run in every "
            "shot. The accepted shots are true. In a rejected shot, the bits that are read after a check has fired "
            "are not the file's own"
        )
    return DetectorSampler(job.circuit, chosen_seed(seed), worker_count(workers))
