"""The path of uniform states under a loading, traced as far as anyone asks."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import (
    BEYOND_LIMIT,
    NUDGE,
    PARAMETER,
    SMALL,
    STRESS,
    STRETCH,
    Bordered,
    Frame,
)
from fesurf.errors import SolverError, StepError
from fesurf.numerics.continuation import Drift, Memory, Plane, Point, Settings, Tracer, locate
from fesurf.specimen import Specimen
from fesurf.theory.uniform import Uniform, uniform
from fesurf.theory.waves import Waves

_NONE = np.zeros(0)
_STEP = 0.04  # 25 rows over the range: enough for a smooth curve
_PINHOLE = 1e-4  # of its radius: rounding hides the wall of a narrower channel
ACCURACY = 1e-11


@dataclass(frozen=True)
class UniformState:
    """A uniform state under load."""

    controls: Floats
    section: Uniform

    @cached_property
    def waves(self) -> Waves:
        """Its exact linear stability."""
        return Waves(self.section)

    def difference(self, other: "UniformState") -> float:
        """The largest relative difference of the controls and the radii."""
        ours, theirs = ([*s.controls, *s.section.on_surfaces[0]] for s in (self, other))
        sizes = np.abs(theirs)
        sizes[[STRESS, PARAMETER]] = sizes[[STRESS, PARAMETER]].clip(SMALL)
        return float(np.max(np.abs(np.subtract(ours, theirs)) / sizes))


type Test = Callable[[UniformState], float]


class UniformProblem:
    """The balance N(λ, p) = N as a continuation problem; it has no unknown but the controls."""

    def __init__(self, frame: Frame, refinement: int = 0) -> None:
        self.frame = frame
        self.specimen = frame.specimen
        self.refinement = refinement  # of the Ritz basis

    def _uniform(self, stretch: float, parameter: float) -> Uniform:
        return uniform(self.specimen, stretch, parameter, self.refinement)

    def state_at(self, controls: Floats) -> UniformState:
        """The state with the stretch and the parameter of some controls."""
        return UniformState(controls, self._uniform(controls[STRETCH], controls[PARAMETER]))

    def refined(self) -> "UniformProblem":
        """The same problem in a larger Ritz basis."""
        return UniformProblem(self.frame, self.refinement + 1)

    def solve(
        self, states: Sequence[UniformState], weights: Floats, plane: Plane
    ) -> Point[UniformState]:
        return self.correct(weights @ np.array([state.controls for state in states]), plane)

    def blend(self, states: Sequence[UniformState], weights: Floats) -> UniformState:
        return self.state_at(weights @ np.array([state.controls for state in states]))

    def correct(self, controls: Floats, plane: Plane) -> Point[UniformState]:
        """The uniform state on `plane` that Newton's method reaches from `controls`."""
        sizes = np.array([self.frame.stretch, 1.0, self.frame.parameter])
        for _ in range(20):
            state = self._uniform(controls[STRETCH], controls[PARAMETER])
            if not math.isfinite(state.stress):
                closed = state.section.core == "hollow" and state.on_surfaces[0, 1] < _PINHOLE
                raise StepError("the channel has closed" if closed else BEYOND_LIMIT)
            bordered = self._linearized(state, controls[PARAMETER])
            defects = self.frame.defects(controls, _NONE, state.stress, plane)
            step = bordered.correction(_NONE, defects, plane)[1]
            controls = controls - step
            if np.all(np.abs(step) < 1e-10 * np.maximum(sizes, np.abs(controls))):
                self.frame.check(controls)
                state = self._uniform(controls[STRETCH], controls[PARAMETER])
                position = self.frame.position(controls, _NONE)
                tangent, _, rate = bordered.tangent()
                beside = UniformState(controls + NUDGE * rate, state), NUDGE * tangent
                return Point(
                    UniformState(controls, state), position, tangent, bordered.unstable, beside
                )
        raise StepError("no uniform state was found")

    def _linearized(self, state: Uniform, parameter: float) -> Bordered:
        rate = 0.0
        if self.specimen.slot is not None:
            nudge = NUDGE * max(abs(parameter), 1e-3 * self.frame.parameter)
            nudged = self._uniform(state.stretch, parameter + nudge)
            rate = (nudged.stress - state.stress) / nudge
        rates = np.array([[state.stiffness, rate]])
        return Bordered(self.frame, np.asarray, lambda _: np.zeros(1), np.zeros((2, 0)), rates, 0)

    def softest(self, point: Point[UniformState]) -> float:
        return abs(point.state.section.stiffness)

    def error(self, point: Point[UniformState], plane: Plane, drift: Drift) -> float:
        if self.specimen.core == "solid":
            return 0.0  # its uniform states need no basis
        if drift.slope:
            return self.root_error(point, lambda state: state.section.stiffness)
        return point.state.difference(self.refined().correct(point.state.controls, plane).state)

    def root_error(self, point: Point[UniformState], test: Test) -> float:
        """How far a larger basis moves a state at which `test` vanishes."""
        try:
            finer = self.refined().root_near(point.state.controls, test)
        except SolverError:
            return 1.0  # not even one digit is confirmed
        return point.state.difference(finer.state)

    def refine(self, excess: float) -> bool:
        return False

    def relax(self) -> None:
        return None

    def root_near(
        self, controls: Floats, test: Test, accuracy: float = ACCURACY
    ) -> Point[UniformState]:
        """The uniform state near `controls` at which `test` vanishes, by secant steps."""
        index = int(self.specimen.force_controlled)  # the stretch carries on round a fold
        here = float(self.frame.position(controls, _NONE)[index])
        nudge = 1e-5 * max(abs(here), 0.01)
        tried: list[tuple[float, float]] = []
        at = here - nudge
        for _ in range(30):
            point = self.correct(controls, Plane.holding(index, at, 2))
            controls = point.state.controls
            tried.append((at, test(point.state)))
            if len(tried) == 1:
                at = here + nudge
                continue
            (older, before), (newer, value) = tried[-2:]
            at = newer if value == before else newer - value * (newer - older) / (value - before)
            if abs((at - newer) * (at - older)) < accuracy * max(abs(here), 0.01) ** 2:
                return self.correct(controls, Plane.holding(index, at, 2))
        raise SolverError("the bifurcation point could not be located")


class UniformPath:
    """The uniform states from some `controls` to the stop, with its special points located."""

    def __init__(self, specimen: Specimen, controls: Floats, refinement: int = 0) -> None:
        self.specimen = specimen
        start, span = specimen.start, specimen.stops[0] - specimen.start
        # A range far wider than the phenomena must not stretch the steps with it.
        size = max(min(abs(span), max(abs(start), 10.0)), 0.02 * abs(start))
        self.problem = UniformProblem(
            Frame(specimen, size, 2 * max(1.0, controls[STRETCH])), refinement
        )
        first = self.problem.correct(controls, Plane.holding(0, controls[PARAMETER] / size, 2))
        first = replace(first, tangent=first.tangent * np.sign(first.slope * span))
        if controls[PARAMETER] in specimen.reports:
            position = np.array([controls[PARAMETER] / size, first.position[1]])
            first = replace(first, label="report", position=position)
        self.failure: SolverError | None = None
        self.onsets: dict[int | None, Any] = {}  # by mode, as `exact_onset` has found them
        self.known = [first]
        settings = targets(self.problem.frame, _STEP / 2, _STEP, 1e-9)
        memory = Memory((first,), _STEP / 2, trend=float(np.sign(span)), unstable=first.unstable)
        self._rest = iter(Tracer(self.problem, replace(settings, max_steps=2000), memory))

    def __iter__(self) -> Iterator[Point[UniformState]]:
        index = 0
        while index < len(self.known) or self._extend():
            yield self.known[index]
            index += 1

    def refined(self) -> "UniformPath":
        """The same path in a larger Ritz basis."""
        controls = self.known[0].state.controls
        return UniformPath(self.specimen, controls, self.problem.refinement + 1)

    def _extend(self) -> bool:
        try:
            self.known.append(next(self._rest))
        except SolverError as error:
            self.failure = error
            return False
        except StopIteration:
            return False
        return True

    def root(
        self,
        first: Point[UniformState],
        second: Point[UniformState],
        test: Test,
    ) -> Point[UniformState]:
        """The state between two points at which `test` changes sign."""
        found = locate(self.problem, first, second, lambda point: test(point.state), ACCURACY)
        return replace(found, error=None)


def targets(frame: Frame, first_step: float, max_step: float, tolerance: float) -> Settings:
    """The settings that take a trace to the case's stop, by way of its `report` values."""
    specimen, size = frame.specimen, frame.parameter
    return Settings(
        first_step=first_step,
        max_step=max_step,
        max_steps=specimen.solver.max_steps,
        tolerance=tolerance,
        fold_depth=tolerance,
        stop=specimen.stop / size,
        waypoints=tuple(stop / size for stop in specimen.stops[:-1]),
        reports=tuple(value / size for value in specimen.reports),
    )
