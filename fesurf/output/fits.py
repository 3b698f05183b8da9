"""The plots of a calibration."""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from fesurf.arrays import Floats
from fesurf.numerics import curves
from fesurf.output import overlays, style, symbols
from fesurf.results.calibration import CalibrationResult

_MANY = 200  # points, which are then drawn small


def figures(result: CalibrationResult) -> dict[str, Callable[[], Figure]]:
    """Return, by name, those that a result has. The `fit` shows the outlines, if there are any."""
    found = {"profiles": _profiles_figure}
    if result.predicted:
        found |= {"measurements" if result.outlines else "fit": _measurements_figure}
        found |= {"residuals": _residuals_figure}
    if result.outlines:
        found |= {"fit": _outlines_figure}
    return {name: partial(draw, result) for name, draw in found.items()}


def _outlines_figure(result: CalibrationResult) -> Figure:
    """Return the computed outline over each photograph or measured one, with the residual below."""
    table, unit = result.specimens, result.units["geometry.radius"]
    is_compact = all(map(overlays.is_compact, table.outlines.values()))
    columns = math.ceil(math.sqrt(len(result.outlines) / (1 if is_compact else 4)))
    rows = math.ceil(len(result.outlines) / columns)
    width, height = (5, 4.6) if is_compact else (7.5, 3.1)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    cells = figure.add_gridspec(rows, columns)
    for number, fit in enumerate(result.outlines):
        pair = cells[number].subgridspec(2, 1, height_ratios=[2 + is_compact, 1], hspace=0)
        above = figure.add_subplot(pair[0])
        is_apart = overlays.is_compact(table.outlines[fit.index])
        below = figure.add_subplot(pair[1], sharex=None if is_apart else above)
        above.tick_params(labelbottom=is_apart)
        keys = [
            symbols.equation(key, table.columns[key][fit.index], table.units[key], 4)
            for key in table.keys
        ]
        above.set_title(
            ", ".join([symbols.plain(table.names[fit.index]), *keys]), fontsize="medium"
        )
        overlays.draw_fit(above, below, table.outlines[fit.index], fit, unit)
    return figure


def _abscissa(result: CalibrationResult) -> tuple[Floats, str]:
    """Return the key in which the specimens differ most, and its label."""
    table = result.specimens
    counts = {key: len(np.unique(table.columns[key])) for key in table.keys}
    if max(counts.values(), default=1) == 1:
        return np.array(table.rows, dtype=float), "row of the table"
    key = max(counts, key=lambda key: counts[key])
    return table.columns[key] / table.units[key].size, symbols.label(key, table.units[key])


def _words(name: str) -> str:
    """Return the name of a measure for a label. A body's has the names that its user gave."""
    return symbols.plain(name) if "." in name else name.replace("_", " ")


def _dot(count: int) -> float:
    return 1.5 if count > _MANY else 6.0


def _measurements_figure(result: CalibrationResult) -> Figure:
    """Return a figure with each measurement beside its prediction."""
    figure, axes = style.panels(len(result.predicted), size=(4.2, 3.5))
    x, label = _abscissa(result)
    single = sorted({*range(len(x))}.difference(*result.specimens.curves))
    for ax, (name, predicted) in zip(axes, result.predicted.items(), strict=True):
        unit = result.specimens.units[name]
        data, noise = (
            v / unit.size for v in (result.specimens.columns[name], result.deviations[name])
        )
        fitted, (blue, orange) = predicted / unit.size, style.COLOURS[:2]
        for rows in result.specimens.curves:
            ax.plot(x[rows], data[rows], ".", ms=_dot(len(rows)), color=blue, rasterized=True)
            ax.plot(x[rows], fitted[rows], color=orange, lw=1.2, zorder=3)
        ax.errorbar(
            x[single], data[single], noise[single], fmt="o", ms=4, color=blue, label="measured"
        )
        ax.plot(x[single], fitted[single], "x" if single else "-", color=orange, label="fitted")
        ax.set(xlabel=label, ylabel=symbols.quantity(_words(name), "", unit))
    style.legend(axes[0])
    return figure


def _residuals_figure(result: CalibrationResult) -> Figure:
    """Return the misfits over the noise: 95 % should lie in the band."""
    figure, (ax,) = style.panels(size=(6, 3.8))
    x, label = _abscissa(result)
    ax.axhspan(-1.96, 1.96, color="0.93")
    ax.axhline(0, color="k", lw=0.6)
    for (name, predicted), colour, marker in zip(
        result.predicted.items(), cycle(style.COLOURS), cycle("os^Dv<>P*"), strict=False
    ):
        misfit = (result.specimens.columns[name] - predicted) / result.deviations[name]
        ax.plot(
            x,
            misfit,
            marker,
            ms=_dot(len(x)),
            color=colour,
            label=_words(name),
            rasterized=len(x) > _MANY,
        )
    ax.set(xlabel=label, ylabel="(measured − fitted) / noise")
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)  # clear of the data
    return figure


def _profiles_figure(result: CalibrationResult) -> Figure:
    """Return the profile likelihood of each parameter, with its confidence interval."""
    figure, axes = style.panels(len(result.parameters), size=(4, 3.3))
    for ax, (key, estimate) in zip(axes, result.parameters.items(), strict=True):
        unit, (values, rise) = result.units[key], np.array(estimate.profile).T
        ax.axvspan(estimate.low / unit.size, estimate.high / unit.size, color="0.93")
        ax.axhline(1, color=style.COLOURS[1], ls="--", lw=1)
        ax.plot(*curves.smooth_line(values / unit.size, rise), color=style.COLOURS[0])
        ax.plot(values / unit.size, rise, "o", ms=3, color=style.COLOURS[0])
        ax.set(
            xlabel=symbols.label(key, unit),
            ylim=(-0.05, 1.5),
            title="" if estimate.identifiable else "not determined",
        )
    axes[0].set_ylabel("rise of χ², over that at 95 % confidence")
    return figure
