"""A specimen with its parts, and the range over which it is loaded."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from fesurf.case.definition import Dynamics, Mesh, Solver
from fesurf.case.units import Unit, powers_of
from fesurf.laws import Dimension, Parameter
from fesurf.specimen.boundary import FreeSurface
from fesurf.specimen.cross_sections import CrossSection
from fesurf.specimen.ends import Ends
from fesurf.specimen.loads import AxialLoad, Fluid, Load
from fesurf.specimen.material import Constituent, Material
from fesurf.supports import AXIAL, RADIAL, Support


@dataclass(frozen=True)
class Scales:
    """What the scaled length, stress, varied parameter and time must be multiplied by."""

    length: float
    stress: float
    parameter: float
    has_units: bool = False
    time: float = 1.0
    length_unit: Unit = field(default=Unit(), compare=False)  # in which messages give lengths

    def of(self, dimension: Dimension) -> float:
        """Return the scale of any quantity."""
        length, stress = powers_of(dimension)
        return float(self.length**length * self.stress**stress)

    def shown(self, length: float) -> str:
        """Return a scaled length as a message gives it."""
        return self.length_unit.show(length * self.length, 3)


@dataclass(frozen=True)
class Specimen:
    """A scaled case. Either a load is the parameter that varies, or a value of its material."""

    half_length: float
    cross_section: CrossSection
    ends: Ends
    load: AxialLoad
    fluid: Fluid
    material: Material
    vary: str  # the parameter, as the case names it
    parameter_range: Parameter
    start: float
    stops: tuple[float, ...]  # those of earlier runs that this one extends, then its own
    reports: tuple[float, ...]
    mesh: Mesh
    solver: Solver
    scales: Scales
    dynamics: Dynamics | None = None

    @property
    def stop(self) -> float:
        """Where the trace ends."""
        return self.stops[-1]

    @property
    def modelled_length(self) -> float:
        """The length that is modelled: a half, unless the two halves may differ."""
        return self.half_length * (1 + self.ends.may_break_symmetry)

    def supports(self, whole: bool) -> tuple[Support, ...]:
        """Return the supports of the half Z ≥ 0, or of the `whole` length."""
        mirror = () if whole else (Support("center", AXIAL),)
        return Support("axis", RADIAL), *mirror, *self.ends.supports, *self.cross_section.supports

    @property
    def has_unlike_surfaces(self) -> bool:
        """Whether there are two free surfaces, whose energies differ somewhere on the way."""
        materials = self.at(self.start), self.at(self.stop)
        unlike = any(material.surface != material.inner_surface for material in materials)
        return unlike and self.cross_section.channel is not None

    @property
    def bending_surfaces(self) -> list[FreeSurface]:
        """The free surfaces whose bending stiffness is not 0 throughout."""
        surfaces = self.cross_section.surfaces
        return [each for each in surfaces if self.material.on(each).bending is not None]

    @property
    def material_varies(self) -> bool:
        """Whether the parameter is a value of a law."""
        return not (self.load.varies or self.fluid.varies)

    @property
    def loads(self) -> tuple[Load, Load]:
        """The load on the ends, and the load in the channel."""
        return self.load, self.fluid

    @property
    def has_dead_loads(self) -> bool:
        """Whether only forces are given. Nothing then keeps a neck or a bulge from spreading."""
        return self.load.is_force and self.fluid.is_force

    def at(self, parameter: float) -> Material:
        """Return the material at a value of the parameter."""
        if self.material_varies:
            return _with_value(self.material, self.vary, parameter)
        return self.material

    def constituents(self, material: Material) -> tuple[Constituent, ...]:
        """Return the parts of a material that are in use: the bulk, then each free surface."""
        return material.bulk, *map(material.on, self.cross_section.surfaces)


@dataclass(frozen=True)
class Preloading(Specimen):
    """A specimen on its way from rest to its start.

    The parameter, from 0 to 1, is the share of the load and of the surface energies that acts.
    """

    @classmethod
    def of(cls, specimen: Specimen) -> "Preloading":
        """Return the way to the start of a specimen."""
        return replace(
            cls(**vars(specimen)),
            material=specimen.at(specimen.start),
            load=specimen.load.ramped(specimen.start),
            fluid=specimen.fluid.ramped(specimen.start),
            vary="the share of the load",
            parameter_range=Parameter(),
            start=0.0,
            stops=(1.0,),
            reports=(),
        )

    @property
    def is_idle(self) -> bool:
        """Whether the start is at rest already: with no load, and no stress in a surface."""
        at_rest = (
            self.material.on(each).moduli(*np.ones(2)) for each in self.cross_section.surfaces
        )
        is_loaded = any(load.ramp for load in self.loads)
        is_stressed = any(moduli.gradient.any() for moduli in at_rest)
        return not (is_loaded or is_stressed or self.bending_surfaces)

    @property
    def material_varies(self) -> bool:
        return True

    def at(self, parameter: float) -> Material:
        return replace(self.material, surface_share=parameter)


@lru_cache(maxsize=8)
def _with_value(material: Material, key: str, value: float) -> Material:
    return material.with_value(key, np.float64(value))
