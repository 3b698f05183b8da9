"""The finite-element model as a continuation problem."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.equilibrium.bordering import PARAMETER, STRETCH, Bordered, Frame
from fesurf.equilibrium.model import Solution
from fesurf.errors import MeshLimitError, SolverError, StepError
from fesurf.fe import forms, remeshing, states
from fesurf.fe.assembly import RADIAL
from fesurf.fe.cells import ReferenceCell, reference_cell, table
from fesurf.fe.meshes import Slab, radial_edges, tensor_slab
from fesurf.fe.states import State
from fesurf.fe.system import System
from fesurf.laws import kernels
from fesurf.numerics import adaptation, polynomials
from fesurf.numerics.continuation import Plane, Point
from fesurf.numerics.eigenvalues import Pencil
from fesurf.parallel import Team
from fesurf.reduced.finite import FiniteCylinder, near_onset
from fesurf.specimen import Specimen
from fesurf.theory.cylinder_model import Bifurcating
from fesurf.theory.fibre import homogeneous
from fesurf.theory.onset import Critical, exact_onset, margin_at
from fesurf.theory.path import UniformPath, UniformState
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves

MAX_ADAPTIVE_UNKNOWNS = 150_000
MAX_ESTIMATED_UNKNOWNS = 1_000_000
_LONG_WAVE = 0.1  # radians per deformed radius, up to which the 1d solution is the better guess
_NEARLY_UNSTABLE = 1e-3  # a margin; the mesh is ready before the wave turns unstable
_VISIBLE_WAVE = 0.02  # of its size: a highest term with which a mesh's onset is near the exact one
_MAX_LAYERINGS = 8  # each makes the thinnest layer up to four times thinner
_LEVEL = 0.02  # a radius within this of that at an end belongs to the end's phase
# Cells pin a front with a stiffness that goes as the roughness squared, and the fibre holds it
# with one that goes as 1 / L. Beyond this length, the first must fall with the second.
_PINNING_LENGTH = 100.0
_ROUGHNESS = 0.1  # over the root of the tolerance; benchmarks/survey.py checks it


class FiniteElements(Bifurcating[State]):
    """Taylor–Hood elements on a mesh that the case gives, or else on one that adapts."""

    max_step = 0.2
    max_counted = 128

    def __init__(self, specimen: Specimen, team: Team, given: Slab | None = None) -> None:
        mesh = specimen.mesh
        threshold = _ROUGHNESS * math.sqrt(specimen.solver.tolerance)
        threshold *= min(1.0, math.sqrt(_PINNING_LENGTH / specimen.half_length))
        if mesh.cells is not None:
            axial = np.linspace(0, specimen.half_length, mesh.cells[0] + 1)
            given = tensor_slab(team, axial, radial_edges(specimen, mesh.cells[1]))
        adapter = adaptation.Adapter(mesh.degree, threshold, MAX_UNKNOWNS, fixed=bool(given))
        super().__init__(Frame(specimen, 1.0, 1.0), adapter)
        self.team, self.given = team, given
        self._fields = 3 + kernels.is_compressible(specimen.material.laws[0])
        self._least_layers = 1  # what the critical mode needs across the radius
        self._systems: dict[tuple[int, bool], tuple[Hashable, System]] = {}

    def compile(self) -> None:
        """Compile the forms now, so that the trace is timed without them."""
        laws = self.specimen.material.laws[: 2 + (self.specimen.core == "hollow")]
        geometry = self.given.geometry if self.given else reference_cell("quadrilateral", 1)
        for degree in (self.adapter.degree, self.adapter.degree + 1):
            self.team.each(partial(forms.compiled, laws, geometry, degree))

    def close(self) -> None:
        """Free the solvers, on all processes at once."""
        while self._systems:
            self._systems.popitem()[1][1].destroy()

    def _system(self, state: State) -> System:
        """The system for a state. One is kept for each degree, on the part and on the whole."""
        degree, topology = state.cell.degree, state.slab.topology
        key = degree, self.is_part(state)
        if key in self._systems and self._systems[key][0] != topology:
            self._systems.pop(key)[1].destroy()
        if key not in self._systems:
            if unknowns(state.slab.total, degree) > MAX_ADAPTIVE_UNKNOWNS:
                self.close()  # one large factorization at a time
            self._systems[key] = topology, System(self.team, self.specimen, state)
        return self._systems[key][1]

    def state(
        self, slab: Slab, controls: Floats, values: Floats, cell: ReferenceCell | None = None
    ) -> State:
        """The state with given values by cell, node and field."""
        cell = cell or reference_cell(slab.geometry.shape, self.adapter.degree)
        return states.describe(self.team, self.specimen, slab, cell, controls, values)

    def _sampled(self, slab: Slab, fields: Callable[[Floats, Floats], Floats]) -> Floats:
        Z, R = np.moveaxis(
            slab.nodes(reference_cell(slab.geometry.shape, self.adapter.degree)), -1, 0
        )
        if not Z.size:
            return np.zeros((*Z.shape, self._fields))
        return np.moveaxis(fields(Z, R)[: self._fields], 0, -1)

    def blend(self, states: Sequence[State], weights: Floats) -> State:
        controls, nearest = weights @ np.array([state.controls for state in states]), states[0]
        if nearest.slab.radial is None:
            values = np.tensordot(weights, [state.values for state in states], 1)
            return self.state(nearest.slab, controls, values)
        plan = self.adapter.plan(
            [state.outline for state in states], weights, self._largest_cells(nearest)
        )
        radial = nearest.slab.radial
        if not self.given:
            excess = nearest.radial_roughness / (2 * self.adapter.threshold)
            radial = remeshing.radial_grid(radial, excess, self.adapter.degree, self._least_layers)
        slab = self.given or tensor_slab(self.team, plan.edges, radial)
        self._limit(slab, self.adapter.degree, MAX_ADAPTIVE_UNKNOWNS)
        return self.state(
            slab, controls, remeshing.blended(self.team, states, weights, plan, radial)
        )

    def roughness(self, state: State) -> float:
        return max(super().roughness(state), float(state.radial_roughness.max()) / 2)

    def outgrown(self, state: State) -> bool:
        if self.given:
            return False
        across = float(state.radial_roughness.max()) / self.adapter.threshold
        return self.adapter.outgrown(state.outline, self._largest_cells(state)) or across > 6

    def _largest_cells(self, state: State) -> Floats | float:
        """A level end is smooth, but its cells must still resolve the waves that would upset it."""
        if self.given or self.specimen.core != "solid":
            return math.inf
        Z, _, r = state.surfaces[0]
        largest, length = np.full(len(Z), math.inf), Z[-1, -1]
        for end, stretch in zip((0, -1), state.end_stretches, strict=True):
            distance = np.abs(Z - Z[end, end])
            departs = np.abs(r / r[end, end] - 1) > min(_LEVEL, 0.5 * state.departure)
            level = distance[departs].min(initial=length)
            section = uniform(self.specimen, stretch, state.controls[PARAMETER])
            if not math.isfinite(section.stress):
                continue
            if section.stiffness > 0 and homogeneous(section.material, stretch).modulus > 0:
                continue
            wavenumber = Waves(section).shortest_unstable(length, _NEARLY_UNSTABLE)
            if wavenumber * level > math.pi:
                within = distance.min(axis=1) < level
                largest[within] = np.minimum(
                    largest[within], 0.5 * self.adapter.degree / wavenumber
                )
        return largest

    def correct(self, guess: State, plane: Plane) -> State:
        # A faint undulation needs a closer solve; a large one in a long fibre cannot have it.
        undulation = max(self.first_step, guess.departure)
        tolerance = 1e-3 * min(self.specimen.solver.tolerance, 1e-5, undulation)
        controls, values = self._system(guess).correct(
            self.frame, guess, plane, max(tolerance, 1e-11)
        )
        return self.state(guess.slab, controls, values, guess.cell)

    def linearized(self, state: State) -> Bordered:
        return self._system(state).linearized(self.frame, state)

    def _pencil(self, state: State) -> Pencil:
        solve = self.linearized(state).solve
        weights = self._system(state).assembler.surface_measure(state.slab)
        return Pencil(solve, weights, self.team.total)

    def softest_mode(self, state: State) -> tuple[float, Floats]:
        pencil, assembler = self._pencil(state), self._system(state).assembler
        start = np.zeros_like(state.values)  # a chirp, which has some of every mode
        along = state.slab.nodes(state.cell)[..., 0] / state.outline.edges[-1]
        start[:, :, RADIAL] = np.cos((9 + 2 * min(self.mode, self.max_counted)) * along**2)
        value, mode = pencil.softest(assembler.vector(start))
        return value, assembler.by_cell(mode)

    def moved(
        self, state: State, mode: Floats, amount: float, controls: Floats | float = 0.0
    ) -> State:
        return self.state(state.slab, state.controls + controls, state.values + amount * mode)

    def shaped(self, state: State, unknowns: Floats) -> Floats:
        return self._system(state).assembler.by_cell(unknowns)

    def enriched(self, state: State) -> State | None:
        cell = reference_cell(state.cell.shape, state.cell.degree + 1)
        if unknowns(state.slab.total, cell.degree) > MAX_ESTIMATED_UNKNOWNS:
            return None
        return self.state(
            state.slab, state.controls, table(state.cell, cell)[0] @ state.values, cell
        )

    def reflected(self, state: State, copies: int) -> State:
        assert state.slab.radial is not None
        edges = adaptation.reflected(state.outline.edges, copies)
        slab = tensor_slab(self.team, edges, state.slab.radial)
        solved = copies == self.counted_copies
        self._limit(
            slab, state.cell.degree - 1, 2 * MAX_ADAPTIVE_UNKNOWNS if solved else MAX_UNKNOWNS
        )
        return self.state(
            slab, state.controls, remeshing.reflected(self.team, state, edges), state.cell
        )

    def _limit(self, slab: Slab, degree: int, limit: int) -> None:
        if not self.given and unknowns(slab.total, degree) > limit:
            raise MeshLimitError(f"the mesh would need more than its limit of {limit:,} unknowns")

    def check(self, state: State) -> None:
        states.check(self.team, self.specimen, state)

    def lifted(self, state: UniformState, like: State | None = None) -> State:
        axial = np.array([0.0, self.specimen.half_length])
        return self.uniform_on(
            state, like.slab if like else tensor_slab(self.team, axial, radial_edges(self.specimen))
        )

    def uniform_on(self, state: UniformState, slab: Slab) -> State:
        """A uniform state on a mesh."""

        def fields(Z: Floats, R: Floats) -> Floats:
            hoop, _, _, dilation, pressure = state.section.across(R.ravel()).reshape(5, *R.shape)
            return np.array([0 * Z, (hoop - 1) * R, pressure, dilation])

        return self.state(slab, state.controls, self._sampled(slab, fields))

    def unstable_modes(self, state: UniformState, neutral: int | None = None) -> int:
        return state.waves.unstable_modes(self.specimen.half_length, neutral)

    def onset(self, path: UniformPath) -> Critical | None:
        exact = exact_onset(path, self.specimen.solver.mode)
        if exact is None or exact.wrinkles:
            return exact
        self.aim_at(exact)
        found, self._first_slab = self._own_onset(path, exact.point)
        if self._first_slab.radial is not None:
            self._least_layers = len(self._first_slab.radial) - 1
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

        return self._sampled(slab, fields)

    def _layers_for(self, state: UniformState, along: int) -> Floats:
        """Edges across the radius on which the critical wave, however shallow, can be seen."""
        radial = radial_edges(self.specimen)
        for _ in range(0 if self.given else _MAX_LAYERINGS):
            slab = tensor_slab(self.team, self.even_edges(along), radial)
            wave = self._wave(state, slab)
            size = max(self.team.gather(np.abs(wave[:, :, :2]).max(initial=0.0)))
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
        along = math.ceil(24 / self.adapter.degree)
        radial = self._layers_for(exact.state, along)
        for _ in range(7):
            slab = self.given or tensor_slab(self.team, self.even_edges(along), radial)
            wave = self._wave(exact.state, slab)

            def eigenvalue(state: UniformState, slab: Slab = slab, wave: Floats = wave) -> float:
                balanced = self._balanced(state, slab)
                return self._pencil(balanced).near(self._system(balanced).assembler.vector(wave))

            found = path.problem.root_near(exact.state.controls, eigenvalue, 1e-9)
            error = self.difference(self.lifted(found.state), self.lifted(exact.state))
            if self.given or error < 0.3 * self.specimen.solver.tolerance:
                break
            rough = self.state(slab, exact.state.controls, wave)
            if rough.outline.roughness.max() > 0.3 * rough.radial_roughness.max():
                along = math.ceil(1.5 * along)
            if rough.radial_roughness.max() > 0.3 * rough.outline.roughness.max():
                excess = 10 * rough.radial_roughness / rough.radial_roughness.max()
                radial = remeshing.radial_grid(radial, excess, self.adapter.degree, len(radial))
        return replace(found, error=error), slab

    def _balanced(self, state: UniformState, slab: Slab) -> State:
        """A uniform state in equilibrium on a mesh, which for a solid it is as it stands."""
        lifted = self.uniform_on(state, slab)
        if self.specimen.core == "solid":
            return lifted
        position = self.frame.position(lifted.controls, lifted.gauges)
        index = int(self.specimen.force_controlled)
        try:
            return self.correct(lifted, Plane.holding(index, position[index], len(position)))
        except StepError:
            return lifted  # it is so near the bifurcation that the corrector is singular

    def departing(self, onset: Critical, bulge: bool) -> tuple[State, Floats]:
        slab, self._onset = self._first_slab, onset
        origin, wave = self._balanced(onset.point.state, slab), self._wave(onset.point.state, slab)
        swells = self.moved(origin, wave, 1e-6).radii[-1].center > origin.radii[-1].center
        return origin, wave * (1 if swells == bulge else -1)

    def first_guess(self, origin: State, mode: Floats, amount: float) -> State:
        """The lifted 1d solution where that is valid, and else the exact mode."""
        guess, onset = self.moved(origin, mode, amount), self._onset
        long = onset.wavenumber < _LONG_WAVE * origin.controls[STRETCH] ** 1.5
        if self.specimen.core != "solid" or origin.departure > 1e-12 or not long:
            return guess
        try:
            reduced, found = near_onset(self.specimen, onset, guess.gauges[0] - origin.gauges[0])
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
            slab = tensor_slab(self.team, polynomials.joined(thirds), radial_edges(self.specimen))
        return self.state(slab, state.controls, self._sampled(slab, partial(reduced.fields, state)))
