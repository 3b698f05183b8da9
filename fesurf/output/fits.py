"""The plots of a calibration."""

import numpy as np
from matplotlib.figure import Figure

from fesurf.arrays import Floats
from fesurf.output import style
from fesurf.results.calibration import CalibrationResult


def _abscissa(result: CalibrationResult) -> tuple[Floats, str, bool]:
    """The key in which the specimens differ most, its label, and whether it is the only one."""
    table = result.specimens
    counts = {key: len(np.unique(table.columns[key])) for key in table.keys}
    if max(counts.values(), default=1) == 1:
        return np.array(table.rows, dtype=float), "row of the table", False
    key = max(counts, key=lambda key: counts[key])
    alone = sum(count > 1 for count in counts.values()) == 1
    return table.columns[key] / table.units[key].size, style.label(key, table.units[key]), alone


def fit_figure(result: CalibrationResult) -> Figure:
    """Each measurement beside its prediction."""
    figure, axes = style.panels(len(result.predicted), size=(4.2, 3.5))
    x, label, alone = _abscissa(result)
    order = np.argsort(x)
    for ax, (name, predicted) in zip(axes, result.predicted.items(), strict=True):
        unit = result.specimens.units[name]
        data, noise = (
            v / unit.size for v in (result.specimens.columns[name], result.deviations[name])
        )
        ax.errorbar(x, data, noise, fmt="o", ms=4, color=style.COLOURS[0], label="measured")
        ax.plot(
            x[order],
            predicted[order] / unit.size,
            "x-" if alone else "x",
            color=style.COLOURS[1],
            lw=1,
            label="fitted",
        )
        ax.set(xlabel=label, ylabel=style.plain(unit.label(name.replace("_", " "))))
    style.legend(axes[0])
    return figure


def residuals_figure(result: CalibrationResult) -> Figure:
    """The misfits over the noise: 95 % should lie in the band."""
    figure, (ax,) = style.panels(size=(6, 3.8))
    x, label, _ = _abscissa(result)
    ax.axhspan(-1.96, 1.96, color="0.93")
    ax.axhline(0, color="k", lw=0.6)
    for (name, predicted), colour, marker in zip(
        result.predicted.items(), style.COLOURS, "os^Dv", strict=False
    ):
        misfit = (result.specimens.columns[name] - predicted) / result.deviations[name]
        ax.plot(x, misfit, marker, color=colour, label=name.replace("_", " "))
    ax.set(xlabel=label, ylabel="(measured − fitted) / noise")
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)  # clear of the data
    return figure


def profiles_figure(result: CalibrationResult) -> Figure:
    """The profile likelihood of each parameter, with its limits."""
    figure, axes = style.panels(len(result.parameters), size=(4, 3.3))
    for ax, (key, estimate) in zip(axes, result.parameters.items(), strict=True):
        unit, (values, rise) = result.units[key], np.array(estimate.profile).T
        ax.axvspan(estimate.low / unit.size, estimate.high / unit.size, color="0.93")
        ax.axhline(1, color=style.COLOURS[1], ls="--", lw=1)
        ax.plot(values / unit.size, rise, "o-", ms=3, color=style.COLOURS[0])
        ax.set(
            xlabel=style.label(key, unit),
            ylim=(-0.05, 1.5),
            title="" if estimate.identifiable else "not determined",
        )
    axes[0].set_ylabel("rise of χ², over that at the 95 % limits")
    return figure
