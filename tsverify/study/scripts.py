"""A study written in Python, which may hold the user's own functions."""

import runpy
import sys
from pathlib import Path
from typing import Any

from tsverify.errors import InputError


def run_script(path: Path) -> dict[str, Any]:
    """Run the file, with its folder importable as under `python`, and return its names."""
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        return runpy.run_path(str(path))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"it raised {type(error).__name__}: {error}. Run it with python to see the line."
        ) from error
    finally:
        sys.path.remove(folder)
