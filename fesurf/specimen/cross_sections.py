"""The kinds of cross-section. The outer radius is 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen.boundary import FreeSurface
from fesurf.supports import AXIAL, RADIAL, Support

OUTER = FreeSurface("outer", "surface", 1.0)
_WALL_GAP = 0.005  # of a channel's squared radius: enough until it shrinks to 7 %


@dataclass(frozen=True)
class CrossSection(ABC):
    """What the models need to know of a cross-section."""

    inner_radius: float

    # Whether a uniform state is the same at every radius. The paper's theory then applies: Φ in
    # closed form, λ_min, the Maxwell state and the 1d model.
    is_homogeneous: ClassVar[bool] = False
    is_anchored: ClassVar[bool] = False  # its inside cannot move, so it cannot stretch or buckle
    bulges: ClassVar[bool | None] = None  # at its onset; None if that depends on the state
    supports: ClassVar[tuple[Support, ...]] = ()

    @property
    def surfaces(self) -> tuple[FreeSurface, ...]:
        """The free surfaces, the outer one first."""
        return (OUTER,) if self.channel is None else (OUTER, self.channel)

    @property
    def channel(self) -> FreeSurface | None:
        """The free surface inside, if there is one."""
        return None

    @cached_property
    def surface_radii(self) -> Floats:
        """The radius of each free surface."""
        return np.array([surface.radius for surface in self.surfaces])

    @property
    def reaches_axis(self) -> bool:
        """Whether the inner side is the axis."""
        return self.inner_radius == 0

    @property
    def least_radius(self) -> float:
        """The radius of the most curved surface, against which displacements count."""
        return self.inner_radius or 1.0

    @property
    def thickness(self) -> float:
        """From the inner side to the outer."""
        return 1 - self.inner_radius

    def depth_below(self, radius: float, hoop_over_radial: float) -> float:
        """Return the depth below a surface at which its curvature, or the other side, is felt."""
        return min(self.thickness, radius * min(1.0, hoop_over_radial))

    @property
    @abstractmethod
    def pole_gap(self) -> float:
        """How far, in R², the fields of a uniform state can be continued inwards to a pole."""


@dataclass(frozen=True)
class Solid(CrossSection):
    """A full disc: the paper's fibre."""

    is_homogeneous = True

    @property
    def pole_gap(self) -> float:
        return math.inf


@dataclass(frozen=True)
class OnRigidCore(CrossSection):
    """A coating that is bonded to a wire."""

    is_anchored = True
    bulges = True
    supports = (Support("inner", RADIAL), Support("inner", AXIAL))

    @property
    def pole_gap(self) -> float:
        return self.inner_radius**2


@dataclass(frozen=True)
class Hollow(CrossSection):
    """A tube, or a body with a channel."""

    bulges = False

    @property
    def channel(self) -> FreeSurface:
        return FreeSurface("inner", "inner_surface", self.inner_radius)

    @property
    def pole_gap(self) -> float:
        return _WALL_GAP * self.inner_radius**2


CROSS_SECTIONS: dict[str, type[CrossSection]] = {
    "solid": Solid,
    "rigid": OnRigidCore,
    "hollow": Hollow,
}
