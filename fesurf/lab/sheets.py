"""A laboratory's table as rows of cells, from CSV, TSV or xlsx, with its header found."""

import csv
import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fesurf.case import text
from fesurf.errors import InputError

MAX_BYTES = 5_000_000
_MAX_UNPACKED = 50_000_000  # of an xlsx file
_MAX_LINES, _MAX_COLUMNS = 20_000, 200
_MAX_PREAMBLE = 200  # rows above the header

type Cell = str | float
type Rows = list[tuple[int, list[Cell]]]  # each with its number in the file, from 1


@dataclass(frozen=True)
class Sheet:
    """The header of a table and the rows below it. Empty rows are left out."""

    header: list[str]
    rows: Rows


def read_sheet(path: Path, known: Callable[[str], bool]) -> Sheet:
    """The table whose header has the most `known` headings."""
    content = text.read_bytes(path, MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as .xlsx or .csv")
    workbook = content.startswith(b"PK\x03\x04")
    readings = _worksheets(content, path) if workbook else _splittings(content, path)
    found = {name: _header(rows, known) for name, rows in readings.items()}
    best = max(found, key=lambda name: found[name][0])
    if not found[best][0][0]:
        raise InputError(
            f"{path}: no header names a known column, such as amplitude, thin_radius or force; "
            "rename the columns, or map them with --column"
        )
    if workbook and len(rivals := [name for name in found if found[name][0] == found[best][0]]) > 1:
        raise InputError(f"{path}: the sheets {', '.join(rivals)} all hold specimens; keep one")
    (_, header), *rows = readings[best][found[best][1] :]
    return Sheet([str(cell).lstrip("# ") for cell in header], rows)


def _header(rows: Rows, known: Callable[[str], bool]) -> tuple[tuple[int, bool], int]:
    """The score and the index of the best header. One that is commented out comes second."""
    scores = [
        (sum(known(str(cell).lstrip("# ")) for cell in cells), not str(cells[0]).startswith("#"))
        for _, cells in rows[:_MAX_PREAMBLE]
    ]
    return (max(scores), scores.index(max(scores))) if scores else ((0, False), 0)


def _filled(rows: Rows) -> Rows:
    stripped = [
        (n, [c.strip().strip("\u200b") if isinstance(c, str) else c for c in cells])
        for n, cells in rows
    ]
    return [(number, cells) for number, cells in stripped if any(cell != "" for cell in cells)]


def _splittings(content: bytes, path: Path) -> dict[str, Rows]:
    """The file split at each possible delimiter."""
    decoded, readings = text.decode(content, path), {}
    if decoded.count("\n") > _MAX_LINES:
        raise InputError(f"{path}: more than the limit of {_MAX_LINES} lines")
    problem = ""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(decoded), delimiter=delimiter, skipinitialspace=True)
        try:
            readings[delimiter] = _filled([(reader.line_num, list(cells)) for cells in reader])
        except csv.Error as error:
            problem = f"{path}, row {reader.line_num}: {error}"
    if not readings:
        raise InputError(problem)
    return readings


def _worksheets(content: bytes, path: Path) -> dict[str, Rows]:
    import openpyxl

    def load(values: bool) -> dict[str, list[tuple[object, ...]]]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
        sheets: dict[str, list[tuple[object, ...]]] = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs store wrong ones
            rows = sheets.setdefault(sheet.title, [])
            for row in sheet.iter_rows(values_only=True):
                if len(rows) == _MAX_LINES or any(cell is not None for cell in row[_MAX_COLUMNS:]):
                    raise InputError(
                        f"{path}: more than the limit of {_MAX_LINES} rows "
                        f"or {_MAX_COLUMNS} columns"
                    )
                rows.append(row[:_MAX_COLUMNS])
        return sheets

    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(member.file_size for member in members) > _MAX_UNPACKED:
            raise InputError(f"{path}: unpacks past the limit of {_MAX_UNPACKED / 1e6:g} MB")
        values, formulas = load(True), load(False)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{path}: not a readable .xlsx file ({text.shown(error)})") from None
    return {
        name: _filled(
            [
                (n, [_cell(*pair) for pair in zip(*rows, strict=True)])
                for n, rows in enumerate(zip(values[name], formulas[name], strict=True), start=1)
            ]
        )
        for name in values
    }


def _cell(value: object, formula: object) -> Cell:
    """A formula that was never computed stays as its text, so that it is not taken for a gap."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    shown = formula if value is None else value
    return "" if shown is None else str(shown)
