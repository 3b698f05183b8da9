"""One implicit step in time, on meshes of one topology."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.frame import Defects, Frame
from fesurf.fe.assembly import PRESSURE
from fesurf.fe.motion.assembly import MovingAssembler, Step
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.fe.system import Iterate, System
from fesurf.numerics.continuation import Plane
from fesurf.specimen import Controls

_ALIKE = 1.3  # the ratio of two steps that may share a factorization


class RateError(NamedTuple):
    """What an error in the velocity of a step does to its loads and its energies."""

    loads: Controls
    kinetic: float
    power: float


class MovingSystem(System):
    """The corrector of an equilibrium solves it, once `begin` has said how rates are taken."""

    assembler: MovingAssembler
    _assembler_type = MovingAssembler
    _lead = 0.0  # of the step whose factorization is kept

    def begin(self, last: State, velocity: Floats, lead: float, drift: Floats, lag: Floats) -> None:
        """Set the step from the `last` state. `Step` says what the rest is; here it is by cell."""
        unknowns, controls = self._placed(last)
        vectors = map(self.assembler.whole_vector, (velocity, drift, lag))
        self.assembler.step = Step(lead, unknowns, controls.stretch, *vectors)
        if not 1 / _ALIKE < self._lead / lead < _ALIKE:
            self._kept = None

    def _factorize(self, frame: Frame, at: Iterate, guessing: bool) -> Bordered:
        self._lead = self.assembler.step.lead
        return super()._factorize(frame, at, guessing)

    @property
    def least_stress(self) -> float:
        """In a short step, an error of position is one of so much stress."""
        lead, dynamics = self.assembler.step.lead, self.specimen.dynamics
        assert dynamics is not None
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
        """At the end of the step: the velocity by cell, its kinetic energy, and the power lost."""
        assembler = self.assembler
        assembler.load(*self._placed(state), self.specimen.at(state.controls.parameter))
        velocity = assembler.velocity()
        self._momentum, self._drag = momentum, drag = tuple(
            assembler.forces(*pair) for pair in np.multiply.outer([[0, 1], [1, 0]], velocity)
        )
        kinetic, power = self.team.total(np.array([momentum / 2, drag]) @ velocity)
        return assembler.by_cell(velocity)[..., DISPLACEMENT], kinetic, power

    def _answer(
        self, residual: Floats, force: float, fluid: float = 0.0
    ) -> tuple[Floats, Controls]:
        """The change that some defects cause within the step, under the same loads."""
        linear = self._linear
        plane = Plane.at_parameter(0.0, linear.frame.axes + len(self._gauges))
        defects = Defects(2 * force / self._length, fluid, 0.0, 0.0, 0.0)
        return linear.correction(residual, defects, plane)

    def lasting(self, move: Floats) -> Floats:
        """What the step would leave of a `move` of the state last asked for its `rates`, by cell.

        That is nothing which breaks a constraint, or which relaxes at once.
        """
        assembler = self.assembler
        change, controls = self._answer(*assembler.resistance(assembler.whole_vector(move)))
        return assembler.by_cell(change + controls.stretch * assembler.heights)[..., DISPLACEMENT]

    def rate_error(self, move: Floats) -> RateError:
        """The effect of the velocity that a `move` adds to the state last asked for its `rates`.

        A given stretch or volume fixes where the body is, so there the whole error is this one.
        """
        assembler = self.assembler
        velocity = assembler.step.lead * assembler.whole_vector(move)
        _, loads = self._answer(*assembler.residual_of(velocity, 0 * velocity))
        kinetic, power = self.team.total(np.array([self._momentum, 2 * self._drag]) @ velocity)
        return RateError(loads, kinetic, power)

    def reactions(self, state: State, acceleration: Floats) -> tuple[Controls, Floats]:
        """The controls and values of the state last asked for its `rates`, with the loads and the
        pressure field that hold it to a more exact `acceleration`, by cell."""
        assembler = self.assembler
        excess = assembler.whole_vector(acceleration) - assembler.acceleration()
        change, shift = self._answer(*assembler.residual_of(0 * excess, excess))
        loads = Controls(stress=shift.stress, pressure=shift.pressure)
        pressure = assembler.by_cell(change * (assembler.field == PRESSURE))
        return state.controls - loads, state.values - pressure

    def constrained(self, frame: Frame, state: State) -> tuple[Controls, Floats]:
        """The nearest controls and values that keep the volumes, as a new mesh counts them."""
        at, assembler = self._placed(state), self.assembler
        if self._kept is None:
            self._factorize(frame, at, guessing=True)
        assembler.load(*at, self.specimen.at(at.controls.parameter))
        is_constraint = assembler.field == PRESSURE
        defects = assembler.static_residual() * is_constraint
        change, shift = self._answer(defects, 0.0, self._excess_volume(at.controls))
        controls = at.controls - replace(shift, stress=0.0, pressure=0.0)
        return controls, assembler.by_cell(at.unknowns - change * ~is_constraint)
