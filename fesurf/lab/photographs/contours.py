"""The contour of a shadow, which need be no function of a coordinate, to a small part of a pixel.

Points are a column and a row, and follow each other at about one pixel.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import contourpy
import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.photographs.edges import Photograph, steps
from fesurf.lab.photographs.silhouettes import RIVAL, SPECK, Flaw, FlawError

_GLINT = 0.1  # of the largest bright area: a smaller one is a part of the specimen
_CORNER = 0.1  # the curvature times the blur, beyond which an edge is not where it seems
_SHADED = 0.3  # of the contrast: behind an edge that is so much darker lies a plate or dust
_GLARE = 0.15  # of the contrast: a glint that is so bright, just inside an edge, moves that
_FAINT = 0.3  # of the usual steepness of the edge
_LEAST_POINTS, _NEAR = 40, 81


@dataclass(frozen=True)
class Contour:
    """A line that has the specimen on one side, the same all along."""

    points: Floats
    is_closed: bool
    side: float  # 1 or −1, by which the normal points out
    reach: float  # over which the points are smoothed

    def smoothed(self, values: Floats, order: int = 0) -> Floats:
        """Return some values by point without their scatter, or a derivative of that."""
        mode = "wrap" if self.is_closed else "nearest"
        smooth = ndimage.gaussian_filter1d(values, self.reach, axis=0, mode=mode)
        for _ in range(order):
            smooth = ndimage.correlate1d(smooth, [-0.5, 0, 0.5], axis=0, mode=mode)
        return np.asarray(smooth)

    @cached_property
    def _speeds(self) -> Floats:
        return np.asarray(np.linalg.norm(self.smoothed(self.points, 1), axis=1).clip(1e-9))

    @cached_property
    def normals(self) -> Floats:
        """The outward normal at each point."""
        tangents = self.smoothed(self.points, 1) / self._speeds[:, None]
        return np.asarray(self.side * tangents[:, ::-1] * [1, -1])

    @cached_property
    def curvatures(self) -> Floats:
        """The curvature at each point. It is positive where the specimen is convex."""
        return -np.sum(self.smoothed(self.points, 2) * self.normals, axis=1) / self._speeds**2

    def resampled(self) -> "Contour":
        """Return the smoothed line, with a point at each pixel of its length."""
        points = self.smoothed(self.points)
        points = np.vstack([points, points[: int(self.is_closed)]])
        lengths = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
        if (count := int(lengths[-1])) < _LEAST_POINTS:
            raise FlawError(Flaw.NO_SPECIMEN)
        even = np.linspace(0, lengths[-1], count, endpoint=False)
        return replace(self, points=np.transpose([np.interp(even, lengths, x) for x in points.T]))


def contour_of(shadows: np.ndarray, reduction: int) -> Contour:
    """Return the contour of the one shape among some shadows, in pixels of the full picture."""
    labels, _ = ndimage.label(ndimage.binary_fill_holes(shadows))
    areas = np.bincount(labels.ravel())[1:]
    if np.sum(areas > RIVAL * areas.max()) > 1:
        raise FlawError(Flaw.TWO_SPECIMENS)
    bright, count = ndimage.label(labels != 1 + areas.argmax())
    if not count:
        raise FlawError(Flaw.NO_SPECIMEN)
    areas = np.append(0, np.bincount(bright.ravel())[1:])
    inside = ndimage.gaussian_filter(1.0 * (areas < _GLINT * areas.max())[bright], 1.0)
    lines = sorted(map(np.asarray, contourpy.contour_generator(z=inside).lines(0.5)), key=len)
    if not lines or np.ptp(lines[-1], axis=0).max() < SPECK * max(shadows.shape):
        raise FlawError(Flaw.NO_SPECIMEN)
    if len(lines) > 1 and len(lines[-2]) > RIVAL * len(lines[-1]):
        raise FlawError(Flaw.CUT_OFF)
    is_closed = bool(np.allclose((line := lines[-1])[0], line[-1]))
    contour = Contour(line[is_closed:], is_closed, 1.0, 2.0)
    beyond = ndimage.map_coordinates(inside, (contour.points + contour.normals).T[::-1], order=1)
    points, side = reduction * (contour.points + 0.5) - 0.5, np.sign(0.5 - np.median(beyond))
    return replace(
        Contour(points, is_closed, float(side), 1.5).resampled(), reach=1.0 + 2 * reduction
    )


def sharpened(photograph: Photograph, rough: Contour) -> tuple[Contour, np.ndarray, float]:
    """Return a contour with exact points, which of those can be trusted, and the blur."""
    reach = int(2 * photograph.slack + np.clip(len(rough.points) / 40, 8, 24))
    offsets, contour = np.arange(-reach, reach + 1.0), rough
    for is_last in (False, True):
        places = contour.points[:, None] + offsets[:, None] * contour.normals[:, None]
        profiles = photograph.at(places[..., 1], places[..., 0])
        found = steps(profiles, offsets, reach / 2)
        is_clear = found.steepness > _FAINT * _usual(found.steepness).clip(
            _FAINT * np.median(found.steepness)
        )
        moves = np.where(is_clear, found.places, 0.0).clip(-reach / 2, reach / 2)
        base = replace(contour, reach=max(contour.reach, 2 * found.blur))
        contour = replace(base, points=contour.points + moves[:, None] * contour.normals)
        contour = contour if is_last else contour.resampled()
    blur, middle = found.blur, len(offsets) // 2
    margin = min(int(3 * blur + 2), middle)
    inside, outside = profiles[:, middle - margin], profiles[:, middle + margin]
    is_seen = is_clear & np.isfinite(inside + outside)
    if is_seen.sum() < max(_LEAST_POINTS, len(is_seen) / 2):
        raise FlawError(Flaw.NO_SPECIMEN)
    backdrop = np.quantile(outside[is_seen], 0.75)
    darkest = profiles[:, middle - margin : middle].min(axis=1)
    contrast = backdrop - np.median(darkest[is_seen])
    is_doubtful = ~is_seen | (np.abs(contour.curvatures) * max(blur, 1.0) > _CORNER)
    is_doubtful |= _is_shaded(outside, contour, _SHADED * contrast)
    is_doubtful |= darkest - _usual(np.nan_to_num(darkest)) > _GLARE * contrast
    is_doubtful = ndimage.maximum_filter1d(is_doubtful, 2 * margin + 1, mode="wrap")
    # A blur σ moves a curved edge towards its centre, by σ²κ/2.
    shifts = blur**2 / 2 * contour.curvatures * ~is_doubtful
    return (
        replace(contour, points=contour.points + shifts[:, None] * contour.normals),
        ~is_doubtful,
        blur,
    )


def _usual(values: Floats) -> Floats:
    """Return what a value is near each point. A plate and a body may differ in it."""
    return np.asarray(ndimage.median_filter(values, _NEAR, mode="mirror"))


def _is_shaded(levels: Floats, contour: Contour, least: float) -> np.ndarray:
    """Return where the brightness beyond the edge is less than that of the backdrop."""
    terms = np.column_stack([np.ones(len(levels)), contour.points])
    is_lit = levels >= np.nanmedian(levels)
    for _ in range(3):  # the light may be uneven
        shortfall = terms @ np.linalg.lstsq(terms[is_lit], levels[is_lit], rcond=1e-6)[0] - levels
        is_lit = shortfall < max(least, 0) / 2 + 1e-9
    return np.asarray(shortfall > least)
