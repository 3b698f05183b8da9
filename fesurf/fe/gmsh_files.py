"""The cells and named boundaries in gmsh's .msh files."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.case.text import decode
from fesurf.fe.cells import ReferenceCell, Shape, reference_cell
from fesurf.fe.meshes import Side

_NAMES: dict[str, Side] = {"axis": "inner", "inner": "inner", "surface": "outer", "outer": "outer"}
_NAMES |= {"center": "center", "centre": "center", "symmetry": "center", "end": "end"}
# gmsh's numbers for the cells of first and second order
_CELLS: dict[int, tuple[Shape, int]] = {
    2: ("triangle", 1),
    9: ("triangle", 2),
    3: ("quadrilateral", 1),
    10: ("quadrilateral", 2),
}
ON_LINE = 1e-7  # of the radius: coordinates in a text file are rounded


@dataclass(frozen=True)
class Contents:
    """A 2d mesh as the file gives it."""

    geometry: ReferenceCell
    points: Floats
    cells: Integers
    named: dict[Side, Integers]  # the two ends of each line of a physical group


class UnusableError(Exception):
    """What is wrong with a mesh, as the end of a sentence."""


def load(content: bytes, path: Path) -> Contents:
    """The mesh in the bytes of a file."""
    if b"$\0M\0e\0s\0h" in content[:20] or content[3:14] == b"$MeshFormat":
        content = decode(content, path).encode()  # a text mesh that an editor has saved again
    # gmsh would run any other file as a script.
    if not content.lstrip().startswith(b"$MeshFormat"):
        raise UnusableError("is not a .msh file of version 2.2 or 4.1")
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise UnusableError(f"cannot be read, since gmsh does not load: {error}") from None
    ours = not gmsh.isInitialized()
    if ours:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.Terminal", 0)
    folder = Path(tempfile.mkdtemp())  # alone there, no options file beside it is run either
    gmsh.model.add("fesurf section")
    try:
        (folder / "section.msh").write_bytes(content.lstrip())
        try:
            gmsh.merge(str(folder / "section.msh"))
        except Exception as error:
            raise UnusableError(f"is damaged: {str(error).replace(str(folder), '')}") from None
        return _contents(gmsh.model)
    finally:
        gmsh.model.remove()
        shutil.rmtree(folder)
        if ours:
            gmsh.finalize()


def _contents(model: Any) -> Contents:
    if len(model.mesh.getElementTypes(3)):
        raise UnusableError("is a 3d mesh; give the 2d meridian section")
    kinds = [int(kind) for kind in model.mesh.getElementTypes(2)]
    if not kinds:
        raise UnusableError("has no 2d cells; if it has physical curves, add a physical surface")
    if len(kinds) > 1 or kinds[0] not in _CELLS:
        raise UnusableError(
            "must have only triangles (3 or 6 nodes) or only quadrilaterals (4 or 9 nodes)"
        )
    geometry = reference_cell(*_CELLS[kinds[0]])
    local = model.mesh.getElementProperties(kinds[0])[4].reshape(-1, 2)
    local = (local + 1) / 2 if geometry.shape == "quadrilateral" else local
    order = np.linalg.norm(geometry.nodes[:, None] - local, axis=2).argmin(axis=1)
    cells = model.mesh.getElementsByType(kinds[0])[1].reshape(-1, len(order))[:, order]
    # Format 2.2 repeats a cell for each physical group that it is in.
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    used = np.unique(cells)
    tags, coordinates, _ = model.mesh.getNodes()
    ranks = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[ranks[np.searchsorted(tags[ranks], used)]]
    if np.ptp(points[:, 2]) > ON_LINE * np.ptp(points):
        raise UnusableError("is a surface in 3d; the section must lie in the x-y plane")
    lines: dict[Side, list[Integers]] = {}
    for _, group in model.getPhysicalGroups(1):
        if side := _NAMES.get(model.getPhysicalName(1, group).strip().lower()):
            for entity in model.getEntitiesForPhysicalGroup(1, group):
                _, elements, nodes = model.mesh.getElements(1, entity)
                for of_kind, flat in zip(elements, nodes, strict=True):
                    ends = flat.reshape(len(of_kind), -1)[:, :2]
                    lines.setdefault(side, []).append(np.searchsorted(used, ends))
    named = {side: np.concatenate(parts) for side, parts in lines.items()}
    return Contents(geometry, points[:, :2], np.searchsorted(used, cells), named)
