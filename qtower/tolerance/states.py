"""The state that the `verified` form prepares on a code that has no T layer."""

from functools import lru_cache

import numpy as np

from qtower.algebra.phases import gate_level, gate_name
from qtower.codes.code import CSSCode, DiagonalCode, TransversalCode, as_given
from qtower.codes.gates import Gate, all_gates
from qtower.support.limits import MAX_LEVEL

_S_LEVEL, _T_LEVEL = 2, 3
_IDENTITY = Gate(level=_S_LEVEL, t=(), phases={})


class PhasedCode(DiagonalCode):
    """A code with any layer of single-qubit phases: `t` may have even entries, and `output` may be Clifford or empty.

    Nothing is checked here. The finished circuit is proved against `output`.
    """

    def __init__(self, code: CSSCode, gate: Gate) -> None:
        self._set(logicals=code.logicals, stabilizers=code.stabilizers, name=code.name, notes=(), promise=code.promise)
        self._set(level=gate.level, t=np.array(gate.t or [0] * code.n, np.int64), output=gate.phases)

    @property
    def description(self) -> str:
        if not self.output:
            return f"single-qubit phases give {self.name} only Pauli gates, so this prepares plain logical |+>"
        return (
            f"{self.name} has no T layer, so this applies its transversal {gate_name(self.output, 4)} to logical |+>, "
            "in the basis that `gates` lists"
        )


@lru_cache(maxsize=32)
def with_best_gate(code: CSSCode) -> TransversalCode:
    """The code with its own gate. Failing that, with the listed gate of the highest level that has the most terms."""
    if isinstance(code, TransversalCode):
        return code
    given = as_given(code)
    found = all_gates(given, None)
    if found.level == MAX_LEVEL:  # a logical Z acts on one qubit alone, so every angle is a gate
        found = all_gates(given, _T_LEVEL)
    gates = [gate for gate in found.gates if gate_level(gate.phases) >= _S_LEVEL]
    best = max(gates, key=lambda gate: (gate_level(gate.phases), len(gate.phases)), default=_IDENTITY)
    return PhasedCode(given, best)
