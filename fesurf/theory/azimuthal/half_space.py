"""Short waves that run in any direction along a surface.

Below the surface a wave obeys Stroh's equations (y, t)′ = N (y, t), in its displacement y and its
traction t. The solutions that decay with depth have t = M y, and the sign function of N gives that
impedance M even where two rates of decay coincide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fesurf.arrays import Floats
from fesurf.specimen import spatial
from fesurf.specimen.material import Bulk, Principal, Surface
from fesurf.specimen.spatial import Entry
from fesurf.theory.half_space import (
    BETWEEN_SAMPLES,
    CURVATURE,
    FLAT,
    NO_STIFFNESS,
    MeridianModuli,
    biot_margins,
)
from fesurf.theory.uniform import finite_moduli

DIRECTIONS = np.linspace(0, np.pi / 2, 9)  # in the deformed surface, from the hoop to the meridian
CREASE = 2.4  # normal over tangential stretch, in a neo-Hookean solid: Hong, Zhao and Suo (2009)
_DOUBLINGS = 2.0 ** np.arange(11)  # of a wavenumber from flatness on; then margins near their limit
_WRINKLE_DOUBLINGS = 2.0 ** np.arange(21)  # up to the wrinkles of the least bending stiffness
_AXIAL = 1e-3  # radians: a short wave so near the meridian is the axisymmetric one, to 1e-6
_NEAR_ZERO = 0.2  # a margin below which its weakest direction is worth finding
_ZOOMS = 5  # each narrows that direction fourfold, and the margin's error sixteenfold
_MAX_ITERATIONS = 40  # for a sign function; a dozen serve unless the bulk is not elliptic
# Times all else that resists δr. A wave that bending resists so much moves the surface only within
# itself, and is as stable as the limit of short waves.
_RIGID = 100.0
_MAX_PRESSURE = 1e3  # within Stroh's matrix, whose sign function a larger one would swamp
_STANDING = np.array([1, -1, 1, -1, 1, 1])  # δFs of a standing wave, over that of a travelling one
_THETA, _Z, _R = range(3)  # among the amplitudes of a displacement


def _along(hoop: Floats, axial: Floats, curvature: float = 0.0) -> Floats:
    """Return δF by wave, entry and amplitude, without the slopes across the surface.

    δr goes as the cosine of the phase and the others as its sine; the arguments are its rates.
    """
    strains = np.zeros((*hoop.shape, spatial.SIZE, 3))
    for entry, amplitude, rate in (
        (Entry.tT, _THETA, hoop),
        (Entry.tZ, _THETA, axial),
        (Entry.zT, _Z, hoop),
        (Entry.zZ, _Z, axial),
        (Entry.rT, _R, -hoop),
        (Entry.rZ, _R, -axial),
        (Entry.tT, _R, curvature),
        (Entry.rT, _THETA, -curvature),
    ):
        strains[..., entry, amplitude] = rate
    return strains


def _definiteness(matrices: Floats) -> Floats:
    """Return a number up to 1 that is positive where a matrix is positive definite."""
    sizes = np.sqrt(np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)))
    return np.asarray(np.linalg.eigvalsh(matrices / sizes[..., None] / sizes[..., None, :])[..., 0])


def _impedance(stroh: Floats) -> Floats:
    """Return M for each N, if the body lies at smaller R than its surface."""
    sign = stroh
    for _ in range(_MAX_ITERATIONS):  # Newton's, each scaled to a determinant of 1
        scaled = sign / np.abs(np.linalg.det(sign))[:, None, None] ** (1 / 6)
        sign = (scaled + np.linalg.inv(scaled)) / 2
        if np.abs(sign - scaled).max() < 1e-8 * np.abs(sign).max():
            break
    return np.asarray(np.linalg.solve(sign[:, :3, 3:], np.eye(3) - sign[:, :3, :3]))


def ellipticity(bulk: Bulk, state: Principal) -> float:
    """Return a number that is positive if each plane wave in a principal plane is stiff."""
    all_planes = finite_moduli(bulk, spatial.in_each_plane(state))
    return MeridianModuli.of(all_planes, bulk.is_compressible).ellipticity()


def wrinkling_margins(bulk: Bulk, surface: Surface, state: Principal) -> Floats:
    """Return, by point of a surface, a margin of arbitrarily short waves in any direction.

    A surface with an energy needs bending or a tension both ways, and must be elliptic in its own
    plane. One with none has Biot's condition, which is taken in oblique directions at the
    weakest points.
    """
    if surface.has_energy(state.hoop, state.axial):
        return membrane_margins(surface, state.hoop, state.axial)
    swapped = state._replace(hoop=state.axial, axial=state.hoop)
    principal = np.array(
        [biot_margins(bulk, each) * np.ones_like(each.hoop) for each in (state, swapped)]
    )
    margins = principal.min(axis=0)
    for point in set(principal.argmin(axis=1).tolist()) if margins.min() > 0 else ():
        here = Principal(*(values[[point]] for values in state))
        margins[point] = min(margins[point], FlatSurface(bulk, here).least_definiteness())
    return np.asarray(margins)


def membrane_margins(surface: Surface, hoop: Floats, meridian: Floats) -> Floats:
    """Return, by point, the margin of short waves in any direction on a surface with an energy."""
    G, (one_shear, both_shears) = surface.moduli(hoop, meridian), surface.shears(hoop, meridian)
    oblique = np.sqrt(np.abs(G.G_11 * G.G_22)) + one_shear - np.abs(G.G_12 + both_shears)
    in_plane = np.array([G.G_11, G.G_22, one_shear, oblique])
    # Against a motion that the surface does not feel at all, the bulk is stable.
    unfelt = np.abs(in_plane) < NO_STIFFNESS * (1 + np.abs(G.gradient).max(axis=0))
    across = [np.ones_like(hoop)] if surface.resists_bending else G.gradient + NO_STIFFNESS
    margins = np.min([*across, *np.where(unfelt, np.inf, in_plane)], axis=0)
    is_liquid = unfelt.all(axis=0) & (margins > 0)  # which has no near miss
    return np.asarray(np.where(is_liquid, 1.0, margins))


def crease_margins(surface: Surface, state: Principal) -> Floats:
    """Return, by point, a margin that is negative where a bare surface may crease."""
    if surface.has_energy(state.hoop, state.axial):
        return np.ones_like(state.hoop)
    return np.asarray(1 - state.radial / np.minimum(state.hoop, state.axial) / CREASE)


class FlatSurface:
    """The half space below one point of a surface, whose stretches are principal ones."""

    def __init__(self, bulk: Bulk, state: Principal) -> None:
        self._stretches = float(state.hoop[0]), float(state.axial[0])
        pressure = np.clip(state.pressure, -_MAX_PRESSURE, _MAX_PRESSURE)
        (self._moduli,) = spatial.bulk_moduli(bulk, state._replace(pressure=pressure))
        self._of_excess = np.zeros_like(self._moduli)
        if np.any(pressure != state.pressure):
            self._of_excess = spatial.bulk_moduli(bulk, state)[0] - self._moduli
        multipliers = [Entry.pressure, *([Entry.dilation] if bulk.is_compressible else [])]
        self._across = [Entry.tR, Entry.zR, Entry.rR, *multipliers]

    def rates(self, directions: Floats) -> tuple[Floats, Floats]:
        """Return the rates of the phase per reference length, for 1 per deformed length."""
        hoop, meridian = self._stretches
        return hoop * np.cos(directions), meridian * np.sin(directions)

    def stroh(self, directions: Floats) -> Floats:
        """Return N in each direction. The slopes and multipliers follow from the traction."""
        along, moduli, across = _along(*self.rates(directions)), self._moduli, self._across
        compliance = np.linalg.inv(moduli[np.ix_(across, across)])
        coupling = moduli[across] @ along
        drift = -(compliance @ coupling)[:, :3]
        held = along.mT @ moduli @ along - coupling.mT @ compliance @ coupling
        return np.block([[drift, np.zeros_like(drift) + compliance[:3, :3]], [held, -drift.mT]])

    def impedance(self, directions: Floats) -> Floats:
        """Return M in each direction.

        The work of a pressure is a divergence, so it adds to M and leaves the decay as it is.
        """
        of_excess = self._of_excess[self._across[:3]] @ _along(*self.rates(directions))
        return np.asarray(_impedance(self.stroh(directions)) + of_excess)

    def least_definiteness(self) -> float:
        """Return the definiteness of M in its weakest direction."""
        directions = DIRECTIONS
        for _ in range(_ZOOMS):
            margins = _definiteness(self.impedance(directions))
            weakest = int(margins.argmin())
            if margins[weakest] > _NEAR_ZERO:
                break
            beside = directions[np.clip([weakest - 1, weakest + 1], 0, len(directions) - 1)]
            directions = np.linspace(beside[0], beside[1], len(directions))
        return float(margins[weakest])


@dataclass(frozen=True)
class WaveBounds:
    """The waves to which a surface may be unstable: all but those that its half space resists."""

    flat: FlatSurface
    membrane: Floats  # the moduli of the surface
    radius: float
    faces_outwards: bool
    depth: float  # at which curvature, or the other side of a layer, is felt
    bending: Callable[[Floats, Floats], Floats] | None = None  # its second variation, by m and k

    @cached_property
    def _decays(self) -> np.ndarray:
        """By direction, the rates of decay with depth for a unit deformed wavenumber."""
        return np.asarray(np.linalg.eigvals(self.flat.stroh(DIRECTIONS)))

    @cached_property
    def flat_from(self) -> Floats:
        """By direction, the deformed wavenumber from which the surface is nearly flat."""
        slowest = np.maximum(np.abs(self._decays.real), 0.01 * np.abs(self._decays)).min(axis=1)
        return np.asarray(FLAT / (slowest * self.depth))

    @cached_property
    def stable_from(self) -> Floats:
        """By direction, the wavenumber from which M suffices, less what curvature could take."""
        M = self.flat.impedance(DIRECTIONS)
        if not self.faces_outwards:
            M = M * np.outer([1, 1, -1], [1, 1, -1])
        doublings = _DOUBLINGS if self.bending is None else _WRINKLE_DOUBLINGS
        wavenumbers = np.outer(doublings, self.flat_from)
        hoop, axial = (rate * wavenumbers for rate in self.flat.rates(DIRECTIONS))
        strains = _along(hoop, axial, 1 / self.radius)
        surface = strains.mT @ self.membrane @ strains
        shares = CURVATURE / FLAT / doublings[:, None] * np.ones(len(DIRECTIONS))
        laplace = abs(self.membrane[Entry.rT, Entry.rT]) / self.radius**2 * np.diag([1, 0, 1])
        is_rigid = np.zeros(wavenumbers.shape, dtype=bool)
        if self.bending is not None:
            standing = strains[..., spatial.TANGENTIAL, :] * _STANDING[:, None]
            bending = standing.mT @ self.bending(hoop * self.radius, axial) @ standing
            others = np.abs(surface[..., _R, _R]) + wavenumbers * M[:, _R, _R] + laplace[_R, _R]
            is_rigid = bending[..., _R, _R] > _RIGID * others
            shares = np.where(surface[..., _R, _R] < 0, shares.clip(BETWEEN_SAMPLES), shares)
            surface += bending
        uncertainty = shares[..., None, None] * M * np.eye(3)
        bulk = wavenumbers[..., None, None] * (M - uncertainty) - laplace
        unsure = (_definiteness(bulk + surface) <= 0) & ~is_rigid
        return np.asarray(np.where(unsure, 2 * wavenumbers, self.flat_from).max(axis=0))

    def reach(self, wavenumbers: Floats) -> tuple[float, float]:
        """Return the largest m and k of the waves with a deformed wavenumber by direction."""
        hoop, axial = self.flat.rates(DIRECTIONS)
        return float((hoop * wavenumbers).max() * self.radius), float((axial * wavenumbers).max())

    def decays(self, m: Floats, k: Floats) -> Floats:
        """Return how fast each wave decays with depth at most; 0 if it is surely stable."""
        hoop, axial = self.flat.rates(DIRECTIONS)
        deformed = m / self.radius / hoop[0] + 1j * k / axial[-1]
        size, direction = np.abs(deformed), np.angle(deformed)
        widened = sliding_window_view(np.r_[0, self.stable_from, 0], 3).max(axis=1)
        fastest = np.interp(direction, DIRECTIONS, np.abs(self._decays).max(axis=1))
        is_uncertain = size < np.interp(direction, DIRECTIONS, widened)
        is_uncertain &= (direction < np.pi / 2 - _AXIAL) | (size < self.flat_from[-1])
        return np.asarray(np.where(is_uncertain, fastest * size, 0.0))
