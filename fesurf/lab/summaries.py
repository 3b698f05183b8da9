"""Telling a row of means, deviations or totals from a specimen: by its words, or by its numbers."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import numpy as np

from fesurf.arrays import Floats
from fesurf.lab.cells import Cell, SheetRow

_STATISTIC = (
    r"means?|averages?|avg|ave|av|median|s\.?d|st\.? ?dev|std|s\.?e\.?m?|standard (dev|err)\w*"
    r"|variance|cv|rsd|min(imum)?|max(imum)?|range|(grand |sub)?totals?|sum|count|n ?= ?\d+"
    r"|mittel(wert)?|durchschnitt|mw|standardabw\w*|stabw|summe|gesamt|moyenne|[ée]cart.type"
    r"|m[ée]dia|promedio|gemiddelde|среднее|ø|⌀|σ|平均[值値]?|均值|标准差|合计"
)
_NAMES_STATISTIC = re.compile(rf"(?<!\w)({_STATISTIC})(?!\w)", re.I)
_IS_STATISTIC = re.compile(rf"\W*({_STATISTIC})\W*", re.I)
_STATISTICS: tuple[Callable[[Floats], float], ...] = (
    np.mean,
    np.sum,
    np.std,
    lambda values: float(np.std(values, ddof=1)),
    lambda values: float(np.std(values, ddof=1)) / math.sqrt(len(values)),
)


def naming_statistics(rows: Sequence[SheetRow], known: Collection[int]) -> set[int]:
    """Return the numbers of the rows that are called summaries.

    A name may hold such a word. A note must be nothing else, since "mean of 3" is about one
    specimen, and must stand in a column of no other notes, since "Max" may have measured it.
    """
    texts = [(r.number, i, c.text) for r in rows for i, c in r.cells.items() if not c.numeric]
    busy = {column for _, column, text in texts if not _IS_STATISTIC.fullmatch(text)}
    return {
        number
        for number, column, text in texts
        if (column <= min(known) and (_NAMES_STATISTIC.search(text) or text == "n"))
        or column not in busy
    }


def sums_up(
    row: SheetRow, above: Sequence[SheetRow], known: Collection[int], conditions: Collection[int]
) -> bool:
    """Return whether a row's numbers in the `known` columns are a statistic of those above."""
    name = [cell.text for column, cell in row.cells.items() if column < min(known)]
    numbered = re.search(r"\d", re.sub(r"\(.*\)|=.*", "", " ".join(name)))  # as a specimen is
    named = any(min(other.cells) < min(known) for other in above[:1])
    columns = [column for column in known if column in row.cells]
    if len(above) < (2 if named else 3) or len(columns) < (4 if numbered else 2):
        return False
    values = {i: np.array([_value(r.cells[i]) for r in above if i in r.cells]) for i in columns}
    values = {column: each[np.isfinite(each)] for column, each in values.items()}
    if not any(len(set(values[column])) > 1 for column in columns if column in conditions):
        return False  # among replicates, one may well be the mean of the others
    return any(
        all(len(values[i]) > 1 and _shows(row.cells[i], statistic(values[i])) for i in columns)
        for statistic in _STATISTICS
    )


def _value(cell: Cell) -> float:
    with suppress(ValueError):
        return float(cell.text.replace(",", ".").rstrip("% "))
    return math.nan


def _shows(cell: Cell, value: float) -> bool:
    """Return whether a cell is a value, rounded to its own last digit."""
    digits = re.fullmatch(r"[^.,e]*[.,]?(\d*)(?:e([-+]?\d{1,2}))?\D*", cell.text, re.I)
    last = 10.0 ** (int(digits[2] or 0) - len(digits[1])) if digits else 0.0
    return abs(value - _value(cell)) <= 0.51 * last + 1e-12 * abs(value)
