"""The bifurcation diagram and the radius profiles of a run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.output import style
from fesurf.results.branch import Branch
from fesurf.results.off_axis import OffAxis
from fesurf.results.run import MODEL_NAMES, RunResult
from fesurf.specimen.ends import ENDS

_DIGITS = 10  # of an undulation: the rounding in a uniform state must not look like a curve
_MARKERS = {"bifurcation": "s", "fold": "^", "report": "D"}


def column(result: RunResult, branch: Branch, name: str) -> tuple[Floats, str]:
    """A column, or "undulation", in the user's units, and its label."""
    if name != "undulation" and (name not in branch.columns or name == "point"):
        raise InputError(
            f'"{name}": no such column; expected undulation or one of {", ".join(branch.columns)}'
        )
    values = branch.undulation.round(_DIGITS) if name == "undulation" else branch.columns[name]
    display = result.display
    units = {"parameter": display.parameter, "force": display.force}
    unit = display.stress if name in ("stress", "pressure") else units.get(name, Unit())
    return values / unit.size, style.label(display.vary if name == "parameter" else name, unit)


def plot_diagram(
    result: RunResult,
    x: str = "parameter",
    y: str = "undulation",
    *,
    ax: Axes | None = None,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Plot one column of the branches against another, and return the axes.

    The 1d model is a line and the finite elements are points: solid where stable, dashed and
    hollow where not. "undulation" is the largest less the smallest radius. With a `label`, the
    run has one entry in the legend, so that several runs can share the axes.
    """
    ax, traced = style.given_or_new(ax), [b for b in result.branches.values() if len(b)]
    whole_line = any(b.model == "1d" and b.status == "completed" for b in traced)
    for branch in traced:
        (across, x_label), (up, y_label) = (column(result, branch, name) for name in (x, y))
        colour = color or style.COLOURS[branch.model == "fe"]
        name = None if label else MODEL_NAMES[branch.model]
        if branch.model == "1d":
            _line(ax, across, up, _judged_as(branch, result.best), color=colour, label=name)
        else:
            if not whole_line:
                _line(ax, across, up, branch, color=colour, linewidth=0.8)
            _dots(ax, across, up, branch, colour, name)
        for kind, marker in _MARKERS.items() if branch is result.best else ():
            if rows_of_kind := branch.rows(kind):
                marks = across[rows_of_kind], up[rows_of_kind], marker
                ax.plot(*marks, color=color or "k", mfc="none", ms=7, label=None if label else kind)
        if branch is result.best and (closes := branch.outcome.off_axis) and closes.row:
            at = (
                np.interp(_place(branch, closes), np.arange(len(branch)), each)
                for each in (across, up)
            )
            name = None if label else closes.words
            ax.plot(*at, "X", color=color or "k", ms=8, mec="white", mew=0.6, label=name, zorder=4)
        ax.set(xlabel=x_label, ylabel=y_label)
    if label:
        ax.plot([], [], color=color or style.COLOURS[0], label=style.plain(label))
    elif not result.best.stable.all():
        ax.plot([], [], "--o", color="grey", mfc="white", ms=3.5, label="unstable")
    style.legend(ax)
    return ax


def _dots(ax: Axes, x: Floats, y: Floats, branch: Branch, colour: str, label: str | None) -> None:
    """A dot for each row: filled where it is stable, and hollow where it is not."""
    stable = branch.stable
    for rows, face, shown in ((stable, colour, label), (~stable, "white", None)):
        ax.plot(x[rows], y[rows], "o", ms=3.5, mew=0.8, color=colour, mfc=face, label=shown)


def _place(branch: Branch, neutral: OffAxis) -> float:
    """Where a state that is neutral off the axis lies, counted in rows."""
    if not 0 < neutral.row < len(branch):
        return neutral.row
    before, after = branch.parameter[neutral.row - 1 : neutral.row + 1]
    share = (neutral.parameter - before) / (after - before) if after != before else 1.0
    return neutral.row - 1 + float(np.clip(share, 0, 1))


def _judged_as(reduced: Branch, best: Branch) -> Branch:
    """The 1d branch, giving way off the axis at its row that is nearest to where `best` does."""
    closes = best.outcome.off_axis
    if closes is None or reduced.outcome.off_axis is not None or closes.row >= len(best):
        return reduced
    rows = np.flatnonzero(reduced.unstable_modes == 0)
    scale = np.ptp(best.parameter) or 1.0
    distances = np.hypot(
        (reduced.parameter[rows] - closes.parameter) / scale,
        reduced.undulation[rows] - best.undulation[closes.row],
    )
    row = int(rows[distances.argmin()])
    low, high = sorted(reduced.parameter[[max(row - 1, 0), row]])
    row += not low <= closes.parameter <= high  # so it lies between that row and the next
    return replace(reduced, outcome=replace(reduced.outcome, off_axis=replace(closes, row=row)))


def _line(
    ax: Axes, x: Floats, y: Floats, branch: Branch, label: str | None = None, **options: Any
) -> None:
    """A line through the rows, dashed where it is unstable on the axis or off it."""
    closes, check, rows = branch.outcome.off_axis, branch.outcome.off_axis_check, np.arange(len(x))
    first = _place(branch, check.stable_from) if check and check.stable_from else 0
    last = _place(branch, closes) if closes else len(x)
    places = np.union1d(rows, np.clip([first, last], 0, len(x) - 1))
    middles = (places[1:] + places[:-1]) / 2
    unstable = (
        (np.interp(middles, rows, branch.unstable_modes) > 0) | (middles < first) | (middles > last)
    )
    for piece in np.split(np.arange(len(unstable)), np.flatnonzero(np.diff(unstable)) + 1):
        if len(piece):
            along = (np.interp(places[piece[0] : piece[-1] + 2], rows, each) for each in (x, y))
            ax.plot(*along, "--" if unstable[piece[0]] else "-", **options)
    ax.plot([], [], label=label, **options)


def stages(branch: Branch, count: int = 5) -> list[int]:
    """Rows that are evenly spread along the part of a branch that is not uniform."""
    rows = np.flatnonzero(branch.undulation > 1e-7)
    if not len(rows):
        return [len(branch) - 1]
    size = branch.undulation[rows]
    rows = rows[: np.flatnonzero(size > 0.9 * size.max())[-1] + 1]  # as far as it stays large
    moves = np.hypot(np.diff(branch.undulation[rows]), np.diff(np.log(branch.stretch[rows])) / 2)
    if "volume" in branch.columns:  # which alone may change as a bulge spreads
        moves = np.hypot(moves, np.diff(np.sqrt(branch.volume[rows])))
    along = np.concatenate([[0.0], np.cumsum(moves)])
    end = along[-1] * (0.85 if rows[-1] < len(branch) - 1 else 1.0)
    wanted = np.linspace(0, end, count + 1)[1:]
    return sorted({int(rows[np.abs(along - at).argmin()]) for at in wanted})


def chosen_rows(branch: Branch, rows: int | Sequence[int] | None) -> list[int]:
    """The rows that a user asks for, or else five stages."""
    chosen = stages(branch) if rows is None else [int(row) for row in np.atleast_1d(rows)]
    for row in chosen:
        if not -len(branch) <= row < len(branch):
            raise InputError(f"row = {row}: the branch has the rows 0 to {len(branch) - 1}")
    return chosen


def caption(result: RunResult, branch: Branch, row: int) -> str:
    """What tells one row from the others."""
    text = f"{result.display.vary} = {result.display.parameter.show(branch.parameter[row], 5)}"
    if np.ptp(branch.stretch) > 0 and result.display.vary != "stretch":
        text += f", stretch {branch.stretch[row]:.3g}"
    if result.is_filled and result.display.vary != "volume" and np.ptp(branch.volume) > 0:
        text += f", volume {branch.volume[row]:.3g}"
    return style.plain(text + (" (unstable)" if not branch.stable[row] else ""))


def plot_profiles(
    result: RunResult, rows: int | Sequence[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the deformed radius along the modelled length in some `rows`, and return the axes.

    The rows are those of `result.best`; the default is five stages. A channel's own radius is
    shown. With free ends, whose faces have one reference position, the deformed one is used.
    """
    ax, branch, unit = style.given_or_new(ax), result.best, result.display.length
    rows = chosen_rows(branch, rows)
    hollow = result.case["geometry"]["core"] == "hollow" and "inner_surface" in result.case
    deformed = ENDS[result.case["geometry"]["ends"]].are_surfaces
    for row, colour in zip(
        rows, colormaps["viridis"](np.linspace(0, 0.85, len(rows))), strict=True
    ):
        profile = branch.profile(row)
        profile = profile.inner if hollow and profile.inner else profile
        ax.plot(
            (profile.z if deformed else profile.Z) / unit.size,
            profile.r / unit.size,
            color=colour,
            label=caption(result, branch, row),
        )
    radius = "channel radius $r$" if hollow else "radius $r$"
    label = Unit(style.plain(unit.text)).label
    position = "deformed position $z$" if deformed else "reference position $Z$"
    ax.set(xlabel=label(position), ylabel=label(radius))
    ax.set_title(MODEL_NAMES[branch.model])
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.17))
    return ax


def mark_maxwell_pressure(ax: Axes, result: RunResult) -> None:
    """On the pressure against the volume, the plateau that a tube has under a given force."""
    maxwell = result.maxwell
    if maxwell and maxwell.pressure is not None and "stress" in result.case["loading"]:
        level = maxwell.pressure / result.display.stress.size
        line = ax.axhline(level, ls=":", color=style.COLOURS[2], label="Maxwell pressure", zorder=1)
        style.legend(ax, handles=[line], loc="lower right")


def focus(ax: Axes, results: Sequence[RunResult], axis: str) -> None:
    """Limit the parameter's axis to where the branches are not uniform, and a little more."""
    values = [
        column(result, branch, "parameter")[0][
            (branch.undulation > 1e-7) | (branch.point == "bifurcation")
        ]
        for result in results
        for branch in result.branches.values()
    ]
    for result in results:
        if (closes := result.best.outcome.off_axis) is not None:
            values.append(np.array([closes.parameter / result.display.parameter.size]))
    shown = np.concatenate(values)
    if len(shown) > 1 and np.ptp(shown) > 0:
        margin = 0.15 * np.ptp(shown)
        ax.set(**{f"{axis}lim": (shown.min() - margin, shown.max() + margin)})
