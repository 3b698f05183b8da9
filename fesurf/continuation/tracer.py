"""Stepping along a branch."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from fesurf.continuation.events import Events
from fesurf.continuation.folds import FoldFilter
from fesurf.continuation.location import Interpolant, chord
from fesurf.continuation.points import Memory, Plane, Point
from fesurf.continuation.policy import Ending, Passage, Settings
from fesurf.continuation.problem import ContinuationProblem
from fesurf.errors import Failure, SolverError, fails_on_breakdown, required

type Launch[S] = Callable[[float, Plane], Point[S] | Failure]

_GROWTH = 2.0  # of the step, at most; a cubic extrapolates no further
_TURN, _MAX_TURN = 0.35, 0.9  # radians in one step: the aim, and the most that is still one branch
_MISS = 0.02  # the predictor's error from which the corrector needs only a few iterations
_MAX_HALVINGS = 12  # from the largest step to the least
_LEAST_STEP = 1e-3  # of the first
_LAST_RESORT = _LEAST_STEP / 30  # of the first, from a point found again on another mesh
_CROWDED = 0.1  # of a step: a point so close behind the new one would make the polynomial swing
_STRETCHED = 1.2  # the most that a step is lengthened, to land on a target
_SQUARE = (0.6, 1.6)  # the slope over its mean in a step that meets a target squarely
_GRAZING = 0.01  # a slope at which holding the parameter is too near singular


class Tracer[S]:
    """Iterates over the points of a branch that follow the last point of a memory.

    A trace that cannot go on raises SolverError; otherwise `ending` says why it ended.

    Args:
        problem: The equations.
        settings: The steps, the targets and the policies.
        memory: Where the trace begins.
        launch: If that is a bifurcation, what solves for the first point, from its distance and
            its plane.
        remember: What is given each memory from which the trace could be taken up again.
    """

    def __init__(
        self,
        problem: ContinuationProblem[S],
        settings: Settings[S],
        memory: Memory[S],
        launch: Launch[S] | None = None,
        remember: Callable[[Memory[S]], None] = lambda _: None,
    ) -> None:
        self.problem, self.settings, self.now = problem, settings, memory
        self.ending: Ending = "stop"
        self.events = Events(problem, settings, memory.neutral)
        self._launch, self._remember = launch, remember
        self._folds = FoldFilter[S](
            settings.fold_depth, memory.trend, memory.unstable, memory.last.parameter
        )

    def __iter__(self) -> Iterator[Point[S]]:
        try:
            self.ending = yield from self._trace()
        except SolverError:
            yield from self._folds.release()
            raise
        yield from self._folds.release()

    def _trace(self) -> Generator[Point[S], None, Ending]:
        while self.now.steps < self.settings.max_steps:
            if not self._folds.held:
                trend, unstable = self._folds.trend, self._folds.unstable
                self._remember(
                    replace(self.now, trend=trend, unstable=unstable, neutral=self.events.neutral)
                )
            if (anew := self.problem.remeasured(self.now.last)) is not None:
                self.now = replace(self.now, history=(anew,), trend=self._folds.trend)
            passage = required(self._advance())
            for point in passage.points:
                for settled in self._folds.admit(point):
                    self.now = replace(self.now, yielded=self.now.yielded + 1)
                    yield settled
                if point.parameter == self.settings.stop:
                    return "stop"
                if point.label == "bifurcation" and not passage.has_joined:
                    self.now = replace(self.now, bifurcations=self.now.bifurcations + 1)
                    if self.now.bifurcations == self.settings.last_bifurcation:
                        return "bifurcation"
            if passage.has_joined:
                return "joined"
            for policy in self.settings.policies:
                if (ending := policy.ending(self.now)) is not None:
                    return ending
        raise SolverError(f"the limit of {self.settings.max_steps} steps was reached")

    def _advance(self) -> Passage[S] | Failure:
        """Take one step, and return the points that it passes.

        If no step succeeds, the points behind may belong to a mesh whose branch lies a little to
        one side. So the last is found again on another, and a step is tried from it alone: first
        on each easier mesh that the problem offers, and then on a finer one.
        """
        if not isinstance(passage := self._halving(_LEAST_STEP), Failure):
            return passage
        before, failure = self.now, passage
        may_retry = len(before.history) > 1 and failure.status != "closed"
        while may_retry:
            may_retry = failure.status == "failed" and self.problem.ease(before.last)
            if not may_retry:
                self.problem.refine(before.last, 1.0)
            if not isinstance(passage := self._from_another_mesh(before), Failure):
                return passage
            if passage.status != "failed":  # the other mesh shows a limit of the model
                failure = passage
        self.now = before
        return failure

    def _from_another_mesh(self, memory: Memory[S]) -> Passage[S] | Failure:
        """Find the last point again on the mesh that the problem now wants, and step from that."""
        last = memory.last
        if isinstance(again := self.problem.solve([last.state], np.ones(1), last.across), Failure):
            return again
        again = replace(again.facing(last.tangent), arclength=last.arclength)
        if again.unstable != last.unstable or again.slope * last.slope < 0:
            return Failure("the mesh has moved a special point past the last one")
        self.now = replace(memory, history=(again,), trend=self._folds.trend)
        return self._halving(_LAST_RESORT)

    def _halving(self, least: float) -> Passage[S] | Failure:
        """Return the points that a step passes, halving it as far as the `least`."""
        now, policies = self.now, self.settings.policies
        longest = self.settings.max_step * max(1.0, abs(now.last.parameter) / 2)
        step = min(now.step, longest, *(policy.longest_step(now) for policy in policies))
        # A branch that sets out from a singular state has features as small as its first steps.
        least *= min(self.settings.first_step, max(step, now.last.arclength))
        neutral, halvings = self.events.neutral, 0
        while True:
            for policy in policies:
                step = policy.adjusted_step(now, step, is_retry=halvings > 0)
            passage = self._step(step, may_grow=not halvings)
            if not isinstance(passage, Failure):
                return passage
            self.events.neutral, step, halvings = neutral, step / 2, halvings + 1
            if halvings > _MAX_HALVINGS or step < least:
                return passage

    @fails_on_breakdown
    def _step(self, step: float, may_grow: bool) -> Passage[S] | Failure:
        """Try one step. If it succeeds, it is added to the memory."""
        if isinstance(found := self._next_point(step), Failure):
            return found
        (new, growth), now, history = found, self.now, self.now.history
        passage = self.events.within(history, new, fresh=len(history) == 1 and not now.trend)
        if isinstance(passage, Failure):
            return passage
        self.problem.relax()
        is_crowded = len(history) > 1 and new.arclength - now.last.arclength < _CROWDED * step
        self.now = replace(
            now,
            history=(*history[: len(history) - is_crowded][-2:], new),
            step=step * (growth if may_grow else min(growth, 1.0)),
            steps=now.steps + 1,
            peak=max(now.peak, new.departure),
        )
        return passage

    def _next_point(self, step: float) -> tuple[Point[S], float] | Failure:
        """Return the point after a step, and the factor by which the step after that may grow."""
        last, target = self.now.last, None
        if last.beside is None and self._launch is not None:
            ahead = last.position + step * last.tangent
            new = self._launch(step, Plane.through(ahead, last.tangent))
        else:
            curve = Interpolant(self.problem, self.now.history[::-1])
            step, target = self._landing(curve, step)
            new = self._corrected(curve, last.arclength + step, step, target)
        if isinstance(new, Failure):
            return new
        new = new.facing(new.position - last.position)
        turn = _turn(last, new)
        if turn > _MAX_TURN or chord(last, new) > 2 * step + self.settings.tolerance:
            return Failure("the branch turns more sharply than the smallest step can follow")
        for policy in self.settings.policies:
            if (veto := policy.veto(last, new, step)) is not None:
                return veto
        arc = chord(last, new) / np.sinc(turn / (2 * math.pi))  # of a circle
        new = replace(new, arclength=last.arclength + float(arc))
        if any(policy.discards(last, new) for policy in self.settings.policies):
            return new, 1.0
        if target is not None:
            new = self.events.landed(new, target)
            return new if isinstance(new, Failure) else (new, 1.0)
        if self.settings.checks_every_point and isinstance(
            new := self.events.checked(new), Failure
        ):
            return new
        growth = min(_GROWTH, _TURN / max(turn, 1e-9), (_MISS / max(new.miss, 1e-9)) ** (1 / 3))
        return new, max(growth, 1 / _GROWTH)

    def _corrected(
        self, curve: Interpolant[S], arclength: float, step: float, target: float | None
    ) -> Point[S] | Failure:
        """Return the solution near the predictor: across it, or at the `target` value."""
        aim, further = curve.position(arclength), curve.position(arclength + step / 100)
        plane = Plane.through(aim, further - aim)
        if target is not None:
            plane = Plane.at_parameter(target, len(aim))
        return self.problem.solve(curve.states, curve.weights(arclength), plane)

    def _landing(self, curve: Interpolant[S], step: float) -> tuple[float, float | None]:
        """Return the step that lands on a target value, if one is within reach and met squarely."""
        last, reach = self.now.last, _STRETCHED * step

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
    """Return the angle from one point's tangent to the chord, and on to the other's."""
    direction = (second.position - first.position) / chord(first, second)
    return sum(math.acos(min(1.0, float(end.tangent @ direction))) for end in (first, second))
