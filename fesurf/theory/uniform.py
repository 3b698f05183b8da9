"""A state that is uniform along the axis: how a cross-section answers a stretch."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import BEYOND_LIMIT, BreakdownError, SolverError
from fesurf.specimen import Material, ScalarUnknowns, Specimen, spatial
from fesurf.specimen.cross_sections import CrossSection
from fesurf.specimen.material import Bulk, BulkModuli, Principal, SurfaceModuli
from fesurf.theory.fibre import homogeneous
from fesurf.theory.layer import Layer, balanced_layer
from fesurf.theory.ritz import RadialBasis, plain_basis, tabulated


@dataclass(frozen=True)
class Uniform:
    """A cross-section in radial equilibrium."""

    basis: RadialBasis
    material: Material
    stretch: float
    stress: float
    hessian: Floats  # dN/dλ = 2 Φ''; with a fluid, that of the energy by λ and its volume
    radius_rate: float  # of a solid cross-section's radius with the stretch
    across: Callable[[Floats], Principal]  # the deformation at given radii
    pressure: float = 0.0  # in its channel
    layer: Layer | None = None  # unless the cross-section is solid

    @property
    def stiffness(self) -> float:
        """The stiffness against the longest wave, along which a fluid is free to flow."""
        return self._least_stiffness([True, True])

    def stiffness_under(self, specimen: Specimen) -> float:
        """Return the stiffness against a uniform change, as far as the loads allow one."""
        return self._least_stiffness([load.is_force for load in specimen.loads])

    def _least_stiffness(self, is_free: list[bool]) -> float:
        if len(self.hessian) == 1:
            return float(self.hessian[0, 0]) if is_free[0] else math.inf
        if not math.isfinite(self.stress):
            return math.nan
        sizes = self.stretch * np.array([1.0, self.on_surfaces.hoop[-1] ** 2])
        relative = (self.hessian * np.outer(sizes, sizes))[np.ix_(is_free, is_free)]
        return float(np.linalg.eigvalsh(relative).min(initial=math.inf))

    @property
    def cross_section(self) -> CrossSection:
        """The reference cross-section."""
        return self.basis.cross_section

    def bulk_moduli(self, radii: Floats) -> BulkModuli:
        """Return the moduli at some radii."""
        return finite_moduli(self.material.bulk, self.across(radii))

    @cached_property
    def on_surfaces(self) -> Principal:
        """The deformation on each free surface."""
        return self.across(self.cross_section.surface_radii)

    @cached_property
    def throughout(self) -> Principal:
        """The deformation on each free surface and then within, as short waves feel it.

        To them a fluid's pressure on a wall is the same as so much less pressure in the solid.
        """
        cross_section = self.cross_section
        inside = np.zeros(0) if cross_section.is_homogeneous else tabulated(self.basis).radii
        state = self.across(np.concatenate([cross_section.surface_radii, inside]))
        state.pressure[len(cross_section.surfaces) - 1] -= self.pressure
        return state

    @property
    def outer_radius(self) -> float:
        """The deformed one."""
        return float(self.on_surfaces.hoop[0])

    @cached_property
    def surface_moduli(self) -> list[SurfaceModuli]:
        """The moduli of each free surface, with those of its bending."""
        moduli = [
            self.material.moduli_of(surface, hoop, np.float64(self.stretch))
            for surface, hoop in zip(
                self.cross_section.surfaces, self.on_surfaces.hoop, strict=True
            )
        ]
        if not np.isfinite(np.array(moduli)).all():
            raise SolverError(BEYOND_LIMIT)
        return moduli

    @cached_property
    def surface_hessians(self) -> Floats:
        """By surface, the Hessian in its hoop and axial stretches, with the work of a fluid."""
        hessians = np.array([moduli.hessian for moduli in self.surface_moduli])
        factor = self.pressure * self.cross_section.inner_radius / 2
        hoop = self.on_surfaces.hoop[-1]
        hessians[-1] += spatial.fluid_moduli(factor, hoop, self.stretch)
        return hessians

    def spatial_bulk_moduli(self, radii: Floats) -> Floats:
        """Return the bulk's moduli against changes in all three directions, by radius."""
        if not self.cross_section.is_homogeneous:
            return spatial.bulk_moduli(self.material.bulk, self.across(radii))
        return np.repeat(self.spatial_moduli_below, len(radii), axis=0)

    @cached_property
    def spatial_moduli_below(self) -> Floats:
        """The bulk's moduli in all three directions, just below each free surface."""
        return spatial.bulk_moduli(self.material.bulk, self.on_surfaces)

    @cached_property
    def spatial_surface_moduli(self) -> Floats:
        """The moduli of each free surface's law against changes in all three directions."""
        pairs = zip(self.cross_section.surfaces, self.on_surfaces.hoop[:, None], strict=True)
        stretch = np.array([self.stretch])
        return np.concatenate(
            [spatial.surface_moduli(self.material.on(each), hoop, stretch) for each, hoop in pairs]
        )

    def bending_waves(self, place: int, m: Floats, k: Floats) -> Floats:
        """Return the second variation of one free surface's bending, by wave and entry of δFs."""
        surface, hoop = self.cross_section.surfaces[place], self.on_surfaces.hoop[place]
        return self.material.on(surface).bending_waves(surface, hoop, self.stretch, m, k)

    @cached_property
    def bending_places(self) -> list[int]:
        """Which of the free surfaces resist bending."""
        surfaces = enumerate(self.cross_section.surfaces)
        return [place for place, each in surfaces if self.material.on(each).resists_bending]

    def depth_below(self, place: int) -> float:
        """Return the depth below one free surface at which its curvature, or another side, acts."""
        hoop, radial = self.on_surfaces.hoop[place], self.on_surfaces.radial[place]
        return self.cross_section.depth_below(
            self.cross_section.surfaces[place].radius, float(hoop / radial)
        )


def finite_moduli(bulk: Bulk, state: Principal) -> BulkModuli:
    """Return the moduli of the bulk. Past the limit of its law, raise BreakdownError."""
    moduli = bulk.moduli(state)
    if not (np.all(np.isfinite(moduli.principal)) and np.all(np.isfinite(moduli.shear))):
        raise BreakdownError(BEYOND_LIMIT)
    return moduli


def uniform(
    specimen: Specimen,
    stretch: float,
    parameter: float,
    refinement: int = 0,
    volume: float | None = None,
    near: Uniform | None = None,
) -> Uniform:
    """Return the uniform state at a stretch; its stress is NaN if there is none.

    A fluid has the given `volume`, or else what its load gives. A state that is `near` saves work.
    """
    basis, material = plain_basis(specimen.cross_section, refinement), specimen.at(parameter)
    if specimen.cross_section.is_homogeneous:
        return _solid(basis, material, stretch)
    fluid = specimen.fluid
    volume = volume if volume and fluid.is_present else fluid.volume_at(parameter)
    pressure, start = fluid.pressure_at(parameter) or 0.0, near.layer if near else None
    layer = balanced_layer(basis, material, stretch, pressure, volume, start)
    response = layer.stress, layer.hessian, 0.0
    return Uniform(layer.basis, material, stretch, *response, layer.across, layer.pressure, layer)


def uniform_at(
    specimen: Specimen, scalars: ScalarUnknowns, refinement: int = 0, near: Uniform | None = None
) -> Uniform:
    """Return the uniform state with the stretch, parameter and volume of some scalar unknowns."""
    stretch, parameter, volume = scalars.stretch, scalars.parameter, scalars.volume
    return uniform(specimen, stretch, parameter, refinement, volume, near)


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
        hessian=np.array([[2 * state.curvature]]),
        radius_rate=float(state.radius_rate),
        across=across,
    )
