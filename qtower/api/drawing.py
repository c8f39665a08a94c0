"""Pictures of codes, circuits, faults and designs."""

from collections.abc import Sequence

import numpy as np

from qtower.api.circuits import compile_circuit
from qtower.api.factory_circuits import held_factory
from qtower.api.targets import Target, as_code, resolve
from qtower.circuit.model import Circuit
from qtower.engines.rare.analysis import Faults
from qtower.pictures.charts import draw_front
from qtower.pictures.circuits import draw_circuit
from qtower.pictures.drawing import Drawing, checked_size
from qtower.pictures.factories import draw_factory, draw_factory_front
from qtower.pictures.faults import draw_faults
from qtower.pictures.matrices import draw_matrix
from qtower.prediction.design import DesignResult
from qtower.support.errors import InputError


def draw(target: Target | Faults, *, form: str | None = None, size: Sequence[float] | None = None) -> Drawing:
    """A code's check matrix with its blocks marked, a circuit (give a Circuit or a `form`), a design front, or Faults.

    A factory is drawn as its floor plan and schedule. `size` is the width and height in inches.

    >>> import qtower
    >>> qtower.draw("49-to-1").save("matrix.png", dpi=300)
    """
    page = checked_size(size)
    if isinstance(target, DesignResult):
        factories = [factory for factory in map(held_factory, target.pareto) if factory is not None]
        if factories:
            return draw_factory_front(factories, target.best.target, page)
        costs, errors, qubits = np.array([[design.cost, design.error, design.qubits] for design in target.pareto]).T
        return draw_front(costs, errors, qubits, ", ".join(target.best.rounds) or "no rounds", target.best.target, page)
    if isinstance(target, Faults):
        if target._map is None:
            raise InputError("these Faults hold no circuit to draw: make them with `qtower.faults`")
        return draw_faults(target, target._map, page)
    found = resolve(target)
    factory = held_factory(found)
    if factory is not None and form is None:
        return draw_factory(factory, page)
    if isinstance(found, Circuit) or form is not None:
        return draw_circuit(compile_circuit(found, form=form), page)
    return draw_matrix(as_code(found), page)
