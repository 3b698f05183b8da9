"""A cross-section, solid or a layer."""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Core


@dataclass(frozen=True)
class Section:
    """A cross-section whose outer radius is 1."""

    core: Core
    inner: float

    @property
    def surfaces(self) -> tuple[tuple[int, float], ...]:
        """For each free surface, the index of its law and its radius."""
        return ((1, 1.0), (2, self.inner)) if self.core == "hollow" else ((1, 1.0),)

    @property
    def surface_radii(self) -> Floats:
        """The radius of each free surface."""
        return np.array([radius for _, radius in self.surfaces])
