"""The fault distance: the fewest faults that can give an accepted error."""

from dataclasses import dataclass

from qtower.circuit.parity import ParityTable
from qtower.engines.phase.events import noise_events
from qtower.engines.phase.tables import build_model
from qtower.engines.rare.series import Series
from qtower.engines.rare.sums import Example
from qtower.engines.rare.weights import distinct_events

FULL_WORK = 5e8  # for one order; about ten seconds of one core
QUICK_WORK = 5e7


@dataclass(frozen=True)
class Bounds:
    """No set of fewer than `lower` faults is harmful, and the `witness` is. `lower` is None if none is at all."""

    lower: int | None
    witness: Example | None

    @property
    def upper(self) -> int | None:
        return None if self.witness is None else len(self.witness.kinds)

    @property
    def value(self) -> int | None:
        return self.lower if self.lower == self.upper else None


def describe_bounds(lower: int | None, upper: int | None) -> str:
    if lower is None:
        return "none, since no set of faults gives an accepted error"
    if lower == upper:
        return f"{lower} (exact)"
    return f"at least {lower} (bounded)" if upper is None else f"from {lower} to {upper} (bounded)"


def fault_series(table: ParityTable, seed: int = 0, workers: int = 1, memory: int | None = None) -> Series:
    """The series of a circuit in which every outcome of its noise counts as a fault, however likely."""
    return Series(build_model(table, noise_events(table.circuit)), seed, workers, memory)


def bounds_of(series: Series) -> Bounds:
    """From the orders listed and drawn so far."""
    witness = next((part.example for part in series.sums if part.example), None)
    doubtful = next((part.order for part in series.sums[: series.listed] if part.harmful or part.inexact), None)
    if doubtful is None and series.is_complete:
        return Bounds(None, None)
    return Bounds(series.listed if doubtful is None else doubtful, witness)


def quick_bounds(table: ParityTable, work: float = QUICK_WORK) -> Bounds:
    """By listing alone."""
    series = fault_series(table)
    series.list_orders(work, 0)
    return bounds_of(series)


def witness_events(series: Series, witness: Example) -> list[int]:
    """The likeliest events of a harmful set, in the order of the circuit."""
    events = series.orders.model.events
    return sorted(distinct_events(series.kinds, events.sites, events.rates, witness.kinds))
