"""Rare errors against exact values: the intervals of `simulate --stratified`, and the leading terms of `faults`.

Usage: python -m validation.rare [--uneven]

The exact values come from the matrices or from Aer's density matrix. These circuits are small enough to be
mostly listed, so each is also run with its harmful orders drawn instead, which tests the sampled part of the interval.
With --uneven, only the circuits whose rates are spread over five decades are run.
"""

import sys
from collections.abc import Iterator
from math import inf
from statistics import median

import numpy as np

import qtower
from qtower.circuit.parity import parity_table
from qtower.codes.code import require_gate
from qtower.engines.aer_engine import AerProgram
from qtower.engines.phase.sampler import engine_for
from qtower.engines.rare.distance import bounds_of, fault_series
from qtower.engines.rare.stratified import MISS, acceptance_of, as_floats
from qtower.synthesis.forms import protocol_forms
from validation import uneven
from validation.common import command, finish, machine, table, verdict

_SEEDS, _LEAST_HELD = 100, 93
_SMALL_TABLE = 10**6  # bytes; it leaves more of a set to be drawn


def _cases() -> Iterator[tuple[str, qtower.Circuit, float, float]]:
    """Each circuit, with its exact acceptance and error."""
    for p in (0.001, 0.03):
        circuit = qtower.compile_circuit("49-to-1", optimize="none", noise=qtower.Noise(p=p))
        point = qtower.predict("49-to-1", p=p).points[0]
        yield f"49-to-1, p = {p}", circuit, point.acceptance, point.error or 0.0
    circuit = qtower.compile_circuit("15-to-1", form="spacetime", noise=qtower.Noise(p=0.01, p_gate=1e-4))
    accept, spoil, _ = AerProgram(circuit).exact()
    yield "15-to-1 in spacetime form, p = 0.01, p_gate = 0.0001", circuit, accept, spoil / accept


def _drawn_interval(circuit: qtower.Circuit, acceptance: float, seed: int) -> tuple[float, float]:
    series = fault_series(parity_table(circuit), seed)
    exact = fault_series(parity_table(circuit))
    exact.list_orders(inf, 0)
    while series.listed < max(2, bounds_of(exact).lower or 0):
        series.list_next(inf)
    series.draw_round(0.03, inf)
    low, _, high = as_floats(series.mass(MISS))
    return low / acceptance, high / acceptance


def _coverage() -> Iterator[list[object]]:
    for name, circuit, acceptance, error in _cases():
        runs = [qtower.simulate(circuit, stratified=True, seed=seed) for seed in range(_SEEDS)]
        ways = {
            "--stratified": [run.error_interval for run in runs],
            "drawn only": [_drawn_interval(circuit, acceptance, seed) for seed in range(_SEEDS)],
        }
        for way, intervals in ways.items():
            held = sum(low <= error <= high for low, high in intervals)
            width = median((high - low) / error / 2 for low, high in intervals)
            yield [name, way, f"{width:.2%}", held, verdict(held >= _LEAST_HELD)]


def _uneven_case(seed: int) -> tuple[qtower.Circuit, float]:
    """Each seed has rates of its own."""
    return uneven.protocol("49-to-1", seed) if seed % 3 == 0 else uneven.grid(*((3, 5), (2, 7))[seed % 3 - 1], seed)


def _stratified(circuit: qtower.Circuit, draws: int | None, seed: int) -> tuple[float, float]:
    """A short time goes with few draws. It limits the listing, which would otherwise leave little to draw."""
    seconds = None if draws is None else 2
    return qtower.simulate(circuit, stratified=True, shots=draws, seconds=seconds, seed=seed, workers=1).error_interval


def _drawn_only(circuit: qtower.Circuit, draws: int | None, seed: int) -> tuple[float, float]:
    table = parity_table(circuit)
    series = fault_series(table, seed, memory=_SMALL_TABLE)
    while series.listed < 2 or ((ahead := series.orders.listed(series.listed, inf)) and not ahead.harmful):
        series.list_next(inf)
    while series.draw_round(0.03, draws or inf) and series.mass(MISS).width > 0.03:
        pass
    low, _, high = as_floats(series.mass(MISS))
    accept = acceptance_of(engine_for(table).sample(10**5, np.random.default_rng(seed)))
    return low / accept.high, high / accept.low


def _uneven_coverage() -> Iterator[list[object]]:
    cases = [_uneven_case(seed) for seed in range(_SEEDS)]
    runs = [("drawn only", _drawn_only, draws) for draws in (1000, 10_000)]
    for way, run, draws in (*runs, *(("--stratified", _stratified, draws) for draws in (1000, 10_000, None))):
        ends = np.array([run(circuit, draws, seed) for seed, (circuit, _) in enumerate(cases)])
        low, high = ends.T / [error for _, error in cases]
        held = int(((low <= 1) & (high >= 1)).sum())
        budget = "the default" if draws is None else f"{draws:,}"
        yield [way, budget, f"{np.median(low):.3g} to {np.median(high):.3g}", held, verdict(held >= _LEAST_HELD)]


def _reach() -> Iterator[list[object]]:
    """`bch:127,71` is too wide for an exact prediction, so only the width of its interval is checked."""
    for name, exact in (("95-to-1", qtower.predict("95-to-1", p=0.001).points[0].error), ("bch:127,71", None)):
        run = command("simulate", name, "-p", 0.001, "--stratified", "--seed", 1)
        (low, high), error = run.report["error_interval"], exact or run.report["error"]
        ok = 0.9 * error < low <= error <= high < 1.1 * error and run.seconds < 60
        shown = "unknown" if exact is None else f"{exact:.4g}"
        yield [name, shown, f"[{low:.3g}, {high:.3g}]", f"{run.seconds:.1f}", verdict(ok)]


def _orders() -> Iterator[list[object]]:
    """With faults on the T gates alone, `faults` on each form's circuit must give `predict`'s leading term."""
    names = ["15-to-1", "49-to-1", "69-to-1", "95-to-1", "87-to-3", "31-to-1", "8-to-ccz", "12-to-cs"]
    for name in [*names, *(f"bravyi-haah:{k}" for k in (2, 10, 30)), "campbell-howard:4"]:
        predicted, forms, ok = qtower.predict(name), protocol_forms(require_gate(qtower.load(name))), True
        for form in forms:
            found = qtower.faults(name, form=form, noise=qtower.Noise(p=0.001))
            ok &= (found.distance, found.coefficient) == (predicted.order, predicted.coefficient)
        yield [name, ", ".join(forms), f"{predicted.coefficient} p^{predicted.order}", verdict(ok)]


def main() -> None:
    machine()
    headers = ["Rates over five decades", "Draws", "Median ends, over the error", f"Held, of {_SEEDS}", "Verdict"]
    spread_out = table(headers, _uneven_coverage())
    if "--uneven" in sys.argv:
        finish(spread_out)
    finish(
        spread_out,
        table(["Circuit", "Run", "Median half-width", f"Held, of {_SEEDS}", "Verdict"], _coverage()),
        table(["Code at p = 0.001", "Exact", "Interval", "Seconds", "Verdict"], _reach()),
        table(["Protocol", "Forms", "Leading term", "Verdict"], _orders()),
    )


if __name__ == "__main__":
    main()
