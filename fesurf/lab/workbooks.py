"""The sheets of an xlsx file, as they look on the screen."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fesurf.case.text import shown
from fesurf.errors import InputError
from fesurf.lab.cells import MAX_CELLS, MAX_PREAMBLE, MAX_ROWS, UNCOMPUTED, Cell, Row, Sheet, clean

type Openpyxl = Any  # an object of that library, which has no types

_MAX_UNPACKED = 50_000_000


def read_workbook(
    content: bytes, path: Path, score: Callable[[Row], int], wanted: Sequence[str]
) -> list[Sheet]:
    """Every sheet that is not empty. Only the `wanted` ones get rows, or else all with a header."""
    with _complaints(path):
        if (
            sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > _MAX_UNPACKED
        ):
            raise InputError(f"{path}: unpacks past the limit of {_MAX_UNPACKED / 1e6:g} MB")
        book = _Workbook(content)
        chosen, sheets = _chosen(list(book.sheets), wanted, path), []
        for name, sheet in book.sheets.items():
            rows = book.rows(name)
            if not (first := list(islice(rows, MAX_PREAMBLE))):
                continue
            unread = ""
            if chosen and name not in chosen:
                unread = "was not chosen"
            elif not chosen and sheet.sheet_state != "visible":
                unread = "is hidden"
            elif not any(map(score, first)):
                unread = "has no known heading"
            found = (
                [] if unread else book.as_displayed(name, _limited(chain(first, rows), name, path))
            )
            sheets.append(Sheet(name, found, unread=unread))
    return sheets


@contextmanager
def _complaints(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and charts that it drops
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(
            f"{path}: not a readable .xlsx file ({shown(error)}); save it as .xlsx or .csv"
        ) from None


def _chosen(names: list[str], wanted: Sequence[str], path: Path) -> list[str]:
    """The sheets asked for by name, in any letter case, or by their place from 1."""
    known = {str(place): name for place, name in enumerate(names, start=1)}
    known |= {name.strip().casefold(): name for name in names}
    for name in wanted:
        if name.strip().casefold() not in known:
            there = ", ".join(map(shown, names))
            raise InputError(f"--sheet {shown(name)}: {path} has only the sheets {there}")
    return [known[name.strip().casefold()] for name in wanted]


def _limited(rows: Iterator[Row], name: str, path: Path) -> list[Row]:
    found, count = [], 0
    for row in rows:
        found.append(row)
        if (count := count + len(row.cells)) > MAX_CELLS or len(found) > MAX_ROWS:
            raise InputError(
                f"{path}, sheet {shown(name)}: more than the limit of {MAX_ROWS:,} rows or "
                f"{MAX_CELLS:,} cells"
            )
    return found


class _Workbook:
    """A workbook that is read row by row, so that a long sheet of other data costs nothing."""

    def __init__(self, content: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader

        self._reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
        self._reader.read()
        self.sheets = {sheet.title: sheet for sheet in self._reader.wb.worksheets}
        for sheet in self.sheets.values():
            sheet.reset_dimensions()  # some programs store wrong ones

    def rows(self, name: str) -> Iterator[Row]:
        """The rows of a sheet, with the values that its formulas last had."""
        for number, cells in enumerate(self.sheets[name].iter_rows(), start=1):
            filled = {i: cell for i, stored in enumerate(cells) if (cell := _cell(stored))}
            if filled:
                yield Row(number, filled)

    def as_displayed(self, name: str, rows: list[Row]) -> list[Row]:
        """The rows with what only the sheet's layout says: which are hidden, and what is merged."""
        by_number = {row.number: row for row in rows}
        target = next(r.target for s, r in self._reader.parser.find_sheets() if s.name == name)
        for _, element in ElementTree.iterparse(self._reader.archive.open(target)):
            kind = element.tag.rpartition("}")[2]
            if kind == "c":
                _mark_if_uncomputed(element, by_number)
            elif kind == "row" and element.get("hidden") in ("1", "true"):
                if (number := int(element.get("r", 0))) in by_number:
                    by_number[number] = replace(by_number[number], flaw="is hidden")
            elif kind == "mergeCell":
                _fill_down(element.attrib["ref"], by_number)
        return [by_number[number] for number in sorted(by_number)]


def _cell(stored: Openpyxl) -> Cell | None:
    value = stored.value
    if value is None:
        return None
    struck = bool(stored.font and stored.font.strike)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Cell(f"{value} (a date)", struck=struck)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell(text, struck=struck) if (text := clean(str(value))) else None
    # A per cent sign in a format scales the number, unless it is quoted or escaped.
    if "%" in re.sub(r'"[^"]*"|\\.|[_*].', "", stored.number_format or ""):
        return Cell(f"{100 * value:.13g} %", 100 * value, struck=struck)
    return Cell(f"{value:.15g}", float(value), struck)


def _mark_if_uncomputed(element: ElementTree.Element, rows: dict[int, Row]) -> None:
    """A formula with no stored value must not pass for a gap; one whose value is "" is a gap."""
    from openpyxl.utils.cell import coordinate_to_tuple

    parts = {part.tag.rpartition("}")[2]: part.text for part in element}
    if "f" in parts and not parts.get("v") and element.get("t") != "str" and element.get("r"):
        number, column = coordinate_to_tuple(element.get("r"))
        rows.setdefault(number, Row(number, {})).cells[column - 1] = UNCOMPUTED


def _fill_down(merged: str, rows: dict[int, Row]) -> None:
    """A cell that is merged over several rows holds for each of them."""
    from openpyxl.utils.cell import range_boundaries

    column, top, _, bottom = range_boundaries(merged)
    if top in rows and (cell := rows[top].cells.get(column - 1)) and cell.numeric:
        for number in rows.keys() & range(top + 1, min(bottom, top + MAX_ROWS) + 1):
            rows[number].cells[column - 1] = cell
