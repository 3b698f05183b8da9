"""A cylinder as a body on a mesh of its own: its meridian section, or in 3d a sector."""

import dataclasses
import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.setup.body import Body, checked_body
from fesurf.bodies.setup.cylinder_meshes import section_mesh, sector_mesh, slice_length, wedges
from fesurf.bodies.setup.ramp import Dependents
from fesurf.case import BodyCase, Case, law_tables
from fesurf.case.definition import LAW_TABLES, SURFACES, Geometry, Mesh, Physics
from fesurf.case.schema import declared_parameters
from fesurf.errors import InputError
from fesurf.mechanics import own_terms
from fesurf.mesh.triangulation import Triangulation
from fesurf.results.sector import Sector
from fesurf.specimen import scale
from fesurf.specimen.ends import OPEN_CHANNEL, UNBALANCED_RIM
from fesurf.theory.start import stable_path
from fesurf.theory.uniform import Uniform

LEFT, END, WALL = "supports.left", "supports.end", "fluids.inner_surface"
_GROUPS = ("bulk", "surface", "inner_surface")  # that a term may act on
_OF_RADIUS = 0.3  # against which the error of a radius or a deflection counts in 3d, at the least
_MAX_COLUMNS = 1500


def cylinder_body(case: Case, earlier_stops: tuple[float, ...] = ()) -> Body:
    """Return the body of a cylinder: its half Z ≥ 0, if nothing tells its halves apart."""
    _refuse_others(case, case.beyond_theory)
    return _body(case, case.geometry.ends == "bonded" or _is_uneven(case), earlier_stops)


def fitting_sector(case: Case, sector: Sector) -> Sector:
    """Return a sector with wedges for the tolerance, and whole if its halves differ."""
    count, is_whole = wedges(sector, case.solver.tolerance), sector.is_whole or _is_uneven(case)
    return dataclasses.replace(sector, is_whole=is_whole, wedges=count)


def sector_body(case: Case, sector: Sector, earlier_stops: tuple[float, ...] = ()) -> Body:
    """Return the 3d body of a sector. It starts from the theory's uniform state, if it has one."""
    piece = dataclasses.replace(case, geometry=modelled_piece(case.geometry, sector))
    body = _body(piece, sector.is_whole, earlier_stops, sector)
    if case.beyond_theory or case.geometry.ends != "sliding" or sector.is_unstable_at_start:
        return body
    path = stable_path(specimen := scale(case))
    if path is None or path.first.state.scalars.parameter != specimen.start:
        return body
    start = partial(_revolved, path.first.state.uniform, case.geometry.radius)
    return dataclasses.replace(body, start=start)


def _revolved(uniform: Uniform, radius: float, points: Floats) -> Floats:
    """Return the displacement and the dilation that a uniform state has at some points."""
    R = np.hypot(points[..., 1], points[..., 2]).ravel() / radius
    state = uniform.across(R.clip(uniform.cross_section.inner_radius, 1))
    hoop, dilation = (
        np.broadcast_to(each, R.shape).reshape(points.shape[:-1])
        for each in (state.hoop, state.dilation)
    )
    return np.dstack([points * (np.dstack([0 * hoop + uniform.stretch, hoop, hoop]) - 1), dilation])


def modelled_piece(geometry: Geometry, sector: Sector) -> Geometry:
    """Return the cylinder of which a sector is a wedge, and which repeats along the axis."""
    if sector.half_waves == 0:
        return dataclasses.replace(geometry, half_length=slice_length(geometry, sector))
    return dataclasses.replace(
        geometry, half_length=geometry.half_length / (sector.half_waves or 1)
    )


def _own_energies(case: Case) -> Iterator[tuple[str, own_terms.PointwiseEnergy, Floats]]:
    """Yield each of the user's terms at the start and at the stop, and points to try it at."""
    if case.physics and case.physics.tables("terms"):
        body = _body(case, True, ())
        for table, t in product(body.tables("terms"), (0, 1)):
            term = body.own_term(table, body.ramp.at(t))
            yield table, own_terms.PointwiseEnergy(term), body.mesh.vertices


def _is_uneven(case: Case) -> bool:
    """Return whether the ends, gravity or a term tell the halves of a cylinder apart."""
    of_terms = (
        energy.depends_on_axial_position
        or not energy.is_invariant(own_terms.REFLECTIONS[0], points)
        for _, energy, points in _own_energies(case)
    )
    return case.geometry.ends == "glued" or "gravity" in case.written or any(of_terms)


def refuse_in_3d(case: Case) -> None:
    """Refuse a cylinder that no sector can stand for."""
    law_tables.refuse_bending_in_3d(case.physics or Physics(), case.loading)
    _refuse_others(case, "the 3d model")
    for table, energy, points in _own_energies(case):
        maps = own_terms.ROTATION, own_terms.REFLECTIONS[2]
        if not all(energy.is_invariant(each, points) for each in maps):
            raise InputError(
                f"{table}: the 3d model of a cylinder solves one sector, but this term is not "
                'alike in every plane through the axis; give a [body] with symmetry = "3d"'
            )


def _refuse_others(case: Case, what: str) -> None:
    """Refuse what only the models of a plain cylinder offer, in the name of `what` excludes it."""
    geometry, problems = case.geometry, []
    for key in ("mesh.file", "mesh.cells", "solver.mode", "solver.secondary", "dynamics.mode"):
        if getattr(getattr(case, (parts := key.split("."))[0]), parts[1], None) is not None:
            advice = "; give the mesh in a [body]" * key.startswith("mesh")
            problems.append(f"{key}: cannot be combined with {what}{advice}")
    if math.isinf(geometry.half_length):
        problems.append(f"geometry.half_length = inf: {what} needs a finite length")
    for table, group in (case.physics or Physics()).groups.items():
        known = _GROUPS[: 2 + (geometry.core == "hollow")]
        if group.strip().casefold() not in known:
            problems.append(
                f'{table}.on = "{group}": the groups of this cylinder are {", ".join(known)}'
            )
    if geometry.ends in ("free", "glued") and geometry.core == "hollow":
        is_alike = case.surface == case.inner_surface and "surface." not in case.loading.vary
        if _has_fluid(case):
            problems.append(f'geometry.ends = "{geometry.ends}": {OPEN_CHANNEL.partition(";")[0]}')
        elif not (case.walls_alike or is_alike):
            problems.append(f'geometry.ends = "{geometry.ends}": {UNBALANCED_RIM}')
    if problems:
        raise InputError(*problems)


def _has_fluid(case: Case) -> bool:
    loading = case.loading
    return loading.vary in ("pressure", "volume") or bool(loading.pressure or loading.volume)


def _body(
    case: Case, is_whole: bool, earlier_stops: tuple[float, ...], sector: Sector | None = None
) -> Body:
    geometry, loading, physics = case.geometry, case.loading, case.physics or Physics()
    laws = dict(physics.laws)
    values = {
        key: each.default or 0.0
        for key, each in law_tables.beside_law("bulk", type(case.bulk)).items()
    }
    for table in LAW_TABLES:
        if (law := getattr(case, table)) is not None:
            laws[_renamed(table)] = type(law)
            values |= {
                f"{_renamed(table)}.{name}": v for name, v in dataclasses.asdict(law).items()
            }
    links = _links(case, is_whole, 2 * sector.azimuthal if sector else 1)
    for name, linked in links.items():
        held = loading.start if loading.vary == name else getattr(loading, name)
        values |= (
            {}
            if held is None
            else {k: offset + factor * held for k, (offset, factor) in linked.items()}
        )
    fixed = _fixed_supports(case, is_whole, sector)
    has_channel = geometry.core == "hollow" and geometry.ends in ("sliding", "bonded")
    values |= {f"{WALL}.pressure": 0.0} if sector and has_channel and not _has_fluid(case) else {}
    values = fixed | values
    for key, value in physics.values.items():
        values |= dict.fromkeys(keys_of_body(case, key), value)
    varied = keys_of_body(case, loading.vary)
    declared = {loading.vary: declared_parameters(case)[case.varied_key]}
    units = {**case.units, "body.stress": case.unit("loading.stress")}
    units["body.unit"] = case.unit("geometry.radius")
    start, inner, outer = -geometry.half_length * is_whole, geometry.inner_radius, geometry.radius
    places = {"start": start, "center": 0.0, "end": geometry.half_length}
    probes: dict[str, tuple[float, ...]] = {
        f"{side} {name}": (Z, R, 0.0) if sector else (Z, R)
        for name, Z in places.items()
        for side, R in (("inner", inner), ("outer", outer))
    }
    if sector:
        turn = math.cos(sector.angle), math.sin(sector.angle)
        probes |= {f"{n} aside": (Z, R * turn[0], R * turn[1]) for n, (Z, R, _) in probes.items()}
    as_body = BodyCase(
        Path(),
        "3d" if sector else "axisymmetric",
        Physics(laws, values, declared, physics.groups, physics.direction),
        probes,
        loading,
        Mesh(max(3, case.mesh.degree)),
        case.solver,
        case.dynamics,
        case.written,
        units,
    )
    dependents = links.get(loading.vary) or dict.fromkeys(varied, (0.0, 1.0))
    mesh = sector_mesh(geometry, sector) if sector else _mesh(case, start)
    mesh = mesh.scaled(1 / units["body.unit"].size)
    if sector is None:
        return checked_body(as_body, mesh, dependents, earlier_stops)
    forces = {".force_".join(key.rsplit(".", 1)) for key in fixed} - {f"{LEFT}.force_x"}
    skew = 1 / math.tan(sector.angle) if sector.azimuthal > 2 else 0.0
    body = checked_body(as_body, mesh, dependents, earlier_stops, frozenset(forces), skew)
    probe = "inner center" if geometry.core == "hollow" else "outer center"
    return dataclasses.replace(
        body,
        least_length=_OF_RADIUS * (inner or outer),
        preferred_move=(probe, sector.center_moves * np.eye(3)[1]) if sector.center_moves else None,
    )


def _renamed(key: str) -> str:
    """Return a cylinder's table or key as a body names it."""
    return f"surfaces.{key}" if key.partition(".")[0] in SURFACES else key


def keys_of_body(case: Case, key: str) -> list[str]:
    """Return the keys of a body that one key of a cylinder stands for."""
    is_shared = case.walls_alike and key.startswith("surface.")
    return [_renamed(key), *[_renamed(f"inner_{key}")] * is_shared]


def _fixed_supports(case: Case, is_whole: bool, sector: Sector | None) -> dict[str, float]:
    ends, across = case.geometry.ends, "yz" if sector else "y"
    bonded = [LEFT] * (ends in ("bonded", "glued") and is_whole) + [END] * (ends == "bonded")
    keys = [f"{LEFT}.x"] * (ends != "free" or not is_whole)
    keys += [f"{table}.{axis}" for table in bonded for axis in across]
    keys += [f"supports.core.{axis}" for axis in f"x{across}" if case.geometry.core == "rigid"]
    keys += ["supports.base.z", *["supports.side.y"] * (sector.azimuthal > 1)] if sector else []
    return dict.fromkeys(keys, 0.0)


def _links(case: Case, is_whole: bool, sectors: int) -> dict[str, Dependents]:
    """Return, by load of a cylinder, the keys of a body that it gives to one of some sectors."""
    L, area = case.geometry.half_length, math.pi * case.geometry.radius**2
    links: dict[str, Dependents] = {
        "stretch": {f"{END}.x": (-L, L)} | ({f"{LEFT}.x": (L, -L)} if is_whole else {}),
        "stress": {f"{END}.force_x": (0.0, area / sectors)},
    }
    fluid = {name: {f"{WALL}.{name}": (0.0, 1.0)} for name in ("pressure", "volume")}
    return links | (fluid if _has_fluid(case) else {})


def _mesh(case: Case, start: float) -> Triangulation:
    """Return two layers of cells, each about as long as a wall bends."""
    geometry = case.geometry
    inner, outer, end = geometry.inner_radius, geometry.radius, geometry.half_length
    count = min(_MAX_COLUMNS, math.ceil(end / math.sqrt(outer * (outer - inner))))
    Z = np.linspace(start, end, count * (1 + (start < 0)) + 1)
    layers = max(2, math.ceil(math.log2(outer / inner))) if inner else 2
    R = np.geomspace(inner, outer, layers + 1) if inner else np.linspace(0, outer, layers + 1)
    return section_mesh(geometry, Z, R)
