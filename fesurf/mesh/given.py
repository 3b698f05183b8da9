"""Meridian sections from mesh files: checked against the case, scaled, and shared out."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.case.text import read_bytes
from fesurf.errors import InputError, UnusableError
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.gmsh_files import ON_LINE, Contents, load
from fesurf.mesh.grading import BlockMesh
from fesurf.mesh.local import LocalMesh, radial_edges, structured_mesh, with_faces_as_surface
from fesurf.mesh.sides import named_facets
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen

MAX_BYTES = 200_000_000
MAX_CORNERS = 200
_NEAR = 0.05  # of the case's radius: that of a shaped surface is a nominal one


@dataclass(frozen=True)
class GivenMesh:
    """A mesh from a file. It is `uniform` if its radii do not vary along Z."""

    local: LocalMesh  # this process's cells
    uniform: bool
    digest: str
    has_cavity: bool  # an inner surface that does not meet the outer one


def even_mesh(comm: Communicator, specimen: Specimen) -> LocalMesh | None:
    """Return the mesh of `mesh.cells`, if the case gives those."""
    if specimen.mesh.cells is None:
        return None
    along, across = specimen.mesh.cells
    edges = (
        np.linspace(0, specimen.half_length, along + 1),
        radial_edges(specimen.cross_section, across),
    )
    if specimen.ends.are_symmetry_planes:
        return structured_mesh(comm, *edges)
    plain = structured_mesh(Communicator(), *edges)
    plain = with_faces_as_surface(plain) if specimen.ends.are_surfaces else plain
    graded = BlockMesh.of(plain).graded(specimen)
    return graded.local_mesh(comm.share(len(graded.points)), plain.topology)


def read_mesh(comm: Communicator, path: Path, specimen: Specimen) -> GivenMesh:
    """Read a file on the first process, and give each process its part."""
    shares: list[GivenMesh | None] = [None] * comm.size

    def read() -> None:
        content = read_bytes(path, MAX_BYTES)
        try:
            cells = _fitted(load(content, path), specimen)
        except UnusableError as error:
            raise InputError(f"mesh.file: {path.name} {error}") from None
        digest, uniform = hashlib.sha256(content).hexdigest(), _is_cylinder(cells)
        inner, outer = (
            {*map(tuple, cells.on(s).reshape(-1, 2).round(9))} for s in ("inner", "outer")
        )
        for rank in range(comm.size):
            mesh = cells.local_mesh(comm.share(len(cells.points), rank), digest)
            shares[rank] = GivenMesh(mesh, uniform, digest, bool(inner) and inner.isdisjoint(outer))

    comm.first(read)
    mine = comm.exchange(shares)[0]
    assert mine is not None
    return mine


def _fitted(contents: Contents, specimen: Specimen) -> BlockMesh:
    """Return the cells of a file in order along Z, graded unless the ends slide."""
    _check_size(contents.geometry, len(contents.cells), specimen)
    points = _scaled(contents.points, specimen)
    numbers = contents.cells[np.argsort(points[contents.cells, 0].mean(axis=1), kind="stable")]
    sides = named_facets(contents, numbers, points, specimen)
    cells = BlockMesh(
        contents.geometry, numbers, points[numbers], sides, np.zeros(len(sides), bool)
    )
    if specimen.ends.are_surfaces:
        _check_extent(cells, specimen)
    else:
        _check_radius("radius", 1.0, cells.on("outer")[..., 1], specimen)
        inside = cells.on("axis" if specimen.cross_section.reaches_axis else "inner")
        _check_radius("inner_radius", specimen.cross_section.inner_radius, inside[..., 1], specimen)
    if specimen.ends.are_symmetry_planes:
        return cells
    if len(cells.corners()) > MAX_CORNERS:
        raise UnusableError(f"has more than the limit of {MAX_CORNERS} corners; smooth its outline")
    graded = cells.graded(specimen)
    _check_size(
        contents.geometry, len(graded.points) * (1 + specimen.ends.may_break_symmetry), specimen
    )
    return graded


def _check_size(geometry: ReferenceCell, cells: int, specimen: Specimen) -> None:
    if unknowns(cells, specimen.mesh.degree) / (1 + (geometry.shape == "triangle")) > MAX_UNKNOWNS:
        raise UnusableError(f"has more than the limit of {MAX_UNKNOWNS:,} unknowns")


def _is_cylinder(cells: BlockMesh) -> bool:
    radii = (cells.on(side)[..., 1] for side in ("outer", "inner"))
    return all(np.ptp(each) < ON_LINE for each in radii if each.size)


def _check_extent(cells: BlockMesh, specimen: Specimen) -> None:
    """Check the radius of a free body: its largest, or that at Z = 0 as for its cavity."""
    middle, largest = cells.on("center")[..., 1], cells.points[..., 1].max()
    outer = min(largest, middle.max(), key=lambda radius: abs(radius - 1))
    radii = {
        "radius": (outer, 1.0),
        "inner_radius": (middle.min(), specimen.cross_section.inner_radius),
    }
    for key, (found, given) in radii.items():
        if abs(found - given) > _NEAR * given:
            raise _contradiction(key, [found], specimen)


def _check_radius(key: str, radius: float, found: Floats, specimen: Specimen) -> None:
    """Check that a straight surface has the case's radius, and a shaped one comes near it."""
    low, high = found.min(), found.max()
    slack = 1e-6 if high - low < ON_LINE else _NEAR * radius + (high - low) / 2
    if not low - slack <= radius <= high + slack:
        raise _contradiction(key, [low, high], specimen)


def _contradiction(key: str, radii: list[float], specimen: Specimen) -> UnusableError:
    shown = " to ".join(dict.fromkeys(f"{each * specimen.scales.length:.6g}" for each in radii))
    return UnusableError(
        f"has the {key.replace('_', ' ')} {shown}, which contradicts geometry.{key}"
    )


def _scaled(points: Floats, specimen: Specimen) -> Floats:
    """Return the points over the radius, from any unit in which the file's length is right."""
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
        fitting, key=lambda way: round(abs(extent[way[0][1]] / way[1] - 1), 4), default=([], 0.0)
    )
    if not axes or (axes[0] == 1 and abs(extent[0] / unit - 1) > 0.5):
        raise UnusableError(
            f"reaches to x = {extent[0]:.6g}, which contradicts geometry.half_length = "
            f"{length * specimen.scales.length:.6g}"
        )
    scaled = points[:, axes] / unit
    if scaled.min() < -ON_LINE:
        raise UnusableError(
            "reaches below 0; give half the meridian section, from the axis and from Z = 0"
        )
    scaled[np.abs(scaled) < ON_LINE] = 0.0
    return np.asarray(scaled * [length / scaled[:, 0].max(), 1.0])
