"""Whole figures of a run, as `run` and `picture` write them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure

from fesurf.errors import SolverError
from fesurf.output import body_figures, files, plots, style, uniform_curve
from fesurf.output.body_pictures import BodyView
from fesurf.output.mode_pictures import MODE_FILES, write_mode
from fesurf.output.pictures import (
    animate,
    export_body,
    largest,
    plot_shapes,
    rendered_rows,
    shapes_axes,
    show,
)
from fesurf.results.body import BodyEvolution, BodyResult
from fesurf.results.branch import FLUID_COLUMNS, undulation_name
from fesurf.results.run import RunResult
from fesurf.specimen.ends import ENDS


def _telling_column(result: RunResult) -> str:
    """Return the stretch or radius that best shows how far along its branch a state is."""
    geometry = result.case["geometry"]
    if geometry["core"] != "solid":
        return "a_inner_center" if geometry["core"] == "hollow" else "a_center"
    moves = np.ptp(result.best.stretch) > 0
    return "stretch" if moves and geometry["half_length"] != "inf" else "stretch_center"


def diagram_figure(results: Sequence[RunResult], labels: Sequence[str] | None = None) -> Figure:
    """Return the two diagrams of some runs: of the undulation, and of a stretch.

    A free body rounds rather than undulates, and shows its radius at the centre instead. An
    inflated one shows its pressure against its volume, and a stretched one its stress.
    """
    if any(isinstance(result, BodyResult) for result in results):
        return body_figures.diagram_figure([BodyView.of(result) for result in results], labels)
    figure, (left, right) = style.panels(2)
    ends = [ENDS[result.case["geometry"]["ends"]] for result in results]
    shown = max(undulation_name(result.best) for result in results)  # the outer, if they differ
    shown = "a_center" if all(each.are_surfaces for each in ends) else shown
    inflated = all(result.display.vary in FLUID_COLUMNS for result in results)
    stretched = all(result.display.vary == "stretch" for result in results)
    response = ("volume", "pressure") if inflated else ("stretch", "stress") if stretched else None
    for index, result in enumerate(results):
        colour = style.COLOURS[index % len(style.COLOURS)] if labels else None
        label = labels[index] if labels else None
        plots.plot_diagram(result, y=shown, ax=left, color=colour, label=label)
        columns = response or (_telling_column(result), "parameter")
        plots.plot_diagram(result, *columns, ax=right, color=colour, label=label)
    if (legend := right.get_legend()) is not None:
        legend.remove()
    named = left.get_legend_handles_labels()[1]
    if backdrop := [
        line for line in right.get_legend_handles_labels()[0] if line.get_label() not in named
    ]:
        style.legend(right, handles=backdrop)
    if all(each.are_symmetry_planes for each in ends):  # only they have uniform rows to leave out
        plots.focus(left, results, "x")
        if response is None:
            plots.focus(right, results, "y", 0.6 if backdrop else 0.15)
    return figure


def profiles_figure(result: RunResult, rows: Sequence[int] | None = None) -> Figure:
    """Return a figure with the profiles of some rows, by default five stages."""
    figure, (ax,) = style.panels(size=(7, 5))
    plots.plot_profiles(result, rows, ax=ax)
    return figure


def draw_run(result: RunResult) -> list[str]:
    """Draw a run's pictures into its folder, and return a warning for each that failed."""
    return draw_diagram(result) + draw_shapes(result)


def draw_diagram(result: RunResult) -> list[str]:
    """Draw a run's diagram into its folder, which takes as long as all its other pictures."""
    if isinstance(result, BodyResult) and len(result.best) < 2:
        return []
    write = partial(save_figure, partial(diagram_figure, [result]))
    return attempted(result.folder, "diagram.png", write)


def _write_uniform_states(result: RunResult, path: Path) -> None:
    if records := uniform_curve.records(result):
        files.replace_file(path, files.records_to_csv(records))


def draw_shapes(result: RunResult) -> list[str]:
    """Draw a run's pictures into its folder, all but the diagram."""
    if isinstance(result, BodyResult):
        return _draw_shapes_of_body(result)
    notes, rows = [], [largest(result)]

    def shape() -> Figure:
        try:
            axes = shapes_axes(result, rows, *body.result())
        except SolverError as error:
            notes.append(f"shape.png is a flat side view, since {error}.")
            axes = plot_shapes(result, rows, flat=True)
        return cast("Figure", axes[0].figure)

    writers: dict[str, Callable[[Path], object]] = {
        "profiles.png": partial(save_figure, partial(profiles_figure, result)),
        "uniform_states.csv": partial(_write_uniform_states, result),
        "shape.png": partial(save_figure, shape),
    }
    if result.best.critical_mode is not None:
        writers |= dict.fromkeys(MODE_FILES, partial(write_mode, result))
    with ThreadPoolExecutor(1) as pool:  # the renderer works while the profiles are drawn
        body = pool.submit(rendered_rows, result, rows, flat=result.best.model != "fe")
        for name, write in writers.items():
            notes += attempted(result.folder, name, write)
    return notes


def attempted(folder: Path | None, name: str, write: Callable[[Path], object]) -> list[str]:
    """Write one picture into a folder, and return a warning if that fails."""
    try:
        write(Path(folder or ".") / name)
    except Exception as error:  # whatever goes wrong with a picture, the numbers stand
        return [f"{name} could not be drawn: {error}."]
    return []


def save_figure(figure: Callable[[], Figure], path: Path) -> None:
    """Draw a figure, and save it."""
    style.save(figure(), path)


def _draw_shapes_of_body(result: BodyResult) -> list[str]:
    figures = {"shape.png": partial(body_figures.shape_figure, result)}
    if result.table.is_axisymmetric and "geometry" in result.case:
        figures["profiles.png"] = partial(profiles_figure, result)
    writers = {name: partial(save_figure, figure) for name, figure in figures.items()}
    if result.best.critical_mode is not None:
        writers |= dict.fromkeys(MODE_FILES, partial(write_mode, result))
    return [note for each in writers.items() for note in attempted(result.folder, *each)]


def draw_history_of_body(result: BodyEvolution) -> list[str]:
    """Draw an evolution's pictures into its folder, and return a warning for each that failed."""
    figures = {
        "shape.png": partial(body_figures.shape_figure, result),
        "history.png": partial(body_figures.diagram_figure, [BodyView.of(result)]),
    }
    return [
        note
        for name, figure in list(figures.items())[: len(result.history)]  # one row has no history
        for note in attempted(result.folder, name, partial(save_figure, figure))
    ]


def write_picture(
    result: RunResult,
    kind: str,
    path: Path,
    rows: list[int] | None,
    x: str | None,
    y: str | None,
    **looks: Any,
) -> None:
    """Make one kind of picture, as `fesurf picture` does."""
    if (
        isinstance(result, BodyResult)
        and kind != "mode"
        and (kind != "profiles" or result.table.dim == 3)
    ):
        body_figures.write_picture(result, kind, path, rows, x, y, **looks)
        return
    if x or y:
        figure, (ax,) = style.panels()
        plots.plot_diagram(result, x or "parameter", y, ax=ax)
        style.save(figure, path)
        return
    row = None if rows is None else rows[0]
    if kind == "mode":
        write_mode(result, path)
    elif kind == "window":
        show(result, row, field=looks["field"], cutaway=looks["cutaway"])
    elif kind == "body":
        export_body(result, path, row)
    elif kind == "animation":
        animate(result, path, **looks)
    elif kind == "diagram":
        style.save(diagram_figure([result]), path)
    elif kind == "profiles":
        style.save(profiles_figure(result, rows), path)
    else:
        axes = plot_shapes(result, rows or (largest(result) if kind == "shape" else None), **looks)
        style.save(cast("Figure", axes[0].figure), path)
