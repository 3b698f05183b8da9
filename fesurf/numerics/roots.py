"""The roots of a function that is known on a grid, with those that the grid alone would miss."""

import math
from collections.abc import Callable, Iterable, Iterator

import scipy

type Function = Callable[[float], float]
type Sample = tuple[float, float]

_SHALLOW = 0.75  # a dip that keeps this share of its higher neighbour does not reach zero
_MAX_HALVINGS = 45  # towards the end of a function's domain: as far as rounding allows


def roots(
    function: Function, samples: Iterable[Sample], halvings: int = _MAX_HALVINGS
) -> Iterator[float]:
    """Yield the roots in the order of the `samples`: pairs of a place and the value there.

    Two roots may share one cell of the grid, and one may lie just before the function turns NaN.
    That is looked for by so many `halvings` of its cell.
    """
    seen: list[Sample] = []
    for sample in samples:
        seen = [*seen[-2:], sample]
        if sample[1] == 0:
            yield sample[0]
        if len(seen) == 1:
            continue
        brackets = _brackets(function, seen[-2], sample, halvings)
        if len(seen) == 3 and (dip := _hidden_dip(function, *seen)) is not None:
            brackets = [(seen[0][0], dip), (dip, sample[0])]
        for low, high in brackets:
            accuracy = 1e-14 * max(abs(low), abs(high))
            try:
                root = scipy.optimize.brentq(function, low, high, xtol=accuracy)
            except ValueError:
                continue  # the sign changes across a gap in the function's domain
            yield float(root)


def _brackets(
    function: Function, first: Sample, second: Sample, halvings: int
) -> list[tuple[float, float]]:
    if math.isfinite(first[1]) == math.isfinite(second[1]):
        return [(first[0], second[0])] if first[1] * second[1] < 0 else []
    (valid, value), (invalid, _) = (first, second) if math.isfinite(first[1]) else (second, first)
    for _ in range(halvings):
        middle = (valid + invalid) / 2
        if not math.isfinite(there := function(middle)):
            invalid = middle
        elif there * value < 0:
            return [(valid, middle)]
        else:
            valid = middle
    return []


def _hidden_dip(function: Function, left: Sample, middle: Sample, right: Sample) -> float | None:
    """Return a place of the other sign, near a sample much nearer to zero than its neighbours."""
    sign = math.copysign(1, middle[1])
    a, b, c = (sign * value for _, value in (left, middle, right))
    if not (0 < b <= a and b < c and b < _SHALLOW * max(a, c)):
        return None
    low, high = sorted((left[0], right[0]))
    lowest = scipy.optimize.minimize_scalar(
        lambda x: sign * function(x),
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-6 * (high - low)},
    )
    return float(lowest.x) if lowest.fun < 0 else None
