"""Two-qubit gates on the fake_fez snapshot, beside Qiskit's level-3 transpile of the same form.

Usage: python -m validation.benchmarks.routing

Qiskit's figure is the best of three seeds. It may merge T gates, which qtower may not. The second table
shows why there are two routers: each is given a circuit of fault distance 1, and one with a distance to keep.
"""

from collections.abc import Iterator
from dataclasses import replace

from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeFez

import qtower
from qtower.hardware.devices.backends import resolve_device
from qtower.hardware.readout.judging import Protection
from qtower.hardware.readout.own_test import followed, parts_of
from qtower.hardware.routing.careful import Router
from qtower.hardware.routing.swaps import placed_by_swaps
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


def _router_rows() -> Iterator[list[object]]:
    device = resolve_device("fake_fez")
    for name, form, better in (("15-to-1", "spacetime", "swaps"), ("h-code:2", "cultivation", "moves")):
        parts = parts_of(qtower.compile_circuit(name, form=form))
        marked = replace(parts.body, labels=())
        by_swaps, _ = placed_by_swaps(followed(marked, parts.test), device, 0)
        by_moves = parts.tested(Router(device, 0, Protection(0, 0), None).best(marked).circuit)
        found = {
            router: (qtower.faults(circuit).distance or 0, circuit.two_qubit_gates)
            for router, circuit in (("swaps", parts.with_detectors(by_swaps)), ("moves", by_moves))
        }
        winner = max(found, key=lambda router: (found[router][0], -found[router][1]))
        yield [name, form, *found["swaps"], *found["moves"], verdict(winner == better)]


def main() -> None:
    machine()
    counts = table(["Protocol", "Form", "Before routing", "qtower", "Qiskit", "Ratio", "Target"], _rows())
    headers = ["Target", "Form", "`swaps`: fault distance", "Gates", "`moves`: fault distance", "Gates", "Verdict"]
    finish(counts, table(headers, _router_rows()))


if __name__ == "__main__":
    main()
