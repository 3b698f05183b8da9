"""A symmetric matrix in PETSc that is summed from cells, and in which some unknowns are held."""

import numpy as np
from petsc4py import PETSc

from fesurf.arrays import Floats, Integers
from fesurf.fe.numbering import Numbering


class SupportedMatrix:
    """The row of an unknown that is `held` has only a 1 on the diagonal."""

    def __init__(self, numbering: Numbering, held: Integers) -> None:
        self.petsc = numbering.symmetric_matrix()
        self.is_held = numbering.with_shared(numbering.summed(held)) > 0
        self.fixed = np.flatnonzero(self.is_held[: numbering.size])
        self._dofs = dofs = numbering.of_cells
        self._rows = np.where(self.is_held[dofs], -1, dofs)  # PETSc skips a negative one

    def make_room_in_held_rows(self) -> None:
        """The first sum fixes which entries there are, so let that be one of zeros in all rows."""
        zeros = np.zeros((self._dofs.shape[1],) * 2)
        for dofs in self._dofs:
            self.petsc.setValuesLocal(dofs, dofs, zeros, True)
        self.petsc.assemble()

    def clear(self) -> None:
        """Begin a new sum."""
        self.petsc.zeroEntries()

    def add(self, matrices: Floats, where: Integers | slice | tuple[Integers, Integers]) -> None:
        """Add those of some cells. `where` picks their unknowns from an array by cell and place."""
        if len(rows := self._rows[where]):
            self.petsc.setValuesLocalRCV(rows, rows, matrices.reshape(len(rows), -1), True)

    def finish(self) -> None:
        """End the sum, on all processes at once."""
        if len(fixed := self.fixed.astype(PETSc.IntType)[:, None]):
            self.petsc.setValuesLocalRCV(fixed, fixed, np.ones(fixed.shape), True)
        self.petsc.assemble()
