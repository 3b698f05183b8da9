"""Pictures of a body's section: its deformed shape, its diagram and its critical mode."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib import tri
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fesurf.arrays import Floats, Integers
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.output import style, symbols
from fesurf.results.body import BOOKKEEPING, BodyColumns, BodyEvolution, BodyResult
from fesurf.results.branch import Branch, Fields
from fesurf.results.display import Display
from fesurf.results.off_axis import CriticalMode
from fesurf.results.run import RunResult

_STRESSES = {"axial_stress": 0, "radial_stress": 1, "hoop_stress": 2, "shear_stress": 3}
FIELDS = ("displacement", "von_mises", "pressure", *_STRESSES, "region")
_MARKERS = {"bifurcation": "s", "fold": "^", "report": "D"}
_SLENDERNESS = 10  # length over thickness, from which the thickness is magnified
# The share of the cells, by their width, at either extreme of a stress: a corner's has no limit.
_CLIPPED = 0.01
_MODE_SIZE = 0.08  # of the body's length, and of its diameter for a change of radius
_MODE_SLOPE = 0.3  # which the drawn mode's gradient exceeds in a tenth of the cells at most


@dataclass(frozen=True)
class BodyView:
    """The rows of a body's run or evolution, and what they are plotted against."""

    branch: Branch
    table: BodyColumns
    display: Display
    abscissa: str

    @classmethod
    def of(cls, result: RunResult | BodyEvolution) -> "BodyView":
        """Return the view of a result. That of a plain cylinder can be drawn beside a body's."""
        if isinstance(result, BodyEvolution):
            return cls(result.history, result.table, result.display, "time")
        if isinstance(result, BodyResult):
            return cls(result.best, result.table, result.display, "parameter")
        shown = result.display
        own = {"parameter": shown.parameter, "force": shown.force} | dict.fromkeys(
            ("stress", "pressure"), shown.stress
        )
        units = {name: own.get(name, Unit()) for name in result.best.columns}
        return cls(result.best, BodyColumns(True, units), shown, "parameter")

    def column(self, name: str) -> Floats:
        """Return a column in the user's units."""
        if name not in self.branch.columns or name == "point":
            known = ", ".join(each for each in self.branch.columns if each != "point")
            raise InputError(f'"{name}": no such column; expected one of {known}')
        return np.asarray(self.branch.columns[name] / self.table.units[name].size)

    def label(self, name: str) -> str:
        """Return the label of a column."""
        return symbols.label(
            self.display.vary if name == "parameter" else name, self.table.units[name]
        )

    def telling_columns(self) -> list[str]:
        """Return the columns that change and are not given: the most telling of each kind first."""
        along, kinds = self.column("parameter"), dict[str, list[tuple[float, float, str]]]()
        for name in (each for each in self.branch.columns if each not in BOOKKEEPING):
            values = self.column(name)
            if (
                np.ptp(values) > 1e-7 * max(1e-9, np.abs(values).max())
                and name != self.display.vary
            ):
                straight = (
                    np.polyval(np.polyfit(along, values, 1), along) if np.ptp(along) else values[0]
                )
                bend = np.abs(values - straight).max()
                if bend > 1e-9 * np.ptp(values) or "force" in name:
                    kinds.setdefault(name.partition(".")[0], []).append(
                        (-float(f"{bend:.3g}"), -values[-1], name)
                    )
        first: list[str] = [
            name for name in ("amplitude", "stretch", "stress", "volume") if name in kinds
        ]
        if (sector := self.table.sector) and sector.has_mode:
            shape = ["deflection"] if sector.azimuthal == 1 else ["a_inner_min", "a_min"]
            loads = ["pressure", "volume", "stress", "stretch"]
            first = [next((n for n in own if n in kinds), "parameter") for own in (shape, loads)]
        return [*first, *(min(own)[-1] for kind, own in kinds.items() if kind not in first)]

    def caption(self, row: int) -> str:
        """Return what tells one row from the others."""
        name = self.display.vary if self.abscissa == "parameter" else "time"
        text = symbols.equation(
            name, self.branch.columns[self.abscissa][row], self.table.units[self.abscissa]
        )
        return text + " (unstable)" * (self.abscissa == "parameter" and not self.branch.stable[row])


def diagram(
    view: BodyView,
    x: str | None,
    y: str | None,
    ax: Axes,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """Plot one column against another: solid where stable, dashed and hollow where not."""
    x, y = x or view.abscissa, y or next(iter(view.telling_columns()), view.abscissa)
    branch, (across, up), colour = view.branch, map(view.column, (x, y)), color or style.COLOURS[0]
    is_static = view.abscissa == "parameter"
    stable = branch.stable if is_static else np.ones(len(branch), dtype=bool)
    for first in range(len(branch) - 1):
        line = "-" if stable[first : first + 2].all() else "--"
        ax.plot(across[first : first + 2], up[first : first + 2], line, color=colour, lw=1.2)
    for rows, face in ((stable, colour), (~stable, "white")) if is_static else ():
        name = "unstable" if face == "white" and rows.any() and not label else None
        ax.plot(across[rows], up[rows], "o", ms=3.5, mew=0.8, color=colour, mfc=face, label=name)
    for kind, marker in _MARKERS.items():
        if marked := branch.rows(kind):
            looks = {
                "color": color or "k",
                "mfc": "none",
                "ms": 7,
                "label": None if label else kind,
            }
            ax.plot(across[marked], up[marked], marker, **looks)  # type: ignore[arg-type]
    if (lost := branch.outcome.off_axis) is not None and 0 < lost.row < len(branch):
        before, after = branch.parameter[lost.row - 1 : lost.row + 1]
        place = lost.row - 1 + np.clip((lost.parameter - before) / (after - before), 0, 1)
        at = (np.interp(place, range(len(branch)), each) for each in (across, up))
        ax.plot(
            *at, "X", color=color or "k", ms=8, mec="white", label=None if label else lost.words
        )
    if label:
        ax.plot([], [], color=colour, label=symbols.in_symbols(label))
    ax.set(xlabel=view.label(x), ylabel=view.label(y))
    style.legend(ax)
    return ax


def field_values(fields: Fields, name: str, display: Display) -> tuple[Floats, Unit]:
    """Return a field at the points, in the user's units."""
    if name == "displacement":
        return np.linalg.norm(fields.displacement, axis=1) / display.length.size, display.length
    if name == "region":
        tags = np.zeros(len(fields.points))
        tags[fields.cells] = 0 if fields.regions is None else fields.regions[:, None]
        return tags, Unit()
    if name not in FIELDS:
        raise InputError(f'field = "{name}": expected one of {", ".join(FIELDS)}')
    if fields.points.shape[1] == 3 and name in _STRESSES and name != "axial_stress":
        raise InputError(
            f'field = "{name}": a 3d body has no such direction; ParaView has all its stresses'
        )
    values = fields.stress[:, _STRESSES[name]] if name in _STRESSES else getattr(fields, name)
    return values / display.stress.size, display.stress


class Colours(NamedTuple):
    """The scale of a field's colours, which of its ends are cut, and its label."""

    norm: Normalize
    extend: str
    label: str

    @classmethod
    def of(
        cls, name: str, unit: Unit, states: Sequence[tuple[Floats, Integers, Floats]]
    ) -> "Colours":
        """Return one scale for some states, each with its points, its triangles and its values."""
        limits = np.quantile(np.concatenate([values for *_, values in states]), [0, 1])
        shown = limits
        if name not in ("displacement", "region"):
            means = np.concatenate([values[cells].mean(axis=1) for _, cells, values in states])
            sides = np.concatenate([points[c[:, 1:]] - points[c[:, :1]] for points, c, _ in states])
            weights = np.abs(np.linalg.det(sides @ sides.mT)) ** 0.25
            usual = np.quantile(
                means, [_CLIPPED, 1 - _CLIPPED], weights=weights, method="inverted_cdf"
            )
            shown = np.clip(limits, *(usual + np.ptp(usual) * np.array([-0.5, 0.5])))
        norm = Normalize(*(shown + 1e-4 * (np.abs(shown).max() or 1.0) * np.array([-1, 1])))
        extend = ("neither", "min", "max", "both")[int((shown != limits) @ [1, 2])]
        words = name.replace("_", " ").replace("mises", "Mises stress")
        return cls(norm, extend, symbols.quantity(words, "", unit))


def _outline(
    points: Floats, cells: Integers, regions: Integers | None, is_axisymmetric: bool
) -> Integers:
    """Return the edges around each region, of cells that do not share their points."""
    places = np.round(points / np.ptp(points) * 2**36 + 0.37).astype(np.int64)
    numbers = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    edges = cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    owners = np.repeat(np.zeros(len(cells), int) if regions is None else regions, 3)
    keys = np.c_[np.sort(numbers[edges]), owners]
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    edges = edges[first[counts == 1]]
    return np.asarray(
        edges[(points[edges, 1].max(axis=1) > 1e-9 * np.ptp(points)) | (not is_axisymmetric)]
    )


def _panels(
    count: int, bounds: Floats, is_axisymmetric: bool, magnify: float | None
) -> tuple[Figure, list[Axes], float]:
    """Return axes for bodies within some bounds, and the factor on their thickness."""
    width, height = (
        np.ptp(bounds[:, 0]),
        2 * bounds[:, 1].max() if is_axisymmetric else np.ptp(bounds[:, 1]),
    )
    if not (magnify := magnify or max(1, round(width / height / _SLENDERNESS))) > 0:
        raise InputError(f"magnify = {magnify}: must be above 0")
    ratio = float(np.clip(magnify * height / width, 0.12, 2.0))
    columns = count if ratio > 0.45 else 1
    size = min(9 / columns, 4.5 / ratio)
    figure, axes = style.panels(columns, count // columns, (size + 0.3, size * ratio + 0.9))
    figure.set_layout_engine("compressed")
    figure.set_size_inches(figure.get_figwidth() + 1.3, max(figure.get_figheight(), 2.4))
    return figure, axes, magnify


def _fill(ax: Axes, points: Floats, cells: Integers, values: Floats, norm: Normalize) -> None:
    triangles = tri.Triangulation(points[:, 0], points[:, 1], cells)
    ax.tripcolor(triangles, values, shading="gouraud", norm=norm, rasterized=True)


def _frame(ax: Axes, display: Display, is_axisymmetric: bool, magnify: float) -> None:
    ax.set_aspect(magnify)
    ax.autoscale_view()
    across = display.length.label("radius" if is_axisymmetric else "y")
    ax.set_xlabel(symbols.plain(display.length.label("x")))
    ax.set_ylabel(symbols.plain(across) + f"\n(magnified {magnify:g} times)" * (magnify != 1))


def shapes(
    view: BodyView,
    rows: Sequence[int],
    field: str | None = None,
    magnify: float | None = None,
    others: Sequence[int] = (),
) -> list[Axes]:
    """Draw the deformed section in some rows, with its outline at rest.

    All have one frame and one scale of colours, which would suit some `others` too.
    """
    name, is_round, unit = (
        field or "von_mises",
        view.table.is_axisymmetric,
        view.display.length.size,
    )
    states = [view.branch.fields(row) for row in (*rows, *others)]
    values, units = zip(*(field_values(each, name, view.display) for each in states), strict=True)
    triangles = [(each.points, each.cells, own) for each, own in zip(states, values, strict=True)]
    norm, extend, label = Colours.of(name, units[0], triangles)
    deformed = [(each.points + each.displacement) / unit for each in states]
    bounds = np.vstack([*deformed, states[0].points / unit])
    figure, axes, magnify = _panels(len(rows), bounds, is_round, magnify)
    for ax, row, each, own, points in zip(axes, rows, states, values, deformed, strict=False):
        edges = _outline(each.points, each.cells, each.regions, is_round)
        for mirror in ([1, 1], [1, -1])[: 1 + is_round]:
            _fill(ax, points * mirror, each.cells, own, norm)
            ax.add_collection(
                LineCollection(
                    list((each.points / unit * mirror)[edges]), colors="0.6", linewidths=0.7
                )
            )
            ax.add_collection(
                LineCollection(list((points * mirror)[edges]), colors="k", linewidths=0.8)
            )
        ax.update_datalim(
            [bounds.min(axis=0), bounds.max(axis=0), bounds.max(axis=0) * [1, 1 - 2 * is_round]]
        )
        ax.use_sticky_edges = False
        _frame(ax, view.display, is_round, magnify)
        ax.set_title(view.caption(row), fontsize="small" if len(rows) > 1 else "medium")
        ax.label_outer()
    bar = figure.colorbar(
        ScalarMappable(norm), ax=axes, label=label, extend=extend, shrink=0.8, aspect=14
    )
    if name == "region":
        bar.set_ticks(np.unique(values[0]).tolist())
    return axes


def _moves(mode: CriticalMode, points: Floats, is_axisymmetric: bool, magnify: float) -> Floats:
    """Return a mode in the section, large enough to be seen and too small to fold the cells."""
    moves = mode.amplitudes[:, :2] / np.linalg.norm(mode.amplitudes, axis=1).max()
    extent = np.ptp(points, axis=0) * [1 / magnify, 1 + is_axisymmetric]
    size = _MODE_SIZE * extent.max()
    if is_axisymmetric and mode.azimuthal != 1:
        size /= max(1, extent.max() * np.abs(moves[:, 1]).max() / extent[1])
    rise, run = (
        np.linalg.norm(np.diff(own[mode.cells], axis=1), axis=2) for own in (moves, points)
    )
    slope = size * np.quantile(rise / run, 0.9, weights=run, method="inverted_cdf")
    return np.asarray(moves * size / max(1, slope / _MODE_SLOPE))


def mode_axes(
    mode: CriticalMode, title: str, display: Display, is_axisymmetric: bool
) -> list[Axes]:
    """Draw a section as a mode moves it. Of a body of revolution, it is cut through the axis."""
    points, sizes = mode.points / display.length.size, np.linalg.norm(mode.amplitudes, axis=1)
    figure, (ax,), magnify = _panels(1, points, is_axisymmetric, None)
    moves = _moves(mode, points, is_axisymmetric, magnify)
    edges, norm = _outline(points, mode.cells, None, is_axisymmetric), Normalize(0, 1)
    for side, sign in ((1, 1), (-1, (-1) ** mode.azimuthal))[: 1 + is_axisymmetric]:
        moved = (points + sign * moves) * [1, side]
        _fill(ax, moved, mode.cells, sizes / sizes.max(), norm)
        ax.add_collection(
            LineCollection(list((points * [1, side])[edges]), colors="0.6", linewidths=0.7)
        )
        ax.add_collection(LineCollection(list(moved[edges]), colors="k", linewidths=0.8))
    ax.use_sticky_edges = False
    _frame(ax, display, is_axisymmetric, magnify)
    figure.suptitle(symbols.plain(title), fontsize="medium", wrap=True)
    figure.colorbar(ScalarMappable(norm), ax=ax, label="size of the mode", shrink=0.8, aspect=14)
    return [ax]
