"""Exact distances beside qldpc's, start-up aside.

Usage: python -m validation.benchmarks.distance
"""

from collections.abc import Iterator

from qldpc.codes import CSSCode

import qtower
from qtower.algebra import gf2
from validation.common import finish, machine, table, timed, verdict


def _both(name: str) -> tuple[int | None, float, int, float]:
    """qtower gets bare matrices, so that it cannot use a protocol's routines."""
    code = qtower.load(gf2.dense(qtower.load(name).matrix))
    peer = CSSCode(gf2.dense(code.stabilizers).astype(int), gf2.dense(gf2.kernel(code.matrix)).astype(int))
    return *timed(lambda: qtower.distance(code).value), *timed(peer.get_distance)


def _rows() -> Iterator[list[object]]:
    _both("49-to-1")  # warms both up
    for name in ("95-to-1", "bch:63,27"):
        ours, seconds, theirs, peer_seconds = _both(name)
        ratio = seconds / peer_seconds
        yield [
            name,
            ours,
            f"{seconds:.3f}",
            f"{peer_seconds:.2f}",
            f"{ratio:.2g}",
            verdict(ours == theirs and ratio <= 0.1),
        ]


def main() -> None:
    machine()
    finish(table(["Code", "Distance", "Seconds, Z and X", "qldpc", "Ratio", "At most 0.1"], _rows()))


if __name__ == "__main__":
    main()
