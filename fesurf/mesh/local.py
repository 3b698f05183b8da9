"""Meshes of the meridian section, in parts along Z, one for each process."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh.cells import ReferenceCell, reference_cell, table
from fesurf.parallel import Communicator
from fesurf.specimen.boundary import Side
from fesurf.specimen.cross_sections import CrossSection
from fesurf.theory.ritz import plain_basis

type Recipe = list[list[float] | None]

ZERO_COORDINATE = 1e-12  # a node this near lies on the axis or at Z = 0, but for rounding
_NO_FACETS = np.zeros((0, 2), dtype=int)


@dataclass(frozen=True)
class LocalMesh:
    """One process's consecutive cells, which may be none."""

    topology: Hashable  # equal for meshes that differ only in where their points lie
    geometry: ReferenceCell
    total: int  # cells in the whole mesh
    cells: Integers  # by cell, the global numbers of its points, in the order of `geometry.nodes`
    points: Floats  # by cell and point, Z and R
    sides: Mapping[Side, Integers]  # rows of cell and facet
    axial: Floats | None = None  # the edges of a structured mesh
    radial: Floats | None = None
    tip: tuple[float, ...] | None = None  # Z and R of that point of a free specimen
    whole: bool = False  # it runs from Z = −L, not from 0
    singular: np.ndarray | None = None  # by cell, whether it is a small one at a corner
    recipe: Recipe | None = None  # of a mesh that is not structured
    known: dict[Hashable, Any] = field(default_factory=dict)  # what has been derived from it

    @property
    def edges(self) -> Recipe:
        """The numbers that it is made from, which tell two meshes of one topology apart."""
        return self.recipe or [e if e is None else e.tolist() for e in (self.axial, self.radial)]

    def facets(self, side: Side) -> Integers:
        """Return this process's rows of cell and facet on a side."""
        return self.sides.get(side, _NO_FACETS)

    @property
    def regular(self) -> np.ndarray:
        """By cell, whether it is clear of the corners, where fields have no finite limit."""
        return np.ones(len(self.cells), dtype=bool) if self.singular is None else ~self.singular

    def nodes(self, cell: ReferenceCell) -> Floats:
        """Return Z and R by cell and node."""
        if cell not in self.known:
            self.known[cell] = table(self.geometry, cell)[0] @ self.points
            self.known[cell].flags.writeable = False
        return np.asarray(self.known[cell])


def structured_mesh(comm: Communicator, axial: Floats, radial: Floats) -> LocalMesh:
    """Return this process's columns of the mesh of rectangles with the given edges."""
    along, across = len(axial) - 1, len(radial) - 1
    columns = comm.share(along)
    i, j = np.divmod(np.arange(columns.start * across, columns.stop * across), across)
    rows, layers = i[:, None] + np.array([0, 0, 1, 1]), j[:, None] + np.array([0, 1, 0, 1])

    def side(chosen: np.ndarray, facet: int) -> Integers:
        cells = np.flatnonzero(chosen)
        return np.column_stack([cells, np.full_like(cells, facet)])

    return LocalMesh(
        topology=(along, across),
        geometry=reference_cell("quadrilateral", 1),
        total=along * across,
        cells=rows * (across + 1) + layers,
        points=np.stack([axial[rows], radial[layers]], axis=-1),
        sides={
            "inner" if radial[0] else "axis": side(j == 0, 0),
            "center": side(axial[i] == 0, 1),
            "end": np.vstack([side(i == along - 1, 2), side((i == 0) & (axial[0] < 0), 1)]),
            "outer": side(j == across - 1, 3),
        },
        axial=axial,
        radial=radial,
    )


def with_faces_as_surface(mesh: LocalMesh) -> LocalMesh:
    """Return a mesh with its end as a part of its outer surface."""
    sides = dict(mesh.sides)
    sides["outer"] = np.vstack([sides["outer"], sides.pop("end")])
    return replace(mesh, sides=sides, known={})


def radial_edges(cross_section: CrossSection, cells: int | None = None) -> Floats:
    """Return edges across the radius: even in a solid, and graded towards the inside of a layer."""
    if cross_section.is_homogeneous:
        return np.linspace(0, 1, (cells or 1) + 1)
    basis = plain_basis(cross_section)
    layers = cells or basis.terms // 3 - 4  # more Ritz terms mean more layers
    return basis.radii(np.linspace(0, 1, layers + 1))


def on_side(mesh: LocalMesh, cell: ReferenceCell, side: Side, nodal: np.ndarray) -> np.ndarray:
    """Return values by cell and node, restricted to the facets of a side: by facet and node."""
    cells, facets = mesh.facets(side).T
    return np.asarray(nodal[cells[:, None], cell.facets[facets]])


def fetch(comm: Communicator, own: Floats, count: int, wanted: Integers) -> tuple[range, Floats]:
    """Return the span of some `wanted` items, and the items in it, of `count` shared ones.

    Each process gives its `own` share, and receives only the span that it asks for.
    """
    span = range(int(wanted.min()), int(wanted.max()) + 1) if len(wanted) else range(0)
    first = comm.share(count).start
    parcels = [own[max(s.start - first, 0) : max(s.stop - first, 0)] for s in comm.gather(span)]
    return span, np.concatenate(comm.exchange(parcels))
