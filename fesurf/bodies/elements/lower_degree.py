"""The elements of a degree less, in which the error estimate of a 3d body lets a field relax.

Mere interpolation in those elements would shear a thin wall and change its volume, and so overstate
their error a thousandfold.
"""

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.discretization import CellLayout, Discretization
from fesurf.mechanics.problem import CoarseVariation
from fesurf.mesh.cells import table
from fesurf.solvers.factorization import Factorization

_SHIFT = 1e-5  # of a cell's stiffness: it keeps the relaxation local, also where a mode is neutral


class LowerDegree:
    """A body's second variation on its mesh, a degree lower. All processes make each call."""

    def __init__(self, meshed: Discretization) -> None:
        self._variation, self._fine = CoarseVariation(meshed.problem), meshed.layout
        space = self._variation.space
        self._coarse = CellLayout(meshed.body, meshed.leaves, meshed.tagged, space)
        self._is_held = space.held(meshed.problem.supports)
        pairs = zip(self._coarse.field_cells, self._fine.field_cells, strict=True)
        self._tables = [table(*each)[0] for each in pairs]
        self._matrix, self._factors = space.symmetric_matrix(), Factorization()

    def factorize(self) -> None:
        """Take the state that the problem has now."""
        space, scales = self._variation.space, self._coarse.scales
        self._variation.assemble(self._matrix)
        shift = np.where(space.is_multiplier, -_SHIFT, _SHIFT)
        self._factors.update(self._matrix, self._is_held, scales, shift)

    def response(self, forces: Floats) -> Floats:
        """Return the response of these elements to forces, both as vectors of the body's own."""
        fine, coarse = self._fine, self._coarse
        shares = fine.space.with_ghosts(forces) / fine.counts
        loads = [shares[dofs] @ each for dofs, each in zip(fine.dofs, self._tables, strict=True)]
        load = coarse.space.summed(np.hstack(coarse.dofs), np.hstack(loads))
        moves, found = coarse.space.with_ghosts(self._factors.solve(load)), np.zeros_like(shares)
        for own, lower, each in zip(fine.dofs, coarse.dofs, self._tables, strict=True):
            found[own] = moves[lower] @ each.T
        return found[: len(forces)]

    def close(self) -> None:
        """Free PETSc's objects."""
        self._factors.close()
        self._matrix.destroy()
