"""The outlines that the rows of a table name, relative to the table's own folder."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fesurf.case.text import shown
from fesurf.errors import InputError
from fesurf.lab.cells import Place
from fesurf.lab.ledger import Ledger
from fesurf.lab.outlines import Outline, photographed, tabulated
from fesurf.lab.photographs.pictures import TIFF_SIGNATURES
from fesurf.lab.photographs.settings import Region, Settings
from fesurf.lab.quantities import Quantities

if TYPE_CHECKING:
    from fesurf.lab.photographs.images import Frames

MAX_OUTLINES = 40
_IMAGES = (b"\x89PNG", b"\xff\xd8\xff", *TIFF_SIGNATURES, b"GIF8", b"RIFF")
_NEEDS_SIZE = "the photograph needs a value in the column pixel_size"


class NamedFile(NamedTuple):
    """What one row says of its outline. A number that it does not give is NaN."""

    place: Place
    name: str
    roi: str
    boundary: str
    pixel_size: float
    frame: float


def read_outlines(
    named: Mapping[int, NamedFile], quantities: Quantities, settings: Settings, ledger: Ledger
) -> dict[int, Outline]:
    """Return the outline of each row. What is wrong with one goes into the ledger."""
    if len(named) > MAX_OUTLINES:
        raise InputError(f"{ledger.path}: more than the limit of {MAX_OUTLINES} outlines")
    paths = {i: ledger.path.parent / row.name.replace("\\", "/") for i, row in named.items()}
    uses, turns, frames_of = Counter(paths.values()), Counter[Path](), lru_cache(1)(_frames)
    outlines, first_use = {}, dict[object, Place]()
    for index, row in named.items():
        path = paths[index]
        turns[path] += 1
        try:
            frames = frames_of(path)
            frame = _frame(row, frames, turns[path], uses[path]) if frames else 0
            if (first := first_use.setdefault((path, frame, row.roi), row.place)) != row.place:
                raise InputError(f"{shown(row.name)} is the outline of {first} too")
            if frames is None:
                found = tabulated(path, quantities.has_units, quantities.symmetry)
            else:
                found = _photographed(row, frames, frame, quantities.has_units, settings)
        except InputError as error:
            for problem in error.problems:
                ledger.refuse(row.place, problem)
            continue
        other = found.about_other_axis and replace(found.about_other_axis, boundary=row.boundary)
        outlines[index] = replace(found, boundary=row.boundary, about_other_axis=other)
        warnings = found.tracing.warnings if found.tracing else ()
        where = shown(found.name if frames and frames.is_series else row.name)
        ledger.warnings += [f"{where}: {warning}" for warning in warnings]
    return outlines


def _frames(path: Path) -> "Frames | None":
    """Return the pictures of a file or a folder, or None for a table."""
    try:
        if not path.is_dir():
            with path.open("rb") as file:
                if not file.read(4).startswith(_IMAGES):
                    return None
    except (OSError, ValueError):
        return None  # the reader of tables says why
    from fesurf.lab.photographs.images import Frames

    return Frames(path)


def _frame(row: NamedFile, frames: "Frames", turn: int, uses: int) -> int:
    """Return the index of a row's frame. With no numbers, each row takes the next."""
    if len(frames) == 1:
        return 0
    has = f"{shown(row.name)} has {len(frames)} frames"
    if math.isnan(row.frame):
        if uses != len(frames):
            kind = "folder" if frames.path.is_dir() else "stack"
            raise InputError(
                f"{has}, as a {kind}; give each a row, or say in a column frame which is meant"
            )
        return turn - 1
    if row.frame not in range(1, len(frames) + 1):
        raise InputError(f"frame = {row.frame:g}, but {has}, which count from 1")
    return int(row.frame) - 1


def _photographed(
    row: NamedFile, frames: "Frames", frame: int, has_units: bool, settings: Settings
) -> Outline:
    if math.isnan(row.pixel_size) and not has_units:
        raise InputError(f"{frames.place(frame)}: {_NEEDS_SIZE}, since the case has no units")
    try:
        settings = replace(settings, region=Region.of(row.roi)) if row.roi else settings
    except ValueError as error:
        raise InputError(f"roi = {shown(row.roi)}: {error}") from None
    return photographed(frames, frame, row.pixel_size, settings, _NEEDS_SIZE, has_units)
