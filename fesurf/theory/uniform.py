"""A state that is uniform along the axis: how a cross-section answers a stretch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Material, Specimen
from fesurf.laws import kernels
from fesurf.theory.fibre import homogeneous
from fesurf.theory.layer import Layer
from fesurf.theory.section import Section


@dataclass(frozen=True)
class Uniform:
    """A cross-section in radial equilibrium."""

    section: Section
    material: Material
    stretch: float
    stress: float
    stiffness: float  # dN/dλ = 2 Φ''
    radius_rate: float  # of a solid section's radius with the stretch
    # r/R, z_Z, r_R, the dilation and the pressure at given radii
    across: Callable[[Floats], Floats]

    def surface_moduli(self) -> list[Floats]:
        """Γ and its derivatives on each free surface."""
        hoops = self.across(np.array([radius for _, radius in self.section.surfaces]))[0]
        return [
            kernels.surface_moduli(self.material.laws[law])(
                hoop, np.float64(self.stretch), *self.material.values[law]
            )
            for (law, _), hoop in zip(self.section.surfaces, hoops, strict=True)
        ]


def uniform(specimen: Specimen, stretch: float, parameter: float) -> Uniform:
    """The uniform state at a stretch; its stress is NaN if there is none."""
    section, material = Section(specimen.core, specimen.inner_radius), specimen.at(parameter)
    if section.core != "solid":
        layer = Layer(section, material, stretch)
        return Uniform(section, material, stretch, layer.stress, layer.stiffness, 0.0, layer.across)
    state = homogeneous(material, stretch)
    values = np.array(
        [state.radius, stretch, state.radius, state.radius**2 * stretch, state.pressure]
    )

    def across(radii: Floats) -> Floats:
        return np.repeat(values[:, None], len(radii), axis=1)

    numbers = state.stress, 2 * state.curvature, state.radius_rate
    stress, stiffness, radius_rate = map(float, numbers)
    return Uniform(section, material, stretch, stress, stiffness, radius_rate, across)
