"""Waves so short that the body below a surface is a half space to them.

For δz = h sin kZ and δr = f cos kZ on the surface, the second variation is then
k (h, f) M (h, f)ᵀ + k² (Γ₂₂ h² + Γ₂ f²/λ), and a term in k⁴ f² from bending. M is the impedance
of the prestressed half space, which has a closed form in principal axes.
"""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen.material import (
    DILATION,
    MERIDIAN_PLANE,
    Bulk,
    BulkModuli,
    Deformation,
    Principal,
)
from fesurf.theory.uniform import Uniform, finite_moduli

_RIGID = 1e30  # the bulk modulus of an incompressible law; no formula here subtracts two such terms
NO_STIFFNESS = 1e-10  # a surface modulus below this is rounding
FLAT = 12.0  # decay lengths in a radius or a thickness, from which a surface is nearly flat
CURVATURE = 4.0  # over that number: a bound on the share of M that curvature can take away
# A share of M that is left out below a compressed surface with bending. Its narrow band of unstable
# wrinkles then cannot lie between two wavenumbers that differ by a factor of 2.
BETWEEN_SAMPLES = 1 / 3


@dataclass(frozen=True)
class MeridianModuli:
    """The moduli in the meridian plane, at each of some radii, with the dilation eliminated."""

    axial: Floats  # by z_Z, twice
    radial: Floats  # by r_R, twice
    normal_coupling: Floats
    determinant: Floats  # of those three
    shear: Floats  # by z_R and r_Z, twice

    @classmethod
    def of(cls, moduli: BulkModuli, compressible: bool) -> "MeridianModuli":
        """Build them from the moduli of the density, in which the dilation is a variable."""
        volume_gradient = -moduli.volume[MERIDIAN_PLANE]  # of the dilation with z_Z and with r_R
        mixed = volume_gradient[:, None] * moduli.normal[DILATION, MERIDIAN_PLANE]
        in_plane = moduli.normal[MERIDIAN_PLANE, MERIDIAN_PLANE]
        (zz, zr), (_, rr) = in_plane + mixed + mixed.swapaxes(0, 1)
        by_z, by_r = volume_gradient
        bulk = moduli.normal[DILATION, DILATION] if compressible else _RIGID
        isochoric = zz * by_r**2 + rr * by_z**2 - 2 * zr * by_z * by_r
        return cls(
            axial=zz + bulk * by_z**2,
            radial=rr + bulk * by_r**2,
            normal_coupling=zr + bulk * by_z * by_r,
            determinant=zz * rr - zr**2 + bulk * isochoric,
            shear=moduli.shear,
        )

    def _root_gaps(self) -> tuple[Floats, Floats]:
        """Return √(axial radial) + √(both shear moduli) ∓ both couplings."""
        normal, coupling = np.sqrt(np.abs(self.axial * self.radial)), self.normal_coupling
        shear = np.sqrt(np.abs(self.shear[0, 0] * self.shear[1, 1]))
        far = normal + np.abs(coupling)
        less, more = np.where(
            coupling > 0, [self.determinant / far, far], [far, self.determinant / far]
        )
        return less + shear - self.shear[0, 1], more + shear + self.shear[0, 1]

    def ellipticity(self) -> float:
        """Return a number that is positive if each plane wave in the meridian plane is stiff."""
        diagonal = self.axial, self.radial, self.shear[0, 0], self.shear[1, 1]
        return float(np.min([*diagonal, *self._root_gaps()]))

    def decay_rates(self) -> tuple[Floats, Floats]:
        """Return the sum and the product of the two rates, over k, of a wave's decay."""
        leading = self.radial * self.shear[0, 0]
        less, more = self._root_gaps()
        return np.sqrt(less * more / leading), np.sqrt(self.axial * self.shear[1, 1] / leading)

    def impedance(self) -> Floats:
        """Return M for a body that lies at smaller R than its surface."""
        total, product = self.decay_rates()
        ratio = product * self.shear[0, 0] / self.axial
        coupling = ratio * self.normal_coupling - self.shear[0, 1]
        rows = [[self.shear[0, 0] * total, coupling], [coupling, self.radial * ratio * total]]
        return np.asarray(np.array(rows) / (1 + ratio))


def _definiteness(impedance: Floats) -> Floats:
    """Return a number up to 1 that is positive where M is positive definite."""
    (axial, coupling), (_, radial) = impedance
    return np.asarray(1 - np.abs(coupling) / np.sqrt(axial * radial))


def free_of_traction(bulk: Bulk, stretches: Principal) -> Principal:
    """Return the stretches with the pressure that leaves no elastic stress across the surface."""
    normal = bulk.stresses(Deformation(*stretches)).r_R / (stretches.hoop * stretches.axial)
    return stretches._replace(pressure=stretches.pressure + normal)


def biot_margins(bulk: Bulk, state: Principal) -> Floats:
    """Return margins that are positive where a surface with no energy is stable."""
    plane = MeridianModuli.of(finite_moduli(bulk, state), bulk.is_compressible)
    if len(state.hoop) and (ellipticity := plane.ellipticity()) <= 0:
        return np.array([ellipticity])
    return _definiteness(plane.impedance())


@dataclass(frozen=True)
class HalfSpace:
    """One free surface of a uniform state, as short waves see it."""

    impedance: Floats  # M, with the surface's own coupling of hoop and axial stretch
    membrane: Floats  # Γ₂₂ and Γ₂/λ
    laplace: float  # the softening of f by a hoop tension on a curved surface
    slowest: float  # rates of decay with depth, over k
    fastest: float
    depth: float  # at which curvature, or the other side of a layer, is felt
    flexure: float  # the modulus against r_ZZ

    @classmethod
    def below(
        cls, state: Uniform, place: int, impedance: Floats, total: float, product: float
    ) -> "HalfSpace":
        """Return the half space below a surface, from the bulk's M and its rates of decay."""
        surface, G = state.cross_section.surfaces[place], state.surface_moduli[place]
        hoop = state.on_surfaces.hoop[place]
        (axial, coupling), (_, normal) = impedance
        coupling = surface.outwards * coupling + G.G_12 / surface.radius
        rates = (total + np.array([-1, 1]) * np.sqrt(total**2 - 4 * product + 0j)) / 2
        return cls(
            impedance=np.array([[axial, coupling], [coupling, normal]]),
            membrane=np.array([G.G_22, G.G_2 / state.stretch + G.tilt]),
            laplace=abs(G.G_1) / (hoop * surface.radius**2),
            slowest=float(rates.real.min()),
            fastest=float(np.abs(rates).max()),
            depth=state.depth_below(place),
            flexure=float(G.flexure) if place in state.bending_places else 0.0,
        )

    @property
    def flat_from(self) -> float:
        """The wavenumber from which the surface is nearly flat to a wave."""
        return FLAT / (self.slowest * self.depth)

    @property
    def wrinkle_wavenumber(self) -> float:
        """The wavenumber at which bending is as stiff as the bulk, or 0 with no bending."""
        return float(np.cbrt(self.impedance[1, 1] / self.flexure)) if self.flexure else 0.0

    def limit(self) -> float:
        """Return the margin of arbitrarily short waves. With no surface energy it is Biot's."""
        stretching, tension = map(float, self.membrane)
        if self.flexure:
            return stretching if abs(stretching) > NO_STIFFNESS else 1.0
        if abs(stretching) > NO_STIFFNESS:
            return min(stretching, tension + NO_STIFFNESS)
        if abs(tension) > NO_STIFFNESS:  # a liquid's: however small, it is no nearer to wrinkling
            return 1.0 if tension > 0 else tension
        return float(_definiteness(self.impedance))

    def may_be_unstable(self, wavenumbers: Floats) -> np.ndarray:
        """Return which waves the half space may not resist, once curvature takes its part."""
        uncertainty = CURVATURE / FLAT * self.flat_from / wavenumbers
        if self.flexure and self.membrane[1] < 0:
            uncertainty = np.maximum(uncertainty, BETWEEN_SAMPLES)
        axial, radial = np.diag(self.impedance)[:, None] * (1 - uncertainty)
        radial = radial + self.flexure * wavenumbers**3
        axial, radial = (axial, radial - self.laplace / wavenumbers) + np.outer(
            self.membrane, wavenumbers
        )
        stable = (axial > 0) & (axial * radial > self.impedance[0, 1] ** 2)
        return np.asarray(~stable | (wavenumbers < self.flat_from))


@dataclass(frozen=True)
class ShortWaves:
    """The half spaces of a state; there are none where the bulk has lost its ellipticity."""

    ellipticity: float
    surfaces: tuple[HalfSpace, ...]

    @classmethod
    def of(cls, state: Uniform) -> "ShortWaves":
        """Return the short waves of a uniform state."""
        cross_section = state.cross_section
        moduli = finite_moduli(state.material.bulk, state.throughout)
        plane = MeridianModuli.of(moduli, state.material.bulk.is_compressible)
        if (ellipticity := plane.ellipticity()) <= 0:
            return cls(ellipticity, ())
        impedances, (totals, products) = plane.impedance(), plane.decay_rates()
        surfaces = (
            HalfSpace.below(state, place, impedances[..., place], totals[place], products[place])
            for place in range(len(cross_section.surfaces))
        )
        return cls(ellipticity, tuple(surfaces))

    def limit(self) -> float:
        """Return the margin of arbitrarily short waves, on each surface and in the bulk."""
        return min([self.ellipticity, *(surface.limit() for surface in self.surfaces)])
