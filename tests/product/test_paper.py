import json

import pytest
from typer.testing import CliRunner

import tsverify
from tsverify.checks.statistics.comparisons import COMPARISONS
from tsverify.cli.commands import app


@pytest.mark.deep
def test_the_quick_paper(tmp_path):
    words = ["paper", "--quick", "--draws", "1", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    verdicts = [each["draws"][0]["verdict"] for each in summary["comparisons"]]
    assert len(verdicts) == len(COMPARISONS)
    assert verdicts[0] == verdicts[-1] == "reproduced"
    exponents = {row["kind"]: row["exponent"] for row in summary["growth"]["table-1-independent"]}
    assert exponents["cucb"]["low"] > max(0, exponents["escb"]["high"])
    figures = {path.stem for path in (tmp_path / "figures").glob("*.pdf")}
    assert {"figure-1-independent", "figure-2-spread", "table-1-growth", "hard-prior"} <= figures
    assert (tmp_path / "tables/table-2.tex").exists()
    assert "generated graph" in (tmp_path / "report.html").read_text()
    rows = (tmp_path / name / "draw-1" for name in ("figure-1-independent", "figure-1-conditioned"))
    top, bottom = (tsverify.Result.open(row).summary["points"][0]["instance"] for row in rows)
    assert top["means"] == bottom["means"]
    assert (top["n"], round(sum(top["means"]))) == (170, -70)
