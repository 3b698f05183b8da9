"""Where the boundary of a mesh touches itself, as it does between parts that share no nodes."""

import numpy as np
import scipy

from fesurf.arrays import Floats, Integers

_TOUCHING = 1e-3  # of the shorter of two facets: no mesh resolves a narrower gap


def touching_points(points: Floats, facets: Integers) -> Integers:
    """Return the ends of boundary facets that touch or cross one which they do not join."""
    ends = points[facets]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    tree = scipy.spatial.KDTree(ends.mean(axis=1))
    near = tree.query_ball_point(tree.data, (1 + 2 * _TOUCHING) * lengths)  # the longer one asks
    pairs = np.column_stack([np.repeat(range(len(near)), [*map(len, near)]), np.concatenate(near)])
    own, other = np.vstack([pairs, pairs[:, ::-1]]).T
    step = ends[other, 1] - ends[other, 0]
    along, aside = _in_frame(ends[own] - ends[other, :1], step)
    gap = (_TOUCHING * np.minimum(lengths[own], lengths[other]) / lengths[other])[:, None]
    is_shared = (facets[own, :, None] == facets[other, None, :]).any(axis=2)
    lies_on = ~is_shared & (np.abs(aside) < gap) & (along > -gap) & (along < 1 + gap)
    straddles = (aside[:, 0] * aside[:, 1] < 0) & (np.abs(aside) > gap).all(axis=1)
    first, second = np.abs(aside[straddles]).T
    meets = (along[straddles, 0] * second + along[straddles, 1] * first) / (first + second)
    crossing = own[straddles][(meets > 0) & (meets < 1)]
    pinched = np.flatnonzero(np.bincount(facets.ravel()) > 2)
    is_tip = is_shared & lies_on.any(axis=1, keepdims=True)
    return np.unique([*facets[own][lies_on | is_tip], *facets[crossing].ravel(), *pinched]).astype(
        int
    )


def coincident_points(points: Floats, facets: Integers) -> Integers:
    """Return the vertices of a 3d mesh's boundary facets that lie on another of those."""
    lengths = np.linalg.norm(points[facets] - points[np.roll(facets, 1, axis=1)], axis=2)
    least, used = np.full(len(points), np.inf), np.unique(facets)
    np.minimum.at(least, facets, lengths.min(axis=1, keepdims=True))
    gaps = scipy.spatial.KDTree(points[used]).query(points[used], 2)[0][:, 1]
    return np.asarray(used[gaps < _TOUCHING * least[used]])


def _in_frame(offsets: Floats, step: Floats) -> tuple[Floats, Floats]:
    """Return, by pair and end, the place along a facet and beside it, in its lengths."""
    ratio = (offsets @ [1, 1j]) / (step @ [1, 1j])[:, None]
    return ratio.real, ratio.imag
