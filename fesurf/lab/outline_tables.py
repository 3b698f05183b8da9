"""A table of the points z, r of an outline, however it was saved or typed."""

import math
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.text import shown
from fesurf.case.units import Unit, dimension_of, parse_unit
from fesurf.errors import InputError
from fesurf.lab.blocks import is_comment
from fesurf.lab.cells import Cell, Place, Sheet, SheetRow
from fesurf.lab.headings import Meaning, coordinate
from fesurf.lab.ledger import Ledger
from fesurf.lab.numbers import Notation, decimal_marks, is_gap
from fesurf.lab.sheets import read_sheets
from fesurf.lab.summaries import naming_statistics

LEAST_POINTS = 10

type Header = dict[str, tuple[int, Meaning]]  # by coordinate: its column, and what that says


def read_points(path: Path, has_units: bool) -> tuple[Floats, Floats]:
    """Return z and r by rising z. Plain numbers are in SI, if the case `has_units`."""
    sheets = [sheet for sheet in read_sheets(path, _score, ()) if any(map(_is_header, sheet.rows))]
    if len(sheets) != 1:
        found = "more than one sheet has" if sheets else "no header names"
        raise InputError(f"{path}: {found} the columns z and r of an outline")
    ledger, (sheet,) = Ledger(path), sheets
    first = next(index for index, row in enumerate(sheet.rows) if _is_header(row))
    header, rows = _header(sheet.rows[first], sheet, ledger), sheet.rows[first + 1 :]
    below = _unit_row(header, rows[0]) if rows else {}
    rows = _points(header, rows[bool(below) :], sheet, ledger)
    marks = decimal_marks(row.cells[column] for row in rows for column, _ in header.values())
    z, r = (
        _values(header[name], below.get(name, ""), rows, marks, sheet, has_units, ledger)
        for name in "zr"
    )
    for row in (row for row, radius in zip(rows, r, strict=True) if radius < 0):
        ledger.refuse(
            Place(sheet.name, row.number), "r is negative; give the distance from the axis"
        )
    ledger.settle()
    if len(np.unique(z)) < LEAST_POINTS:
        raise InputError(f"{path}: an outline needs at least {LEAST_POINTS} points of different z")
    order = np.lexsort([r, z])
    return z[order], r[order]


def _meanings(row: SheetRow) -> list[tuple[int, Meaning]]:
    found = ((i, coordinate(cell.text)) for i, cell in row.cells.items() if not cell.numeric)
    return [(column, meaning) for column, meaning in found if meaning.name]


def _score(row: SheetRow) -> int:
    return len({meaning.name for _, meaning in _meanings(row)})


def _is_header(row: SheetRow) -> bool:
    return _score(row) == 2


def _header(row: SheetRow, sheet: Sheet, ledger: Ledger) -> Header:
    if len(meanings := _meanings(row)) > 2:
        ledger.refuse(
            Place(sheet.name, row.number), "has a second column for z or r; keep one pair"
        )
    return {meaning.name: (column, meaning) for column, meaning in meanings}


def _unit_row(header: Header, row: SheetRow) -> dict[str, str]:
    """Return the units by coordinate, if the row below the header holds them."""
    cells = {name: row.cells.get(column) for name, (column, _) in header.items()}
    texts = {name: cell.text.strip("#[]() ") for name, cell in cells.items() if cell}
    return texts if any(dimension_of(text) for text in texts.values()) else {}


def _points(header: Header, rows: list[SheetRow], sheet: Sheet, ledger: Ledger) -> list[SheetRow]:
    """Return the rows that hold a point. A row that may have been meant to is refused."""
    columns, kept = [column for column, _ in header.values()], []
    rows = [row for row in rows if not is_comment(row) and not _is_header(row)]
    summaries = naming_statistics([row for row in rows if len(row.cells) > 2], columns)
    for row in rows:
        cells, where = [row.cells.get(i) for i in columns], Place(sheet.name, row.number)
        is_missing = any(cell is None or is_gap(cell) or cell.struck for cell in cells)
        if row.flaw and row.first.numeric:
            ledger.refuse(where, row.flaw)
        elif is_missing or row.number in summaries or not any(c and c.numeric for c in cells):
            continue
        elif sheet.delimiter == "," and _may_have_decimal_commas(row, columns):
            ledger.refuse(where, "has more cells than the header; use decimal points")
        else:
            kept.append(row)
    return kept


def _may_have_decimal_commas(row: SheetRow, columns: list[int]) -> bool:
    after = row.cells.get(max(columns) + 1)
    numbers = [row.cells[column] for column in columns] + [after or Cell("")]
    return all(cell.text.lstrip("+-").isdigit() for cell in numbers)


def _values(
    heading: tuple[int, Meaning],
    below: str,
    rows: list[SheetRow],
    marks: set[str],
    sheet: Sheet,
    has_units: bool,
    ledger: Ledger,
) -> Floats:
    """Return one coordinate of the rows; NaN where it is refused."""
    (column, meaning), values = heading, np.full(len(rows), math.nan)
    cells = [row.cells[column] for row in rows]
    notation = Notation.of(marks, cells)
    try:
        units = [_unit(text, has_units) for text in (meaning.unit, below) if text.strip("-1")]
        if len({unit.size for unit in units}) > 1:
            raise ValueError(f"the next row gives another unit, {below}")
    except ValueError as error:
        ledger.refuse(f"column {column + 1} ({meaning.name})", error)
        return values
    for index, (row, cell) in enumerate(zip(rows, cells, strict=True)):
        try:
            reading = notation.read(cell)
            unit = _unit(reading.unit, has_units) if reading.unit else next(iter(units), Unit())
            if not math.isfinite(reading.value):
                raise ValueError(f"{shown(cell.text)} is not a finite number")
            values[index] = reading.value * unit.size / (2 if meaning.diameter else 1)
        except ValueError as error:
            ledger.refuse(f"{Place(sheet.name, row.number)}, column {column + 1}", error)
    return values


def _unit(text: str, has_units: bool) -> Unit:
    if text.casefold() in ("px", "pixel", "pixels"):
        raise ValueError("is in pixels; give lengths, or the photograph itself")
    if not has_units:
        raise ValueError("has a unit, but the case has none; give units to both or to neither")
    return parse_unit(text, "length")
