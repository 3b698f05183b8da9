"""The pictures of a sweep over two keys. Each member shades the cell around its point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from fesurf.arrays import Floats
from fesurf.output import style, symbols
from fesurf.output.sweep_axes import FAILED, STABLE, SweptKey, changing_columns, column, failures
from fesurf.results.sweep import SweepResult

_TINT = 0.55
_KINDS = {
    STABLE: "#DDDDDD",
    "neck": style.COLOURS[0],
    "bulge": style.COLOURS[5],
    "beads": style.COLOURS[2],
    "fold": style.COLOURS[1],
    "bifurcation": style.COLOURS[0],
    "lopsided": style.COLOURS[2],
} | {kind: style.KINDS[kind] for kind in ("buckling", "out-of-round", "wrinkles")}
_NUMBERED = 400  # in more cells than this, numbers could not be read
_PANEL = 5.4, 4.6  # inches


def figure(result: SweepResult, x: SweptKey, y: SweptKey) -> Figure:
    """Return the kind of the first instability, its parameter, and any growth rate."""
    units, rate = result.units, result.units.time.reciprocal
    parameter = symbols.label(units.vary, units.of(units.vary, result.unit))
    shades = {
        f"first instability: {parameter}": column(result, "first", result.unit),
        symbols.quantity("growth rate at the stop", "s", rate): column(result, "growth_rate", rate),
    }
    shades = {label: values for label, values in shades.items() if np.isfinite(values).any()}
    drawn, axes = style.panels(1 + len(shades), size=_PANEL)
    _kinds(axes[0], result, x, y)
    for ax, (label, values) in zip(axes[1:], shades.items(), strict=True):
        _shade(ax, x, y, values, label)
    return _finished(drawn, axes, result, x, y)


def last_rows(result: SweepResult, x: SweptKey, y: SweptKey) -> Figure:
    """Return the two columns of a body that change the most."""
    units = changing_columns(result)
    drawn, axes = style.panels(max(1, len(units)), size=_PANEL)
    for ax, (name, unit) in zip(axes, units.items(), strict=False):
        _shade(ax, x, y, column(result, name, unit), symbols.label(name, unit))
    return _finished(drawn, axes, result, x, y)


def _on_grid(x: SweptKey, y: SweptKey, values: Floats) -> Floats:
    """Return the members' values by row and column of the grid."""
    grid = np.full((len(y.grid), len(x.grid), *values.shape[1:]), np.nan)
    grid[np.searchsorted(y.grid, y.places), np.searchsorted(x.grid, x.places)] = values
    return grid


def _kinds(ax: Axes, result: SweepResult, x: SweptKey, y: SweptKey) -> None:
    """Shade by kind. A run that failed before any instability is not known to be stable."""
    rows = [member.row() for member in result.members]
    kinds = [row["kind"] or (STABLE if row["status"] == "completed" else None) for row in rows]
    colours = {kind: to_rgba(_KINDS.get(kind, "k"), _TINT) for kind in kinds if kind}
    shades = np.array([colours.get(kind, to_rgba("none")) for kind in kinds])
    ax.pcolormesh(x.edges, y.edges, _on_grid(x, y, shades))
    for kind, colour in colours.items():
        ax.fill([], [], color=colour, lw=0, label=kind)
    counts = {"beads": "mode", "out-of-round": "azimuthal"}
    for row, *place in zip(rows, x.places, y.places, strict=True):
        if len(rows) <= _NUMBERED and (count := row.get(counts.get(row["kind"], ""))):
            ax.text(place[0], place[1], str(count), ha="center", va="center", size=7)
    words = {"beads": "half waves", "out-of-round": "lobes"}
    numbered = " or ".join(words[kind] for kind in words if kind in colours)
    has_numbers = numbered and ax.texts
    ax.set_title(
        "First instability" + (f", with its number of {numbered}" if has_numbers else ""),
        size="medium",
    )


def _shade(ax: Axes, x: SweptKey, y: SweptKey, values: Floats, label: str) -> None:
    grid = np.ma.masked_invalid(_on_grid(x, y, values))
    ax.figure.colorbar(ax.pcolormesh(x.edges, y.edges, grid), ax=ax, label=label)
    if (
        not (x.ticks or y.ticks)
        and min(grid.shape) > 3
        and grid.max() - grid.min() > 1e-6 * abs(grid).max()
    ):
        ax.clabel(ax.contour(x.grid, y.grid, grid, 6, colors="w", linewidths=0.7), fontsize=7)


def _finished(
    drawn: Figure, axes: list[Axes], result: SweepResult, x: SweptKey, y: SweptKey
) -> Figure:
    """Mark the members that failed, name the keys, and put one legend below."""
    for ax in axes:
        if (failed := failures(result)).any():
            ax.plot(x.places[failed], y.places[failed], **FAILED)
        x.name_axis(ax, "x")
        y.name_axis(ax, "y")
        ax.set(xlim=x.edges[[0, -1]], ylim=y.edges[[0, -1]])
    if (entries := axes[0].get_legend_handles_labels())[0]:
        drawn.legend(*entries, loc="outside lower center", ncols=2 * len(axes), frameon=False)
    return drawn
