"""A structured mesh between sliding ends, whose columns travel with each front."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.constraints import Constraints
from fesurf.equilibrium.model import SAFETY
from fesurf.errors import Failure
from fesurf.fe import states
from fesurf.fe.meshing import transfer, wave_sizes
from fesurf.fe.meshing.base import Meshing, OnMesh
from fesurf.fe.states import State
from fesurf.mesh.local import LocalMesh, Recipe, radial_edges, structured_mesh
from fesurf.numerics import adaptation

_ACROSS = 2.0  # the error indicator across the radius counts so much less: it moves no front
_TOO_COARSE_ACROSS = 3.0  # of its threshold: an error indicator across that is solved again at once
_MAGNIFIED_SIZE = 0.3  # the size to which a faint change is magnified, to judge its error indicator
_WORTH_COARSENING = 0.8  # of the layers: a new count costs a new DOLFINx mesh
_MOST_AT_ONCE = 8.0  # the factor by which wrinkles make a layer thinner
_END_SHARE = 0.3  # of the tolerance: an error of the stretch at an end that is worth a smaller cell
_END_FACTORS = (2.0, 5.0)  # by which that cell is divided


class StructuredMeshing(Meshing):
    """Adapts the columns and the layers. On a given mesh, only the predicted front travels."""

    _end_cells = np.full(2, math.inf)  # the most that they may measure, for one point
    _bounded: tuple[State, Floats] | None = None  # the state last asked about, and its bounds

    def first_mesh(self) -> LocalMesh:
        length = self.specimen.half_length
        axial = np.linspace(0, length, max(1, math.ceil(length / self.longest_cell)) + 1)
        return self.given or structured_mesh(
            self.comm, axial, radial_edges(self.specimen.cross_section)
        )

    def restored_mesh(self, edges: Recipe) -> LocalMesh:
        return self.given or structured_mesh(self.comm, *map(np.array, edges))

    def blended(self, states: Sequence[State], weights: Floats) -> OnMesh | Failure:
        nearest, profiles = states[0], [state.axial_profile for state in states]
        plan = self.adapter.plan(profiles, weights, self._largest_cells(nearest))
        if isinstance(plan, Failure):
            return plan
        mesh = self.given or self._layered(plan.edges, nearest, self._across(nearest))
        return OnMesh(mesh, transfer.blended(self.comm, states, weights, plan, mesh))

    def _across(self, state: State) -> Floats:
        """Return, by layer, the error indicator of a state over the acceptable one."""
        excess = state.radial_indicator / (_ACROSS * self.adapter.threshold)
        if state.mesh.radial is None or not self.specimen.bending_surfaces:
            return excess
        of_wrinkles = self.wrinkles(state).layer_excess(state.mesh.radial).clip(max=_MOST_AT_ONCE)
        return np.asarray(np.maximum(excess, of_wrinkles**state.cell.degree))

    def _layered(self, axial: Floats, state: State, excess: Floats) -> LocalMesh:
        assert state.mesh.radial is not None
        radial = radial_grid(state.mesh.radial, excess, self.adapter.degree, self.least_layers)
        return structured_mesh(self.comm, axial, radial)

    def reflected(self, state: State, copies: int) -> OnMesh:
        assert state.mesh.radial is not None
        edges = adaptation.reflected(state.axial_profile.edges, copies)
        mesh = structured_mesh(self.comm, edges, state.mesh.radial)
        return OnMesh(mesh, transfer.reflected(self.comm, state, mesh))

    def following_mesh(self, state: State, since: State | None) -> LocalMesh:
        if self.given:
            return state.mesh
        across = self._across(state)
        if since is not None:
            rough = states.layer_indicators(self.comm, state, state.values - since.values)
            size = since.change_to(state) / _MAGNIFIED_SIZE
            across = np.maximum(across, rough / size / (_ACROSS * self.adapter.threshold))
        axial = self.adapter.following(state.axial_profile, self.longest_cell)
        if axial is None and across.max() < _TOO_COARSE_ACROSS:
            return state.mesh
        mesh = self._layered(state.axial_profile.edges if axial is None else axial, state, across)
        if since is not None and mesh.radial is not None:
            self.least_layers = len(mesh.radial) - 1
        return mesh

    def carried(self, state: State, values: Floats, mesh: LocalMesh) -> Floats:
        return transfer.carried(self.comm, replace(state, values=values), mesh)

    def needs_refinement(self, state: State) -> bool:
        is_coarse = self.adapter.needs_refinement(state.axial_profile, self._largest_cells(state))
        return is_coarse or bool(not self.given and self._across(state).max() > _TOO_COARSE_ACROSS)

    def _largest_cells(self, state: State) -> Floats:
        """Return, by column, the longest that it may be, whatever its error indicator."""
        largest = np.full(len(state.axial_profile.indicator), math.inf)
        if not self.given and self.specimen.cross_section.is_homogeneous:
            if self._bounded is None or self._bounded[0] is not state:  # it searches over waves
                self._bounded = state, wave_sizes.largest_cells(self.specimen, state)
            largest[:] = self._bounded[1]
        if not self.given and self.specimen.bending_surfaces:
            edges = state.axial_profile.edges
            largest = np.minimum(largest, self.wrinkles(state).largest_columns(edges))
        largest[[0, -1]] = np.minimum(largest[[0, -1]], self._end_cells)
        return largest

    def refine(
        self, state: State, excess: float, better: State | None, constraints: Constraints
    ) -> bool:
        """Refine only the cell at an end for the stretch there, which converges slowly."""
        indicator = max(state.axial_profile.indicator.max(), state.radial_indicator.max() / _ACROSS)
        if self.given or better is None:
            return self.adapter.tighten(indicator, excess)
        unit = self.specimen.solver.tolerance / SAFETY
        sizes = np.diff(state.axial_profile.edges)[[0, -1]]
        at_ends = np.abs(np.divide(state.end_stretches, better.end_stretches) - 1) / unit
        is_coarse = (at_ends > _END_SHARE) & np.isinf(self._end_cells)  # each end is tried once
        if not is_coarse.any():
            return self.adapter.tighten(indicator, excess)
        factors = ((at_ends / _END_SHARE) ** (1 / state.cell.degree)).clip(*_END_FACTORS)
        self._end_cells = np.where(is_coarse, sizes / factors, self._end_cells)
        others = replace(state, end_stretches=better.end_stretches).row_error(better, constraints)
        rest = excess - (state.row_error(better, constraints) - others) / unit
        if rest > 1 - _END_SHARE:
            self.adapter.tighten(indicator, max(rest, 1.0))
        return True

    def relax(self) -> None:
        super().relax()
        self._end_cells = np.full(2, math.inf)


def radial_grid(edges: Floats, excess: Floats, degree: int, least: int) -> Floats:
    """Return the edges of at `least` so many layers, for an `excess` of each indicator."""
    layers = len(edges) - 1
    if excess.max() <= 1 and layers <= least:
        return edges
    wanted = adaptation.wanted_sizes(edges, 2 * excess, degree)
    centres = (edges[1:] + edges[:-1]) / 2
    at, count = adaptation.cell_count(centres, wanted, edges[0], edges[-1], grading=1.0)
    needed = max(least, math.ceil(count[-1]))
    if excess.max() <= 1 and needed > _WORTH_COARSENING * layers:
        return edges
    return adaptation.divide(at, count, needed)
