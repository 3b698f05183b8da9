"""The sheets of an xlsx file, as they look on the screen."""

import datetime
import io
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, cast
from xml.etree import ElementTree

from fesurf.case.text import shown
from fesurf.errors import InputError
from fesurf.lab import cell_styles
from fesurf.lab.cells import (
    MAX_CELLS,
    MAX_PREAMBLE,
    MAX_ROWS,
    UNCOMPUTED,
    Cell,
    Sheet,
    SheetRow,
    clean,
)

type Openpyxl = Any  # an object of that library, which has no types

_MAX_UNPACKED = 50_000_000
_TRUE = ("1", "true")


def read_workbook(
    content: bytes, path: Path, score: Callable[[SheetRow], int], wanted: Sequence[str]
) -> list[Sheet]:
    """Return each sheet that is not empty, with rows if it is `wanted`, or else has a header."""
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
    """Return the sheets asked for by name, in any letter case, or by their place from 1."""
    known = {str(place): name for place, name in enumerate(names, start=1)}
    known |= {name.strip().casefold(): name for name in names}
    for name in wanted:
        if name.strip().casefold() not in known:
            there = ", ".join(map(shown, names))
            raise InputError(f"--sheet {shown(name)}: {path} has only the sheets {there}")
    return [known[name.strip().casefold()] for name in wanted]


def _limited(rows: Iterator[SheetRow], name: str, path: Path) -> list[SheetRow]:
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

        self._reader = ExcelReader(io.BytesIO(content), read_only=True, rich_text=True)
        self._reader.read()
        self.sheets = {sheet.title: sheet for sheet in self._reader.wb.worksheets}
        # A script asks for a full calculation. A spreadsheet drops that request as it saves.
        part = self._reader.parser.workbook_part_name
        book = ElementTree.fromstring(self._reader.archive.read(part))
        self._awaits_calculation = any(each.get("fullCalcOnLoad") in _TRUE for each in book)

    def _opened(self, name: str) -> IO[bytes]:
        target = next(r.target for s, r in self._reader.parser.find_sheets() if s.name == name)
        return cast("IO[bytes]", self._reader.archive.open(target))

    def rows(self, name: str) -> Iterator[SheetRow]:
        """Yield the rows of a sheet, with the values that its formulas last had.

        The sheet's own `iter_rows` would drop the fonts within a text.
        """
        from openpyxl.cell.read_only import ReadOnlyCell
        from openpyxl.worksheet._reader import WorkSheetParser

        book, sheet = self._reader.wb, self.sheets[name]
        with self._opened(name) as source:
            parser = WorkSheetParser(
                source,
                self._reader.shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                rich_text=True,
            )
            for number, stored in parser.parse():
                cells = {each["column"] - 1: _cell(ReadOnlyCell(sheet, **each)) for each in stored}
                if filled := {column: cell for column, cell in cells.items() if cell}:
                    yield SheetRow(number, filled)

    def as_displayed(self, name: str, rows: list[SheetRow]) -> list[SheetRow]:
        """Return the rows with what the layout says: which are hidden, and what is merged."""
        by_number, merged = {row.number: row for row in rows}, []
        results: dict[int, dict[int, str]] = defaultdict(dict)
        for _, element in ElementTree.iterparse(self._opened(name)):
            kind = element.tag.rpartition("}")[2]
            if kind == "c":
                _note_formula(element, results)
            elif kind == "row" and element.get("hidden") in _TRUE:
                if (number := int(element.get("r", 0))) in by_number:
                    by_number[number] = replace(by_number[number], flaw="is hidden")
            elif kind == "mergeCell":
                merged.append(element.attrib["ref"])
        for column, by_row in results.items():
            for number in self._uncalculated(by_row):
                by_number.setdefault(number, SheetRow(number, {})).cells[column] = UNCOMPUTED
        for each in merged:
            _fill_down(each, by_number)
        return [by_number[number] for number in sorted(by_number)]

    def _uncalculated(self, results: dict[int, str]) -> list[int]:
        """Return the rows of a column whose formulas hold no result, or only a script's 0."""
        are_placeholders = self._awaits_calculation and set(results.values()) <= {"", "0"}
        return [number for number, result in results.items() if are_placeholders or not result]


def _cell(stored: Openpyxl) -> Cell | None:
    value = stored.value
    if value is None:
        return None
    struck = bool(stored.font and stored.font.strike)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Cell(f"{value} (a date)", struck=struck)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell(text, struck=struck) if (text := _text(stored)) else None
    scale, unit = cell_styles.scale_and_unit(stored.number_format or "")
    text = f"{scale * value:.{15 if scale == 1 else 13}g} {unit}".strip()
    return Cell(text, scale * value, struck, unit)


def _text(stored: Openpyxl) -> str:
    """Return the text of a cell as it is shown. A run of rich text may have its own font."""
    from openpyxl.utils.escape import unescape

    runs = stored.value if isinstance(stored.value, list) else [stored.value]
    usual = stored.font and stored.font.name
    fonts = ((run.font.rFont if hasattr(run, "font") else None) or usual for run in runs)
    return clean("".join(map(cell_styles.in_font, (unescape(str(run)) for run in runs), fonts)))


def _note_formula(element: ElementTree.Element, results: dict[int, dict[int, str]]) -> None:
    """Keep the stored result of a formula, by column and row. One whose value is "" is a gap."""
    from openpyxl.utils.cell import coordinate_to_tuple

    parts = {part.tag.rpartition("}")[2]: part.text for part in element}
    if "f" in parts and element.get("t") != "str" and element.get("r"):
        number, column = coordinate_to_tuple(element.get("r"))
        results[column - 1][number] = parts.get("v") or ""


def _fill_down(merged: str, rows: dict[int, SheetRow]) -> None:
    """Copy a cell that is merged over several rows into each of them."""
    from openpyxl.utils.cell import range_boundaries

    column, top, _, bottom = range_boundaries(merged)
    if top in rows and (cell := rows[top].cells.get(column - 1)) and cell.numeric:
        for number in rows.keys() & range(top + 1, min(bottom, top + MAX_ROWS) + 1):
            rows[number].cells[column - 1] = cell
