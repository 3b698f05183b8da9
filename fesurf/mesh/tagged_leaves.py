"""A mesh of leaves as a DOLFINx mesh, with tags for groups that may overlap."""

from collections.abc import Mapping
from typing import NamedTuple

import dolfinx
import numpy as np
from dolfinx.io.gmsh import MeshData, PhysicalGroup

from fesurf.arrays import Integers
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.tagging import distributed
from fesurf.mesh.triangulation import Triangulation, edges_of
from fesurf.parallel import Communicator


class Group(NamedTuple):
    """Some vertices, edges or cells of a triangulation."""

    dim: int
    members: Integers


class Tags:
    """A tag for each vertex, edge and cell of a triangulation: one for each set of its groups.

    The tags rise in the order of the groups. An entity that is in no group has the highest.
    """

    def __init__(self, roots: Triangulation, groups: Mapping[str, Group]) -> None:
        self.by_dim: list[Integers] = []
        self.groups: dict[str, PhysicalGroup] = {}
        for dim, count in enumerate(map(len, (roots.vertices, roots.edges, roots.cells))):
            own = {name: group.members for name, group in groups.items() if group.dim == dim}
            tags = np.zeros(count, dtype=int)
            for members in own.values():
                is_outside = ~np.isin(np.arange(count), members)
                tags = np.unique(2 * tags + is_outside, return_inverse=True)[1]
            self.by_dim.append(tags + 1)
            for name, members in own.items():
                self.groups[name] = PhysicalGroup(dim, tuple(np.unique(tags[members] + 1).tolist()))


class TaggedLeaves:
    """The mesh `data` of which each process has its consecutive `share` of the leaves.

    `cells` has DOLFINx's number for each of those. All processes must construct it.
    """

    def __init__(self, comm: Communicator, leaves: Leaves, tags: Tags) -> None:
        geometry, share = leaves.roots.geometry, comm.share(len(leaves))
        self.share = own = slice(share.start, share.stop)
        domain = distributed(comm, _node_numbers(leaves)[own], geometry.coordinates)
        self.cells: Integers = np.argsort(domain.topology.original_cell_index)
        points = leaves.roots.mapped(leaves.root[own], leaves.in_roots(geometry.nodes, own))[0]
        domain.geometry.x[domain.geometry.dofmaps[0][self.cells][:, geometry.order], :2] = points
        for dims in ((2, 1), (1, 2), (0, 2)):
            domain.topology.create_connectivity(*dims)
        vertices = np.where(leaves.cells[own] < len(leaves.roots.vertices), leaves.cells[own], -1)
        self._domain, self._of_roots = domain, (vertices, leaves.root_edges[own], leaves.root[own])
        found = [self.mesh_tags(dim, tags.by_dim[dim]) for dim in (2, 1, 0)]
        self.data = MeshData(domain, *found, None, tags.groups)

    def mesh_tags(self, dim: int, tags: Integers) -> dolfinx.mesh.MeshTags:
        """Return the tags that the entities of a dimension inherit from the roots'. 0 is none."""
        entities, of_roots = self.cells, self._of_roots[dim]
        if dim < 2:
            entities = self._domain.topology.connectivity(2, dim).array.reshape(-1, 3)[self.cells]
        values = np.where(of_roots >= 0, tags[of_roots], 0).astype(np.int32)
        entities, first = np.unique(entities[values > 0].astype(np.int32), return_index=True)
        return dolfinx.mesh.meshtags(self._domain, dim, entities, values[values > 0][first])


def _node_numbers(leaves: Leaves) -> Integers:
    """Return a number for each node of the geometry, by cell and in Basix's order."""
    cells, order = leaves.cells, leaves.roots.geometry.degree
    (edges, of_cells), steps = edges_of(cells), np.arange(order - 1)
    is_reversed = cells[:, [1, 0, 0]] > cells[:, [2, 2, 1]]
    along = np.where(is_reversed[..., None], steps[::-1], steps) + len(steps) * of_cells[..., None]
    inner = np.arange(len(cells) * (order - 1) * (order - 2) // 2) + len(steps) * len(edges)
    others = np.hstack([along.reshape(len(cells), -1), inner.reshape(len(cells), -1)])
    return np.hstack([cells, cells.max() + 1 + others])
