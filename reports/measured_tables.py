"""Tables of what the runs measured."""

from tsverify.model.tables import Json
from tsverify.reports.document import Math, Table
from tsverify.reports.numbers import MISSING, from_log, interval_cells, num
from tsverify.reports.theory_tables import FORMS, term_value

EVENT_NAMES = {
    "suboptimal": ("Δₜ > 0", "the action is suboptimal"),
    "B": ("𝔅ₜ", "a played arm's mean is far off, or the arm is new"),
    "not C": ("¬ℭₜ", "the sample is too pessimistic"),
    "D": ("𝔇ₜ", "the sample leaves its radius"),
    "A": ("𝔄ₜ ∧ Δₜ > 0", "the gap is positive and within the counting radius"),
    "not J": ("¬𝔍ₜ", "some cap is under its arm's mean"),
}
_STEPS = (
    Math(r"\mathfrak{B}_t", "B"),
    Math(r"\neg\mathfrak{B}_t\wedge\mathfrak{C}_t\wedge\mathfrak{D}_t", "not B, C, D"),
    Math(r"\neg\mathfrak{B}_t\wedge\mathfrak{C}_t\wedge\neg\mathfrak{D}_t", "not B, C, not D"),
    Math(r"\neg\mathfrak{B}_t\wedge\neg\mathfrak{C}_t", "not B, not C"),
)


def watched(point: Json) -> list[Json]:
    return [policy for policy in point["policies"] if policy["events"]]


def ledger_table(policy: Json, name: str) -> Table:
    events, rows = policy["events"], []
    for entry, event in zip(events["ledger"], _STEPS, strict=True):
        bounds = [term_value(found) for found in entry["bounds"].values()]
        measured = interval_cells(entry["measured"])
        rows.append([num(entry["step"]), event, *measured, *(bounds or [MISSING] * len(FORMS))])
    header = ["Step", "Event", "Measured regret", "95% low", "95% high"]
    header += [form.title() + " †" * _rests_on_evidence(policy, form) for form in FORMS]
    note = (
        f"The steps add up to the regret, {num(policy['regret']['final']['mean'])}. Events and "
        f"bounds are all at ε = {num(events['epsilon'])}, where δ = {num(events['delta'])}."
    )
    if any(entry["measured"]["high"] == 0 for entry in events["ledger"]):
        note += " A measured 0 means that no run met that step, not that its expectation is 0."
    note += " † Rests in part on numerical evidence." * any("†" in title for title in header)
    return Table(
        name, f"{policy['label']}: regret under each step of the proof", header, rows, note
    )


def _rests_on_evidence(policy: Json, form: str) -> bool:
    return bool(policy["bound"][form] and policy["bound"][form]["numerical"])


def waterfall_table(policy: Json, name: str) -> Table:
    rows = [
        [stage["name"], num(stage["factor"]), num(stage["value"]), stage["meaning"]]
        for stage in policy["events"]["waterfall"]
    ]
    start = ["measured regret", MISSING, num(policy["regret"]["final"]["mean"]), ""]
    caption = f"{policy['label']}: from measured regret to the printed leading term"
    return Table(name, caption, ["Stage", "Factor", "Value", "Why"], [start, *rows])


def slope_table(point: Json, name: str) -> Table:
    slopes = [(p["label"], p["growth"]["slope"]) for p in point["policies"] if p["growth"]["slope"]]
    rows = [[label, *interval_cells(slope), num(slope["from"])] for label, slope in slopes]
    header = ["Policy", "Slope", "95% low", "95% high", "Measured from t"]
    return Table(name, "The slope of regret in ln t, over the last decade", header, rows)


def growth_warnings(point: Json) -> list[str]:
    return [f"{p['label']}: {text}" for p in point["policies"] for text in p["growth"]["warnings"]]


def events_table(policy: Json, name: str) -> Table:
    events = policy["events"]
    rows = [
        [*EVENT_NAMES[key], num(found["rounds"]["mean"]), *interval_cells(found["ever"])]
        for key, found in events["frequencies"].items()
    ]
    header = [
        "Event",
        "Meaning",
        "Rounds a run",
        "Share of runs where it ever held",
        "Exact 95% low",
        "Exact 95% high",
    ]
    lemma = events["lemma_1"]
    note = (
        f"Lemma 1's count is largest for arm {lemma['arm']}: {num(lemma['count']['mean'])} rounds "
        f"a run. The lemma's 1 + m²/δ², stated for outcomes in [0, 1], is "
        f"{from_log(lemma['log10_printed'])}."
    )
    return Table(name, f"{policy['label']}: how often each event held", header, rows, note)
