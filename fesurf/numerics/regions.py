"""The part of a plane in which something holds, by marching squares with bisected edges."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product

import numpy as np

from fesurf.arrays import Floats

type Corner = tuple[float, float]

_HALVINGS = 6  # of a side of a cell, towards the edge of the region


@dataclass(frozen=True)
class Region:
    """Polygons that tile a region, and the segments of its edge, whose two ends have labels."""

    polygons: list[Floats]
    segments: Floats  # by segment, end and coordinate
    labels: Floats  # by segment and end: that of a point just inside

    @property
    def curves(self) -> list[Floats]:
        """The edge of the region, with the segments joined end to start."""
        following = {tuple(start): tuple(end) for start, end in self.segments.tolist()}
        loose_ends, curves = following.keys() - following.values(), []
        for start in [*loose_ends, *following]:
            curve = [start]
            while curve[-1] in following:
                curve.append(following.pop(curve[-1]))
            curves += [np.array(curve)] * (len(curve) > 1)
        return curves


def region(label: Callable[[float, float], float | None], xs: Floats, ys: Floats) -> Region:
    """Return where a `label` is not None. A part between the points of the grid is missed."""
    known = cache(label)

    @cache
    def crossing(inside: Corner, outside: Corner) -> tuple[Corner, float | None]:
        for _ in range(_HALVINGS):
            middle = _between(inside, outside)
            inside, outside = (inside, middle) if known(*middle) is None else (middle, outside)
        return _between(inside, outside), known(*inside)

    polygons, ends = [], []
    for (left, right), (low, high) in product(pairwise(xs.tolist()), pairwise(ys.tolist())):
        corners = [(left, low), (right, low), (right, high), (left, high), (left, low)]
        outline, crossings = [], []
        for here, there in pairwise(corners):
            here_in, there_in = known(*here) is not None, known(*there) is not None
            outline += [here] * here_in
            if here_in != there_in:
                crossings.append(crossing(here, there) if here_in else crossing(there, here))
                outline.append(crossings[-1][0])
        polygons += [np.array(outline)] * bool(outline)
        # A segment runs from where the outline leaves the region to where it comes back.
        ends += crossings if known(*corners[0]) is not None else crossings[1:] + crossings[:1]
    places, labels = (np.array([end[part] for end in ends], dtype=float) for part in (0, 1))
    return Region(polygons, places.reshape(-1, 2, 2), labels.reshape(-1, 2))


def _between(first: Corner, second: Corner) -> Corner:
    return (first[0] + second[0]) / 2, (first[1] + second[1]) / 2
