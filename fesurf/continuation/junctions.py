"""Where a branch passes through a state that repeats itself, and so meets a branch of such states.

A mesh does not repeat itself exactly, so near that point its two branches veer apart, and a
corrector would follow the wrong one. Steps therefore straddle it, and it is interpolated.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from fesurf.arrays import Floats
from fesurf.continuation.location import between, chord
from fesurf.continuation.protocol import Point, Problem
from fesurf.errors import StepError
from fesurf.numerics.polynomials import lagrange_weights

_OFF_LINE = 0.15  # of their change: how nearly the harmonics that break the period must all vanish
_CLEARANCE = 0.01  # of the departure: the nearest that a solve comes, well outside the veering
_ARC = 0.06  # radians: unless the branch bends by more within that, and a cubic would not follow
_NOISE = 1e-4  # of the harmonics: by less, they may differ from one mesh to the next
_PASSES_BY = 0.03  # of its size at the stencil's ends: what breaks the period must fall below this
_STENCIL = (-2, -1, 1, 2)  # clearances; what the veering adds is odd, and cancels in the middle


def strongest_harmonic[S](points: Sequence[Point[S]]) -> int:
    """The number of half waves that the shapes of some points most resemble."""
    harmonics = np.sum([point.harmonics for point in points], axis=0)
    return 1 + int(np.abs(harmonics).argmax()) if harmonics.size else 1


def _aperiodic[S](points: Sequence[Point[S]]) -> Floats | None:
    """By point, the harmonics that break the period which the points come nearest to having.

    That period divides the strongest harmonic; so there is none if the first is the strongest.
    """
    parts = _aperiodic_by_period(points)
    return min(parts, key=lambda part: _nearest_to_zero(part[0], part[-1])[1], default=None)


def _aperiodic_by_period[S](points: Sequence[Point[S]]) -> list[Floats]:
    """The same for each such period, from the shortest."""
    harmonics = np.array([point.harmonics for point in points])
    strongest = strongest_harmonic(points)
    orders = np.arange(1, harmonics.shape[1] + 1)
    periods = [period for period in range(strongest, 1, -1) if strongest % period == 0]
    return [harmonics[:, orders % period != 0] for period in periods]


def _nearest_to_zero(start: Floats, end: Floats) -> tuple[float, float]:
    """The fraction of the line through two vectors at which it is least, and its relative size."""
    change = end - start
    if (size := float(np.linalg.norm(change))) == 0:
        return 0.0, math.inf
    fraction = -float(start @ change) / size**2
    return fraction, float(np.linalg.norm(start + fraction * change)) / size / max(1.0, fraction)


def junction_at[S](first: Point[S], second: Point[S]) -> float | None:
    """The fraction of the way from one point to another, or beyond, at which a junction lies."""
    if (aperiodic := _aperiodic([first, second])) is None:
        return None
    fraction, rest = _nearest_to_zero(*aperiodic)
    return fraction if rest < _OFF_LINE else None


def repeats[S](point: Point[S]) -> bool:
    """Whether a state is, near enough, a pattern of several equal half waves."""
    aperiodic = _aperiodic([point])
    if aperiodic is None:
        return False
    return bool(np.linalg.norm(aperiodic) < _CLEARANCE * np.linalg.norm(point.harmonics))


def collapses[S](first: Point[S], second: Point[S]) -> bool:
    """Whether a step has ended on the branch of a pattern, which the one before was clear of."""
    sizes = [np.linalg.norm(part, axis=1) for part in _aperiodic_by_period([first, second])]
    noise = _NOISE * np.linalg.norm(second.harmonics)
    return any(max(after, noise) < _PASSES_BY * before for before, after in sizes)


def inverts[S](first: Point[S], second: Point[S]) -> bool:
    """Whether a step has turned a shape inside out, and so has leapt over the uniform state."""
    return first.beside is not None and bool(first.harmonics @ second.harmonics < 0)


def settles[S](first: Point[S], second: Point[S]) -> bool:
    """Whether a step ends in a train of all but equal beads, and is making some of them equal."""
    if not (second.has_beads and repeats(second)):
        return False
    sizes = [np.linalg.norm(part, axis=1) for part in _aperiodic_by_period([first, second])]
    noise = _NOISE * np.linalg.norm(second.harmonics)
    return any(before - after > noise for before, after in sizes)


def straddling[S](
    problem: Problem[S], first: Point[S], second: Point[S], known: Sequence[Point[S]]
) -> list[Point[S]]:
    """Two points on either side of the junction between `first` and `second`, in order."""
    turn = max(float(np.linalg.norm(second.tangent - first.tangent)), 4 * _ARC)
    near, widest = _CLEARANCE * first.departure, _ARC * chord(first, second) / turn
    if near < widest:
        with suppress(StepError):  # the veering of a faint pattern reaches further
            return _stencil(problem, first, second, known, near)
    return _stencil(problem, first, second, known, widest)


def _stencil[S](
    problem: Problem[S],
    first: Point[S],
    second: Point[S],
    known: Sequence[Point[S]],
    clearance: float,
) -> list[Point[S]]:
    """Those points, the nearest of them at a `clearance` from the junction."""
    while chord(first, second) > 8 * clearance:  # the fraction is only a linear estimate
        fraction = junction_at(first, second) or 0.5
        reach = max(2 * clearance / chord(first, second), 0.15)
        ends = [
            between(problem, first, second, at, known) if 0 < at < 1 else end
            for at, end in ((fraction - reach, first), (fraction + reach, second))
        ]
        known, (first, second) = [first, second], ends
        if not 0 < (junction_at(first, second) or 0.0) < 1:
            break
    fraction, spacing = junction_at(first, second) or 0.5, clearance / chord(first, second)
    return [between(problem, first, second, fraction + n * spacing, known) for n in _STENCIL]


def interpolated[S](problem: Problem[S], around: Sequence[Point[S]]) -> Point[S]:
    """The junction among the points `around` it. Its error is that of the interpolation."""
    aperiodic, places = _aperiodic(around), [point.arclength for point in around]
    if aperiodic is None:
        raise StepError("the step has leapt to another branch")
    signed = aperiodic @ (aperiodic[-1] - aperiodic[0])
    middle, roots = float(np.mean(places)), Polynomial.fit(places, signed, len(around) - 1).roots()
    arclength = min((complex(root) for root in roots), key=lambda root: abs(root - middle)).real
    weights, positions = lagrange_weights(places, arclength), np.array([p.position for p in around])
    if np.linalg.norm(weights @ aperiodic) > _PASSES_BY * np.linalg.norm(aperiodic[0]):
        raise StepError("the step has leapt to another branch")  # both pass near the pattern
    # Each parabola through three of the points errs by the term that the cubic has beyond it.
    rough = [lagrange_weights(places[p], arclength) @ positions[p] for p in np.s_[:-1, 1:]]
    distance = np.linalg.norm(np.mean(rough, axis=0) - weights @ positions)
    distance += abs(arclength - middle) / np.ptp(places) * np.ptp(rough, axis=0).max()
    direction = (around[2].position - around[1].position) / chord(around[1], around[2])
    return replace(
        around[1],
        state=problem.blend([point.state for point in around], weights),
        position=weights @ positions,
        tangent=direction,
        beside=None,
        arclength=arclength,
        unstable=min(around[1].unstable, around[2].unstable),
        label="bifurcation",
        error=float(distance),
    )
