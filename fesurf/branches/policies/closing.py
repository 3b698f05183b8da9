"""The policy for closing: a branch ends where a radius vanishes or balloons, or a wall folds up."""

from functools import lru_cache

import numpy as np

from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.errors import Failure
from fesurf.numerics.polynomials import joined
from fesurf.specimen import Specimen
from fesurf.theory.maxwell import coexistence
from fesurf.theory.path import BALLOONED, MAX_INFLATION

_CLOSED = 0.1  # a channel's narrowest over its widest radius; the model has no contact
_PINCHED = 0.15  # a neck's radius over the widest. Its cells must shrink as its radius squared
_CREASED = 4.0  # normal over meridian stretch; a bare surface wrinkles at 3.4
_SHARP = 0.25  # of a wall's thickness: the radius of a valley that is a crease
_OVERSHOOT = 0.5  # of the thin phase's radius; a front's own overshoot is a few per cent

_coexistence = lru_cache(maxsize=1)(coexistence)  # under a varied load, each row asks for the same


def closure(specimen: Specimen, state: Solution) -> Failure | None:
    """Return what has closed in a state, if anything, with the figures that show it."""
    reason = _what_has_closed(specimen, state)
    return Failure(reason, "closed") if reason else None


def _what_has_closed(specimen: Specimen, state: Solution) -> str | None:
    if specimen.cross_section.channel is not None:
        channel = state.innermost_radii
        if channel.least < _CLOSED * min(max(channel.largest, _CLOSED), 1.0):
            return f"the channel has closed, to {channel.least:.1%} of its radius"
    outer = state.outer_radii
    if specimen.fluid.is_present and outer.largest > MAX_INFLATION:
        return BALLOONED
    is_filled_tube = specimen.fluid.is_present and specimen.ends.are_symmetry_planes
    if is_filled_tube and _is_folded(state.outer, specimen.cross_section.thickness):
        return "the wall folds up at the foot of its bulge, and the model has no contact"
    if not specimen.cross_section.is_homogeneous or outer.least > _PINCHED * outer.largest:
        return None
    phases = _coexistence(specimen.at(state.scalars.parameter))
    neck = f"the neck pinches off: it has thinned to {outer.least:.1%} of the reference radius"
    if phases is None:
        return f"{neck}, and the material has no thin phase at which it would stop"
    if outer.least < _OVERSHOOT * min(phases.radii):
        return f"{neck}, far past the {min(phases.radii):.1%} of the material's thin phase"
    return None


def _is_folded(outer: Meridian, thickness: float) -> bool:
    """Return whether the outside of a tube has a crease, or crosses itself."""
    Z, R, z, r = map(joined, outer)
    points = z + 1j * r
    chords = np.diff(points)
    meridian, hoop = np.abs(chords) / np.hypot(np.diff(Z), np.diff(R)), (r / R)[1:]
    curvature = np.angle(chords[1:] / chords[:-1]) / np.abs(chords[1:])
    is_squeezed = hoop * meridian**2 < 1 / _CREASED
    if np.any(is_squeezed[1:] & (curvature * _SHARP * thickness > 1)):
        return True
    # A loop has a chord that runs backwards. Two chords cross if each parts the ends of the other.
    for back in np.flatnonzero(chords.real < 0):
        sides = np.sign(((points - points[back]) / chords[back]).imag)
        start, end = (((points[at] - points[:-1]) / chords).imag for at in (back, back + 1))
        is_apart = np.abs(np.arange(len(chords)) - back) > 1
        if np.any(is_apart & (sides[1:] * sides[:-1] < 0) & (start * end < 0)):
            return True
    return False
