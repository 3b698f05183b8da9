"""Images of revolved bodies: by PyVista in another process, or as shaded side views without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps

from fesurf.arrays import Floats, Integers
from fesurf.output.renderer import rendered
from fesurf.output.revolution import MeridianSection, skin

_GREY = 0.7
_SLENDERNESS = 16  # a body longer than this, over its thickness, has its radii magnified


@dataclass(frozen=True)
class Images:
    """Images to one scale, with what their colours and their radii mean."""

    frames: list[np.ndarray]
    limits: Floats
    magnification: float


def images(
    sections: Sequence[MeridianSection], cutaway: bool, magnify: float | None, flat: bool
) -> Images:
    """Render some sections. `flat` side views need neither VTK nor a graphics library."""
    shown = np.concatenate(
        [p for s in sections for p in (*s.outline, *s.plates, *([s.points] if cutaway else []))]
    )
    seen = shown if cutaway else np.concatenate([s.outline[0] for s in sections])
    limits = np.array([np.nanmin(seen[:, 2]), np.nanmax(seen[:, 2])])
    if np.ptp(limits) <= 1e-6 * np.abs(limits).max():  # or rounding would look like a pattern
        limits += np.array([-0.05, 0.05]) * (np.abs(limits).max() or 1)
    length, radius = shown[:, :2].max(axis=0)
    magnify = magnify or max(1, round(length / radius / _SLENDERNESS))
    extent = np.array([1.0, radius * magnify / length])
    factors = np.array([1 / length, magnify / length, 1.0])
    if flat:
        return Images(
            [_side_view(s, factors, extent[1], limits) for s in sections],
            limits,
            magnify,
        )
    skins = (skin(section, cutaway) for section in sections)
    scaled = ((points * factors[[0, 1, 1, 2]], faces) for points, faces in skins)
    return Images(rendered(scaled, limits=limits, extent=extent), limits, magnify)


def image_of(points: Floats, faces: Integers, eye: Sequence[float], colours: str) -> np.ndarray:
    """Render one closed surface, whose points are rows of x, y, z and a value from −1 to 1."""
    length, radius = np.abs(points[:, 0]).max(), np.hypot(points[:, 1], points[:, 2]).max()
    extent = np.array([1.0, radius / length])
    body = points / [length, length, length, 1], faces
    (image,) = rendered([body], limits=[-1, 1], extent=extent, eye=eye, colours=colours)
    return image


def _side_view(
    section: MeridianSection, factors: Floats, radius: float, limits: Floats
) -> np.ndarray:
    """Return the lit surface of a body of revolution, seen from the side."""
    x = np.linspace(-1.02, 1.02, 2400)
    y = np.arange(-1.1 * radius, 1.1 * radius, x[1] - x[0])[:, None]
    outline = section.outline[0] * factors
    z = np.maximum.accumulate(outline[:, 0])
    r, value = (np.interp(np.abs(x) if section.is_half else x, z, part) for part in outline.T[1:])
    r = r.clip(1e-9)  # at a pole
    inside, slope = (np.abs(y) < r) & (np.abs(x) <= z[-1]), np.gradient(r, x)
    up = np.clip(y / r, -1, 1)
    light = (0.25 * slope - 0.45 * up + 0.85 * np.sqrt(1 - up**2)) / np.hypot(1, slope)
    colour = colormaps["viridis"]((value - limits[0]) / np.ptp(limits))[:, :3]
    lit = (
        colour * (0.35 + 0.65 * light.clip(0, 1))[..., None]
        + 0.25 * (light.clip(0, 1) ** 30)[..., None]
    )
    image = np.where(inside[..., None], lit.clip(0, 1), 1.0)
    for along, up, _ in (plate.T * factors[:, None] for plate in section.plates):
        image[(np.abs(y) < up.max()) & (along.min() < x) & (x < along.max())] = _GREY
    return np.asarray(255 * image, dtype=np.uint8)
