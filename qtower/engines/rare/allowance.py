"""Limits on a search. Work is counted, so that a result repeats; the clock stops only what the count misjudges."""

import time
from dataclasses import dataclass
from math import inf


class SpentError(Exception):
    """A job has used up its work or its time, and what it found so far is of no use."""


@dataclass
class Allowance:
    """Work is in lookups, of which one core does some tens of millions a second. The clock is `time.monotonic`."""

    most_work: float = inf
    deadline: float = inf
    work: float = 0.0

    def spend(self, work: float) -> None:
        self.work += work
        if self.work > self.most_work or is_past(self.deadline):
            raise SpentError


def is_past(deadline: float) -> bool:
    return time.monotonic() > deadline


def share_of_time(share: float, deadline: float) -> float:
    """The deadline of a step that may take this share of the time that is left."""
    now = time.monotonic()
    return now + share * (deadline - now)
