"""A factory as a noisy circuit and as a file, and back. Every command can then take a factory as a circuit."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from qtower.circuit.model import Circuit
from qtower.formats.circuits.stim_writer import stim_t_text
from qtower.formats.stored.factories import plan_comment, read_plan
from qtower.synthesis.factory import block_circuit

if TYPE_CHECKING:
    from qtower.prediction.factories.costs import Factory
    from qtower.verification.report import Report
    from qtower.verification.suite import Options


@dataclass(frozen=True, eq=False, repr=False)
class FactoryCircuit(Circuit):
    """The circuit of a factory's last level. From a file, it is what the file holds, right or wrong."""

    factory: "Factory" = field(kw_only=True)


def _joined(circuit: Circuit, factory: "Factory") -> FactoryCircuit:
    return FactoryCircuit(**{item.name: getattr(circuit, item.name) for item in fields(Circuit)}, factory=factory)


def held_factory(target: object) -> "Factory | None":
    """That of a FactoryCircuit or of a result of `cost` or `design`, which are slow to import."""
    found: Any = getattr(getattr(target, "best", target), "factory", target)
    return found if hasattr(found, "_plan") else None


def level_circuits(factory: "Factory") -> list[Circuit]:
    """One block of each level. The inputs of a second level fail as the model says that the first level's do."""
    pairs = zip(factory._plan.levels, factory.levels, strict=True)
    return [block_circuit(level.schedule, cost.rates, f"{level.name} at {level.distances}") for level, cost in pairs]


def factory_circuit(target: object) -> Circuit | None:
    """If the target holds a factory."""
    if isinstance(target, FactoryCircuit):
        return target
    factory = held_factory(target)
    return None if factory is None else _joined(level_circuits(factory)[-1], factory)


def factory_text(factory: "Factory") -> str:
    """The last level as stim-t, with the whole plan in a comment."""
    return f"{plan_comment(factory._plan)}\n{stim_t_text(level_circuits(factory)[-1])}"


def with_factory(circuit: Circuit, text: str, name: str) -> Circuit:
    """A file's circuit, with the factory in its comments if there is one. That is costed afresh."""
    plan = read_plan(text, name)
    if plan is None:
        return circuit
    from qtower.prediction.factories.costs import cost_of

    return _joined(circuit, cost_of(plan))


def verified_factory(circuit: FactoryCircuit, options: "Options") -> "Report":
    """The last level is tested as the circuit has it, and a first level as its plan does."""
    from qtower.verification.factory import verify_factory

    return verify_factory(circuit.factory, [*level_circuits(circuit.factory)[:-1], circuit], options)
