"""Outlines drawn over their photographs."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.lab.outlines import Outline
from fesurf.output import style, symbols
from fesurf.results.calibration import OutlineFit

EDGE, AXIS = "#FF7F2A", style.COLOURS[5]  # both show on black and on white
_WIDTH = 8.0  # inches
_GAP = 2.5  # pixels between two points, where dust or a corner was left out
_SLENDER = 4.0  # the length of an outline, over its width


def draw_photograph(ax: Axes, outline: Outline, unit: Unit) -> None:
    """Draw the photograph, turned and scaled to the coordinates of its outline."""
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
    (left, right), (bottom, top) = view(outline, unit)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_aspect("equal" if is_compact(outline) else "auto")


def is_compact(outline: Outline) -> bool:
    """Return whether an outline is drawn to one scale, or else with its width magnified."""
    if outline.tracing and outline.tracing.shape in ("fibre", "tube"):
        return False
    return bool(np.ptp(outline.z) < _SLENDER * len(_sides(outline)) * np.ptp(outline.r))


def _sides(outline: Outline) -> tuple[int, ...]:
    """Return the signs of r that are drawn. A photograph with an axis shows both."""
    return (1, -1) if outline.tracing and outline.tracing.has_axis else (1,)


def view(outline: Outline, unit: Unit) -> Floats:
    """Return the range of each coordinate to show of a photograph."""
    z, r = outline.z / unit.size, outline.r / unit.size
    r = np.outer(_sides(outline), r)
    z = np.append(z, [0.0] * bool(outline.tracing and outline.tracing.grips))
    width = np.ptp(r) / 2
    along = min(0.04 * np.ptp(z) + 0.15 * width, width)
    across = max(0.35 * width, 0.05 * np.ptp(z) - width)
    return np.array([[z.min() - along, z.max() + along], [r.min() - across, r.max() + across]])


def _broken(outline: Outline, values: Floats, unit: Unit) -> Floats:
    """Return a value for each point of a photograph, with a gap where points are left out."""
    steps = np.linalg.norm(np.diff(outline.points, axis=0), axis=1)
    return np.insert(
        values / unit.size, np.flatnonzero(steps > _GAP * outline.pixel_size) + 1, np.nan
    )


def _draw_edge(
    ax: Axes, outline: Outline, z: Floats, r: Floats, unit: Unit, colour: str = EDGE
) -> None:
    for side in _sides(outline):
        ax.plot(_broken(outline, z, unit), side * _broken(outline, r, unit), color=colour, lw=0.9)


def _draw_found(ax: Axes, outline: Outline, unit: Unit) -> None:
    found = outline.tracing
    assert found is not None
    draw_photograph(ax, outline, unit)
    _draw_edge(ax, outline, outline.z, outline.r, unit)
    if found.bore is not None:
        bore = outline.pixel_size * found.bore[:: found.direction]
        _draw_edge(ax, outline, outline.z, bore, unit, style.COLOURS[2])
    if found.has_axis:
        ax.axhline(0, color=AXIS, lw=0.8, ls="-.")
    for grip in found.grips:
        ax.axvline(abs(grip - found.origin) * outline.pixel_size / unit.size, color=AXIS, lw=0.8)
    ax.set_xlabel(symbols.quantity("", "z" if found.has_axis else "x", unit))
    ax.set_ylabel(symbols.quantity("", "r" if found.has_axis else "y", unit))
    ax.set_title(symbols.plain(outline.name), fontsize="medium")


def found_figure(outline: Outline, unit: Unit) -> Figure:
    """Return the edges, the axis and the grips over the photograph, and a fibre's radius below."""
    found, (length, width) = outline.tracing, np.ptp(view(outline, unit), axis=1)
    assert found is not None
    if found.shape not in ("fibre", "tube"):
        figure, (ax,) = style.panels(size=(_WIDTH, float(np.clip(_WIDTH * width / length, 3, 7))))
        _draw_found(ax, outline, unit)
        return figure
    height = min(5.0, 0.9 * _WIDTH * width / length)
    figure = Figure(figsize=(_WIDTH, whole := height + 2.6))  # a layout engine would draw it twice
    margins = {"left": 0.11, "right": 0.98, "bottom": 0.55 / whole, "top": 1 - 0.3 / whole}
    above, below = figure.subplots(
        2, sharex=True, height_ratios=[height, 1.7], gridspec_kw=margins | {"hspace": 0.08}
    )
    _draw_found(above, outline, unit)
    above.label_outer()
    z, r = (_broken(outline, each, unit) for each in (outline.z, outline.r))
    below.plot(z, r, color=style.COLOURS[0], lw=1)
    below.set(xlabel=symbols.quantity("", "z", unit), ylabel=symbols.quantity("radius", "r", unit))
    return figure


def series_figure(outlines: Sequence[Outline], unit: Unit) -> Figure:
    """Return the edges over some frames of a series."""
    columns = min(3, len(outlines))
    figure, axes = style.panels(columns, math.ceil(len(outlines) / columns), (4.2, 3.0))
    for ax, outline in zip(axes, outlines, strict=False):
        _draw_found(ax, outline, unit)
    for ax in axes[len(outlines) :]:
        ax.set_visible(False)
    return figure


def draw_fit(above: Axes, below: Axes, outline: Outline, fit: OutlineFit, unit: Unit) -> None:
    """Draw a fitted outline over its photograph or its points, and the residual below."""
    z, r, residuals = (each / unit.size for each in (outline.z, outline.r, fit.residuals))
    feet = np.column_stack([outline.z, fit.fitted]) if fit.feet is None else fit.feet
    names = "zr" if fit.is_meridian else ["xyz"[axis] for axis in outline.axes]
    if outline.third is not None:  # a scan is seen along its thinnest side
        seen = np.sort(np.ptp(outline.points, axis=0).argsort()[1:])
        (z, r), names = outline.points[:, seen].T / unit.size, [names[axis] for axis in seen]
        most = np.abs(residuals).max()
        dots = above.scatter(z, r, 6, residuals, cmap="RdBu_r", vmin=-most, vmax=most)
        above.figure.colorbar(dots, label=symbols.quantity("residual", "", unit))
    elif outline.tracing is None:
        above.plot(z, r, ".", ms=3, color=style.COLOURS[0], label="measured")
        above.plot(*feet.T / unit.size, ".", ms=1.2, color=EDGE, label="fitted")
        above.set_aspect("equal" if is_compact(outline) else "auto")
        style.legend(above, markerscale=3)
    else:
        draw_photograph(above, outline, unit)
        _draw_edge(above, outline, feet[:, 0], feet[:, 1], unit)
    above.set_ylabel(symbols.quantity("", names[1], unit))
    below.axhline(0, color="k", lw=0.6)
    along, label = z, symbols.quantity("", names[0], unit)
    if is_compact(outline) and outline.third is None:  # a face would be one column of points
        above.set_xlabel(label)
        along, label = np.arange(1.0, len(z) + 1), "point of the outline"
    below.plot(along, residuals, ".", ms=2, color=style.COLOURS[0])
    below.set(xlabel=label, ylabel=symbols.quantity("residual", "", unit))
