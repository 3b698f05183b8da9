"""Cases from TOML files, from mappings and from other cases."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fesurf.case import schema, text
from fesurf.case.definition import Case, LawName
from fesurf.case.slips import whole_number
from fesurf.errors import InputError
from fesurf.laws import Law

type CaseSource = Case | str | os.PathLike[str] | Mapping[str, Any]

MAX_BYTES = 1_000_000
# What word processors and web pages put in place of spaces, quotes and minus signs.
_TYPOGRAPHY = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u200b": "", "“": '"', "”": '"', "„": '"', "−": "-"}
)


def load_case(source: CaseSource, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case.

    `source` is the path of a TOML file, a mapping of its tables, or another case. A law's table
    may be an instance of the law. `overrides` maps keys such as "surface.mu" to new values, as a
    file would give them; None removes a key. Raises InputError with every slip found.
    """
    if isinstance(source, Case):
        if not overrides:
            return source
        tables = _tables(source.written, Path())
    elif isinstance(source, Mapping):
        tables = _tables(source, Path())
    else:
        path = Path(source)
        content = text.decode(text.read_bytes(path, MAX_BYTES), path)
        if not content.strip():
            raise InputError(f"{path}: is empty; `fesurf init` writes a case to start from")
        tables = _tables(parse_toml(content, str(path)), path.parent)
    for key, value in (overrides or {}).items():
        _override(tables, key, value)
    return schema.check(tables)


def parse_toml(content: str, origin: str) -> dict[str, Any]:
    """The tables of a TOML text."""
    try:
        return tomllib.loads(content)
    except (ValueError, RecursionError):
        content = content.translate(_TYPOGRAPHY)
    try:
        return tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        lines = content.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        where = f"line {number} reads {text.shown(lines[number - 1].strip())}"
        raise InputError(f"{origin}: not valid TOML: {str(error)[:200]}; {where}") from None


def parse_value(value: str) -> Any:
    """A value typed on the command line: TOML if it is that, or else plain text."""
    if value.strip().lower() in ("", "none"):
        return None
    try:
        return tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return value.strip()


def parse_values(values: str) -> list[Any]:
    """Values typed with commas between them; a comma inside brackets belongs to its value."""
    return [parse_value(value) for value in re.split(r",(?![^\[]*\])", values) if value.strip()]


def _tables(source: Mapping[str, Any], folder: Path) -> dict[str, dict[str, Any]]:
    """A private copy, with tables and keys in lower case and the mesh file made absolute."""
    tables: dict[str, dict[str, Any]] = {}
    problems = []
    for name, table in source.items():
        if isinstance(table, Law):
            table = {"law": LawName.of(table), **dataclasses.asdict(table)}
        if name == "format":
            if whole_number(table) != 1:
                problems.append(f"format = {text.shown(table)}: this version reads format 1")
        elif isinstance(table, Mapping):
            entries = tables.setdefault(str(name).lower(), {})
            for key, value in table.items():
                if _key(key, table) in entries:
                    problems.append(f"{name}.{key}: given twice")
                entries[_key(key, table)] = _builtin(value)
        else:
            problems.append(f"{text.shown(name)[1:-1]}: expected a table, as in [geometry]")
    if problems:
        raise InputError(*problems)
    if isinstance(file := tables.get("mesh", {}).get("file"), str):
        tables["mesh"]["file"] = os.path.abspath(folder / file.replace("\\", "/"))
    return tables


def _key(key: object, table: Mapping[str, Any]) -> str:
    """A key in lower case, unless a user's law spells its parameter otherwise."""
    laws = [kind.known.get(str(table.get("law"))) for kind in Law.__subclasses__()]
    if isinstance(name := table.get("law"), LawName):
        laws = [name.law]
    declared = any(law and key in law.parameters() for law in laws)
    return str(key) if declared else str(key).lower()


def _builtin(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _override(tables: dict[str, dict[str, Any]], key: str, value: object) -> None:
    table, dot, name = key.strip().partition(".")
    if not dot and value is None:
        tables.pop(table, None)
    elif not dot and isinstance(value, Law | Mapping):
        tables.update(_tables({table: value}, Path()))
    elif not dot:
        raise InputError(f"{text.shown(key)}: expected table.key, such as surface.gamma")
    elif value is None:
        tables.get(table, {}).pop(name, None)
    else:
        tables.update(_tables({table: {**tables.get(table, {}), name: value}}, Path()))
