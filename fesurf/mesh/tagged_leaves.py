"""A mesh of leaves as a DOLFINx mesh, with tags for groups that may overlap."""

from collections.abc import Mapping
from typing import NamedTuple

import dolfinx
import numpy as np
from dolfinx.io.gmsh import MeshData, PhysicalGroup

from fesurf.arrays import Integers
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.simplices import labels
from fesurf.mesh.tagging import distributed
from fesurf.mesh.triangulation import Triangulation
from fesurf.parallel import Communicator


class Group(NamedTuple):
    """Some entities of a triangulation, all of one dimension."""

    dim: int
    members: Integers


class Tags:
    """A tag for each entity of a triangulation: one for each set of its groups.

    The tags rise in the order of the groups. An entity that is in no group has the highest.
    """

    def __init__(self, roots: Triangulation, groups: Mapping[str, Group]) -> None:
        self.by_dim: list[Integers] = []
        self.groups: dict[str, PhysicalGroup] = {}
        for dim in range(roots.dim + 1):
            count = len(roots.entities(dim)[0])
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
        geometry, top, share = leaves.roots.geometry, leaves.roots.dim, comm.share(len(leaves))
        self.share = own = slice(share.start, share.stop)
        domain = distributed(comm, _node_numbers(leaves)[own], geometry.coordinates)
        self.cells: Integers = np.argsort(domain.topology.original_cell_index)
        points = leaves.roots.mapped(leaves.root[own], leaves.in_roots(geometry.nodes, own))[0]
        domain.geometry.x[domain.geometry.dofmaps[0][self.cells][:, geometry.order], :top] = points
        for dim in range(top):
            domain.topology.create_connectivity(top, dim)
            domain.topology.create_connectivity(dim, top)
        self._domain, self._of_roots = domain, [leaves.on_roots(d)[own] for d in range(top + 1)]
        found = [self.mesh_tags(dim, tags.by_dim[dim]) for dim in range(top, -1, -1)]
        self.data = MeshData(domain, *[*found, None][:4], tags.groups)

    def mesh_tags(self, dim: int, tags: Integers) -> dolfinx.mesh.MeshTags:
        """Return the tags that the entities of a dimension inherit from the roots'. 0 is none."""
        entities, of_roots, topology = (
            self.cells[:, None],
            self._of_roots[dim],
            self._domain.topology,
        )
        if dim < topology.dim:
            links = topology.connectivity(topology.dim, dim)
            entities = links.array.reshape(-1, of_roots.shape[1])[self.cells]
        values = np.where(of_roots >= 0, tags[of_roots], 0).astype(np.int32)
        entities, first = np.unique(entities[values > 0].astype(np.int32), return_index=True)
        return dolfinx.mesh.meshtags(self._domain, dim, entities, values[values > 0][first])


def _node_numbers(leaves: Leaves) -> Integers:
    """Return a number for each node of the geometry, by cell and in Basix's order.

    A node of the order k is the mean of k vertices, some of them the same, which name it.
    """
    geometry = leaves.roots.geometry
    places = geometry.lattice[geometry.order.argsort()]
    counts = np.c_[geometry.degree - places.sum(axis=1), places]
    named = [np.repeat(np.arange(len(each)), each) for each in counts]
    names = np.sort(leaves.cells[:, named]).reshape(-1, geometry.degree)
    return labels(names).reshape(len(leaves), -1)
