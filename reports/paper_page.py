"""The page of the paper's experiments."""

from collections import Counter
from dataclasses import replace
from typing import Any

from tsverify.model.tables import Json
from tsverify.reports.document import Picture, Section, Text, prose
from tsverify.reports.headline import headline_table
from tsverify.reports.numbers import num
from tsverify.reports.page import Files, render
from tsverify.reports.paper_tables import (
    SETTINGS,
    growth_table,
    ratios_table,
    timing_table,
    verdict_table,
)
from tsverify.reports.regret_figures import panel_figure, regret_figure
from tsverify.reports.study_page import PAPER, versions_text
from tsverify.reports.style import label_axes, sheet, styles
from tsverify.reports.sweep_figure import parameter_figure
from tsverify.summary.study import measured_points_of


def paper_report(summary: Json) -> Files:
    graph = summary["graph"]
    heading = (
        f"Graph: {graph}"
        if graph
        else "A generated graph of 39 nodes and 170 edges, not the paper's"
    )
    hard = [_experiment(summary, "hard-exponential"), _experiment(summary, "hard-prior")]
    sections = [
        Section("Finding", _finding(summary)),
        Section("Figure 1: shortest paths", _family(summary, "figure-1", heading)),
        Section("Figure 2: matchings", _family(summary, "figure-2")),
        Section("Figure 3: priors", _family(summary, "figure-3")),
        Section("Table 1: growth in m", _growth(summary)),
        Section("Table 2: time per round", [timing_table(summary)]),
        Section("Beyond the paper: the exponential term", list(hard)),
        Section("Reproducing it", _reproduction(summary)),
    ]
    return render("The paper's experiments, reproduced", f"{PAPER}.", sections)


def _finding(summary: Json) -> list[Any]:
    own = [each for each in summary["comparisons"] if not each["study"].startswith("hard")]
    first = Counter(each["draws"][0]["verdict"] for each in own)
    steady = sum(all(draw["verdict"] == "reproduced" for draw in each["draws"]) for each in own)
    lead = prose(
        "Of the {} comparisons that the paper makes in words, on the first draw of the means {} "
        "are reproduced, {} are not, and {} are undecided. {} are reproduced on all {} "
        "draws. The paper publishes no means, so draw k takes them from seed k.",
        *(len(own), first["reproduced"], first["not reproduced"], first["undecided"]),
        *(steady, summary["draws"]),
        tone="lead",
    )
    warnings = [
        "This is a quick run: a tenth of each horizon, and 16 runs. Do not quote it."
    ] * summary["quick"]
    warnings += ["Figure 1 is on a generated graph. Pass the paper's with --graph."] * (
        not summary["graph"]
    )
    theory = prose(r"The paper's experiments take $\beta=1$, which Theorems 2 and 3 do not cover.")
    details = Section("Every ratio, on every draw", [ratios_table(summary)], folded=True)
    return [
        lead,
        *(Text([each], "warning") for each in warnings),
        verdict_table(summary),
        theory,
        details,
    ]


def _family(summary: Json, prefix: str, heading: str = "") -> list[Any]:
    return [
        _experiment(summary, name, heading)
        for name in summary["experiments"]
        if name.startswith(prefix)
    ]


def _experiment(summary: Json, name: str, heading: str = "") -> Section:
    study = summary["experiments"][name]
    points = measured_points_of(study)
    if len(points) == 1:
        figures, more = [replace(regret_figure(points[0]), name=name)], []
    else:
        figures = [panel_figure(points, name, spread=False, heading=heading)]
        more = [panel_figure(points, f"{name}-spread", spread=True, heading=heading)]
    if name == "hard-exponential":
        figures, more = [parameter_figure(points, f"{name}-growth")], figures + more
    size = f" {num(points[0]['runs'])} runs of {num(points[0]['horizon'])} rounds."
    details = Section("Numbers and spread", [headline_table(points, name), *more], folded=True)
    return Section(study["title"], [Text([study["description"] + size]), *figures, details])


def _growth(summary: Json) -> list[Any]:
    introduction = prose(
        r"The paper states the factor in front of $n\ln T/\Delta$. Here that factor is measured as "
        r"$R_T\Delta/(n\ln T)$ on four disjoint actions, with $\beta=1.5$, and a power of $m$ is "
        r"fitted to it. The stated rates are worst cases, and $\log_2^2 m\ge m$ "
        "from 4 to 16, so this shows which policies grow like $m$ and cannot test a logarithm."
    )
    return [introduction, _growth_figure(summary["growth"]), growth_table(summary["growth"])]


def _growth_figure(growth: Json) -> Picture:
    with sheet(len(SETTINGS), columns=3) as page:
        for axes, (name, setting) in zip(page.panels, SETTINGS.items(), strict=True):
            for row, style in zip(growth[name], styles(growth[name]), strict=True):
                mean, low, high = (
                    [each[key] for each in row["factor"]] for key in ("mean", "low", "high")
                )
                axes.plot(row["m"], mean, markersize=4, gid=row["label"], **style)
                low = [
                    bottom if bottom > 0 else middle
                    for bottom, middle in zip(low, mean, strict=True)
                ]
                axes.vlines(row["m"], low, high, color=style["color"], lw=1)
            label_axes(axes, "m (log scale)", "regret · Δ / (n ln T)", xlog=True, ylog=True)
            axes.set_xticks(row["m"], map(str, row["m"]))
            axes.set_title(setting)
        return page.picture("table-1-growth", "The measured factor against m, with 95% intervals.")


def _reproduction(summary: Json) -> list[Any]:
    explanation = prose(
        "Each experiment is a shipped study, and each draw has its results in a folder beside this "
        "page. To see one draw's bounds in full, or to edit an experiment:"
    )
    commands = "tsverify report figure-2/draw-1\ntsverify studies figure-2 --out mine.toml"
    return [explanation, Text([commands], "code"), versions_text(summary)]
