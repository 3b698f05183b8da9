"""One implicit step in time, on meshes of one topology.

Viscosity and inertia add their forces to the residual of the energy. A velocity here is the whole
one, ė Z + ẇ and u̇, so it does not vanish at the supports.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fesurf.arrays import Floats
from fesurf.continuation import Plane
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.constraints import Constraints, Defects
from fesurf.fe.linearization import Iterate, Linearization
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.fe.system import System
from fesurf.mechanics.problem import RatePotential
from fesurf.mechanics.terms.rates import KineticEnergy, ViscousDissipation
from fesurf.mesh.tagging import BULK
from fesurf.parallel import Communicator
from fesurf.specimen import ScalarUnknowns
from fesurf.specimen.scalars import EACH_SCALAR

_ALIKE = 1.3  # the ratio of two steps that may share a factorization


class RateError(NamedTuple):
    """What an error in the velocity of a step does to its loads and its energies."""

    loads: ScalarUnknowns
    kinetic: float
    power: float


class _Differences(NamedTuple):
    """How the velocity and the acceleration follow from a new state, in this process's vectors."""

    lead: float
    last: Iterate
    velocity: Floats  # of the last state
    drift: Floats  # the velocity if the new state were the last
    lag: Floats  # the acceleration if the new velocity were the last


class MovingSystem(System):
    """The equations of a step, once `begin` has said how rates are taken.

    How the shape changes the viscous stress is not symmetric, and is as small as the strain in one
    step. So the `jacobian` has that part, but the factorization leaves it out.
    """

    def __init__(self, comm: Communicator, constraints: Constraints, state: State) -> None:
        super().__init__(comm, constraints, state)
        assert self.specimen.dynamics is not None
        self._dynamics = dynamics = self.specimen.dynamics
        viscous = ViscousDissipation(on=BULK, viscosity=dynamics.viscosity)
        inertial = KineticEnergy(on=BULK, density=dynamics.density)
        self._damping = RatePotential(self.problem, {BULK: viscous} if dynamics.viscosity else {})
        self._mass = RatePotential(self.problem, {BULK: inertial} if dynamics.density else {})
        self._factorized_lead = 0.0

    def begin(self, last: State, velocity: Floats, lead: float, drift: Floats, lag: Floats) -> None:
        """Set the step from the `last` state, with the `_Differences` by cell and node."""
        vectors = map(self.layout.vector, (velocity, drift, lag))
        self._step = _Differences(lead, self.placed(last), *vectors)
        if not 1 / _ALIKE < self._factorized_lead / lead < _ALIKE:
            self._kept = None

    def load(self, at: Iterate) -> None:
        super().load(at)
        step = self._step
        longer = at.scalars.stretch - step.last.scalars.stretch
        moved = at.unknowns - step.last.unknowns + longer * self._stretching
        self._velocity = step.lead * moved + step.drift
        self._acceleration = step.lead * (self._velocity - step.velocity) + step.lag

    def _resistance(self, velocity: Floats, acceleration: Floats) -> Floats:
        return self._damping.gradient(velocity) + self._mass.gradient(acceleration)

    def _forces(self) -> Floats:
        return super()._forces() + self._resistance(self._velocity, self._acceleration)

    def _assemble_stiffness(self) -> None:
        super()._assemble_stiffness()
        lead = self._factorized_lead = self._step.lead
        self._damping.add_matrix(self.stiffness, lead)
        self._mass.add_matrix(self.stiffness, lead**2)

    def jacobian(self, linear: Linearization, plane: Plane) -> sparse.csr_array:
        self.load(linear.at)
        is_free, stretching = (
            np.concatenate(self.comm.gather(each))
            for each in (1.0 - self.problem.is_held, self._stretching)
        )
        by_scalars = np.outer(stretching, EACH_SCALAR["stretch"].array)
        moves = sparse.hstack([sparse.diags_array(is_free), by_scalars])
        forces = self._damping.geometric_stiffness(self._velocity) @ moves
        on_ends = self.comm.total(self._stretching @ forces) / self._stress_work
        border = np.outer(Defects(force=1.0), on_ends)[: len(EACH_SCALAR) * self.is_last]
        free_rows = sparse.diags_array(1.0 - self.problem.is_held) @ forces
        return super().jacobian(linear, plane) + sparse.vstack([free_rows, border], "csr")

    @property
    def least_stress(self) -> float:
        """In a short step, an error of position is one of so much stress."""
        lead, dynamics = self._step.lead, self._dynamics
        return lead * dynamics.viscosity + (lead * self._axial_size) ** 2 * dynamics.density

    @property
    def _linear(self) -> Bordered:
        assert self._kept is not None
        return self._kept.bordered

    @property
    def outruns_a_wave(self) -> bool:
        """Whether the latest step is so long that it would damp a wave which really grows."""
        return self._linear.unstable > 0

    def rates(self, state: State) -> tuple[Floats, float, float]:
        """Return the velocity by cell, the kinetic energy and the power lost, after a step."""
        self.load(self.placed(state))
        velocity = self._velocity
        self._momentum, self._drag = self._mass.gradient(velocity), self._damping.gradient(velocity)
        kinetic, power = self.comm.total(np.array([self._momentum / 2, self._drag]) @ velocity)
        return self.layout.by_cell(velocity)[..., DISPLACEMENT], kinetic, power

    def _response(self, forces: Floats, fluid: float = 0.0) -> tuple[Floats, ScalarUnknowns]:
        """Return the change that some forces and an excess of fluid cause within the step."""
        linear, (residual, on_ends, _) = self._linear, self._split(forces)
        plane = Plane.at_parameter(0.0, linear.constraints.axes + len(self._observables))
        return linear.correction(residual, Defects(on_ends, fluid), plane)

    def lasting(self, move: Floats) -> Floats:
        """Return, by cell, what the step would leave of a `move` of the latest state.

        That is nothing which breaks a constraint, or which relaxes at once.
        """
        velocity = self._step.lead * self.layout.vector(move)
        change, scalars = self._response(self._resistance(velocity, self._step.lead * velocity))
        return self.layout.by_cell(change + scalars.stretch * self._stretching)[..., DISPLACEMENT]

    def rate_error(self, move: Floats) -> RateError:
        """Return the effect of the velocity that a `move` adds to the latest state.

        A given stretch or volume fixes where the body is, so there the whole error is this one.
        """
        velocity = self._step.lead * self.layout.vector(move)
        _, loads = self._response(self._damping.gradient(velocity))
        kinetic, power = self.comm.total(np.array([self._momentum, 2 * self._drag]) @ velocity)
        return RateError(loads, kinetic, power)

    def reactions(self, state: State, acceleration: Floats) -> tuple[ScalarUnknowns, Floats]:
        """Return the latest state with the loads and pressure for a better `acceleration`."""
        excess = self.layout.vector(acceleration) - self._acceleration
        change, shift = self._response(self._mass.gradient(excess))
        loads = ScalarUnknowns(stress=shift.stress, pressure=shift.pressure)
        pressure = self.layout.by_cell(change * self.space.is_multiplier)
        return state.scalars - loads, state.values - pressure

    def constrained(self, state: State) -> tuple[ScalarUnknowns, Floats]:
        """Return the nearest unknowns that keep the volumes, as a new mesh counts them."""
        at, is_constraint = self.placed(state), self.space.is_multiplier
        if self._kept is None:
            self.factorize(at)
        self.load(at)
        change, shift = self._response(
            self.problem.residual() * is_constraint, self._excess_volume()
        )
        scalars = at.scalars - replace(shift, stress=0.0, pressure=0.0)
        return scalars, self.layout.by_cell(at.unknowns - change * ~is_constraint)

    def potential_energy(self, state: State) -> float:
        """Return the energy that is stored, less the work that given forces would do from rest."""
        (unknowns, scalars), specimen = self.placed(state), self.specimen
        scalars = replace(
            scalars,
            stress=scalars.stress * specimen.load.is_force,
            pressure=scalars.pressure * specimen.fluid.is_force,
            volume=1.0,
        )
        self.meshed.load(unknowns, scalars)
        return self.problem.energy()
