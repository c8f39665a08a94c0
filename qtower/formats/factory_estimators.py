"""A costed factory as resource estimators want it: for Qualtran, and for Microsoft's `qdk.qre`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import ceil
from typing import Any, NamedTuple

from qtower.formats.estimators import qualtran_base
from qtower.support.errors import InputError
from qtower.surface.rates import ErrorLaw


class Figures(NamedTuple):
    """One accepted run takes `cycles` and gives `outputs` states of the kind `output`, each with this `error`."""

    output: str
    outputs: int
    qubits: int
    cycles: float
    error: float


def _qualtran_law(model: Any) -> ErrorLaw:
    """Qualtran's law has the form of ours, and does not show its constants. Two distances give them."""
    if not model.physical_error > 0:
        raise InputError(f"the physical error rate must be above 0, not {model.physical_error}")
    ratio = model(3) / model(1)
    return ErrorLaw(model.physical_error, threshold=model.physical_error / ratio, prefactor=model(1) / ratio)


def qualtran_factory(name: str, own: Figures, figures_under: Callable[[ErrorLaw], Figures]) -> Any:
    """Like Qualtran's own factories, it takes its error law from the model that uses it."""
    figures = cache(figures_under)

    def states_needed(gates: Any) -> Any:
        if own.output == "t":
            return gates.total_t_count()
        counts = gates.total_t_and_ccz_count()
        if counts["n_t"]:
            raise InputError(f"{name} gives CCZ states, and the algorithm needs {counts['n_t']} T states too")
        return counts["n_ccz"]

    class Factory(qualtran_base()):  # type: ignore[misc]
        def n_physical_qubits(self) -> int:
            return own.qubits

        def n_cycles(self, n_logical_gates: Any, logical_error_model: Any) -> int:
            runs = ceil(states_needed(n_logical_gates) / own.outputs)
            return ceil(float(runs * figures(_qualtran_law(logical_error_model)).cycles))

        def factory_error(self, n_logical_gates: Any, logical_error_model: Any) -> float:
            return float(states_needed(n_logical_gates) * figures(_qualtran_law(logical_error_model)).error)

        def __repr__(self) -> str:
            return f"<MagicStateFactory {name}>"

    return Factory()


def qre_query(factories: Sequence[Figures], p: float) -> Any:
    """It applies to an architecture whose gates fail at `p` or less. The estimator picks one T and one CCZ factory.

    Time and space are counted as the QDK's `Litinski19Factory` counts them, so that the two can be compared.
    """
    try:
        from qdk.qre import LOGICAL, ConstraintBound, ISARequirements, ISATransform, constraint
        from qdk.qre.instruction_ids import CCZ, CNOT, MEAS_Z, H, T
    except ImportError as error:
        raise InputError("this needs the QDK with `qdk.qre`: install qtower with its `estimators` extra") from error

    @dataclass
    class QtowerFactory(ISATransform):  # type: ignore[misc]
        @staticmethod
        def required_isa() -> Any:
            arities = {T: 1, H: 1, CNOT: 2, MEAS_Z: 1}
            bound = ConstraintBound.le(p)
            return ISARequirements(*(constraint(gate, arity=size, error_rate=bound) for gate, size in arities.items()))

        def provided_isa(self, impl_isa: Any, ctx: Any) -> Iterator[Any]:
            cnot, h, measurement, t = (impl_isa[gate] for gate in (CNOT, H, MEAS_Z, T))
            cycle_time = 4 * cnot.expect_time() + h.expect_time() + measurement.expect_time()
            by_kind: dict[str, list[int]] = {}
            for factory in factories:
                node = ctx.add_instruction(
                    T if factory.output == "t" else CCZ,
                    arity=1 if factory.output == "t" else 3,
                    encoding=LOGICAL,
                    space=ceil(factory.qubits / factory.outputs),
                    time=ceil(cycle_time * factory.cycles),
                    error_rate=factory.error,
                    transform=self,
                    source=[cnot, h, measurement, t],
                )
                by_kind.setdefault(factory.output, []).append(node)
            for nodes in product(*by_kind.values()):
                yield ctx.make_isa(*nodes)

    return QtowerFactory.q()
