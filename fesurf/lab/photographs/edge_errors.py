"""How far a traced edge may be off, in pixels, as the edge itself tells it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from fesurf.arrays import Floats

_DUSTY = 4.0  # standard deviations of the midline, and never less than:
_LEAST_DUST = 0.15
_RAGGED = 0.3  # of the blur: a scatter that no true edge has
_OF_MEDIAN = 1.48  # the standard deviation of normal errors, over their median size
_NEIGHBOURS = 2.0  # points: what varies within so many is scatter
_WAVY, _DEGREE = 0.35, 4  # over this share of an outline's size, its true shape is a polynomial


def dust(asymmetry: Floats, blur: float) -> tuple[np.ndarray, float]:
    """Return the points near any whose sides disagree, and the scatter of the rest."""
    size = np.abs(asymmetry)
    scatter = _OF_MEDIAN * float(np.median(size))
    is_off = size > max(_DUSTY * scatter, _LEAST_DUST)
    return ndimage.binary_dilation(is_off, iterations=int(2 * blur + 1)), scatter


def is_ragged(scatter: float, blur: float) -> bool:
    """Return whether a line is too rough to be an edge."""
    return scatter > _RAGGED * max(blur, 2.0)


def of_two_sides(asymmetry: Floats, z: Floats, r: Floats) -> tuple[float, float]:
    """Return the scatter and the smooth error of the mean of two sides.

    Half their difference, the `asymmetry`, is as large as the error of their mean, unless both err
    alike. Of such an error, the short waves show in the mean itself.
    """
    smooth = ndimage.gaussian_filter1d(asymmetry, _NEIGHBOURS, mode="mirror")
    scatter = float(np.std(asymmetry - smooth))
    of_sides = math.sqrt(max(np.mean(asymmetry**2) - scatter**2, 0.0))
    return scatter, max(of_sides, waviness(z, r, 2 * float(r.max())))


def waviness(z: Floats, r: Floats, size: float = math.inf) -> float:
    """Return the typical height of the short waves of a line, whose points are a pixel apart."""
    points = np.column_stack([z, r])
    window = 2 * int(_WAVY / 2 * min(size, np.ptp(points, axis=0).min() + 40)) + 1
    gaps = np.flatnonzero(np.linalg.norm(np.diff(points, axis=0), axis=1) > 2.5) + 1
    strays = []
    for run in (each for each in np.split(points, gaps) if len(each) >= window > 2 * _DEGREE):
        smooth, slopes = _savitzky_golay(run, window)
        across = np.sum((run - smooth) * slopes[:, ::-1] * [1, -1], axis=1) / np.hypot(*slopes.T)
        strays.append(ndimage.gaussian_filter1d(across, _NEIGHBOURS))
    return _OF_MEDIAN * float(np.median(np.abs(np.concatenate(strays)))) if strays else 0.0


def _savitzky_golay(points: Floats, window: int) -> tuple[Floats, Floats]:
    """Return smoothed points and their tangents. SciPy's own would take a second to load."""
    powers = np.vander(np.linspace(-1, 1, window), _DEGREE + 1, increasing=True)
    starts = (np.arange(len(points)) - window // 2).clip(0, len(points) - window)
    fits = (sliding_window_view(points, window, axis=0) @ np.linalg.pinv(powers).T)[starts]
    own = powers[np.arange(len(points)) - starts, None]
    slopes = fits[..., 1:] * np.arange(1, _DEGREE + 1)
    return np.sum(fits * own, axis=2), np.sum(slopes * own[..., :-1], axis=2)
