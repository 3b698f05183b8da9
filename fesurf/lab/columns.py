"""The columns of one block as numbers in SI. Every cell outside them goes into the ledger."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.text import shown
from fesurf.case.units import Unit, dimension_of, parse_unit, si_unit, volume_unit
from fesurf.lab.blocks import Block
from fesurf.lab.cells import Cell, Place, SheetRow
from fesurf.lab.headings import IGNORE, OF_OUTLINES, OUTLINE, PIXEL_SIZE, TEXTS, Headings, Meaning
from fesurf.lab.ledger import Ledger, LeftOut
from fesurf.lab.numbers import DITTO, PER_PIXEL, Notation, decimal_marks
from fesurf.lab.quantities import VOLUME, SizeRatio
from fesurf.laws import Parameter

_NO_UNIT = ("", "-", "–", "1", "dimensionless", "ratio")
_SAME = 2e-3  # two columns that agree to this are one, in two units or as radius and diameter
_PICTURE = re.compile(r"\.(png|jpe?g|tiff?)$", re.I)
_DISOWNED = re.compile(  # in "heading: note"
    r"(exclu|discard|ignore|outlier|reject|invalid|(not|n't) use)[^:]*(: (yes|y|x|true|1))?$"
    r"|^(use|include|keep|valid|good|ok)\w*\??: (no|n|false|0)$",
    re.I,
)


@dataclass(frozen=True)
class Column:
    """A column that is used: where it stands, what it means, and its values."""

    header: Place
    index: int
    title: str  # its number and its heading
    name: str
    unit: Unit
    diameter: bool
    values: Floats
    is_change: bool = False  # it was given as the change of a size

    @property
    def where(self) -> str:
        """The column's place in the file."""
        return f'sheet "{self.header.sheet}", ' * bool(self.header.sheet) + self.title


def _is_volume(unit: Unit) -> bool:
    return volume_unit(unit.text) is not None


def _assumption(column: Column, ratio: SizeRatio, at_rest: Floats) -> str:
    """Return a sentence on how a column of sizes was read."""
    sizes = " to ".join(dict.fromkeys(column.unit.show(f(at_rest), 5) for f in (min, max)))
    size = f"the {'volume' if ratio.dimension == VOLUME else 'length'} of {ratio.what}"
    taken = f"the change in {size}" if column.is_change else f"{size}, and not as what was added"
    return f"In {column.where}, each value is taken as {taken}. At rest that is {sizes}."


class _NoUnitError(ValueError):
    """An error of the whole column, which shows only in a cell that has no unit of its own."""


class ColumnReader:
    """Reads a block. What is wrong with it goes into the ledger, which the caller settles."""

    def __init__(self, block: Block, headings: Headings, ledger: Ledger) -> None:
        self._block, self._headings, self._ledger = block, headings, ledger
        numeric = [index for index, meaning in block.meanings.items() if meaning.name not in TEXTS]
        self._marks = decimal_marks(r.cells[i] for r in block.rows for i in numeric if i in r.cells)
        self.columns: dict[str, Column] = {}
        self.ignored: list[str] = []
        # A deviation with no unit has that of its measurement, which is therefore read first.
        for index in sorted(numeric, key=lambda i: block.meanings[i].name.endswith("_sd")):
            self._read(index, block.meanings[index])
        self._to_ratios()
        for index in sorted(block.meanings.keys() - {*numeric, *map(block.column, TEXTS)}):
            what = "outlines" if (name := block.meanings[index].name) == OUTLINE else name
            ledger.refuse(self._where(index), f"a second column of {what}; give each a row")
        self.columns = dict(sorted(self.columns.items(), key=lambda item: item[1].index))
        others = {index for row in (block.header, *block.rows) for index in row.cells}
        for index in sorted((others | block.units.keys()) - block.meanings.keys()):
            self._account_for(index)

    def _heading(self, index: int) -> str:
        cell = self._block.header.cells.get(index)
        return shown(cell.text.lstrip("# ") or "#")[1:-1] if cell else ""

    def _where(self, index: int, row: SheetRow | None = None) -> str:
        sheet = self._block.sheet.name
        place = f"{Place(sheet, row.number)}, " if row else f'sheet "{sheet}", ' * bool(sheet)
        return place + self._title(index)

    def _title(self, index: int) -> str:
        return f"column {index + 1}" + (
            f" ({heading})" if (heading := self._heading(index)) else ""
        )

    def _read(self, index: int, meaning: Meaning) -> None:
        try:
            unit = self._column_unit(index, meaning)
        except ValueError as error:
            self._ledger.refuse(self._where(index), error)
            return
        cells = self._cells(index)
        notation = Notation.of(self._marks, filter(None, cells))
        values, units = np.full((2, len(cells)), math.nan), []
        for place, (row, cell) in enumerate(zip(self._block.rows, cells, strict=True)):
            try:
                values[:, place], own = self._values(cell, meaning, unit, notation)
                units += [own] if own else []
            except _NoUnitError as error:
                self._ledger.refuse(self._where(index), error)
            except ValueError as error:
                self._ledger.refuse(self._where(index, row), error)
        if unit is None and 0 < sum(map(_is_volume, units)) < np.isfinite(values[0]).sum():
            self._ledger.refuse(self._where(index), "give a unit to all volumes, or to none")
        unit = unit or next(iter(units), Unit())
        header = Place(self._block.sheet.name, self._block.header.number)
        column = Column(
            header,
            index,
            self._title(index),
            meaning.name,
            unit,
            meaning.diameter,
            values[0],
            meaning.is_change,
        )
        self._add(column)
        if meaning.is_measure and np.isfinite(values[1]).any():
            self._add(replace(column, name=f"{meaning.name}_sd", values=values[1]))

    def _ratio(self, name: str) -> SizeRatio | None:
        return self._headings.quantities.ratios.get(name.removesuffix("_sd"))

    def _declared(self, meaning: Meaning) -> Parameter:
        """Return the dimension and the range of the numbers in a column."""
        ratio = self._ratio(meaning.name) if meaning.is_change else None
        return Parameter(ratio.dimension) if ratio else self._headings.declared[meaning.name]

    def _to_ratios(self) -> None:
        """Divide volumes, and changes of a size, by the size at rest."""
        given = {name: column.values for name, column in self.columns.items()}
        for name, column in self.columns.items():
            if not ((ratio := self._ratio(name)) and (column.is_change or _is_volume(column.unit))):
                continue
            try:
                at_rest = ratio.at_rest(given)
            except ValueError as error:
                self._ledger.refuse(column.where, error)
                continue
            is_deviation, declared = name.endswith("_sd"), self._headings.declared[name]
            ratios = column.values / at_rest + (column.is_change and not is_deviation)
            self.columns[name] = replace(column, unit=Unit(), values=ratios)
            if not all(map(declared.admits, ratios[~np.isnan(ratios)])):
                advice = '; if it is what was added, call it "added volume"' * (
                    not column.is_change
                )
                complaint = f"over that at rest, it {declared.requirement}{advice}"
                self._ledger.refuse(column.where, complaint)
            if not is_deviation:
                self._ledger.warnings.append(_assumption(column, ratio, at_rest))

    def _add(self, column: Column) -> None:
        first = self.columns.setdefault(column.name, column)
        if first is column:
            return
        if np.allclose(first.values, column.values, rtol=_SAME, atol=0, equal_nan=True):
            self._ledger.left_out.append(LeftOut(column.where, f"repeats {first.where}"))
        else:
            self._ledger.refuse(
                column.where,
                f"a second column for {column.name}; give each specimen a row of its own, or "
                f'leave one out with --column "HEADING={IGNORE}"',
            )

    def _cells(self, index: int) -> list[Cell | None]:
        """Return the cells by row. A ditto mark repeats the one above; a struck one is none."""
        above, cells = None, {}
        for row in self._block.sheet.rows:
            cell = row.cells.get(index)
            if row.number > self._block.header.number and cell is not None:
                above = cells[row.number] = above if DITTO.fullmatch(cell.text) and above else cell
        for row in self._block.rows:
            if (cell := cells.get(row.number)) and cell.struck:
                where = self._where(index, row)
                self._ledger.left_out.append(LeftOut(where, "is struck out", cell.text, True))
                del cells[row.number]
        return [cells.get(row.number) for row in self._block.rows]

    def _column_unit(self, index: int, meaning: Meaning) -> Unit | None:
        """Return the unit in the heading, in the row below it, or else that of the measurement."""
        below = self._block.units.get(index, "")
        # Where the name has capitals the unit may have too, and MN would be millinewtons.
        capitals = not self._heading(index).replace(meaning.unit, "").islower()
        texts = [text for text in (meaning.unit, below) if text.casefold() not in _NO_UNIT]
        units = [self._unit(text, meaning, capitals) for text in texts]
        if len({unit.size for unit in units}) > 1:
            raise ValueError(f"the next row gives another unit, {below}")
        measure = self.columns.get(meaning.name.removesuffix("_sd"))
        if units or not (measure and meaning.name.endswith("_sd")):
            return units[0] if units else None
        return measure.unit

    def _unit(self, text: str, meaning: Meaning, capitals: bool = False) -> Unit:
        """Return the unit that a text gives to a known column."""
        dimension, ratio = self._declared(meaning).dimension, self._ratio(meaning.name)
        if ratio and ratio.dimension == VOLUME and (volume := volume_unit(text)):
            if not self._headings.has_units:
                raise ValueError(
                    "a volume with a unit needs a case with units; else divide it by the volume at "
                    "rest, and give that ratio with no unit"
                )
            return volume
        if text.casefold() in ("%", "percent", "per cent") and dimension == "number":
            return Unit("%", 0.01)
        unit = parse_unit(PER_PIXEL.sub("", text), dimension, capitals)
        if not self._headings.has_units:
            raise ValueError("has a unit, but the case has none; give units to both or to neither")
        return unit

    def _values(
        self, cell: Cell | None, meaning: Meaning, unit: Unit | None, notation: Notation
    ) -> tuple[list[float], Unit | None]:
        """Return a cell's value and deviation in SI, and the unit that it gives for itself."""
        declared = self._declared(meaning)
        reading = notation.read(cell or Cell("-"))
        if cell is None or math.isnan(reading.value):
            if meaning.is_key:
                raise ValueError("every specimen needs this value")
            return [math.nan, math.nan], None
        try:
            own = self._unit(reading.unit, meaning) if reading.unit else None
        except ValueError as error:
            raise ValueError(
                f"{shown(cell.text)} is not a number with a fitting unit ({error})"
            ) from None
        if own and unit and cell.unit and own.size != unit.size:
            raise ValueError(
                f"its number format shows {own.text}, but its column is in {unit.text}"
            )
        if not (own or unit) and self._headings.has_units and declared.dimension != "number":
            example = si_unit(declared.dimension).text
            raise _NoUnitError(f"needs a unit, such as [{example}], since the case has units")
        size = (own or unit or Unit()).size / (2 if meaning.diameter else 1)
        values = [float(f"{number * size:.14g}") for number in (reading.value, reading.deviation)]
        if not (declared.admits(values[0]) or _is_volume(own or unit or Unit())):
            raise ValueError(f"{shown(cell.text)} {declared.requirement}")
        return values, own

    def _account_for(self, index: int) -> None:
        """Refuse a column that is not known but may have been meant to be, or else name it."""
        block, heading = self._block, self._heading(index)
        filled = [row for row in block.rows if index in row.cells]
        typed = block.header.cells[index].text if heading else ""
        if heading and self._headings.is_ignored(typed):
            reason = "is ignored, as asked"
        else:
            self._check_alignment(index, filled)
            if heading and any(row.cells[index].numeric for row in filled):
                self._check_heading(index, self._headings.near_miss(typed))
            reason = "is not a known quantity" if heading else "has no heading"
        for row in filled:
            if _DISOWNED.search(text := f"{heading}: {row.cells[index].text}".removeprefix(": ")):
                self._ledger.warnings.append(
                    f"The specimen in {Place(block.sheet.name, row.number)} is used, though "
                    f"it is marked {shown(text)}; a # before it leaves it out."
                )
        if reason != "is ignored, as asked" and any(
            _PICTURE.search(row.cells[index].text) for row in filled
        ):
            reason += f'; to fit its photographs, give it the heading "{OUTLINE}"'
        self.ignored.append(heading or f"column {index + 1}")
        if index != block.label:
            texts = ", ".join(row.cells[index].text for row in filled[:30])
            self._ledger.left_out.append(LeftOut(self._where(index), reason, texts))

    def _check_heading(self, index: int, near: Meaning) -> None:
        """Refuse a near miss, unless its column is there already or its unit rules it out."""
        name = near.meant.replace("diameter", "radius")
        declared = self._headings.declared.get(name)
        present = any(meaning.name == name for meaning in self._block.meanings.values())
        is_scale = name == PIXEL_SIZE and self._block.column(OUTLINE) is not None
        if name in (OUTLINE, *OF_OUTLINES) and not is_scale:
            return
        if not near.meant or (
            present and not (near.misspelt and "." in name and not name.endswith("_sd"))
        ):
            return
        unit = near.unit or self._block.units.get(index, "")
        has = dimension_of(unit) or ("number" if unit in (*_NO_UNIT, "%") else None)
        unfitting = declared and has is not None and has != declared.dimension
        phrase = not near.misspelt and len(re.findall(r"[^\W_]+", self._heading(index))) > 1
        if unfitting and phrase and self._headings.has_units:
            return  # such as "radius ratio"
        self._ledger.refuse(
            self._where(index),
            f'is this "{near.meant}"? If so, give it that heading; if not, leave it out with '
            f'--column "{self._heading(index)}={IGNORE}"',
        )

    def _check_alignment(self, index: int, filled: list[SheetRow]) -> None:
        """Check whether a number outside the known columns is shifted, or follows a comma."""
        block = self._block

        def whole(row: SheetRow, column: int) -> bool:
            return column in row.cells and bool(re.fullmatch(r"[-+]?\d+", row.cells[column].text))

        beyond = index > max(block.header.cells)
        for row in filled if beyond else ():
            if row.cells[index].numeric and len(block.known_cells(row)) < len(block.meanings):
                where = Place(block.sheet.name, row.number)
                self._ledger.refuse(
                    where, "has a gap, and a number past the header; is it shifted?"
                )
        if block.sheet.delimiter != ",":
            return
        measured = index - 1 in block.meanings.keys() - block.conditions
        counts = "." in self._marks and all(whole(row, index) for row in filled) and len(filled) > 1
        for row in filled:
            if beyond and row.cells[index].numeric and any(whole(row, i) for i in block.meanings):
                complaint = "has more cells than the header"
            elif measured and whole(row, index - 1) and whole(row, index) and not counts:
                joined = f"{row.cells[index - 1].text},{row.cells[index].text}"
                complaint = f"{joined} could be one number or two"
            else:
                continue
            self._ledger.refuse(
                Place(block.sheet.name, row.number),
                f"{complaint}; use decimal points, or separate the columns by semicolons",
            )
