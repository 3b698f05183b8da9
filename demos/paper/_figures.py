"""What the scripts of the paper share. With --quick, each draws a reduced version."""

import csv
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import PchipInterpolator

import fesurf

QUICK = "--quick" in sys.argv
OUT = Path(__file__).resolve().parents[2] / "out" / ("paper-quick" if QUICK else "paper")
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")
SYMBOLS = {
    "surface.mu": r"$\bar\mu_s$",
    "surface.nu": r"$\nu_s$",
    "surface.gamma": r"$\bar\gamma$",
    "loading.stress": r"$\bar N$",
    "geometry.half_length": "$L/A$",
    "bulk.beta": r"$\beta$",
}
FAMILIES = {"surface.mu": (0, 0.2, 0.4), "surface.nu": (0, 0.4, 0.8)}


def panels(columns, rows=1):
    figure, axes = plt.subplots(
        rows, columns, figsize=(4.4 * columns, 4 * rows), layout="constrained"
    )
    return figure, np.ravel(axes)


def save(figure, name):
    """The figure as PNG and PDF, and the points of all its lines as a table."""
    OUT.mkdir(parents=True, exist_ok=True)
    with (OUT / f"{name}.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["panel", "line", "style", "x", "y"])
        for panel, ax in enumerate(figure.axes):
            for number, line in enumerate(ax.lines):
                style = line.get_linestyle() if line.get_marker() == "None" else line.get_marker()
                table.writerows([panel, number, style, x, y] for x, y in line.get_xydata())
    for suffix in ("png", "pdf"):
        figure.savefig(OUT / f"{name}.{suffix}", dpi=110)
    plt.close(figure)


def legend(ax):
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")


def family(case, key, values):
    """The label, the colour and the run of each value."""
    values = values[1:2] if QUICK else values
    runs = [fesurf.run(fesurf.load_case(case, {key: value})) for value in values]
    return [
        (f"{SYMBOLS[key]} = {v:g}", c, run)
        for v, c, run in zip(values, COLOURS, runs, strict=False)
    ]


def growth(branch):
    """The rows from the onset to where the feature is fully grown."""
    if not branch.rows("bifurcation"):
        return np.arange(0)
    size = branch.undulation
    return np.arange(branch.rows("bifurcation")[0], np.argmax(size >= 0.9995 * size.max()) + 1)


def smooth(x, y):
    """A curve through some points, which overshoots none of them."""
    if len(x) < 3:
        return x, y
    steps = np.hypot(*(np.diff(each) / (np.ptp(each) or 1) for each in (x, y)))
    along = np.append(0, np.cumsum(steps.clip(1e-12)))
    return PchipInterpolator(along, [x, y], axis=1)(np.linspace(0, along[-1], 300))


def curves(ax, members, x, y):
    """1d lines under finite-element points. `x` and `y` take a run and one of its branches."""
    for label, colour, run in members:
        if len(rows := growth(run.reduced)):
            ax.plot(
                *smooth(x(run, run.reduced)[rows], y(run, run.reduced)[rows]), c=colour, label=label
            )
        if len(rows := growth(run.fe)):
            ax.plot(x(run, run.fe)[rows], y(run, run.fe)[rows], "o", c=colour, mfc="none", ms=4)
    ax.plot([], [], "ko", mfc="none", ms=4, label="finite elements")
    legend(ax)


def five_stages(branch):
    rows = growth(branch)
    size = branch.undulation[rows]
    return [
        int(rows[np.abs(size - share * size.max()).argmin()]) for share in (0.15, 0.4, 0.65, 0.9, 1)
    ]


def stages(members, name):
    """Five stages of each run as profiles, and of the middle one as 3d shapes."""
    grown = [(label, run) for label, _, run in members if len(growth(run.fe))]
    figure, axes = panels(len(grown))
    figure.set_figheight(5)
    for ax, (label, run) in zip(axes, grown, strict=True):
        fesurf.plot_profiles(run, five_stages(run.fe), ax=ax).set_title(label)
    save(figure, f"{name}_profiles")
    run = members[len(members) // 2][2]
    save(fesurf.plot_shapes(run, five_stages(run.fe), field="radius")[0].figure, f"{name}_shapes")
