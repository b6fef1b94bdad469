"""Set one key of a study by its name, for `--set` and for sweeps.

A name is dotted (`outcomes.means.seed`, `policy.0.beta`) or bare (`beta`), and a bare one is looked
up in the tables that take it. `policy.beta` sets it for every policy that has a β.
"""

import math
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tsverify.errors import InputError
from tsverify.model.actions.space import ActionSpace
from tsverify.model.laws import law_named
from tsverify.model.outcomes.law import Outcomes
from tsverify.model.policies.policy import Policy
from tsverify.model.tables import Part, keys_of, located, unknown

Table = dict[str, Any]

_PAPER_SYMBOLS = {"c": "correlation", "s": "total", "β": "beta", "T": "horizon", "ε": "epsilon"}
_TEXT_KEYS = ("title", "description", "label", "source", "target")
_FAMILIES: dict[str, type[Part]] = {"actions": ActionSpace, "outcomes": Outcomes, "policy": Policy}


def parse_toml(text: str) -> Table:
    """A horizon such as 1e400 is past a double, so it is kept as typed for `Whole` to read."""

    def number(typed: str) -> Any:
        return typed if math.isinf(float(typed)) and "inf" not in typed else float(typed)

    return tomllib.loads(text, parse_float=number)


def parse_assignment(text: str) -> tuple[str, Any]:
    """`key=value`, where the value is TOML or, failing that, a plain word.

    A file is looked for in the current folder first, as a shell's user expects.
    """
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text!r} is not of the form key=value.")
    try:
        return key.strip(), parse_toml(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        word, is_text = value.strip(), key.strip().endswith(_TEXT_KEYS)
        is_file = not is_text and "." in word and os.path.isfile(word)  # noqa: PTH113
        return key.strip(), str(Path(word).resolve()) if is_file else word


def copy_tables(value: Any) -> Any:
    """Copy the tables and share the rest, which may be large or a user's own object."""
    if isinstance(value, Mapping):
        return {key: copy_tables(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple) and any(isinstance(entry, Mapping) for entry in value[:50]):
        return [copy_tables(entry) for entry in value]
    return value


def _tables(study: Table) -> Iterator[tuple[str, Table, list[str]]]:
    """Each table with its dotted name and the keys that it takes."""
    for name, family in _FAMILIES.items():
        entries = study.get(name)
        numbered = enumerate(entries) if isinstance(entries, list) else [(None, entries)]
        for k, table in numbered:
            if isinstance(table, dict):
                with located(f"[{name}]"):
                    keys = ["kind", *keys_of(family.named(table).factory())]
                    laws = {key: law for key, law in table.items() if _is_law(law)}
                    yield (name if k is None else f"{name}.{k}"), table, keys
                    for key, law in laws.items():
                        yield f"{name}.{key}", law, ["law", *keys_of(law_named(law))]


def _is_law(value: Any) -> bool:
    return isinstance(value, dict) and "law" in value


def places_of(study: Table, name: str, top_keys: list[str]) -> list[tuple[Table, str]]:
    """The tables and keys that a name stands for."""
    prefix, _, key = name.rpartition(".")
    key = _PAPER_SYMBOLS.get(key, key)
    if not prefix and key in top_keys:
        return [(study, key)]
    tables = list(_tables(study))
    found = {
        path: table
        for path, table, keys in tables
        if key in keys and prefix in ("", path, "policy" if path.startswith("policy") else path)
    }
    if not found:
        known = [f"{path}.{key}" if prefix else key for path, _, keys in tables for key in keys]
        raise unknown("key", name, [*([] if prefix else top_keys), *known])
    if len(found) > 1 and not all(path.startswith("policy") for path in found):
        options = " or ".join(f"{path}.{key}" for path in found)
        raise InputError(f"{name!r} could mean {options}. Write the one that you mean.")
    return [(table, key) for table in found.values()]


def with_values(study: Table, values: Mapping[str, Any], top_keys: list[str]) -> Table:
    changed = copy_tables(study)
    for name, value in values.items():
        for table, key in places_of(changed, name, top_keys):
            table[key] = value
    return changed
