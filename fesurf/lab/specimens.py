"""A table of specimens, with its cells as numbers in SI."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Case
from fesurf.case.text import shown
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.lab.headings import MEASURES, Headings
from fesurf.lab.sheets import Cell, Sheet, read_sheet

MAX_SPECIMENS = 500
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal, or thousands?
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ \xa0\u202f'’]\d{3})+([.,]\d*)?")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|avg|median|sd|std|stdev):?", re.I)
_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}
_MAX_PROBLEMS = 12


@dataclass(frozen=True)
class Specimens:
    """The columns by their known names, with NaN for a missing measurement."""

    rows: tuple[int, ...]  # in the file
    columns: Mapping[str, Floats]
    units: Mapping[str, Unit]
    ignored: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def keys(self) -> list[str]:
        """The case keys in which the specimens differ."""
        return [name for name in self.columns if "." in name]

    @property
    def measures(self) -> list[str]:
        """What has been measured on at least one specimen."""
        return [name for name in MEASURES if np.isfinite(self.columns.get(name, np.nan)).any()]


def read_specimens(path: Path, case: Case, renamed: Mapping[str, str]) -> Specimens:
    """Read a table. `renamed` maps a user's own headings to known ones."""
    headings = Headings(case, renamed)
    sheet = read_sheet(path, lambda heading: headings.name(heading) is not None)
    if unused := headings.unused(sheet.header):
        raise InputError(f'--column: {path} has no column "{unused[0]}"')
    table = _Reader(path, sheet, headings).specimens()
    if not table.measures:
        raise InputError(f"{path}: has no measurement; expected any of {', '.join(MEASURES)}")
    rows = np.array(table.rows)
    empty = np.isnan([table.columns[name] for name in table.measures]).all(axis=0)
    notes = [f"Row {number} has no measurement, and is not used." for number in rows[empty]]
    return replace(
        table,
        rows=tuple(rows[~empty].tolist()),
        columns={name: values[~empty] for name, values in table.columns.items()},
        notes=(*table.notes, *notes),
    )


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(cell))


def _no_specimen(cells: list[Cell]) -> str | None:
    """What a row is, if it is not a specimen."""
    if re.match(r"#(?!\d|N/A)", str(cells[0])) and not any(map(_is_number, cells[1:])):
        return "a comment"
    return "a summary of others" if _SUMMARY.fullmatch(str(cells[0])) else None


class _Reader:
    """Turns the known columns into numbers, and collects what is wrong with them."""

    def __init__(self, path: Path, sheet: Sheet, headings: Headings) -> None:
        self._path, self._header, self._headings = path, sheet.header, headings
        names = {index: headings.name(heading) for index, heading in enumerate(sheet.header)}
        self._known = {index: name for index, name in names.items() if name}
        self._rows: dict[int, list[Cell]] = {}
        self._notes: list[str] = []
        for number, cells in sheet.rows:
            if kind := _no_specimen(cells):
                self._notes.append(f"Row {number} is {kind}, and is not used.")
            else:
                self._rows[number] = [*cells, *[""] * (len(sheet.header) - len(cells))]
        self._below = self._units_row()
        if not 0 < (count := len(self._rows)) <= MAX_SPECIMENS:
            raise InputError(
                f"{path}: has {count} specimens; expected from 1 to the limit of {MAX_SPECIMENS}"
            )
        self._problems = [
            f"{path}, row {number}: has more cells than the header; with decimal commas, "
            "separate the columns by semicolons"
            for number, cells in self._rows.items()
            if any(cell != "" for cell in cells[len(sheet.header) :])
        ]
        texts = [cells[index] for cells in self._rows.values() for index in self._known]
        clear = [t for t in texts if isinstance(t, str) and _is_number(t)]
        clear = [text for text in clear if not _GROUPED.fullmatch(text)]
        self._marks = {mark for mark in ".," if any(mark in text for text in clear)}

    def _units_row(self) -> dict[int, str]:
        """The known columns' cells in the first row, if that gives units and no specimen."""
        number, cells = next(iter(self._rows.items()), (0, []))
        texts = {index: str(cells[index]) for index in self._known if cells}
        if not any(texts.values()) or any(re.match(r"\W*\d", text) for text in texts.values()):
            return {}
        del self._rows[number]
        self._notes.append(f"Row {number} has no numbers, and is read as units.")
        return texts

    def _complain(self, row: int | None, index: int, complaint: object) -> None:
        where = f"{self._path}, row {row}" if row else self._path
        heading = shown(self._header[index])[1:-1]
        self._problems.append(f"{where}, column {index + 1} ({heading}): {complaint}")

    def specimens(self) -> Specimens:
        """The specimens, unless anything is wrong."""
        places: dict[str, int] = {}
        units: dict[str, Unit] = {}
        for index, name in sorted(self._known.items(), key=lambda item: item[1].endswith("_sd")):
            try:
                if places.setdefault(name, index) != index:
                    raise ValueError(f"a second column for {name}")
                unit = self._headings.unit(self._header[index], self._below.get(index, ""))
                # A deviation with no unit has that of its measurement.
                unit = unit or units.get(name.removesuffix("_sd"))
                units[name] = unit or self._headings.plain(name)
            except ValueError as error:
                self._complain(None, index, error)
        order = sorted(units, key=places.__getitem__)
        columns = {name: self._column(places[name], name, units[name]) for name in order}
        for name in MEASURES if not self._problems else ():
            self._check_deviations(columns, name, places.get(f"{name}_sd", 0))
        if (more := len(self._problems) - _MAX_PROBLEMS) > 0:
            self._problems[_MAX_PROBLEMS:] = [f"{self._path}: and {more} more slips"]
        if self._problems:
            raise InputError(*self._problems)
        ignored = [
            shown(heading)[1:-1] or f"column {index + 1}"
            for index, heading in enumerate(self._header)
            if index not in self._known
            and (heading or any(cells[index] != "" for cells in self._rows.values()))
        ]
        return Specimens(tuple(self._rows), columns, units, tuple(ignored), tuple(self._notes))

    def _column(self, index: int, name: str, unit: Unit) -> Floats:
        declared, values = self._headings.declared[name], np.full(len(self._rows), np.nan)
        for place, (number, cells) in enumerate(self._rows.items()):
            try:
                values[place] = value = float(f"{self._number(cells[index]) * unit.size:.14g}")
                if math.isnan(value) and "." in name:
                    raise ValueError("every specimen needs this value")
                if not (math.isnan(value) or declared.admits(value)):
                    raise ValueError(f"{shown(cells[index])} {declared.requirement}")
            except ValueError as error:
                self._complain(number, index, error)
        return values

    def _number(self, cell: Cell) -> float:
        if isinstance(cell, float):
            return cell
        if cell.casefold() in _GAPS:
            return math.nan
        text = cell[:100].replace("−", "-").lstrip("'")
        text = re.sub(r"[ \xa0\u202f'’]", "", text) if _SPACED.fullmatch(text) else text
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{shown(cell)} is not a number")
        mark = "," if "," in text else "."
        # A point is a decimal point unless the table shows otherwise; a comma must show it.
        trusted = self._marks == {mark} or (mark == "." and not self._marks)
        if _GROUPED.fullmatch(text) and not trusted:
            raise ValueError(
                f"{shown(cell)} could be a decimal or thousands; use one decimal mark, and no "
                "separator of thousands"
            )
        return float(text.replace(",", "."))

    def _check_deviations(self, columns: dict[str, Floats], name: str, index: int) -> None:
        spread = columns.get(f"{name}_sd")
        if spread is None or np.isnan(spread).all():
            columns.pop(f"{name}_sd", None)
        elif name not in columns:
            self._complain(None, index, f"there is no column {name}")
        else:
            exact = (columns[name] == 0) & ~(spread > 0)  # a specimen that stayed uniform
            spread[exact] = np.min(spread[spread > 0], initial=np.inf)
            lacking = np.isfinite(columns[name]) & ~((spread > 0) & (spread < np.inf))
            for number in np.array(list(self._rows))[lacking]:
                self._complain(number, index, "needs a value above 0, as its measurement is given")
