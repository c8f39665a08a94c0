"""Factories on surface codes: against Litinski's, and against their own circuits. Takes about five minutes.

python -m validation.factories
"""

from collections.abc import Iterator
from math import isclose
from typing import Any

import qtower
from validation.common import finish, table, timed, verdict
from validation.litinski import FACTORIES, Published

_THREE_DIGITS = 5e-4
# p, the error to reach, and the most qubits. His smallest factory for the first error has 30,732.
_FEWEST_QUBITS = [(1e-3, 2e-12, 11_600), (1e-4, 2e-13, 2_600)]
_CIRCUITS: list[tuple[list[str], dict[str, Any]]] = [
    (["15-to-1"], {"p": 1e-3, "distances": [17, 7, 7]}),
    (["49-to-1"], {"p": 1e-4, "distances": [13, 5, 5]}),
    (["69-to-1"], {"p": 1e-4, "distances": [11, 5, 5], "layout": "small"}),
    (["15-to-1", "bravyi-haah:4"], {"p": 1e-3, "distances": [(13, 5, 5), (23, 11, 13)]}),
    (["15-to-1", "8-to-ccz"], {"p": 1e-3, "distances": [(13, 7, 7), (25, 15, 15)]}),
    (["campbell-howard:2"], {"p": 1e-3, "distances": [19, 11, 11], "input_error": 1e-5, "input_volume": 6000}),
    (["15-to-1", "15-to-1"], {"p": 1e-4, "distances": [(9, 3, 3), (25, 9, 9)]}),
]


def _with_his_schedule(his: Published) -> tuple[object, ...]:
    ours = his.costed(his_schedules=True)
    pairs = [(ours.error, his.error), (ours.cycles, his.cycles)]
    ok = ours.qubits == his.qubits and all(isclose(*pair, rel_tol=_THREE_DIGITS) for pair in pairs)
    return his.name, his.p, f"{ours.error:.4g}", his.error, ours.qubits, f"{ours.cycles:.2f}", verdict(ok)


def _with_our_schedule(his: Published) -> tuple[object, ...]:
    """His volumes are rounded to whole numbers."""
    ours = his.costed(his_schedules=False)
    ok = abs(ours.error / his.error - 1) <= 0.2 and round(ours.volume) <= his.volume
    return his.name, his.p, f"{ours.error / his.error:.3f}", f"{ours.volume / his.volume:.5f}", verdict(ok)


def _described(design: Any) -> str:
    levels = [f"{name} ({','.join(map(str, d))})" for name, d in zip(design.rounds, design.distances, strict=True)]
    return (f"{design.blocks} × " if design.blocks else "") + " > ".join(levels) + f", {design.layout}"


def _designed(his: Published) -> tuple[object, ...]:
    output = "ccz" if his.second_level == "8-to-ccz" else "t"
    found, seconds = timed(lambda: qtower.design(p=his.p, target=his.error, output=output, minimize="volume"))
    best: Any = found.best
    ok = best.error <= his.error and round(best.volume) <= his.volume
    return (
        his.p,
        his.error,
        his.name,
        f"{his.volume:,}",
        _described(best),
        f"{best.volume:,.0f}",
        f"{seconds:.0f}",
        verdict(ok),
    )


def _fewest_qubits() -> Iterator[tuple[object, ...]]:
    for p, target, most in _FEWEST_QUBITS:
        best: Any = qtower.design(p=p, target=target, minimize="qubits").best
        ok = best.error <= target and best.physical_qubits <= most
        yield p, target, _described(best), f"{best.error:.2g}", best.physical_qubits, most, verdict(ok)


def _on_true_gates() -> Iterator[tuple[object, ...]]:
    for protocols, options in _CIRCUITS:
        factory = qtower.cost(*protocols, **options)
        error = factory.error * factory.outputs
        low, high = qtower.simulate(factory, stratified=True, seed=1).error_interval
        yield factory.name, factory.p, f"{error:.5g}", f"[{low:.3g}, {high:.3g}]", verdict(low <= error <= high)


def main() -> None:
    two_lanes = [his for his in FACTORIES if his.layout == "two-lane"]
    finish(
        table(("his schedule", "p", "error", "his", "qubits", "cycles", ""), map(_with_his_schedule, two_lanes)),
        table(("our schedule", "p", "error / his", "volume / his", ""), map(_with_our_schedule, FACTORIES)),
        table(("p", "error", "his", "volume", "design", "volume", "seconds", ""), map(_designed, FACTORIES)),
        table(("p", "target", "fewest qubits", "error", "qubits", "at most", ""), _fewest_qubits()),
        table(("circuit", "p", "model's error of a run", "stratified", ""), _on_true_gates()),
    )


if __name__ == "__main__":
    main()
