"""Values that a user means to be equal, though arithmetic or a unit has rounded them apart."""

import math
from collections.abc import Iterable

_RELATIVE = 1e-12  # a sum of a thousand equal steps is rounded by less


def is_same(first: float, second: float) -> bool:
    """Return whether two values differ by rounding alone, as 0.3 and 3 × 0.1 do."""
    return math.isclose(first, second, rel_tol=_RELATIVE)


def snapped(value: float, exact: Iterable[float]) -> float:
    """Return the first `exact` value that equals `value` to within rounding, or else `value`."""
    return next((each for each in exact if is_same(each, value)), value)


def distinct(values: Iterable[float], exact: Iterable[float] = ()) -> tuple[float, ...]:
    """Return the values in rising order, `snapped` to the `exact` ones, and each only once."""
    exact, kept = tuple(exact), list[float]()
    for value in sorted(snapped(value, exact) for value in values):
        if not (kept and is_same(kept[-1], value)):
            kept.append(value)
    return tuple(kept)
