"""A state that is uniform along the axis: how a cross-section answers a stretch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import BEYOND_LIMIT, SolverError, StepError
from fesurf.specimen import Material, Specimen, spatial
from fesurf.specimen.material import Bulk, BulkModuli, Principal, SurfaceModuli
from fesurf.specimen.sections import Section
from fesurf.theory.fibre import homogeneous
from fesurf.theory.layer import balanced_layer
from fesurf.theory.ritz import RadialBasis, plain_basis


@dataclass(frozen=True)
class Uniform:
    """A cross-section in radial equilibrium."""

    basis: RadialBasis
    material: Material
    stretch: float
    stress: float
    stiffness: float  # dN/dλ = 2 Φ''
    radius_rate: float  # of a solid section's radius with the stretch
    across: Callable[[Floats], Principal]  # the deformation at given radii

    @property
    def section(self) -> Section:
        """The reference section."""
        return self.basis.section

    def bulk_moduli(self, radii: Floats) -> BulkModuli:
        """The moduli at some radii."""
        return finite_moduli(self.material.bulk, self.across(radii))

    @cached_property
    def on_surfaces(self) -> Principal:
        """The deformation on each free surface."""
        return self.across(self.section.surface_radii)

    @property
    def outer_radius(self) -> float:
        """The deformed one."""
        return float(self.on_surfaces.hoop[0])

    @cached_property
    def surface_moduli(self) -> list[SurfaceModuli]:
        """Those of each free surface."""
        moduli = [
            self.material.on(surface).moduli(hoop, np.float64(self.stretch))
            for surface, hoop in zip(self.section.surfaces, self.on_surfaces.hoop, strict=True)
        ]
        if not np.all(np.isfinite(moduli)):
            raise SolverError(BEYOND_LIMIT)
        return moduli

    def spatial_bulk_moduli(self, radii: Floats) -> Floats:
        """Those of the bulk against changes in all three directions, by radius."""
        if not self.section.is_homogeneous:
            return spatial.bulk_moduli(self.material.bulk, self.across(radii))
        return np.repeat(self.spatial_moduli_below, len(radii), axis=0)

    @cached_property
    def spatial_moduli_below(self) -> Floats:
        """The same just below each free surface."""
        return spatial.bulk_moduli(self.material.bulk, self.on_surfaces)

    @cached_property
    def spatial_surface_moduli(self) -> Floats:
        """The same of each free surface itself."""
        pairs = zip(self.section.surfaces, self.on_surfaces.hoop[:, None], strict=True)
        stretch = np.array([self.stretch])
        return np.concatenate(
            [spatial.surface_moduli(self.material.on(each), hoop, stretch) for each, hoop in pairs]
        )

    def depth_below(self, place: int) -> float:
        """The section's, for one of its free surfaces."""
        hoop, radial = self.on_surfaces.hoop[place], self.on_surfaces.radial[place]
        return self.section.depth_below(self.section.surfaces[place].radius, float(hoop / radial))


def finite_moduli(bulk: Bulk, state: Principal) -> BulkModuli:
    """The moduli of the bulk, or a StepError past the limit of its law."""
    moduli = bulk.moduli(state)
    if not (np.all(np.isfinite(moduli.principal)) and np.all(np.isfinite(moduli.shear))):
        raise StepError(BEYOND_LIMIT)
    return moduli


def uniform(specimen: Specimen, stretch: float, parameter: float, refinement: int = 0) -> Uniform:
    """The uniform state at a stretch; its stress is NaN if there is none."""
    basis, material = plain_basis(specimen.section, refinement), specimen.at(parameter)
    if specimen.section.is_homogeneous:
        return _solid(basis, material, stretch)
    layer = balanced_layer(basis, material, stretch)
    return Uniform(layer.basis, material, stretch, layer.stress, layer.stiffness, 0.0, layer.across)


def _solid(basis: RadialBasis, material: Material, stretch: float) -> Uniform:
    state = homogeneous(material, stretch)
    a = state.radius
    everywhere = np.array([a, stretch, a, a**2 * stretch, state.pressure])

    def across(radii: Floats) -> Principal:
        return Principal(*np.repeat(everywhere[:, None], len(radii), axis=1))

    return Uniform(
        basis,
        material,
        stretch,
        stress=float(state.stress),
        stiffness=float(2 * state.curvature),
        radius_rate=float(state.radius_rate),
        across=across,
    )
