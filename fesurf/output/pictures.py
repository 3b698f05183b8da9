"""3d pictures of a run: shapes, an animation, a body for ParaView, and a window."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from fesurf.errors import InputError
from fesurf.output import (
    body_figures,
    evolution_pictures,
    files,
    paraview,
    plots,
    rendering,
    revolution,
    style,
)
from fesurf.parallel import in_turn
from fesurf.results.body import BodyEvolution, BodyResult
from fesurf.results.branch import main_undulation, undulation_name
from fesurf.results.evolution import EvolutionResult
from fesurf.results.run import RunResult

type FilePath = str | os.PathLike[str]

_MAX_FRAMES = 40


def largest(result: RunResult) -> int:
    """Return the row in which the cylinder is least uniform, or its last if it stays so."""
    if not len(result.best):
        raise InputError("the run has no rows to draw")
    size = main_undulation(result.best)
    rows = np.flatnonzero(size >= 0.995 * size.max() - 1e-7)
    return int(rows[-1] if rows[-1] == len(size) - 1 else rows[len(rows) // 2])


def _refuse_body(result: RunResult) -> None:
    if isinstance(result, BodyResult):
        raise InputError("this result has no body to revolve; ParaView opens its fields.pvd")


def _cut(result: RunResult, cutaway: bool | None) -> bool:
    return result.case["geometry"]["core"] != "solid" if cutaway is None else cutaway


def rendered_rows(
    result: RunResult,
    rows: Sequence[int],
    field: str | None = None,
    cutaway: bool | None = None,
    magnify: float | None = None,
    flat: bool = False,
) -> tuple[rendering.Images, revolution.MeridianSection]:
    """Return the images of some rows, and the first one's meridian section. Any thread may ask."""
    if magnify is not None and not 0.01 <= magnify <= 1000:
        raise InputError(f"magnify = {magnify}: must lie in [0.01, 1000]")
    sections = [revolution.meridian(result, row, field) for row in rows]
    cutaway = _cut(result, cutaway)
    return rendering.images(sections, cutaway and not flat, magnify, flat), sections[0]


def _colour_bar(
    figure: Figure,
    axes: Sequence[Axes],
    images: rendering.Images,
    section: revolution.MeridianSection,
) -> None:
    label, ends = section.label, "both" if section.is_cut else "neither"
    if images.magnification != 1:
        label += f"     (radii drawn {images.magnification:g} times larger)"
    colours = ScalarMappable(Normalize(*images.limits), "viridis")
    figure.colorbar(
        colours,
        ax=list(axes),
        location="bottom",
        label=label,
        shrink=0.5,
        aspect=35,
        pad=0.03,
        extend=ends,
    )


@in_turn
def plot_shapes(
    result: RunResult | BodyEvolution,
    rows: int | Sequence[int] | None = None,
    *,
    field: str | None = None,
    cutaway: bool | None = None,
    magnify: float | None = None,
    flat: bool = False,
) -> list[Axes]:
    """Draw the revolved cylinder at full length in some rows, or a body.

    A 2d body is drawn as its section. In 3d, `cutaway` shows the mesh without its mirror images. A
    body does not take `flat`. Its fields are also "displacement", "radial_stress" and "region", but
    not "radius".

    Args:
        result: A result of `run` or of `load_result`.
        rows: The indices of some rows of `result.best`. The default is five stages.
        field: What colours the body: "radius", "pressure", "von_mises", "axial_stress",
            "hoop_stress" or "shear_stress".
        cutaway: Whether a wedge is cut out to show the inside. By default it is, unless the body is
            solid.
        magnify: The factor on the radii, which the picture states. By default a slender body has
            one.
        flat: Whether to draw a side view, which needs no VTK.

    Returns:
        The axes of each row. Save them with `axes[0].figure.savefig(...)`.
    """
    if isinstance(result, BodyResult | BodyEvolution):
        return body_figures.shapes(result, rows, field, magnify, cutaway)
    largest(result)
    rows = plots.chosen_rows(result.best, rows)
    return shapes_axes(result, rows, *rendered_rows(result, rows, field, cutaway, magnify, flat))


def shapes_axes(
    result: RunResult,
    rows: Sequence[int],
    images: rendering.Images,
    section: revolution.MeridianSection,
) -> list[Axes]:
    """Return a figure of rows that have been rendered."""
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
    _colour_bar(figure, axes, images, section)
    return axes


@in_turn
def animate(
    result: RunResult | EvolutionResult,
    file: FilePath,
    *,
    field: str | None = None,
    cutaway: bool | None = None,
    magnify: float | None = None,
) -> Path:
    """Write a GIF of the cylinder along its branch, beside the moving point on the diagram.

    The GIF of an evolution shows its radius in time, and takes no options.

    Args:
        result: The result of a run or of an evolution.
        file: The name of the .gif file.
        field: What colours the body: "radius", "pressure", "von_mises", "axial_stress",
            "hoop_stress" or "shear_stress".
        cutaway: Whether a wedge is cut out to show the inside. By default it is, unless the body is
            solid.
        magnify: The factor on the radii, which the picture states. By default a slender body has
            one.

    Returns:
        The file that was written.
    """
    path = files.named(file, ".gif")
    if isinstance(result, BodyResult | BodyEvolution):
        body_figures.animate(result, path, field, magnify, cutaway)
        return path
    if isinstance(result, EvolutionResult):
        evolution_pictures.write_picture(result, "animation", path, None, field, cutaway, magnify)
        return path
    branch = result.best
    chosen = _frame_rows(result)
    images, section = rendered_rows(result, chosen, field, cutaway, magnify, False)
    figure = Figure(figsize=(12, 3.6), dpi=90, layout="constrained")
    diagram, shape = figure.subplots(1, 2, width_ratios=[1, 2])
    plots.plot_diagram(result, ax=diagram)
    plots.focus(diagram, [result], "x")
    x, y = (plots.column(result, branch, name) for name in ("parameter", undulation_name(branch)))
    (point,) = diagram.plot([], [], "o", ms=10, color=style.COLOURS[2])
    image = shape.imshow(images.frames[0])
    shape.set_axis_off()
    _colour_bar(figure, [shape], images, section)
    canvas: Any = FigureCanvasAgg(figure)
    frames = []
    for row, frame in zip(chosen, images.frames, strict=True):
        point.set_data([x[row]], [y[row]])
        image.set_data(frame)
        shape.set_title(plots.caption(result, branch, row))
        canvas.draw()
        figure.set_layout_engine("none")
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    buffer = io.BytesIO()
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=150, loop=0)
    files.replace_file(path, buffer.getvalue())
    return path


@in_turn
def export_body(result: RunResult, file: FilePath, row: int | None = None) -> Path:
    """Write the deformed 3d body with its fields, for ParaView.

    Args:
        result: A result of `run` or of `load_result`.
        file: The name of the .vtu file.
        row: The index of a row of `result.best`. The default is the most deformed one.

    Returns:
        The file that was written. Numbers are in SI if the case has units, and else in the case's
        own system.
    """
    _refuse_body(result)
    path, row = files.named(file, ".vtu"), largest(result) if row is None else row
    revolution.meridian(result, row, "pressure")  # refuses a row or a model that has no fields
    paraview.write_body(path, *revolution.solid(result.best.fields(row)))
    return path


def show(
    result: RunResult,
    row: int | None = None,
    *,
    field: str | None = None,
    cutaway: bool | None = None,
) -> None:
    """Open the cylinder in an interactive PyVista window. This alone needs a display.

    Args:
        result: A result of `run` or of `load_result`.
        row: The index of a row of `result.best`. The default is the most deformed one.
        field: What colours the body: "radius", "pressure", "von_mises", "axial_stress",
            "hoop_stress" or "shear_stress".
        cutaway: Whether a wedge is cut out to show the inside. By default it is, unless the body is
            solid.
    """
    _refuse_body(result)
    if os.uname().sysname == "Linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        raise InputError("there is no display for a window; write a picture instead")
    import pyvista

    from fesurf.output.scene import add_body

    section = revolution.meridian(result, largest(result) if row is None else row, field)
    points, faces = revolution.skin(section, _cut(result, cutaway))
    points[:, :3] /= result.display.length.size
    plotter = pyvista.Plotter()
    add_body(
        plotter,
        points,
        faces,
        np.nanpercentile(points[:, 3], [0, 100]),
        section.label.partition(" $")[0],
    )
    plotter.show()


def _frame_rows(result: RunResult) -> list[int]:
    """Return rows spread evenly over the onset and the visibly deformed states, or over all."""
    branch = result.best
    size = main_undulation(branch)
    rows = np.flatnonzero(size > 0.01 * size[largest(result)] + 1e-7)
    shown = [*branch.rows("bifurcation")[:1], *rows.tolist()] if len(rows) else range(len(branch))
    picks = np.linspace(0, len(shown) - 1, _MAX_FRAMES).round().astype(int)
    return sorted({shown[pick] for pick in picks})
