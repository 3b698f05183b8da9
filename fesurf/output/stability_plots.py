"""The folder of `fesurf onset`: its result, the dispersion curve and the stability map."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fesurf.case import Case, load_case
from fesurf.case.schema import declared_parameters
from fesurf.case.units import Unit
from fesurf.output import style
from fesurf.results.onset import OnsetResult
from fesurf.specimen import scale
from fesurf.theory import maps
from fesurf.theory.onset import stable_path


def write_onset(case: Case, result: OnsetResult, folder: Path, overwrite: bool) -> None:
    """Write the files."""

    def drawn(plot: Callable[[Axes, Case, OnsetResult], None]) -> Figure:
        figure, (ax,) = style.panels(size=(6.4, 4.6))
        plot(ax, case, result)
        if ax.get_legend_handles_labels()[0]:
            figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
        return figure

    figures = {"dispersion": partial(drawn, _dispersion)}
    if case.geometry.core != "rigid":  # which has only one stretch
        figures["stability_map"] = partial(drawn, _map)
    style.write_study(
        folder, "onset.json", result.summary() | {"case": case.resolved()}, figures, overwrite
    )


def _dispersion(ax: Axes, case: Case, result: OnsetResult) -> None:
    specimen, display, exact = scale(case), result.display, result.exact
    path = stable_path(maps.widened(specimen, 1.6))
    assert path is not None
    critical = exact.wavenumber * specimen.scales.length if exact else 0.0
    reach = max(
        2 * critical,
        0.6 if specimen.core == "solid" else 1 / specimen.inner_radius * (not critical),
    )
    wavenumbers = np.linspace(0, reach, 61)[1:]
    size = specimen.scales.parameter / display.parameter.size
    per_length = display.length.size / specimen.scales.length
    curves = maps.dispersion_curves(path, wavenumbers)
    for curve, name, line, colour in zip(
        curves, ("exact", "1d model"), ("-", "--"), style.COLOURS, strict=False
    ):
        if np.isfinite(curve).any():
            ax.plot(wavenumbers * per_length, curve * size, line, color=colour, label=name)
    spacing = math.pi / specimen.half_length
    modes = spacing * np.arange(1, min(reach * specimen.half_length / math.pi, 40) + 1e-9)
    if math.isfinite(specimen.half_length) and len(modes):
        marks = maps.dispersion_curves(path, modes)[0] * size
        ax.plot(
            modes * per_length, marks, "o", ms=4, color=style.COLOURS[0], label="modes that fit"
        )
    if exact is not None:
        ax.plot(
            critical * per_length,
            exact.parameter / display.parameter.size,
            "ks",
            mfc="none",
            ms=9,
            label="onset",
        )
    unit = Unit(f"1/{style.plain(display.length.text)}" if display.length.text else "")
    ax.set(xlabel=unit.label("wavenumber $k$"), ylabel=style.label(display.vary, display.parameter))
    ax.set_title("Where each wave turns unstable")


def _map(ax: Axes, case: Case, result: OnsetResult) -> None:
    found, value = result.exact or result.long_wave, None
    if "." not in case.loading.vary:  # a load varies: map over the surface tension instead
        keys = [
            k
            for k, p in declared_parameters(case).items()
            if p.dimension == "tension" and case.value(k)
        ]
        key = keys[0] if keys else "bulk." + next(iter(case.bulk.parameters()))
        value, unit = case.value(key), case.unit(key)
        loading = {
            "vary": key,
            "stretch": 1.0,
            "start": unit.written(0.3 * value),
            "stop": unit.written(1.2 * value),
        }
        case = load_case(case, {"loading": loading})
    specimen, unit = maps.widened(scale(case), 1.5), case.unit("loading.stop")
    known = [
        1.0,
        found.stretch if found else case.loading.stretch or 1.0,
        *(result.maxwell.stretches if result.maxwell else ()),
    ]
    stretches = np.geomspace(
        0.7 * min(known), 1.5 * max(known), 44 if specimen.core == "solid" else 22
    )
    scaled = np.linspace(specimen.start, specimen.stop, 20)
    chart = maps.stability_map(specimen, stretches, scaled)
    size = specimen.scales.parameter / unit.size
    values = scaled * size
    if np.nanmin(chart.exact) < 0:
        ax.contourf(
            stretches, values, chart.exact, [-np.inf, 0], colors=style.COLOURS[:1], alpha=0.12
        )
    boundaries = (
        (chart.exact, "exact", "solid"),
        (chart.long_wave, r"long wave, $\Phi'' = 0$", "dashed"),
    )
    for (margin, name, line), colour in zip(boundaries, style.COLOURS, strict=False):
        if np.nanmin(margin) < 0 < np.nanmax(margin):
            ax.contour(stretches, values, margin, [0], colors=[colour], linestyles=[line])
            ax.plot([], [], color=colour, linestyle=line, label=name)
    if len(chart.binodal):
        binodal = (chart.binodal * [1, size]).T
        ax.plot(*binodal, ":", color=style.COLOURS[2], lw=2, label="binodal (Maxwell)")
    if found is not None:
        ax.plot(
            found.stretch,
            (found.parameter if value is None else value) / unit.size,
            "ks",
            mfc="none",
            ms=9,
            label="onset",
        )
    ax.set(
        xlabel=r"stretch $\lambda$",
        ylabel=style.label(case.loading.vary, unit),
        xlim=stretches[[0, -1]],
    )
    ax.set_ylim(*sorted(values[[0, -4]]))  # a contour bends where its roots leave the grid
    ax.set_title("Uniform states; the shaded ones are unstable")
