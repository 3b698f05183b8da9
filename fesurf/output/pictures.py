"""3d pictures of a run: shapes, animations, a body for ParaView, a window, and a run's own set."""

import io
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from fesurf.errors import InputError, SolverError
from fesurf.output import files, plots, rendering, revolution, style
from fesurf.results.run import RunResult

type FilePath = str | os.PathLike[str]

_MAX_FRAMES = 40


def largest(result: RunResult) -> int:
    """The row in which the cylinder is least uniform, or its last if it stays so."""
    if not len(result.best):
        raise InputError("the run has no rows to draw")
    size = result.best.undulation
    rows = np.flatnonzero(size >= 0.995 * size.max() - 1e-7)
    return int(rows[-1] if rows[-1] == len(size) - 1 else rows[len(rows) // 2])


def _rendered(
    result: RunResult,
    rows: Sequence[int],
    field: str | None,
    cutaway: bool | None,
    magnify: float | None,
    flat: bool,
) -> tuple[rendering.Images, str]:
    if magnify is not None and not 0.01 <= magnify <= 1000:
        raise InputError(f"magnify = {magnify}: must lie in [0.01, 1000]")
    sections = [revolution.meridian(result, row, field) for row in rows]
    cutaway = result.case["geometry"]["core"] != "solid" if cutaway is None else cutaway
    return rendering.images(sections, cutaway and not flat, magnify, flat), sections[0].label


def _colour_bar(figure: Figure, axes: Sequence[Axes], images: rendering.Images, label: str) -> None:
    if images.magnification != 1:
        label += f"     (radii drawn {images.magnification:g} times larger)"
    colours = ScalarMappable(Normalize(*images.limits), "viridis")
    figure.colorbar(
        colours, ax=list(axes), location="bottom", label=label, shrink=0.5, aspect=35, pad=0.03
    )


def plot_shapes(
    result: RunResult,
    rows: int | Sequence[int] | None = None,
    *,
    field: str | None = None,
    cutaway: bool | None = None,
    magnify: float | None = None,
    flat: bool = False,
) -> list[Axes]:
    """Draw the revolved cylinder at full length in some rows, and return the axes of each.

    The rows are those of `result.best`; the default is five stages. `field` is "radius",
    "pressure", "von_mises", "axial_stress", "hoop_stress" or "shear_stress". Layers get a
    `cutaway` by default. A slender body has its radii `magnify` times larger, which the picture
    states. A `flat` side view needs no VTK. Save with `axes[0].figure.savefig(...)`.
    """
    largest(result)
    rows = plots.stages(result.best) if rows is None else [int(row) for row in np.atleast_1d(rows)]
    images, label = _rendered(result, rows, field, cutaway, magnify, flat)
    height, width = images.frames[0].shape[:2]
    columns = len(rows) if height > 0.45 * width else 1
    size = min(10 / columns, 5 * width / height)
    figure, axes = style.panels(columns, len(rows) // columns, (size, size * height / width + 0.32))
    figure.set_size_inches(max(figure.get_figwidth(), 6), figure.get_figheight() + 0.75)
    for ax, row, frame in zip(axes, rows, images.frames, strict=True):
        ax.imshow(frame)
        ax.set_axis_off()
        ax.set_title(
            plots.caption(result, result.best, row),
            fontsize="small" if columns > 1 else "medium",
            wrap=True,
        )
    _colour_bar(figure, axes, images, label)
    return axes


def diagram_figure(results: Sequence[RunResult], labels: Sequence[str] | None = None) -> Figure:
    """The amplitude against the parameter, and the parameter against a stretch, of some runs."""
    figure, (left, right) = style.panels(2)
    for index, result in enumerate(results):
        colour = style.COLOURS[index % len(style.COLOURS)] if labels else None
        label = labels[index] if labels else None
        moves = np.ptp(result.best.stretch) > 0 and result.display.vary != "stretch"
        finite = result.case["geometry"]["half_length"] != "inf"
        x = "stretch" if moves and finite else "stretch_center"
        plots.plot_diagram(result, ax=left, color=colour, label=label)
        plots.plot_diagram(result, x, "parameter", ax=right, color=colour, label=label)
    if (legend := right.get_legend()) is not None:
        legend.remove()
    plots.focus(left, results, "x")
    plots.focus(right, results, "y")
    return figure


def animate(
    result: RunResult,
    file: FilePath,
    *,
    field: str | None = None,
    cutaway: bool | None = None,
    magnify: float | None = None,
) -> Path:
    """Write a GIF of the cylinder along its branch, beside the moving point on the diagram."""
    path, branch = _named(file, ".gif"), result.best
    rows = np.flatnonzero(branch.undulation > 0.01 * branch.undulation[largest(result)] + 1e-7)
    rows = (
        np.concatenate([branch.rows("bifurcation")[:1], rows])
        if len(rows)
        else np.arange(len(branch))
    )
    chosen = [
        int(row)
        for row in np.unique(rows[np.linspace(0, len(rows) - 1, _MAX_FRAMES).round().astype(int)])
    ]
    images, label = _rendered(result, chosen, field, cutaway, magnify, False)
    figure = Figure(figsize=(12, 3.6), dpi=90, layout="constrained")
    diagram, shape = figure.subplots(1, 2, width_ratios=[1, 2])
    plots.plot_diagram(result, ax=diagram)
    plots.focus(diagram, [result], "x")
    x, y = (plots.column(result, branch, name)[0] for name in ("parameter", "undulation"))
    (point,), image = (
        diagram.plot([], [], "o", ms=10, color=style.COLOURS[2]),
        shape.imshow(images.frames[0]),
    )
    shape.set_axis_off()
    _colour_bar(figure, [shape], images, label)
    canvas, frames = FigureCanvasAgg(figure), []
    for row, frame in zip(chosen, images.frames, strict=True):
        point.set_data([x[row]], [y[row]])
        image.set_data(frame)
        shape.set_title(plots.caption(result, branch, row))
        canvas.draw()  # type: ignore[no-untyped-call]
        figure.set_layout_engine("none")
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))  # type: ignore[no-untyped-call]
    buffer = io.BytesIO()
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=150, loop=0)
    files.replace_file(path, buffer.getvalue())
    return path


def export_body(result: RunResult, file: FilePath, row: int | None = None) -> Path:
    """Write the deformed 3d body with its fields as a .vtu file for ParaView."""
    import pyvista

    path, row = _named(file, ".vtu"), largest(result) if row is None else row
    revolution.meridian(result, row, "pressure")  # refuses a row or a model that has no fields
    points, cells, data = revolution.solid(result.best.fields(row))
    kind = pyvista.CellType.HEXAHEDRON if cells.shape[1] == 8 else pyvista.CellType.WEDGE
    body = pyvista.UnstructuredGrid({kind: cells}, points)
    body.point_data.update(data)
    with files.writing(path):
        path.touch()
        body.save(path)
    return path


def show(
    result: RunResult, row: int | None = None, *, field: str | None = None, cutaway: bool = False
) -> None:
    """Open the cylinder in an interactive PyVista window. This alone needs a display."""
    if os.uname().sysname == "Linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        raise InputError("there is no display for a window; write a picture instead")
    import pyvista

    from fesurf.output.scene import add_body

    section = revolution.meridian(result, largest(result) if row is None else row, field)
    points, faces = revolution.skin(section, cutaway)
    points[:, :3] /= result.display.length.size
    plotter = pyvista.Plotter()
    add_body(
        plotter,
        points,
        faces,
        np.nanpercentile(points[:, 3], [0, 100]),
        section.label.replace("$", ""),
    )
    plotter.show()


def _named(file: FilePath, suffix: str) -> Path:
    if Path(file).suffix.lower() != suffix:
        raise InputError(f"{file}: expected a name that ends in {suffix}")
    return Path(file)


def profiles_figure(result: RunResult, rows: Sequence[int] | None = None) -> Figure:
    """Some rows, by default five stages, as profiles."""
    figure, (ax,) = style.panels(size=(7, 4))
    plots.plot_profiles(result, rows, ax=ax)
    return figure


def draw_run(result: RunResult) -> list[str]:
    """Draw a run's three pictures into its folder, and return a warning for each that failed."""
    notes = []

    def shape() -> Figure:
        try:
            axes = plot_shapes(result, largest(result), flat=result.best.model != "fe")
        except SolverError as error:
            notes.append(f"shape.png is a flat side view, since {error}.")
            axes = plot_shapes(result, largest(result), flat=True)
        return axes[0].figure  # type: ignore[return-value]

    figures: dict[str, Callable[[], Figure]] = {
        "diagram.png": lambda: diagram_figure([result]),
        "profiles.png": lambda: profiles_figure(result),
        "shape.png": shape,
    }
    for name, figure in figures.items():
        try:
            style.save(figure(), Path(result.folder or ".") / name)
        except Exception as error:  # whatever goes wrong with a picture, the numbers stand
            notes.append(f"{name} could not be drawn: {error}.")
    return notes


def write_picture(
    result: RunResult, kind: str, path: Path, rows: list[int] | None, **looks: Any
) -> None:
    """Make one kind of picture, as `fesurf picture` does."""
    row = largest(result) if rows is None else rows[0]
    for each in rows or ():
        revolution.meridian(result, each, None)  # refuses a row that does not exist
    if kind == "window":
        show(result, row, field=looks["field"], cutaway=bool(looks["cutaway"]))
    elif kind == "body":
        export_body(result, path, row)
    elif kind == "animation":
        animate(result, path, **looks)
    elif kind == "diagram":
        style.save(diagram_figure([result]), path)
    elif kind == "profiles":
        style.save(profiles_figure(result, rows), path)
    else:
        axes = plot_shapes(result, rows or (row if kind == "shape" else None), **looks)
        style.save(axes[0].figure, path)  # type: ignore[arg-type]
