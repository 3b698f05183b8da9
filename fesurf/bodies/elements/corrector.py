"""The corrector of a body: SNES on its equations, with as few factorizations as will do."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fesurf.arrays import Floats
from fesurf.bodies.elements.equations import BodyEquations, Border, Stiffness, Unknowns
from fesurf.errors import BreakdownError, Failure, fails_on_breakdown
from fesurf.solvers.factorization import own_rows

_MAX_FACTORIZATIONS = 8  # in one correction; beyond that a shorter step is cheaper
_STALL = 100  # over the tolerance: where soft modes amplify rounding, no solve does better
_SETBACKS = 1  # Newton's steps that may grow, as when a rotation first changes the volume
# A step that is larger than the solution, and so many times the least, has diverged. The stiffness
# after it would be so badly scaled that its factorization could take minutes.
_DIVERGED = 100


class Condition(NamedTuple):
    """The equation that picks a point of the branch: `row` · fields + `slope` t = `offset`."""

    row: Floats
    slope: float
    offset: float


@fails_on_breakdown
def corrected(
    guess: Unknowns, border: Border, condition: Condition, tolerance: float, modulus: float = 0.0
) -> tuple[Unknowns, Border] | Failure:
    """Return the equilibrium near a guess, and the last factorization on the way there.

    The `border` is that at the guess, or at a state nearby. The modes that it holds keep the
    amplitudes that they have in the guess. A time step adds a `modulus` to the body's own.
    """
    equations, at = border.equations, guess
    targets = equations.comm.total(border.rows @ at.fields)
    targets[: len(equations.rigid_rows)] = 0.0
    previous, setbacks, newton = math.inf, 0, equations.newton(border.multipliers + 1)
    shortest = math.inf
    for _ in range(_MAX_FACTORIZATIONS):
        is_fresh = border.stiffness.at is at
        step = _BodyCorrection(border, at, targets, condition, modulus)
        change, first, least = newton.solve(step, tolerance)
        if least < tolerance or (is_fresh and first < _STALL * tolerance):
            return step.iterate(change), step.border
        setbacks += is_fresh and first > previous
        shortest = min(shortest, first)
        has_diverged = is_fresh and first > max(1.0, _DIVERGED * shortest)
        if not math.isfinite(first) or has_diverged or setbacks > _SETBACKS:
            break
        if is_fresh or least < first:
            at = step.iterate(change)
        previous = first if is_fresh else previous
        border = Border(Stiffness(equations, at), list(border.held))
    return Failure("the corrector does not converge")


@dataclass
class _BodyCorrection:
    """The equations that SNES solves, for the change from an `origin`.

    The norm of that change is the root mean square of the relative errors. The last process has
    the scalars, after its part of the fields. The part of a change that the supports forbid has the
    equation that it is zero.
    """

    border: Border
    origin: Unknowns
    targets: Floats
    condition: Condition
    added_modulus: float

    @property
    def _equations(self) -> BodyEquations:
        return self.border.equations

    @cached_property
    def _units(self) -> Floats:
        equations, comm = self._equations, self._equations.comm
        sizes = equations.sizes(self.origin, self.added_modulus)
        stress = max(comm.gather(sizes[equations.space.is_multiplier].max(initial=0.0)))
        force = equations.force_scale * stress / equations.body.moduli.min()
        of_constraints = force / comm.total(np.abs(self.border.rows).sum(axis=1))
        multipliers = np.append(np.full(len(equations.sealed), stress), of_constraints)
        return self._joined(sizes * math.sqrt(equations.space.total), multipliers, 1.0)

    def _joined(self, fields: Floats, multipliers: Floats, parameter: float) -> Floats:
        is_last = self._equations.comm.rank == self._equations.comm.size - 1
        return np.concatenate([fields, multipliers, [parameter]]) if is_last else fields

    def _parted(self, vector: Floats) -> Unknowns:
        size = self._equations.space.size
        scalars = self._equations.comm.gather(vector[size:])[-1]
        return Unknowns(vector[:size], scalars[:-1], scalars[-1])

    def iterate(self, x: Floats) -> Unknowns:
        """Return the unknowns after a change."""
        return self._equations.imposed(self.origin.plus(self._parted(self._units * x)))

    def residual(self, x: Floats) -> Floats | None:
        equations, at, (row, slope, offset) = self._equations, self.iterate(x), self.condition
        forces, defects = equations.residual(at, self.border.rows, self.targets)
        change = self._parted(self._units * x).fields
        distance = equations.comm.total(float(row @ at.fields + 0 * forces.sum()))
        distance += slope * at.parameter
        if not math.isfinite(distance + defects.sum()):
            return None
        fields = equations.admissible(forces) + (change - equations.admissible(change))
        return self._joined(fields, defects, distance - offset)

    def linearize(self, x: Floats) -> bool:
        try:
            self.border = Border(
                Stiffness(self._equations, self.iterate(x)), list(self.border.held)
            )
        except BreakdownError:
            return False
        return True

    def solve(self, residual: Floats) -> Floats:
        equations, (row, slope, _) = self._equations, self.condition
        fields, defects, distance = self._parted(residual)
        forces, tangent = equations.admissible(fields), self.border.tangent
        change = self.border.solve(forces, defects)
        moved, rate = equations.comm.total(np.array([row @ change.fields, row @ tangent.fields]))
        change = change.plus(tangent, (distance - moved) / (slope + rate))
        allowed = equations.admissible(change.fields)
        return self._joined(allowed + (fields - forces), *change[1:]) / self._units

    def jacobian(self) -> sparse.csr_array:
        equations, (row, slope, _) = self._equations, self.condition
        comm, (forces, defects) = equations.comm, self.border.by_parameter

        def whole(rows: Floats) -> sparse.csr_array:
            return sparse.csr_array(np.hstack(comm.gather(np.atleast_2d(rows))))

        ties, free = whole(equations.ties), whole(1.0 - equations.is_held).toarray()[0]
        allow = sparse.diags_array(free) + ties.T @ (ties / ties.sum(axis=1)[:, None])
        stiffness = sparse.vstack(comm.gather(own_rows(equations.matrix)))
        rows = whole(self.border.multiplier_rows) @ allow
        slope += comm.total(float(row @ equations.lift(equations.ramp.rates)))
        within = allow @ stiffness @ allow + sparse.eye_array(len(free)) - allow
        blocks = [
            [within, rows.T, allow @ whole(forces).T],
            [rows, None, defects[:, None]],
            [whole(row) @ allow, None, np.array([[slope]])],
        ]
        units = comm.gather(self._units)
        matrix = sparse.block_array(blocks, format="csr") @ sparse.diags_array(
            np.concatenate(units)
        )
        first = sum(map(len, units[: comm.rank]))
        own = sparse.csr_array(matrix[first : first + len(self._units)])
        own.sort_indices()
        return own
