"""The keys of a case with a table [body], their ranges, and the rules between them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from fesurf.case import (
    dynamics_table,
    keys,
    law_tables,
    loading_table,
    physics_tables,
    solver_table,
)
from fesurf.case.body import DEGREE_3D, TOLERANCE, TOLERANCE_3D, BodyCase, Symmetry
from fesurf.case.definition import NAMED_TABLES, Loading, Mesh, Physics, Tables
from fesurf.case.physics_tables import named
from fesurf.case.text import BACKSLASH, shown
from fesurf.case.units import parse_quantity, parse_unit
from fesurf.case.validation import ValidationErrors
from fesurf.errors import InputError
from fesurf.laws import BulkLaw, Law, Parameter, SurfaceLaw

TABLES = (
    *("body", "bulk", *NAMED_TABLES, "gravity", "probes"),
    *("loading", "mesh", "solver", "dynamics"),
)
MAX_PROBES = 100
KEYS = {
    "body": tuple(keys.BODY),
    "supports": tuple(keys.SUPPORT),
    "fluids": tuple(loading_table.FLUID),
}
_DIRECTIONS = {  # of gravity, by symmetry
    "axisymmetric": physics_tables.ALONG_AXIS,
    "plane-strain": physics_tables.IN_PLANE,
    "3d": physics_tables.IN_SPACE,
}
_AT_REST = dict.fromkeys((*KEYS["supports"], "pressure", "gamma", "g"), 0.0)
_AT_REST |= {"volume": 1.0, "swelling": 1.0}


def check(tables: Tables) -> BodyCase:
    """Return the case that `tables` describe. An InputError lists every error in them."""
    errors = ValidationErrors(tables)
    errors.only_tables(TABLES, {"geometry": "a case has either [geometry] or [body], not both"})
    file, symmetry = _body(errors)
    materials = ["bulk"] * ("bulk" in tables) + named(errors, "regions")
    if not materials:
        errors.problems.append("bulk: missing; the body needs a material")
    laws, groups = physics_tables.terms(errors)
    for table in materials:
        laws[table] = law_tables.material_law(errors, table, BulkLaw)
    for table in named(errors, "surfaces"):
        laws[table] = law_tables.material_law(errors, table, SurfaceLaw)
    declared, direction = physics_tables.gravity(errors, _DIRECTIONS[symmetry], materials)
    declared |= law_tables.parameters_of(laws) | _loads(errors, symmetry)
    for table in materials:
        declared |= law_tables.beside_law(table, laws[table]) if laws[table] else {}
    declared |= _bending(errors, laws)
    values: dict[str, Any] = {k: law_tables.value_of(errors, k, p) for k, p in declared.items()}
    loading = _loading(errors, declared, values) if all(laws.values()) else None
    law_tables.require_parameters(errors, declared)
    is_3d = symmetry == "3d"
    probes, mesh = _probes(errors, 2 + is_3d), _mesh(errors, DEGREE_3D if is_3d else Mesh.degree)
    solver = solver_table.read(errors, TOLERANCE_3D if is_3d else TOLERANCE)
    for key in ("solver.mode", "solver.secondary", "dynamics.mode"):
        if errors.written(key) is not None:
            errors.add(key, 'a choice of mode needs a [geometry] with ends = "sliding"')
    has_mass = any(values.get(f"{table}.density") for table in materials)
    dynamics = dynamics_table.read(errors, has_mass)
    _settle_units(errors)
    if errors.problems:
        raise InputError(*errors.problems)
    values |= {loading.vary: loading.start} if loading else {}
    for table, law in laws.items():
        if issubclass(law, Law):
            law_tables.require_stable(table, law_tables.instance(table, law, values))
    physics = Physics(laws, values, declared, groups, direction)
    if is_3d:
        law_tables.refuse_bending_in_3d(physics, loading)
    parts = physics, probes, loading, mesh, solver, dynamics
    return BodyCase(file, symmetry, *parts, written=tables, units=errors.units)


def _body(errors: ValidationErrors) -> tuple[Path, Symmetry]:
    errors.only("body", KEYS["body"])
    errors.require("body.mesh")
    errors.require("body.symmetry")
    if not isinstance(file := errors.written("body.mesh"), str | None):
        errors.add("body.mesh", "expected the path of a .msh file")
    elif file and not file.isprintable():
        errors.problems.append(f"body.mesh = {file[:200]!r}: {BACKSLASH}")
    symmetry = errors.choice("body.symmetry", keys.BODY["symmetry"].admits, "symmetry")
    if (unit := errors.written("body.unit")) is not None:
        try:
            errors.units["body.unit"] = parse_unit(str(unit), "length")
        except ValueError:
            errors.add("body.unit", 'expected a unit of length, such as "mm"')
    return Path(str(file)), cast("Symmetry", symmetry or "plane-strain")


def _bending(errors: ValidationErrors, laws: Mapping[str, Any]) -> dict[str, Parameter]:
    """Return the keys of the surfaces' bending that are written or varied."""
    declared: dict[str, Parameter] = {}
    for table in filter(laws.get, named(errors, "surfaces")):
        declared |= law_tables.in_use(errors, law_tables.beside_law(table, laws[table]))
    return declared


def _loads(errors: ValidationErrors, symmetry: Symmetry) -> dict[str, Parameter]:
    """Return the keys of the supports and the fluids that are written or varied."""
    axes = "xyz" if symmetry == "3d" else "xy"
    of_support = {name: key.admits for name, key in keys.SUPPORT.items() if name[-1] in axes}
    if symmetry == "plane-strain":  # its forces are per unit depth
        of_support |= {f"force_{axis}": Parameter("tension") for axis in axes}
    declared: dict[str, Parameter] = {}
    for kind, known, exclusive in (
        ("supports", of_support, [(axis, f"force_{axis}") for axis in axes]),
        ("fluids", loading_table.FLUID, [("volume", "pressure")]),
    ):
        for table in named(errors, kind):
            errors.only(table, known)
            given = law_tables.in_use(errors, {f"{table}.{n}": each for n, each in known.items()})
            if not (given or errors.tables[table]):
                errors.problems.append(f"{table}: is empty; give one of {', '.join(known)}")
            for first, second in exclusive:
                if {f"{table}.{first}", f"{table}.{second}"} <= given.keys():
                    errors.add(
                        f"{table}.{second}", f"give or vary either this or {first}, not both"
                    )
            declared |= given
    return declared


def _loading(
    errors: ValidationErrors, declared: dict[str, Parameter], values: dict[str, Any]
) -> Loading | None:
    if "loading" not in errors.tables:
        return None
    errors.only("loading", keys.RANGE_OF_LOADING)
    errors.require("loading.vary")
    errors.require("loading.stop")
    if (vary := loading_table.varied_key(errors, declared)) is None:
        return None
    start = None if vary.startswith("terms.") else _AT_REST.get(vary.rpartition(".")[2])
    return Loading(**loading_table.interval(errors, vary, declared[vary], start, values[vary]))


def _probes(errors: ValidationErrors, dim: int) -> dict[str, tuple[float, ...]]:
    """Return the probes, whose plain numbers are in the unit of the mesh."""
    written, mesh_unit = errors.tables.get("probes", {}), errors.units.get("body.unit")
    if len(written) > MAX_PROBES:
        errors.problems.append(f"probes: more than the limit of {MAX_PROBES}")
        return {}
    probes = {}
    for name, point in written.items():
        try:
            items = point if isinstance(point, list | tuple) else ()
            pairs = [parse_quantity(item, "length") for item in items]
            place = [v if unit.text or not mesh_unit else v * mesh_unit.size for v, unit in pairs]
            is_usable = (
                math.isfinite(sum(place)) and dim <= len(place) <= 3 and not any(place[dim:])
            )
            is_usable &= bool(mesh_unit) or not any(unit.text for _, unit in pairs)
        except ValueError:
            is_usable = False
        if is_usable:
            probes[name] = tuple(place[:dim])
        else:
            count, example = ("two", "[1.5, 0]") if dim == 2 else ("three", "[1.5, 0, 0]")
            expected = f"expected its {count} coordinates in the mesh, such as {example}"
            errors.problems.append(f"probes.{shown(name)[1:-1]} = {shown(point)}: {expected}")
    return probes


def _mesh(errors: ValidationErrors, usual_degree: int) -> Mesh:
    errors.only("mesh", keys.MESH_OF_BODY)
    degree = errors.count("mesh.degree", keys.MESH_OF_BODY["degree"].admits)
    return replace(Mesh(), degree=degree or usual_degree)


def _settle_units(errors: ValidationErrors) -> None:
    if errors.units and errors.written("body.unit") is None:
        errors.add("body.unit", 'missing; a case with units needs that of its mesh, such as "mm"')
    errors.declare("body.unit", "length")
    errors.declare("body.stress", "stress")  # no key: the unit in which stresses are shown
    errors.settle_units()
