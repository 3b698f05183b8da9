"""What sets a uniform or a symmetric state going: the shape that a faint load on it would leave.

That shape keeps the volume and the supports, and depends on neither the mesh nor the ranks.
"""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.supports import RADIAL

FADED = 1e-9  # an undulation that is too near to rounding to be followed
_PROBE = 1e-4  # a relative change of radius at which a shape is measured


def disturbed(model: FiniteElements, state: State, amplitudes: Floats, size: float) -> State:
    """Return a uniform state under a cosine series of loads that changes radii by `size`.

    The series has the `amplitudes` of one, two and more half waves along the mesh.
    """
    system, solve = model.system(state), model.linearized(state).solve_held
    along = (state.mesh.nodes(state.cell)[..., 0] - state.axial_profile.edges[0]) / state.span
    pattern = np.zeros_like(state.values)
    pattern[..., RADIAL] = np.polynomial.chebyshev.chebval(
        np.cos(math.pi * along), [0, *amplitudes]
    )
    load = system.surface_measure(state) * system.vector(pattern)
    shape = system.layout.by_cell(solve(load))
    shape *= _PROBE / state.change_to(model.moved(state, shape, 1.0))
    pairs = zip(state.radii, model.moved(state, shape, 1.0).radii, strict=True)
    largest = max(max(b.largest / a.center - 1, 1 - b.least / a.center) for a, b in pairs)
    return model.moved(state, shape, size / largest)


def nudged(model: FiniteElements, state: State, mode: Floats, size: float) -> State:
    """Return a symmetric state, moved along an odd mode until its asymmetry is `size`."""
    return model.moved(state, mode, size / model.departure(model.moved(state, mode, 1.0)))
