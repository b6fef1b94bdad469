"""A finished study: its summary, its runs, and the files made from them."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

from tsverify.errors import InputError
from tsverify.files.text import read_text
from tsverify.storage.folder import locked
from tsverify.storage.results import load_results, open_datasets, saved_study
from tsverify.storage.versions import check_format
from tsverify.study.study import Study


class Result:
    """What `run` returns. `summary` is summary.json."""

    def __init__(self, summary: dict[str, Any], netcdf: bytes) -> None:
        self.summary, self._netcdf = summary, netcdf

    @classmethod
    def open(cls, folder: str | Path) -> "Result":
        """Read the results.nc in `folder`."""
        path = Path(folder)
        return cls(*load_results(path if path.suffix == ".nc" else path / "results.nc"))

    @cached_property
    def datasets(self) -> list[Any]:
        """Every run's records: an xarray Dataset for each point of a sweep."""
        return open_datasets(self.summary, self._netcdf)

    @property
    def dataset(self) -> Any:
        """The runs of a study that has no sweep."""
        if len(self.datasets) > 1:
            raise InputError("this study is a sweep. Take one of `datasets`.")
        return self.datasets[0]

    def study(self, point: int = 0) -> Study:
        """The study of one point, as it was run. A user's own code is not saved with it."""
        return Study(**saved_study(self.datasets[point]))

    def __repr__(self) -> str:
        from tsverify.reports.findings import plain_findings

        return plain_findings(self.summary)


def report_files(summary: dict[str, Any]) -> dict[str, bytes | str]:
    from tsverify.reports import check_page, paper_page, study_page  # loads matplotlib

    if "experiments" in summary:
        return paper_page.paper_report(summary)
    return (check_page.check_report if "claims" in summary else study_page.study_report)(summary)


def _saved_summary(folder: Path) -> dict[str, Any]:
    """A study's is in results.nc. Those of `paper` and `check` stand alone."""
    if (folder / "results.nc").exists() or not (path := folder / "summary.json").exists():
        return Result.open(folder).summary
    try:
        summary = json.loads(read_text(path))
        check_format(summary["format"], path)
        if not {"experiments", "false_alarm_rate"} & summary.keys():
            raise InputError(f"{folder} has no results.nc. Give a folder that tsverify wrote.")
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is not tsverify's.") from None
    return summary


def report(folder: str | Path, *, overwrite: bool = False) -> Path:
    """Draw a saved result's page, figures and tables again, without simulating."""
    path = Path(folder)
    path = path.parent if path.name in ("results.nc", "summary.json") else path
    files = report_files(_saved_summary(path))
    with locked(path) as held:
        held.overwrite = overwrite
        held.write(files)
    return path / "report.html"
