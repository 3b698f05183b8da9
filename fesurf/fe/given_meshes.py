"""Meridian sections from mesh files: checked against the case, scaled, and shared out."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.case.text import read_bytes
from fesurf.errors import InputError
from fesurf.fe.cells import Shape, reference_cell
from fesurf.fe.gmsh_files import ON_LINE, Contents, UnusableError, load
from fesurf.fe.meshes import Slab
from fesurf.parallel import Team
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Side

MAX_BYTES = 200_000_000


@dataclass(frozen=True)
class GivenMesh:
    """A mesh from a file. It is `uniform` if its radii do not vary along Z."""

    slab: Slab
    uniform: bool
    digest: str


class _Parcel(NamedTuple):
    """A process's share of a mesh, in plain values that can be sent to it."""

    digest: str
    uniform: bool
    shape: Shape
    degree: int
    total: int
    cells: Integers
    points: Floats
    sides: dict[Side, Integers]


def read_mesh(team: Team, path: Path, specimen: Specimen) -> GivenMesh:
    """Read a file on the first process, and give each process its slab."""
    parcels: list[_Parcel | None] = [None] * team.size

    def read() -> None:
        content = read_bytes(path, MAX_BYTES)
        try:
            digest = hashlib.sha256(content).hexdigest()
            parcels[:] = _parcels(team, load(content, path), specimen, digest)
        except UnusableError as error:
            raise InputError(f"mesh.file: {path.name} {error}") from None

    team.first(read)
    mine = team.exchange(parcels)[0]
    assert mine is not None
    geometry = reference_cell(mine.shape, mine.degree)
    slab = Slab(mine.digest, geometry, mine.total, mine.cells, mine.points, mine.sides)
    return GivenMesh(slab, mine.uniform, mine.digest)


def _parcels(team: Team, contents: Contents, specimen: Specimen, digest: str) -> list[_Parcel]:
    """Each process's share of a file that fits the case."""
    geometry, degree = contents.geometry, specimen.mesh.degree
    if unknowns(len(contents.cells), degree) / (1 + (geometry.shape == "triangle")) > MAX_UNKNOWNS:
        raise UnusableError(f"has more than the limit of {MAX_UNKNOWNS:,} unknowns")
    points = _scaled(contents.points, specimen)
    cells = contents.cells[np.argsort(points[contents.cells, 0].mean(axis=1), kind="stable")]
    sides = _sides(contents, cells, points, specimen)
    outer, inner = (
        points[cells[rows[:, :1], geometry.facets[rows[:, 1]]], 1]
        for rows in (sides["outer"], sides["inner"])
    )
    _check_radius("radius", 1.0, outer, specimen)
    _check_radius("inner_radius", specimen.section.inner_radius, inner, specimen)
    uniform = bool(max(np.ptp(outer), np.ptp(inner)) < ON_LINE)

    def parcel(own: range) -> _Parcel:
        part = cells[own.start : own.stop]
        mine = {
            side: rows[(rows[:, 0] >= own.start) & (rows[:, 0] < own.stop)]
            - np.array([own.start, 0])
            for side, rows in sides.items()
        }
        whole = digest, uniform, geometry.shape, geometry.degree, len(cells)
        return _Parcel(*whole, part, points[part], mine)

    return [parcel(team.share(len(cells), rank)) for rank in range(team.size)]


def _check_radius(key: str, radius: float, found: Floats, specimen: Specimen) -> None:
    """A straight surface must have the case's radius; a shaped one must come near it."""
    low, high = found.min(), found.max()
    slack = 1e-6 if high - low < ON_LINE else 0.05 * radius + (high - low) / 2
    if not low - slack <= radius <= high + slack:
        ends = dict.fromkeys(f"{end * specimen.scales.length:.6g}" for end in (low, high))
        name = key.replace("_", " ")
        raise UnusableError(f"has the {name} {' to '.join(ends)}, which contradicts geometry.{key}")


def _scaled(points: Floats, specimen: Specimen) -> Floats:
    """The points over the radius. The file may be in any unit in which its length is right."""
    length, extent = specimen.half_length, points.max(axis=0)
    units = (specimen.scales.length, 1.0, *(specimen.scales.length * 10.0**p for p in (2, 3, 6, 9)))
    fitting = [
        (axes, unit)
        for axes in ([0, 1], [1, 0])  # drawn with the axis along y, the section is turned
        for unit in units[: 6 if specimen.scales.has_units else 2]
        if abs(extent[axes[0]] / unit - length) < 1e-6 * length
    ]
    # A radius in one unit may equal the length in another, so the other extent decides.
    axes, unit = min(
        fitting, key=lambda way: abs(extent[way[0][1]] / way[1] - 1), default=([], 0.0)
    )
    if not axes or (axes[0] == 1 and abs(extent[0] / unit - 1) > 0.5):
        raise UnusableError(
            f"reaches to x = {extent[0]:.6g}, which contradicts geometry.half_length = "
            f"{length * specimen.scales.length:.6g}"
        )
    scaled = points[:, axes] / unit
    if scaled.min() < -ON_LINE:
        raise UnusableError("reaches below 0; give the half section, from the axis and from Z = 0")
    scaled[np.abs(scaled) < ON_LINE] = 0.0
    return np.asarray(scaled * [length / scaled[:, 0].max(), 1.0])


def _sides(
    contents: Contents, cells: Integers, points: Floats, specimen: Specimen
) -> dict[Side, Integers]:
    """The boundary facets of each side, by physical name or else by position."""
    geometry = contents.geometry
    ends = cells[:, geometry.facets[:, [0, -1]]]
    keys = ends.min(axis=2) * len(points) + ends.max(axis=2)
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    rows = np.argwhere(counts[inverse] == 1)
    keys, (Z, R) = keys[*rows.T], np.moveaxis(points[ends[*rows.T]], -1, 0)
    found: dict[Side, np.ndarray] = {
        "center": (Z == 0).all(axis=1),
        "end": (Z > specimen.half_length - ON_LINE).all(axis=1),
    }
    lateral = ~(found["center"] | found["end"])
    # Of the two lateral chains, the inner one is that which starts lowest.
    chains = _chains(ends[*rows.T][lateral], len(points))
    found["inner"] = np.zeros_like(lateral)
    found["inner"][lateral] = chains == chains[R[lateral].min(axis=1).argmin()]
    found["outer"] = lateral & ~found["inner"]
    if specimen.section.reaches_axis and np.any(R[found["inner"]] > 0):
        raise UnusableError("has no axis: a solid section must lie along y = 0 from end to end")
    for side, lines in contents.named.items():
        given = np.isin(keys, lines.min(axis=1) * len(points) + lines.max(axis=1))
        if np.any(given != found[side]):
            raise UnusableError(
                f"has a physical curve for the {_title(side, specimen)} "
                "that is not just that boundary"
            )
    for side, chosen in found.items():
        if not chosen.any():
            raise UnusableError(f"has no boundary that is the {_title(side, specimen)}")
    if len(np.unique(chains)) > 2:
        raise UnusableError("has a hole, or parts that do not share their nodes")
    return {side: rows[chosen] for side, chosen in found.items()}


def _chains(lines: Integers, count: int) -> Integers:
    """For each line, the number of the connected chain that it belongs to."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(lines)), (lines[:, 0], lines[:, 1])), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][lines[:, 0]])


def _title(side: Side, specimen: Specimen) -> str:
    inner = '"axis"' if specimen.section.reaches_axis else '"inner" surface'
    others = {"center": '"center" (Z = 0)', "end": '"end" (Z = L)', "outer": '"surface"'}
    return others.get(side, inner)
