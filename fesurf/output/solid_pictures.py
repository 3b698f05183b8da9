"""Pictures of a 3d body: its deformed shape and its critical mode."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.output import skins, style, symbols
from fesurf.output.body_pictures import BodyView, Colours, field_values
from fesurf.output.renderer import rendered
from fesurf.output.skins import Skin
from fesurf.results.body import BodyColumns
from fesurf.results.off_axis import CriticalMode

# Towards the eye, and upwards. A bent fibre is seen from the side, and a tube from near one end.
_OF_BLOCK, _INTO_CUT = ((0.75, 0.5, 0.42), (0, 0, 1)), ((-0.6, -0.68, -0.42), (0, 0, -1))
_OF_FIBRE, _OF_TUBE = ((0.2, 0.1, 1.0), (0, 1, 0)), ((0.9, 0.3, 0.45), (0, 0, 1))
_MODE_SIZE = 0.1  # of the body's extent


@dataclass(frozen=True)
class Frames:
    """Images of some rows, to one scale."""

    images: list[np.ndarray]
    colours: Colours
    note: str


def _is_cut(view: BodyView, cutaway: bool | None, regions: int) -> bool:
    """Return whether to draw only the mesh, since its mirror images would hide its inside."""
    has_fluid = any(name.startswith("fluids.") for name in view.branch.columns)
    return has_fluid or regions > 1 if cutaway is None else cutaway


def _camera(table: BodyColumns, is_cut: bool) -> Floats:
    """Return the directions to the right, upwards and towards the eye."""
    eye, up = _INTO_CUT if is_cut and (table.mirrors or table.sector) else _OF_BLOCK
    if table.sector and not is_cut:
        eye, up = _OF_FIBRE if table.sector.azimuthal == 1 else _OF_TUBE
    right = np.cross(up, eye)
    axes = np.array([right, np.cross(eye, right), eye])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def _images(shown: Sequence[Skin], camera: Floats, limits: Floats) -> list[np.ndarray]:
    points = [(each.points + each.moves) @ camera.T for each in shown]
    low, high = np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)
    bodies = (
        (np.c_[(2 * own - low - high) / (high - low).max(), skin.values], skin.faces)
        for own, skin in zip(points, shown, strict=True)
    )
    return rendered(
        bodies, limits=limits, extent=(high - low)[:2] / (high - low).max(), eye=[0, 0, 1]
    )


def frames(
    view: BodyView,
    rows: Sequence[int],
    field: str | None = None,
    magnify: float | None = None,
    cutaway: bool | None = None,
) -> Frames:
    """Render the deformed body in some rows. Only its surface is kept of each."""
    if magnify is not None:
        raise InputError("--magnify: a 3d body is drawn to scale")
    usual = "von_mises" if view.table.sector else "displacement"  # an edge's stress has no limit
    name, table, shown, is_cut = field or usual, view.table, [], False
    for row in rows:
        parts, regions = [], set[int]()
        for piece in view.branch.field_pieces(row):
            values, unit = field_values(piece, name, view.display)
            parts.append(Skin.of(piece.points, piece.displacement, values, piece.cells))
            regions.update([] if piece.regions is None else np.unique(piece.regions).tolist())
        skin, is_cut = skins.joined(parts), _is_cut(view, cutaway, len(regions))
        shown.append(skin if is_cut else skins.whole(skin, table))
    colours = Colours.of(name, unit, [(each.points, each.faces, each.values) for each in shown])
    planes = ", ".join(f"{'xyz'[axis]} = 0" for axis in table.mirrors)
    note = f"mirrored in {planes}" * bool(table.mirrors and not is_cut)
    limits = np.array([colours.norm.vmin, colours.norm.vmax])
    return Frames(_images(shown, _camera(table, is_cut), limits), colours, note)


def _panels(images: Sequence[np.ndarray]) -> list[Axes]:
    height, width = images[0].shape[:2]
    columns = len(images) if height > 0.45 * width else 1
    size = min(10 / columns, 4.5 * width / height)
    figure, axes = style.panels(
        columns, len(images) // columns, (size, size * height / width + 0.35)
    )
    figure.set_size_inches(max(figure.get_figwidth(), 5), figure.get_figheight() + 0.75)
    for ax, image in zip(axes, images, strict=True):
        ax.imshow(image)
        ax.set_axis_off()
    return axes


def _colour_bar(axes: list[Axes], norm: Normalize, label: str, extend: str = "neither") -> None:
    axes[0].figure.colorbar(
        ScalarMappable(norm),
        ax=axes,
        location="bottom",
        label=label,
        extend=extend,
        shrink=0.6,
        aspect=30,
        pad=0.03,
    )


def shapes(view: BodyView, rows: Sequence[int], drawn: Frames) -> list[Axes]:
    """Return a figure of rows that have been rendered."""
    axes, colours = _panels(drawn.images), drawn.colours
    for ax, row in zip(axes, rows, strict=True):
        ax.set_title(view.caption(row), fontsize="small" if len(rows) > 1 else "medium")
    label = colours.label + f"\n({drawn.note})" * bool(drawn.note)
    _colour_bar(axes, colours.norm, label, colours.extend)
    return axes


def mode_axes(mode: CriticalMode, title: str, table: BodyColumns) -> list[Axes]:
    """Draw a mesh as a mode moves it."""
    sizes = np.linalg.norm(mode.amplitudes, axis=1)
    moves = mode.amplitudes * _MODE_SIZE * np.ptp(mode.points, axis=0).max() / sizes.max()
    skin = Skin.of(mode.points, moves, sizes / sizes.max(), mode.cells)
    axes = _panels(_images([skin], _camera(table, False), np.array([0.0, 1.0])))
    axes[0].figure.suptitle(symbols.plain(title), fontsize="medium", wrap=True)
    _colour_bar(axes, Normalize(0, 1), "size of the mode")
    return axes
