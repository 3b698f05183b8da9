"""The path of uniform states under a loading, traced as far as anyone asks."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.case import Specimen
from fesurf.continuation import Drift, Memory, Plane, Point, Settings, Tracer, locate
from fesurf.equilibrium.loading import (
    BEYOND_LIMIT,
    NUDGE,
    PARAMETER,
    STRETCH,
    Bordered,
    Frame,
)
from fesurf.errors import SolverError, StepError
from fesurf.theory.uniform import Uniform, uniform
from fesurf.theory.waves import Waves

_NONE = np.zeros(0)
_STEP = 0.04  # 25 rows over the range: enough for a smooth curve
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


class UniformProblem:
    """The balance N(λ, p) = N as a continuation problem; it has no unknown but the controls."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.specimen = frame.specimen

    def solve(
        self, states: Sequence[UniformState], weights: Floats, plane: Plane
    ) -> Point[UniformState]:
        return self.correct(weights @ np.array([state.controls for state in states]), plane)

    def correct(self, controls: Floats, plane: Plane) -> Point[UniformState]:
        """The uniform state on `plane` that Newton's method reaches from `controls`."""
        sizes = np.array([self.frame.stretch, 1.0, self.frame.parameter])
        for _ in range(20):
            state = uniform(self.specimen, controls[STRETCH], controls[PARAMETER])
            if not math.isfinite(state.stress):
                raise StepError(BEYOND_LIMIT)
            bordered = self._linearized(state, controls[PARAMETER])
            defects = self.frame.defects(controls, _NONE, state.stress, plane)
            step = bordered.correction(_NONE, defects, plane)[1]
            controls = controls - step
            if np.all(np.abs(step) < 1e-10 * np.maximum(sizes, np.abs(controls))):
                self.frame.check(controls)
                state = uniform(self.specimen, controls[STRETCH], controls[PARAMETER])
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
            nudged = uniform(self.specimen, state.stretch, parameter + nudge)
            rate = (nudged.stress - state.stress) / nudge
        rates = np.array([[state.stiffness, rate]])
        return Bordered(self.frame, np.asarray, lambda _: np.zeros(1), np.zeros((2, 0)), rates, 0)

    def softest(self, point: Point[UniformState]) -> float:
        return abs(point.state.section.stiffness)

    def error(self, point: Point[UniformState], plane: Plane, drift: Drift) -> None:
        return None

    def refine(self, excess: float) -> bool:
        return False

    def relax(self) -> None:
        return None

    def root_near(
        self, controls: Floats, test: Callable[[UniformState], float], accuracy: float = ACCURACY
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
    """The uniform states from `start` to `stop`, with folds and `report` values located."""

    def __init__(self, specimen: Specimen, origin: Floats | None = None) -> None:
        self.specimen = specimen
        start, span = specimen.start, specimen.stops[0] - specimen.start
        controls = first_controls(specimen) if origin is None else origin
        # A range far wider than the phenomena must not stretch the steps with it.
        size = max(min(abs(span), max(abs(start), 10.0)), 0.02 * abs(start))
        self.problem = UniformProblem(Frame(specimen, size, 2 * max(1.0, controls[STRETCH])))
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
        test: Callable[[UniformState], float],
    ) -> Point[UniformState]:
        """The state between two points at which `test` changes sign."""
        return locate(self.problem, first, second, lambda point: test(point.state), ACCURACY)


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


def first_controls(specimen: Specimen) -> Floats:
    """The controls of the uniform state at the start."""
    start = specimen.start
    if not specimen.force_controlled:
        stretch = specimen.stretch or start
        return np.array([stretch, uniform(specimen, stretch, start).stress, start])
    stress = start if specimen.stress is None else specimen.stress

    def excess(stretch: float, parameter: float = start) -> float:
        return uniform(specimen, stretch, parameter).stress - stress

    grid = np.geomspace(1e-3, 1e3, 97)
    values = np.array([excess(stretch) for stretch in grid])
    brackets = [grid[i : i + 2] for i in np.flatnonzero((values[:-1] <= 0) & (values[1:] > 0))]
    for last in np.flatnonzero(np.isfinite(values[:-1]) != np.isfinite(values[1:])):
        brackets += _towards_limit(excess, grid[last], grid[last + 1])
    if not brackets:
        raise StepError("no uniform state carries that stress")
    roots = sorted(float(scipy.optimize.brentq(excess, *ends, xtol=1e-14)) for ends in brackets)
    # Of two stable states, take the one that this loading would have brought here.
    onward = start + 1e-6 * (specimen.stop - start)
    lengthens = (
        onward > start if specimen.stress is None else excess(roots[0], onward) < excess(roots[0])
    )
    return np.array([roots[0 if lengthens else -1], stress, start])


def _towards_limit(excess: Callable[[float], float], low: float, high: float) -> list[Floats]:
    """A bracket between a valid stretch and the limit of a law, where the stress is unbounded."""
    valid, invalid = (low, high) if math.isfinite(excess(low)) else (high, low)
    for _ in range(40):
        middle = (valid + invalid) / 2
        value = excess(middle)
        if not math.isfinite(value):
            invalid = middle
        elif value * excess(valid) <= 0:
            return [np.array([valid, middle])]
        else:
            valid = middle
    return []
