"""The values of a sweep as they are typed: lists, and ranges such as 0.1:2:20."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fesurf.case.reading import parse_value, split_values
from fesurf.case.text import shown
from fesurf.case.units import dimension_of, parse_unit
from fesurf.case.validation import whole_number
from fesurf.errors import InputError

MAX_COUNT = 1000
_END = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(.*)", re.I)
_SPACINGS = {"": False, "lin": False, "linear": False, "log": True, "logarithmic": True}
_FORM = "expected FIRST:LAST:COUNT, such as 0.1:2:20, or 0.1:2:20:log for a geometric series"
_DIGITS = 10  # of a value, which names its folder too


def swept_values(key: str, text: str) -> Iterator[Any]:
    """Yield the values of a key that are typed with commas between them. Each may be a range."""
    for item in split_values(text):
        parts = [part.strip().strip("\"'").replace("−", "-") for part in item.split(":")]
        if len(parts) > 1 and any(_END.fullmatch(part) for part in parts[:2]):
            try:
                yield from _range(parts)
            except ValueError as error:
                raise InputError(f"--over {key} = {shown(item.strip())}: {error}") from None
        else:
            yield parse_value(item)


def _range(parts: list[str]) -> list[float | str]:
    """Return the values of a range. A unit that only one end has is that of both."""
    ends = [_END.fullmatch(part) for part in parts[:2]]
    spacing = "".join(parts[3:]).lower()
    if len(parts) not in (3, 4) or not (ends[0] and ends[1]) or spacing not in _SPACINGS:
        raise ValueError(_FORM)
    if (count := whole_number(parts[2])) is None or not 2 <= count <= MAX_COUNT:
        raise ValueError(f"its count must be a whole number from 2 to {MAX_COUNT}; {_FORM}")
    unit = ends[0][2] or ends[1][2]
    first, last = float(ends[0][1]), float(ends[1][1]) * _ratio(ends[1][2] or unit, unit)
    if first == last or not np.isfinite(last - first):
        raise ValueError("its ends must be finite, and must differ")
    if _SPACINGS[spacing] and (first > 0, first < 0) != (last > 0, last < 0):
        raise ValueError("the ends of a geometric series must have one sign, and not be 0")
    if _SPACINGS[spacing]:
        values = np.geomspace(first, last, count)
    else:
        values = np.linspace(first, last, count)
        values[np.abs(values) < 1e-14 * abs(last - first)] = 0.0  # what rounding leaves of a 0
    texts = [f"{value:.{_DIGITS}g}" for value in values]
    return [f"{text} {unit}" if unit else float(text) for text in texts]


def _ratio(unit: str, to: str) -> float:
    if unit == to:
        return 1.0
    dimension = dimension_of(to) or to
    return parse_unit(unit, dimension).size / parse_unit(to, dimension).size
