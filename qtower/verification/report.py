"""The result of a verification."""

from dataclasses import dataclass, field

from qtower.support.display import shows


@shows("name method ok", "obtained predicted observed detail")
@dataclass(frozen=True, kw_only=True)
class Check:
    """One comparison that could have failed.

    `method` is who checked: "proof", "stim", "aer", "phase" or "prediction". `obtained` is how: "proved",
    "exact" or "sampled", with "on a Clifford stand-in" added where that ran in place of the true gates.
    """

    name: str
    method: str
    ok: bool
    detail: str
    obtained: str
    predicted: str
    observed: str


@shows("name method reason")
@dataclass(frozen=True, kw_only=True)
class Skipped:
    """A check that did not run, or that had no power. It is neither passed nor failed."""

    name: str
    method: str
    reason: str


@shows(
    "target ok",
    "gate fault_distance notes",
    checks="name method obtained predicted observed ok",
    skipped="name method reason",
)
@dataclass
class Report:
    """What `verify` checked, and what it left out.

    >>> import qtower
    >>> report = qtower.verify("steane")
    >>> report.ok, sorted({check.method for check in report.checks})
    (True, ['aer', 'proof', 'stim'])
    """

    target: str
    checks: list[Check] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # those of the notes which say that the target was likely misread
    gate: str | None = None  # the logical gate that the checks were against, if the target is a code
    fault_distance: int | None = None  # of a noisy circuit, if it was quick to find exactly

    @property
    def ok(self) -> bool:
        return bool(self.checks) and all(check.ok for check in self.checks)

    def add(self, *results: Check | Skipped) -> None:
        self.checks += [result for result in results if isinstance(result, Check)]
        self.skipped += [result for result in results if isinstance(result, Skipped)]
