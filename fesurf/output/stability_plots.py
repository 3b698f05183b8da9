"""The plots of `fesurf onset`: the dispersion curve, the growth rates and the stability map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy.spatial import KDTree

from fesurf.case.units import Unit
from fesurf.output import style, symbols
from fesurf.results.charts import DispersionChart, GrowthChart, StabilityChart

type Pair = tuple[float, float]

_SIZE = 6.4, 4.6  # inches
_EXACT, _LONG_WAVE, _MAXWELL, *_ = style.COLOURS
_ACROSS = 4.0  # how much further a distance counts across the loading than along it
_FINE, _TINT = 300, 0.3  # the points along each side of the shading, and its opacity


def dispersion_figure(chart: DispersionChart) -> Figure:
    """Return the parameter at which each wave turns unstable."""
    (figure, (ax,)), display = style.panels(size=_SIZE), chart.display
    k, fit, size = chart.waves.values * display.length.size, chart.waves.fit, display.parameter.size
    curves = (chart.exact, "exact", "-", _EXACT), (chart.reduced, "1d model", "--", _LONG_WAVE)
    for values, name, line, colour in curves:
        if np.isfinite(values).any():
            ax.plot(k, values / size, line, color=colour, label=name)
    if fit.any():
        ax.plot(k[fit], chart.exact[fit] / size, "o", ms=4, color=_EXACT, label="modes that fit")
    if (chart.exact <= chart.stop).any() and (chart.exact >= chart.stop).any():
        ax.axhline(chart.stop / size, color="0.5", ls=":", label="stop")
    ax.set(
        xlabel=_wavenumber(display.length), ylabel=symbols.label(display.vary, display.parameter)
    )
    ax.set_title("Where each axisymmetric wave turns unstable")
    return _finished(figure, ax, chart.onset, (1 / display.length.size, size))


def growth_figure(chart: GrowthChart) -> Figure:
    """Return the rate against the wavenumber."""
    (figure, (ax,)), length, time = style.panels(size=_SIZE), chart.display.length, chart.time_unit
    k, rates, fit = chart.waves.values * length.size, chart.rates * time.size, chart.waves.fit
    ax.plot(k, rates, color=_EXACT)
    if fit.any():
        ax.plot(k[fit], rates[fit], "o", ms=4, color=_EXACT, label="modes that fit")
    ax.set(xlabel=_wavenumber(length), ylabel=symbols.quantity("growth rate", "s", time.reciprocal))
    ax.set_title("How fast each axisymmetric wave grows at the stop; 0 if it is stable")
    return _finished(figure, ax, chart.fastest, (1 / length.size, 1 / time.size), "fastest")


def _wavenumber(length: Unit) -> str:
    return symbols.quantity("wavenumber", f"k {length.scale}".strip(), length.reciprocal)


def map_figure(chart: StabilityChart) -> Figure:
    """Return the boundaries of the stable uniform states."""
    figure, (ax,) = style.panels(size=_SIZE)
    size, regions = chart.scale / chart.unit.size, chart.map
    to_unit = np.array([1, size])
    _shade(ax, chart, size)
    for region, name, line, colour, width in (
        (regions.any_shape, None, "-", "k", 0.7),
        (regions.axisymmetric, "axisymmetric waves", "-", _EXACT, 1.5),
        (regions.long_wave, r"long wave, $\Phi'' = 0$", "--", _LONG_WAVE, 1.5),
    ):
        for index, curve in enumerate(region.curves):
            points = (curve[:, :2] * to_unit).T
            ax.plot(*points, line, color=colour, lw=width, label=None if index else name)
    if len(regions.binodal):
        ax.plot(
            *(regions.binodal * to_unit).T, ":", color=_MAXWELL, lw=2, label="binodal (Maxwell)"
        )
    ax.set(xlabel=r"stretch $\lambda$", ylabel=symbols.label(chart.key, chart.unit))
    ax.set(xlim=chart.stretches[[0, -1]], ylim=sorted(size * chart.values[[0, -1]]))
    ax.set_title("Uniform states; the unstable ones are coloured by what comes first")
    return _finished(figure, ax, chart.onset, (1, chart.unit.size))


def _shade(ax: Axes, chart: StabilityChart, size: float) -> None:
    """Colour each unstable state after the edge at which the loading would enter its region."""
    unstable, axes = chart.map.any_shape, (chart.stretches, chart.values)
    if not len(unstable.segments):
        return
    x, y = (np.linspace(axis[0], axis[-1], _FINE) for axis in axes)
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    # An edge counts as nearer if it lies in the direction of the loading.
    weights = [1, _ACROSS] if chart.varies_stretch else [_ACROSS, 1]
    metric, shares = np.divide(weights, [np.ptp(axis) for axis in axes]), np.linspace(0, 1, 8)
    starts, ends = unstable.segments[:, :1], unstable.segments[:, 1:]
    edge = (starts + shares[:, None] * (ends - starts)).reshape(-1, 2)
    azimuthal = unstable.labels[:, shares.round().astype(int)].ravel()
    kinds = np.digitize(azimuthal, [1, 2, np.inf])[KDTree(edge * metric).query(grid * metric)[1]]
    outlines = (
        Path(np.vstack([each, each[:1]]) * [1, size], closed=True) for each in unstable.polygons
    )
    whole = Path.make_compound_path(*outlines)
    for index, (name, colour) in enumerate(style.KINDS.items()):
        if (kinds == index).any():
            tint = ax.contourf(
                x, y * size, kinds == index, [0.5, 1.5], colors=[colour], alpha=_TINT
            )
            tint.set_clip_path(whole, ax.transData)
            ax.fill([], [], color=colour, alpha=_TINT, lw=0, label=name)


def _finished(
    figure: Figure, ax: Axes, onset: Pair | None, units: Pair, name: str = "onset"
) -> Figure:
    """Return a figure with its onset marked, and its legend below it."""
    if onset is not None:
        ax.plot(*np.divide(onset, units), "ks", mfc="none", ms=9, label=name)
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure
