"""Sampling a target once."""

from dataclasses import replace
from math import inf

from qtower.api.running import Setup, chosen_seed, code_or_circuit, job_for
from qtower.api.targets import Target
from qtower.circuit.model import Circuit, Expectation
from qtower.circuit.noise import Noise
from qtower.engines.batches import worker_count
from qtower.engines.counts import ExpectationValue, Statistics
from qtower.engines.expectations import measuring
from qtower.engines.experiment import Experiment
from qtower.engines.rare.stratified import Goal
from qtower.engines.sampling import DEFAULT_SHOTS, Sampling
from qtower.formats.circuits.registers import Names
from qtower.hardware.routed import Routed
from qtower.support.errors import InputError, require_range
from qtower.support.limits import MAX_SHOTS

_DEFAULT_GOAL = Goal(precision=0.03, seconds=40)


def _goal(shots: int | None, precision: float | None, seconds: float | None) -> Goal:
    precision = _DEFAULT_GOAL.precision if precision is None else precision
    seconds = _DEFAULT_GOAL.seconds if seconds is None else seconds
    if not 0 < precision < 1:
        raise InputError(f"the precision is a share of the rate, above 0 and below 1, such as 0.05; not {precision}")
    if not 0 < seconds < inf:
        raise InputError(f"the seconds must be a positive number, not {seconds}")
    return Goal(precision, seconds, inf if shots is None else shots)


def _on_device(
    target: Target | Routed, backend: object, idle: bool, basis: str | None, setup: Setup, sampling: Sampling
) -> Statistics:
    from qtower.api.devices import route
    from qtower.hardware.devices.backends import resolve_device
    from qtower.hardware.forecast import forecast, require_errors

    layout = Setup(form=setup.form, reuse_qubits=setup.reuse_qubits, fault_distance=setup.fault_distance)
    if setup not in (layout, replace(layout, engine="phase")):
        raise InputError(
            "--backend runs the device's own noise on the phase engine, with every check rejecting: leave out noise, "
            "--engine and the options for decoding"
        )
    device = resolve_device(backend)
    require_errors(device)
    if isinstance(target, Routed):
        if layout != Setup() or basis is not None:
            raise InputError("the target is already routed, so it takes no form and no basis")
        routed, name = target, f"the routed {target.form} form"
    else:
        found = code_or_circuit(target)
        routed = route(
            found,
            backend=device,
            form=setup.form,
            reuse_qubits=setup.reuse_qubits,
            fault_distance=setup.fault_distance,
            basis=basis,
        )
        name = found.name

    def statistics_of(circuit: Circuit) -> Statistics:
        return sampling.statistics(Experiment(circuit))

    shots = sampling.shots or DEFAULT_SHOTS
    result = forecast(routed, device, idle, statistics_of, shots, sampling.seed, sampling.workers)
    return replace(result, target=name, form=routed.form, seed=sampling.seed, backend=device.name)


def _expectation(
    circuit: Circuit, asked: Expectation, setup: Setup, sampling: Sampling
) -> tuple[ExpectationValue, list[str]]:
    """With any notes on it."""
    if not asked.paulis and not asked.results:
        value = -1.0 if asked.negated else 1.0
        return ExpectationValue(asked.text, asked.line, value, value, (value, value)), []
    measured, left_out = measuring(circuit, asked)
    job = job_for(measured, replace(setup, postselect=None, decoder=None, gap=False))
    chance = sampling.output_chance(job.experiment)
    noiseless, mean = (None if ones is None else 1 - 2 * ones for ones in (chance.noiseless, chance.ones))
    low, high = chance.interval
    notes = [
        f"the mean on line {asked.line} takes no account of {left_out:,} later checks, which measuring it would disturb"
    ]
    return ExpectationValue(asked.text, asked.line, noiseless, mean, (1 - 2 * high, 1 - 2 * low)), notes[:left_out]


def _with_expectations(result: Statistics, circuit: Circuit, setup: Setup, sampling: Sampling) -> Statistics:
    found = [_expectation(circuit, asked, setup, sampling) for asked in circuit.expectations]
    notes = [note for _, own in found for note in own]
    if setup.postselect not in (None, "all") or setup.decoder is not None:
        notes.append("the means are over the shots in which no detector fires")
    return replace(result, expectations=tuple(value for value, _ in found), notes=(*result.notes, *notes))


def simulate(
    target: Target | Routed,
    *,
    noise: Noise | None = None,
    engine: str | None = None,
    form: str | None = None,
    reuse_qubits: bool = False,
    shots: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    stratified: bool = False,
    precision: float | None = None,
    seconds: float | None = None,
    fault_distance: int | None = None,
    backend: object = None,
    idle: bool = False,
    basis: str | None = None,
    noise_scale: float = 1.0,
    over_rotation: float = 0.0,
    postselect: str | None = None,
    decoder: object = None,
    gap: bool = False,
    checks: Names = None,
    outputs: Names = None,
) -> Statistics:
    """Sample a protocol's circuit, or any circuit with its own noise. The engine sees only the circuit.

    `engine` is "phase", "aer" or "symft", which run the true gates, or "stim", which runs a Clifford stand-in. By
    default it is the first of the three that can run the circuit. A seed gives the same result with any `workers`.

    Where an output is random without noise, `outputs` has its chance of reading 1, and `error` comes from a derived
    test. `noise_scale` multiplies every probability. `over_rotation` adds half turns to each noisy T gate.

    `postselect` names the detectors that reject: "all", "none", "marked", "0-24,30" or "c5=-9,0,missing". The others go
    to the `decoder`, a sinter.Decoder or the name of one. `gap` adds the curve of error against attempts.
    `checks` and `outputs` name the registers of an OpenQASM or Qiskit circuit.

    `stratified` goes by the number of faults, for rates far below 1/shots. It stops once the interval is within
    `precision` of the error on each side (0.03), or after `seconds` (40), or after `shots` draws if those are given.

    With a `backend`, it predicts what `decode` will report of the circuit from `route`, under Pauli noise from that
    device's calibration. The target may then be a Routed. `idle` adds the relaxation of waiting qubits, and the
    `basis` "bell" reads two copies.

    >>> import qtower
    >>> result = qtower.simulate("49-to-1", noise=qtower.Noise(p=0.001), stratified=True, seed=1)
    >>> f"{result.error:.3e}"
    '1.418e-12'
    """
    setup = Setup(
        noise=noise or Noise(),
        form=form,
        reuse_qubits=reuse_qubits,
        fault_distance=fault_distance,
        noise_scale=noise_scale,
        over_rotation=over_rotation,
        engine=engine,
        postselect=postselect,
        decoder=decoder,
        gap=gap,
    )
    seed, workers, goal = chosen_seed(seed), worker_count(workers), _goal(shots, precision, seconds)
    if shots is not None:
        require_range("shots", shots, 1, MAX_SHOTS)
    if not stratified and (precision is not None or seconds is not None):
        raise InputError("--precision and --seconds say when --stratified stops, so they need it")
    sampling = Sampling(shots, seed, workers, goal if stratified else None)
    if checks is not None or outputs is not None:
        if isinstance(target, Routed):
            raise InputError("a Routed circuit has its checks and outputs already, so it takes no names for them")
        target = code_or_circuit(target, checks, outputs)
    if backend is not None:
        return _on_device(target, backend, idle, basis, setup, sampling)
    if basis is not None:
        raise InputError("--basis chooses a device's readout, so it needs --backend")
    if idle:
        raise InputError("--idle uses a device's relaxation times, so it needs --backend; otherwise give --p-idle")
    if isinstance(target, Routed):
        raise InputError("a Routed circuit takes the noise of its device: give that as `backend`")
    found = code_or_circuit(target)
    job = job_for(found, setup)
    result = sampling.statistics(job.experiment)
    if isinstance(found, Circuit) and found.expectations:
        result = _with_expectations(result, found, setup, sampling)
    return replace(
        result,
        target=job.target,
        noise=job.noise,
        form=job.form,
        seed=seed,
        noise_scale=noise_scale,
        over_rotation=over_rotation,
        notes=job.notes + result.notes,
    )
