"""What happens within one step: folds, bifurcations, and crossings of given values."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fesurf.continuation.location import (
    SEARCH_SHARE,
    between,
    chord,
    cubic,
    inner_roots,
    locate,
)
from fesurf.continuation.points import Label, Plane, Point
from fesurf.continuation.policy import Interval, Passage, SearchContext, Settings
from fesurf.continuation.problem import ContinuationProblem, Drift
from fesurf.continuation.special_points import (
    bifurcation_in,
    changed_families,
    folds_in,
    hides_folds,
    pitchfork_in,
)
from fesurf.errors import Failure

_CLUSTER = 2e-3  # many modes may turn unstable within this distance: one mark serves for all
_MAX_SPLITS = 9  # events closer than 2⁻⁹ of a step count as one


class Events[S]:
    """Finds the special points between two consecutive points, each to the tolerance."""

    def __init__(
        self, problem: ContinuationProblem[S], settings: Settings[S], neutral: int = 0
    ) -> None:
        self._problem, self._settings = problem, settings
        self._context = SearchContext(problem, settings, self._search)
        self.neutral = neutral  # how many of the unstable modes counted are neutral ones
        self._marks = set(settings.marks)
        self.targets: dict[float, Label] = dict.fromkeys(
            (*settings.marks, *settings.waypoints, settings.stop), ""
        )
        self.targets |= dict.fromkeys(settings.reports, "report")

    def mark(self, value: float) -> None:
        """Land on one more value, as on those of the settings' `marks`."""
        if value not in self.targets:
            self.targets[value] = ""
            self._marks.add(value)

    def within(
        self, history: Sequence[Point[S]], new: Point[S], fresh: bool
    ) -> Passage[S] | Failure:
        """Return the points after the last of `history` up to `new`, in order.

        A `fresh` branch has only its origin behind it, where slope and stability are marginal.
        """
        *known, last = history
        passage = Passage([new]) if fresh else self._search(Interval(last, new, known))
        if isinstance(passage, Failure):
            return passage
        found = []
        for first, second in pairwise([last, *passage.points]):
            if isinstance(crossed := self.crossings(first, second, known, fresh), Failure):
                return crossed
            found += crossed
            if found and found[-1].parameter == self._settings.stop:
                return Passage(found)
            found.append(second)
        return Passage(found, passage.has_joined)

    def crossings(
        self, first: Point[S], second: Point[S], known: Sequence[Point[S]] = (), fresh: bool = False
    ) -> list[Point[S]] | Failure:
        """Return the points at the target values between two points, as far as the stop."""
        low, high = sorted((first.parameter, second.parameter))
        found = []
        for value in sorted(self.targets, key=lambda value: abs(value - first.parameter)):
            if low < value < high:
                near = self._past_pitchfork(first, second, value) if fresh and first.slope else None
                point = near or self._crossing(first, second, value, known)
                point = point if isinstance(point, Failure) else self.landed(point, value)
                if isinstance(point, Failure):
                    return point
                found.append(point)
                if value == self._settings.stop:
                    break
        return found

    def landed(self, point: Point[S], value: float) -> Point[S] | Failure:
        """Return a point at a target value, with its label and its error."""
        checked: Point[S] | Failure = replace(point, error=None)
        if value not in self._marks:
            checked = self.checked(point, Plane.at_parameter(value, len(point.position)))
        if isinstance(checked, Failure):
            return checked
        position = np.concatenate([[value], checked.position[1:]])
        return replace(checked, position=position, label=self.targets[value])

    def checked(self, point: Point[S], plane: Plane | None = None) -> Point[S] | Failure:
        """Return a point with its error on a plane, which by default lies across the branch."""
        problem, plane = self._problem, plane or point.across

        def again() -> Point[S] | Failure:
            nonlocal point
            if isinstance(new := problem.solve([point.state], np.ones(1), plane), Failure):
                return new
            if self._settings.checks_every_point:  # so no search has relied on its stability yet
                point = replace(new.facing(point.tangent), arclength=point.arclength)
                return point
            return replace(point, state=new.state, position=new.position, beside=new.beside)

        return self._context.verified(point, again, lambda at: problem.error(at, plane, Drift()))

    def _crossing(
        self, first: Point[S], second: Point[S], value: float, known: Sequence[Point[S]]
    ) -> Point[S] | Failure:
        """Return the point at a value: by one solve if no fold is near it, else by root finding."""
        shape = cubic(first, second)
        guess = next(iter(inner_roots(shape - [0, 0, 0, value])), None)
        rates = np.abs(np.polyval(np.polyder(shape), [guess or 0.0, 0, 1]))
        if guess is not None and rates[0] > 0.5 * rates.max():
            plane = Plane.at_parameter(value, len(first.position))
            return between(self._problem, first, second, guess, known, plane)
        accuracy = 1e-3 * SEARCH_SHARE * self._settings.tolerance
        return locate(
            self._problem, first, second, lambda p: p.parameter - value, accuracy, guess, known
        )

    def _past_pitchfork(self, origin: Point[S], second: Point[S], value: float) -> Point[S] | None:
        """Return the point at a value just past a pitchfork, if it is as stable as the `second`.

        The amplitude there grows as the root of the load, which the chord that the `origin` has for
        a tangent does not show. From too small a guess, Newton's method may end on the branch that
        was left, or on the mirror image of the new one.
        """
        share = (value - origin.parameter) / (second.parameter - origin.parameter)
        plane = Plane.at_parameter(value, len(origin.position))
        point = between(self._problem, origin, second, math.sqrt(share), (), plane)
        return None if isinstance(point, Failure) or point.unstable != second.unstable else point

    def _search(self, interval: Interval[S]) -> Passage[S] | Failure:
        """Return an interval's special points, then its end. It is split to part them."""
        for policy in self._settings.policies:
            if (passage := policy.passage(interval, self._context)) is not None:
                return passage
        second, reverses, change = interval.second, interval.reverses, interval.change
        if reverses and change == 1:
            if isinstance(folds := folds_in(interval, self._context), Failure):
                return folds
            return Passage([self._counted(point) for point in (*folds, second)])
        if (change or self.neutral) and self._changes_by_noise(interval):
            return Passage([self._counted(second)])
        if not (change or reverses or hides_folds(interval, self._settings.fold_depth)):
            return Passage([second])
        is_short = interval.splits > 2 and chord(interval.first, second) < _CLUSTER
        is_cluster = change and not reverses and is_short
        if (reverses or change != 1) and interval.splits < _MAX_SPLITS and not is_cluster:
            return self._in_halves(interval)
        if change:
            found = bifurcation_in(interval, self._context)
            return found if isinstance(found, Failure) else Passage([found, second])
        return pitchfork_in(interval, self._settings) if reverses else Passage([second])

    def _changes_by_noise(self, interval: Interval[S]) -> bool:
        """Return whether a neutral mode explains the unstable ones, and update `neutral`."""
        first, second, noise = interval.first, interval.second, self._settings.tolerance
        was_neutral, families = self.neutral, changed_families(interval)
        if self._problem.is_neutral(second, families, noise):
            self.neutral += second.unstable - first.unstable
            return True
        self.neutral = 0
        return bool(was_neutral) or (
            interval.change == 1 and self._problem.is_neutral(first, families, noise)
        )

    def _in_halves(self, interval: Interval[S]) -> Passage[S] | Failure:
        """Return the special points of each half of an interval, without its middle."""
        first, second = interval.first, interval.second
        middle = between(self._problem, first, second, 0.5, interval.known)
        if isinstance(middle, Failure):
            return middle
        early = self._search(interval.part(first, middle, second))
        if isinstance(early, Failure) or early.has_joined:
            return early
        if isinstance(late := self._search(interval.part(middle, second, first)), Failure):
            return late
        kept = early.points if early.points[-1].label else early.points[:-1]
        return Passage(kept + late.points, late.has_joined)

    def _counted(self, point: Point[S]) -> Point[S]:
        """Return a point whose neutral modes do not count as unstable."""
        return replace(point, unstable=max(0, point.unstable - self.neutral))
