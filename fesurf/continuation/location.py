"""Points between two points of a branch, and the root of a test function among them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation.points import Plane, Point
from fesurf.continuation.problem import ContinuationProblem
from fesurf.errors import Failure
from fesurf.numerics.polynomials import lagrange_weights

_APART = 0.3  # of the way to the guess: nodes that lie closer only amplify each other's noise
_ASTRAY = 0.5  # of a chord: no arc of one step lies further from it
_NEAR_ENOUGH = 100  # times the accuracy asked for; the error estimate takes in the rest
SEARCH_SHARE = 0.03  # of a tolerance: what root finding may use up, leaving the rest to the mesh
_MAX_TRIALS = 40  # bisection alone gains 12 digits in so many


class Interpolant[S]:
    """The Hermite polynomial through some points, as weights on their states.

    A point's neighbour along its tangent is one more node, so a problem only ever sums states.
    """

    def __init__(self, problem: ContinuationProblem[S], points: Sequence[Point[S]]) -> None:
        """Take the nodes from some `points`, of which the first is the nearest."""
        points = [point for point in points if problem.are_comparable(points[0], point)]
        is_rough = len(points) > 1 and problem.has_rough_tangents(*points[:2])
        nodes = []
        for point in points[: 2 + is_rough]:
            nodes.append((point.state, point.position, point.arclength))
            if point.beside is not None and not is_rough:
                state, offset = point.beside
                along = math.copysign(float(np.linalg.norm(offset)), offset @ point.tangent)
                nodes.append((state, point.position + offset, point.arclength + along))
        self.states = [state for state, _, _ in nodes]
        self._positions = np.array([position for _, position, _ in nodes])
        self._arclengths = [arclength for _, _, arclength in nodes]

    def weights(self, arclength: float) -> Floats:
        """Return the weight of each of `states`."""
        return lagrange_weights(self._arclengths, arclength)

    def position(self, arclength: float) -> Floats:
        """Return the position on the polynomial."""
        first = self._positions[0]
        return np.asarray(first + self.weights(arclength) @ (self._positions - first))


def chord[S](first: Point[S], second: Point[S]) -> float:
    """Return the distance between two points."""
    return float(np.linalg.norm(second.position - first.position))


def fraction_of[S](point: Point[S], first: Point[S], second: Point[S]) -> float:
    """Return how far a point lies on the way from one to another, by arclength."""
    return (point.arclength - first.arclength) / (second.arclength - first.arclength)


def cubic[S](first: Point[S], second: Point[S]) -> Floats:
    """Return the parameter between two points as a cubic on [0, 1], highest power first."""
    length, rise = second.arclength - first.arclength, second.parameter - first.parameter
    a, b = first.slope * length, second.slope * length
    return np.array([a + b - 2 * rise, 3 * rise - 2 * a - b, a, first.parameter])


def inner_roots(polynomial: Floats) -> list[float]:
    """Return the real roots of a polynomial between 0 and 1, in order."""
    return sorted(float(r.real) for r in np.roots(polynomial) if r.imag == 0 and 0 < r.real < 1)


def extrema(cubic: Floats) -> list[float]:
    """Return where a cubic turns between 0 and 1."""
    return inner_roots(cubic[:3] * [3, 2, 1])


def between[S](
    problem: ContinuationProblem[S],
    first: Point[S],
    second: Point[S],
    fraction: float,
    known: Sequence[Point[S]] = (),
    plane: Plane | None = None,
) -> Point[S] | Failure:
    """Return the point at `fraction` of the way, or the one near it on `plane`.

    Further `known` points of the branch improve the guess.
    """
    direction, span = second.position - first.position, second.arclength - first.arclength
    arclength = first.arclength + fraction * span
    nearest, *others = sorted((first, second, *known), key=lambda p: abs(p.arclength - arclength))
    gap = _APART * abs(nearest.arclength - arclength)
    others = [point for point in others if abs(point.arclength - nearest.arclength) > gap]
    curve, aim = Interpolant(problem, [nearest, *others]), first.position + fraction * direction
    plane = plane or Plane.through(aim, direction)
    point = problem.solve(curve.states, curve.weights(arclength), plane)
    if isinstance(point, Failure):
        return point
    if np.linalg.norm(point.position - aim) > _ASTRAY * np.linalg.norm(direction) + 1e-9:
        return Failure("the corrector left the branch")
    reached = (point.position - first.position) @ direction / (direction @ direction)
    return replace(point.facing(direction), arclength=first.arclength + float(reached) * span)


def locate[S](
    problem: ContinuationProblem[S],
    first: Point[S],
    second: Point[S],
    test: Callable[[Point[S]], float],
    accuracy: float,
    guess: float | None = None,
    known: Sequence[Point[S]] = (),
    negligible: float = 0.0,
) -> Point[S] | Failure:
    """Return the point where `test` changes sign, to within `accuracy` along the branch.

    Secant steps, kept inside the bracket by bisection. `guess` is the first fraction to try. The
    point's `error` is how far along the branch the root may still be.

    A test that grows towards its root is noise. The search then ends, if the test times the
    length of the bracket is `negligible`.
    """
    length = chord(first, second)
    low, high, distance = 0.0, 1.0, length
    older, newer = (1.0, test(second)), (0.0, test(first))
    sign, trials = np.sign(newer[1]), list(known)
    nearest = {np.sign(value): abs(value) for _, value in (older, newer)}  # by side of the root
    fraction = guess or _secant(older, newer)
    for _ in range(_MAX_TRIALS):
        if not low < fraction < high:
            fraction = (low + high) / 2
        if isinstance(point := between(problem, first, second, fraction, trials), Failure):
            if len(trials) > len(known) and distance < _NEAR_ENOUGH * accuracy:
                break  # the corrector cannot come closer to a singular point
            return point
        trials.append(point)
        if len(trials) == len(known) + 1 and fraction > 0.5:
            newer = older
        older, newer = newer, (fraction, test(point))
        low, high = (fraction, high) if np.sign(newer[1]) == sign else (low, fraction)
        side, size, bracket = np.sign(newer[1]), abs(newer[1]), (high - low) * length
        if size > nearest.get(side, size) and size * bracket < negligible:
            return replace(point, error=bracket)
        nearest[side] = size
        fraction = _secant(older, newer)
        distance = min(abs(fraction - newer[0]), high - low) * length if newer[1] else 0.0
        if distance < accuracy:
            break
    return replace(trials[-1], error=distance)


def _secant(older: tuple[float, float], newer: tuple[float, float]) -> float:
    """Return the root of the line through two pairs of a fraction and a value, or −1."""
    rise = newer[1] - older[1]
    return newer[0] - newer[1] * (newer[0] - older[0]) / rise if rise else -1.0
