"""A block of cells as a DOLFINx mesh, with tags for its region, its sides and its tip."""

from collections.abc import Sequence
from typing import Any, get_args

import dolfinx
import numpy as np
from dolfinx.io.gmsh import MeshData, PhysicalGroup
from mpi4py import MPI

from fesurf.arrays import Integers
from fesurf.mesh.local import LocalMesh
from fesurf.parallel import Communicator
from fesurf.specimen.boundary import Side

BULK, CORNERS = "bulk", "corners"  # the one region of a specimen, and some of its vertices
_SIDES = [side for side in get_args(Side.__value__) if side != "tip"]
_GROUPS = {side: PhysicalGroup(1, tag) for tag, side in enumerate(_SIDES, start=1)}
_GROUPS |= {BULK: PhysicalGroup(2, 1), "tip": PhysicalGroup(0, (1, 2))}
_GROUPS |= {CORNERS: PhysicalGroup(0, (1, 3))}  # the tip may be one of them


class TaggedMesh:
    """The mesh `data` for blocks of one topology. Each cell stays on the process that gives it.

    `cells` has DOLFINx's number for each of the block's cells. The points with the numbers
    `corners` get a group. All processes must construct it.
    """

    def __init__(self, comm: Communicator, mesh: LocalMesh, corners: Sequence[int] = ()) -> None:
        in_basix_order = mesh.cells[:, mesh.geometry.order.argsort()]
        domain = distributed(comm, in_basix_order, mesh.geometry.coordinates)
        # DOLFINx reorders the cells of a process, but not the points of a cell.
        self.cells: Integers = np.argsort(domain.topology.original_cell_index)
        self._points = domain.geometry.dofmaps[0][self.cells][:, mesh.geometry.order]
        for dims in ((2, 1), (1, 2), (0, 2)):
            domain.topology.create_connectivity(*dims)
        facets = [self._entities(domain, 1, *mesh.facets(side).T) for side in _SIDES]
        points = mesh.points[:, mesh.geometry.order.argsort()]  # Basix has the vertices first
        is_tip = np.isclose(points, mesh.tip or np.nan, rtol=1e-13, atol=1e-13).all(axis=-1)
        is_corner = np.isin(in_basix_order, corners)
        marks = is_tip & is_corner, is_tip, is_corner
        vertices = [self._entities(domain, 0, *np.nonzero(each)) for each in marks]
        tags = _tags(domain, 2, [self.cells]), _tags(domain, 1, facets), _tags(domain, 0, vertices)
        self.data = MeshData(domain, *tags, None, _GROUPS)
        self.move(mesh)

    def _entities(
        self, domain: dolfinx.mesh.Mesh, dim: int, cells: Integers, local: Integers
    ) -> Integers:
        """Return the numbers of facets or vertices, each given by a cell and its place."""
        links = domain.topology.connectivity(2, dim)
        return np.asarray(links.array[links.offsets[self.cells[cells]] + local])

    def move(self, mesh: LocalMesh) -> None:
        """Move the points to those of another block of the same topology."""
        self.data.mesh.geometry.x[self._points, :2] = mesh.points


def _tags(domain: dolfinx.mesh.Mesh, dim: int, groups: list[Integers]) -> dolfinx.mesh.MeshTags:
    """Return the tags 1, 2 and so on for some groups of entities."""
    entities, first = np.unique(np.concatenate(groups), return_index=True)
    values = np.repeat(np.arange(1, len(groups) + 1), [*map(len, groups)])[first]
    return dolfinx.mesh.meshtags(domain, dim, entities.astype(np.int32), values.astype(np.int32))


def distributed(comm: Communicator, cells: Integers, coordinates: Any) -> dolfinx.mesh.Mesh:
    """Return a mesh whose cells stay on the process that gives them. Its points are left at 0."""
    cells, count = np.ascontiguousarray(cells), max(comm.gather(int(cells.max(initial=-1)))) + 1

    def keep(*_: object) -> object:
        owners = np.full((len(cells), 1), comm.rank, dtype=np.int32)
        return dolfinx.graph.adjacencylist(owners)._cpp_object

    points = np.zeros((len(comm.share(count)), *coordinates.reference_value_shape))
    mpi = comm.mpi or MPI.COMM_SELF
    return dolfinx.mesh.create_mesh(mpi, cells, coordinates, points, keep if comm.mpi else None)
