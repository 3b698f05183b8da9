"""One model's whole branch: along the uniform path, off it at the onset, and on to the end."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.model import Solution
from fesurf.errors import SolverError
from fesurf.numerics.continuation import Label, Memory, Plane, Point, Settings, Tracer
from fesurf.numerics.continuation.location import chord
from fesurf.theory.closure import closure
from fesurf.theory.cylinder_model import Bifurcating
from fesurf.theory.onset import WRINKLING, Critical
from fesurf.theory.path import UniformPath, UniformState, targets
from fesurf.theory.shape import bulges
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves

_SECONDARY_STEP = 0.01
_NEARLY_UNIFORM = 0.1
_RETURN = 0.02  # the undulation from which the theory finds the end of a returning branch


@dataclass(frozen=True)
class Row[S: Solution]:
    """A point of a branch, scaled."""

    state: S
    unstable: int
    label: Label = ""
    error: float | None = None


@dataclass(frozen=True)
class Bookmark[S: Solution]:
    """A place on the non-uniform branch from which following can go on."""

    rows: int  # before it
    memory: Memory[S]
    secondary: bool  # whether it lies on the secondary branch
    threshold: float  # of the roughness, which the model has learnt that this branch needs


class Follower[S: Solution]:
    """Iterates over the rows of a branch. Afterwards `ending` says how it ended."""

    def __init__(self, model: Bifurcating[S], path: UniformPath) -> None:
        self.model, self.path, self.specimen = model, path, path.specimen
        self.ending = "uniform"
        self.onset: Critical | None = None
        self.bulge = False
        self.secondary = False
        self._count = 0
        self.bookmark: Bookmark[S] | None = None  # the latest

    def rows(self, bookmark: Callable[[], Bookmark[S]] | None = None) -> Iterator[Row[S]]:
        """All rows, or those after a bookmark, which is read once the model knows its mode."""
        self._prepare()
        resumed = bookmark() if bookmark else None
        self._count = resumed.rows if resumed else 0
        for row in self._rows(resumed):
            self._count += 1
            yield row
            if (reason := closure(self.specimen, row.state)) is not None:
                raise SolverError(reason, "closed")

    @property
    def counted_waves(self) -> int | None:
        """On how many half waves stability was judged, if that is not all."""
        model = self.model
        return model.counted_copies if model.counted_copies < model.copies else None

    def _prepare(self) -> None:
        self.onset = self.model.onset(self.path)
        if self.onset is not None and not self.onset.wrinkles:
            self.model.aim_at(self.onset)

    def _rows(self, resumed: Bookmark[S] | None) -> Iterator[Row[S]]:
        onset, model = self.onset, self.model
        reached = False
        for point in self.path:
            if reached := onset is not None and point.arclength >= onset.point.arclength:
                break
            if resumed is None:
                yield self._uniform(point, self.specimen.solver.mode is not None)
        if onset is None or not reached:
            self.onset = None
            if self.path.failure:
                raise self.path.failure
            return
        if onset.wrinkles:
            yield self._uniform(onset.point, False)
            self.onset = None
            raise SolverError(WRINKLING)
        self.bulge = bulges(onset.point.state.section)
        if resumed is None:
            yield self._uniform(
                replace(onset.point, label="bifurcation"), self.specimen.solver.mode is not None
            )
        yield from self._branch(*model.departing(onset, self.bulge), resumed)

    def _uniform(self, point: Point[UniformState], waves: bool) -> Row[S]:
        """A uniform row. Its `waves` need counting unless it lies before the first onset."""
        unstable = point.unstable
        if waves and point.label != "bifurcation":
            unstable += self.model.unstable_modes(point.state)
        elif waves:  # its own mode is neutral, whatever the sign of its rounding
            unstable += self.model.unstable_modes(point.state, self.model.mode)
        return Row(self.model.lifted(point.state), unstable, point.label, point.error)

    def _branch(self, origin: S, mode: Floats, resumed: Bookmark[S] | None) -> Iterator[Row[S]]:
        memory = None
        if resumed is not None:
            self.model.adapter.threshold = resumed.threshold
            self.secondary = resumed.secondary
            memory = resumed.memory
        if not self.secondary:
            last = yield from self._leg(origin, mode, memory)
            if self.ending != "bifurcation":
                return
            if self.model.counted_copies < self.model.copies:
                raise SolverError(
                    f"solver.secondary needs at most {self.model.max_counted} half waves"
                )
            origin = self.model.whole(last.state)
            mode = self.model.softest_mode(origin)[1]
            self.secondary, memory = True, None
        self.model.copies, self.model.first_step = 1, _SECONDARY_STEP
        yield from self._leg(origin, mode, memory)

    def _leg(
        self, origin: S, mode: Floats, memory: Memory[S] | None
    ) -> Generator[Row[S], None, Point[S]]:
        """The branch that leaves `origin` along `mode`, or the rest of it after `memory`."""
        model, first_step = self.model, self.model.first_step
        change = (model.moved(origin, mode, 1e-6).gauges - origin.gauges) / 1e-6
        speed = float(np.linalg.norm(change))
        if self.secondary:  # of the two mirror images, the one that swells first
            speed *= np.sign(change[np.abs(change) > 0.5 * np.abs(change).max()][0])
        position = model.frame.position(origin.controls, origin.gauges)
        if memory is None:
            tangent = np.concatenate([[0.0, 0.0], change / speed])
            point = Point(origin, position, tangent, 0, None, origin.departure)
            memory = Memory((replace(point, harmonics=origin.harmonics),), first_step)
        settings = replace(
            targets(model.frame, first_step, model.max_step, self.specimen.solver.tolerance),
            # Where a subcritical branch passes its onset again is where an experiment lands.
            marks=() if self.specimen.force_controlled or self.secondary else (float(position[0]),),
            returns_within=_RETURN,
            last_bifurcation=None if self.secondary else self.specimen.solver.secondary,
        )

        def launch(distance: float, plane: Plane) -> Point[S]:
            return model.solve_from(model.first_guess(origin, mode, distance / speed), plane)

        return (yield from self._traced(settings, memory, launch))

    def _traced(
        self,
        settings: Settings,
        memory: Memory[S],
        launch: Callable[[float, Plane], Point[S]] | None,
    ) -> Generator[Row[S], None, Point[S]]:
        before = self._count - memory.yielded

        def remember(memory: Memory[S]) -> None:
            if len(memory.history) > 1:
                self.bookmark = Bookmark(
                    before + memory.yielded, memory, self.secondary, self.model.adapter.threshold
                )

        tracer, point = Tracer(self.model, settings, memory, launch, remember), memory.history[-1]
        try:
            for point in tracer:
                yield Row(self.model.whole(point.state), point.unstable, point.label, point.error)
        except SolverError as error:
            if error.status != "failed" or not self._among_beads(tracer):
                raise
            self.ending = "nears"
            return point
        self.ending = tracer.ending
        if tracer.ending == "returned":
            yield from self._rejoin(tracer)
        return point

    def _among_beads(self, tracer: Tracer[S]) -> bool:
        """Whether a branch has all but returned, to a uniform state that shorter waves upset."""
        last = tracer.now.history[-1]
        if not last.departure < min(_NEARLY_UNIFORM, 0.2 * tracer.now.peak):
            return False
        stretch, _, parameter = last.state.controls
        shortest = Waves(uniform(self.specimen, stretch, parameter)).weakest(
            self.specimen.half_length
        )[1]
        return shortest > 1.5 * self.model.wavenumber

    def _rejoin(self, tracer: Tracer[S]) -> Iterator[Row[S]]:
        """The last stretch, to the bifurcation at which the branch meets the uniform path."""
        *_, before, last = tracer.now.history
        neutral = self.model.neutral_near(self.path, last.state)
        state = self.model.lifted(neutral.state, last.state)
        end = replace(
            last,
            state=state,
            beside=None,
            position=self.model.frame.position(state.controls, state.gauges),
        )
        tangent = np.concatenate([[0.0, 0.0], (end.position - last.position)[2:]])
        end = replace(
            end,
            tangent=tangent / np.linalg.norm(tangent),
            arclength=last.arclength + chord(last, end),
        )
        if chord(last, end) > 10 * chord(before, last) + 3 * last.departure:
            self.ending = "nears"
            return
        for point in tracer.events.crossings(last, end, [before]):
            yield Row(self.model.whole(point.state), last.unstable, point.label, point.error)
            if point.parameter == tracer.settings.stop:
                self.ending = "stop"
                return
        yield self._uniform(replace(neutral, label="bifurcation"), True)
