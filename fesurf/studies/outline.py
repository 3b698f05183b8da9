"""`fesurf outline`: the edge of a specimen in a photograph."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from fesurf.case.text import shown
from fesurf.case.units import Unit, parse_quantity
from fesurf.errors import InputError
from fesurf.lab.outlines import Outline, photographed
from fesurf.lab.photographs import transfer_curves
from fesurf.output import files
from fesurf.parallel import world
from fesurf.results.outline import OutlineResult


def outline(
    image: str | os.PathLike[str],
    pixel_size: str | float,
    out: str | os.PathLike[str] | None = None,
    *,
    transfer: str | float | None = None,
    overwrite: bool = False,
) -> OutlineResult:
    """Find the outline of the one specimen in a photograph.

    Args:
        image: A PNG, JPEG or TIFF file.
        pixel_size: A length such as "0.625 um". A plain number keeps the user's own unit.
        out: A CSV file that gets z and r, with a picture of them over the photograph beside it.
        transfer: How the stored values stand for light: "linear", "srgb" or a gamma. By default
            that is what the file says; if it says nothing, a JPEG is sRGB and any other file is
            linear.
        overwrite: Whether to replace the files of an earlier outline.

    Returns:
        The radius along the axis: in metres, or in the unit of a plain `pixel_size`.

    Raises:
        InputError: If the file cannot be read, or shows no single specimen.
    """

    def work() -> OutlineResult:
        size, unit = _pixel_size(pixel_size)
        table = None if out is None else files.named(out, ".csv")
        if table is not None and os.path.lexists(table) and not overwrite:
            raise InputError(f"{table}: already exists; give --overwrite, or another name")
        found = photographed(Path(image), size, transfer_curves.chosen(transfer))
        result = OutlineResult.of(found, unit)
        return replace(result, files=_write(found, unit, table)) if table else result

    return world().first(work)


def _pixel_size(given: str | float) -> tuple[float, Unit]:
    text = given.removesuffix("/px").removesuffix("/pixel") if isinstance(given, str) else given
    try:
        size, unit = parse_quantity(text, "length")
        if not 0 < size < float("inf"):
            raise ValueError("must be above 0, and finite")
    except ValueError as error:
        raise InputError(f"--pixel-size {shown(given)}: {error}") from None
    return size, unit


def _write(found: Outline, unit: Unit, table: Path) -> tuple[Path, Path]:
    from fesurf.output import overlays, style

    # The photograph itself may well have the first of these names.
    names = table.with_suffix(".png"), table.with_name(f"{table.stem}-overlay.png")
    picture = next((n for n in names if not os.path.lexists(n) or overlays.is_overlay(n)), None)
    if picture is None:
        raise InputError(
            f"{names[1]}: already exists, and fesurf did not draw it; give another name"
        )
    with files.writing(table):
        table.parent.mkdir(parents=True, exist_ok=True)
    points = np.column_stack([found.z, found.r]).tolist()
    files.replace_file(table, files.to_csv([["z", "r"], *points]))
    style.save(overlays.found_figure(found, unit), picture, title=overlays.TITLE)
    return table, picture
