"""Finding claims: every `Claim` at the top level of a file in claims/, or of a user's file."""

import difflib
import importlib
import pkgutil
import runpy
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from tsverify.checks import claims as claims_package
from tsverify.checks.engine.statement import Claim
from tsverify.errors import InputError, PluginError
from tsverify.model.tables import spelling

_NUMBERED_FIRST = ("theorem", "lemma", "proposition")


@cache
def builtin_claims() -> tuple[Claim, ...]:
    found = []
    for module in pkgutil.iter_modules(claims_package.__path__):
        found += _claims_in(vars(importlib.import_module(f"{claims_package.__name__}.{module[1]}")))
    return tuple(sorted(distinct(found), key=_reading_order))


def load_claims(path: str | Path) -> list[Claim]:
    """Run a user's Python file and return the claims that it defines.

    Args:
        path: The file. Every `Claim` at its top level is returned.

    Example:
        >>> from pathlib import Path
        >>> from tsverify.checks import load_claims
        >>> text = "from tsverify.checks import Claim; mine = Claim('mine', lambda n: (n, n + 1))"
        >>> _ = Path("mine.py").write_text(text)
        >>> [claim.id for claim in load_claims("mine.py")]
        ['mine']
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Name a Python file that defines claims.")
    try:
        found = _claims_in(runpy.run_path(str(path)))
    except Exception as error:
        raise PluginError(f"{path}: {type(error).__name__}: {error}") from error
    if not found:
        raise InputError(f"{path} defines no claim. Decorate a function with checks.claim(...).")
    return distinct(found)


def distinct(claims: Iterable[Claim]) -> list[Claim]:
    by_name: dict[tuple[str, str], Claim] = {}
    for item in claims:
        if by_name.setdefault((item.id, item.form), item) is not item:
            raise InputError(f"two {item.form} claims have the id {item.id!r}. Rename one.")
    return list(by_name.values())


def select(claims: Iterable[Claim], ids: Iterable[str]) -> list[Claim]:
    """All forms of the named claims. "Lemma 3" and "lemma_3" name lemma-3."""
    claims = list(claims)
    known = sorted({spelling(item.id) for item in claims})
    wanted = {spelling(id): id for id in ids}
    for name, typed in wanted.items():
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            fix = f"Did you mean {close[0]!r}?" if close else f"The ids are {', '.join(known)}."
            raise InputError(f"no claim has the id {typed!r}. {fix}")
    return [item for item in claims if spelling(item.id) in wanted]


def _claims_in(namespace: Mapping[str, Any]) -> list[Claim]:
    return [value for value in namespace.values() if isinstance(value, Claim)]


def _reading_order(item: Claim) -> tuple[int, str, str]:
    kind = item.id.split("-")[0]
    rank = _NUMBERED_FIRST.index(kind) if kind in _NUMBERED_FIRST else len(_NUMBERED_FIRST)
    return rank, item.id, item.form
