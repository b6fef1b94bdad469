"""What a summary says, in plain words: a sentence for each policy, and what to know beside it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

from tsverify.reports.document import Text
from tsverify.reports.numbers import from_log, num, with_interval
from tsverify.summary.measured import Estimate, MeasuredPolicy
from tsverify.summary.search import Search
from tsverify.summary.study import Point, head_of, points_of
from tsverify.summary.theory import Policy, Proven
from tsverify.summary.traps import Traps

MOST_POINTS = 12  # of a sweep that are shown one by one

_INEXACT_NAMES = {
    "action_count": "|𝒜|",
    "delta_min": "Δ_min",
    "delta_max": "Δ_max",
    "arm_gaps": "some arms' gaps",
}


def log_trivial(point: Point) -> float | None:
    """log₁₀ of T·Δ_max."""
    delta_max = point["instance"]["delta_max"]
    return math.log10(point["horizon"]) + math.log10(delta_max) if delta_max else None


def measured(policy: Policy) -> MeasuredPolicy | None:
    return cast(MeasuredPolicy, policy) if "regret" in policy else None


def final_regret(policy: Policy) -> Estimate | None:
    return runs["regret"]["final"] if (runs := measured(policy)) else None


def traps_of(policy: Policy) -> Traps | None:
    return runs.get("traps") if (runs := measured(policy)) else None


def expected_regret(policy: Policy) -> Estimate | None:
    """The estimate to hold a bound against: the one with traps, if there is one."""
    return traps_of(policy) or final_regret(policy)


def best_bound(policy: Policy) -> Proven | None:
    return policy["proven"][0] if policy["proven"] else None


def log_ratio(log10_bound: float | None, policy: Policy) -> float | None:
    """log₁₀ of a bound over the measured regret."""
    regret = expected_regret(policy)
    if log10_bound is None or not (regret and regret["mean"]):
        return None
    return log10_bound - math.log10(regret["mean"])


def evenly_chosen(count: int, most: int = MOST_POINTS) -> list[int]:
    """Places from the first to the last."""
    return (
        [*range(count)] if count <= most else [k * (count - 1) // (most - 1) for k in range(most)]
    )


def listing(names: Sequence[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else names[0]


def problem_sentence(point: Point) -> str:
    instance = point["instance"]
    at_most = "at most " * ("action_count" in instance["inexact"])
    size = f"up to {num(instance['m'])} arms" if instance["m"] > 1 else "one arm"
    runs = f"{num(point['runs'])} runs of " if measured(point["policies"][0]) else ""
    return (
        f"{num(instance['n'])} arms, {at_most}"
        f"{from_log(instance['log10_action_count'])} actions of {size}, "
        f"and {runs}T = {num(point['horizon'])} rounds."
    )


def _proven_sentence(policy: Policy) -> str:
    if (best := best_bound(policy)) is None:
        return (
            "No proven bound applies."
            if policy["inapplicable"] or policy["bound"]
            else ("tsverify has no bound for this policy.")
        )
    ratio, since = log_ratio(best["log10_total"], policy), best["log10_beats_trivial"]
    times = "" if ratio is None else f", {from_log(ratio, 2)} times as much"
    sentence = f"The best proven bound is {from_log(best['log10_total'])}{times} ({best['name']})"
    if best["beats_trivial"]:
        start = "" if since is None else f" from T ≈ {from_log(since, 2)}"
        return f"{sentence}. It beats the trivial bound{start}."
    start = "" if since is None else f" until T ≈ {from_log(since, 2)}"
    return f"{sentence}. It does not beat the trivial bound{start}."


def _own_bound_sentences(point: Point, policy: Policy) -> Iterator[str]:
    regret = expected_regret(policy)
    for own in point["own_bounds"]:
        if own["policy"] in (None, policy["label"]) and (value := own["values"][-1]) is not None:
            ratio = value / regret["mean"] if regret and regret["mean"] else None
            times = f" ({num(ratio)} times the measured regret)" if ratio else ""
            yield f"Your bound, {own['label']}, is {num(value)}{times}."
            if regret and regret["low"] and regret["low"] > value:
                yield "The whole interval lies above it."


def _printed_regardless_sentences(point: Point, policy: Policy) -> Iterator[str]:
    bound, regret, constants = policy["bound"], expected_regret(policy), point["constants"]
    if bound and constants and (total := bound.get("log10_printed_regardless")) is not None:
        yield (
            f"With C = {constants[0]:g} and C′ = {constants[1]:g}, the whole printed Theorem "
            f"{bound['theorem']} would give {from_log(total)}."
        )
        if regret and regret["low"] and math.log10(regret["low"]) > total:
            yield "The whole interval lies above it."


def _regret_sentences(policy: Policy) -> Iterator[str]:
    plain, traps = final_regret(policy), traps_of(policy)
    if plain and traps and traps["disagrees"]:
        yield (
            f"the two estimates disagree. With traps, expected regret is {with_interval(traps)}, "
            f"and the plain runs give {with_interval(plain)}."
        )
    elif plain:
        yield f"regret {with_interval(plain)}."
        yield from [f"With traps it is {with_interval(traps)}."] if traps else []
    if traps and traps["doubts"]:
        yield from ["The estimate with traps cannot be trusted.", *traps["doubts"]]


def policy_finding(point: Point, policy: Policy) -> Text:
    sentences = [f"{policy['label']}:", *_regret_sentences(policy), _proven_sentence(policy)]
    sentences += [
        *_printed_regardless_sentences(point, policy),
        *_own_bound_sentences(point, policy),
    ]
    traps = traps_of(policy)
    is_doubtful = traps and (traps["disagrees"] or traps["doubts"])
    return Text([" ".join(sentences)], "warning" if is_doubtful else "lead")


def _paper_notes(policies: Sequence[Policy]) -> Iterator[Text]:
    faults, refusals = dict[str, None](), dict[str, list[str]]()
    for policy in policies:
        if (bound := policy["bound"]) and bound["applies"]:
            faults[f"The paper's Theorem {bound['theorem']} applies. {bound['fault']}".strip()] = (
                None
            )
        elif bound:
            sentence = f"Theorem {bound['theorem']} does not apply to {{}}. "
            refusals.setdefault(sentence + " ".join(bound["reasons"]), []).append(policy["label"])
        elif not policy["proven"] and policy["inapplicable"]:
            sentence = "No bound applies to {}. " + " ".join(policy["inapplicable"][0]["reasons"])
            refusals.setdefault(sentence, []).append(policy["label"])
    for sentence, labels in refusals.items():
        yield Text([sentence.replace("{}", listing(labels), 1)], "warning")
    yield from (Text([fault], "aside") for fault in faults)


def _source_notes(policies: Sequence[Policy]) -> Iterator[Text]:
    names = dict[str, dict[str, None]]()
    for best in filter(None, map(best_bound, policies)):
        names.setdefault(best["source"], {})[best["name"]] = None
    for source, some in names.items():
        yield Text([f"{'; '.join(some)}: {source}"], "aside")


def _inexact_notes(point: Point) -> Iterator[Text]:
    names = [_INEXACT_NAMES.get(name, name) for name in point["instance"]["inexact"]]
    names += ["D"] * any(not policy["D_exact"] for policy in point["policies"])
    if names:
        sentence = (
            f"This instance is too large to compute {listing(names)} exactly. Proven bounds on "
            "the safe side stand in, so exact values could only lower the bounds shown."
        )
        yield Text([sentence], "warning")


def _run_notes(point: Point) -> Iterator[Text]:
    runs = [each for policy in point["policies"] if (each := measured(policy))]
    if point["instance"]["delta_max"] and any(not each.get("traps") for each in runs):
        sentence = (
            f"An interval speaks only for what the {num(point['runs'])} runs met. A rarer trap can "
            "make expected regret much larger; traps = true looks for those."
        )
        yield Text([sentence], "aside")
    leapt = [p["label"] for p in runs if (engine := p.get("engine")) and engine["name"] == "leap"]
    if leapt:
        whose = "The runs" if len(leapt) == len(runs) else f"The runs of {listing(leapt)}"
        yield Text(
            [f"{whose} leapt over most rounds, so no events were measured in them."], "aside"
        )


def policy_findings(point: Point) -> list[Text]:
    """A policy whose two estimates disagree comes first."""
    policies = sorted(point["policies"], key=lambda p: not ((t := traps_of(p)) and t["disagrees"]))
    return [policy_finding(point, policy) for policy in policies]


def notes(point: Point) -> list[Text]:
    """What a reader who quotes the numbers should know. Warnings come first."""
    policies = point["policies"]
    found = [*_paper_notes(policies), *_inexact_notes(point), *_source_notes(policies)]
    return sorted([*found, *_run_notes(point)], key=lambda text: text.tone != "warning")


def search_finding(summary: Search) -> str:
    form = summary["form"]
    bound = "printed leading term" if form == "printed" else f"{form} bound"
    return (
        f"{summary['policy']}: regret over the {bound}, on {num(summary['runs'])} "
        f"runs from a seed that the search never used."
        f"\nAt the start: {with_interval(summary['start'])}."
        f"\nWorst of {num(summary['instances_tried'])} tried: {with_interval(summary['worst'])}."
    )


def plain_findings(summary: Mapping[str, Any]) -> str:
    points = points_of(summary)
    shown = [points[k] for k in evenly_chosen(len(points))]
    paragraphs = [head_of(summary)["title"]]
    for point in shown:
        place = f"At {point['label']}: " if "label" in point else ""
        lines = [place + problem_sentence(point), *map(str, policy_findings(point))]
        paragraphs.append("\n".join(lines))
    if len(shown) < len(points):
        paragraphs.append(f"These are {len(shown)} of the sweep's {len(points):,} points.")
    remarks = [str(text) for point in shown for text in notes(point)]
    remarks += [note for point in shown for note in point["instance"]["notes"]]
    return "\n\n".join(filter(None, [*paragraphs, "\n".join(dict.fromkeys(remarks))]))
