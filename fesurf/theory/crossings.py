"""Where a quantity first falls to zero along the uniform path, even if it only grazes zero."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile

from fesurf.continuation import Point
from fesurf.theory.path import Test, UniformPath, UniformState

type Sample = tuple[Point[UniformState], float]

_BESIDE = 1e-4  # of a step: near enough to an end to tell the slope there
_MAX_HALVINGS = 16  # of a step, towards a dip: a narrower one is shallower than rounding


def first_bracket(
    path: UniformPath, test: Test, reach: float = math.inf
) -> tuple[Point[UniformState], Point[UniformState]] | None:
    """Return the first two points between which `test` turns negative, within `reach`."""
    return bracket_among(path, takewhile(lambda point: point.arclength <= reach, path), test)


def bracket_among(
    path: UniformPath,
    points: Iterable[Point[UniformState]],
    test: Test,
    end: Point[UniformState] | None = None,
) -> tuple[Point[UniformState], Point[UniformState]] | None:
    """Return the first bracket among some points of a path, which may `end` before the stop."""
    seen: list[Sample] = []
    for sample in _samples(path, points, test, end):
        if seen and sample[1] <= 0 < seen[-1][1]:
            return seen[-1][0], sample[0]
        seen = [*seen[-2:], sample]
        if len(seen) == 3 and (dip := _hidden_dip(path, test, seen)) is not None:
            return seen[0][0], dip
    return None


def _samples(
    path: UniformPath,
    points: Iterable[Point[UniformState]],
    test: Test,
    last: Point[UniformState] | None,
) -> Iterator[Sample]:
    """Yield the points with their values. A low end gets a neighbour, to show a dip there."""

    def beside(end: Sample, other: Sample) -> Iterator[Sample]:
        if 0 < end[1] < other[1] / 2:
            first, second = sorted((end[0], other[0]), key=lambda point: point.arclength)
            point = path.between(first, second, _BESIDE if first is end[0] else 1 - _BESIDE)
            yield point, test(point.state)

    stop = path.specimen.stop / path.problem.constraints.parameter_scale
    for index, (earlier, later) in enumerate(pairwise((p, test(p.state)) for p in points)):
        if index == 0:
            yield earlier
            yield from beside(earlier, later)
        if later[0] is last or later[0].parameter == stop:
            yield from beside(later, earlier)
        yield later


def _hidden_dip(path: UniformPath, test: Test, three: list[Sample]) -> Point[UniformState] | None:
    """Return a negative value near a low minimum: the path may only graze the unstable region."""
    for _ in range(_MAX_HALVINGS):
        (left, a), (middle, b), (right, c) = three
        if not 0 < b < min(a, c) or b > max(a, c) - b:
            break
        sides = (
            path.between(left, middle, 0.5),
            path.between(middle, right, 0.5),
        )
        early, late = ((point, test(point.state)) for point in sides)
        five = [three[0], early, three[1], late, three[2]]
        lowest = min((1, 2, 3), key=lambda index: five[index][1])
        if five[lowest][1] <= 0:
            return five[lowest][0]
        three = five[lowest - 1 : lowest + 2]
    return None


def first_root(path: UniformPath, test: Test) -> Point[UniformState] | None:
    """Return the first state of the path at which `test` falls to zero."""
    bracket = first_bracket(path, test)
    return None if bracket is None else path.root(*bracket, test)


def root_before(path: UniformPath, last: Point[UniformState], test: Test) -> Point[UniformState]:
    """Return the nearest state before `last` at which `test` vanishes, or else the first of all."""
    earlier = []
    for point in path:
        if point.arclength >= last.arclength:
            break
        earlier.append(point)
    for point in reversed(earlier):
        if test(point.state) > 0:
            return path.root(point, last, test)
        last = point
    return last
