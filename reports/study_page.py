"""The page of one study: the finding first, then what it rests on."""

from collections.abc import Iterable
from typing import Any

from tsverify.model.tables import Json
from tsverify.reports import measured_tables, proof_figures, regret_figures, theory_tables
from tsverify.reports.document import Section, Table, Text, prose
from tsverify.reports.findings import point_findings, points_of
from tsverify.reports.numbers import num
from tsverify.reports.page import Files, render

PAPER = (
    "Perrault, Boursier, Perchet and Valko, Statistical Efficiency of Thompson Sampling for "
    "Combinatorial Semi-Bandits, NeurIPS 2020"
)


def study_report(summary: Json) -> Files:
    sections = _sweep(summary["points"]) if "points" in summary else _single(summary)
    if summary["description"]:
        sections[0].blocks.append(Text([summary["description"]], "aside"))
    sections.append(_reproduction(summary))
    subtitle = f"Measured regret beside the bounds of {PAPER}."
    return render(summary["title"], subtitle, [each for each in sections if each.blocks])


def _present(blocks: Iterable[Any]) -> list[Any]:
    return [each for each in blocks if each and not (isinstance(each, Table) and not each.rows)]


def _numbered(point: Json, policies: list[Json]) -> list[tuple[int, Json]]:
    """Files are named by a policy's place in the study, never by its label."""
    return [(k, policy) for k, policy in enumerate(point["policies"], 1) if policy in policies]


def _single(point: Json) -> list[Section]:
    curves = [regret_figures.regret_figure(point), regret_figures.bounds_figure(point)]
    event_figures = [proof_figures.events_figure(point), proof_figures.deviation_figure(point)]
    return [
        Section("Finding", [*point_findings(point), theory_tables.headline_table([point])]),
        Section("Regret and bounds", _present([*curves, *_growth(point, "")])),
        Section("The instance", _instance(point, "")),
        Section("The bounds, term by term", _terms(point, "")),
        Section("Where the slack goes", _slack(point, "", proof_figures.waterfall_figure(point))),
        Section("The proof's events", _events(point, "", event_figures)),
    ]


def _sweep(points: list[Json]) -> list[Section]:
    details = []
    for number, point in enumerate(points, 1):
        at = f"point-{number}-"
        blocks = [*point_findings(point), *_growth(point, at), *_instance(point, at)]
        blocks += [*_terms(point, at), *_slack(point, at, None), *_events(point, at, [])]
        details.append(Section(point["label"], _present(blocks), folded=True))
    panels = regret_figures.panel_figures(points, "regret", spread=False)
    panels += regret_figures.panel_figures(points, "spread", spread=True)
    return [
        Section("Finding", [_sweep_finding(points), theory_tables.headline_table(points)]),
        Section("Regret at each value", list(panels)),
        Section("Against the parameter", list(regret_figures.parameter_figures(points, "sweep"))),
        Section("Each point in detail", list(details)),
    ]


def _sweep_finding(points: list[Json]) -> Text:
    policies = [policy for point in points for policy in point["policies"]]
    regrets = [policy["regret"]["final"]["mean"] for policy in policies]
    bounds = [policy["bound"] for point in points for policy in theory_tables.bounded(point)]
    useful = sum(bound["printed"]["beats_trivial"] for bound in bounds)
    return prose(
        "Over {} values of {}, mean regret runs from {} to {}. A theorem applies in {} of the {} "
        r"rows below, and its printed terms are under the trivial $T\Delta_{\max}$ in {} of those. "
        "Each point's own findings, with the reasons, are further down.",
        *(len(points), " and ".join(points[0]["swept"]), num(min(regrets)), num(max(regrets))),
        *(len(bounds), len(policies), useful),
        tone="lead",
    )


def _growth(point: Json, at: str) -> list[Any]:
    floor = point["instance"]["floor"]
    if floor["rate"] is None:
        statement = prose("No asymptotic floor is given. {}", floor["reason"], tone="aside")
    else:
        statement = prose(
            r"The asymptotic floor (Graves and Lai) is {} per unit of $\ln T$: as $T\to\infty$, no "
            "consistent policy has a smaller slope. It is not a bound at any finite horizon.",
            num(floor["rate"]),
        )
    warnings = [Text([warning], "warning") for warning in measured_tables.growth_warnings(point)]
    return [measured_tables.slope_table(point, f"{at}slopes"), *warnings, statement]


def _instance(point: Json, at: str) -> list[Any]:
    instance = point["instance"]
    return [
        theory_tables.instance_table(instance, f"{at}instance"),
        *(Text([note], "aside") for note in instance["notes"]),
        theory_tables.d_table(point, f"{at}sub-gaussian"),
        Section("Every arm", [theory_tables.arms_table(point, f"{at}arms")], folded=True),
    ]


def _terms(point: Json, at: str) -> list[Any]:
    policies = theory_tables.bounded(point)
    introduction = prose(
        "Printed is the paper's statement. Repaired fixes its faults and computes the last term, "
        "$K$. Sharpened is the best that this project proves along the same lines. "
        r"$\delta$ is the threshold of $\mathfrak{B}_t$; docs/bounds.md defines the other symbols."
    )
    terms = [theory_tables.terms_table(p, f"{at}terms-{k}") for k, p in _numbered(point, policies)]
    forms = theory_tables.forms_table(point, f"{at}forms")
    factors = theory_tables.factor_table(point, f"{at}factors")
    return _present([policies and introduction, forms, *terms, factors])


def _slack(point: Json, at: str, figure: Any) -> list[Any]:
    policies = _numbered(point, measured_tables.watched(point))
    introduction = prose(
        r"Each suboptimal round falls under one step of the proof. While $\delta$ is small, "
        r"$\mathfrak{B}_t$ holds in most rounds, so Step 1 holds regret that the leading term is "
        "meant to pay for. The waterfall therefore follows all regret after the first plays."
    )
    ledgers = [measured_tables.ledger_table(policy, f"{at}ledger-{k}") for k, policy in policies]
    falls = [
        measured_tables.waterfall_table(policy, f"{at}waterfall-{k}")
        for k, policy in policies
        if policy["events"]["waterfall"]
    ]
    return _present([policies and introduction, *ledgers, figure, *falls])


def _events(point: Json, at: str, figures: list[Any]) -> list[Any]:
    policies = _numbered(point, measured_tables.watched(point))
    introduction = prose(
        "Runs are independent and rounds are not, so exact intervals are for shares of runs."
    )
    tables = [measured_tables.events_table(policy, f"{at}events-{k}") for k, policy in policies]
    omissions = [
        prose(
            r"{}: no estimate of the chance of $\mathfrak{D}_t$. {}", p["label"], why, tone="aside"
        )
        for _, p in policies
        if (why := p["events"]["deviation"]["reason"])
    ]
    return _present([policies and introduction, *tables, *figures, *omissions])


def versions_text(summary: Json) -> Text:
    listed = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    return Text([f"Made with {listed}."], "aside")


def _reproduction(summary: Json) -> Section:
    rows = [
        [
            *([point["label"]] if "label" in point else []),
            policy["label"],
            theory_tables.listed(policy["parameters"]),
            *(str(point["seed"]), num(point["runs"]), num(point["horizon"])),
            num(policy["simulate_seconds"]),
        ]
        for point in points_of(summary)
        for policy in point["policies"]
    ]
    header = ["At"] * ("points" in summary)
    header += ["Policy", "Parameters", "Seed", "Runs", "Horizon", "Seconds to simulate"]
    explanation = prose(
        "The same study and seed give the same bits, on any number of workers. Every figure and "
        "table is a file beside this page. results.nc holds the whole study, apart from any code "
        "of your own, and this runs it again:"
    )
    point = "point=0" * ("points" in summary)
    command = Text([f'tsverify.run(tsverify.Result.open("this folder").study({point}))'], "code")
    table = Table("runs", "What was run", header, rows)
    return Section("Reproducing it", [table, explanation, command, versions_text(summary)])
