"""Protocols and factories for resource estimators."""

from dataclasses import replace
from typing import Any

import numpy as np

from qtower.api.factory_circuits import held_factory
from qtower.api.targets import Target, load, resolve
from qtower.circuit.noise import Noise, add_noise, layers
from qtower.circuit.parity import parity_table
from qtower.codes.code import DiagonalCode, require_gate
from qtower.engines.rare.budget import single_fault_slopes
from qtower.formats import estimators, factory_estimators
from qtower.prediction.factories.costs import MODEL, Factory, cost_of
from qtower.prediction.model import build_model
from qtower.prediction.predict import lightest_counts
from qtower.support.errors import InputError, require_probability, require_range
from qtower.synthesis.compact import can_reuse_qubits
from qtower.synthesis.forms import compile_form


def _unit(target: Target) -> estimators.Unit:
    code = require_gate(load(target))
    if isinstance(code, DiagonalCode):
        raise InputError(f"resource estimators take factories of T states, and {code.name} gives another state")
    if code.level != 3:
        raise InputError(
            f"resource estimators count T states, which are level 3, and {code.name} is at level {code.level}"
        )
    model = build_model(code.stabilizers, code.logicals)
    terms = [lightest_counts(model, output) for output in model.distinct.tolist()]
    circuit = compile_form(code, "compact", reuse_qubits=can_reuse_qubits(code))
    marker = 1e-3  # any rate will do: the slopes do not depend on it
    noisy = add_noise(circuit, Noise(p_gate=marker, p_prep=marker, p_measure=marker, p_idle=marker))
    rejection, error = single_fault_slopes(parity_table(noisy))

    def exact(p: float) -> tuple[float, float]:
        rates = np.array([[require_probability("the input error", p)]])
        acceptance, _ = model.probabilities(rates)
        return float(acceptance[0]), float(model.error_per_output(rates).max())

    return estimators.Unit(
        name=code.name,
        inputs=code.n,
        outputs=code.k,
        tiles=estimators.TILES_PER_QUBIT * circuit.qubits,
        cycles=estimators.CYCLES_PER_LAYER * int(layers(circuit).max() + 1),
        error_terms=max(terms, key=lambda counts: (-min(counts), *counts.values())),
        rejection_slope=estimators.CYCLES_PER_LAYER * rejection,
        error_slope=estimators.CYCLES_PER_LAYER * error,
        exact=exact,
    )


def qdk_unit(target: Target) -> dict[str, Any]:
    """A level-3 protocol as one entry of the QDK estimator's `distillationUnitSpecifications`.

    docs/estimators.md says what is assumed about time and space.

    >>> import qtower
    >>> unit = qtower.qdk_unit("15-to-1")
    >>> unit["numInputTs"], unit["outputErrorRateFormula"][:6]
    (15, '35.0 *')
    """
    return estimators.qdk_unit(_unit(target))


def _factory_in(target: Target) -> Factory | None:
    return held_factory(target) or held_factory(resolve(target))


def _figures(factory: Factory) -> factory_estimators.Figures:
    return factory_estimators.Figures(factory.output, factory.outputs, factory.qubits, factory.cycles, factory.error)


def qualtran_factory(target: Target, *, code_distance: int | None = None, input_error: float | None = None) -> Any:
    """A Qualtran MagicStateFactory, from a result of `cost` or `design`, or from a bare protocol. Needs qualtran.

    A costed factory keeps its layout, and is costed afresh under the error law of Qualtran's model. A bare level-3
    protocol has no layout, and needs a `code_distance`. Its input T states fail at `input_error`, or by default at
    the physical error rate of Qualtran's model. docs/estimators.md says what is assumed about its time and space.

    >>> import qtower
    >>> qtower.qualtran_factory("15-to-1", code_distance=15).n_physical_qubits()
    4500
    """
    factory = _factory_in(target)
    if factory is None:
        if code_distance is None:
            raise InputError("a bare protocol needs a code_distance; or lay it out first, with `qtower.cost`")
        distance = require_range("the code distance", code_distance, 1, 1000)
        return estimators.qualtran_factory(_unit(target), distance, input_error)
    if code_distance is not None or input_error is not None:
        raise InputError(f"the factory {factory.name} has its own distances and inputs: give those to `qtower.cost`")
    return factory_estimators.qualtran_factory(
        f"{factory.name}, {MODEL}", _figures(factory), lambda law: _figures(cost_of(replace(factory._plan, law=law)))
    )


def qre_factory(*targets: Target) -> Any:
    """Results of `cost` or `design` as a query for the QDK's `qdk.qre`, in the place of `Litinski19Factory.q()`.

    The estimator chooses among them, and among all the designs of a front. The query applies only to an
    architecture whose gates fail no more often than the lowest p of these factories. Needs qdk.

    >>> import qtower
    >>> from qdk.qre.models import SurfaceCode
    >>> query = SurfaceCode.q() * qtower.qre_factory(qtower.cost("15-to-1", p=1e-4, distances=[9, 3, 3]))
    """
    factories = []
    for target in targets:
        for member in getattr(target, "pareto", [target]):
            factory = _factory_in(member)
            if factory is None:
                raise InputError("qre_factory takes what `cost` gives, or `design` when it minimizes volume or qubits")
            factories.append(factory)
    if not factories:
        raise InputError("qre_factory needs at least one factory")
    return factory_estimators.qre_query(list(map(_figures, factories)), min(factory.p for factory in factories))
