"""Where the surfaces of a body are about to wrinkle, and whether its mesh resolves that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats
from fesurf.mesh.bisection import Leaves
from fesurf.parallel import Communicator
from fesurf.theory.wrinkles import AIM, MAX_LOBES, MAX_WAVES, Wrinkles

_DEPTH = 4.0  # decay lengths; below that lies a hundredth of the energy of a wave
_NEUTRAL = 0.05  # a margin; at a greater one, something else has ended the branch


class Unresolved(NamedTuple):
    """Wrinkles that a mesh does not resolve. If there are none, they have no lengths.

    Attributes:
        margin: Their margin of stability.
        wavelength: Their deformed wavelength.
        wavenumber: Their wavenumber per reference length, in the plane of the mesh.
        error: The relative error of taking the surface for flat and evenly strained.
    """

    margin: float
    wavelength: float | None
    wavenumber: float | None
    error: float


@dataclass(frozen=True)
class FacetWrinkles:
    """The wrinkles of this process's facets. All processes make each call.

    Attributes:
        comm: The processes.
        along: The waves in the plane of the mesh.
        around: The waves around the axis of a body of revolution.
        stretches: The stretch along each facet.
        lengths: Its deformed length; half of that on each side of an interface.
        sizes: The size of its cell at rest.
        centres: Its centre at rest.
        radii: Its deformed distance from the axis.
        degree: The degree of the elements.
    """

    comm: Communicator
    along: Wrinkles
    around: Wrinkles
    stretches: Floats
    lengths: Floats
    sizes: Floats
    centres: Floats
    radii: Floats
    degree: int

    @property
    def distortions(self) -> Floats:
        """By facet, the larger of the stretches along it and across it."""
        return np.asarray(np.maximum(self.stretches, 1 / self.stretches))

    @property
    def waves(self) -> float:
        """How many waves fit along the facets that are about to wrinkle either way."""
        wavenumbers = np.maximum(self.along.imminent, self.around.imminent)
        return self.comm.total(float(wavenumbers @ self.lengths)) / (2 * math.pi)

    @property
    def lobes(self) -> float:
        """The largest azimuthal number of the waves that are about to set in."""
        return float(max(self.comm.gather((self.around.imminent * self.radii).max(initial=0.0))))

    def coarse_cells(self, leaves: Leaves) -> np.ndarray:
        """Return which cells are too large for the wrinkles that are imminent, and not too short.

        A wave decays with depth, so the cells may grow with it.
        """
        around = self.around.imminent * (self.lobes < MAX_LOBES)
        wavenumbers = np.maximum(self.along.imminent, around) * (self.waves < MAX_WAVES)
        own = np.c_[self.centres, wavenumbers * self.distortions, self.lengths / self.stretches]
        facets = np.vstack(self.comm.gather(own[wavenumbers > 0]))
        if not len(facets):
            return np.zeros(len(leaves), dtype=bool)
        distances, nearest = KDTree(facets[:, :2]).query(leaves.centres)
        k, lengths = facets[nearest, 2:].T
        depths = k * (distances - (leaves.sizes + lengths) / 2).clip(0)
        is_large = k * leaves.sizes > AIM * self.degree * (1 + depths / 2)
        return np.asarray(is_large & (depths < _DEPTH))

    def margins(self, in_any_direction: bool) -> Floats:
        """Return, by facet, the margin of the waves that its cell does not resolve."""
        both, sizes = (self.along, self.around), self.sizes * self.distortions
        found = [each.unresolved(sizes, self.degree) for each in both[: 1 + in_any_direction]]
        return np.asarray(np.min(found, axis=0))

    def weakest(self, in_any_direction: bool) -> Unresolved:
        """Return the wave with the least of the `margins`, if that is all but unstable."""
        own = Unresolved(_NEUTRAL, None, None, 0.0)
        if (margins := self.margins(in_any_direction)).min(initial=1.0) < _NEUTRAL:
            at = margins.argmin()
            is_along = margins[at] == self.along.margin[at]
            wavenumber = float((self.along if is_along else self.around).wavenumber[at])
            in_plane = float(wavenumber * self.stretches[at] * is_along)
            own = Unresolved(float(margins[at]), 2 * math.pi / wavenumber, in_plane, 0.0)
        found = min(self.comm.gather(own), key=lambda each: each.margin)
        waves = max(self.waves, 1.0)
        return found._replace(error=1 / waves) if found.wavelength else found
