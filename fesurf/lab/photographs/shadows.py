"""Which pixels are not backdrop, whatever the unevenness of the light."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy import ndimage

from fesurf.arrays import Floats

_DEGREES = (1, 1, 2, 2, 2)  # of the backdrop's polynomial, in the rounds of its fit
_FITTED_PIXELS = 6000
_STIFFNESS = 1e-4  # of that polynomial, where no backdrop is seen
_LEAST_CONTRAST = 0.04  # of the backdrop
_OVER_NOISE = 6.0  # the least contrast again, over the scatter from pixel to pixel
_MARGIN = 13  # the width of the rim of a shadow
_DUST = 0.1  # of the largest shadow's area


def reduced(picture: np.ndarray, factor: int) -> Floats:
    """Return the means of square blocks of pixels."""
    rows, columns = (size // factor for size in picture.shape)
    whole = picture[: rows * factor, : columns * factor]
    strips = whole.reshape(rows, factor, -1).mean(axis=1)
    return np.asarray(strips.reshape(rows, columns, factor).mean(axis=2), dtype=float)


def shadows(picture: Floats) -> Iterator[np.ndarray]:
    """Yield the dark pixels that are no dust; then also paler ones, as beside black grips."""
    is_dark = np.zeros(picture.shape, dtype=bool)
    for _ in range(2):
        even = picture / _light(picture, ~is_dark)
        is_dark = even < _threshold(even[::2, ::2][~is_dark[::2, ::2]])
        if not _stands_out(even, is_dark):
            return
        labels, _ = ndimage.label(is_dark)
        areas = np.bincount(labels[is_dark])
        yield (areas >= _DUST * areas.max())[labels]
        if (is_dark := ndimage.maximum_filter(is_dark, _MARGIN)).mean() > 0.95:
            return


def _light(picture: Floats, may_be_backdrop: np.ndarray) -> Floats:
    """Return the brightness that the backdrop has, or would have behind the shadows."""
    down, right = (np.linspace(-1, 1, size) for size in picture.shape)
    rows, columns = np.nonzero(may_be_backdrop)
    chosen = np.random.default_rng(0).integers(len(rows), size=_FITTED_PIXELS)
    rows, columns = rows[chosen], columns[chosen]
    samples = picture[rows, columns]
    light = np.full_like(samples, picture.max())
    for degree in _DEGREES:
        shares = samples / light
        is_backdrop = shares >= _threshold(shares)
        terms = legendre.legvander2d(down[rows], right[columns], [degree, degree])
        seen = terms[is_backdrop]
        stiffness = _STIFFNESS * len(seen) * np.diag(np.arange(seen.shape[1]) > 0)
        coefficients = np.linalg.solve(seen.T @ seen + stiffness, seen.T @ samples[is_backdrop])
        dimmest = max(np.quantile(samples[is_backdrop], 0.01), 0.05 * picture.max())
        light = (terms @ coefficients).clip(dimmest)  # it may plunge where it is not seen
    everywhere = legendre.leggrid2d(down, right, coefficients.reshape(degree + 1, -1))
    return np.asarray(everywhere.clip(dimmest))


def _stands_out(even: Floats, is_dark: np.ndarray) -> bool:
    """Return whether the brightness falls at the rim of the shadows, unlike in uneven light."""
    inside = even[is_dark & ndimage.maximum_filter(~is_dark, _MARGIN)]
    outside = even[~is_dark & ndimage.maximum_filter(is_dark, _MARGIN)]
    if not len(inside):
        return False
    contrast = np.median(outside) - np.median(inside)
    backdrop = even[~is_dark]
    noise = 1.48 * np.median(np.abs(np.diff(backdrop)))
    return bool(contrast > max(_LEAST_CONTRAST, _OVER_NOISE * noise))


def _threshold(values: Floats) -> float:
    """Return the level half way between the means of the values below it and above it."""
    level = float(np.mean(np.quantile(values, [0.002, 0.9])))
    for _ in range(8):
        if (is_low := values < level).any() and not is_low.all():
            level = float(values[is_low].mean() + values[~is_low].mean()) / 2
    return level
