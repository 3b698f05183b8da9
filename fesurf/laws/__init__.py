"""Energy densities of bulk and surface, each declared once."""

from fesurf.laws.bulk import CompressibleNeoHookean, Gent, MooneyRivlin, NeoHookean, Ogden, Yeoh
from fesurf.laws.declaration import (
    BulkLaw,
    Dimension,
    Energy,
    Law,
    Parameter,
    SurfaceLaw,
    parameter,
)
from fesurf.laws.surface import Elastic, Prestretched, Tension

__all__ = [
    "BulkLaw",
    "CompressibleNeoHookean",
    "Dimension",
    "Elastic",
    "Energy",
    "Gent",
    "Law",
    "MooneyRivlin",
    "NeoHookean",
    "Ogden",
    "Parameter",
    "Prestretched",
    "SurfaceLaw",
    "Tension",
    "Yeoh",
    "parameter",
]
