"""How far an edge depends on the way in which light became stored values."""

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.photographs.edges import Photograph, steps
from fesurf.lab.photographs.findings import Tracing
from fesurf.lab.photographs.pictures import Picture
from fesurf.lab.photographs.transfer_curves import LINEAR, SRGB, Transfer

_CLIPPED = 0.1  # of the length of the edges


def _across_edges(found: Tracing, offsets: Floats) -> Floats:
    """Return the row and the column of points along the edges' normals, by point and offset."""
    dz, dr = (
        np.gradient(ndimage.gaussian_filter1d(x, 2, mode="nearest")) for x in (found.z, found.r)
    )
    speeds = np.hypot(dz, dr).clip(1e-9)
    z = found.z[:, None] - np.outer(dr / speeds, offsets)
    r = found.r[:, None] + np.outer(dz / speeds, offsets)
    return np.hstack([found.axis.pixel(z, side * r) for side in (-1, 1)[: 1 + found.has_axis]])


def is_saturated(picture: Picture, found: Tracing) -> bool:
    """Return whether the light is cut off on the bright side of the edges."""
    pixels = _across_edges(found, (3 * found.blur + 2) * np.array([-1, 1])).round().astype(int)
    sizes = picture.samples.shape[:2]
    rows, columns = (each.clip(0, size - 1) for each, size in zip(pixels, sizes, strict=True))
    sides = picture.is_saturated(rows, columns).mean(axis=0)
    return bool((sides[int(found.polarity == 1)] if found.has_axis else sides.max()) > _CLIPPED)


def other_reading(picture: Picture, used: Transfer, found: Tracing) -> tuple[str, float]:
    """Return the usual curve that was not used, and the pixels by which it moves the edge out."""
    other, reach = SRGB if used.curve is None else LINEAR, int(4 * found.blur + 4)
    offsets = np.arange(-reach, reach + 1.0)
    places = []
    for transfer in (used, other):
        profiles = Photograph(picture.light(transfer), found.polarity, 1).at(
            *_across_edges(found, offsets)
        )
        rises = np.nansum(np.diff(profiles)[:, reach - 1 : reach + 1]) > 0
        places.append(steps(profiles[:, :: 1 if rises else -1], offsets, reach / 2).places)
    return other.name, float(np.median(places[1] - places[0]))
