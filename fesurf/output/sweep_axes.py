"""A swept key as an axis of a picture, and the mark of a member that failed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.output import symbols
from fesurf.results.body import BodyResult
from fesurf.results.sweep import SweepResult

STABLE = "stable up to the stop"
FAILED: dict[str, Any] = {
    "marker": "x",
    "color": "#B00020",
    "ms": 9,
    "mew": 2,
    "ls": "",
    "label": "did not complete",
}


@dataclass(frozen=True)
class SweptKey:
    """Where each member lies along one key. Values that are no finite numbers lie in a row."""

    label: str
    places: Floats  # by member
    ticks: list[str] | None  # the names of the places, unless they are the values

    @classmethod
    def of(cls, result: SweepResult, key: str, unit: Unit) -> "SweptKey":
        """Return the axis of a key."""
        values = [member.values[key] for member in result.members]
        label = symbols.label(key, result.units.of(key, unit))
        if all(isinstance(value, int | float) and np.isfinite(value) for value in values):
            return cls(label, np.array(values) / unit.size, None)
        texts = [f"{v / unit.size:.6g}" if isinstance(v, float) else str(v) for v in values]
        ticks = list(dict.fromkeys(texts))
        return cls(label, np.array([*map(ticks.index, texts)], float), [*map(symbols.plain, ticks)])

    @property
    def grid(self) -> Floats:
        """The places, each once and in rising order."""
        return np.unique(self.places)

    @property
    def is_logarithmic(self) -> bool:
        """Whether the values are nearer to a geometric series than to an even one."""
        if self.ticks or len(grid := self.grid) < 3 or grid[0] <= 0 or grid[-1] < 4 * grid[0]:
            return False
        even, geometric = (steps.std() / steps.mean() for steps in np.diff([grid, np.log(grid)]))
        return bool(geometric < even)

    @property
    def edges(self) -> Floats:
        """The borders of a cell around each place."""
        along = np.log(self.grid) if self.is_logarithmic else self.grid
        padded = np.pad(along, 1, "reflect", reflect_type="odd")
        middles = (padded[1:] + padded[:-1]) / 2
        return np.exp(middles) if self.is_logarithmic else middles

    def name_axis(self, ax: Axes, which: str) -> None:
        """Give the axis "x" or "y" its label, its scale and its ticks."""
        axis = ax.xaxis if which == "x" else ax.yaxis
        axis.set_label_text(self.label)
        if self.ticks:
            axis.set_ticks(self.grid, self.ticks)
        elif self.is_logarithmic:
            ax.set(**{f"{which}scale": "log"})
            is_short = self.grid[-1] < 200 * self.grid[0]
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())


def column(result: SweepResult, name: str, unit: Unit) -> Floats:
    """Return a column of the table in a unit, with NaN where it is empty."""
    values = [member.row().get(name) for member in result.members]
    return np.asarray(np.array(values, float) / unit.size)


def failures(result: SweepResult) -> np.ndarray:
    """Return whether each member did not complete."""
    return np.array([not member.completed for member in result.members])


def changing_columns(result: SweepResult) -> dict[str, Unit]:
    """Return the two columns of a body's last rows that change the most, with their units."""
    rows = [member.last_columns for member in result.members if member.last_columns]
    units = next(m.result.table.units for m in result.members if isinstance(m.result, BodyResult))
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    floor = 1e-9 * max((np.abs(each).max() for each in columns.values()), default=0.0) or 1.0
    changes = {name: np.ptp(each) / (np.abs(each).max() + floor) for name, each in columns.items()}
    return {name: units[name] for name in sorted(columns, key=lambda name: -changes[name])[:2]}
