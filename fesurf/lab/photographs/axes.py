"""A specimen's axis in a picture, and the picture as seen along it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats

_FITTED_POINTS = 200  # of a midline; each pair of them gives a slope


@dataclass(frozen=True)
class Axis:
    """A line through a pixel. `angle` is from the right, and positive downwards.

    A place is z along it and y across it; y is positive below an axis that points right.
    """

    row: float
    column: float
    angle: float

    def pixel(self, z: Floats | float, y: Floats | float) -> Floats:
        """Return the row and the column of places."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return np.array([self.row + z * sin + y * cos, self.column + z * cos - y * sin])

    def place(self, row: Floats, column: Floats) -> tuple[Floats, Floats]:
        """Return the z and the y of pixels."""
        down, right = row - self.row, column - self.column
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return right * cos + down * sin, down * cos - right * sin

    def corners(self, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Return the z and the y of the corners of a picture."""
        rows, columns = shape[0] - 1, shape[1] - 1
        return self.place(np.array([0.0, 0, rows, rows]), np.array([0.0, columns, 0, columns]))

    def sampled(self, picture: np.ndarray, z: Floats, y: Floats) -> Floats:
        """Return a picture at some places; NaN outside it."""
        pixels = self.pixel(z, y)
        return np.asarray(ndimage.map_coordinates(picture, pixels, float, order=1, cval=np.nan))

    def through(self, z: Floats, middles: Floats) -> "Axis":
        """Return the axis that runs through most of the `middles`, by the median of slopes."""
        stride = 1 + len(z) // _FITTED_POINTS
        along, across = (np.subtract.outer(each[::stride], each[::stride]) for each in (z, middles))
        slope = np.median(across[along > 0] / along[along > 0])
        row, column = self.pixel(0.0, float(np.median(middles - slope * z)))
        return Axis(float(row), float(column), float(self.angle + np.arctan(slope)))

    def magnified(self, factor: int) -> "Axis":
        """Return this line in the picture whose blocks of `factor` pixels made this one."""
        row, column = (factor * (place + 0.5) - 0.5 for place in (self.row, self.column))
        return Axis(row, column, self.angle)


def directions(picture: Floats) -> list[float]:
    """Return the angles at which an axis may lie: along most edges, or across the grips."""
    down, right = np.gradient(ndimage.gaussian_filter(picture, 1.5))
    slopes = right + 1j * down
    slopes = slopes[np.abs(slopes) > 0.2 * np.abs(slopes).max()]
    square = np.angle(np.sum(slopes**4 / np.abs(slopes) ** 2)) / 4
    mean = np.angle(-np.sum(slopes**2)) / 2  # which deep beads do not mislead
    angles = [square, square + np.pi / 2, *[mean] * bool(abs(np.sin(2 * (mean - square))) > 0.2)]
    return [float((angle + np.pi / 4) % np.pi - np.pi / 4) for angle in angles]
