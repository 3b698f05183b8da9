"""The specimens of a table under the loading of a case, and the keys that are fitted to them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import BodyCase, Case, load_case
from fesurf.case.units import Unit, powers_of
from fesurf.errors import InputError
from fesurf.lab.quantities import Quantities
from fesurf.lab.specimens import Specimens
from fesurf.laws import Dimension
from fesurf.studies.calibration.matching import Matcher


class Experiment(ABC):
    """Arrays of numbers are by measure, in the order of `measures`, and by row of the table.

    Attributes:
        offsets: The columns whose zero is unknown.
        stops: The varied key in each row, less any offset that has been found for it.
        matchers: What lays each outline on its specimen.
        cases: The case of each row.
        lengths: A typical length of the specimen of each row.
        modulus: A typical shear modulus.
    """

    lengths: Floats
    modulus: float

    def __init__(
        self,
        case: Case | BodyCase,
        quantities: Quantities,
        table: Specimens,
        keys: Sequence[str],
        offsets: Sequence[str] = (),
    ) -> None:
        self.quantities, self.table, self.offsets = quantities, table, list(offsets)
        self.declared, self.measures = quantities.keys, list(quantities.measures)
        self.varied, last = quantities.varied, case.loading.stop if case.loading else 1.0
        self.stops = table.columns.get(self.varied, np.full(len(table.rows), last)).copy()
        self.matchers = {
            row: Matcher(outline, quantities.symmetry) for row, outline in table.outlines.items()
        }
        self._set_up(case, keys)

    def _set_up(self, case: Case | BodyCase, keys: Sequence[str]) -> None:
        self.case: Any = case
        self.keys = list(keys)
        self.cases = self.by_group(self._case_of)

    def changed(self, values: Mapping[str, Any], keys: Sequence[str]) -> Self:
        """Return the same measurements, for a case with some other values and other fitted keys."""
        other = copy(self)
        other._set_up(load_case(self.case, values), keys)
        return other

    def _case_of(self, row: int) -> Any:
        keys = (key for key in self.table.keys if key != self.varied)
        values = {key: self.case.unit(key).written(self.table.columns[key][row]) for key in keys}
        return load_case(self.case, values | ({"loading.report": None} if self.varied else {}))

    def by_group[T](self, make: Callable[[int], T]) -> list[T]:
        """Return, by row, what is made of the first row of its group. An error names that row."""
        table, found = self.table, dict[int, T]()
        for group in table.groups:
            try:
                found |= dict.fromkeys(group, make(group[0]))
            except InputError as error:
                where = f"{table.path}, {table.places[group[0]]}"
                raise InputError(*(f"{where}: {problem}" for problem in error.problems)) from None
        return [found[row] for row in range(len(found))]

    def alike(self, rows: Iterable[int]) -> list[list[int]]:
        """Group rows that differ only in their stop, so that one trace serves each."""
        chosen = set(rows)
        return [own for group in self.table.groups if (own := [r for r in group if r in chosen])]

    def column(self, name: str) -> Floats:
        """Return a column of the table, with NaN for all that it lacks."""
        return self.table.columns.get(name, np.full(len(self.stops), np.nan))

    @property
    def data(self) -> Floats:
        """The measured numbers."""
        return np.array([self.column(name) for name in self.measures])

    def stopped(self, values: Floats) -> Floats:
        """Return the value of the varied key at which each row is measured."""
        if self.varied in self.keys:
            return np.full(len(self.stops), values[self.keys.index(self.varied)])
        return self.stops

    def listed(self, rows: Sequence[int], most: int = 5) -> str:
        """Return the places of some rows, for a message."""
        more = f" and {len(rows) - most} more" * (len(rows) > most)
        return ", ".join(str(self.table.places[row]) for row in rows[:most]) + more

    @property
    def capillary_scale(self) -> float:
        """The size of a surface modulus that matters, which for a cylinder is μA."""
        return self.typical("tension")

    def typical(self, dimension: Dimension) -> float:
        """Return the product of powers of a typical length and modulus that has a dimension."""
        of_length, of_stress = powers_of(dimension)
        return float(np.median(self.lengths) ** of_length * self.modulus**of_stress)

    @property
    def length_unit(self) -> Unit:
        """The unit in which the case gives its lengths."""
        unit: Unit = self.case.unit("body.unit" if self.quantities.symmetry else "geometry.radius")
        return unit

    @abstractmethod
    def require_possible(self) -> None:
        """Refuse measurements that this kind of specimen cannot give."""
