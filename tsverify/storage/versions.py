"""The format of saved files, and the versions of the software that made them."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tsverify.errors import InputError

FORMAT = 1  # of summary.json, results.nc, checkpoint.npz and manifest.json


def check_format(found: Any, path: Path) -> None:
    if found != FORMAT:
        raise InputError(
            f"{path} has format {found}, and this tsverify reads format {FORMAT}. Upgrade tsverify."
        )


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("tsverify", "numba", "numpy", "scipy", "mpmath")}
    return packages | {"python": platform.python_version()}
