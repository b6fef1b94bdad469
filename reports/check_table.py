"""The table of verdicts, for the page and the terminal."""

import re

from tsverify.model.tables import Json
from tsverify.reports.document import Table
from tsverify.reports.numbers import num


def witness_file(claim: Json) -> str:
    """A user's claim may have any id, so only its plain characters reach the file's name."""
    stem = re.sub(r"[^A-Za-z0-9-]", lambda found: f"_{ord(found[0]):x}", claim["id"])[:150]
    return f"witnesses/{stem}-{claim['form']}.json"


def verdicts_table(claims: list[Json]) -> Table:
    rows = [
        [
            claim["id"],
            claim["form"],
            claim["verdict"]
            + ("" if claim["as_recorded"] else f" (expected: {claim['recorded']})"),
            num(claim["cases_meeting_hypotheses"]),
            num((claim["witness"] or claim["closest"] or {}).get("ratio"), 4),
            claim["title"],
        ]
        for claim in claims
    ]
    header = ["Claim", "Form", "Verdict", "Cases", "Left/right", "About"]
    note = "Cases met the hypotheses. Left/right is the witness's, or else the largest found."
    doubts = {claim["note"] for claim in claims if claim["verdict"] == "inconclusive"}
    note = " ".join([note, *sorted(doubts)])
    return Table("verdicts", "Verdicts", header, rows, note)
