"""The triangulation of a body: from a gmsh file, or from a user's own DOLFINx mesh."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import dolfinx
import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.case.text import read_bytes
from fesurf.errors import InputError, UnusableError
from fesurf.mesh import gmsh_files
from fesurf.mesh.triangulation import CellBlock, GroupName, Triangulation, triangulated
from fesurf.parallel import Communicator

MAX_BYTES = 100_000_000
_NOT_2D = "is a 3d mesh, but the symmetry needs a 2d one in the x-y plane"


def read(path: Path) -> tuple[Triangulation, str]:
    """Return the mesh in a file, and a digest of the file."""
    content = read_bytes(path, MAX_BYTES)
    try:
        return _parsed(content, path), hashlib.sha256(content).hexdigest()
    except UnusableError as error:
        raise InputError(f"body.mesh: {path.name} {error}") from None


@lru_cache(maxsize=1)  # a sweep or a screening reads one file again and again
def _parsed(content: bytes, path: Path) -> Triangulation:
    arrays = gmsh_files.arrays_of(content, path)
    if len(arrays["solids"]):
        raise UnusableError(_NOT_2D)
    ranks = np.argsort(tags := arrays["tags"])

    def numbered(nodes: Integers) -> Integers:
        return np.searchsorted(tags[ranks], nodes)

    blocks = []
    for kind in gmsh_files.cell_types(arrays):
        local = arrays[f"nodes {kind}"].reshape(-1, 2)
        local = (local + 1) / 2 if local.min() < -0.5 else local  # a quadrilateral's are from −1
        blocks.append(CellBlock(local, numbered(arrays[f"cells {kind}"]).reshape(-1, len(local))))
    groups = {
        GroupName(dim, tag, str(name).strip() or str(tag)): numbered(arrays[f"group {index}"])
        for index, ((dim, tag), name) in enumerate(
            zip(arrays["groups"].tolist(), arrays["names"], strict=True)
        )
    }
    points = arrays["coordinates"].reshape(-1, 3)[ranks]
    return triangulated(_in_plane(points, blocks), blocks, groups)


def _in_plane(points: Floats, blocks: list[CellBlock]) -> Floats:
    used = points[np.concatenate([block.cells.ravel() for block in blocks])]
    if np.ptp(used[:, 2]) > gmsh_files.ON_LINE * np.ptp(used, axis=0).max():
        raise UnusableError(_NOT_2D)
    return points[:, :2]


def gathered(
    mesh: dolfinx.mesh.Mesh,
    tagged: Mapping[int, tuple[dolfinx.mesh.MeshTags | None, Mapping[str, int]]],
) -> Triangulation:
    """Return a DOLFINx mesh on each of its processes, given tags and their names by dimension."""
    if mesh.topology.dim != 2:
        raise InputError(f"the mesh {_NOT_2D}")
    comm, geometry = Communicator(mesh.comm if mesh.comm.size > 1 else None), mesh.geometry
    nodes = geometry.index_map()
    numbers = nodes.local_to_global(np.arange(len(geometry.x), dtype=np.int32))
    points = np.concatenate(comm.gather(geometry.x[: nodes.size_local]))
    local = mesh.ufl_domain().ufl_coordinate_element().basix_element.points
    blocks = [CellBlock(local, np.concatenate(comm.gather(numbers[geometry.dofmaps[0]])))]
    groups = {}
    for dim, (tags, names) in tagged.items():
        if tags is None:
            continue
        mesh.topology.create_connectivity(dim, 2)
        corners = 2 if dim == 1 else mesh.topology.connectivity(2, 0).links(0).size
        own = dolfinx.mesh.entities_to_geometry(mesh, dim, tags.indices)[:, :corners]
        rows = np.concatenate(comm.gather(np.sort(numbers[own], axis=1)[:, :3]))
        values = np.concatenate(comm.gather(tags.values))
        unnamed = {str(tag): tag for tag in set(values.tolist()) - set(names.values())}
        for name, tag in {**names, **unnamed}.items():
            groups[GroupName(dim, tag, name)] = rows[values == tag]
    try:
        return triangulated(_in_plane(points, blocks), blocks, groups)
    except UnusableError as error:
        raise InputError(f"the mesh {error}") from None
