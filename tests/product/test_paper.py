import csv
import json
import lzma
from types import SimpleNamespace

import numpy as np
import pytest
from support import FIXTURES, study
from typer.testing import CliRunner

import tsverify
from tsverify.api import paper
from tsverify.api.paper_runs import DrawRuns
from tsverify.cli.commands import app
from tsverify.reports.paper_page.experiments import Comparison, PaperExperiment, paper_experiments
from tsverify.reports.paper_page.verdicts import (
    answer,
    first_draw_table,
    ratios_table,
    verdict_table,
)
from tsverify.study.shipped import shipped_path
from tsverify.study.study import experiments
from tsverify.summary.paper import paper_of


def released():
    """What release 0.1 saved for `paper --quick`, with its curves thinned and its digits cut."""
    return json.loads(lzma.decompress((FIXTURES / "format-1/paper/summary.json.xz").read_bytes()))


def test_the_data_files_hold_the_comparisons_as_released():
    ours = [(name, c) for name, each in paper_experiments().items() for c in each.comparisons]
    assert list(paper_experiments()) == list(released()["experiments"])
    for (name, comparison), saved in zip(ours, paper_of(released())["comparisons"], strict=True):
        sides = [(tuple(r["top"]), tuple(r["bottom"])) for r in saved["draws"][0]["ratios"]]
        assert comparison.ratios == sides
        now = paper._compared(name, comparison, saved["draws"])
        assert now == saved


@pytest.mark.parametrize("name", ["figure-2", "figure-3-matching", "table-1-worst-case", "table-2"])
def test_a_data_file_names_its_studys_policies(name):
    points, said = experiments(tsverify.Study.load(shipped_path(name))), paper_experiments()[name]
    labels = {policy.label for policy in points[0].policies}
    assert all(set(each.of) | set(each.to) <= labels for each in said.comparisons)
    assert set(said.published_milliseconds) in (set(), labels)
    assert set(said.stated_rate) in (set(), {policy.kind for policy in points[0].policies})


def test_more_runs_continue_the_studys_own_and_are_saved(tmp_path, monkeypatch):
    changes = {"policy": ["cts-beta", "cucb"], "sweep": {"m": [1, 2]}, "events": False}
    draw = DrawRuns(study(**changes), tmp_path, overwrite=False, workers=1, client=None)
    longer = tsverify.run(study(**changes, runs=192), workers=1).datasets[1]["regret"]
    expected = longer.sel(policy="CUCB").values[:, -1]
    for runs in 12, 192, 48:
        assert np.array_equal(draw.final_regret(("CUCB", 1), runs), expected[:runs])
    monkeypatch.setattr("tsverify.simulation.job.Engine._play_chunk", None)
    assert np.array_equal(draw.final_regret(("CUCB", 1), 192), expected)


def test_a_full_run_adds_runs_and_a_quick_one_does_not():
    def noise(side, runs):
        return np.random.default_rng(ord(side[0])).random(runs)

    draws = [SimpleNamespace(points=[{"runs": 2}], final_regret=noise)]
    comparison = Comparison("", ["a"], ["b"], [0], below=1)
    said = PaperExperiment([comparison], most_runs=40)
    for quick, runs in (True, 2), (False, 32):
        assert paper._verdicts(comparison, said, draws, quick)[0]["deciding"]["runs"] == runs


def with_verdicts(verdicts):
    """The released summary, with every ratio reproduced but for these comparisons' draws."""
    saved = released()
    for k, comparison in enumerate(saved["comparisons"]):
        for draw, verdict in zip(
            comparison["draws"], verdicts.get(k, ["reproduced"] * 2), strict=False
        ):
            for each in draw, draw["deciding"], *draw["ratios"]:
                each["verdict"] = verdict
    return paper_of(saved)


def test_the_answer_counts_each_comparison_under_its_worst_verdict():
    summary = with_verdicts(
        {
            0: ["reproduced", "too close to matter"],
            1: ["undecided", "too close to matter"],
            3: ["not reproduced"] * 2,
            4: ["reproduced", "not reproduced"],
            8: ["not reproduced", "undecided"],
            13: ["not reproduced"],  # beyond the paper
        }
    )
    assert str(answer(summary)).endswith(
        "7 are reproduced on every draw. "
        "1 is too close to matter on 1 draw, and otherwise reproduced. "
        "1 is undecided on 1 draw. 1 is not reproduced on 1 draw, and otherwise reproduced. "
        "2 are outside our own 25% margin on at least one draw."
    )
    verdicts = [row[1] for row in verdict_table(summary).rows]
    assert verdicts[3:5] == ["not within our own 25%", "1 reproduced, 1 not reproduced"]


def test_a_failure_by_our_own_margin_says_so_in_every_table():
    summary = with_verdicts({k: ["not reproduced"] * 2 for k in (2, 3, 8, 9)})
    for table in verdict_table, first_draw_table, ratios_table:
        text = " ".join(str(cell) for row in table(summary).rows for cell in row)
        assert "our own 25%" in text
        assert "not reproduced" not in text


def test_an_interval_that_says_nothing_is_left_out():
    summary = paper_of(released())
    assert summary["comparisons"][11]["draws"][0]["deciding"]["high"] > 1e19
    assert first_draw_table(summary).rows[11][3:5] == ["–", "–"]
    assert not any("10⁴" in str(row[6]) for row in ratios_table(summary).rows)


@pytest.mark.deep
def test_a_released_summary_is_drawn(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps(released()))
    words = ["report", str(tmp_path), "--overwrite"]
    assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0
    page = (tmp_path / "report.html").read_text()
    assert "<h1>The paper&#39;s experiments, run again</h1>" in page
    assert "9 are undecided on at least one draw" in page


@pytest.mark.deep
def test_the_quick_paper(tmp_path):
    words = ["paper", "--quick", "--draws", "1", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0
    assert "Do not quote it" in result.stdout
    summary = json.loads((tmp_path / "summary.json").read_text())
    verdicts = [each["draws"][0]["verdict"] for each in summary["comparisons"]]
    assert len(verdicts) == 14
    assert verdicts[0] == verdicts[-1] == "reproduced"
    assert summary["comparisons"][11]["draws"][0]["deciding"]["runs"] >= 5
    with (tmp_path / "tables/ratios.csv").open(encoding="utf-8") as file:
        assert {row["Runs"] for row in csv.DictReader(file)} <= {"5", "10", "16"}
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
