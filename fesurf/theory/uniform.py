"""A state that is uniform along the axis: how a cross-section answers a stretch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import BEYOND_LIMIT
from fesurf.errors import SolverError, StepError
from fesurf.laws import kernels
from fesurf.specimen import Material, Specimen
from fesurf.specimen.sections import Section
from fesurf.theory.fibre import homogeneous
from fesurf.theory.layer import balanced_layer
from fesurf.theory.ritz import RadialBasis, plain_basis


@dataclass(frozen=True)
class BulkModuli:
    """Second derivatives of the bulk density; the last index runs over some radii."""

    normal: Floats  # by r/R, z_Z, r_R and the dilation, twice
    volume: Floats  # by the pressure and each of those four: the linearized constraint
    shear: Floats  # by z_R and r_Z, twice
    pressure: Floats  # itself

    @classmethod
    def of(cls, material: Material, variables: Floats) -> "BulkModuli":
        """At given r/R, z_Z, r_R, dilation and pressure, with no shear."""
        moduli = kernels.bulk_moduli(material.laws[0])(*variables, *material.values[0])
        if not np.all(np.isfinite(moduli)):
            raise StepError(BEYOND_LIMIT)
        count = variables.shape[1]
        normal, shear = moduli[1:26].reshape(5, 5, count), moduli[26:].reshape(2, 2, count)
        return cls(normal[:4, :4], normal[4, :4], shear, variables[4])


@dataclass(frozen=True)
class Uniform:
    """A cross-section in radial equilibrium."""

    basis: RadialBasis
    material: Material
    stretch: float
    stress: float
    stiffness: float  # dN/dλ = 2 Φ''
    radius_rate: float  # of a solid section's radius with the stretch
    # r/R, z_Z, r_R, the dilation and the pressure at given radii
    across: Callable[[Floats], Floats]

    @property
    def section(self) -> Section:
        """The reference section."""
        return self.basis.section

    def bulk_moduli(self, radii: Floats) -> BulkModuli:
        """The moduli at some radii."""
        return BulkModuli.of(self.material, self.across(radii))

    @cached_property
    def on_surfaces(self) -> Floats:
        """What `across` gives on the free surfaces."""
        return self.across(self.section.surface_radii)

    @cached_property
    def surface_moduli(self) -> list[Floats]:
        """Γ, Γ₁, Γ₂, Γ₁₁, Γ₁₂ and Γ₂₂ on each free surface."""
        moduli = [
            kernels.surface_moduli(self.material.laws[law])(
                hoop, np.float64(self.stretch), *self.material.values[law]
            )
            for (law, _), hoop in zip(self.section.surfaces, self.on_surfaces[0], strict=True)
        ]
        if not np.all(np.isfinite(moduli)):
            raise SolverError(BEYOND_LIMIT)
        return moduli


def uniform(specimen: Specimen, stretch: float, parameter: float, refinement: int = 0) -> Uniform:
    """The uniform state at a stretch; its stress is NaN if there is none."""
    basis = plain_basis(Section(specimen.core, specimen.inner_radius), refinement)
    material = specimen.at(parameter)
    if specimen.core != "solid":
        layer = balanced_layer(basis, material, stretch)
        return Uniform(
            layer.basis, material, stretch, layer.stress, layer.stiffness, 0.0, layer.across
        )
    state = homogeneous(material, stretch)
    values = np.array(
        [state.radius, stretch, state.radius, state.radius**2 * stretch, state.pressure]
    )

    def across(radii: Floats) -> Floats:
        return np.repeat(values[:, None], len(radii), axis=1)

    numbers = state.stress, 2 * state.curvature, state.radius_rate
    stress, stiffness, radius_rate = map(float, numbers)
    return Uniform(basis, material, stretch, stress, stiffness, radius_rate, across)
