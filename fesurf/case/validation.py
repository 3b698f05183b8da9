"""Reading the values of a case one by one, and collecting every error under its key."""

import difflib
import math
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from fesurf.case.definition import NAMED_TABLES, Tables
from fesurf.case.text import shown
from fesurf.case.units import Unit, parse_quantity, require_dimension, si_unit
from fesurf.laws import Dimension, Parameter

# Beyond these sizes a value is an error in any system of units, and its powers overflow.
_SMALLEST, _LARGEST = 1e-30, 1e30


def suggestion(word: str, choices: Collection[str]) -> str:
    """Return the end of a message about an unknown word."""
    close = difflib.get_close_matches(word[:80].lower(), choices, n=1)
    if not choices:
        return "none is known"
    return f'did you mean "{close[0]}"?' if close else f"expected one of {', '.join(choices)}"


def matching(typed: str, choices: Collection[str]) -> str | None:
    """Return the choice that a text spells: exactly, or else but for letter case and quotes."""

    def folded(word: str) -> str:
        return unicodedata.normalize("NFKC", word).strip().replace('"', "").casefold()

    alike = (choice for choice in choices if folded(choice) == folded(typed))
    return typed if typed in choices else next(alike, None)


def whole_number(value: object) -> int | None:
    """Return the whole number that 4, 4.0 or "4" stands for."""
    try:
        number = parse_quantity(value, "number")[0]
    except ValueError:
        return None
    return int(number) if number.is_integer() else None


class ValidationErrors:
    """The tables of a case as written, and what has been found wrong with them so far.

    Each reader returns None for a value that is absent or wrong, so that reading can go on.
    """

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.problems: list[str] = []
        self.units: dict[str, Unit] = {}
        self._dimensions: dict[str, Dimension] = {}
        self._plain: list[str] = []

    def written(self, key: str) -> Any:
        """Return the value of `key` as written."""
        table, _, name = key.rpartition(".")
        return self.tables.get(table, {}).get(name)

    def add(self, key: str, complaint: str) -> None:
        """Record an error, quoting the key's value if it has one."""
        value = self.written(key)
        self.problems.append(f"{key}{'' if value is None else ' = ' + shown(value)}: {complaint}")

    def only_tables(self, names: Collection[str], advice: Mapping[str, str]) -> None:
        """Complain of each table that is not one of `names`, with the `advice` on its kind."""
        for table in self.tables:
            kind = table.partition(".")[0]
            if kind not in names or (table != kind and kind not in NAMED_TABLES):
                hint = advice.get(kind) or f"unknown table; {suggestion(table, names)}"
                self.problems.append(f"{shown(table)[1:-1]}: {hint}")

    def only(self, table: str, names: Collection[str]) -> None:
        """Complain of each key of `table` that is not one of `names`."""
        for name in self.tables.get(table, {}):
            if name not in names:
                key = f"{table}.{shown(name)[1:-1]}"
                self.problems.append(f"{key}: unknown key; {suggestion(name, names)}")

    def require(self, key: str) -> None:
        """Complain if `key` is absent."""
        if self.written(key) is None:
            self.add(key, "missing")

    def declare(self, key: str, dimension: Dimension) -> None:
        """Have `settle_units` give a key the unit that the case uses for a dimension."""
        self._dimensions[key] = dimension

    def quantity(self, key: str, declared: Parameter, value: object = None) -> float | None:
        """Return the SI value of `key`, or of `value` if that is one item of its list."""
        self.declare(key, declared.dimension)
        value = self.written(key) if value is None else value
        if value is None:
            return None
        try:
            require_dimension(declared.dimension)
            number, unit = parse_quantity(value, declared.dimension)
            if not declared.admits(number):
                finite = math.isfinite(number) or number < 0
                raise ValueError(declared.requirement if finite else "must be finite")
            tiny = abs(number) < _SMALLEST and not declared.admits(0)
            if tiny or _LARGEST < abs(number) < math.inf:
                raise ValueError(f"its size must lie between {_SMALLEST:g} and {_LARGEST:g}")
        except ValueError as error:
            self.problems.append(f"{key} = {shown(value)}: {error}")
            return None
        if unit.text:
            self.units.setdefault(key, unit)
        elif declared.dimension != "number" and 0 < abs(number) < math.inf:
            self._plain.append(key)  # zero and infinity are the same in every unit
        return number

    def choice(self, key: str, choices: Collection[str], kind: str) -> str | None:
        """Return the value of `key` if it is one of `choices`, in any letter case."""
        if (found := self.chosen(key, choices)) is None and self.written(key) is not None:
            self.add(key, f"unknown {kind}; {suggestion(str(self.written(key)).strip(), choices)}")
        return found

    def chosen(self, key: str, choices: Collection[str]) -> str | None:
        """Return the choice that `key` names, if it names one. This complains of nothing."""
        value = self.written(key)
        return None if value is None else matching(str(value), choices)

    def count(self, key: str, allowed: range) -> int | None:
        """Return the value of `key` if it is a whole number that is `allowed`."""
        if (value := self.written(key)) is None:
            return None
        if (number := whole_number(value)) is not None and number in allowed:
            return number
        self.add(key, f"expected a whole number from {allowed[0]} to {allowed[-1]}")
        return None

    def settle_units(self) -> None:
        """Refuse a mix of plain numbers and units, and give a unit to each key that lacks one."""
        if not self.units:
            return
        example = next(iter(self.units))
        for key in dict.fromkeys(self._plain):
            self.add(key, f"has no unit, but {example} has; give units to all or to none")
        alike = {self._dimensions[key]: unit for key, unit in reversed(self.units.items())}
        for key, dimension in self._dimensions.items():
            with suppress(ValueError):  # a dimension that is none has been complained of
                self.units.setdefault(key, alike.get(dimension) or si_unit(dimension))
