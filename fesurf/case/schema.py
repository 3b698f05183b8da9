"""The keys of a case, their ranges, and the rules between them."""

import math
from pathlib import Path

from fesurf.case import dynamics_table, loading_table
from fesurf.case.definition import (
    LAW_TABLES,
    SAME,
    Case,
    Geometry,
    LawName,
    Loading,
    Mesh,
    Solver,
    Tables,
)
from fesurf.case.slips import Slips, suggestion, whole_number
from fesurf.case.text import shown
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.laws import Law, Parameter
from fesurf.laws.rest import fault_at_rest

MAX_UNKNOWNS = 2_000_000
SLENDERNESS = Parameter("number", 0.01, 1e4, True, True)
TABLES = ("geometry", *LAW_TABLES, "loading", "mesh", "solver", "dynamics")
DIAMETERS = {"radius": "diameter", "inner_radius": "inner_diameter"}
BACKSLASH = "between double quotes a backslash begins an escape; write / in its place"

_LENGTH = Parameter("length", 0.0)
_TOLERANCE = Parameter("number", 1e-9, 1e-2, True, True)
_SOLVER_COUNTS = {"max_steps": 100_000, "mode": 1000, "secondary": 1000}  # the most of each
_KEYS = {
    "geometry": ("radius", "half_length", "inner_radius", "core", "ends", *DIAMETERS.values()),
    "loading": loading_table.KEYS,
    "dynamics": dynamics_table.KEYS,
    "mesh": ("degree", "cells", "file"),
    "solver": ("tolerance", *_SOLVER_COUNTS, "off_axis"),
}
# Below each of these tolerances, a mesh that adapts has one degree more. Smaller cells alone would
# need too many unknowns, and at a rim they would gain nothing.
_HIGHER_DEGREE = (1e-6, 1e-7, 1e-8)


def unknowns(cells: int, degree: int) -> int:
    """About how many unknowns a mesh of so many quadrilaterals has."""
    return cells * (2 * degree**2 + (degree - 1) ** 2)


def keys_of(table: str) -> list[str]:
    """The keys, in lower case, that a table may have under any law; none for an unknown table."""
    if table not in LAW_TABLES:
        return list(_KEYS.get(table, ()))
    laws = LAW_TABLES[table].known.values()
    return list(dict.fromkeys(["law", *(key.lower() for law in laws for key in law.parameters())]))


def declared_parameters(case: Case) -> dict[str, Parameter]:
    """The keys of a case that hold one real number of the specimen, with their ranges."""
    keys = {"geometry.radius": _LENGTH, "geometry.half_length": _LENGTH}
    if case.geometry.core != "solid":
        keys["geometry.inner_radius"] = _LENGTH
    for table in LAW_TABLES:
        is_own = not (table == "inner_surface" and case.walls_alike)
        if is_own and (law := getattr(case, table)) is not None:
            keys |= {f"{table}.{name}": declared for name, declared in law.parameters().items()}
    loads = loading_table.LOADS if case.geometry.core == "hollow" else loading_table.AXIAL
    return keys | {f"loading.{name}": declared for name, declared in loads.items()}


def check(tables: Tables) -> Case:
    """The case that `tables` describe. An InputError lists every slip in them."""
    slips = Slips(tables)
    for table in tables:
        if table not in TABLES:
            slips.problems.append(
                f"{shown(table)[1:-1]}: unknown table; {suggestion(table, TABLES)}"
            )
    geometry = _geometry(slips)
    alike = _walls_alike(slips)
    own_tables = [table for table in LAW_TABLES if not (alike and table == "inner_surface")]
    laws = {table: _law_class(slips, table) for table in own_tables}
    declared = {
        f"{table}.{name}": parameter
        for table, law in laws.items()
        for name, parameter in (law.parameters().items() if law else ())
    }
    values = {key: _value(slips, key, parameter) for key, parameter in declared.items()}
    unread = [table for table, law in laws.items() if law is None and table in tables]
    loading = loading_table.read(slips, declared, values, unread, geometry)
    _require_parameters(slips, declared)
    if "inner_surface" in tables and geometry["core"] != "hollow":
        slips.problems.append('inner_surface: only geometry.core = "hollow" has an inner surface')
    _check_ends(slips, geometry)
    solver = _solver(slips)
    mesh, dynamics = _mesh(slips, solver.tolerance), dynamics_table.read(slips)
    slips.settle_units()
    if slips.problems:
        raise InputError(*slips.problems)
    values[loading["vary"]] = loading["start"]
    built: Json = {
        table: law and law(*(values[f"{table}.{name}"] for name in law.parameters()))
        for table, law in laws.items()
    }
    for table, law in built.items():
        if law is not None and (fault := fault_at_rest(law)):
            raise InputError(f'{table}.law = "{law.name}": {fault}')
    built |= {"geometry": Geometry(**geometry), "loading": Loading(**loading)}
    built.setdefault("inner_surface", built["surface"])
    built |= {"mesh": mesh, "solver": solver, "walls_alike": alike, "dynamics": dynamics}
    return Case(**built, written=tables, units=slips.units)


def _geometry(slips: Slips) -> Json:
    slips.only("geometry", _KEYS["geometry"])
    outer_key, radius = _radius(slips, "radius", _LENGTH)
    inner_key, inner = _radius(slips, "inner_radius", Parameter("length", 0.0, includes_low=True))
    slips.require(outer_key)
    slips.require("geometry.half_length")
    length = slips.quantity("geometry.half_length", Parameter("length", 0.0, includes_high=True))
    core = slips.choice("geometry.core", ("solid", "rigid", "hollow"), "core")
    if (
        radius
        and length
        and math.isfinite(length)
        and not SLENDERNESS.admits(_ratio(length, radius))
    ):
        slips.add("geometry.half_length", f"over the radius, it {SLENDERNESS.requirement}")
    if core in ("rigid", "hollow") and (slips.written(inner_key) is None or inner == 0):
        slips.add(inner_key, f"a {core} core needs an inner radius above 0")
    elif inner and (slips.written("geometry.core") is None or core == "solid"):
        slips.add(inner_key, 'needs core = "rigid" or "hollow"')
    if inner and radius and not 1e-3 <= _ratio(inner, radius) <= 0.99:
        slips.add(inner_key, "must lie between 0.001 and 0.99 times the outer one")
    ends = slips.choice("geometry.ends", ("sliding", "bonded", "free"), "kind of ends")
    sizes = {"radius": radius, "half_length": length, "inner_radius": inner or 0.0}
    return sizes | {"core": core or "solid", "ends": ends or "sliding"}


def _radius(slips: Slips, name: str, declared: Parameter) -> tuple[str, float | None]:
    """A radius, and the key that gives it: its own, or that of its diameter."""
    key, diameter = f"geometry.{name}", f"geometry.{DIAMETERS[name]}"
    radius = slips.quantity(key, declared)
    if slips.written(diameter) is None:
        return key, radius
    if slips.written(key) is not None:
        slips.add(diameter, f"give either this or {key}")
    value = slips.quantity(diameter, declared)
    if diameter in slips.units:
        slips.units[key] = slips.units[diameter]
    return diameter, value and value / 2


def _ratio(length: float, radius: float) -> float:
    return float(f"{length / radius:.12g}")  # so that rounding does not refuse a limit itself


def _walls_alike(slips: Slips) -> bool:
    """Whether the inner surface takes the law of the outer one. A user's law may have that name."""
    name = str(slips.written("inner_surface.law")).strip().casefold()
    if name != SAME or SAME in LAW_TABLES["inner_surface"].known:
        return False
    for key in slips.tables["inner_surface"].keys() - {"law"}:
        slips.add(f"inner_surface.{key}", f'law = "{SAME}" takes its values from [surface]')
    if "surface" not in slips.tables:
        slips.add("inner_surface.law", "there is no [surface] to be the same as")
    return True


def _law_class(slips: Slips, table: str) -> type[Law] | None:
    if table not in slips.tables and table != "bulk":
        return None
    known = LAW_TABLES[table].known
    if isinstance(given := slips.written(f"{table}.law"), LawName) and given in known:
        known = known | {given: given.law}
    slips.require(f"{table}.law")
    name = slips.choice(f"{table}.law", known, "law")
    if name is None:
        if slips.written(f"{table}.law") is not None:
            slips.problems[-1] += " (the command line loads a law of your own by --laws FILE.py)"
        return None
    slips.only(table, ("law", *known[name].parameters()))
    return known[name]


def _value(slips: Slips, key: str, declared: Parameter) -> float | None:
    value = slips.quantity(key, declared)
    return declared.default if slips.written(key) is None else value


def _require_parameters(slips: Slips, declared: dict[str, Parameter]) -> None:
    """Complain of those that are neither written, nor varied, nor optional."""
    varied = str(slips.written("loading.vary")).strip().casefold()
    given = {key for key in declared if key.casefold() == varied or slips.written(key) is not None}
    for key, parameter in declared.items():
        pair = {key, f"{key.partition('.')[0]}.{parameter.goes_with}"} & declared.keys()
        if parameter.default is None and key not in given:
            slips.require(key)
        elif pair & given and pair - given:
            slips.add(min(pair - given), f"missing; it goes with {min(pair & given)}")


def _check_ends(slips: Slips, geometry: Json) -> None:
    """Refuse what only sliding ends allow."""
    if geometry["ends"] == "sliding":
        return
    sliding = 'needs geometry.ends = "sliding"'
    if geometry["half_length"] == math.inf:
        slips.add("geometry.half_length", f"an infinite cylinder {sliding}")
    if geometry["core"] == "rigid":
        slips.add("geometry.core", f"a rigid core {sliding}")
    for key in ("solver.mode", "solver.secondary"):
        if slips.written(key) is not None:
            slips.add(key, f"a choice of branch {sliding}")


def _mesh(slips: Slips, tolerance: float) -> Mesh:
    slips.only("mesh", _KEYS["mesh"])
    written, file, cells = slips.written("mesh.cells"), slips.written("mesh.file"), None
    adapts = written is None and file is None
    usual = Mesh.degree + adapts * sum(tolerance < limit for limit in _HIGHER_DEGREE)
    degree = slips.count("mesh.degree", 2, 10) or usual
    if written is not None:
        pair = written if isinstance(written, list | tuple) and len(written) == 2 else (0, 0)
        cells = whole_number(pair[0]) or 0, whole_number(pair[1]) or 0
        if min(cells) < 1:
            slips.add("mesh.cells", "expected two whole numbers from 1, [along, across]")
        elif unknowns(math.prod(cells), degree) > MAX_UNKNOWNS:
            slips.add("mesh.cells", f"more than the limit of {MAX_UNKNOWNS:,} unknowns")
    if not isinstance(file, str | None):
        slips.add("mesh.file", "expected the path of a .msh file")
    elif file and not file.isprintable():
        slips.problems.append(f"mesh.file = {file[:200]!r}: {BACKSLASH}")
    elif cells and file is not None:
        slips.add("mesh.file", "give either mesh.cells or mesh.file")
    return Mesh(degree, cells, Path(file) if isinstance(file, str) else None)


def _solver(slips: Slips) -> Solver:
    slips.only("solver", _KEYS["solver"])
    tolerance = slips.quantity("solver.tolerance", _TOLERANCE) or Solver.tolerance
    steps, mode, secondary = (slips.count(f"solver.{n}", 1, m) for n, m in _SOLVER_COUNTS.items())
    rows: Json = {"sample": None, "all": "all", "none": "none"}
    off_axis = rows.get(slips.choice("solver.off_axis", rows, "choice of rows") or "")
    return Solver(tolerance, steps or Solver.max_steps, mode, secondary, off_axis)
