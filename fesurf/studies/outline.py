"""`fesurf outline`: the edge of a specimen in a photograph, or in each frame of a series."""

import logging
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fesurf.case.text import shown
from fesurf.case.units import Unit, parse_quantity
from fesurf.errors import InputError
from fesurf.lab.outlines import Outline, photographed
from fesurf.lab.photographs.settings import Settings
from fesurf.output import files
from fesurf.parallel import world
from fesurf.results.outline import OutlineResult, OutlineSeries

if TYPE_CHECKING:
    from fesurf.lab.photographs.images import Frames

_DRAWN_FRAMES = 12

_log = logging.getLogger(__name__)


def outline(
    image: str | os.PathLike[str],
    pixel_size: str | float | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    transfer: str | float | None = None,
    roi: str | Sequence[int] | None = None,
    shape: str = "auto",
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Any:
    """Find the outline of the one specimen in a photograph, or in each frame of a series.

    Args:
        image: A PNG, JPEG or TIFF file; or a series, as a TIFF stack or a folder of such files.
        pixel_size: A length such as "0.625 um". A plain number keeps the user's own unit. By
            default it is what a TIFF's own metadata give.
        out: A CSV file that gets z and r, with a picture of them over the photograph beside it.
            For a series it lists the frames, and each of those gets a numbered file.
        transfer: How the stored values stand for light: "linear", "srgb" or a gamma. By default
            that is what the file says; if it says nothing, a JPEG is sRGB and any other file is
            linear.
        roi: The region of interest, in pixels: left, top, width and height.
        shape: What to look for. "auto" is any of "fibre", "tube" and "body" (of revolution). A
            "silhouette" needs no axis, and a "profile" is any edge, with no plate left out.
        overwrite: Whether to replace the files of an earlier outline.
        progress: A function that is told of each frame of a series.

    Returns:
        An `OutlineResult`, or for a series an `OutlineSeries`. Lengths are in metres, or in the
        unit of a plain `pixel_size`.

    Raises:
        InputError: If the file cannot be read, or if no frame shows a single specimen.
    """

    def work() -> OutlineResult | OutlineSeries:
        from fesurf.lab.photographs.images import Frames

        (size, unit), settings = _pixel_size(pixel_size), Settings.of(transfer, roi, shape)
        table = None if out is None else files.named(out, ".csv")
        _require_free([table] if table else [], overwrite)
        frames = Frames(Path(image))

        def read(index: int) -> Outline:
            return photographed(frames, index, size, settings, "give --pixel-size", bool(unit.text))

        if frames.is_series:
            return _series(frames, read, unit, table, overwrite, progress or (lambda _: None))
        _log.info("finding the edge")
        result = OutlineResult.of(found := read(0), unit)
        return (
            replace(result, files=_write({table: files.to_csv(result.rows())}, [found], unit))
            if table
            else result
        )

    return world().first(work)


def _pixel_size(given: str | float | None) -> tuple[float, Unit]:
    if given is None:
        return math.nan, Unit("um", 1e-6)
    text = given.removesuffix("/px").removesuffix("/pixel") if isinstance(given, str) else given
    try:
        size, unit = parse_quantity(text, "length")
        if not 0 < size < float("inf"):
            raise ValueError("must be above 0, and finite")
    except ValueError as error:
        raise InputError(f"--pixel-size {shown(given)}: {error}") from None
    return size, unit


def _require_free(tables: Sequence[Path], overwrite: bool) -> None:
    if not overwrite and (taken := next(filter(os.path.lexists, tables), None)):
        raise InputError(f"{taken}: already exists; give --overwrite, or another name")


def _series(
    frames: "Frames",
    read: Callable[[int], Outline],
    unit: Unit,
    table: Path | None,
    overwrite: bool,
    report: Callable[[str], None],
) -> OutlineSeries:
    """Return the outline of each frame. One that has none is named, and the others go on."""
    count, found, drawn, failures = len(frames), list[OutlineResult | None](), list[Outline](), []
    numbers = (f"{number:0{max(3, len(str(count)))}}" for number in range(1, count + 1))
    tables = [table.with_stem(f"{table.stem}-{number}") for number in numbers] if table else []
    _require_free(tables, overwrite)
    for index in range(count):
        report(f"frame {index + 1} of {count}")
        try:
            found.append(OutlineResult.of(each := read(index), unit))
        except InputError as error:
            found.append(None)
            failures.append(str(error))
        else:
            drawn += [each] * (index * _DRAWN_FRAMES >= len(drawn) * count)
    if len(failures) == count:
        raise InputError(f"{failures[0]}. No other frame has an outline either")
    images = tuple(frames.file(index).name for index in range(count))
    series = OutlineSeries(tuple(found), images, tuple(failures), unit)
    if table is None:
        return series
    contents = {table: files.to_csv(series.rows([each.name for each in tables]))}
    contents |= {
        path: files.to_csv(each.rows()) for path, each in zip(tables, found, strict=True) if each
    }
    return replace(series, files=_write(contents, drawn, unit))


def _write(tables: dict[Path, str], drawn: list[Outline], unit: Unit) -> tuple[Path, ...]:
    """Write some tables, and beside the first a picture of some outlines."""
    from fesurf.lab.photographs.images import OVERLAY_TITLE, is_overlay
    from fesurf.output import overlays, style

    # The photograph itself may well have the first of these names.
    first, *others = tables
    names = first.with_suffix(".png"), first.with_name(f"{first.stem}-overlay.png")
    picture = next((n for n in names if not os.path.lexists(n) or is_overlay(n)), None)
    if picture is None:
        raise InputError(
            f"{names[1]}: already exists, and fesurf did not draw it; give another name"
        )
    with files.writing(first):
        first.parent.mkdir(parents=True, exist_ok=True)
    for path, content in tables.items():
        files.replace_file(path, content)
    figure = (
        overlays.series_figure(drawn, unit) if others else overlays.found_figure(drawn[0], unit)
    )
    style.save(figure, picture, title=OVERLAY_TITLE)
    return first, picture, *others
