"""The specimens of a table, with the account of all else that its file holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Case
from fesurf.case.text import shown
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.lab import blocks
from fesurf.lab.blocks import MAX_SPECIMENS, Block
from fesurf.lab.cells import MAX_PREAMBLE, Place, Sheet, SheetRow
from fesurf.lab.columns import Column, ColumnReader
from fesurf.lab.headings import MEASURES, OUTLINE, PIXEL_SIZE, Headings
from fesurf.lab.ledger import Ledger, LeftOut
from fesurf.lab.outlines import Outline, read_outline
from fesurf.lab.photographs.transfer_curves import Transfer
from fesurf.lab.sheets import read_sheets

MAX_OUTLINES = 40


@dataclass(frozen=True)
class Specimens:
    """The `columns` by their known names, in SI, with NaN for a missing measurement."""

    path: Path
    places: tuple[Place, ...]
    names: tuple[str, ...]
    columns: Mapping[str, Floats]
    sources: tuple[Column, ...]  # the columns of the file, in the order of its blocks
    left_out: tuple[LeftOut, ...]
    ignored: tuple[str, ...]  # the headings of the other columns
    notes: tuple[str, ...]
    outlines: Mapping[int, Outline] = field(default_factory=dict)  # by the index of a specimen

    @property
    def rows(self) -> tuple[int, ...]:
        """The number of each specimen's row in its sheet."""
        return tuple(place.row for place in self.places)

    @property
    def units(self) -> dict[str, Unit]:
        """The unit in which each column was first given."""
        return {column.name: column.unit for column in reversed(self.sources)}

    @property
    def keys(self) -> list[str]:
        """The case keys in which the specimens differ."""
        return [name for name in self.columns if "." in name]

    @property
    def measures(self) -> list[str]:
        """What has been measured on at least one specimen."""
        return [name for name in MEASURES if np.isfinite(self.columns.get(name, np.nan)).any()]


@dataclass(frozen=True)
class _SpecimenRow:
    place: Place
    name: str
    values: dict[str, float]  # what is missing is left out
    block: int
    outline: str  # the name of its file, or none

    def repeats(self, other: "_SpecimenRow") -> bool:
        return self.values.items() <= other.values.items() and self.outline in ("", other.outline)


def read_specimens(
    path: Path,
    case: Case,
    renamed: Mapping[str, str],
    sheets: Sequence[str] = (),
    transfer: Transfer | None = None,
) -> Specimens:
    """Read a table. `renamed` maps a user's headings to known ones; `sheets` picks worksheets."""
    headings, ledger = Headings(case, renamed), Ledger(path)
    found = read_sheets(path, lambda row: len(blocks.known_headings(row, headings)), sheets)
    tables = _tables(found, headings, ledger)
    answered = {
        own[0]
        for table in tables
        for cell in table.header.cells.values()
        if (own := headings.renaming(cell.text))
    }
    if unused := sorted(renamed.keys() - answered):
        raise InputError(f'--column: {path} has no column "{unused[0]}"')
    readers = [ColumnReader(table, headings, ledger) for table in tables]
    ledger.settle()
    specimens = _without_copies(_specimens(tables, readers), ledger)
    if not 0 < len(specimens) <= MAX_SPECIMENS:
        raise InputError(
            f"{path}: has {len(specimens)} specimens; "
            f"expected from 1 to the limit of {MAX_SPECIMENS}"
        )
    sources = tuple(column for reader in readers for column in reader.columns.values())
    columns = _joined(specimens, sources, ledger)
    ledger.settle()
    outlines = _outlines(specimens, case, transfer, ledger)
    ledger.settle()
    notable = (item.warning for item in ledger.left_out if item.notable)
    return Specimens(
        path=path,
        places=tuple(specimen.place for specimen in specimens),
        names=tuple(specimen.name or str(specimen.place) for specimen in specimens),
        columns=columns,
        sources=tuple(column for column in sources if column.name in columns),
        left_out=tuple(ledger.left_out),
        ignored=tuple(dict.fromkeys(name for reader in readers for name in reader.ignored)),
        notes=(*notable, *ledger.warnings),
        outlines=outlines,
    )


def _outlines(
    specimens: list[_SpecimenRow], case: Case, transfer: Transfer | None, ledger: Ledger
) -> dict[int, Outline]:
    """Return the outlines that the table names, relative to its own folder."""
    named = {index: specimen for index, specimen in enumerate(specimens) if specimen.outline}
    if len(named) > MAX_OUTLINES:
        raise InputError(f"{ledger.path}: more than the limit of {MAX_OUTLINES} outlines")
    outlines, first_use = {}, dict[Path, Place]()
    for index, specimen in named.items():
        path = ledger.path.parent / specimen.outline.replace("\\", "/")
        if (first := first_use.setdefault(path, specimen.place)) != specimen.place:
            ledger.refuse(
                specimen.place, f"{shown(specimen.outline)} is the outline of {first} too"
            )
            continue
        try:
            pixel_size = specimen.values.get(PIXEL_SIZE, np.nan)
            outlines[index] = outline = read_outline(path, pixel_size, case.has_units, transfer)
        except InputError as error:
            for problem in error.problems:
                ledger.refuse(specimen.place, problem)
        else:
            warnings = outline.tracing.warnings if outline.tracing else ()
            ledger.warnings += [f"{shown(specimen.outline)}: {warning}" for warning in warnings]
    return outlines


def _tables(sheets: list[Sheet], headings: Headings, ledger: Ledger) -> list[Block]:
    """Return the blocks that hold specimens."""
    found = []
    for sheet in sheets:
        if sheet.unread:
            asked = sheet.unread == "was not chosen"
            ledger.left_out.append(LeftOut(f'sheet "{sheet.name}"', sheet.unread, "", not asked))
        found += blocks.split(sheet, headings, ledger)
    for block in found:
        if not block.rows:
            for row in (block.header, *filter(None, [block.unit_row])):
                ledger.skip_row(block.sheet.name, row, "heads no specimen", notable=False)
    if not any(block.rows for block in found):
        raise InputError(f"{ledger.path}: {_why_none(sheets, found, headings, ledger)}")
    return [block for block in found if block.rows]


def _why_none(sheets: list[Sheet], found: list[Block], headings: Headings, ledger: Ledger) -> str:
    rows = [row for sheet in sheets for row in sheet.rows[:MAX_PREAMBLE]]
    if not any(sheet.rows or sheet.unread for sheet in sheets):
        return "is empty"
    if sum(bool(headings.meaning(row.first.text).name) for row in rows if _has_numbers(row)) > 1:
        return (
            "its headings run down a column; give each specimen a row, and each quantity a column"
        )
    wanted = *headings.measures, OUTLINE
    if any(meaning.name in wanted for block in found for meaning in block.meanings.values()):
        example = next((f"; {item}" for item in ledger.left_out if item.notable), "")
        return f"has 0 specimens{example}"
    texts = [cell.text for row in rows[:20] if not _has_numbers(row) for cell in row.cells.values()]
    near = (
        (text, headings.near_miss(text)) for text in texts[:100] if not headings.meaning(text).name
    )
    hints = "".join(f'; is {shown(text)} "{miss.meant}"?' for text, miss in near if miss.meant)
    hidden = "".join(f'; the sheet "{s.name}" is hidden' for s in sheets if s.unread == "is hidden")
    return (
        f"no header names a known column of measurements ({', '.join(wanted)}); rename the "
        f"columns, or map them with --column{hints[:300]}{hidden}"
    )


def _has_numbers(row: SheetRow) -> bool:
    return any(cell.numeric for cell in row.cells.values())


def _specimens(tables: list[Block], readers: list[ColumnReader]) -> list[_SpecimenRow]:
    specimens = []
    for number, (block, reader) in enumerate(zip(tables, readers, strict=True)):
        for index, row in enumerate(block.rows):
            values = {name: float(column.values[index]) for name, column in reader.columns.items()}
            given = {name: value for name, value in values.items() if not np.isnan(value)}
            label = None if block.label is None else row.cells.get(block.label)
            place = Place(block.sheet.name, row.number)
            name = label.text if label else ""
            specimens.append(_SpecimenRow(place, name, given, number, block.outline(row)))
    return specimens


def _without_copies(specimens: list[_SpecimenRow], ledger: Ledger) -> list[_SpecimenRow]:
    """Drop a second sheet or block that is a copy of the first, or a summary of it."""
    kept: list[_SpecimenRow] = []
    for specimen in specimens:
        alike = (other for other in kept if other.name == specimen.name)
        earlier = [other for other in alike if specimen.name or other.block != specimen.block]
        twin = next((other for other in earlier if specimen.repeats(other)), None)
        if not (specimen.outline or specimen.values.keys() & MEASURES.keys()):
            ledger.left_out.append(LeftOut(str(specimen.place), "has no measurement", "", True))
        elif twin is not None and twin.block != specimen.block:
            ledger.left_out.append(LeftOut(str(specimen.place), f"repeats {twin.place}", "", True))
        else:
            if specimen.name and earlier and (twin or earlier[0].block != specimen.block):
                ledger.warnings.append(
                    f"{shown(specimen.name)} stands in {(twin or earlier[0]).place} and in "
                    f"{specimen.place}; both are used."
                )
            kept.append(specimen)
    return kept


def _joined(
    specimens: list[_SpecimenRow], sources: Sequence[Column], ledger: Ledger
) -> dict[str, Floats]:
    """Return the columns over all blocks. A key or a deviation that one specimen has, all need."""
    origins = {column.name: column for column in reversed(sources)}
    columns = {
        name: np.array([specimen.values.get(name, np.nan) for specimen in specimens])
        for name in dict.fromkeys(column.name for column in sources)
    }
    for name, values in list(columns.items()):
        lacking, complaint = np.zeros(len(values), bool), ""
        if "." in name:
            lacking, complaint = np.isnan(values), "every specimen needs this value"
        elif name.endswith("_sd") and np.isnan(values).all():
            del columns[name]
        elif name.endswith("_sd") and name[:-3] not in columns:
            ledger.refuse(origins[name].where, f"there is no column {name[:-3]}")
        elif name.endswith("_sd"):
            measured = columns[name[:-3]]
            exact = (measured == 0) & ~(values > 0)  # a specimen that stayed uniform
            values[exact] = np.min(values[values > 0], initial=np.inf)
            lacking = np.isfinite(measured) & ~((values > 0) & (values < np.inf))
            complaint = "needs a value above 0, as its measurement is given"
        for index in np.flatnonzero(lacking):
            ledger.refuse(f"{specimens[index].place}, {origins[name].title}", complaint)
    return columns
