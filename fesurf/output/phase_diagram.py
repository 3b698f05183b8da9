"""The pictures of a sweep over one key: its phase diagram, or the states of a body."""

import numpy as np
from matplotlib.figure import Figure

from fesurf.case.units import Unit
from fesurf.output import style, symbols
from fesurf.results.body import BodyResult
from fesurf.results.sweep import SweepResult

_CURVES = (  # a column, its name, and how it is drawn
    ("onset", "axisymmetric onset", "s-", style.COLOURS[0]),
    ("fold", "fold", "^--", style.COLOURS[1]),
    ("coexistence", "Maxwell state", "o:", style.COLOURS[2]),
)
_MARKERS = {"buckling": "X", "out-of-round": "P", "wrinkles": "*"}


def figure(result: SweepResult, unit: Unit, vary: str) -> Figure:
    """Return the parameter at the onset, the fold, the Maxwell state and an azimuthal mode."""
    (key,) = result.members[0].values
    values = [member.values[key] for member in result.members]
    is_number = all(isinstance(value, int | float) for value in values)
    x = np.array(values) / unit.size if is_number else np.arange(len(values))
    members = [result.members[index] for index in np.argsort(x)]
    x, rows = np.sort(x), [member.row() for member in members]

    def column(name: str) -> np.ndarray:
        return np.asarray(np.array([row[name] for row in rows], dtype=float) / result.unit.size)

    drawn, (ax,) = style.panels(size=(6.4, 4.4))
    for name, label, line, colour in _CURVES:
        if np.isfinite(column(name)).any():
            looks = line if is_number else line[0]
            ax.plot(x, column(name), looks, color=colour, ms=5, mfc="none", label=label)
    closings = [
        member.result.best.outcome.off_axis if member.result else None for member in members
    ]
    for kind, marker in _MARKERS.items():
        if any(of_kind := [closes is not None and closes.kind == kind for closes in closings]):
            y = np.where(of_kind, column("off_axis"), np.nan)
            ax.plot(x, y, marker + "-" * is_number, color=style.KINDS[kind], ms=7, label=kind)
    for place, y, row in zip(x, column("off_axis"), rows, strict=True):
        if (row["azimuthal"] or 0) > 1:
            text = f"$m$ = {row['azimuthal']}"
            ax.annotate(text, (place, y), (0, 7), textcoords="offset points", ha="center", size=8)
    if not is_number:
        ax.set_xticks(x, [symbols.plain(member.label.partition(" = ")[2]) for member in members])
    ax.margins(0.08)
    units = unit, result.unit
    shown = [member.result.display for member in members if member.result]
    if len({(each.length.scale, each.stress.scale) for each in shown}) == 1:
        units = shown[0].unit_of(key, unit), shown[0].parameter
    ax.set(xlabel=symbols.label(key, units[0]), ylabel=symbols.label(vary, units[1]))
    style.legend(ax)
    return drawn


def last_rows(result: SweepResult, unit: Unit) -> Figure:
    """Return the two columns of a body that change the most, against the swept key."""
    (key,) = result.members[0].values
    members = [member for member in result.members if member.last_columns]
    units = next(m.result.table.units for m in members if isinstance(m.result, BodyResult))
    columns = {
        name: np.array([m.last_columns[name] for m in members]) for name in members[0].last_columns
    }
    changes = {
        name: np.ptp(each)
        / (np.abs(each).max() + 1e-9 * max(map(np.max, map(np.abs, columns.values()))))
        for name, each in columns.items()
    }
    names = sorted(columns, key=lambda name: -changes[name])[:2]
    values = [member.values[key] for member in members]
    x = [v / unit.size if isinstance(v, float) else symbols.plain(str(v)) for v in values]
    drawn, axes = style.panels(max(1, len(names)))
    for ax, name in zip(axes, names, strict=False):
        ax.plot(x, columns[name] / units[name].size, "o", color=style.COLOURS[0])
        ax.set(xlabel=symbols.label(key, unit), ylabel=symbols.label(name, units[name]))
    return drawn
