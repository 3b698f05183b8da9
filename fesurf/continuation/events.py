"""What happens within one step: folds, bifurcations, and crossings of given values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fesurf.continuation.junctions import (
    interpolated,
    junction_at,
    repeats,
    settles,
    straddling,
)
from fesurf.continuation.location import (
    between,
    chord,
    cubic,
    extrema,
    inner_roots,
    locate,
)
from fesurf.continuation.protocol import Drift, Label, Plane, Point, Problem, Settings
from fesurf.errors import StepError

_CLUSTER = 2e-3  # a row of beads loses many modes within this distance: one mark serves for all
_FLAT = 0.2  # a fold that bends less has a sharp parameter, but perhaps no sharp place
_LEVEL = 0.01  # with less, rounding in the slope hides the place on any mesh
# No mesh within reach places a flat fold whose error is above both of these. The second keeps a
# tight tolerance from giving up on a mesh that a looser one would have refined.
_HOPELESS, _HOPELESS_ERROR = 100.0, 1e-3  # times the tolerance, and as it stands
_SETTLED = 1e-3  # of the tolerance: what the parameter of a level fold may still have to gain
_TIP = 0.3  # the same for a narrow tip, which no step comes nearer to
_SLOPELESS = 0.01  # of a fold's depth: between points so level, the mesh decides the slope
_CLEAR = 0.01  # of a step: the slopes of two nearer points differ by the noise of their meshes
_SEARCH = 0.03  # of the tolerance: what root finding may use up, leaving the rest to the mesh
_DEVELOPED = 0.2  # an undulation from which there are fronts between two phases
_BESIDE = (0.03, 0.3)  # of a step: how far from a bifurcation its eigenvalue's rate is taken
_MAX_SPLITS = 9  # events closer than 2⁻⁹ of a step count as one


class Events[S]:
    """Finds the special points between two consecutive points, each to the tolerance."""

    def __init__(self, problem: Problem[S], settings: Settings, neutral: int = 0) -> None:
        self.problem = problem
        self.settings = settings
        self.neutral = neutral  # how many of the unstable modes counted are neutral ones
        self.joined = False  # the branch has ended on the side of another one
        self.targets: dict[float, Label] = dict.fromkeys(
            (*settings.marks, *settings.waypoints, settings.stop), ""
        )
        self.targets |= dict.fromkeys(settings.reports, "report")
        self._accuracy = _SEARCH * settings.tolerance

    def mark(self, value: float) -> None:
        """Land on one more value, as on those of the settings' `marks`."""
        if value not in self.targets:
            self.targets[value] = ""
            self.settings = replace(self.settings, marks=(*self.settings.marks, value))

    def within(self, history: Sequence[Point[S]], new: Point[S], fresh: bool) -> list[Point[S]]:
        """The points after the last of `history` up to `new`, in order.

        A `fresh` branch has only its origin behind it, where slope and stability are marginal.
        """
        points = [new] if fresh else self._turns(history[-1], new, history[:-1], 0)
        found = []
        for first, second in pairwise([history[-1], *points]):
            found += self.crossings(first, second, history[:-1])
            if found and found[-1].parameter == self.settings.stop:
                self.joined = False
                break
            found.append(second)
        return found

    def crossings(
        self, first: Point[S], second: Point[S], known: Sequence[Point[S]] = ()
    ) -> list[Point[S]]:
        """The points at the target values between two points, as far as the stop."""
        low, high = sorted((first.parameter, second.parameter))
        found = []
        for value in sorted(self.targets, key=lambda value: abs(value - first.parameter)):
            if low < value < high:
                found.append(self.landed(self._crossing(first, second, value, known), value))
                if value == self.settings.stop:
                    break
        return found

    def landed(self, point: Point[S], value: float) -> Point[S]:
        """A point at a target value, with its label and its error."""
        plane = Plane.at_parameter(value, len(point.position))

        def again() -> Point[S]:
            better = self.problem.solve([point.state], np.ones(1), plane)
            return replace(
                point, state=better.state, position=better.position, beside=better.beside
            )

        checked = replace(point, error=None)
        if value not in self.settings.marks:
            checked = self._verified(point, again, lambda p: self.problem.error(p, plane, Drift()))
        position = np.concatenate([[value], checked.position[1:]])
        return replace(checked, position=position, label=self.targets[value])

    def _crossing(
        self, first: Point[S], second: Point[S], value: float, known: Sequence[Point[S]]
    ) -> Point[S]:
        """The point at a value: by one solve if no fold is near it, else by root finding."""
        shape = cubic(first, second)
        guess = next(iter(inner_roots(shape - [0, 0, 0, value])), None)
        rates = np.abs(np.polyval(np.polyder(shape), [guess or 0.0, 0, 1]))
        if guess is not None and rates[0] > 0.5 * rates.max():
            plane = Plane.at_parameter(value, len(first.position))
            return between(self.problem, first, second, guess, known, plane)
        accuracy = 1e-3 * self._accuracy
        return locate(
            self.problem, first, second, lambda p: p.parameter - value, accuracy, guess, known
        )

    def _turns(
        self, first: Point[S], second: Point[S], known: Sequence[Point[S]], splits: int
    ) -> list[Point[S]]:
        """The special points after `first`, then `second`. A step is split until each is alone."""
        reverses = first.slope * second.slope < 0
        change = abs(second.unstable - first.unstable)
        if not splits and settles(first, second) and (end := self._narrow_tip(first, second)):
            return [end]
        if (reverses or change) and 0 < (junction_at(first, second) or 0.0) < 1:
            return self._junction(first, second, known, splits)
        if reverses and change == 1:
            return [*self._fold(first, second, known), self._counted(second)]
        if change or self.neutral:
            was_neutral, families = self.neutral, _changed_families(first, second)
            if self._is_neutral(second, families):
                self.neutral += second.unstable - first.unstable
                return [self._counted(second)]
            self.neutral = 0
            if was_neutral or (change == 1 and self._is_neutral(first, families)):
                return [second]
        if not (change or reverses or self._hides_folds(first, second)):
            return [second]
        cluster = change and not reverses and splits > 2 and chord(first, second) < _CLUSTER
        if (reverses or change != 1) and splits < _MAX_SPLITS and not cluster:
            return self._in_halves(first, second, known, splits)
        if change:
            return [self._bifurcation(first, second, known), second]
        return [self._tip(first, second)] if reverses else [second]

    def _in_halves(
        self, first: Point[S], second: Point[S], known: Sequence[Point[S]], splits: int
    ) -> list[Point[S]]:
        """The `_turns` of each half of a step, without the point that parts them."""
        middle = between(self.problem, first, second, 0.5, known)
        early = self._turns(first, middle, [*known, second], splits + 1)
        if self.joined:
            return early
        late = self._turns(middle, second, [*known, first], splits + 1)
        return early + late if early[-1].label else early[:-1] + late

    def _tip(self, first: Point[S], second: Point[S]) -> Point[S]:
        """Where the parameter turns and no eigenvalue does: on another branch's pitchfork."""
        tip = min(first, second, key=lambda point: abs(point.slope))
        if not repeats(tip):  # then there is no such branch, and the meshes only disagree
            raise StepError("the branch turns more sharply than its meshes can agree on")
        self.joined = True
        return replace(tip, label="bifurcation", tangent=first.tangent, error=None)

    def _narrow_tip(self, first: Point[S], second: Point[S]) -> Point[S] | None:
        """The end of a step as a tip, if the parameter has all but ceased to change there.

        A row of beads loses many modes at once. So the pitchforks beside it are narrower than the
        veering of any mesh, and only their parameter can be located.
        """
        if abs(second.slope) > abs(first.slope) / 2:
            return None
        bend = abs(second.slope - first.slope) / chord(first, second)
        to_come = second.slope**2 / (2 * bend)  # on a parabola
        if to_come > _TIP * self.settings.tolerance:
            return None
        error = to_come + (self.problem.error(first, first.across, Drift(level=True)) or 0.0)
        if self._refines(first, error):
            raise StepError("a finer mesh is needed")
        return replace(self._tip(first, second), parameter_error=error)

    def _junction(
        self, first: Point[S], second: Point[S], known: Sequence[Point[S]], splits: int
    ) -> list[Point[S]]:
        """The points up to a junction; and those past it, unless the branch only turns back."""
        around: list[Point[S]] = []

        def find() -> Point[S]:
            around[:] = straddling(self.problem, first, second, known)
            return interpolated(self.problem, around)

        def error(point: Point[S]) -> float | None:
            near = around[1]  # which feels the veering more than the outer ones do
            return self.problem.error(near, near.across, Drift(distance=point.error or 0.0))

        point = self._verified(find(), find, error)
        before, after, found = around[1], around[2], []
        if first.arclength < before.arclength:
            found = [p for p in self._turns(first, before, known, splits + 1) if p.label]
        is_level = (
            np.ptp([near.parameter for near in around]) < _SLOPELESS * self.settings.fold_depth
        )
        early, late = (first, second) if is_level else (before, after)
        self.joined = early.slope * late.slope < 0
        if self.joined:
            return [*found, replace(point, tangent=before.tangent)]
        if after.arclength < second.arclength:
            return [*found, point, *self._turns(after, second, [first], splits + 1)]
        return [*found, point, second]

    def _is_neutral(self, point: Point[S], families: tuple[int, ...]) -> bool:
        """Whether fronts too far apart to feel each other leave a sign to the mesh."""
        noise = self.settings.tolerance
        level = abs(point.slope) < 10 * noise and point.undulation > _DEVELOPED
        return level or self.problem.softest(point, families) < noise * point.undulation**2

    def _counted(self, point: Point[S]) -> Point[S]:
        """A point whose neutral modes do not count as unstable."""
        return replace(point, unstable=max(0, point.unstable - self.neutral))

    def _hides_folds(self, first: Point[S], second: Point[S]) -> bool:
        """Whether the parameter may turn twice between two points whose slopes agree."""
        rise = (second.parameter - first.parameter) / (second.arclength - first.arclength)
        mean = abs(first.slope + second.slope) / 2
        deep = mean * chord(first, second) > 100 * self.settings.fold_depth
        if deep and rise * np.sign(first.slope) < mean / 2:
            return True  # the slope sags within the step, by more than its ends can tell
        if rise * np.sign(first.slope) > mean / 2:
            return False  # a cubic with such slopes is monotonic
        shape = cubic(first, second)
        turns = np.polyval(shape, np.array(extrema(shape)))
        return len(turns) == 2 and bool(np.ptp(turns) > 3 * self.settings.fold_depth)

    def _fold(self, first: Point[S], second: Point[S], known: Sequence[Point[S]]) -> list[Point[S]]:
        """The fold, with no error if it is too level to have a place; or none if it is noise."""
        gentle, steep = sorted(abs(end.slope) * chord(first, second) for end in (first, second))
        bend = abs(second.slope - first.slope) / chord(first, second)
        noise = gentle < 1e-4 * self.settings.fold_depth or steep < self.settings.fold_depth
        if noise and bend < _FLAT:
            return []  # an end of the step is as good as any point
        guess = next(iter(extrema(cubic(first, second))), None)
        accuracy = self._accuracy / max(first.sensitivity, second.sensitivity)
        negligible = _SETTLED * self.settings.tolerance if bend < _LEVEL else 0.0

        earlier: list[Point[S]] = []  # the fold on the coarser mesh before

        def find() -> Point[S]:
            start = _fraction(earlier[0], first, second) if earlier else guess
            found = locate(
                self.problem,
                first,
                second,
                lambda p: p.slope,
                accuracy,
                start,
                [*earlier, *known],
                negligible,
            )
            earlier[:] = [found]
            inside = min(found.arclength - first.arclength, second.arclength - found.arclength)
            ahead = abs(found.slope) / bend  # how far off the slope says that the fold still is
            if bend >= _FLAT and ahead > max(10 * inside, self.settings.tolerance):
                raise StepError("a finer mesh has moved a fold out of the step")
            return found

        def error(point: Point[S]) -> float | None:
            local = _bend_at(point, first, second)
            drift = Drift(slope=local, distance=point.error or 0.0)
            found = self.problem.error(point, point.across, drift)
            excess = (found or 0.0) / self.settings.tolerance
            is_far = excess > _HOPELESS and (found or 0.0) > _HOPELESS_ERROR
            hopeless = (local < _LEVEL and excess > 1) or (local < _FLAT and is_far)
            return None if hopeless else found

        fold = find()
        if bend < _FLAT and (fold.parameter - first.parameter) * first.slope < 0:
            return []  # no extreme: the slope is the mesh's, and the rows show where that lies
        fold = self._verified(fold, find, error)
        if _bend_at(fold, first, second) < _FLAT and (fold.error or 0.0) > self.settings.tolerance:
            fold = replace(fold, error=None)
        if fold.error is None:
            of_parameter = self.problem.error(fold, fold.across, Drift(level=True))
            fold = replace(fold, parameter_error=of_parameter or 0.0)
        return [self._counted(replace(fold, label="fold"))]

    def _bifurcation(
        self, first: Point[S], second: Point[S], known: Sequence[Point[S]]
    ) -> Point[S]:
        """The point between two others at which an eigenvalue passes through zero."""
        families = _changed_families(first, second)

        def test(point: Point[S]) -> float:
            size = self.problem.softest(point, families)
            return size if point.unstable == first.unstable else -size

        # At the point itself two branches cross: its tangent could be either's, and a finer mesh
        # could not be solved there. So the error is that of a neighbour and of its eigenvalue.
        direction = (second.position - first.position) / chord(first, second)
        accuracy = 10 * self._accuracy / max(first.sensitivity, second.sensitivity)
        point = locate(self.problem, first, second, test, accuracy, None, known)
        fraction = _fraction(point, first, second)
        offset = float(np.clip(10 * self.settings.tolerance / chord(first, second), *_BESIDE))
        near = between(
            self.problem, first, second, fraction + math.copysign(offset, 0.5 - fraction), [point]
        )
        rate = self.problem.softest(near, families) / chord(near, point)
        drift = Drift(eigenvalue=rate, families=families, distance=point.error or 0.0)
        error = self.problem.error(near, Plane.through(near.position, direction), drift)
        if self._refines(near, error):
            raise StepError("a finer mesh is needed")  # which may bifurcate outside this bracket
        point = replace(point, error=error)
        marginal = min(first.unstable, second.unstable)
        tangent = np.concatenate([first.tangent[:1], direction[1:]])
        return replace(point, label="bifurcation", unstable=marginal, tangent=tangent, beside=None)

    def _verified(
        self,
        point: Point[S],
        again: Callable[[], Point[S]],
        error_of: Callable[[Point[S]], float | None],
    ) -> Point[S]:
        """The point with its error, found `again` on finer meshes while that is too large."""
        while self._refines(point, error := error_of(point)):
            point = again()
        return replace(point, error=error)

    def _refines(self, point: Point[S], error: float | None) -> bool:
        """Whether an error is too large, and the problem has agreed to a finer mesh."""
        excess = (error or 0.0) / self.settings.tolerance
        return excess > 1 and self.problem.refine(point, excess)


def _changed_families[S](first: Point[S], second: Point[S]) -> tuple[int, ...]:
    counts = enumerate(zip(first.by_family, second.by_family, strict=False))
    return tuple(family for family, (before, after) in counts if before != after)


def _fraction[S](point: Point[S], first: Point[S], second: Point[S]) -> float:
    return (point.arclength - first.arclength) / (second.arclength - first.arclength)


def _bend_at[S](fold: Point[S], first: Point[S], second: Point[S]) -> float:
    """A lower bound on the rate of the slope at a fold between two points.

    Beside a plateau the slope dies away exponentially, so the mean rate over a step may be many
    times that at the fold. The secants from the fold to the two ends lie on either side of it.
    """
    clear = [end for end in (first, second) if chord(end, fold) > _CLEAR * chord(first, second)]
    return min(abs(end.slope - fold.slope) / chord(end, fold) for end in clear)
