"""The deformed section, revolved into a body of its full length."""

from dataclasses import dataclass

import numpy as np
import scipy

from fesurf.arrays import Floats, Integers
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.output import plots, symbols
from fesurf.results.branch import Fields, Profile
from fesurf.results.run import RunResult
from fesurf.specimen.cross_sections import CROSS_SECTIONS, CrossSection
from fesurf.specimen.ends import ENDS

FIELDS = {  # their words and symbols
    "radius": ("radius", "r"),
    "pressure": ("pressure", "p"),
    "von_mises": ("von Mises stress", r"\sigma_\mathrm{v}"),
    "axial_stress": ("axial Cauchy stress", r"\sigma_{zz}"),
    "hoop_stress": ("hoop Cauchy stress", r"\sigma_{\theta\theta}"),
    "shear_stress": ("shear Cauchy stress", r"\sigma_{zr}"),
}
_SECTORS = 72
_FEW_PAIRS = 5e6  # of points, which are compared sooner than SciPy's tree is loaded
_WIDE = 6.0  # outer over inner radius, from which a channel would be too small to see
_PROTRUSION = 1.06  # of its length: a core sticks out, so that it shows
_PLATE = (1.25, 0.04, 0.25)  # its radius over the body's; its thickness over length or radius
_PEAK = 0.05  # of a section's area: the share, at a corner or a core, whose colour is cut off
_AROUND_CHANNEL = 2.0  # channel radii of a wide body that a picture shows


@dataclass(frozen=True)
class MeridianSection:
    """A deformed section with a value at each point, and the lines around it."""

    points: Floats  # z, r and the value
    cells: Integers
    outline: list[Floats]
    label: str
    is_half: bool = True  # so its mirror image belongs to the body too
    plates: tuple[Floats, ...] = ()  # the four corners of each, with no value
    is_cut: bool = False  # the values leave out their peaks


def _values(result: RunResult, fields: Fields, name: str) -> Floats:
    axial, _, hoop, shear = fields.stress.T
    stresses = {"axial_stress": axial, "hoop_stress": hoop, "shear_stress": shear}
    stresses |= {"pressure": fields.pressure, "von_mises": fields.von_mises}
    if name == "radius":
        return (fields.points + fields.displacement)[:, 1] / result.display.length.size
    return np.asarray(stresses[name] / result.display.stress.size)


def meridian(result: RunResult, row: int, name: str | None) -> MeridianSection:
    """Return a row of `result.best`, coloured by one of `FIELDS`, or in 1d by the radius."""
    branch, display = result.best, result.display
    (row,) = plots.chosen_rows(branch, row)
    geometry = result.case["geometry"]
    section = CROSS_SECTIONS[geometry["core"]](geometry["inner_radius"] / geometry["radius"])
    # In a layer and at a rim, stresses peak so sharply that all else would have one colour.
    smooth = section.is_homogeneous and ENDS[geometry["ends"]].are_symmetry_planes
    name = name or ("von_mises" if branch.model == "fe" and smooth else "radius")
    if name not in FIELDS:
        raise InputError(f'field = "{name}": expected {", ".join(FIELDS)}')
    if name != "radius" and branch.model != "fe":
        raise InputError("the 1d model has only a radius, and no fields; run the finite elements")
    unit = display.length if name == "radius" else display.stress
    label = symbols.quantity(*FIELDS[name], unit)
    if branch.model != "fe":
        return under_profile(branch.profile(row), unit, label)
    return _of_mesh(result, row, section, name, label)


def under_profile(profile: Profile, unit: Unit, label: str) -> MeridianSection:
    """Return one cell from the axis to each piece of a profile, coloured by its radius."""
    outer = np.column_stack([profile.z, profile.r, profile.r / unit.size])
    axis, first = outer * [1, 0, 1], np.arange(len(outer) - 1)[:, None]
    cells = first + np.array([0, 1, len(outer) + 1, len(outer)])
    end_face = np.array([axis[-1], outer[-1]])
    return MeridianSection(np.vstack([axis, outer]), cells, [outer, end_face], label)


def _nearest(points: Floats, profile: Profile) -> Floats:
    """Return the row of `points` that is nearest to each point of a profile."""
    if len(points) * len(profile.z) > _FEW_PAIRS:
        tree = scipy.spatial.KDTree(points[:, :2])
        return np.asarray(points[tree.query(np.column_stack([profile.z, profile.r]))[1]])
    squares = (points[:, 0] - profile.z[:, None]) ** 2 + (points[:, 1] - profile.r[:, None]) ** 2
    return np.asarray(points[squares.argmin(axis=1)])


def _of_mesh(
    result: RunResult, row: int, section: CrossSection, name: str, label: str
) -> MeridianSection:
    """Return the cells of a row's fields; of a wide body, only those around its channel."""
    fields, profile = result.best.fields(row), result.best.profile(row)
    ends, values = ENDS[result.case["geometry"]["ends"]], _values(result, fields, name)
    if is_cut := name != "radius" and not (ends.are_symmetry_planes and section.is_homogeneous):
        values = _without_peaks(fields, values)
    points = np.column_stack([fields.points + fields.displacement, values])
    (Z, R), cells = fields.points.T, anticlockwise(fields.points, fields.cells)
    outer, *inner = (_nearest(points, each) for each in (profile, profile.inner) if each)
    reach = np.inf
    if section.channel and "file" not in result.case["mesh"] and R.max() > _WIDE * R.min():
        reach = R[(R < _AROUND_CHANNEL * R.min()) & (np.abs(Z) < 1e-9 * Z.max())].max() * (1 + 1e-9)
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
    outline = [outer, *inner, *([end_face] if ends.are_symmetry_planes else [])]
    plates = _plates(outer) if ends.have_plates else ()
    return MeridianSection(
        points[used], cells, outline, label, not _is_whole(fields), plates, is_cut
    )


def anticlockwise(points: Floats, cells: Integers) -> Integers:
    """Return the cells, all with one sense, so that neighbours face the same way."""
    corners = points[cells]
    (a, b), (c, d) = (corners[:, 1] - corners[:, 0]).T, (corners[:, -1] - corners[:, 0]).T
    return np.where((a * d > b * c)[:, None], cells, cells[:, ::-1])


def _is_whole(fields: Fields) -> bool:
    Z = fields.points[:, 0]
    return bool(Z.min() < -Z.max() / 2)


def _without_peaks(fields: Fields, values: Floats) -> Floats:
    """Return values, cut off at those within which nearly all of the meridian section stays."""
    corners = (fields.points + fields.displacement)[fields.cells]
    means = values[fields.cells].mean(axis=1)
    (a, b), (c, d) = (corners[:, 2] - corners[:, 0]).T, (corners[:, -1] - corners[:, 1]).T
    order = np.argsort(means)
    areas = np.cumsum(np.abs(a * d - b * c)[order])
    low, high = np.interp([_PEAK, 1 - _PEAK], areas / areas[-1], means[order])
    return np.asarray(values.clip(low, high))


def _plates(outer: Floats) -> tuple[Floats, ...]:
    """Return the grips at both ends of an outer surface."""
    (wider, of_length, of_radius), z = _PLATE, np.abs(outer[:, 0]).max()
    r = wider * outer[[0, -1], 1].max()
    back = z + max(of_length * z, of_radius * min(r, z))
    corners = np.array([[z, 0, np.nan], [z, r, np.nan], [back, r, np.nan], [back, 0, np.nan]])
    return corners, corners * [-1, 1, 1]


def _in_order(points: Floats, chosen: np.ndarray, along: Floats) -> Floats:
    """Return some points as a line, with the nodes that cells share taken once."""
    places = (along[chosen] / along.max()).round(9)
    return np.asarray(points[chosen][np.unique(places, return_index=True)[1]])


def _turned(points: Floats, angles: Floats) -> Floats:
    """Return x, y, z and the value, by point and angle. The axis is x."""
    z, r, value = (np.outer(part, np.ones_like(angles)) for part in points.T)
    return np.stack([z, r * np.cos(angles), r * np.sin(angles), value], axis=-1)


def skin(section: MeridianSection, cutaway: bool) -> tuple[Floats, Integers]:
    """Return the visible surface of the whole body: points (x, y, z, value), and triangles."""
    angles = np.linspace(np.pi / 2 if cutaway else 0, 2 * np.pi, _SECTORS + 1)
    parts = []
    sides = [plate[corner : corner + 2] for plate in section.plates for corner in range(3)]
    for line in (*section.outline, *sides):
        corner = (len(angles) * np.arange(len(line) - 1)[:, None] + np.arange(_SECTORS)).reshape(
            -1, 1
        )
        parts.append(
            (_turned(line, angles).reshape(-1, 4), corner + [0, 1, len(angles) + 1, len(angles)])
        )
    for angle in angles[[0, -1], None] if cutaway else ():
        parts.append((_turned(section.points, angle)[:, 0], section.cells))
        parts += [(_turned(plate, angle)[:, 0], np.arange(4)[None]) for plate in section.plates]
    if section.is_half:
        parts += [(points * [-1, 1, 1, 1], cells[:, ::-1]) for points, cells in parts]
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    faces = [triangles(cells) + start for (_, cells), start in zip(parts, starts, strict=False)]
    return np.concatenate([points for points, _ in parts]), np.concatenate(faces)


def triangles(cells: Integers) -> Integers:
    """Return triangles as they are, and each quadrilateral as two."""
    return cells if cells.shape[1] == 3 else cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def solid(fields: Fields, sectors: int = 24) -> tuple[Floats, Integers, dict[str, Floats]]:
    """Return the deformed body as hexahedra or wedges, with its fields in Cartesian components."""
    angles = np.linspace(0, 2 * np.pi, sectors + 1)
    halves = 1 if _is_whole(fields) else 2
    mirror = np.array([1.0, -1.0])[:halves, None, None]
    cos, sin = (
        np.broadcast_to(f(angles)[:, None], (halves, sectors + 1, len(fields.points)))
        for f in (np.cos, np.sin)
    )
    axial = np.stack([mirror + 0 * cos, 0 * cos, 0 * cos], -1)
    radial = np.stack([0 * cos, cos, sin], -1)
    hoop = np.stack([0 * cos, -sin, cos], -1)

    def vector(values: Floats) -> Floats:
        return np.asarray(axial * values[:, :1] + radial * values[:, 1:]).reshape(-1, 3)

    copies = halves * len(angles)
    data = {
        "displacement": vector(fields.displacement),
        "cauchy_stress": _cartesian(fields.stress, axial, radial, hoop).reshape(-1, 9),
        "pressure": np.tile(fields.pressure, copies),
        "von_mises": np.tile(fields.von_mises, copies),
    }
    return vector(fields.points + fields.displacement), _swept_cells(fields, sectors, halves), data


def _cartesian(stress: Floats, axial: Floats, radial: Floats, hoop: Floats) -> Floats:
    """Return the tensor with the components zz, rr, θθ and zr in some unit vectors."""

    def dyad(first: Floats, second: Floats) -> Floats:
        return first[..., :, None] * second[..., None, :]

    zz, rr, around, zr = stress.T[:, :, None, None]
    normal = zz * dyad(axial, axial) + rr * dyad(radial, radial) + around * dyad(hoop, hoop)
    return np.asarray(normal + zr * (dyad(axial, radial) + dyad(radial, axial)))


def _swept_cells(fields: Fields, sectors: int, halves: int) -> Integers:
    """Return the cells between consecutive meridian sections, perhaps also in a mirror image."""
    count, cells = len(fields.points), anticlockwise(fields.points, fields.cells)
    forwards = np.hstack([cells, cells + count])
    mirrored = np.hstack([cells + count, cells]) + count * (sectors + 1)
    parts = (forwards, mirrored)[:halves]
    return np.concatenate([part + count * sector for part in parts for sector in range(sectors)])
