"""A protocol as resource estimators want it: a unit for Microsoft's QDK, and a Qualtran factory."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from qtower.support.errors import InputError

TILES_PER_QUBIT = 2
CYCLES_PER_LAYER = 2
ASSUMPTIONS = (
    f"Space: the compact circuit, reusing qubits where it can, with {TILES_PER_QUBIT} surface-code tiles a qubit "
    f"(one for routing). Time: {CYCLES_PER_LAYER} logical cycles for each layer of gates, as in lattice surgery. "
    "Clifford errors: each gate, preparation, measurement and wait fails at the logical rate of its cycles, to "
    "first order. Input T states are ready when needed. QDK 1.33 can hang on a factory with 1,000 units in one "
    'round: if it does, give it "constraints": {"maxDistillationRounds": 2}.'
)


@dataclass(frozen=True, kw_only=True)
class Unit:
    """One run of a protocol on logical qubits. The slopes multiply the error rate of one logical cycle."""

    name: str
    inputs: int
    outputs: int
    tiles: int
    cycles: int
    error_terms: dict[int, int]  # weight to count, for the worst output
    rejection_slope: float
    error_slope: float
    exact: Callable[[float], tuple[float, float]]  # p to acceptance and the worst error per output


def _number(value: float) -> str:
    return np.format_float_positional(float(f"{value:.12g}"), trim="0")


def qdk_unit(unit: Unit) -> dict[str, Any]:
    """An entry for the estimator's `distillationUnitSpecifications`."""
    odds = "(inputErrorRate / (1.0 - inputErrorRate))"
    terms = [f"{_number(count)} * {odds} ^ {weight}" for weight, count in unit.error_terms.items() if count]
    clean = f"(1.0 - inputErrorRate) ^ {unit.inputs} * (1.0 - cliffordErrorRate) ^ {ceil(unit.rejection_slope)}"
    return {
        "displayName": unit.name,
        "numInputTs": unit.inputs,
        "numOutputTs": unit.outputs,
        "failureProbabilityFormula": f"1.0 - {clean}",
        "outputErrorRateFormula": " + ".join([*terms, f"{_number(unit.error_slope)} * cliffordErrorRate"]),
        "logicalQubitSpecification": {"numUnitQubits": unit.tiles, "durationInQubitCycleTime": unit.cycles},
    }


def qualtran_base() -> Any:
    try:
        from qualtran.surface_code import MagicStateFactory
    except ImportError as error:
        raise InputError("this needs Qualtran: install qtower with its `estimators` extra") from error
    return MagicStateFactory


def qualtran_factory(unit: Unit, code_distance: int, input_error: float | None) -> Any:
    def per_run(model: Any) -> tuple[float, float]:
        """Acceptance and error per output. Qualtran's logical rate is for one round, and a cycle is d rounds."""
        acceptance, error = unit.exact(model.physical_error if input_error is None else input_error)
        rate = min(1.0, code_distance * model(code_distance))
        return acceptance * (1 - rate) ** unit.rejection_slope, min(1.0, error + unit.error_slope * rate)

    class Factory(qualtran_base()):  # type: ignore[misc]
        def n_physical_qubits(self) -> int:
            return unit.tiles * 2 * code_distance**2

        def n_cycles(self, n_logical_gates: Any, logical_error_model: Any) -> int:
            acceptance, _ = per_run(logical_error_model)
            if acceptance == 0:
                raise InputError(f"at distance {code_distance} and this error rate, {unit.name} never accepts")
            runs = ceil(n_logical_gates.total_t_count() / unit.outputs)
            return ceil(float(runs * unit.cycles * code_distance / acceptance))

        def factory_error(self, n_logical_gates: Any, logical_error_model: Any) -> float:
            _, error = per_run(logical_error_model)
            return float(n_logical_gates.total_t_count() * error)

        def __repr__(self) -> str:
            return f"<MagicStateFactory {unit.name} at distance {code_distance}>"

    return Factory()
