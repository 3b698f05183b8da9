"""Condensing the mesh of a half wave to its two faces and its free surfaces."""

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.bloch_waves import BlochWaves, Faces
from fesurf.fe.interiors import Interiors
from fesurf.fe.meshes import Slab
from fesurf.fe.numbering import HELD
from fesurf.numerics.condensation import Block, Dissection, Front
from fesurf.specimen.boundary import Side

FACES: tuple[Side, Side] = ("center", "end")


class HalfWave:
    """The plan for meshes of one topology. All processes must make the same calls.

    `axial` is that field of the unknowns, and `weights` are those of the surfaces.
    """

    def __init__(self, interiors: Interiors, slab: Slab, axial: int, weights: Floats) -> None:
        assert slab.radial is not None
        self._interiors, self._numbering = interiors, interiors.numbering
        at_center, at_end = (self._on_face(slab, side) for side in FACES)
        on_face, field = at_center | at_end, self._everywhere(self._numbering.field)
        is_kept = on_face | (self._everywhere(weights) > 0)
        is_pressure = field == interiors.pressure
        uses = self._everywhere(self._numbering.summed(interiors.outer)).astype(int)
        self._inner_pressures = int(np.sum(is_pressure & ~on_face & (uses > 0)))

        # Each process condenses its own columns, and then all join what is left of them.
        grid = np.arange(len(slab.cells)).reshape(-1, len(slab.radial) - 1)
        of_cells = self._numbering.numbers[interiors.outer]
        self._own = Dissection(grid, of_cells, is_kept, uses) if grid.size else None
        lists = self._numbering.team.gather(self._own.unknowns if self._own else None)
        self._joint = Front([each for each in lists if each is not None], lambda i: ~is_kept[i])

        kept = self._joint.unknowns
        self._surfaces_first = np.argsort(on_face[kept], kind="stable")
        self._surfaces, self._faces = kept[~on_face[kept]], kept[on_face[kept]]
        self._roles = at_end[self._faces], field[self._faces] == axial, is_pressure[self._faces]

    def _everywhere(self, vector: np.ndarray) -> np.ndarray:
        return np.concatenate(self._numbering.team.gather(vector))

    def _on_face(self, slab: Slab, side: Side) -> np.ndarray:
        numbering = self._numbering
        dofs = [numbering.on_side(slab, side, field) for field in range(len(numbering.cells))]
        return self._everywhere(numbering.summed(np.concatenate(dofs, axis=None)) > 0)

    def waves(
        self,
        matrices: Floats,
        held: Floats,
        weights: Floats,
        phases: Floats,
        pinned: Floats | None = None,
    ) -> BlochWaves:
        """Those of the matrices that the interiors have last left of this process's cells.

        The unknowns with a value in `held` have a support other than the faces'.
        """
        cells, places = np.nonzero(self._numbering.with_shared(held)[self._interiors.outer])
        matrices[cells, places, places] = HELD
        weights = self._everywhere(weights)
        is_pinned = self._everywhere(np.zeros_like(held) if pinned is None else pinned) > 0
        faces = Faces(*self._roles, weights[self._faces], is_pinned[self._faces])
        return BlochWaves(self._condensed(matrices), weights[self._surfaces], faces, phases)

    def _condensed(self, matrices: Floats) -> Block:
        team, own, order = self._numbering.team, self._own, self._surfaces_first
        blocks = team.gather(team.each(lambda: own.condensed(matrices) if own else None))
        matrix, negative = self._joint.condensed([each for each in blocks if each is not None])
        unstable = negative - self._inner_pressures + self._interiors.unstable
        return Block(matrix[order][:, order], unstable)
