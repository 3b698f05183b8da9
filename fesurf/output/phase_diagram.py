"""The pictures of a sweep over one key: its phase diagram, or the states of a body."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fesurf.arrays import Floats
from fesurf.output import style, symbols
from fesurf.output.sweep_axes import FAILED, STABLE, SweptKey, changing_columns, column, failures
from fesurf.results.sweep import Member, SweepResult

_CURVES = (  # a column, its name, and how it is drawn
    ("onset", "axisymmetric onset", "s-", style.COLOURS[0]),
    ("fold", "fold", "^--", style.COLOURS[1]),
    ("coexistence", "Maxwell state", "o:", style.COLOURS[2]),
)
_MARKERS = {"buckling": "X", "out-of-round": "P", "wrinkles": "*"}


def figure(result: SweepResult, key: SweptKey) -> Figure:
    """Return the parameter of each instability; and any wavelengths and growth rates beside it."""
    units = result.units
    length = units.scales.length if units.scales else units.length
    wavelengths = {"wavelength": "at the onset", "growth_wavelength": "of the fastest wave"}
    beside = [
        (symbols.quantity("wavelength", r"\ell", length), length, wavelengths),
        (
            symbols.quantity("growth rate", "s", units.time.reciprocal),
            units.time.reciprocal,
            {"growth_rate": ""},
        ),
    ]
    beside = [
        each
        for each in beside
        if any(np.isfinite(column(result, n, length)).any() for n in each[2])
    ]
    drawn, (ax, *others) = style.panels(1 + len(beside), size=(4.8, 4) if beside else (6.4, 4.4))
    _instabilities(ax, result, key)
    for other, (label, unit, names) in zip(others, beside, strict=True):
        for (name, words), (*_, line, colour) in zip(names.items(), _CURVES, strict=False):
            _curve(other, key, column(result, name, unit), line, color=colour, label=words)
        other.set_ylabel(label)
    for each in (ax, *others):
        _finish(each, result, key)
    return drawn


def _instabilities(ax: Axes, result: SweepResult, key: SweptKey) -> None:
    for name, label, line, colour in _CURVES:
        is_body = name == "onset" and any(m.row()["kind"] == "bifurcation" for m in result.members)
        values = column(result, name, result.unit)
        _curve(ax, key, values, line, color=colour, label="onset" if is_body else label)
    kinds, numbers, parameters = zip(*map(_non_axisymmetric, result.members), strict=True)
    values = np.array(parameters, float) / result.unit.size
    for kind, marker in _MARKERS.items():
        of_kind, colour = np.where(np.array(kinds) == kind, values, np.nan), style.KINDS[kind]
        _curve(ax, key, of_kind, f"{marker}-", color=colour, mfc=colour, ms=7, label=kind)
    for m, *place in zip(numbers, key.places, values, strict=True):
        if (m or 0) > 1:
            text, (x, y) = f"$m$ = {m}", place
            ax.annotate(text, (x, y), (0, 7), textcoords="offset points", ha="center", size=8)
    vary = result.units.vary
    ax.set_ylabel(symbols.label(vary, result.units.of(vary, result.unit)))
    if not ax.lines:
        ax.set_yticks([])
    is_stable = [member.completed and not member.row()["kind"] for member in result.members]
    if len(stable := key.places[is_stable]):
        on_axis = ax.get_xaxis_transform()
        ax.plot(
            stable,
            0 * stable + 0.03,
            "o",
            color="0.6",
            transform=on_axis,
            scaley=False,
            label=STABLE,
        )


def _non_axisymmetric(member: Member) -> tuple[str, int | None, float | None]:
    """Return the kind of such an instability, its m and its parameter."""
    if member.result and (found := member.result.best.outcome.off_axis):
        return found.kind, found.azimuthal, found.parameter
    row = member.row()
    return (
        (row["kind"], row["azimuthal"], row["first"]) if row["kind"] in _MARKERS else ("", 0, None)
    )


def _curve(ax: Axes, key: SweptKey, values: Floats, line: str, **given: Any) -> None:
    if np.isfinite(values).any():
        looks: dict[str, Any] = {"ms": 5, "mfc": "none"} | given
        order = np.argsort(key.places)
        ax.plot(key.places[order], values[order], line[0] if key.ticks else line, **looks)


def _finish(ax: Axes, result: SweepResult, key: SweptKey) -> None:
    """Mark the members that failed along the bottom, and name the key."""
    if len(failed := key.places[failures(result)]):
        on_axis = ax.get_xaxis_transform()
        ax.plot(failed, 0 * failed + 0.03, transform=on_axis, scaley=False, **FAILED)
    ax.update_datalim(np.column_stack([key.grid, 0 * key.grid]), updatey=False)
    key.name_axis(ax, "x")
    ax.margins(0.08)
    style.legend(ax)


def last_rows(result: SweepResult, key: SweptKey) -> Figure:
    """Return the two columns of a body that change the most, against the swept key."""
    units = changing_columns(result)
    drawn, axes = style.panels(max(1, len(units)))
    for ax, (name, unit) in zip(axes, units.items(), strict=False):
        _curve(ax, key, column(result, name, unit), "o", color=style.COLOURS[0])
        ax.set_ylabel(symbols.label(name, unit))
        _finish(ax, result, key)
    return drawn
