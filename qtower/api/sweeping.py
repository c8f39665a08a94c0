"""Sampling targets over many rates, into a file that resumes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from qtower.api.running import Job, Setup, chosen_seed, code_or_circuit, job_for
from qtower.api.targets import Target
from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise, stated_rates
from qtower.codes.code import CSSCode
from qtower.engines.batches import worker_count
from qtower.engines.sweep import Task, circuit_hash, run_sweep, with_engine
from qtower.formats.circuits.registers import Names
from qtower.formats.stored.saved import fingerprint
from qtower.formats.stored.sweep_csv import VERSION, SweepRow
from qtower.support.errors import InputError, require_range
from qtower.support.files import FilePath, require_writable
from qtower.support.limits import MAX_SHOTS


def _metadata(found: CSSCode | Circuit, setup: Setup, job: Job) -> dict[str, Any]:
    """An id hashes this, so an option that is not in use has no key."""
    experiment = job.experiment
    metadata = {"qtower": VERSION, "target": found.name, "form": job.form, **stated_rates(setup.noise)}
    metadata["stand_in"] = setup.engine == "stim" and not job.circuit.is_clifford
    if isinstance(found, CSSCode):
        metadata |= {"n": found.n, "k": found.k, "code": fingerprint(found)}
    if setup.noise_scale != 1:
        metadata["noise_scale"] = setup.noise_scale
    if setup.over_rotation:
        metadata["over_rotation"] = setup.over_rotation
    if experiment.rejecting is not None:
        metadata["postselected"] = experiment.postselected
    if experiment.decoder is not None:
        metadata["decoder"] = experiment.decoder.name
    if setup.gap:
        metadata["gap"] = circuit_hash(job.circuit)  # so that `plot` can tell that a floor is this circuit's
    return metadata


def sweep(
    targets: Sequence[Target],
    path: FilePath,
    *,
    noises: Sequence[Noise] = (Noise(),),
    shots: int,
    max_errors: int | None = None,
    engine: str | None = None,
    form: str | None = None,
    reuse_qubits: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    noise_scale: Sequence[float] = (1.0,),
    over_rotation: Sequence[float] = (0.0,),
    postselect: str | None = None,
    decoder: object = None,
    gap: bool = False,
    checks: Names = None,
    outputs: Names = None,
) -> list[SweepRow]:
    """Sample each target under each noise until `shots` or `max_errors`, appending to a CSV in sinter's format.

    Each noise is run at each `noise_scale` and each `over_rotation`. The other options are those of `simulate`.
    A decoder of your own goes by its class's name, so give two of one class as {name: decoder}.
    A second call on the same file goes on from where the first stopped. `scheduler` is the address of a
    Dask scheduler. Gives the totals, with sinter's field names.

    >>> import qtower
    >>> rows = qtower.sweep(["15-to-1"], "runs.csv", noises=[qtower.Noise(p=0.05)], shots=10_000)
    >>> rows[0].shots, rows[0].json_metadata["p"]
    (10000, 0.05)
    """
    require_range("shots", shots, 1, MAX_SHOTS)
    require_range("the errors to stop at", 1 if max_errors is None else max_errors, 1, MAX_SHOTS)
    require_writable(path)
    common = Setup(form=form, reuse_qubits=reuse_qubits, engine=engine, postselect=postselect, decoder=decoder, gap=gap)
    seed, workers = chosen_seed(seed), worker_count(workers)
    if isinstance(targets, str) or not (targets and noises and noise_scale and over_rotation):
        raise InputError("a sweep needs a list of targets and a list of noises, with at least one of each")
    tasks = []
    for found in (code_or_circuit(target, checks, outputs) for target in targets):
        for noise, scale, angle in product(noises, noise_scale, over_rotation):
            setup = replace(common, noise=noise, noise_scale=scale, over_rotation=angle)
            job = job_for(found, setup)
            tasks.append(Task(job.experiment, _metadata(found, setup, job)))
    tasks = with_engine(tasks)
    return run_sweep(tasks, path, shots=shots, max_errors=max_errors, seed=seed, workers=workers, scheduler=scheduler)
