"""Where and how the branch of the finite elements leaves the uniform path."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import Plane, Point
from fesurf.equilibrium.solution import Solution
from fesurf.errors import Cause, Failure, SolverError
from fesurf.fe import states
from fesurf.fe.meshing.structured import radial_grid
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.mesh.local import LocalMesh, radial_edges, structured_mesh
from fesurf.numerics import polynomials
from fesurf.reduced.finite import FiniteCylinder
from fesurf.reduced.onset import near_onset
from fesurf.theory.model_onset import ModelOnset
from fesurf.theory.onset import Critical, exact_onset, margin_at
from fesurf.theory.path import UniformPath, UniformProblem, UniformState
from fesurf.theory.wrinkles import NEAR, too_short

_LONG_WAVE = 0.1  # radians per deformed radius, up to which the 1d solution is the better guess
_NODES_PER_HALF_WAVE = 24  # of the first mesh; enough for the default tolerance
_VISIBLE_WAVE = 0.02  # of its size: a highest term with which a mesh's onset is near the exact one
_MAX_LAYERINGS = 8  # each makes the thinnest layer up to four times thinner
_MAX_MESHES = 7  # on which the onset is sought; each has half as many cells again
_ONSET_SHARE = 0.3  # of the tolerance: the rest is left to the branch beyond
_COMPARABLE = 0.3  # of the error indicator in the other direction: from there on, both are refined


class ElementOnset(ModelOnset[State]):
    """The onset of the mesh itself, which is refined until that agrees with the exact one."""

    model: FiniteElements

    def _mesh(self, axial: Floats, radial: Floats | None = None) -> LocalMesh:
        """Return the structured mesh with some edges; by default the usual ones across."""
        radial = radial_edges(self.specimen.cross_section) if radial is None else radial
        return structured_mesh(self.model.comm, axial, radial)

    @cached_property
    def _coarsest(self) -> LocalMesh:
        return self._mesh(np.array([0.0, self.specimen.half_length]))

    def lifted(self, state: UniformState, like: State | None = None) -> State:
        if like is None:
            return self.model.uniform_on(state, self._coarsest)
        return self.model.with_moment(self.model.uniform_on(state, like.mesh))

    def unstable_modes(self, state: UniformState, neutral: int | None = None) -> int:
        return state.waves.unstable_modes(self.specimen.half_length, neutral)

    def margin(self, state: UniformState) -> float:
        limit = state.waves.short.limit()
        return limit if limit <= 0 else state.waves.weakest(self.specimen.half_length)[0]

    def onset(self, path: UniformPath) -> Critical | None:
        exact = exact_onset(path, self.specimen.solver.mode)
        if exact is None or exact.wrinkles:
            return exact
        self.aim_at(exact)
        if self.specimen.bending_surfaces:
            wavelength = 2 * math.pi * exact.point.state.scalars.stretch / exact.wavenumber
            self.model.wrinkles = self.specimen.scales.shown(wavelength)
        if self._is_unresolved(exact):
            return exact
        found, self._first_mesh = self._own_onset(path, exact.point)
        if self._first_mesh.radial is not None:
            self.model.meshing.least_layers = len(self._first_mesh.radial) - 1
        ahead = exact.point.tangent @ (found.position - exact.point.position)
        return Critical(
            replace(found, arclength=exact.point.arclength + float(ahead)), exact.wavenumber
        )

    def _is_unresolved(self, onset: Critical) -> bool:
        """Return whether the case gives a mesh that is too coarse for the wrinkles at an onset."""
        if (given := self.model.meshing.given) is None or not self.model.wrinkles:
            return False
        state = self.model.uniform_on(onset.point.state, given)
        return self.model.meshing.wrinkles(state).weakest_unresolved()[0] < NEAR

    def neutral_near(self, path: UniformPath, state: State) -> Point[UniformState]:
        exact = path.problem.root_near(state.scalars, margin_at(self.wavenumber))
        return self._own_onset(path, exact)[0]

    def _wave(self, state: UniformState, mesh: LocalMesh) -> Floats:
        """Return the exact critical mode on a mesh."""
        wavenumber = self.wavenumber
        amplitudes = state.waves.mode(wavenumber)

        def fields(Z: Floats, R: Floats) -> Floats:
            radii, where = np.unique(R, return_inverse=True)
            cosine = np.cos(wavenumber * Z)
            return amplitudes(radii)[:, where] * [np.sin(wavenumber * Z), cosine, cosine, cosine]

        return self.model.sampled(mesh, fields)

    def _layers_for(self, state: UniformState, along: int) -> Floats:
        """Return edges across the radius that resolve the critical wave, however shallow."""
        radial = radial_edges(self.specimen.cross_section)
        comm, degree = self.model.comm, self.model.adapter.degree
        for _ in range(0 if self.model.meshing.given else _MAX_LAYERINGS):
            wave = self._wave(state, mesh := self._mesh(self.even_edges(along), radial))
            size = max(comm.gather(np.abs(wave[:, :, DISPLACEMENT]).max(initial=0.0)))
            terms = np.max(comm.gather(states.highest_terms(mesh, degree, wave)), axis=0)
            if (excess := terms / (_VISIBLE_WAVE * size)).max() <= 1:
                break
            radial = radial_grid(radial, excess, degree, len(radial) - 1)
        return radial

    def _own_onset(
        self, path: UniformPath, exact: Point[UniformState]
    ) -> tuple[Point[UniformState], LocalMesh]:
        """Return where the mesh's own stiffness is singular, and a mesh that gets it right."""
        model, given = self.model, self.model.meshing.given
        along = math.ceil(_NODES_PER_HALF_WAVE / model.adapter.degree)
        radial = self._layers_for(exact.state, along)
        for _ in range(_MAX_MESHES):
            mesh = given or self._mesh(self.even_edges(along), radial)
            wave = self._wave(exact.state, mesh)
            test = partial(self._eigenvalue, mesh, wave)
            found = path.problem.root_near(exact.state.scalars, test, 1e-9)
            error = self.lifted(found.state).row_error(self.lifted(exact.state), model.constraints)
            if given or error < _ONSET_SHARE * self.specimen.solver.tolerance:
                break
            along, radial = self._finer(model.state(mesh, exact.state.scalars, wave), along, radial)
        return replace(found, error=error), mesh

    def _eigenvalue(self, mesh: LocalMesh, wave: Floats, state: UniformState) -> float:
        """Return the mesh's eigenvalue in a uniform state, for the mode near a `wave`."""
        balanced = self._balanced(state, mesh)
        solve, system = self.model.linearized(balanced).solve_held, self.model.system(balanced)
        weights = system.surface_measure(balanced)
        mode = solve(weights * system.vector(wave))
        image = solve(weights * mode)
        along, size = self.model.comm.total(np.array([mode, image]) @ (weights * image))
        return float(along / size)  # the Rayleigh quotient

    def _finer(self, wave: State, along: int, radial: Floats) -> tuple[int, Floats]:
        """Return more cells along, more layers across, or both, as the wave needs them."""
        lengthwise, across = wave.axial_profile.indicator.max(), wave.radial_indicator.max()
        if lengthwise > _COMPARABLE * across:
            along = math.ceil(1.5 * along)
        if across > _COMPARABLE * lengthwise:
            excess = 10 * wave.radial_indicator / across
            radial = radial_grid(radial, excess, self.model.adapter.degree, len(radial))
        return along, radial

    def _balanced(self, state: UniformState, mesh: LocalMesh) -> State:
        """Return a uniform state in equilibrium on a mesh. A solid's needs no solve."""
        lifted = self.model.with_moment(self.model.uniform_on(state, mesh))
        if self.model.system(lifted).is_in_equilibrium(lifted):
            return lifted
        heading = UniformProblem(self.model.constraints).heading(state.scalars)
        normal = np.append(heading, 0 * lifted.observables)
        found = self.model.correct(lifted, Plane.through(self.model.position(lifted), normal))
        return lifted if isinstance(found, Failure) else found  # singular, at the bifurcation

    def departing(self, onset: Critical, bulge: bool) -> tuple[State, Floats]:
        if self._is_unresolved(onset):
            raise SolverError(too_short(self.model.wrinkles), cause=Cause.WRINKLING)
        mesh, self._onset = self._first_mesh, onset
        origin, wave = self._balanced(onset.point.state, mesh), self._wave(onset.point.state, mesh)
        parameter = onset.point.state.scalars.parameter  # which balancing may have moved
        origin = replace(origin, scalars=replace(origin.scalars, parameter=parameter))
        nudged = self.model.moved(origin, wave, 1e-6)
        swells = nudged.innermost_radii.center > origin.innermost_radii.center
        return origin, wave * (1 if swells == bulge else -1)

    def first_guess(self, origin: State, mode: Floats, amount: float) -> State:
        """Return the lifted 1d solution where that is valid, and else the exact mode."""
        guess, onset = self.model.with_moment(self.model.moved(origin, mode, amount)), self._onset
        long = onset.wavenumber < _LONG_WAVE * origin.scalars.stretch**1.5
        if not self.specimen.cross_section.is_homogeneous or origin.undulation > 1e-12 or not long:
            return guess
        try:
            radius_change = guess.outer_radii.center - origin.outer_radii.center
            reduced, found = near_onset(self.specimen, onset, radius_change)
        except SolverError:
            return guess
        return self.from_reduced(reduced, found, origin.mesh)

    def from_reduced(
        self, reduced: FiniteCylinder, state: Solution, mesh: LocalMesh | None = None
    ) -> State:
        """Return the 3d state that a 1d one stands for, by default on thrice its cells."""
        mesh = mesh or self.model.meshing.given
        if mesh is None:
            thirds = polynomials.spread(state.axial_profile.edges, np.linspace(0, 1, 4))
            mesh = self._mesh(polynomials.joined(thirds))
        values = self.model.sampled(mesh, partial(reduced.fields, state))
        return self.model.with_moment(self.model.state(mesh, state.scalars, values))
