"""Encoders beside mqt.qecc's, for the same stabilizers and logicals.

Usage: python -m validation.benchmarks.encoders

mqt.qecc's figure is the best that its heuristic synthesis gives over the settings below.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from mqt.qecc import CSSCode
from mqt.qecc.circuit_synthesis import SynthesisConfig, synthesize_encoding_circuit

import qtower
from qtower.algebra import gf2
from qtower.circuit.model import pair_depth
from validation.common import command, finish, machine, table, timed, verdict

# The most CNOTs, and the most layers with --optimize depth, that each encoder may take.
TARGETS = {
    "steane": (9, 4),
    "color:5": (24, 8),
    "golay": (50, 10),
    "bch:31,11": (109, 18),
    "15-to-1": (24, 5),
    "31-to-1": (55, 6),
    "49-to-1": (83, 9),
    "bravyi-haah:10": (71, 13),
}


def _peer(name: str) -> tuple[int, int]:
    code = qtower.load(name)
    hx, hz, logicals = (
        gf2.dense(m).astype(np.int8) for m in (code.stabilizers, gf2.kernel(code.matrix), code.logicals)
    )
    peer, results = CSSCode(Hx=hx, Hz=hz, Lx=logicals, Lz=logicals), []
    for criterion, rollout in product(("gates", "depth"), (0, 1)):
        config = SynthesisConfig(optimization_criterion=criterion, rollout=rollout, num_rollout_candidates=5)
        pairs = np.array(synthesize_encoding_circuit(peer, config=config).cnots)
        results.append((len(pairs), pair_depth(pairs, code.n)))
    return min(gates for gates, _ in results), min(depth for _, depth in results)


def _rows() -> Iterator[list[object]]:
    command("circuit", "steane", "--form", "encoder")  # compiles the kernels
    for name, (most_gates, most_layers) in TARGETS.items():
        short, shallow = (
            command("circuit", name, "--form", "encoder", "--optimize", goal) for goal in ("gates", "depth")
        )
        (peer_gates, peer_depth), peer_seconds = timed(lambda: _peer(name))  # noqa: B023
        gates, depth, seconds = (
            short.report["two_qubit_gates"],
            shallow.report["depth"],
            max(short.seconds, shallow.seconds),
        )
        ok = gates <= min(most_gates, peer_gates) and depth <= min(most_layers, peer_depth) and seconds < 20
        yield [name, gates, peer_gates, depth, peer_depth, f"{seconds:.1f}", f"{peer_seconds:.1f}", verdict(ok)]


def main() -> None:
    machine()
    finish(
        table(["Code", "CNOTs", "mqt.qecc", "Depth", "mqt.qecc", "Seconds", "mqt.qecc, 4 settings", "Target"], _rows())
    )


if __name__ == "__main__":
    main()
