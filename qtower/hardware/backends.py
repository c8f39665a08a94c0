"""Devices: a Qiskit backend, a coupling map, or the name of either."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from qtower.support.errors import InputError, require_range, suggestion
from qtower.support.files import exists, parse_json, read_text

MAX_DEVICE_QUBITS = 5000
_SHAPES = {"line:N": "from_line", "ring:N": "from_ring", "grid:R,C": "from_grid", "full:N": "from_full"}


@dataclass(frozen=True)
class Device:
    name: str
    target: Any  # a qiskit.transpiler.Target

    def patches(self, size: int, rng: np.random.Generator) -> list[list[tuple[int, int]]]:
        """Connected pieces of the device with `size` qubits, of different shapes and the tightest first."""
        import rustworkx

        coupling = self.target.build_coupling_map()
        if coupling is None or not 1 < size <= coupling.size():
            return []
        graph, shapes = coupling.graph.to_undirected(multigraph=False), {}
        for start in rng.integers(coupling.size(), size=60).tolist():
            chosen = [start]
            while len(chosen) < size and (
                rim := sorted(n for q in chosen for n in graph.neighbors(q) if n not in chosen)
            ):
                chosen.append(rim[rng.integers(len(rim))])
            if len(chosen) == size:
                piece = graph.subgraph(chosen)
                shapes[float(rustworkx.distance_matrix(piece).sum())] = sorted(piece.edge_list())
        return [shapes[spread] for spread in sorted(shapes)]


def _from_edges(edges: Any, name: str) -> Device:
    """A bare coupling map gets cx both ways, rz, sx, x, measure and reset."""
    from qiskit.transpiler import CouplingMap, Target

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


def _snapshot(name: str) -> Any:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError as error:
        raise InputError(f"{name} needs qiskit-ibm-runtime: install qtower with its `ibm` extra") from error
    known = {cls.backend_name: cls for cls in vars(fake_provider).values() if getattr(cls, "backend_name", None)}
    if name not in known:
        raise InputError(f"qiskit-ibm-runtime has no snapshot {name!r}{suggestion(name, known)}")
    return known[name]()


def _named(name: str) -> Any:
    from qiskit.transpiler import CouplingMap

    family, _, given = name.partition(":")
    for pattern, maker in _SHAPES.items():
        if pattern.startswith(f"{family}:"):
            if not re.fullmatch(re.sub("[A-Z]", "[0-9]{1,4}", pattern), name):
                raise InputError(f"{name!r} should be written {pattern}, with whole numbers")
            sizes = [int(size) for size in given.split(",")]
            qubits = sizes[0] * sizes[-1] if len(sizes) == 2 else sizes[0]
            require_range(f"the qubits of {name}", qubits, 3, 200 if family == "full" else MAX_DEVICE_QUBITS)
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


def resolve_device(backend: Any) -> Device:
    name = str(backend) if isinstance(backend, str) or hasattr(backend, "__fspath__") else ""
    backend = _named(name) if name else backend
    if hasattr(backend, "target"):
        return Device(name or backend.name, backend.target)
    return _from_edges(
        list(backend.get_edges()) if hasattr(backend, "get_edges") else backend, name or "the coupling map"
    )
