"""A computed surface laid on a measured outline. Lengths are scaled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats
from fesurf.equilibrium.solution import Meridian
from fesurf.numerics import polynomials

_SAMPLES = np.linspace(0, 1, 12, endpoint=False)  # of a cell
_SEARCH_STEP, _MAX_PLACES, _SEARCHED_POINTS = 0.05, 600, 200
_SLACK = 0.03  # of the length: by so much an outline may overhang


class Feet(NamedTuple):
    """The nearest points of a surface: their cells, the weights of its nodes, and the normals."""

    cells: np.ndarray
    weights: Floats
    normals: Floats  # z and r, outwards

    def on(self, surface: Meridian) -> Floats:
        """Return the z and the r of the same material points of any surface on the same mesh."""
        return np.array(
            [np.sum(self.weights * x[self.cells], axis=1) for x in (surface.z, surface.r)]
        )


@dataclass(frozen=True)
class Match:
    """Where an outline lies on a surface, and how far outside it each of its points is."""

    surface: Meridian
    centre: float  # the z that the outline has at the specimen's middle
    feet: Feet
    distances: Floats
    by_centre: Floats  # their derivatives

    def change_to(self, other: Meridian) -> Floats:
        """Return the change of the distances, for a surface that is nearly the same."""
        return np.asarray(
            np.sum(self.feet.normals * (self.feet.on(self.surface) - self.feet.on(other)), axis=0)
        )


class SurfaceCurve:
    """A surface as a curve. A half is mirrored, and between sliding ends it is also `periodic`."""

    def __init__(self, surface: Meridian, periodic: bool) -> None:
        self._surface, self._periodic = surface, periodic
        self._basis = polynomials.basis(surface.z.shape[1] - 1)
        self._is_half = bool(surface.Z.min() >= 0)
        self._z, self._r = (
            (x @ self._basis.at(_SAMPLES).T).ravel() for x in (surface.z, surface.r)
        )
        self._tree = KDTree(np.column_stack([self._z, self._r]))
        self.half_length = float(surface.z.max())

    def _folded(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the z on the computed part for each of a specimen's, and its derivative."""
        if self._periodic:
            z = (z + self.half_length) % (2 * self.half_length) - self.half_length
        return (np.abs(z), np.sign(z)) if self._is_half else (z, np.ones_like(z))

    def matched(self, z: Floats, r: Floats) -> Match:
        """Return the best place of an outline, whatever its origin, direction and offset."""
        centre, way = self._searched(z, r)
        for _ in range(4):
            match = self._placed(z, r, centre, way)
            slopes = match.by_centre - match.by_centre.mean()
            step = -(slopes @ match.distances) / (slopes @ slopes + 1e-9 * len(z))
            if abs(step) < 1e-4:  # the rest is linear
                break
            centre += float(np.clip(step, -2 * _SEARCH_STEP, 2 * _SEARCH_STEP))
        return match

    def _searched(self, z: Floats, r: Floats) -> tuple[float, int]:
        """Return the best centre and direction, of a grid that keeps the outline on the surface."""
        half = self.half_length
        play = half if self._periodic else max(half - np.ptp(z) / 2, 0) + _SLACK * half
        count = 2 * min(int(play / _SEARCH_STEP) + 1, _MAX_PLACES // 2) + 1
        centres = (z[0] + z[-1]) / 2 + np.linspace(-play, play, count)
        z, r = (each[:: 1 + len(each) // _SEARCHED_POINTS] for each in (z, r))
        rising, ways = np.maximum.accumulate(self._z), (1,) if self._is_half else (1, -1)
        misfits = [
            np.var(r - np.interp(self._folded(way * (z - centres[:, None]))[0], rising, self._r), 1)
            for way in ways
        ]
        way, place = np.unravel_index(np.argmin(misfits), (len(ways), count))
        return float(centres[place]), ways[way]

    def _placed(self, z: Floats, r: Floats, centre: float, way: int) -> Match:
        folded, rates = self._folded(way * (z - centre))
        points = np.array([folded, r])
        feet = self._feet(points)
        distances = np.sum(feet.normals * (points - feet.on(self._surface)), axis=0)
        return Match(self._surface, centre, feet, distances, -way * rates * feet.normals[0])

    def _feet(self, points: Floats) -> Feet:
        """Project on the tangent, from the nearest sample on. Past an end, take that end."""
        count = len(self._surface.z)
        places = self._tree.query(points.T)[1] / len(_SAMPLES)
        for _ in range(3):
            cells = places.astype(int).clip(0, count - 1)
            weights = self._basis.at(places - cells)
            along = Feet(cells, weights @ self._basis.derivative, np.zeros(0)).on(self._surface)
            speed = np.hypot(*along)
            feet = Feet(cells, weights, np.array([-along[1], along[0]]) / speed)
            ahead = np.sum(along * (points - feet.on(self._surface)), axis=0) / speed**2
            places = (places + ahead.clip(-0.5, 0.5)).clip(0, count)
        return feet
