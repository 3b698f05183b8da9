"""The sparse matrix among the unknowns that cells share, with its supports and its factors."""

import numpy as np
from petsc4py import PETSc

from fesurf.arrays import Floats, Integers
from fesurf.fe.numbering import Numbering
from fesurf.fe.solvers import Factorization
from fesurf.fe.stiffness import Part


class Skeleton:
    """That among the unknowns `of_cells`. The row of one that is `held` has only a diagonal of 1.

    All processes must make the same calls, but for `add`.
    """

    def __init__(self, numbering: Numbering, of_cells: Integers, held: Integers) -> None:
        self.of_cells, self.matrix = of_cells, numbering.symmetric_matrix(of_cells)
        self.unknowns = np.flatnonzero(numbering.summed(of_cells))  # this process's own
        self.is_held = numbering.with_shared(numbering.summed(held)) > 0
        self.fixed = np.flatnonzero(self.is_held[: numbering.size])
        self._is_alone = (of_cells < numbering.size).all(axis=1)  # it meets no other process
        # By cell, the local numbers, and the rows of this process. PETSc skips a negative one.
        self._rows, self._own_rows = (
            np.where(self.is_held[of_cells], -1, rows).astype(PETSc.IntType)
            for rows in (of_cells, np.searchsorted(self.unknowns, of_cells))
        )
        self._factorization = Factorization(self.matrix)

    def make_room_in_held_rows(self) -> None:
        """The first sum fixes which entries there are, so let that be one of zeros in all rows."""
        zeros = np.zeros((self.of_cells.shape[1],) * 2)
        for dofs in self.of_cells:
            self.matrix.setValuesLocal(dofs, dofs, zeros, True)
        self.matrix.assemble()

    def clear(self) -> None:
        """Begin a new sum."""
        self.matrix.zeroEntries()

    def add(self, part: Part) -> None:
        """Add the matrices of some cells, whose places are those in `of_cells`."""
        if not len(part.cells):
            return
        values = part.matrices.reshape(len(part.cells), -1)
        if self._is_alone[part.cells].all():  # PETSc then need not ask whose each entry is
            rows = self._own_rows[part.unknowns]
            self.matrix.getDiagonalBlock().setValuesRCV(rows, rows, values, True)
        else:
            rows = self._rows[part.unknowns]
            self.matrix.setValuesLocalRCV(rows, rows, values, True)

    def finish(self) -> None:
        """End the sum."""
        if len(fixed := self.fixed.astype(PETSc.IntType)[:, None]):
            self.matrix.setValuesLocalRCV(fixed, fixed, np.ones(fixed.shape), True)
        self.matrix.assemble()

    def factorize(self) -> int:
        """Factorize the sum, and return its number of negative eigenvalues."""
        return self._factorization.update()

    def solve(self, loads: Floats) -> Floats:
        """The response to a vector of all unknowns. It is 0 at those that are held, or not here."""
        response = np.zeros_like(loads)
        response[self.unknowns] = self._factorization.solve(loads[self.unknowns])
        response[self.fixed] = 0
        return response

    def destroy(self) -> None:
        """Free PETSc's objects."""
        self._factorization.destroy()
        self.matrix.destroy()
