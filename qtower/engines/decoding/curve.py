"""Error against attempts, as the threshold on the gap rises.

The counts have a key E17 for the wrong shots whose gap is 17 dB, and C17 for the right ones. A gap costs many
matchings, so it is found for every wrong shot and only for a sample of the right ones.
"""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.engines.counts import CONFIDENCE, Counts, GapPoint, clopper_pearson

_KEY = re.compile(r"([CE])([0-9]{1,3})")
_MISS_OF_SAMPLE = 0.005  # the part of an interval's 5% that goes to the share of the right shots


def gap_counts(wrong: Array, right: Array) -> Counter[str]:
    return Counter([*(f"E{gap}" for gap in wrong.tolist()), *(f"C{gap}" for gap in right.tolist())])


def gaps_among(custom_counts: Mapping[str, int]) -> Counter[str]:
    return Counter({key: count for key, count in custom_counts.items() if _KEY.fullmatch(key)})


def _point(counts: Counts, threshold: int, wrong: int, sampled: int, passing: int) -> GapPoint:
    """`passing` of the `sampled` right shots reach the threshold, and so do `wrong` wrong ones."""
    right = counts.accepted - counts.errors
    kept = wrong + right * passing / max(sampled, 1)
    fewest = most = kept
    miss = 1 - CONFIDENCE
    if sampled < right and threshold > 0:
        fewest, most = (wrong + right * share for share in clopper_pearson(passing, sampled, _MISS_OF_SAMPLE))
        miss -= _MISS_OF_SAMPLE
    return GapPoint(
        threshold=threshold,
        acceptance=kept / counts.shots,
        acceptance_interval=(
            clopper_pearson(fewest, counts.shots, miss)[0],
            clopper_pearson(most, counts.shots, miss)[1],
        ),
        error=wrong / kept if kept else None,
        error_interval=(clopper_pearson(wrong, most, miss)[0], clopper_pearson(wrong, fewest, miss)[1]),
    )


def gap_curve(counts: Counts) -> tuple[GapPoint, ...]:
    """A point at 0 dB, and at each threshold that rejects more shots than the one before it."""
    seen = sorted({int(key[1:]) for key in counts.gaps})
    wrong, right = (np.cumsum([counts.gaps[f"{kind}{gap}"] for gap in seen[::-1]])[::-1].tolist() for kind in "EC")
    thresholds = [0, *(gap + 1 for gap in seen[:-1])]
    return tuple(_point(counts, thresholds[i], wrong[i], right[0], right[i]) for i in range(len(seen)))
