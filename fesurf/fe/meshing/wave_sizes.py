"""The largest cells that still resolve the waves to which a level part may be unstable."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.states import State
from fesurf.numerics import polynomials
from fesurf.specimen import Specimen
from fesurf.theory.fibre import homogeneous
from fesurf.theory.uniform import Uniform, uniform
from fesurf.theory.waves import Waves

_NEARLY_UNSTABLE = 1e-3  # a margin; the mesh is ready before the wave turns unstable
_LONG_WAVE = 0.3  # radians per deformed radius
_PHASE = 2.0  # radii: a shorter part is no uniform cylinder, and its cells are small already
_LEVEL = 0.02  # a radius within this of that at an end belongs to the end's phase


def largest_cells(specimen: Specimen, state: State) -> Floats:
    """Return the longest cells that resolve the unstable waves of a level end."""
    Z, _, _, r = state.outer
    largest, length = np.full(len(Z), math.inf), Z[-1, -1]
    for end, stretch in zip((0, -1), state.end_stretches, strict=True):
        distance = np.abs(Z - Z[end, end])
        departs = np.abs(r / r[end, end] - 1) > min(_LEVEL, 0.5 * state.undulation)
        level = distance[departs].min(initial=length)
        wavenumber = _shortest_upsetting(
            uniform(specimen, stretch, state.scalars.parameter), length
        )
        if wavenumber * level > math.pi:
            within = distance.min(axis=1) < level
            largest[within] = np.minimum(largest[within], 0.5 * state.cell.degree / wavenumber)
    return largest


def largest_columns(specimen: Specimen, state: State, edges: Floats) -> Floats:
    """Return the longest columns that resolve the unstable waves of each phase between grips."""
    Z, _, z, r = (polynomials.joined(coordinate) for coordinate in state.outer.flank)
    wall, centres = state.surfaces[-1].flank, (edges[1:] + edges[:-1]) / 2
    bores = np.interp(centres, polynomials.joined(wall.Z), polynomials.joined(wall.r))
    lengths, radii = np.diff(edges), np.interp(centres, Z, r)
    stretches, largest = np.diff(np.interp(edges, Z, z)) / lengths, np.full(len(lengths), math.inf)
    is_thick = radii > (radii.max() + radii.min()) / 2
    for column in {int((lengths * phase).argmax()) for phase in (is_thick, ~is_thick)}:
        alike = np.abs(stretches / stretches[column] - 1) < 2 * _LEVEL
        if alike.any() and lengths[alike].sum() > _PHASE * specimen.cross_section.least_radius:
            volume = stretches[column] * (bores[column] / specimen.cross_section.least_radius) ** 2
            phase = uniform(specimen, stretches[column], state.scalars.parameter, volume=volume)
            wavenumber = _shortest_upsetting(phase, 2 * specimen.half_length)
            if wavenumber * lengths[alike].sum() > math.pi:
                largest[alike] = np.minimum(largest[alike], 0.5 * state.cell.degree / wavenumber)
    return largest


def _shortest_upsetting(phase: Uniform, length: float) -> float:
    """Return the largest wavenumber against which a phase is nearly unstable, or 0."""
    if not math.isfinite(phase.stress):
        return 0.0
    if phase.cross_section.is_homogeneous:
        fibre = homogeneous(phase.material, phase.stretch)
        if fibre.modulus > 0:  # long waves are then unstable first, and the 1d model knows which
            wavenumber = math.sqrt(max(0.0, -float(fibre.curvature / fibre.modulus)))
            if wavenumber < _LONG_WAVE * phase.stretch / fibre.radius:
                return wavenumber
    return Waves(phase).shortest_unstable(length, _NEARLY_UNSTABLE)
