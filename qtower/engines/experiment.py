"""From a noisy circuit and what is asked of it, to the engine that counts its errors or draws its shots."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit, with_checks
from qtower.circuit.parity import NonCommutingError, ParityTable, RandomOutcomeError, locate_detector
from qtower.engines.aer_engine import AerEngine
from qtower.engines.analysis import Analysis
from qtower.engines.baseline import ShotEngine
from qtower.engines.batches import ENGINES, Engine, Source
from qtower.engines.counts import Noiseless
from qtower.engines.derived_test import DerivedTest, NoTestError, derive_test
from qtower.engines.phase.sampler import engine_for
from qtower.engines.stim_engine import StimEngine
from qtower.support.errors import InputError, LimitError, require_choice

if TYPE_CHECKING:
    from qtower.engines.decoding.decoders import Decoder

GIVEN, DERIVED = "given", "derived"
_AS_GOOD_AS_CERTAIN = 1e-15  # for an output, given random checks. No number of shots could see less


@dataclass(frozen=True, eq=False)
class Experiment:
    circuit: Circuit
    engine: str | None = None  # None stands for the first that can run it
    over_rotation: float = 0.0
    rejecting: Array | None = None  # a mask of the checks. None stands for all
    decoder: "Decoder | None" = None
    gap: bool = False

    @property
    def postselected(self) -> int:
        return int(self.circuit.checks.shape[0] if self.rejecting is None else self.rejecting.sum())


class Reading(NamedTuple):
    """How to sample the outputs as they read. `flips` in its engine's counts are from `reference`."""

    engine: Callable[[], Engine]
    reference: Array
    noiseless: Noiseless


@dataclass(frozen=True, eq=False)
class Prepared:
    """`engine` runs the circuit of `analysis`, which holds the test if one was derived."""

    engine: Engine
    name: str
    analysis: Analysis
    reference: Array
    test: str | None
    notes: tuple[str, ...] = ()
    reading: Reading | None = None  # if some detector is random
    reads_itself: bool = False  # whether the counts of `engine` serve for the reading too


class Tested(NamedTuple):
    """A circuit whose outputs are certain if they can be made so. `obstacle` says why they cannot."""

    analysis: Analysis
    derived: DerivedTest | None = None
    obstacle: InputError | None = None


def with_test(analysis: Analysis) -> Tested:
    circuit = analysis.circuit
    if analysis.table is not None or analysis.state is None:
        return Tested(analysis)
    if not analysis.state.is_random[circuit.checks.shape[0] :].any():
        return Tested(analysis)
    try:
        derived = derive_test(analysis.state)
    except (NoTestError, LimitError) as error:
        return Tested(analysis, obstacle=error)
    tested = Analysis(derived.circuit)
    if tested.table is None and (tested.state is None or tested.state.is_random.any()):
        return Tested(analysis, obstacle=NoTestError(f"{circuit.name}: the derived test could not be proved right"))
    return Tested(tested, derived)


def require_guards_hold(circuit: Circuit, reference: Array) -> None:
    """What runs only while the checks read 0 is run in every shot, which is right only if 0 is what they accept."""
    ones = reference[: circuit.checks.shape[0]] == 1
    if circuit.guarded_at and ones.any():
        raise InputError(
            f"{locate_detector(circuit, int(ones.argmax()))} always reads 1 without noise, so what "
            f"{circuit.guarded_at} runs only while the checks read 0 may never run"
        )


def exact_table(tested: Tested) -> ParityTable:
    """For the search for rare errors, which needs every detector certain and every angle exact."""
    analysis = tested.analysis
    if analysis.table is not None:
        require_guards_hold(analysis.circuit, analysis.table.readings)
        return analysis.table
    obstacle = tested.obstacle or analysis.obstacle or AssertionError()
    if isinstance(obstacle, RandomOutcomeError):
        raise type(obstacle)(f"{obstacle}. Plain `simulate` and `detect` run the circuit as it is")
    raise obstacle


def _counting(analysis: Analysis, name: str, reference: Array, *, each_output: bool = False) -> Engine:
    circuit, table = analysis.circuit, analysis.table
    if name == "stim":
        return StimEngine(circuit)
    if name == "aer":
        return AerEngine(circuit, reference)
    if name == "phase" and table is not None and np.array_equal(reference, table.readings) and not each_output:
        return engine_for(table)
    return ShotEngine(analysis.source(name, reference), circuit.checks.shape[0], circuit.outputs.shape[0])


def _on_stand_in(tested: Tested, experiment: Experiment) -> Prepared:
    analysis, circuit = tested.analysis, tested.analysis.circuit
    if experiment.over_rotation:
        raise InputError("stim's stand-in leaves the rotations out, so it cannot over-rotate them: leave out --engine")
    if analysis.table is None and analysis.state is not None and analysis.state.is_random.any():
        why = tested.obstacle or analysis.obstacle
        raise RandomOutcomeError(f"{why}. stim's stand-in needs every detector certain: leave out --engine")
    notes = [tested.derived.note] if tested.derived else []
    if not circuit.is_clifford:
        if analysis.table is None and isinstance(analysis.obstacle, NonCommutingError):
            notes.append("the rotations do not commute, so the stand-in can be far off: leave out --engine")
        elif any(channel.source not in ("T", "Z_ERROR") for channel in circuit.channels):
            notes.append(
                "the stand-in is exact only for faults on the T gates, and can be far off here: use the phase engine"
            )
    test = DERIVED if tested.derived else GIVEN if circuit.outputs.shape[0] else None
    return Prepared(StimEngine(circuit), "stim", analysis, np.zeros(0, np.int64), test, tuple(notes))


def _choice_note(analysis: Analysis, asked: str | None, name: str, *, every_shot: bool = False) -> list[str]:
    if asked is not None or name == "phase":
        return []
    return [f"the {name} engine ran, because the phase engine cannot: {analysis.why_not_phase(every_shot=every_shot)}"]


def prepare_reading(meant: Analysis, running: Analysis, name: str) -> Reading:
    """For the outputs of `running`, which is `meant` or that over-rotated, with no test."""
    reference = meant.baseline(name).reference
    engine = partial(_counting, running, name, reference, each_output=True)
    return Reading(engine, reference[meant.circuit.checks.shape[0] :], running.noiseless(name, reference))


def prepare(experiment: Experiment) -> Prepared:
    """Errors and rejections count from the circuit as it is meant, with no noise and no over-rotation."""
    if experiment.engine is not None:
        require_choice("engine", experiment.engine, ENGINES)
    if experiment.decoder is not None:
        from qtower.engines.decoding.engine import prepare_decoding

        return prepare_decoding(experiment)
    circuit = (
        experiment.circuit if experiment.rejecting is None else with_checks(experiment.circuit, experiment.rejecting)
    )
    meant, checks = Analysis(circuit), circuit.checks.shape[0]
    tested = with_test(meant)
    if experiment.engine == "stim":
        return _on_stand_in(tested, experiment)
    running = tested.analysis.over_rotated(experiment.over_rotation)
    name = running.engine_name(experiment.engine)
    notes = _choice_note(running, experiment.engine, name)
    reference, is_random = tested.analysis.baseline(name)
    require_guards_hold(circuit, reference)
    test = GIVEN if circuit.outputs.shape[0] else None

    if tested.derived is not None:
        reading = prepare_reading(meant, meant.over_rotated(experiment.over_rotation), name)
        notes.append(tested.derived.note)
        return Prepared(_counting(running, name, reference), name, running, reference, DERIVED, tuple(notes), reading)
    if not is_random.any() and running is meant and (meant.table or meant.state or meant.suits_aer(name)):
        return Prepared(_counting(running, name, reference), name, running, reference, test, tuple(notes))

    noiseless = meant.noiseless(name, reference)
    if is_random[:checks].any():
        notes.append(
            f"a check that is random without noise accepts when it reads 0; there are {is_random[:checks].sum():,}"
        )
    if (noiseless.readings.min(axis=1) <= _AS_GOOD_AS_CERTAIN).all():  # in accepted shots
        reference = np.r_[reference[:checks], noiseless.readings.argmax(axis=1)]
    else:
        test = None
        notes.append(
            f"there is no error to give: {tested.obstacle}"
            if tested.obstacle
            else "there is no error to give: an output is random without noise, and no test is derived where "
            "rotations do not commute. End the circuit by undoing its state, with no noise"
        )
    if running is not meant:
        noiseless = running.noiseless(name, reference)
    counting = _counting(running, name, reference, each_output=True)
    reading = Reading(lambda: counting, reference[checks:], noiseless)
    return Prepared(counting, name, running, reference, test, tuple(notes), reading, reads_itself=True)


class Drawn(NamedTuple):
    circuit: Circuit
    source: Source
    notes: tuple[str, ...]


def prepare_shots(experiment: Experiment, *, raw: bool = False) -> Drawn:
    """With `raw`, every detector is given as it reads."""
    if experiment.engine is not None:
        require_choice("engine", experiment.engine, ENGINES)
    meant = Analysis(experiment.circuit)
    running = meant.over_rotated(experiment.over_rotation)
    name = running.engine_name(experiment.engine, every_shot=True)
    notes = _choice_note(running, experiment.engine, name, every_shot=True)
    reference = np.zeros(experiment.circuit.detectors.shape[0], np.int64)
    if not raw:
        reference, is_random = meant.baseline(name, every_shot=True)
        require_guards_hold(experiment.circuit, reference)
        if is_random.any():
            notes.append(f"a bit that is random without noise is given as it reads; there are {is_random.sum():,}")
    return Drawn(running.circuit, running.source(name, reference), tuple(notes))
