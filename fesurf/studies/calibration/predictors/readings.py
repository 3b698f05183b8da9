"""What would be measured on a state, in the user's system of units."""

import math
from collections.abc import Mapping
from typing import Any

from fesurf.case.definition import Geometry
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


def of_record(record: Mapping[str, Any], geometry: Geometry) -> dict[str, float]:
    """Return the same from the row of a cylinder that is solved as a body."""
    found = {name: record[name] for name in ("force", "pressure", "volume") if name in record}
    for name, radius in (("", geometry.radius), ("inner_", geometry.inner_radius)):
        if f"a_{name}center" in record:
            ratios = (record[f"a_{name}{place}"] for place in ("center", "end", "min", "max"))
            thin, thick = _thin_and_thick(*ratios)
            found |= {f"thin_{name}radius": thin * radius, f"thick_{name}radius": thick * radius}
    return found | {"amplitude": (found["thick_radius"] - found["thin_radius"]) / geometry.radius}


def _parts(surface: Meridian) -> tuple[float, float]:
    flank = surface.flank
    centre, end = float(flank.r.flat[abs(flank.Z).argmin()]), float(flank.r[-1, -1])
    return _thin_and_thick(centre, end, *polynomials.extremes(flank.r))


def _thin_and_thick(centre: float, end: float, least: float, largest: float) -> tuple[float, float]:
    """Return the radii of the thin and the thick part, at the centre or the end if there."""
    thin, thick = sorted([centre, end])
    slack = _SAME_PART * (largest - least)
    return thin if thin - least < slack else least, thick if largest - thick < slack else largest
