"""One implicit step in time of a body with viscosity and inertia, on one mesh."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.corrector import corrected
from fesurf.bodies.elements.equations import LEAST_STRAIN, Border, Stiffness, Unknowns
from fesurf.bodies.elements.model import BodyModel
from fesurf.bodies.setup.body import Body
from fesurf.case.definition import Dynamics
from fesurf.errors import Failure, InputError
from fesurf.mechanics.problem import RatePotential
from fesurf.mechanics.spaces import Matrix
from fesurf.mechanics.term import Term
from fesurf.mechanics.terms.rates import KineticEnergy, ViscousDissipation
from fesurf.numerics.rounding import snapped
from fesurf.numerics.time_steps import Difference

_ALIKE = 1.3  # the ratio of two steps that may share a factorization


class TimeLevel(NamedTuple):
    """The unknowns at one time, and the rate of their fields."""

    time: float
    at: Unknowns
    velocity: Floats


def densities(body: Body, dynamics: Dynamics) -> dict[str, float]:
    """Return the mass per reference volume of each patch that has inertia.

    There is inertia if [dynamics] has a density, or no viscosity. A material's own density then
    takes the place of that one.
    """
    found = {}
    for name, table, _ in body.patches if dynamics.density or not dynamics.viscosity else ():
        own, swelling = (
            body.beside_law(table, key, body.ramp.origin) for key in ("density", "swelling")
        )
        found[name] = (own or dynamics.density) * swelling**3
    return found


class BodyMotion:
    """The equations of a step, for `numerics.time_steps`. All processes make each call.

    Args:
        model: The finite elements, whose mesh must not change.
        dynamics: The viscosity, the density and the ramp.
        start: The unknowns at the time 0.
        tolerance: The error of a step, over the largest displacement since the start.
    """

    def __init__(
        self, model: BodyModel, dynamics: Dynamics, start: Unknowns, tolerance: float
    ) -> None:
        self._model, self._dynamics, self._start, self._tolerance = (
            model,
            dynamics,
            start,
            tolerance,
        )
        body, problem = model.body, model.meshed.problem
        viscous: dict[str, Term] = {
            patch.name: ViscousDissipation(on=patch.name, viscosity=dynamics.viscosity)
            for patch in (body.patches if dynamics.viscosity else ())
        }
        inertial: dict[str, Term] = {
            name: KineticEnergy(on=name, density=each)
            for name, each in densities(body, dynamics).items()
        }
        self._damping, self._mass = (
            RatePotential(problem, viscous),
            RatePotential(problem, inertial),
        )
        self.retardation = dynamics.viscosity / body.moduli.max() if inertial else math.inf
        self.border: Border | None = None
        self._factorized_lead = 0.0
        self._least_move = 10 * LEAST_STRAIN * body.mesh.extent

    def _velocity(self, fields: Floats) -> Floats:
        return np.asarray(self._lead * (fields - self._last.at.fields) + self._drift)

    def forces(self, fields: Floats) -> Floats:
        """Return the viscous and the inertial forces."""
        velocity = self._velocity(fields)
        acceleration = self._lead * (velocity - self._last.velocity) + self._lag
        return self._damping.gradient(velocity) + self._mass.gradient(acceleration)

    def add_matrix(self, matrix: Matrix) -> None:
        """Add their derivative, but for how the shape changes them, which is small in one step."""
        self._factorized_lead = self._lead
        self._damping.add_matrix(matrix, self._lead)
        self._mass.add_matrix(matrix, self._lead**2)

    def step(
        self, history: Sequence[TimeLevel], time: float, rate: Difference, guess: Floats
    ) -> TimeLevel | Failure:
        """Return the time level at a new time, from a `guess` by weights on the history."""
        model, equations, last, used = (
            self._model,
            self._model.equations,
            history[0],
            history[: len(rate.weights)],
        )
        self._lead, self._last, equations.resistance = rate.lead, last, self
        self._drift = rate.weights @ [level.at.fields - last.at.fields for level in used]
        self._lag = rate.weights @ [level.velocity - last.velocity for level in used]
        parameter = min(1.0, time / self._dynamics.ramp) if self._dynamics.ramp else 1.0
        at = equations.imposed(Unknowns(self._sum(history, guess), last.at.multipliers, parameter))
        border, self.border = self.border, None
        if border is None or not 1 / _ALIKE < self._factorized_lead / rate.lead < _ALIKE:
            border = Border(Stiffness(equations, at))
        condition = model.condition(model.at_parameter(parameter))
        # In a short step, an error of position is one of so much stress.
        stress = rate.lead * self._dynamics.viscosity + (
            rate.lead * model.body.mesh.extent
        ) ** 2 * max(densities(model.body, self._dynamics).values(), default=0.0)
        found = corrected(at, border, condition, max(1e-2 * self._tolerance, 1e-11), stress)
        if isinstance(found, Failure):
            return found
        at, self.border = found
        if self.border.unstable > 0:
            self.border = None
            return Failure("the step would damp a mode that really grows")
        return TimeLevel(time, at._replace(parameter=parameter), self._velocity(at.fields))

    @staticmethod
    def _sum(history: Sequence[TimeLevel], weights: Floats) -> Floats:
        return np.asarray(weights @ [level.at.fields for level in history[: len(weights)]])

    def distance(self, new: TimeLevel, history: Sequence[TimeLevel], weights: Floats) -> float:
        """Return how far a new time level lies from a weighted sum, over the tolerance."""
        size = max(
            self._least_move, self._model.equations.largest_move(new.at.fields - self._start.fields)
        )
        return self._model.equations.largest_move(new.at.fields - self._sum(history, weights)) / (
            size * self._tolerance
        )


def checked_motion(body: Body) -> list[str]:
    """Return warnings on a body's [dynamics]. InputError names a key that cannot jump."""
    dynamics, ramp = body.case.dynamics, body.ramp if body.case.loading else body.preloading()
    assert dynamics is not None
    sizes = [hold.key for hold in body.holds if not hold.is_force]
    sizes += [wall.key for wall in body.walls if wall.holds_volume]
    sizes += [
        f"{patch.table}.swelling" for patch in body.patches if not body.is_compressible(patch)
    ]
    if not dynamics.ramp and (jumps := [key for key in sizes if key in ramp.rates]):
        name = body.case.loading.vary if body.case.loading else jumps[0]
        raise InputError(f"dynamics.ramp: {name} cannot jump; give the time that its change takes")
    has_mass = any(body.beside_law(patch.table, "density", ramp.origin) for patch in body.patches)
    end, unit = dynamics.duration or 0.0, body.case.unit("dynamics.duration")
    warnings = [
        f"The report time {unit.show(t)} is past the end."
        for t in dynamics.report
        if snapped(t, [end]) > end
    ]
    if has_mass and not densities(body, dynamics):
        warnings.append(
            "This history has no inertia, since [dynamics] has a viscosity and no density."
        )
    return warnings
