"""The plot of a Morris screening."""

import numpy as np
from matplotlib.figure import Figure

from fesurf.output import style, symbols
from fesurf.results.sensitivity import SensitivityResult


def effects_figure(result: SensitivityResult) -> Figure:
    """Return the mean effects with their intervals and their spread: per unit, and per range."""
    figure, axes = style.panels(2, size=(5.2, 1.6 + 0.5 * len(result.parameters)))
    quantity, rows = result.units[result.quantity], np.arange(len(result.parameters))
    effects, units = result.parameters.values(), [result.units[key] for key in result.parameters]
    table = np.array([[e.mu_star, e.mu_star_low, e.mu_star_high, e.sigma] for e in effects]).T
    sizes = {"unit": [unit.size for unit in units], "range": [np.ptp(e.range) for e in effects]}
    for ax, (per, size) in zip(axes, sizes.items(), strict=True):
        mean, low, high, sigma = table * size / quantity.size
        ax.barh(
            rows,
            mean,
            0.55,
            xerr=[mean - low, high - mean],
            color=style.COLOURS[5],
            label="mean size, with 95 % confidence interval",
        )
        ax.plot(sigma, rows, "D", color=style.COLOURS[1], label="standard deviation")
        ax.set_yticks(
            rows,
            [symbols.label(k, u) for k, u in zip(result.parameters, units, strict=True)]
            if per == "unit"
            else [],
        )
        ax.set_xlabel(quantity.label(f"effect on the {result.quantity}") + f", per {per}")
        ax.invert_yaxis()
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure
