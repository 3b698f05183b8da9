"""A state as both models describe it: its scalar unknowns, its surfaces and its row."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.constraints import SMALL, Constraints
from fesurf.numerics import polynomials
from fesurf.numerics.adaptation import AxialProfile
from fesurf.specimen import ScalarUnknowns

_HARMONICS = 64  # a junction with a pattern of more half waves is met like any bifurcation
_NEAR_AXIS = 0.25  # of the largest radius: nearer to a pole, r/R is 0/0 or unbounded


class Meridian(NamedTuple):
    """The generator of a surface, by cell and node: reference and deformed coordinates."""

    Z: Floats
    R: Floats
    z: Floats
    r: Floats

    @property
    def has_pole(self) -> bool:
        """Whether it comes to the axis where Z is largest."""
        return bool(self._up_to_end().R[-1, -1] == 0)

    @property
    def flank(self) -> "Meridian":
        """The part up to where Z is largest, without an end face; or up to near a pole."""
        flank = self._up_to_end()
        return flank._down_to(_NEAR_AXIS * flank.R.max()) if flank.R[-1, -1] == 0 else flank

    @property
    def end_ratio(self) -> float:
        """r/R where Z is largest. A pole has no radius, and gives z/Z."""
        Z, R, z, r = (coordinate[-1, -1] for coordinate in self._up_to_end())
        return float(r / R if R else z / Z)

    @property
    def volume_ratio(self) -> float:
        """The volume that it encloses, over that at rest."""
        rule = polynomials.basis(self.R.shape[1] - 1)
        points, weights = polynomials.gauss(2 * len(rule.nodes))
        values = rule.at(points).T
        deformed, reference = (
            np.sum((r @ values) ** 2 * (z @ rule.derivative.T @ values) @ weights)
            for z, r in ((self.z, self.r), (self.Z, self.R))
        )
        return float(deformed / reference)

    def _up_to_end(self) -> "Meridian":
        reached = self.Z[:, -1]
        cells = int(np.argmax(reached > (1 - 1e-9) * reached.max())) + 1
        return Meridian(*(coordinate[:cells] for coordinate in self))

    def _down_to(self, radius: float) -> "Meridian":
        """Return the part up to where R last falls to a radius."""
        last = int(np.flatnonzero(self.R[:, 0] > radius)[-1])
        rule, places = polynomials.basis(self.R.shape[1] - 1), np.linspace(0, 1, 257)
        share = np.interp(-radius, -(rule.at(places) @ self.R[last]), places)
        shortened = rule.at(share * rule.nodes)
        return Meridian(*(np.vstack([each[:last], shortened @ each[last]]) for each in self))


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

    scalars: ScalarUnknowns
    values: Floats  # by cell, node and field
    surfaces: tuple[Meridian, ...]  # in the order of the cross-section's
    end_stretches: tuple[float, float]  # the mean over the sections at Z = 0 and Z = L
    observables: Floats
    axial_profile: AxialProfile

    @property
    def span(self) -> float:
        """The length of its mesh."""
        return float(np.ptp(self.axial_profile.edges))

    @property
    def outer(self) -> Meridian:
        """The outer surface."""
        return self.surfaces[0]

    @cached_property
    def ratios(self) -> list[Floats]:
        """On the flank of each surface, the deformed over the reference radius."""
        return [flank.r / flank.R for flank in (surface.flank for surface in self.surfaces)]

    @cached_property
    def undulation(self) -> float:
        """How far the state is from uniform."""
        return max(float(np.ptp(a) / a.max()) for a in self.ratios)

    @cached_property
    def radii(self) -> list[Radii]:
        """The radii of each surface."""
        found = []
        for surface, a in zip(self.surfaces, self.ratios, strict=True):
            center, end = float(a.flat[np.abs(surface.Z).argmin()]), surface.end_ratio
            least, largest = polynomials.extremes(a)
            found.append(Radii(center, end, min(least, end), max(largest, end)))
        return found

    @property
    def outer_radii(self) -> Radii:
        """The radii of the outer surface."""
        return self.radii[0]

    @property
    def innermost_radii(self) -> Radii:
        """The radii of the channel, or else of the only surface."""
        return self.radii[-1]

    @cached_property
    def harmonics(self) -> Floats:
        """The cosine series of the radius, of the channel if there is one."""
        Z = self.surfaces[-1].Z
        return polynomials.harmonics(np.append(Z[:, 0], Z[-1, -1]), self.ratios[-1], _HARMONICS)

    def change_to(self, other: "Solution") -> float:
        """Return the largest relative change of a radius to another state on this mesh."""
        pairs = zip(self.ratios, other.ratios, strict=True)
        return max(float(np.abs(after / before - 1).max()) for before, after in pairs)

    def row_error(self, better: "Solution", constraints: Constraints) -> float:
        """Return the largest relative difference of the row from a better state's."""
        (signed, positive), (true_signed, true_positive) = (
            s._numbers(constraints) for s in (self, better)
        )
        scales = constraints.parameter_scale, 1.0, constraints.specimen.cross_section.thickness, 1.0
        sizes = np.maximum(np.abs(true_signed), SMALL * np.array(scales))
        errors = (signed - true_signed) / sizes, (positive - true_positive) / true_positive
        return float(np.abs(np.concatenate(errors)).max())

    def _numbers(self, constraints: Constraints) -> tuple[Floats, Floats]:
        """Return the numbers of the row that may pass through zero, and those that are positive."""
        scalars = self.scalars
        signed = scalars.parameter, scalars.stress, scalars.pressure, self.outer_radii.amplitude
        positive = scalars.stretch, *self.end_stretches, *np.ravel(self.radii)
        volume = [scalars.volume] * constraints.specimen.fluid.is_present
        return np.array(signed), np.array([*positive, *volume])
