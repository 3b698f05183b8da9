"""The policy for beads: a branch may pass through a state that repeats itself.

There it meets the branch of such states, at a junction. A mesh does not repeat itself exactly, so
near that point its two branches veer apart, and a corrector would follow the wrong one. Steps
therefore straddle a junction, and the junction is interpolated.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from fesurf.arrays import Floats
from fesurf.branches.policies import harmonics
from fesurf.branches.policies.departure import FELL_BACK, LEAPT
from fesurf.continuation import Drift, Ending, Memory, Point, Policy, between, chord
from fesurf.continuation.policy import Interval, Passage, SearchContext
from fesurf.continuation.problem import ContinuationProblem
from fesurf.continuation.special_points import NEEDS_FINER_MESH, pitchfork_in
from fesurf.equilibrium.solution import Solution
from fesurf.errors import Failure
from fesurf.numerics.polynomials import lagrange_weights

type Blend[S] = Callable[[Sequence[S], Floats], S | Failure]

_FADING = 0.7  # of the last departure: an approach to the trivial branch leaves less
_NEAR_JUNCTION = (0.6, 1.5)  # of the way to it: a step between these ends in its veering
_TIP = 0.3  # of the tolerance: what the parameter may still have to gain at a narrow pitchfork
_SLOPELESS = 0.01  # of a fold's depth: between points so level, the mesh decides the slope
_ARC = 0.06  # radians: the most that the branch may bend within a stencil, for a cubic to follow
_STENCIL = (-2, -1, 1, 2)  # clearances; what the veering adds is odd, and cancels in the middle


@dataclass(frozen=True)
class Beads[S: Solution](Policy[S]):
    """Passes the junctions of a branch with those of shorter periods, or ends the trace on one.

    Attributes:
        blend: What gives the weighted sum of some states.
        faint: Below this departure, a pattern that fades is left among the many branches there.
    """

    blend: Blend[S]
    faint: float = 0.0

    def adjusted_step(self, memory: Memory[S], step: float, is_retry: bool) -> float:
        """Take a step that would end near a junction as far beyond it, or only half way."""
        before, last = memory.before, memory.last
        if before is None or (fraction := _junction_at(before, last)) is None:
            return step
        ahead, (low, high) = (fraction - 1) * (last.arclength - before.arclength), _NEAR_JUNCTION
        if low * ahead < step < high * ahead:
            return ahead / 2 if is_retry else 2 * ahead
        return step

    def veto(self, last: Point[S], new: Point[S], step: float) -> Failure | None:
        if last.beside is not None and last.state.harmonics @ new.state.harmonics < 0:
            return FELL_BACK  # the shape has turned inside out, so the step has passed through it
        if harmonics.collapses(last.state, new.state):
            return Failure("the corrector fell onto a branch of a shorter wavelength")
        return None

    def is_on_another_branch(self, point: Point[S]) -> bool:
        return harmonics.repeats(point.state)

    def ending(self, memory: Memory[S]) -> Ending | None:
        """End the trace where a faint packet has veered onto even waves, and fades."""
        before, last = memory.before, memory.last
        if before is None or not last.departure < min(self.faint, _FADING * before.departure):
            return None
        return "nears" if all(map(self.is_on_another_branch, (before, last))) else None

    def passage(
        self, interval: Interval[S], context: SearchContext[S]
    ) -> Passage[S] | Failure | None:
        first, second = interval.first, interval.second
        settles = not interval.splits and harmonics.settles(first.state, second.state)
        if settles and (end := _narrow_pitchfork(interval, context)) is not None:
            return end
        if (interval.reverses or interval.change) and 0 < (_junction_at(first, second) or 0.0) < 1:
            return self._through_junction(interval, context)
        return None

    def _through_junction(
        self, interval: Interval[S], context: SearchContext[S]
    ) -> Passage[S] | Failure:
        """Return the points up to a junction, and beyond it unless the branch turns back."""
        first, second, problem = interval.first, interval.second, context.problem
        around: list[Point[S]] = []

        def find() -> Point[S] | Failure:
            if isinstance(points := _straddling(problem, interval), Failure):
                return points
            around[:] = points
            return interpolated_junction(around, self.blend)

        def error(point: Point[S]) -> float | None:
            near = around[1]  # which feels the veering more than the outer ones do
            return problem.error(near, near.across, Drift(distance=point.error or 0.0))

        if isinstance(junction := context.verified(find(), find, error), Failure):
            return junction
        before, after, found = around[1], around[2], []
        if first.arclength < before.arclength:
            if isinstance(earlier := context.search(interval.part(first, before)), Failure):
                return earlier
            found = [point for point in earlier.points if point.label]
        spread = np.ptp([near.parameter for near in around])
        is_level = spread < _SLOPELESS * context.settings.fold_depth
        if (interval if is_level else Interval(before, after)).reverses:
            return Passage([*found, replace(junction, tangent=before.tangent)], has_joined=True)
        if after.arclength >= second.arclength:
            return Passage([*found, junction, second])
        later = context.search(Interval(after, second, [first], interval.splits + 1))
        if isinstance(later, Failure):
            return later
        return Passage([*found, junction, *later.points], later.has_joined)


def _junction_at[S: Solution](first: Point[S], second: Point[S]) -> float | None:
    return harmonics.junction_at(first.state, second.state)


def _narrow_pitchfork[S](
    interval: Interval[S], context: SearchContext[S]
) -> Passage[S] | Failure | None:
    """Return the end of a step as a pitchfork, if the parameter has all but ceased to change there.

    A row of beads loses many modes at once. So the pitchforks beside it are narrower than the
    veering of any mesh, and only their parameter can be located.
    """
    first, second = interval.first, interval.second
    if abs(second.slope) > abs(first.slope) / 2:
        return None
    bend = abs(second.slope - first.slope) / chord(first, second)
    to_come = second.slope**2 / (2 * bend)  # on a parabola
    if to_come > _TIP * context.settings.tolerance:
        return None
    error = to_come + (context.problem.error(first, first.across, Drift(level=True)) or 0.0)
    if context.refines(first, error):
        return NEEDS_FINER_MESH
    if isinstance(end := pitchfork_in(interval, context.settings), Failure):
        return end
    return end._replace(points=[replace(point, parameter_error=error) for point in end.points])


def _straddling[S: Solution](
    problem: ContinuationProblem[S], interval: Interval[S]
) -> list[Point[S]] | Failure:
    """Return two points on either side of the junction within an interval, in order."""
    first, second = interval.first, interval.second
    turn = max(float(np.linalg.norm(second.tangent - first.tangent)), 4 * _ARC)
    near, widest = harmonics.CLEARANCE * first.departure, _ARC * chord(first, second) / turn
    if near < widest and not isinstance(points := _stencil(problem, interval, near), Failure):
        return points
    return _stencil(problem, interval, widest)  # the veering of a faint pattern reaches further


def _stencil[S: Solution](
    problem: ContinuationProblem[S], interval: Interval[S], clearance: float
) -> list[Point[S]] | Failure:
    """Return four points around a junction, the nearest of them at a `clearance` from it."""
    first, second, known = interval.first, interval.second, interval.known
    while chord(first, second) > 8 * clearance:  # the fraction is only a linear estimate
        fraction = _junction_at(first, second) or 0.5
        reach, ends = max(2 * clearance / chord(first, second), 0.15), []
        for at, end in ((fraction - reach, first), (fraction + reach, second)):
            point = between(problem, first, second, at, known) if 0 < at < 1 else end
            if isinstance(point, Failure):
                return point
            ends.append(point)
        known, (first, second) = [first, second], ends
        if not 0 < (_junction_at(first, second) or 0.0) < 1:
            break
    fraction, spacing = _junction_at(first, second) or 0.5, clearance / chord(first, second)
    points = []
    for offset in _STENCIL:
        point = between(problem, first, second, fraction + offset * spacing, known)
        if isinstance(point, Failure):
            return point
        points.append(point)
    return points


def interpolated_junction[S: Solution](
    around: Sequence[Point[S]], blend: Blend[S]
) -> Point[S] | Failure:
    """Return the junction among four points `around` it. Its error is that of the interpolation."""
    states, places = [point.state for point in around], [point.arclength for point in around]
    if (aperiodic := harmonics.aperiodic(states)) is None:
        return LEAPT
    signed = aperiodic @ (aperiodic[-1] - aperiodic[0])
    middle, roots = float(np.mean(places)), Polynomial.fit(places, signed, len(around) - 1).roots()
    arclength = min((complex(root) for root in roots), key=lambda root: abs(root - middle)).real
    weights, positions = lagrange_weights(places, arclength), np.array([p.position for p in around])
    if np.linalg.norm(weights @ aperiodic) > harmonics.PASSES_BY * np.linalg.norm(aperiodic[0]):
        return LEAPT  # both branches pass near the pattern
    if isinstance(state := blend(states, weights), Failure):
        return state
    # Each parabola through three of the points errs by the term that the cubic has beyond it.
    rough = [lagrange_weights(places[p], arclength) @ positions[p] for p in np.s_[:-1, 1:]]
    distance = np.linalg.norm(np.mean(rough, axis=0) - weights @ positions)
    distance += abs(arclength - middle) / np.ptp(places) * np.ptp(rough, axis=0).max()
    return replace(
        around[1],
        state=state,
        position=weights @ positions,
        tangent=(around[2].position - around[1].position) / chord(around[1], around[2]),
        beside=None,
        arclength=arclength,
        unstable=min(around[1].unstable, around[2].unstable),
        label="bifurcation",
        error=float(distance),
    )
