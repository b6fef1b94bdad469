"""What a summary says, in plain words."""

import math
from collections.abc import Iterator

from tsverify.model.tables import Json
from tsverify.reports.document import Text
from tsverify.reports.numbers import from_log, num, with_interval


def points_of(summary: Json) -> list[Json]:
    return summary.get("points", [summary])


def log_trivial(point: Json) -> float | None:
    """log₁₀ of T·Δ_max."""
    delta_max = point["instance"]["delta_max"]
    return math.log10(point["horizon"]) + math.log10(delta_max) if delta_max else None


def ratio(value: float | None, policy: Json) -> float | None:
    """A bound over the measured regret."""
    regret = policy["regret"]["final"]["mean"] if "regret" in policy else 0
    return value / regret if value and regret else None


def _times(value: float | None, policy: Json) -> str:
    factor = ratio(value, policy)
    return f" ({num(factor)} times the measured regret)" if factor else ""


def _trivial(point: Json) -> str:
    sign = "≤" if "delta_max" in point["instance"]["inexact"] else "="
    return f"the trivial bound T·Δ_max {sign} {from_log(log_trivial(point))}"


def _theorem(point: Json, policy: Json) -> Iterator[str]:
    bound, against = policy["bound"], _trivial(point)
    sharp = bound["sharpened"]
    yield (
        f"Theorem {bound['theorem']} applies. Its printed leading term is "
        f"{num(bound['printed_leading'])}{_times(bound['printed_leading'], policy)}."
    )
    printed = bound["printed"]
    if not printed["beats_trivial"]:
        yield f"The printed bound does not beat {against}, so it says nothing at this horizon."
    elif printed["complete"]:
        yield f"With your C and C′, the printed bound beats {against}."
    else:
        yield f"The printed bound's known terms are under {against}, but its last term is unknown."
    if printed["beats_trivial"] and bound["theorem"] > 1:
        yield "The printed form has faults, which `tsverify check` shows: quote a repaired one."
    verdict = "already beats" if sharp["beats_trivial"] else "first beats"
    when = "" if sharp["beats_trivial"] else f" at T ≈ {from_log(sharp['log10_beats_trivial'])}"
    evidence = ", resting in part on numerical evidence" if sharp["numerical"] else ""
    yield (
        f"Our sharpened bound, with no unknown constant, is {from_log(sharp['log10_total'])} "
        f"(leading term {num(sharp['leading'])}{evidence}), and {verdict} the trivial one{when}."
    )


def policy_finding(point: Json, policy: Json) -> Text:
    sentences, bound = [f"{policy['label']}:"], policy["bound"]
    if "regret" in policy:
        regret = with_interval(policy["regret"]["final"])
        sentences.append(f"regret {regret} at T = {num(point['horizon'])}.")
    if bound is None:
        sentences.append("The paper proves no bound for this policy.")
    elif bound["applies"]:
        sentences += _theorem(point, policy)
    else:
        sentences += [f"Theorem {bound['theorem']} does not apply.", *bound["reasons"]]
        if leading := bound["printed_leading"]:
            sentences.append(
                f"Its printed leading term would be {num(leading)}{_times(leading, policy)}; "
                f"compare {_trivial(point)}."
            )
    for own in point.get("own_bounds", ()):
        if own["policy"] in (None, policy["label"]):
            value, low = own["values"][-1], policy["regret"]["final"]["low"]
            broken = " The whole interval lies above it." if low and low > value else ""
            sentences.append(
                f"Your bound, {own['label']}, is {num(value)}{_times(value, policy)}.{broken}"
            )
    return Text([" ".join(sentences)], "warning" if bound and not bound["applies"] else "lead")


_SYMBOLS = {
    "action_count": "|𝒜|",
    "delta_min": "Δ_min",
    "delta_max": "Δ_max",
    "arm_gaps": "some arms' gaps",
}


def caveats(point: Json) -> list[Text]:
    names = [_SYMBOLS.get(name, name) for name in point["instance"]["inexact"]]
    names += ["D"] * any(not policy["D_exact"] for policy in point["policies"])
    if not names:
        return []
    sentence = (
        f"Intractable here: {', '.join(names)}. Proven bounds on the safe side stand in, so the "
        "theorems' values are upper bounds on what exact ones would give."
    )
    return [Text([sentence], "warning")]


def point_findings(point: Json) -> list[Text]:
    return [*(policy_finding(point, policy) for policy in point["policies"]), *caveats(point)]


def plain_findings(summary: Json) -> str:
    lines = [summary["title"]]
    for point in points_of(summary):
        lines += [f"At {point['label']}:"] if "label" in point else []
        lines += [str(text.parts[0]) for text in point_findings(point)]
    lines += dict.fromkeys(
        note for point in points_of(summary) for note in point["instance"]["notes"]
    )
    return "\n\n".join(lines)


def search_finding(summary: Json) -> str:
    return (
        f"{summary['policy']}: regret over the printed leading term, on {num(summary['runs'])} "
        f"runs from a seed that the search never used."
        f"\nAt the start: {with_interval(summary['start'])}."
        f"\nWorst of {num(summary['instances_tried'])} tried: {with_interval(summary['worst'])}."
    )
