"""A study's report, read back from its files and from the figures as they are saved."""

import csv
import html
import os
import re
import shutil
from pathlib import Path
from unittest import mock

import mpmath
from matplotlib.figure import Figure
from reported.cases import BETA, CLIP, GAUSSIAN, MEASURED, Case

import tsverify

WRITTEN = {
    "losses": MEASURED["losses"].but(policy=[BETA, {"kind": "cucb"}, CLIP, GAUSSIAN | {"beta": 1}]),
    "correlation": MEASURED["correlation"].but(policy=[CLIP | {"beta": 3}, GAUSSIAN]),
    "traps": MEASURED["losses"].but(traps=True, runs=64, policy=[BETA]),
    "sweep": Case(
        **MEASURED["losses"].tables
        | {"policy": [{"kind": "cucb"}, {"kind": "cucb-kl"}], "sweep": {"horizon": [5000, 30, 400]}}
    ),
}

_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
SHOWN_NUMBER = r"−?(?:(?:[\d.]+×)?10[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+|\d(?:[\d,]*\d)?(?:\.\d+)?)"


def shown_value(text):
    """The value of 1,234 or 1.2×10⁻⁵."""
    plain = re.sub("10(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "1e", text).replace("×1e", "e")
    return mpmath.mpf(plain.translate(_LOWERED).replace(",", ""))


def cell(text):
    """A CSV cell: a number, which may be past a double's range; a sign with a number; or text."""
    if text.startswith(("≤ ", "≥ ")):
        return text[0], cell(text[2:])
    try:
        return 10 ** mpmath.mpf(text[3:]) if text.startswith("10^") else mpmath.mpf(text)
    except ValueError:
        return text


def read_table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{head: cell(text) for head, text in row.items()} for row in csv.DictReader(file)]


def without_tags(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


def write(name, out):
    """The planter of faults names a folder, where runs are kept so that they are only redrawn."""
    kept = Path(os.environ.get("TSVERIFY_KEPT_RUNS", out.parent)) / f"{name}.nc"
    if kept.exists():
        shutil.copy(kept, out / "results.nc")
        tsverify.report(out, overwrite=True)
    else:
        tsverify.run(WRITTEN[name].study, out, workers=1, progress=False)
        shutil.copy(out / "results.nc", kept)
    return tsverify.Result.open(out)


class Report:
    def __init__(self, name, out):
        self.case, self.out, saved = WRITTEN[name], out, {}
        with mock.patch.object(
            Figure, "savefig", autospec=True, side_effect=Figure.savefig
        ) as save:
            self.case.result = write(name, out)
        for call in save.call_args_list:
            saved[call.args[1].getvalue()] = call.args[0]
        self.figures = {path.stem: saved[path.read_bytes()] for path in out.glob("figures/*.png")}
        self.tables = {path.stem: read_table(path) for path in out.glob("tables/*.csv")}
        self.page = (out / "report.html").read_text(encoding="utf-8")
        self.text = without_tags(self.page)
