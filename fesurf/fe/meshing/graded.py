"""A mesh for bonded or free ends, which adapts between its graded corners."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.constraints import Constraints
from fesurf.fe import rims
from fesurf.fe.meshing import wave_sizes
from fesurf.fe.meshing.base import Meshing, OnMesh
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.mesh import corner_grids
from fesurf.mesh.corner_grids import CornerGrid, GridMesh
from fesurf.mesh.corner_spacing import spaced
from fesurf.mesh.grading import rings_within
from fesurf.mesh.local import LocalMesh, Recipe
from fesurf.numerics import adaptation
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen

_FINER = 0.5  # than between sliding ends: a front that shifts against a grip is soft
_MAX_LEVEL = 4
_KEPT, _TOO_COARSE = 1.5, 4.0  # of the threshold: the indicator for a new mesh, and a new solve
_TOO_COARSE_ACROSS = 12.0  # of the threshold, across the radius, where it moves no front
_HIDES_A_WAVE = 1.3  # the size of a cell over what a wave asks for
_TO_BLAME = 0.5  # of the indicator along: from there on, the corners and layers are refined too


class _Indicators(NamedTuple):
    """The highest Legendre terms of the displacement, as errors in energy."""

    along: Floats  # by column
    across: float
    corners: float  # in their rings


class GradedMeshing(Meshing):
    """Adapts the columns to the error indicator, and the layers and the corner cells by levels.

    The level rises when those are what a point's error comes from, and falls only to let the rings
    of a corner merge.
    """

    def __init__(self, comm: Communicator, specimen: Specimen) -> None:
        super().__init__(comm, specimen, fineness=_FINER)
        self._level = self._merged = 0
        # A tolerance below the default has further rings, and its degree sees as much as one more.
        self._spare_rings = rings_within(self.adapter.slack, 1.0) + (self.adapter.slack > 1)
        self._judged: tuple[State, _Indicators, Floats] | None = None

    def first_mesh(self) -> LocalMesh:
        length = np.array([0.0, self.specimen.half_length])
        return spaced(self.specimen, 0, length, np.diff(length)).local_mesh(self.comm)

    def restored_mesh(self, edges: Recipe) -> LocalMesh:
        axial, radial, (level, merged) = map(np.array, edges)
        grid = CornerGrid(self.specimen, axial, radial, int(level), int(merged))
        return grid.local_mesh(self.comm)

    def blended(self, states: Sequence[State], weights: Floats) -> OnMesh:
        mesh = self._next_mesh(states[0], refining=len(states) == 1)
        parts = []
        for source in {id(state.mesh): state.mesh for state in states}.values():
            on_it = [index for index, state in enumerate(states) if state.mesh is source]
            values = np.tensordot(weights[on_it], [states[index].values for index in on_it], 1)
            if source.edges != mesh.edges:
                values = self._read(source, values, mesh.nodes(states[0].cell))
            parts.append(values)
        return OnMesh(mesh, np.sum(parts, axis=0))

    def reflected(self, state: State, copies: int) -> OnMesh:
        if "mirrored" not in state.mesh.known:
            grid = _grid_of(state.mesh)
            whole = replace(grid, axial=np.append(-grid.axial[:0:-1], grid.axial))
            state.mesh.known["mirrored"] = whole.local_mesh(self.comm)
        mesh = state.mesh.known["mirrored"]
        nodes = mesh.nodes(state.cell)
        values = self._read(state.mesh, state.values, np.abs(nodes))
        values[..., state.axial_fields] *= np.sign(nodes[..., :1])
        return OnMesh(mesh, values)

    def symmetric_part(self, state: State) -> OnMesh:
        grid = _grid_of(state.mesh)
        mesh = replace(grid, axial=grid.axial[grid.axial >= 0]).local_mesh(self.comm)
        nodes = mesh.nodes(state.cell)
        own, images = (self._read(state.mesh, state.values, nodes * [sign, 1]) for sign in (1, -1))
        images[..., state.axial_fields] *= -1
        return OnMesh(mesh, (own + images) / 2)

    def following_mesh(self, state: State, since: State | None) -> LocalMesh:
        is_due = self.needs_refinement(state) or self._is_too_coarse(state, _KEPT)
        mesh = self._next_mesh(state, refining=since is not None) if is_due else state.mesh
        return state.mesh if mesh.edges == state.mesh.edges else mesh

    def carried(self, state: State, values: Floats, mesh: LocalMesh) -> Floats:
        return self._read(state.mesh, values, mesh.nodes(state.cell))

    def _read(self, mesh: LocalMesh, values: Floats, points: Floats) -> Floats:
        return corner_grids.sampled(self.comm, _grid_of(mesh), values, points)

    def needs_refinement(self, state: State) -> bool:
        return (
            self._is_too_coarse(state, _TOO_COARSE)
            or self._needs_layers(state)
            or self._merges(state)
        )

    def refine(
        self, state: State, excess: float, better: State | None, constraints: Constraints
    ) -> bool:
        rough, grid = self._judge(state)[0], _grid_of(state.mesh)
        is_unconfirmed = excess * self.specimen.solver.tolerance > 0.99
        if is_unconfirmed and self.ease(state):  # the next degree has no solution at a rim
            return True
        if self.has_merged_rims(state):
            return False  # the error is that of the rims, where no finer mesh has a solution
        blamed = max(rough.across, rough.corners) + 1e-12 >= _TO_BLAME * rough.along.max()
        if deepens := blamed and self._may_deepen(grid):
            self._level = grid.level + 1
        return self.adapter.tighten(rough.along.max(), excess) or bool(deepens)

    def ease(self, state: State) -> bool:
        grid = _grid_of(state.mesh)
        merged = max(self._merged, grid.merged) + 1
        is_warranted = merged <= self._spare_rings or rims.is_steep(state)
        has_rings = merged - grid.merged < grid.rings + grid.level
        if eases := self.specimen.ends.have_plates and is_warranted and has_rings:
            self._merged = merged
        return eases

    def has_merged_rims(self, state: State) -> bool:
        merged = _grid_of(state.mesh).merged
        return merged > self._spare_rings or (merged > 0 and rims.is_folding(state))

    def _merges(self, state: State) -> bool:
        """Return whether the innermost ring must go: a crease in it would stop the whole trace."""
        can = self.specimen.ends.have_plates and _grid_of(state.mesh).rings > 1
        return can and rims.is_folding(state)

    def _needs_layers(self, state: State) -> bool:
        grid, rough = _grid_of(state.mesh), self._judge(state)[0].across
        is_rough = rough > _TOO_COARSE_ACROSS * self.adapter.usual
        hides_wrinkles = self.wrinkles(state).layer_excess(grid.radial).max() > _HIDES_A_WAVE
        return bool(is_rough or hides_wrinkles) and self._may_deepen(grid)

    def _may_deepen(self, grid: CornerGrid) -> bool:
        return grid.level < _MAX_LEVEL and not (grid.merged or self.adapter.is_full)

    def _is_too_coarse(self, state: State, slack: float) -> bool:
        """Return whether a column's indicator is too large, or the column hides a wave."""
        rough, largest = self._judge(state)
        too_long = np.diff(_grid_of(state.mesh).axial) > _HIDES_A_WAVE * largest
        return bool(rough.along.max() > slack * self.adapter.threshold or too_long.any())

    def _judge(self, state: State) -> tuple[_Indicators, Floats]:
        """Return the error indicators, and the longest that each column may be."""
        if self._judged is None or self._judged[0] is not state:
            grid = _grid_of(state.mesh)
            largest = wave_sizes.largest_columns(self.specimen, state, grid.axial)
            largest = np.minimum(largest, self.wrinkles(state).largest_columns(grid.axial))
            largest = np.minimum(largest, self.longest_cell)
            largest[grid.at_corner.any(axis=1)] = math.inf
            self._judged = state, _indicator(self.comm, state), largest
        return self._judged[1:]

    def _next_mesh(self, state: State, refining: bool) -> LocalMesh:
        """Return the mesh for a state near this one. In `refining`, no column grows."""
        grid, (rough, largest) = _grid_of(state.mesh), self._judge(state)
        if self.adapter.is_full:
            self._level = grid.level  # there is no room for the next
        level = max(self._level, grid.level + self._needs_layers(state))
        if (lacking := self._merged - grid.merged + 1 - grid.rings) > 0:
            level = self._level = grid.level - lacking  # each level has taken the outermost ring
        excess = rough.along / self.adapter.threshold
        wanted = adaptation.wanted_sizes(grid.axial, excess, self.adapter.degree)
        wanted = np.minimum(wanted, np.diff(grid.axial) if refining else math.inf)
        wanted = np.minimum(wanted, largest)
        columns = int(np.sum(np.diff(grid.axial) / wanted))  # checked before they take memory
        self.require_room(columns, self.adapter.degree)
        new = spaced(self.specimen, level, grid.axial, wanted, keeps_count=not refining)
        new = replace(new, merged=max(self._merged, grid.merged + self._merges(state)))
        same_corners = (level, new.merged) == (grid.level, grid.merged)
        saves_cells = len(new.axial) < len(grid.axial) and not refining
        if same_corners and not saves_cells and not self._is_too_coarse(state, _KEPT):
            return state.mesh
        return new.local_mesh(self.comm)


def _grid_of(mesh: LocalMesh) -> CornerGrid:
    assert isinstance(mesh, GridMesh)
    return mesh.grid


def _indicator(comm: Communicator, state: State) -> _Indicators:
    grid, nodes = _grid_of(state.mesh), state.cell.degree + 1
    unit = grid.specimen.cross_section.least_radius
    moves = state.values[:, :, DISPLACEMENT].reshape(-1, nodes, nodes, 2) / unit
    terms = adaptation.highest_terms(moves), adaptation.highest_terms(moves.swapaxes(1, 2))
    by_rectangle = np.zeros((grid.at_corner.size, 2))
    np.maximum.at(by_rectangle, grid.rectangles, np.vstack(comm.gather(np.column_stack(terms))))
    corners = by_rectangle[grid.at_corner.ravel()].max()
    along, across = by_rectangle.T.reshape(2, *grid.at_corner.shape) * ~grid.at_corner
    along = along.max(axis=1) / np.sqrt(np.diff(grid.axial) / unit)
    along[grid.at_corner.any(axis=1)] = 0  # only the level changes these columns
    across = across.max(axis=0) / np.sqrt(np.diff(grid.radial) / unit)
    return _Indicators(along, float(across.max()), float(corners))
