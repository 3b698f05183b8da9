"""Cases from TOML files, from mappings and from other cases."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, overload

from fesurf.case import body_schema, schema, text
from fesurf.case.body import BodyCase
from fesurf.case.definition import Case
from fesurf.case.tables import normalized, override
from fesurf.errors import InputError
from fesurf.jsonable import Json

type Overrides = Mapping[str, Any] | None
type CaseSource = Case | BodyCase | str | os.PathLike[str] | Mapping[str, Any]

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


@overload
def load_case(source: Case, overrides: Overrides = None) -> Case: ...


@overload
def load_case(source: CaseSource, overrides: Overrides = None) -> Any: ...


def load_case(source: CaseSource, overrides: Overrides = None) -> Case | BodyCase:
    """Read and check a case.

    Its values are all plain numbers in one system of units, or all carry units, as in "10 um".

    Args:
        source: The path of a TOML file, a mapping of its tables, or another case. The table of a
            law or of a term may be an instance of it.
        overrides: New values for keys such as "surface.mu", as a file would give them. None removes
            a key.

    Returns:
        A `Case` for a [geometry], or a `BodyCase` for a [body]. Its values are in SI if it has
        units.

    Raises:
        InputError: With every error that was found.
    """
    if isinstance(source, Case | BodyCase):
        if not overrides:
            return source
        tables = normalized(source.written, Path())
    elif isinstance(source, Mapping):
        tables = normalized(source, Path())
    else:
        path = Path(source)
        content = text.decode(text.read_bytes(path, MAX_BYTES), path)
        if not content.strip():
            raise InputError(f"{path}: is empty; `fesurf init` writes a case to start from")
        tables = normalized(parse_toml(content, str(path)), path.parent)
    for key, value in (overrides or {}).items():
        override(tables, key, value)
    if isinstance((loading := tables.get("loading", {})).get("start"), NearlyZero) and (
        isinstance(loading.get("stop"), str) or loading.get("vary") != "surface.gamma"
    ):
        loading["start"] = 0.0
    return body_schema.check(tables) if "body" in tables else schema.check(tables)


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
        return f"; {text.BACKSLASH}"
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
        return [*map(parse_value, split_values(items[1]))]
    return quoted[2] if (quoted := re.fullmatch(r"([\"'])(.*)\1", plain)) else value.strip()


def split_values(values: str) -> list[str]:
    """Return the texts between commas. A comma in brackets parts nothing."""
    return [value for value in re.split(r",(?![^\[]*\])", values) if value.strip()]
