"""What every engine returns, and its confidence intervals."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from math import sqrt
from typing import NamedTuple

from qtower.algebra.gf2 import Array
from qtower.support.display import shows

Interval = tuple[float, float]
CONFIDENCE = 0.95
ROUNDING = 1e-24  # a smaller chance, found from amplitudes in floating point, cannot be told from 0


@dataclass(frozen=True)
class Counts:
    """`errors` are accepted shots with an error on any output.

    `estimated` shots were too entangled to evaluate exactly. Each added an unbiased estimate to the counts.
    `flips` has the accepted shots in which each output is flipped, from an engine that counts those. `gaps` is
    described in `decoding.curve`.
    """

    shots: int = 0
    accepted: int = 0
    errors: int = 0
    estimated: int = 0
    flips: tuple[int, ...] = ()
    gaps: Counter[str] = field(default_factory=Counter, hash=False)

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            shots=self.shots + other.shots,
            accepted=self.accepted + other.accepted,
            errors=self.errors + other.errors,
            estimated=self.estimated + other.estimated,
            flips=tuple(map(sum, zip_longest(self.flips, other.flips, fillvalue=0))),
            gaps=self.gaps + other.gaps,
        )


class Noiseless(NamedTuple):
    """The chance of acceptance without noise, and how it was obtained.

    `readings` has a row for each output: its chances of reading 0 and 1 when accepted, or nan if no shot is.
    """

    acceptance: float
    readings: Array
    method: str


ESTIMATOR_PAIRS = 1024  # each is in [-1, 1], so an estimate's variance is at most 1/1024


def clopper_pearson(hits: float, trials: float, miss: float = 1 - CONFIDENCE, estimated: int = 0) -> Interval:
    """The exact binomial interval that misses the true rate with probability at most `miss`."""
    from scipy.special import betaincinv

    slack = 4 * sqrt(estimated / ESTIMATOR_PAIRS)
    low, high = hits - slack, hits + slack
    return (
        float(betaincinv(low, trials - low + 1, miss / 2)) if low > 0 else 0.0,
        float(betaincinv(high + 1, trials - high, 1 - miss / 2)) if high < trials else 1.0,
    )


@shows("noiseless ones interval")
@dataclass(frozen=True)
class OutputChance:
    """An output's chance of reading 1 when accepted: without noise, and sampled with it. None if no shot passes."""

    noiseless: float | None
    ones: float | None
    interval: Interval


@shows("pauli line noiseless value interval")
@dataclass(frozen=True)
class ExpectationValue:
    """The mean of a Pauli product over the accepted shots: without noise, and sampled with it."""

    pauli: str
    line: int
    noiseless: float | None
    value: float | None
    interval: Interval


@shows("threshold acceptance error error_interval")
@dataclass(frozen=True)
class GapPoint:
    """The rates if shots whose gap is below `threshold` decibels are rejected too."""

    threshold: int
    acceptance: float
    acceptance_interval: Interval
    error: float | None
    error_interval: Interval


@shows(
    "target acceptance error error_interval",
    "acceptance_interval fidelity fidelity_interval state_error shots accepted errors noise backend form test decoder "
    "outputs expectations gaps method notes",
)
@dataclass(frozen=True, kw_only=True)
class Statistics:
    """Sampled acceptance, and error on any output given acceptance, each with a 95% interval.

    `error` is None if no shot was accepted, or if the outputs have no test. `stand_in` is true if a Clifford
    stand-in ran in place of the true gates. `method` says how the figures were obtained. `noise` has the rates that
    were not 0, and is None if the circuit or the device brought its own.

    `test` is "given" if the circuit's outputs are certain without noise, "derived" if qtower added the test that makes
    them so, and otherwise None. Where some detector is random, `outputs` has each output's chance of reading 1.
    `postselected` counts the detectors that reject. With a `decoder`, the error is that of the corrected state, and
    `gaps` has the curve of `gap=True`.

    For a fault-tolerant form on a device, `fidelity` is what its readout shows, as the mean over the outputs. No
    single shot is then right or wrong: `error` is 1 − `fidelity`, and `errors` is the count which that implies. A
    prediction adds `state_error`, the error on any output if a perfect test took the place of the readout.

    >>> import qtower
    >>> result = qtower.simulate("15-to-1", noise=qtower.Noise(p=0.01), shots=100_000, seed=1)
    >>> round(result.acceptance, 2), result.stand_in
    (0.86, False)
    """

    shots: int
    accepted: int
    errors: int
    acceptance: float
    error: float | None
    acceptance_interval: Interval
    error_interval: Interval
    stand_in: bool
    method: str
    form: str | None = None
    seed: int | None = None
    estimated_shots: int = 0
    notes: tuple[str, ...] = ()
    target: str | None = None
    noise: dict[str, float] | None = field(default=None, hash=False)
    backend: str | None = None
    fidelity: float | None = None
    fidelity_interval: Interval | None = None
    output_fidelities: tuple[float, ...] = ()
    output_fidelity_intervals: tuple[Interval, ...] = ()
    state_error: float | None = None
    state_error_interval: Interval | None = None
    engine: str | None = None
    test: str | None = None
    outputs: tuple[OutputChance, ...] = ()
    expectations: tuple[ExpectationValue, ...] = ()
    postselected: int | None = None
    decoder: str | None = None
    gaps: tuple[GapPoint, ...] = ()
    noise_scale: float = 1.0
    over_rotation: float = 0.0


def describe_noise(noise: dict[str, float] | None) -> str:
    if noise is None:
        return "with its own noise"
    return ", ".join(f"{name} = {rate:g}" for name, rate in noise.items()) or "without noise"


def without_outputs(result: Statistics) -> Statistics:
    note = "the circuit has no observable, so it has no error to measure"
    return replace(result, error=None, error_interval=(0.0, 1.0), notes=(*result.notes, note))


def estimate_note(counts: Counts) -> tuple[str, ...]:
    note = (
        f"{counts.estimated:,} shots left too many variables to evaluate exactly; "
        "each added an unbiased estimate, and the intervals allow for that"
    )
    return (note,) if counts.estimated else ()


def statistics(counts: Counts, method: str, stand_in: bool = False) -> Statistics:
    return Statistics(
        shots=counts.shots,
        accepted=counts.accepted,
        errors=counts.errors,
        acceptance=counts.accepted / counts.shots,
        error=counts.errors / counts.accepted if counts.accepted else None,
        acceptance_interval=clopper_pearson(counts.accepted, counts.shots, estimated=counts.estimated),
        error_interval=clopper_pearson(counts.errors, counts.accepted, estimated=counts.estimated),
        stand_in=stand_in,
        method=method,
        estimated_shots=counts.estimated,
        notes=estimate_note(counts),
    )
