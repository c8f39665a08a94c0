"""Each claim of Haah's paper, checked by computation.

Usage: python -m validation.paper

Where it can, a check works from the definitions by brute force, so that it shares no reasoning with qtower.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import combinations, product
from math import comb

import numpy as np

import qtower
from qtower.algebra import gf2
from qtower.algebra.enumerators import kernel_weights
from qtower.algebra.gf2 import Array
from qtower.algebra.orthogonality import extend_solution, is_orthogonal, signed
from qtower.codes.code import require_divisible
from qtower.protocols.protocol import routine_exponents
from qtower.verification import aer_checks, proofs, prover, stim_checks
from qtower.verification.report import Check
from validation.common import finish, table, verdict
from validation.instances import code_with_negative_sign, random_code, random_ground, triorthogonal_without_t

Outcome = tuple[bool, str]
Rng = np.random.Generator
CLAIMS: dict[str, Callable[[Rng], Outcome]] = {}


def claim(title: str) -> Callable[[Callable[[Rng], Outcome]], Callable[[Rng], Outcome]]:
    return lambda check: CLAIMS.setdefault(title, check)


def _bits(matrix: gf2.Sparse) -> Array:
    return gf2.dense(matrix).astype(np.int64)


def _choices(count: int) -> Array:
    return (np.arange(2**count)[:, None] >> np.arange(count)) & 1


def _same_span(a: Array, b: Array) -> bool:
    return gf2.spans(gf2.sparse(a), gf2.sparse(b)) and gf2.spans(gf2.sparse(b), gf2.sparse(a))


def overlaps_vanish(rows: Array, t: Array, level: int) -> bool:
    """Lemma 3.2(iii), subset by subset."""

    def holds(common: Array, first: int, size: int) -> bool:
        if size > 1 and 2 ** (size - 1) * (common @ t) % 2**level:
            return False
        later = range(first, len(rows) if size < level and common.any() else 0)
        return all(holds(common * rows[r], r + 1, size + 1) for r in later)

    return holds(np.ones(rows.shape[1], np.int64), 0, 0)


def is_divisible(code: qtower.DivisibleCode) -> bool:
    rows = _bits(code.matrix)
    norms_right = (rows @ code.t % 2**code.level == (np.arange(len(rows)) < code.k)).all()
    return bool(norms_right and (code.t % 2 == 1).all()) and overlaps_vanish(rows, code.t, code.level)


def _protocols(rng: Rng, count: int, levels: tuple[int, ...] = (3,)) -> Iterator[qtower.DivisibleCode]:
    return (random_code(rng, int(rng.integers(1, 4)), levels[i % len(levels)], 2) for i in range(count))


@claim("Theorem 2.1: accepted if C_0·y = 0, right if C_1·y = 0")
def theorem_2_1(rng: Rng) -> Outcome:
    results = []
    for code in (random_code(rng, k, 3, 2, self_dual=True) for k in (1, 2, 3, 2) * 2):
        circuit = qtower.compile_circuit(code, form="hadamard", optimize="none")
        results += [
            proofs.prove_protocol(qtower.compile_circuit(code, form="spacetime", optimize="none"), "", code),
            stim_checks.check_fault_table(circuit, "", code.stabilizers, code.logicals),
            aer_checks.check_patterns(circuit, "", code.stabilizers, code.logicals),
        ]
    return all(isinstance(r, Check) and r.ok for r in results), "8 random protocols, by proof, stim and Aer"


@claim("Lemma 3.2: three forms of orthogonality agree")
def lemma_3_2(rng: Rng) -> Outcome:
    verdicts = []
    for _ in range(120):
        level = int(rng.integers(2, 5))
        code = random_code(rng, 1, level, 1)
        rows, t = _bits(code.matrix)[:4], code.t.copy()
        t[rng.integers(code.n)] += 2 * rng.integers(0, 3)
        rows[rng.integers(len(rows)), rng.integers(code.n)] ^= rng.integers(0, 3) == 0
        subsets = _choices(len(rows))
        words = subsets @ rows % 2
        disjoint = subsets @ subsets.T == 0
        first = not ((words * t) @ words.T % 2 ** (level - 1))[disjoint].any()
        second = not ((words @ t - subsets @ (rows @ t)) % 2**level).any()
        verdicts.append({first, second, overlaps_vanish(rows, t, level), is_orthogonal(gf2.sparse(rows), t, level)})
    true = verdicts.count({True})
    return all(len(v) == 1 for v in verdicts) and 0 < true < 120, f"120 random matrices, {true} of them orthogonal"


@claim("Lemma 3.3: a solution extends one level up")
def lemma_3_3(rng: Rng) -> Outcome:
    ok = True
    for level in rng.integers(2, 9, 100).tolist():
        matrix, x = gf2.basis(gf2.sparse(rng.integers(0, 2, (5, 9)))), rng.integers(0, 2 ** (level - 1), 9)
        right = matrix @ x + 2 ** (level - 1) * rng.integers(0, 2, matrix.shape[0])
        y = extend_solution(matrix, right, x, level)
        ok &= not ((matrix @ y - right) % 2**level).any() and not ((y - x) % 2 ** (level - 1)).any()
    return ok, "100 random systems"


@claim("Lemma 3.4: a normal code has a t at level 2")
def lemma_3_4(rng: Rng) -> Outcome:
    return all(is_divisible(random_ground(rng, k, 8)) for k in rng.integers(1, 6, 40).tolist()), "40 random codes"


@claim("Theorem 4.1: the check matrix is divisible one level up")
def theorem_4_1(rng: Rng) -> Outcome:
    codes = list(_protocols(rng, 24, (3, 4, 5)))
    sums = all(((code.logicals @ code.t).sum() - code.t.sum()) % 2**code.level == 0 for code in codes)
    return sums and all(map(is_divisible, codes)), "24 random protocols at levels 3 to 5"


@claim("Theorem 4.1: its closed-form t can need the correction")
def theorem_4_1_correction(rng: Rng) -> Outcome:
    steane = np.array([3, 3, 3, 1, 1, 1, 1])
    inner = code_with_negative_sign()
    cases = [(qtower.load("15-to-1"), steane), (qtower.lift(inner), signed(inner.t, 2))]
    norms = [int((code.stabilizers @ np.r_[1, -t, t])[0] % 8) for code, t in cases]
    return norms == [4, 4] and is_divisible(qtower.lift(inner)), "two codes whose outer row it leaves with norm 4"


@claim("Lemma 5.2: d_X ≥ d_Z")
def lemma_5_2(rng: Rng) -> Outcome:
    ok = True
    for _ in range(20):
        code = qtower.lift(random_ground(rng, int(rng.integers(1, 3)), 2))
        rows, patterns = _bits(code.matrix), _choices(code.n)
        flips = patterns @ rows.T % 2
        d_z = patterns[flips[:, : code.k].any(axis=1) & ~flips[:, code.k :].any(axis=1)].sum(axis=1).min()
        subsets = _choices(len(rows))
        d_x = (subsets[subsets[:, : code.k].any(axis=1)] @ rows % 2).sum(axis=1).min()
        found = qtower.distance(code)
        ok &= d_x >= d_z and (found.z.upper, found.x.upper, found.value) == (d_z, d_x, d_z)
    return bool(ok), "20 random lifted codes, by listing every vector"


@claim("Lemma 5.3: transversal T^t is the logical T")
def lemma_5_3(rng: Rng) -> Outcome:
    ok = True
    for code in _protocols(rng, 16, (2, 3, 4, 5)):
        encoder, gate = (qtower.compile_circuit(code, form=form, optimize="none") for form in ("encoder", "gate"))
        ok &= proofs.prove_gate(encoder, gate, code.level).ok
    return ok, "16 random codes at levels 2 to 5, by proof"


@claim("Lemma 5.4: all-ones is the sum of the logicals, up to stabilizers")
def lemma_5_4(rng: Rng) -> Outcome:
    codes = [qtower.load("h-code:2"), *_protocols(rng, 20, (3, 4))]
    rests = [1 - _bits(code.logicals).sum(axis=0, keepdims=True) % 2 for code in codes]
    ok = all(gf2.spans(code.stabilizers, gf2.sparse(rest)) for code, rest in zip(codes, rests, strict=True))
    return ok and bool(rests[0].any()), "20 random lifted codes; the H code does need a stabilizer"


@claim("Lemma 5.5: the routine measures T X T†, with a sign")
def lemma_5_5(rng: Rng) -> Outcome:
    ok, negative = True, 0
    for code in _protocols(rng, 24, (2, 2, 3)):
        routine, level = qtower.compile_circuit(code, form="routine", optimize="none"), code.level + 1
        negative += routine_exponents(code, level)[1]
        ok &= proofs.prove_routine(routine, level).ok
        if code.n <= 12:
            on_aer = aer_checks.check_reads_zero(
                prover.routine_test(routine, level, prover.random_state(code.k, rng)), "", ""
            )
            ok &= isinstance(on_aer, Check) and on_aer.ok
    return ok and 0 < negative < 24, f"24 random codes, {negative} with sign −1, by proof, and on Aer up to 12 qubits"


@claim("Theorem 5.6: the rate of a tower")
def theorem_5_6(rng: Rng) -> Outcome:
    cases = [("steane", 7), ("color:5", 5), ("golay", 4), ("golay-21", 4), ("bch:31,11", 3), ("color-3d:5", 4)]
    ok = True
    for name, level in cases:
        ground, code = require_divisible(qtower.load(name)), qtower.tower(name, level=level)
        d = qtower.distance(ground).z.upper
        offset = Fraction(1, d - 2)
        rate = (d - 1) ** (level - ground.level) * (Fraction(ground.n, ground.k) + offset) - offset
        ok &= Fraction(code.n, code.k) == rate and qtower.distance(code).value == d
    return ok, "rate and distance of 6 towers, up to 421,200 qubits"


def equal_up_to_permutation(a: Array, b: Array) -> bool:
    """Whether two matrices, row for row, have the same columns."""
    return sorted(map(tuple, a.T.tolist())) == sorted(map(tuple, b.T.tolist()))


@claim("Section 6.2: the Steane tower is quantum Reed-Muller")
def reed_muller(rng: Rng) -> Outcome:
    ok = True
    for level in range(2, 9):
        code = qtower.tower("steane", level=level)
        ok &= equal_up_to_permutation(_bits(code.stabilizers), _choices(level + 1)[1:].T)
        ok &= gf2.spans(code.stabilizers, gf2.sparse(1 - _bits(code.logicals)))
    return ok, "levels 2 to 8, up to a permutation"


@claim("Section 6.3: the H code lifts to Bravyi-Haah")
def bravyi_haah(rng: Rng) -> Outcome:
    ok = True
    for k in (2, 4, 10, 40):
        one, ones, zeros = np.eye(k, dtype=np.int64), np.ones((k, 4), np.int64), np.zeros((k, 4), np.int64)
        heads = np.array([[0, 0, 1, 1], [1, 0, 1, 0], [1, 1, 1, 1]])
        tails = np.repeat([[1, 0, 1], [0, 1, 1], [0, 0, 0]], k, axis=1)
        published = np.block([[zeros, ones, one, one, one], [heads, heads, tails]])
        rows = _bits(qtower.lift(f"h-code:{k}").matrix)
        mixes = (np.reshape(entries, (3, 3)) for entries in product((0, 1), repeat=9))
        ok &= any(equal_up_to_permutation(np.vstack([rows[:k], mix @ rows[k:] % 2]), published) for mix in mixes)
    return ok, "k = 2, 4, 10 and 40, up to a permutation and a basis of stabilizers"


@claim("Section 6.4: doubling is a pipeline")
def doubling(rng: Rng) -> Outcome:
    ok, doubled, inners = True, np.zeros((0, 1), np.int64), []
    for d in (3, 5, 7):
        inners.append(f"color:{d}")
        rows = _bits(qtower.load(inners[-1]).stabilizers)
        old, new = doubled.shape[1], rows.shape[1]
        link = np.repeat([1, 1, 0], [old, new, new])
        doubled = np.vstack(
            [np.pad(doubled, ((0, 0), (0, 2 * new))), np.pad(np.tile(rows, 2), ((0, 0), (old, 0))), link]
        )
        code = qtower.lift(*inners)
        ok &= _same_span(doubled, _bits(code.stabilizers)) and qtower.distance(code).value == d
    return ok, "[[15,1,3]], [[49,1,5]] and [[111,1,7]]"


@claim("Section 6.5: a lifted code has a Z stabilizer of weight 4")
def weight_four(rng: Rng) -> Outcome:
    ok = True
    for code in [qtower.load("95-to-1"), qtower.load("435-to-15"), *_protocols(rng, 10, (3, 4))]:
        assert isinstance(code, qtower.Protocol)
        first, n = code.k, code.routines[0].inner.n
        ok &= not (_bits(code.matrix)[:, [first, first + 1, first + n, first + n + 1]].sum(axis=1) % 2).any()
    return ok, "12 lifted codes"


@claim("Section 6.5: punctured Reed-Muller codes are divisible, and not lifted")
def non_examples(rng: Rng) -> Outcome:
    code = require_divisible(qtower.load("punctured-rm:2,7"))
    lightest = next(w for w, count in enumerate(kernel_weights(code.matrix)) if w and count)
    ok = is_divisible(code) and (code.level, lightest, code.matrix.shape[0]) == (3, 8, 1 + 7 + comb(7, 2))
    return ok, f"RM(2,7): its lightest Z stabilizer has weight {lightest}"


@claim("Section 6.5: 3D colour codes are divisible at level 3")
def colour_codes(rng: Rng) -> Outcome:
    codes = [require_divisible(qtower.load(f"color-3d:{d}")) for d in (3, 5, 7)]
    return all(code.level == 3 and is_divisible(code) for code in codes), "distances 3, 5 and 7"


@claim("Section 6.3, the open question: a triorthogonal code can lack a t")
def no_coefficients(rng: Rng) -> Outcome:
    matrix, pairs = triorthogonal_without_t()
    rows = matrix.astype(np.int64)
    subsets = (list(subset) for size in (2, 3) for subset in combinations(range(len(rows)), size))
    triorthogonal = all(rows[subset].prod(axis=0).sum() % 2 == 0 for subset in subsets)
    products = np.sum([rows[a] * rows[b] for a, b in pairs], axis=0)
    certified = not (products % 2).any() and products.sum() % 4 == 2
    found = require_divisible(qtower.load(matrix)).level
    distils = qtower.verify(qtower.load(matrix, clifford_correction=True)).ok
    return (
        triorthogonal and certified and found == 2 and distils,
        f"{rows.shape[1]} qubits; it verifies with a correction",
    )


def main() -> None:
    outcomes = ((title, check(np.random.default_rng(i))) for i, (title, check) in enumerate(CLAIMS.items()))
    finish(table(["Claim", "Checked on", "Verdict"], ((title, how, verdict(ok)) for title, (ok, how) in outcomes)))


if __name__ == "__main__":
    main()
