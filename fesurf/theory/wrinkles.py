"""The wrinkles of a compressed surface with bending, as if each of its points were a flat film.

A mesh is too stiff for waves that it does not resolve, and would call them stable. So this says
where a mesh must be fine, and when wrinkles set in that no mesh resolves. All lengths here are
deformed ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen.material import Bulk, Principal, Surface
from fesurf.theory.half_space import MeridianModuli, free_of_traction

MAX_WAVES = 20  # along the part that is about to wrinkle; of more, too many modes set in together
MAX_LOBES = 300  # around the axis
NEAR = 0.3  # a margin from which on the mesh is made ready
AIM, _RESOLVED = 0.6, 1.0  # radians in a cell, over its degree
_TRIED = np.geomspace(0.1, 1, 200)  # over the weakest wavenumber of a film that cannot stretch

type Substrate = tuple[Bulk, Principal]  # a solid on one side, and its stretches at each point


class Wrinkles(NamedTuple):
    """The weakest wave at each of some points. Where there is none, they are 1 and 0.

    Attributes:
        margin: Its stiffness over that of the solid alone; negative if it is unstable.
        wavenumber: Its wavenumber.
    """

    margin: Floats
    wavenumber: Floats

    @property
    def imminent(self) -> Floats:
        """The wavenumber where the wave is nearly unstable, and elsewhere 0."""
        return np.asarray(self.wavenumber * (self.margin < NEAR))

    def by_facet(self, nodes: int) -> "Wrinkles":
        """Return the weakest of each group of so many points."""
        margins, wavenumbers = (each.reshape(-1, nodes) for each in self)
        weakest = np.arange(len(margins)), margins.argmin(axis=1)
        return Wrinkles(margins[weakest], wavenumbers[weakest])

    def excess(self, sizes: Floats, degree: int) -> Floats:
        """Return the size of each cell over that which an imminent wave asks for."""
        return self.imminent * sizes / (AIM * degree)

    def unresolved(self, sizes: Floats, degree: int) -> Floats:
        """Return the margin in each cell that is too large for its wave, and 1 in the others."""
        return np.where(self.wavenumber * sizes > _RESOLVED * degree, self.margin, 1.0)


def wrinkles(
    surface: Surface, hoop: Floats, meridian: Floats, substrates: Sequence[Substrate], around: bool
) -> Wrinkles:
    """Return the waves that run along the meridian, or else `around` the hoop."""
    if around:
        turned = [(bulk, s._replace(hoop=s.axial, axial=s.hoop)) for bulk, s in substrates]
        return wrinkles(surface, meridian, hoop, turned, around=False)
    found = Wrinkles(np.ones_like(hoop), np.zeros_like(hoop))
    if not surface.resists_bending:
        return found
    G, kappa = surface.moduli(hoop, meridian), float(surface.bending or 0.0)
    tension = G.G_2 / hoop + kappa * surface.curvature**2 / 2
    if not (at := tension < 0).any():
        return found
    M = np.zeros((2, 2, at.sum()))
    for side, (bulk, below) in zip((1, -1), substrates, strict=False):
        own = free_of_traction(bulk, Principal(*(each[at] for each in below)))
        with np.errstate(all="ignore"):
            impedance = MeridianModuli.of(bulk.moduli(own), bulk.is_compressible).impedance()
        M += impedance / own.hoop * np.array([[1, side], [side, 1]])[..., None]
    K = np.outer(_TRIED, np.sqrt(-tension[at] / (3 * kappa)))
    sliding = M[0, 1] ** 2 / (M[0, 0] + K * (G.G_22 * meridian / hoop)[at].clip(0))
    margins = np.nan_to_num(1 + (K * tension[at] + kappa * K**3 - sliding) / M[1, 1], nan=1.0)
    weakest = margins.argmin(axis=0), np.arange(at.sum())
    found.margin[at], found.wavenumber[at] = margins[weakest], K[weakest]
    return found


def too_short(wavelength: str) -> str:
    """Return why a branch ends at wrinkles of a wavelength, which is given with its unit."""
    return (
        f"the surface wrinkles with a deformed wavelength of {wavelength}, which is too short "
        "for the mesh to resolve"
    )
