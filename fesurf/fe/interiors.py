"""Static condensation: the unknowns inside a cell are eliminated before any sparse solve.

From degree 4 on they are over half of all, and small dense solves take them sooner than MUMPS.
"""

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.errors import BEYOND_LIMIT, StepError
from fesurf.fe.numbering import Numbering
from fesurf.fe.skeleton import Skeleton
from fesurf.fe.stiffness import Part


class Interiors:
    """Those of this process's cells; or none, unless they are `eliminated`.

    `pressure` is that field of the numbering. The unknowns that are left are `outer`, by cell.
    """

    def __init__(self, numbering: Numbering, pressure: int, eliminated: bool) -> None:
        self.numbering, self.pressure = numbering, pressure
        count, size = numbering.of_cells.shape
        fields = zip(numbering.starts, numbering.cells, strict=True)
        insides = (start + cell.interior for start, cell in fields)
        by_field = [inside if eliminated else inside[:0] for inside in insides]
        pressures = by_field.pop(pressure)
        self._inner = np.concatenate([*by_field, pressures])
        self._outer = np.setdiff1d(np.arange(size), self._inner)
        self._strains = len(self._inner) - len(pressures)  # how many are no multipliers
        self._dofs = numbering.of_cells[:, self._inner]
        self.outer: Integers = np.ascontiguousarray(numbering.of_cells[:, self._outer])
        # By cell: the response inside to each outer unknown, and then to each load inside.
        self._responses = np.empty((count, len(self._inner), size))
        self._unstable = np.zeros(count, dtype=int)

    @property
    def unstable(self) -> int:
        """How many modes are, within the cells of all processes."""
        return self.numbering.team.total(int(self._unstable.sum()))

    def condensed(self, part: Part) -> Part:
        """A part of the stiffness among the `outer` unknowns. A surface has no others."""
        if part.places is not None:
            return part._replace(places=np.searchsorted(self._outer, part.places))
        inner, outer = self._inner, self._outer
        own, coupling = (_block(part.matrices, inner, columns) for columns in (inner, outer))
        loads = np.concatenate([coupling, np.broadcast_to(np.eye(len(inner)), own.shape)], axis=2)
        if not np.isfinite(own).all():
            raise StepError(BEYOND_LIMIT)
        try:
            self._responses[part.cells] = responses = np.linalg.solve(own, loads)
        except np.linalg.LinAlgError:
            raise StepError("the linearized problem is singular") from None
        self._unstable[part.cells] = self._unstable_modes(own)
        left = _block(part.matrices, outer, outer)
        left -= coupling.mT @ responses[..., : len(outer)]
        return part._replace(matrices=left)

    def _unstable_modes(self, own: Floats) -> Integers | int:
        """By cell. There are none if even the modes that change the volume are stable."""
        try:
            np.linalg.cholesky(own[:, : self._strains, : self._strains])
        except np.linalg.LinAlgError:
            sizes = np.abs(own).max(axis=2, keepdims=True) ** -0.5
            negative = np.sum(np.linalg.eigvalsh(own * sizes * sizes.mT) < 0, axis=1)
            return np.asarray(negative - (len(self._inner) - self._strains))
        return 0

    def solve(self, skeleton: Skeleton, loads: Floats) -> Floats:
        """The response of all unknowns, given the factors among the outer ones."""
        within, outer = loads[self._dofs], len(self._outer)
        passed_on = (within[:, None] @ self._responses[..., :outer])[:, 0]
        response = skeleton.solve(loads - self.numbering.summed(self.outer, passed_on))
        causes = np.hstack([-self.numbering.with_shared(response)[self.outer], within])
        response[self._dofs] = (self._responses @ causes[..., None])[..., 0]
        return response


def _block(matrices: Floats, rows: Integers, columns: Integers) -> Floats:
    entries = matrices.shape[2] * rows[:, None] + columns
    return np.asarray(matrices.reshape(-1, matrices.shape[2] ** 2).take(entries, axis=1))
