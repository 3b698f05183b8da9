"""The modes of a symmetric specimen that would make it lopsided, from the mesh of one half.

Their mirror image is their negative. So at Z = 0 they move along the axis, and change nothing else.
They keep the volume of a fluid, and do no work against a force on the ends.
"""

import numpy as np

from fesurf.fe.assembly import AXIAL, Assembler
from fesurf.fe.meshes import Slab
from fesurf.fe.points import batches
from fesurf.fe.skeleton import Skeleton
from fesurf.fe.stiffness import Part


class OddModes:
    """Those of meshes of one topology. All processes must make the same calls."""

    def __init__(self, assembler: Assembler, slab: Slab) -> None:
        held = [assembler.held_by(slab, s) for s in assembler.supports if s.side != "center"]
        others = (field for field in range(len(assembler.cells)) if field != AXIAL)
        held += [assembler.on_side(slab, "center", field) for field in others]
        self._assembler = assembler
        outer = assembler.interiors.outer
        self._skeleton = Skeleton(assembler, outer, np.concatenate(held, axis=None))

    def unstable(self) -> int:
        """How many are, in the state of the latest Jacobian."""
        self._skeleton.clear()
        cells = self._assembler.kept_cells
        for some in batches(np.arange(len(cells))):
            self._skeleton.add(Part(some, cells[some]))
        self._skeleton.finish()
        return self._assembler.unstable_modes(self._skeleton)

    def destroy(self) -> None:
        """Free PETSc's objects."""
        self._skeleton.destroy()
