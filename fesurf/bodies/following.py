"""The branch of a body: from rest to its start, and on through its folds and bifurcations."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fesurf.bodies import bifurcations
from fesurf.bodies.bifurcations import Bifurcation, BodyEvents
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.setup.ramp import SHARE
from fesurf.bodies.special_states import BodyPoint
from fesurf.continuation import Memory, Settings, Tracer
from fesurf.continuation.events import Events
from fesurf.continuation.tracer import Launch
from fesurf.errors import Cause, SolverError, required

_STEPS = (0.1, 0.15)  # the first and the largest
_PRELOADING_STEPS = (0.7, 0.7)  # its rows are not kept
_PRELOADING_TOLERANCE = {2: 1e-2, 3: 0.3}  # by dimension
_FOLD_DEPTH = 0.1  # of the tolerance
_MAX_SWITCHES = 20  # branches may form a closed loop
_FURTHEST_BACK = 3.0  # ranges beyond the parameter 0, or beyond the start
_UNBOUNDED = 10.0  # a mean strain that still grows as the load falls, as in a balloon
_AT_REST = 1e-12  # of the force of a unit strain


@dataclass
class BodyFollower:
    """Iterates over the points of a branch. A branch that cannot go on raises SolverError.

    Attributes:
        model: The finite elements.
        remember: What is given each memory from which the branch could be taken up again.
        begin_segment: What is given the origin of each branch that is switched to.
        switches: How often the branch has switched.
        latest_bifurcation: The last at which a stable branch lost its stability.
        passed: Whether the way from rest has passed a fold or a bifurcation.
        is_at_rest: Whether the start has no load.
    """

    model: BodyModel
    remember: Callable[[Memory[BodyState]], None] = lambda _: None
    begin_segment: Callable[[BodyPoint], None] = lambda _: None
    steps: tuple[float, float] = _STEPS
    switches: int = 0
    latest_bifurcation: Bifurcation | None = field(default=None, init=False)
    passed: bool = field(default=False, init=False)
    is_at_rest: bool = field(default=False, init=False)

    def _settings(self) -> Settings[BodyState]:
        ramp, tolerance = self.model.ramp, self.model.tolerance
        *waypoints, stop = map(ramp.scaled, ramp.stops)
        return Settings(
            *self.steps,
            max_steps=self.model.body.case.solver.max_steps,
            tolerance=tolerance,
            fold_depth=_FOLD_DEPTH * min(tolerance, 1e-4),
            stop=stop,
            waypoints=tuple(waypoints),
            reports=tuple(map(ramp.scaled, ramp.reports)),
            checks_every_point=True,
        )

    def first_point(self) -> BodyPoint:
        """Return the state that all loads, swelling and surfaces reach as they grow together."""
        model, state = self.model, self.model.at_rest()
        equations, at = model.equations, model.blend([state], np.ones(1))
        equations.load(at)
        largest = max(
            model.comm.gather(np.abs(equations.admissible(equations.forces(at))).max(initial=0.0))
        )
        has_given_loads = model.preloading.rates.keys() != {SHARE}
        self.is_at_rest = not has_given_loads and bool(largest < _AT_REST * equations.force_scale)
        if model.body.start is not None:
            known, values = model.body.start(model.layout.points), state.values.copy()
            places = [0, 1, 2, *range(4, values.shape[2])]  # all but the pressure
            values[..., places] = known[..., : len(places)]
            state = replace(state, values=values)
        elif not self.is_at_rest:
            state = self._preloaded(state)
        return self._landed(replace(state, parameter=0.0))

    def _landed(self, state: BodyState) -> BodyPoint:
        point = required(self.model.solve([state], np.ones(1), self.model.at_parameter(0.0)))
        self.model.expect_moves(point)
        settings = replace(self._settings(), waypoints=(0.0,))
        return required(Events(self.model, settings).landed(point.heading(1.0), 0.0))

    def _preloaded(self, at_rest: BodyState) -> BodyState:
        model, ramp, tolerance = self.model, self.model.ramp, self.model.tolerance
        follower = BodyFollower(model, steps=_PRELOADING_STEPS)
        model.follow(model.preloading, max(tolerance, _PRELOADING_TOLERANCE[model.body.mesh.dim]))
        last = required(model.solve([at_rest], np.ones(1), model.at_parameter(0.0)))
        try:
            for last in follower.points(follower.memory_at(last)):  # noqa: B020
                self.passed |= bool(last.label)
        except SolverError as error:
            advice = "; give it more tension at the start, or compress it less" * (
                error.cause is Cause.WRINKLING
            )
            raise SolverError(
                f"the body cannot be brought from rest to the start: past {last.parameter:.0%} of "
                f"its loads, {error}{advice}"
            ) from None
        finally:
            model.follow(ramp, tolerance)
        self.switches = follower.switches
        return last.state

    def memory_at(self, first: BodyPoint) -> Memory[BodyState]:
        """Return the memory of a trace that sets out from its first point."""
        return Memory((first,), self.steps[0], trend=1.0, unstable=first.unstable)

    def points(self, memory: Memory[BodyState]) -> Iterator[BodyPoint]:
        """Yield the points after the last of a memory, up to the stop."""
        launch: Launch[BodyState] | None = None
        while True:
            events = BodyEvents(self.model, is_secondary=self.switches > 0)
            tracer = Tracer(
                self.model,
                replace(self._settings(), policies=(events,)),
                memory,
                launch,
                self.remember,
            )
            last = yield from self._segment(tracer, events)
            if tracer.ending == "stop":
                return
            if events.wrinkles is not None:
                raise self.model.wrinkling_error(events.wrinkles.state)
            if (switches := self.switches + 1) > _MAX_SWITCHES:
                raise SolverError(
                    f"the branch has switched {_MAX_SWITCHES} times, perhaps in a loop"
                )
            self.begin_segment(last)
            if events.bifurcation is None:
                memory, launch = bifurcations.crossing(self.model, last)
            else:
                memory, launch = bifurcations.leaving(self.model, events.bifurcation)
            self.switches = switches

    def _segment(
        self, tracer: Tracer[BodyState], events: BodyEvents
    ) -> Generator[BodyPoint, None, BodyPoint]:
        ramp, last = self.model.ramp, tracer.now.last
        for last in tracer:
            self.latest_bifurcation = events.bifurcation or self.latest_bifurcation
            yield last
            is_far_back = last.parameter < -_FURTHEST_BACK - abs(ramp.start / ramp.span)
            if last.slope < 0 and (is_far_back or np.linalg.norm(last.position[1:]) > _UNBOUNDED):
                raise SolverError("the branch has turned back, and leads away from the stop")
        return last
