"""Smooth curves through the points of a branch, for drawing."""

from itertools import pairwise

import numpy as np

from fesurf.arrays import Floats

_PIECES = 12  # between two points


def lengths(columns: Floats) -> Floats:
    """Return each point's distance along a polygon, whose columns count with their own range."""
    ranges = np.ptp(columns, axis=1, keepdims=True)
    sizes = np.abs(columns).max(axis=1, keepdims=True)
    moves = np.diff(columns) / np.where(ranges > 1e-7 * sizes, ranges, np.inf)
    return np.append(0.0, np.cumsum(np.linalg.norm(moves, axis=0).clip(1e-12)))


def places(count: int) -> Floats:
    """Return where `smoothed` gives its values, counted in points."""
    return np.arange(_PIECES * (count - 1) + 1) / _PIECES


def smoothed(along: Floats, values: Floats, corners: tuple[int, ...] = ()) -> Floats:
    """Return cubics through values at some distances, with a kink only at the points `corners`.

    Where the values rise or fall throughout, so does the curve, and at an extreme it is level: it
    shows no value that the points do not span.
    """
    ends = sorted({0, *corners, len(values) - 1})
    pieces = [_cubics(along[a : b + 1], values[a : b + 1]) for a, b in pairwise(ends)]
    return np.concatenate([*pieces, values[-1:]])


def _cubics(along: Floats, values: Floats) -> Floats:
    steps, rises = np.diff(along), np.diff(values)
    slopes = np.gradient(values, along, edge_order=2 if len(steps) > 1 else 1)
    secants = np.pad(rises / steps, 1, mode="edge")
    before, after = secants[:-1], secants[1:]
    most = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    slopes = np.sign(after) * (np.sign(after) * slopes).clip(0, most)
    t = np.arange(_PIECES)[:, None] / _PIECES
    early, late = slopes[:-1] * steps - rises, slopes[1:] * steps - rises
    return np.asarray(
        values[:-1] + t * rises + t * (1 - t) * ((1 - t) * early - t * late)
    ).T.ravel()


def smooth_line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return a plane curve through some points."""
    along = lengths(np.array([x, y]))
    return smoothed(along, x), smoothed(along, y)
