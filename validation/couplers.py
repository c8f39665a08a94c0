"""The search on a device's couplers, beside the best published circuits on a grid.

Usage: python -m validation.couplers [grid] [fez] [color]

The default is all three. Times are of one core, and include the search for any connectivity that each starts from.
"""

import sys
import time
from collections.abc import Iterator

import qtower
from qtower.api.devices import tolerant_circuit_on
from validation.common import finish, machine, table, verdict
from validation.tolerance import Target, measured

# To beat each of cultivation_d3, hirano_d3 and repaired_d3 in every column. The last has no target.
_ON_A_GRID = {
    "grid": ("grid:6,6", Target("steane", "cultivation", 3, 300, 0, cnots=80, acceptance=0.73, error=4.6e-7)),
    "color": ("grid:14,14", Target("color:5", "cultivation", 5, 5400, 0)),
}
_ON_FEZ = (("h-code:2", 2, 50), ("steane", 3, 280))  # with the fault distance, and the most CZ gates


def _grid_rows(parts: list[str]) -> Iterator[list[object]]:
    for backend, target in (_ON_A_GRID[part] for part in parts if part in _ON_A_GRID):
        began, code = time.process_time(), qtower.load(target.code)
        result = tolerant_circuit_on(code, target.form, backend, fault_distance=None, keep_outputs=False, seed=0)
        seconds, cnots = time.process_time() - began, result.circuit.two_qubit_gates
        acceptance, error = measured(result.circuit, precision=0.03)
        ok = result.lower >= target.distance and seconds < target.seconds
        figures = [result.lower, cnots, f"{acceptance:.3g}", f"{error:.1e}", f"{seconds:.0f}"]
        yield [target.code, backend, *figures, verdict(ok and target.is_met_by(cnots, acceptance, error))]


def _fez_rows() -> Iterator[list[object]]:
    for name, distance, most in _ON_FEZ:
        began = time.process_time()
        routed = qtower.route(name, backend="fake_fez", form="cultivation")
        figures: list[object] = [routed.fault_distance, routed.readout_order, routed.two_qubit_gates]
        figures.append(f"{time.process_time() - began:.0f}")
        for idle in (False, True):
            found = qtower.simulate(routed, backend="fake_fez", idle=idle, shots=2_000_000, seed=1)
            figures += [f"{found.acceptance:.2f}", f"{found.state_error:.1e}"]
        yield [name, *figures, verdict(routed.fault_distance == distance and routed.two_qubit_gates <= most)]


def main() -> None:
    machine()
    parts = sys.argv[1:] or ["grid", "fez", "color"]
    headers = ["Code", "Backend", "Fault distance", "CNOTs", "Acceptance", "Error", "Seconds", "Target"]
    tables = [table(headers, _grid_rows(parts))]
    if "fez" in parts:
        headers = ["Code", "Fault distance", "Readout order", "CZ gates", "Seconds", "Acceptance", "State error"]
        tables.append(table([*headers, "Acceptance, idling", "State error, idling", "Target"], _fez_rows()))
    finish(*tables)


if __name__ == "__main__":
    main()
