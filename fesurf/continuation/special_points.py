"""Locating a fold or a bifurcation that is alone in its interval, with an estimate of its error."""

import math
from dataclasses import replace

import numpy as np

from fesurf.continuation.location import (
    SEARCH_SHARE,
    between,
    chord,
    cubic,
    extrema,
    fraction_of,
    locate,
)
from fesurf.continuation.points import Plane, Point
from fesurf.continuation.policy import Interval, Passage, SearchContext, Settings
from fesurf.continuation.problem import Drift
from fesurf.errors import Failure

NEEDS_FINER_MESH = Failure("a finer mesh is needed")  # on which the point may lie in another step

_FLAT = 0.2  # a fold that bends less has a sharp parameter, but perhaps no sharp place
_LEVEL = 0.01  # with less, rounding in the slope hides the place on any mesh
# No mesh within reach places a flat fold whose error is above both of these. The second keeps a
# tight tolerance from giving up on a mesh that a looser one would have refined.
_HOPELESS, _HOPELESS_ERROR = 100.0, 1e-3  # times the tolerance, and as it stands
_SETTLED = 1e-3  # of the tolerance: what the parameter of a level fold may still have to gain
_CLEAR = 0.01  # of a step: the slopes of two nearer points differ by the noise of their meshes
_BESIDE = (0.03, 0.3)  # of a step: how far from a bifurcation its eigenvalue's rate is taken


def hides_folds[S](interval: Interval[S], depth: float) -> bool:
    """Return whether the parameter may turn twice by over `depth`, though the slopes agree."""
    first, second = interval.first, interval.second
    rise = (second.parameter - first.parameter) / (second.arclength - first.arclength)
    mean = abs(first.slope + second.slope) / 2
    if mean * chord(first, second) > 100 * depth and rise * np.sign(first.slope) < mean / 2:
        return True  # the slope sags within the step, by more than its ends can tell
    if rise * np.sign(first.slope) > mean / 2:
        return False  # a cubic with such slopes is monotonic
    shape = cubic(first, second)
    turns = np.polyval(shape, np.array(extrema(shape)))
    return len(turns) == 2 and bool(np.ptp(turns) > 3 * depth)


def folds_in[S](interval: Interval[S], context: SearchContext[S]) -> list[Point[S]] | Failure:
    """Return the fold, with no error if it is too level to have a place; or none if it is noise."""
    first, second = interval.first, interval.second
    problem, tolerance = context.problem, context.settings.tolerance
    gentle, steep = sorted(abs(end.slope) * chord(first, second) for end in (first, second))
    bend = abs(second.slope - first.slope) / chord(first, second)
    depth = context.settings.fold_depth
    if (gentle < 1e-4 * depth or steep < depth) and bend < _FLAT:
        return []  # an end of the step is as good as any point
    guess = next(iter(extrema(cubic(first, second))), None)
    accuracy = SEARCH_SHARE * tolerance / max(first.sensitivity, second.sensitivity)
    negligible = _SETTLED * tolerance if bend < _LEVEL else 0.0
    earlier: list[Point[S]] = []  # the fold on the coarser mesh before

    def find() -> Point[S] | Failure:
        start = fraction_of(earlier[0], first, second) if earlier else guess
        known = [*earlier, *interval.known]
        found = locate(problem, first, second, _slope, accuracy, start, known, negligible)
        if isinstance(found, Failure):
            return found
        earlier[:] = [found]
        inside = min(found.arclength - first.arclength, second.arclength - found.arclength)
        ahead = abs(found.slope) / bend  # how far off the slope says that the fold still is
        if bend >= _FLAT and ahead > max(10 * inside, tolerance):
            return Failure("a finer mesh has moved a fold out of the step")
        return found

    def error(point: Point[S]) -> float | None:
        local = _bend_at(point, interval)
        found = problem.error(point, point.across, Drift(slope=local, distance=point.error or 0.0))
        excess = (found or 0.0) / tolerance
        is_far = excess > _HOPELESS and (found or 0.0) > _HOPELESS_ERROR
        return None if (local < _LEVEL and excess > 1) or (local < _FLAT and is_far) else found

    if isinstance(fold := find(), Failure):
        return fold
    if bend < _FLAT and (fold.parameter - first.parameter) * first.slope < 0:
        return []  # no extreme: the slope is the mesh's, and the rows show where that lies
    if isinstance(fold := context.verified(fold, find, error), Failure):
        return fold
    if fold.error is None or (fold.error > tolerance and _bend_at(fold, interval) < _FLAT):
        of_parameter = problem.error(fold, fold.across, Drift(level=True))
        fold = replace(fold, error=None, parameter_error=of_parameter or 0.0)
    return [replace(fold, label="fold")]


def _slope[S](point: Point[S]) -> float:
    return point.slope


def _bend_at[S](fold: Point[S], interval: Interval[S]) -> float:
    """Return a lower bound on the rate of the slope at a fold within an interval.

    Beside a plateau the slope dies away exponentially, so the mean rate over a step may be many
    times that at the fold. The secants from the fold to the two ends lie on either side of it.
    """
    ends = interval.first, interval.second
    clear = [end for end in ends if chord(end, fold) > _CLEAR * chord(*ends)]
    return min(abs(end.slope - fold.slope) / chord(end, fold) for end in clear)


def changed_families[S](interval: Interval[S]) -> tuple[int, ...]:
    """Return the families of modes whose stability changes within an interval."""
    counts = enumerate(zip(interval.first.by_family, interval.second.by_family, strict=False))
    return tuple(family for family, (before, after) in counts if before != after)


def _first_crossing[S](interval: Interval[S], context: SearchContext[S]) -> Point[S] | Failure:
    """Return the first point of an interval at which an eigenvalue passes through zero."""
    first, end, families = interval.first, interval.second, changed_families(interval)
    problem, tolerance = context.problem, context.settings.tolerance

    def test(point: Point[S]) -> float:
        size = problem.softest(point, families)
        return size if point.unstable == first.unstable else -size

    accuracy = 10 * SEARCH_SHARE * tolerance / max(first.sensitivity, end.sensitivity)
    point = locate(problem, first, end, test, accuracy, None, interval.known)
    # In a cluster the test also touches zero at each later crossing, where a search may end.
    for _ in range(interval.change - 1):
        if isinstance(point, Failure) or point.unstable == first.unstable:
            break
        back = (accuracy + (point.error or 0.0)) / chord(first, end)
        if (fraction := fraction_of(point, first, end) - back) <= 0:
            break
        before = between(problem, first, end, fraction, [point])
        if isinstance(before, Failure) or before.unstable == first.unstable:
            break
        point = locate(problem, first, end := before, test, accuracy, 0.5, interval.known)
    return point


def bifurcation_in[S](interval: Interval[S], context: SearchContext[S]) -> Point[S] | Failure:
    """Return the bifurcation of an interval, or the first of a cluster, with its error."""
    first, second, families = interval.first, interval.second, changed_families(interval)
    problem, tolerance = context.problem, context.settings.tolerance
    if isinstance(point := _first_crossing(interval, context), Failure):
        return point
    # At the point itself two branches cross: its tangent could be either's, and a finer mesh
    # could not be solved there. So the error is that of a neighbour and of its eigenvalue.
    fraction = fraction_of(point, first, second)
    offset = float(np.clip(10 * tolerance / chord(first, second), *_BESIDE))
    near = between(
        problem, first, second, fraction + math.copysign(offset, 0.5 - fraction), [point]
    )
    if isinstance(near, Failure):
        return near
    direction = (second.position - first.position) / chord(first, second)
    rate = problem.softest(near, families) / chord(near, point)
    drift = Drift(eigenvalue=rate, families=families, distance=point.error or 0.0)
    error = problem.error(near, Plane.through(near.position, direction), drift)
    if context.refines(near, error):
        return NEEDS_FINER_MESH
    return replace(
        point,
        label="bifurcation",
        unstable=min(first.unstable, second.unstable),
        tangent=np.concatenate([first.tangent[:1], direction[1:]]),
        beside=None,
        error=error,
    )


def pitchfork_in[S](interval: Interval[S], settings: Settings[S]) -> Passage[S] | Failure:
    """Return the end on another branch's pitchfork, where no eigenvalue changes its sign."""
    tip = min(interval.first, interval.second, key=lambda point: abs(point.slope))
    if not any(policy.is_on_another_branch(tip) for policy in settings.policies):
        return Failure("the branch turns more sharply than its meshes can agree on")
    tip = replace(tip, label="bifurcation", tangent=interval.first.tangent, error=None)
    return Passage([tip], has_joined=True)
