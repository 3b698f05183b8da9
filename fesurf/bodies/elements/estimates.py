"""The error of each output, cell by cell, by the dual-weighted residual method.

The error of an output is the second variation between the error of the solution and that of the
output's adjoint solution. Each of those errors is taken as the part that elements of a degree less
could not hold. That needs no second discretization, and errs on the safe side.

In 3d that much caution would cost too many unknowns. There the solution relaxes in those elements,
and their error is extrapolated by one degree.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.columns import Output
from fesurf.bodies.elements.corrector import Condition
from fesurf.bodies.elements.equations import Border, Unknowns
from fesurf.errors import BreakdownError

_OF_RANGE = 0.01  # a parameter near zero has its error measured against this share of its range
_LEAST_SHARE, _AT_CORNERS = 0.1, 0.5  # of a cell's error with a degree less


class Estimate(NamedTuple):
    """The largest relative error of any output, and this process's cells' shares of it."""

    error: float
    cells: Floats


class Estimator:
    """Estimates the errors of an equilibrium that a `condition` picks on its branch."""

    def __init__(
        self, at: Unknowns, border: Border, outputs: Sequence[Output], condition: Condition
    ) -> None:
        self._border, self._layout = border, border.equations.layout
        self._total, tangent = border.equations.comm.total, border.tangent
        self._unresolved_forces = border.stiffness.unresolved_forces
        self.forces = self._unresolved_forces(at.fields)
        self._along = self._total(float(condition.row @ tangent.fields)) + condition.slope
        loads = [(o.by_fields, o.by_multipliers) for o in outputs if o.by_fields is not None]
        of_condition, *adjoints = border.solve_each([(condition.row, 0.0), *loads])
        self._of_parameter, ramp = -of_condition.fields / self._along, border.equations.ramp
        size = max(abs(ramp.value(at.parameter) / ramp.span), _OF_RANGE)
        self._errors = [self._layout.unresolved_work(self._of_parameter, self.forces) / size]
        self._rates = [1 / size]
        measured = (output for output in outputs if output.by_fields is not None)
        for output, adjoint in zip(measured, adjoints, strict=True):
            rate = output.rate(tangent, border.equations.comm)
            test = adjoint.fields - output.test + rate * self._of_parameter
            work = self._layout.unresolved_work(test, self.forces)
            if output.shared is not None:
                work += self._layout.by_cells(self._layout.space.with_ghosts(output.shared))
            self._errors.append(work / output.size)
            self._rates.append(abs(rate) / output.size)

    def of_eigenvalue(self, mode: Floats) -> Floats:
        """Return, by cell, the error of the eigenvalue of a mode whose mean square is 1."""
        return self._layout.unresolved_work(mode, self._unresolved_forces(mode))

    def of_slope(self) -> Floats:
        """Return, by cell, the error of the parameter's rate by the arclength across the plane."""
        tangent = self._border.tangent.fields / self._along
        return self._layout.unresolved_work(self._of_parameter, self._unresolved_forces(tangent))

    def of_parameter(self) -> float:
        """Return the error of the parameter alone."""
        return float(self._total(self.extrapolated(self._errors[0]).sum()))

    def extrapolated(self, errors: Floats) -> Floats:
        """Return relative errors by cell for the elements in use, given those of a degree less.

        In 3d each degree is taken to gain the same factor, from the error 1 at the degree 0. It
        gains little where the solution is singular.
        """
        if (layout := self._layout).body.mesh.dim == 2:
            return errors
        gain = np.max(self._total(errors.sum(axis=-1))) ** (1 / (layout.cell.degree - 1))
        return np.asarray(
            errors * np.clip(gain, np.where(layout.at_corner, _AT_CORNERS, _LEAST_SHARE), 1)
        )

    def estimate(self, misplacement: Floats | float = 0.0, distance: float = 0.0) -> Estimate:
        """Return the estimate of a point that may lie elsewhere along the branch.

        The cells contribute a `misplacement` to that arclength, and its search a `distance`.
        """
        rates = np.array(self._rates) / abs(self._along)
        errors = self.extrapolated(np.array(self._errors) + rates[:, None] * misplacement)
        error, cells = float(self._total(errors.sum(axis=1)).max()), errors.max(axis=0)
        if not math.isfinite(error):
            raise BreakdownError("the error estimate is not finite")
        return Estimate(
            error + rates.max() * distance, cells * error / (self._total(cells.sum()) or 1.0)
        )
