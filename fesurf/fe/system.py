"""The discrete equilibrium of a specimen, on meshes of one topology and degree."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from fesurf.arrays import Floats
from fesurf.continuation import Plane
from fesurf.equilibrium.bordering import Bordered, Forcing
from fesurf.equilibrium.constraints import NUDGE, Constraints, Defects
from fesurf.errors import BEYOND_LIMIT, BreakdownError
from fesurf.fe.linearization import Iterate, Linearization
from fesurf.fe.problem import END, FLUID, MeshedSpecimen, material_terms
from fesurf.fe.states import PRESSURE, State
from fesurf.mechanics.spaces import times
from fesurf.mechanics.terms.bending import MOMENT_SIZE
from fesurf.mesh.local import Recipe
from fesurf.parallel import Communicator
from fesurf.solvers.eigenvalues import Solve, nearest_zero
from fesurf.solvers.factorization import Factorization
from fesurf.solvers.newton import Newton
from fesurf.specimen import Material, ScalarUnknowns, Specimen
from fesurf.specimen.scalars import SCALAR_COUNT
from fesurf.supports import AXIAL, RADIAL, Support

_SAME = 1e-12  # the distance between two states that differ by rounding alone
_RESIDUAL_NOISE = 6e-13  # for each unit of stress and of length


class System:
    """Residuals and linearizations, with the latest factorization kept for reuse.

    `stiffness` is the matrix of the latest linearization, without any supports. All processes make
    each call.
    """

    def __init__(self, comm: Communicator, constraints: Constraints, state: State) -> None:
        self.comm, self.constraints, specimen = comm, constraints, constraints.specimen
        self.meshed = MeshedSpecimen(comm, specimen, state.mesh, state.cell)
        self.problem, self.layout = self.meshed.problem, self.meshed.layout
        self.space, self.stiffness = self.problem.space, self.problem.space.symmetric_matrix()
        self._length, self._factors = state.span, Factorization()
        self._stress_work = math.pi * self._length  # of a unit stress on the ends, per unit stretch
        self.is_last = comm.rank == comm.size - 1  # the process that has the scalar unknowns
        self._edges: Recipe = []
        self._offset = 0.0
        self._kept: Linearization | None = None
        self._other_factors = Factorization()
        self._other: tuple[Linearization | None, Sequence[Support], int] | None = None
        self.rest_volume = math.inf
        if specimen.fluid.is_present:
            self.meshed.load(np.zeros(self.space.size), ScalarUnknowns(stretch=1.0))
            self.rest_volume = -self.problem.scalar_residual(FLUID, "pressure")

    @property
    def specimen(self) -> Specimen:
        """The specimen, with the values that its laws have now."""
        return self.meshed.specimen

    @cached_property
    def newton(self) -> Newton:
        """The nonlinear solver for its unknowns."""
        return Newton(self.comm, self.space.size + SCALAR_COUNT * self.is_last)

    def adopt(self, constraints: Constraints) -> None:
        """Go on with other scales or laws' values, for which the factorization is only a guess."""
        self.constraints, self.meshed.specimen = constraints, constraints.specimen
        self._kept = self._kept and self._kept.as_guess_for(constraints)

    def vector(self, values: Floats) -> Floats:
        """Return the vector of values by cell, node and field, with the supports imposed."""
        return np.where(self.problem.is_held, 0.0, self.layout.vector(values))

    def surface_measure(self, state: State) -> Floats:
        """Return the weights that integrate a radial displacement along the surfaces."""
        sides = [surface.side for surface in self.specimen.cross_section.surfaces]
        return self.layout.measure(state.mesh, sides, RADIAL)

    def placed(self, state: State) -> Iterate:
        """Move the mesh to that of a state, and return the state's unknowns on it."""
        # Far along a slender fibre, rounding at a front would move it by more than the tolerance.
        Z, _, z, r = state.surfaces[-1]
        steepest = int((np.ptp(r, axis=1) / np.ptp(Z, axis=1).clip(1e-12)).argmax())
        self._offset = z[steepest, 0] - state.scalars.stretch * Z[steepest, 0]
        self._placed_volume = state.scalars.volume
        if state.mesh.edges != self._edges:
            self.meshed.tagged.move(state.mesh)
            self._edges, self._kept = state.mesh.edges, None
            self._stretching = self.problem.stretching()
            self._observables = self._observable_rows(state)
        return Iterate(self.vector(state.values), state.scalars)

    def _observable_rows(self, state: State) -> Floats:
        """Return the rows whose product with the unknowns is each observable less 1."""
        pairs = zip(self.specimen.cross_section.surfaces, state.lines, strict=True)
        rows = [
            self.space.summed(self.layout.on_side(state.mesh, surface.side, RADIAL), weights)
            for surface, line in pairs
            for weights in line.own_observables
        ]
        return np.where(self.problem.is_held, 0.0, rows)

    def load(self, at: Iterate) -> None:
        """Put the problem into the state of an iterate."""
        self.meshed.load(*at, self._offset)

    def _forces(self) -> Floats:
        """Return the residual in the loaded state, at the supports too."""
        return self.problem.residual()

    def _assemble_stiffness(self) -> None:
        self.problem.assemble_tangent(self.stiffness)

    def _split(self, forces: Floats) -> Forcing:
        """Return forces at the free unknowns, and the stress on the ends that does their work."""
        on_ends = self.comm.total(float(forces @ self._stretching)) / self._stress_work
        return Forcing(np.where(self.problem.is_held, 0.0, forces), on_ends)

    def _excess_volume(self) -> float:
        """Return the fluid's volume in the loaded state, less its scalar unknown."""
        if not self.specimen.fluid.is_present:
            return 0.0
        return -self.problem.scalar_residual(FLUID, "pressure") / self.rest_volume

    def _change_with(self, material: Material) -> Floats:
        """Return the first-order change of the loaded state's forces with the material."""
        return self.problem.sensitivity(material_terms(self.specimen, material))

    def factorize(self, at: Iterate) -> Linearization:
        """Linearize at an iterate, and keep the result."""
        self._kept, nudge = None, NUDGE * self.constraints.parameter_scale
        self.load(at)
        self._assemble_stiffness()
        by_stretch = self._split(times(self.stiffness, self._stretching))
        if not math.isfinite(by_stretch.reaction):
            raise BreakdownError(BEYOND_LIMIT)
        by_parameter = self._change_with(self.specimen.at(at.scalars.parameter + nudge)) / nudge
        forcings = {"stretch": by_stretch, "parameter": self._split(by_parameter)}
        # The Hessian is symmetric: the reaction changes with the fields as the residual does with
        # the stretch, and the volume as it does with the pressure.
        of_volume = np.zeros(self.space.size)
        if self.specimen.fluid.is_present:
            by_pressure = self._split(self.problem.coupling(FLUID, "pressure"))
            of_volume = -by_pressure.residual / self.rest_volume
            lengthening = -by_pressure.reaction * self._stress_work / self.rest_volume
            forcings |= {
                "stretch": by_stretch._replace(volume=lengthening),
                "pressure": by_pressure,
            }
        probes = np.vstack([by_stretch.residual / self._stress_work, of_volume, self._observables])
        unstable = self.space.unstable_modes(self._factors, self.stiffness, self.problem.is_held)
        self._kept = Linearization.of(
            self.comm, self.constraints, at, self._factors, forcings, probes, unstable
        )
        return self._kept

    def jacobian(self, linear: Linearization, plane: Plane) -> csr_array:
        """Return this process's rows of the Jacobian of `equations`, at a linearization."""
        return linear.rows(self.comm, plane)

    def reusable(self, at: Iterate, sizes: Floats, reach: float) -> Linearization | None:
        """Return the kept linearization, if it was made within `reach` of an iterate."""
        if (kept := self._kept) is None:
            return None
        apart = np.abs((at.unknowns - kept.at.unknowns) / sizes).max(initial=0.0)
        position = self.constraints.position
        moved = np.abs(position(at.scalars) - position(kept.at.scalars)).max()
        return kept if max(*self.comm.gather(apart), moved) < reach else None

    @property
    def _axial_size(self) -> float:
        """The length against which an axial displacement counts."""
        return max(self.specimen.cross_section.least_radius, 0.1 * self._length)

    @property
    def least_stress(self) -> float:
        """The stress against which the error of any other counts, at the least."""
        return 0.0

    def sizes(self, state: State) -> Floats:
        """Return the size against which each unknown's error counts."""
        by_field = np.ones(len(self.space.dofs))
        by_field[AXIAL] = self._axial_size
        by_field[RADIAL] = self.specimen.cross_section.least_radius
        pressure = np.abs(state.values[:, :, PRESSURE]).max(initial=1e-9)
        by_field[PRESSURE] = max(self.least_stress, *self.comm.gather(pressure))
        return np.where(self.space.is_moment, MOMENT_SIZE, by_field[self.space.field])

    def scalar_sizes(self, at: ScalarUnknowns) -> ScalarUnknowns:
        """Return the size against which each scalar unknown's error counts."""
        thickness = self.specimen.cross_section.thickness
        return ScalarUnknowns(
            stretch=self.constraints.stretch_scale,
            stress=max(1.0, self.least_stress, abs(at.stress)),
            parameter=self.constraints.parameter_scale,
            volume=abs(at.volume) or 1.0,
            pressure=max(thickness, self.least_stress, abs(at.pressure)),
        )

    def linearized(self, state: State) -> Bordered:
        """Return the factorized problem at a state."""
        at = self.placed(state)
        kept = self.reusable(at, self.sizes(state), _SAME)
        return (kept if kept and kept.is_exact else self.factorize(at)).bordered

    def with_supports(self, supports: Sequence[Support]) -> tuple[Solve, int]:
        """Return the latest K⁻¹ under other supports, and its unstable modes there."""
        if self._other is None or self._other[0] is not self._kept or self._other[1] != supports:
            self._other, is_held = None, self.space.held(supports)
            unstable = self.space.unstable_modes(self._other_factors, self.stiffness, is_held)
            self._other = self._kept, supports, unstable
        return self._other_factors.solve, self._other[2]

    def with_moment(self, state: State) -> Floats:
        """Return a state's values with its bending moment solved for, which is a linear problem."""
        self.load(at := self.placed(state))
        self._kept = self._other = None
        self._assemble_stiffness()
        is_held = self.problem.is_held | ~self.space.is_moment
        self.space.unstable_modes(self._other_factors, self.stiffness, is_held)
        return self.layout.by_cell(at.unknowns - self._other_factors.solve(self._forces()))

    def softest_mode(self, state: State, solve: Solve, waves: int = 1) -> tuple[float, Floats]:
        """Return the eigenvalue nearest zero of a stiffness, and its mode by cell.

        The search starts from a chirp, which has some of every mode up to so many `waves`.
        """
        start = np.zeros_like(state.values)
        along = (state.mesh.nodes(state.cell)[..., 0] - state.axial_profile.edges[0]) / state.span
        start[:, :, RADIAL] = np.cos((9 + 2 * waves) * along**2)
        weights, mpi = self.surface_measure(state), self.stiffness.comm
        value, mode = nearest_zero(solve, weights, self.vector(start), mpi)
        return value, self.layout.by_cell(mode)

    def sensitivities(
        self, state: State, plane: Plane, materials: Sequence[Material]
    ) -> list[Iterate]:
        """Return the first-order change of an equilibrium on `plane` with each material.

        Each takes one solve with the factorization at hand.
        """
        linear = self.linearized(state)
        self.load(self.placed(state))
        changes = (self._split(-self._change_with(material)) for material in materials)
        return [
            Iterate(*linear.correction(each.residual, Defects(each.reaction), plane))
            for each in changes
        ]

    def equations(self, at: Iterate, plane: Plane) -> tuple[Floats, Defects] | None:
        """Return the residuals of the fields and the scalars; None past a law's limit."""
        if self.specimen.fluid.is_present and not at.scalars.volume > 0:
            return None
        self.load(at)
        forces = self._split(self._forces())
        observables = 1 + self.comm.total(self._observables @ at.unknowns)
        # A free end has no term with the stress, which there is the reaction at its tip.
        force = forces.reaction - at.scalars.stress * (END not in self.problem.terms)
        # With no fluid, its equation keeps the volume, which means nothing, as it was placed.
        is_dry = not self.specimen.fluid.is_present
        fluid = self._excess_volume() + is_dry * (self._placed_volume - at.scalars.volume)
        defects = self.constraints.defects(at.scalars, observables, force, plane, fluid)
        return (forces.residual, defects) if np.all(np.isfinite(defects)) else None

    def noise(self, scalars: ScalarUnknowns) -> float:
        """Return the size of the entries of a residual that is nothing but rounding."""
        return _RESIDUAL_NOISE * self.scalar_sizes(scalars).stress * max(10.0, self._length)

    def is_in_equilibrium(self, state: State) -> bool:
        """Return whether the forces on the fields of a state vanish, to within rounding."""
        self.load(self.placed(state))
        largest = np.abs(self._split(self._forces()).residual).max(initial=0.0)
        return bool(max(self.comm.gather(largest)) < self.noise(state.scalars))

    def close(self) -> None:
        """Free PETSc's objects."""
        if "newton" in vars(self):
            self.newton.close()
        self._factors.close()
        self._other_factors.close()
        self.stiffness.destroy()
