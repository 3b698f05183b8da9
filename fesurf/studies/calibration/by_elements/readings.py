"""What would be measured on a state, in the user's system of units."""

import math

from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.numerics import polynomials
from fesurf.specimen import Specimen

_SAME_PART = 0.1  # of the range of the radius: so near to an extreme is the middle of that part


def readings(specimen: Specimen, state: Solution) -> dict[str, float]:
    """Return what is measured of a state, by the name of each measure."""
    length, stress, scalars = specimen.scales.length, specimen.scales.stress, state.scalars
    thin, thick = _parts(state.outer)
    found = {
        "amplitude": thick - thin,
        "thin_radius": thin * length,
        "thick_radius": thick * length,
        "force": math.pi * length**2 * scalars.stress * stress,
    }
    if specimen.cross_section.channel is not None:
        thin, thick = _parts(state.surfaces[-1])
        found |= {"thin_inner_radius": thin * length, "thick_inner_radius": thick * length}
        found |= {"pressure": scalars.pressure * stress, "volume": state.surfaces[-1].volume_ratio}
    return found


def _parts(surface: Meridian) -> tuple[float, float]:
    """Return the radii of the thin and the thick part, at the centre or the end if there."""
    flank = surface.flank
    least, largest = polynomials.extremes(flank.r)
    thin, thick = sorted([float(flank.r.flat[abs(flank.Z).argmin()]), float(flank.r[-1, -1])])
    slack = _SAME_PART * (largest - least)
    return thin if thin - least < slack else least, thick if largest - thick < slack else largest
