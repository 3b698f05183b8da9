"""What a table's file holds, before any of it is understood."""

import math
import re
from dataclasses import dataclass

MAX_ROWS, MAX_CELLS = 20_000, 200_000
MAX_PREAMBLE = 200  # rows above the first header

# Full-width letters and digits become plain ones. NFKC would also turn 10³ into 103.
_NARROW = {0xFF01 + i: chr(0x21 + i) for i in range(94)} | {0x200B: ""}
_NUMERIC = re.compile(r"['\"]?[-+−–~≈<>]?\s?[.,]?\d")


@dataclass(frozen=True)
class Cell:
    """A cell that is not empty."""

    text: str
    number: float | None = None  # where a workbook stores one; in per cent if it shows it so
    struck: bool = False
    unit: str = ""  # that its number format shows

    @property
    def numeric(self) -> bool:
        """Whether it is meant as a number, rightly typed or not."""
        return self.number is not None or bool(_NUMERIC.match(self.text))


UNCOMPUTED = Cell("(a formula that was never calculated)", number=math.nan)


@dataclass(frozen=True)
class SheetRow:
    """A row that is not empty, with its cells by column. Rows count from 1 and columns from 0."""

    number: int
    cells: dict[int, Cell]
    flaw: str = ""  # what keeps it from being a specimen, whatever it holds

    @property
    def first(self) -> Cell:
        """The leftmost cell of the row."""
        return self.cells[min(self.cells)]

    @property
    def text(self) -> str:
        """The cells of the row, as a message quotes them."""
        return ", ".join(cell.text for _, cell in sorted(self.cells.items()))


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a text file, which has no name."""

    name: str
    rows: list[SheetRow]
    delimiter: str = ""
    unread: str = ""  # why it has been given no rows


@dataclass(frozen=True)
class Place:
    """A row of a file."""

    sheet: str
    row: int

    def __str__(self) -> str:
        return f'sheet "{self.sheet}", row {self.row}' if self.sheet else f"row {self.row}"


def clean(text: str) -> str:
    """Return a cell's text on one line, without the blanks around it."""
    return " ".join(text.translate(_NARROW).split())
