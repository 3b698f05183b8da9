"""The states at which a branch ends because a radius is on its way to zero, or to infinity."""

from fesurf.equilibrium.solution import Solution
from fesurf.specimen import Specimen
from fesurf.theory.maxwell import coexistence

MAX_SWELLING = 10.0  # of the outer radius, under a fluid
BALLOONED = f"the specimen has ballooned to over {MAX_SWELLING:g} times its radius"
_CLOSED = 0.1  # a channel's narrowest over its widest radius; the model has no contact
_PINCHED = 0.15  # the same of a neck. Its cells must shrink as its radius squared
_OVERSHOOT = 0.5  # of the thin phase's radius; a front's own overshoot is a few per cent


def closure(specimen: Specimen, state: Solution) -> str | None:
    """What has closed in a state, if anything, with the figures that show it."""
    if specimen.section.channel is not None:
        channel = state.innermost_radii
        if channel.least < _CLOSED * min(max(channel.largest, _CLOSED), 1.0):
            return f"the channel has closed, to {channel.least:.1%} of its radius"
    outer = state.outer_radii
    if specimen.fluid.is_present and outer.largest > MAX_SWELLING:
        return BALLOONED
    if not specimen.section.is_homogeneous or outer.least > _PINCHED * outer.largest:
        return None
    phases = coexistence(specimen.at(state.controls.parameter))
    neck = f"the neck pinches off: it has thinned to {outer.least:.1%} of the reference radius"
    if phases is None:
        return f"{neck}, and the material has no thin phase at which it would stop"
    if outer.least < _OVERSHOOT * min(phases.radii):
        return f"{neck}, far past the {min(phases.radii):.1%} of the material's thin phase"
    return None
