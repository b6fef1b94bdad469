"""Expected regret with rare traps included, beside the mean of the plain runs."""

from typing import Any

import numpy as np

from tsverify.reports.rendering.document import Picture, Table, prose
from tsverify.reports.rendering.numbers import num
from tsverify.reports.rendering.style import GREY, floats, label_axes, line, sheet
from tsverify.reports.study_page.regret_figures import draw_traps, styled
from tsverify.summary.study import MeasuredPoint

_FEW_RUNS = 10  # effective ones; a chance that rests on fewer is drawn faintly
_MOST_AIMS = 6


def trap_figure(point: MeasuredPoint, name: str = "traps") -> Picture | None:
    shown = [(p, style, traps) for p, style in styled(point) if (traps := p.get("traps"))]
    if not any(traps["tail"]["x"] for *_, traps in shown):
        return None
    with sheet(2) as page:
        growth, tail = page.panels
        for policy, style, traps in shown:
            plain = floats(policy["regret"]["mean"])
            plain[plain <= 0] = np.nan
            growth.plot(policy["regret"]["t"], plain, color=style["color"], lw=0.7)
            draw_traps(growth, traps, line(style) | {"gid": policy["label"]})
            x, chance = floats(traps["tail"]["x"]), floats(traps["tail"]["chance"])
            firm = floats(traps["tail"]["effective_runs"]) >= _FEW_RUNS
            tail.plot(x, chance, alpha=0.25, **line(style))
            tail.plot(x, np.where(firm, chance, np.nan), **line(style))
        tail.axhline(1 / point["runs"], color=GREY, linestyle=":", gid="1/runs")
        label_axes(growth, "horizon T", "expected regret", xlog=True, ylog=True)
        label_axes(tail, "x", "chance that regret exceeds x", xlog=True, ylog=True)
        caption = (
            "Left: expected regret with traps (thick, with two standard errors) and the mean of "
            "the plain runs (thin). Right: the tail of the final regret, faint where it rests "
            f"on fewer than {_FEW_RUNS} runs. Plain runs cannot see under the dotted line."
        )
        return page.picture(name, caption)


def trap_details(point: MeasuredPoint, at: str) -> list[Any]:
    rows = [
        [
            policy["label"],
            ", ".join(map(str, aim["arms"])),
            num(aim["most_plays"]),
            num(100 * aim["share"], 2),
        ]
        for policy in point["policies"]
        if (traps := policy.get("traps"))
        for aim in traps["aimed_at"][:_MOST_AIMS]
    ]
    if not rows:
        return []
    explanation = prose(
        "A trap is a run in which a few unlucky first outcomes keep the best action out of play. "
        "Further runs were given such outcomes on purpose, and weighted by how much rarer they "
        "really are. A trap of another kind than those below could still be missed."
    )
    header = ["Policy", "Arms made unlucky", "For up to this many plays", "Per cent of the runs"]
    caption = f"The traps that were aimed at, up to {_MOST_AIMS} for each policy"
    return [explanation, Table(f"{at}traps", caption, header, rows, grouped=1)]
