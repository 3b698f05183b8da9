"""The lines about which a plane curve is symmetric. Its points may come in any order."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats

_ANGLES = np.radians(np.arange(0, 180, 5))
_SCANNED_POINTS, _REFINED, _STEPS = 150, 4, 8
_UNEVEN = 0.03  # of the curve's size: the most by which its two sides typically differ
_LEAST_OVERLAP = 0.7  # of its points, that have a counterpart on the other side
_ALIKE = 3.0  # a second line is one of symmetry too, if its asymmetry is less than so many times


class MirrorLine(NamedTuple):
    """A line through a point. Its `angle` is from the first coordinate towards the second."""

    point: Floats
    angle: float

    @property
    def frame(self) -> Floats:
        """The unit vectors along the line and across it, as rows."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.array([[cos, sin], [-sin, cos]])

    def coordinates(self, points: Floats) -> Floats:
        """Return some points by their places along the line and across it."""
        return np.asarray((points - self.point) @ self.frame.T)

    def reflected(self, points: Floats) -> Floats:
        """Return the mirror images of some points."""
        return np.asarray(self.point + self.coordinates(points) * [1, -1] @ self.frame)


class PlaneCurve:
    """Points with their normals. If none are given, each has that of its neighbourhood."""

    def __init__(self, points: Floats, normals: Floats | None = None) -> None:
        self.points, self._tree, self._centres = points, KDTree(points), points
        self.size = float(np.sqrt(points.var(axis=0).sum()))
        gaps, near = self._tree.query(points, min(len(points), 5 + len(points) // 80))
        self._reach = float(np.median(gaps[:, 2 if normals is not None else -1]))
        if normals is None:
            self._centres = points[near].mean(axis=1)
            arms = points[near] - self._centres[:, None]
            normals = np.linalg.eigh(arms.mT @ arms)[1][..., 0]
        self.normals: Floats = normals

    def asymmetry(self, line: MirrorLine) -> tuple[Floats, Floats]:
        """Return how far each mirror image lies off the curve, and the curve's normal there.

        That is NaN for an image beyond the curve's ends.
        """
        images = line.reflected(self.points)
        gaps, nearest = self._tree.query(images)
        normals = self.normals[nearest]
        distances = np.sum((images - self._centres[nearest]) * normals, axis=1)
        return np.where(gaps**2 - distances**2 < self._reach**2, distances, np.nan), normals

    def mirror_lines(self) -> list[MirrorLine]:
        """Return the best line of symmetry, if there is one, and then any at a right angle."""
        some = self.points[:: 1 + len(self.points) // _SCANNED_POINTS]
        centres = self.points.mean(axis=0), (self.points.min(axis=0) + self.points.max(axis=0)) / 2
        lines = [MirrorLine(centre, angle) for centre in centres for angle in _ANGLES]
        lines.sort(key=lambda line: self._tree.query(line.reflected(some))[0].mean())
        best = min(map(self.refined, lines[:_REFINED]), key=self.unevenness)
        if (least := self.unevenness(best)) > _UNEVEN:
            return []
        middle = best.point + best.coordinates(self.points)[:, 0].mean() * best.frame[0]
        other = self.refined(MirrorLine(middle, best.angle + math.pi / 2))
        is_another = abs(math.cos(other.angle - best.angle)) < 0.5
        is_alike = self.unevenness(other) < min(_ALIKE * least + 1e-3, _UNEVEN)
        return [best, other][: 1 + (is_another and is_alike)]

    def unevenness(self, line: MirrorLine) -> float:
        """Return the typical difference of the two sides, over the size of the curve."""
        distances = np.nan_to_num(np.abs(self.asymmetry(line)[0]), nan=self.size)
        return float(np.quantile(distances, _LEAST_OVERLAP) / self.size)

    def refined(self, line: MirrorLine) -> MirrorLine:
        """Return the nearest line of least asymmetry, by robust Gauss–Newton steps."""
        for _ in range(_STEPS):
            distances, normals = self.asymmetry(line)
            if (is_paired := np.isfinite(distances)).sum() < len(distances) / 4:
                break
            (z, y), (along, across) = line.coordinates(self.points).T, line.frame @ normals.T
            rates = 2 * np.column_stack([across, (z * across + y * along) / self.size])[is_paired]
            typical = np.median(np.abs(distances := distances[is_paired])) + 1e-12 * self.size
            weighted = rates.T / (1 + (distances / (6 * typical)) ** 2)
            damping = 1e-5 * len(distances) * np.eye(2)  # a circle has no angle of its own
            shift, turn = np.linalg.solve(weighted @ rates + damping, -weighted @ distances)
            line = MirrorLine(line.point + shift * line.frame[1], line.angle + turn / self.size)
        return line
