"""The plots of `fesurf onset`: the dispersion curve and the stability map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fesurf.case.units import Unit
from fesurf.output import style
from fesurf.results.charts import DispersionChart, StabilityChart

_SIZE = 6.4, 4.6  # inches
_EXACT, _LONG_WAVE, _MAXWELL, *_ = style.COLOURS
_CROPPED = 3  # rows at the far edge of a map: a contour bends where its roots leave the grid


def dispersion_figure(chart: DispersionChart) -> Figure:
    """The parameter at which each wave turns unstable."""
    figure, (ax,) = style.panels(size=_SIZE)
    curves = (chart.exact, "exact", "-", _EXACT), (chart.reduced, "1d model", "--", _LONG_WAVE)
    for values, name, line, colour in curves:
        if np.isfinite(values).any():
            ax.plot(chart.wavenumbers, values, line, color=colour, label=name)
    if chart.fitting is not None:
        ax.plot(*chart.fitting, "o", ms=4, color=_EXACT, label="modes that fit")
    display = chart.display
    unit = Unit(f"1/{style.plain(display.length.text)}" if display.length.text else "")
    ax.set(xlabel=unit.label("wavenumber $k$"), ylabel=style.label(display.vary, display.parameter))
    ax.set_title("Where each wave turns unstable")
    return _finished(figure, ax, chart.onset)


def map_figure(chart: StabilityChart) -> Figure:
    """The boundaries of the stable uniform states."""
    figure, (ax,) = style.panels(size=_SIZE)
    grid = chart.stretches, chart.values
    if np.nanmin(chart.exact) < 0:
        ax.contourf(*grid, chart.exact, [-np.inf, 0], colors=[_EXACT], alpha=0.12)
    boundaries = (
        (chart.exact, "exact", "solid", _EXACT),
        (chart.long_wave, r"long wave, $\Phi'' = 0$", "dashed", _LONG_WAVE),
    )
    for margin, name, line, colour in boundaries:
        if np.nanmin(margin) < 0 < np.nanmax(margin):
            ax.contour(*grid, margin, [0], colors=[colour], linestyles=[line])
            ax.plot([], [], color=colour, linestyle=line, label=name)
    if len(chart.binodal):
        ax.plot(*chart.binodal.T, ":", color=_MAXWELL, lw=2, label="binodal (Maxwell)")
    ax.set(xlabel=r"stretch $\lambda$", ylabel=style.label(chart.key, chart.unit))
    ax.set(xlim=chart.stretches[[0, -1]], ylim=sorted(chart.values[[0, -1 - _CROPPED]]))
    ax.set_title("Uniform states; the shaded ones are unstable")
    return _finished(figure, ax, chart.onset)


def _finished(figure: Figure, ax: Axes, onset: tuple[float, float] | None) -> Figure:
    """A figure with its onset marked, and its legend below it."""
    if onset is not None:
        ax.plot(*onset, "ks", mfc="none", ms=9, label="onset")
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure
