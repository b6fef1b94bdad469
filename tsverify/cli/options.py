"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or a shipped study's name.")
]
Out = Annotated[
    Path | None, option("--out", metavar="DIR", help="Where to write. Default: under out/.")
]
Sets = Annotated[
    list[str] | None, option("--set", metavar="KEY=VALUE", help="Override a key; may be repeated.")
]
Workers = Annotated[
    int | None, option("--workers", metavar="N", help="Default: one for each core.")
]
Scheduler = Annotated[
    str | None, option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Overwrite = Annotated[bool, option("--overwrite", help="Replace other work in the output folder.")]
AsJson = Annotated[bool, option("--json", help="Print JSON.")]
OwnClaims = Annotated[
    Path | None, option("--claims", metavar="FILE.py", help="Your own claims. The file is run.")
]
