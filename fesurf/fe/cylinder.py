"""The finite elements of a cylinder with uniform states: its mesh's onset, and a first guess."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.model import SAFETY
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError, StepError
from fesurf.fe import remeshing, states
from fesurf.fe.bloch_waves import BlochWaves
from fesurf.fe.meshes import Slab, radial_edges, tensor_slab
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.numerics import polynomials
from fesurf.numerics.continuation import Plane, Point
from fesurf.reduced.finite import FiniteCylinder, near_onset
from fesurf.theory.cylinder_model import CylinderModel
from fesurf.theory.onset import Critical, exact_onset, margin_at
from fesurf.theory.path import UniformPath, UniformProblem, UniformState

_LONG_WAVE = 0.1  # radians per deformed radius, up to which the 1d solution is the better guess
_NODES_PER_HALF_WAVE = 24  # of the first mesh; enough for the default tolerance
_VISIBLE_WAVE = 0.02  # of its size: a highest term with which a mesh's onset is near the exact one
_MAX_LAYERINGS = 8  # each makes the thinnest layer up to four times thinner
_MAX_MESHES = 7  # on which the onset is sought; each has half as many cells again
_ONSET_SHARE = 0.3  # of the tolerance: the rest is left to the branch beyond
_END_SHARE = 0.3  # of the tolerance: an error of the stretch at an end that is worth a smaller cell
_END_FACTORS = (2.0, 5.0)  # by which that cell is divided
_REMEMBERED = 15  # a search for a bifurcation comes back to the ends of its bracket
_COMPARABLE = 0.3  # of the roughness in the other direction: from there on, both are refined


@dataclass
class _Row:
    """What is known of the modes of a state's copies."""

    state: State
    waves: BlochWaves
    softest: float | None = None


class MeshedCylinder(FiniteElements, CylinderModel[State]):
    """Finite elements whose branch leaves the uniform path."""

    _end_cells = np.full(2, math.inf)  # the most that they may measure, for one point
    _rows_of_beads: tuple[_Row, ...] = ()  # of the latest few states

    def _row(self, state: State) -> _Row:
        if (row := next((r for r in self._rows_of_beads if r.state is state), None)) is None:
            row = _Row(state, self.system(state).bloch_waves(state, self.counted_copies))
            self._rows_of_beads = (row, *self._rows_of_beads[:_REMEMBERED])
        return row

    def _unstable_in_row(self, state: State, own: Bordered) -> int:
        return own.held_unstable + (self._row(state).waves.unstable if self.is_part(state) else 0)

    def _softest_eigenvalue(self, state: State) -> float:
        if not self.is_part(state):
            return self.softest_mode(state)[0]
        if (row := self._row(state)).softest is None:
            row.softest = min(self.softest_mode(state)[0], row.waves.softest, key=abs)
        return row.softest

    def refine(self, point: Point[State], excess: float) -> bool:
        """A stretch at an end converges more slowly than all else, and needs only its own cell."""
        state, better = self._improved or (None, None)
        if self.given or state is not point.state or better is None:
            return super().refine(point, excess)
        unit, sizes = self.specimen.solver.tolerance / SAFETY, np.diff(state.outline.edges)[[0, -1]]
        at_ends = np.abs(np.divide(state.end_stretches, better.end_stretches) - 1) / unit
        is_coarse = (at_ends > _END_SHARE) & np.isinf(self._end_cells)  # each end is tried once
        if not is_coarse.any():
            return super().refine(point, excess)
        factors = ((at_ends / _END_SHARE) ** (1 / state.cell.degree)).clip(*_END_FACTORS)
        self._end_cells = np.where(is_coarse, sizes / factors, self._end_cells)
        others = replace(state, end_stretches=better.end_stretches).row_error(better, self.frame)
        rest = excess - (state.row_error(better, self.frame) - others) / unit
        if rest > 1 - _END_SHARE:
            super().refine(point, max(rest, 1.0))
        return True

    def relax(self) -> None:
        super().relax()
        self._end_cells = np.full(2, math.inf)

    def _largest_cells(self, state: State) -> Floats | float:
        largest = np.full(len(state.outline.roughness), super()._largest_cells(state))
        largest[[0, -1]] = np.minimum(largest[[0, -1]], self._end_cells)
        return largest

    def lifted(self, state: UniformState, like: State | None = None) -> State:
        axial = np.array([0.0, self.specimen.half_length])
        return self.uniform_on(
            state,
            like.slab
            if like
            else tensor_slab(self.team, axial, radial_edges(self.specimen.section)),
        )

    def unstable_modes(self, state: UniformState, neutral: int | None = None) -> int:
        return state.waves.unstable_modes(self.specimen.half_length, neutral)

    def onset(self, path: UniformPath) -> Critical | None:
        exact = exact_onset(path, self.specimen.solver.mode)
        if exact is None or exact.wrinkles:
            return exact
        self.aim_at(exact)
        found, self._first_slab = self._own_onset(path, exact.point)
        if self._first_slab.radial is not None:
            self.least_layers = len(self._first_slab.radial) - 1
        ahead = exact.point.tangent @ (found.position - exact.point.position)
        return Critical(
            replace(found, arclength=exact.point.arclength + float(ahead)), exact.wavenumber
        )

    def neutral_near(self, path: UniformPath, state: State) -> Point[UniformState]:
        exact = path.problem.root_near(state.controls, margin_at(self.wavenumber))
        return self._own_onset(path, exact)[0]

    def _wave(self, state: UniformState, slab: Slab) -> Floats:
        """The exact critical mode on a mesh."""
        wavenumber = self.wavenumber
        amplitudes = state.waves.mode(wavenumber)

        def fields(Z: Floats, R: Floats) -> Floats:
            radii, where = np.unique(R, return_inverse=True)
            cosine = np.cos(wavenumber * Z)
            return amplitudes(radii)[:, where] * [np.sin(wavenumber * Z), cosine, cosine, cosine]

        return self.sampled(slab, fields)

    def _layers_for(self, state: UniformState, along: int) -> Floats:
        """Edges across the radius on which the critical wave, however shallow, can be seen."""
        radial = radial_edges(self.specimen.section)
        for _ in range(0 if self.given else _MAX_LAYERINGS):
            slab = tensor_slab(self.team, self.even_edges(along), radial)
            wave = self._wave(state, slab)
            size = max(self.team.gather(np.abs(wave[:, :, DISPLACEMENT]).max(initial=0.0)))
            terms = np.max(
                self.team.gather(states.highest_terms(slab, self.adapter.degree, wave)), axis=0
            )
            if (excess := terms / (_VISIBLE_WAVE * size)).max() <= 1:
                break
            radial = remeshing.radial_grid(radial, excess, self.adapter.degree, len(radial) - 1)
        return radial

    def _own_onset(
        self, path: UniformPath, exact: Point[UniformState]
    ) -> tuple[Point[UniformState], Slab]:
        """Where the stiffness of the mesh itself is singular, and a mesh that gets it right."""
        along = math.ceil(_NODES_PER_HALF_WAVE / self.adapter.degree)
        radial = self._layers_for(exact.state, along)
        for _ in range(_MAX_MESHES):
            slab = self.given or tensor_slab(self.team, self.even_edges(along), radial)
            wave = self._wave(exact.state, slab)
            test = partial(self._eigenvalue, slab, wave)
            found = path.problem.root_near(exact.state.controls, test, 1e-9)
            error = self.lifted(found.state).row_error(self.lifted(exact.state), self.frame)
            if self.given or error < _ONSET_SHARE * self.specimen.solver.tolerance:
                break
            along, radial = self._finer(self.state(slab, exact.state.controls, wave), along, radial)
        return replace(found, error=error), slab

    def _eigenvalue(self, slab: Slab, wave: Floats, state: UniformState) -> float:
        """That of a mesh in a uniform state, whose mode is near the exact `wave`."""
        balanced = self._balanced(state, slab)
        return self.pencil(balanced).near(self.system(balanced).assembler.vector(wave))

    def _finer(self, wave: State, along: int, radial: Floats) -> tuple[int, Floats]:
        """More cells along, more layers across, or both: wherever the wave is rough."""
        lengthwise, across = wave.outline.roughness.max(), wave.radial_roughness.max()
        if lengthwise > _COMPARABLE * across:
            along = math.ceil(1.5 * along)
        if across > _COMPARABLE * lengthwise:
            excess = 10 * wave.radial_roughness / across
            radial = remeshing.radial_grid(radial, excess, self.adapter.degree, len(radial))
        return along, radial

    def _balanced(self, state: UniformState, slab: Slab) -> State:
        """A uniform state in equilibrium on a mesh, which for a solid it is as it stands."""
        lifted = self.uniform_on(state, slab)
        if self.specimen.section.is_homogeneous:
            return lifted
        normal = np.append(UniformProblem(self.frame).heading(state.controls), 0 * lifted.gauges)
        try:
            return self.correct(lifted, Plane.through(self.position(lifted), normal))
        except StepError:
            return lifted  # it is so near the bifurcation that the corrector is singular

    def departing(self, onset: Critical, bulge: bool) -> tuple[State, Floats]:
        slab, self._onset = self._first_slab, onset
        origin, wave = self._balanced(onset.point.state, slab), self._wave(onset.point.state, slab)
        parameter = onset.point.state.controls.parameter  # which balancing may have moved
        origin = replace(origin, controls=replace(origin.controls, parameter=parameter))
        swells = (
            self.moved(origin, wave, 1e-6).innermost_radii.center > origin.innermost_radii.center
        )
        return origin, wave * (1 if swells == bulge else -1)

    def first_guess(self, origin: State, mode: Floats, amount: float) -> State:
        """The lifted 1d solution where that is valid, and else the exact mode."""
        guess, onset = self.moved(origin, mode, amount), self._onset
        long = onset.wavenumber < _LONG_WAVE * origin.controls.stretch**1.5
        if not self.specimen.section.is_homogeneous or origin.undulation > 1e-12 or not long:
            return guess
        try:
            swelling = guess.outer_radii.center - origin.outer_radii.center
            reduced, found = near_onset(self.specimen, onset, swelling)
        except SolverError:
            return guess
        return self.from_reduced(reduced, found, origin.slab)

    def from_reduced(
        self, reduced: FiniteCylinder, state: Solution, slab: Slab | None = None
    ) -> State:
        """The 3d state that a 1d one stands for, by default on three cells for each of its own."""
        slab = slab or self.given
        if slab is None:
            thirds = polynomials.spread(state.outline.edges, np.linspace(0, 1, 4))
            slab = tensor_slab(
                self.team, polynomials.joined(thirds), radial_edges(self.specimen.section)
            )
        return self.state(slab, state.controls, self.sampled(slab, partial(reduced.fields, state)))
