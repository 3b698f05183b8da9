"""The cells and named boundaries in gmsh's .msh files."""

import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.case.text import decode
from fesurf.errors import SolverError, UnusableError
from fesurf.mesh.cells import ReferenceCell, Shape, reference_cell
from fesurf.mesh.gmsh_entities import with_an_entity_for_each_group
from fesurf.scripts import Script
from fesurf.specimen.boundary import Side

_NAMES: dict[str, Side] = {"axis": "axis", "inner": "inner", "surface": "outer", "outer": "outer"}
_NAMES |= {"center": "center", "centre": "center", "symmetry": "center", "end": "end"}
# gmsh's numbers for the cells of first and second order
_CELLS: dict[int, tuple[Shape, int]] = {
    2: ("triangle", 1),
    9: ("triangle", 2),
    3: ("quadrilateral", 1),
    10: ("quadrilateral", 2),
}
_TEXT_HEADER = re.compile(rb"\s*\$MeshFormat\s+\S+\s+0\s")  # after the version, 1 means binary
ON_LINE = 1e-7  # of the radius: coordinates in a text file are rounded


@dataclass(frozen=True)
class Contents:
    """A 2d mesh as the file gives it."""

    geometry: ReferenceCell
    points: Floats
    cells: Integers
    named: dict[Side, Integers]  # the two ends of each line of a physical group


def load(content: bytes, path: Path) -> Contents:
    """Return the meridian section of a cylinder in the bytes of a file."""
    return _contents(arrays_of(content, path))


def arrays_of(content: bytes, path: Path) -> dict[str, np.ndarray]:
    """Return what `gmsh_script` finds in the bytes of a file."""
    if b"$\0M\0e\0s\0h" in content[:20] or content[3:14] == b"$MeshFormat":
        content = decode(content, path).encode()  # a text mesh that an editor has saved again
    if content.startswith(b'(1 "meshio'):
        raise UnusableError('is in the format of ANSYS; give meshio file_format="gmsh22"')
    # gmsh would run any other file as a script.
    if not content.lstrip().startswith(b"$MeshFormat"):
        raise UnusableError("is not a .msh file of version 2.2 or 4.1")
    if _TEXT_HEADER.match(content):  # gmsh does not take a carriage return for the end of a line
        content = re.sub(rb"\r\n?", b"\n", content)
    content = with_an_entity_for_each_group(_with_utf8_names(content.lstrip()))
    # Alone in a folder, the file has no options file beside it that gmsh would run.
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "section.msh").write_bytes(content)
        try:
            Script(Path(__file__).with_name("gmsh_script.py"), Path(name)).finish()
        except SolverError as error:
            raise UnusableError(f"is damaged: {error}") from None
        with np.load(Path(name) / "section.npz", allow_pickle=False) as arrays:
            found = dict(arrays)
    if "import_error" in found:
        raise UnusableError(f"cannot be read, since gmsh does not load: {found['import_error']}")
    return found


def cell_types(arrays: Mapping[str, np.ndarray]) -> list[int]:
    """Return gmsh's numbers for the kinds of cell, of which there must be one."""
    kinds = [int(name.split()[1]) for name in arrays if name.startswith("cells")]
    if not kinds:
        raise UnusableError("has no 2d cells; if it has physical curves, add a physical surface")
    return kinds


def _with_utf8_names(content: bytes) -> bytes:
    """Recode the physical names as UTF-8, since Windows may have saved them otherwise."""
    start, end = content.find(b"$PhysicalNames"), content.find(b"$EndPhysicalNames")
    if not 0 <= start < end:
        return content
    return content[:start] + content[start:end].decode(errors="replace").encode() + content[end:]


def _contents(arrays: Mapping[str, np.ndarray]) -> Contents:
    if len(arrays["solids"]):
        raise UnusableError("is a 3d mesh; give the 2d meridian section")
    kinds = cell_types(arrays)
    if len(kinds) > 1 or kinds[0] not in _CELLS:
        raise UnusableError(
            "must have only triangles (3 or 6 nodes) or only quadrilaterals (4 or 9 nodes)"
        )
    geometry = reference_cell(*_CELLS[kinds[0]])
    local = arrays[f"nodes {kinds[0]}"].reshape(-1, 2)
    local = (local + 1) / 2 if geometry.shape == "quadrilateral" else local
    order = np.linalg.norm(geometry.nodes[:, None] - local, axis=2).argmin(axis=1)
    cells = arrays[f"cells {kinds[0]}"].reshape(-1, len(order))[:, order]
    # Format 2.2 repeats a cell for each physical group that it is in.
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    used = np.unique(cells)
    tags, coordinates = arrays["tags"], arrays["coordinates"]
    ranks = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[ranks[np.searchsorted(tags[ranks], used)]]
    if not np.all(np.isfinite(points)):
        raise UnusableError("is damaged: a node has no finite place")
    if np.ptp(points[:, 2]) > ON_LINE * np.ptp(points):
        raise UnusableError("is a surface in 3d; the section must lie in the x-y plane")
    lines: dict[Side, list[Integers]] = {}
    for index, name in enumerate(arrays["names"]):
        if arrays["groups"][index, 0] == 1 and (side := _NAMES.get(name.strip().lower())):
            lines.setdefault(side, []).append(np.searchsorted(used, arrays[f"group {index}"]))
    named = {side: np.concatenate(parts) for side, parts in lines.items()}
    return Contents(geometry, points[:, :2], np.searchsorted(used, cells), named)
