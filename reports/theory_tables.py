"""Tables of an instance and of its bounds."""

from tsverify.model.tables import Json
from tsverify.reports.document import Math, Table
from tsverify.reports.findings import log_trivial, ratio
from tsverify.reports.numbers import MISSING, Cell, from_log, from_log_log, interval_cells, num

FORMS = ("printed", "repaired", "sharpened")
_EVIDENCE = "† Rests in part on numerical evidence, not on a proof."


def marked(cell: Cell, sign: str) -> Cell:
    return cell if cell == MISSING else cell.marked(sign)


def bounded(point: Json) -> list[Json]:
    """The policies whose theorem applies."""
    return [
        policy for policy in point["policies"] if policy["bound"] and policy["bound"]["applies"]
    ]


def headline_table(points: list[Json], name: str = "headline") -> Table:
    swept = ["At"] if "label" in points[0] else []
    header: list[Cell] = [*swept, "Policy", "Regret", "95% low", "95% high", "Theorem"]
    header += [
        "Printed leading term",
        "Ratio to regret",
        "Sharpened total",
        Math(r"T\Delta_{\max}", "T·Δ_max"),
    ]
    rows = []
    for point in points:
        sign = "≤" * ("delta_max" in point["instance"]["inexact"])
        for policy in point["policies"]:
            cells: list[Cell] = [MISSING] * 4
            if bound := policy["bound"]:
                leading, sharp = bound["printed_leading"], bound["sharpened"]
                theorem = f"{bound['theorem']}" + ("" if bound["applies"] else " (does not apply)")
                total = from_log(sharp["log10_total"]) if sharp else MISSING
                cells = [theorem + " †" * bool(sharp and sharp["numerical"]), num(leading)]
                cells += [num(ratio(leading, policy)), total]
            regret = interval_cells(policy["regret"]["final"])
            trivial = marked(from_log(log_trivial(point)), sign)
            rows.append(
                [*(point["label"] for _ in swept), policy["label"], *regret, *cells, trivial]
            )
    note = _EVIDENCE if any("†" in row[-5] for row in rows) else ""
    return Table(name, "Regret at the horizon, beside the bounds", header, rows, note)


def listed(parameters: Json) -> str:
    return ", ".join(f"{key} = {value}" for key, value in parameters.items())


def instance_table(instance: Json, name: str) -> Table:
    count = instance["action_count"]
    action_count = (
        num(count) if count and count < 1e300 else from_log(instance["log10_action_count"])
    )
    entries = [
        ("n", Math("n"), "arms", num(instance["n"]), ""),
        ("m", Math("m"), "arms in the largest action", num(instance["m"]), "≤"),
        (
            "m_star",
            Math("m^*", "m*"),
            "arms in the smallest optimal action",
            num(instance["m_star"]),
            "",
        ),
        ("action_count", Math(r"|\mathcal{A}|", "|𝒜|"), "actions", action_count, "≤"),
        (
            "delta_min",
            Math(r"\Delta_{\min}", "Δ_min"),
            "least positive gap",
            num(instance["delta_min"], 4),
            "≥",
        ),
        (
            "delta_max",
            Math(r"\Delta_{\max}", "Δ_max"),
            "largest gap",
            num(instance["delta_max"], 4),
            "≤",
        ),
        ("B", Math("B"), "the reward's Lipschitz constant", num(instance["B"]), ""),
    ]
    inexact = instance["inexact"]
    rows = [
        [symbol, meaning, marked(value, sign * (key in inexact)), inexact.get(key, "exact")]
        for key, symbol, meaning, value, sign in entries
    ]
    caption = "Actions: {actions}. Outcomes: {outcomes}. Reward: {reward}.".format_map(instance)
    return Table(
        name, caption, ["", "Meaning", "Value", "Status"], rows, listed(instance["parameters"])
    )


def d_table(point: Json, name: str) -> Table:
    rows = []
    for form_name, form in point["instance"]["D_forms"].items():
        sign = "" if form["exact"] else "≤"
        ends = [num(pick(form["values"]), 4).marked(sign) for pick in (min, max)]
        users = ", ".join(p["label"] for p in point["policies"] if p["D_form"] == form_name)
        meets = "yes" if form["meets_assumption_4"] else "for λ of one sign only"
        rows.append([form_name, Math(form["latex"]), *ends, meets, users or MISSING])
    header = ["Form", Math("D_i"), "Least", "Largest", "Meets Assumption 4", "Used by"]
    return Table(name, "The sub-Gaussian parameters, in each of the paper's forms", header, rows)


def arms_table(point: Json, name: str) -> Table:
    instance = point["instance"]
    with_d = [policy for policy in point["policies"] if policy["D"]]
    optimal, inexact = set(instance["optimal_action"]), set(instance["inexact_arms"])
    rows = [
        [
            num(i),
            num(instance["means"][i], 4),
            marked(num(instance["arm_gaps"][i], 4), "≥" * (i in inexact)),
            "yes" if i in optimal else "",
            *(num(policy["D"][i], 4) for policy in with_d),
        ]
        for i in range(instance["n"])
    ]
    header = ["Arm", "Mean", Math(r"\Delta_{i,\min}", "Δ_i,min"), Math(r"i\in A^*", "in A*")]
    header += [f"D of {policy['label']}" for policy in with_d]
    note = "A dash: the arm is in no suboptimal action. " + instance["inexact"].get("arm_gaps", "")
    return Table(name, "The arms", header, rows, note.strip())


def term_value(term: Json) -> Cell:
    return from_log(term["log10_value"]) if term["known"] else "unknown"


def terms_table(policy: Json, name: str) -> Table:
    bound = policy["bound"]
    rows = [
        [
            form,
            num(term["step"]),
            term["name"] + " †" * term["numerical"],
            Math(term["latex"]),
            term_value(term),
        ]
        for form in FORMS
        for term in bound[form]["terms"]
    ]
    notes = [_EVIDENCE] * any(bound[form]["numerical"] for form in FORMS)
    if not bound["printed"]["complete"]:
        notes.append("The paper never gives C and C′. Set C and C_prime to see its last term.")
    caption = f"{policy['label']}: Theorem {bound['theorem']}, term by term"
    return Table(name, caption, ["Form", "Step", "Term", "Formula", "Value"], rows, " ".join(notes))


def forms_table(point: Json, name: str) -> Table:
    rows, notes = [], dict[str, None]()
    for policy in bounded(point):
        for form in FORMS:
            found = policy["bound"][form]
            dominates = found["log10_log10_leading_dominates"]
            never = dominates is None and found["log10_leading_dominates"] is None
            cells = [
                from_log(found["log10_total"]),
                from_log(found["log10_beats_trivial"]),
                MISSING if never else from_log_log(dominates),
            ]
            sign = "" if found["complete"] else "≥"
            label = form + " †" * found["numerical"]
            row = [policy["label"], label, num(found["epsilon"]), num(found["leading"])]
            rows.append([*row, *(marked(cell, sign) for cell in cells)])
            notes[_EVIDENCE * found["numerical"]] = None
            notes["≥: the last printed term is unknown, and left out." * bool(sign)] = None
    header = [
        "Policy",
        "Form",
        "ε",
        "Leading term",
        "Total",
        "Beats T·Δ_max from T",
        "ln T term dominates from T",
    ]
    return Table(name, "The three forms of each bound", header, rows, " ".join(filter(None, notes)))


def factor_table(point: Json, name: str) -> Table:
    rows = []
    for policy in point["policies"]:
        if factors := (policy["bound"] or {}).get("factors"):
            sign = "" if factors["gamma_exact"] else "≤"
            gamma, ols_ucb = num(factors["gamma"]).marked(sign), num(factors["ols_ucb"])
            rows.append(
                [policy["label"], gamma, num(factors["theorem_3"]), ols_ucb, num(factors["cucb"])]
            )
    note = (
        "The largest over the arms, without constants, as the paper compares them: "
        "min(Dᵢ log² m, mΓᵢᵢ), then Γᵢᵢ((1 − γ) log² m + γm), then mΓᵢᵢ. "
        "log² m is read with base 2, and as at least 1."
    )
    header = ["Policy", "γ", "Theorem 3", "OLS-UCB", "CUCB"]
    return Table(name, "The factor of ln T/Δ under three analyses", header, rows, note)
