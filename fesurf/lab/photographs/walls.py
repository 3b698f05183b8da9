"""A translucent tube, which has dark walls and a bright interior, as against two fibres."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.photographs.edges import OUTWARDS, Photograph, steps
from fesurf.lab.photographs.silhouettes import Silhouette

THICKEST = 0.42  # of the radius: thicker walls are two fibres, unless the user says otherwise
_LIT = 0.4  # of the walls' contrast: the least brightness of the interior
_UNLIKE = 1.8  # the most by which the widths of two walls differ, as a factor
_SOFT = 2.5  # times the outer blur: a softer inner edge is the shade of a lens, and no bore
_RESOLVED = 4.0  # blurs, as they seem: the edges of a thinner wall merge
_OWN_AXIS = 3.0  # a band whose width varies so many times as much as its middle is a fibre
_OWN_CORE = 0.35  # of its contrast: so is one that is this bright in its middle
_DEPTHS = np.linspace(0, 1, 201)  # from the edge to the axis


@dataclass(frozen=True)
class Walls:
    """The walls of a silhouette.

    Attributes:
        share: Their typical width, over the radius.
        bore: The radius of the bore at each z; NaN where it does not show.
        are_fibres: Whether they look like two specimens instead.
        are_blurred: Whether they are too thin for their edges to be told apart.
    """

    share: float
    bore: Floats
    are_fibres: bool
    are_blurred: bool


def walls_of(photograph: Photograph, specimen: Silhouette, blur: float) -> Walls | None:
    """Return the dark band inside each edge, if all between the two is bright."""
    middles, bands = specimen.edges.mean(axis=0), []
    for edge, outwards in zip(specimen.edges, OUTWARDS, strict=True):
        y = edge[:, None] + np.outer(middles - edge, _DEPTHS)
        inside = np.nan_to_num(photograph.seen(specimen.axis, specimen.z[:, None], y))
        beside = photograph.seen(specimen.axis, specimen.z, edge + outwards * (3 * blur + 2))
        backdrop = np.median(beside[np.isfinite(beside)]) if np.isfinite(beside).any() else np.nan
        if (band := _band(inside, float(backdrop))) is None:
            return None
        bands.append(band)
    shares = np.array([share for share, _ in bands])
    inner, sharp = specimen.edges + shares * (middles - specimen.edges), []
    widths = np.abs(inner - specimen.edges)
    offsets = np.arange(-(reach := int(3 * blur + 4)), reach + 1.0)
    for rough, outwards in zip(inner, OUTWARDS, strict=True):
        y = rough[:, None] - outwards * offsets
        found = steps(photograph.seen(specimen.axis, specimen.z[:, None], y), offsets, reach / 2)
        shows = found.is_clear & (found.blur < _SOFT * max(blur, 1.0))
        sharp.append(np.where(shows, rough - outwards * found.places, np.nan))
    thinner, thicker = np.sort(np.median(widths, axis=1))
    are_blurred = bool(thinner < _RESOLVED * blur)
    are_fibres = thicker > _UNLIKE * thinner + 2 * blur or all(has_core for _, has_core in bands)
    are_fibres |= all(map(_has_own_axis, [specimen.z] * 2, widths, (inner + specimen.edges) / 2))
    bore = (sharp[1] - sharp[0]) / 2 + (np.nan if are_blurred else 0.0)
    return Walls(float(np.median(shares)), bore, bool(are_fibres), are_blurred)


def _band(inside: Floats, backdrop: float) -> tuple[Floats, bool] | None:
    """Return the depth of a band on each line, and whether it has a bright core of its own."""
    mean = np.median(inside, axis=0)
    darkest, interior = mean.min(), float(np.median(mean[-len(mean) // 10 :]))
    if not interior - darkest > _LIT * (backdrop - darkest) > 0:
        return None
    level = (interior + darkest) / 2
    depth = np.flatnonzero(mean < level)[-1]
    is_dark = ndimage.uniform_filter1d(inside, 9, axis=0)[:, : int(1.6 * depth) + 8] < level
    last = np.where(is_dark.any(axis=1), is_dark.shape[1] - 1 - is_dark[:, ::-1].argmax(1), depth)
    core = mean[depth // 3 : 2 * depth // 3 + 1].max()
    has_core = core - max(mean[: depth // 3 + 1].min(), darkest) > _OWN_CORE * (backdrop - darkest)
    return _DEPTHS[ndimage.median_filter(last, 15, mode="nearest")], bool(has_core)


def _has_own_axis(z: Floats, widths: Floats, middles: Floats) -> bool:
    strays = middles - np.polyval(np.polyfit(z, middles, 1), z)
    return bool(widths.std() > _OWN_AXIS * strays.std() + 0.5)
