"""The result of testing one claim."""

from dataclasses import asdict, dataclass
from typing import Any

from tsverify.checks.engine.statement import Form, Outcome, Severity


@dataclass(frozen=True)
class Verdict:
    """`holds` means that the search in `method` found no counterexample; it is not a proof.

    `witness` and `closest` have the keys id, form, case, left, right, ratio, arithmetic and
    details. A number that a double cannot hold is a string, such as "inf" or "1.2e+400".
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
    witness: dict[str, Any] | None  # the smallest confirmed counterexample
    closest: dict[str, Any] | None  # the case with the largest left/right
    seconds: float
    severity: Severity | None = None  # None unless it is refuted, and the claim states one

    @property
    def as_recorded(self) -> bool:
        return self.verdict == self.recorded

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"as_recorded": self.as_recorded}

    def __str__(self) -> str:
        head = f"{self.id} ({self.form}): {self.verdict}"
        if found := self.witness:
            sides = f"left {found['left']}, right {found['right']}"
            return f"{head} at {found['case']}: {sides} ({found['arithmetic']})"
        met = f"{self.cases_meeting_hypotheses} of {self.cases_tried} cases met the hypotheses"
        closest = f"; largest left/right {self.closest['ratio']}" if self.closest else ""
        doubt = f". {self.note}" if self.verdict == "inconclusive" and self.note else ""
        return f"{head}; {met}{closest}{doubt}"
