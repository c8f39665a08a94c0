"""What the readouts of an encoded state show, with intervals: a fidelity from two bases, an error from two copies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import hypot
from statistics import fmean

from qtower.engines.counts import Counts, Interval, Statistics, clopper_pearson, statistics

_ABOVE_ONE = "an estimate passed 1, as one from two bases can, and is shown as 1: go by its interval"


def _estimate(parts: Sequence[tuple[float, Counts]]) -> tuple[float, Interval]:
    """(1 + Σ weight × mean result)/2, where `errors` counts the results of −1.

    The exact interval of each basis is scaled by its weight, and their two sides are added in squares.
    """
    fidelity, below, above = 0.5, 0.0, 0.0
    for weight, counts in parts:
        share = counts.errors / counts.accepted
        low, high = clopper_pearson(counts.errors, counts.accepted, estimated=counts.estimated)
        fidelity += weight * (0.5 - share)
        below, above = hypot(below, weight * (high - share)), hypot(above, weight * (share - low))
    return fidelity, (fidelity - below, fidelity + above)


def _clipped(value: float) -> float:
    return min(1.0, max(0.0, value))


def fidelity_statistics(
    counts: Mapping[str, Sequence[Counts]], weights: Mapping[str, float], method: str
) -> Statistics:
    """`counts` has those of each output, for each basis. The ends of the mean's interval are means too.

    That is safe however the outputs are correlated.
    """
    firsts = [outputs[0] for outputs in counts.values()]
    result = statistics(Counts(sum(part.shots for part in firsts), sum(part.accepted for part in firsts)), method)
    empty = [basis for basis, outputs in counts.items() if not all(part.accepted for part in outputs)]
    if empty:
        note = f"no shot was accepted in the {' or '.join(empty)} basis, so there is no fidelity"
        return replace(result, error=None, error_interval=(0.0, 1.0), fidelity_interval=(0.0, 1.0), notes=(note,))

    by_output = zip(*counts.values(), strict=True)
    estimates = [_estimate([(weights[b], part) for b, part in zip(counts, row, strict=True)]) for row in by_output]
    values = [value for value, _ in estimates]
    fidelity = _clipped(fmean(values))
    low = _clipped(fmean(low for _, (low, _) in estimates))
    high = _clipped(fmean(high for _, (_, high) in estimates))
    notes = []
    if max(values) > 1:
        notes.append(_ABOVE_ONE)
    if low == 1:
        notes.append("even the interval lies above 1, so these are not the results of one state in two bases")
    if len(values) > 1:
        notes.append(
            f"the fidelity is the mean over {len(values)} outputs; their joint infidelity lies between the largest "
            "of their own and the sum"
        )
    return replace(
        result,
        errors=round((1 - fidelity) * result.accepted),
        error=1 - fidelity,
        error_interval=(1 - high, 1 - low),
        fidelity=fidelity,
        fidelity_interval=(low, high),
        output_fidelities=tuple(map(_clipped, values)),
        output_fidelity_intervals=tuple((_clipped(low), _clipped(high)) for _, (low, high) in estimates),
        notes=tuple(notes),
    )


def two_copy_statistics(counts: Counts, method: str) -> Statistics:
    """`errors` counts the accepted shots with an antisymmetric outcome."""
    note = (
        "the error is the share of antisymmetric outcomes of two copies, (1 − tr ρ²)/2, with the readout's own faults. "
        "It cannot see a rotation that both copies share"
    )
    result = statistics(counts, method)
    return replace(result, notes=(note, *result.notes))


def with_both_readouts(two_copies: Statistics, two_bases: Statistics) -> Statistics:
    """The counts and error of the first, with the fidelity of the second."""
    notes = [*two_copies.notes, *two_bases.notes]
    if two_bases.error is not None and two_copies.error is not None:
        low, high = two_copies.error_interval
        least, most = two_bases.error_interval[0] - high, max(0.0, two_bases.error_interval[1] - low)
        share = f"from {least:.2g} to {most:.2g}" if least > 0 else f"at most {most:.2g}"
        notes.append(
            f"two copies give an error of {two_copies.error:.3g} [{low:.3g}, {high:.3g}], and the counts are theirs. "
            f"The fidelity is from {two_bases.accepted:,} accepted shots in the X and Y bases. By the two intervals, "
            f"a shared rotation or those readouts' own faults add {share} to the error of an output"
        )
    return replace(
        two_copies,
        fidelity=two_bases.fidelity,
        fidelity_interval=two_bases.fidelity_interval,
        output_fidelities=two_bases.output_fidelities,
        output_fidelity_intervals=two_bases.output_fidelity_intervals,
        notes=tuple(notes),
    )
