"""A table of specimens: what its headings mean, and its cells as numbers in SI."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Case
from fesurf.case.schema import declared_parameters
from fesurf.case.sheets import Cell, Rows, read_sheet
from fesurf.case.slips import suggestion
from fesurf.case.text import shown
from fesurf.case.units import SI, Unit, parse_unit
from fesurf.errors import InputError
from fesurf.laws import Parameter

MAX_SPECIMENS = 500
MEASURES = {
    "amplitude": Parameter("number", 0.0, includes_low=True),
    "thin_radius": Parameter("length", 0.0),
    "thick_radius": Parameter("length", 0.0),
    "force": Parameter("force"),
    "wavelength": Parameter("length", 0.0),
}
_HEADING = re.compile(r"(.*?)\s*(?:[\[(]\s*(.*?)\s*[\])])?", re.S)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal, or thousands?
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ \xa0\u202f'’]\d{3})+([.,]\d*)?")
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
        return [
            name
            for name in MEASURES
            if name in self.columns and np.isfinite(self.columns[name]).any()
        ]


def _normal(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    match = _HEADING.fullmatch(heading[:200])
    return (match[1], match[2]) if match else (heading, None)


def read_specimens(path: Path, case: Case, renamed: Mapping[str, str]) -> Specimens:
    """Read a table. `renamed` maps a user's own headings to known ones."""
    declared = declared_parameters(case) | MEASURES
    declared |= {
        f"{name}_sd": Parameter(p.dimension, 0.0, includes_low=True) for name, p in MEASURES.items()
    }
    names = {_normal(name): name for name in declared}
    own = {_normal(k): v for k, v in renamed.items()}
    used = set()

    def meaning(heading: str) -> tuple[str | None, str | None]:
        """The known name and the unit of a heading."""
        name, unit = _name_and_unit(heading)
        for form in {_normal(heading), _normal(name)} & own.keys():
            used.add(form)
            name, given = _name_and_unit(own[form])
            unit = given or unit
        return names.get(_normal(name)), unit

    for heading, target in renamed.items():
        if meaning(heading)[0] is None:
            raise InputError(
                f"--column {heading}={target}: unknown column; {suggestion(target, declared)}"
            )
    used.clear()
    sheet = read_sheet(path, lambda heading: meaning(heading)[0] is not None)
    if unused := own.keys() - used:
        raise InputError(f'--column: {path} has no column "{min(unused)}"')
    comments = [
        n
        for n, cells in sheet.rows
        if re.match(r"#(?!\d|N/A)", str(cells[0])) and not any(map(_is_number, cells[1:]))
    ]
    rows = [(number, cells) for number, cells in sheet.rows if number not in comments]
    if not 0 < len(rows) <= MAX_SPECIMENS:
        raise InputError(
            f"{path}: has {len(rows)} specimens; expected from 1 to the limit of {MAX_SPECIMENS}"
        )
    meanings = [meaning(heading) for heading in sheet.header]
    reader = _Reader(
        path, case, sheet.header, rows, [i for i, (name, _) in enumerate(meanings) if name]
    )
    for index, (name, unit) in enumerate(meanings):
        if name is not None:  # a deviation with no unit has that of its measurement
            unit = unit or next((u for n, u in meanings if f"{n}_sd" == name), None)
            reader.read(index, name, unit, declared[name])
    ignored = [
        shown(h)[1:-1] or f"column {i + 1}"
        for i, h in enumerate(sheet.header)
        if i not in reader.known and (h or any(len(c) > i and c[i] != "" for _, c in rows))
    ]
    return reader.finished(
        tuple(ignored), [f"Row {number} is a comment, and is not used." for number in comments]
    )


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(cell))


class _Reader:
    """Turns the known columns into numbers, and collects what is wrong with them."""

    def __init__(
        self, path: Path, case: Case, header: list[str], rows: Rows, known: list[int]
    ) -> None:
        self.path, self.case, self.header, self.known = path, case, header, known
        self.rows = [
            (number, [*cells, *[""] * (len(header) - len(cells))]) for number, cells in rows
        ]
        self.columns: dict[str, Floats] = {}
        self.units: dict[str, Unit] = {}
        self._places: dict[str, int] = {}
        self.problems = [
            f"{path}, row {number}: has more cells than the header; with decimal commas, "
            "separate the columns by semicolons"
            for number, cells in rows
            if any(cell != "" for cell in cells[len(header) :])
        ]
        texts = [cells[i] for _, cells in self.rows for i in known]
        clear = [
            c
            for c in texts
            if isinstance(c, str) and _NUMBER.fullmatch(c) and not _GROUPED.fullmatch(c)
        ]
        self._marks = {mark for mark in ".," if any(mark in cell for cell in clear)}

    def _complain(self, row: int | None, index: int, complaint: str) -> None:
        where = f"row {row}, " if row else ""
        self.problems.append(
            f"{self.path}, {where}column {index + 1} "
            f"({shown(self.header[index])[1:-1]}): {complaint}"
        )

    def read(self, index: int, name: str, text: str | None, declared: Parameter) -> None:
        """Read one column."""
        try:
            if name in self.columns:
                raise ValueError(f"a second column for {name}")
            self.units[name], self._places[name] = self._unit(text, declared), index
        except ValueError as error:
            self._complain(None, index, str(error))
            return
        self.columns[name] = values = np.full(len(self.rows), np.nan)
        for place, (number, cells) in enumerate(self.rows):
            try:
                values[place] = float(f"{self._number(cells[index]) * self.units[name].size:.14g}")
                if math.isnan(values[place]) and "." in name:
                    raise ValueError("every specimen needs this value")
                if not (math.isnan(values[place]) or declared.admits(values[place])):
                    raise ValueError(f"{shown(cells[index])} {declared.requirement}")
            except ValueError as error:
                self._complain(number, index, str(error))

    def _unit(self, text: str | None, declared: Parameter) -> Unit:
        if text in (None, "", "-", "–", "1"):
            if self.case.has_units and declared.dimension != "number":
                raise ValueError(
                    f"needs a unit, such as [{SI[declared.dimension]}], since the case has units"
                )
            return Unit()
        if text == "%" and declared.dimension == "number":
            return Unit("%", 0.01)
        unit = parse_unit(str(text), declared.dimension)
        if not self.case.has_units:
            raise ValueError("has a unit, but the case has none; give units to both or to neither")
        return unit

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
                f"{shown(cell)} could be a decimal or thousands; use one decimal "
                "mark, and no separator of thousands"
            )
        return float(text.replace(",", "."))

    def finished(self, ignored: tuple[str, ...], notes: list[str]) -> Specimens:
        """The specimens, unless anything was wrong."""
        numbers = [number for number, _ in self.rows]
        if not self.problems:
            self._cross_check(numbers)
        if len(self.problems) > _MAX_PROBLEMS:
            self.problems[_MAX_PROBLEMS:] = [
                f"{self.path}: and {len(self.problems) - _MAX_PROBLEMS} more slips"
            ]
        if self.problems:
            raise InputError(*self.problems)
        specimens = Specimens(tuple(numbers), self.columns, self.units, ignored, ())
        if not specimens.measures:
            raise InputError(
                f"{self.path}: has no measurement; expected any of {', '.join(MEASURES)}"
            )
        empty = np.isnan([self.columns[name] for name in specimens.measures]).all(axis=0)
        notes += [
            f"Row {numbers[i]} has no measurement, and is not used." for i in np.flatnonzero(empty)
        ]
        columns = {name: values[~empty] for name, values in self.columns.items()}
        return Specimens(
            tuple(np.array(numbers)[~empty].tolist()), columns, self.units, ignored, tuple(notes)
        )

    def _cross_check(self, numbers: list[int]) -> None:
        for name in MEASURES:
            spread = self.columns.get(f"{name}_sd")
            if spread is None or np.isnan(spread).all():
                self.columns.pop(f"{name}_sd", None)
            elif name not in self.columns:
                self._complain(None, self._places[f"{name}_sd"], f"there is no column {name}")
            else:
                exact = (self.columns[name] == 0) & ~(spread > 0)  # a specimen that stayed uniform
                spread[exact] = np.min(spread[spread > 0], initial=np.inf)
                usable = (spread > 0) & (spread < np.inf)
                complaint = "needs a value above 0, as its measurement is given"
                for row in np.flatnonzero(np.isfinite(self.columns[name]) & ~usable):
                    self._complain(numbers[row], self._places[f"{name}_sd"], complaint)
