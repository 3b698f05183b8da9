"""Outlines drawn over their photographs."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from PIL import Image

from fesurf.case.units import Unit
from fesurf.lab.outlines import Outline
from fesurf.output import style, symbols
from fesurf.results.calibration import OutlineFit

TITLE = "An outline by fesurf"  # in the file, to tell it from a photograph
EDGE, AXIS = "#FF7F2A", style.COLOURS[5]  # both show on black and on white
_WIDTH = 8.0  # inches


def is_overlay(path: Path) -> bool:
    """Return whether a file is the picture that `found_figure` made."""
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return bool(image.info.get("Title") == TITLE)
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def draw_photograph(ax: Axes, outline: Outline, unit: Unit) -> None:
    """Draw the photograph, turned and scaled to the z and r of its outline."""
    found = outline.tracing
    assert found is not None
    rows, columns = (found.reduction * size - 0.5 for size in found.preview.shape)
    size = outline.pixel_size / unit.size
    upright = Affine2D().translate(-found.axis.column, -found.axis.row).rotate(-found.axis.angle)
    upright.translate(-found.origin, 0).scale(found.direction * size, -size)
    ax.imshow(
        found.preview,
        cmap="gray",
        extent=(-0.5, columns, rows, -0.5),
        transform=upright + ax.transData,
        aspect="auto",
    )


def view(outline: Outline, unit: Unit) -> tuple[float, float, float]:
    """Return the least and the largest z to show of an outline, and the largest r."""
    z, r = outline.z / unit.size, outline.r.max() / unit.size
    margin = min(0.04 * np.ptp(z) + 0.15 * r, r)
    return z[0] - margin, z[-1] + margin, max(1.35 * r, 0.05 * np.ptp(z))


def found_figure(outline: Outline, unit: Unit) -> Figure:
    """Return the edges, the axis and the grips over the photograph, and the radius below it."""
    found = outline.tracing
    assert found is not None
    left, right, top = view(outline, unit)
    height = min(5.0, 0.9 * _WIDTH * 2 * top / (right - left))
    figure = Figure(figsize=(_WIDTH, whole := height + 2.6))  # a layout engine would draw it twice
    margins = {"left": 0.11, "right": 0.98, "bottom": 0.55 / whole, "top": 1 - 0.3 / whole}
    above, below = figure.subplots(
        2, sharex=True, height_ratios=[height, 1.7], gridspec_kw=margins | {"hspace": 0.08}
    )
    draw_photograph(above, outline, unit)
    gaps = np.flatnonzero(np.diff(outline.z) > 1.5 * outline.pixel_size) + 1  # left by dust
    z, r = (np.insert(each / unit.size, gaps, np.nan) for each in (outline.z, outline.r))
    above.plot(z, r, z, -r, color=EDGE, lw=0.8)
    above.axhline(0, color=AXIS, lw=0.8, ls="-.")
    for grip in found.grips:
        at = abs(grip - found.origin) * outline.pixel_size / unit.size
        above.axvline(at, color=AXIS, lw=0.8)
    below.plot(z, r, color=style.COLOURS[0], lw=1)
    above.set(xlim=(left, right), ylim=(-top, top), ylabel=symbols.quantity("", "r", unit))
    above.set_title(symbols.plain(outline.path.name), fontsize="medium")
    below.set(xlabel=symbols.quantity("", "z", unit), ylabel=symbols.quantity("radius", "r", unit))
    return figure


def draw_fit(above: Axes, below: Axes, outline: Outline, fit: OutlineFit, unit: Unit) -> None:
    """Draw a fitted outline over its photograph or its points, and the residual below."""
    z, r, fitted = (each / unit.size for each in (outline.z, outline.r, fit.fitted))
    left, right, top = view(outline, unit)
    if outline.tracing is None:
        above.plot(z, r, ".", ms=3, color=style.COLOURS[0], label="measured")
        above.plot(z, fitted, color=EDGE, lw=1.2, label="fitted")
        style.legend(above)
    else:
        draw_photograph(above, outline, unit)
        above.plot(z, fitted, z, -fitted, color=EDGE, lw=1)
        above.set_ylim(-top, top)
    above.set(xlim=(left, right), ylabel=symbols.quantity("", "r", unit))
    below.axhline(0, color="k", lw=0.6)
    below.plot(z, r - fitted, ".", ms=2, color=style.COLOURS[0])
    below.set(xlabel=symbols.quantity("", "z", unit), ylabel=symbols.quantity("residual", "", unit))
