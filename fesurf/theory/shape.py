"""Neck or bulge: the paper's λ_min."""

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen import Material
from fesurf.theory.fibre import STRETCHES, homogeneous
from fesurf.theory.uniform import Uniform

_INFLATED = 1.001  # a channel that a fluid has widened beyond this grows a bulge


def critical_tension(material: Material, stretches: Floats) -> Floats:
    """Return the surface tension at which Φ'' = 0 at each stretch; NaN where there is none.

    The tension is the surface parameter `gamma`, or else the first one of that dimension.
    """
    declared = material.surface.law.parameters()
    names = [name for name in ("gamma", *declared) if name in declared]
    names = [name for name in names if declared[name].dimension == "tension"]
    if not names:
        return np.full_like(stretches, np.nan)

    def curvature(tension: Floats) -> Floats:
        return homogeneous(material.with_value(f"surface.{names[0]}", tension), stretches).curvature

    size = 3 * material.bulk.shear_modulus  # the second point of the secant method
    older, newer = np.zeros_like(stretches), np.full_like(stretches, size)
    before = curvature(older)
    with np.errstate(all="ignore"):
        for _ in range(25):
            value = curvature(newer)
            step = np.where(value == before, 0.0, value * (newer - older) / (value - before))
            older, before, newer = newer, value, np.where(newer > step, newer - step, np.nan)
            if not np.any(np.abs(step) > 1e-10 * newer):
                break
        return np.where(np.abs(step) <= 1e-10 * newer, newer, np.nan)


def weakest_stretch(material: Material) -> float | None:
    """Return λ_min, the stretch at which the least surface tension makes the cylinder unstable."""
    grid = STRETCHES
    for _ in range(3):
        tension = critical_tension(material, grid)
        if np.all(np.isnan(tension)):
            return None
        best = int(np.nanargmin(tension))
        if not 0 < best < len(grid) - 1 or np.isnan(tension[best - 1 : best + 2]).any():
            return None
        (a, b, c), (left, middle, right) = tension[best - 1 : best + 2], grid[best - 1 : best + 2]
        grid = np.linspace(left, right, 41)
    return float(middle - (right - left) / 4 * (c - a) / (a - 2 * b + c))


def bulges(state: Uniform) -> bool:
    """Return whether the feature that grows from a critical state is a bulge rather than a neck."""
    if state.pressure > 0 and state.on_surfaces.hoop[-1] > _INFLATED:
        return True
    if state.cross_section.bulges is not None:
        return state.cross_section.bulges
    weakest = weakest_stretch(state.material)
    if weakest is not None:
        return state.stretch > weakest
    near = homogeneous(state.material, state.stretch * np.array([0.999, 1.001]))
    return bool(near.curvature[1] > near.curvature[0])  # Φ''' changes sign at λ_min
