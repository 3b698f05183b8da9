"""The corrector: SNES on the equations of a system, with as few factorizations as will do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fesurf.arrays import Floats
from fesurf.continuation import Plane
from fesurf.equilibrium.constraints import Defects
from fesurf.errors import BreakdownError, Failure, fails_on_breakdown
from fesurf.fe.linearization import Iterate, Linearization
from fesurf.fe.states import State
from fesurf.fe.system import System
from fesurf.specimen import ScalarUnknowns

_MAX_FACTORIZATIONS = 5  # in one correction; beyond that a shorter step is cheaper
_STALL = 100  # over the tolerance: where neutral modes amplify rounding, no solve does better
_REACH = 0.03  # a factorization at a state this near serves a corrector as well as a new one
_CLOSE = 1e-3  # an error after which a residual may be nothing but rounding


@fails_on_breakdown
def corrected(
    system: System, guess: State, plane: Plane, tolerance: float
) -> tuple[ScalarUnknowns, Floats] | Failure:
    """Return the scalar unknowns and the values of the equilibrium on `plane`."""
    at, sizes = system.placed(guess), system.sizes(guess)
    kept = system.reusable(at, sizes, _REACH) if system.newton.is_lagged else None
    of_scalars = system.scalar_sizes(at.scalars).array if system.is_last else np.zeros(0)
    units = np.append(sizes * math.sqrt(system.space.total), of_scalars)
    previous = math.inf  # the first step from the last fresh factorization
    for _ in range(_MAX_FACTORIZATIONS):
        is_fresh = kept is None
        equations = _Correction(system, kept or system.factorize(at), at, plane, units)
        noise = system.noise(guess.scalars) if previous < _CLOSE else 0.0
        change, first, least = system.newton.solve(equations, tolerance, noise)
        contracts = first < min(0.5, 2 * previous + _STALL * tolerance)
        if is_fresh and least > tolerance and not contracts:
            break
        if is_fresh or least < first or least < tolerance:
            at = equations.iterate(change)
        if least < tolerance or (is_fresh and first < _STALL * tolerance):
            return at.scalars, system.layout.by_cell(at.unknowns)
        kept, previous = None, first if is_fresh else previous
    return Failure("the corrector does not converge")


@dataclass
class _Correction:
    """The equations that SNES solves, for the change from an `origin` in some `units`.

    The norm of that change is the root mean square of the relative errors. The last process has
    the scalar unknowns and their equations, after its part of the fields.
    """

    system: System
    linear: Linearization
    origin: Iterate
    plane: Plane
    units: Floats

    @cached_property
    def _size(self) -> int:
        return len(self.origin.unknowns)

    def _joined(self, fields: Floats, scalars: Sequence[float] | Floats) -> Floats:
        return np.concatenate([fields, scalars])[: len(self.units)]

    def _parted(self, vector: Floats) -> tuple[Floats, Floats]:
        return vector[: self._size], self.system.comm.gather(vector[self._size :])[-1]

    def iterate(self, x: Floats) -> Iterate:
        """Return the unknowns after a change."""
        fields, scalars = self._parted(self.units * x)
        return Iterate(
            self.origin.unknowns + fields, self.origin.scalars + ScalarUnknowns(*scalars)
        )

    def residual(self, x: Floats) -> Floats | None:
        (unknowns, scalars), is_held = self.iterate(x), self.system.problem.is_held
        at = Iterate(unknowns * ~is_held, scalars)
        if (found := self.system.equations(at, self.plane)) is None:
            return None
        return self._joined(found[0] + unknowns * is_held, found[1])

    def linearize(self, x: Floats) -> bool:
        try:
            self.linear = self.system.factorize(self.iterate(x))
        except BreakdownError:
            return False
        return True

    def solve(self, residual: Floats) -> Floats:
        fields, scalars = self._parted(residual)
        change, shift = self.linear.bordered.correction(fields, Defects(*scalars), self.plane)
        return self._joined(change, shift.array) / self.units

    def jacobian(self) -> sparse.csr_array:
        units = np.concatenate(self.system.comm.gather(self.units))
        return sparse.csr_array(self.system.jacobian(self.linear, self.plane) * units)
