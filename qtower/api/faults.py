"""The fault distance of a target, and where its errors come from."""

from dataclasses import replace

import numpy as np

from qtower.api.running import FILE_FORM, Setup, code_or_circuit, job_for
from qtower.api.targets import Target, resolve
from qtower.circuit.model import IDEAL, LINE, TAG, Circuit
from qtower.circuit.noise import Noise
from qtower.engines.analysis import Analysis
from qtower.engines.batches import worker_count
from qtower.engines.experiment import exact_table, with_test
from qtower.engines.rare.analysis import SECONDS, Faults, analyse
from qtower.engines.rare.series import MAX_ORDER
from qtower.formats.circuits.registers import Names
from qtower.formats.circuits.stim_writer import written_lines
from qtower.support.errors import listing, require_range
from qtower.support.limits import MAX_SEED

_EVERYWHERE = Noise(p_uniform=0.001)


def faults(
    target: Target,
    *,
    noise: Noise | None = None,
    form: str | None = None,
    reuse_qubits: bool = False,
    order: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    noise_scale: float = 1.0,
    seconds: float = SECONDS,
    checks: Names = None,
    outputs: Names = None,
) -> Faults:
    """The fault distance with the true gates, a witness, the leading term and an error budget.

    `order` asks for the terms up to that many faults. With no noise in the target or in `noise`, every location
    gets a fault. This sees only the circuit, and a seed gives the same result with any number of `workers`.
    The search keeps to `seconds`, and gives bounds where that is too little. Every detector rejects, so the errors
    are a floor under any decoder. `checks` and `outputs` name the registers of an OpenQASM or Qiskit circuit.

    >>> import qtower
    >>> qtower.faults("49-to-1", noise=qtower.Noise(p=0.001)).distance
    5
    >>> qtower.faults("49-to-1").distance
    1
    """
    require_range("the order", 1 if order is None else order, 1, MAX_ORDER)
    seed, workers = require_range("the seed", seed, 0, MAX_SEED), worker_count(workers)
    found = code_or_circuit(resolve(target, checks=checks, outputs=outputs))
    noise, notes = noise or Noise(), []
    if noise == Noise() and not (isinstance(found, Circuit) and found.channels):
        noise = _EVERYWHERE
        notes.append(f"no noise was given, so every location has a fault, as with --p-uniform {noise.p_uniform}")
    job = job_for(found, Setup(noise=noise, form=form, reuse_qubits=reuse_qubits, noise_scale=noise_scale))
    lines = job.circuit.table[:, LINE]
    if job.form != FILE_FORM or not job.circuit.labels or not lines.any():
        lines = written_lines(job.circuit)
        notes.append("lines are those of the circuit's stim-t export, with this noise")
    elif job.noise is not None:
        notes.append("each line is that of the instruction which the added noise follows")
        test = np.unique(lines[job.circuit.table[:, TAG] == IDEAL])
        if len(test):
            notes.append(f"the perfect test of the outputs takes no fault; it is on line {listing(test)}")
    table = job.circuit.table.copy()
    table[:, LINE] = lines  # so that they follow their rows, if a test is put in
    tested = with_test(Analysis(replace(job.circuit, table=table)))
    circuit = exact_table(tested).circuit
    if tested.derived is not None:
        notes.append(tested.derived.note)
    result = analyse(circuit, circuit.table[:, LINE], order, seed, workers, seconds)
    return replace(result, target=job.target, form=job.form, noise=job.noise, notes=(*job.notes, *notes, *result.notes))
