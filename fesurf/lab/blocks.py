"""A sheet as blocks: each is a header, and the rows of specimens below it.

Every row of the sheet goes into one block, or into the ledger.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from fesurf.case.units import is_usual_unit
from fesurf.lab.cells import Cell, Sheet, SheetRow
from fesurf.lab.headings import OF_OUTLINES, OUTLINE, Headings, Meaning, bare_deviation
from fesurf.lab.ledger import Ledger
from fesurf.lab.numbers import DITTO, is_gap
from fesurf.lab.summaries import naming_statistics, sums_up

_LONG, _TAIL = 200, 10  # in a table of more rows, only the last so many may sum up the others
_LABEL = re.compile(r"(specimen|sample|fib(re|er))([ _]?(name|id|no\.?|#))?|name|id|label", re.I)
_COMMENT = re.compile(r"#(?!N/A|DIV/0|VALUE|REF|NAME|NUM|NULL)|//|~~|%\s*\w", re.I)


@dataclass
class Block:
    """One table. `meanings` are those of its known columns."""

    sheet: Sheet
    header: SheetRow
    meanings: dict[int, Meaning]
    unit_row: SheetRow | None = None
    rows: list[SheetRow] = field(default_factory=list)

    @property
    def units(self) -> dict[int, str]:
        """By column, what the row below the header says, without its brackets."""
        cells = self.unit_row.cells if self.unit_row else {}
        return {column: cell.text.strip("#[]() ") for column, cell in cells.items()}

    @cached_property
    def label(self) -> int | None:
        """The column that names the specimens: one that says so, or else the first if unknown."""
        others = {i: cell for i, cell in self.header.cells.items() if i not in self.meanings}
        named = (i for i, cell in others.items() if _LABEL.fullmatch(cell.text.lstrip("# ")))
        first = min(min(row.cells) for row in (self.header, *self.rows[:1]))
        return next(named, None if first in self.meanings else first)

    @property
    def conditions(self) -> list[int]:
        """The columns that hold keys of the case."""
        return [column for column, meaning in self.meanings.items() if meaning.is_key]

    @cached_property
    def names_specimens(self) -> bool:
        """Whether the `label` tells specimens apart, and is no time or count of a machine's."""
        if self.label is None:
            return False
        heading = self.header.cells.get(self.label, Cell("")).text.lstrip("# ")
        cells = (row.cells[self.label] for row in self.rows if self.label in row.cells)
        return bool(_LABEL.fullmatch(heading)) or not all(cell.numeric for cell in cells)

    def column(self, name: str) -> int | None:
        """Return the first column that has a known name."""
        return next((i for i, meaning in self.meanings.items() if meaning.name == name), None)

    def text(self, row: SheetRow, name: str) -> str:
        """Return what a row holds in a column of text, if anything."""
        cell = None if (column := self.column(name)) is None else row.cells.get(column)
        return "" if cell is None or is_gap(cell) or cell.struck else cell.text

    def known_cells(self, row: SheetRow) -> dict[int, Cell]:
        """Return a row's cells in the known columns."""
        return {column: row.cells[column] for column in self.meanings if column in row.cells}

    def is_measured(self, row: SheetRow) -> bool:
        """Return whether a row has a number, a ditto mark or a file in place of a measurement."""
        cells = self.known_cells(row).items()
        return bool(self.text(row, OUTLINE)) or any(
            self.meanings[column].is_measure and (cell.numeric or DITTO.fullmatch(cell.text))
            for column, cell in cells
        )


def known_headings(row: SheetRow, headings: Headings) -> dict[int, Meaning]:
    """Return the meanings of a row's cells, if it can be a header."""
    texts = {column: cell.text for column, cell in row.cells.items() if not cell.numeric}
    meanings = {column: headings.meaning(text) for column, text in texts.items()}
    known = {column: meaning for column, meaning in meanings.items() if meaning.name}
    if all(meaning.name != OUTLINE for meaning in known.values()):
        known = {
            column: meaning for column, meaning in known.items() if meaning.name not in OF_OUTLINES
        }
    sizes = {meaning.name for meaning in known.values() if not meaning.is_change}
    known = {i: each for i, each in known.items() if not (each.is_change and each.name in sizes)}
    for column, text in texts.items():  # a bare "SD" or "±" belongs to the measurement before it
        before = known.get(column - 1)
        if before and before.is_measure and (unit := bare_deviation(text)) is not None:
            known[column] = replace(before, name=f"{before.name}_sd", unit=unit, is_measure=False)
    return known if len(known) > len(row.cells) - len(texts) else {}


def split(sheet: Sheet, headings: Headings, ledger: Ledger) -> list[Block]:
    """Return the blocks of a sheet, those without specimens too."""
    blocks: list[Block] = []
    block, outside, previous = None, "stands above the header", 0
    for row in sheet.rows:
        meanings, after_gap = known_headings(row, headings), row.number > previous + 1
        previous = row.number
        if _begins_block(row, meanings, block):
            blocks.append(block := Block(sheet, row, meanings))
        elif block is None:
            numbers = sum(cell.numeric for cell in row.cells.values())
            ledger.skip_row(sheet.name, row, outside, notable=bool(blocks) or numbers > 1)
        elif not (block.rows or block.unit_row) and _gives_units(block, row):
            block.unit_row = row
        elif _is_other_header(block, row, after_gap):
            block, outside = None, f"stands under the unknown headings of row {row.number}"
            ledger.skip_row(sheet.name, row, "has no known heading")
        else:
            block.rows.append(row)
    for block in blocks:
        _keep_specimens(block, ledger)
    return blocks


def is_comment(row: SheetRow) -> bool:
    """Return whether a row begins with a mark that comments it out."""
    return bool(_COMMENT.match(row.first.text)) and row.first.text != "#"


def _begins_block(row: SheetRow, meanings: dict[int, Meaning], block: Block | None) -> bool:
    """Return a remark that happens to name a column must not take the rows below it for its own."""
    if not meanings or block is None:
        return bool(meanings)
    if not any(map(block.is_measured, block.rows)):
        return (len(meanings), not is_comment(row)) >= (
            len(block.meanings),
            not is_comment(block.header),
        )
    return len(meanings) >= min(2, len(block.meanings)) and (
        is_comment(block.header) or not is_comment(row)
    )


def _gives_units(block: Block, row: SheetRow) -> bool:
    texts = [cell.text.strip("[]() ") for cell in block.known_cells(row).values()]
    units = [text for text in texts if text not in ("1", "-", "–", "")]
    if is_comment(row) and min(row.cells) in block.meanings:
        units = [text.lstrip("# ") for text in units]
    recognized = any(text == "%" or is_usual_unit(text) for text in units)
    return recognized and not any(Cell(text).numeric for text in units)


def _is_other_header(block: Block, row: SheetRow, after_gap: bool) -> bool:
    """Return whether a row heads other data, whose numbers would pass for specimens."""
    if is_comment(row) or not block.rows or any(cell.numeric for cell in row.cells.values()):
        return False
    words = {
        column: cell.text
        for column, cell in block.known_cells(row).items()
        if not (is_gap(cell) or DITTO.fullmatch(cell.text))
    }
    over_measurement = any(block.meanings[column].is_measure for column in words)
    needed = min(2, len(block.meanings)) if after_gap else max(2, len(block.meanings))
    return over_measurement and len(row.cells) > 1 and len(set(words.values())) >= needed


def _keep_specimens(block: Block, ledger: Ledger) -> None:
    """Leave out the rows that are no specimens, each with its reason."""
    measured = [row for row in block.rows if block.is_measured(row)]
    # A mark that every row has tells none from the others: "#1" is then a name.
    numbered = all(
        row.first.text[0] == "#" and min(row.cells) not in block.meanings for row in measured
    )
    summaries = naming_statistics(measured, block.meanings)
    summaries = summaries if len(summaries) < len(measured) else set()
    kept: list[SheetRow] = []
    for place, row in enumerate(block.rows):
        reason, may_sum_up = row.flaw, len(measured) <= _LONG or place >= len(block.rows) - _TAIL
        if (is_comment(row) or row.first.text == "#") and not (
            numbered and re.match(r"# ?\d", row.first.text)
        ):
            reason = "is a comment"
        elif _is_struck(block, row):
            reason = "is struck out"
        elif not block.is_measured(row):
            reason = reason or "has no measurement"
        elif row.number in summaries or (
            may_sum_up and sums_up(row, kept, block.meanings, block.conditions)
        ):
            reason = "is a summary of other rows"
        if reason:
            ledger.skip_row(block.sheet.name, row, reason)
        else:
            kept.append(row)
    block.rows = kept


def _is_struck(block: Block, row: SheetRow) -> bool:
    """Drop a struck measurement alone, but the whole row of a struck name or condition."""
    cells = block.known_cells(row)
    measures = [cell for i, cell in cells.items() if block.meanings[i].is_measure]
    if any(
        row.cells[i].struck
        for i in (block.label, *block.conditions)
        if i in row.cells and i is not None
    ):
        return True
    return bool(measures) and all(cell.struck for cell in measures) and not block.text(row, OUTLINE)
