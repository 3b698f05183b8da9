"""A state as both models describe it: its controls, its surfaces, and the numbers of its row."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.frame import SMALL, Frame
from fesurf.numerics import polynomials
from fesurf.numerics.adaptation import Outline
from fesurf.specimen import Controls

_HARMONICS = 64  # a junction with a pattern of more half waves is met like any bifurcation


class Meridian(NamedTuple):
    """The generator of a surface, by cell and node: reference and deformed coordinates."""

    Z: Floats
    R: Floats
    z: Floats
    r: Floats


class Radii(NamedTuple):
    """The deformed over the reference radius of a surface."""

    center: float
    end: float
    least: float
    largest: float

    @property
    def amplitude(self) -> float:
        """Positive for a bulge at the centre."""
        return self.center - self.end


@dataclass(frozen=True)
class Solution:
    """A state of either model. All but `values` is known to every process."""

    controls: Controls
    values: Floats  # by cell, node and field
    surfaces: tuple[Meridian, ...]  # in the order of the section's
    end_stretches: tuple[float, float]  # the mean over the sections at Z = 0 and Z = L
    gauges: Floats
    outline: Outline

    @property
    def outer(self) -> Meridian:
        """The outer surface."""
        return self.surfaces[0]

    @cached_property
    def ratios(self) -> list[Floats]:
        """On each surface, the deformed over the reference radius."""
        return [surface.r / surface.R for surface in self.surfaces]

    @cached_property
    def departure(self) -> float:
        """How far the state is from uniform."""
        return max(float(np.ptp(a) / a.max()) for a in self.ratios)

    @cached_property
    def radii(self) -> list[Radii]:
        """Those of each surface."""
        return [
            Radii(float(a[0, 0]), float(a[-1, -1]), *polynomials.extremes(a)) for a in self.ratios
        ]

    @property
    def outer_radii(self) -> Radii:
        """Those of the outer surface."""
        return self.radii[0]

    @property
    def innermost_radii(self) -> Radii:
        """Those of the channel, or else of the only surface."""
        return self.radii[-1]

    @property
    def harmonics(self) -> Floats:
        """The cosine series of the radius, of the channel if there is one."""
        return polynomials.harmonics(self.outline.edges, self.ratios[-1], _HARMONICS)

    def change_to(self, other: "Solution") -> float:
        """The largest relative change of a surface's radius to another state on the same mesh."""
        pairs = zip(self.ratios, other.ratios, strict=True)
        return max(float(np.abs(after / before - 1).max()) for before, after in pairs)

    def row_error(self, better: "Solution", frame: Frame) -> float:
        """The largest difference of any number of the row from a better state's, relative to it."""
        (signed, positive), (true_signed, true_positive) = self._numbers(), better._numbers()
        sizes = np.maximum(np.abs(true_signed), SMALL * np.array([frame.parameter, 1.0, 1.0]))
        errors = (signed - true_signed) / sizes, (positive - true_positive) / true_positive
        return float(np.abs(np.concatenate(errors)).max())

    def _numbers(self) -> tuple[Floats, Floats]:
        """The numbers of the row that may pass through zero, and those that are positive."""
        controls = self.controls
        signed = controls.parameter, controls.stress, self.outer_radii.amplitude
        positive = controls.stretch, *self.end_stretches, *np.ravel(self.radii)
        return np.array(signed), np.array(positive)
