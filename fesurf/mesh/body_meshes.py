"""The triangulation of a body: from a gmsh file, or from a user's own DOLFINx mesh."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import basix
import dolfinx
import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.case.text import read_bytes
from fesurf.errors import InputError, UnusableError
from fesurf.mesh import gmsh_files
from fesurf.mesh.splitting import CellBlock, triangulated
from fesurf.mesh.triangulation import GroupName, Triangulation
from fesurf.parallel import Communicator

MAX_BYTES = 100_000_000
_NOT_2D = 'is a 3d mesh, but the symmetry needs a 2d one in the x-y plane; or write symmetry = "3d"'
_NOT_3D = (
    'has no 3d cells; add a physical volume, or write symmetry = "axisymmetric" or "plane-strain"'
)


def read(path: Path, dim: int) -> tuple[Triangulation, str]:
    """Return the mesh of a dimension in a file, and a digest of the file."""
    content = read_bytes(path, MAX_BYTES)
    try:
        return _parsed(content, path, dim), hashlib.sha256(content).hexdigest()
    except UnusableError as error:
        raise InputError(f"body.mesh: {path.name} {error}") from None


@lru_cache(maxsize=1)  # a sweep or a screening reads one file again and again
def _parsed(content: bytes, path: Path, dim: int) -> Triangulation:
    arrays = gmsh_files.arrays_of(content, path)
    if bool(len(arrays["solids"])) != (dim == 3):
        raise UnusableError(_NOT_2D if dim == 2 else _NOT_3D)
    ranks = np.argsort(tags := arrays["tags"])

    def numbered(nodes: Integers) -> Integers:
        return np.searchsorted(tags[ranks], nodes)

    blocks = []
    for kind in gmsh_files.cell_types(arrays):
        local = _in_unit_cell(arrays[f"nodes {kind}"].reshape(-1, dim))
        blocks.append(CellBlock(local, numbered(arrays[f"cells {kind}"]).reshape(-1, len(local))))
    groups = {
        GroupName(own, tag, str(name).strip() or str(tag)): numbered(arrays[f"group {index}"])
        for index, ((own, tag), name) in enumerate(
            zip(arrays["groups"].tolist(), arrays["names"], strict=True)
        )
        if own <= dim
    }
    points = arrays["coordinates"].reshape(-1, 3)[ranks]
    return triangulated(points if dim == 3 else _in_plane(points, blocks), blocks, groups)


def _in_unit_cell(local: Floats) -> Floats:
    """Return gmsh's reference coordinates as Basix's. Along a quadrilateral they start from −1."""
    is_centred = local.min(axis=0) < -0.5
    is_pyramid = is_centred.tolist() == [True, True, False]
    return np.where(is_centred, (local + 1 - is_pyramid * local[:, -1:]) / 2, local)


def _in_plane(points: Floats, blocks: list[CellBlock]) -> Floats:
    used = points[np.concatenate([block.cells.ravel() for block in blocks])]
    if np.ptp(used[:, 2]) > gmsh_files.ON_LINE * np.ptp(used, axis=0).max():
        raise UnusableError(_NOT_2D.partition(";")[0])
    return points[:, :2]


def gathered(
    mesh: dolfinx.mesh.Mesh,
    top: int,
    tagged: Mapping[int, tuple[dolfinx.mesh.MeshTags | None, Mapping[str, int]]],
) -> Triangulation:
    """Return a DOLFINx mesh on each of its processes, given tags and their names by dimension.

    The cells must have the dimension `top`.
    """
    if mesh.topology.dim != top:
        raise InputError(f"the mesh {_NOT_2D if top == 2 else _NOT_3D}")
    comm, geometry = Communicator(mesh.comm if mesh.comm.size > 1 else None), mesh.geometry
    nodes, owned = geometry.index_map(), mesh.topology.index_map(top).size_local
    numbers = nodes.local_to_global(np.arange(len(geometry.x), dtype=np.int32))
    points = np.concatenate(comm.gather(geometry.x[: nodes.size_local]))
    element = mesh.ufl_domain().ufl_coordinate_element().basix_element
    cells = np.concatenate(comm.gather(numbers[geometry.dofmaps[0][:owned]]))
    blocks, groups = [CellBlock(element.points, cells)], {}
    for dim, (tags, names) in tagged.items():
        if tags is None:
            continue
        mesh.topology.create_connectivity(dim, top)
        corners = len(basix.topology(element.cell_type)[dim][0])
        own = dolfinx.mesh.entities_to_geometry(mesh, dim, tags.indices)[:, :corners]
        rows = np.concatenate(comm.gather(np.sort(numbers[own], axis=1)))
        values = np.concatenate(comm.gather(tags.values))
        unnamed = {str(tag): tag for tag in set(values.tolist()) - set(names.values())}
        for name, tag in {**names, **unnamed}.items():
            groups[GroupName(dim, tag, name)] = rows[values == tag]
    try:
        return triangulated(points if top == 3 else _in_plane(points, blocks), blocks, groups)
    except UnusableError as error:
        raise InputError(f"the mesh {error}") from None
