"""Every shot of a target, for people who decode."""

from dataclasses import replace

from qtower.api.running import Job, Setup, chosen_seed, code_or_circuit, job_for
from qtower.api.targets import Target
from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise
from qtower.circuit.variation import with_results_as_outputs
from qtower.codes.code import CSSCode
from qtower.engines.batches import worker_count
from qtower.engines.experiment import prepare_shots
from qtower.engines.shots import DetectorSampler, MeasurementSampler
from qtower.formats.circuits.registers import Names
from qtower.support.errors import InputError
from qtower.support.notices import warn


def _warn_of_guards(circuit: Circuit) -> None:
    if circuit.guarded_at:
        warn(
            f"{circuit.name}, {circuit.guarded_at}: what runs only while the checks read 0 is run in every shot. The "
            "accepted shots are true. In a rejected shot, the bits that are read after a check has fired are not the "
            "file's own"
        )


def detector_sampler(
    found: CSSCode | Circuit, setup: Setup, seed: int | None, workers: int | None
) -> tuple[DetectorSampler, Job]:
    job = job_for(found, setup)
    _warn_of_guards(job.circuit)
    return DetectorSampler(prepare_shots(job.experiment), chosen_seed(seed), worker_count(workers)), job


def measurement_sampler(
    found: CSSCode | Circuit, setup: Setup, seed: int | None, workers: int | None
) -> tuple[MeasurementSampler, Job]:
    if isinstance(found, Circuit):
        if found.checks.shape[1] == 0:
            raise InputError(f"{found.name} measures nothing")
        job = job_for(with_results_as_outputs(found), setup)
    else:
        job = job_for(found, setup)
        job = replace(job, experiment=replace(job.experiment, circuit=with_results_as_outputs(job.circuit)))
    _warn_of_guards(job.circuit)
    return MeasurementSampler(prepare_shots(job.experiment, raw=True), chosen_seed(seed), worker_count(workers)), job


def compile_detector_sampler(
    target: Target,
    *,
    noise: Noise | None = None,
    form: str | None = None,
    reuse_qubits: bool = False,
    seed: int | None = None,
    workers: int | None = 1,
    engine: str | None = None,
    noise_scale: float = 1.0,
    over_rotation: float = 0.0,
    checks: Names = None,
    outputs: Names = None,
) -> DetectorSampler:
    """A sampler with the methods of stim's detector sampler, which runs the true gates.

    A seed gives the same shots with any number of `workers`. None stands for every core. The other options are
    those of `simulate`.

    >>> import qtower, stim
    >>> circuit = stim.Circuit("RX 0\\nS[T] 0\\nX_ERROR(1) 0\\nS_DAG[T] 0\\nMX 0\\nDETECTOR rec[-1]")
    >>> float(qtower.compile_detector_sampler(circuit, seed=1).sample(100_000).mean().round(1))
    0.5
    """
    setup = Setup(
        noise=noise or Noise(),
        form=form,
        reuse_qubits=reuse_qubits,
        engine=engine,
        noise_scale=noise_scale,
        over_rotation=over_rotation,
    )
    return detector_sampler(code_or_circuit(target, checks, outputs), setup, seed, workers)[0]


def compile_sampler(
    target: Target,
    *,
    noise: Noise | None = None,
    form: str | None = None,
    reuse_qubits: bool = False,
    seed: int | None = None,
    workers: int | None = 1,
    engine: str | None = None,
    noise_scale: float = 1.0,
    over_rotation: float = 0.0,
    checks: Names = None,
    outputs: Names = None,
) -> MeasurementSampler:
    """A sampler of the raw results, in the circuit's order, with the methods of stim's measurement sampler.

    >>> import qtower, stim
    >>> circuit = stim.Circuit("RX 0\\nS[T] 0\\nMY 0")
    >>> float(qtower.compile_sampler(circuit, seed=1).sample(1_000_000).mean().round(2))
    0.15
    """
    setup = Setup(
        noise=noise or Noise(),
        form=form,
        reuse_qubits=reuse_qubits,
        engine=engine,
        noise_scale=noise_scale,
        over_rotation=over_rotation,
    )
    return measurement_sampler(code_or_circuit(target, checks, outputs), setup, seed, workers)[0]
