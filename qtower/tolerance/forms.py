"""The two fault-tolerant forms. Each is found by search, and then certified from the finished circuit alone."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from qtower.circuit.model import Circuit
from qtower.circuit.noise import Noise, add_noise
from qtower.circuit.parity import parity_table
from qtower.codes.code import CSSCode, TransversalCode, require_divisible
from qtower.codes.distance import x_distance, z_distance
from qtower.engines.rare.distance import FULL_WORK, bounds_of, describe_bounds, fault_series
from qtower.protocols.protocol import require_measurable
from qtower.support.errors import require_choice, require_range
from qtower.support.limits import MAX_LEVEL, MAX_SEED, require_at_most
from qtower.tolerance.finishing import preparation_of, with_perfect_end, with_reused_qubits
from qtower.tolerance.planning import CULTIVATION, MAX_FAULT_DISTANCE, VERIFIED, search_for
from qtower.tolerance.states import PhasedCode, with_best_gate

TOLERANT_FORMS = (CULTIVATION, VERIFIED)
MAX_BLOCK_QUBITS = 64
_PRODUCT_DISTANCE = 2  # the routine measures a product over the inputs, so two faulty inputs pass it
EVERYWHERE = Noise(p_uniform=0.001)


@dataclass(frozen=True, eq=False)
class TolerantCircuit:
    """A noiseless circuit that was searched for at fault distance `asked`, with `work` lookups.

    With a fault allowed at every location and with the true gates, no set of fewer than `lower` faults gives an
    accepted error, and a set of `upper` does. `upper` is None if no such set was seen.
    """

    circuit: Circuit
    asked: int
    lower: int
    upper: int | None
    work: int
    notes: tuple[str, ...]

    @property
    def reached(self) -> bool:
        return self.lower >= self.asked

    @property
    def verdict(self) -> str:
        found = describe_bounds(self.lower, self.upper)
        if self.reached:
            return f"the fault distance is {found}, with the true gates and a perfect last round of checks"
        return f"{self.circuit.name} misses fault distance {self.asked}: that of the best circuit found is {found}"


def certified_distance(circuit: Circuit) -> tuple[int, int | None]:
    """Bounds on the fault distance of a noiseless circuit. Its checks and outputs are proved certain first."""
    table = parity_table(add_noise(circuit, EVERYWHERE))
    if table.readings.any():
        raise RuntimeError(f"{circuit.name} failed its proof: a check or output reads 1 without noise")
    series = fault_series(table)
    while bounds_of(series).upper is None and series.listed < MAX_FAULT_DISTANCE and series.list_next(FULL_WORK):
        pass
    if bounds_of(series).upper is None:
        series.seek_witness()
    bounds = bounds_of(series)
    if bounds.lower is None:
        raise RuntimeError(f"{circuit.name} failed its proof: no fault can reach its outputs")
    return bounds.lower, bounds.upper


def suitable(code: CSSCode, form: str) -> TransversalCode:
    """The code with the gate that this form uses."""
    require_at_most(f"qubits in a block of the {form} form", code.n, MAX_BLOCK_QUBITS)
    if form == VERIFIED:
        return with_best_gate(code)
    inner = require_divisible(code)
    require_measurable(inner)
    require_at_most("the level of a cultivated state", inner.level + 1, MAX_LEVEL, "choose a lower --level")
    return inner


def _ceiling(code: TransversalCode, form: str) -> tuple[int, str]:
    """The most that a search aims for, and why, unless that is simply the code's distance."""
    z = z_distance(code)
    is_plain = isinstance(code, PhasedCode) and not code.output  # a logical X does |+> no harm
    distance = z.lower if is_plain else min(z.lower, x_distance(code, z).lower)
    if form == CULTIVATION and code.k > 1 and distance > _PRODUCT_DISTANCE:
        return _PRODUCT_DISTANCE, f"cultivation measures a product over {code.k} inputs, so two faulty inputs pass"
    if distance > MAX_FAULT_DISTANCE:
        return MAX_FAULT_DISTANCE, f"the search aims no higher than {MAX_FAULT_DISTANCE}"
    return distance, ""


class Aim(NamedTuple):
    """What a search is to build. `distance` is the one `asked` for, or as much of it as can be had."""

    code: TransversalCode
    form: str
    distance: int
    seed: int
    asked: int
    notes: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.code.name}, {self.form}"

    def tested(self, preparation: Circuit) -> Circuit:
        return with_perfect_end(preparation, self.code, is_cultivated=self.form == CULTIVATION)

    def certified(self, preparation: Circuit, work: int) -> TolerantCircuit:
        """The preparation, with the bounds that it has with its perfect round and test."""
        lower, upper = certified_distance(self.tested(preparation))
        return TolerantCircuit(preparation, self.asked, lower, upper, work, self.notes)


def aim_for(code: CSSCode, form: str, fault_distance: int | None, seed: int) -> Aim:
    """The distance is the code's by default, as far as the limit."""
    require_choice("fault-tolerant form", form, TOLERANT_FORMS)
    seed = require_range("the seed", seed, 0, MAX_SEED)
    if fault_distance is not None:
        fault_distance = require_range("the fault distance", fault_distance, 1, MAX_FAULT_DISTANCE)
    gated = suitable(code, form)
    ceiling, reason = _ceiling(gated, form)
    asked = fault_distance or ceiling
    notes: tuple[str, ...] = (gated.description,) if isinstance(gated, PhasedCode) else ()
    if asked > ceiling or (reason and fault_distance is None):
        notes += (f"the search aimed at fault distance {ceiling}: {reason or f'that is the distance of {code.name}'}",)
    return Aim(gated, form, min(asked, ceiling), seed, asked, notes)


@lru_cache(maxsize=32)
def built(aim: Aim) -> TolerantCircuit:
    """With any pair of qubits coupled, and without the perfect end. Column j of the code is on qubit j."""
    rules, draft, work = search_for(aim.code, aim.form, aim.distance, aim.seed)
    preparation = preparation_of(rules, with_reused_qubits(draft, aim.code.n), aim.name)
    return aim.certified(preparation, work)


def tolerant_circuit(
    code: CSSCode, form: str, *, fault_distance: int | None = None, keep_outputs: bool = False, seed: int = 0
) -> TolerantCircuit:
    """The best circuit found, even if it misses the distance. `keep_outputs` leaves out the perfect round and test."""
    aim = aim_for(code, form, fault_distance, seed)
    result = built(aim)
    return result if keep_outputs else replace(result, circuit=aim.tested(result.circuit))
