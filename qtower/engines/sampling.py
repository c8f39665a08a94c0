"""Running an experiment for its statistics."""

from dataclasses import dataclass, replace
from math import isnan

from qtower.circuit.model import with_checks
from qtower.engines.aer_engine import AerEngine
from qtower.engines.analysis import Analysis
from qtower.engines.baseline import ShotEngine
from qtower.engines.batches import Engine, sample
from qtower.engines.counts import (
    ROUNDING,
    Counts,
    OutputChance,
    Statistics,
    clopper_pearson,
    statistics,
    without_outputs,
)
from qtower.engines.decoding.curve import gap_curve
from qtower.engines.experiment import (
    DERIVED,
    GIVEN,
    Experiment,
    Prepared,
    Reading,
    exact_table,
    prepare,
    prepare_reading,
    with_test,
)
from qtower.engines.phase.noiseless import noiseless_error
from qtower.engines.phase.sampler import PhaseEngine, engine_for
from qtower.engines.rare.stratified import Goal, sample_stratified
from qtower.support import progress
from qtower.support.errors import InputError

DEFAULT_SHOTS = 10_000_000
_DRAWN_SHOTS = 1_000_000  # for an engine that draws each one; and at most, for the outputs beside a derived test
_AER_PATTERN_SHOTS = 1000
_SLOW_BATCHES, _FEWEST_SHOTS = 4, 256


def _default_shots(prepared: Prepared, asked: str | None) -> int:
    """Enough for a few seconds of work."""
    engine = prepared.engine
    if isinstance(engine, PhaseEngine):
        return DEFAULT_SHOTS
    if isinstance(engine, AerEngine):
        return _DRAWN_SHOTS if engine.is_exact and asked is None else _AER_PATTERN_SHOTS
    if prepared.name == "stim" or (prepared.name == "phase" and isinstance(engine, ShotEngine)):
        return _DRAWN_SHOTS
    return min(max(_SLOW_BATCHES * engine.batch, _FEWEST_SHOTS), _DRAWN_SHOTS)


def _output_chances(reading: Reading, counts: Counts) -> tuple[OutputChance, ...]:
    chances = []
    for output, noiseless in enumerate(reading.noiseless.readings[:, 1].tolist()):
        flips = counts.flips[output] if counts.accepted else 0
        ones = counts.accepted - flips if reading.reference[output] else flips
        share = ones / counts.accepted if counts.accepted else None
        chances.append(
            OutputChance(None if isnan(noiseless) else noiseless, share, clopper_pearson(ones, counts.accepted))
        )
    return tuple(chances)


def _exact_where_noiseless(result: Statistics, prepared: Prepared) -> Statistics:
    """With no Pauli noise the rates are sums of amplitudes, however small they are. The counts are still sampled."""
    state, reading = prepared.analysis.state, prepared.reading
    if prepared.analysis.circuit.channels or state is None or reading is None or reading.noiseless.method != "exact":
        return result
    acceptance, method = reading.noiseless.acceptance, "exact, from the amplitudes; the counts are " + result.method
    result = replace(result, acceptance=acceptance, acceptance_interval=(acceptance, acceptance), method=method)
    if prepared.test is None or acceptance == 0:
        return result
    error = noiseless_error(state, prepared.reference) / acceptance
    if error == 0 and state.is_random.any():
        note = f"the error is below {ROUNDING / acceptance:.0e}, and floating point cannot tell it from 0"
        return replace(result, error=0.0, error_interval=(0.0, ROUNDING / acceptance), notes=(*result.notes, note))
    return replace(result, error=error, error_interval=(error, error))


@dataclass(frozen=True)
class Sampling:
    shots: int | None  # None leaves it to the engine
    seed: int
    workers: int
    goal: Goal | None  # if it is stratified

    def _counts_for_outputs(self, engine: Engine, shots: int) -> Counts:
        return sample(engine, min(shots, _DRAWN_SHOTS), self.seed ^ 1, self.workers)

    def _with_outputs(self, result: Statistics, reading: Reading, counts: Counts) -> Statistics:
        notes = (
            []
            if reading.noiseless.method == "exact"
            else [f"the readings without noise are {reading.noiseless.method}"]
        )
        if counts.shots != result.shots and len(reading.reference):
            notes.append(f"the chances of reading 1 are from {counts.shots:,} further shots, which have no test")
        return replace(result, outputs=_output_chances(reading, counts), notes=(*result.notes, *notes))

    def _stratified(self, experiment: Experiment, goal: Goal) -> Statistics:
        if experiment.engine not in (None, "phase"):
            raise InputError(f"--stratified needs the phase engine, not {experiment.engine}")
        if experiment.decoder is not None or experiment.over_rotation:
            raise InputError(
                "--stratified goes by sets of Pauli faults that no detector sees, so it takes no --decoder and no "
                "--over-rotation. Plain `simulate` takes both"
            )
        circuit = experiment.circuit
        meant = Analysis(circuit if experiment.rejecting is None else with_checks(circuit, experiment.rejecting))
        tested = with_test(meant)
        result = sample_stratified(engine_for(exact_table(tested)), goal, self.seed, self.workers)
        if tested.derived is None:
            return replace(result, engine="phase", test=GIVEN if circuit.outputs.shape[0] else None)
        reading = prepare_reading(meant, meant, "phase")
        result = replace(result, engine="phase", test=DERIVED, notes=(tested.derived.note, *result.notes))
        return self._with_outputs(result, reading, self._counts_for_outputs(reading.engine(), _DRAWN_SHOTS // 10))

    def _plain(self, experiment: Experiment) -> Statistics:
        with progress.task("preparing the engine"):
            prepared = prepare(experiment)
        engine, shots = prepared.engine, self.shots or _default_shots(prepared, experiment.engine)
        counts = sample(engine, shots, self.seed, self.workers)
        result = statistics(counts, engine.method, engine.stand_in)
        result = replace(result, engine=prepared.name, test=prepared.test, notes=(*prepared.notes, *result.notes))
        if experiment.gap:
            result = replace(result, gaps=gap_curve(counts))
        if prepared.reading is None:
            return result
        if prepared.test is None:
            result = replace(result, errors=0, error=None, error_interval=(0.0, 1.0))
        if not prepared.reads_itself:
            counts = self._counts_for_outputs(prepared.reading.engine(), shots)
        return _exact_where_noiseless(self._with_outputs(result, prepared.reading, counts), prepared)

    def statistics(self, experiment: Experiment) -> Statistics:
        result = self._plain(experiment) if self.goal is None else self._stratified(experiment, self.goal)
        if experiment.circuit.outputs.shape[0] == 0:
            result = without_outputs(result)
        decoder = None if experiment.decoder is None else experiment.decoder.name
        return replace(result, postselected=experiment.postselected, decoder=decoder)

    def output_chance(self, experiment: Experiment) -> OutputChance:
        """For a circuit's one output as it reads, with no test."""
        meant = Analysis(experiment.circuit)
        running = meant.over_rotated(experiment.over_rotation)
        name = running.engine_name(None if experiment.engine == "stim" else experiment.engine)
        reading = prepare_reading(meant, running, name)
        engine = reading.engine()
        shots = self.shots or (_DRAWN_SHOTS if name == "phase" else _AER_PATTERN_SHOTS)
        (chance,) = _output_chances(reading, self._counts_for_outputs(engine, shots))
        if experiment.circuit.channels or chance.noiseless is None or reading.noiseless.method != "exact":
            return chance
        return OutputChance(chance.noiseless, chance.noiseless, (chance.noiseless, chance.noiseless))
