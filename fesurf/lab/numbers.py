"""Numbers as people type them: with either decimal mark, a unit, or a deviation."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from fesurf.case.text import shown
from fesurf.lab.cells import UNCOMPUTED, Cell

_DIGITS = r"[+-]?(?:\d[\d.,'’ ]*?|[.,]\d+)(?:e[+-]?\d+)?"
_QUANTITY = re.compile(rf"({_DIGITS})(?: ?± ?({_DIGITS}))? ?((?:[^\W\d]|%).*)?", re.I)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.I)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal, or thousands?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([ '’.,])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_POWER = re.compile(r" ?[x×*·] ?10 ?\^ ?\(?([+-]?\d+)\)?")
_GAPS = re.compile(r"#?n[./]?[ad]\.?|nan|null|none|missing|[-–—?/]+", re.I)
PER_PIXEL = re.compile(r" ?(/|per) ?(px|pixel)$", re.I)
DITTO = re.compile(r"[\"“”„〃]|''|ditto|do\.|idem", re.I)


@dataclass(frozen=True)
class CellNumber:
    """A cell's number, with any deviation and unit that stand in the cell too."""

    value: float
    deviation: float = math.nan
    unit: str = ""


def is_gap(cell: Cell) -> bool:
    """Return whether a cell says that there is no value."""
    return bool(_GAPS.fullmatch(cell.text))


def _parts(cell: Cell) -> re.Match[str] | None:
    text = cell.text[:100].lstrip("'").replace("−", "-").replace("–", "-")
    return _QUANTITY.fullmatch(_POWER.sub(r"e\1", re.sub(r"\+/?-", "±", text)))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the marks that some typed number shows with certainty to be decimal marks."""
    numbers = (parts[1] for cell in cells if cell.number is None and (parts := _parts(cell)))
    sure = [text for text in numbers if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text)]
    return {mark for mark in ".," if any(mark in text for text in sure)}


@dataclass(frozen=True)
class Notation:
    """Which mark is the decimal one in a number such as 1.200, if the table shows that."""

    decimal: str

    @classmethod
    def of(cls, marks: set[str], column: Iterable[Cell]) -> "Notation":
        """Build it for one column of a table whose `decimal_marks` are known.

        With none, a point is a decimal point, unless whole hundreds stand in the same column.
        """
        if marks:
            return cls("".join(marks) if len(marks) == 1 else "")
        return cls("" if any(re.fullmatch(r"\d{2,3}", cell.text) for cell in column) else ".")

    def read(self, cell: Cell) -> CellNumber:
        """Return what a cell holds. A ValueError says what is wrong with it."""
        if cell is UNCOMPUTED:
            raise ValueError(
                "its formula was never calculated, and has no stored value; open the file in a "
                "spreadsheet, recalculate it, and save it again"
            )
        if cell.number is not None:
            return CellNumber(cell.number, unit="%" if cell.text.endswith("%") else cell.unit)
        if is_gap(cell):
            return CellNumber(math.nan)
        if (parts := _parts(cell)) is None:
            raise ValueError(f"{shown(cell.text)} is not a number")
        value, deviation = (
            self._number(text, cell) if text else math.nan for text in parts.group(1, 2)
        )
        return CellNumber(value, deviation, parts[3] or "")

    def _number(self, text: str, cell: Cell) -> float:
        if _EITHER.fullmatch(text):
            if text[-4] != self.decimal:
                raise ValueError(
                    f"{shown(cell.text)} could be a decimal or thousands; use one decimal mark, "
                    "and no separator of thousands"
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if not _PLAIN.fullmatch(text):
            raise ValueError(f"{shown(cell.text)} is not a number")
        return float(text.replace(",", "."))
