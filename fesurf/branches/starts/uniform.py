"""The fast start of a specimen with uniform states: the theory gives them, and their onset."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from fesurf.branches import switching
from fesurf.branches.segments import BranchLog, Ending, Row, Segment
from fesurf.branches.start import Start
from fesurf.continuation import Memory, Point, Settings, Tracer, chord
from fesurf.equilibrium.solution import Solution
from fesurf.errors import Cause, SolverError, required
from fesurf.stability.monitor import StabilityMonitor
from fesurf.theory.crossings import bracket_among
from fesurf.theory.model_onset import ModelOnset
from fesurf.theory.onset import WRINKLING, Critical
from fesurf.theory.path import UniformPath, UniformState
from fesurf.theory.shape import bulges
from fesurf.theory.uniform import uniform_at
from fesurf.theory.waves import Waves

type Points = list[Point[UniformState]]

_NEARLY_UNIFORM = 0.1  # an undulation, which must also be a small share of its peak:
_FADED = 0.2
_SHORTER = 1.5  # times the wavenumber at onset: the next harmonic is twice it


class UniformStart[S: Solution](Start[S]):
    """Follows the uniform path to the model's own onset, and again if a segment returns.

    From the state at onset, `head_start` may give a point further on, for the segment to begin at.
    """

    def __init__(
        self,
        own: ModelOnset[S],
        path: UniformPath,
        head_start: Callable[[S], Memory[S] | None] = lambda _: None,
    ) -> None:
        self.model, self._own, self.path, self._head_start = own.model, own, path, head_start
        self.seeks_stop = False  # whether to go on to the stop even from an unstable state
        self._returned: Point[UniformState] | None = None

    def begin(self, log: BranchLog) -> Generator[Row[S], None, Segment[S] | None]:
        onset = self._own.onset(self.path)
        skips_modes = self.model.specimen.solver.mode is not None  # so some may be unstable already
        for point in self.path:
            if onset is not None and point.arclength >= onset.point.arclength:
                return (yield from self._departure(onset, log, skips_modes))
            yield self._row(point, skips_modes)
        if self.path.failure:
            raise self.path.failure
        return None

    def _departure(
        self, onset: Critical, log: BranchLog, count_waves: bool
    ) -> Generator[Row[S], None, Segment[S]]:
        """Yield the row of the onset, and return the segment that leaves it."""
        if onset.wrinkles:
            yield self._row(onset.point, count_waves=False)
            raise SolverError(WRINKLING, cause=Cause.WRINKLING)
        settings = self._aimed(onset, log)
        yield self._row(replace(onset.point, label="bifurcation"), count_waves)
        origin, mode = self._own.departing(onset, log.bulge)
        if (memory := self._head_start(origin)) is None:
            return switching.leaving(self.model, origin, mode, settings, self._own.first_guess)
        (first,) = memory.history
        yield Row(first.state, first.unstable)
        return Segment(memory, settings)

    def resume(self, log: BranchLog) -> Settings[S]:
        onset = self._own.onset(self.path)
        if onset is None or onset.wrinkles:
            raise SolverError("the onset of the earlier run is not found again; give --overwrite")
        return self._aimed(onset, log)

    def _aimed(self, onset: Critical, log: BranchLog) -> Settings[S]:
        """Aim the model at an onset, and return the settings of the segment that leaves it."""
        model, specimen = self.model, self.model.specimen
        self._own.aim_at(onset)
        log.onset, log.bulge = onset, bulges(onset.point.state.uniform)
        if model.counted_copies < model.copies:
            log.counted_waves = model.counted_copies
        # Where a subcritical branch passes its onset again is where the cylinder lands.
        landing = onset.point.state.scalars.parameter / model.constraints.parameter_scale
        return replace(
            switching.settings(model),
            marks=() if specimen.has_dead_loads else (landing,),
            last_bifurcation=specimen.solver.secondary,
        )

    def _row(self, point: Point[UniformState], count_waves: bool) -> Row[S]:
        """Return a uniform row. Its waves need no counting if it lies before the first onset."""
        unstable = point.unstable
        if count_waves:  # the mode of a bifurcation is neutral, whatever the sign of its rounding
            neutral = self.model.mode if point.label == "bifurcation" else None
            unstable += self._own.unstable_modes(point.state, neutral)
        return Row(self._own.lifted(point.state), unstable, point.label, point.error)

    def is_all_but_back(self, tracer: Tracer[S]) -> bool:
        """Return whether a segment has nearly returned, among unstable shorter waves."""
        last, specimen = tracer.now.last, self.model.specimen
        if not last.departure < min(_NEARLY_UNIFORM, _FADED * tracer.now.peak):
            return False
        waves = Waves(uniform_at(specimen, last.state.scalars))
        _, weakest = waves.weakest(specimen.half_length)
        return weakest > _SHORTER * self._own.wavenumber

    def rejoin(self, tracer: Tracer[S]) -> Generator[Row[S], None, Ending]:
        """Yield the rows up to the bifurcation at which a segment meets the uniform path."""
        *_, before, last = tracer.now.history
        neutral = self._own.neutral_near(self.path, last.state)
        end = switching.arrival(self.model, self._own.lifted(neutral.state, last.state), last)
        if chord(last, end) > 10 * chord(before, last) + 3 * last.departure:
            return "nears"  # that bifurcation is another branch's
        for point in required(tracer.events.crossings(last, end, [before])):
            yield Row(self.model.whole(point.state), last.unstable, point.label, point.error)
            if point.parameter == tracer.settings.stop:
                return "stop"
        yield self._row(replace(neutral, label="bifurcation"), count_waves=True)
        self._returned = neutral
        return "returned"

    def onward(self, log: BranchLog, monitor: StabilityMonitor[S], row: int) -> Iterator[Row[S]]:
        """Yield the uniform rows from the return to the stop.

        A fibre under a given force returns between the two folds of its uniform states, and there
        its branch is complete: the result's `jump` says what it does instead.
        """
        assert self._returned is not None
        assert log.onset is not None
        specimen, back = self.model.specimen, self._returned
        if back.unstable and not (self.seeks_stop or specimen.fluid.is_present):
            return
        points = self.path.from_state(back.state)
        if not points or points[0].arclength <= log.onset.point.arclength:
            return
        log.returned, begins = back.state.scalars.parameter, points[0].arclength
        points = self._with_second_onset(points[1:], log)
        rows = [self._row(point, point.label != "bifurcation") for point in points]
        stable = [not back.unstable, *(not each.unstable for each in rows)]
        monitor.see_uniform([replace(back, arclength=begins), *points], stable, row - 1)
        yield from rows
        if self.path.failure:
            raise self.path.failure
        log.ending = "stop"

    def _with_second_onset(self, points: Points, log: BranchLog) -> Points:
        """Return some points, with the one among them at which a wave next turns unstable."""
        margin = self._own.margin
        if (bracket := bracket_among(self.path, points, margin)) is None:
            return points
        found = self.path.root(*bracket, margin)
        error = self.path.problem.root_error(found, margin)
        log.second_onset = found.state.scalars.parameter
        found = replace(found, label="bifurcation", error=error)
        return sorted([*points, found], key=lambda point: point.arclength)
