"""Findings and tables for the terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as Unstyled

from tsverify.reports import measured_tables
from tsverify.reports.document import Table
from tsverify.reports.exports import numeric_columns
from tsverify.reports.findings import point_findings, points_of
from tsverify.reports.theory_tables import (
    bounded,
    factor_table,
    forms_table,
    instance_table,
    terms_table,
)

_COLOURS = {
    "refuted": "bold red",
    "not reproduced": "bold red",
    "holds": "green",
    "reproduced": "green",
}


def _printable(text: object) -> Unstyled:
    """A label may hold markup or escape codes; neither reaches the terminal as such."""
    words = "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))
    return Unstyled(words, _COLOURS.get(words, ""))


def _console() -> Console:
    console = Console()
    return console if console.is_terminal else Console(width=120)


def say(text: object) -> None:
    _console().print(_printable(text), soft_wrap=True)


def show(table: Table, without: str | None = None) -> None:
    """`without` names a column to leave out."""
    if not table.rows:
        return
    shown = [k for k, title in enumerate(table.header) if title != without]
    drawn, numeric = RichTable(box=box.SIMPLE_HEAD, pad_edge=False), numeric_columns(table)
    for k in shown:
        justify: Any = "right" if numeric[k] else "left"
        drawn.add_column(_printable(table.header[k]), justify=justify, overflow="fold")
    for row in table.rows:
        drawn.add_row(*(_printable(row[k]) for k in shown))
    say(table.caption)
    _console().print(drawn)
    if table.note:
        say(table.note + "\n")


def show_bounds(summary: dict[str, Any]) -> None:
    for point in points_of(summary):
        say(
            ", at ".join([summary["title"], *([point["label"]] if "label" in point else [])]) + "\n"
        )
        for finding in point_findings(point):
            say(f"{finding.parts[0]}\n")
        show(instance_table(point["instance"], ""))
        floor = point["instance"]["floor"]
        if floor["rate"] is not None:
            say(f"Asymptotic floor (Graves and Lai): {floor['rate']:.4g} ln T\n")
        for note in point["instance"]["notes"]:
            say(note + "\n")
        show(forms_table(point, ""))
        for policy in bounded(point):
            show(terms_table(policy, ""), without="Formula")
        show(factor_table(point, ""))
        if "regret" in point["policies"][0]:
            _show_measured(point)


def _show_measured(point: dict[str, Any]) -> None:
    show(measured_tables.slope_table(point, ""))
    for warning in measured_tables.growth_warnings(point):
        say(warning + "\n")
    if not (watched := measured_tables.watched(point)):
        say("No events were measured, so there is no ledger. They need a theorem, and `events`.\n")
    for policy in watched:
        show(measured_tables.ledger_table(policy, ""))
        if policy["events"]["waterfall"]:
            show(measured_tables.waterfall_table(policy, ""))
