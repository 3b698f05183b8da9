"""The finite-element model as a continuation problem."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.continuation import Plane, Point
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.frame import Frame
from fesurf.equilibrium.model import Model
from fesurf.errors import MeshLimitError
from fesurf.fe import states, validity
from fesurf.fe.meshing import transfer
from fesurf.fe.states import State
from fesurf.fe.system import System
from fesurf.mesh.cells import ReferenceCell, reference_cell, table
from fesurf.mesh.partitions import Recipe, Slab, tensor_slab
from fesurf.numerics import adaptation
from fesurf.parallel import Team
from fesurf.solvers.eigenvalues import nearest_zero
from fesurf.specimen import UNCHANGED, Controls, Specimen
from fesurf.supports import RADIAL
from fesurf.theory.path import UniformState

MAX_ADAPTIVE_UNKNOWNS = 150_000
MAX_ESTIMATED_UNKNOWNS = 1_000_000
_ACROSS = 2.0  # the roughness across the radius counts so much less: it moves no front
_OUTGROWN_ACROSS = 6.0  # of the threshold: a roughness across that is solved again at once
# Cells pin a front with a stiffness that goes as the roughness squared, and the fibre holds it
# with one that goes as 1 / L. Beyond this length, the first must fall with the second.
_PINNING_LENGTH = 100.0
_DEVELOPED = 0.3  # the size to which a faint change is magnified, to judge its roughness
_ROUGHNESS = 0.1  # over the root of the tolerance; benchmarks/survey.py checks it


class FiniteElements(Model[State]):
    """Taylor–Hood elements on a mesh that the case gives, or else on one that adapts."""

    max_step = 0.2
    max_counted = 128

    def __init__(self, specimen: Specimen, team: Team, given: Slab | None = None) -> None:
        mesh = specimen.mesh
        threshold = _ROUGHNESS * math.sqrt(specimen.solver.tolerance)
        threshold *= min(1.0, math.sqrt(_PINNING_LENGTH / specimen.half_length))
        adapter = adaptation.Adapter(mesh.degree, threshold, MAX_UNKNOWNS, fixed=bool(given))
        super().__init__(Frame(specimen), adapter)
        self.team, self.given = team, given
        self.by_series = not specimen.ends.are_mirrors
        self._fields = 3 + specimen.material.bulk.is_compressible
        # At a free rim the next degree may be no more accurate, so an estimate looks further.
        self._enrichment = 2 if specimen.ends.are_surfaces else 1
        self.least_layers = 1  # what the critical mode needs across the radius
        self.longest_cell = math.inf  # of a mesh that follows a motion
        self._systems: dict[tuple[int, bool], tuple[Hashable, System]] = {}
        self._bounded: tuple[State, Floats] | None = None

    def close(self) -> None:
        """Free the solvers, on all processes at once."""
        while self._systems:
            self._systems.popitem()[1][1].close()

    def adopt(self, specimen: Specimen) -> None:
        """Go on with other values of the laws, and keep the meshes and the solvers."""
        self.specimen, self.frame = specimen, replace(self.frame, specimen=specimen)
        for _, system in self._systems.values():
            system.adopt(self.frame)

    def system(self, state: State) -> System:
        """The system for a state. One is kept for each degree, on the part and on the whole."""
        degree, topology = state.cell.degree, state.slab.topology
        key = degree, self.is_part(state)
        if key in self._systems and self._systems[key][0] != topology:
            self._systems.pop(key)[1].close()
        if key not in self._systems:
            if unknowns(state.slab.total, degree) > MAX_ADAPTIVE_UNKNOWNS:
                self.close()  # one large factorization at a time
            self._systems[key] = topology, System(self.team, self.specimen, state)
        return self._systems[key][1]

    def state(
        self, slab: Slab, controls: Controls, values: Floats, cell: ReferenceCell | None = None
    ) -> State:
        """The state with given values by cell, node and field."""
        cell = cell or reference_cell(slab.geometry.shape, self.adapter.degree)
        return states.describe(
            self.team, self.specimen, slab, cell, controls, values, self.by_series
        )

    def remeasured(self, point: Point[State]) -> Point[State] | None:
        """Beads that are laid down one by one turn at folds which the ends hardly feel."""
        state = point.state
        if self.by_series or point.beside is None or not point.has_beads:
            return None
        self.close()
        self.by_series = True
        again = self.point(self.state(state.slab, state.controls, state.values, state.cell))
        return replace(again.heading(point.slope), arclength=point.arclength)

    def slab_with(self, edges: Recipe) -> Slab:
        """The mesh whose `edges` were stored."""
        return self.given or tensor_slab(self.team, *map(np.array, edges))

    def sampled(self, slab: Slab, fields: Callable[[Floats, Floats], Floats]) -> Floats:
        """The values on a mesh of a function of Z and R that gives w, u, pressure and dilation."""
        Z, R = np.moveaxis(
            slab.nodes(reference_cell(slab.geometry.shape, self.adapter.degree)), -1, 0
        )
        if not Z.size:
            return np.zeros((*Z.shape, self._fields))
        return np.moveaxis(fields(Z, R)[: self._fields], 0, -1)

    def blend(self, states: Sequence[State], weights: Floats) -> State:
        controls, nearest = Controls.blend((state.controls for state in states), weights), states[0]
        if nearest.slab.radial is None:
            values = np.tensordot(weights, [state.values for state in states], 1)
            return self.state(nearest.slab, controls, values)
        plan = self.adapter.plan(
            [state.outline for state in states], weights, self._largest_cells(nearest)
        )
        radial = nearest.slab.radial
        if not self.given:
            excess = nearest.radial_roughness / (_ACROSS * self.adapter.threshold)
            radial = transfer.radial_grid(radial, excess, self.adapter.degree, self.least_layers)
        slab = self.given or tensor_slab(self.team, plan.edges, radial)
        self.require_room(slab)
        return self.state(
            slab, controls, transfer.blended(self.team, states, weights, plan, radial)
        )

    def following_slab(self, state: State, since: State | None = None) -> Slab:
        """The mesh for the motion that follows a state; its own for as long as that serves.

        Across the radius it resolves the change `since` another state, however faint that is.
        """
        slab, adapter = state.slab, self.adapter
        if self.given or slab.radial is None:
            return slab
        across = state.radial_roughness / (_ACROSS * adapter.threshold)
        if since is not None:
            change = self.state(slab, state.controls, (state.values - since.values))
            size = since.change_to(state) / _DEVELOPED
            across = np.maximum(
                across,
                states.layer_roughness(self.team, change) / size / (_ACROSS * adapter.threshold),
            )
        axial = adapter.following(state.outline, self.longest_cell)
        if axial is None and across.max() < _OUTGROWN_ACROSS / _ACROSS:
            return slab
        radial = transfer.radial_grid(slab.radial, across, adapter.degree, self.least_layers)
        self.least_layers = len(radial) - 1 if since else self.least_layers
        new = tensor_slab(self.team, state.outline.edges if axial is None else axial, radial)
        self.require_room(new)
        return new

    def carried(self, state: State, values: Floats, slab: Slab) -> Floats:
        """Values on the mesh of a state, as values at the same material points of another mesh."""
        return transfer.carried(self.team, replace(state, values=values), slab)

    def require_room(self, slab: Slab) -> None:
        """Refuse an adaptive mesh that is past its limit."""
        self._limit(slab.total, self.adapter.degree, MAX_ADAPTIVE_UNKNOWNS)
        self._limit_row(slab.total * self.copies, self.adapter.degree, self.copies)

    def _limit_row(self, cells: int, degree: int, copies: int) -> None:
        """The same for a row of copies, which has more room unless it is solved on."""
        is_solved = copies == self.counted_copies
        self._limit(cells, degree - 1, 2 * MAX_ADAPTIVE_UNKNOWNS if is_solved else MAX_UNKNOWNS)

    def has_merged_rims(self, state: State) -> bool:
        """Whether the smallest cells at the rims have been given up."""
        return False

    def roughness(self, state: State) -> float:
        return max(super().roughness(state), float(state.radial_roughness.max()) / _ACROSS)

    def outgrown(self, state: State) -> bool:
        if self.given:
            return False
        across = float(state.radial_roughness.max()) / self.adapter.threshold
        return (
            self.adapter.outgrown(state.outline, self._largest_cells(state))
            or across > _OUTGROWN_ACROSS
        )

    def _largest_cells(self, state: State) -> Floats | float:
        """Their bounds, kept for the state last asked about: each needs a search over waves."""
        if self.given or not self.specimen.section.is_homogeneous:
            return math.inf
        if self._bounded is None or self._bounded[0] is not state:
            self._bounded = state, transfer.largest_cells(self.specimen, state)
        return self._bounded[1]

    def correct(self, guess: State, plane: Plane) -> State:
        # A faint undulation needs a closer solve; a large one in a long fibre cannot have it.
        undulation = max(self.first_step, guess.undulation)
        tolerance = 1e-3 * min(self.specimen.solver.tolerance, 1e-5, undulation)
        controls, values = self.system(guess).correct(
            self.frame, guess, plane, max(tolerance, 1e-11)
        )
        return self.state(guess.slab, controls, values, guess.cell)

    def linearized(self, state: State) -> Bordered:
        return self.system(state).linearized(self.frame, state)

    def softest_mode(self, state: State) -> tuple[float, Floats]:
        solve, system = self.linearized(state).solve_held, self.system(state)
        start = np.zeros_like(state.values)  # a chirp, which has some of every mode
        along = (state.slab.nodes(state.cell)[..., 0] - state.outline.edges[0]) / state.span
        start[:, :, RADIAL] = np.cos((9 + 2 * min(self.mode, self.max_counted)) * along**2)
        weights, comm = system.surface_measure(state), system.stiffness.comm
        value, mode = nearest_zero(solve, weights, system.vector(start), comm)
        return value, system.layout.by_cell(mode)

    def moved(
        self, state: State, mode: Floats, amount: float, controls: Controls = UNCHANGED
    ) -> State:
        return self.state(state.slab, state.controls + controls, state.values + amount * mode)

    def shaped(self, state: State, unknowns: Floats) -> Floats:
        return self.system(state).layout.by_cell(unknowns)

    def enriched(self, state: State) -> State | None:
        for degree in range(state.cell.degree + self._enrichment, state.cell.degree, -1):
            if unknowns(state.slab.total, degree) <= MAX_ESTIMATED_UNKNOWNS:
                cell = reference_cell(state.cell.shape, degree)
                values = table(state.cell, cell)[0] @ state.values
                return self.state(state.slab, state.controls, values, cell)
        return None

    def reflected(self, state: State, copies: int) -> State:
        assert state.slab.radial is not None
        edges = adaptation.reflected(state.outline.edges, copies)
        slab = tensor_slab(self.team, edges, state.slab.radial)
        self._limit_row(slab.total, state.cell.degree, copies)
        return self.state(
            slab, state.controls, transfer.reflected(self.team, state, edges), state.cell
        )

    def _limit(self, cells: int, degree: int, limit: int) -> None:
        if not self.given and unknowns(cells, degree) > limit:
            raise MeshLimitError(f"the mesh would need more than its limit of {limit:,} unknowns")

    def check(self, state: State) -> None:
        validity.check(self.team, self.specimen, state)

    def uniform_on(self, state: UniformState, slab: Slab) -> State:
        """A uniform state on a mesh."""

        def fields(Z: Floats, R: Floats) -> Floats:
            hoop, _, _, dilation, pressure = np.reshape(
                state.uniform.across(R.ravel()), (-1, *R.shape)
            )
            return np.array([0 * Z, (hoop - 1) * R, pressure, dilation])

        return self.state(slab, state.controls, self.sampled(slab, fields))
