"""Two-qubit gates on the fake_fez snapshot, beside Qiskit's level-3 transpile of the same form.

Usage: python -m validation.benchmarks.routing

Qiskit's figure is the best of three seeds. It may merge T gates, which qtower may not.
"""

from collections.abc import Iterator

from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeFez

import qtower
from validation.common import finish, machine, table, verdict


def _rows() -> Iterator[list[object]]:
    backend = FakeFez()
    for name, form, most in (("15-to-1", "spacetime", 70), ("15-to-1", "compact", 40), ("31-to-1", "compact", None)):
        circuit = qtower.compile_circuit(name, form=form)
        tries = [
            transpile(qtower.to_qiskit(circuit), backend, optimization_level=3, seed_transpiler=s) for s in range(3)
        ]
        peer = min(routed.count_ops()["cz"] for routed in tries)
        ours = qtower.route(name, backend=backend, form=form).two_qubit_gates
        yield [
            name,
            form,
            circuit.two_qubit_gates,
            ours,
            peer,
            f"{ours / peer:.2f}",
            verdict(ours < peer and ours <= (most or peer)),
        ]


def main() -> None:
    machine()
    finish(table(["Protocol", "Form", "Before routing", "qtower", "Qiskit", "Ratio", "Target"], _rows()))


if __name__ == "__main__":
    main()
