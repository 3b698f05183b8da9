"""Moduli against a change of the deformation gradient in all three directions.

They are taken in principal axes, where an isotropic law needs nothing beyond what axial symmetry
asks of it. The variables are the nine entries of δF, then the dilation and the pressure.
"""

from enum import IntEnum

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import BEYOND_LIMIT, BreakdownError
from fesurf.specimen.material import Bulk, Principal, Surface


class Entry(IntEnum):
    """The variables. The first letter is a row of δF and the second a column; t stands for θ."""

    tT, tZ, tR, zT, zZ, zR, rT, rZ, rR, dilation, pressure = range(11)


NORMAL = [Entry.tT, Entry.zZ, Entry.rR, Entry.dilation, Entry.pressure]  # as in `Principal`
_SHEARS = [Entry.zR, Entry.rZ], [Entry.rT, Entry.tR], [Entry.tZ, Entry.zT]
TANGENTIAL = [Entry.tT, Entry.zT, Entry.rT, Entry.tZ, Entry.zZ, Entry.rZ]  # the entries of δFs
SIZE = len(Entry)


def in_each_plane(state: Principal) -> Principal:
    """Return three copies of some points, whose meridian planes were (Z, R), (R, Θ), (Θ, Z)."""
    hoop, axial, radial, dilation, pressure = state
    turns = [(hoop, axial, radial), (axial, radial, hoop), (radial, hoop, axial)]
    return Principal(*np.hstack([(*stretches, dilation, pressure) for stretches in turns]))


def bulk_moduli(bulk: Bulk, state: Principal) -> Floats:
    """Return the Hessian of the bulk density, by point and two entries."""
    points, moduli = len(state.hoop), bulk.moduli(in_each_plane(state))
    hessian = np.zeros((SIZE, SIZE, points))
    hessian[np.ix_(NORMAL, NORMAL)] = moduli.principal[..., :points]
    for entries, shear in zip(_SHEARS, np.split(moduli.shear, 3, axis=-1), strict=True):
        hessian[np.ix_(entries, entries)] = shear
    return _finite(np.moveaxis(hessian, -1, 0))


def surface_moduli(surface: Surface, hoop: Floats, meridian: Floats) -> Floats:
    """Return the moduli of a surface whose normal is radial, and whose meridian is axial."""
    hessian = np.zeros((len(hoop), SIZE, SIZE))
    G, (one_shear, both_shears) = surface.moduli(hoop, meridian), surface.shears(hoop, meridian)
    for first, second, modulus in (
        (Entry.tT, Entry.tT, G.G_11),
        (Entry.tT, Entry.zZ, G.G_12),
        (Entry.zZ, Entry.zZ, G.G_22),
        (Entry.tZ, Entry.tZ, one_shear),
        (Entry.tZ, Entry.zT, both_shears),
        (Entry.zT, Entry.zT, one_shear),
        (Entry.rT, Entry.rT, G.G_1 / hoop),  # only its stress resists a tilt
        (Entry.rZ, Entry.rZ, G.G_2 / meridian),
    ):
        hessian[:, first, second] = hessian[:, second, first] = modulus
    return _finite(hessian)


def fluid_moduli(factor: float, hoop: float, axial: float) -> Floats:
    """Return the Hessian of −factor × hoop² × axial: the work of a fluid on a round wall."""
    return np.asarray(-2 * factor * np.array([[axial, hoop], [hoop, 0.0]]))


def stiffened(moduli: Floats, modulus: Floats | float) -> Floats:
    """Return bulk moduli with a further energy in the square of the error of volume."""
    error = moduli[:, Entry.pressure]
    return np.asarray(moduli + np.reshape(modulus, (-1, 1, 1)) * error[..., None] * error[:, None])


def _finite(hessian: Floats) -> Floats:
    if not np.all(np.isfinite(hessian)):
        raise BreakdownError(BEYOND_LIMIT)
    return hessian
