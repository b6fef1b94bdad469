"""Our measurements beside the paper's Tables 1 and 2."""

from tsverify.reports.paper_page.experiments import paper_experiments
from tsverify.reports.paper_page.verdicts import contrast_cells
from tsverify.reports.rendering.document import Math, Table
from tsverify.reports.rendering.numbers import num
from tsverify.summary.paper import PaperSummary


def growth_table(summary: PaperSummary) -> Table:
    rows = [
        [
            paper_experiments()[name].setting,
            row["label"],
            Math(paper_experiments()[name].stated_rate[row["kind"]]),
            *(num(row["factor"][k]["mean"]) for k in (0, -1)),
            *contrast_cells(row["exponent"]),
        ]
        for name, growth in summary["growth"].items()
        for row in growth
    ]
    m = next(iter(summary["growth"].values()))[0]["m"]
    header = ["Setting", "Policy", "Stated rate", *(f"Factor at m = {m[k]}" for k in (0, -1))]
    header += ["Fitted power of m", "95% low", "95% high"]
    caption = "Measured growth in m, beside the stated rates"
    return Table("table-1", caption, header, rows, grouped=1)


def timing_table(summary: PaperSummary) -> Table:
    published, rows = paper_experiments()["table-2"].published_milliseconds, []
    for row in summary["timings"]:
        rows.append([row["label"], "tsverify", *(num(1e6 * each) for each in row["seconds"])])
        rows.append([row["label"], "the paper", *(num(1e3 * ms) for ms in published[row["label"]])])
    sizes = [Math(f"K_{{{k},{k}}}", f"K{k},{k}") for k in summary["timings"][0]["sizes"]]
    note = (
        "Ours is the whole round of one run on one core, where eight runs share each instruction. "
        "It is the median over the repeats. The paper's is from its authors' code and machine."
    )
    header = ["Policy", "Source", *sizes]
    return Table("table-2", "Microseconds a round", header, rows, note, grouped=1)
