"""The places of a profile that a grid travels with: a single front, or the flanks of many beads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.numerics import polynomials

_LEVEL = 1e-11  # a profile that varies less is uniform but for rounding
_REACH = 4.0  # front widths on either side that move rigidly with it
_STEEP = 0.3  # of the steepest slope: a gentler rise is the overshoot of a front, or a bead unborn


class Slope(NamedTuple):
    """The relative slope of a profile at the points of a quadrature, in order."""

    places: Floats
    weights: Floats
    values: Floats

    @classmethod
    def of(cls, edges: Floats, profile: Floats) -> "Slope":
        """Return the slope of a profile by cell and node. Steep parts need small cells."""
        rule, sizes = polynomials.basis(profile.shape[1] - 1), np.diff(edges)[:, None]
        points, weights = polynomials.gauss(2 * len(rule.nodes))
        at_points = rule.at(points)
        values = profile @ (at_points @ rule.derivative).T / (profile @ at_points.T) / sizes
        values *= np.ptp(profile) > _LEVEL
        places = polynomials.spread(edges, points)
        return cls(places.ravel(), (weights * sizes).ravel(), values.ravel())

    @property
    def density(self) -> Floats:
        """The weights of the points in a moment of the squared slope."""
        return self.weights * self.values**2


class Flank(NamedTuple):
    """A steep stretch of a profile, between two of its extremes."""

    centre: float
    rises: bool


def of_front(slope: Slope, span: float) -> Floats:
    """Return both ends, the centre of the slope, and a place on either side that moves with it.

    Each side has a width of its own, since a front may end abruptly on its thin side and trail on
    the other.
    """
    centre, widths = span / 2, [span * math.sqrt(1 / 12 - 1 / (2 * math.pi**2))] * 2  # of a cosine
    if (density := slope.density).any():
        centre = float(np.average(slope.places, weights=density))
        sides = np.minimum(slope.places - centre, 0), np.maximum(slope.places - centre, 0)
        widths = [math.sqrt(2 * np.average(side**2, weights=density)) for side in sides]
    left, right = (
        (room**-3 + (_REACH * width) ** -3) ** (-1 / 3)  # smoothly, the lesser of the two
        for room, width in zip((centre, span - centre), widths, strict=True)
    )
    return np.array([0.0, centre - 0.9 * left, centre, centre + 0.9 * right, span])


def flanks(slope: Slope) -> tuple[Flank, ...]:
    """Return the flanks of a profile, in order."""
    steepness, density = np.abs(slope.values), slope.density
    starts = np.append(0, 1 + np.flatnonzero(slope.values[1:] * slope.values[:-1] < 0))
    is_steep = np.maximum.reduceat(steepness, starts) > _STEEP * steepness.max()
    moments = np.add.reduceat(density * slope.places, starts)[is_steep]
    masses = np.add.reduceat(density, starts)[is_steep]
    rises = np.add.reduceat(slope.values, starts)[is_steep] > 0
    return tuple(map(Flank, moments / masses, rises))


def of_beads(profiles: Sequence[Sequence[Flank]], span: float) -> tuple[Floats, ...] | None:
    """Return, for each of some profiles, both ends and the flanks that all of them have.

    None if they share fewer than two, or if those cannot be told apart.
    """
    shared, found = min(profiles, key=len), []
    for own in profiles:
        centres = [_nearest_alike(flank, own) for flank in shared]
        found.append(np.array([0.0, *centres, span]))
    in_order = all(np.all(np.diff(marks) > 0) for marks in found)
    return tuple(found) if in_order and len(shared) > 1 else None


def _nearest_alike(flank: Flank, others: Sequence[Flank]) -> float:
    """Return the centre of the nearest flank that slopes the same way; NaN if none does."""
    alike = (other.centre for other in others if other.rises == flank.rises)
    return min(alike, key=lambda centre: abs(centre - flank.centre), default=math.nan)


def count_flanks(profile: Floats, share: float = 0.1) -> int:
    """Return how often some values in a row rise or fall by over a `share` of their range."""
    least, count, rising = share * np.ptp(profile), 0, None
    low = high = profile[0]
    for value in profile.tolist():
        low, high = min(low, value), max(high, value)
        rises, falls = value - low > least, high - value > least
        if (rises and rising is not True) or (falls and rising is not False):
            count, rising, low, high = count + 1, bool(rises and rising is not True), value, value
    return count
