"""The discrete equilibrium of a body, and the block factorization of its Jacobian.

A vector of fields has the displacements of the supports too. The stiffness is factorized with all
of those held. A border then adds the few scalar unknowns: the displacement of each support that
carries a given force, and the multiplier of each sealed fluid and of each linear constraint.
"""

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements import energy
from fesurf.bodies.elements.discretization import Discretization, depth_at
from fesurf.bodies.elements.lower_degree import LowerDegree
from fesurf.bodies.setup.ramp import Ramp, Values
from fesurf.errors import BEYOND_LIMIT, BreakdownError
from fesurf.mechanics.spaces import Matrix, times
from fesurf.mechanics.terms.bending import MOMENT_SIZE
from fesurf.solvers.eigenvalues import ACCURATE, nearest_zero
from fesurf.solvers.factorization import Factorization
from fesurf.solvers.newton import Newton

LEAST_STRAIN = 1e-4  # a smaller deformation counts as this one, wherever an error is relative
_NUDGE = 1e-6  # of the scaled parameter, for the rates of the terms' values


class Unknowns(NamedTuple):
    """This process's fields, the multipliers, and the scaled parameter; or a change of those.

    The multipliers are the pressures of the sealed fluids, and then those of the constraints.
    """

    fields: Floats
    multipliers: Floats
    parameter: float

    def plus(self, change: "Unknowns", factor: float = 1.0) -> "Unknowns":
        """Return the sum with a multiple of a change."""
        return Unknowns(
            self.fields + factor * change.fields,
            self.multipliers + factor * change.multipliers,
            self.parameter + factor * change.parameter,
        )


class Resistance(Protocol):
    """The viscous and inertial forces of a time step."""

    def forces(self, fields: Floats) -> Floats:
        """Return the forces in the loaded state, whose fields are given."""

    def add_matrix(self, matrix: Matrix) -> None:
        """Add their symmetric derivative by the fields to a matrix."""


class BodyEquations:
    """The residual and the tangent of a body on one mesh. All processes make each call.

    Args:
        meshed: The body on its mesh.
        ramp: Its values by the scaled parameter.
        augmentations: That of each patch.
        motions: The rigid motions to remove. The mean displacement along each is zero.
    """

    def __init__(
        self, meshed: Discretization, ramp: Ramp, augmentations: Floats, motions: Floats
    ) -> None:
        self.meshed, self.ramp, self.augmentations = meshed, ramp, augmentations
        self.body, self.comm, self.problem = meshed.body, meshed.comm, meshed.problem
        self.layout, self.space = meshed.layout, meshed.space
        self.resistance: Resistance | None = None
        self.sealed = [wall for wall in self.body.walls if wall.holds_volume]
        self.motions = motions
        self.rigid_rows = self.stacked([meshed.mean_along(motion) for motion in motions])
        pins = meshed.pins() if len(motions) else []
        grips = [shape for hold, shape in meshed.shapes.items() if hold.is_force]
        self.ties = self.stacked(
            [*grips, *pins]
        )  # the vectors that the border's first unknowns move
        self.is_held: np.ndarray = self.problem.is_held | self.ties.any(axis=0)
        self._spread = {
            h: s / self.comm.total(s @ s) for h, s in meshed.shapes.items() if h.is_force
        }
        self._tie_sizes = self.comm.total(self.ties.sum(axis=1))
        self.matrix, self.factors = self.space.symmetric_matrix(), Factorization()
        self.lower = LowerDegree(meshed) if self.body.mesh.dim == 3 else None
        self._newtons: dict[int, Newton] = {}
        self._loaded: tuple[Ramp, float, Floats] | None = None

    def stacked(self, vectors: Sequence[Floats]) -> Floats:
        """Return some vectors as rows, also if there are none."""
        return np.reshape(vectors, (len(vectors), self.space.size))

    def newton(self, scalars: int) -> Newton:
        """Return the solver for the fields and some scalars, which the last process has."""
        if scalars not in self._newtons:
            is_last = self.comm.rank == self.comm.size - 1
            self._newtons[scalars] = Newton(self.comm, self.space.size + scalars * is_last)
        return self._newtons[scalars]

    @cached_property
    def force_scale(self) -> float:
        """The force of a unit strain on the whole body."""
        mesh = self.body.mesh
        depth = depth_at(self.body, mesh.vertices).max()
        widths = np.sort(np.ptp(mesh.vertices, axis=0))[:-1]
        return float(self.body.moduli.min() * widths.prod() * depth)

    def largest_move(self, fields: Floats) -> float:
        """Return the largest component of the displacement in some fields."""
        return float(
            max(self.comm.gather(np.abs(fields[self.layout.is_displacement]).max(initial=0.0)))
        )

    def sizes(self, at: Unknowns, added_modulus: float = 0.0) -> Floats:
        """Return the size against which the error of each of the fields' unknowns counts."""
        extent, is_pressure = self.body.mesh.extent, self.space.is_multiplier
        move = max(self.largest_move(at.fields), 10 * LEAST_STRAIN * extent)
        pressure = max(self.comm.gather(np.abs(at.fields[is_pressure]).max(initial=0.0)))
        stress = max(pressure, self.body.moduli.min() + added_modulus * move / extent)
        kinds = [self.layout.is_displacement, is_pressure, self.space.is_moment]
        return np.select(kinds, [move, stress, MOMENT_SIZE * extent], 1.0)

    def admissible(self, vector: Floats) -> Floats:
        """Return the orthogonal projection of a vector on the changes that the supports allow."""
        means = self.comm.total(self.ties @ vector) / self._tie_sizes
        return np.asarray(vector * ~self.is_held + means @ self.ties)

    def lift(self, values: Values) -> Floats:
        """Return the fields that have only the given displacements, or only their rates."""
        shapes = self.meshed.shapes.items()
        given = (values.get(hold.key, 0.0) * shape for hold, shape in shapes if not hold.is_force)
        return np.asarray(sum(given, np.zeros(self.space.size)))

    def imposed(self, at: Unknowns) -> Unknowns:
        """Return the nearest unknowns that meet the supports."""
        return at._replace(
            fields=self.admissible(at.fields) + self.lift(self.ramp.at(at.parameter))
        )

    def given_forces(self, values: Values) -> Floats:
        """Return the given resultants, or their rates, spread over their supports."""
        forces = (values.get(hold.key, 0.0) * each for hold, each in self._spread.items())
        return np.asarray(sum(forces, np.zeros(self.space.size)))

    def load(self, at: Unknowns) -> Values:
        """Put the problem into a state, and return the case's values there."""
        values, problem = self.ramp.at(at.parameter), self.problem
        ramp, parameter, augmentations = self._loaded or (None, None, None)
        if not (
            ramp is self.ramp and augmentations is self.augmentations and parameter == at.parameter
        ):
            problem.update(energy.terms(self.body, values, self.augmentations))
            self._loaded = self.ramp, at.parameter, self.augmentations
        problem.load(at.fields)
        pressures = dict(zip(self.sealed, at.multipliers, strict=False))
        for wall in self.body.walls:
            problem.scalars[wall.table, "pressure"].x.array[:] = pressures.get(
                wall, values[wall.key]
            )
            problem.scalars[wall.table, "volume"].x.array[:] = values.get(
                f"{wall.table}.volume", 1.0
            )
        return values

    def forces(self, at: Unknowns) -> Floats:
        """Return the derivative of the loaded state's energy, with any forces of its motion."""
        forces = self.problem.residual()
        return forces + self.resistance.forces(at.fields) if self.resistance else forces

    def residual(self, at: Unknowns, rows: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Return the forces, and the defect of each multiplier's equation.

        The constraints are that some `rows` times the fields equal their `targets`.
        """
        values = self.load(at)
        forces = (
            self.forces(at) - self.given_forces(values) + at.multipliers[len(self.sealed) :] @ rows
        )
        volumes = [self.problem.scalar_residual(wall.table, "pressure") for wall in self.sealed]
        return forces, np.append(volumes, self.comm.total(rows @ at.fields) - targets)

    def close(self) -> None:
        """Free PETSc's objects."""
        for newton in self._newtons.values():
            newton.close()
        if self.lower:
            self.lower.close()
        self.factors.close()
        self.matrix.destroy()


class Stiffness:
    """The tangent at some unknowns, factorized. It serves until the next one is made."""

    def __init__(self, equations: BodyEquations, at: Unknowns) -> None:
        self.equations, self.at = equations, at
        problem, space = equations.problem, equations.space
        equations.load(at)
        problem.assemble_tangent(equations.matrix)
        if equations.resistance:
            equations.resistance.add_matrix(equations.matrix)
        self.couplings = {w: problem.coupling(w.table, "pressure") for w in equations.body.walls}
        scales = equations.layout.scales
        self.unstable = space.unstable_modes(
            equations.factors, equations.matrix, equations.is_held, scales
        )
        columns = [*map(self.times, equations.ties), *(self.couplings[w] for w in equations.sealed)]
        self.columns = equations.stacked([*columns, *equations.rigid_rows])
        self.responses = equations.factors.solve_rows(self.columns)

    def on_another_ramp(self) -> "Stiffness":
        """Return the same factorization, for equations whose ramp now has other rates."""
        other = copy(self)
        vars(other).pop("by_parameter", None)
        return other

    def times(self, vector: Floats) -> Floats:
        """Return the forces of a change of the fields."""
        return times(self.equations.matrix, vector)

    def unresolved_forces(self, vector: Floats) -> Floats:
        """Return the forces of the part of a vector that elements of a degree less would miss."""
        equations = self.equations
        highest = equations.layout.highest_terms(vector)[: len(vector)] * ~equations.problem.is_held
        forces = self.times(highest)
        return forces - self.times(self._lower.response(forces)) if self._lower else forces

    @cached_property
    def _lower(self) -> LowerDegree | None:
        if lower := self.equations.lower:
            self.equations.load(self.at)
            lower.factorize()
        return lower

    @cached_property
    def by_parameter(self) -> tuple[Floats, Floats]:
        """The rates of the energy's derivatives by the fields and by each fluid's pressure.

        The fields stay as they are, even at a support that moves.
        """
        equations, body = self.equations, self.equations.body
        rates, problem = equations.ramp.rates, equations.problem
        equations.load(self.at)
        nudged = energy.terms(
            body, equations.ramp.at(self.at.parameter + _NUDGE), equations.augmentations
        )
        forces = problem.sensitivity(nudged) / _NUDGE
        volumes = np.zeros(len(body.walls))
        for index, wall in enumerate(body.walls):
            volumes[index] = (
                problem.energy_change(wall.table, nudged[wall.table], "pressure") / _NUDGE
            )
            if wall.holds_volume:
                volumes[index] += wall.rest_volume * rates.get(wall.key, 0.0)
            else:
                forces += self.couplings[wall] * rates.get(wall.key, 0.0)
        return forces, volumes


class Border:
    """The whole second variation: a stiffness with its scalars, and with some modes `held`.

    Each held mode is a row whose product with the fields may not change.
    """

    def __init__(self, stiffness: Stiffness, held: Sequence[Floats] = ()) -> None:
        self.stiffness, self.equations = stiffness, stiffness.equations
        equations, total = self.equations, self.equations.comm.total
        self.held = equations.stacked(held)
        self.rows = np.vstack([equations.rigid_rows, self.held])  # of all linear constraints
        self._columns = np.vstack([stiffness.columns, self.held])
        self._responses = np.vstack([stiffness.responses, *map(equations.factors.solve, held)])
        self._ties = ties = len(equations.ties)
        self.multipliers = len(self._columns) - ties
        direct = np.zeros((len(self._columns),) * 2)
        direct[:ties] = total(equations.ties @ self._columns.T)
        direct[:, :ties] = direct[:ties].T
        self._inverse, negative = _inverted(direct - total(self._columns @ self._responses.T))
        self.unstable = stiffness.unstable + negative - self.multipliers

    @property
    def multiplier_rows(self) -> Floats:
        """The derivative of each multiplier's equation by the fields."""
        return self._columns[self._ties :]

    @property
    def held_stiffness(self) -> Floats:
        """The stiffness against each held mode, while the others are held."""
        return -np.diag(self._inverse)[len(self._inverse) - len(self.held) :]

    def solve(self, forces: Floats, defects: Floats | float = 0.0) -> Unknowns:
        """Return the response to some forces, and to defects in the multipliers' equations."""
        equations = self.equations
        is_loaded = any(equations.comm.gather(bool(forces[~equations.is_held].any())))
        return self._bordered(
            equations.factors.solve(forces) if is_loaded else 0 * forces, forces, defects
        )

    def solve_each(self, loads: Sequence[tuple[Floats, Floats | float]]) -> list[Unknowns]:
        """Return what `solve` would for each of some pairs of its arguments, but sooner."""
        equations = self.equations
        responses = equations.factors.solve_rows(equations.stacked([each for each, _ in loads]))
        return [self._bordered(free, *load) for free, load in zip(responses, loads, strict=True)]

    def _bordered(self, free: Floats, forces: Floats, defects: Floats | float) -> Unknowns:
        """Return the whole response, given that with the scalars held."""
        equations, ties = self.equations, self._ties
        remaining = -(self._columns @ free)
        remaining[:ties] += equations.ties @ forces
        remaining = equations.comm.total(remaining)
        remaining[ties:] += defects
        scalars = self._inverse @ remaining
        fields = free - scalars @ self._responses + scalars[:ties] @ equations.ties
        return Unknowns(fields, scalars[ties:], 0.0)

    @cached_property
    def by_parameter(self) -> tuple[Floats, Floats]:
        """The rates of the residual with the scaled parameter, which moves the supports too."""
        equations, (forces, volumes) = self.equations, self.stiffness.by_parameter
        lift = equations.lift(equations.ramp.rates)
        defects = equations.comm.total(self.multiplier_rows @ lift)
        defects[: len(equations.sealed)] += volumes[[w.holds_volume for w in equations.body.walls]]
        return forces + self.stiffness.times(lift) - equations.given_forces(
            equations.ramp.rates
        ), defects

    @cached_property
    def tangent(self) -> Unknowns:
        """The rates of the unknowns with the scaled parameter, along the branch."""
        fields, multipliers, _ = self.solve(*self.by_parameter)
        return Unknowns(self.equations.lift(self.equations.ramp.rates) - fields, -multipliers, 1.0)

    def softest_mode(self, tolerance: float = ACCURATE) -> tuple[float, Floats]:
        """Return the eigenvalue nearest zero, and its mode of mean square 1."""
        layout, mpi = self.equations.layout, self.equations.matrix.comm
        return nearest_zero(
            lambda f: self.solve(f).fields, layout.weights, layout.chirp, mpi, tolerance
        )


def _inverted(matrix: Floats) -> tuple[Floats, int]:
    """Return the inverse of a small symmetric matrix whose rows have any units, and its inertia."""
    if not math.isfinite(matrix.sum()):
        raise BreakdownError(BEYOND_LIMIT)
    scales = np.ones(len(matrix))
    for _ in range(8 * bool(len(matrix))):  # Ruiz's equilibration
        scales /= np.sqrt(np.abs(matrix * np.outer(scales, scales)).max(axis=1).clip(1e-300))
    values, vectors = np.linalg.eigh(matrix * np.outer(scales, scales))
    if not values.all():
        raise BreakdownError("the factorization failed, since the stiffness is singular")
    vectors = scales[:, None] * vectors
    return (vectors / values) @ vectors.T, int(np.sum(values < 0))
