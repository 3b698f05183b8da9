"""The Ritz basis for fields across a cross-section: Legendre polynomials in a mapped radius.

The map is of u = R², so that fields are smooth on the axis. It is s = ln(u − inner pole) −
ln(outer pole − u), less the term of a pole that is absent, and s = u with neither. A pole just
beyond a surface crowds the basis towards that surface: layers of any thickness down to the gap
between the two are resolved, for a few more terms with each tenfold.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from fesurf.arrays import Floats
from fesurf.numerics.polynomials import gauss
from fesurf.specimen.cross_sections import CrossSection

_SHARPENING = 4.0  # the ratio of two successive gaps; a few bases then serve all states and waves
_DIGITS = 22.0  # terms² over the decay per unit of x, for which exp(−decay x) has nine digits
_GAP_DECAYS = 4.0  # decay lengths of the sharpest wave between a surface and its pole
_PLAIN_TERMS, _MAPPED_TERMS = 14, 16  # at first, with one pole at most and with two
_TERMS_PER_UNIT = 2.2  # of the mapped coordinate, between two poles
_GROWTH = 1.4  # of the terms with each refinement


@dataclass(frozen=True)
class RadialBasis:
    """A basis on a cross-section. The gaps are those between each surface and its pole, in R²."""

    cross_section: CrossSection
    inner_gap: float = math.inf
    outer_gap: float = math.inf
    refinement: int = 0

    def around_channel(self, volume: float) -> "RadialBasis":
        """Return the basis for a channel that has shrunk to this share of its volume.

        An incompressible wall has r² = (R² − pole) / λ, whose pole lies that near to it.
        """
        steps = math.floor(
            math.log(self.inner_gap / (volume * self.cross_section.inner_radius**2), _SHARPENING)
        )
        return replace(self, inner_gap=self.inner_gap / _SHARPENING ** max(steps, 0))

    def for_decays(self, outer: float, inner: float = 0.0) -> "RadialBasis":
        """Return the basis for fields that decay at these rates below each surface."""
        gaps = [self.outer_gap, self.inner_gap]
        for side, (radius, reach) in enumerate(self._reaches):
            if (decay := (outer, inner)[side]) > reach:
                sharpest = reach * _SHARPENING ** math.ceil(math.log(decay / reach, _SHARPENING))
                gaps[side] = min(gaps[side], 2 * radius * _GAP_DECAYS / sharpest)
        if gaps == [self.outer_gap, self.inner_gap]:
            return self
        return replace(self, outer_gap=gaps[0], inner_gap=gaps[1])

    @cached_property
    def _reaches(self) -> list[tuple[float, float]]:
        """For each free surface, its radius and the fastest decay below it that is resolved."""
        radii = self.cross_section.surface_radii
        decays = self.least_terms**2 / _DIGITS * self._mapped(radii)[1]
        return list(zip(radii.tolist(), decays.tolist(), strict=True))

    @cached_property
    def _ends(self) -> Floats:
        """The coordinate s at the inside and at the outside."""
        return self._coordinate(np.array([self.cross_section.inner_radius**2, 1.0]))[0]

    def _coordinate(self, u: Floats) -> tuple[Floats, Floats]:
        """Return the coordinate s, and ds/du."""
        from_inner = u - self.cross_section.inner_radius**2 + self.inner_gap
        to_outer = 1 - u + self.outer_gap
        if math.isinf(self.outer_gap):
            has_pole = math.isfinite(self.inner_gap)
            return (np.log(from_inner), 1 / from_inner) if has_pole else (u, np.ones_like(u))
        if math.isinf(self.inner_gap):
            return -np.log(to_outer), 1 / to_outer
        return np.log(from_inner / to_outer), 1 / from_inner + 1 / to_outer

    def _mapped(self, radii: Floats) -> tuple[Floats, Floats]:
        """Return the polynomials' argument x, which is s moved onto [−1, 1], and dx/dR."""
        (s, rate), (low, high) = self._coordinate(radii**2), self._ends
        return 2 * (s - low) / (high - low) - 1, 4 * radii * rate / (high - low)

    @property
    def least_terms(self) -> int:
        """The size of the basis before any refinement."""
        if math.isinf(min(self.inner_gap, self.outer_gap)):
            return _PLAIN_TERMS
        return _MAPPED_TERMS + int(_TERMS_PER_UNIT * np.ptp(self._ends))

    @cached_property
    def terms(self) -> int:
        """The size of the basis."""
        return round(self.least_terms * _GROWTH**self.refinement)

    def radii(self, fractions: Floats) -> Floats:
        """Return the radii at fractions of the mapped coordinate, from the inside out."""
        s = self._ends[0] + fractions * np.ptp(self._ends)
        inner_pole = self.cross_section.inner_radius**2 - self.inner_gap
        outer_pole = 1 + self.outer_gap
        if math.isinf(self.outer_gap):
            u = inner_pole + np.exp(s) if math.isfinite(inner_pole) else s
        elif math.isinf(self.inner_gap):
            u = outer_pole - np.exp(-s)
        else:
            u = inner_pole + (outer_pole - inner_pole) / (1 + np.exp(-s))
        return np.asarray(np.sqrt(u))

    def quadrature(self) -> tuple[Floats, Floats]:
        """Return radii and weights for integrals in R dR."""
        points, weights = gauss(self.terms + 8)
        radii = self.radii(points)
        return radii, 2 * weights * radii / self._mapped(radii)[1]

    def polynomials(self, radii: Floats) -> tuple[Floats, Floats]:
        """Return the values and the slopes of the polynomials, by radius and term."""
        x, rate = self._mapped(radii)
        plain = np.asarray(legendre.legvander(x, self.terms - 1), float)
        return plain, plain[:, :-1] @ legendre.legder(np.eye(self.terms)) * rate[:, None]

    def shapes(self, radii: Floats) -> "Shapes":
        """Return the basis at some radii. Displacements vanish on a rigid core."""
        plain, slopes = self.polynomials(radii)
        scalar = plain if self.cross_section.reaches_axis else plain[:, :-1]
        if self.cross_section.is_anchored:
            gap = np.log(radii / self.cross_section.inner_radius)[:, None]
            plain, slopes = (gap * plain)[:, :-1], (gap * slopes + plain / radii[:, None])[:, :-1]
        return Shapes(plain, plain + radii[:, None] * slopes, plain, slopes, scalar)


@dataclass(frozen=True)
class Shapes:
    """The Ritz basis at some radii, a row for each."""

    hoop: Floats  # the radial displacement over R
    radial_slope: Floats
    axial: Floats
    axial_slope: Floats
    scalar: Floats  # pressure and dilation


@dataclass(frozen=True)
class Table:
    """A quadrature over the cross-section, with the basis at its radii and on the surfaces."""

    radii: Floats
    weights: Floats
    inside: Shapes
    on_surfaces: Shapes


@lru_cache(maxsize=256)
def tabulated(basis: RadialBasis) -> Table:
    """Return the table of a basis."""
    radii, weights = basis.quadrature()
    return Table(
        radii, weights, basis.shapes(radii), basis.shapes(basis.cross_section.surface_radii)
    )


@lru_cache(maxsize=256)
def plain_basis(cross_section: CrossSection, refinement: int = 0) -> RadialBasis:
    """Return the basis for a uniform state and for its longer waves."""
    return RadialBasis(cross_section, cross_section.pole_gap, refinement=refinement)
