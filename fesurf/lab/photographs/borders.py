"""The part of a picture that lies inside a black border."""

import numpy as np

from fesurf.arrays import Floats
from fesurf.lab.photographs.pictures import LEAST_SIDE

type Window = tuple[slice, slice]

_BLACK = 0.15  # of the range of the picture, above its least value
_ALIKE = 0.02  # of that range: a grip beside the border differs from it by more
_ROUND = 0.15  # of each side: what lies outside the square in a round field of view
_THIN = 3  # lines: so narrow a border may be too blurred to be quite black


def windows(preview: Floats, reduction: int) -> list[Window]:
    """Return the pixels inside a border, and then inside a round one; none with no border.

    `preview` holds the means of blocks of so many pixels.
    """
    low, high = np.quantile(preview, [0.001, 0.999])
    shares = (preview - low) / ((high - low) or 1.0)
    inwards = [shares, shares[::-1], shares.T, shares.T[::-1]]
    black = min(float(lines[0].mean()) for lines in inwards)
    depths = np.reshape([_depth(lines, black) for lines in inwards], (2, 2))
    sides = np.array(preview.shape) - depths.sum(axis=1)
    further = (_ROUND * sides[:, None]).astype(int) * depths.all()
    found = []
    for cut in [depths, depths + further][: int(depths.any()) + int(further.any())]:
        first, last = reduction * cut[:, 0], reduction * (preview.shape - cut[:, 1])
        if (last - first).min() >= LEAST_SIDE:
            found.append((slice(first[0], last[0]), slice(first[1], last[1])))
    return found


def _depth(lines: Floats, black: float) -> int:
    """Return how many of the first lines are black throughout, or blurred into those that are."""
    means = lines.mean(axis=1)
    is_black = (np.abs(means - means[0]) < _ALIKE) & (np.quantile(lines, 0.98, axis=1) < _BLACK)
    depth = int(is_black.argmin())
    is_grip = means[0] > black + _ALIKE and depth > _THIN
    if is_grip or not depth:
        return 0
    is_rising = np.diff(means[depth:]) > _ALIKE / 4
    return depth + int(np.append(is_rising, False).argmin()) + 2
