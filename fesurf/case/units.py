"""Values with units: reading them, and showing results in the user's own."""

import math
import re
import threading
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from fesurf.laws import Dimension

SI: dict[Dimension, str] = {
    "number": "",
    "length": "m",
    "stress": "Pa",
    "tension": "N/m",
    "force": "N",
    "time": "s",
    "viscosity": "Pa s",
    "density": "kg/m^3",
    "acceleration": "m/s^2",
    "energy": "J",
    "curvature": "1/m",
}
_EXAMPLES: dict[Dimension, str] = {
    "number": "a plain number",
    "length": 'a length, such as "10 um"',
    "stress": 'a stress, such as "1.2 kPa"',
    "tension": 'a force per length, such as "40 mN/m"',
    "force": 'a force, such as "1.2 uN"',
    "time": 'a time, such as "0.5 s"',
    "viscosity": 'a viscosity, such as "2 Pa s"',
    "density": 'a density, such as "1000 kg/m^3"',
    "acceleration": 'an acceleration, such as "9.81 m/s^2"',
    "energy": 'an energy, such as "1e-19 J"',
    "curvature": 'a curvature, such as "0.5 1/um"',
}
# Their sizes in SI. They need no Pint, which takes longer to load than most studies take to run.
_USUAL: dict[Dimension, dict[str, float]] = {
    "length": {
        "nm": 1e-9,
        "um": 1e-6,
        "micron": 1e-6,
        "microns": 1e-6,
        "mm": 1e-3,
        "cm": 1e-2,
        "m": 1,
    },
    "stress": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "N/m2": 1, "mmHg": 133.322387415}
    # Conventional columns of water: 1000 kg/m³ under standard gravity.
    | {"mmH2O": 9.80665, "cmH2O": 98.0665, "mH2O": 9806.65, "inH2O": 249.08891},
    "tension": {"uN/m": 1e-6, "mN/m": 1e-3, "N/m": 1, "dyn/cm": 1e-3, "mJ/m2": 1e-3, "J/m2": 1},
    "force": {"pN": 1e-12, "nN": 1e-9, "uN": 1e-6, "mN": 1e-3, "N": 1},
    "viscosity": {"Pa s": 1, "kPa s": 1e3, "MPa s": 1e6, "cP": 1e-3},
    "density": {"kg/m3": 1, "g/cm3": 1e3, "g/mL": 1e3, "kg/L": 1e3},
    "acceleration": {"m/s2": 1},
    "energy": {"J": 1, "N m": 1, "pN nm": 1e-21},
    "curvature": {"1/nm": 1e9, "1/um": 1e6, "1/mm": 1e3, "1/cm": 1e2, "1/m": 1},
}
_VOLUMES = {"pl": 1e-15, "nl": 1e-12, "ul": 1e-9, "ml": 1e-6, "cl": 1e-5, "l": 1e-3, "cc": 1e-6}
_VOLUMES |= {"um3": 1e-18, "mm3": 1e-9, "cm3": 1e-6, "dm3": 1e-3, "m3": 1.0}
_NUMBER = re.compile(r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf\b|nan\b))\s*(.*)", re.I)
# Pint would do any arithmetic that it is given, so only products of small powers reach it.
_FACTOR = r"[^\W\d]{1,20}(?:(?:\^|\*\*)-?\d)?"
_UNIT = re.compile(rf"(?:1 ?/ ?)?{_FACTOR}(?:(?: ?[*/] ?| ){_FACTOR}){{0,5}}")
_PINT = threading.Lock()  # its registry fills caches as it parses


@dataclass(frozen=True)
class Unit:
    """A unit as the user wrote it, and its size in SI. Plain numbers have the empty unit.

    Where those are multiples of the specimen's own `scale`, such as μA, figures name it.
    """

    text: str = ""
    size: float = 1.0
    scale: str = field(default="", compare=False, repr=False)  # in TeX

    def to_json(self) -> dict[str, str | float]:
        """Return what a summary holds of it. The `scale` follows from the case."""
        return {"text": self.text, "size": self.size}

    @property
    def reciprocal(self) -> "Unit":
        """The unit of a rate or of a wavenumber, if this is that of a time or of a length."""
        return Unit(f"1/{self.text}" if self.text else "", 1 / self.size)

    def show(self, value: float, digits: int = 7) -> str:
        """Return an SI value in this unit."""
        return f"{value / self.size:.{digits}g} {self.text}".strip()

    def label(self, name: str) -> str:
        """Return the label of an axis or a column in this unit."""
        return f"{name} [{self.text}]" if self.text else name

    def written(self, value: float) -> float | str:
        """Return an SI value as a case would hold it."""
        return f"{float(value) / self.size!r} {self.text}" if self.text else float(value)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def si_unit(dimension: Dimension) -> Unit:
    """Return the SI unit of a named dimension. A dimension that is a unit is its own."""
    return Unit(SI[dimension]) if dimension in SI else parse_unit(dimension, dimension)


def _example(dimension: Dimension) -> str:
    return _EXAMPLES.get(dimension, f'a value such as "1 {dimension}"')


def require_dimension(dimension: Dimension) -> None:
    """Raise ValueError unless a text is the name of a dimension, or a unit."""
    try:
        si_unit(dimension)
    except ValueError:
        names = ", ".join(SI)
        raise ValueError(f'its dimension "{dimension}" is no unit, nor one of {names}') from None


@cache
def powers_of(dimension: Dimension) -> tuple[float, float]:
    """Return the powers of a length and of a stress whose product has a dimension.

    A named dimension that has a time in it, as a density does, counts as a plain number.
    """
    if dimension in SI:
        powers = {"length": (1, 0), "stress": (0, 1), "tension": (1, 1), "force": (2, 1)}
        return (powers | {"energy": (3, 1), "curvature": (-1, 0)}).get(dimension, (0, 0))
    with _PINT:
        of_unit = _registry().Quantity(1.0, _with_powers(dimension)).dimensionality
    return of_unit["[length]"] + of_unit["[mass]"], of_unit["[mass]"]


def _with_powers(text: str) -> str:
    return re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text)  # m2 and m-1 are powers


def dimension_of(text: str) -> Dimension | None:
    """Return the dimension of a usual unit, in any letter case."""
    folded = _folded(text)
    return next((kind for kind, units in _FOLDED.items() if folded in units), None)


def volume_unit(text: str) -> Unit | None:
    """Return the unit of volume that a text names, in any letter case. No key of a case has one."""
    size = _VOLUMES.get(_folded(text))
    return None if size is None else Unit(text.strip(), size)


def is_usual_unit(text: str) -> bool:
    """Return whether a text is a usual unit of any dimension."""
    return dimension_of(text) is not None or volume_unit(text) is not None


def _folded(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-")
    text = re.sub(r"(?<=pa)[·*.⋅-](?=s$)", "", text.strip())
    return re.sub(r"[ ·*.]m\^?-1$", "/m", text.strip()).replace("^", "").replace(" ", "")


_FOLDED = {kind: {_folded(unit): unit for unit in units} for kind, units in _USUAL.items()}


@cache
def parse_unit(text: str, dimension: Dimension, capitals: bool = False) -> Unit:
    """Return the unit named by `text`. A ValueError says what is wrong with it.

    A usual unit may be in the wrong letter case, if as written it is no unit of this dimension, or
    if it stands among `capitals`.
    """
    usual = _FOLDED.get(dimension, {}).get(_folded(text))
    if usual is not None and not (capitals and text.isupper()):
        with suppress(ValueError):
            return _literal_unit(text, dimension)
    if usual in ("MPa", "MPa s"):
        raise ValueError("unknown unit; write mPa or MPa, which only the letter case tells apart")
    return _literal_unit(usual or text, dimension)


def _literal_unit(text: str, dimension: Dimension) -> Unit:
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("·", "*").strip()
    plain = re.sub(r"^(?:1 ?)?/ ?", "1/", plain)  # as in "0.5 /um"
    if (
        known := _USUAL.get(dimension, {}).get(re.sub(r"\^", "", plain).replace("μ", "u"))
    ) is not None:
        return Unit(text.strip(), float(known))
    plain = re.sub(r"(?<=Pa)[.⋅-]?(?=s$)", "*", plain)  # as a viscosity is often written
    plain, expected = _with_powers(plain), f"expected {_example(dimension)}"
    if dimension == "number" and volume_unit(text):
        raise ValueError(f"{expected}: a channel's volume is given over its volume at rest")
    if not _UNIT.fullmatch(plain) or dimension == "number":
        raise ValueError(expected)
    import pint

    try:
        with _PINT:
            wanted = _with_powers(SI.get(dimension, dimension))
            size = _registry().Quantity(1.0, plain).to(wanted).to_base_units().magnitude
    except pint.UndefinedUnitError:
        raise ValueError(f"unknown unit; {expected}") from None
    except Exception:  # its parser lets through whatever its arithmetic raises
        raise ValueError(f"wrong dimension; {expected}") from None
    return Unit(text.strip(), float(f"{size:.15g}"))


def parse_quantity(value: object, dimension: Dimension) -> tuple[float, Unit]:
    """Return a number or a text such as "10 um", as its SI value and its unit."""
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
        raise ValueError(f"expected {also}{_example(dimension)}")
    return number, unit


def force_unit(size: float) -> Unit:
    """Return the SI unit of force in which `size` newtons lies between 1 and 1000."""
    power = min(0, max(-4, math.floor(math.log10(size) / 3))) if size > 0 else 0
    return Unit(("N", "mN", "µN", "nN", "pN")[-power], 1000.0**power)
