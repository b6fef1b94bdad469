"""Numbers as a reader wants them, beside the full value that a CSV file keeps."""

import math
import re
from dataclasses import dataclass
from typing import Any

from tsverify.summary.measured import Estimate

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_PLAIN_UP_TO = 6  # digits before the point


@dataclass(frozen=True)
class Number:
    text: str
    raw: str

    def __str__(self) -> str:
        return self.text

    @property
    def latex(self) -> str:
        powers = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: f"^{{{m[0].translate(_LOWERED)}}}", self.text)
        powers = re.sub(r"\^\((.*)\)", r"^{\1}", powers)
        for symbol, command in (
            ("×", r"\times "),
            (",", "{,}"),
            ("−", "-"),
            ("≤", r"\le"),
            ("≥", r"\ge"),
        ):
            powers = powers.replace(symbol, command)
        return "$" + powers.replace("∞", r"\infty") + "$"


Cell = Any  # a str, a Number or a Math
MISSING = "–"


def marked(cell: Cell, sign: str) -> Cell:
    """With ≤ or ≥ in front, for a value that is only a bound."""
    return Number(f"{sign} {cell.text}", f"{sign} {cell.raw}") if sign and cell != MISSING else cell


def power_of_ten(exponent: int) -> str:
    return f"10{str(exponent).translate(_RAISED)}"


def _scientific(log10: float, digits: int) -> str:
    if log10 >= 1e3:  # a mantissa would claim more digits than the logarithm has
        return f"10^({num(log10, digits)})"
    exponent = math.floor(log10)
    mantissa = round(10 ** (log10 - exponent), digits - 1)
    if mantissa >= 10:
        mantissa, exponent = 1, exponent + 1
    return ("" if mantissa == 1 else f"{mantissa:g}×") + power_of_ten(exponent)


def num(value: float | str | None, digits: int = 3) -> Cell:
    """Whole numbers in full, and others to `digits` figures. A str is a number too big for JSON."""
    if value is None:
        return MISSING
    if isinstance(value, str):
        mantissa, _, exponent = value.partition("e")
        if not exponent:
            return Number(value.replace("inf", "∞"), value)
        return Number(f"{float(mantissa):.{digits}g}×{power_of_ten(int(exponent))}", value)
    size = abs(value)
    if size == 0 or (isinstance(value, int) and size < 10**9):
        text = f"{int(size):,}"
    elif not 1e-4 <= size < 10**_PLAIN_UP_TO:
        text = _scientific(math.log10(size), digits)
    else:
        text = f"{size:,.0f}" if size >= 10 ** (digits - 1) else f"{size:.{digits}g}"
    return Number("−" * (value < 0) + text, repr(value))


def from_log(log10: float | None, digits: int = 3) -> Cell:
    """The number with this logarithm, which may be far past a double. None stands for 0."""
    if log10 is None or abs(log10) < 300:
        value = 0 if log10 is None else float(f"{10**log10:.13g}")
        return Number(str(num(float(f"{value:.{digits}g}") if digits < 3 else value)), repr(value))
    exponent = math.floor(log10)
    raw = f"{10 ** (log10 - exponent):.6g}e{exponent:+d}" if abs(log10) < 1e6 else f"10^{log10!r}"
    return Number(_scientific(log10, digits), raw)


def interval_text(low: float | None, high: float | None) -> str:
    return f"(95% interval {num(low)} to {num(high)})"


def with_interval(estimate: Estimate) -> str:
    if estimate["low"] is None:
        return f"{num(estimate['mean'])} (one run, so no interval)"
    return f"{num(estimate['mean'])} {interval_text(estimate['low'], estimate['high'])}"


def interval_cells(estimate: Estimate) -> list[Cell]:
    return [num(estimate["mean"]), num(estimate["low"]), num(estimate["high"])]
