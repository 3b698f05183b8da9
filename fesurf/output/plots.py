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
from fesurf.numerics import curves
from fesurf.output import body_pictures, style, symbols, uniform_curve
from fesurf.output.body_pictures import BodyView
from fesurf.results.body import BodyEvolution, BodyResult
from fesurf.results.branch import Branch, main_undulation, undulation_name
from fesurf.results.off_axis import OffAxis
from fesurf.results.run import MODEL_NAMES, RunResult
from fesurf.specimen.ends import ENDS

_UNDULATIONS = ("undulation", "inner_undulation")
_DIGITS = 10  # of an undulation: the rounding in a uniform state must not look like a curve
_TWO_CAPTIONS = 5.0  # inches: under axes this wide, two fit side by side
_MARKERS = {"bifurcation": "s", "fold": "^", "report": "D"}


def column(result: RunResult, branch: Branch, name: str) -> Floats:
    """Return a column or an undulation, in the user's units."""
    if name in _UNDULATIONS:
        return np.asarray(getattr(branch, name).round(_DIGITS))
    if name not in branch.columns or name == "point":
        known = ", ".join([*_UNDULATIONS, *branch.columns])
        raise InputError(f'"{name}": no such column; expected one of {known}')
    return np.asarray(branch.columns[name] / _unit(result, name).size)


def _unit(result: RunResult, name: str) -> Unit:
    display = result.display
    units = {"parameter": display.parameter, "force": display.force}
    return display.stress if name in ("stress", "pressure") else units.get(name, Unit())


def _label(result: RunResult, name: str, unit: Unit) -> str:
    return symbols.label(result.display.vary if name == "parameter" else name, unit)


def plot_diagram(
    result: RunResult | BodyEvolution,
    x: str = "parameter",
    y: str | None = None,
    *,
    ax: Axes | None = None,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Plot one column of the branches against another.

    The 1d model is a line and the finite elements are points: solid where stable, dashed and hollow
    where not. A load against a stretch or a volume also shows all uniform states, and the Maxwell
    line.

    Args:
        result: A result of `run` or of `load_result`, or the evolution of a body.
        x: The name of the column along the horizontal axis.
        y: The name of the other column. It may also be "undulation", the largest less the smallest
            outer radius, or "inner_undulation", that of a channel, which is the default if there is
            one. A body's default is the column that is furthest from a straight line.
        ax: The axes to draw on. By default a new figure has them.
        color: A Matplotlib colour for the whole run.
        label: The run's one entry in the legend, so that several runs can share the axes.

    Returns:
        The axes.
    """
    if isinstance(result, BodyResult | BodyEvolution):
        return body_pictures.diagram(
            BodyView.of(result), x, y, style.given_or_new(ax), color, label
        )
    ax, traced = style.given_or_new(ax), [b for b in result.branches.values() if len(b)]
    y = y or undulation_name(result.best)
    whole_line = any(b.model == "1d" and b.status == "completed" for b in traced)
    for branch in traced:
        across, up = (column(result, branch, name) for name in (x, y))
        colour = color or style.COLOURS[branch.model == "fe"]
        name = None if label else MODEL_NAMES[branch.model].lower()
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
                np.interp(_place(branch, closes), curves.places(len(branch)), _smooth(branch, each))
                for each in (across, up)
            )
            name = None if label else closes.words
            ax.plot(*at, "X", color=color or "k", ms=8, mec="white", mew=0.6, label=name, zorder=4)
    for axis, shown in ((ax.xaxis, x), (ax.yaxis, y)):
        unit = _unit(result, shown)
        if axis.get_label_text() not in ("", _label(result, shown, unit)):
            unit = replace(unit, scale="")  # another run on these axes has other scales
        axis.set_label_text(_label(result, shown, unit))
    if uniform_curve.suits(result, x, y):
        _backdrop(ax, result, x, y, color if label else None)
    if label:
        ax.plot([], [], color=color or style.COLOURS[0], label=symbols.in_symbols(label))
    elif not result.best.stable.all():
        ax.plot([], [], "--o", color="grey", mfc="white", ms=3.5, label="unstable")
    style.legend(ax)
    return ax


def _backdrop(ax: Axes, result: RunResult, x: str, y: str, colour: str | None) -> None:
    """Draw the uniform states and the Maxwell line; unnamed, if in a run's `colour`."""
    for columns, name, options in (
        (uniform_curve.uniform_states(result), "uniform states", {"color": "0.55", "lw": 1}),
        (
            uniform_curve.maxwell_line(result),
            "Maxwell line",
            {"color": style.COLOURS[2], "ls": ":"},
        ),
    ):
        if columns is not None:
            line = curves.smooth_line(
                *(columns[each] / _unit(result, each).size for each in (x, y))
            )
            looks: dict[str, Any] = {"color": colour, "alpha": 0.5} if colour else {"label": name}
            ax.plot(*line, zorder=1, **(options | looks))


def _dots(ax: Axes, x: Floats, y: Floats, branch: Branch, colour: str, label: str | None) -> None:
    """Draw a dot for each row: filled where it is stable, and hollow where it is not."""
    stable = branch.stable
    for rows, face, shown in ((stable, colour, label), (~stable, "white", None)):
        ax.plot(x[rows], y[rows], "o", ms=3.5, mew=0.8, color=colour, mfc=face, label=shown)


def _place(branch: Branch, neutral: OffAxis) -> float:
    """Return where a state that is neutral to an azimuthal mode lies, counted in rows."""
    if not 0 < neutral.row < len(branch):
        return neutral.row
    places = curves.places(len(branch))
    within = (neutral.row - 1 <= places) & (places <= neutral.row)
    passed = _smooth(branch, branch.parameter)[within]
    if not (onward := np.sign(passed[-1] - passed[0])):
        return neutral.row
    return float(np.interp(onward * neutral.parameter, onward * passed, places[within]))


def _smooth(branch: Branch, values: Floats) -> Floats:
    """Return a column at the `curves.places` between the rows, with kinks at bifurcations."""
    names = sorted(branch.columns.keys() - {"point", "unstable_modes"})
    along = curves.lengths(np.array([branch.columns[name] for name in names]))
    return curves.smoothed(along, values, tuple(branch.rows("bifurcation")))


def _judged_as(reduced: Branch, best: Branch) -> Branch:
    """Return the 1d branch, with the azimuthal instability of `best` at its nearest row."""
    closes = best.outcome.off_axis
    if closes is None or reduced.outcome.off_axis is not None or closes.row >= len(best):
        return reduced
    rows = np.flatnonzero(reduced.unstable_modes == 0)
    scale = np.ptp(best.parameter) or 1.0
    distances = np.hypot(
        (reduced.parameter[rows] - closes.parameter) / scale,
        main_undulation(reduced)[rows] - main_undulation(best)[closes.row],
    )
    row = int(rows[distances.argmin()])
    low, high = sorted(reduced.parameter[[max(row - 1, 0), row]])
    row += not low <= closes.parameter <= high  # so it lies between that row and the next
    return replace(reduced, outcome=replace(reduced.outcome, off_axis=replace(closes, row=row)))


def _line(
    ax: Axes, x: Floats, y: Floats, branch: Branch, label: str | None = None, **options: Any
) -> None:
    """Draw a smooth line through the rows, dashed where they are unstable to any mode."""
    closes, check, rows = branch.outcome.off_axis, branch.outcome.off_axis_check, np.arange(len(x))
    first = _place(branch, check.stable_from) if check and check.stable_from else 0
    last = _place(branch, closes) if closes else len(x)
    fine, smooth = curves.places(len(rows)), [_smooth(branch, each) for each in (x, y)]
    places = np.union1d(fine, np.clip([first, last], 0, len(x) - 1))
    middles = (places[1:] + places[:-1]) / 2
    unstable = (
        (np.interp(middles, rows, branch.unstable_modes) > 0) | (middles < first) | (middles > last)
    )
    for piece in np.split(np.arange(len(unstable)), np.flatnonzero(np.diff(unstable)) + 1):
        if len(piece):
            line = (np.interp(places[piece[0] : piece[-1] + 2], fine, each) for each in smooth)
            ax.plot(*line, "--" if unstable[piece[0]] else "-", **options)
    ax.plot([], [], label=label, **options)


def stages(branch: Branch, count: int = 5) -> list[int]:
    """Return rows that are evenly spread along the part of a branch that is not uniform."""
    size = main_undulation(branch)
    rows = np.flatnonzero(size > 1e-7)
    if not len(rows):
        return [len(branch) - 1]
    rows = rows[rows <= np.flatnonzero(size > 0.9 * size.max())[-1]]  # as far as it stays large
    moves = np.hypot(np.diff(size[rows]), np.diff(np.log(branch.stretch[rows])) / 2)
    if "volume" in branch.columns:  # which alone may change as a bulge spreads
        moves = np.hypot(moves, np.diff(np.sqrt(branch.volume[rows])))
    along = np.concatenate([[0.0], np.cumsum(moves)])
    end = along[-1] * (0.85 if rows[-1] < len(branch) - 1 else 1.0)
    wanted = np.linspace(0, end, count + 1)[1:]
    return sorted({int(rows[np.abs(along - at).argmin()]) for at in wanted})


def chosen_rows(branch: Branch, rows: int | Sequence[int] | None) -> list[int]:
    """Return the rows that a user asks for, or else five stages."""
    chosen = stages(branch) if rows is None else [int(row) for row in np.atleast_1d(rows)]
    for row in chosen:
        if not -len(branch) <= row < len(branch):
            raise InputError(f"row = {row}: the branch has the rows 0 to {len(branch) - 1}")
    return chosen


def caption(result: RunResult, branch: Branch, row: int) -> str:
    """Return what tells one row from the others."""
    vary = result.display.vary
    parts = [symbols.equation(vary, branch.parameter[row], result.display.parameter)]
    for name in ("stretch", "volume")[: 1 + result.is_filled]:
        if vary != name and np.ptp(branch.columns[name]) > 0:
            parts.append(symbols.equation(name, branch.columns[name][row], digits=3))
    return ", ".join(parts) + " (unstable)" * (not branch.stable[row])


def plot_profiles(
    result: RunResult, rows: int | Sequence[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the deformed radius along the modelled length in some rows.

    A channel's own radius is shown. With free ends, whose faces have one reference position, the
    deformed position is used.

    Args:
        result: A result of `run` or of `load_result`.
        rows: The indices of some rows of `result.best`. The default is five stages.
        ax: The axes to draw on. By default a new figure has them.

    Returns:
        The axes.
    """
    if "geometry" not in result.case:
        raise InputError("profiles: a [body] has none; draw its shapes")
    ax, branch, unit = style.given_or_new(ax), result.best, result.display.length
    rows = chosen_rows(branch, rows)
    hollow = result.case["geometry"]["core"] == "hollow" and "inner_surface" in result.case
    deformed = ENDS[result.case["geometry"]["ends"]].are_surfaces
    for row, colour in zip(
        rows, colormaps["viridis"](np.linspace(0, 0.85, len(rows))), strict=True
    ):
        profile = branch.profile(row)
        profile = profile.inner if hollow and profile.inner else profile
        line = curves.smooth_line(profile.z if deformed else profile.Z, profile.r)
        ax.plot(*np.divide(line, unit.size), color=colour, label=caption(result, branch, row))
    position = ("deformed position", "z") if deformed else ("reference position", "Z")
    ax.set_xlabel(symbols.quantity(*position, unit))
    ax.set_ylabel(symbols.quantity("channel radius" if hollow else "radius", "r", unit))
    ax.set_title(MODEL_NAMES[branch.model])
    is_wide = ax.bbox.width / ax.figure.dpi > _TWO_CAPTIONS
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2 if is_wide else 1)
    return ax


def focus(ax: Axes, results: Sequence[RunResult], axis: str, margin: float = 0.15) -> None:
    """Limit the parameter's axis to where the branches are not uniform, and a `margin` more.

    The other axis is limited to what is then in view.
    """
    values = [
        column(result, branch, "parameter")[
            (main_undulation(branch) > 1e-7) | (branch.point == "bifurcation")
        ]
        for result in results
        for branch in result.branches.values()
    ]
    for result in results:
        if (closes := result.best.outcome.off_axis) is not None:
            values.append(np.array([closes.parameter / result.display.parameter.size]))
    shown = np.concatenate(values)
    if len(shown) > 1 and np.ptp(shown) > 0:
        own, other = ("x", "y") if axis == "x" else ("y", "x")
        low, high = np.array([shown.min(), shown.max()]) + margin * np.ptp(shown) * np.array(
            [-1, 1]
        )
        points = np.vstack([line.get_xydata() for line in ax.lines]).T[:: 1 if axis == "x" else -1]
        seen = points[1, (low <= points[0]) & (points[0] <= high)]
        ax.set(**{f"{own}lim": (low, high)})
        if (room := 0.05 * np.ptp(seen)) > 0:
            ax.set(**{f"{other}lim": (seen.min() - room, seen.max() + room)})
