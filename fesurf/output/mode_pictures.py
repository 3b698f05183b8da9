"""The critical mode of an onset or of a run: a picture, and a body for ParaView."""

from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fesurf.errors import InputError, SolverError
from fesurf.output import (
    body_pictures,
    files,
    paraview,
    rendering,
    solid_pictures,
    study_folder,
    style,
    symbols,
)
from fesurf.output.mode_bodies import ModeBody
from fesurf.output.mode_files import NAME
from fesurf.output.pictures import FilePath
from fesurf.parallel import in_turn
from fesurf.results.body import BodyOnset, BodyResult
from fesurf.results.off_axis import CriticalMode, OffAxis, in_words
from fesurf.results.onset import First, OnsetResult
from fesurf.results.run import RunResult

MODE_FILES = f"{NAME}.png", f"{NAME}.vtu"
_SIDE_ON, _END_ON = (0.2, 0.0, 0.98), (0.72, 0.25, 0.65)  # towards the eye: for a bow, for lobes
_SLENDERNESS = 10  # length over thickness, from which the radii are magnified
_COLOURS = "coolwarm"
_STEEP = 0.999  # a cosine: an edge so near to the radius is a face, and no wall


def _mode_and_title(result: OnsetResult | RunResult) -> tuple[CriticalMode, str]:
    found: First | OffAxis | None
    if isinstance(result, OnsetResult):
        mode, found = result.critical_mode, result.first
    else:
        mode, found = result.best.critical_mode, result.best.outcome.off_axis
    if found is None or mode is None:
        raise InputError(
            "there is no critical mode to draw: wrinkles and a snap have no shape, and only "
            "an axisymmetric run keeps the mode in which it loses its axial symmetry; "
            "try `fesurf onset`"
        )
    words = (
        result.words if isinstance(result, OnsetResult) else in_words(found.kind, found.azimuthal)
    )
    return mode, f"At {result.display.at(found.parameter)} the specimen {words}"


@in_turn
def plot_mode(result: OnsetResult | RunResult) -> list[Axes]:
    """Draw the mode of the first instability. Its size is arbitrary.

    Args:
        result: The result of `onset`, or that of a run with a non-axisymmetric instability.

    Returns:
        The axes of the body in 3d, and of its cross-section where that moves most. Without a 3d
        renderer, the first shows the body's outline from the side. A [body] has only one.
    """
    mode, title = _mode_and_title(result)
    if isinstance(result, BodyOnset | BodyResult) and result.table.dim == 3:
        return solid_pictures.mode_axes(mode, title, result.table)
    if isinstance(result, BodyOnset | BodyResult):
        return body_pictures.mode_axes(mode, title, result.display, result.table.is_axisymmetric)
    length, radius = np.ptp(mode.points[:, 0]) / 2, mode.points[:, 1].max()
    magnify = max(1, round(length / radius / _SLENDERNESS))
    body, figure = ModeBody.of(mode, magnify), Figure(figsize=(10, 4.2), layout="constrained")
    shape, section = figure.subplots(1, 2, width_ratios=[2.3, 1])
    notes = [
        mode.piece,
        "cut open" * body.is_hidden,
        f"radii drawn {magnify} times larger" * (magnify > 1),
    ]
    try:
        is_stub = mode.azimuthal > 1 and length < 3 * radius and not body.is_hidden
        eye = _END_ON if is_stub else _SIDE_ON
        shape.imshow(rendering.image_of(*body.skin(), eye, _COLOURS))
        label = "radial displacement, to any scale"
        colours = ScalarMappable(Normalize(-1, 1), _COLOURS)
        figure.colorbar(
            colours, ax=shape, location="bottom", label=label, shrink=0.5, aspect=30, panchor=False
        )
    except SolverError:
        _side_view(shape, body)
        notes.append("outline only, for lack of a 3d renderer")
    shape.set_axis_off()
    shape.set_title("; ".join(filter(None, notes)), fontsize="small")
    _cross_section(section, body, result.display.length.size)
    label = symbols.quantity("cross-section", "", result.display.length)
    section.set_title(label, fontsize="small")
    figure.suptitle(symbols.in_symbols(title, result.display.parameter))
    return [shape, section]


def _side_view(ax: Axes, body: ModeBody) -> None:
    edges = body.outline
    moved = np.add(*body.swept(edges.ravel(), np.array([0, np.pi]))).reshape(len(edges), 2, 2, 3)
    for side in moved.transpose(2, 3, 1, 0):
        ax.plot(side[0], side[1], color=style.COLOURS[0])
    ax.set_aspect("equal")


def _cross_section(ax: Axes, body: ModeBody, unit: float) -> None:
    """Draw the walls where they move most, before the mode and with it."""
    (z, r), edges = body.mode.points.T, body.outline
    along, out = (np.abs(np.diff(each[edges]))[:, 0] for each in (z, r))
    edges = edges[out < _STEEP * np.hypot(along, out)]
    on_walls = np.unique(edges)
    moves = np.abs(body.mode.amplitudes[on_walls, 1])
    most = on_walls[moves > 0.999 * moves.max()]
    height = z[most[np.abs(z[most]).argmin()]]
    crossing = edges[(z[edges].min(axis=1) <= height) & (height <= z[edges].max(axis=1))]
    nearest = crossing[np.arange(len(crossing)), np.abs(z[crossing] - height).argmin(axis=1)]
    walls = np.unique(nearest)
    angles = np.linspace(0, 2 * np.pi, 24 * max(body.mode.azimuthal, 10) + 1)
    before, moves = (each / unit for each in body.swept(walls[np.argsort(-r[walls])], angles))
    for index, (circle, wall) in enumerate(zip(before, before + moves, strict=True)):
        face = "white" if index % 2 else (style.COLOURS[0], 0.25)
        ax.fill(wall[:, 2], wall[:, 1], facecolor=face, edgecolor=style.COLOURS[0], lw=1.2)
        ax.plot(circle[:, 2], circle[:, 1], "--", color="grey", lw=0.7, zorder=3)
    ax.set_aspect("equal", adjustable="datalim")


@in_turn
def export_mode(result: OnsetResult | RunResult, file: FilePath) -> Path:
    """Write the body at its first instability, for ParaView. There, warp it by `mode`.

    Args:
        result: The result of `onset`, or that of a run with a non-axisymmetric instability.
        file: The name of the .vtu file.

    Returns:
        The file that was written.
    """
    path = files.named(file, ".vtu")
    if isinstance(result, BodyOnset | BodyResult) and result.table.is_plane_strain:
        raise InputError("a body in plane strain has no 3d mode to write; draw it instead")
    mode = _mode_and_title(result)[0]
    is_solid = mode.points.shape[1] == 3
    points, cells, moves = (
        (mode.points, mode.cells, mode.amplitudes) if is_solid else ModeBody.of(mode).solid()
    )
    paraview.write_body(path, points, cells, {"mode": moves})
    return path


def mode_outputs(result: OnsetResult) -> list[study_folder.Output]:
    """Return the files of an onset's critical mode, if it has one."""
    is_flat = isinstance(result, BodyOnset) and result.table.is_plane_strain
    names = MODE_FILES[: 2 - is_flat] if result.critical_mode else ()
    return [study_folder.single(name, partial(write_mode, result)) for name in names]


def write_mode(result: OnsetResult | RunResult, path: Path) -> None:
    """Write the body or the picture, whichever the suffix asks for."""
    if path.suffix.lower() == ".vtu":
        export_mode(result, path)
    else:
        style.save(cast("Figure", plot_mode(result)[0].figure), path)
