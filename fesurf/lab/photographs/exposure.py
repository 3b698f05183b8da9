"""How far an edge depends on the way in which light became stored values."""

import numpy as np

from fesurf.lab.photographs.edges import Photograph
from fesurf.lab.photographs.findings import Tracing
from fesurf.lab.photographs.pictures import Picture
from fesurf.lab.photographs.silhouettes import FlawError, Silhouette
from fesurf.lab.photographs.transfer_curves import LINEAR, SRGB, Transfer

_CLIPPED = 0.1  # of the length of the edges


def is_saturated(picture: Picture, found: Tracing) -> bool:
    """Return whether the light is cut off on the bright side of the edges."""
    heights = found.r + found.polarity * (3 * found.blur + 2)
    pixels = found.axis.pixel(found.z, np.array([-heights, heights])).round().astype(int)
    sizes = picture.samples.shape[:2]
    rows, columns = (each.clip(0, size - 1) for each, size in zip(pixels, sizes, strict=True))
    return bool(picture.is_saturated(rows, columns).mean() > _CLIPPED)


def other_reading(picture: Picture, used: Transfer, found: Tracing) -> tuple[str, float] | None:
    """Return the usual curve that was not used, and the pixels that it adds to the radius."""
    other = SRGB if used.curve is None else LINEAR
    rough = Silhouette(found.axis, found.z, np.array([-found.r, found.r]), ("frame", "frame"))
    photograph = Photograph(picture.light(other), found.polarity, found.reduction)
    try:
        sharp, _ = photograph.sharpened(rough)
    except FlawError:
        return None
    radii = np.diff(sharp.edges, axis=0)[0] / 2
    return other.name, float(np.median(radii - np.interp(sharp.z, found.z, found.r)))
