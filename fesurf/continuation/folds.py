"""Telling folds from the noise of a plateau, where the sign of the slope means nothing."""

from dataclasses import replace

import numpy as np

from fesurf.continuation.points import Point

_TOP = 0.05  # of the depth: points so near the extreme of a reversal are level with it
_MAX_HELD = 20  # rows must reach the disk on a long plateau too


class FoldFilter[S]:
    """Holds back points that run against the trend until the reversal is deeper than `depth`.

    A reversal that ends sooner was noise, and so was the change of stability that came with it.
    """

    def __init__(self, depth: float, trend: float, unstable: int, parameter: float) -> None:
        self.parameter = parameter  # of the last point that is settled
        self.depth = depth
        self.trend = trend
        self.unstable = unstable
        self.held: list[Point[S]] = []

    def admit(self, point: Point[S]) -> list[Point[S]]:
        """Take the next point, and return those that are now settled."""
        self.trend = self.trend or float(np.sign(point.slope))
        # On a plateau the slope is the mesh's, and may point onward while the parameter falls.
        advance = (point.parameter - self.parameter) * self.trend
        onward = point.label != "fold" and point.slope * self.trend >= 0
        onward &= advance >= 0 or len(self.held) >= _MAX_HELD
        lead = (point.parameter - self.held[0].parameter) * self.trend if self.held else np.inf
        if onward and (lead > self.depth or len(self.held) >= _MAX_HELD):
            settled = [*self.release(), point]
        else:
            self.held.append(point)
            heights = [held.parameter * self.trend for held in self.held]
            if max(heights) - heights[-1] <= self.depth:
                return []
            settled = self._turn(heights)
        self.unstable, self.parameter = point.unstable, point.parameter
        return settled

    def _turn(self, heights: list[float]) -> list[Point[S]]:
        """Accept a reversal. A level part at its top is neutral, and counts as unstable."""
        level = [i for i, height in enumerate(heights) if height > max(heights) - _TOP * self.depth]
        located = [i for i in level if self.held[i].label == "fold"]
        located = located or [  # a finer mesh has placed it, a little below its neighbours
            i
            for i, point in enumerate(self.held)
            if point.label == "fold" and point.error and heights[i] > max(heights) - self.depth
        ]
        after = self.held[-1].unstable
        index = (located or level)[0 if after > self.unstable else -1]
        fold = replace(self.held[index], label="fold", unstable=min(self.unstable, after))
        if not located:  # the extreme lies within a step of it, and may be higher by so much
            step = self.held[index + 1].arclength - fold.arclength
            fold = replace(fold, parameter_error=abs(fold.slope) * step / 2)
        later, self.held = self.held[index + 1 :], self.held[:index]
        self.trend = -self.trend
        return [*self.release(), fold, *(_plain(point, after) for point in later)]

    def release(self) -> list[Point[S]]:
        """Give up the held points as noise."""
        released, self.held = [_plain(point, self.unstable) for point in self.held], []
        return released


def _plain[S](point: Point[S], unstable: int) -> Point[S]:
    """Return a point of a spurious reversal: no fold, and as stable as its neighbours."""
    if point.label == "fold":
        return replace(point, label="", unstable=unstable, error=None)
    return point if point.label == "bifurcation" else replace(point, unstable=unstable)
