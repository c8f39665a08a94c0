"""The error model as a file for stim's tools."""

from functools import reduce
from operator import xor

from qtower.engines.decoding.correction import Correctable
from qtower.engines.decoding.graph import matching_graph
from qtower.engines.decoding.model import error_model
from qtower.support.files import one_line


def dem_text(correctable: Correctable) -> str:
    """The errors are split into edges where they can be, as matchers expect."""
    model = error_model(correctable)
    graph = matching_graph(model.errors, {}, model.checks)
    edges = {reduce(xor, parts): parts for _, parts in graph.split}
    lines = [f"# qtower: the detector error model of {one_line(correctable.circuit.name)}, with the true gates"]
    if correctable.derived is not None:
        lines.append(f"# The outputs are those of a derived test of {correctable.derived.state}.")
    if model.logical_zs:
        lines.append(
            f"# The observables from L{model.outputs} on are logical Zs. Their prediction is an X frame, which must "
            "act before the test."
        )
    if not model.is_exact:
        lines.append("# What a fault does on reaching a rotation was estimated from draws.")
    errors = ((chance, edges.get(symptom, [symptom])) for symptom, chance in sorted(model.errors.items()))
    return "\n".join([*lines, model.text(errors)])
