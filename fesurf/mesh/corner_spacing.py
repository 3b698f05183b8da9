"""Where the edges of a `CornerGrid` lie: cells that are about square at the rims, and grow away."""

import math
from itertools import pairwise

import numpy as np

from fesurf.arrays import Floats
from fesurf.mesh import grading
from fesurf.mesh.corner_grids import CornerGrid
from fesurf.mesh.local import radial_edges
from fesurf.numerics import adaptation
from fesurf.specimen import Specimen

_GRADING_ACROSS = 0.7  # the most that a layer's thickness grows per unit of distance
_SPARE = 1.2  # cells over those wanted: a new count costs a new DOLFINx mesh
_WASTEFUL, _CROWDED = 0.66, 1.05  # those wanted over those there are


def spaced(
    specimen: Specimen, level: int, edges: Floats, wanted: Floats, *, keeps_count: bool = False
) -> CornerGrid:
    """Return the grid with the sizes `wanted` in the columns between some `edges`.

    It has an edge at Z = 0. If it `keeps_count`, either side of that has as many columns as
    before, where those will do.
    """
    length, corner = specimen.half_length, _corner_size(specimen, level)
    whole = bool(edges[0] < 0)
    fewest_columns = 4 + 2 * level
    sizes = np.minimum(wanted, length / fewest_columns)
    knots = [corner - length, 0.0, length - corner] if whole else [0.0, length - corner]
    at_ends = corner if whole else sizes[0], corner
    at, count = adaptation.cell_count(*_pinned(edges, sizes, knots, at_ends), knots[0], knots[-1])
    axial = [-length if whole else 0.0, *knots, length]
    for start, end in pairwise(knots):
        first, last = np.interp([start, end], at, count)
        present = int(np.sum((edges > start + 1e-9) & (edges < end + 1e-9)))
        cells = _kept(last - first, present) if keeps_count else math.ceil(last - first)
        axial.extend(np.interp(np.linspace(first, last, cells + 1)[1:-1], count, at))
    return CornerGrid(specimen, np.unique(axial), _layers(specimen, level), level)


def _kept(needed: float, present: int) -> int:
    """Return the present number of cells if it will do, and else one with room to spare."""
    will_do = _WASTEFUL * present < needed <= _CROWDED * present
    return present if will_do else math.ceil(_SPARE * needed)


def _corner_size(specimen: Specimen, level: int) -> float:
    """Return the side of a corner cell: one of the sizes of the rings within half the wall."""
    half_wall = specimen.cross_section.thickness / 2
    rings = grading.rings_within(half_wall, grading.least_dimension(specimen) / 2)
    return half_wall * grading.RATIO ** (rings + level)


def _layers(specimen: Specimen, level: int) -> Floats:
    """Return the edges across the radius."""
    cross_section, corner = specimen.cross_section, _corner_size(specimen, level)
    has_inner_rim = len(cross_section.surfaces) > 1
    low, high = cross_section.inner_radius + (corner if has_inner_rim else 0.0), 1 - corner
    between = np.array([low])
    if high - low > corner / 2:
        usual = radial_edges(cross_section, len(radial_edges(cross_section)) + level)
        sizes = np.diff(usual)
        at_ends = corner if cross_section.channel else sizes[0], corner
        places, sizes = _pinned(usual, sizes, [low, high], at_ends)
        at, count = adaptation.cell_count(places, sizes, low, high, _GRADING_ACROSS)
        between = adaptation.divide(at, count, math.ceil(count[-1] - 1e-6))
    return np.unique([cross_section.inner_radius, *between, 1.0])


def _pinned(
    edges: Floats, sizes: Floats, knots: list[float], at_ends: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Return places from the first knot to the last, and the size wanted at each of them."""
    (low, *_, high), (at_low, at_high) = knots, at_ends
    centres = ((edges[1:] + edges[:-1]) / 2).clip(low, high)
    return np.array([low, *centres, high]), np.array([at_low, *sizes, at_high])
