"""Whole figures of a body's run or evolution, as the studies and `picture` write them."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fesurf.errors import InputError
from fesurf.output import body_pictures, files, solid_pictures, style
from fesurf.output.body_pictures import BodyView
from fesurf.results.body import BodyEvolution, BodyResult

type Drawn = BodyResult | BodyEvolution

_STAGES, _MAX_FRAMES = 4, 24


def diagram_figure(
    views: Sequence[BodyView],
    labels: Sequence[str] | None = None,
    x: str | None = None,
    y: str | None = None,
) -> Figure:
    """Return the diagram of some results: of two given columns, or of the two most telling."""
    telling = [n for n in views[0].telling_columns() if all(n in v.branch.columns for v in views)]
    names = [y] if y else telling[:2] or [views[0].abscissa]
    figure, axes = style.panels(len(names))
    for index, view in enumerate(views):
        colour, label = (
            (style.COLOURS[index % len(style.COLOURS)], labels[index]) if labels else (None, None)
        )
        for ax, name in zip(axes, names, strict=True):
            body_pictures.diagram(view, x, name, ax, colour, label)
    return figure


def _with_fields(view: BodyView, count: int) -> list[int]:
    """Return up to so many rows that have their fields, evenly spread. The last is among them."""
    if not len(view.branch):
        raise InputError("the result has no rows to draw")
    rows = view.branch.rows_with_fields()
    return [
        rows[index] for index in np.unique(np.linspace(len(rows) - 1, 0, count).round().astype(int))
    ]


def shapes(
    result: Drawn,
    rows: int | Sequence[int] | None,
    field: str | None = None,
    magnify: float | None = None,
    cutaway: bool | None = None,
) -> list[Axes]:
    """Return the axes of some rows, by default of four stages."""
    view = BodyView.of(result)
    chosen = (
        _with_fields(view, _STAGES) if rows is None else [int(row) for row in np.atleast_1d(rows)]
    )
    if wrong := [row for row in chosen if not -len(view.branch) <= row < len(view.branch)]:
        raise InputError(f"row = {wrong[0]}: the branch has the rows 0 to {len(view.branch) - 1}")
    if view.table.dim == 2:
        return body_pictures.shapes(view, chosen, field, magnify)
    drawn = solid_pictures.frames(view, chosen, field, magnify, cutaway)
    return solid_pictures.shapes(view, chosen, drawn)


def shape_figure(result: Drawn, rows: Sequence[int] | None = None, **looks: Any) -> Figure:
    """Return the figure of some rows, by default of the last."""
    return cast(
        "Figure", shapes(result, rows or _with_fields(BodyView.of(result), 1), **looks)[0].figure
    )


def _stills(
    view: BodyView, field: str | None, magnify: float | None, cutaway: bool | None
) -> Iterator[list[Axes]]:
    """Yield the axes of each frame of an animation."""
    rows = _with_fields(view, _MAX_FRAMES)
    if view.table.dim == 2:
        others = [rows[0], rows[len(rows) // 2], rows[-1]]
        yield from (body_pictures.shapes(view, [row], field, magnify, others) for row in rows)
        return
    drawn = solid_pictures.frames(view, rows, field, magnify, cutaway)
    for row, image in zip(rows, drawn.images, strict=True):
        yield solid_pictures.shapes(view, [row], replace(drawn, images=[image]))


def animate(
    result: Drawn,
    path: Path,
    field: str | None = None,
    magnify: float | None = None,
    cutaway: bool | None = None,
) -> None:
    """Write a GIF of the deformed body."""
    frames = []
    for axes in _stills(BodyView.of(result), field, magnify, cutaway):
        figure = cast("Figure", axes[0].figure)
        figure.set_dpi(80)
        canvas: Any = FigureCanvasAgg(figure)
        canvas.draw()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    buffer = io.BytesIO()
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=200, loop=0)
    files.replace_file(path, buffer.getvalue())


def write_picture(
    result: Drawn,
    kind: str,
    path: Path,
    rows: list[int] | None,
    x: str | None,
    y: str | None,
    **looks: Any,
) -> None:
    """Make one kind of picture, as `fesurf picture` does."""
    if looks["cutaway"] is not None and result.table.dim == 2:
        raise InputError("--cutaway, --whole: a 2d body is drawn as its section")
    if kind in ("diagram", "history"):
        style.save(diagram_figure([BodyView.of(result)], None, x, y), path)
    elif kind == "shape":
        style.save(shape_figure(result, rows, **looks), path)
    elif kind == "stages":
        style.save(cast("Figure", shapes(result, rows, **looks)[0].figure), path)
    elif kind == "animation":
        animate(result, files.named(path, ".gif"), **looks)
    else:
        raise InputError(
            f"{kind}: a body has the pictures shape, stages, diagram, animation and mode; "
            "ParaView opens its fields.pvd"
        )
