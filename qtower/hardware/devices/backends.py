"""Devices: a Qiskit backend, a coupling map, or the name of either."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from qtower.hardware.devices.calibration import Calibration, read_calibration
from qtower.support.errors import InputError, require_range, suggestion
from qtower.support.files import exists, parse_json, read_text

if TYPE_CHECKING:
    from qiskit.transpiler import Target

_PATCH_TRIALS = 60
MAX_DEVICE_QUBITS = 5000
_SHAPES = {"line:N": "from_line", "ring:N": "from_ring", "grid:R,C": "from_grid", "full:N": "from_full"}


@dataclass(frozen=True)
class Device:
    name: str
    target: "Target"

    @cached_property
    def calibration(self) -> Calibration | None:
        return read_calibration(self.target)

    @property
    def dead_parts(self) -> str:
        """What routing leaves out, in words, or nothing."""
        if self.calibration is None:
            return ""
        counts = {"qubit": len(self.calibration.dead_qubits), "coupler": len(self.calibration.dead_couplers)}
        return " and ".join(f"{n} dead {part}{'' if n == 1 else 's'}" for part, n in counts.items() if n)

    @property
    def can_reset(self) -> bool:
        return "reset" in self.target

    @property
    def room(self) -> int:
        """The most qubits that a circuit can have."""
        if self.calibration is not None:
            return len(self.calibration.largest_piece)
        return int(self.target.num_qubits or MAX_DEVICE_QUBITS)

    def require_room(self, qubits: int) -> None:
        if self.target.num_qubits and qubits > self.target.num_qubits:
            raise InputError(f"it needs {qubits} qubits and {self.name} has {self.target.num_qubits}")
        if self.calibration is not None and qubits > (room := len(self.calibration.largest_piece)):
            cause = f" once its {self.dead_parts} are left out" if self.dead_parts else ""
            raise InputError(f"it needs {qubits} connected qubits and {self.name} has {room}{cause}")

    def patches(self, size: int, rng: np.random.Generator) -> list[list[tuple[int, int]]]:
        """Connected, working pieces of the device with `size` qubits, of different shapes and the tightest first."""
        import rustworkx

        if self.calibration is None or not 1 < size <= len(self.calibration.largest_piece):
            return []
        coupling = self.calibration.coupling
        graph, shapes = coupling.graph.to_undirected(multigraph=False), {}
        for start in rng.integers(coupling.size(), size=_PATCH_TRIALS).tolist():
            chosen = [start]
            while len(chosen) < size:
                rim = sorted(n for q in chosen for n in graph.neighbors(q) if n not in chosen)
                chosen.append(rim[rng.integers(len(rim))])
            piece = graph.subgraph(chosen)
            shapes[float(rustworkx.distance_matrix(piece).sum())] = sorted(piece.edge_list())
        return [shapes[spread] for spread in sorted(shapes)]


def _from_edges(edges: object, name: str) -> Device:
    """A bare coupling map gets cx both ways, rz, sx, x, measure and reset."""
    from qiskit.transpiler import CouplingMap, Target

    if isinstance(edges, np.ndarray):
        edges = edges.tolist()
    if (
        not isinstance(edges, list | tuple)
        or not edges
        or not all(isinstance(e, list | tuple) and len(e) == 2 for e in edges)
    ):
        raise InputError(f"{name} must be a Qiskit backend, or a coupling map such as [[0, 1], [1, 2]]")
    pairs = [tuple(require_range(f"a qubit of {name}", q, 0, MAX_DEVICE_QUBITS - 1) for q in edge) for edge in edges]
    for pair in pairs:
        if pair[0] == pair[1]:
            raise InputError(f"{name} couples qubit {pair[0]} to itself")
    coupling = CouplingMap(sorted({*pairs, *(pair[::-1] for pair in pairs)}))
    return Device(name, Target.from_configuration(["cx", "rz", "sx", "x", "measure", "reset"], coupling_map=coupling))


def _snapshot(name: str) -> object:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError as error:
        raise InputError(f"{name} needs qiskit-ibm-runtime: install qtower with its `ibm` extra") from error
    known = {cls.backend_name: cls for cls in vars(fake_provider).values() if getattr(cls, "backend_name", None)}
    if name not in known:
        raise InputError(f"qiskit-ibm-runtime has no snapshot {name!r}{suggestion(name, known)}")
    return known[name]()


def _named(name: str) -> object:
    from qiskit.transpiler import CouplingMap

    family, _, given = name.partition(":")
    for pattern, maker in _SHAPES.items():
        if pattern.startswith(f"{family}:"):
            if not re.fullmatch(re.sub("[A-Z]", "[0-9]{1,4}", pattern), name):
                raise InputError(f"{name!r} should be written {pattern}, with whole numbers")
            sizes = [int(size) for size in given.split(",")]
            require_range(f"the qubits of {name}", prod(sizes), 3, 200 if family == "full" else MAX_DEVICE_QUBITS)
            return getattr(CouplingMap, maker)(*sizes)
    if exists(name):
        content = parse_json(read_text(name), name)
        return content.get("coupling_map") if isinstance(content, dict) else content
    if name.lower().startswith("fake"):
        return _snapshot(name.lower())
    raise InputError(
        f"unknown backend {name!r}: give a snapshot such as fake_fez, one of {', '.join(_SHAPES)}, or a JSON file "
        "of coupled pairs. For a live device, pass its backend object to qtower.route"
    )


def resolve_device(backend: object) -> Device:
    from qiskit.transpiler import CouplingMap, Target

    if isinstance(backend, Device):
        return backend
    name = ""
    if isinstance(backend, str | os.PathLike):
        name = str(backend)
        backend = _named(name)
    target = getattr(backend, "target", backend)
    if isinstance(target, Target):
        return Device(name or str(getattr(backend, "name", "the device")), target)
    if isinstance(backend, CouplingMap):
        return _from_edges(list(backend.get_edges()), name or "the coupling map")
    return _from_edges(backend, name or "the backend")
