"""A table of the points of an outline, however it was saved or typed."""

import math
from functools import partial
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


def read_points(path: Path, has_units: bool, symmetry: str = "") -> tuple[str, Floats]:
    """Return the names of the coordinates, and those by point.

    A cylinder, which has no `symmetry`, takes z and r alone. Plain numbers are in SI, if the case
    `has_units`.
    """
    known = "xyzr" if symmetry else "zr"
    score = partial(_score, known=known)
    sheets = [
        sheet for sheet in read_sheets(path, score, ()) if any(score(row) > 1 for row in sheet.rows)
    ]
    if len(sheets) != 1:
        found = "more than one sheet has" if sheets else "no header names"
        wanted = "x and y, or z and r," if symmetry else "z and r"
        raise InputError(f"{path}: {found} the columns {wanted} of an outline")
    ledger, (sheet,) = Ledger(path), sheets
    first = next(index for index, row in enumerate(sheet.rows) if score(row) > 1)
    header = _header(sheet.rows[first], known, sheet, ledger)
    rows = [row for row in sheet.rows[first + 1 :] if score(row) < 2]
    below = _unit_row(header, rows[0]) if rows else {}
    rows = _points(header, rows[bool(below) :], sheet, ledger)
    marks = decimal_marks(row.cells[column] for row in rows for column, _ in header.values())
    columns = {
        name: _values(heading, below.get(name, ""), rows, marks, sheet, has_units, ledger)
        for name, heading in header.items()
    }
    for index in () if symmetry else np.flatnonzero(columns["r"] < 0):
        where = Place(sheet.name, rows[index].number)
        ledger.refuse(where, "r is negative; give the distance from the axis")
    ledger.settle()
    if len(columns) == 3 and len(rows):  # a section of a scan has a constant coordinate
        columns = {name: values for name, values in columns.items() if np.ptp(values) > 0}
    points = np.transpose([*columns.values()])
    if len(columns) < 2 or len(np.unique(points[:, : 3 if symmetry else 1], axis=0)) < LEAST_POINTS:
        differ = "different points" if symmetry else "points of different z"
        raise InputError(f"{path}: an outline needs at least {LEAST_POINTS} {differ}")
    if len(columns) == 3 and symmetry != "3d":
        raise InputError(f"{path}: has x, y and z, but the body is in 2d; keep two of them")
    return "".join(columns), points if symmetry else points[np.lexsort(points.T[::-1])]


def _meanings(row: SheetRow, known: str) -> list[tuple[int, Meaning]]:
    found = ((i, coordinate(cell.text)) for i, cell in row.cells.items() if not cell.numeric)
    return [(column, meaning) for column, meaning in found if meaning.name in {*known}]


def _score(row: SheetRow, known: str) -> int:
    return len({meaning.name for _, meaning in _meanings(row, known)})


def _header(row: SheetRow, known: str, sheet: Sheet, ledger: Ledger) -> Header:
    """Return the coordinates in their order. A radius goes with one other, z if that is there."""
    meanings = _meanings(row, known)
    names = sorted({meaning.name for _, meaning in meanings}, key=known.index)
    names = names[-2:] if "r" in names else names
    if sum(meaning.name in names for _, meaning in meanings) > len(names):
        complaint = f"has a second column for {' or '.join(names)}; keep one pair"
        ledger.refuse(Place(sheet.name, row.number), complaint)
    found = {meaning.name: (column, meaning) for column, meaning in meanings}
    return {name: found[name] for name in names}


def _unit_row(header: Header, row: SheetRow) -> dict[str, str]:
    """Return the units by coordinate, if the row below the header holds them."""
    cells = {name: row.cells.get(column) for name, (column, _) in header.items()}
    texts = {name: cell.text.strip("#[]() ") for name, cell in cells.items() if cell}
    return texts if any(dimension_of(text) for text in texts.values()) else {}


def _points(header: Header, rows: list[SheetRow], sheet: Sheet, ledger: Ledger) -> list[SheetRow]:
    """Return the rows that hold a point. A row that may have been meant to is refused."""
    columns, kept = [column for column, _ in header.values()], []
    rows = [row for row in rows if not is_comment(row)]
    summaries = naming_statistics([row for row in rows if len(row.cells) > len(columns)], columns)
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
