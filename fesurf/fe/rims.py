"""How a free surface leaves the rim at which it is glued to a plate.

In compression it leans out. A surface with tension does so at one angle, and reaches the plate when
that is a right one. A bare surface leans ever further towards the rim, so it folds over onto the
plate at once, on a scale that grows with the load.
"""

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.solution import Solution

_STEEP, _FLAT = np.radians([50, 80])
_CURLING = np.radians(4)  # from one cell to the next but one; with tension, far less


def leans(state: Solution) -> Floats:
    """Return, by rim, the angles from the axis of the chords over the first cell and over three."""
    found = []
    for outwards, (Z, _, z, r) in zip((1, -1), state.surfaces, strict=False):
        rims = [(z[::-1, ::-1], r[::-1, ::-1]), *([(z, r)] if Z[0, 0] < 0 else [])]
        for z_from_rim, r_from_rim in rims:
            cells = [0, min(2, len(Z) - 1)]
            clearance = np.abs(z_from_rim[0, 0]) - np.abs(z_from_rim[cells, -1])
            overhang = outwards * (r_from_rim[cells, -1] - r_from_rim[0, 0])
            found.append(np.arctan2(overhang, clearance))
    return np.array(found)


def is_steep(state: Solution) -> bool:
    """Return whether a surface leans so far towards a plate that it may crease at the rim."""
    return bool(np.any(leans(state)[:, 0] > _STEEP))


def is_folding(state: Solution) -> bool:
    """Return whether a surface is about to lie down on a plate, in a rim's smallest cell."""
    nearest, further = leans(state).T
    return bool(np.any((nearest > _FLAT) | ((nearest > _STEEP) & (nearest > further + _CURLING))))
