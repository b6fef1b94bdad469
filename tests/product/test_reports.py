import csv
import itertools
import json
import math
import os
import re
import shutil

import pytest
from support import study

import tsverify
from tsverify.reports.document import Math, Table
from tsverify.reports.exports import as_csv, as_latex
from tsverify.reports.measured_tables import ledger_table
from tsverify.reports.numbers import from_log, from_log_log, num
from tsverify.reports.page import typeset
from tsverify.reports.style import label_axes, sheet
from tsverify.simulation.job import Engine

HOSTILE = r"=<script>alert(1)</script> $\frac{$ ../% & _"
FIGURES = {"regret", "bounds", "waterfall", "events", "deviation"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    policies = [
        {"kind": "cts-beta", "label": HOSTILE},
        "clip-cts-gaussian",
        {"kind": "cts-gaussian", "beta": 1},
        "cucb",
    ]
    tsverify.run(study(title=HOSTILE, description=HOSTILE, policy=policies), out)
    return out


def test_the_page_opens_with_the_finding(folder):
    page = (folder / "report.html").read_text()
    policy = json.loads((folder / "summary.json").read_text())["policies"][0]
    finding = re.search(r'<p class="lead">(.*?)</p>', page)[1]
    regret, leading = policy["regret"]["mean"][-1], policy["bound"]["printed_leading"]
    for words in (
        f"regret {num(regret)} (95%",
        str(num(leading)),
        f"{num(leading / regret)} times",
    ):
        assert words in finding
    assert "does not beat the trivial bound" in finding
    assert "Theorem 2 does not apply. The theorem needs β &gt; 1" in page


def test_the_summary_adds_up(folder):
    policy = json.loads((folder / "summary.json").read_text())["policies"][0]
    regret, events = policy["regret"]["mean"][-1], policy["events"]
    assert sum(step["measured"]["mean"] for step in events["ledger"]) == pytest.approx(regret)
    product = math.prod(stage["factor"] for stage in events["waterfall"])
    assert regret * product == pytest.approx(policy["bound"]["printed_leading"])
    assert all(-30 < point["log10"] < -math.log10(300) for point in events["deviation"]["points"])
    assert policy["simulate_seconds"] > 0


def test_a_step_that_no_run_met_is_not_called_impossible(folder):
    policy = tsverify.Result.open(folder).summary["policies"][0]
    assert "no run met that step" in ledger_table(policy, "").note
    for step in policy["events"]["ledger"]:
        step["measured"] = {"mean": 1, "low": 0, "high": 2}
    assert "no run met" not in ledger_table(policy, "").note


def test_figures_and_tables_are_files_and_labels_stay_text(folder):
    names = {path.name for path in (folder / "figures").iterdir()}
    assert names == {f"{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf")}
    assert all(
        re.fullmatch(r"[a-z0-9-]+\.(csv|tex)", path.name) for path in (folder / "tables").iterdir()
    )
    assert "<script" not in (folder / "report.html").read_text()
    rows = list(csv.reader((folder / "tables/headline.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1][0] == "'" + HOSTILE
    assert float(rows[1][1]) == tsverify.Result.open(folder).dataset["regret"][0, :, -1].mean()
    assert r"\$\textbackslash{}frac\{\$ ../\% \& \_" in (folder / "tables/headline.tex").read_text()
    assert all(path.read_text().isascii() for path in (folder / "tables").glob("*.tex"))


def test_a_report_is_redrawn_from_results_alone(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(Engine, "advance", None)
    shutil.copy(folder / "results.nc", tmp_path)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(tsverify.InputError, match="--overwrite"):
        tsverify.report(tmp_path)
    assert (
        tsverify.report(tmp_path, overwrite=True).read_text()
        == (folder / "report.html").read_text()
    )


@pytest.mark.parametrize("width", [1200, 360])
def test_a_browser_draws_it_with_no_network(folder, width):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page, requests, complaints = (
            browser.new_page(viewport={"width": width, "height": 800}),
            [],
            [],
        )
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address := (folder / "report.html").as_uri())
        images = page.eval_on_selector_all(
            "img", "all => all.map(i => Math.min(i.naturalWidth, i.width))"
        )
        fractions = page.eval_on_selector_all(
            "mfrac", "all => all.map(f => [...f.children].map(c => c.getBoundingClientRect().top))"
        )
        assert page.inner_text("h1") == HOSTILE
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []
    assert len(images) == len(FIGURES)
    assert min(images) > 300
    assert len(fractions) > 5
    assert all(numerator < denominator for numerator, denominator in fractions)


@pytest.mark.parametrize(
    "changes",
    [
        {"horizon": 1, "runs": 1},
        {
            "outcomes": {"kind": "bernoulli", "means": 0.5},
            "policy": ["cts-beta", "clip-cts-gaussian"],
        },
        {
            "events": False,
            "policy": "cts-gaussian",
            "sweep": {"m": [1, 4], "D": ["bounded", "covariance"]},
        },
    ],
    ids=["one round", "all optimal", "grid"],
)
def test_degenerate_studies_and_grids_have_reports(changes, tmp_path, recwarn):
    result = tsverify.run(study(**changes), tmp_path)
    page = re.sub(r'src="[^"]*"', "", (tmp_path / "report.html").read_text())
    assert not re.search(r"\b(nan|inf|None)\b", page)
    assert not recwarn.list
    if "outcomes" in changes:
        assert not result.dataset["regret"].any()
    if "sweep" in changes:
        assert {path.stem for path in (tmp_path / "figures").iterdir()} == {
            "regret",
            "spread",
            "sweep",
        }
        assert len(tsverify.Result.open(tmp_path).datasets) == 4


@pytest.mark.parametrize(
    ("number", "text", "latex"),
    [
        (num(0.012345), "0.0123", "$0.0123$"),
        (num(-1234.5), "−1,234", "$-1{,}234$"),
        (num(9.9999e7), "10⁸", "$10^{8}$"),
        (num(2.5e-7), "2.5×10⁻⁷", r"$2.5\times 10^{-7}$"),
        (num("1.25e+400"), "1.25×10⁴⁰⁰", r"$1.25\times 10^{400}$"),
        (from_log(400.5), "3.16×10⁴⁰⁰", r"$3.16\times 10^{400}$"),
        (from_log_log(45.5), "10^(3.16×10⁴⁵)", r"$10^{3.16\times 10^{45}}$"),
    ],
)
def test_numbers(number, text, latex):
    assert (number.text, number.latex) == (text, latex)


@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize("end", [1, 10_000, 400_000, 2.5e9])
def test_the_numbers_on_an_axis_do_not_overlap(columns, end):
    with sheet(columns, columns) as page:
        for axes in page.panels:
            axes.plot([0, end], [0, end])
            label_axes(axes, "x", "y")
        page.figure.draw_without_rendering()
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_negative_numbers_stay_numbers_in_csv():
    table = Table("t", "c", ["[a]", "b"], [[num(-1.5), "-1+1"]])
    assert as_csv(table).splitlines()[1] == "-1.5,'-1+1"
    assert "{[}a] & b" in as_latex(table)


@pytest.mark.parametrize(
    "latex", [r"\text{<script>1</script>}", r"\href{javascript:1}{x}", r"\frac{"]
)
def test_a_users_formula_cannot_carry_markup(latex):
    assert not hasattr(drawn := typeset(Math(latex)), "__html__") or (
        "<script" not in drawn and "href" not in drawn
    )
