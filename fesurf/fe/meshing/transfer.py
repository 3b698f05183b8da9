"""Weighted sums of states on tensor-product meshes, on a new mesh that follows the front."""

import math
from collections.abc import Sequence

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.states import State
from fesurf.mesh.partitions import Slab
from fesurf.numerics import adaptation, polynomials
from fesurf.parallel import Team
from fesurf.specimen import Specimen
from fesurf.supports import AXIAL
from fesurf.theory.fibre import homogeneous
from fesurf.theory.uniform import Uniform, uniform
from fesurf.theory.waves import Waves

_WORTH_COARSENING = 0.8  # of the layers: a new count costs a new DOLFINx mesh
_NEARLY_UNSTABLE = 1e-3  # a margin; the mesh is ready before the wave turns unstable
_LONG_WAVE = 0.3  # radians per deformed radius
_PHASE = 2.0  # radii: a shorter part is no uniform cylinder, and its cells are small already
_LEVEL = 0.02  # a radius within this of that at an end belongs to the end's phase


def largest_cells(specimen: Specimen, state: State) -> Floats:
    """A level end is smooth, but its cells must still resolve the waves that would upset it."""
    Z, _, _, r = state.outer
    largest, length = np.full(len(Z), math.inf), Z[-1, -1]
    for end, stretch in zip((0, -1), state.end_stretches, strict=True):
        distance = np.abs(Z - Z[end, end])
        departs = np.abs(r / r[end, end] - 1) > min(_LEVEL, 0.5 * state.undulation)
        level = distance[departs].min(initial=length)
        wavenumber = _shortest_upsetting(
            uniform(specimen, stretch, state.controls.parameter), length
        )
        if wavenumber * level > math.pi:
            within = distance.min(axis=1) < level
            largest[within] = np.minimum(largest[within], 0.5 * state.cell.degree / wavenumber)
    return largest


def largest_columns(specimen: Specimen, state: State, edges: Floats) -> Floats:
    """The same between real ends, for the phases of the longest thick and thin columns."""
    Z, _, z, r = (polynomials.joined(coordinate) for coordinate in state.outer.flank)
    wall, centres = state.surfaces[-1].flank, (edges[1:] + edges[:-1]) / 2
    bores = np.interp(centres, polynomials.joined(wall.Z), polynomials.joined(wall.r))
    lengths, radii = np.diff(edges), np.interp(centres, Z, r)
    stretches, largest = np.diff(np.interp(edges, Z, z)) / lengths, np.full(len(lengths), math.inf)
    is_thick = radii > (radii.max() + radii.min()) / 2
    for column in {int((lengths * phase).argmax()) for phase in (is_thick, ~is_thick)}:
        alike = np.abs(stretches / stretches[column] - 1) < 2 * _LEVEL
        if alike.any() and lengths[alike].sum() > _PHASE * specimen.section.least_radius:
            volume = stretches[column] * (bores[column] / specimen.section.least_radius) ** 2
            phase = uniform(specimen, stretches[column], state.controls.parameter, volume=volume)
            wavenumber = _shortest_upsetting(phase, 2 * specimen.half_length)
            if wavenumber * lengths[alike].sum() > math.pi:
                largest[alike] = np.minimum(largest[alike], 0.5 * state.cell.degree / wavenumber)
    return largest


def _shortest_upsetting(phase: Uniform, length: float) -> float:
    """The largest wavenumber against which a phase is nearly unstable, or 0."""
    if not math.isfinite(phase.stress):
        return 0.0
    if phase.section.is_homogeneous:
        fibre = homogeneous(phase.material, phase.stretch)
        if fibre.modulus > 0:  # long waves then give way first, and the 1d model knows which
            wavenumber = math.sqrt(max(0.0, -float(fibre.curvature / fibre.modulus)))
            if wavenumber < _LONG_WAVE * phase.stretch / fibre.radius:
                return wavenumber
    return Waves(phase).shortest_unstable(length, _NEARLY_UNSTABLE)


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


def blended(
    team: Team, states: Sequence[State], weights: Floats, plan: adaptation.Plan, radial: Floats
) -> Floats:
    """The values of the weighted sum in this process's cells of the planned mesh."""
    rule, columns = polynomials.basis(states[0].cell.degree), team.share(len(plan.edges) - 1)
    Z = polynomials.spread(plan.edges[columns.start : columns.stop + 1], rule.nodes).ravel()
    R = polynomials.spread(radial, rule.nodes).ravel()
    total = np.zeros((len(Z), len(R), states[0].values.shape[2]))
    for index, (state, weight) in enumerate(zip(states, weights, strict=True)):
        source = plan.source(index, Z)
        values = _sampled(team, state, source, R, radial)
        # It is the position z = e Z + w that travels with the front, not w.
        values[:, :, AXIAL] += (state.controls.stretch * (source - Z))[:, None]
        total += weight * values
    return _by_cell(total, len(rule.nodes))


def carried(team: Team, state: State, slab: Slab) -> Floats:
    """The values of a state in this process's cells of another mesh."""
    assert slab.axial is not None
    assert slab.radial is not None
    nodes, columns = polynomials.basis(state.cell.degree).nodes, team.share(len(slab.axial) - 1)
    Z = polynomials.spread(slab.axial[columns.start : columns.stop + 1], nodes).ravel()
    R = polynomials.spread(slab.radial, nodes).ravel()
    return _by_cell(_sampled(team, state, Z, R, slab.radial), len(nodes))


def reflected(team: Team, state: State, edges: Floats) -> Floats:
    """The values in this process's cells of a row of mirror images, which has these `edges`."""
    rule, columns = polynomials.basis(state.cell.degree), team.share(len(edges) - 1)
    radial, span = state.slab.radial, state.outline.edges[-1]
    assert radial is not None
    Z = polynomials.spread(edges[columns.start : columns.stop + 1], rule.nodes).ravel() % (2 * span)
    values = _sampled(
        team, state, span - np.abs(span - Z), polynomials.spread(radial, rule.nodes).ravel(), radial
    )
    values[Z > span, :, AXIAL] *= -1
    return _by_cell(values, len(rule.nodes))


def _by_cell(values: Floats, nodes: int) -> Floats:
    """Values on a grid of Z × R, by cell, node and field."""
    along, across, fields = values.shape
    cells = values.reshape(along // nodes, nodes, across // nodes, nodes, fields).swapaxes(1, 2)
    return cells.reshape(-1, nodes * nodes, fields)


def _sampled(team: Team, state: State, Z: Floats, R: Floats, radial: Floats) -> Floats:
    """A state on the grid of points Z × R. Each process fetches just the columns that it needs."""
    edges, own_radial = state.outline.edges, state.slab.radial
    assert own_radial is not None
    nodes, layers, fields = state.cell.degree + 1, len(own_radial) - 1, state.values.shape[2]
    columns = state.values.reshape(-1, layers, nodes, nodes, fields).swapaxes(1, 2)
    cells = polynomials.find(edges, Z)[0]
    first, last = (int(cells.min()), int(cells.max()) + 1) if len(Z) else (0, 0)
    start = team.share(len(edges) - 1).start
    wanted = team.gather((first, last))
    parcels = [columns[max(low - start, 0) : max(high - start, 0)] for low, high in wanted]
    near = np.concatenate(team.exchange(parcels))
    if not len(Z):
        return np.zeros((0, len(R), fields))
    along = polynomials.evaluate(edges[first : last + 1], near, Z)
    if np.array_equal(own_radial, radial):
        return along.reshape(len(Z), len(R), fields)
    return polynomials.evaluate(own_radial, along.transpose(1, 2, 0, 3), R).swapaxes(0, 1)
