"""The specimens of a table, with the account of all else that its file holds."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.text import shown
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.lab import blocks
from fesurf.lab.blocks import Block
from fesurf.lab.cells import MAX_PREAMBLE, Place, Sheet, SheetRow
from fesurf.lab.columns import Column, ColumnReader
from fesurf.lab.headings import BOUNDARY, FRAME, OUTLINE, PIXEL_SIZE, ROI, TEXTS, Headings
from fesurf.lab.ledger import Ledger, LeftOut
from fesurf.lab.outline_files import NamedFile, read_outlines
from fesurf.lab.outlines import Outline
from fesurf.lab.photographs.settings import Settings
from fesurf.lab.quantities import OF_CYLINDERS, Quantities
from fesurf.lab.sheets import read_sheets

MAX_SPECIMENS = 500
LEAST_CURVE = 16  # values of the varied key; fewer cannot show how their errors are correlated
_MAX_NOTES = 50


@dataclass(frozen=True)
class Specimens:
    """The `columns` by their known names, in SI, with NaN for a missing measurement.

    An index counts the rows that are used. One specimen has one such row, or a whole curve.
    """

    path: Path
    places: tuple[Place, ...]
    names: tuple[str, ...]
    columns: Mapping[str, Floats]
    sources: tuple[Column, ...]  # the columns of the file, in the order of its blocks
    left_out: tuple[LeftOut, ...]
    ignored: tuple[str, ...]  # the headings of the other columns
    notes: tuple[str, ...]
    outlines: Mapping[int, Outline] = field(default_factory=dict)  # by index
    measurable: tuple[str, ...] = tuple(OF_CYLINDERS)
    varied: str = ""  # the varied key of the case
    owners: tuple[tuple[int, str], ...] = ()  # by index: the block, and any name of the specimen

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
        return [
            name
            for name in self.columns
            if "." in name and name.removesuffix("_sd") not in self.measurable
        ]

    @property
    def measures(self) -> list[str]:
        """What has been measured on at least one specimen."""
        return [
            name for name in self.measurable if np.isfinite(self.columns.get(name, np.nan)).any()
        ]

    @cached_property
    def groups(self) -> list[list[int]]:
        """The indices of the rows that differ only in the varied key, and so share a branch."""
        others = [self.columns[key].tolist() for key in self.keys if key != self.varied]
        found = defaultdict(list)
        for index, *values in zip(range(len(self.places)), *others, strict=True):
            found[tuple(values)].append(index)
        return list(found.values())

    @cached_property
    def curves(self) -> list[list[int]]:
        """The indices of the rows of each specimen that has a curve, by the rising varied key."""
        found, stops = defaultdict(list), self.columns.get(self.varied)
        for number, group in enumerate(self.groups if stops is not None else ()):
            for index in sorted(group, key=self.columns[self.varied].__getitem__):
                if any(np.isfinite(self.columns[name][index]) for name in self._along_curves):
                    found[number, self.owners[index]].append(index)
        return [
            own for own in found.values() if len({*self.columns[self.varied][own]}) >= LEAST_CURVE
        ]

    @cached_property
    def _along_curves(self) -> list[str]:
        return [name for name in self.measures if name != "wavelength"]

    @property
    def count(self) -> int:
        """The number of specimens."""
        return len(self.places) - sum(len(curve) - 1 for curve in self.curves)


@dataclass(frozen=True)
class _SpecimenRow:
    place: Place
    name: str
    values: dict[str, float]  # what is missing is left out
    block: int
    owner: str  # its name, unless that is a time or a count
    texts: dict[str, str]  # likewise
    is_measured: bool

    @property
    def entries(self) -> frozenset[tuple[str, float | str]]:
        return frozenset({*self.values.items(), *self.texts.items()})

    @property
    def outline(self) -> NamedFile:
        numbers = (self.values.get(name, np.nan) for name in (PIXEL_SIZE, FRAME))
        name, roi, boundary = (self.texts.get(name, "") for name in (OUTLINE, ROI, BOUNDARY))
        return NamedFile(self.place, name, roi, boundary, *numbers)


def read_specimens(
    path: Path,
    quantities: Quantities,
    renamed: Mapping[str, str],
    sheets: Sequence[str] = (),
    settings: Settings | None = None,
) -> Specimens:
    """Read a table. `renamed` maps a user's headings to known ones; `sheets` picks worksheets."""
    headings, ledger = Headings(quantities, renamed), Ledger(path)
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
    if not specimens:
        raise InputError(
            f"{path}: has 0 specimens; expected from 1 to the limit of {MAX_SPECIMENS}"
        )
    sources = tuple(column for reader in readers for column in reader.columns.values())
    columns = _joined(specimens, sources, quantities, ledger)
    ledger.settle()
    table = Specimens(
        path=path,
        places=tuple(specimen.place for specimen in specimens),
        names=tuple(specimen.name or str(specimen.place) for specimen in specimens),
        columns=columns,
        sources=tuple(column for column in sources if column.name in columns),
        left_out=tuple(ledger.left_out),
        ignored=tuple(dict.fromkeys(name for reader in readers for name in reader.ignored)),
        notes=(),
        measurable=tuple(quantities.measures),
        varied=quantities.varied,
        owners=tuple((specimen.block, specimen.owner) for specimen in specimens),
    )
    if table.count > MAX_SPECIMENS:
        raise InputError(
            f"{path}: has {table.count} specimens, more than the limit of {MAX_SPECIMENS}. Rows "
            "are one specimen's curve if they differ only in the key that [loading] varies, and "
            "have one name or none"
        )
    named = {index: each.outline for index, each in enumerate(specimens) if OUTLINE in each.texts}
    outlines = read_outlines(named, quantities, settings or Settings(), ledger)
    ledger.settle()
    notes = [item.warning for item in ledger.left_out if item.notable]
    if (more := len(notes) - _MAX_NOTES) > 0:
        notes[_MAX_NOTES:] = [f"{more} more rows or cells are not used; --check lists them."]
    return replace(table, notes=(*notes, *ledger.warnings), outlines=outlines)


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
    wanted = *headings.quantities.measures, OUTLINE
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
        measures = {meaning.name for meaning in block.meanings.values() if meaning.is_measure}
        for index, row in enumerate(block.rows):
            values = {name: float(column.values[index]) for name, column in reader.columns.items()}
            given = {name: value for name, value in values.items() if not np.isnan(value)}
            label = None if block.label is None else row.cells.get(block.label)
            place = Place(block.sheet.name, row.number)
            name = label.text if label else ""
            texts = {each: text for each in TEXTS if (text := block.text(row, each))}
            is_measured = OUTLINE in texts or not given.keys().isdisjoint(measures)
            own = number, name * block.names_specimens, texts, is_measured
            specimens.append(_SpecimenRow(place, name, given, *own))
    return specimens


def _without_copies(specimens: list[_SpecimenRow], ledger: Ledger) -> list[_SpecimenRow]:
    """Drop a second sheet or block that is a copy of the first, or a summary of it."""
    kept, firsts = list[_SpecimenRow](), dict[str, _SpecimenRow]()
    by_entry = defaultdict[Hashable, list[_SpecimenRow]](list)
    counts = Counter(s.owner for s in specimens)
    is_long = len(specimens) > MAX_SPECIMENS
    for specimen in specimens:
        if not specimen.is_measured:
            ledger.left_out.append(LeftOut(str(specimen.place), "has no measurement", "", True))
            continue
        name, entries = specimen.owner if is_long else specimen.name, specimen.entries
        alike = min((by_entry[name, entry] for entry in entries), key=len)
        earlier = (other for other in alike if name or other.block != specimen.block)
        twin = next((other for other in earlier if entries <= other.entries), None)
        if twin is not None and twin.block != specimen.block:
            ledger.left_out.append(LeftOut(str(specimen.place), f"repeats {twin.place}", "", True))
            continue
        first, is_curve = firsts.setdefault(name, specimen), counts[name] >= LEAST_CURVE
        if name and not is_curve and (twin or first.block != specimen.block):
            ledger.warnings.append(
                f"{shown(name)} stands in {(twin or first).place} and in {specimen.place}; both "
                "are used."
            )
        for entry in entries if name or specimen.block != specimens[-1].block else ():
            by_entry[name, entry].append(specimen)
        kept.append(specimen)
    return kept


def _joined(
    specimens: list[_SpecimenRow], sources: Sequence[Column], quantities: Quantities, ledger: Ledger
) -> dict[str, Floats]:
    """Return the columns over all blocks. A key or a deviation that one specimen has, all need."""
    origins = {column.name: column for column in reversed(sources)}
    columns = {
        name: np.array([specimen.values.get(name, np.nan) for specimen in specimens])
        for name in dict.fromkeys(column.name for column in sources)
    }
    for name, values in list(columns.items()):
        lacking, complaint = np.zeros(len(values), bool), ""
        if name in quantities.keys:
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
