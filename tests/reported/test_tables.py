"""Every number in tables/*.csv, by its column's header, against the twins.

Each function under `TABLES` gives a table's rows as {header: value}. A numeric column that it
leaves out fails the test, so a new column needs a twin.
"""

import csv
import math

import mpmath
import pytest
from reported.cases import CLIP, GAUSSIAN, MEASURED, Between, close
from reported.twins import runs
from reported.twins.theorems import FORMS, STEPS, first_log_horizon

import tsverify

CASES = {
    "losses": MEASURED["losses"].but(C=2, C_prime=3),
    "correlation": MEASURED["correlation"].but(policy=[CLIP | {"beta": 3}, GAUSSIAN]),
}


def policies(case):
    return [(k, case.measured(k)["label"]) for k in range(len(case.tables["policy"]))]


def interval(header, estimate, low="95% low", high="95% high"):
    return {header: estimate["mean"], low: estimate["low"], high: estimate["high"]}


def terms_of(case, k, form):
    """At the ε that the product chose, which test_bounds.py shows to be the best."""
    epsilon = case.measured(k)["bound"][form]["epsilon"]
    return epsilon, case.theorem(k).terms(form, case.T, epsilon, case.constants)


def headline(case):
    for k, label in policies(case):
        regret, theorem = runs.student(case.saved(k).regret.values[:, -1]), case.theorem(k)
        leading = theorem.printed_leading(math.log(case.T))
        yield interval("Regret", regret) | {
            "Policy": label,
            "Theorem": theorem.number,
            "Printed leading term": leading,
            "Ratio to regret": leading / regret["mean"],
            "Sharpened total": Between(*sum(terms_of(case, k, "sharpened")[1].values())),
            "T·Δ_max": case.T * case.instance.delta_max,
        }


def instance(case):
    twin = case.instance
    values = [twin.n, twin.m, twin.m_star, len(twin.actions), twin.delta_min, twin.delta_max, 1]
    for symbol, value in zip(["n", "m", "m*", "|𝒜|", "Δ_min", "Δ_max", "B"], values, strict=True):
        yield {"": symbol, "Value": value, "Status": "exact"}


def arms(case):
    twin = case.instance
    gaussian = [(k, label) for k, label in policies(case) if case.theorem(k).number > 1]
    for i in range(twin.n):
        yield {f"D of {label}": case.theorem(k).policy.D[i] for k, label in gaussian} | {
            "Arm": i,
            "Mean": twin.means[i],
            "Δ_i,min": twin.arm_gaps.get(i, ""),
            "in A*": "yes" if i in twin.best_action else "",
        }


def sub_gaussian(case):
    for form in case.result.summary["instance"]["D_forms"]:
        D = case.instance.D(form)
        yield {"Form": form, "Least": min(D), "Largest": max(D)}


def horizons(case, k, form):
    """From the reported terms, since K is known here only to 1%, and T may be e to the K."""
    theorem, terms = case.theorem(k), case.measured(k)["bound"][form]["terms"]
    rest, gap = sum(term["value"] for term in terms[1:]), case.instance.delta_max
    beats = first_log_horizon(lambda x: math.log((theorem.leading(form, x) + rest) / gap) < x)
    dominates = first_log_horizon(lambda x: theorem.leading(form, x) >= rest)
    return [
        Between(*(mpmath.exp(x * mpmath.mpf(end)) for end in (0.99999, 1.00001)))
        for x in (beats, dominates)
    ]


def forms(case):
    for k, label in policies(case):
        for form in FORMS:
            (epsilon, terms), (beats, dominates) = terms_of(case, k, form), horizons(case, k, form)
            yield {
                "Policy": label,
                "Form": form,
                "ε": epsilon,
                "Leading term": terms["leading"][0],
                "Total": Between(*sum(terms.values())),
                "Beats T·Δ_max from T": beats,
                "ln T term dominates from T": dominates,
            }


def factors(case):
    for k, label in policies(case):
        if case.theorem(k).number == 3:
            values = case.theorem(k).factors().values()
            yield {"Policy": label} | dict(
                zip(["γ", "Theorem 3", "OLS-UCB", "CUCB"], values, strict=True)
            )


def slopes(case):
    for k, label in policies(case):
        slope = runs.student(runs.slopes(case.saved(k).regret, case.T // 10, case.T))
        yield {"Policy": label, "Measured from t": case.T // 10} | interval("Slope", slope)


def settings(case):
    for k, label in policies(case):
        yield {
            "Policy": label,
            "Seed": case.tables.get("seed", 0),
            "Runs": case.tables["runs"],
            "Horizon": case.T,
            "Seconds to simulate": case.measured(k)["simulate_seconds"],
        }


def terms(case, k):
    for form in FORMS:
        for name, ends in terms_of(case, k, form)[1].items():
            yield {"Form": form, "Step": STEPS[name], "Term": name, "Value": Between(*ends)}


def events(case, k):
    symbols = {"suboptimal": "Δₜ > 0", "B": "𝔅ₜ", "not C": "¬ℭₜ", "D": "𝔇ₜ", "A": "𝔄ₜ ∧ Δₜ > 0"}
    for name, symbol in (
        symbols | ({"not J": "¬𝔍ₜ"} if case.theorem(k).number == 3 else {})
    ).items():
        rounds = case.saved(k).event_rounds.sel(event=name).values
        yield {"Event": symbol, "Rounds a run": rounds.mean()} | interval(
            "Share of runs where it ever held",
            runs.clopper_pearson(rounds > 0),
            "Exact 95% low",
            "Exact 95% high",
        )


def ledger(case, k):
    bounds = {
        form: runs.step_bounds(case.theorem(k), form, case.T, case.event_epsilon(k))
        for form in FORMS
    }
    for step, event in enumerate(["B", "not B, C, D", "not B, C, not D", "not B, not C"], 1):
        measured = runs.student(case.saved(k).step_regret.sel(step=step).values)
        row = {form.capitalize(): Between.of(bounds[form][step - 1]) or "unknown" for form in FORMS}
        yield {"Step": step, "Event": event} | interval("Measured regret", measured) | row


def waterfall(case, k):
    before = None
    for stage, value in runs.waterfall(case.theorem(k), case.T, case.saved(k)).items():
        yield {"Stage": stage, "Factor": value / before if before else "", "Value": value}
        before = value


TABLES = {
    "headline": headline,
    "instance": instance,
    "arms": arms,
    "sub-gaussian": sub_gaussian,
    "forms": forms,
    "factors": factors,
    "slopes": slopes,
    "runs": settings,
}
TABLES_OF_A_POLICY = {"terms": terms, "events": events, "ledger": ledger, "waterfall": waterfall}


def cell(text):
    """A number if it is one. It may be past a double's range, or a power of ten."""
    try:
        return 10 ** mpmath.mpf(text[3:]) if text.startswith("10^") else mpmath.mpf(text)
    except ValueError:
        return text


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [
            {header: cell(text) for header, text in row.items()} for row in csv.DictReader(file)
        ]


@pytest.fixture(
    scope="module", params=["losses", pytest.param("correlation", marks=pytest.mark.deep)]
)
def written(request, tmp_path_factory):
    case, out = CASES[request.param], tmp_path_factory.mktemp("report")
    case.result = tsverify.run(case.study, out, workers=1, progress=False)
    return case, {path.stem: read(path) for path in (out / "tables").glob("*.csv")}


def assert_rows(found, expected):
    for row, twin in zip(found, expected, strict=True):
        numeric = {header for header, value in row.items() if not isinstance(value, str)}
        assert numeric <= twin.keys()
        for header, value in twin.items():
            if isinstance(value, str | Between):
                assert row[header] == value, header
            else:
                assert float(row[header]) == close(value), header


@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_the_study(written, name):
    case, tables = written
    assert_rows(tables[name], TABLES[name](case))


@pytest.mark.parametrize("name", TABLES_OF_A_POLICY)
def test_a_table_of_each_policy(written, name):
    case, tables = written
    for k, _ in policies(case):
        assert_rows(tables[f"{name}-{k + 1}"], TABLES_OF_A_POLICY[name](case, k))


def test_every_table_has_a_twin(written):
    case, tables = written
    numbered = {f"{name}-{k + 1}" for name in TABLES_OF_A_POLICY for k, _ in policies(case)}
    assert tables.keys() == TABLES.keys() | numbered
