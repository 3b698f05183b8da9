"""What was understood of a table of specimens."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fesurf.case.text import shown
from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.lab.columns import Column
from fesurf.lab.outlines import Outline
from fesurf.lab.specimens import Specimens
from fesurf.results.display import Report, aligned
from fesurf.results.outline import reading

_MAX_NAMES = 12


@dataclass(frozen=True)
class TableReport(Report):
    """The specimens that will be fitted, each column's meaning, and all that is left out.

    `assumed` is the value of the varied key, if the table has no column for it.
    """

    specimens: Specimens
    assumed: str | None
    warnings: tuple[str, ...]

    def summary(self) -> Json:
        """Return what `--check --json` prints. The values are in SI."""
        table = self.specimens
        return {
            "format": 1,
            "specimens": [
                {"specimen": name, "sheet": place.sheet, "row": place.row}
                | {key: number(values[index]) for key, values in table.columns.items()}
                | ({"outline": str(table.outlines[index].path)} if index in table.outlines else {})
                for index, (name, place) in enumerate(zip(table.names, table.places, strict=True))
            ],
            "columns": [
                {"where": c.where, "name": c.name, "unit": c.unit.text, "diameter": c.diameter}
                for c in table.sources
            ],
            "left_out": [{"where": item.where, "reason": item.reason} for item in table.left_out],
            "assumed": self.assumed,
            "warnings": list(self.warnings),
        }

    def _lines(self) -> list[str]:
        table, count = self.specimens, len(self.specimens.names)
        curves = f", in {count} rows" * bool(table.curves)
        lines = [f"{table.path}: {table.count} specimen{'s' * (table.count > 1)}{curves}"]
        firsts = {*range(count)}.difference(*table.curves) | {
            min(curve) for curve in table.curves if table.owners[curve[0]][1]
        }
        for sheet, members in groupby(range(count), key=lambda i: table.places[i].sheet):
            indices = list(members)
            names = [
                table.names[i]
                for i in indices
                if i in firsts and table.names[i] != str(table.places[i])
            ]
            listed = ", ".join(shown(name)[1:-1] for name in names[:_MAX_NAMES])
            listed += ", ..." * (len(names) > _MAX_NAMES)
            where = f'sheet "{sheet}", ' * bool(sheet)
            rows = _ranges([table.places[i].row for i in indices])
            lines.append(f"  {where}{rows}" + f": {listed}" * bool(listed))
        for header, columns in groupby(table.sources, key=lambda column: column.header):
            lines.append(f"Headings in {header}:")
            lines += [f"  {line}" for line in aligned([_described(c) for c in columns])]
        if table.outlines:
            outlines = [_outline(table.names[i], each) for i, each in table.outlines.items()]
            lines += ["Outlines:", *(f"  {line}" for line in aligned(outlines))]
        if self.assumed:
            lines.append(f"With no column of its own, for all specimens: {self.assumed}")
        return [*lines, *["Left out:"] * bool(table.left_out), *(f"  {i}" for i in table.left_out)]


def number(value: float) -> float | None:
    """Return a value for JSON or CSV, where a missing one is None."""
    return float(value) if np.isfinite(value) else None


def _ranges(rows: list[int]) -> str:
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda p: p[1] - p[0])]
    texts = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return f"row{'s' * (len(rows) > 1)} {', '.join(texts)}"


def _described(column: Column) -> list[str]:
    values = column.values[np.isfinite(column.values)]
    span = "no values"
    if len(values):
        span = f"{values.min() / column.unit.size:.5g} to {column.unit.show(values.max(), 5)}"
    return [
        column.title,
        column.name + ", from a diameter" * column.diameter + ", from a change" * column.is_change,
        span,
    ]


def _outline(name: str, outline: Outline) -> list[str]:
    kind, how = "a table", ""
    if (found := outline.tracing) is not None:
        grips = ("no grip", "one grip", "both grips")[len(found.grips)]
        kind = "a photograph" + f" of a {found.shape}" * (found.shape != "fibre")
        kind += (
            " on a plate" * len(found.grips)
            if found.shape == "body"
            else f" with {grips}" * found.has_axis
        )
        how = reading(found.transfer, found.other_reading, Unit("pixels"))
        how += (
            f"; its file gives pixels of {1e6 * outline.pixel_size:.5g} um"
            * outline.is_size_from_file
        )
    names = shown(name)[1:-1], shown(outline.name)[1:-1]
    return [*names, kind, f"{len(outline.z)} points", how]
