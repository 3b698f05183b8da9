"""Stepping along a branch."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fesurf.continuation.events import Events
from fesurf.continuation.folds import FoldFilter
from fesurf.continuation.junctions import (
    collapses,
    inverts,
    junction_at,
    repeats,
    strongest_harmonic,
)
from fesurf.continuation.location import Interpolant, chord
from fesurf.continuation.protocol import Plane, Point, Problem, Settings
from fesurf.errors import SolverError, StepError

type Ending = Literal["stop", "returned", "nears", "joined", "bifurcation"]

_GROWTH = 2.0  # of the step, at most; a cubic extrapolates no further
_TURN, _MAX_TURN = 0.35, 0.9  # radians in one step: the aim, and the most that is still one branch
_MISS = 0.02  # the predictor's error from which the corrector needs only a few iterations
_MAX_HALVINGS = 12  # from the largest step to the least
_LEAST_STEP = 1e-3  # of the first
_LAST_RESORT = _LEAST_STEP / 30  # the same, from a point that was found again on a finer mesh
_CROWDED = 0.1  # of a step: a point so close behind the new one would make the polynomial swing
_RETURNED = 0.25  # of its peak: a departure must fall below this to count as a return
_APPROACH = 0.6  # of the way to the trivial branch, where the corrector could take the wrong one
_FADING = 0.7  # of the last departure: such an approach leaves less, and a junction's far more
_COLLAPSE = 0.15  # of the last departure: far less than a step of that approach leaves
_LEAP = 0.02  # of the first step: a change of stability within a shorter one is taken as real
_NEAR_JUNCTION = (0.6, 1.5)  # of the way to it: a step between these ends in its veering
_STRETCHED = 1.2  # the most that a step is lengthened, to land on a target
_SQUARE = (0.6, 1.6)  # the slope over its mean in a step that meets a target squarely
_GRAZING = 0.01  # a slope at which holding the parameter is too near singular


@dataclass(frozen=True)
class Memory[S]:
    """All that a trace needs to go on, at a moment when no point is held back."""

    history: tuple[Point[S], ...]
    step: float
    steps: int = 0
    yielded: int = 0
    trend: float = 0.0
    unstable: int = 0
    neutral: int = 0
    bifurcations: int = 0
    peak: float = 0.0  # the largest departure so far


class Tracer[S]:
    """Iterates over the points of a branch that follow its origin.

    `launch` solves for the first of them if the origin is a bifurcation, given its distance and
    plane. `remember` is given each memory from which the trace could be taken up again. Before
    a step, `remeasured` may give its first point a position of another kind, which then holds.
    A trace that cannot go on raises SolverError; otherwise `ending` says why it ended.
    """

    def __init__(
        self,
        problem: Problem[S],
        settings: Settings,
        memory: Memory[S],
        launch: Callable[[float, Plane], Point[S]] | None = None,
        remember: Callable[[Memory[S]], None] = lambda _: None,
        remeasured: Callable[[Point[S]], Point[S] | None] = lambda _: None,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.ending: Ending = "stop"
        self.events = Events(problem, settings, memory.neutral)
        self.now = memory
        self._launch, self._remember, self._remeasured = launch, remember, remeasured
        self._folds = FoldFilter[S](
            settings.fold_depth, memory.trend, memory.unstable, memory.history[-1].parameter
        )

    def __iter__(self) -> Iterator[Point[S]]:
        try:
            yield from self._trace()
        except SolverError:
            yield from self._folds.release()
            raise
        yield from self._folds.release()

    def _trace(self) -> Iterator[Point[S]]:
        while not self._returning():
            if self.now.steps >= self.settings.max_steps:
                raise SolverError(f"the limit of {self.settings.max_steps} steps was reached")
            if not self._folds.held:
                trend, unstable = self._folds.trend, self._folds.unstable
                self._remember(
                    replace(self.now, trend=trend, unstable=unstable, neutral=self.events.neutral)
                )
            if (anew := self._remeasured(self.now.history[-1])) is not None:
                self.now = replace(self.now, history=(anew,), trend=self._folds.trend)
            for point in self._advance():
                for settled in self._folds.admit(point):
                    self.now = replace(self.now, yielded=self.now.yielded + 1)
                    yield settled
                if point.parameter == self.settings.stop:
                    return
                if point.label == "bifurcation" and not self.events.joined:
                    self.now = replace(self.now, bifurcations=self.now.bifurcations + 1)
                    if self.now.bifurcations == self.settings.last_bifurcation:
                        self.ending = "bifurcation"
                        return
            if self.events.joined:
                self.ending = "joined"
                return
            if self._sliding_back():
                self.ending = "nears"
                return
        self.ending = "returned"

    def _returning(self) -> bool:
        """Whether the branch has all but come back to the trivial one."""
        *_, before, last = (None, *self.now.history)
        near = min(self.settings.returns_within, _RETURNED * self.now.peak)
        if before is None or last.departure >= min(near, before.departure):
            return False
        # A faint packet of shorter waves is on its way to their branch, not to the trivial one.
        return strongest_harmonic([last]) == 1

    def _sliding_back(self) -> bool:
        """Whether a faint packet has veered onto the branch of even waves, and fades along it."""
        *_, before, last = (None, *self.now.history)
        if before is None or last.departure > self.settings.returns_within:
            return False
        return repeats(before) and repeats(last) and last.departure < _FADING * before.departure

    def _advance(self) -> list[Point[S]]:
        """Take one step, and return the points that it passes.

        If no step succeeds, the points behind may belong to a mesh whose branch lies a little to
        one side. So the last is found again on another, and a step is tried from it alone: first
        on each easier mesh that the problem offers, and then on a finer one.
        """
        try:
            return self._halving(_LEAST_STEP)
        except StepError as error:
            reason = SolverError(str(error), error.status)
        before, last = self.now, self.now.history[-1]
        may_retry = len(before.history) > 1 and reason.status != "closed"
        while may_retry:
            eased = reason.status == "failed" and self.problem.ease(last)
            if not eased:
                self.problem.refine(last, 1.0)
            try:
                anchor = self._found_again(last)
                self.now = replace(before, history=(anchor,), trend=self._folds.trend)
                return self._halving(_LAST_RESORT)
            except StepError as error:
                if error.status != "failed":  # the other mesh shows a limit of the model
                    reason = SolverError(str(error), error.status)
            may_retry = eased
        self.now = before
        raise reason

    def _found_again(self, point: Point[S]) -> Point[S]:
        """The same point on the mesh that the problem now wants."""
        again = self.problem.solve([point.state], np.ones(1), point.across).facing(point.tangent)
        if again.unstable != point.unstable or again.slope * point.slope < 0:
            raise StepError("the mesh has moved a special point past the last one")
        return replace(again, arclength=point.arclength)

    def _halving(self, least: float) -> list[Point[S]]:
        """The points that a step passes. It is halved until it succeeds, or is the `least`."""
        history, step = self.now.history, self._allowed(self.now.step)
        # A branch that sets out from a singular state has features as small as its first steps.
        least *= min(self.settings.first_step, max(step, history[-1].arclength))
        for halvings in range(_MAX_HALVINGS + 1):
            neutral = self.events.neutral
            step = self._clear_of_junction(step, leap=not halvings)
            try:
                new, growth = self._step(step)
                passed = self.events.within(history, new, len(history) == 1 and not self.now.trend)
                break
            except StepError:
                self.events.neutral = neutral
                step /= 2
                if halvings == _MAX_HALVINGS or step < least:
                    raise
        self.problem.relax()
        close = len(history) > 1 and new.arclength - history[-1].arclength < _CROWDED * step
        self.now = replace(
            self.now,
            history=(*history[: len(history) - close][-2:], new),
            step=step * (min(growth, 1.0) if halvings else growth),
            steps=self.now.steps + 1,
            peak=max(self.now.peak, new.departure),
        )
        return passed

    def _allowed(self, step: float) -> float:
        """A step, shortened to the largest and to stay clear of the trivial branch."""
        *_, before, last = (None, *self.now.history)
        step = min(step, self.settings.max_step * max(1.0, abs(last.parameter) / 2))
        if before is not None and last.departure < before.departure:
            fall = (before.departure - last.departure) / chord(before, last)
            step = min(step, _APPROACH * last.departure / fall)
        return step

    def _clear_of_junction(self, step: float, leap: bool) -> float:
        """A step that would end near a junction goes as far beyond it, or else only half way."""
        *_, before, last = (None, *self.now.history)
        if before is None or (fraction := junction_at(before, last)) is None:
            return step
        ahead = (fraction - 1) * (last.arclength - before.arclength)
        low, high = _NEAR_JUNCTION
        if low * ahead < step < high * ahead:
            return 2 * ahead if leap else ahead / 2
        return step

    def _step(self, step: float) -> tuple[Point[S], float]:
        """The next point, and the factor by which the step after it may grow."""
        last, target = self.now.history[-1], None
        if last.beside is None and self._launch is not None:
            ahead = last.position + step * last.tangent
            new = self._launch(step, Plane.through(ahead, last.tangent))
        else:
            curve = Interpolant(self.now.history[::-1])
            step, target = self._landing(curve, step)
            new = self._corrected(curve, last.arclength + step, step, target)
        new = new.facing(new.position - last.position)
        turn = _turn(last, new)
        self._require_same_branch(last, new, step, turn)
        arc = chord(last, new) / np.sinc(turn / (2 * math.pi))  # of a circle
        new = replace(new, arclength=last.arclength + float(arc))
        if target is not None:
            return self.events.landed(new, target), 1.0
        growth = min(_GROWTH, _TURN / max(turn, 1e-9), (_MISS / max(new.miss, 1e-9)) ** (1 / 3))
        return new, max(growth, 1 / _GROWTH)

    def _corrected(
        self, curve: Interpolant[S], arclength: float, step: float, target: float | None
    ) -> Point[S]:
        """The solution near a point of the predictor: across it, or at the `target` value."""
        aim, further = curve.position(arclength), curve.position(arclength + step / 100)
        plane = Plane.through(aim, further - aim)
        if target is not None:
            plane = Plane.at_parameter(target, len(aim))
        return self.problem.solve(curve.states, curve.weights(arclength), plane)

    def _require_same_branch(self, last: Point[S], new: Point[S], step: float, turn: float) -> None:
        if turn > _MAX_TURN or chord(last, new) > 2 * step + self.settings.tolerance:
            raise StepError("the branch turns more sharply than the smallest step can follow")
        if new.departure < _COLLAPSE * last.departure or inverts(last, new):
            raise StepError("the corrector fell back onto the uniform state")
        if collapses(last, new):
            raise StepError("the corrector fell onto a branch of a shorter wavelength")
        leaps = new.unstable_within != last.unstable_within and new.slope * last.slope > 0
        if leaps and self.settings.keeps_stability and step > _LEAP * self.settings.first_step:
            raise StepError("the step has leapt to another branch")

    def _landing(self, curve: Interpolant[S], step: float) -> tuple[float, float | None]:
        """The step that lands on a target value, if one is within reach and met squarely."""
        last, reach = self.now.history[-1], _STRETCHED * step

        def rise(reach: float) -> float:
            return float(curve.position(last.arclength + reach)[0]) - last.parameter

        full = rise(reach)
        ahead = [v for v in self.events.targets if 0 < (v - last.parameter) * full <= full**2]
        low, high = _SQUARE
        if not ahead or not low < last.slope * reach / full < high or abs(last.slope) < _GRAZING:
            return step, None
        target = min(ahead, key=lambda value: abs(value - last.parameter))
        for _ in range(4):
            reach *= (target - last.parameter) / rise(reach)
        return reach, target


def _turn[S](first: Point[S], second: Point[S]) -> float:
    """The angle from the tangent at one point to the chord, and on to the tangent at the other."""
    direction = (second.position - first.position) / chord(first, second)
    return sum(math.acos(min(1.0, float(end.tangent @ direction))) for end in (first, second))
