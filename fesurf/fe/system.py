"""The discrete equilibrium of a specimen, on meshes of one topology and degree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fesurf.arrays import Floats
from fesurf.continuation import Plane
from fesurf.equilibrium.bordering import Bordered, Forcing
from fesurf.equilibrium.frame import NUDGE, Defects, Frame
from fesurf.errors import BEYOND_LIMIT, BreakdownError, Failure, fails_on_breakdown
from fesurf.fe.linearization import Iterate, Linearization
from fesurf.fe.problem import END, FLUID, MeshedSpecimen, material_terms
from fesurf.fe.states import PRESSURE, State
from fesurf.mesh.partitions import Recipe
from fesurf.parallel import Team
from fesurf.solvers.eigenvalues import Solve, nearest_zero
from fesurf.solvers.factorization import Factorization
from fesurf.solvers.newton import Newton
from fesurf.specimen import Controls, Material, Specimen
from fesurf.specimen.controls import CONTROLS
from fesurf.supports import AXIAL, RADIAL, Support

_MAX_FACTORIZATIONS = 5  # in one correction; beyond that a shorter step is cheaper
_STALL = 100  # over the tolerance: where neutral modes amplify rounding, no solve does better
_REACH = 0.03  # a factorization at a state this near serves a corrector as well as a new one
_SAME = 1e-12  # the distance between two states that differ by rounding alone
_CLOSE = 1e-3  # an error after which a residual may be nothing but rounding
_RESIDUAL_NOISE = 6e-13  # for each unit of stress and of length


class System:
    """Corrections and linearizations, with the latest factorization kept for reuse.

    `stiffness` is the matrix of the latest linearization, without any supports. All processes make
    each call.
    """

    def __init__(self, team: Team, specimen: Specimen, state: State) -> None:
        self.team, self.meshed = team, MeshedSpecimen(team, specimen, state.slab, state.cell)
        self.problem, self.layout = self.meshed.problem, self.meshed.layout
        self.space, self.stiffness = self.problem.space, self.problem.space.symmetric_matrix()
        self._length, self._factors = state.span, Factorization()
        self._newton: Newton | None = None
        self._edges: Recipe = []
        self._offset = 0.0
        self._kept: Linearization | None = None
        self._other_factors = Factorization()
        self._other: tuple[Linearization | None, Sequence[Support], int] | None = None
        self.rest_volume = math.inf
        if specimen.fluid.is_present:
            self.meshed.load(np.zeros(self.space.size), Controls(stretch=1.0))
            self.rest_volume = -self.problem.scalar_residual(FLUID, "pressure")

    @property
    def specimen(self) -> Specimen:
        """The specimen, with the values that its laws have now."""
        return self.meshed.specimen

    def adopt(self, frame: Frame) -> None:
        """Go on with other values of the laws, for which the factorization is only a guess."""
        self.meshed.specimen = frame.specimen
        self._kept = self._kept and self._kept.as_guess_for(frame)

    def vector(self, values: Floats) -> Floats:
        """The vector of values by cell, node and field, with the supports imposed."""
        return np.where(self.problem.is_held, 0.0, self.layout.vector(values))

    def surface_measure(self, state: State) -> Floats:
        """The weights that integrate a function of the radial displacement along the surfaces."""
        sides = [surface.side for surface in self.specimen.section.surfaces]
        return self.layout.measure(state.slab, sides, RADIAL)

    def placed(self, state: State) -> Iterate:
        """Move the mesh to that of a state, and return the state's unknowns on it."""
        # Far along a slender fibre, rounding at a front would move it by more than the tolerance.
        Z, _, z, r = state.surfaces[-1]
        steepest = int((np.ptp(r, axis=1) / np.ptp(Z, axis=1).clip(1e-12)).argmax())
        self._offset = z[steepest, 0] - state.controls.stretch * Z[steepest, 0]
        self._placed_volume = state.controls.volume
        if state.slab.edges != self._edges:
            self.meshed.mesh.move(state.slab)
            self._edges, self._kept = state.slab.edges, None
            self._stretching, self._gauges = self.problem.stretching(), self._gauge_rows(state)
        return Iterate(self.vector(state.values), state.controls)

    def _gauge_rows(self, state: State) -> Floats:
        """The gauges are 1 + these rows times the unknowns."""
        pairs = zip(self.specimen.section.surfaces, state.lines, strict=True)
        rows = [
            self.space.summed(self.layout.on_side(state.slab, surface.side, RADIAL), weights)
            for surface, line in pairs
            for weights in line.own_gauges
        ]
        return np.where(self.problem.is_held, 0.0, rows)

    def load(self, at: Iterate) -> None:
        """Put the problem into the state of an iterate."""
        self.meshed.load(*at, self._offset)

    def _forces(self) -> Floats:
        """The residual in the loaded state, at the supports too."""
        return self.problem.residual()

    def _assemble_stiffness(self) -> None:
        self.problem.assemble_tangent(self.stiffness)

    def _split(self, forces: Floats) -> Forcing:
        """Forces at the free unknowns, and the stress on the ends that does their work."""
        on_ends = self.team.total(float(forces @ self._stretching)) / (math.pi * self._length)
        return Forcing(np.where(self.problem.is_held, 0.0, forces), on_ends)

    def _excess_volume(self) -> float:
        """That of the fluid in the loaded state, over what its scalar unknown says."""
        if not self.specimen.fluid.is_present:
            return 0.0
        return -self.problem.scalar_residual(FLUID, "pressure") / self.rest_volume

    def _change_with(self, material: Material) -> Floats:
        """The change of the forces in the loaded state, to first order, with a nearby material."""
        return self.problem.sensitivity(material_terms(self.specimen, material))

    def factorize(self, frame: Frame, at: Iterate) -> Linearization:
        """Linearize at an iterate, and keep the result."""
        self._kept, nudge = None, NUDGE * frame.parameter
        self.load(at)
        self._assemble_stiffness()
        by_stretch = self._split(self._times_stiffness(self._stretching))
        if not math.isfinite(by_stretch.reaction):
            raise BreakdownError(BEYOND_LIMIT)
        by_parameter = self._change_with(self.specimen.at(at.controls.parameter + nudge)) / nudge
        forcings = {"stretch": by_stretch, "parameter": self._split(by_parameter)}
        # The Hessian is symmetric: the reaction changes with the fields as the residual does with
        # the stretch, and the volume as it does with the pressure.
        area, of_volume = math.pi * self._length, np.zeros(self.space.size)
        if self.specimen.fluid.is_present:
            by_pressure = forcings["pressure"] = self._split(
                self.problem.coupling(FLUID, "pressure")
            )
            of_volume = -by_pressure.residual / self.rest_volume
            lengthening = -by_pressure.reaction * area / self.rest_volume
            forcings["stretch"] = by_stretch._replace(volume=lengthening)
        probes = np.vstack([by_stretch.residual / area, of_volume, self._gauges])
        unstable = self.space.unstable_modes(self._factors, self.stiffness, self.problem.is_held)
        self._kept = Linearization.of(
            self.team, frame, at, self._factors, forcings, probes, unstable
        )
        return self._kept

    def _times_stiffness(self, vector: Floats) -> Floats:
        given, product = self.stiffness.createVecs()
        given.array = vector
        self.stiffness.mult(given, product)
        forces = np.array(product.array_r)
        given.destroy()
        product.destroy()
        return forces

    def _reusable(
        self, frame: Frame, at: Iterate, sizes: Floats, reach: float
    ) -> Linearization | None:
        """The kept linearization, if it was made within `reach` of an iterate."""
        kept = self._kept
        if kept is None or kept.bordered.frame != frame:
            return None
        apart = np.abs((at.unknowns - kept.at.unknowns) / sizes).max(initial=0.0)
        moved = np.abs(frame.position(at.controls) - frame.position(kept.at.controls)).max()
        return kept if max(*self.team.gather(apart), moved) < reach else None

    @property
    def _axial_size(self) -> float:
        """The length against which an axial displacement counts."""
        return max(self.specimen.section.least_radius, 0.1 * self._length)

    @property
    def least_stress(self) -> float:
        """The stress against which the error of any other counts, at the least."""
        return 0.0

    def _sizes(self, state: State) -> Floats:
        """The size against which each unknown's error counts."""
        by_field = np.ones(len(self.space.dofs))
        by_field[AXIAL], by_field[RADIAL] = self._axial_size, self.specimen.section.least_radius
        pressure = np.abs(state.values[:, :, PRESSURE]).max(initial=1e-9)
        by_field[PRESSURE] = max(self.least_stress, *self.team.gather(pressure))
        return np.asarray(by_field[self.space.field])

    def linearized(self, frame: Frame, state: State) -> Bordered:
        """The factorized problem at a state."""
        at = self.placed(state)
        kept = self._reusable(frame, at, self._sizes(state), _SAME)
        return (kept if kept and kept.is_exact else self.factorize(frame, at)).bordered

    def with_supports(self, supports: Sequence[Support]) -> tuple[Solve, int]:
        """K⁻¹ of the latest linearization under other supports, and its unstable modes there."""
        if self._other is None or self._other[0] is not self._kept or self._other[1] != supports:
            self._other, is_held = None, self.space.held(supports)
            unstable = self.space.unstable_modes(self._other_factors, self.stiffness, is_held)
            self._other = self._kept, supports, unstable
        return self._other_factors.solve, self._other[2]

    def softest_mode(self, state: State, solve: Solve, waves: int = 1) -> tuple[float, Floats]:
        """The eigenvalue nearest zero of a stiffness, and its mode by cell.

        The search starts from a chirp, which has some of every mode up to so many `waves`.
        """
        start = np.zeros_like(state.values)
        along = (state.slab.nodes(state.cell)[..., 0] - state.outline.edges[0]) / state.span
        start[:, :, RADIAL] = np.cos((9 + 2 * waves) * along**2)
        weights, comm = self.surface_measure(state), self.stiffness.comm
        value, mode = nearest_zero(solve, weights, self.vector(start), comm)
        return value, self.layout.by_cell(mode)

    def sensitivities(
        self, frame: Frame, state: State, plane: Plane, materials: Sequence[Material]
    ) -> list[Iterate]:
        """How an equilibrium on `plane` changes, to first order, with each of some like materials.

        Each takes one solve with the factorization at hand.
        """
        linear = self.linearized(frame, state)
        self.load(self.placed(state))
        changes = (self._split(-self._change_with(material)) for material in materials)
        return [
            Iterate(*linear.correction(each.residual, Defects(each.reaction), plane))
            for each in changes
        ]

    def equations(self, frame: Frame, at: Iterate, plane: Plane) -> tuple[Floats, Defects] | None:
        """The residuals of the fields and of the scalar unknowns; None past the limit of a law."""
        if self.specimen.fluid.is_present and not at.controls.volume > 0:
            return None
        self.load(at)
        forces = self._split(self._forces())
        gauges = 1 + self.team.total(self._gauges @ at.unknowns)
        # A free end has no term with the stress, which there is the reaction at its tip.
        force = forces.reaction - at.controls.stress * (END not in self.problem.terms)
        # With no fluid, its equation keeps the volume, which means nothing, as it was placed.
        is_dry = not self.specimen.fluid.is_present
        fluid = self._excess_volume() + is_dry * (self._placed_volume - at.controls.volume)
        defects = frame.defects(at.controls, gauges, force, plane, fluid)
        return (forces.residual, defects) if np.all(np.isfinite(defects)) else None

    def _noise(self, controls: Controls) -> float:
        """The size of the entries of a residual that is nothing but rounding."""
        stress = max(1.0, self.least_stress, abs(controls.stress))
        return _RESIDUAL_NOISE * stress * max(10.0, self._length)

    def is_in_equilibrium(self, state: State) -> bool:
        """Whether the forces on the fields of a state vanish, to within rounding."""
        self.load(self.placed(state))
        largest = np.abs(self._split(self._forces()).residual).max(initial=0.0)
        return bool(max(self.team.gather(largest)) < self._noise(state.controls))

    @fails_on_breakdown
    def correct(
        self, frame: Frame, guess: State, plane: Plane, tolerance: float
    ) -> tuple[Controls, Floats] | Failure:
        """The scalar unknowns and the values of the equilibrium on `plane`."""
        at, sizes = self.placed(guess), self._sizes(guess)
        is_last = self.team.rank == self.team.size - 1
        newton = self._newton = self._newton or Newton(self.team, len(sizes) + CONTROLS * is_last)
        kept = self._reusable(frame, at, sizes, _REACH) if newton.is_lagged else None
        stress = max(1.0, self.least_stress, abs(at.controls.stress))
        pressure = max(
            self.specimen.section.thickness, self.least_stress, abs(at.controls.pressure)
        )
        scalars = Controls(
            frame.stretch, stress, frame.parameter, abs(at.controls.volume) or 1.0, pressure
        )
        units = np.append(sizes * math.sqrt(self.space.total), scalars.array[: CONTROLS * is_last])
        previous = math.inf  # the first step from the last fresh factorization
        for _ in range(_MAX_FACTORIZATIONS):
            is_fresh = kept is None
            equations = _Correction(self, kept or self.factorize(frame, at), at, plane, units)
            noise = self._noise(guess.controls) * (previous < _CLOSE)
            change, first, least = newton.solve(equations, tolerance, noise)
            contracts = first < min(0.5, 2 * previous + _STALL * tolerance)
            if is_fresh and least > tolerance and not contracts:
                break
            if is_fresh or least < first or least < tolerance:
                at = equations.iterate(change)
            if least < tolerance or (is_fresh and first < _STALL * tolerance):
                return at.controls, self.layout.by_cell(at.unknowns)
            kept, previous = None, first if is_fresh else previous
        return Failure("the corrector does not converge")

    def close(self) -> None:
        """Free PETSc's objects."""
        if self._newton is not None:
            self._newton.close()
        self._factors.close()
        self._other_factors.close()
        self.stiffness.destroy()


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
        return vector[: self._size], self.system.team.gather(vector[self._size :])[-1]

    def iterate(self, x: Floats) -> Iterate:
        """The unknowns after a change."""
        fields, scalars = self._parted(self.units * x)
        return Iterate(self.origin.unknowns + fields, self.origin.controls + Controls(*scalars))

    def residual(self, x: Floats) -> Floats | None:
        (unknowns, controls), is_held = self.iterate(x), self.system.problem.is_held
        at = Iterate(unknowns * ~is_held, controls)
        if (found := self.system.equations(self.linear.bordered.frame, at, self.plane)) is None:
            return None
        return self._joined(found[0] + unknowns * is_held, found[1])

    def linearize(self, x: Floats) -> bool:
        try:
            self.linear = self.system.factorize(self.linear.bordered.frame, self.iterate(x))
        except BreakdownError:
            return False
        return True

    def solve(self, residual: Floats) -> Floats:
        fields, scalars = self._parted(residual)
        change, shift = self.linear.bordered.correction(fields, Defects(*scalars), self.plane)
        return self._joined(change, shift.array) / self.units

    def jacobian(self) -> sparse.csr_array:
        units = np.concatenate(self.system.team.gather(self.units))
        return sparse.csr_array(self.linear.rows(self.system.team, self.plane) * units)
