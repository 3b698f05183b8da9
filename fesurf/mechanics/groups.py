"""The named groups of a tagged mesh: their entities, and the domains that terms integrate over."""

import numpy as np
from dolfinx import fem, la
from dolfinx.io.gmsh import MeshData

from fesurf.arrays import Integers
from fesurf.errors import InputError


def tagged_entities(mesh: MeshData, name: str) -> tuple[int, Integers]:
    """Return the dimension of a named group, and its entities on this process.

    Groups that overlap each have a tuple of tags.
    """
    if (group := mesh.physical_groups.get(name)) is None:
        known = ", ".join(f'"{each}"' for each in sorted(mesh.physical_groups))
        raise InputError(f'the mesh has no group "{name}"; its groups are {known}')
    tags = mesh.cell_tags, mesh.facet_tags, mesh.ridge_tags, mesh.peak_tags
    found = tags[mesh.mesh.topology.dim - group.dim]
    return group.dim, found.indices[np.isin(found.values, group.tag)]


def integration_domain(mesh: MeshData, name: str) -> tuple[fem.IntegralType, Integers]:
    """Return the kind of an integral over a group, and this process's part of its domain.

    All processes make the call.
    """
    (dim, entities), topology = tagged_entities(mesh, name), mesh.mesh.topology
    if dim == topology.dim:
        return fem.IntegralType.cell, entities[entities < topology.index_map(dim).size_local]
    if dim == topology.dim - 1:
        return fem.IntegralType.exterior_facet, _from_one_side(mesh, entities).ravel()
    raise InputError(f'a term needs a region or a boundary, but "{name}" has dimension {dim}')


def _from_one_side(mesh: MeshData, facets: Integers) -> Integers:
    """Return rows of an owned cell and a facet of it, so that each facet is taken once in all.

    An interface is taken from the region with the lower tag, out of which its normal then points.
    DOLFINx's `compute_integration_domains` would leave interfaces out.
    """
    topology = mesh.mesh.topology
    topology.create_connectivity(topology.dim, topology.dim - 1)
    cells = topology.index_map(topology.dim)
    links = topology.connectivity(topology.dim, topology.dim - 1)
    listed = np.flatnonzero(np.isin(links.array[: links.offsets[cells.size_local]], facets))
    cell, facet = np.searchsorted(links.offsets, listed, "right") - 1, links.array[listed]
    regions = np.zeros(links.num_nodes)
    regions[mesh.cell_tags.indices] = mesh.cell_tags.values
    own = regions[cell] * cells.size_global + cells.local_range[0] + cell + 0.5  # never zero
    both = la.vector(topology.index_map(topology.dim - 1))
    np.add.at(both.array, facet, own)
    both.scatter_reverse(la.InsertMode.add)
    both.scatter_forward()
    other = both.array[facet] - own
    rows = np.column_stack([cell, listed - links.offsets[cell]]).astype(np.int32)
    return np.asarray(rows[(other == 0) | (own < other)])
