"""Pictures of an evolution: the radius over position and time, the history, and an animation."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.output import files, rendering, revolution, style, symbols
from fesurf.parallel import in_turn
from fesurf.results.branch import Profile, main_undulation, undulation_name
from fesurf.results.evolution import EvolutionResult

_PLACES, _FRAMES, _STAGES = 600, 40, 6
_EARLY = 0.1  # of the duration: if half of all change is over by then, time is drawn by its log


def _shown(result: EvolutionResult, row: int) -> Profile:
    """Return the wall of a channel if that has an energy, and else the outer surface."""
    if "geometry" not in result.case:
        raise InputError("a [body] has no radius to draw; use plot_shapes or plot_diagram")
    profile = result.history.profile(row)
    return profile.inner if profile.inner and _is_channel(result) else profile


def _is_channel(result: EvolutionResult) -> bool:
    return "inner_surface" in result.case


def _radius_label(result: EvolutionResult) -> str:
    words = "channel radius" if _is_channel(result) else "radius"
    return symbols.quantity(words, "r", result.display.length)


def _whole_length(profile: Profile) -> tuple[Floats, Floats]:
    """Return z, which is made to rise, and r."""
    z, r = profile.z, profile.r
    if profile.Z[0] >= 0:
        z, r = np.append(-z[:0:-1], z), np.append(r[:0:-1], r)
    return np.maximum.accumulate(z), r


def _radii(result: EvolutionResult) -> tuple[Floats, Floats]:
    """Return deformed positions, and the radius at each by row; NaN beyond the ends."""
    lines = [_whole_length(_shown(result, row)) for row in range(len(result.history))]
    reach = max(z[-1] for z, _ in lines) * (1 - 1e-9)
    places = np.linspace(-reach, reach, _PLACES)
    return places, np.array([np.interp(places, z, r, np.nan, np.nan) for z, r in lines])


def _progress(radii: Floats) -> Floats:
    """Return, by row, the share of all change of shape that has happened."""
    moves = np.nan_to_num(np.abs(np.diff(radii, axis=0))).mean(axis=1) + 1e-300
    return np.asarray(np.append(0, np.cumsum(moves)) / moves.sum())


def _time_axis(result: EvolutionResult, ax: Axes, axis: str, progress: Floats) -> Floats:
    """Return the times in the user's unit, for an axis that is set up for them."""
    times = result.history.columns["time"] / result.time_unit.size
    settings: dict[str, Any] = {"label": symbols.quantity("time", "t", result.time_unit)}
    settings["lim"] = 0, times[-1]
    if np.interp(0.5, progress, times) < _EARLY * times[-1]:
        settings |= {"scale": "log", "lim": (np.interp(0.01, progress, times) / 2, times[-1])}
    ax.set(**{f"{axis}{name}": value for name, value in sorted(settings.items(), reverse=True)})
    return np.asarray(times)


@in_turn
def plot_kymograph(result: EvolutionResult, *, ax: Axes | None = None) -> Axes:
    """Plot the deformed radius over the deformed position and the time.

    Args:
        result: A result of `evolve` or of `load_evolution`.
        ax: The axes to draw on. By default a new figure has them.

    Returns:
        The axes.
    """
    if len(result.history) < 2:
        raise InputError("the evolution has no steps to draw")
    ax, unit, (places, radii) = style.given_or_new(ax), result.display.length, _radii(result)
    times = _time_axis(result, ax, "y", _progress(radii))
    (first, last), is_log = ax.get_ylim(), ax.get_yscale() == "log"
    drawn = np.geomspace(first, last, _PLACES) if is_log else np.linspace(first, last, _PLACES)
    even = np.array([np.interp(drawn, times, at_place) for at_place in radii.T]).T
    colours = ax.pcolormesh(places / unit.size, drawn, even / unit.size, rasterized=True)
    ax.set(xlabel=symbols.quantity("position", "z", unit))
    ax.figure.colorbar(colours, ax=ax, label=_radius_label(result), pad=0.02)
    return ax


def kymograph_figure(result: EvolutionResult) -> Figure:
    """Return a figure with the kymograph alone."""
    figure, (ax,) = style.panels(size=(8, 5))
    plot_kymograph(result, ax=ax)
    return figure


def history_figure(result: EvolutionResult) -> Figure:
    """Return the undulation, the number of beads and the force against time."""
    history, progress = result.history, _progress(_radii(result)[1])
    figure, axes = style.panels(3, size=(4, 3.5))
    force = result.display.force
    curves = {undulation_name(history): main_undulation(history), "beads": history.columns["beads"]}
    for ax, (name, values) in zip(
        axes, (curves | {"force": history.force / force.size}).items(), strict=True
    ):
        times = _time_axis(result, ax, "x", progress)
        steps = "steps-post" if name == "beads" else "default"
        ax.plot(times[1:], values[1:], color=style.COLOURS[0], drawstyle=steps)
        ax.set_ylabel(symbols.label(name, force if name == "force" else Unit()))
    axes[1].yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if 0 < 20 * main_undulation(history)[0] < main_undulation(history).max():
        axes[0].set_yscale("log")
    return figure


def _rows(result: EvolutionResult, count: int) -> list[int]:
    """Return rows that are spread evenly over the change of shape, and a little by step."""
    progress = _progress(_radii(result)[1]) + 0.3 * np.linspace(0, 1, len(result.history))
    wanted = np.linspace(0, progress[-1], count)
    return sorted({int(np.abs(progress - each).argmin()) for each in wanted})


def _images(result: EvolutionResult, rows: list[int], flat: bool) -> rendering.Images:
    unit = result.display.length
    sections = [revolution.under_profile(_shown(result, row), unit, "") for row in rows]
    return rendering.images(sections, False, None, flat)


def _caption(result: EvolutionResult, row: int) -> str:
    return symbols.equation("time", result.history.time[row], result.time_unit, 3)


@in_turn
def plot_stages(result: EvolutionResult, rows: list[int] | None = None) -> Figure:
    """Draw the body in 3d at some times of an evolution, beside its kymograph.

    Args:
        result: A result of `evolve` or of `load_evolution`.
        rows: The indices of some rows of the history. By default they are spread over the change of
            shape.

    Returns:
        The figure.
    """
    rows = rows or _rows(result, _STAGES)
    if wrong := [row for row in rows if not -len(result.history) <= row < len(result.history)]:
        raise InputError(f"row = {wrong[0]}: the history has {len(result.history)} rows, from 0")
    images, figure = _images(result, rows, flat=False), Figure((12, 4.6), layout="constrained")
    bodies, chart = figure.subfigures(1, 2, squeeze=False, width_ratios=[1.15, 1])[0]
    axes = bodies.subplots(len(rows), squeeze=False)[::-1, 0]
    for ax, row, frame in zip(axes, rows, images.frames, strict=True):
        ax.imshow(frame)
        ax.set_axis_off()
        ax.text(0, 0.5, _caption(result, row), transform=ax.transAxes, ha="right", va="center")
    if images.magnification != 1:
        bodies.supxlabel(f"radii drawn {images.magnification:g} times larger", fontsize="small")
    plot_kymograph(result, ax=chart.subplots())
    return figure


def write_animation(result: EvolutionResult, path: Path, flat: bool = False) -> None:
    """Write a GIF of the body above the moving time on its kymograph."""
    rows, figure = _rows(result, _FRAMES), Figure((8, 5), dpi=90, layout="constrained")
    images, (shape, chart) = _images(result, rows, flat), figure.subplots(2, height_ratios=[1, 2])
    plot_kymograph(result, ax=chart)
    halved = [frame[::2, ::2] for frame in images.frames]  # still more pixels than are shown
    image, line = shape.imshow(halved[0]), chart.axhline(chart.get_ylim()[0], color="w")
    shape.set_axis_off()
    larger = f"  (radii drawn {images.magnification:g} times larger)" * (images.magnification != 1)
    title = shape.set_title(larger or " ")
    canvas: Any = FigureCanvasAgg(figure)
    for artist in (image, line):
        artist.set_animated(True)  # left out of the background
    title.set_alpha(0)
    canvas.draw()
    title.set_alpha(1)
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for row, frame in zip(rows, halved, strict=True):
        image.set_data(frame)
        line.set_ydata([result.history.columns["time"][row] / result.time_unit.size] * 2)
        title.set_text(_caption(result, row) + larger)
        canvas.restore_region(background)
        for artist in (image, line, title):
            figure.draw_artist(artist)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    palette, buffer = frames[-1].quantize(), io.BytesIO()
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=150, loop=0)
    files.replace_file(path, buffer.getvalue())


def draw_evolution(result: EvolutionResult, folder: Path) -> list[str]:
    """Draw the pictures into a folder, and return a warning for each that failed."""
    jobs: dict[str, Callable[[Path], None]] = {
        "kymograph.png": lambda path: style.save(kymograph_figure(result), path),
        "history.png": lambda path: style.save(history_figure(result), path),
        "animation.gif": lambda path: write_animation(result, path, flat=True),
    }
    notes = []
    for name, job in jobs.items():
        try:
            job(folder / name)
        except Exception as error:  # whatever goes wrong with a picture, the numbers stand
            notes.append(f"{name} could not be drawn: {error}.")
    return notes


def write_picture(
    result: EvolutionResult, kind: str, path: Path, rows: list[int] | None, *looks: object
) -> None:
    """Make one kind of picture, as `fesurf picture` does."""
    if any(look is not None for look in looks):
        raise InputError("the pictures of an evolution take no field, cutaway, magnify or columns")
    if len(result.history) < 2:
        raise InputError("the evolution has no steps to draw")
    if kind == "animation":
        write_animation(result, files.named(path, ".gif"))
    elif kind == "stages":
        style.save(plot_stages(result, rows), path)
    elif kind in ("kymograph", "history"):
        style.save((kymograph_figure if kind == "kymograph" else history_figure)(result), path)
    else:
        raise InputError(f"{kind}: an evolution has stages, kymograph, history and animation")
