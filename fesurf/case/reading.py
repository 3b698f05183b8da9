"""Cases from TOML files, from mappings and from other cases."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fesurf.case import schema, text
from fesurf.case.definition import Case, LawName
from fesurf.case.validation import suggestion, whole_number
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.laws import Law

type CaseSource = Case | str | os.PathLike[str] | Mapping[str, Any]

MAX_BYTES = 1_000_000
# What word processors and web pages put in place of spaces, quotes and minus signs.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009\u3000", " ")
    | dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’‚", "'")
    | dict.fromkeys("−–", "-")
    | {"\u200b": ""}
)


class NearlyZero(float):
    """A template's `loading.start` that was 0 up to version 0.2.0.

    Programs rely on that as they give the template units or vary another key, so it is then 0.
    """


def load_case(source: CaseSource, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case.

    Its values are all plain numbers in one system of units, or all carry units, as in "10 um".

    Args:
        source: The path of a TOML file, a mapping of its tables, or another case. A law's table may
            be an instance of the law.
        overrides: New values for keys such as "surface.mu", as a file would give them. None removes
            a key.

    Returns:
        The checked case. Its values are in SI if it has units.

    Raises:
        InputError: With every error that was found.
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
    if isinstance((loading := tables.get("loading", {})).get("start"), NearlyZero) and (
        isinstance(loading.get("stop"), str) or loading.get("vary") != "surface.gamma"
    ):
        loading["start"] = 0.0
    return schema.check(tables)


def parse_toml(content: str, origin: str) -> Json:
    """Return the tables of a TOML text."""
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
        hint = _toml_hint(lines[number - 1])
        raise InputError(f"{origin}: not valid TOML: {str(error)[:200]}; {where}{hint}") from None


def _toml_hint(line: str) -> str:
    """Return what to do about the usual errors in a line."""
    value = line.partition("=")[2].partition("#")[0].strip()
    if value.startswith('"') and "\\" in value:
        return f"; {schema.BACKSLASH}"
    if re.fullmatch(r"[-+]?\d+,\d+", value):
        return "; write the number with a decimal point"
    if re.search(r"[^\W\d]", value) and not re.search("[\"']", value):
        return '; a word or a value with a unit needs quotes, as in "10 um"'
    return ""


def parse_value(value: str) -> Any:
    """Return a value typed on the command line: as in a file, but text needs no quotes."""
    if value.strip().lower() in ("", "none"):
        return None
    for typed in (value, plain := value.translate(_TYPOGRAPHY).strip()):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {typed}")["value"]
    if items := re.fullmatch(r"\[([^\[\]]*)\]", plain):
        return parse_values(items[1])
    return quoted[2] if (quoted := re.fullmatch(r"([\"'])(.*)\1", plain)) else value.strip()


def parse_values(values: str) -> list[Any]:
    """Return values typed with commas between them. A comma in brackets parts nothing."""
    return [parse_value(value) for value in re.split(r",(?![^\[]*\])", values) if value.strip()]


def _tables(source: Mapping[str, Any], folder: Path) -> dict[str, Json]:
    """Return a private copy, with tables and keys in lower case and the mesh file made absolute."""
    tables: dict[str, Json] = {}
    problems = []
    for name, table in source.items():
        if isinstance(table, Law):
            table = {"law": LawName.of(table), **dataclasses.asdict(table)}
        if str(name).lower() == "format":
            if whole_number(table) != 1:
                problems.append(f"format = {text.shown(table)}: this version reads format 1")
        elif isinstance(table, Mapping):
            entries = tables.setdefault(str(name).strip().lower(), {})
            for key, value in table.items():
                if _key(key, table) in entries:
                    problems.append(f"{name}.{key}: given twice")
                entries[_key(key, table)] = _builtin(value)
        else:
            problems.append(f"{text.shown(name)[1:-1]}: expected a table, as in [geometry]")
    if problems:
        raise InputError(*problems)
    if isinstance(file := tables.get("mesh", {}).get("file"), str) and file.isprintable():
        path = os.path.expanduser(file.replace("\\", "/"))
        tables["mesh"]["file"] = os.path.abspath(folder / path)
    return tables


def _key(key: object, table: Mapping[str, Any]) -> str:
    """Return a key in lower case, unless a user's law spells its parameter otherwise."""
    name = next((value for other, value in table.items() if str(other).lower() == "law"), None)
    laws = [law for kind in Law.__subclasses__() for law in kind.known.values()]
    laws = [law for law in laws if law.name.casefold() == str(name).strip().casefold()]
    laws = [name.law] if isinstance(name, LawName) else laws
    declared, typed = [each for law in laws for each in law.parameters()], str(key).strip()
    alike = (each for each in declared if each.casefold() == typed.casefold())
    return typed if typed in declared else next(alike, typed.lower())


def _builtin(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _override(tables: dict[str, Json], key: str, value: object) -> None:
    table, dot, name = (part.strip() for part in key.partition("."))
    table = table.lower()
    if dot:
        _override_key(tables, table, name, value)
    elif value is None:
        if table not in (*tables, *schema.TABLES, "format"):
            hint = suggestion(table, schema.TABLES)
            raise InputError(f"{text.shown(table)[1:-1]}: unknown table; {hint}")
        tables.pop(table, None)
    elif table == "format" or isinstance(value, Law | Mapping):
        tables.update(_tables({table: value}, Path()))
    else:
        raise InputError(f"{text.shown(key)}: expected table.key, such as surface.gamma")


def _override_key(tables: dict[str, Json], table: str, name: str, value: object) -> None:
    entries = dict(tables.get(table, {}))
    name = _key(name, entries)
    if value is None:
        if name not in entries and name.lower() not in (known := schema.keys_of(table)):
            hint = suggestion(name, known) if known else suggestion(table, schema.TABLES)
            raise InputError(f"{text.shown(f'{table}.{name}')[1:-1]}: unknown key; {hint}")
        tables.get(table, {}).pop(name, None)
        return
    for pair in schema.DIAMETERS.items() if table == "geometry" else ():
        if name in pair:  # a radius replaces a diameter, and a diameter a radius
            entries = {key: old for key, old in entries.items() if key not in pair}
    tables.update(_tables({table: entries | {name: value}}, Path()))
