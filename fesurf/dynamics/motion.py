"""A model in motion, as the time steps see it: its time levels, steps and changes of mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.dynamics.system import MovingSystem
from fesurf.equilibrium.constraints import SMALL
from fesurf.errors import Failure
from fesurf.fe import validity
from fesurf.fe.corrector import corrected
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.mesh.local import LocalMesh, on_side
from fesurf.numerics import polynomials
from fesurf.numerics.time_steps import Difference, second_difference
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.supports import AXIAL, RADIAL

_STEP_SHARE = 0.1  # of the tolerance, for the error of one step
_LOAD_SHARE = 0.5  # of the tolerance, for a load, whose errors do not add up from step to step
_SOLVE_SHARE = 0.01  # of that, for the corrector, whose norm is a mean
_FULL_SIZE = 0.4  # an undulation from which errors count as they are
_TINY = 0.05  # of a radius: a cell at a rim, or the distance of a pole from the axis
_LEAST_STEP_ERROR = 1e-12  # the least error that a step is asked for


def least_energy(specimen: Specimen, length: float) -> float:
    """Return the least energy that an error is relative to: that of a strain of a few %."""
    return SMALL**3 * math.pi * length * (1 - specimen.cross_section.inner_radius**2)


@dataclass(frozen=True)
class TimeLevel:
    """A state at a time. Its energies are those of its mesh."""

    time: float
    state: State
    velocity: Floats  # by cell and node: axial, and radial
    kinetic: float = 0.0
    dissipated: float = 0.0

    @classmethod
    def at_rest(cls, time: float, state: State, dissipated: float = 0.0) -> "TimeLevel":
        """Return a time level with no velocity."""
        return cls(time, state, 0 * state.values[..., DISPLACEMENT], dissipated=dissipated)


class Motion:
    """Steps a model whose parameter goes from `start` to the stop. All processes make each call."""

    def __init__(self, model: FiniteElements, start: float) -> None:
        self.model, self.specimen, self.start = model, model.specimen, start
        assert model.specimen.dynamics is not None
        self.dynamics = model.specimen.dynamics
        self.is_disturbed = False  # so that errors count against the disturbance while it is small
        self._system: tuple[object, MovingSystem] | None = None

    def close(self) -> None:
        """Free the solvers."""
        if self._system is not None:
            self._system[1].close()
        self._system = None
        self.model.close()

    def _system_for(self, state: State) -> MovingSystem:
        if self._system is None or self._system[0] != state.mesh.topology:
            self.close()
            self._system = (
                state.mesh.topology,
                MovingSystem(self.model.comm, self.model.constraints, state),
            )
        return self._system[1]

    def parameter_at(self, time: float) -> float:
        """Return the parameter just after a time."""
        if time >= self.dynamics.ramp:
            return self.specimen.stop
        return self.start + (self.specimen.stop - self.start) * time / self.dynamics.ramp

    @property
    def retardation(self) -> float:
        return self.dynamics.viscosity if self.dynamics.density else math.inf

    def _tolerances(self, state: State) -> tuple[float, float]:
        """Return the tolerances of a step: for all of its error, and for the uneven part."""
        size, whole = 1.0, _STEP_SHARE * self.specimen.solver.tolerance
        if self.is_disturbed:
            asymmetric = self.model.departure(state) if state.mesh.whole else 1.0
            size = min(state.undulation, asymmetric or 1.0, _FULL_SIZE) / _FULL_SIZE
        return whole, max(whole * size, _LEAST_STEP_ERROR)

    def _begun(self, history: Sequence[TimeLevel], rate: Difference) -> MovingSystem:
        last, system = history[0], self._system_for(history[0].state)
        pairs = list(zip(rate.weights, history, strict=False))
        drift = sum(weight * _move(last.state, level.state) for weight, level in pairs)
        lag = sum(weight * (level.velocity - last.velocity) for weight, level in pairs)
        system.begin(last.state, last.velocity, rate.lead, np.asarray(drift), np.asarray(lag))
        return system

    def step(
        self, history: Sequence[TimeLevel], time: float, rate: Difference, guess: Floats
    ) -> TimeLevel | Failure:
        model, last, system = self.model, history[0], self._begun(history, rate)
        states = [level.state for level in history[: len(guess)]]
        scalars = ScalarUnknowns.blend((state.scalars for state in states), guess)
        scalars = replace(scalars, parameter=self.parameter_at(time))
        values = np.tensordot(guess, [state.values for state in states], 1)
        predicted = model.state(last.state.mesh, scalars, values)
        plane = model.at_own_parameter(predicted)
        of_shape, of_loads = self._tolerances(last.state)[1], self._load_tolerances(last.state)
        tolerance = min(_SOLVE_SHARE * of_shape, SMALL * of_loads.min() / system.least_stress)
        tolerance = max(tolerance, 0.1 * _LEAST_STEP_ERROR)
        if isinstance(found := corrected(system, predicted, plane, tolerance), Failure):
            return found
        if system.outruns_a_wave:
            return Failure("a wave grows faster than any step can follow")
        state = model.state(predicted.mesh, *found)
        failure = validity.check(model.comm, self.specimen, state, is_moving=True)
        if failure := failure or validity.unresolved_wrinkles(model.comm, self.specimen, state):
            return failure
        velocity, kinetic, power = system.rates(state)
        if self.dynamics.density:
            known = history[: len(guess) + 1]
            weights = second_difference([level.time for level in known], time)
            acceleration = np.tensordot(weights, [_move(state, each.state) for each in known], 1)
            state = model.state(state.mesh, *system.reactions(state, acceleration))
        earlier = np.array([level.dissipated - last.dissipated for level in history])
        lost = (power - rate.weights @ earlier[: len(rate.weights)]) / rate.lead
        return TimeLevel(time, state, velocity, kinetic, last.dissipated + float(lost))

    def distance(self, new: TimeLevel, history: Sequence[TimeLevel], weights: Floats) -> float:
        moves = [_move(level.state, new.state) for level in history[: len(weights)]]
        move = np.tensordot(weights, moves, 1)
        error = self._system_for(new.state).lasting(move)
        of_shape = float(np.max(self._sizes(new.state, error) / self._tolerances(new.state)))
        if len(weights) == 1:  # the prediction is the last state, and knows nothing of the rates
            return of_shape
        return max(of_shape, self._distance_of_rates(new, history[: len(weights)], weights, move))

    def _load_tolerances(self, state: State) -> Floats:
        """Return the errors that a step may leave in the stress and in a fluid's pressure."""
        loads = np.abs([state.scalars.stress, state.scalars.pressure])
        sizes = np.maximum(loads, [SMALL, SMALL * self.specimen.cross_section.thickness])
        return np.asarray(_LOAD_SHARE * self.specimen.solver.tolerance * sizes)

    def _distance_of_rates(
        self, new: TimeLevel, history: Sequence[TimeLevel], weights: Floats, move: Floats
    ) -> float:
        """Return the `distance` in what depends on the velocity: loads and two energies."""
        system, tolerance = self._system_for(new.state), self.specimen.solver.tolerance
        error, step = system.rate_error(move), new.time - history[0].time
        allowed = self._load_tolerances(new.state).clip(_LEAST_STEP_ERROR * system.least_stress)
        of_loads = np.abs([error.loads.stress, error.loads.pressure]) / allowed
        least = least_energy(self.specimen, new.state.span)
        of_kinetic = abs(error.kinetic) / max(new.kinetic, least / SMALL**2) / _LOAD_SHARE
        lost = abs(new.dissipated - weights @ [level.dissipated for level in history])
        of_lost = (lost + step * abs(error.power)) / max(new.dissipated, least) / _STEP_SHARE
        return float(max(*of_loads, of_kinetic / tolerance, of_lost / tolerance))

    def _sizes(self, state: State, error: Floats) -> Floats:
        """Return the size of an error that is given by cell, and that of its uneven part.

        They are means over cells and facets. What is finer is the error of the mesh, which relaxes
        after each change of mesh and is not worth any steps; so is all in the tiny cells at a rim.
        """
        comm, cross_section = self.model.comm, self.specimen.cross_section
        weights = polynomials.basis(state.cell.degree).weights
        units = max(cross_section.least_radius, 0.1 * state.span), cross_section.least_radius
        squares = comm.total(np.sum((error.mean(axis=1) / units) ** 2))
        sizes = [(math.sqrt(squares / state.mesh.total), 0.0)]
        for surface, line, shape in zip(
            cross_section.surfaces, state.lines, state.surfaces, strict=True
        ):
            own = on_side(state.mesh, state.cell, surface.side, error[..., RADIAL])
            radial = line.route.along(np.concatenate(comm.gather(own))) @ weights
            lengths = np.hypot(np.ptp(shape.Z, axis=1), np.ptp(shape.R, axis=1))
            counted = lengths > min(_TINY * cross_section.least_radius, lengths.max() / 4)
            relative = (radial / np.maximum(shape.r @ weights, _TINY * shape.r.max()))[counted]
            sizes.append((np.abs(relative).max(), np.ptp(relative)))
        return np.asarray(np.max(sizes, axis=0))

    def on_mesh(
        self, history: Sequence[TimeLevel], mesh: LocalMesh, step: float
    ) -> list[TimeLevel]:
        """Return a history on another mesh, with its volumes kept there, ahead of a step."""
        model = self.model

        def carried(level: TimeLevel) -> TimeLevel:
            state = level.state
            values = model.meshing.carried(state, np.dstack([state.values, level.velocity]), mesh)
            moved = model.state(mesh, state.scalars, values[..., :-2])
            return replace(level, state=moved, velocity=values[..., -2:])

        history = [level if level.state.mesh is mesh else carried(level) for level in history]
        now = history[0].time
        system = self._begun(history, Difference.of([now], now + step / 2))
        return [
            replace(level, state=model.state(mesh, *system.constrained(level.state)))
            for level in history
        ]

    def energy(self, level: TimeLevel) -> float:
        """Return the stored and kinetic energy, less the work of given forces from rest."""
        return self._system_for(level.state).potential_energy(level.state) + level.kinetic


def _move(first: State, second: State) -> Floats:
    """Return the displacement from one state to another on the same mesh, by cell and node."""
    move = second.values[..., DISPLACEMENT] - first.values[..., DISPLACEMENT]
    if longer := second.scalars.stretch - first.scalars.stretch:
        move[..., AXIAL] += longer * first.mesh.nodes(first.cell)[..., 0]
    return move
