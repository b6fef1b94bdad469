"""The page and the terminal lead with severities, and every link leads somewhere."""

import json
import re

import pytest
from support import ROOT

from tsverify.api.checking import check_claims
from tsverify.checks import claim
from tsverify.errors import InputError
from tsverify.reports.check_page.page import check_report
from tsverify.reports.check_page.tables import terminal_blocks

SEARCH = {"effort": 0.05, "seed": 0, "constants": None, "workers": 1, "overwrite": False}


@pytest.fixture(scope="module")
def summary():
    ids = ["lemma-9", "proposition-2", "uniform-prior", "ucb-event", "ols-ucb-comparison"]
    return check_claims(ids, None, None, **SEARCH)


def test_the_json_lists_refutations_by_severity(summary):
    assert summary["severities"] == {
        "result": ["ucb-event"],
        "step": ["ols-ucb-comparison", "uniform-prior"],
        "convention": ["proposition-2"],
    }


def test_the_terminal_puts_the_most_severe_first(summary):
    tables = terminal_blocks(summary)
    rows = [list(map(str, row[:4])) for table in tables for row in table.rows]
    assert rows == [
        ["ucb-event", "refuted", "holds", "3"],
        ["ols-ucb-comparison", "refuted", "holds", "none"],
        ["uniform-prior", "refuted", "holds", "2, 3"],
        ["proposition-2", "refuted", "holds", "1, 2, 3, 4"],
        ["lemma-9", "holds", "–", "–"],
    ]
    assert tables[0].caption == "The result fails: Theorem 3 as printed, shown by 1 check."


def test_every_link_has_one_target(summary):
    page = check_report(summary)["report.html"]
    links, targets = set(re.findall('href="#(.*?)"', page)), re.findall(' id="(.*?)"', page)
    assert {"claim-ucb-event", "printed-ucb-event", "repaired-ucb-event", "step"} <= links
    assert sorted(links) == sorted(targets)
    assert "Theorem 3 as printed" in page


def test_a_summary_without_severities_is_drawn():
    saved = json.loads((ROOT / "tests/fixtures/format-1/check/summary.json").read_text("utf-8"))
    page = check_report(saved)["report.html"]
    assert "Refuted (1)" in page and "Severity" not in page


def test_own_claims_are_not_charged_to_the_paper():
    mine = claim("mine <b>", examples=[{"n": 2}])(lambda n: (n, 1))
    summary = check_claims([], [mine], None, **SEARCH)
    page = check_report(summary)["report.html"]
    assert "Perrault" not in page and "As printed" not in page and "<b>" not in page
    assert "refuted at {'n': 2}" in str(terminal_blocks(summary)[-1])
    assert "--claims YOUR_FILE.py" in page


def test_an_unknown_severity_is_refused():
    with pytest.raises(InputError, match="result, step, convention"):
        claim("mine", severity="fatal")(lambda: (0, 1))
