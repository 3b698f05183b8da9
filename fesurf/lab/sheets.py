"""A laboratory's file as sheets of cells, from text or from xlsx."""

from collections.abc import Callable, Sequence
from pathlib import Path

from fesurf.case import text
from fesurf.errors import InputError
from fesurf.lab.cells import Sheet, SheetRow
from fesurf.lab.delimited import read_text
from fesurf.lab.workbooks import read_workbook

MAX_BYTES = 5_000_000


def read_sheets(path: Path, score: Callable[[SheetRow], int], wanted: Sequence[str]) -> list[Sheet]:
    """Return the sheets of a file. `score` counts the known headings in a row."""
    content = text.read_bytes(path, MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as .xlsx or .csv")
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, path, score, wanted)
    if wanted:
        raise InputError(f"--sheet: {path} is a text file, which has no sheets")
    return [read_text(text.decode(content, path), path, score)]
