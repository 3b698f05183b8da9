"""A cross-section, solid or a layer, and the Ritz basis for fields across it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from fesurf.arrays import Floats
from fesurf.case.definition import Core
from fesurf.grids.polynomials import gauss

_POLE = 0.995  # of the squared radius of a channel; r² = R²/λ + c vanishes just inside its wall


@dataclass(frozen=True)
class Section:
    """A cross-section with its Ritz basis: Legendre polynomials in a mapped radius.

    A solid section maps R², so that fields are smooth on the axis. A layer maps the logarithm of
    R² less a pole, which resolves the wall of a narrow channel in a wide body.
    """

    core: Core
    inner: float

    @property
    def _pole(self) -> float:
        return _POLE * self.inner**2 * (self.core == "hollow")

    @property
    def _span(self) -> float:
        return float(np.log((1 - self._pole) / (self.inner**2 - self._pole)))

    @property
    def terms(self) -> int:
        """The size of the basis: enough for seven digits of the onset."""
        return 14 if self.core == "solid" else 16 + int(2.2 * self._span)

    @property
    def surfaces(self) -> tuple[tuple[int, float], ...]:
        """For each free surface, the index of its law and its radius."""
        return ((1, 1.0), (2, self.inner)) if self.core == "hollow" else ((1, 1.0),)

    def radii(self, fractions: Floats) -> Floats:
        """The radii at fractions of the mapped coordinate, from the inside out."""
        if self.core == "solid":
            return np.sqrt(fractions)
        return np.sqrt(self._pole + (self.inner**2 - self._pole) * np.exp(self._span * fractions))

    def quadrature(self) -> tuple[Floats, Floats]:
        """Radii and weights for integrals in R dR."""
        points, weights = gauss(self.terms + 8)
        radii = self.radii(points)
        stretching = 1 if self.core == "solid" else self._span * (radii**2 - self._pole)
        return radii, weights / 2 * stretching

    def polynomials(self, radii: Floats) -> tuple[Floats, Floats]:
        """The Legendre polynomials at some radii, a row for each, and their derivatives by R."""
        if self.core == "solid":
            x, rate = 2 * radii**2 - 1, 4 * radii
        else:
            gap = radii**2 - self._pole
            x = 1 + 2 * np.log(gap / (1 - self._pole)) / self._span
            rate = 4 * radii / gap / self._span
        slopes = legendre.legvander(x, self.terms - 2) @ legendre.legder(np.eye(self.terms))
        return np.asarray(legendre.legvander(x, self.terms - 1), float), slopes * rate[:, None]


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
    scalar = plain if section.core == "solid" else plain[:, :-1]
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
