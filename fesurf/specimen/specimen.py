"""A specimen with its parts, and the range over which it is loaded."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fesurf.case.definition import Mesh, Solver
from fesurf.laws import Dimension, Parameter
from fesurf.specimen.boundary import Support
from fesurf.specimen.ends import Ends
from fesurf.specimen.loads import Load
from fesurf.specimen.material import Constituent, Material
from fesurf.specimen.sections import Section


@dataclass(frozen=True)
class Scales:
    """What the scaled length, stress and varied parameter must be multiplied by."""

    length: float
    stress: float
    parameter: float
    has_units: bool = False

    def of(self, dimension: Dimension) -> float:
        """The scale of any quantity."""
        powers = {"length": (1, 0), "stress": (0, 1), "tension": (1, 1), "force": (2, 1)}
        length, stress = powers.get(dimension, (0, 0))
        return self.length**length * self.stress**stress


@dataclass(frozen=True)
class Specimen:
    """A scaled case. Either its load is the parameter that varies, or a value of its material."""

    half_length: float
    section: Section
    ends: Ends
    load: Load
    material: Material
    vary: str  # the parameter, as the case names it
    limits: Parameter
    start: float
    stops: tuple[float, ...]  # those of earlier runs that this one extends, then its own
    reports: tuple[float, ...]
    mesh: Mesh
    solver: Solver
    scales: Scales

    @property
    def stop(self) -> float:
        """Where the trace ends."""
        return self.stops[-1]

    @property
    def supports(self) -> tuple[Support, ...]:
        """Those of the ends and of the section."""
        return self.ends.supports + self.section.supports

    @property
    def material_varies(self) -> bool:
        """Whether the parameter is a value of a law."""
        return not self.load.varies

    def at(self, parameter: float) -> Material:
        """The material at a value of the parameter."""
        if self.material_varies:
            return _with_value(self.material, self.vary, parameter)
        return self.material

    def constituents(self, material: Material) -> tuple[Constituent, ...]:
        """The parts of a material that are in use: the bulk, then each free surface."""
        return material.bulk, *map(material.on, self.section.surfaces)


@lru_cache(maxsize=8)
def _with_value(material: Material, key: str, value: float) -> Material:
    return material.with_value(key, np.float64(value))
