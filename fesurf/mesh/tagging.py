"""A block of cells as a DOLFINx mesh, with a tag for its region, each of its sides and its tip."""

from typing import get_args

import dolfinx
import numpy as np
from dolfinx.io.gmsh import MeshData, PhysicalGroup
from mpi4py import MPI

from fesurf.arrays import Integers
from fesurf.mesh.partitions import Slab
from fesurf.parallel import Team
from fesurf.specimen.boundary import Side

BULK = "bulk"  # the one region of a specimen
_SIDES = [side for side in get_args(Side.__value__) if side != "tip"]
_GROUPS = {side: PhysicalGroup(1, tag) for tag, side in enumerate(_SIDES, start=1)}
_GROUPS |= {BULK: PhysicalGroup(2, 1), "tip": PhysicalGroup(0, 1)}


class TaggedMesh:
    """The mesh `data` for blocks of one topology. Each cell stays on the process that gives it.

    `cells` has DOLFINx's number for each of the block's cells. All processes must construct it.
    """

    def __init__(self, team: Team, slab: Slab) -> None:
        mesh = _distributed(team, slab)
        # DOLFINx reorders the cells of a process, but not the points of a cell.
        self.cells: Integers = np.argsort(mesh.topology.original_cell_index)
        self._points = mesh.geometry.dofmaps[0][self.cells][:, slab.geometry.order]
        for dims in ((2, 1), (1, 2), (0, 2)):
            mesh.topology.create_connectivity(*dims)
        facets = [self._entities(mesh, 1, *slab.facets(side).T) for side in _SIDES]
        corners = slab.points[:, slab.geometry.order.argsort()]  # Basix has the vertices first
        is_tip = np.isclose(corners, slab.tip or np.nan, rtol=1e-13, atol=1e-13).all(axis=-1)
        tip = self._entities(mesh, 0, *np.nonzero(is_tip))
        tags = _tags(mesh, 2, [self.cells]), _tags(mesh, 1, facets), _tags(mesh, 0, [tip])
        self.data = MeshData(mesh, *tags, None, _GROUPS)
        self.move(slab)

    def _entities(
        self, mesh: dolfinx.mesh.Mesh, dim: int, cells: Integers, local: Integers
    ) -> Integers:
        """The numbers of some facets or vertices, each given by a cell and its place in that."""
        links = mesh.topology.connectivity(2, dim)
        return np.asarray(links.array[links.offsets[self.cells[cells]] + local])

    def move(self, slab: Slab) -> None:
        """Move the points to those of another block of the same topology."""
        self.data.mesh.geometry.x[self._points, :2] = slab.points


def _tags(mesh: dolfinx.mesh.Mesh, dim: int, groups: list[Integers]) -> dolfinx.mesh.MeshTags:
    """The tags 1, 2 and so on for some groups of entities."""
    entities, first = np.unique(np.concatenate(groups), return_index=True)
    values = np.repeat(np.arange(1, len(groups) + 1), [*map(len, groups)])[first]
    return dolfinx.mesh.meshtags(mesh, dim, entities.astype(np.int32), values.astype(np.int32))


def _distributed(team: Team, slab: Slab) -> dolfinx.mesh.Mesh:
    """A mesh with the topology of a block. Its points are left at 0."""
    cells = np.empty_like(slab.cells)
    cells[:, slab.geometry.order] = slab.cells
    count = max(team.gather(int(slab.cells.max(initial=-1)))) + 1

    def keep(*_: object) -> object:
        owners = np.full((len(cells), 1), team.rank, dtype=np.int32)
        return dolfinx.graph.adjacencylist(owners)._cpp_object

    points, coordinates = np.zeros((len(team.share(count)), 2)), slab.geometry.coordinates
    comm = team.comm or MPI.COMM_SELF
    return dolfinx.mesh.create_mesh(comm, cells, coordinates, points, keep if team.comm else None)
