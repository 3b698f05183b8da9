"""Values with units: reading them, and showing results in the user's own."""

import math
import re
import threading
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

from fesurf.laws import Dimension

SI: dict[Dimension, str] = {
    "number": "",
    "length": "m",
    "stress": "Pa",
    "tension": "N/m",
    "force": "N",
}
_EXAMPLES: dict[Dimension, str] = {
    "number": "a plain number",
    "length": 'a length, such as "10 um"',
    "stress": 'a stress, such as "1.2 kPa"',
    "tension": 'a force per length, such as "40 mN/m"',
    "force": 'a force, such as "1.2 uN"',
}
_NUMBER = re.compile(r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf\b|nan\b))\s*(.*)", re.I)
# Pint would do any arithmetic that it is given, so only products of small powers reach it.
_FACTOR = r"[^\W\d]{1,20}(?:(?:\^|\*\*)-?\d)?"
_UNIT = re.compile(rf"{_FACTOR}(?:(?: ?[*/] ?| ){_FACTOR}){{0,5}}")
_PINT = threading.Lock()  # its registry fills caches as it parses


@dataclass(frozen=True)
class Unit:
    """A unit as the user wrote it, and its size in SI. Plain numbers have the empty unit."""

    text: str = ""
    size: float = 1.0

    def show(self, value: float, digits: int = 7) -> str:
        """An SI value in this unit."""
        return f"{value / self.size:.{digits}g} {self.text}".strip()

    def label(self, name: str) -> str:
        """The label of an axis or a column in this unit."""
        return f"{name} [{self.text}]" if self.text else name

    def written(self, value: float) -> float | str:
        """An SI value as a case would hold it."""
        return f"{float(value) / self.size!r} {self.text}" if self.text else float(value)


@cache
def _registry() -> Any:
    import pint  # a quarter of a second, which cases in plain numbers never pay

    return pint.UnitRegistry()


@cache
def parse_unit(text: str, dimension: Dimension) -> Unit:
    """The unit named by `text`. A ValueError says what is wrong with it."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("·", "*").strip()
    plain = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", plain)  # m2 and m-1 are powers
    expected = f"expected {_EXAMPLES[dimension]}"
    if not _UNIT.fullmatch(plain) or dimension == "number":
        raise ValueError(expected)
    import pint

    try:
        with _PINT:
            size = _registry().Quantity(1.0, plain).to(SI[dimension]).magnitude
    except pint.UndefinedUnitError:
        raise ValueError(f"unknown unit; {expected}") from None
    except (pint.PintError, ValueError, TypeError):
        raise ValueError(f"wrong dimension; {expected}") from None
    return Unit(text.strip(), float(f"{size:.15g}"))


def parse_quantity(value: object, dimension: Dimension) -> tuple[float, Unit]:
    """A number or a text such as "10 um", as its SI value and its unit."""
    number, unit = math.nan, Unit()
    if isinstance(value, str) and (match := _NUMBER.fullmatch(value.replace("−", "-").strip())):
        if match[2].startswith(","):
            raise ValueError("write the number with a decimal point and no commas")
        unit = parse_unit(match[2], dimension) if match[2] else unit
        number = float(f"{float(match[1]) * unit.size:.15g}") if unit.text else float(match[1])
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value) if not abs(value) > 1e300 else math.inf * (1 if value > 0 else -1)
    if math.isnan(number):
        also = "" if dimension == "number" else "a number or "
        raise ValueError(f"expected {also}{_EXAMPLES[dimension]}")
    return number, unit


def force_unit(size: float) -> Unit:
    """The SI unit of force in which `size` newtons lies between 1 and 1000."""
    power = min(0, max(-4, math.floor(math.log10(size) / 3))) if size > 0 else 0
    return Unit(("N", "mN", "µN", "nN", "pN")[-power], 1000.0**power)
