"""From a target and its options to the circuit that an engine runs."""

import secrets
from dataclasses import dataclass, field

from qtower.api.circuits import compile_circuit
from qtower.api.targets import Target, as_code, resolve
from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise, add_noise, stated_rates
from qtower.circuit.variation import with_scaled_noise
from qtower.codes.code import CSSCode, require_gate
from qtower.engines.batches import ENGINES
from qtower.engines.decoding.postselection import rejecting_checks
from qtower.engines.experiment import Experiment
from qtower.formats.circuits.registers import Names
from qtower.support.errors import InputError, require_choice, require_range
from qtower.support.limits import MAX_SEED
from qtower.synthesis.compact import can_reuse_qubits
from qtower.synthesis.forms import PROTOCOL_FORMS
from qtower.tolerance.forms import TOLERANT_FORMS

FILE_FORM = "file"


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The options that `simulate`, `sweep`, `detect` and `faults` share. Each takes some, and leaves the rest."""

    noise: Noise = field(default_factory=Noise)
    form: str | None = None
    reuse_qubits: bool = False
    fault_distance: int | None = None
    noise_scale: float = 1.0
    over_rotation: float = 0.0
    engine: str | None = None
    postselect: str | None = None
    decoder: object = None
    gap: bool = False

    def __post_init__(self) -> None:
        if self.engine is not None:
            require_choice("engine", self.engine, ENGINES)
        if self.gap and self.decoder is None:
            raise InputError("--gap measures how sure a decoder is, so it needs --decoder, such as pymatching")


@dataclass(frozen=True, eq=False)
class Job:
    """An experiment, with what a result should say of it. `noise` is None if the circuit brought its own."""

    experiment: Experiment
    target: str
    form: str
    noise: dict[str, float] | None
    notes: tuple[str, ...]

    @property
    def circuit(self) -> Circuit:
        return self.experiment.circuit


def chosen_seed(seed: int | None) -> int:
    return secrets.randbits(48) if seed is None else require_range("the seed", seed, 0, MAX_SEED)


def code_or_circuit(target: Target, checks: Names = None, outputs: Names = None) -> CSSCode | Circuit:
    found = resolve(target, checks=checks, outputs=outputs)
    return found if isinstance(found, Circuit) else as_code(found)


def _whole_circuit(found: CSSCode | Circuit, setup: Setup) -> tuple[Circuit, str]:
    """The circuit before any noise is added, and its form."""
    form, reuse, noise = setup.form, setup.reuse_qubits, setup.noise
    if setup.fault_distance is not None:
        return compile_circuit(found, form=form, reuse_qubits=reuse, fault_distance=setup.fault_distance), str(form)
    if isinstance(found, Circuit):
        if (found.detectors.shape[0] == 0 and not found.expectations) or found.inputs:
            raise InputError(
                f"{found.name} is not a whole protocol with DETECTOR or OBSERVABLE_INCLUDE lines, or registers "
                "checks and outputs, to sample"
            )
        return compile_circuit(found, form=form, reuse_qubits=reuse), FILE_FORM
    is_same_in_every_form = noise.on_t_gates_only and not setup.over_rotation
    if form is None and setup.engine == "aer" and is_same_in_every_form:
        form, reuse = "compact", can_reuse_qubits(require_gate(found))
    form = form or ("compact" if reuse else "transversal")
    require_choice("form to simulate", form, (*PROTOCOL_FORMS, *TOLERANT_FORMS))
    optimize = "none" if noise.on_t_gates_only and form in PROTOCOL_FORMS else "gates"  # perfect CNOTs cost nothing
    circuit = compile_circuit(found, form=form, optimize=optimize, reuse_qubits=reuse)
    return circuit, f"{form}+reuse" if reuse else form


def _experiment(circuit: Circuit, setup: Setup) -> Experiment:
    decoder = None
    if setup.decoder is not None:
        from qtower.engines.decoding.decoders import decoder_from

        decoder = decoder_from(setup.decoder)
    which = setup.postselect if setup.postselect is not None else "all" if decoder is None else "none"
    rejecting = rejecting_checks(circuit, which)
    if circuit.guarded_at and not rejecting.all():
        raise InputError(
            f"{circuit.name}, {circuit.guarded_at}: this runs only while the checks read 0, so every check must reject"
        )
    return Experiment(
        circuit, setup.engine, setup.over_rotation, None if rejecting.all() else rejecting, decoder, setup.gap
    )


def job_for(found: CSSCode | Circuit, setup: Setup) -> Job:
    circuit, form = _whole_circuit(found, setup)
    rates = None if circuit.channels else {name: rate for name, rate in stated_rates(setup.noise).items() if rate}
    circuit = with_scaled_noise(add_noise(circuit, setup.noise), setup.noise_scale)
    notes = list(getattr(found, "notes", ()))
    if not circuit.channels and not setup.over_rotation and not circuit.free_angles:
        notes.append("the circuit has no noise: give -p, or another noise option")
    return Job(_experiment(circuit, setup), found.name, form, rates, tuple(notes))
