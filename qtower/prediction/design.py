"""The cheapest rounds of distillation for a target error, by exact statistics."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from qtower.algebra.enumerators import listing_cost
from qtower.algebra.gf2 import Array
from qtower.algebra.phases import gate_name, term_level
from qtower.codes.code import CSSCode, DiagonalCode, TransversalCode
from qtower.prediction.model import SMALLEST, EnumeratorModel, Model, build_model
from qtower.prediction.predict import Prediction
from qtower.protocols.catalogue import by_name
from qtower.protocols.labels import labels
from qtower.protocols.protocol import Protocol, working_qubits
from qtower.protocols.stored import StoredCode, stored_codes
from qtower.support import progress
from qtower.support.display import shows
from qtower.support.errors import InputError, NotFoundError, require_probability

ASSUMPTION = (
    "Each round takes its inputs from different blocks of the round before, so their errors are independent. "
    "Clifford gates are perfect."
)
MAX_ROUNDS = 12
_MOST_LISTED_WORDS = 6e8  # under a second
_FEWEST_OUTPUTS_AT_DISTANCE_3 = 9  # smaller ones would displace 15-to-1 from answers that old programs rely on
_COST_RANGE = 4  # the front stops at this many times the lowest cost
_COST, _ERROR, _QUBITS = range(3)  # the columns of a point


@shows("rounds cost error qubits", "p target underflow")
@dataclass(frozen=True, kw_only=True)
class Design:
    """Rounds in order. An output is a T state, or a CCZ state if the last round gives those.

    `cost` is raw T states per output, `error` the worst error per output, and
    `qubits` the most that one block of any round needs in spacetime form. `save` and `verify` take one."""

    rounds: tuple[str, ...]
    cost: float
    error: float
    qubits: int
    p: float
    target: float
    protocols: tuple[CSSCode, ...] = field(repr=False)

    @property
    def underflow(self) -> bool:
        """Whether the error is above 0 but too small for a float. `error` is then 1e-300, an upper bound."""
        return bool(self.rounds) and self.error == SMALLEST


@shows("best.rounds best.cost best.error", "output assumption", pareto="cost error qubits rounds")
@dataclass(frozen=True, kw_only=True)
class DesignResult:
    """`pareto` holds designs that meet the target and that no other beats on cost, qubits and error.

    >>> import qtower
    >>> best = qtower.design(p=0.01, target=1e-4).best
    >>> best.rounds, round(best.cost, 2)
    (('15-to-1',), 17.44)
    """

    best: Design
    pareto: tuple[Design, ...]
    assumption: str = ASSUMPTION
    output: str = "t"  # or "ccz"


def ccz_triples(code: CSSCode) -> list[tuple[int, ...]]:
    """The qubits of each CCZ, if the code gives separate CCZ states on all its outputs, up to Clifford gates."""
    if not isinstance(code, DiagonalCode) or code.level != 3:
        return []
    terms = [qubits for qubits, turns in code.output.items() if term_level(qubits, turns) == 3]
    are_separate = sorted(qubit for qubits in terms for qubit in qubits) == list(range(code.k))
    return terms if are_separate and 3 * len(terms) == code.k else []


def _words_to_list(n: int, checks: int, outputs: int) -> float:
    """To find each output's error from weight enumerators. The error on any output, which is dearer, is not needed."""
    return outputs * listing_cost(checks + 1, n)


def stored_stock(output: str) -> list[TransversalCode]:
    """The stored codes that can be rounds towards "t" or "ccz" states, and whose exact statistics are quick.

    One is left out if another of its distance is no longer and has as many outputs.
    """
    quick = [
        code
        for code in stored_codes()
        if code.output in ("t", output) and code.d > 2  # at distance 2, the catalogue's families are as good
        if code.d > 3 or code.output == "ccz" or code.k >= _FEWEST_OUTPUTS_AT_DISTANCE_3
        if _words_to_list(code.n, len(code.rows) - code.k, code.k) <= _MOST_LISTED_WORDS
    ]

    def beats(one: StoredCode, other: StoredCode) -> bool:
        is_alike = (one.output, one.d) == (other.output, other.d)
        return is_alike and one is not other and one.n <= other.n and one.k >= other.k

    return [by_name(code.name) for code in quick if code.k > 1 and not any(beats(other, code) for other in quick)]


def _model(code: CSSCode) -> Model:
    checks = code.stabilizers.shape[0]
    if isinstance(code, Protocol) or _words_to_list(code.n, checks, code.k) > _MOST_LISTED_WORDS:
        return build_model(code.stabilizers, code.logicals)
    return _listed_model(code)


@lru_cache(maxsize=128)
def _listed_model(code: CSSCode) -> Model:
    return EnumeratorModel(code.stabilizers, code.logicals, np.zeros(code.n, np.int64))


class _Round:
    """One protocol as a round. Its outputs are T states, or CCZ states, each of which is wrong if any qubit is."""

    def __init__(self, code: CSSCode) -> None:
        self.code, self.qubits = code, working_qubits(code)
        triples = ccz_triples(code)
        if isinstance(code, DiagonalCode) and not triples:
            raise InputError(
                f"{code.name} gives {gate_name(code.output, 4)}: a round must give T or separate CCZ states"
            )
        self.gives_ccz = bool(triples)
        self.inputs_per_output = code.n / (len(triples) or code.k)
        self._outputs: list[tuple[Model, int | None]]
        if triples:
            self._outputs = [(build_model(code.stabilizers, code.logicals[list(rows)]), None) for rows in triples]
        else:
            model = _model(code)
            self._outputs = [(model, output) for output in model.distinct.tolist()]

    @property
    def threshold(self) -> float:
        model, _ = self._outputs[0]
        return Prediction(model, []).threshold or 0.0

    def run(self, errors: Array) -> tuple[Array, Array]:
        """The cost factor and the worst error per output, for each input error."""
        results = [model.probabilities(errors[None, :], output) for model, output in self._outputs]
        acceptance, _ = results[0]
        worst = np.max([error for _, error in results], axis=0)
        is_never_zero = (errors > 0) & (errors < 1)  # every fault pattern can then happen
        with np.errstate(divide="ignore", over="ignore"):
            return self.inputs_per_output / acceptance, np.where(is_never_zero, np.maximum(worst, SMALLEST), worst)


def evaluate(protocols: Sequence[CSSCode], p: float, target: float) -> Design:
    cost, error = 1.0, np.array([p])
    for code in protocols:
        factor, error = _Round(code).run(error)
        cost *= float(factor[0])
    qubits = max(map(working_qubits, protocols), default=1)
    label = labels(protocols)
    names = tuple(label[code] for code in protocols)
    return Design(
        rounds=names, cost=cost, error=float(error[0]), qubits=qubits, p=p, target=target, protocols=tuple(protocols)
    )


def _undominated(points: Array, bound: float, gain: float = 2) -> Array:
    """The rows of (cost, error, qubits) that no other row beats, cheapest first.

    To keep the list short, a row must cut the error of cheaper rows with no more qubits by `gain`. Up to
    the cost `bound`, every row that is best on cost and error alone is kept too, so the cheapest answer is never lost.
    """
    order = np.lexsort(points.T[::-1])
    sizes, ranks = np.unique(points[:, _QUBITS], return_inverse=True)
    lowest = np.full(len(sizes), np.inf)  # the best error so far with at most that many qubits
    kept = []
    for i, (cost, error, _), rank in zip(order.tolist(), points[order].tolist(), ranks[order].tolist(), strict=True):
        if gain * error < lowest[rank] or (cost <= bound and error < lowest[-1]):
            kept.append(i)
            lowest[rank:] = np.minimum(lowest[rank:], error)
    return np.array(kept, np.int64)


def _why_not(p: float, target: float, rounds: Sequence[_Round]) -> str:
    thresholds: dict[CSSCode, float] = {}
    for one in rounds:
        highest = np.array([max(thresholds.values(), default=SMALLEST)])
        if not one.gives_ccz and (not thresholds or one.run(highest)[1] < highest):  # only then can its own be higher
            thresholds[one.code] = one.threshold
    best = max(thresholds, key=thresholds.__getitem__)
    if p >= thresholds[best]:
        return (
            f"p = {p:g} is above the threshold of every protocol, so each round makes the states worse: "
            f"the highest is {thresholds[best]:.5g}, for {labels(thresholds)[best]}"
        )
    return f"{MAX_ROUNDS} rounds do not take p = {p:g} to {target:g}; the highest threshold is {thresholds[best]:.5g}"


def _extended(points: Array, paths: Array, rounds: dict[int, _Round], max_cost: float) -> tuple[Array, Array]:
    """Each path with each of these rounds after it, where that lowers the error or makes CCZ states."""
    grown, grown_paths = [points[:0]], [np.zeros((0, paths.shape[1] + 1), np.int64)]
    for index, one in rounds.items():
        rows = np.flatnonzero(points[:, _COST] * one.inputs_per_output <= max_cost)
        if len(rows):
            factor, error = one.run(points[rows, _ERROR])
            useful = (one.gives_ccz | (error < points[rows, _ERROR])) & np.isfinite(factor)
            qubits = np.maximum(points[rows, _QUBITS], one.qubits)
            grown.append(np.c_[points[rows, _COST] * factor, error, qubits][useful])
            grown_paths.append(np.c_[paths[rows], np.full(len(rows), index)][useful])
    return np.concatenate(grown), np.concatenate(grown_paths)


def _search(p: float, target: float, rounds: Sequence[_Round]) -> tuple[Array, list[list[int]]]:
    """The points that meet the target, and their rounds. If any round gives CCZ states, each path ends in one."""
    middle = {index: one for index, one in enumerate(rounds) if not one.gives_ccz}
    last = {index: one for index, one in enumerate(rounds) if one.gives_ccz}
    last_factor = min((one.inputs_per_output for one in last.values()), default=1)
    points, paths = np.array([[1.0, p, 1.0]]), np.zeros((1, 0), np.int64)
    done = points[:0]
    done_paths: list[list[int]] = []
    with progress.task("searching rounds") as advance:
        while len(points) and paths.shape[1] < MAX_ROUNDS:
            max_cost = _COST_RANGE * done[:, _COST].min(initial=np.inf)
            ends, end_paths = _extended(points, paths, last or middle, max_cost)
            met = ends[:, _ERROR] <= target
            done, done_paths = np.concatenate([done, ends[met]]), done_paths + end_paths[met].tolist()
            cheapest = done[:, _COST].min(initial=np.inf) / last_factor
            if last:
                points, paths = _extended(points, paths, middle, _COST_RANGE * cheapest)
            else:
                points, paths = ends[~met], end_paths[~met]
            kept = _undominated(points, cheapest)
            points, paths = points[kept], paths[kept]
            advance(1)
    return done, done_paths


def find_designs(p: float, target: float, codes: Sequence[CSSCode]) -> DesignResult:
    """Designs for CCZ states if any of the codes gives those, and otherwise for T states."""
    p, target = require_probability("p", p), require_probability("the target", target)
    output = "ccz" if any(map(ccz_triples, codes)) else "t"
    if p <= target and output == "t":
        return DesignResult(best=evaluate([], p, target), pareto=(evaluate([], p, target),))
    if target < SMALLEST:
        raise NotFoundError(
            f"no design reaches {target:g}: rounds leave some error, and it is tracked down to {SMALLEST:g}"
        )
    choices = [_Round(code) for code in codes]
    done, done_paths = _search(p, target, choices)
    if len(done) == 0:
        raise NotFoundError(_why_not(p, target, choices))
    front, label = [], labels(codes)
    optimal = _undominated(done, np.inf, gain=1)
    for i in optimal[_undominated(done[optimal], 0)].tolist():
        cost, error, qubits = done[i].tolist()
        rounds = tuple(codes[index] for index in done_paths[i])
        if cost <= _COST_RANGE * done[:, _COST].min():
            names = tuple(label[code] for code in rounds)
            front.append(
                Design(rounds=names, cost=cost, error=error, qubits=int(qubits), p=p, target=target, protocols=rounds)
            )
    return DesignResult(best=front[0], pareto=tuple(front), output=output)
