"""Where the specimen lies among the shadows of a picture, to about a pixel.

A specimen is a run of cross-sections that have backdrop on both sides, and whose width has no
jump. Where the shadow widens at once, a grip begins.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.photographs.axes import Axis

type End = Literal["grip", "tip", "frame"]

_JUMP = 6.0  # of the width from one section to the next; a flank is less steep
_LEAST_WIDTH, _LEAST_LENGTH = 3, 12
SPECK = 0.08  # of the picture: anything shorter needs grips to count as a specimen
RIVAL = 0.25  # of a specimen's area: what is no longer a speck
_GRAZING = np.sin(np.radians(20))  # an edge that leaves the frame so flatly is cut off


class Flaw(IntEnum):
    """Why a picture gives no outline. A higher one is the surer finding."""

    NO_SPECIMEN = 0
    CUT_OFF = 1
    TOO_SMALL = 2
    LOPSIDED = 3
    CROOKED = 4
    TWO_SPECIMENS = 5


class FlawError(Exception):
    """One reading of a picture that fails."""

    def __init__(self, flaw: Flaw) -> None:
        super().__init__(flaw)
        self.flaw = flaw


@dataclass(frozen=True)
class Silhouette:
    """The y of both edges of a specimen at each z, and what it meets at its two ends."""

    axis: Axis
    z: Floats
    edges: Floats  # by side, the one of lesser y first
    ends: tuple[End, End]

    @property
    def radius(self) -> float:
        """A typical one."""
        return float(np.median(self.edges[1] - self.edges[0]) / 2)

    def magnified(self, factor: int) -> "Silhouette":
        """Return the silhouette at each pixel of a picture that is so many times finer."""
        z = np.arange(factor * self.z[0], factor * self.z[-1] + 1)
        edges = np.array([np.interp(z, factor * self.z, factor * edge) for edge in self.edges])
        return Silhouette(self.axis.magnified(factor), z, edges, self.ends)


class _Sections:
    """The outermost shadow on each line across an axis."""

    def __init__(self, shadows: np.ndarray, axis: Axis) -> None:
        self.axis, self.shape = axis, shadows.shape
        self.z, y = (
            np.arange(np.ceil(each.min()), each.max()) for each in axis.corners(self.shape)
        )
        seen = axis.sampled(shadows.view(np.uint8), self.z[:, None], y)
        is_dark, is_inside = seen > 0.5, np.isfinite(seen)
        outermost, frame = (
            np.array([each.argmax(axis=1), len(y) - 1 - each[:, ::-1].argmax(axis=1)])
            for each in (is_dark, is_inside)
        )
        self.edges, self._frame = y[outermost] + [[-0.5], [0.5]], y[frame]
        self.is_clear = ~is_dark.any(axis=1)
        self.touches = (np.abs(outermost - frame) <= 1) & ~self.is_clear  # the frame, by side
        self.is_framed = ~self.is_clear & ~self.touches.any(axis=0)
        widths = np.where(self.is_framed, np.diff(self.edges, axis=0)[0], len(y)) * ~self.is_clear
        typical = np.median(widths[self.is_framed]) if self.is_framed.any() else 0
        # A median keeps the step of a grip, and drops that of dust on an edge.
        self.widths = ndimage.median_filter(widths, 2 * int(min(typical, 80) / 4) + 5)

    def runs(self) -> list[np.ndarray]:
        """Return the indices of each run of sections that could be a specimen."""
        is_even = np.abs(np.diff(self.widths, prepend=self.widths[0])) <= _JUMP
        labels, count = ndimage.label(is_even & (self.widths > 0))
        runs = [np.flatnonzero((labels == n) & self.is_framed) for n in range(1, count + 1)]
        return [run for run in runs if self._may_be_specimen(run)]

    def _may_be_specimen(self, run: np.ndarray) -> bool:
        if len(run) < _LEAST_LENGTH or (width := np.median(self.widths[run])) < _LEAST_WIDTH:
            return False
        if (ends := self.ends(run)) == ("grip", "grip"):
            return True
        is_speck = len(run) < SPECK * max(self.shape)
        may_be_gap = len(run) < width and ends != ("tip", "tip")  # between two grips
        return not (is_speck or may_be_gap)

    def _beyond(self, index: int, way: int) -> np.ndarray:
        """Return some sections past the end of a run."""
        count = int(np.clip(self.widths[index] / 4, 6, 40))
        indices = index + way * np.arange(1, count + 1)
        return indices[(indices >= 0) & (indices < len(self.z))]

    def ends(self, run: np.ndarray) -> tuple[End, End]:
        """Return what a run meets."""
        return self._end(run[0], -1), self._end(run[-1], 1)

    def _widens(self, index: int, beyond: np.ndarray) -> np.ndarray:
        """Return, by side, which sections past an end overshoot its edge or leap to the frame."""
        outwards = (self.edges[:, beyond] - self.edges[:, [index]]) * [[-1], [1]]
        least = np.where(self.touches[:, beyond], _JUMP / 2, 0.1 * self.widths[index] + 2)
        return np.asarray((outwards > least) & ~self.is_clear[beyond])

    def _end(self, index: int, way: int) -> End:
        beyond = self._beyond(index, way)
        if self._widens(index, beyond).all(axis=0).sum() > 1:
            return "grip"
        (upper, lower), (top, bottom) = self.edges[:, index], self._frame[:, beyond]
        is_in_view = (top < upper) & (lower < bottom)
        is_narrower = self.widths[beyond] < self.widths[index]
        return "tip" if np.sum(is_in_view & is_narrower) > len(beyond) / 2 else "frame"

    def grazes_frame(self, run: np.ndarray) -> bool:
        """Return whether a run ends because one of its edges leaves the side of the picture."""
        for index, way in ((run[0], -1), (run[-1], 1)):
            if not len(beyond := self._beyond(index, way)[:3]):
                continue
            leaves = self.touches[:, beyond].all(axis=1) & ~self._widens(index, beyond).any(axis=1)
            for y in self.edges[leaves, index]:
                pixel = self.axis.pixel(self.z[index], y)
                above, beside = np.minimum(pixel, np.array(self.shape) - 1 - pixel)
                slope = np.sin(self.axis.angle) if above < beside else np.cos(self.axis.angle)
                if abs(slope) < _GRAZING:
                    return True
        return False


def silhouette(shadows: np.ndarray, angle: float) -> Silhouette:
    """Return the specimen whose axis lies near an angle, or a FlawError."""
    axis = Axis(shadows.shape[0] / 2, shadows.shape[1] / 2, angle)
    for _ in range(3):
        sections = _Sections(shadows, axis)
        run, *others = _ranked(sections)
        axis = axis.through(sections.z[run], sections.edges[:, run].mean(axis=0))
        if abs(axis.angle - sections.axis.angle) < 0.01:
            break
    if any(_is_rival(sections, run, other) for other in others):
        raise FlawError(Flaw.TWO_SPECIMENS)
    if sections.grazes_frame(run):
        raise FlawError(Flaw.CUT_OFF)
    return Silhouette(sections.axis, sections.z[run], sections.edges[:, run], sections.ends(run))


def _ranked(sections: _Sections) -> list[np.ndarray]:
    """Return the runs: first that between grips, and then by length."""
    if runs := sections.runs():
        return sorted(runs, key=lambda run: (-sections.ends(run).count("grip"), -len(run)))
    is_one_sided = sections.touches.sum(axis=0) == 1
    raise FlawError(Flaw.CUT_OFF if is_one_sided.mean() > 0.3 else Flaw.NO_SPECIMEN)


def _is_rival(sections: _Sections, run: np.ndarray, other: np.ndarray) -> bool:
    """Return whether another run is a second specimen, and no part of the grips."""
    first, second = sorted((run, other), key=lambda each: each[0])
    if sections.ends(run) == ("grip", "grip"):
        return sections.ends(other) == ("grip", "grip")
    is_apart = sections.is_clear[first[-1] : second[0]].any()
    return bool(is_apart and sections.widths[other].sum() > RIVAL * sections.widths[run].sum())
