"""A mesh of any cells that stays as it is given, and its mirror image."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.meshing.base import Meshing, OnMesh
from fesurf.fe.states import State
from fesurf.mesh.local import LocalMesh, Recipe

_OWN, _IMAGES = slice(0, None, 2), slice(1, None, 2)  # among the cells of a mirrored mesh


class UnstructuredMeshing(Meshing):
    """Solves on the given half, or on that and its image."""

    given: LocalMesh

    def first_mesh(self) -> LocalMesh:
        return self.given

    def restored_mesh(self, edges: Recipe) -> LocalMesh:
        return self.given if edges == self.given.edges else self._whole

    def blended(self, states: Sequence[State], weights: Floats) -> OnMesh:
        return OnMesh(states[0].mesh, np.tensordot(weights, [state.values for state in states], 1))

    def reflected(self, state: State, copies: int) -> OnMesh:
        values = np.repeat(state.values, 2, axis=0)
        values[_IMAGES, :, state.axial_fields] *= -1
        return OnMesh(self._whole, values)

    def symmetric_part(self, state: State) -> OnMesh:
        images = state.values[_IMAGES].copy()
        images[:, :, state.axial_fields] *= -1
        return OnMesh(self.given, (state.values[_OWN] + images) / 2)

    @cached_property
    def _whole(self) -> LocalMesh:
        """The mesh in which each cell of the half is followed by its image."""
        half = self.given
        count = max(self.comm.gather(int(half.cells.max(initial=-1)))) + 1
        cells, points = np.repeat(half.cells, 2, axis=0), np.repeat(half.points, 2, axis=0)
        cells[_IMAGES] += count * (half.points[..., 0] > 0)
        points[_IMAGES, :, 0] *= -1
        own = {side: rows * np.array([2, 1]) for side, rows in half.sides.items()}
        sides = {side: np.vstack([rows, rows + np.array([1, 0])]) for side, rows in own.items()}
        return replace(
            half,
            topology=(half.topology, "mirrored"),
            total=2 * half.total,
            cells=cells,
            points=points,
            sides=sides | {"center": own["center"]},
            whole=True,
            singular=np.repeat(~half.regular, 2),
            recipe=[[-1.0, 1.0]],
            known={},
        )
