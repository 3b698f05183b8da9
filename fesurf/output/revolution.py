"""The deformed section, revolved into a body and mirrored to its full length."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.output import plots, style
from fesurf.results.branch import Fields, Profile
from fesurf.results.run import RunResult
from fesurf.specimen.sections import SECTIONS, Section

FIELDS = {
    "radius": "radius",
    "pressure": "pressure $p$",
    "von_mises": "von Mises stress",
    "axial_stress": "axial Cauchy stress",
    "hoop_stress": "hoop Cauchy stress",
    "shear_stress": "shear Cauchy stress",
}
_SECTORS = 48
_WIDE = 6.0  # outer over inner radius, from which a channel would be too small to see
_PROTRUSION = 1.06  # of its length: a core sticks out, so that it shows
_AROUND_CHANNEL = 2.0  # channel radii of a wide body that a picture shows


@dataclass(frozen=True)
class Meridian:
    """A deformed half section with a value at each point, and the lines around it."""

    points: Floats  # z, r and the value
    cells: Integers
    outline: list[Floats]
    label: str


def _values(result: RunResult, fields: Fields, name: str) -> Floats:
    axial, _, hoop, shear = fields.stress.T
    stresses = {"axial_stress": axial, "hoop_stress": hoop, "shear_stress": shear}
    stresses |= {"pressure": fields.pressure, "von_mises": fields.von_mises}
    if name == "radius":
        return (fields.points + fields.displacement)[:, 1] / result.display.length.size
    return np.asarray(stresses[name] / result.display.stress.size)


def meridian(result: RunResult, row: int, name: str | None) -> Meridian:
    """A row of `result.best`, coloured by one of `FIELDS`; the 1d model has only the radius."""
    branch, display = result.best, result.display
    (row,) = plots.chosen_rows(branch, row)
    geometry = result.case["geometry"]
    section = SECTIONS[geometry["core"]](geometry["inner_radius"] / geometry["radius"])
    # In a layer, stresses peak so sharply that all else would have one colour.
    name = name or ("von_mises" if branch.model == "fe" and section.is_homogeneous else "radius")
    if name not in FIELDS:
        raise InputError(f'field = "{name}": expected {", ".join(FIELDS)}')
    if name != "radius" and branch.model != "fe":
        raise InputError("the 1d model has only a radius, and no fields; run the finite elements")
    unit = display.length if name == "radius" else display.stress
    label = Unit(style.plain(unit.text)).label(FIELDS[name])
    if branch.model != "fe":
        return _under_profile(branch.profile(row), unit, label)
    return _of_mesh(result, row, section, name, label)


def _under_profile(profile: Profile, unit: Unit, label: str) -> Meridian:
    """One cell from the axis to each piece of a profile, coloured by its radius."""
    outer = np.column_stack([profile.z, profile.r, profile.r / unit.size])
    axis, first = outer * [1, 0, 1], np.arange(len(outer) - 1)[:, None]
    cells = first + np.array([0, 1, len(outer) + 1, len(outer)])
    end_face = np.array([axis[-1], outer[-1]])
    return Meridian(np.vstack([axis, outer]), cells, [outer, end_face], label)


def _of_mesh(result: RunResult, row: int, section: Section, name: str, label: str) -> Meridian:
    """The cells of a row's fields; of a wide body, only those around its channel."""
    fields, profile = result.best.fields(row), result.best.profile(row)
    points = np.column_stack([fields.points + fields.displacement, _values(result, fields, name)])
    (Z, R), cells, tree = fields.points.T, fields.cells, KDTree(points[:, :2])
    outer, *inner = (
        points[tree.query(np.column_stack([s.z, s.r]))[1]] for s in (profile, profile.inner) if s
    )
    reach = np.inf
    if section.channel and "file" not in result.case["mesh"] and R.max() > _WIDE * R.min():
        reach = R[R < _AROUND_CHANNEL * R.min()].max() * (1 + 1e-9)
        cells = cells[(R[cells] < reach).all(axis=1)]
        outer = _in_order(points, np.isclose(R, reach, atol=0), Z)
    end_face = _in_order(points, np.isclose(Z, Z.max(), atol=0) & (R < reach), R)
    # What has no value is drawn grey: a core, and a channel's wall against the cut around it.
    if profile.inner is not None and section.is_anchored:
        z, r = _PROTRUSION * profile.inner.z[-1], profile.inner.r[-1]
        inner = [np.array([[0, r, np.nan], [z, r, np.nan], [z, 0, np.nan]])]
    if section.channel and name == "radius":
        inner = [wall * [1, 1, np.nan] for wall in inner]
    used, cells = np.unique(cells, return_inverse=True)
    return Meridian(points[used], cells, [outer, *inner, end_face], label)


def _in_order(points: Floats, chosen: np.ndarray, along: Floats) -> Floats:
    """Some points as a line, with the nodes that cells share taken once."""
    places = (along[chosen] / along.max()).round(9)
    return np.asarray(points[chosen][np.unique(places, return_index=True)[1]])


def _turned(points: Floats, angles: Floats) -> Floats:
    """x, y, z and the value, by point and angle. The axis is x."""
    z, r, value = (np.outer(part, np.ones_like(angles)) for part in points.T)
    return np.stack([z, r * np.cos(angles), r * np.sin(angles), value], axis=-1)


def skin(section: Meridian, cutaway: bool) -> tuple[Floats, Integers]:
    """The visible surface of the whole body: points (x, y, z, value), and quadrilaterals."""
    angles = np.linspace(np.pi / 2 if cutaway else 0, 2 * np.pi, _SECTORS + 1)
    parts = []
    for line in section.outline:
        corner = (len(angles) * np.arange(len(line) - 1)[:, None] + np.arange(_SECTORS)).reshape(
            -1, 1
        )
        parts.append(
            (_turned(line, angles).reshape(-1, 4), corner + [0, 1, len(angles) + 1, len(angles)])
        )
    quadrilaterals = section.cells[:, [0, 1, 2, -1]]
    for angle in angles[[0, -1], None] if cutaway else ():
        parts.append((_turned(section.points, angle)[:, 0], quadrilaterals))
    parts += [(points * [-1, 1, 1, 1], cells[:, ::-1]) for points, cells in parts]
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    faces = [cells + start for (_, cells), start in zip(parts, starts, strict=False)]
    return np.concatenate([points for points, _ in parts]), np.concatenate(faces)


def solid(fields: Fields, sectors: int = 24) -> tuple[Floats, Integers, dict[str, Floats]]:
    """The deformed body as hexahedra or wedges, with its fields in Cartesian components."""
    angles = np.linspace(0, 2 * np.pi, sectors + 1)
    mirror = np.array([1.0, -1.0])[:, None, None]
    cos, sin = (
        np.broadcast_to(f(angles)[:, None], (2, sectors + 1, len(fields.points)))
        for f in (np.cos, np.sin)
    )
    axial = np.stack([mirror + 0 * cos, 0 * cos, 0 * cos], -1)
    radial = np.stack([0 * cos, cos, sin], -1)
    hoop = np.stack([0 * cos, -sin, cos], -1)

    def vector(values: Floats) -> Floats:
        return np.asarray(axial * values[:, :1] + radial * values[:, 1:]).reshape(-1, 3)

    copies = 2 * len(angles)
    data = {
        "displacement": vector(fields.displacement),
        "cauchy_stress": _cartesian(fields.stress, axial, radial, hoop).reshape(-1, 9),
        "pressure": np.tile(fields.pressure, copies),
        "von_mises": np.tile(fields.von_mises, copies),
    }
    return vector(fields.points + fields.displacement), _swept_cells(fields, sectors), data


def _cartesian(stress: Floats, axial: Floats, radial: Floats, hoop: Floats) -> Floats:
    """The tensor with the components zz, rr, θθ and zr in some unit vectors."""

    def dyad(first: Floats, second: Floats) -> Floats:
        return first[..., :, None] * second[..., None, :]

    zz, rr, around, zr = stress.T[:, :, None, None]
    normal = zz * dyad(axial, axial) + rr * dyad(radial, radial) + around * dyad(hoop, hoop)
    return np.asarray(normal + zr * (dyad(axial, radial) + dyad(radial, axial)))


def _swept_cells(fields: Fields, sectors: int) -> Integers:
    """The cells between each section and the next, in both halves of the body."""
    count = len(fields.points)
    forwards = np.hstack([fields.cells, fields.cells + count])
    mirrored = np.hstack([fields.cells + count, fields.cells]) + count * (sectors + 1)
    halves = forwards, mirrored
    return np.concatenate([half + count * sector for half in halves for sector in range(sectors)])
