"""The branch between bonded or free ends: from rest, and through the loss of symmetry."""

from collections import deque
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches import switching, warning_texts
from fesurf.branches.following import Follower
from fesurf.branches.policies.departure import KeepStability
from fesurf.branches.segments import BranchLog, Ending, Row, Segment
from fesurf.branches.start import Start
from fesurf.branches.symmetry_breaking import antisymmetric_mode, bifurcation_near
from fesurf.continuation import Drift, Memory, Plane, Point, Settings, Tracer
from fesurf.continuation.events import Events
from fesurf.errors import Failure, SolverError, required
from fesurf.fe.model import FiniteElements
from fesurf.fe.rims import is_folding
from fesurf.fe.states import State
from fesurf.fe.validity import AT_PLATE
from fesurf.mesh.grading import core_size
from fesurf.specimen import Preloading

_MAX_SWITCHES = 20  # branches may form a closed loop
_PRELOADING_STEPS = (0.15, 0.5)  # the first and the largest: its rows are not drawn


class StartFromRest(Start[State]):
    """Brings a specimen from rest to its start, and leaves its branch at each bifurcation."""

    model: FiniteElements

    def __init__(self, model: FiniteElements) -> None:
        self.model = model
        self._switches = 0
        self._last_stable: float | None = None  # the parameter of the last point, if it is marginal
        self._rejoined: Segment[State] | None = None

    def begin(self, log: BranchLog) -> Generator[Row[State], None, Segment[State]]:
        model, specimen = self.model, self.model.specimen
        guess, start = self._first_guess(), specimen.start / model.constraints.parameter_scale
        settings = self.secondary_settings() if guess.mesh.whole else self.resume(log)
        onward = float(np.sign(specimen.stop - specimen.start))
        first = self._at_parameter(guess).heading(onward)
        first = self._checked(first, replace(settings, waypoints=(start,)), start)
        yield Row(model.whole(first.state), first.unstable, first.label, first.error)
        # A free rim rounds from the smallest cell outwards, as soon as there is any tension.
        step = core_size(specimen) / 4 if specimen.ends.are_surfaces else settings.first_step
        memory = Memory((first,), step, trend=onward, unstable=first.unstable)
        return Segment(memory, settings, secondary=guess.mesh.whole)

    def first_state(self) -> State:
        """Return the equilibrium at the start alone."""
        return self._at_parameter(self._first_guess()).state

    def _checked(
        self, first: Point[State], settings: Settings[State], start: float
    ) -> Point[State]:
        return required(Events(self.model, settings).landed(first, start))

    def _first_guess(self) -> State:
        """Return the state that the load and the surface energies reach as they grow together."""
        preloading = Preloading.of(self.model.specimen)
        if preloading.is_idle:
            return self.model.at_rest()
        with closing(FiniteElements(preloading, self.model.comm, self.model.mesh_file)) as model:
            follower = Follower(_PreloadingStart(model))
            try:
                deque(follower.rows(), maxlen=0)
                if follower.last is None or follower.log.ending != "stop":
                    raise SolverError("its branch ends on the way")
            except SolverError as error:
                raise SolverError(
                    f"the specimen cannot be brought from rest to the start, since {error}; "
                    f"{warning_texts.other_start(error)}"
                ) from None
        return follower.last.state

    def _at_parameter(self, guess: State) -> Point[State]:
        start = self.model.specimen.start
        guess = replace(guess, scalars=replace(guess.scalars, parameter=start))
        return required(self.model.solve([guess], np.ones(1), self.model.at_own_parameter(guess)))

    def _settings(self) -> Settings[State]:
        return switching.settings(self.model, KeepStability(self.model.first_step))

    def resume(self, log: BranchLog) -> Settings[State]:
        return replace(self._settings(), last_bifurcation=1)

    def secondary_settings(self) -> Settings[State]:
        return self._settings()

    def note(self, log: BranchLog, tracer: Tracer[State], point: Point[State]) -> None:
        model, parameter = self.model, point.state.scalars.parameter
        if point.unstable and self._last_stable is not None:
            log.firsts.setdefault("unstable", self._last_stable)
        self._last_stable = parameter if point.label and not point.unstable else None
        is_level = not point.label and abs(point.slope) < tracer.settings.tolerance  # a plateau
        if tracer.events.neutral or is_level:
            log.firsts.setdefault("neutral", parameter)
        if model.meshing.has_merged_rims(point.state):
            log.firsts.setdefault("folding", parameter)

    def explained(self, error: SolverError, log: BranchLog, tracer: Tracer[State]) -> SolverError:
        last = tracer.now.last
        if (
            error.status == "failed"
            and self.model.specimen.ends.have_plates
            and is_folding(last.state)
        ):
            error = SolverError(AT_PLATE, "closed")
        if error.status == "closed":
            of_last = self.model.error(last, last.across, Drift())
            log.other_error = max(log.other_error, of_last or 0.0)
        return error

    def after(self, ending: Ending, last: Point[State]) -> Segment[State] | None:
        segment = self._switched(last.state) if ending == "bifurcation" else self._rejoined
        self._rejoined, self._switches = None, self._switches + 1
        if segment is not None and self._switches > _MAX_SWITCHES:
            raise SolverError(f"the branch has switched {_MAX_SWITCHES} times, perhaps in a loop")
        return segment

    def _switched(self, state: State) -> Segment[State]:
        """Return the segment from a bifurcation. An asymmetric one is thicker at Z > 0."""
        if (mode := antisymmetric_mode(self.model, state)) is None:
            return self._more_stable(state, self.model.softest_mode(state)[1])
        segment = switching.leaving(
            self.model, self.model.whole(state), mode, self.secondary_settings()
        )
        return replace(segment, secondary=True)

    def _more_stable(self, origin: State, mode: Floats) -> Segment[State]:
        """Return the segment along a symmetric mode that begins with fewer unstable modes."""

        def unstable(segment: Segment[State]) -> float:
            (point,), step = segment.memory.history, segment.memory.step
            assert segment.launch is not None
            plane = Plane.through(point.position + step * point.tangent, point.tangent)
            first = segment.launch(step, plane)
            return np.inf if isinstance(first, Failure) else first.unstable

        settings = self.resume(BranchLog())
        segments = (
            switching.leaving(self.model, origin, sign * mode, settings) for sign in (1, -1)
        )
        return min(segments, key=unstable)

    def rejoin(self, tracer: Tracer[State]) -> Generator[Row[State], None, Ending]:
        """Yield the rows up to where a segment is symmetric again; `after` goes on there."""
        model, (*_, before, last) = self.model, tracer.now.history
        found = bifurcation_near(model, model.symmetric_part(last.state))
        whole = model.whole(found.state)
        end = switching.arrival(model, whole, last)
        for point in required(tracer.events.crossings(last, end, [before])):
            yield Row(point.state, last.unstable, point.label, point.error)
            if point.parameter == tracer.settings.stop:
                return "stop"
        yield Row(whole, found.unstable, "bifurcation", found.error)
        trend = float(np.sign(found.slope))
        memory = Memory((found,), model.first_step, trend=trend, unstable=found.unstable)
        self._rejoined = Segment(memory, self.resume(BranchLog()))
        return "returned"


class _PreloadingStart(StartFromRest):
    """The start of the way from rest, which has long steps and no error estimates."""

    def _first_guess(self) -> State:
        return self.model.at_rest()

    def _checked(
        self, first: Point[State], settings: Settings[State], start: float
    ) -> Point[State]:
        return first

    def _settings(self) -> Settings[State]:
        first, largest = _PRELOADING_STEPS
        usual = switching.settings(self.model, KeepStability(first))
        return replace(usual, first_step=first, max_step=largest, marks=(usual.stop,))
