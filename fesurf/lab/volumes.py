"""Volumes with a unit, as the ratios to the volume at rest that the model has."""

import math
from collections.abc import Mapping

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Case
from fesurf.case.units import Unit

COLUMNS = ("loading.volume", "volume", "volume_sd")


def at_rest(case: Case, columns: Mapping[str, Floats]) -> Floats:
    """Return the volume of each specimen's whole channel. A ValueError says why it is unknown."""
    if not case.has_units or case.mesh.file is not None or math.isinf(case.geometry.half_length):
        raise ValueError(
            "a volume with a unit needs a case with units, a finite length and no mesh.file; "
            "else divide it by the channel's volume at rest, and give that ratio with no unit"
        )
    keys = "geometry.inner_radius", "geometry.half_length"
    radius, half_length = (columns.get(key, case.value(key)) for key in keys)
    return np.atleast_1d(2 * math.pi * radius**2 * half_length)


def assumption(title: str, unit: Unit, volumes_at_rest: Floats) -> str:
    """Return a sentence on how a column was read."""
    extremes = volumes_at_rest.min(), volumes_at_rest.max()
    sizes = " to ".join(dict.fromkeys(unit.show(each, 5) for each in extremes))
    return (
        f"In {title}, each value is taken as all that the channel holds over its whole length, "
        f"and not as what was added. At rest that is {sizes}."
    )
