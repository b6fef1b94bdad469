"""The page of verdicts: each statement, its witness or its margin, and how it was searched."""

import json
from collections import Counter
from itertools import groupby
from typing import Any

import numpy as np

from tsverify.model.tables import Json
from tsverify.reports.check_table import verdicts_table, witness_file
from tsverify.reports.document import Math, Picture, Section, Text, prose
from tsverify.reports.numbers import num
from tsverify.reports.page import Files, render
from tsverify.reports.study_page import PAPER, versions_text
from tsverify.reports.style import label_axes, sheet

_LONGEST_CASE = 900


def check_report(summary: Json) -> Files:
    claims = summary["claims"]
    printed = Counter(claim["verdict"] for claim in claims if claim["form"] == "printed")
    repaired = Counter(claim["verdict"] for claim in claims if claim["form"] == "repaired")
    lead = prose(
        "Of {} statements as printed, {} hold and {} are refuted. Of {} repaired or new ones, {} "
        "hold. 'Holds' means that a stated search found no counterexample: it is numerical "
        "evidence, not a proof. A refutation has a witness that can be replayed.",
        *(
            printed.total(),
            printed["holds"],
            printed["refuted"],
            repaired.total(),
            repaired["holds"],
        ),
        tone="lead",
    )
    surprises = [
        prose(
            "{} ({}) is {}, but {} is on record.",
            *(claim[key] for key in ("id", "form", "verdict", "recorded")),
            tone="warning",
        )
        for claim in claims
        if not claim["as_recorded"]
    ]
    statements: list[Section] = []
    for name, group in groupby(claims, key=lambda claim: claim["id"]):
        forms = list(group)
        blocks = [block for claim in forms for block in _claim(claim, len(statements) + 1)]
        statements.append(Section(f"{name}: {forms[0]['title']}", blocks))
    method = prose(
        "Seed {}, effort {}. Sampling noise refutes a true statement with probability at most {} "
        "for each verdict. These are this project's findings, not the authors' errata.",
        *(summary["seed"], num(summary["effort"]), num(summary["false_alarm_rate"])),
    )
    sections = [
        Section("Finding", [lead, *surprises, verdicts_table(claims)]),
        Section("The statements", list(statements)),
        Section("Reproducing it", [method, versions_text(summary)]),
    ]
    return render("Which statements hold up", f"{PAPER}.", sections)


def _claim(claim: Json, number: int) -> list[Any]:
    tone = "lead" if claim["verdict"] == "holds" else "warning"
    blocks: list[Any] = [
        prose("{}: {}. {}", claim["form"].title(), claim["verdict"], claim["note"], tone=tone)
    ]
    blocks += [Math(claim["statement"], display=True)] * bool(claim["statement"])
    blocks += [prose("Hypotheses: {}", claim["hypotheses"])] * bool(claim["hypotheses"])
    met, tried = num(claim["cases_meeting_hypotheses"]), num(claim["cases_tried"])
    blocks.append(
        prose("{} {} of {} cases met the hypotheses.", claim["method"], met, tried, tone="aside")
    )
    if found := claim["witness"] or claim["closest"]:
        case = json.dumps(found["case"], ensure_ascii=False)
        case = case if len(case) <= _LONGEST_CASE else case[:_LONGEST_CASE] + " …"
        left, right = num(found["left"], 6), num(found["right"], 6)
        what = "Witness" if claim["witness"] else "Closest approach"
        blocks.append(
            prose("{}: left side {}, right side {} ({}).", what, left, right, found["arithmetic"])
        )
        replay = f"\n\ntsverify replay {witness_file(claim)}" if claim["witness"] else ""
        blocks.append(Text([case + replay], "code"))
        if "explicit_terms" in (curve := found["details"].get("curve", ())):
            blocks.append(_curve_figure(curve, f"claim-{number}-{claim['form']}"))
    return blocks


def _curve_figure(curve: Json, name: str) -> Picture:
    with sheet() as page:
        (axes,) = page.panels
        t, mean, error = (np.array(curve[key], float) for key in ("t", "mean", "stderr"))
        axes.plot(t, mean, color="#D55E00", gid="mean regret, with two standard errors")
        axes.fill_between(t, mean - 2 * error, mean + 2 * error, color="#D55E00", alpha=0.2, lw=0)
        axes.plot(t, curve["explicit_terms"], "k--", lw=1.1, gid="the printed explicit terms")
        label_axes(axes, "horizon T", "regret")
        return page.picture(
            name, "Simulated regret beside the explicit terms of the printed bound."
        )
