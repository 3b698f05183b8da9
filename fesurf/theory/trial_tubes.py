"""The energy of many uniform states of a tube at once, from which the exact ones are found.

The wall is taken to swell alike at every radius. That is exact if it is incompressible.
"""

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen import Material
from fesurf.specimen.material import BulkStresses, Deformation
from fesurf.theory.ritz import RadialBasis, tabulated

_DILATIONS, _BISECTIONS = (0.02, 50.0), 16  # the range that is searched, to four digits


class TrialTubes:
    """The states with some stretches and volumes of the channel; both arrays have one shape."""

    def __init__(
        self, basis: RadialBasis, material: Material, stretch: Floats, volume: Floats
    ) -> None:
        self._cross_section = basis.cross_section
        self._table = tabulated(basis)
        self._material = material
        self._stretch, self._volume = stretch[..., None], volume[..., None]
        self._dilation = np.ones_like(self._stretch)

    def hoop(self, radii: Floats) -> Floats:
        """Return r/R, by state and radius."""
        inner = self._cross_section.inner_radius
        enclosed = self._dilation * (radii**2 - inner**2) + self._volume * inner**2
        return np.asarray(np.sqrt(enclosed / self._stretch) / radii)

    def _bulk(self) -> BulkStresses:
        hoop = self.hoop(self._table.radii)
        axial, radial = self._stretch + 0 * hoop, self._dilation / (hoop * self._stretch)
        return self._material.bulk.stresses(Deformation(hoop, axial, radial, self._dilation, 0.0))

    def energy(self) -> Floats:
        """Return the energy per reference length, over πA²; NaN past the limit of a law."""
        energy = self._bulk().energy @ self._table.weights
        hoops = np.moveaxis(self.hoop(self._cross_section.surface_radii), -1, 0)
        for surface, hoop in zip(self._cross_section.surfaces, hoops, strict=True):
            G = self._material.moduli_of(surface, hoop, self._stretch[..., 0])
            energy += surface.radius * G.energy
        return np.asarray(2 * energy)

    def relax(self) -> None:
        """Give a compressible wall the dilation of least energy."""
        low, high = (np.full_like(self._stretch, bound) for bound in _DILATIONS)
        for _ in range(_BISECTIONS * self._material.bulk.is_compressible):
            middle, energies = np.sqrt(low * high), []
            for self._dilation in (middle * (1 + 1e-5), middle):
                energies.append(self.energy()[..., None])
            falls = np.where(np.isnan(energies[1]), middle < 1, energies[0] < energies[1])
            low, high = np.where(falls, middle, low), np.where(falls, high, middle)
