"""A state that is uniform along the axis: how a cross-section answers a stretch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from fesurf.arrays import Floats
from fesurf.case import Material, Specimen
from fesurf.case.definition import Core
from fesurf.grids.polynomials import gauss
from fesurf.laws import axisymmetric
from fesurf.theory.fibre import homogeneous


@dataclass(frozen=True)
class Section:
    """A cross-section with its Ritz basis: Legendre polynomials in a mapped radius.

    A solid section maps R², so that fields are smooth on the axis. A layer maps ln R, which
    resolves a narrow channel in a wide body.
    """

    core: Core
    inner: float

    @property
    def terms(self) -> int:
        """The size of the basis; see the verification page for its accuracy."""
        return 14 if self.core == "solid" else 22 + int(-5 * np.log(self.inner))

    @property
    def surfaces(self) -> tuple[tuple[int, float], ...]:
        """For each free surface, the index of its law and its radius."""
        return ((1, 1.0), (2, self.inner)) if self.core == "hollow" else ((1, 1.0),)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Radii and weights for integrals in R dR."""
        points, weights = gauss(self.terms + 8)
        if self.core == "solid":
            return np.sqrt(points), weights / 2
        radii = self.inner ** (1 - points)
        return radii, -np.log(self.inner) * weights * radii**2

    def polynomials(self, radii: Floats) -> tuple[Floats, Floats]:
        """The Legendre polynomials at some radii, a row for each, and their derivatives by R."""
        if self.core == "solid":
            x, rate = 2 * radii**2 - 1, 4 * radii
        else:
            x, rate = 1 - 2 * np.log(radii) / np.log(self.inner), -2 / np.log(self.inner) / radii
        slopes = legendre.legvander(x, self.terms - 2) @ legendre.legder(np.eye(self.terms))
        return legendre.legvander(x, self.terms - 1), slopes * rate[:, None]


@dataclass(frozen=True)
class Shapes:
    """The Ritz basis at some radii, a row for each."""

    hoop: Floats  # the radial displacement over R
    radial_slope: Floats
    axial: Floats
    axial_slope: Floats
    scalar: Floats  # pressure and dilation


def shapes(section: Section, radii: Floats) -> Shapes:
    """The basis at some radii. Displacements vanish on a rigid core."""
    plain, slopes = section.polynomials(radii)
    scalar = plain if section.core == "solid" else plain[:, :-2]
    if section.core == "rigid":
        gap = np.log(radii / section.inner)[:, None]
        plain, slopes = (gap * plain)[:, :-1], (gap * slopes + plain / radii[:, None])[:, :-1]
    return Shapes(plain, plain + radii[:, None] * slopes, plain, slopes, scalar)


@cache
def tabulated(section: Section) -> tuple[Floats, Floats, Shapes, Shapes]:
    """The quadrature's radii and weights, the basis there, and the basis on the surfaces."""
    radii, weights = section.quadrature()
    on_surfaces = shapes(section, np.array([radius for _, radius in section.surfaces]))
    return radii, weights, shapes(section, radii), on_surfaces


@dataclass(frozen=True)
class Uniform:
    """A cross-section in radial equilibrium."""

    section: Section
    material: Material
    stretch: float
    stress: float
    stiffness: float  # dN/dλ = 2 Φ''
    radius_rate: float  # of the outer radius with the stretch
    # r/R, z_Z, r_R, the dilation and the pressure at given radii
    across: Callable[[Floats], Floats]

    def surface_moduli(self) -> list[Floats]:
        """Γ and its derivatives on each free surface."""
        hoops = self.across(np.array([radius for _, radius in self.section.surfaces]))[0]
        return [
            axisymmetric.surface_moduli(self.material.laws[law])(
                hoop, np.float64(self.stretch), *self.material.values[law]
            )
            for (law, _), hoop in zip(self.section.surfaces, hoops, strict=True)
        ]


def uniform(specimen: Specimen, stretch: float, parameter: float) -> Uniform:
    """The uniform state at a stretch; its stress is NaN if there is none."""
    section, material = Section(specimen.core, specimen.inner_radius), specimen.at(parameter)
    state = homogeneous(material, stretch)
    a = state.radius
    values = np.array([a, stretch, a, a**2 * stretch, state.pressure])
    return Uniform(
        section,
        material,
        stretch,
        float(state.stress),
        2 * float(state.curvature),
        float(state.radius_rate),
        lambda radii: np.repeat(values[:, None], len(radii), axis=1),
    )
