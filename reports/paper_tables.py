"""Our measurements beside the paper's words and tables."""

from collections import Counter

from tsverify.model.tables import Json
from tsverify.reports.document import Math, Table
from tsverify.reports.numbers import interval_cells, num
from tsverify.summary.study import points_of

SETTINGS = {
    "table-1-independent": "(i) independent",
    "table-1-worst-case": "(ii) worst case",
    "table-1-sub-gaussian": "(iii) diagonal C",
}
# The paper's Table 1 in the settings (i) and (iii), and in (ii).
_STATED = {
    "cucb": ("m", "m"),
    "escb": (r"\log^2 m", "m"),
    "cts-beta": (r"\log^2 m", ""),
    "cts-gaussian": (r"\log^2 m", r"m\log^2 m"),
    "clip-cts-gaussian": (r"\log^2 m", "m"),
}
# The paper's Table 2: milliseconds a round, from K₃,₃ to K₈,₈.
_PUBLISHED_MS = {
    "CUCB": (0.39, 0.64, 1.23, 1.65, 2.45, 3.88),
    "Clip CTS-Gaussian": (0.50, 0.80, 1.75, 1.79, 3.30, 5.42),
    "ESCB": (0.45, 1.93, 10.3, 75.6, 541.0, 4694.0),
}
_VERDICTS = ("reproduced", "undecided", "not reproduced")


def _band(ends: list[float | None]) -> str:
    low, high = ends
    if high is None:
        return f"above {low:g}"
    return f"{low:g} to {high:g}" if low else f"below {high:g}"


def verdict_table(summary: Json) -> Table:
    rows = []
    for comparison in summary["comparisons"]:
        first, counts = (
            comparison["draws"][0],
            Counter(draw["verdict"] for draw in comparison["draws"]),
        )
        tally = ", ".join(
            f"{counts[verdict]} {verdict}" for verdict in _VERDICTS if counts[verdict]
        )
        ratio = interval_cells(first["deciding"])
        rows.append(
            [comparison["words"], first["verdict"], *ratio, _band(comparison["band"]), tally]
        )
    header = [
        "Comparison",
        "First draw",
        "Deciding ratio",
        "Low",
        "High",
        "Needed",
        "Over all draws",
    ]
    note = (
        "A comparison is one or more ratios of mean regret at the horizon (for speed, of time), "
        "whose intervals hold together with 95% confidence. The one shown decides the verdict. "
        "Reading 'similar', 'comparable' and 'competitive' as within 25% is our choice."
    )
    return Table("verdicts", "What the paper says, and what we measure", header, rows, note)


def ratios_table(summary: Json) -> Table:
    rows = []
    for comparison in summary["comparisons"]:
        points = points_of(summary["experiments"][comparison["study"]])
        for number, draw in enumerate(comparison["draws"], 1):
            for ratio in draw["ratios"]:
                sides = [
                    label + (f" at {points[k]['label']}" if len(points) > 1 else "")
                    for label, k in (ratio["top"], ratio["bottom"])
                ]
                rows.append(
                    [
                        comparison["study"],
                        num(number),
                        *sides,
                        *interval_cells(ratio),
                        ratio["verdict"],
                    ]
                )
    header = ["Study", "Draw", "Of", "To", "Ratio", "Low", "High", "Verdict"]
    return Table("ratios", "The ratios behind the verdicts", header, rows)


def growth_table(growth: Json) -> Table:
    rows = [
        [
            quantities,
            row["label"],
            Math(_STATED[row["kind"]][name == "table-1-worst-case"]),
            *(num(row["factor"][k]["mean"]) for k in (0, -1)),
            *interval_cells(row["exponent"]),
        ]
        for name, quantities in SETTINGS.items()
        for row in growth[name]
    ]
    m = next(iter(growth.values()))[0]["m"]
    header = [
        "Setting",
        "Policy",
        "Stated rate",
        f"Factor at m = {m[0]}",
        f"Factor at m = {m[-1]}",
    ]
    header += ["Fitted power of m", "95% low", "95% high"]
    return Table("table-1", "Measured growth in m, beside the stated rates", header, rows)


def timing_table(summary: Json) -> Table:
    rows = []
    for row in summary["timings"]:
        rows.append([row["label"], "tsverify", *(num(1e6 * each) for each in row["seconds"])])
        rows.append(
            [row["label"], "the paper", *(num(1e3 * each) for each in _PUBLISHED_MS[row["label"]])]
        )
    sizes = [Math(f"K_{{{k},{k}}}", f"K{k},{k}") for k in summary["timings"][0]["sizes"]]
    note = (
        "Ours is the whole round of one run on one core, where eight runs share each instruction; "
        "it is the median over the draws. The paper's is from its authors' code and machine."
    )
    return Table("table-2", "Microseconds a round", ["Policy", "Source", *sizes], rows, note)
