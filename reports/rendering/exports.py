"""Tables as CSV and as LaTeX. In both, a label stays text."""

import csv
import io
import json
import math
import unicodedata
from typing import Any

from tsverify.reports.rendering.document import Math, Table
from tsverify.reports.rendering.numbers import MISSING, Cell, Number

_COMMANDS = {
    **{"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "κ": "kappa"},
    **{"λ": "lambda", "μ": "mu", "σ": "sigma", "θ": "theta", "Γ": "Gamma", "Δ": "Delta"},
    **{"Σ": "Sigma", "×": "times", "·": "cdot", "≤": "le", "≥": "ge", "¬": "neg", "∧": "wedge"},
    **{"∨": "vee", "∞": "infty", "ℓ": "ell"},
}
_LATEX = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
    "\r": " ",
    "–": "--",
    "−": "$-$",
    "′": "$'$",
    "𝒜": r"$\mathcal{A}$",
    **{symbol: "\\" + symbol for symbol in "#$%&_{}"},
    **{symbol: rf"$\mathfrak{{{unicodedata.normalize('NFKC', symbol)}}}$" for symbol in "𝔄𝔅ℭ𝔇𝔍"},
    **{symbol: f"$^{unicodedata.normalize('NFKC', symbol)}$" for symbol in "⁰¹²³⁴⁵⁶⁷⁸⁹"},
    **{symbol: f"$_{unicodedata.normalize('NFKC', symbol)}$" for symbol in "₀₁₂₃₄₅₆₇₈₉ᵢⱼₜ"},
    **{symbol: f"$\\{command}$" for symbol, command in _COMMANDS.items()},
}


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, Number):
        return cell.raw
    text = "" if cell == MISSING else str(cell)
    # A spreadsheet would run these as formulas.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_csv(table: Table) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_csv_cell, row) for row in (table.header, *table.rows))
    return "\ufeff" + buffer.getvalue()  # without the mark, Excel misreads UTF-8


def _python_cell(cell: Cell) -> Any:
    if not isinstance(cell, Number):
        return None if cell == MISSING else str(cell)
    try:
        value = json.loads(cell.raw)
    except ValueError:
        return cell.raw  # "≤ 3" is a bound, and must not pass for the value
    return value if math.isfinite(value) else cell.raw


def as_rows(table: Table) -> list[dict[str, Any]]:
    header = [str(title) for title in table.header]
    return [dict(zip(header, map(_python_cell, row), strict=True)) for row in table.rows]


def _latex_cell(cell: Cell) -> str:
    if isinstance(cell, Math):
        return f"${cell.latex}$"
    if isinstance(cell, Number):
        return cell.latex
    return "".join(_LATEX.get(character, character) for character in str(cell))


def numeric_columns(table: Table) -> list[bool]:
    columns = range(len(table.header))
    return [any(isinstance(row[k], Number) for row in table.rows) for k in columns]


def as_latex(table: Table) -> str:
    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    head, *body = (
        " & ".join(map(_latex_cell, row)) + r" \\" for row in (table.header, *table.rows)
    )
    lines = [
        r"% Needs \usepackage{amsmath,amssymb,booktabs}.",
        r"\begin{table}\centering",
        rf"\caption{{{_latex_cell(f'{table.caption} {table.note}'.strip())}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
