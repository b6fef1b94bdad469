"""The result of testing one claim."""

from dataclasses import asdict, dataclass, field
from typing import cast

from tsverify.summary.check import SEVERITIES, CheckedClaim, EvaluatedCase, Form, Outcome, Severity


@dataclass(frozen=True)
class Verdict:
    """What the search for a counterexample to one claim found.

    The attributes `id`, `form`, `recorded`, `title`, `statement`, `hypotheses`, `method`, `note`,
    `repair` and `theorems` repeat the claim's.

    Attributes:
        verdict: "holds", "refuted" or "inconclusive". "holds" is evidence, and not a proof.
        severity: The claim's own, if it is refuted, and otherwise None.
        cases_tried: The number of cases that were evaluated.
        cases_meeting_hypotheses: How many of them met the hypotheses.
        witness: The smallest confirmed counterexample, or None. It has the keys id, form, case,
            left, right, ratio, arithmetic and details.
        closest: The case with the largest left/right, with the same keys.
        seconds: How long the search took.

    Example:
        >>> from tsverify.checks import run_checks
        >>> printed, repaired = run_checks(["proposition-2"], effort=0.1)
        >>> printed.verdict, printed.severity, repaired.verdict
        ('refuted', 'convention', 'holds')
    """

    id: str
    form: Form
    verdict: Outcome
    recorded: Outcome
    title: str
    statement: str
    hypotheses: str
    method: str
    note: str
    cases_tried: int
    cases_meeting_hypotheses: int
    witness: EvaluatedCase | None
    closest: EvaluatedCase | None
    seconds: float
    severity: Severity | None = None
    repair: str = ""
    theorems: list[int] = field(default_factory=list)

    @property
    def as_recorded(self) -> bool:
        return self.verdict == self.recorded

    def to_json(self) -> CheckedClaim:
        head = {key: getattr(self, key) for key in ("id", "form", "verdict", "severity")}
        return cast(CheckedClaim, head | asdict(self) | {"as_recorded": self.as_recorded})

    def __str__(self) -> str:
        head = f"{self.id} ({self.form}): {self.verdict}"
        if found := self.witness:
            sides = f"left {found['left']}, right {found['right']}"
            cost = f". Severity: {SEVERITIES[self.severity]}" if self.severity else ""
            return f"{head} at {found['case']}: {sides} ({found['arithmetic']}){cost}"
        met = f"{self.cases_meeting_hypotheses} of {self.cases_tried} cases met the hypotheses"
        closest = f"; largest left/right {self.closest['ratio']}" if self.closest else ""
        doubt = f". {self.note}" if self.verdict == "inconclusive" and self.note else ""
        return f"{head}; {met}{closest}{doubt}"
