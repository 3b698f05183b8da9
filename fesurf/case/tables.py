"""The tables of a case as they are written, in one spelling, and changes to them.

A table for a group of the mesh, such as [regions.shell], is kept under its whole dotted name. The
group's name stays as it was typed, and may itself have dots.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fesurf.case import body_schema, schema, text
from fesurf.case.definition import NAMED_TABLES, LawName
from fesurf.case.validation import matching, suggestion, whole_number
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.laws import Law
from fesurf.laws.terms import NamedTerm

_TABLES = tuple(dict.fromkeys((*schema.TABLES, *body_schema.TABLES)))
_FILES = {"mesh": "file", "body": "mesh"}  # the keys that are paths


def normalized(source: Mapping[str, Any], folder: Path) -> dict[str, Json]:
    """Return a private copy, with tables and keys in lower case and the mesh file made absolute."""
    tables: dict[str, Json] = {}
    problems = []
    for name, table in _flattened(source):
        if not all(
            each.isprintable()
            for each in [
                name,
                *(dict(_probes(table)) if name == "probes" and isinstance(table, Mapping) else ()),
            ]
        ):
            problems.append(f"{text.shown(name)[1:-1]}: a name may have no control characters")
        elif name == "format":
            if whole_number(table) != 1:
                problems.append(f"format = {text.shown(table)}: this version reads format 1")
        elif name in NAMED_TABLES:
            problems.append(f"{name}: expected a table for each name, as in [{name}.NAME]")
        elif isinstance(table, Mapping):
            entries = tables.setdefault(name, {})
            for key, value in _probes(table) if name == "probes" else table.items():
                spelt = key if name == "probes" else _key(key, table)
                if spelt in entries:
                    problems.append(f"{name}.{key}: given twice")
                entries[spelt] = _builtin(value)
        else:
            problems.append(f"{text.shown(name)[1:-1]}: expected a table, as in [geometry]")
    if problems:
        raise InputError(*problems)
    for name, key in _FILES.items():
        if isinstance(file := tables.get(name, {}).get(key), str) and file.isprintable():
            path = os.path.expanduser(file.replace("\\", "/"))
            tables[name][key] = os.path.abspath(folder / path)
    return tables


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping | Law | NamedTerm)


def _flattened(source: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each table under its dotted name. An instance of a law or a term stands for one."""
    for typed, table in source.items():
        kind, dot, group = f"{prefix}{typed}".strip().partition(".")
        name = kind.lower() + dot + group
        if isinstance(table, Law | NamedTerm):
            keys = [*table.parameters(), *["on"] * isinstance(table, NamedTerm)]
            table = {"law": LawName.of(table), **{key: getattr(table, key) for key in keys}}
        if kind.lower() in NAMED_TABLES and isinstance(table, Mapping):
            inner = {key: value for key, value in table.items() if _is_table(value)}
            yield from _flattened(inner, f"{name}.")
            table = {key: value for key, value in table.items() if key not in inner}
            if not table and (inner or not dot):
                continue
        yield name, table


def _probes(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _probes(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _key(key: object, table: Mapping[str, Any]) -> str:
    """Return a key in lower case, unless a user's law spells its parameter otherwise."""
    name = next((value for other, value in table.items() if str(other).lower() == "law"), None)
    kinds: list[Any] = [*Law.__subclasses__(), NamedTerm]
    laws = [law for kind in kinds for law in kind.known.values()]
    laws = [law for law in laws if law.name.casefold() == str(name).strip().casefold()]
    laws = [name.law] if isinstance(name, LawName) else laws
    declared = [each for law in laws for each in law.parameters()]
    return matching(str(key), declared) or str(key).strip().lower()


def _builtin(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def override(tables: dict[str, Json], key: str, value: object) -> None:
    """Give a key or a whole table a new value. None removes it."""
    table, dot, name = (part.strip() for part in key.partition("."))
    table = table.lower()
    if table in NAMED_TABLES and dot:
        whole = matching(key, tables)
        if _is_table(value) or (value is None and whole):
            table, dot = whole or f"{table}.{name}", ""
        else:
            group, dot, name = f"{table}.{name}".rpartition(".")
            table = matching(group, tables) or group.replace('"', "")
    if dot:
        _override_key(tables, table, name, value)
    elif value is None or table == "format" or _is_table(value):
        if value is None and table not in (*tables, *_TABLES, "format"):
            raise InputError(
                f"{text.shown(table)[1:-1]}: unknown table; {suggestion(table, _TABLES)}"
            )
        for old in list(tables):
            if old == table or (table in NAMED_TABLES and old.startswith(f"{table}.")):
                del tables[old]
        tables.update({} if value is None else normalized({table: value}, Path()))
    else:
        raise InputError(f"{text.shown(key)}: expected table.key, such as surface.gamma")


def _override_key(tables: dict[str, Json], table: str, name: str, value: object) -> None:
    entries = dict(tables.get(table, {}))
    name = (matching(name, entries) or name) if table == "probes" else _key(name, entries)
    if value is None:
        kind = table.partition(".")[0]
        known = [*schema.keys_of(kind), *body_schema.KEYS.get(kind, ())]
        if name not in entries and name.lower() not in known:
            hint = (
                suggestion(name, known or entries)
                if known or entries
                else suggestion(kind, _TABLES)
            )
            raise InputError(f"{text.shown(f'{table}.{name}')[1:-1]}: unknown key; {hint}")
        tables.get(table, {}).pop(name, None)
        return
    for pair in schema.DIAMETERS.items() if table == "geometry" else ():
        if name in pair:  # a radius replaces a diameter, and a diameter a radius
            entries = {key: old for key, old in entries.items() if key not in pair}
    tables.update(normalized({table: entries | {name: value}}, Path()))
