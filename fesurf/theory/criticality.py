"""The first bifurcation of the 1d model: its dispersion relation, and whether it is subcritical."""

import math

import numpy as np

from fesurf.theory.crossings import first_root
from fesurf.theory.fibre import homogeneous
from fesurf.theory.path import UniformPath
from fesurf.theory.uniform import Uniform

_SPACING = 2e-3  # of differences of fourth order: their error and their rounding balance there
_OFFSETS = np.array([-2.0, -1, 0, 1, 2])
_DERIVATIVES = np.array([[0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


def dispersion(state: Uniform, wavenumber: float) -> float:
    """Return Φ'' + B k², the 1d model's stiffness against a wave."""
    local = homogeneous(state.material, state.stretch)
    return float(local.curvature + local.modulus * wavenumber**2)


def subcritical(path: UniformPath) -> bool | None:
    """Return whether the 1d bifurcation is subcritical; None if there is no well-posed one.

    Under a given force a neck or bulge is always unstable, and so it is in an infinite cylinder.
    With the ends held, λ = e + ε cos kZ + O(ε²) has the energy c ε⁴ at the onset; this is c < 0.
    """
    specimen = path.specimen
    if specimen.load.frees_ends or math.isinf(specimen.half_length):
        return True
    k2 = (math.pi / specimen.half_length) ** 2

    point = first_root(path, lambda state: dispersion(state.uniform, math.sqrt(k2)))
    if point is None:
        return None
    critical = point.state.uniform
    step = _SPACING * critical.stretch
    near = homogeneous(critical.material, critical.stretch + step * _OFFSETS)
    _, phi_3, phi_4 = _DERIVATIVES @ near.curvature / step ** np.arange(3)
    B, B_1, B_2 = _DERIVATIVES @ near.modulus / step ** np.arange(3)
    if B <= 0:
        return None
    forcing = (phi_3 + 3 * B_1 * k2) / 8  # of the second harmonic, whose stiffness is 3 B k²
    return bool(phi_4 / 64 + B_2 * k2 / 32 - forcing**2 / (3 * B * k2) < 0)
