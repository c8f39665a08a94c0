"""A factory's cost against its circuits. The model sees only the schedule's matrix, and the engine only a circuit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qtower.circuit.model import Circuit
from qtower.circuit.noise import without_noise
from qtower.engines.batches import worker_count
from qtower.engines.counts import Interval
from qtower.engines.phase.sampler import engine_for
from qtower.engines.rare.stratified import Goal, sample_stratified
from qtower.prediction.factories.costs import Factory, LevelCost
from qtower.support.errors import InputError
from qtower.verification import proofs, prover
from qtower.verification.report import Check, Report, Skipped
from qtower.verification.suite import Options

_GOAL = Goal(precision=0.03, seconds=40)
_WIDEST = 0.5  # an interval that is wider than this share of its rate shows too little


def _comparison(
    name: str, rate: float, interval: Interval, method: str, leeway: float, is_bound: bool
) -> Check | Skipped:
    """`leeway` is the share of the rate that the model leaves out. It counts only where the interval misses."""
    low, high = interval
    reached = min(rate, high) if is_bound else rate
    allowed = 0.0 if low <= reached <= high else leeway * rate
    ok = low - allowed <= reached <= high + allowed
    if ok and high - low + allowed > _WIDEST * high:
        return Skipped(name=name, method="phase", reason=f"no power: {rate:.3g} against [{low:.3g}, {high:.3g}]")
    predicted = f"{'≤ ' * is_bound}{rate:.5g}"
    return Check(
        name=name,
        method="phase",
        ok=ok,
        detail=f"{method}; the terms that the model leaves out may reach {leeway:.1e} of its figure",
        obtained="sampled",
        predicted=f"{predicted} ± {allowed:.1g}" if allowed else predicted,
        observed=f"[{low:.4g}, {high:.4g}]",
    )


def _level_results(level: LevelCost, circuit: Circuit, name: str, options: Options) -> Iterator[Check | Skipped]:
    proof = prover.prove_reads_zero(without_noise(circuit), options.seed)
    failure = "" if proof.table else proof.detail
    yield proofs.proved(f"{name}: without noise, every check and output reads 0", "all 0", failure, proof.detail)
    if proof.table is None:
        return
    engine = engine_for(replace(proof.table, circuit=circuit))  # noise changes nothing else in a table
    found = sample_stratified(
        engine, replace(_GOAL, draws=options.shots or _GOAL.draws), options.seed, worker_count(None)
    )
    low, high = found.acceptance_interval
    yield _comparison(
        f"{name}: failure", level.failure, (1 - high, 1 - low), "plain shots with the true gates", level.leeway, False
    )
    yield _comparison(
        f"{name}: error of a run", level.run_error, found.error_interval, found.method, level.leeway, level.is_bound
    )


def verify_factory(factory: Factory, circuits: Sequence[Circuit], options: Options) -> Report:
    """`circuits` has one block of each level."""
    if options.p is not None:
        raise InputError(f"a factory is verified at its own rates, here p = {factory.p:g}, so it takes no -p")
    note = (
        f"this checks the figures {factory.method}, against that model's faults on the true gates. "
        "It does not check the model against a surface code"
    )
    report = Report(f"the factory {factory.name}", notes=(note,))
    for number, (level, circuit) in enumerate(zip(factory.levels, circuits, strict=True), 1):
        report.add(*_level_results(level, circuit, f"level {number}, {level.protocol}", options))
    return report
