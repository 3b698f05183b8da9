"""The LDLᵀ factorization of a dense symmetric matrix, with its inertia."""

import numpy as np
from scipy.linalg import lapack

from fesurf.arrays import Floats
from fesurf.errors import BreakdownError

_WORKSPACE = 64  # for each row, with which LAPACK works in blocks


class SymmetricFactors:
    """The factors of a matrix, and its `response` to some columns of loads."""

    def __init__(self, matrix: Floats, loads: Floats | None = None) -> None:
        loads = np.zeros((len(matrix), 1)) if loads is None else loads
        self._factors, self._pivots, response, failure = lapack.dsysv(
            matrix.T, loads, lower=True, lwork=_WORKSPACE * len(matrix)
        )
        if failure:
            raise BreakdownError("the linearized problem is singular")
        self.response: Floats = response

    @property
    def negative(self) -> int:
        """The number of negative eigenvalues. Each 2 × 2 pivot of Bunch and Kaufman has one."""
        is_single = self._pivots > 0
        singles = np.count_nonzero(self._factors.diagonal()[is_single] < 0)
        return int(singles + np.count_nonzero(~is_single) // 2)

    def solve(self, loads: Floats) -> Floats:
        """Return the response to further loads."""
        return np.asarray(lapack.dsytrs(self._factors, self._pivots, loads, lower=True)[0])
