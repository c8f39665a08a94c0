"""What a device's calibration says: which qubits and couplers work, and where a circuit would fail least."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import prod
from typing import TYPE_CHECKING

from qtower.circuit.model import MEASUREMENTS, A, B, Circuit, Op

if TYPE_CHECKING:
    from qiskit.transpiler import CouplingMap, Target
    from rustworkx import PyGraph

DEAD_ERROR = 0.5  # a part that fails this often is no better than a coin. IBM marks a broken gate with 1
_PULSES_PER_PAIR = 2  # one-qubit gates that a two-qubit gate brings with it on each qubit, roughly
_SEARCH_STEPS = 1_000_000

Pair = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Calibration:
    """The working part of a device. Its `coupling` numbers the qubits of its largest connected piece from 0."""

    readout: dict[int, float]  # the error of measuring each working qubit
    couplers: dict[Pair, float]  # the error of each working coupler, with the one-qubit gates around it
    dead_qubits: tuple[int, ...]
    dead_couplers: tuple[Pair, ...]

    @property
    def has_errors(self) -> bool:
        return any(self.readout.values()) or any(self.couplers.values())

    @cached_property
    def largest_piece(self) -> list[int]:
        import rustworkx

        graph: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
        graph.extend_from_edge_list(list(self.couplers))
        pieces = [sorted(piece & self.readout.keys()) for piece in rustworkx.connected_components(graph)]
        return max(pieces, key=len, default=sorted(self.readout)[:1])

    @property
    def is_complete(self) -> bool:
        """Whether every two working qubits are coupled."""
        return 2 * len(self.couplers) == len(self.readout) * (len(self.readout) - 1)

    def embeddings(self, circuit: Circuit, most: int, taken: Collection[int] = ()) -> Iterator[list[int]]:
        """Layouts on which a circuit needs no swap, and which leave the `taken` qubits alone."""
        import rustworkx

        free = [qubit for qubit in self.largest_piece if qubit not in taken]
        index = {qubit: i for i, qubit in enumerate(free)}
        device = _graph(len(free), [(index[a], index[b]) for a, b in self.couplers if a in index and b in index])
        pattern = _graph(circuit.qubits, _pairs(circuit))
        found = rustworkx.vf2_mapping(
            device, pattern, subgraph=True, induced=False, id_order=False, call_limit=_SEARCH_STEPS
        )
        for mapping in islice(found, most):
            yield [free[node] for node in sorted(mapping, key=mapping.__getitem__)]

    def fits(self, circuit: Circuit, layout: Sequence[int]) -> bool:
        """Whether a circuit lies on working qubits and couplers in this layout."""
        pairs = {_sorted_pair(layout[a], layout[b]) for a, b in _pairs(circuit)}
        return set(layout) <= set(self.largest_piece) and pairs <= self.couplers.keys()

    @cached_property
    def coupling(self) -> "CouplingMap":
        from qiskit.transpiler import CouplingMap

        index = {qubit: i for i, qubit in enumerate(self.largest_piece)}
        pairs = [(index[a], index[b]) for a, b in self.couplers if a in index]
        return CouplingMap(sorted(pairs + [(b, a) for a, b in pairs]))

    @cached_property
    def _scoring_target(self) -> "Target":
        """The working qubits, numbered from 0, with one error for each qubit and one for each coupler."""
        from qiskit.circuit.library import CZGate, Measure
        from qiskit.transpiler import InstructionProperties, Target

        index = {qubit: i for i, qubit in enumerate(self.readout)}
        target = Target(num_qubits=len(index))
        target.add_instruction(
            Measure(), {(index[q],): InstructionProperties(error=e) for q, e in self.readout.items()}
        )
        pairs = {(index[a], index[b]): InstructionProperties(error=e) for (a, b), e in self.couplers.items()}
        target.add_instruction(CZGate(), pairs)
        return target

    def failure(self, circuit: Circuit, layout: list[int]) -> float:
        """The chance of any fault, if qubit i of a circuit that needs no swap is device qubit layout[i]."""
        errors = [self.readout[layout[qubit]] for qubit in _measured(circuit)]
        errors += [self.couplers[_sorted_pair(layout[a], layout[b])] for a, b in _pairs(circuit)]
        return 1 - prod(1 - error for error in errors)

    def quietest_layout(self, circuit: Circuit, layout: list[int]) -> list[int]:
        """The layout with the least error that a search finds, given one on which the circuit needs no swap."""
        from qiskit import QuantumCircuit
        from qiskit.transpiler.passes import VF2Layout

        outline = QuantumCircuit(circuit.qubits, 1)
        for a, b in _pairs(circuit):
            outline.cz(a, b)
        for qubit in _measured(circuit):
            outline.measure(qubit, 0)
        search = VF2Layout(target=self._scoring_target, seed=-1, call_limit=_SEARCH_STEPS, max_trials=0)
        search(outline)
        if (found := search.property_set["layout"]) is None:
            return layout
        working = list(self.readout)
        moved = [working[found[qubit]] for qubit in outline.qubits]
        return min(layout, moved, key=lambda choice: self.failure(circuit, choice))


def _graph(size: int, edges: list[Pair]) -> "PyGraph[None, None]":
    import rustworkx

    graph: PyGraph[None, None] = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from([None] * size)
    graph.add_edges_from_no_data(edges)
    return graph


def _sorted_pair(a: int, b: int) -> Pair:
    return min(a, b), max(a, b)


def _pairs(circuit: Circuit) -> list[Pair]:
    return [(a, b) for a, b in circuit.table[circuit.where(Op.CX, Op.CZ)][:, [A, B]].tolist()]


def _measured(circuit: Circuit) -> list[int]:
    return list(circuit.table[circuit.where(*MEASUREMENTS), A].tolist())


def read_calibration(target: "Target") -> Calibration | None:
    """None for a simulator, on which every pair of qubits is coupled and none is dead.

    A qubit or coupler is dead if any gate on it is, since Qiskit may pick any of them.
    """
    from qiskit.circuit import Gate
    from qiskit.transpiler import CouplingMap

    readout: dict[int, float] = {}
    worst: dict[tuple[int, ...], float] = {}
    for name in target.operation_names:
        for qubits, properties in target[name].items():
            if qubits is None or properties is None or properties.error is None:
                continue
            if name == "measure":
                readout[qubits[0]] = properties.error
            elif name == "reset" or isinstance(target.operation_from_name(name), Gate):
                place = tuple(sorted(qubits))
                worst[place] = max(worst.get(place, 0.0), properties.error)
    everything = range(target.num_qubits or 0)
    dead = {q for q in everything if max(readout.get(q, 0.0), worst.get((q,), 0.0)) >= DEAD_ERROR}
    coupling = target.build_coupling_map()
    if coupling is None:
        if not dead:
            return None
        coupling = CouplingMap.from_full(target.num_qubits)
    couplers, dead_couplers = {}, []
    for a, b in sorted({_sorted_pair(*edge) for edge in coupling.get_edges()}):
        error = worst.get((a, b), 0.0)
        if error >= DEAD_ERROR:
            dead_couplers.append((a, b))
        elif a not in dead and b not in dead:
            pulses = (1 - worst.get((a,), 0.0)) * (1 - worst.get((b,), 0.0))
            couplers[a, b] = 1 - (1 - error) * pulses**_PULSES_PER_PAIR
    working = {qubit: readout.get(qubit, 0.0) for qubit in everything if qubit not in dead}
    return Calibration(working, couplers, tuple(sorted(dead)), tuple(dead_couplers))
