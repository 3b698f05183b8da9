"""The plate that a body stands on or hangs from: one straight edge, to both sides of the body."""

import math

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.mirror_lines import MirrorLine

_TRIED_POINTS = 240  # each two of them give a line
_ALIGNED = math.cos(math.radians(12))  # the normal of a point of the plate, with that of the line
_ON_LINE = 1.0  # pixels of the picture that was searched
_LEAST_FACE = 3  # such pixels, to either side of the body
_LEAST_HEIGHT = 6.0


def plate_of(points: Floats, normals: Floats, pixel: float) -> tuple[MirrorLine, np.ndarray] | None:
    """Return the normal of a contour's plate, from its face; and which points lie on that face.

    The points are in order, one to each pixel of the full picture, and their normals point out.
    """
    tried = np.arange(0, len(points), 1 + len(points) // _TRIED_POINTS)
    first, second = (tried[each] for each in np.triu_indices(len(tried), 1))
    chords = points[second] - points[first]
    ups = chords[:, ::-1] * [1, -1] / np.linalg.norm(chords, axis=1, keepdims=True).clip(1e-9)
    ups *= np.sign(np.sum(ups * normals[first], axis=1, keepdims=True))
    agree = [np.sum(ups * normals[each], axis=1) > _ALIGNED for each in (first, second)]
    best, most = None, 0.0
    for pair in np.flatnonzero(agree[0] & agree[1]):
        heights = (points - points[first[pair]]) @ ups[pair]
        if (top := heights.max()) < _LEAST_HEIGHT * pixel:
            continue
        on_face = (np.abs(heights) < _ON_LINE * pixel) & (normals @ ups[pair] > _ALIGNED)
        across = (points - points[heights.argmax()]) @ chords[pair]
        count = math.sqrt(np.sum(on_face & (across < 0)) * np.sum(on_face & (across > 0)))
        if (
            count >= _LEAST_FACE * pixel
            and count * top**2 > most
            and _is_one_body(heights > top / 2)
        ):
            best, most = (on_face, ups[pair]), count * top**2  # dust on a flat body is lower
    if best is None:
        return None
    on_face, up = best
    return fitted_plate(points[on_face], up), on_face


def _is_one_body(is_high: np.ndarray) -> bool:
    return bool(ndimage.label(is_high)[1] - (is_high[0] and is_high[-1]) == 1)


def fitted_plate(face: Floats, up: Floats) -> MirrorLine:
    """Return the normal of the straight line through most of some points, on the side of `up`."""
    for _ in range(3):
        centre = face.mean(axis=0)
        normal = np.linalg.eigh((face - centre).T @ (face - centre))[1][:, 0]
        strays = np.abs((face - centre) @ normal)
        face = face[strays <= 4 * np.median(strays)]
    normal *= np.sign(normal @ up)
    return MirrorLine(centre, math.atan2(normal[1], normal[0]))
