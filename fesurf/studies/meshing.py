"""`fesurf mesh`: the one place where gmsh runs a user's script, and only because they ask it to."""

import logging
import os
from pathlib import Path

from fesurf.case.text import read_bytes
from fesurf.errors import InputError, SolverError
from fesurf.output import files
from fesurf.parallel import world
from fesurf.scripts import started

MAX_BYTES = 10_000_000
_SCRIPT = Path(__file__).parents[1] / "mesh" / "meshing_script.py"

_log = logging.getLogger(__name__)


def make_mesh(
    geometry: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    order: int = 3,
    overwrite: bool = False,
) -> Path:
    """Mesh a 2d or 3d geometry by gmsh, with curved cells.

    A coarse mesh is enough, since a study refines it. But no refinement improves its shape.

    Args:
        geometry: The .geo file, with a physical group for each name that a case will use.
        out: The .msh file to write.
        order: The order of the cells, from 1 to 3.
        overwrite: Whether to replace that file.

    Returns:
        The file that was written.

    Raises:
        InputError: If gmsh cannot mesh the geometry, or the file exists.
    """
    source, target = files.named(geometry, ".geo"), files.named(out, ".msh")

    def write() -> Path:
        read_bytes(source, MAX_BYTES)
        if order not in (1, 2, 3):
            raise InputError(f"--order {order}: expected 1, 2 or 3")
        if os.path.lexists(target) and not overwrite:
            raise InputError(f"{target}: already exists; give --overwrite, or another name")
        _log.info("meshing by gmsh")
        with started(_SCRIPT, str(source.resolve()), str(order)) as script:
            try:
                script.finish()
            except SolverError as error:
                raise InputError(f"{source}: gmsh cannot mesh it: {error}") from None
            with files.writing(target):
                target.parent.mkdir(parents=True, exist_ok=True)
            files.replace_file(target, (script.folder / "body.msh").read_bytes())
        return target

    return world().first(write)
