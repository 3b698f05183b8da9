"""The edges of a specimen and the faces of its grips, to a small part of a pixel.

An edge lies where the brightness changes fastest. That place is not moved by a blur that is
symmetric, nor by light that varies slowly.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.photographs.axes import Axis
from fesurf.lab.photographs.pictures import Brightness
from fesurf.lab.photographs.silhouettes import Flaw, FlawError, Silhouette

OUTWARDS = (-1, 1)  # along y, for each side
_LEAST_WINDOW = 1.2  # the deviation of the weights that centre an edge; less would feel the pixels
_FAINT = 0.3  # of the usual steepness of the edge
_LIKE_BACKDROP = 0.9  # of the contrast: a gap between two specimens is as bright as that
_LIKE_BORDER = 0.75  # of the contrast, for a dark specimen in a lit field that is taken for one
_FLAT_TOP = 4.0  # the width of a gap over that of its flanks; a lens's core has about 1.5


@dataclass(frozen=True)
class Steps:
    """Where the brightness steps up on each of some lines, and how steeply."""

    places: Floats
    steepness: Floats
    blur: float  # the standard deviation of the typical step

    @property
    def is_clear(self) -> np.ndarray:
        """On which lines there is a step at all."""
        return np.asarray(self.steepness > _FAINT * np.median(self.steepness))


def steps(profiles: Floats, offsets: Floats, reach: float) -> Steps:
    """Return the step in each row of `profiles`, within `reach` of the offset 0."""
    rises, places = np.nan_to_num(np.diff(profiles)), (offsets[1:] + offsets[:-1]) / 2
    smooth = ndimage.gaussian_filter1d(rises, 1.0) * (np.abs(places) <= reach)
    found, window = places[smooth.argmax(axis=1)], _LEAST_WINDOW
    for _ in range(3):
        blur = _blur(rises, places, found)
        window = max(blur, _LEAST_WINDOW)
        for _ in range(3):
            apart = places - found[:, None]
            weighted = rises * np.exp(-((apart / window) ** 2) / 2)
            total = weighted.sum(axis=1).clip(1e-30)
            # The weights pull the centroid towards their own centre; the gain undoes that.
            gain = 1 + min(blur / window, 0.9) ** 2
            found = found + (gain * (weighted * apart).sum(axis=1) / total).clip(-window, window)
    return Steps(found, total / window, blur)


def unblurred(z: Floats, r: Floats, blur: float) -> Floats:
    """Return a curved edge, moved back to where it was before a blur σ.

    The blur moves the mean of a step by σ²r″/2. Where the edge slopes, it also skews the step,
    whose peak then lies to the other side.
    """
    reach = max(4 * blur, 0.15 * float(np.median(r)))
    knots, shifts = np.linspace(z[0], z[-1], int(np.ptp(z) / reach) + 2), []
    for knot in knots:
        weights = np.exp(-(((z - knot) / reach) ** 2) / 4) + 1e-6
        half_bend, slope, _ = np.polyfit(z - knot, r, 2, w=weights)
        skew = 3 * slope**2 / (2 + slope**2)
        shifts.append(blur**2 * half_bend * (1 - skew))
    return np.asarray(r - np.interp(z, knots, shifts))


def _blur(rises: Floats, places: Floats, centres: Floats) -> float:
    """Return the blur, from the width at half height of the mean rise."""
    around = np.arange(places[0], places[-1], 0.25)
    lines = slice(None, None, 1 + len(rises) // 100)
    pairs = zip(rises[lines], centres[lines], strict=True)
    mean = np.mean([np.interp(centre + around, places, rise) for rise, centre in pairs], axis=0)
    return float(max(0.25 * np.sum(mean > mean.max() / 2) / 2.355, 0.4))


@dataclass(frozen=True)
class Photograph:
    """A picture whose specimen is dark if `polarity` is 1, and light if it is −1.

    `slack` is how far a silhouette may be off.
    """

    brightness: Brightness
    polarity: int
    slack: float

    def at(self, rows: Floats, columns: Floats) -> Floats:
        """Return the brightness at some points, as if the specimen were dark; NaN outside."""
        return self.seen(Axis(0.0, 0.0, 0.0), columns, rows)

    def seen(self, axis: Axis, z: Floats, y: Floats) -> Floats:
        """Return the same at places along an axis."""
        return self.polarity * axis.sampled(self.brightness, z, y)

    def _offsets(self, radius: float) -> Floats:
        reach = int(2 * self.slack + np.clip(0.4 * radius, 6, 40))
        return np.arange(-reach, reach + 1.0)

    def sharpened(self, rough: Silhouette) -> tuple[Silhouette, list[float]]:
        """Return a silhouette with exact edges where it has any, and their rising blurs."""
        offsets, sides = self._offsets(rough.radius), []
        for edge, outwards in zip(rough.edges, OUTWARDS, strict=True):
            profiles = self.seen(rough.axis, rough.z[:, None], edge[:, None] + outwards * offsets)
            found = steps(profiles, offsets, offsets[-1] / 2)
            sides.append(replace(found, places=edge + outwards * found.places))
        kept = sides[0].is_clear & sides[1].is_clear
        if kept.sum() < len(kept) / 2:
            raise FlawError(Flaw.NO_SPECIMEN)
        edges = np.array([side.places[kept] for side in sides])
        return replace(rough, z=rough.z[kept], edges=edges), sorted(side.blur for side in sides)

    def has_gap(self, specimen: Silhouette, blur: float) -> bool:
        """Return whether backdrop shows inside it. A lens is as bright, but has soft flanks."""
        votes = []
        for index in np.linspace(0, len(specimen.z) - 1, 41).astype(int):
            (upper, lower), margin = specimen.edges[:, index], int(3 * blur + 2)
            y = np.arange(upper - margin, lower + margin)
            profile = ndimage.gaussian_filter1d(self.seen(specimen.axis, specimen.z[index], y), 1)
            profile = profile[np.isfinite(profile)]
            if len(inside := profile[2 * margin : -2 * margin]) > 2:
                darkest, backdrop = profile.min(), min(profile[0], profile[-1])
                height = inside.max() - darkest
                is_bright = height > _LIKE_BACKDROP * (backdrop - darkest)
                inner, outer = (np.abs(np.diff(each)).max() for each in (inside, profile))
                is_flat = inner * np.sum(inside > darkest + height / 2) > _FLAT_TOP * height
                is_plateau = is_flat and height > _LIKE_BORDER * (backdrop - darkest)
                votes.append((is_bright and inner > 0.7 * outer) or is_plateau)
        return bool(votes and np.mean(votes) > 0.3)

    def face(self, specimen: Silhouette, end: int, blur: float) -> float | None:
        """Return the z of the grip at the first (0) or the last (−1) end, if it is seen."""
        inwards, z = 1 if end == 0 else -1, specimen.z[end]
        rim = np.diff(specimen.edges[:, end])[0] / 2
        heights = 1.1 * rim + 4 * blur + np.arange(max(6.0, 0.25 * rim))
        y, offsets = np.concatenate([-heights, heights]), self._offsets(2 * rim)
        profiles = self.seen(specimen.axis, z + inwards * offsets, y[:, None])
        profiles = profiles[np.isfinite(profiles).sum(axis=1) > len(offsets) / 2]
        if len(profiles) < 4:
            return None
        found = steps(profiles, offsets, offsets[-1])
        low, middle, high = np.quantile(found.places, [0.25, 0.5, 0.75])
        return float(z + inwards * middle) if high - low < 3 * blur + self.slack else None
