"""The search's own quick parts, beside the general ones that do the same job. Each stays only while it is far quicker.

Usage: python -m validation.benchmarks.drafts

Both listings start from one draft of `steane`, and sum its failing sets of three faults.
"""

import time
from collections.abc import Callable, Iterator
from random import Random

import qtower
from qtower.algebra import gf2
from qtower.algebra.words import reduced_rows
from qtower.circuit.noise import add_noise
from qtower.circuit.parity import parity_table
from qtower.codes.code import require_divisible
from qtower.engines.rare.distance import FULL_WORK, fault_series
from qtower.tolerance.estimate import Estimator
from qtower.tolerance.finishing import preparation_of, with_perfect_end, with_reused_qubits
from qtower.tolerance.forms import EVERYWHERE
from qtower.tolerance.outlines import cultivation_outline
from validation.common import finish, machine, table, verdict

_LEAST_RATIO = 5
_ORDER = 3


def _milliseconds(work: Callable[[], object], repeats: int) -> float:
    work()  # which may compile
    began = time.process_time()
    for _ in range(repeats):
        work()
    return 1000 * (time.process_time() - began) / repeats


def _rows() -> Iterator[list[object]]:
    code, rng = require_divisible(qtower.load("steane")), Random(0)
    rules, draft = cultivation_outline(code, _ORDER, rng)
    estimator = Estimator(rules, rng)

    def by_erasures() -> None:
        faults = estimator.faults(draft)
        assert faults is not None
        estimator.harm(faults.kinds, _ORDER)

    def by_true_gates() -> None:
        preparation = preparation_of(rules, with_reused_qubits(draft, code.n), code.name)
        circuit = with_perfect_end(preparation, code, is_cultivated=True)
        series = fault_series(parity_table(add_noise(circuit, EVERYWHERE)))
        while series.listed <= _ORDER and series.list_next(FULL_WORK):
            pass

    rows, order = gf2.to_ints(qtower.load("color:5").stabilizers), rng.sample(range(17), 17)
    jobs: list[tuple[str, Callable[[], object], Callable[[], object], int]] = [
        ("failing sets: tolerance/counting, engines/rare", by_erasures, by_true_gates, 10),
        (
            "elimination, 8 by 17: algebra/words, algebra/gf2",
            lambda: reduced_rows(rows, order),
            lambda: gf2.to_ints(gf2.echelon(gf2.sparse(gf2.from_ints(rows, 17)[:, order]))[0]),
            500,
        ),
    ]
    for name, quick, general, repeats in jobs:
        own, other = _milliseconds(quick, repeats), _milliseconds(general, repeats)
        yield [name, f"{own:.3g}", f"{other:.3g}", f"{other / own:.0f}", verdict(other > _LEAST_RATIO * own)]


def main() -> None:
    machine()
    finish(table(["Job", "Quick, ms", "General, ms", "Ratio", "Target"], _rows()))


if __name__ == "__main__":
    main()
