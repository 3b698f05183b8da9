"""A structured mesh between sliding ends, whose columns travel with each front."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.frame import Frame
from fesurf.equilibrium.model import SAFETY
from fesurf.errors import Failure
from fesurf.fe import states
from fesurf.fe.meshing import transfer, wave_sizes
from fesurf.fe.meshing.base import Meshing, OnMesh
from fesurf.fe.states import State
from fesurf.mesh.partitions import Recipe, Slab, radial_edges, tensor_slab
from fesurf.numerics import adaptation

_ACROSS = 2.0  # the roughness across the radius counts so much less: it moves no front
_OUTGROWN_ACROSS = 3.0  # of its threshold: a roughness across that is solved again at once
_DEVELOPED = 0.3  # the size to which a faint change is magnified, to judge its roughness
_WORTH_COARSENING = 0.8  # of the layers: a new count costs a new DOLFINx mesh
_END_SHARE = 0.3  # of the tolerance: an error of the stretch at an end that is worth a smaller cell
_END_FACTORS = (2.0, 5.0)  # by which that cell is divided


class StructuredMeshing(Meshing):
    """Adapts the columns and the layers. On a given mesh, only the predicted front travels."""

    _end_cells = np.full(2, math.inf)  # the most that they may measure, for one point
    _bounded: tuple[State, Floats] | None = None  # the state last asked about, and its bounds

    def first_slab(self) -> Slab:
        length = self.specimen.half_length
        axial = np.linspace(0, length, max(1, math.ceil(length / self.longest_cell)) + 1)
        return self.given or tensor_slab(self.team, axial, radial_edges(self.specimen.section))

    def slab_with(self, edges: Recipe) -> Slab:
        return self.given or tensor_slab(self.team, *map(np.array, edges))

    def blended(self, states: Sequence[State], weights: Floats) -> OnMesh | Failure:
        nearest, outlines = states[0], [state.outline for state in states]
        plan = self.adapter.plan(outlines, weights, self._largest_cells(nearest))
        if isinstance(plan, Failure):
            return plan
        slab = self.given or self._layered(plan.edges, nearest, self._across(nearest))
        return OnMesh(slab, transfer.blended(self.team, states, weights, plan, slab))

    def _across(self, state: State) -> Floats:
        """By layer, the roughness of a state over the acceptable one."""
        return state.radial_roughness / (_ACROSS * self.adapter.threshold)

    def _layered(self, axial: Floats, state: State, excess: Floats) -> Slab:
        assert state.slab.radial is not None
        radial = radial_grid(state.slab.radial, excess, self.adapter.degree, self.least_layers)
        return tensor_slab(self.team, axial, radial)

    def reflected(self, state: State, copies: int) -> OnMesh:
        assert state.slab.radial is not None
        edges = adaptation.reflected(state.outline.edges, copies)
        slab = tensor_slab(self.team, edges, state.slab.radial)
        return OnMesh(slab, transfer.reflected(self.team, state, slab))

    def following_slab(self, state: State, since: State | None) -> Slab:
        if self.given:
            return state.slab
        across = self._across(state)
        if since is not None:
            rough = states.layer_roughness(self.team, state, state.values - since.values)
            size = since.change_to(state) / _DEVELOPED
            across = np.maximum(across, rough / size / (_ACROSS * self.adapter.threshold))
        axial = self.adapter.following(state.outline, self.longest_cell)
        if axial is None and across.max() < _OUTGROWN_ACROSS:
            return state.slab
        slab = self._layered(state.outline.edges if axial is None else axial, state, across)
        if since is not None and slab.radial is not None:
            self.least_layers = len(slab.radial) - 1
        return slab

    def carried(self, state: State, values: Floats, slab: Slab) -> Floats:
        return transfer.carried(self.team, replace(state, values=values), slab)

    def outgrown(self, state: State) -> bool:
        is_coarse = self.adapter.outgrown(state.outline, self._largest_cells(state))
        return is_coarse or bool(not self.given and self._across(state).max() > _OUTGROWN_ACROSS)

    def _largest_cells(self, state: State) -> Floats:
        """By column, the longest that it may be, whatever its roughness."""
        largest = np.full(len(state.outline.roughness), math.inf)
        if not self.given and self.specimen.section.is_homogeneous:
            if self._bounded is None or self._bounded[0] is not state:  # it searches over waves
                self._bounded = state, wave_sizes.largest_cells(self.specimen, state)
            largest[:] = self._bounded[1]
        largest[[0, -1]] = np.minimum(largest[[0, -1]], self._end_cells)
        return largest

    def refine(self, state: State, excess: float, better: State | None, frame: Frame) -> bool:
        """A stretch at an end converges more slowly than all else, and needs only its own cell."""
        roughness = max(state.outline.roughness.max(), state.radial_roughness.max() / _ACROSS)
        if self.given or better is None:
            return self.adapter.tighten(roughness, excess)
        unit, sizes = self.specimen.solver.tolerance / SAFETY, np.diff(state.outline.edges)[[0, -1]]
        at_ends = np.abs(np.divide(state.end_stretches, better.end_stretches) - 1) / unit
        is_coarse = (at_ends > _END_SHARE) & np.isinf(self._end_cells)  # each end is tried once
        if not is_coarse.any():
            return self.adapter.tighten(roughness, excess)
        factors = ((at_ends / _END_SHARE) ** (1 / state.cell.degree)).clip(*_END_FACTORS)
        self._end_cells = np.where(is_coarse, sizes / factors, self._end_cells)
        others = replace(state, end_stretches=better.end_stretches).row_error(better, frame)
        rest = excess - (state.row_error(better, frame) - others) / unit
        if rest > 1 - _END_SHARE:
            self.adapter.tighten(roughness, max(rest, 1.0))
        return True

    def relax(self) -> None:
        super().relax()
        self._end_cells = np.full(2, math.inf)


def radial_grid(edges: Floats, excess: Floats, degree: int, least: int) -> Floats:
    """At `least` so many layers, for a given roughness by layer over the acceptable one."""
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
