"""The keys of a case, their ranges, and the rules between them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from fesurf.case import (
    dynamics_table,
    keys,
    law_tables,
    loading_table,
    physics_tables,
    solver_table,
)
from fesurf.case.definition import (
    LAW_TABLES,
    SAME,
    Case,
    Geometry,
    Loading,
    Mesh,
    Physics,
    Tables,
)
from fesurf.case.text import BACKSLASH
from fesurf.case.validation import ValidationErrors, whole_number
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.laws import Law, Parameter

MAX_UNKNOWNS = 2_000_000
SLENDERNESS = Parameter("number", 0.01, 1e4, True, True)
TABLES = ("geometry", *LAW_TABLES, "loading", "mesh", "solver", "dynamics", "gravity", "terms")
DIAMETERS = {"radius": "diameter", "inner_radius": "inner_diameter"}

_GEOMETRY = keys.admitted(keys.GEOMETRY)
_LENGTH = _GEOMETRY["radius"]
_OF_BODIES = dict.fromkeys(
    ("regions", "surfaces", "supports", "fluids", "probes"), "that table needs a [body]"
) | {"surfaces": "that table needs a [body]; a [geometry] has [surface]"}
_KEYS: Mapping[str, Collection[str]] = {
    "geometry": keys.GEOMETRY,
    "loading": loading_table.KEYS,
    "dynamics": keys.DYNAMICS,
    "mesh": keys.MESH,
    "solver": keys.SOLVER,
    "gravity": keys.GRAVITY,
}
# Below each of these tolerances, a mesh that adapts has one degree more. Smaller cells alone would
# need too many unknowns, and at a rim they would gain nothing.
_HIGHER_DEGREE = (1e-6, 1e-7, 1e-8)


def unknowns(cells: int, degree: int) -> int:
    """Return about how many unknowns a mesh of so many quadrilaterals has."""
    return cells * (2 * degree**2 + (degree - 1) ** 2)


def keys_of(table: str) -> list[str]:
    """Return the keys, in lower case, that a table may have under any law."""
    table = {"regions": "bulk", "surfaces": "surface"}.get(table, table)
    if table not in LAW_TABLES:
        return list(_KEYS.get(table, ()))
    own = [key.lower() for law in LAW_TABLES[table].known.values() for key in law.parameters()]
    return list(dict.fromkeys(["law", *own, *law_tables.optional_keys(LAW_TABLES[table])]))


def declared_parameters(case: Case) -> dict[str, Parameter]:
    """Return the keys of a case that hold one real number of the specimen, with their ranges."""
    found = {"geometry.radius": _LENGTH, "geometry.half_length": _LENGTH}
    if case.geometry.core != "solid":
        found["geometry.inner_radius"] = _LENGTH
    for table in LAW_TABLES:
        is_own = not (table == "inner_surface" and case.walls_alike)
        if is_own and (law := getattr(case, table)) is not None:
            found |= {f"{table}.{name}": declared for name, declared in law.parameters().items()}
    loads = loading_table.LOADS if case.geometry.core == "hollow" else loading_table.AXIAL
    found |= case.physics.declared if case.physics else {}
    return found | {f"loading.{name}": declared for name, declared in loads.items()}


def optional_parameters(case: Case) -> dict[str, Parameter]:
    """Return the keys that the tables of a case's laws may have beside the laws' own."""
    tables = (each for each in LAW_TABLES if not (each == "inner_surface" and case.walls_alike))
    laws = ((table, law) for table in tables if (law := getattr(case, table)) is not None)
    return {k: each for t, law in laws for k, each in law_tables.beside_law(t, type(law)).items()}


def check(tables: Tables) -> Case:
    """Return the case that `tables` describe. An InputError lists every error in them."""
    errors = ValidationErrors(tables)
    errors.only_tables(TABLES, _OF_BODIES)
    geometry = _geometry(errors)
    alike = _walls_alike(errors)
    own_tables = [table for table in LAW_TABLES if not (alike and table == "inner_surface")]
    laws = {table: _law_class(errors, table) for table in own_tables}
    physics = _physics(errors, laws)
    declared = law_tables.parameters_of(laws) | dict(physics.declared)
    values: Json = {key: law_tables.value_of(errors, key, each) for key, each in declared.items()}
    unread = [t for t, law in {**laws, **physics.laws}.items() if law is None and t in tables]
    loading = loading_table.read(errors, declared, values, unread, geometry)
    law_tables.require_parameters(errors, declared)
    if "inner_surface" in tables and geometry["core"] != "hollow":
        errors.problems.append('inner_surface: only geometry.core = "hollow" has an inner surface')
    _check_ends(errors, geometry)
    solver = solver_table.read(errors)
    mesh, dynamics = _mesh(errors, solver.tolerance), dynamics_table.read(errors)
    errors.settle_units()
    if errors.problems:
        raise InputError(*errors.problems)
    values[loading["vary"]] = loading["start"]
    built: Json = {t: law and law_tables.instance(t, law, values) for t, law in laws.items()}
    for table, law in built.items():
        if law is not None:
            law_tables.require_stable(table, law)
    if physics.declared or physics.laws:
        built["physics"] = replace(physics, values={key: values[key] for key in physics.declared})
    built |= {"geometry": Geometry(**geometry), "loading": Loading(**loading)}
    built.setdefault("inner_surface", built["surface"])
    built |= {"mesh": mesh, "solver": solver, "walls_alike": alike, "dynamics": dynamics}
    return Case(**built, written=tables, units=errors.units)


def _geometry(errors: ValidationErrors) -> Json:
    errors.only("geometry", _KEYS["geometry"])
    outer_key, radius = _radius(errors, "radius")
    inner_key, inner = _radius(errors, "inner_radius")
    errors.require(outer_key)
    errors.require("geometry.half_length")
    length = errors.quantity("geometry.half_length", _GEOMETRY["half_length"])
    core = errors.choice("geometry.core", _GEOMETRY["core"], "core")
    if (
        radius
        and length
        and math.isfinite(length)
        and not SLENDERNESS.admits(_ratio(length, radius))
    ):
        errors.add("geometry.half_length", f"over the radius, it {SLENDERNESS.requirement}")
    if core in ("rigid", "hollow") and (errors.written(inner_key) is None or inner == 0):
        errors.add(inner_key, f"a {core} core needs an inner radius above 0")
    elif inner and (errors.written("geometry.core") is None or core == "solid"):
        errors.add(inner_key, 'needs core = "rigid" or "hollow"')
    if inner and radius and not 1e-3 <= _ratio(inner, radius) <= 0.99:
        errors.add(inner_key, "must lie between 0.001 and 0.99 times the outer one")
    ends = errors.choice("geometry.ends", _GEOMETRY["ends"], "kind of ends")
    sizes = {"radius": radius, "half_length": length, "inner_radius": inner or 0.0}
    return sizes | {"core": core or "solid", "ends": ends or "sliding"}


def _radius(errors: ValidationErrors, name: str) -> tuple[str, float | None]:
    """Return a radius, and the key that gives it: its own, or that of its diameter."""
    key, diameter = f"geometry.{name}", f"geometry.{DIAMETERS[name]}"
    radius = errors.quantity(key, _GEOMETRY[name])
    if errors.written(diameter) is None:
        return key, radius
    if errors.written(key) is not None:
        errors.add(diameter, f"give either this or {key}")
    value = errors.quantity(diameter, _GEOMETRY[DIAMETERS[name]])
    if diameter in errors.units:
        errors.units[key] = errors.units[diameter]
    return diameter, value and value / 2


def _ratio(length: float, radius: float) -> float:
    return float(f"{length / radius:.12g}")  # so that rounding does not refuse a limit itself


def _walls_alike(errors: ValidationErrors) -> bool:
    """Return whether the inner surface takes the outer one's law, rather than a user's."""
    name = str(errors.written("inner_surface.law")).strip().casefold()
    if name != SAME or SAME in LAW_TABLES["inner_surface"].known:
        return False
    for key in errors.tables["inner_surface"].keys() - {"law"}:
        errors.add(f"inner_surface.{key}", f'law = "{SAME}" takes its values from [surface]')
    if "surface" not in errors.tables:
        errors.add("inner_surface.law", "there is no [surface] to be the same as")
    return True


def _law_class(errors: ValidationErrors, table: str) -> type[Law] | None:
    if table not in errors.tables and table != "bulk":
        return None
    law: type[Law] | None = law_tables.material_law(errors, table, LAW_TABLES[table])
    return law


def _physics(errors: ValidationErrors, own: Mapping[str, type[Law] | None]) -> Physics:
    """Return gravity, the terms, and what each table has beside its law, without their values."""
    laws, groups = physics_tables.terms(errors)
    declared, direction = physics_tables.gravity(errors, physics_tables.ALONG_AXIS, ["bulk"])
    for table, law in own.items():
        declared |= law_tables.in_use(errors, law_tables.beside_law(table, law)) if law else {}
    return Physics(laws, {}, declared | law_tables.parameters_of(laws), groups, direction)


def _check_ends(errors: ValidationErrors, geometry: Json) -> None:
    """Refuse what only sliding ends allow."""
    if geometry["ends"] == "sliding":
        return
    sliding = 'needs geometry.ends = "sliding"'
    if geometry["half_length"] == math.inf:
        errors.add("geometry.half_length", f"an infinite cylinder {sliding}")
    if geometry["core"] == "rigid":
        errors.add("geometry.core", f"a rigid core {sliding}")
    for key in ("solver.mode", "solver.secondary"):
        if errors.written(key) is not None:
            errors.add(key, f"a choice of branch {sliding}")


def _mesh(errors: ValidationErrors, tolerance: float) -> Mesh:
    errors.only("mesh", _KEYS["mesh"])
    written, file, cells = errors.written("mesh.cells"), errors.written("mesh.file"), None
    adapts = written is None and file is None
    usual = Mesh.degree + adapts * sum(tolerance < limit for limit in _HIGHER_DEGREE)
    degree = errors.count("mesh.degree", keys.MESH["degree"].admits) or usual
    if written is not None:
        pair = written if isinstance(written, list | tuple) and len(written) == 2 else (0, 0)
        cells = whole_number(pair[0]) or 0, whole_number(pair[1]) or 0
        if min(cells) < 1:
            errors.add("mesh.cells", "expected two whole numbers from 1, [along, across]")
        elif unknowns(math.prod(cells), degree) > MAX_UNKNOWNS:
            errors.add("mesh.cells", f"more than the limit of {MAX_UNKNOWNS:,} unknowns")
    if not isinstance(file, str | None):
        errors.add("mesh.file", "expected the path of a .msh file")
    elif file and not file.isprintable():
        errors.problems.append(f"mesh.file = {file[:200]!r}: {BACKSLASH}")
    elif cells and file is not None:
        errors.add("mesh.file", "give either mesh.cells or mesh.file")
    return Mesh(degree, cells, Path(file) if isinstance(file, str) else None)
