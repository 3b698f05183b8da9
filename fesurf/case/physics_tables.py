"""The tables that a cylinder and a body share: [gravity] and [terms]."""

from collections.abc import Collection
from typing import Any

from fesurf.case import keys, law_tables
from fesurf.case.validation import ValidationErrors
from fesurf.laws import Parameter
from fesurf.laws.terms import NamedTerm

GRAVITY = {f"gravity.{name}": keys.GRAVITY[name].admits for name in ("g", "ambient_density")}
IN_SPACE = keys.GRAVITY["direction"].admits
ALONG_AXIS, IN_PLANE = IN_SPACE[:3], IN_SPACE[:6]


def named(errors: ValidationErrors, kind: str) -> list[str]:
    """Return the tables of one kind, such as "regions.core" and "regions.shell"."""
    return [table for table in errors.tables if table.startswith(f"{kind}.")]


def gravity(
    errors: ValidationErrors, directions: Collection[str], materials: Collection[str]
) -> tuple[dict[str, Parameter], str]:
    """Return the keys of [gravity] if the case has it, and its direction."""
    if "gravity" not in errors.tables:
        return {}, "-x"
    errors.only("gravity", keys.GRAVITY)
    direction = errors.choice("gravity.direction", IN_SPACE, "direction") or "-x"
    if direction not in directions:
        needs = 'a body of revolution needs gravity along its axis, "x"'
        in_plane = "a body in plane strain needs gravity in its plane"
        errors.add("gravity.direction", in_plane if "y" in directions else needs)
    for key in (f"{table}.density" for table in materials):
        if errors.written(key) is None and errors.chosen("loading.vary", [key]) is None:
            errors.add(key, "missing; gravity needs the density of every material")
    return dict(GRAVITY), direction if len(direction) > 1 else f"+{direction}"


def terms(errors: ValidationErrors) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the class of each table of [terms], or None; and the group that it acts on."""
    laws, groups = {}, {}
    for table in named(errors, "terms"):
        laws[table] = law_tables.law_class(errors, table, NamedTerm.known, ["on"])
        errors.require(f"{table}.on")
        if not isinstance(on := errors.written(f"{table}.on"), str | int | None):
            errors.add(f"{table}.on", "expected the name of one region or one boundary")
        groups[table] = str(on)
    return laws, groups
