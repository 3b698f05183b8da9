"""The groups of a mesh that the tables of a case name, and the material of each cell."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.setup.corners import linked
from fesurf.case.definition import Physics
from fesurf.case.text import shown
from fesurf.case.validation import matching
from fesurf.errors import InputError
from fesurf.mesh.seams import coincident_points, touching_points
from fesurf.mesh.tagged_leaves import Group
from fesurf.mesh.triangulation import GroupName, Triangulation

# What a group is called, by the dimension of the mesh and then by its own.
_KINDS = {2: ("point", "boundary", "region"), 3: ("point", "curve", "boundary", "region")}
_CODIMENSIONS = {
    "regions": (0,),
    "surfaces": (1,),
    "fluids": (1,),
    "supports": (1, 2, 3),
    "terms": (0, 1),
}
_MAX_LISTED = 40
_UNSHARED = "its regions do not share their nodes {}; in gmsh, join them by BooleanFragments"


def near(point: Floats, unit: float) -> str:
    """Return a place as a message gives it, in the coordinates of the file."""
    place = point / unit * (np.abs(point) > 1e-9 * np.abs(point).max()) + 0.0
    return f"near ({', '.join(f'{each:.6g}' for each in place)})"


def named_groups(mesh: Triangulation, physics: Physics) -> dict[str, Group]:
    """Return the group of each table. InputError lists those that the mesh lacks."""
    groups, problems = {}, list[str]()
    for kind, codimensions in _CODIMENSIONS.items():
        dims = [mesh.dim - each for each in codimensions if each <= mesh.dim]
        for table in physics.tables(kind):
            name = physics.groups.get(table, table.partition(".")[2])
            found = _candidates(mesh, name, dims)
            if kind == "terms" and len({key.dim for key in found}) > 1:
                problems.append(
                    f"{table}: the mesh has both a region and a boundary {shown(name)}; write "
                    f"{shown(f'region {name}')} or {shown(f'boundary {name}')}"
                )
            elif found:
                members = [mesh.groups[key] for key in found if key.dim == found[0].dim]
                groups[table] = Group(found[0].dim, np.unique(np.concatenate(members)))
            else:
                wanted = " or ".join(_KINDS[mesh.dim][dim] for dim in dims)
                problems.append(f"{table}: the mesh has no {wanted} {shown(name)}; {_listed(mesh)}")
    problems += [
        f"{table}: that group has no part of the body's cells or of their sides"
        for table, group in groups.items()
        if not len(group.members)
    ]
    if problems:
        raise InputError(*problems)
    return groups


def boundary_named(mesh: Triangulation, name: str) -> Integers:
    """Return the facets of a boundary, or raise InputError."""
    if not (found := _candidates(mesh, name, [mesh.dim - 1])):
        raise InputError(f"the mesh has no boundary {shown(name)}; {_listed(mesh)}")
    return np.unique(np.concatenate([mesh.groups[key] for key in found]))


def _candidates(mesh: Triangulation, name: str, dims: Collection[int]) -> list[GroupName]:
    """Return the groups of some dimensions that have a name, or else that number."""
    keys = [key for dim in dims for key in mesh.groups if key.dim == dim]
    for spelling in ("{name}", "{kind} {name}", "{tag}", "{kind} {tag}"):
        names = [spelling.format(**key._asdict(), kind=_KINDS[mesh.dim][key.dim]) for key in keys]
        if (found := matching(name, names)) is not None:
            return [key for key, each in zip(keys, names, strict=True) if each == found]
    return []


def _listed(mesh: Triangulation) -> str:
    parts = []
    for dim in range(mesh.dim, -1, -1):
        plural = f"{_KINDS[mesh.dim][dim]}s".replace("ys", "ies")
        if names := [shown(key.name) for key in mesh.groups if key.dim == dim]:
            more = ", ..." * (len(names) > _MAX_LISTED)
            parts.append(f"the {plural} {', '.join(names[:_MAX_LISTED])}{more}")
    return f"it has {'; '.join(parts)}" if parts else "it has no physical groups"


def components(mesh: Triangulation, joins: np.ndarray) -> Integers:
    """Return a label for each cell, which is the same across the facets that `joins` marks."""
    return linked(mesh.beside[joins], len(mesh.cells))


def require_one_piece(mesh: Triangulation, unit: float) -> None:
    """Refuse a mesh whose parts touch without sharing nodes, or lie apart."""
    seams = touching_points if mesh.dim == 2 else coincident_points
    if len(touching := seams(mesh.vertices, mesh.facets[mesh.is_outer])):
        raise InputError(f"body.mesh: {_UNSHARED.format(near(mesh.vertices[touching[0]], unit))}")
    if (labels := components(mesh, ~mesh.is_outer)).any():
        where = near(mesh.nodes[labels == np.bincount(labels).argmin()][0, 0], unit)
        raise InputError(
            f"body.mesh: it has {labels.max() + 1} separate pieces, since {_UNSHARED.format(where)}"
        )


def materials(
    mesh: Triangulation, physics: Physics, groups: Mapping[str, Group]
) -> dict[str, Integers]:
    """Return the cells of each material's table. Those that no region claims are the bulk's."""
    tables, owner = physics.tables("regions"), np.full(len(mesh.cells), -1)
    for index, table in enumerate(tables):
        if (other := owner[groups[table].members].max()) >= 0:
            raise InputError(f"{table}: shares cells with {tables[other]}; a cell has one material")
        owner[groups[table].members] = index
    cells = {table: groups[table].members for table in tables}
    if len(rest := np.flatnonzero(owner < 0)) and "bulk" not in physics.laws:
        regions = {k.name: each for k, each in mesh.groups.items() if k.dim == mesh.dim}
        bare = [name for name, each in regions.items() if (owner[each] < 0).any()]
        which = f"the region {shown(bare[0])} has" if bare else "cells that are in no region have"
        raise InputError(f"bulk: missing, and {which} no material; give [bulk], or [regions.NAME]")
    return cells | ({"bulk": rest} if len(rest) else {})


def patches(
    mesh: Triangulation, cells_of: Mapping[str, Integers], loaded_facets: Integers
) -> list[tuple[str, Integers]]:
    """Return the material and the cells of each part that has a continuous pressure.

    The pressure jumps between two materials, and across a facet that carries a load.
    """
    material = np.zeros(len(mesh.cells), dtype=int)
    for index, cells in enumerate(cells_of.values()):
        material[cells] = index
    joins = np.ptp(material[mesh.beside], axis=1) == 0
    joins[loaded_facets] = False
    labels, found = components(mesh, joins), list[tuple[str, Integers]]()
    for table, cells in cells_of.items():
        parts = [np.flatnonzero(labels == label) for label in np.unique(labels[cells])]
        firsts = np.array(colours([mesh.cells[part] for part in parts], [table] * len(parts)))
        for first in np.unique(firsts):
            found.append(
                (table, np.concatenate([parts[i] for i in np.flatnonzero(firsts == first)]))
            )
    return found


def colours(vertices: Sequence[Integers], kinds: Sequence[object]) -> list[int]:
    """Sort parts into sets of one kind that share no vertex. Return the first of each one's set."""
    taken: dict[int, Integers] = {}
    firsts = []
    for index, (own, kind) in enumerate(zip(vertices, kinds, strict=True)):
        apart = (
            i for i, used in taken.items() if kinds[i] == kind and not np.isin(own, used).any()
        )
        firsts.append(first := next(apart, index))
        taken[first] = np.union1d(taken.get(first, own), own)
    return firsts
